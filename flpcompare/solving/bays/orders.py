"""Bays in numbers. A floor begins with the mark of its wall, and has a BREAK between two bays."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from flpcompare.problem.bays.layout import BayLayout, FloorBays
from flpcompare.problem.instance import Instance
from flpcompare.solving.bays.tables import WALLS
from flpcompare.solving.orders import names_of, numbers_of
from flpcompare.solving.tables import Orders

BREAK = -1
FIRST_WALL = -1 - len(WALLS)  # the mark of a wall is this plus the wall's number


def bays_in(order: Sequence[int]) -> list[list[int]]:
    """The departments of each bay of one floor."""
    return [list(bay) for is_bay, bay in groupby(order, lambda each: each >= 0) if is_bay]


def order_of_bays(wall: int, bays: Iterable[Iterable[int]]) -> list[int]:
    """One floor's sequence, from the number of its wall and the departments of each bay."""
    marked = [each for bay in bays for each in (BREAK, *bay)]
    return [FIRST_WALL + wall, *marked[1:]]


def decode_bays(instance: Instance, orders: Orders) -> BayLayout:
    """The layout that these numbers stand for."""
    return tuple(
        FloorBays(wall=WALLS[order[0] - FIRST_WALL], bays=names_of(instance, bays_in(order)))
        for order in orders
    )


def encode_bays(instance: Instance, layout: BayLayout) -> Orders:
    """A layout in numbers."""
    return [order_of_bays(WALLS.index(e.wall), numbers_of(instance, e.bays)) for e in layout]
