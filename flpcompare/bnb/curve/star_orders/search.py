"""Runs the compiled search by stars: to rule out many sets, or to solve a large one."""

from collections.abc import Generator, Iterator

import numpy as np

from flpcompare.bnb.curve.star_orders import tree as star_tree
from flpcompare.bnb.curve.star_orders.rows import new_star_rows
from flpcompare.bnb.curve.star_orders.tree import BEST, DEPTH, ENDED, LEAST_CLOSED, NODES, StarTree
from flpcompare.bnb.floor_set import MEMBERS, FloorSet
from flpcompare.bnb.floor_solver import StarCosts
from flpcompare.bnb.floor_task import FloorCost, FloorTask
from flpcompare.bnb.work_limits import WORK_PER_CALL
from flpcompare.solving.curve.pair_bounds import PairBounds
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Flags, Floats

_WORK_PER_NODE = 400


class StarOrders:
    """Most sets that a listing finds are only just under their cutoff, and a few nodes end them."""

    def __init__(self, run: Run, own: FloorSet, bounds: PairBounds) -> None:
        self._run, self._set, self._bounds = run, own, bounds
        self.stars: dict[int, StarCosts] = {}  # by floor
        self._tree: StarTree | None = None  # for one floor at a time, to save memory
        self._earlier_work = 0

    @property
    def work(self) -> int:
        return self._earlier_work + (int(self._tree.rows.work[0]) if self._tree else 0)

    def rule_out(self, floor: int, sets: Flags, cutoffs: Floats) -> Generator[None, None, Floats]:
        """For each set, a bound that reaches its cutoff, or NaN."""
        bounds, done = np.zeros(len(sets)), 0
        while done < len(sets):
            tree, batch = self._tree_of(floor), (sets[done:], cutoffs[done:], bounds[done:])
            done += star_tree.rule_out_many(self._run.tables, tree, batch, WORK_PER_CALL)
            yield
        return bounds

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        """The task must be loaded. Its restrictions only raise costs, so the stars still hold."""
        run, own, tree = self._run, self._set, self._tree_of(task.floor)
        members = own.counts[MEMBERS]
        star_tree.begin(run.tables, tree, task.is_on_floor)
        for earlier, later in np.argwhere(np.triu(own.twins[:members, :members])):
            tree.after[own.department[later]] = own.department[earlier]
        tree.costs[BEST] = known.cost
        while tree.counters[DEPTH] != ENDED:
            nodes = min(WORK_PER_CALL // _WORK_PER_NODE + 1, run.nodes_left())
            star_tree.advance(run.tables, own, tree, cutoff, nodes)
            run.work["nodes"] += int(tree.counters[NODES])
            if (cost := float(tree.costs[BEST])) < known.cost:
                known.cost, known.order = cost, tree.best_order[:members].tolist()
            if tree.counters[DEPTH] == ENDED:
                known.raise_bound(min(known.cost, float(tree.costs[LEAST_CLOSED])))
            yield

    def _tree_of(self, floor: int) -> StarTree:
        if self._tree is None or self._tree.rows.stars is not self.stars[floor]:
            rows = new_star_rows(self._run.tables, self._bounds, floor, self.stars[floor])
            self._earlier_work, self._tree = self.work, star_tree.new_star_tree(rows)
        return self._tree
