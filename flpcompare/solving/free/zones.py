"""How corridors steer the cuts of a slicing tree, compiled. So nearly every tree is a useful one.

A corridor that crosses a whole box divides it into two zones, whatever its cut says. Within a
zone, no cut and no margin takes a room away from the corridor, if another can keep it there.
"""

import math

from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.free.mesh import SLIVER, free_area_in, split_box
from flpcompare.solving.free.tables import Box, FreeTables
from flpcompare.solving.free.tokens import BOTTOM, LEFT, RIGHT, TOP
from flpcompare.solving.free.walls import SLACK, box_at, gaps_between


@inner
def has_corridors(free: FreeTables, floor: int) -> bool:
    """Whether the floor has any."""
    return bool(free.walls.corridor_start[floor] < free.walls.corridor_start[floor + 1])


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
        if max(gaps_between(corridor, box)) < 0 and free_area_in(free, floor, strip) < SLIVER:
            own = free_area_in(free, floor, high if is_high else low)
            if SLACK < own < area - SLACK and not abs(own - wanted) >= abs(best[2] - wanted):
                best = (high, low, own) if is_high else (low, high, own)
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
