"""On one floor, a layout costs as much as its mirror images. The model keeps one of them."""

from collections.abc import Sequence

from flpcompare.mip.bays.data import BayModel
from flpcompare.mip.model import Rows
from flpcompare.solving.bays.orders import FIRST_WALL, bays_in, order_of_bays
from flpcompare.solving.bays.tables import LEFT, TOP


def has_images(model: BayModel) -> bool:
    """Whether the model leaves mirror images out. It then has only one wall in each direction."""
    return len(model.bays.walls) <= 2


def _anchors(model: BayModel) -> list[tuple[int, int]]:
    """The heaviest pair, if there is one."""
    return sorted(model.horizontal_pairs, key=model.horizontal_pairs.__getitem__)[-1:]


def one_image(model: BayModel) -> Rows:
    """The first of the heaviest pair is no further across the bays than the other, nor along."""
    pyomo = model.pyomo
    for one, other in _anchors(model):
        yield (0,), pyomo.nearer[other, one] == 0
        yield (1,), sum(pyomo.along[one, :, :]) <= sum(pyomo.along[other, :, :])


def kept_image(model: BayModel, order: Sequence[int]) -> list[int]:
    """The image of a floor's layout that the model has."""
    bays, area = bays_in(order), model.bays.area

    def place(department: int) -> tuple[int, float]:
        number, bay = next((n, each) for n, each in enumerate(bays) if department in each)
        before = area[bay[: bay.index(department)]].sum()
        return number, (before + area[department] / 2) / area[bay].sum()

    for (bay, along), (other_bay, other_along) in [map(place, pair) for pair in _anchors(model)]:
        bays = [
            each[:: -1 if along > other_along else 1]
            for each in bays[:: -1 if bay > other_bay else 1]
        ]
    wall = TOP if order[0] - FIRST_WALL >= TOP and TOP in model.bays.walls else LEFT
    return order_of_bays(wall, bays)
