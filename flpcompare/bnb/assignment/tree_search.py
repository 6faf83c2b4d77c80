"""The two levels together: passes of the whole tree under a rising threshold (iterative deepening).

A pass that finds nothing under its threshold proves that the threshold is a lower bound. A single
depth-first search would have only its root's weak bound until the very end.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from flpcompare.bnb.assignment import tree as assignment_tree
from flpcompare.bnb.assignment.problem import assignment_problem
from flpcompare.bnb.assignment.tree import DEPTH, ENDED, LEAVES, NODES, WORK
from flpcompare.bnb.floor_solver import GAP, FloorCost, FloorSolver
from flpcompare.bnb.work_limits import WORK_PER_CALL, nodes_left
from flpcompare.problem.evaluator import Score
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats, Ints, Orders, orders_by_number, vertical_cost

_GROWTH = 8  # each pass is meant to take this many times the work of the last
_FIRST_STEP = 0.15  # of the distance from the root's bound to the best layout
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


class TreeSearch:
    """Minimises an objective. Its least value lies between `bound` and `best`."""

    def __init__(
        self,
        run: Run,
        distances: Floats,
        floor_solver: FloorSolver,
        objective: Objective,
        on_layout: Callable[[Orders, float], object],
    ) -> None:
        """`on_layout` gets each better layout, with its value."""
        self._run, self._objective, self._on_layout = run, objective, on_layout
        weights = float(objective.horizontal), objective.vertical_weight
        self._problem = assignment_problem(run, distances, *weights)
        self._tree = assignment_tree.new_assignment_tree(self._problem)
        self._floors = floor_solver
        self._floor_work = 0
        self._pass_threshold = math.inf
        self.best = math.inf
        self.bound = self._problem.least_total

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
        pairs = self._run.tables.pairs
        # The last threshold is above `reachable`, whatever the rounding.
        top = reachable + 1e-6 * (
            reachable + float(pairs.horizontal.sum() + pairs.vertical.sum()) or 1.0
        )
        step = _FIRST_STEP * (min(top, self.best) - self.bound)
        last_work = _TRIVIAL_WORK
        # Level 2 has nothing to do until the first assignments come under the threshold.
        work_can_jump = len(self._problem.capacity) > 1 and len(self._problem.size) > _ALWAYS_QUICK
        while not self.ended and self.bound < top:
            goal = min(top, self.best)
            if work_can_jump:  # so passes go only part of the way until they are close
                step = min(step, max(_FURTHEST * (goal - self.bound), _CLOSE * goal))
            near_the_end = self.bound + 1.5 * step >= goal or step <= GAP * top
            self._pass_threshold = top if near_the_end else self.bound + step
            before = self.work
            yield from self._pass()
            self.bound = max(self.bound, self._threshold)
            work = max(self.work - before, _TRIVIAL_WORK)
            growth = math.log(max(work / last_work, 1.01))
            step *= min(max(math.log(_GROWTH) / growth, 0.5), 1.5)
            last_work = work
            yield

    @property
    def _threshold(self) -> float:
        return min(self._pass_threshold, self.best * (1 - GAP))

    def _pass(self) -> Iterator[None]:
        run, tree = self._run, self._tree
        assignment_tree.restart(self._problem, tree)
        while tree.counters[DEPTH] != ENDED:
            assignment_tree.advance(
                self._problem, tree, self._threshold, WORK_PER_CALL, nodes_left(run)
            )
            count = int(tree.counters[LEAVES])
            run.work.update(nodes=int(tree.counters[NODES]), assignments=count)
            self._floor_work += int(tree.counters[WORK]) + 2_000 * count
            in_tree = assignment_tree.least_open_bound(tree)
            order = np.argsort(tree.leaf_bound[:count], kind="stable")
            leaves, bounds = tree.leaves[order], [*tree.leaf_bound[order].tolist(), math.inf]
            for leaf, floors in enumerate(self._floors.look_up(leaves)):
                if bounds[leaf] >= self._threshold:
                    break
                for bound in self._solve_assignment(leaves[leaf], floors):
                    self._note_open(min(in_tree, bounds[leaf + 1], max(bound, bounds[leaf])))
                    yield
            self._note_open(in_tree)
            yield

    def _note_open(self, least_open: float) -> None:
        self.bound = max(self.bound, min(least_open, self._threshold))

    def _solve_assignment(self, floor_of: Ints, floors: list[FloorCost]) -> Iterator[float]:
        """Solve an assignment's floors as far as it takes to beat the best, or to rule it out.

        Yields the assignment's bound at pauses.
        """
        objective, tables = self._objective, self._run.tables
        vertical = vertical_cost(tables, floor_of)
        if vertical > objective.vertical_limit:
            return
        fixed_cost = objective.vertical_weight * vertical
        if not objective.horizontal:
            self._consider(orders_by_number(tables, floor_of), fixed_cost)
            return

        def bound() -> float:
            return fixed_cost + sum(known.bound for known in floors)

        for rounds in range(self._floors.rounds):
            for floor, known in enumerate(floors):
                if bound() >= self._threshold:
                    return
                if known.rounds == rounds and not known.solved:
                    self._floors.refine(known, floor_of, floor)
                    yield bound()
        # Small floors go first: they are quick, and their exact costs tighten the others' cutoffs.
        for floor, known in sorted(enumerate(floors), key=lambda each: len(each[1].order)):
            if not known.solved and (slack := self._threshold - bound()) > 0:
                for _ in self._floors.solve(known, floor_of, floor, known.bound + slack):
                    self._consider_floors(floors, fixed_cost)
                    yield bound()
                if not known.solved:
                    return
        self._consider_floors(floors, fixed_cost)

    def _consider_floors(self, floors: list[FloorCost], fixed_cost: float) -> None:
        self._consider(
            [known.order for known in floors], fixed_cost + sum(each.cost for each in floors)
        )

    def _consider(self, orders: Orders, value: float) -> None:
        if value < self.best:
            self.best = value
            self._on_layout(orders, value)
