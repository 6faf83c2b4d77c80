"""By how much a room breaks its limits, compiled. A search puts a price on that."""

import math

from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.tables import Flags, Ints

LEAST_VIOLATION = 0.02  # of a limit that is broken at all
IN_PIECES = 0.1

CellRange = tuple[int, int, int, int]  # the first and the last column, and then row


@inner
def shape_violation(width: float, depth: float, half_perimeter: float, least_side: float) -> float:
    """Of a room whose bounding box has these sides."""
    violation, side = 0.0, min(width, depth)
    if width + depth > half_perimeter:
        violation += LEAST_VIOLATION + math.log((width + depth) / half_perimeter)
    if side < least_side:
        violation += LEAST_VIOLATION + 1 - side / least_side
    return violation


@subroutine
def pieces_violation(
    is_free: Flags, view: int, cells: CellRange, is_reached: Flags, stack: Ints
) -> float:
    """A flood fill of some cells of `is_free[view]`. The last two arguments are scratch."""
    first, last, first_row, last_row = cells
    unreached = 0
    for column in range(first, last + 1):
        for row in range(first_row, last_row + 1):
            is_reached[column, row] = not is_free[view, column, row]
            if not is_reached[column, row]:
                unreached, stack[0, 0], stack[0, 1] = unreached + 1, column, row
    is_reached[stack[0, 0], stack[0, 1]], waiting = True, 1
    while waiting:
        waiting, unreached = waiting - 1, unreached - 1
        at_column, at_row = stack[waiting, 0], stack[waiting, 1]
        for sideways, down in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            column, row = at_column + sideways, at_row + down
            is_inside = first <= column <= last and first_row <= row <= last_row
            if is_inside and not is_reached[column, row]:
                is_reached[column, row], stack[waiting, 0], stack[waiting, 1] = True, column, row
                waiting += 1
    return IN_PIECES if unreached else 0.0
