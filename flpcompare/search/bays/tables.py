"""Bays in numbers: the floors, the shape limits, the clearances, and a layout's orders.

A view is a floor as seen from one wall. Its number is 4 * floor + wall. Its columns run away from
the wall, and its rows run along it.

A floor's order begins with the mark of its wall, and has a BREAK between two bays.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, get_args

import numpy as np

from flpcompare.problem.bays.rooms import BayLayout, FloorBays, view_from
from flpcompare.problem.instance import Instance
from flpcompare.problem.rooms.room import shape_limits
from flpcompare.problem.schema import Wall
from flpcompare.search.rooms import least_distances, length_unit
from flpcompare.search.tables import Flags, Floats, Ints, Orders, Tables, names_of, numbers_of

WALLS: tuple[Wall, ...] = get_args(Wall)
LEFT, RIGHT, TOP, BOTTOM = range(4)

BREAK = -1
FIRST_WALL = -1 - len(WALLS)  # the mark of a wall is this plus the wall's number


class BayTables(NamedTuple):
    """Each view has one more column, which is free and lies outside the far wall.

    So a search can measure by how much a layout does not fit.
    """

    area: Floats  # by movable department, as are the next two
    half_perimeter: Floats
    least_side: Floats
    aisle: float
    columns: Ints  # by view, without the outside one
    rows: Ints
    across: Floats  # [view, line]
    along: Floats
    is_free: Flags  # [view, column, row]
    free_length: Floats  # [view, column]


def bay_tables(instance: Instance) -> BayTables:
    unit, limits = length_unit(instance), shape_limits(instance).values()
    views = [view_from(space, wall) for space in instance.free_spaces for wall in WALLS]
    columns, rows = np.array([view.is_free.shape for view in views], dtype=np.int64).T.copy()
    area = np.array([room.area for room in limits]) / unit**2
    tables = BayTables(
        area=area,
        half_perimeter=np.array([room.half_perimeter for room in limits]) / unit,
        least_side=np.array([room.least_side for room in limits]) / unit,
        aisle=instance.layout.aisle / unit,
        columns=columns,
        rows=rows,
        across=np.zeros((len(views), columns.max() + 2)),
        along=np.zeros((len(views), rows.max() + 1)),
        is_free=np.ones((len(views), columns.max() + 1, rows.max()), dtype=bool),
        free_length=np.zeros((len(views), columns.max() + 1)),
    )
    for number, (across, along, is_free) in enumerate(views):
        outside = 2 * (area.sum() * unit / along[-1] + tables.aisle * len(area))
        tables.across[number, : len(across) + 1] = [*across / unit, across[-1] / unit + outside]
        tables.along[number, : len(along)] = along / unit
        tables.is_free[number, : columns[number], : rows[number]] = is_free
        tables.free_length[number, : len(across)] = [*is_free @ np.diff(along), along[-1]]
    tables.free_length[:] /= unit
    return tables


def side_limits(instance: Instance) -> tuple[Floats, Floats]:
    """[floor, movable department]: the shortest and the longest side of a room's bounding box."""
    limits, spaces = shape_limits(instance).values(), instance.free_spaces
    of_any, of_rectangle = (
        np.reshape([room.sides(is_rectangle=is_rectangle) for room in limits], (-1, 2))
        for is_rectangle in (False, True)
    )
    sides = np.array([of_any if space.obstacles else of_rectangle for space in spaces])
    return sides[..., 0] / length_unit(instance), sides[..., 1] / length_unit(instance)


class Clearances(NamedTuple):
    """Lower bounds on distances. They are infinite where a department may not be."""

    narrowest: Floats  # [floor, movable department]: of a side of its room's bounding box
    widest: Floats
    legs: Floats  # [department, floor, elevator]
    least: Floats  # [pair, floor of first, floor of second]


def clearances_of(instance: Instance, tables: Tables) -> Clearances:
    narrowest, widest = map(np.ascontiguousarray, side_limits(instance))
    legs, least = least_distances(instance, tables, bay_tables(instance).area / widest / 2)
    return Clearances(narrowest, widest, legs, least)


def bays_in(order: Sequence[int]) -> list[list[int]]:
    """The departments of each bay of one floor."""
    return [list(bay) for is_bay, bay in groupby(order, lambda item: item >= 0) if is_bay]


def order_of_bays(wall: int, bays: Iterable[Iterable[int]]) -> list[int]:
    """One floor's sequence, from the number of its wall and the departments of each bay."""
    marked = [item for bay in bays for item in (BREAK, *bay)]
    return [FIRST_WALL + wall, *marked[1:]]


def decode_bays(instance: Instance, orders: Orders) -> BayLayout:
    return tuple(
        FloorBays(wall=WALLS[order[0] - FIRST_WALL], bays=names_of(instance, bays_in(order)))
        for order in orders
    )


def encode_bays(instance: Instance, layout: BayLayout) -> Orders:
    return [
        order_of_bays(WALLS.index(floor.wall), numbers_of(instance, floor.bays)) for floor in layout
    ]
