"""Stage 1: restarts of the floor kernel, and the assignments that they end at."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.annealing.cooling import QUENCH, Annealer, Schedule, between, calibrate, new_sample
from flpcompare.annealing.floor_kernel import (
    BEST_COST,
    COST,
    anneal_floors,
    new_floor_record,
    sample_floor_moves,
)
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.moves.assignment import load_assignment, new_assignment_state
from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.budget_share import BudgetShare
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Ints, Tables, link_owners, numbered_names, vertical_cost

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
