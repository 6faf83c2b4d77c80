"""The moves on a layout in bays, as edits of the order of one floor or two.

A run is consecutive positions of an order, and may have breaks in it. An edit writes a trial order,
and leaves out any bay that it empties.
"""

from typing import NamedTuple

from flpcompare.moves.bays.state import AREA_BEFORE, BAY_AREA, BayState
from flpcompare.solving.bays.orders import BREAK
from flpcompare.solving.compiled import inner, subroutine

NOTHING, EXCHANGE, SPLIT, MIRROR, FLIP, REDEAL = range(6)
REVERSED, AS_BAY = 1, 2


class Move(NamedTuple):
    """An edit of the run that has `length` positions from `at`.

    EXCHANGE  it with a later run, or one of another floor. `value` has REVERSED and AS_BAY.
    SPLIT     a bay before it.
    MIRROR    the sequence of its bays. `value` is the floor's new wall mark.
    FLIP      each of its bays, end for end.
    REDEAL    its one or two bays into two, in their order along the wall. Bit i of `value` says
              which bay the department at position `at` + i takes.
    """

    edit: int
    floor: int
    at: int
    length: int
    other_floor: int
    other_at: int
    other_length: int
    value: int


@inner
def edit_of(edit: int, floor: int, at: int, end: int, value: int) -> Move:
    """A move that needs only one run."""
    return Move(edit, floor, at, end - at, floor, end, 0, value)


@inner
def no_move() -> Move:
    """For a draw that gave no possible move."""
    return edit_of(NOTHING, 0, 0, 0, 0)


@inner
def exchange_of(
    floor: int, at: int, length: int, other_floor: int, other_at: int, other_length: int, value: int
) -> Move:
    """The exchange of two runs in either order, or no move if they overlap."""
    if floor != other_floor or at + length <= other_at:
        return Move(EXCHANGE, floor, at, length, other_floor, other_at, other_length, value)
    if other_at + other_length <= at:
        return Move(EXCHANGE, floor, other_at, other_length, floor, at, length, value)
    return no_move()


@inner
def bay_around(state: BayState, floor: int, position: int) -> tuple[int, int]:
    """The first position of a department's bay, and the one after its last."""
    first, end = position, position + 1
    while state.order[floor, first - 1] >= 0:
        first -= 1
    while end < state.filled[floor] and state.order[floor, end] >= 0:
        end += 1
    return first, end


@inner
def share_along(state: BayState, department: int) -> float:
    """How far along its bay a department is, from 0 to 1."""
    middle = state.room[department, AREA_BEFORE] + state.bays.area[department] / 2
    return float(middle / state.room[department, BAY_AREA])


@subroutine
def write_trial(state: BayState, move: Move, side: int) -> None:
    """Write the new order of the move's floor, or for side 1, of its other floor."""
    floor, at, end = move.floor, move.at, move.at + move.length
    coming_floor, coming_at, coming = move.other_floor, move.other_at, move.other_length
    if side:
        floor, at, end = move.other_floor, move.other_at, move.other_at + move.other_length
        coming_floor, coming_at, coming = move.floor, move.at, move.length
    state.trial[side, 0] = move.value if move.edit == MIRROR else state.order[floor, 0]
    state.trial_filled[side] = 1
    _copy(state, side, floor, 1, at, 0)
    if move.edit == EXCHANGE:
        _copy(state, side, coming_floor, coming_at, coming_at + coming, move.value)
        if floor == coming_floor:
            _copy(state, side, floor, end, coming_at, 0)
            _copy(state, side, floor, at, end, move.value)
            end = coming_at + coming
    elif move.edit == SPLIT:
        _append(state, side, BREAK)
    elif move.edit == REDEAL:
        _redeal(state, floor, at, end, move.value)
    else:
        _turn_bays(state, floor, at, end, move.edit == FLIP)
    _copy(state, side, floor, end, state.filled[floor], 0)
    state.trial_filled[side] -= state.trial[side, state.trial_filled[side] - 1] == BREAK


@inner
def _append(state: BayState, side: int, item: int) -> None:
    filled = state.trial_filled[side]
    state.trial[side, filled] = item
    state.trial_filled[side] = filled + (item >= 0 or state.trial[side, filled - 1] >= 0)


@subroutine
def _copy(state: BayState, side: int, floor: int, at: int, end: int, manner: int) -> None:
    is_bay = manner & AS_BAY and at < end
    if is_bay:
        _append(state, side, BREAK)
    for position in range(at, end):
        _append(
            state,
            side,
            state.order[floor, at + end - 1 - position if manner & REVERSED else position],
        )
    if is_bay:
        _append(state, side, BREAK)


@inner
def _turn_bays(state: BayState, floor: int, at: int, end: int, is_flip: bool) -> None:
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
