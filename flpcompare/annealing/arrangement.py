"""A layout in arrays, and the change in cost of a move on it.

Every move exchanges two runs of departments, on one floor or two. Either run may be empty, so
swaps, insertions, block moves and reversals are all one operation. A move is tried in place, and
then committed or undone. Only the pairs of departments that moved are costed again.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.compiled import centroid, inner, kernel, leg, length
from flpcompare.solving.tables import Floats, Indices, Ints, Orders, Tables

HORIZONTAL, VERTICAL = range(2)


class Arrangement(NamedTuple):
    order: Indices  # [floor, position]
    filled: Ints  # by floor: how many departments
    load: Ints
    floor_of: Ints  # by department, as are the next five
    position: Ints
    start: Ints
    x: Floats
    y: Floats
    legs: Floats  # [department, elevator]
    pair_cost: Floats  # horizontal only
    cost: Floats  # by HORIZONTAL and VERTICAL
    # The move being tried:
    trial: Indices  # [side, position]: the new order of the stretch that changes on each floor
    moved: Indices
    share: Floats  # 0.5 for a department that moved, whose pairs are met from both ends; else 1
    old_floor: Ints
    old_start: Ints
    old_place: Floats  # [entry]: x, y, and the legs


class Move(NamedTuple):
    """Exchange two runs. On one floor, the first comes before the second."""

    floor: int
    at: int
    length: int
    other_floor: int
    other_at: int
    other_length: int
    reverse: bool


def new_arrangement(tables: Tables) -> Arrangement:
    departments, floors, elevators = len(tables.size), len(tables.capacity), len(tables.elevator_x)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return Arrangement(
        order=np.zeros((floors, departments), dtype=np.uint32),
        filled=whole(floors),
        load=whole(floors),
        floor_of=tables.pin.copy(),
        position=whole(departments),
        start=whole(departments),
        x=tables.fixed_x.copy(),
        y=tables.fixed_y.copy(),
        legs=np.zeros((departments, elevators)),
        pair_cost=np.zeros(len(tables.pairs.first)),
        cost=np.zeros(2),
        trial=np.zeros((2, departments), dtype=np.uint32),
        moved=np.zeros(departments, dtype=np.uint32),
        share=np.ones(departments),
        old_floor=whole(departments),
        old_start=whole(departments),
        old_place=np.zeros((departments, 2 + elevators)),
    )


def arrange(tables: Tables, state: Arrangement, orders: Orders) -> None:
    """Take on a layout, and cost it afresh."""
    for floor, order in enumerate(orders):
        state.order[floor, : len(order)] = order
        state.filled[floor] = len(order)
    _rebuild(tables, state)


def orders_in(order: Indices, count: Ints) -> Orders:
    return [row[:filled] for row, filled in zip(order.tolist(), count.tolist(), strict=True)]


def floor_costs(tables: Tables, state: Arrangement) -> Floats:
    """The horizontal cost of each floor, with its legs to the one elevator."""
    first, second, price = tables.pairs.first, tables.pairs.second, tables.pairs.horizontal
    apart = state.floor_of[first] != state.floor_of[second]
    first_pays = np.where(apart, price * state.legs[first, 0], state.pair_cost)
    second_pays = np.where(apart, price * state.legs[second, 0], 0.0)
    floors = state.floor_of[np.concatenate([first, second])]
    paid = np.bincount(floors, np.concatenate([first_pays, second_pays]), len(state.filled))
    return paid.astype(np.float64)


@kernel
def _rebuild(tables: Tables, state: Arrangement) -> None:
    for floor in range(len(state.filled)):
        state.load[floor] = 0
        for position in range(state.filled[floor]):
            department = state.order[floor, position]
            state.position[department] = position
            _place(tables, state, department, floor, state.load[floor])
            state.load[floor] += tables.size[department]
    for department in range(tables.movable, len(tables.size)):
        _measure_legs(tables, state, department)
    pairs = tables.pairs
    state.cost[HORIZONTAL] = state.cost[VERTICAL] = 0.0
    for pair in range(len(pairs.first)):
        one, other = pairs.first[pair], pairs.second[pair]
        state.pair_cost[pair] = pairs.horizontal[pair] * _walk(tables, state, one, other)
        state.cost[HORIZONTAL] += state.pair_cost[pair]
        floors_apart = abs(state.floor_of[one] - state.floor_of[other])
        state.cost[VERTICAL] += pairs.vertical[pair] * floors_apart


@inner
def start_at(state: Arrangement, floor: int, position: int) -> int:
    """The slot at which a position begins; past the last one, the first spare slot."""
    if position == state.filled[floor]:
        return int(state.load[floor])
    return int(state.start[state.order[floor, position]])


@inner
def run_size(state: Arrangement, floor: int, at: int, run_length: int) -> int:
    return start_at(state, floor, at + run_length) - start_at(state, floor, at)


@inner
def fits(tables: Tables, state: Arrangement, move: Move) -> bool:
    """Whether a move between two floors keeps to their capacities and pins."""
    gain = run_size(state, move.other_floor, move.other_at, move.other_length)
    gain -= run_size(state, move.floor, move.at, move.length)
    if state.load[move.floor] + gain > tables.capacity[move.floor]:
        return False
    if state.load[move.other_floor] - gain > tables.capacity[move.other_floor]:
        return False
    for entry in range(move.length + move.other_length):
        if tables.pin[_crosser(state, move, entry)] != UNPINNED:
            return False
    return True


@inner
def vertical_rise(tables: Tables, state: Arrangement, move: Move) -> float:
    """The change in vertical cost of a move between two floors. It changes nothing."""
    links, rise = tables.links, 0.0
    crossers, both = move.length + move.other_length, move.floor + move.other_floor
    for entry in range(crossers):
        department = _crosser(state, move, entry)
        source = state.floor_of[department]
        for link in range(links.start[department], links.start[department + 1]):
            floor = state.floor_of[links.other[link]]
            rise += links.vertical[link] * (abs(both - source - floor) - abs(source - floor))
        state.floor_of[department] = both - source
    for entry in range(crossers):
        department = _crosser(state, move, entry)
        state.floor_of[department] = both - state.floor_of[department]
    return rise


@inner
def try_move(tables: Tables, state: Arrangement, move: Move) -> tuple[int, float]:
    """Move the departments. Returns how many moved, and the change in horizontal cost."""
    moved = 0
    first_slot = start_at(state, move.floor, move.at)
    other_first_slot = start_at(state, move.other_floor, move.other_at)
    for side in range(1 if move.floor == move.other_floor else 2):
        floor, at, end = _draft(state, move, side)
        start = other_first_slot if side else first_slot
        for position in range(at, end):
            department = state.trial[side, position]
            if state.start[department] != start or state.floor_of[department] != floor:
                _remember(state, moved, department)
                _place(tables, state, department, floor, start)
                moved += 1
            start += tables.size[department]
    links, rise = tables.links, 0.0
    for entry in range(moved):
        department = state.moved[entry]
        for link in range(links.start[department], links.start[department + 1]):
            other = links.other[link]
            cost = links.horizontal[link] * _walk(tables, state, department, other)
            rise += state.share[other] * (cost - state.pair_cost[links.pair[link]])
    return moved, rise


@inner
def commit(tables: Tables, state: Arrangement, move: Move, moved: int) -> None:
    """Keep the move that was tried. The caller adds its rises to the cost."""
    for side in range(1 if move.floor == move.other_floor else 2):
        floor, at, end = _stretch(state, move, side)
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
            walk = _walk(tables, state, department, links.other[link])
            state.pair_cost[links.pair[link]] = links.horizontal[link] * walk


@inner
def undo(state: Arrangement, moved: int) -> None:
    for entry in range(moved):
        department = state.moved[entry]
        state.share[department] = 1.0
        state.floor_of[department] = state.old_floor[entry]
        state.start[department] = state.old_start[entry]
        state.x[department] = state.old_place[entry, 0]
        state.y[department] = state.old_place[entry, 1]
        for elevator in range(state.legs.shape[1]):
            state.legs[department, elevator] = state.old_place[entry, 2 + elevator]


@inner
def _remember(state: Arrangement, entry: int, department: int) -> None:
    state.moved[entry] = department
    state.share[department] = 0.5
    state.old_floor[entry] = state.floor_of[department]
    state.old_start[entry] = state.start[department]
    state.old_place[entry, 0] = state.x[department]
    state.old_place[entry, 1] = state.y[department]
    for elevator in range(state.legs.shape[1]):
        state.old_place[entry, 2 + elevator] = state.legs[department, elevator]


@inner
def _crosser(state: Arrangement, move: Move, entry: int) -> int:
    """The departments of both runs, one after the other."""
    if entry < move.length:
        return int(state.order[move.floor, move.at + entry])
    return int(state.order[move.other_floor, move.other_at + entry - move.length])


@inner
def _stretch(state: Arrangement, move: Move, side: int) -> tuple[int, int, int]:
    """The floor of one side of a move, and the positions that it rewrites there."""
    if move.floor == move.other_floor:
        return move.floor, move.at, move.other_at + move.other_length
    gain = move.other_length - move.length
    if side:
        return move.other_floor, move.other_at, state.filled[move.other_floor] - gain
    return move.floor, move.at, state.filled[move.floor] + gain


@inner
def _draft(state: Arrangement, move: Move, side: int) -> tuple[int, int, int]:
    """Write one side's new order into `trial`, and return its stretch."""
    floor, at, end = _stretch(state, move, side)
    leaving, first, coming = move.length, move.length, move.other_length
    if side:
        leaving, first, coming = move.other_length, 0, move.length
    for step in range(coming):
        entry = first + (coming - 1 - step if move.reverse else step)
        state.trial[side, at + step] = _crosser(state, move, entry)
    returning = move.length if move.floor == move.other_floor else 0
    for position in range(at + coming, end - returning):
        state.trial[side, position] = state.order[floor, position - coming + leaving]
    for step in range(returning):
        entry = returning - 1 - step if move.reverse else step
        state.trial[side, end - returning + step] = state.order[floor, at + entry]
    return floor, at, end


@inner
def _place(tables: Tables, state: Arrangement, department: int, floor: int, start: int) -> None:
    state.floor_of[department], state.start[department] = floor, start
    state.x[department], state.y[department] = centroid(tables, department, floor, start)
    _measure_legs(tables, state, department)


@inner
def _measure_legs(tables: Tables, state: Arrangement, department: int) -> None:
    for elevator in range(state.legs.shape[1]):
        walk = leg(tables, elevator, state.x[department], state.y[department])
        state.legs[department, elevator] = walk


@inner
def _walk(tables: Tables, state: Arrangement, one: int, other: int) -> float:
    if state.floor_of[one] == state.floor_of[other]:
        return length(
            tables.euclidean, state.x[one] - state.x[other], state.y[one] - state.y[other]
        )
    shortest = state.legs[one, 0] + state.legs[other, 0]
    for elevator in range(1, state.legs.shape[1]):
        shortest = min(shortest, state.legs[one, elevator] + state.legs[other, elevator])
    return float(shortest)
