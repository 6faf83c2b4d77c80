"""The change in cost of a move in bays. Only the pairs of the rooms that change are costed."""

from flpcompare.moves.bays.edits import NOTHING, Move, write_trial
from flpcompare.moves.bays.state import VIEW, BayState, place_trial
from flpcompare.moves.positions import (
    Delta,
    measure_to_elevators,
    not_made,
)
from flpcompare.moves.room_costs import (
    changes_of_moved,
    cost_all_pairs,
    cost_pairs,
    exchange_floors,
)
from flpcompare.solving.compiled import inner, kernel, subroutine
from flpcompare.solving.tables import Tables


@inner
def try_move(tables: Tables, state: BayState, move: Move, largest_vertical: float) -> Delta:
    """Make a move, unless it overfills a floor, or adds more vertical cost than this."""
    if move.edit == NOTHING:
        return not_made()
    vertical = 0.0
    if move.floor != move.other_floor:
        fits, vertical = _between_floors(tables, state, move)
        if not fits or vertical > largest_vertical:
            return not_made()
    moved, violation = 0, 0.0
    for side in range(1 if move.floor == move.other_floor else 2):
        write_trial(state, move, side)
        floor = move.other_floor if side else move.floor
        moved = place_trial(tables, state, side, floor, moved)
        violation += state.trial_overflow[side] - state.overflow[floor]
    horizontal, violation = changes_of_moved(tables, state, moved, violation)
    return Delta(True, horizontal, vertical, violation, moved)


@subroutine
def _between_floors(tables: Tables, state: BayState, move: Move) -> tuple[bool, float]:
    """Whether an exchange keeps to the floors' slots and rules, and its change in vertical cost."""
    count = 0
    for entry in range(move.length + move.other_length):
        source = move.floor if entry < move.length else move.other_floor
        position = move.at + entry if entry < move.length else move.other_at + entry - move.length
        if state.order[source, position] >= 0:
            state.moved[count], count = state.order[source, position], count + 1
    return exchange_floors(tables, state, count, move.floor, move.other_floor)


@inner
def commit(tables: Tables, state: BayState, move: Move, moved: int) -> None:
    """Keep the move that was tried. The caller adds its deltas to the cost."""
    for side in range(1 if move.floor == move.other_floor else 2):
        _keep_trial(tables, state, side, move.other_floor if side else move.floor)
    for entry in range(moved):
        cost_pairs(tables, state, state.moved[entry])


@kernel
def rebuild(tables: Tables, state: BayState) -> None:
    """Compute the rooms and the cost of the order that the state has."""
    for department in range(tables.movable):
        state.room[department, VIEW] = -1
    for department in range(tables.movable, len(tables.size)):
        measure_to_elevators(tables, state, department)
    violation = 0.0
    for floor in range(len(state.filled)):
        state.trial_filled[0] = state.filled[floor]
        for position in range(state.filled[floor]):
            state.trial[0, position] = state.order[floor, position]
        place_trial(tables, state, 0, floor, 0)
        _keep_trial(tables, state, 0, floor)
        violation += state.overflow[floor]
    cost_all_pairs(tables, state, violation)


@inner
def _keep_trial(tables: Tables, state: BayState, side: int, floor: int) -> None:
    state.filled[floor], state.load[floor] = state.trial_filled[side], 0
    state.overflow[floor] = state.trial_overflow[side]
    for position in range(state.filled[floor]):
        item = state.order[floor, position] = state.trial[side, position]
        if item >= 0:
            state.position[item] = position
            state.load[floor] += tables.size[item]
