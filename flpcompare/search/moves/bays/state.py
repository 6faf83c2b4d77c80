"""A layout in bays as arrays, with the edits that change it, and their costs.

It may break limits. Its violation says by how much, and a search puts a price on that.

A run is consecutive positions of an order, and may have breaks in it. An edit writes a trial order,
and leaves out any bay that it empties.
"""

from typing import NamedTuple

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
from flpcompare.search.moves.room_costs import BROKEN
from flpcompare.search.moves.routing import Routing
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.rooms import LEAST_VIOLATION
from flpcompare.search.tables import Floats, Indices, Ints, Tables

VIEW, BAY_START, BAY_END, BAY_AREA, AREA_BEFORE, _FIELDS = range(BROKEN + 1, 7)
_OVERFLOW = 5  # the violation of bays that take twice the floor
_OVERFLOW_ROUNDING = 1e-12  # as a share of the floor

NOTHING, EXCHANGE_EDIT, SPLIT_EDIT, MIRROR_EDIT, FLIP_EDIT, REDEAL_EDIT = range(6)
# Flags that say how a run is copied:
REVERSED = 1
AS_BAY = 2


class BayState(NamedTuple):
    """A RoomState. search/bays.py defines its order."""

    bays: BayTables
    strips: Strips
    by_area: Ints  # the movable departments, from the smallest
    area_rank: Ints  # by department
    order: Ints
    filled: Ints
    load: Ints
    overflow: Floats  # by floor: the violation of bays that pass the far wall
    floor_of: Ints
    position: Ints
    x: Floats
    y: Floats
    to_elevator: Floats
    room: Floats  # its VIEW, BAY_START, BAY_END, BAY_AREA, AREA_BEFORE it, and violation as BROKEN
    pair_cost: Floats
    pair_violation: Floats
    routing: Routing
    cost: Floats
    # The move being tried, which changes one floor or two:
    trial: Ints  # [side, position]
    trial_filled: Ints  # by side, as is the next
    trial_overflow: Floats
    moved: Indices
    share: Floats
    old_floor: Ints
    old_place: Floats
    old_room: Floats


class Move(NamedTuple):
    """An edit of the run that has `length` positions from `at`.

    EXCHANGE_EDIT  it with a later run, or one of another floor. `value` has REVERSED and AS_BAY.
    SPLIT_EDIT     a bay before it.
    MIRROR_EDIT    the sequence of its bays. `value` is the floor's new wall mark.
    FLIP_EDIT      each of its bays, end for end.
    REDEAL_EDIT    its one or two bays into two, in their order along the wall. Bit i of `value`
                   says which bay the department at position `at` + i takes.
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
    departments, floors = len(tables.size), len(tables.capacity)
    by_area, length = np.argsort(bays.area, kind="stable"), 2 * departments + 2
    return BayState(
        bays=bays,
        strips=new_strips(bays, 1),
        by_area=by_area,
        area_rank=np.argsort(by_area),
        order=np.zeros((floors, length), dtype=np.int64),
        overflow=np.zeros(floors),
        room=np.zeros((departments, _FIELDS)),
        pair_violation=np.zeros(len(tables.pairs.first)),
        trial=np.zeros((2, length), dtype=np.int64),
        trial_filled=np.zeros(2, dtype=np.int64),
        trial_overflow=np.zeros(2),
        old_room=np.zeros((departments, _FIELDS)),
        **positions.shared_arrays(tables),
    )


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
        state.trial_filled[0] = state.filled[floor]
        for position in range(state.filled[floor]):
            state.trial[0, position] = state.order[floor, position]
        _place_trial(tables, state, 0, floor, 0)
        _keep_trial(tables, state, 0, floor)
        violation += state.overflow[floor]
    room_costs.cost_all_pairs(tables, state, None, violation)


@inner
def try_move(tables: Tables, state: BayState, move: Move, largest_vertical: float) -> Delta:
    """Make a move, unless it overfills a floor, or adds more vertical cost than this."""
    if move.edit == NOTHING:
        return positions.not_made()
    vertical = 0.0
    if move.floor != move.other_floor:
        fits, vertical = _between_floors(tables, state, move)
        if not fits or vertical > largest_vertical:
            return positions.not_made()
    moved, violation = 0, 0.0
    for side in range(1 if move.floor == move.other_floor else 2):
        _write_trial(state, move, side)
        floor = move.other_floor if side else move.floor
        moved = _place_trial(tables, state, side, floor, moved)
        violation += state.trial_overflow[side] - state.overflow[floor]
    horizontal, violation = room_costs.changes_of_moved(tables, state, None, moved, violation)
    return Delta(True, horizontal, vertical, violation, moved)


@inner
def commit(tables: Tables, state: BayState, move: Move, moved: int) -> None:
    for side in range(1 if move.floor == move.other_floor else 2):
        _keep_trial(tables, state, side, move.other_floor if side else move.floor)
    for entry in range(moved):
        room_costs.cost_pairs(tables, state, None, state.moved[entry])


@inner
def undo(tables: Tables, state: BayState, moved: int) -> None:
    room_costs.restore_rooms(state, moved, _FIELDS)


@subroutine
def _between_floors(tables: Tables, state: BayState, move: Move) -> tuple[bool, float]:
    """Whether an exchange keeps to the floors' slots and rules, and its change in vertical cost."""
    count = 0
    for entry in range(move.length + move.other_length):
        source = move.floor if entry < move.length else move.other_floor
        position = move.at + entry if entry < move.length else move.other_at + entry - move.length
        if state.order[source, position] >= 0:
            state.moved[count], count = state.order[source, position], count + 1
    return positions.exchange_floors(tables, state, count, move.floor, move.other_floor)


@inner
def _keep_trial(tables: Tables, state: BayState, side: int, floor: int) -> None:
    state.filled[floor], state.load[floor] = state.trial_filled[side], 0
    state.overflow[floor] = state.trial_overflow[side]
    for position in index_range(0, state.filled[floor]):
        item = state.order[floor, position] = state.trial[side, position]
        if item >= 0:
            state.position[item] = position
            state.load[floor] += tables.size[item]


@inner
def _place_trial(tables: Tables, state: BayState, side: int, floor: int, moved: int) -> int:
    """Place one side's trial order. Only rooms that change are computed, and added to `moved`."""
    bays, trial, rooms, filled = state.bays, state.trial[side], state.room, state.trial_filled[side]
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
                across, along, rooms[department, BROKEN] = room(
                    bays, state.strips, 0, department, before
                )
                rooms[department, VIEW], rooms[department, AREA_BEFORE] = view, before
                rooms[department, BAY_START], rooms[department, BAY_END] = start, end
                rooms[department, BAY_AREA] = area
                state.x[department], state.y[department] = on_floor(bays, view, across, along)
                state.floor_of[department] = non_negative(floor)
                positions.measure_to_elevators(tables, state, department)
            before += bays.area[department]
        first, start, placed_area = last + 1, end + bays.aisle, placed_area + area
    excess = end / far_wall(bays, view) - 1
    overflows = excess > _OVERFLOW_ROUNDING
    state.trial_overflow[side] = LEAST_VIOLATION + _OVERFLOW * excess if overflows else 0.0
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
