"""Bays in numbers: the floors, the shape limits, a layout's orders, and its rooms.

A view is a floor as seen from one wall. Its number is 4 * floor + wall. Its columns run away from
the wall, and its rows run along it.

A floor's order begins with the mark of its wall, and has a BREAK between two bays.

A place is given `across` the bays, from the wall, and `along` them.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Annotated, NamedTuple, get_args

import numpy as np

from flpcompare.problem.bays import BayLayout, FloorBays, view_from
from flpcompare.problem.instance import Instance
from flpcompare.problem.rooms.family import shape_limits
from flpcompare.problem.schema import Wall
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.rooms import least_distances, length_unit, pieces_violation, shape_violation
from flpcompare.search.tables import (
    Flags,
    Floats,
    Ints,
    Orders,
    Tables,
    names_of,
    numbers_of,
    zeroed,
)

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


WIDTH, MIDDLE, LOW, HIGH, PARTS, _AREA_BEFORE = range(6)
_VIEW, _FIRST_COLUMN, _LAST_COLUMN = range(3)


class Strips(NamedTuple):
    """What is free in some bays, row by row. Each bay is loaded under a number."""

    # [bay, row, field]: the WIDTH that is free, its MIDDLE, its LOW and HIGH ends, the number of
    # its PARTS, and the free _AREA_BEFORE the row.
    profile: Annotated[Floats, "bay", "line", 6]
    place: Annotated[Ints, "bay", 3]  # by _VIEW, _FIRST_COLUMN and _LAST_COLUMN
    is_reached: Annotated[Flags, "column", "line"]  # scratch, as is the next
    stack: Annotated[Ints, "cell", 2]


def new_strips(bays: BayTables, count: int) -> Strips:
    _, columns, rows = bays.is_free.shape
    axes = {"bay": count, "column": columns, "line": rows + 1, "cell": columns * rows}
    return zeroed(Strips, axes)


@inner
def far_wall(bays: BayTables, view: int) -> float:
    """How far the floor reaches from the view's wall."""
    return float(bays.across[view, bays.columns[view]])


@inner
def bay_length(bays: BayTables, view: int) -> float:
    """The length of the view's wall, and so of each bay."""
    return float(bays.along[view, bays.rows[view]])


@inner
def on_floor(bays: BayTables, view: int, across: float, along: float) -> tuple[float, float]:
    """The x and the y of a place."""
    wall = view & 3
    if wall == RIGHT or wall == BOTTOM:  # noqa: SIM109
        across = far_wall(bays, view) - across
    return (along, across) if wall >= TOP else (across, along)


@inner
def bay_end(bays: BayTables, view: int, start: float, area: float, in_earlier_bays: float) -> float:
    """Where a bay of this area ends. It is past the far wall if the bay does not fit.

    With no aisles it is measured from the wall, so that the bays' roundings do not add up.
    """
    if not bays.aisle:
        start, area = 0.0, in_earlier_bays + area
    allowance = ROUNDING * far_wall(bays, view) * bay_length(bays, view)
    ends = bays.across[view, 1:]
    for column in index_range(0, bays.columns[view] + 1):
        end, length = ends[column], bays.free_length[view, column]
        if end > start:
            area -= (end - start) * length
            if area <= allowance:
                return float(end + min(area, 0.0) / length)
            start = end
    return math.inf


@inner
def load_strip(
    bays: BayTables, strips: Strips, bay: int, view: int, start: float, end: float
) -> None:
    """Find what is free between two lines along the wall."""
    starts, ends = bays.across[view], bays.across[view, 1:]  # of the columns
    profile, sliver = strips.profile, ROUNDING * far_wall(bays, view)
    first = 0
    while ends[first] <= start + sliver:
        first += 1
    last = first
    while ends[last] < end - sliver:
        last += 1
    strips.place[bay, _VIEW], strips.place[bay, _FIRST_COLUMN] = view, first
    strips.place[bay, _LAST_COLUMN] = last
    area = 0.0
    for row in range(bays.rows[view]):
        width = moment = low = high = parts = 0.0
        was_free = False
        for column in index_range(first, last + 1):
            is_free = bays.is_free[view, column, row]
            if is_free:
                left, high = max(starts[column], start), min(ends[column], end)
                low = low if parts else left
                parts += not was_free
                width += high - left
                moment += (high - left) * (high + left)
            was_free = is_free
        profile[bay, row, WIDTH], profile[bay, row, PARTS] = width, parts
        profile[bay, row, MIDDLE] = moment / (2 * width) if parts else 0.0
        profile[bay, row, LOW], profile[bay, row, HIGH] = low, high
        area += width * (bays.along[view, row + 1] - bays.along[view, row])
        profile[bay, row + 1, _AREA_BEFORE] = area


@inner
def room(
    bays: BayTables, strips: Strips, bay: int, department: int, before: float
) -> tuple[float, float, float]:
    """A room that follows this much area in its bay: its centroid, across and along.

    The third value is its violation, which is 0 if it keeps its limits.
    """
    profile, view = strips.profile, non_negative(strips.place[bay, _VIEW])
    after, sliver = before + bays.area[department], ROUNDING * bay_length(bays, view)
    allowance = sliver * far_wall(bays, view)
    area = across = along = top = bottom = high = 0.0
    low, first, last, is_chain = math.inf, -1, -1, True
    for row in range(bays.rows[view]):
        begin, end = profile[bay, row, _AREA_BEFORE], profile[bay, row + 1, _AREA_BEFORE]
        width, share = profile[bay, row, WIDTH], min(end, after) - max(begin, before)
        if share > sliver * width:
            upper = bays.along[view, row] + max(before - begin, 0.0) / width
            bottom = upper + share / width
            if first < 0:
                first, top = row, upper
            elif last < row - 1 or not _rows_meet(strips, bay, row):
                is_chain = False
            last, is_chain = row, is_chain and profile[bay, row, PARTS] == 1
            low, high = min(low, profile[bay, row, LOW]), max(high, profile[bay, row, HIGH])
            area += share
            across += share * profile[bay, row, MIDDLE]
            along += share * (upper + bottom) / 2
        if end >= after - allowance:
            break
    violation = shape_violation(
        high - low, bottom - top, bays.half_perimeter[department], bays.least_side[department]
    )
    if not is_chain:
        cells = strips.place[bay, _FIRST_COLUMN], strips.place[bay, _LAST_COLUMN], first, last
        violation += pieces_violation(bays.is_free, view, cells, strips.is_reached, strips.stack)
    return across / area, along / area, violation


@inner
def _rows_meet(strips: Strips, bay: int, row: int) -> bool:
    """Whether a row and the one before it share a side, if each has one part."""
    profile = strips.profile
    high = min(profile[bay, row, HIGH], profile[bay, row - 1, HIGH])
    return bool(high > max(profile[bay, row, LOW], profile[bay, row - 1, LOW]))
