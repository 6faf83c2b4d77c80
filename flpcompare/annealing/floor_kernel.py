"""Stage 1, compiled: annealing the assignment to floors on vertical cost.

A floor may be overfilled at a price, which adapts so that the search keeps crossing between
assignments that fit and assignments that do not. With tight floors few single moves fit.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.annealing.cooling import WORK_PER_CALL, Leg, accepts, below, temperature
from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.tables import Floats, Ints, Tables

COST, BEST_COST, PRICE = range(3)

_LARGEST_CLUSTER = 12
_PRICE_PERIOD = 16
_PRICE_RISE, _PRICE_FALL = 1.005, 0.99  # these balance when a third of the assignments fit
_PRICE_SPAN = 1e6


class FloorState(NamedTuple):
    free: Ints  # the departments that are not pinned
    floor_of: Ints
    load: Ints
    best: Ints  # the cheapest assignment seen that fits
    figures: Floats  # by COST, BEST_COST and PRICE
    moved: Ints  # the departments of the move being tried
    came_from: Ints
    base_price: float
    tolerance: float


def new_floor_state(tables: Tables) -> FloorState:
    departments, vertical = len(tables.size), tables.pairs.vertical
    return FloorState(
        free=np.flatnonzero(tables.pin == UNPINNED),
        floor_of=np.zeros(departments, dtype=np.int64),
        load=np.zeros_like(tables.capacity),
        best=np.zeros(departments, dtype=np.int64),
        figures=np.zeros(3),
        moved=np.zeros(departments + 2, dtype=np.int64),
        came_from=np.zeros(departments + 2, dtype=np.int64),
        base_price=float(vertical.sum() / tables.size.sum()),
        tolerance=float(1e-12 * vertical.sum()),
    )


@kernel
def anneal_floors(tables: Tables, state: FloorState, leg: Leg, random: Generator) -> int:
    """Make a leg's moves, or as many as one call may, and return how many."""
    cost, best_cost, price = state.figures[COST], state.figures[BEST_COST], state.figures[PRICE]
    overflow = _overflow(tables, state)
    work_per_department = 4 + len(tables.links.other) // len(tables.size)
    move = work = change = 0
    heat = 0.0
    while move < leg.moves and work < WORK_PER_CALL:
        if move >= change:
            heat, change = temperature(leg, move)
        count, rise = _try_move(tables, state, random)
        new_overflow = _overflow(tables, state)
        if accepts(rise + price * (new_overflow - overflow), heat, random):
            cost, overflow = cost + rise, new_overflow
            if not overflow and cost < best_cost - state.tolerance:
                best_cost = cost
                for department in range(len(state.best)):
                    state.best[department] = state.floor_of[department]
        else:
            _undo(tables, state, count)
        move += 1
        work += 4 + count * work_per_department
        if move % _PRICE_PERIOD == 0:
            price *= _PRICE_RISE if overflow else _PRICE_FALL
            price = min(max(price, state.base_price / _PRICE_SPAN), state.base_price * _PRICE_SPAN)
    state.figures[COST], state.figures[BEST_COST], state.figures[PRICE] = cost, best_cost, price
    return move


@kernel
def sample_floor_moves(tables: Tables, state: FloorState, rises: Floats, random: Generator) -> None:
    """Fill `rises` with the changes in vertical cost of moves that are then undone."""
    for sample in range(len(rises)):
        count, rises[sample] = _try_move(tables, state, random)
        _undo(tables, state, count)


@inner
def _try_move(tables: Tables, state: FloorState, random: Generator) -> tuple[int, float]:
    """Make a random move. Returns how many departments moved, and the change in cost."""
    department = state.free[below(len(state.free), random)]
    source = state.floor_of[department]
    target = below(len(state.load) - 1, random)
    target += target >= source
    kind = random.random()
    if kind < 0.002:
        return _exchange_floors(tables, state, source, target)
    if kind < 0.1:
        return _move_cluster(tables, state, department, target, random)
    if kind < 0.4:
        partner = state.free[below(len(state.free), random)]
        if state.floor_of[partner] != source:
            rise = _shift(tables, state, 0, department, state.floor_of[partner])
            return 2, rise + _shift(tables, state, 1, partner, source)
    return 1, _shift(tables, state, 0, department, target)


@inner
def _exchange_floors(tables: Tables, state: FloorState, one: int, other: int) -> tuple[int, float]:
    count, rise = 0, 0.0
    for department in state.free:
        floor = state.floor_of[department]
        if floor in (one, other):
            rise += _shift(tables, state, count, department, one + other - floor)
            count += 1
    return count, rise


@inner
def _move_cluster(
    tables: Tables, state: FloorState, seed: int, target: int, random: Generator
) -> tuple[int, float]:
    """Move a department with those tied to it by links above a random strength."""
    links, source = tables.links, state.floor_of[seed]
    degree = links.start[seed + 1] - links.start[seed]
    strength = links.vertical[links.start[seed] + below(degree, random)] if degree else 0.0
    largest = 2 + below(_LARGEST_CLUSTER - 1, random)
    count, rise, reached = 1, _shift(tables, state, 0, seed, target), 0
    while reached < count < largest:
        member = state.moved[reached]
        reached += 1
        for link in range(links.start[member], links.start[member + 1]):
            other = links.other[link]
            is_tied = links.vertical[link] >= strength and state.floor_of[other] == source
            if is_tied and tables.pin[other] == UNPINNED and count < largest:
                rise += _shift(tables, state, count, other, target)
                count += 1
    return count, rise


@inner
def _shift(tables: Tables, state: FloorState, entry: int, department: int, target: int) -> float:
    links, source = tables.links, state.floor_of[department]
    rise = 0.0
    for link in range(links.start[department], links.start[department + 1]):
        floor = state.floor_of[links.other[link]]
        rise += links.vertical[link] * (abs(target - floor) - abs(source - floor))
    state.moved[entry], state.came_from[entry] = department, source
    _put(tables, state, department, target)
    return rise


@inner
def _put(tables: Tables, state: FloorState, department: int, floor: int) -> None:
    state.load[state.floor_of[department]] -= tables.size[department]
    state.load[floor] += tables.size[department]
    state.floor_of[department] = floor


@inner
def _undo(tables: Tables, state: FloorState, count: int) -> None:
    for entry in range(count):
        _put(tables, state, state.moved[entry], state.came_from[entry])


@inner
def _overflow(tables: Tables, state: FloorState) -> int:
    total = 0
    for floor in range(len(state.load)):
        total += max(state.load[floor] - tables.capacity[floor], 0)
    return total
