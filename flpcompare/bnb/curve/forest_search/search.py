"""Runs the compiled forest search on one set at a time."""

from collections.abc import Iterator

import numpy as np

from flpcompare.bnb.curve.forest_search import tree as order_tree
from flpcompare.bnb.curve.forest_search.bound import new_order_bound
from flpcompare.bnb.curve.forest_search.node import new_order_node
from flpcompare.bnb.curve.forest_search.problem import load_starts, new_order_problem
from flpcompare.bnb.curve.forest_search.tree import DEPTH, ENDED, NODES, NOT_BEGUN
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet
from flpcompare.bnb.floor_task import FloorCost
from flpcompare.bnb.work_limits import WORK_PER_CALL
from flpcompare.solving.run import Run

ROOT_STEPS = (4, 20, 60)  # a set's bound is refined in these rounds, while a layout needs it


class ForestSearch:
    """Bounds and solves the set that is loaded. A step costs the square of the slots."""

    def __init__(self, run: Run, own: FloorSet) -> None:
        self._run, self._set = run, own
        self._problem = new_order_problem(run.tables, own)
        self._node = new_order_node(self._problem)
        self._dual = new_order_bound(self._problem)
        self._tree = order_tree.new_order_tree(self._problem)
        self._last_multiplier = np.zeros((len(run.tables.capacity), self._problem.x.shape[1]))

    @property
    def work(self) -> int:
        return int(self._dual.work[0])

    def refine(self, known: FloorCost) -> None:
        """Spend the next round of steps on the root bound."""
        counts = self._set.counts
        bound = self._begin(known, ROOT_STEPS[known.rounds])
        known.rounds += 1
        known.hint = self._dual.multiplier[0, : counts[SLOTS]].copy()
        self._last_multiplier[counts[FLOOR]] = self._dual.multiplier[0]
        self._learn(known, bound)

    def solve(self, known: FloorCost, cutoff: float) -> Iterator[None]:
        problem, tree, run = self._problem, self._tree, self._run
        self._begin(known, 1)
        tree.counters[DEPTH] = NOT_BEGUN
        while tree.counters[DEPTH] != ENDED:
            order_tree.advance(
                problem, self._node, self._dual, tree, cutoff, WORK_PER_CALL, run.nodes_left()
            )
            run.work["nodes"] += int(tree.counters[NODES])
            self._learn(known, min(cutoff, order_tree.least_open_bound(problem, tree)))
            yield

    def _begin(self, known: FloorCost, steps: int) -> float:
        load_starts(self._run.tables, self._set, self._problem)
        # Any multipliers give a valid bound, and those of the floor's last set are a good start.
        last = self._last_multiplier[self._set.counts[FLOOR]]
        multiplier = last if known.hint is None else known.hint
        self._dual.multiplier[0, : len(multiplier)] = multiplier
        self._dual.best_cost[0] = known.cost
        return order_tree.bound_root(self._problem, self._node, self._dual, steps)

    def _learn(self, known: FloorCost, bound: float) -> None:
        if (cost := float(self._dual.best_cost[0])) < known.cost:
            along = np.argsort(self._dual.best_start[: self._set.counts[MEMBERS]])
            known.cost, known.order = cost, self._set.department[along].tolist()
        known.raise_bound(bound)
