"""Layouts in numbers, as the solvers keep them: a sequence for each floor.

On a curve it has the floor's departments. In bays it begins with the mark of its wall, and has a
BREAK between each two bays. Marks are negative.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby

from flpcompare.problem.bays.layout import FloorBays
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout
from flpcompare.solving.bays.tables import WALLS
from flpcompare.solving.tables import Ints, Orders, Tables

BREAK = -1
FIRST_WALL = -1 - len(WALLS)  # the mark of a wall is this plus the wall's number


def departments_in(order: Sequence[int]) -> list[int]:
    """One floor's departments, without the marks."""
    return [each for each in order if each >= 0]


def bays_in(order: Sequence[int]) -> list[list[int]]:
    """The departments of each bay of one floor."""
    return [list(bay) for is_bay, bay in groupby(order, lambda each: each >= 0) if is_bay]


def order_of_bays(wall: int, bays: Iterable[Iterable[int]]) -> list[int]:
    """One floor's sequence, from the number of its wall and the departments of each bay."""
    marked = [each for bay in bays for each in (BREAK, *bay)]
    return [FIRST_WALL + wall, *marked[1:]]


def assignment_of(tables: Tables, orders: Orders) -> Ints:
    """The floor of each department."""
    floor_of = tables.pin.copy()
    for floor, order in enumerate(orders):
        floor_of[departments_in(order)] = floor
    return floor_of


def names_of(instance: Instance, orders: Orders) -> Layout:
    """The names of each floor's departments."""
    names = list(instance.cells)
    return tuple(tuple(names[each] for each in departments_in(order)) for order in orders)


def layout_of(instance: Instance, orders: Orders) -> FamilyLayout:
    """The layout in the form of the instance's family."""
    if instance.layout.family == "curve":
        return names_of(instance, orders)
    return tuple(_floor_bays(instance, order) for order in orders)


def _floor_bays(instance: Instance, order: Sequence[int]) -> FloorBays:
    return FloorBays(wall=WALLS[order[0] - FIRST_WALL], bays=names_of(instance, bays_in(order)))


def orders_of(instance: Instance, layout: FamilyLayout) -> Orders:
    """A layout of either family, in numbers."""
    number = {name: index for index, name in enumerate(instance.cells)}

    def order_of(floor: FloorBays | Sequence[str]) -> list[int]:
        if not isinstance(floor, FloorBays):
            return [number[name] for name in floor]
        return order_of_bays(WALLS.index(floor.wall), map(order_of, floor.bays))

    return [order_of(floor) for floor in layout]
