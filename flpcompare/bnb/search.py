"""The two levels together: sweeps of the whole tree under a rising ceiling.

A sweep that finds nothing under its ceiling proves that ceiling a lower bound. A single
depth-first search would hold only its root's weak bound until the very end.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from flpcompare.bnb import floor_tree
from flpcompare.bnb.floor_costs import ROOT_STEPS, FloorCost, FloorCosts
from flpcompare.bnb.floor_plan import plan_floors
from flpcompare.bnb.floor_tree import DEPTH, ENDED, LEAVES, NODES, WORK
from flpcompare.bnb.order_tree import GAP
from flpcompare.bnb.quota import WORK_PER_CALL, nodes_left
from flpcompare.problem.evaluator import Score
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats, Ints, Orders, orders_by_number, vertical_cost

_GROWTH = 8  # each sweep is meant to take this many times the work of the last
_FIRST_RISE = 0.15  # of the distance from the root's bound to the best layout
_FURTHEST = 0.6  # of the distance that is left
_CLOSE = 0.02  # of the best cost
_ALWAYS_QUICK = 15  # departments
_TRIVIAL_WORK = 200_000


@dataclass(frozen=True)
class Objective:
    """Horizontal cost, if it counts, plus weighted vertical cost, which may have a limit."""

    horizontal: bool = True
    vertical_weight: float = 1.0
    vertical_limit: float = math.inf

    def value(self, score: Score) -> float:
        return self.horizontal * score.horizontal + self.vertical_weight * score.vertical


class Search:
    """Minimises an objective. Its least value lies between `bound` and `best`."""

    def __init__(
        self,
        run: Run,
        walks: Floats,
        objective: Objective,
        on_layout: Callable[[Orders, float], object],
    ) -> None:
        """`on_layout` gets each better layout, with its value."""
        self._run, self._objective, self._on_layout = run, objective, on_layout
        weights = float(objective.horizontal), objective.vertical_weight
        self._plan = plan_floors(run, walks, *weights)
        self._tree = floor_tree.new_floor_tree(self._plan)
        self._floors = FloorCosts(run)
        self._floor_work = 0
        self._sweep_ceiling = math.inf
        self.best = math.inf
        self.bound = self._plan.least_total

    @property
    def work(self) -> int:
        return self._floor_work + self._floors.work

    @property
    def ended(self) -> bool:
        return self.bound >= self.best * (1 - GAP)

    def steps(self, reachable: float) -> Iterator[None]:
        """Search to the end, yielding at pauses. `reachable` is the value of some layout.

        At a pause the caller may stop, or lower `best`.
        """
        prices = self._run.tables.pairs.horizontal.sum() + self._run.tables.pairs.vertical.sum()
        top = reachable + 1e-6 * (
            reachable + float(prices) or 1.0
        )  # above it, whatever the rounding
        rise = _FIRST_RISE * (min(top, self.best) - self.bound)
        last_work = _TRIVIAL_WORK
        # Level 2 has nothing to do until the first assignments come under the ceiling.
        work_can_leap = len(self._plan.capacity) > 1 and len(self._plan.size) > _ALWAYS_QUICK
        while not self.ended and self.bound < top:
            goal = min(top, self.best)
            if work_can_leap:  # so sweeps go only part of the way until they are close
                rise = min(rise, max(_FURTHEST * (goal - self.bound), _CLOSE * goal))
            near_the_end = self.bound + 1.5 * rise >= goal or rise <= GAP * top
            self._sweep_ceiling = top if near_the_end else self.bound + rise
            before = self.work
            yield from self._sweep()
            self.bound = max(self.bound, self._ceiling)
            work = max(self.work - before, _TRIVIAL_WORK)
            growth = math.log(max(work / last_work, 1.01))
            rise *= min(max(math.log(_GROWTH) / growth, 0.5), 1.5)
            last_work = work
            yield

    @property
    def _ceiling(self) -> float:
        return min(self._sweep_ceiling, self.best * (1 - GAP))

    def _sweep(self) -> Iterator[None]:
        run, tree = self._run, self._tree
        floor_tree.restart(self._plan, tree)
        while tree.counters[DEPTH] != ENDED:
            floor_tree.advance(self._plan, tree, self._ceiling, WORK_PER_CALL, nodes_left(run))
            count = int(tree.counters[LEAVES])
            run.work.update(nodes=int(tree.counters[NODES]), assignments=count)
            self._floor_work += int(tree.counters[WORK]) + 2_000 * count
            in_tree = floor_tree.least_open_bound(tree)
            order = np.argsort(tree.leaf_bound[:count], kind="stable")
            leaves, bounds = tree.leaves[order], [*tree.leaf_bound[order].tolist(), math.inf]
            for leaf, floors in enumerate(self._floors.look_up(leaves)):
                if bounds[leaf] >= self._ceiling:
                    break
                for bound in self._price(leaves[leaf], floors):
                    self._note_open(min(in_tree, bounds[leaf + 1], max(bound, bounds[leaf])))
                    yield
            self._note_open(in_tree)
            yield

    def _note_open(self, least_open: float) -> None:
        self.bound = max(self.bound, min(least_open, self._ceiling))

    def _price(self, floor_of: Ints, floors: list[FloorCost]) -> Iterator[float]:
        """Solve an assignment's floors as far as it takes to beat the best, or to rule it out.

        Yields the assignment's bound at pauses.
        """
        objective, tables = self._objective, self._run.tables
        vertical = vertical_cost(tables, floor_of)
        if vertical > objective.vertical_limit:
            return
        paid = objective.vertical_weight * vertical
        if not objective.horizontal:
            self._consider(orders_by_number(tables, floor_of), paid)
            return

        def bound() -> float:
            return paid + sum(known.bound for known in floors)

        for rounds in range(len(ROOT_STEPS)):
            for floor, known in enumerate(floors):
                if bound() >= self._ceiling:
                    return
                if known.rounds == rounds and not known.solved:
                    self._floors.refine(known, floor_of, floor)
                    yield bound()
        # Small floors go first: they are quick, and their exact costs tighten the others' cutoffs.
        for floor, known in sorted(enumerate(floors), key=lambda each: len(each[1].order)):
            if not known.solved and (slack := self._ceiling - bound()) > 0:
                for _ in self._floors.solve(known, floor_of, floor, known.bound + slack):
                    self._consider_floors(floors, paid)
                    yield bound()
                if not known.solved:
                    return
        self._consider_floors(floors, paid)

    def _consider_floors(self, floors: list[FloorCost], paid: float) -> None:
        self._consider([known.order for known in floors], paid + sum(each.cost for each in floors))

    def _consider(self, orders: Orders, value: float) -> None:
        if value < self.best:
            self.best = value
            self._on_layout(orders, value)
