"""The pricing problem: the sets of one floor that are cheap at given prices."""

from collections.abc import Collection, Generator, Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.columns import PartitionProblem, list_sets, new_listing, star_tables
from flpcompare.bnb.assignment.workers import Worker, Workers
from flpcompare.bnb.primitives import FOUND, charge
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.search.tables import Floats, Ints

_FIRST_BATCH = 16  # sets. Small batches come first, while the threshold falls quickly.
_BATCH = 1024
_MEMO_ENTRY = np.dtype([("key", "i8"), ("value", "f8"), ("exact", "?")])
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # for Fibonacci hashing

_WORK_PER_SET = 300
_WORK_PER_BATCH = 300_000
_WORK_PER_STAR_FIT = 20_000_000


class _PricedSets(NamedTuple):
    """All sets with a reduced cost under `complete_below`. A search returns them sorted."""

    sets: Ints
    reduced_cost: Floats
    complete_below: float


class FloorPricer:
    """A set's cost is its horizontal cost plus its share of the vertical cost."""

    def __init__(
        self, workers: Workers, problem: PartitionProblem, floor: int, memo_bytes: int
    ) -> None:
        """`memo_bytes` is for all floors and workers together."""
        self._workers, self._problem, self._floor, tables = workers, problem, floor, problem.tables
        # Each set has one place in this memory, and drops the set that was there.
        places = memo_bytes // (_MEMO_ENTRY.itemsize * len(tables.capacity) * len(workers.all))
        self._bits = max(min(places.bit_length() - 1, tables.movable + 2), 1)
        self._memos = {worker: np.zeros(1 << self._bits, _MEMO_ENTRY) for worker in workers.all}
        self.fit_bounds(np.zeros(0, dtype=np.int64))

    def fit_bounds(self, examples: Ints) -> None:
        """Make the bounds of the listing tight for sets like these."""
        worker, members = self._workers.first, self._problem.members(self._floor, examples)
        self._costs = worker.solver.star_costs(self._floor, members)
        self.stars = star_tables(self._problem, self._floor, self._costs)
        charge(worker.progress, _WORK_PER_STAR_FIT)

    def rounding(self, prices: Floats) -> float:
        """More than the error that the prices and multipliers can cause in a reduced cost."""
        terms = self.stars.floor_term
        return SUM_ROUNDING * float(np.abs(prices).sum() + terms[0] + terms[0] - terms[-1])

    def reduced_costs(
        self, sets: Ints, prices: Floats, cutoff: float | Floats, worker: Worker | None = None
    ) -> Generator[None, None, Floats]:
        """Each set's reduced cost, or infinity if that is not under the cutoff."""
        worker = worker or self._workers.first
        members = self._problem.members(self._floor, sets)
        vertical = self._problem.vertical_share(self._floor, members)
        others = vertical - members[:, : len(prices)] @ prices
        cutoffs = cutoff - others
        places = (sets.astype(np.uint64) * _GOLDEN_RATIO) >> np.uint64(64 - self._bits)
        memo = self._memos[worker]
        known = memo[places]
        is_known = known["key"] == sets + 1
        values = np.where(is_known, known["value"], 0.0)
        wanted = np.flatnonzero(~(is_known & known["exact"]) & (values < cutoffs))
        charge(worker.progress, _WORK_PER_BATCH + _WORK_PER_SET * len(sets))
        sets, members, limits = sets[wanted], members[wanted], cutoffs[wanted]
        costs = yield from worker.solver.cost_sets(self._floor, self._costs, members, limits)
        values[wanted] = costs
        memo[places[wanted]] = np.rec.fromarrays([sets + 1, costs, costs < limits], _MEMO_ENTRY)
        return np.where(values < cutoffs, values + others, np.inf)

    def cheapest(
        self, prices: Floats, threshold: float, most: int
    ) -> Generator[None, None, _PricedSets]:
        """The sets under the threshold. Past `most` of them, it falls to that of the next one."""
        workers = self._workers
        nothing = _PricedSets(np.zeros(0, dtype=np.int64), np.zeros(0), threshold)
        found = dict.fromkeys(workers.all, nothing)

        def list_share(worker: Worker) -> Iterator[None]:
            run, progress, batch = worker.run, worker.progress, _FIRST_BATCH
            path = new_listing(self.stars, prices, _BATCH, worker)
            while not progress.ended:
                cutoff = found[worker].complete_below
                progress.resume(run, list_sets, self.stars, path, cutoff, batch)
                sets = path.sets[: progress.counters[FOUND]]
                run.work["sets"] += len(sets)
                yield
                values = yield from self.reduced_costs(sets, prices, cutoff, worker)
                batch = min(2 * batch, _BATCH)
                if (is_under := values < cutoff).any():
                    new = _PricedSets(sets[is_under], values[is_under], cutoff)
                    found[worker] = _joined([found[worker], new], most)

        for _ in workers.in_parallel(list_share):
            if len(found) > 1:  # what one worker has found lowers the threshold of all
                threshold = _joined(found.values(), most).complete_below
                lowest = nothing._replace(complete_below=threshold)
                found |= {worker: _joined([found[worker], lowest], most) for worker in found}
            yield
        sets, reduced, threshold = _joined(found.values(), most)
        order = np.argsort(reduced, kind="stable")[: most + 1]
        return _PricedSets(sets[order], reduced[order], threshold)


def _joined(parts: Collection[_PricedSets], most: int) -> _PricedSets:
    """The sets up to the lowest threshold, which falls further if they are more than `most`."""
    sets = np.concatenate([part.sets for part in parts])
    reduced = np.concatenate([part.reduced_cost for part in parts])
    threshold = min(part.complete_below for part in parts)
    if len(sets) > most:
        threshold = min(threshold, float(np.partition(reduced, most)[most]))
    return _PricedSets(sets[reduced <= threshold], reduced[reduced <= threshold], threshold)
