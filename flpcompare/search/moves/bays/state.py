"""A layout in bays as arrays, with the edits that change it, and their costs.

A run is consecutive positions of an order, and may have breaks in it. An edit writes a trial order,
and leaves out any bay that it empties.
"""

from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.problem.tolerances import SAME_LENGTH
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.bays import (
    BREAK,
    FIRST_WALL,
    BayTables,
    Strips,
    bay_end,
    far_wall,
    load_strip,
    new_strips,
    on_floor,
    room,
)
from flpcompare.search.moves import positions, room_costs
from flpcompare.search.moves.positions import Delta
from flpcompare.search.moves.room_costs import BROKEN, RoomState
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.rooms import LEAST_VIOLATION
from flpcompare.search.tables import Floats, Ints, Tables, axes_of

VIEW, BAY_START, BAY_END, BAY_AREA, AREA_BEFORE, _FIELDS = range(BROKEN + 1, 7)  # of a room
_OVERFLOW = 5  # the violation of bays that take twice the floor
_OVERFLOW_ROUNDING = 1e-12  # as a share of the floor

NOTHING, EXCHANGE_EDIT, SPLIT_EDIT, MIRROR_EDIT, FLIP_EDIT, REDEAL_EDIT = range(6)
# Flags that say how a run is copied:
REVERSED = 1
AS_BAY = 2


@positions.named_tuple
class BayState(RoomState):
    """search/bays.py defines its order."""

    bays: BayTables
    strips: Strips
    by_area: Ints  # the movable departments, from the smallest
    area_rank: Ints  # by department
    overflow: Annotated[Floats, "floor"]  # the violation of bays that pass the far wall
    trial_overflow: Annotated[Floats, "floor"]


class Move(NamedTuple):
    """An edit of the run that has `length` positions from `at`.

    EXCHANGE_EDIT  swaps it with a later run, or one of another floor. `value` has the flags.
    SPLIT_EDIT     starts a new bay at `at`.
    MIRROR_EDIT    reverses the sequence of its bays. `value` is the floor's new wall mark.
    FLIP_EDIT      turns each of its bays end for end.
    REDEAL_EDIT    deals its one or two bays into two, in their order along the wall. Bit i of
                   `value` says which bay the department at position `at` + i takes.
    """

    edit: int
    floor: int
    at: int
    length: int
    other_floor: int
    other_at: int
    other_length: int
    value: int


def new_state(tables: Tables, bays: BayTables) -> BayState:
    by_area, length = np.argsort(bays.area, kind="stable"), 2 * len(tables.size) + 2
    axes = axes_of(tables, position=length, trial_position=length, field=_FIELDS)
    given = {"strips": new_strips(bays, 1), "by_area": by_area, "area_rank": np.argsort(by_area)}
    return positions.new_state(BayState, tables, axes, bays=bays, **given)


@inner
def edit_of(edit: int, floor: int, at: int, end: int, value: int) -> Move:
    """A move that needs only one run."""
    return Move(edit, floor, at, end - at, floor, end, 0, value)


@inner
def no_move() -> Move:
    return edit_of(NOTHING, 0, 0, 0, 0)


@inner
def exchange_of(
    floor: int, at: int, length: int, other_floor: int, other_at: int, other_length: int, value: int
) -> Move:
    """The exchange of two runs in either order, or no move if they overlap."""
    if floor != other_floor or at + length <= other_at:
        return Move(EXCHANGE_EDIT, floor, at, length, other_floor, other_at, other_length, value)
    if other_at + other_length <= at:
        return Move(EXCHANGE_EDIT, floor, other_at, other_length, floor, at, length, value)
    return no_move()


@inner
def bay_around(state: BayState, floor: int, position: int) -> tuple[int, int]:
    """The first position of a department's bay, and the one after its last."""
    order, first, end = state.order[floor], position, position + 1
    while order[first - 1] >= 0:
        first -= 1
    while end < state.filled[floor] and order[end] >= 0:
        end += 1
    return first, end


@inner
def share_along(state: BayState, department: int) -> float:
    """How far along its bay a department is, from 0 to 1."""
    department = non_negative(department)
    middle = state.room[department, AREA_BEFORE] + state.bays.area[department] / 2
    return float(middle / state.room[department, BAY_AREA])


@kernel
def rebuild(tables: Tables, state: BayState) -> None:
    """Compute the rooms and the cost of the order that the state has."""
    for department in range(tables.movable):
        state.room[department, VIEW] = -1
    for department in range(tables.movable, len(tables.size)):
        positions.measure_to_elevators(tables, state, department)
    violation = 0.0
    for floor in range(len(state.filled)):
        order = state.order[floor, : state.filled[floor]]
        _place(tables, state, floor, order, 0)
        _keep(tables, state, floor, order)
        violation += state.overflow[floor]
    room_costs.cost_all_pairs(tables, state, None, violation)


@inner
def make(tables: Tables, state: BayState, move: Move, vertical: float) -> Delta:
    if move.edit == NOTHING:
        return positions.not_made()
    moved, violation = 0, 0.0
    for side in range(1 if move.floor == move.other_floor else 2):
        _write_trial(state, move, side)
        floor = move.other_floor if side else move.floor
        moved = _place(tables, state, floor, state.trial[side, : state.trial_filled[side]], moved)
        violation += state.trial_overflow[floor] - state.overflow[floor]
    horizontal, violation = room_costs.changes_of_moved(tables, state, None, moved, violation)
    return Delta(True, horizontal, vertical, violation, moved)


@inner
def commit(tables: Tables, state: BayState, move: Move, moved: int) -> None:
    for side in range(1 if move.floor == move.other_floor else 2):
        floor = move.other_floor if side else move.floor
        _keep(tables, state, floor, state.trial[side, : state.trial_filled[side]])
    for entry in range(moved):
        room_costs.cost_pairs(tables, state, None, state.moved[entry])


@inner
def undo(tables: Tables, state: BayState, moved: int) -> None:
    room_costs.restore_rooms(state, moved, _FIELDS)


@inner
def _keep(tables: Tables, state: BayState, floor: int, order: Ints) -> None:
    room_costs.keep_order(tables, state, floor, order)
    state.overflow[floor] = state.trial_overflow[floor]


@inner
def _place(tables: Tables, state: BayState, floor: int, trial: Ints, moved: int) -> int:
    """Place one floor's order. Only rooms that change are computed, and added to `moved`."""
    bays, rooms, filled = state.bays, state.room, len(trial)
    view = non_negative(4 * floor + trial[0] - FIRST_WALL)
    first, start, end, placed_area = 1, 0.0, 0.0, 0.0
    while first < filled:
        last, area = non_negative(first), 0.0
        while last < filled and trial[last] >= 0:
            area += bays.area[trial[last]]
            last += 1
        before, is_loaded = 0.0, False
        for position in index_range(first, last):
            department = non_negative(trial[position])
            if _is_placed(state, department, view, start, area, before):
                end = rooms[department, BAY_END]
            else:
                if not is_loaded:
                    end, is_loaded = bay_end(bays, view, start, area, placed_area), True
                    load_strip(bays, state.strips, 0, view, start, end)
                room_costs.remember_room(state, moved, department, _FIELDS)
                moved += 1
                across, along, violation = room(bays, state.strips, 0, department, before)
                rooms[department, VIEW], rooms[department, AREA_BEFORE] = view, before
                rooms[department, BAY_START], rooms[department, BAY_END] = start, end
                rooms[department, BAY_AREA], rooms[department, BROKEN] = area, violation
                state.x[department], state.y[department] = on_floor(bays, view, across, along)
                state.floor_of[department] = non_negative(floor)
                positions.measure_to_elevators(tables, state, department)
            before += bays.area[department]
        first, start, placed_area = last + 1, end + bays.aisle, placed_area + area
    excess = end / far_wall(bays, view) - 1
    overflows = excess > _OVERFLOW_ROUNDING
    state.trial_overflow[floor] = LEAST_VIOLATION + _OVERFLOW * excess if overflows else 0.0
    return moved


@inner
def _is_placed(
    state: BayState, department: int, view: int, start: float, area: float, before: float
) -> bool:
    """Whether a department already has the room that these figures give."""
    rooms = state.room
    change = abs(rooms[department, BAY_START] - start) + abs(rooms[department, BAY_AREA] - area)
    change += abs(rooms[department, AREA_BEFORE] - before) + abs(rooms[department, VIEW] - view)
    return bool(change < SAME_LENGTH)


@subroutine
def _write_trial(state: BayState, move: Move, side: int) -> None:
    """Write the new order of the move's floor, or for side 1, of its other floor."""
    floor, at, end = move.floor, move.at, move.at + move.length
    coming_floor, coming_at, coming = move.other_floor, move.other_at, move.other_length
    if side:
        floor, at, end = move.other_floor, move.other_at, move.other_at + move.other_length
        coming_floor, coming_at, coming = move.floor, move.at, move.length
    state.trial[side, 0] = move.value if move.edit == MIRROR_EDIT else state.order[floor, 0]
    state.trial_filled[side] = 1
    _copy(state, side, floor, 1, at, 0)
    if move.edit == EXCHANGE_EDIT:
        _copy(state, side, coming_floor, coming_at, coming_at + coming, move.value)
        if floor == coming_floor:
            _copy(state, side, floor, end, coming_at, 0)
            _copy(state, side, floor, at, end, move.value)
            end = coming_at + coming
    elif move.edit == SPLIT_EDIT:
        _append(state, side, BREAK)
    elif move.edit == REDEAL_EDIT:
        _redeal(state, floor, at, end, move.value)
    else:
        _mirror_or_flip(state, floor, at, end, move.edit == FLIP_EDIT)
    _copy(state, side, floor, end, state.filled[floor], 0)
    state.trial_filled[side] -= state.trial[side, state.trial_filled[side] - 1] == BREAK


@inner
def _append(state: BayState, side: int, item: int) -> None:
    state.trial_filled[side] = _put(state.trial[side], state.trial_filled[side], item)


@inner
def _put(trial: Ints, filled: int, item: int) -> int:
    """Returns the new length. A break counts only after a department."""
    trial[filled] = item
    return filled + 1 if item >= 0 or trial[filled - 1] >= 0 else filled


@subroutine
def _copy(state: BayState, side: int, floor: int, at: int, end: int, manner: int) -> None:
    side, floor, at = non_negative(side), non_negative(floor), non_negative(at)
    trial, filled, order = state.trial[side], state.trial_filled[side], state.order[floor]
    is_bay = manner & AS_BAY and at < end
    if is_bay:
        filled = _put(trial, filled, BREAK)
    position, step = (end - 1, -1) if manner & REVERSED else (at, 1)
    while at <= position < end:
        filled, position = _put(trial, filled, order[position]), position + step
    state.trial_filled[side] = _put(trial, filled, BREAK) if is_bay else filled


@inner
def _mirror_or_flip(state: BayState, floor: int, at: int, end: int, is_flip: bool) -> None:
    while at < end:
        first, last = bay_around(state, floor, at if is_flip else end - 1)
        _copy(state, 0, floor, first, last, AS_BAY | REVERSED * is_flip)
        at, end = (last + 1, end) if is_flip else (at, first - 1)


@inner
def _redeal(state: BayState, floor: int, at: int, end: int, bits: int) -> None:
    order, middle = state.order, bay_around(state, floor, at)[1]
    for bay in range(2):
        one, other = at, middle + 1
        while one < middle or other < end:
            is_first = other >= end or (
                one < middle
                and share_along(state, order[floor, one]) < share_along(state, order[floor, other])
            )
            position = one if is_first else other
            one, other = one + is_first, other + 1 - is_first
            if bits >> min(position - at, 63) & 1 == bay:
                _append(state, 0, order[floor, position])
        _append(state, 0, BREAK)
