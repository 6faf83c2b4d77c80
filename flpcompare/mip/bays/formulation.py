"""The formulation for bays, as the solver sees it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from flpcompare.mip.bays import distances, geometry, relations, symmetry
from flpcompare.mip.bays.data import FIRST_DIRECTIONS, BayData, BayModel, Offset, bay_data
from flpcompare.mip.model import Expression, Wanted
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.instance import Instance
from flpcompare.solving.bays.clearances import clearances_of
from flpcompare.solving.bays.orders import encode_bays
from flpcompare.solving.bays.tables import WALLS
from flpcompare.solving.families import layout_of
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats, Orders, Tables, numbered_names

_NEAREST_ANGLES = 1e-5  # between two directions; a length between them is then right to 1e-10


@dataclass(frozen=True)
class BayFormulation:
    """A Formulation that may count a length too short, or keep a limit only within tolerances."""

    data: BayData
    name, is_exact, tolerance = "bays", False, 0.0
    encode = staticmethod(encode_bays)
    read = staticmethod(relations.read_orders)

    def new_model(self, tables: Tables, splits: Sequence[Splits]) -> BayModel:
        return BayModel(tables, splits, bays=self.data)

    def add_layout(self, model: BayModel) -> Expression:
        relations.add_relations(model)
        geometry.add_geometry(model)
        if symmetry.has_images(model):
            model.add(symmetry.one_image)
        return distances.add_distances(model)

    def lengths(self, model: BayModel, room: int) -> dict[str, Expression]:
        return dict(zip("xy", model.pyomo.centre[room, :], strict=True))

    def write(self, model: BayModel, orders: Orders) -> list[Expression]:
        if symmetry.has_images(model):
            orders = [symmetry.kept_image(model, orders[0])]
        return relations.write_orders(model, orders)

    def least_distances(self, run: Run) -> Floats:
        return clearances_of(run.instance, run.tables).least

    def mended(self, run: Run, orders: Orders) -> None:
        return None

    def refined(self, run: Run, orders: Orders) -> "BayFormulation | None":
        """With the directions of this layout's offsets, for Euclidean distances."""
        tables, data = run.tables, self.data
        try:
            positions = run.family.positions(layout_of(run.instance, orders))
        except BrokenRuleError:
            return None
        centroids = [positions[name].centroid for name in numbered_names(run.instance)]
        elevators = np.array([tables.elevator_x, tables.elevator_y]).T[::-1]
        points = np.vstack([np.array(centroids) / tables.length_unit, elevators])
        offsets: list[Offset] = list(
            zip(tables.pairs.first.tolist(), tables.pairs.second.tolist(), strict=True)
        )
        if len(tables.capacity) > 1:
            offsets += product(range(tables.movable), range(-1, -1 - len(elevators), -1))
        added = {}
        for one, other in offsets if tables.euclidean else ():
            across, down = points[one] - points[other]
            angle = math.atan2(down, across) % math.tau
            known = [*data.angles_of((one, other)), math.tau]
            if min(abs(angle - each) for each in known) > _NEAREST_ANGLES:
                added[one, other] = (*data.angles.get((one, other), ()), angle)
        return BayFormulation(data._replace(angles={**data.angles, **added})) if added else None

    def units(self, tables: Tables) -> str:
        unit = tables.length_unit
        return f"Floors and walls ({', '.join(WALLS)}) count from 0. A length of 1 is {unit:g}."

    def nonzeros(self, tables: Tables) -> float:
        count, floors, elevators = tables.movable, len(tables.capacity), len(tables.elevator_x)
        directions = FIRST_DIRECTIONS if tables.euclidean else 4
        lengths = len(tables.pairs.first) + count * elevators
        bays = 7 * count**3 + (40 + 6 * floors) * count**2
        return bays + (5 * directions + 4 * elevators) * lengths


def bay_formulation(instance: Instance, wanted: Wanted) -> BayFormulation:
    """The one model of bays."""
    return BayFormulation(bay_data(instance, mirror=wanted.mirror))
