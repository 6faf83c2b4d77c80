"""Runs the compiled search for small sets, on one set or on many."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from flpcompare.bnb.curve.small_sets import tree as small_tree
from flpcompare.bnb.curve.small_sets.subsets import new_subset_tables
from flpcompare.bnb.curve.small_sets.tree import BEST, DEPTH, ENDED, NODES, new_small_tree
from flpcompare.bnb.floor_set import MEMBERS, FloorSet, largest_floor, restrict_elevators
from flpcompare.bnb.floor_task import FloorCost
from flpcompare.bnb.work_limits import WORK_PER_CALL
from flpcompare.solving.curve.pair_bounds import PairBounds
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Flags, Floats, Tables

ALWAYS_SMALL, _MOST_SMALL = 8, 16  # members


def most_members(tables: Tables) -> int:
    """The largest set that counts as small. The finer the grid, the slower the forest search is."""
    members, slots = largest_floor(tables)
    return min(members, max(round(math.log2(slots + 1)) + 4, ALWAYS_SMALL), _MOST_SMALL)


class SmallSets:
    """Bounds and solves the set that is loaded."""

    def __init__(self, run: Run, own: FloorSet, bounds: PairBounds) -> None:
        self._run, self._set = run, own
        self.most_members = most_members(run.tables)
        self._tree = new_small_tree(new_subset_tables(run.tables, bounds, self.most_members))
        self._arrays = run.tables, own, self._tree

    @property
    def work(self) -> int:
        return int(self._tree.subsets.work[0])

    def applies(self) -> bool:
        return bool(self._set.counts[MEMBERS] <= self.most_members)

    def refine(self, known: FloorCost) -> None:
        """Work out the root's bound. A second round would give the same."""
        self._learn(known, small_tree.begin(*self._arrays, known.cost))

    def solve(self, known: FloorCost, cutoff: float) -> Iterator[None]:
        run, counters = self._run, self._tree.counters
        self.refine(known)
        while counters[DEPTH] != ENDED:
            counters[NODES] = 0
            bound = small_tree.advance(*self._arrays, cutoff, WORK_PER_CALL, run.nodes_left())
            self._learn(known, bound)
            run.work["nodes"] += int(counters[NODES])
            yield

    def cost_many(self, floor: int, sets: Flags, cutoffs: Floats) -> Generator[None, None, Floats]:
        """Load each set in turn. Its value is as in `tree.cost_many`."""
        run, counters, values, done = self._run, self._tree.counters, np.zeros(len(sets)), 0
        restrict_elevators(self._run.tables, self._set, ())
        while done < len(sets):
            counters[NODES], batch = 0, (floor, sets[done:], cutoffs[done:], values[done:])
            count = small_tree.cost_many(*self._arrays, batch, WORK_PER_CALL, run.nodes_left())
            run.work.update(nodes=int(counters[NODES]), floor_searches=count)
            done += count
            yield
        return values

    def _learn(self, known: FloorCost, bound: float) -> None:
        if (cost := float(self._tree.costs[BEST])) < known.cost:
            order = self._tree.best_order[: self._set.counts[MEMBERS]]
            known.cost, known.order = cost, self._set.department[order].tolist()
        known.raise_bound(bound)
