"""What is known of the best horizontal cost of each set of departments on a floor."""

from collections import OrderedDict
from collections.abc import Iterator

import numpy as np

from flpcompare.bnb.curve import order_tree
from flpcompare.bnb.curve.order_bound import new_order_bound
from flpcompare.bnb.curve.order_node import new_order_node
from flpcompare.bnb.curve.order_problem import MEMBERS, SLOTS, load_floor, new_order_problem
from flpcompare.bnb.curve.order_tree import DEPTH, ENDED, NODES, NOT_BEGUN
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.work_limits import WORK_PER_CALL, nodes_left
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Ints

_ROOT_STEPS = (4, 20, 60)  # a set's bound is refined in these rounds, while a layout needs it
CACHE_BYTES = 200_000_000


class CurveFloorSolver:
    """Level 2 behind a bounded cache, from which the least recently used set is dropped."""

    rounds = len(_ROOT_STEPS)

    def __init__(self, run: Run) -> None:
        self._run, self._tables = run, run.tables
        self._problem = new_order_problem(run.tables)
        self._node = new_order_node(self._problem)
        self._dual = new_order_bound(self._problem)
        self._tree = order_tree.new_order_tree(self._problem)
        members, slots = self._problem.x.shape
        self._most_sets = max(CACHE_BYTES // (600 + 8 * slots + 40 * members), 1)
        self._cache: OrderedDict[tuple[int, bytes], FloorCost] = OrderedDict()
        self._last_multiplier = np.zeros((len(run.tables.capacity), slots))
        # Floors with the same curve share their entries.
        curves = [
            x.tobytes() + y.tobytes()
            for x, y in zip(run.tables.sum_x, run.tables.sum_y, strict=True)
        ]
        self._curve = [curves.index(curve) for curve in curves]

    @property
    def work(self) -> int:
        return int(self._dual.work[0])

    def look_up(self, leaves: Ints) -> Iterator[list[FloorCost]]:
        """For each assignment, what is known of each of its floors."""
        sets = [np.packbits(leaves == floor, axis=1) for floor in range(len(self._curve))]
        for leaf in range(len(leaves)):
            yield [
                self._entry((curve, each[leaf].tobytes()))
                for curve, each in zip(self._curve, sets, strict=True)
            ]

    def refine(self, known: FloorCost, floor_of: Ints, floor: int) -> None:
        """Spend the next round of steps on a set's root bound."""
        bound = self._begin(known, floor_of, floor, _ROOT_STEPS[known.rounds])
        known.rounds += 1
        known.multiplier = self._dual.multiplier[0, : self._problem.counts[SLOTS]].copy()
        self._last_multiplier[floor] = self._dual.multiplier[0]
        self._learn(known, bound)
        self._run.work["floor_bounds"] += 1

    def solve(self, known: FloorCost, floor_of: Ints, floor: int, cutoff: float) -> Iterator[None]:
        """Find a set's best order, or show that it costs the cutoff or more. Yields at pauses."""
        problem, tree, run = self._problem, self._tree, self._run
        self._begin(known, floor_of, floor, 1)
        tree.counters[DEPTH] = NOT_BEGUN
        run.work["floor_searches"] += 1
        while tree.counters[DEPTH] != ENDED:
            order_tree.advance(
                problem, self._node, self._dual, tree, cutoff, WORK_PER_CALL, nodes_left(run)
            )
            run.work["nodes"] += int(tree.counters[NODES])
            self._learn(known, min(cutoff, order_tree.least_open_bound(problem, tree)))
            yield

    def _entry(self, key: tuple[int, bytes]) -> FloorCost:
        if known := self._cache.get(key):
            self._cache.move_to_end(key)
            return known
        if len(self._cache) >= self._most_sets:
            self._cache.popitem(last=False)
        known = self._cache[key] = FloorCost()
        return known

    def _begin(self, known: FloorCost, floor_of: Ints, floor: int, steps: int) -> float:
        load_floor(self._tables, self._problem, floor_of, floor)
        # Any multipliers give a valid bound, and those of the floor's last set are a good start.
        multiplier = self._last_multiplier[floor] if known.multiplier is None else known.multiplier
        self._dual.multiplier[0, : len(multiplier)] = multiplier
        self._dual.best_cost[0] = known.cost
        return order_tree.bound_root(self._problem, self._node, self._dual, steps)

    def _learn(self, known: FloorCost, bound: float) -> None:
        if (cost := float(self._dual.best_cost[0])) < known.cost:
            members = self._problem.counts[MEMBERS]
            along = np.argsort(self._dual.best_start[:members])
            known.cost, known.order = cost, self._problem.department[along].tolist()
        known.bound = min(max(known.bound, bound), known.cost)
