"""Stage 1: annealing the assignment to floors, on vertical cost.

When floors are nearly full, few single moves fit. So a floor may be overfilled, at a penalty. The
penalty adapts, so that the search keeps passing between assignments that fit and ones that do not.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.annealing import cooling
from flpcompare.annealing.cooling import QUENCH, Annealer, Schedule, Segment
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.problem.packing import UNPINNED
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.moves.positions import WORK_PER_CALL, vertical_delta
from flpcompare.search.primitives import random_index
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import (
    Floats,
    Ints,
    Tables,
    axes_of,
    link_owners,
    numbered_names,
    vertical_cost,
    zeroed,
)

TIE = 1e-10  # the share by which two vertical costs may differ and still be the same
_LEAST_GAIN = 1e-12  # as a share of the sum of the vertical weights; a smaller gain is rounding

_MOVES_PER_CHOICE = 20  # times departments squared, times floors
_QUENCH_MOVES = 30
_MOST_KEPT = 200
_ENOUGH_HITS = 40  # once this many anneals have ended at the best cost, stage 2 gets the time
_LARGEST_CLUSTER = 12

# The penalty rises and falls by these factors, which balance when a third of the assignments fit.
_PENALTY_UP = 1.005
_PENALTY_DOWN = 0.99
_PENALTY_PERIOD = 16
_PENALTY_RANGE = 1e6

_COST, _BEST_COST, _PENALTY = range(3)


class Assignment(NamedTuple):
    vertical_cost: float
    floor_of: Ints


def floors_matter(tables: Tables) -> bool:
    """Whether one assignment can have a lower vertical cost than another."""
    has_choice = len(tables.capacity) > 1 and UNPINNED in tables.pin
    return has_choice and bool(tables.pairs.vertical.any())


def assign_floors(
    run: Run, start: Ints, options: AnnealingOptions, budget: BudgetShare
) -> list[Assignment]:
    """Distinct assignments that fit, cheapest first. `start` is one that fits."""
    tables = _with_neighbours_joined(run)
    run.stage = "floors"
    best = Assignment(vertical_cost(tables, start), start)
    found = {start.tobytes(): best}
    if not floors_matter(tables):
        return [best]
    stage, hits = FloorStage(run, start, options, budget), 0
    for _ in budget.rounds(options.restarts):
        if (floor_of := stage.anneal()) is None:
            continue
        ended = Assignment(vertical_cost(tables, floor_of), floor_of)
        if ended.vertical_cost * (1 + TIE) < best.vertical_cost:
            best, hits = ended, 0
            run.offer_first_layout(best.floor_of, replace=True)
        found[ended.floor_of.tobytes()] = ended
        if len(found) > _MOST_KEPT:
            del found[max(reversed(found), key=lambda key: found[key].vertical_cost)]
        hits += ended.vertical_cost <= best.vertical_cost * (1 + TIE)
        if hits == _ENOUGH_HITS:
            break
    return sorted(found.values(), key=lambda assignment: assignment.vertical_cost)


def _with_neighbours_joined(run: Run) -> Tables:
    """A pair that must share a wall gets more vertical weight than all its ends' other flows."""
    tables, number = run.tables, {name: n for n, name in enumerate(numbered_names(run.instance))}
    rules = (rule.departments for rule in run.instance.next_to if rule.penalty is None)
    if not (joined := {frozenset(map(number.get, names)) for names in rules}):
        return tables
    pairs, links = tables.pairs, tables.links
    by_end = np.bincount(link_owners(tables), links.vertical, len(tables.size))
    is_joined = [frozenset(ends) in joined for ends in zip(pairs.first, pairs.second, strict=True)]
    vertical = pairs.vertical + np.multiply(is_joined, 2 * by_end.max() or 1.0)
    return tables._replace(
        pairs=pairs._replace(vertical=vertical), links=links._replace(vertical=vertical[links.pair])
    )


class _State(NamedTuple):
    """The assignment of an anneal, its best so far, and what is needed to undo the last move."""

    free: Ints  # the departments that are not pinned
    floor_of: Annotated[Ints, "department"]
    load: Annotated[Ints, "floor"]
    broken: Annotated[Ints, 1]  # the slots that stand for the broken rules
    moved: Annotated[Ints, "department"]  # those of the last move come first
    came_from: Annotated[Ints, "department"]
    best: Annotated[Ints, "department"]  # the cheapest assignment seen that fits
    values: Annotated[Floats, 3]  # by _COST, _BEST_COST and _PENALTY
    base_penalty: float  # for each slot of overflow
    tolerance: float


def _new_state(tables: Tables) -> _State:
    """The penalty starts at the mean vertical weight per slot."""
    free, vertical = np.flatnonzero(tables.pin == UNPINNED), float(tables.pairs.vertical.sum())
    penalty, tolerance = vertical / int(tables.size.sum()), _LEAST_GAIN * vertical
    state = zeroed(_State, axes_of(tables), free=free, base_penalty=penalty, tolerance=tolerance)
    state.values[_PENALTY] = penalty
    return state


class FloorStage:
    def __init__(
        self, run: Run, start: Ints, options: AnnealingOptions, budget: BudgetShare
    ) -> None:
        self._run, self._budget = run, budget
        self._tables = tables = _with_neighbours_joined(run)
        self._state = state = _new_state(tables)
        self._annealer = Annealer(
            lambda segment: _anneal_floors(tables, state, segment, run.random)
        )
        self._start_from(start)
        self._schedule, free = self._calibrate(options), len(state.free)
        natural = _MOVES_PER_CHOICE * free * max(free, 10) * len(tables.capacity)
        self._moves = options.cycles * options.tries if options.tries else natural

    def anneal(self, length: float = 1.0) -> Ints | None:
        """The best assignment that fits, from a random start. A whole anneal has a length of 1."""
        run, state = self._run, self._state
        state.floor_of[state.free] = run.random.integers(len(state.load), size=len(state.free))
        return self._best_of(state.floor_of, self._schedule, length)

    def walk(self, start: Ints, heat: float, length: float) -> Ints | None:
        """A good assignment near this one. The first half of the moves only leads away from it."""
        warm = self._schedule.reheated(heat)
        self._best_of(start, warm._replace(cold=warm.hot), length / 2)
        return self._best_of(self._state.floor_of, warm, length / 2)

    def _calibrate(self, options: AnnealingOptions) -> Schedule:
        """Sample near a local optimum, which is where an anneal spends its time."""
        state, budget = self._state, self._budget
        self._annealer.anneal(QUENCH, _QUENCH_MOVES * len(state.free), budget.part(0.1))
        deltas = cooling.new_sample(len(state.free), budget)
        _sample_floor_moves(self._tables, state, deltas, self._run.random)
        return cooling.calibrate(deltas[deltas > state.tolerance], options)

    def _best_of(self, start: Ints, schedule: Schedule, length: float) -> Ints | None:
        run, state = self._run, self._state
        self._start_from(start)
        before = run.work["evaluations"]
        self._annealer.anneal(schedule, math.ceil(length * self._moves), self._budget)
        run.work.update(anneals=1, evaluated_moves=run.work["evaluations"] - before)
        return state.best.copy() if state.values[_BEST_COST] < math.inf else None

    def _start_from(self, floor_of: Ints) -> None:
        tables, state = self._tables, self._state
        pairs, size = tables.pairs, tables.size
        state.floor_of[:] = floor_of
        state.load[:] = np.bincount(floor_of, size, len(state.load))
        meet = np.isinf(pairs.apart) & (floor_of[pairs.first] == floor_of[pairs.second])
        misplaced = ~tables.allowed[np.arange(len(size)), floor_of]
        pair_sizes = size[pairs.first] + size[pairs.second]
        state.broken[0] = size[misplaced].sum() + pair_sizes[meet].sum()
        state.values[_COST], state.values[_BEST_COST] = vertical_cost(tables, floor_of), math.inf


@kernel
def _anneal_floors(tables: Tables, state: _State, segment: Segment, random: Generator) -> int:
    """Make a segment's moves, or as many as one call may, and return how many."""
    values, base = state.values, state.base_penalty
    cost, best_cost, penalty = values[_COST], values[_BEST_COST], values[_PENALTY]
    excess = _overflow(tables, state)
    work_per_department = 4 + len(tables.links.other) // len(tables.size)
    move = work = change = 0
    temperature = 0.0
    while move < segment.moves and work < WORK_PER_CALL:
        if move >= change:
            temperature, change = cooling.temperature_at(segment, move)
        count, delta = _make_random_move(tables, state, random)
        new_excess = _overflow(tables, state)
        if cooling.accepts(delta + penalty * (new_excess - excess), temperature, random):
            cost, excess = cost + delta, new_excess
            if not excess and cost < best_cost - state.tolerance:
                best_cost = cost
                for department in range(len(state.best)):
                    state.best[department] = state.floor_of[department]
        else:
            _undo_move(tables, state, count)
        move += 1
        work += 4 + count * work_per_department
        if move % _PENALTY_PERIOD == 0:
            penalty *= _PENALTY_UP if excess else _PENALTY_DOWN
            penalty = min(max(penalty, base / _PENALTY_RANGE), base * _PENALTY_RANGE)
    values[_COST], values[_BEST_COST], values[_PENALTY] = cost, best_cost, penalty
    return move


@kernel
def _sample_floor_moves(tables: Tables, state: _State, deltas: Floats, random: Generator) -> None:
    """Fill `deltas` with the changes in vertical cost of moves that are then undone."""
    for sample in range(len(deltas)):
        count, deltas[sample] = _make_random_move(tables, state, random)
        _undo_move(tables, state, count)


@inner
def _make_random_move(tables: Tables, state: _State, random: Generator) -> tuple[int, float]:
    """Make a random move. Returns how many departments moved, and the change in cost."""
    department = state.free[random_index(len(state.free), random)]
    source = state.floor_of[department]
    target = random_index(len(state.load) - 1, random)
    target += target >= source
    kind = random.random()
    if kind < 0.002:
        return _exchange_floors(tables, state, source, target)
    if kind < 0.1:
        return _move_cluster(tables, state, department, target, random)
    if kind < 0.4:
        partner = state.free[random_index(len(state.free), random)]
        if state.floor_of[partner] != source:
            delta = _shift(tables, state, 0, department, state.floor_of[partner])
            return 2, delta + _shift(tables, state, 1, partner, source)
    return 1, _shift(tables, state, 0, department, target)


@inner
def _exchange_floors(tables: Tables, state: _State, one: int, other: int) -> tuple[int, float]:
    count, delta = 0, 0.0
    for department in state.free:
        floor = state.floor_of[department]
        if floor in (one, other):
            delta += _shift(tables, state, count, department, one + other - floor)
            count += 1
    return count, delta


@inner
def _move_cluster(
    tables: Tables, state: _State, seed: int, target: int, random: Generator
) -> tuple[int, float]:
    """Move a department together with the neighbours whose weight is at least a random one."""
    links, source, first = tables.links, state.floor_of[seed], tables.links.start[seed]
    degree = links.start[seed + 1] - first
    least_weight = links.vertical[first + random_index(degree, random)] if degree else 0.0
    largest = 2 + random_index(_LARGEST_CLUSTER - 1, random)
    count, delta, reached = 1, _shift(tables, state, 0, seed, target), 0
    while reached < count < largest:
        member = state.moved[reached]
        reached += 1
        for link in range(links.start[member], links.start[member + 1]):
            other = links.other[link]
            is_linked = links.vertical[link] >= least_weight and state.floor_of[other] == source
            if is_linked and tables.pin[other] == UNPINNED and count < largest:
                delta += _shift(tables, state, count, other, target)
                count += 1
    return count, delta


@inner
def _shift(tables: Tables, state: _State, entry: int, department: int, target: int) -> float:
    delta = vertical_delta(tables, state.floor_of, department, target)
    state.moved[entry], state.came_from[entry] = department, state.floor_of[department]
    _put(tables, state, department, target)
    return delta


@inner
def _put(tables: Tables, state: _State, department: int, floor: int) -> None:
    if tables.has_rules:
        before = _broken_at(tables, state, department, state.floor_of[department])
        state.broken[0] += _broken_at(tables, state, department, floor) - before
    state.load[state.floor_of[department]] -= tables.size[department]
    state.load[floor] += tables.size[department]
    state.floor_of[department] = floor


@inner
def _broken_at(tables: Tables, state: _State, department: int, floor: int) -> int:
    """A broken rule counts as much as if its departments did not fit."""
    links, size = tables.links, tables.size[department]
    broken = 0 if tables.allowed[department, floor] else size
    for link in range(links.start[department], links.start[department + 1]):
        if links.apart[link] == math.inf and state.floor_of[links.other[link]] == floor:
            broken += size + tables.size[links.other[link]]
    return int(broken)


@inner
def _undo_move(tables: Tables, state: _State, count: int) -> None:
    """Take back the last move, which moved this many departments."""
    for entry in range(count):
        _put(tables, state, state.moved[entry], state.came_from[entry])


@inner
def _overflow(tables: Tables, state: _State) -> int:
    """By how many slots the floors are overfilled, plus those that stand for broken rules."""
    total = int(state.broken[0])
    for floor in range(len(state.load)):
        total += max(state.load[floor] - tables.capacity[floor], 0)
    return total
