"""The best layout of one assignment to floors. Both searches of level 1 end here.

With several elevators, each end of a pair first walks to its own nearest one, so that the floors
separate. Where the two ends then disagree, the search branches on the pair's elevators.
"""

import math
from collections.abc import Iterator

import numpy as np

from flpcompare.bnb.assignment.elevator_branching import ElevatorBranching, Node, root_node
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.bnb.floor_task import FloorCost
from flpcompare.bnb.incumbent import Incumbent
from flpcompare.solving.compiled import kernel
from flpcompare.solving.run import Run
from flpcompare.solving.tables import (
    Floats,
    Ints,
    Pairs,
    floors_separate,
    orders_by_number,
    orders_may_fail,
)


class Completion:
    """Solves assignments, as far as it takes to beat the threshold or to rule them out."""

    def __init__(self, run: Run, floor_solver: FloorSolver, incumbent: Incumbent) -> None:
        self._run, self._tables = run, run.tables
        self._solver, self._incumbent = floor_solver, incumbent
        self.pass_threshold = math.inf

    @property
    def threshold(self) -> float:
        return min(self.pass_threshold, self._incumbent.threshold)

    def solve_each(self, assignments: Ints, bounds: Floats) -> Iterator[float]:
        """Solve them, lowest bound first. At pauses, yields a bound on all that are left."""
        order = np.argsort(bounds, kind="stable")
        assignments, waiting = assignments[order], [*bounds[order].tolist(), math.inf]
        objective, vertical = self._incumbent.objective, np.zeros(len(assignments))
        _vertical_costs(self._tables.pairs, assignments, vertical)
        weighted = np.where(
            vertical > objective.vertical_limit, np.inf, objective.vertical_weight * vertical
        )
        known = zip(weighted.tolist(), self._solver.cache.of_assignments(assignments), strict=True)
        for row, (fixed_cost, floors) in enumerate(known):
            if waiting[row] >= (threshold := self.threshold):
                break
            horizontal = sum([each.bound for each in floors]) if objective.horizontal else 0.0
            if fixed_cost + horizontal >= threshold:
                continue
            for bound in self._solve(assignments[row], fixed_cost, floors):
                yield min(waiting[row + 1], max(bound, waiting[row]))

    def _solve(self, floor_of: Ints, fixed_cost: float, floors: list[FloorCost]) -> Iterator[float]:
        root = root_node(self._tables, self._solver.cache, floor_of, fixed_cost, floors)
        if root is None:
            yield math.inf
            return
        if not self._incumbent.objective.horizontal:
            yield from self._find_any_layout(floor_of, root)
            return
        stack = [root]
        while stack:
            node = stack.pop()
            others = min((each.bound for each in stack), default=math.inf)
            for _ in self._solve_floors(node):
                if floors_separate(self._tables):
                    self._incumbent.consider(node.orders, node.cost)
                yield min(others, node.bound)
            if not all(known.solved for known in node.floors):
                continue
            if floors_separate(self._tables):
                self._incumbent.consider(node.orders, node.cost)
            elif node.bound < self.threshold:
                branching = ElevatorBranching(self._tables, self._solver, floor_of, node)
                self._incumbent.consider(node.orders, branching.true_cost)
                stack += branching.branches()
                self._run.work.update(nodes=1, elevator_branchings=1)
                yield min(others, node.bound)

    def _solve_floors(self, node: Node) -> Iterator[None]:
        """Solve each floor, unless the node's bound reaches the threshold first."""
        solver, floors = self._solver, list(zip(node.floors, node.tasks, strict=True))
        for rounds in range(solver.rounds):
            for known, task in floors:
                if node.bound >= self.threshold:
                    return
                if known.rounds == rounds and not known.solved:
                    solver.refine(known, task)
                    yield
        # Small floors go first: they are quick, and their exact costs tighten the others' cutoffs.
        for known, task in sorted(floors, key=lambda each: np.count_nonzero(each[1].is_on_floor)):
            slack = self.threshold - node.bound
            if not known.solved and slack > 0:
                yield from solver.solve(known, task, known.bound + slack)
                if not known.solved:
                    return

    def _find_any_layout(self, floor_of: Ints, node: Node) -> Iterator[float]:
        """When only vertical cost counts, any orders will do that keep the rules."""
        if not orders_may_fail(self._tables):
            self._incumbent.consider(orders_by_number(self._tables, floor_of), node.fixed_cost)
            return
        for known, task in zip(node.floors, node.tasks, strict=True):
            if not known.solved and known.cost == math.inf:
                for _ in self._solver.solve(known, task, math.inf):
                    yield node.fixed_cost
                    if known.cost < math.inf:
                        break
            if known.cost == math.inf:
                return
        self._incumbent.consider(node.orders, node.fixed_cost)


@kernel
def _vertical_costs(pairs: Pairs, assignments: Ints, costs: Floats) -> None:
    """`vertical_cost` for each row. NumPy would need an array of all rows by all pairs."""
    for row in range(len(assignments)):
        for pair in range(len(pairs.first)):
            floors = assignments[row, pairs.first[pair]] - assignments[row, pairs.second[pair]]
            costs[row] += pairs.vertical[pair] * abs(floors)
