"""A department's room within the cell that a slicing tree gives it, compiled."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.free import geometry
from flpcompare.search.free.geometry import SLACK
from flpcompare.search.free.tables import THINNEST, FreeTables
from flpcompare.search.rooms import LEAST_VIOLATION, CellRange, pieces_violation, shape_violation
from flpcompare.search.tables import Box, Flags, Ints

# The violations of a cell that is all obstacle:
_NO_FREE_AREA = 2.0  # for a room that may wrap
_NO_EMPTY_RECTANGLE = 9.0


class Room(NamedTuple):
    """A rectangle, the centroid of its free part, and by how much that breaks the limits."""

    box: Box
    x: float
    y: float
    violation: float


class FreePart(NamedTuple):
    """What is free in a box."""

    box: Box  # around it, as are the cells
    cells: CellRange
    area: float
    x: float
    y: float
    on_border: float  # the length of its wall on the floor's border


class Scratch(NamedTuple):
    """Working space for a flood fill, or for finding empty rectangles."""

    is_reached: Flags  # [column, row]
    stack: Ints


def new_scratch(free: FreeTables) -> Scratch:
    most = int(free.columns.max())
    return Scratch(np.zeros((most, most), dtype=bool), np.zeros((most * most, 2), dtype=np.int64))


@inner
def room_in_cell(
    free: FreeTables, scratch: Scratch, floor: int, department: int, cell: Box
) -> Room:
    """The room is all that is free in the cell if it may wrap, and otherwise a plain rectangle."""
    cells = geometry.cells_under(free, floor, cell)
    if geometry.is_clear(free, floor, cells):
        return _plain_room(free, floor, department, cell)
    if free.may_wrap[department]:
        return _wrapping_room(free, scratch, floor, department, cell, cells)
    return _best_empty_room(free, scratch, floor, department, cell, cells)


@subroutine
def _plain_room(free: FreeTables, floor: int, department: int, cell: Box) -> Room:
    """The largest room that keeps its aspect in an empty box. It is in the middle, or at a wall."""
    width, depth = cell[2] - cell[0], cell[3] - cell[1]
    short, long = min(width, depth), max(width, depth)
    if free.size[department, 0]:
        violation = geometry.shortfall(short, free.size[department, 0])
        violation += geometry.shortfall(long, free.size[department, 1])
        short, long = min(short, free.size[department, 0]), min(long, free.size[department, 1])
    else:
        long = min(long, free.max_aspect[department] * short)
        violation = geometry.shortfall(short * long, free.area[department])
        violation += geometry.shortfall(short, free.min_side[department])
    across, down = (short, long) if width < depth else (long, short)
    left, top = cell[0] + (width - across) / 2, cell[1] + (depth - down) / 2
    corridors, corridor_start = free.walls.corridors, free.walls.corridor_start
    corridor = geometry.nearest_of(corridors, corridor_start, floor, cell)
    if free.outer_wall[department]:
        side, distance = _nearest_wall(free, floor, cell)
        facades = free.walls.facades
        facade = geometry.nearest_of(facades, free.walls.facade_start, floor, cell)
        aim = geometry.box_at(facades, facade) if facade >= 0 else cell
        if facade >= 0 and geometry.distance_between(cell, aim) < distance:
            left, top = _toward(left, across, cell, aim, 0), _toward(top, down, cell, aim, 1)
        else:
            left = cell[0] if side == 0 else cell[2] - across if side == 1 else left
            top = cell[1] if side == 2 else cell[3] - down if side == 3 else top
    if corridor >= 0:
        aim = geometry.box_at(corridors, corridor)
        left, top = _toward(left, across, cell, aim, 0), _toward(top, down, cell, aim, 1)
    box = left, top, left + across, top + down
    if free.outer_wall[department]:
        on_border = down if _nearest_wall(free, floor, box)[0] < 2 else across
        violation += _outer_violation(free, floor, box, on_border)
    if corridor >= 0:
        violation += geometry.door_violation(free, corridors, corridor_start, floor, box)
    return Room(box, left + across / 2, top + down / 2, violation)


@inner
def _outer_violation(free: FreeTables, floor: int, box: Box, on_border: float) -> float:
    """`on_border` is the length of the room's wall there, if it touches the floor's border."""
    violation = geometry.wall_violation(free, floor, _nearest_wall(free, floor, box)[1], on_border)
    if violation:
        facades, start = free.walls.facades, free.walls.facade_start
        return min(violation, geometry.door_violation(free, facades, start, floor, box))
    return 0.0


@inner
def _toward(start: float, side: float, cell: Box, aim: Box, axis: int) -> float:
    """Where a room starts on an axis if it moves within its cell, to be as near as it can."""
    low, high = aim[axis], aim[axis + 2] - side
    start = min(max(start, min(low, high)), max(low, high))
    return min(max(start, cell[axis]), cell[axis + 2] - side)


@inner
def _nearest_wall(free: FreeTables, floor: int, box: Box) -> tuple[int, float]:
    """Its side and its distance. Of two that a box touches, it is that along the longer side."""
    gaps = box[0], free.sides[floor, 0] - box[2], box[1], free.sides[floor, 1] - box[3]
    is_wide, side = box[2] - box[0] > box[3] - box[1], 0
    for other in range(1, 4):
        if gaps[other] < gaps[side] + (SLACK if is_wide and other >= 2 else -SLACK):
            side = other
    return side, gaps[side]


@inner
def _whole_cell(cell: Box, violation: float) -> Room:
    return Room(cell, (cell[0] + cell[2]) / 2, (cell[1] + cell[3]) / 2, violation)


@inner
def _part(free: FreeTables, floor: int, cell: Box, cells: CellRange) -> Box:
    """The part of a cell that lies in these columns and rows."""
    x, y = free.lines[2 * floor], free.lines[2 * floor + 1]
    left, right = max(x[cells[0]], cell[0]), min(x[cells[1] + 1], cell[2])
    return left, max(y[cells[2]], cell[1]), right, min(y[cells[3] + 1], cell[3])


@inner
def free_part(free: FreeTables, floor: int, cell: Box, cells: CellRange) -> FreePart:
    area = x = y = contact = 0.0
    first, last, first_row, last_row = cells[1] + 1, -1, cells[3] + 1, -1
    for column in range(cells[0], cells[1] + 1):
        for row in range(cells[2], cells[3] + 1):
            if free.is_free[2 * floor, column, row]:
                left, top, right, bottom = _part(free, floor, cell, (column, column, row, row))
                part = (right - left) * (bottom - top)
                area, x, y = area + part, x + part * (left + right), y + part * (top + bottom)
                first, last = min(first, column), column
                first_row, last_row = min(first_row, row), max(last_row, row)
                if left <= SLACK or right >= free.sides[floor, 0] - SLACK:
                    contact += bottom - top
                if top <= SLACK or bottom >= free.sides[floor, 1] - SLACK:
                    contact += right - left
    if area <= SLACK:
        return FreePart(cell, cells, 0.0, 0.0, 0.0, 0.0)
    cells, x, y = (first, last, first_row, last_row), x / (2 * area), y / (2 * area)
    return FreePart(_part(free, floor, cell, cells), cells, area, x, y, contact)


@subroutine
def _wrapping_room(
    free: FreeTables, scratch: Scratch, floor: int, department: int, cell: Box, cells: CellRange
) -> Room:
    box, cells, area, x, y, on_border = free_part(free, floor, cell, cells)
    if not area:
        return _whole_cell(cell, _NO_FREE_AREA)
    root = math.sqrt(free.max_aspect[department])
    if geometry.is_clear(free, floor, cells):
        return _plain_room(free, floor, department, box)
    half_perimeter = math.sqrt(area) * (root + 1 / root)
    sides = box[2] - box[0], box[3] - box[1]
    violation = shape_violation(sides[0], sides[1], half_perimeter, free.min_side[department])
    violation += geometry.shortfall(area, free.area[department])
    violation += pieces_violation(free.is_free, 2 * floor, cells, scratch.is_reached, scratch.stack)
    violation += _sliver_violation(free, floor, department, box, cells)
    return Room(box, x, y, violation + walls_violation(free, floor, department, box, on_border))


@inner
def walls_violation(
    free: FreeTables, floor: int, department: int, box: Box, on_border: float
) -> float:
    """Of a room that lacks an outer wall or a door on a corridor, and needs one."""
    violation = (
        _outer_violation(free, floor, box, on_border) if free.outer_wall[department] else 0.0
    )
    if geometry.has_corridors(free, floor):
        corridors, start = free.walls.corridors, free.walls.corridor_start
        violation += geometry.door_violation(free, corridors, start, floor, box)
    return violation


@inner
def _sliver_violation(
    free: FreeTables, floor: int, department: int, box: Box, cells: CellRange
) -> float:
    """A thin strip between a room's wall and an obstacle is valid, but nobody could use it."""
    thinnest = THINNEST * math.sqrt(free.area[department])
    for side in range(4):
        axis, is_high = side >> 1, side & 1
        view, first, last = 2 * floor + axis, cells[2 * axis], cells[2 * axis + 1]
        column, inward = (last, last - 1) if is_high else (first, first + 1)
        line = free.lines[view, max(column, inward) if first < last else column]
        if first < last and abs(line - box[axis + 2 * is_high]) < thinnest:
            for row in range(cells[2 - 2 * axis], cells[3 - 2 * axis] + 1):
                if free.is_free[view, column, row] and not free.is_free[view, inward, row]:
                    return LEAST_VIOLATION
    return 0.0


@subroutine
def _best_empty_room(
    free: FreeTables, scratch: Scratch, floor: int, department: int, cell: Box, cells: CellRange
) -> Room:
    """Of the empty rectangles in the cell, the one that breaks the limits least, or the largest."""
    best, best_area = _whole_cell(cell, _NO_EMPTY_RECTANGLE), 0.0
    is_empty, end = scratch.is_reached[0], cells[3] + 1
    for first in range(cells[0], cells[1] + 1):
        for last in range(first, cells[1] + 1):
            top = cells[2]
            for row in range(cells[2], end + 1):
                if row < end:
                    was_empty = last == first or is_empty[row]
                    is_empty[row] = was_empty and free.is_free[2 * floor, last, row]
                    if is_empty[row]:
                        continue
                if top < row:
                    box = _part(free, floor, cell, (first, last, top, row - 1))
                    room, area = _plain_room(free, floor, department, box), geometry.area_of(box)
                    if (room.violation, -area) < (best.violation, -best_area):
                        best, best_area = room, area
                top = row + 1
    return best
