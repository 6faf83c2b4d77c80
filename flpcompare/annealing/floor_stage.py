"""Stage 1: annealing the assignment to floors, on vertical cost.

When floors are nearly full, few single moves fit. So a floor may be overfilled, at a penalty. The
penalty adapts, so that the search keeps passing between assignments that fit and ones that do not.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.annealing.cooling import (
    QUENCH,
    Annealer,
    Schedule,
    Segment,
    accepts,
    between,
    calibrate,
    new_sample,
    temperature_at,
)
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.problem.packing import UNPINNED
from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.moves.assignment import (
    AssignmentState,
    load_assignment,
    make_random_move,
    new_assignment_state,
    overflow,
    undo_move,
)
from flpcompare.search.moves.positions import WORK_PER_CALL
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import (
    Floats,
    Ints,
    Tables,
    link_owners,
    numbered_names,
    vertical_cost,
)

COST, BEST_COST, PENALTY = range(3)

_PENALTY_PERIOD = 16
_PENALTY_UP, _PENALTY_DOWN = 1.005, 0.99  # these balance when a third of the assignments fit
_PENALTY_RANGE = 1e6


class FloorRecord(NamedTuple):
    """What an anneal of stage 1 keeps between calls of its kernel."""

    best: Ints  # the cheapest assignment seen that fits
    values: Floats  # by COST, BEST_COST and PENALTY
    base_penalty: float  # for each slot of overflow
    tolerance: float


def new_floor_record(tables: Tables) -> FloorRecord:
    """A record whose penalty starts at the mean vertical weight per slot."""
    vertical = tables.pairs.vertical.sum()
    base_penalty = float(vertical / tables.size.sum())
    return FloorRecord(
        best=np.zeros(len(tables.size), dtype=np.int64),
        values=np.array([0.0, 0.0, base_penalty]),
        base_penalty=base_penalty,
        tolerance=float(1e-12 * vertical),
    )


@kernel
def anneal_floors(
    tables: Tables, state: AssignmentState, record: FloorRecord, segment: Segment, random: Generator
) -> int:
    """Make a segment's moves, or as many as one call may, and return how many."""
    values, base = record.values, record.base_penalty
    cost, best_cost, penalty = values[COST], values[BEST_COST], values[PENALTY]
    excess = overflow(tables, state)
    work_per_department = 4 + len(tables.links.other) // len(tables.size)
    move = work = change = 0
    temperature = 0.0
    while move < segment.moves and work < WORK_PER_CALL:
        if move >= change:
            temperature, change = temperature_at(segment, move)
        count, delta = make_random_move(tables, state, random)
        new_excess = overflow(tables, state)
        if accepts(delta + penalty * (new_excess - excess), temperature, random):
            cost, excess = cost + delta, new_excess
            if not excess and cost < best_cost - record.tolerance:
                best_cost = cost
                for department in range(len(record.best)):
                    record.best[department] = state.floor_of[department]
        else:
            undo_move(tables, state, count)
        move += 1
        work += 4 + count * work_per_department
        if move % _PENALTY_PERIOD == 0:
            penalty *= _PENALTY_UP if excess else _PENALTY_DOWN
            penalty = min(max(penalty, base / _PENALTY_RANGE), base * _PENALTY_RANGE)
    values[COST], values[BEST_COST], values[PENALTY] = cost, best_cost, penalty
    return move


@kernel
def sample_floor_moves(
    tables: Tables, state: AssignmentState, deltas: Floats, random: Generator
) -> None:
    """Fill `deltas` with the changes in vertical cost of moves that are then undone."""
    for sample in range(len(deltas)):
        count, deltas[sample] = make_random_move(tables, state, random)
        undo_move(tables, state, count)


_MOVES_PER_CHOICE = 20  # times departments squared, times floors
_QUENCH_MOVES = 30
_MOST_KEPT = 200
_ENOUGH_HITS = 40  # once this many anneals have ended at the best cost, stage 2 gets the time
TIE = 1e-10  # the share by which two vertical costs may differ and still be the same


class Assignment(NamedTuple):
    """A floor for each department, with the vertical cost."""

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
    rules = (each.departments for each in run.instance.next_to if each.penalty is None)
    if not (joined := {frozenset(map(number.get, each)) for each in rules}):
        return tables
    pairs, links = tables.pairs, tables.links
    by_end = np.bincount(link_owners(tables), links.vertical, len(tables.size))
    is_joined = [frozenset(e) in joined for e in zip(pairs.first, pairs.second, strict=True)]
    vertical = pairs.vertical + np.multiply(is_joined, 2 * by_end.max() or 1.0)
    return tables._replace(
        pairs=pairs._replace(vertical=vertical), links=links._replace(vertical=vertical[links.pair])
    )


class FloorStage:
    """Anneals assignments to floors, within one share of a budget."""

    def __init__(
        self, run: Run, start: Ints, options: AnnealingOptions, budget: BudgetShare
    ) -> None:
        self._run, self._budget = run, budget
        self._tables = tables = _with_neighbours_joined(run)
        self._state = state = new_assignment_state(tables)
        self._record = record = new_floor_record(tables)
        self._annealer = Annealer(
            lambda segment: anneal_floors(tables, state, record, segment, run.random)
        )
        self._start_from(start)
        self._schedule, free = self._calibrate(options), len(state.free)
        natural = _MOVES_PER_CHOICE * free * max(free, 10) * len(tables.capacity)
        self._moves = options.cycles * options.tries if options.tries else natural

    def anneal(self, length: float = 1.0) -> Ints | None:
        """The best assignment that fits in an anneal from a random start, of this length."""
        run, state = self._run, self._state
        state.floor_of[state.free] = run.random.integers(len(state.load), size=len(state.free))
        return self._best_of(state.floor_of, self._schedule, length)

    def walk(self, start: Ints, heat: float, length: float) -> Ints | None:
        """A good assignment near this one. The first half of the moves only leads away from it."""
        warm = self._schedule._replace(hot=between(self._schedule, heat))
        self._best_of(start, warm._replace(cold=warm.hot), length / 2)
        return self._best_of(self._state.floor_of, warm, length / 2)

    def _calibrate(self, options: AnnealingOptions) -> Schedule:
        """Sample near a local optimum, which is where an anneal spends its time."""
        state, budget = self._state, self._budget
        self._annealer.finish(QUENCH, _QUENCH_MOVES * len(state.free), budget.part(0.1))
        deltas = new_sample(len(state.free), budget)
        sample_floor_moves(self._tables, state, deltas, self._run.random)
        return calibrate(deltas[deltas > self._record.tolerance], options)

    def _best_of(self, start: Ints, schedule: Schedule, length: float) -> Ints | None:
        run, record = self._run, self._record
        self._start_from(start)
        before = run.work["evaluations"]
        self._annealer.finish(schedule, math.ceil(length * self._moves), self._budget)
        run.work.update(anneals=1, evaluated_moves=run.work["evaluations"] - before)
        return record.best.copy() if record.values[BEST_COST] < math.inf else None

    def _start_from(self, floor_of: Ints) -> None:
        load_assignment(self._tables, self._state, floor_of)
        self._record.values[COST] = vertical_cost(self._tables, floor_of)
        self._record.values[BEST_COST] = math.inf
