"""Free area, shared walls and the zones between corridors, compiled.

A corridor that crosses a whole box divides it into two zones, whatever its cut says. Within a
zone, no cut and no margin takes a room away from the corridor, if another can keep it there.
"""

import math

from flpcompare.problem.tolerances import CONTACT_TOLERANCE, SLIVER
from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.corridors import nearest_doors
from flpcompare.search.free.tables import BOTTOM, LEFT, RIGHT, SIDE, TOP, FreeTables
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.rooms import IN_PIECES, LEAST_VIOLATION, CellRange
from flpcompare.search.tables import Box, Floats, Ints

SLACK = 1e-8  # by which a limit may be missed. The evaluator allows a hundred times as much.


@inner
def box_at(boxes: Floats, row: int) -> Box:
    """The box in the first four fields of a row."""
    return boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3]


@inner
def put_box(boxes: Floats, row: int, box: Box) -> None:
    boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3] = box


@inner
def area_of(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


@inner
def gaps_between(one: Box, other: Box) -> tuple[float, float]:
    """The gaps in x and in y. An overlap is negative."""
    return max(one[0] - other[2], other[0] - one[2]), max(one[1] - other[3], other[1] - one[3])


@inner
def overlap_of(one: Box, other: Box) -> tuple[float, float]:
    """The lengths that two boxes have in common, in x and in y. A gap is negative."""
    across = min(one[2], other[2]) - max(one[0], other[0])
    return across, min(one[3], other[3]) - max(one[1], other[1])


@inner
def distance_between(one: Box, other: Box) -> float:
    """How far two boxes are from touching: the sum of their gaps. It is not a way of travel."""
    across, down = gaps_between(one, other)
    return max(across, 0.0) + max(down, 0.0)


@inner
def split_box(box: Box, side: int, place: float) -> tuple[Box, Box]:
    """The part of a box on one side of a line, and the rest."""
    left, top, right, bottom = box
    low = (left, top, right, place) if side & TOP else (left, top, place, bottom)
    high = (left, place, right, bottom) if side & TOP else (place, top, right, bottom)
    return (high, low) if side & 1 else (low, high)


@inner
def plain_cut(box: Box, side: int, share: float) -> float:
    """The line that leaves this share of a box on one side."""
    low, high = (box[1], box[3]) if side & TOP else (box[0], box[2])
    return high - share * (high - low) if side & 1 else low + share * (high - low)


@inner
def _cell_span(free: FreeTables, view: int, low: float, high: float) -> tuple[int, int]:
    """The first and the last column of a view that lie between two places."""
    lines, first, end = free.lines[view], 0, free.columns[view] - 1
    while first < end and lines[first + 1] <= low + SLIVER:
        first += 1
    last = first
    while last < end and lines[last + 1] < high - SLIVER:
        last += 1
    return non_negative(first), non_negative(last)


@inner
def cells_under(free: FreeTables, floor: int, box: Box) -> CellRange:
    """The columns and the rows of a floor that a box reaches."""
    first, last = _cell_span(free, 2 * floor, box[0], box[2])
    first_row, last_row = _cell_span(free, 2 * floor + 1, box[1], box[3])
    return first, last, first_row, last_row


@inner
def is_clear(free: FreeTables, floor: int, cells: CellRange) -> bool:
    for column in index_range(cells[0], cells[1] + 1):
        for row in index_range(cells[2], cells[3] + 1):
            if not free.is_free[2 * floor, column, row]:
                return False
    return True


@inner
def _free_length(
    free: FreeTables, view: int, column: int, rows: tuple[int, int], span: tuple[float, float]
) -> float:
    """The free length of one column between two places, which lie in these two rows."""
    first, last = rows
    before = (span[0] - free.lines[view ^ 1, first]) * free.is_free[view, column, first]
    within = (span[1] - free.lines[view ^ 1, last]) * free.is_free[view, column, last]
    whole = free.free_before[view, column, last] - free.free_before[view, column, first]
    return float(whole + within - before)


@subroutine
def _free_area_in(free: FreeTables, floor: int, box: Box) -> float:
    """The box must be within the floor."""
    view, area = 2 * floor, 0.0
    first, last, first_row, last_row = cells_under(free, floor, box)
    for column in range(first, last + 1):
        width = min(free.lines[view, column + 1], box[2]) - max(free.lines[view, column], box[0])
        area += width * _free_length(free, view, column, (first_row, last_row), (box[1], box[3]))
    return area


@subroutine
def cut_at_area(
    free: FreeTables, floor: int, box: Box, side: int, area: float, snaps: bool
) -> tuple[float, float]:
    """The line that leaves this much free area on one side of a box, and that area.

    With `snaps`, it is the side of an obstacle that comes nearest to doing so, if there is one.
    """
    view, is_rising = non_negative(2 * floor + ((side & SIDE) >> 1)), not side & 1
    low, high = (box[1], box[3]) if side & TOP else (box[0], box[2])
    span = (box[0], box[2]) if side & TOP else (box[1], box[3])
    rows = _cell_span(free, view ^ 1, span[0], span[1])
    first, last = _cell_span(free, view, low, high)
    place, passed, before = low if is_rising else high, 0.0, 0.0
    exact, snapped, snapped_area = math.nan, math.nan, math.inf
    for step in range(last + 1 - first):
        column = non_negative(first + step if is_rising else last - step)
        length = _free_length(free, view, column, rows, span)
        is_side = snaps and step > 0 and abs(length - before) > SLIVER and passed > SLIVER
        if is_side and abs(passed - area) < abs(snapped_area - area):
            snapped, snapped_area = place, passed
        line = free.lines[view, column + is_rising]
        end = min(line, high) if is_rising else max(line, low)
        added = abs(end - place) * length
        if math.isnan(exact) and length > SLIVER and passed + added >= area - SLIVER:
            exact = place + (end - place) * min((area - passed) / max(added, 1e-300), 1.0)
            if not snaps:
                break
        place, passed, before = end, passed + added, length
    if not math.isnan(snapped) and snapped_area < passed - SLIVER:
        return snapped, snapped_area
    return place if math.isnan(exact) else exact, area


@inner
def shortfall(found: float, needed: float) -> float:
    """The violation of a limit from below."""
    return LEAST_VIOLATION + 1 - found / needed if found < needed * (1 - SLACK) else 0.0


@inner
def wall_violation(free: FreeTables, floor: int, distance: float, contact: float) -> float:
    """The violation of a room that must share a wall with something at this distance."""
    if distance > SLACK:
        return float(IN_PIECES + distance / (free.sides[floor, 0] + free.sides[floor, 1]))
    return min(shortfall(contact, free.door), IN_PIECES)


@subroutine
def contact(free: FreeTables, floor: int, room: Box, other: Box, is_room: bool) -> float:
    """The length of wall that a room shares with an obstacle, or with another room."""
    total = 0.0
    for edge in range(4):
        axis, outward = edge & 1, CONTACT_TOLERANCE if edge >= 2 else -CONTACT_TOLERANCE
        line, view = other[edge], 2 * floor + (edge & 1)
        low, high = max(room[1 - axis], other[1 - axis]), min(room[3 - axis], other[3 - axis])
        reaches = room[axis] - SLACK <= line <= room[axis + 2] + SLACK
        if not (reaches and room[axis] < line + outward < room[axis + 2] and low < high):
            continue
        outside = _cell_span(free, view, line + outward, line + outward)[0]
        inside = _cell_span(free, view, line - outward, line - outward)[0] if is_room else outside
        first, last = _cell_span(free, view ^ 1, low, high)
        for row in range(first, last + 1):
            if free.is_free[view, outside, row] and free.is_free[view, inside, row]:
                start, end = free.lines[view ^ 1, row], free.lines[view ^ 1, row + 1]
                total += min(end, high) - max(start, low)
    return total


@inner
def has_corridors(free: FreeTables, floor: int) -> bool:
    return bool(free.walls.corridor_start[floor] < free.walls.corridor_start[floor + 1])


@inner
def nearest_of(boxes: Floats, start: Ints, floor: int, box: Box) -> int:
    """Of a floor's corridors or facades; -1 if it has none. On a tie, by the longest wall."""
    nearest, least = -1, math.inf
    for number in range(start[floor], start[floor + 1]):
        across, down = gaps_between(box, box_at(boxes, number))
        distance = max(across, 0.0) + max(down, 0.0)
        if (rank := distance if distance > SLACK else across + down) < least:
            nearest, least = number, rank
    return nearest


@subroutine
def door_violation(free: FreeTables, boxes: Floats, start: Ints, floor: int, box: Box) -> float:
    """How far a room is from a door on one of a floor's corridors or facades, if there is any."""
    least = math.inf
    for number in range(start[floor], start[floor + 1]):
        other = box_at(boxes, number)
        distance = distance_between(box, other)
        shared = contact(free, floor, box, other, False) if distance <= SLACK else 0.0
        least = min(least, wall_violation(free, floor, distance, shared))
    return least


@inner
def doors_of(free: FreeTables, floor: int, department: int, box: Box, x: float, y: float) -> int:
    """The corridors that a department's trips may use, as search/corridors.py defines them."""
    count = free.network.counts[floor]
    return int(count) if count <= 1 else _several_doors(free, floor, department, box, x, y)


@subroutine
def _several_doors(
    free: FreeTables, floor: int, department: int, box: Box, x: float, y: float
) -> int:
    may_wrap = department < len(free.may_wrap) and free.may_wrap[department]
    if may_wrap and free.coverable[floor]:  # a core
        return int((1 << free.network.counts[floor]) - 1)
    wraps = may_wrap and not is_clear(free, floor, cells_under(free, floor, box))
    doors, tolerance = 0, free.network.tolerance[floor]
    for corridor in range(free.network.counts[floor]):
        other = box_at(free.walls.corridors, free.walls.corridor_start[floor] + corridor)
        across, down = overlap_of(box, other)
        shared = max(across, down) if min(across, down) >= -tolerance else 0.0
        if shared and wraps:
            shared = contact(free, floor, box, other, False)
        doors |= int(shared > tolerance and shared >= free.network.door - tolerance) << corridor
    return doors if doors else nearest_doors(free.network, floor, x, y)


@subroutine
def zones_of(
    free: FreeTables, floor: int, box: Box, is_high: int, area: float, wanted: float
) -> tuple[Box, Box, float]:
    """The two zones of a box with this free area, and the free area of the first. NaN if none.

    Of several corridors, that one divides it which gives the first zone nearest to `wanted`.
    """
    best = box, box, math.nan
    for number in range(free.walls.corridor_start[floor], free.walls.corridor_start[floor + 1]):
        corridor = box_at(free.walls.corridors, number)
        axis = int(corridor[2] - corridor[0] > corridor[3] - corridor[1])
        start, end = corridor[axis], corridor[axis + 2]
        if not box[axis] + SLACK < start < end < box[axis + 2] - SLACK:
            continue
        low, rest = split_box(box, 2 * axis, start)
        strip, high = split_box(rest, 2 * axis, end)
        if max(gaps_between(corridor, box)) < 0 and _free_area_in(free, floor, strip) < SLIVER:
            first = _free_area_in(free, floor, high if is_high else low)
            if SLACK < first < area - SLACK and not abs(first - wanted) >= abs(best[2] - wanted):
                best = (high, low, first) if is_high else (low, high, first)
    return best


@subroutine
def steered(free: FreeTables, floor: int, box: Box, side: int, is_margin: bool) -> int:
    """The side of a cut or a margin, changed if that keeps rooms on a corridor."""
    touched = 0  # a bit for each side of the box
    for number in range(free.walls.corridor_start[floor], free.walls.corridor_start[floor + 1]):
        corridor = box_at(free.walls.corridors, number)
        across, down = gaps_between(corridor, box)
        if max(across, down) < -SLACK:
            return side  # rooms can reach this one in many ways
        if abs(across) <= SLACK and down < -SLACK:
            touched |= 1 << (LEFT if corridor[0] < box[0] else RIGHT)
        elif abs(down) <= SLACK and across < -SLACK:
            touched |= 1 << (TOP if corridor[1] < box[1] else BOTTOM)
    if touched not in (1 << side, 1 << (side ^ 1)):
        return side
    if is_margin:
        return side ^ 1 if touched == 1 << side else side
    return side ^ TOP
