"""A curve layout as arrays, with the one move that changes it, and that move's cost.

Every move exchanges two runs of departments, on one floor or two. Either run may be empty, so
swaps, insertions, block moves and reversals are all one operation. A move is tried in place, and
then committed or undone. Only the pairs of departments that moved are costed again.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.curve.placements import centroid
from flpcompare.search.moves.positions import (
    HORIZONTAL,
    VERTICAL,
    VIOLATION,
    Delta,
    add_routing,
    change_floor,
    measure_to_elevators,
    not_made,
    pair_distance,
    remember_position,
    restore_position,
)
from flpcompare.search.moves.routing import Routing, new_routing
from flpcompare.search.tables import Floats, Indices, Ints, Orders, Tables


class CurveState(NamedTuple):
    """A layout with its centroids and costs, and what is needed to undo a move."""

    order: Indices  # [floor, position]
    filled: Ints  # by floor: how many departments
    load: Ints
    floor_of: Ints  # by department, as are the next five
    position: Ints
    start: Ints
    x: Floats
    y: Floats
    to_elevator: Floats  # [department, elevator]
    pair_cost: Floats  # horizontal, with the penalty for a broken rule
    routing: Routing
    cost: Floats  # its VIOLATION is only that of capacities, since pairs' costs have penalties
    # The move being tried:
    trial: Indices  # [side, position]: the new order of the span that changes on each floor
    moved: Indices
    share: Floats
    old_floor: Ints
    old_start: Ints
    old_place: Floats


def new_state(tables: Tables) -> CurveState:
    """The arrays for an instance. `load_layout` fills them."""
    departments, floors, elevators = len(tables.size), len(tables.capacity), len(tables.elevator_x)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return CurveState(
        order=np.zeros((floors, departments), dtype=np.uint32),
        filled=whole(floors),
        load=whole(floors),
        floor_of=tables.pin.copy(),
        position=whole(departments),
        start=whole(departments),
        x=tables.fixed_x.copy(),
        y=tables.fixed_y.copy(),
        to_elevator=np.zeros((departments, elevators)),
        pair_cost=np.zeros(len(tables.pairs.first)),
        routing=new_routing(tables),
        cost=np.zeros(3),
        trial=np.zeros((2, departments), dtype=np.uint32),
        moved=np.zeros(departments, dtype=np.uint32),
        share=np.ones(departments),
        old_floor=whole(departments),
        old_start=whole(departments),
        old_place=np.zeros((departments, 2 + elevators)),
    )


def load_layout(tables: Tables, state: CurveState, orders: Orders) -> None:
    """Make the state hold this layout, and compute its cost."""
    for floor, order in enumerate(orders):
        state.order[floor, : len(order)] = order
        state.filled[floor] = len(order)
    rebuild(tables, state)


@kernel
def rebuild(tables: Tables, state: CurveState) -> None:
    """Compute the centroids and the cost of the order that the state has."""
    for floor in range(len(state.filled)):
        state.load[floor] = 0
        for position in range(state.filled[floor]):
            department = state.order[floor, position]
            state.position[department] = position
            place(tables, state, department, floor, state.load[floor])
            state.load[floor] += tables.size[department]
    for department in range(tables.movable, len(tables.size)):
        measure_to_elevators(tables, state, department)
    pairs = tables.pairs
    state.cost[HORIZONTAL] = state.cost[VERTICAL] = state.cost[VIOLATION] = 0.0
    for pair in range(len(pairs.first)):
        one, other = pairs.first[pair], pairs.second[pair]
        state.pair_cost[pair] = cost_of_pair(
            tables, state, one, other, pairs.horizontal[pair], pairs.apart[pair]
        )
        state.cost[HORIZONTAL] += state.pair_cost[pair]
        floors_apart = abs(state.floor_of[one] - state.floor_of[other])
        state.cost[VERTICAL] += pairs.vertical[pair] * floors_apart
    add_routing(tables, state)


@inner
def place(tables: Tables, state: CurveState, department: int, floor: int, start: int) -> None:
    """Put a department at a slot of a floor, and compute its centroid."""
    state.floor_of[department], state.start[department] = floor, start
    state.x[department], state.y[department] = centroid(tables, department, floor, start)
    measure_to_elevators(tables, state, department)


@inner
def cost_of_pair(
    tables: Tables, state: CurveState, one: int, other: int, weight: float, apart: float
) -> float:
    """A pair's horizontal cost, plus a penalty if it breaks its rule.

    With the penalty a layout costs more than any valid one. It falls as the pair moves apart.
    """
    distance = pair_distance(tables, state, one, other)
    if distance < apart and state.floor_of[one] == state.floor_of[other]:
        return weight * distance + tables.cost_limit * (3 - distance / apart)
    return weight * distance


class Move(NamedTuple):
    """Exchange two runs. On one floor, the first comes before the second."""

    floor: int
    at: int
    length: int
    other_floor: int
    other_at: int
    other_length: int
    reverse: bool


@inner
def start_at(state: CurveState, floor: int, position: int) -> int:
    """The slot at which a position begins; past the last one, the first spare slot."""
    if position == state.filled[floor]:
        return int(state.load[floor])
    return int(state.start[state.order[floor, position]])


@inner
def run_size(state: CurveState, floor: int, at: int, run_length: int) -> int:
    """The slots that a run of consecutive departments takes."""
    return start_at(state, floor, at + run_length) - start_at(state, floor, at)


@inner
def _fits(tables: Tables, state: CurveState, move: Move) -> bool:
    """Whether a move between two floors keeps to their capacities and the allowed floors."""
    gain = run_size(state, move.other_floor, move.other_at, move.other_length)
    gain -= run_size(state, move.floor, move.at, move.length)
    if state.load[move.floor] + gain > tables.capacity[move.floor]:
        return False
    if state.load[move.other_floor] - gain > tables.capacity[move.other_floor]:
        return False
    for entry in range(move.length + move.other_length):
        target = move.other_floor if entry < move.length else move.floor
        if not tables.allowed[_member(state, move, entry), target]:
            return False
    return True


@inner
def _vertical_delta(tables: Tables, state: CurveState, move: Move) -> float:
    """The change in vertical cost of a move between two floors. It changes nothing."""
    delta = 0.0
    members, both = move.length + move.other_length, move.floor + move.other_floor
    for entry in range(members):
        department = _member(state, move, entry)
        delta += change_floor(tables, state, department, both - state.floor_of[department])
    for entry in range(members):
        department = _member(state, move, entry)
        state.floor_of[department] = both - state.floor_of[department]
    return delta


@inner
def try_move(tables: Tables, state: CurveState, move: Move, largest_vertical: float) -> Delta:
    """Make a move, unless it is empty, does not fit, or adds more vertical cost than this."""
    vertical = 0.0
    if move.length + move.other_length == 0:
        return not_made()
    if move.floor != move.other_floor:
        if not _fits(tables, state, move):
            return not_made()
        vertical = _vertical_delta(tables, state, move)
        if vertical > largest_vertical:
            return not_made()
    moved, horizontal = _shift(tables, state, move)
    return Delta(True, horizontal, vertical, 0.0, moved)


@inner
def _shift(tables: Tables, state: CurveState, move: Move) -> tuple[int, float]:
    """Move the departments. Returns how many moved, and the change in horizontal cost."""
    moved = 0
    first_slot = start_at(state, move.floor, move.at)
    other_first_slot = start_at(state, move.other_floor, move.other_at)
    for side in range(1 if move.floor == move.other_floor else 2):
        floor, at, end = _write_trial(state, move, side)
        start = other_first_slot if side else first_slot
        for position in range(at, end):
            department = state.trial[side, position]
            if state.start[department] != start or state.floor_of[department] != floor:
                remember_position(state, moved, department)
                state.old_start[moved] = state.start[department]
                place(tables, state, department, floor, start)
                moved += 1
            start += tables.size[department]
    links, delta = tables.links, 0.0
    for entry in range(moved):
        department = state.moved[entry]
        for link in range(links.start[department], links.start[department + 1]):
            other = links.other[link]
            cost = cost_of_pair(
                tables, state, department, other, links.horizontal[link], links.apart[link]
            )
            delta += state.share[other] * (cost - state.pair_cost[links.pair[link]])
    return moved, delta


@inner
def commit(tables: Tables, state: CurveState, move: Move, moved: int) -> None:
    """Keep the move that was tried. The caller adds its deltas to the cost."""
    for side in range(1 if move.floor == move.other_floor else 2):
        floor, at, end = _changed_span(state, move, side)
        for position in range(at, end):
            state.order[floor, position] = state.trial[side, position]
            state.position[state.trial[side, position]] = position
        if move.floor != move.other_floor:
            state.filled[floor] = end
    links = tables.links
    for entry in range(moved):
        department = state.moved[entry]
        state.share[department] = 1.0
        state.load[state.old_floor[entry]] -= tables.size[department]
        state.load[state.floor_of[department]] += tables.size[department]
        for link in range(links.start[department], links.start[department + 1]):
            state.pair_cost[links.pair[link]] = cost_of_pair(
                tables,
                state,
                department,
                links.other[link],
                links.horizontal[link],
                links.apart[link],
            )


@inner
def undo(tables: Tables, state: CurveState, moved: int) -> None:
    """Take back the move that was tried."""
    for entry in range(moved):
        restore_position(state, entry)
        state.start[state.moved[entry]] = state.old_start[entry]


@inner
def _member(state: CurveState, move: Move, entry: int) -> int:
    """The departments of both runs, one after the other."""
    if entry < move.length:
        return int(state.order[move.floor, move.at + entry])
    return int(state.order[move.other_floor, move.other_at + entry - move.length])


@inner
def _changed_span(state: CurveState, move: Move, side: int) -> tuple[int, int, int]:
    """The floor of one side of a move, and the positions that it rewrites there."""
    if move.floor == move.other_floor:
        return move.floor, move.at, move.other_at + move.other_length
    gain = move.other_length - move.length
    if side:
        return move.other_floor, move.other_at, state.filled[move.other_floor] - gain
    return move.floor, move.at, state.filled[move.floor] + gain


@inner
def _write_trial(state: CurveState, move: Move, side: int) -> tuple[int, int, int]:
    """Write one side's new order into `trial`, and return its span."""
    floor, at, end = _changed_span(state, move, side)
    leaving, first, coming = move.length, move.length, move.other_length
    if side:
        leaving, first, coming = move.other_length, 0, move.length
    for step in range(coming):
        entry = first + (coming - 1 - step if move.reverse else step)
        state.trial[side, at + step] = _member(state, move, entry)
    returning = move.length if move.floor == move.other_floor else 0
    for position in range(at + coming, end - returning):
        state.trial[side, position] = state.order[floor, position - coming + leaving]
    for step in range(returning):
        entry = returning - 1 - step if move.reverse else step
        state.trial[side, end - returning + step] = state.order[floor, at + entry]
    return floor, at, end
