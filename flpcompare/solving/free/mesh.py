"""Free area on a floor with obstacles, compiled. The evaluator computes it with its own code."""

import math

from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.free.tables import Box, FreeTables
from flpcompare.solving.free.tokens import SIDE, TOP
from flpcompare.solving.rooms.violations import CellRange

SLIVER = 1e-9  # a thinner strip is rounding; a floor's side is about 32


@inner
def cell_span(free: FreeTables, view: int, low: float, high: float) -> tuple[int, int]:
    """The first and the last column of a view that lie between two places."""
    first, end = 0, free.columns[view] - 1
    while first < end and free.lines[view, first + 1] <= low + SLIVER:
        first += 1
    last = first
    while last < end and free.lines[view, last + 1] < high - SLIVER:
        last += 1
    return first, last


@inner
def cells_under(free: FreeTables, floor: int, box: Box) -> CellRange:
    """The columns and the rows of a floor that a box reaches."""
    first, last = cell_span(free, 2 * floor, box[0], box[2])
    first_row, last_row = cell_span(free, 2 * floor + 1, box[1], box[3])
    return first, last, first_row, last_row


@inner
def is_clear(free: FreeTables, floor: int, cells: CellRange) -> bool:
    """Whether these cells have no obstacle."""
    for column in range(cells[0], cells[1] + 1):
        for row in range(cells[2], cells[3] + 1):
            if not free.is_free[2 * floor, column, row]:
                return False
    return True


@inner
def _free_length(
    free: FreeTables, view: int, column: int, rows: tuple[int, int], span: tuple[float, float]
) -> float:
    """Of one column, between two places. They lie in these two rows."""
    first, last = rows
    before = (span[0] - free.lines[view ^ 1, first]) * free.is_free[view, column, first]
    within = (span[1] - free.lines[view ^ 1, last]) * free.is_free[view, column, last]
    whole = free.free_before[view, column, last] - free.free_before[view, column, first]
    return float(whole + within - before)


@subroutine
def free_area_in(free: FreeTables, floor: int, box: Box) -> float:
    """Of a box that is within the floor."""
    view, area = 2 * floor, 0.0
    first, last, first_row, last_row = cells_under(free, floor, box)
    for column in range(first, last + 1):
        width = min(free.lines[view, column + 1], box[2]) - max(free.lines[view, column], box[0])
        area += width * _free_length(free, view, column, (first_row, last_row), (box[1], box[3]))
    return area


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


@subroutine
def cut_at_area(
    free: FreeTables, floor: int, box: Box, side: int, area: float, snaps: bool
) -> tuple[float, float]:
    """The line that leaves this much free area on one side of a box, and that area.

    With `snaps`, it is the side of an obstacle that comes nearest to doing so, if there is one.
    """
    view, is_rising = 2 * floor + ((side & SIDE) >> 1), not side & 1
    low, high = (box[1], box[3]) if side & TOP else (box[0], box[2])
    span = (box[0], box[2]) if side & TOP else (box[1], box[3])
    rows, (first, last) = (
        cell_span(free, view ^ 1, span[0], span[1]),
        cell_span(free, view, low, high),
    )
    place, passed, before = low if is_rising else high, 0.0, 0.0
    exact, snapped, snapped_area = math.nan, math.nan, math.inf
    for step in range(last + 1 - first):
        column = first + step if is_rising else last - step
        length = _free_length(free, view, column, rows, span)
        is_side = snaps and step > 0 and abs(length - before) > SLIVER and passed > SLIVER
        if is_side and abs(passed - area) < abs(snapped_area - area):
            snapped, snapped_area = place, passed
        end = (
            min(free.lines[view, column + 1], high)
            if is_rising
            else max(free.lines[view, column], low)
        )
        added = abs(end - place) * length
        if math.isnan(exact) and length > SLIVER and passed + added >= area - SLIVER:
            exact = place + (end - place) * min((area - passed) / max(added, 1e-300), 1.0)
            if not snaps:
                break
        place, passed, before = end, passed + added, length
    if not math.isnan(snapped) and snapped_area < passed - SLIVER:
        return snapped, snapped_area
    return place if math.isnan(exact) else exact, area
