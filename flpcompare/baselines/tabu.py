"""The method `tabu`: robust tabu search, after Taillard (1991), on the shared moves.

Each step makes the best move of a random candidate list, even if it is a worse layout. For a
random tenure, a department may not return to a zone that it has left, unless that gives a new best
layout. When the search stops gaining, it goes on from a shaken copy of its best layout.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.baselines.options import TabuOptions
from flpcompare.runtime.jit.compiler import expect_short_loops
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.moves import positions, space
from flpcompare.search.moves.positions import VIOLATION, WORK_PER_CALL, BestLayout, SearchState
from flpcompare.search.primitives import random_index
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Floats, Ints, Orders, Tables

_STEP, _LAST_GAIN = range(2)
_PRICE_FACTOR = 1.1  # by which the price of a violation rises or falls at each step
_SHAKE = 1.0  # random moves for each department, at most
_RESTART_SHAKE = 20.0
_MOST_WORK = 50 * WORK_PER_CALL  # a candidate list is cut here, so that the clock is read
_MOST_FAILURES = 11  # shakes in a row with no gain, after which the best layout is given up


class _Memory(NamedTuple):
    """Each floor is cut into square zones, about twice as many as it has departments."""

    kinds: int
    tenure: float
    zone_side: float
    free_from: Ints  # [department, floor, column, row]: the step from which it may enter the zone
    zone: Ints  # [department]: the floor, column and row that it is in
    counters: Ints  # by _STEP and _LAST_GAIN
    price: Floats  # one number: the cost of a violation of 1


def search(run: Run, options: TabuOptions, first: Orders) -> None:
    """Search from a layout that fits, until the budget ends."""
    tables, layouts, budget = run.tables, space.space_of(run), BudgetShare(run)
    state, memory = layouts.state, _new_memory(run, options, layouts.usable_kinds)
    layouts.load(first)
    best = positions.new_best_layout(tables, state)
    counters, count = memory.counters, tables.movable

    def make_steps(candidates: float, last_step: Callable[[], float]) -> None:
        while counters[_STEP] < last_step() and not budget.spent():
            limits = math.ceil(candidates), float(last_step()), budget.evaluations_left()
            run.work["evaluations"] += _advance(tables, state, memory, best, *limits, run.random)
            if best.cost[0] < min(run.cost - best.tolerance, tables.cost_limit):
                run.offer(positions.orders_in(best.order, best.filled))

    failures = 0
    for _ in budget.rounds(None):
        before, counters[_LAST_GAIN] = float(best.cost[0]), counters[_STEP]
        make_steps(
            options.candidates * count, lambda: counters[_LAST_GAIN] + options.patience * count
        )
        layouts.load(orders := positions.orders_in(best.order, best.filled))
        run.offer_or_note(orders, space.penalised_cost(tables, state))
        failures = 0 if best.cost[0] < before else failures + 1
        shake = _RESTART_SHAKE if failures >= _MOST_FAILURES else _SHAKE * run.random.random()
        make_steps(1, partial(float, counters[_STEP] + shake * count))  # one candidate is no choice
        if failures >= _MOST_FAILURES:
            best.cost[0] = math.inf


def _new_memory(run: Run, options: TabuOptions, kinds: int) -> _Memory:
    tables, floors = run.tables, run.instance.floors
    sides = np.max([(floor.width, floor.depth) for floor in floors], axis=0) / tables.length_unit
    zone_side = math.sqrt(sides.prod() * len(floors) / min(2 * tables.movable, 2_000))
    columns, rows = (np.minimum(sides / zone_side, 2_000) + 1).astype(int)
    return _Memory(
        kinds=kinds,
        tenure=options.tenure * tables.movable,
        zone_side=zone_side,
        free_from=np.zeros((tables.movable, len(floors), columns, rows), dtype=np.int64),
        zone=np.zeros((tables.movable, 3), dtype=np.int64),
        counters=np.zeros(2, dtype=np.int64),
        price=np.full(1, 0.01 * tables.cost_limit),
    )


@kernel
def _advance(
    tables: Tables,
    state: SearchState,
    memory: _Memory,
    best: BestLayout,
    candidates: int,
    last_step: float,
    most_evaluations: int,
    random: Generator,
) -> int:
    """Make steps until a limit is reached. Returns the evaluations made."""
    expect_short_loops()
    evaluations, work, cost = 0, 0, space.penalised_cost(tables, state)
    counters = memory.counters
    positions.keep_if_best(state, best, cost)
    for department in range(tables.movable):
        _enter_zone(state, memory, department, 0)
    while counters[_STEP] < last_step and evaluations < most_evaluations and work < WORK_PER_CALL:
        chosen, least = space.draw_move(tables, state, 0, random), math.inf
        for _ in range(min(candidates, most_evaluations - evaluations)):
            move = space.draw_move(tables, state, random_index(memory.kinds, random), random)
            delta = space.try_move(tables, state, move, math.inf)
            evaluations += 1
            work += positions.WORK_PER_DRAW + delta.moved * positions.effort_per_department(tables)
            if delta.is_made:
                change = delta.horizontal + delta.vertical + memory.price[0] * delta.violation
                is_new_best = delta.violation <= 0 and cost + change < best.cost[0] - best.tolerance
                if change < least and (is_new_best or not _is_tabu(state, memory, delta.moved)):
                    chosen, least = move, change
                space.undo(tables, state, delta.moved)
            if work > _MOST_WORK:
                break
        counters[_STEP] += 1
        if least < math.inf:
            delta = space.try_move(tables, state, chosen, math.inf)
            cost = space.commit(tables, state, chosen, delta)
            for department in state.moved[: delta.moved]:
                _enter_zone(state, memory, department, int(memory.tenure * (0.5 + random.random())))
            if positions.keep_if_best(state, best, cost):
                counters[_LAST_GAIN] = counters[_STEP]
        price = memory.price[0] * (_PRICE_FACTOR if state.cost[VIOLATION] else 1 / _PRICE_FACTOR)
        memory.price[0] = min(max(price, 1e-6 * tables.cost_limit), 100 * tables.cost_limit)
    return evaluations


@inner
def _zone_of(state: SearchState, memory: _Memory, department: int) -> tuple[int, int, int]:
    _, _, columns, rows = memory.free_from.shape
    column = min(max(int(state.x[department] / memory.zone_side), 0), columns - 1)
    row = min(max(int(state.y[department] / memory.zone_side), 0), rows - 1)
    return int(state.floor_of[department]), column, row


@inner
def _is_tabu(state: SearchState, memory: _Memory, moved: int) -> bool:
    """The move that was tried is tabu unless some department enters a zone that is open to it."""
    for department in state.moved[:moved]:
        floor, column, row = _zone_of(state, memory, department)
        zone = memory.zone[department]
        is_other = (floor, column, row) != (zone[0], zone[1], zone[2])
        if is_other and memory.free_from[department, floor, column, row] <= memory.counters[_STEP]:
            return False
    return True


@inner
def _enter_zone(state: SearchState, memory: _Memory, department: int, tenure: int) -> None:
    zone = memory.zone[department]
    if tenure:
        memory.free_from[department, zone[0], zone[1], zone[2]] = memory.counters[_STEP] + tenure
    zone[0], zone[1], zone[2] = _zone_of(state, memory, department)
