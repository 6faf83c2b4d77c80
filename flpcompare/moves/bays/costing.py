"""The change in cost of a move in bays. Only the pairs of the rooms that change are costed."""

from flpcompare.moves.bays.edits import NOTHING, Move, write_trial
from flpcompare.moves.bays.state import BROKEN, VIEW, BayState, place_trial, rule_violation
from flpcompare.moves.positions import (
    HORIZONTAL,
    VERTICAL,
    VIOLATION,
    Delta,
    change_floor,
    measure_to_elevators,
    not_made,
    pair_distance,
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
    moved, horizontal, violation = 0, 0.0, 0.0
    for side in range(1 if move.floor == move.other_floor else 2):
        write_trial(state, move, side)
        floor = move.other_floor if side else move.floor
        moved = place_trial(tables, state, side, floor, moved)
        violation += state.trial_overflow[side] - state.overflow[floor]
    links = tables.links
    for entry in range(moved):
        department = state.moved[entry]
        violation += state.room[department, BROKEN] - state.old_place[entry, BROKEN]
        for link in range(links.start[department], links.start[department + 1]):
            other, pair = links.other[link], links.pair[link]
            cost = links.horizontal[link] * pair_distance(tables, state, department, other)
            horizontal += state.share[other] * (cost - state.pair_cost[pair])
            if links.apart[link]:
                broken = rule_violation(tables, state, department, other, links.apart[link])
                violation += state.share[other] * (broken - state.pair_violation[pair])
    return Delta(True, horizontal, vertical, violation, moved)


@subroutine
def _between_floors(tables: Tables, state: BayState, move: Move) -> tuple[bool, float]:
    """Whether an exchange keeps to the floors' slots and rules, and its change in vertical cost."""
    both = move.floor + move.other_floor
    count, gain, is_allowed = 0, 0, True
    for entry in range(move.length + move.other_length):
        source = move.floor if entry < move.length else move.other_floor
        position = move.at + entry if entry < move.length else move.other_at + entry - move.length
        department = state.order[source, position]
        if department >= 0:
            state.moved[count], count = department, count + 1
            gain += tables.size[department] * (-1 if entry < move.length else 1)
            is_allowed &= tables.allowed[department, both - source]
    room = tables.capacity[move.floor] - state.load[move.floor]
    other_room = tables.capacity[move.other_floor] - state.load[move.other_floor]
    if not is_allowed or not -other_room <= gain <= room:
        return False, 0.0
    delta = 0.0
    for entry in range(count):
        member = state.moved[entry]
        delta += change_floor(tables, state, member, both - state.floor_of[member])
    for entry in range(count):
        state.floor_of[state.moved[entry]] = both - state.floor_of[state.moved[entry]]
    return True, delta


@inner
def commit(tables: Tables, state: BayState, move: Move, moved: int) -> None:
    """Keep the move that was tried. The caller adds its deltas to the cost."""
    for side in range(1 if move.floor == move.other_floor else 2):
        _keep_trial(tables, state, side, move.other_floor if side else move.floor)
    for entry in range(moved):
        _cost_pairs(tables, state, state.moved[entry])


@kernel
def rebuild(tables: Tables, state: BayState) -> None:
    """Compute the rooms and the cost of the order that the state has."""
    for department in range(len(tables.size)):
        state.room[department, VIEW] = -1
        measure_to_elevators(tables, state, department)
    horizontal = vertical = violation = 0.0
    for floor in range(len(state.filled)):
        state.trial_filled[0] = state.filled[floor]
        for position in range(state.filled[floor]):
            state.trial[0, position] = state.order[floor, position]
        place_trial(tables, state, 0, floor, 0)
        _keep_trial(tables, state, 0, floor)
        violation += state.overflow[floor]
    for department in range(len(tables.size)):
        _cost_pairs(tables, state, department)
        violation += state.room[department, BROKEN]
    pairs = tables.pairs
    for pair in range(len(pairs.first)):
        floors_apart = abs(state.floor_of[pairs.first[pair]] - state.floor_of[pairs.second[pair]])
        vertical += pairs.vertical[pair] * floors_apart
        horizontal += state.pair_cost[pair]
        violation += state.pair_violation[pair]
    state.cost[HORIZONTAL], state.cost[VERTICAL] = horizontal, vertical
    state.cost[VIOLATION] = violation


@inner
def _keep_trial(tables: Tables, state: BayState, side: int, floor: int) -> None:
    state.filled[floor], state.load[floor] = state.trial_filled[side], 0
    state.overflow[floor] = state.trial_overflow[side]
    for position in range(state.filled[floor]):
        item = state.order[floor, position] = state.trial[side, position]
        if item >= 0:
            state.position[item] = position
            state.load[floor] += tables.size[item]


@inner
def _cost_pairs(tables: Tables, state: BayState, department: int) -> None:
    links, state.share[department] = tables.links, 1.0
    for link in range(links.start[department], links.start[department + 1]):
        other, pair = links.other[link], links.pair[link]
        state.pair_cost[pair] = links.horizontal[link] * pair_distance(
            tables, state, department, other
        )
        if links.apart[link]:
            state.pair_violation[pair] = rule_violation(
                tables, state, department, other, links.apart[link]
            )
