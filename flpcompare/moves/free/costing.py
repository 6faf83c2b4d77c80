"""The change in cost of a move on slicing trees."""

from flpcompare.moves.free.edits import EXCHANGE, NOTHING, Move, is_margin, write_trial
from flpcompare.moves.free.state import FLOOR, FreeState, place_trial
from flpcompare.moves.free.walls import changes_at_walls, keep_walls
from flpcompare.moves.positions import HORIZONTAL, VIOLATION, Delta, measure_to_elevators, not_made
from flpcompare.moves.room_costs import (
    changes_of_moved,
    cost_all_pairs,
    cost_pairs,
    exchange_floors,
)
from flpcompare.solving.compiled import inner, kernel, subroutine
from flpcompare.solving.tables import Tables


@inner
def try_move(tables: Tables, state: FreeState, move: Move, largest_vertical: float) -> Delta:
    """Make a move, unless it overfills a floor, or adds more vertical cost than this."""
    if move.edit == NOTHING:
        return not_made()
    vertical, sides, moved = 0.0, 1 if move.floor == move.other_floor else 2, 0
    if sides == 2:
        fits, vertical = _between_floors(tables, state, move)
        if not fits or vertical > largest_vertical:
            return not_made()
    for side in range(sides):
        write_trial(state, move, side)
        if state.trial_filled[side] > state.order.shape[1]:
            return not_made()
    for side in range(sides):
        moved = place_trial(tables, state, side, move.other_floor if side else move.floor, moved)
    horizontal, violation = changes_of_moved(tables, state, moved, 0.0)
    if len(state.wall_costs):
        penalties, broken = changes_at_walls(state, moved)
        horizontal, violation = horizontal + penalties, violation + broken
    return Delta(True, horizontal, vertical, violation, moved)


@subroutine
def _between_floors(tables: Tables, state: FreeState, move: Move) -> tuple[bool, float]:
    count = 0
    for side in range(2 if move.edit == EXCHANGE else 1):
        floor, root = (move.other_floor, move.other_node) if side else (move.floor, move.node)
        for position in range(state.begin[floor, root], root + 1):
            if state.order[floor, position] >= 0:
                state.moved[count], count = state.order[floor, position], count + 1
    return exchange_floors(tables, state, count, move.floor, move.other_floor)


@inner
def commit(tables: Tables, state: FreeState, move: Move, moved: int) -> None:
    """Keep the move that was tried. The caller adds its deltas to the cost."""
    for side in range(1 if move.floor == move.other_floor else 2):
        _keep_trial(tables, state, side, move.other_floor if side else move.floor)
    for entry in range(moved):
        cost_pairs(tables, state, state.moved[entry])
        keep_walls(state, state.moved[entry])


@kernel
def rebuild(tables: Tables, state: FreeState) -> None:
    """Compute the rooms and the cost of the order that the state has."""
    for department in range(tables.movable):
        state.room[department, FLOOR] = -1
    for department in range(tables.movable, len(tables.size)):
        measure_to_elevators(tables, state, department)
    for floor in range(len(state.filled)):
        state.trial_filled[0] = state.filled[floor]
        for position in range(state.filled[floor]):
            state.trial[0, position] = state.order[floor, position]
        place_trial(tables, state, 0, floor, 0)
        _keep_trial(tables, state, 0, floor)
    cost_all_pairs(tables, state, 0.0)
    for department in range(len(tables.size)):
        keep_walls(state, department)
    for rule in range(len(state.wall_costs)):  # a search counts penalties as horizontal cost
        state.cost[HORIZONTAL] += state.wall_costs[rule, 0]
        state.cost[VIOLATION] += state.wall_costs[rule, 1]


@inner
def _keep_trial(tables: Tables, state: FreeState, side: int, floor: int) -> None:
    state.filled[floor], state.load[floor] = state.trial_filled[side], 0
    for position in range(state.filled[floor]):
        token = state.order[floor, position] = state.trial[side, position]
        if token >= 0:
            state.position[token] = state.begin[floor, position] = position
            state.load[floor] += tables.size[token]
        else:
            begin = state.begin[floor, position - 1]
            state.begin[floor, position] = (
                begin if is_margin(token) else state.begin[floor, begin - 1]
            )
