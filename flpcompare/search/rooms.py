"""What the families with rooms share: their units, bounds on distances, and broken limits.

Areas are rounded down, so whatever truly fits also fits in slots. The reverse need not hold.
"""

import math

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.problem.rooms.family import shape_limits
from flpcompare.problem.tolerances import ROUNDING, UNITS_ON_A_SIDE
from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.tables import Flags, Floats, Ints, Measures, Tables, numbered_names
from flpcompare.search.travel import least_between_floors, least_elevator_legs, least_lengths

_SLOTS = 2**16  # of the largest floor

LEAST_VIOLATION = 0.02  # of a limit that is broken at all
IN_PIECES = 0.1  # the violation of a room that is not connected

CellRange = tuple[int, int, int, int]  # the first and the last column, and then row


def length_unit(instance: Instance) -> float:
    """A power of two, so that scaling is exact, and tolerances mean the same in any unit."""
    longest = max(max(floor.width, floor.depth) for floor in instance.floors)
    return 2.0 ** round(math.log2(longest / UNITS_ON_A_SIDE))


def room_measures(instance: Instance) -> Measures:
    limits, unit, spaces = shape_limits(instance), length_unit(instance), instance.free_spaces
    whole = np.array([floor.width * floor.depth for floor in instance.floors])
    slot, names = whole.max() / _SLOTS, numbered_names(instance)
    size = np.array([int(limits[name].area / slot) if name in limits else 0 for name in names])
    # Only a fixed department has no size. The floors make room for those that are rounded up.
    is_tiny = (size == 0) & (np.arange(len(names)) < len(limits))
    free = np.array([space.area for space in spaces]) + len(limits) * ROUNDING * whole
    fixed = [instance.by_name[name].at or (0, 0, 0, 0) for name in names]
    x, y, width, depth = np.array(fixed).T / unit
    return Measures(
        length_unit=unit,
        size=size + is_tiny,
        shapes=list(map(limits.get, names)),
        capacity=(free / slot).astype(np.int64) + is_tiny.sum(),
        outlines=[
            (*(lines.tobytes() for lines in space.mesh), space.is_free.tobytes())
            for space in spaces
        ],
        fixed=np.array([x + width / 2, y + depth / 2]),
        slot_cells=0,
        sums=np.zeros((2, len(spaces), 0)),
    )


def least_distances(
    instance: Instance, tables: Tables, clearances: Floats, steps: Floats | None = None
) -> tuple[Floats, Floats]:
    """Lower bounds on the legs [department, floor, elevator], and on pairs [pair, floor, floor].

    A centroid is in a box: its floor, less its clearance on every side. Those are given by floor.
    So are the least `steps` to a corridor, of each department and then of each elevator.
    """
    first, second, floors = tables.pairs.first, tables.pairs.second, len(instance.floors)
    legs = np.zeros((len(tables.size), floors, len(tables.elevator_x)))
    together = np.zeros((floors, len(first)))
    for number, floor in enumerate(instance.floors):
        clearance, sides = clearances[number], np.array([[floor.width], [floor.depth]])
        low, high = np.array([[tables.fixed_x, tables.fixed_y]] * 2)
        low[:, : tables.movable] = clearance
        high[:, : tables.movable] = sides / tables.length_unit - clearance
        legs[:, number] = least_elevator_legs(tables, low, high)
        corners = low[:, first], high[:, first], low[:, second], high[:, second]
        together[number] = least_lengths(tables, *corners)
        # A room may wrap around a fixed department, but a line separates it from every other room.
        both = second < tables.movable
        together[number, both] = clearance[first[both]] + clearance[second[both]]
    if steps is not None:
        of_department, of_elevator = np.hsplit(steps, [len(tables.size)])
        legs = np.maximum(legs, of_department.T[..., None] + of_elevator)
        together = np.maximum(together, of_department[:, first] + of_department[:, second])
    legs[~tables.allowed] = np.inf
    may_meet = (tables.allowed[first] & tables.allowed[second]).T
    least, same = least_between_floors(tables, legs), np.arange(floors)
    least[:, same, same] = np.where(may_meet, np.maximum(together, tables.pairs.apart), np.inf).T
    return legs, least


@inner
def shape_violation(width: float, depth: float, half_perimeter: float, least_side: float) -> float:
    """By how much a room whose bounding box has these sides breaks its limits."""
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
    """IN_PIECES unless a flood fill reaches all these free cells. The last two are scratch."""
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
