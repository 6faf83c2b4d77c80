"""The cost and the violation of any boxes, for a heuristic that places rectangles by itself.

The searches keep a margin within the evaluator's tolerances. A scorer must agree with it instead.
So walls that are within the evaluator's tolerance are first moved onto each other.
"""

import math

from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import ASPECT_TOLERANCE, GEOMETRY_TOLERANCE
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free import geometry, rooms
from flpcompare.search.free.tables import FreeTables, free_tables
from flpcompare.search.moves.free.state import FreeState, cost_state, new_state, put_room
from flpcompare.search.moves.positions import HORIZONTAL, VERTICAL, VIOLATION
from flpcompare.search.rooms import LEAST_VIOLATION, pieces_violation, shape_violation
from flpcompare.search.tables import Box, Floats, Tables

_EASED = 1 - GEOMETRY_TOLERANCE


def state_for_boxes(instance: Instance, tables: Tables) -> FreeState:
    """With doors and gaps that are as short as the evaluator allows."""
    free = free_tables(instance)
    tolerance = GEOMETRY_TOLERANCE * float(free.sides.max())
    walls = free.walls._replace(gap=(free.walls.gap - tolerance).clip(min=0))
    return new_state(tables, free._replace(door=max(free.door - tolerance, tolerance), walls=walls))


@kernel
def cost_boxes(tables: Tables, state: FreeState, layouts: Floats, outcomes: Floats) -> None:
    """`layouts` is [layout, department, four edges and the floor], and is changed.

    `outcomes` is [layout, cost or violation].
    """
    for number in range(len(layouts)):
        boxes = layouts[number]
        for department in range(tables.movable):
            floor, given = int(boxes[department, 4]), geometry.box_at(boxes, department)
            violation = _join_walls(state.free, boxes, department)
            violation += 0.0 if tables.allowed[department, floor] else 1.0
            joined = geometry.box_at(boxes, department)
            room = _room(state, floor, department, given, joined, violation)
            put_room(tables, state, department, floor, room)
        cost_state(tables, state)
        outcomes[number, 0] = state.cost[HORIZONTAL] + state.cost[VERTICAL]
        outcomes[number, 1] = state.cost[VIOLATION]


@subroutine
def _join_walls(free: FreeTables, boxes: Floats, department: int) -> float:
    """Move a box's walls onto any that they nearly meet. Returns the violation of its place.

    That is the share of the box outside the floor, and each overlap as a share of the smaller box.
    """
    floor, box = int(boxes[department, 4]), geometry.box_at(boxes, department)
    width, depth = free.sides[floor, 0], free.sides[floor, 1]
    tolerance, violation = GEOMETRY_TOLERANCE * max(width, depth), 0.0
    if max(-box[0], -box[1], box[2] - width, box[3] - depth) > tolerance:
        across, down = geometry.overlap_of(box, (0.0, 0.0, width, depth))
        violation += LEAST_VIOLATION + 1 - max(across, 0.0) * max(down, 0.0) / geometry.area_of(box)
    for earlier in range(department):
        other = geometry.box_at(boxes, earlier)
        across, down = geometry.overlap_of(box, other)
        if boxes[earlier, 4] == floor and min(across, down) > tolerance:
            smaller = min(geometry.area_of(box), geometry.area_of(other))
            violation += LEAST_VIOLATION + across * down / smaller
        elif boxes[earlier, 4] == floor and min(across, down) >= -tolerance:
            for edge in range(4):
                if abs(box[edge] - other[edge ^ 2]) <= tolerance:
                    boxes[department, edge] = other[edge ^ 2]
    for edge in range(4):
        view = 2 * floor + (edge & 1)
        for line in free.lines[view, : free.columns[view] + 1]:
            if abs(box[edge] - line) <= tolerance:
                boxes[department, edge] = line
    return violation


@subroutine
def _room(
    state: FreeState, floor: int, department: int, given: Box, joined: Box, violation: float
) -> rooms.Room:
    """`violation` is that of the box's place. The room's own is added to it."""
    free, sides = state.free, state.free.sides[floor]
    left, top, right, bottom = joined
    within = max(left, 0.0), max(top, 0.0), min(right, sides[0]), min(bottom, sides[1])
    box, x, y = joined, (given[0] + given[2]) / 2, (given[1] + given[3]) / 2
    area, width, depth = geometry.area_of(given), given[2] - given[0], given[3] - given[1]
    if min(within[2] - within[0], within[3] - within[1]) <= 0:
        return rooms.Room(box, x, y, violation + 1)
    cells = geometry.cells_under(free, floor, within)
    part = rooms.free_part(free, floor, within, cells)
    if not geometry.is_clear(free, floor, cells):
        covered = 1 - part.area / geometry.area_of(within)
        if not free.may_wrap[department] or not part.area:
            violation += LEAST_VIOLATION + covered
        else:
            gain = max(geometry.area_of(within) - area, 0.0)  # from joining its walls
            box, x, y, area = part.box, part.x, part.y, part.area - gain
            width, depth, scratch = box[2] - box[0], box[3] - box[1], state.scratch
            violation += pieces_violation(
                free.is_free, 2 * floor, part.cells, scratch.is_reached, scratch.stack
            )
    violation += _shape_violation(free, department, area, min(width, depth), max(width, depth))
    violation += rooms.walls_violation(free, floor, department, box, part.on_border)
    return rooms.Room(box, x, y, violation)


@inner
def _shape_violation(
    free: FreeTables, department: int, area: float, short: float, long: float
) -> float:
    if free.size[department, 0]:
        size = free.size[department]
        off = max(abs(short / size[0] - 1), abs(long / size[1] - 1))
        return LEAST_VIOLATION + off if off > GEOMETRY_TOLERANCE else 0.0
    aspect, root = free.max_aspect[department], math.sqrt(free.max_aspect[department])
    half_perimeter = math.sqrt(area) * (root + 1 / root) / _EASED
    violation = shape_violation(short, long, half_perimeter, free.min_side[department] * _EASED)
    if not violation and area >= short * long * _EASED:
        violation = geometry.shortfall(aspect * (1 + ASPECT_TOLERANCE) * short, long)
    return violation + geometry.shortfall(area, free.area[department] * _EASED)
