"""The walls that a room shares with a corridor or with another department, compiled."""

from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.free.mesh import cell_span
from flpcompare.solving.free.tables import Box, FreeTables
from flpcompare.solving.rooms.violations import IN_PIECES, LEAST_VIOLATION
from flpcompare.solving.tables import Floats

SLACK = 1e-8  # by which a limit may be missed. The evaluator allows a hundred times as much.
_BESIDE = 1e-6  # how far from a wall to look for an obstacle; a floor's side is about 32


@inner
def box_at(boxes: Floats, row: int) -> Box:
    """The box in the first four fields of a row."""
    return boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3]


@inner
def shortfall(found: float, needed: float) -> float:
    """The violation of a limit from below."""
    return LEAST_VIOLATION + 1 - found / needed if found < needed * (1 - SLACK) else 0.0


@inner
def gaps_between(one: Box, other: Box) -> tuple[float, float]:
    """In x and in y. An overlap is negative."""
    return max(one[0] - other[2], other[0] - one[2]), max(one[1] - other[3], other[1] - one[3])


@inner
def distance_between(one: Box, other: Box) -> float:
    """The rectilinear distance from box to box."""
    across, down = gaps_between(one, other)
    return max(across, 0.0) + max(down, 0.0)


@inner
def wall_violation(free: FreeTables, floor: int, distance: float, contact: float) -> float:
    """Of a room that must share a wall with something at this distance."""
    if distance > SLACK:
        return float(IN_PIECES + distance / (free.sides[floor, 0] + free.sides[floor, 1]))
    return min(shortfall(contact, free.door), IN_PIECES)


@subroutine
def contact(free: FreeTables, floor: int, room: Box, thing: Box, is_room: bool) -> float:
    """The length of wall that a room shares with an obstacle, or with another room."""
    total = 0.0
    for edge in range(4):
        axis, outward = edge & 1, _BESIDE if edge >= 2 else -_BESIDE
        line, view = thing[edge], 2 * floor + (edge & 1)
        low, high = max(room[1 - axis], thing[1 - axis]), min(room[3 - axis], thing[3 - axis])
        reaches = room[axis] - SLACK <= line <= room[axis + 2] + SLACK
        if not (reaches and room[axis] < line + outward < room[axis + 2] and low < high):
            continue
        outside = cell_span(free, view, line + outward, line + outward)[0]
        inside = cell_span(free, view, line - outward, line - outward)[0] if is_room else outside
        first, last = cell_span(free, view ^ 1, low, high)
        for row in range(first, last + 1):
            if free.is_free[view, outside, row] and free.is_free[view, inside, row]:
                total += min(free.lines[view ^ 1, row + 1], high) - max(
                    free.lines[view ^ 1, row], low
                )
    return total


@inner
def nearest_corridor(free: FreeTables, floor: int, box: Box) -> int:
    """Of those that a box touches, the one along its longest side. -1 if the floor has none."""
    nearest, least = -1, 1e300
    for corridor in range(free.walls.corridor_start[floor], free.walls.corridor_start[floor + 1]):
        across, down = gaps_between(box, box_at(free.walls.corridors, corridor))
        distance = max(across, 0.0) + max(down, 0.0)
        if (rank := distance if distance > SLACK else across + down) < least:
            nearest, least = corridor, rank
    return nearest


@subroutine
def corridor_violation(free: FreeTables, floor: int, box: Box) -> float:
    """Of a room on a floor that has corridors."""
    least = 1e300
    for number in range(free.walls.corridor_start[floor], free.walls.corridor_start[floor + 1]):
        corridor = box_at(free.walls.corridors, number)
        distance = distance_between(box, corridor)
        shared = contact(free, floor, box, corridor, False) if distance <= SLACK else 0.0
        least = min(least, wall_violation(free, floor, distance, shared))
    return least
