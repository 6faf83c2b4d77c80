"""Stage 1: restarts of the floor kernel, and the assignments that they end at."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.annealing.cooling import QUENCH, Allowance, Cooler, Schedule, calibrate, sample_size
from flpcompare.annealing.floor_kernel import (
    BEST_COST,
    COST,
    PRICE,
    anneal_floors,
    new_floor_state,
    sample_floor_moves,
)
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Ints, orders_by_number, vertical_cost

_MOVES_PER_CHOICE = 20  # times departments squared, times floors
_QUENCH_MOVES = 30
_MOST_KEPT = 200
_ENOUGH_HITS = 40  # once this many anneals have ended at the best cost, stage 2 gets the time
TIE = 1e-10  # the share by which two vertical costs may differ and still be the same


class Assignment(NamedTuple):
    vertical_cost: float
    floor_of: Ints


def assign_floors(
    run: Run, start: Ints, options: AnnealingOptions, allowance: Allowance
) -> list[Assignment]:
    """Distinct assignments that fit, cheapest first. `start` is one that fits."""
    tables = run.tables
    run.stage = "floors"
    best = Assignment(vertical_cost(tables, start), start)
    found = {start.tobytes(): best}
    free = int((tables.pin == UNPINNED).sum())
    if not free or len(tables.capacity) == 1 or not tables.pairs.vertical.any():
        return [best]
    stage = _FloorStage(run, start)
    schedule = stage.calibrate(options, allowance)
    natural = _MOVES_PER_CHOICE * free * max(free, 10) * len(tables.capacity)
    moves = options.cycles * options.tries if options.tries else natural
    hits = 0
    for _ in allowance.rounds(options.restarts):
        if (ended := stage.anneal(schedule, moves, allowance)) is None:
            continue
        if ended.vertical_cost * (1 + TIE) < best.vertical_cost:
            best, hits = ended, 0
            run.offer(orders_by_number(tables, best.floor_of), replace=True)
        found[ended.floor_of.tobytes()] = ended
        if len(found) > _MOST_KEPT:
            del found[max(reversed(found), key=lambda key: found[key].vertical_cost)]
        hits += ended.vertical_cost <= best.vertical_cost * (1 + TIE)
        if hits == _ENOUGH_HITS:
            break
    return sorted(found.values(), key=lambda assignment: assignment.vertical_cost)


class _FloorStage:
    def __init__(self, run: Run, start: Ints) -> None:
        self._run = run
        self._state = state = new_floor_state(run.tables)
        self._cooler = Cooler(lambda leg: anneal_floors(run.tables, state, leg, run.random))
        state.floor_of[:] = start
        state.figures[PRICE] = state.base_price
        self._recount()

    def calibrate(self, options: AnnealingOptions, allowance: Allowance) -> Schedule:
        """Sample near a local optimum, which is where an anneal spends its time."""
        state = self._state
        self._cooler.finish(QUENCH, _QUENCH_MOVES * len(state.free), allowance.part(0.1))
        rises = np.empty(sample_size(len(state.free)))
        sample_floor_moves(self._run.tables, state, rises, self._run.random)
        return calibrate(rises[rises > state.tolerance], options)

    def anneal(self, schedule: Schedule, moves: int, allowance: Allowance) -> Assignment | None:
        """The best assignment that fits in one anneal from a random start."""
        run, state = self._run, self._state
        state.floor_of[state.free] = run.random.integers(len(state.load), size=len(state.free))
        self._recount()
        before = run.work["moves"]
        self._cooler.finish(schedule, moves, allowance)
        run.work.update(anneals=1, evaluated_moves=run.work["moves"] - before)
        if state.figures[BEST_COST] == math.inf:
            return None
        return Assignment(vertical_cost(run.tables, state.best), state.best.copy())

    def _recount(self) -> None:
        tables, state = self._run.tables, self._state
        state.load[:] = np.bincount(state.floor_of, tables.size, len(state.load))
        state.figures[COST] = vertical_cost(tables, state.floor_of)
        state.figures[BEST_COST] = math.inf
