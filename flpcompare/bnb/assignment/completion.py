"""The incumbent, and the best layout of one assignment to floors, with its elevators.

With several elevators, each end of a pair first walks to its own nearest one, so that the floors
separate. Where the two ends then disagree, the search branches on the pair's elevators.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import FloorTask
from flpcompare.bnb.floor_solver import FloorCost, FloorSolver
from flpcompare.problem.evaluator import Score
from flpcompare.problem.tolerances import PRUNING_GAP
from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.run import Run
from flpcompare.search.tables import (
    Floats,
    Ints,
    Orders,
    Pairs,
    floors_separate,
    orders_by_number,
    orders_may_fail,
)
from flpcompare.search.travel import routing_by, ways_by_elevator


@dataclass(frozen=True)
class Objective:
    """Horizontal cost and penalties, if they count, plus weighted vertical cost up to a limit."""

    horizontal: bool = True
    vertical_weight: float = 1.0
    vertical_limit: float = math.inf

    def value(self, score: Score) -> float:
        return self.horizontal * score.within_floors + self.vertical_weight * score.between_floors


@dataclass
class Incumbent:
    """The value of the best layout. The caller of a search may lower it at any pause."""

    objective: Objective
    on_layout: Callable[[Orders, float], object]  # gets each better layout, with its value
    ceiling: float  # above the least value, if any layout exists
    value: float = math.inf
    orders: Orders = ()  # of the last better layout that it was given

    @property
    def threshold(self) -> float:
        """Only a layout under this is worth finding. A bound that reaches it ends the search."""
        return min(self.value * (1 - PRUNING_GAP), self.ceiling)

    def consider(self, orders: Orders, value: float) -> None:
        if value < self.value:
            self.value, self.orders = value, orders
            self.on_layout(orders, value)


class _Node(NamedTuple):
    """An assignment, with some pairs restricted to some elevators. Both lists are by floor."""

    floor_of: Ints
    fixed_cost: float
    tasks: list[FloorTask]
    floors: list[FloorCost]

    @property
    def bound(self) -> float:
        return sum((known.bound for known in self.floors), self.fixed_cost)

    @property
    def orders(self) -> Orders:
        return [known.order for known in self.floors]

    @property
    def cost(self) -> float:
        """The cost of its orders, if the two ends of a pair could use different elevators."""
        return sum((known.cost for known in self.floors), self.fixed_cost)


class Completion:
    """Solves assignments, as far as it takes to beat the threshold or to rule them out."""

    def __init__(self, run: Run, floor_solver: FloorSolver, incumbent: Incumbent) -> None:
        self._run, self._tables = run, run.tables
        self._solver, self._incumbent = floor_solver, incumbent
        self.pass_threshold = math.inf

    @property
    def threshold(self) -> float:
        return min(self.pass_threshold, self._incumbent.threshold)

    def solve_all(self, assignments: Ints, bounds: Floats) -> Iterator[float]:
        """Solve them, lowest bound first. At pauses, yields a bound on all that are left."""
        order = np.argsort(bounds, kind="stable")
        assignments, waiting = assignments[order], [*bounds[order].tolist(), math.inf]
        objective, vertical = self._incumbent.objective, np.zeros(len(assignments))
        _vertical_costs(self._tables.pairs, assignments, vertical)
        weighted = np.where(
            vertical > objective.vertical_limit, np.inf, objective.vertical_weight * vertical
        )
        known = zip(weighted.tolist(), self._solver.known_of_assignments(assignments), strict=True)
        for row, (fixed_cost, floors) in enumerate(known):
            if waiting[row] >= (threshold := self.threshold):
                break
            horizontal = sum([floor.bound for floor in floors]) if objective.horizontal else 0.0
            if fixed_cost + horizontal >= threshold:
                continue
            for bound in self._solve(assignments[row], fixed_cost, floors):
                yield min(waiting[row + 1], max(bound, waiting[row]))

    def _solve(self, floor_of: Ints, fixed_cost: float, floors: list[FloorCost]) -> Iterator[float]:
        root = _root_node(self._solver, floor_of, fixed_cost, floors)
        if root is None:
            yield math.inf
            return
        if not self._incumbent.objective.horizontal:
            yield from self._find_any_layout(root)
            return
        stack = [root]
        while stack:
            node = stack.pop()
            others = min((sibling.bound for sibling in stack), default=math.inf)
            for _ in self._solve_floors(node):
                if floors_separate(self._tables):
                    self._incumbent.consider(node.orders, node.cost)
                yield min(others, node.bound)
            if not all(known.solved for known in node.floors):
                continue
            if floors_separate(self._tables):
                self._incumbent.consider(node.orders, node.cost)
            elif node.bound < self.threshold:
                branching = _ElevatorBranching(self._solver, node)
                self._incumbent.consider(node.orders, branching.true_cost)
                stack += branching.branches()
                self._run.work.update(nodes=1, elevator_branchings=1)
                yield min(others, node.bound)

    def _solve_floors(self, node: _Node) -> Iterator[None]:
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
        for known, task in sorted(floors, key=lambda pair: np.count_nonzero(pair[1].is_on_floor)):
            slack = self.threshold - node.bound
            if not known.solved and slack > 0:
                yield from solver.solve(known, task, known.bound + slack)
                if not known.solved:
                    return

    def _find_any_layout(self, node: _Node) -> Iterator[float]:
        """When only vertical cost counts, any orders will do that keep the rules."""
        if not orders_may_fail(self._tables):
            self._incumbent.consider(orders_by_number(self._tables, node.floor_of), node.fixed_cost)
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


def _root_node(
    solver: FloorSolver, floor_of: Ints, fixed_cost: float, floors: list[FloorCost]
) -> _Node | None:
    """Each pair may use the elevators that can take it. None if the capacities allow no choice."""
    tasks = [FloorTask(floor, floor_of == floor) for floor in range(len(floors))]
    tables, node = solver.tables, _Node(floor_of, fixed_cost, tasks, floors)
    if not tables.limits.has_any:
        return node
    ways = ways_by_elevator(tables, floor_of, np.zeros((len(floor_of), 1)))
    if routing_by(tables, floor_of, ways) is None:
        return None
    can_take = np.isfinite(ways) & (tables.limits.amount[:, None] <= tables.limits.capacity)
    rides = floor_of[tables.pairs.first] != floor_of[tables.pairs.second]
    is_limited = rides & ~can_take.all(axis=1)
    allowed = {int(pair): np.flatnonzero(can_take[pair]) for pair in np.flatnonzero(is_limited)}
    return _restricted(solver, node, allowed, None)


def _restricted(
    solver: FloorSolver, node: _Node, allowed: Mapping[int, Ints], longer: Floats | None
) -> _Node:
    """With fewer elevators for some pairs, no order is cheaper.

    `longer` is, by floor, how much more the parent's order then costs, if that is known.
    """
    child = node._replace(tasks=node.tasks.copy(), floors=node.floors.copy())
    by_floor = defaultdict[int, dict[int, tuple[int, ...]]](dict)
    for pair, elevators in allowed.items():
        for end in (solver.tables.pairs.first[pair], solver.tables.pairs.second[pair]):
            by_floor[int(node.floor_of[end])][pair] = tuple(elevators.tolist())
    for floor, narrowed in by_floor.items():
        task, parent = node.tasks[floor], node.floors[floor]
        restrictions = tuple(sorted((dict(task.restrictions) | narrowed).items()))
        child.tasks[floor] = task._replace(restrictions=restrictions)
        known = child.floors[floor] = solver.known_of(child.tasks[floor])
        if longer is not None and parent.cost + longer[floor] < known.cost:
            known.cost, known.order = parent.cost + float(longer[floor]), parent.order
        if known.hint is None:  # the parent's are good enough to search from
            known.hint, known.rounds = parent.hint, parent.rounds
        # It is lowered so that rounding does not add up with depth.
        known.raise_bound(parent.bound * (1 - PRUNING_GAP))
    return child


class _ElevatorBranching:
    """Costs the layout of a solved node, and branches where that is above the bound (12 and 18)."""

    def __init__(self, solver: FloorSolver, node: _Node) -> None:
        self._solver, self._node = solver, node
        tables, floor_of = solver.tables, node.floor_of
        first, second = tables.pairs.first, tables.pairs.second
        legs = solver.to_elevators(node.orders)
        self._allowed = dict(chain.from_iterable(task.restrictions for task in node.tasks))
        # [end, pair, elevator]: what each floor counts. A fixed end's detour goes to the other end.
        self._legs = np.array([legs[first], legs[second]])
        is_fixed = second >= tables.movable
        detours = legs[second[is_fixed]] - legs[second[is_fixed]].min(axis=1, keepdims=True)
        self._legs[:, is_fixed] += [detours, -detours]
        ways = self._legs.sum(axis=0)
        for pair, elevators in self._allowed.items():
            self._legs[:, pair, np.delete(np.arange(legs.shape[1]), elevators)] = np.inf
        counted = self._legs.min(axis=2).sum(axis=0)
        weight = tables.pairs.horizontal * (rides := floor_of[first] != floor_of[second])
        if tables.limits.has_any:
            ways += ways_by_elevator(tables, floor_of, np.zeros((len(floor_of), 1)))
        routing = routing_by(tables, floor_of, ways)
        assert routing is not None  # the root has one, and the places of the rooms do not matter
        true_ways = np.where(rides, ways[np.arange(len(first)), routing], counted)
        self.true_cost = node.cost + float((weight * (true_ways - counted)).sum())
        within = self._legs.sum(axis=0) if tables.limits.has_any else ways
        self._detour = weight * ~is_fixed * (within.min(axis=1) - counted)
        self._chosen = np.where(rides, within.argmin(axis=1), -1)

    def branches(self) -> list[_Node]:
        """There are none if the node is solved. The branch that looks cheaper comes last."""
        if self._solver.tables.limits.has_capacities and (full := self._overload()) is not None:
            return sorted(self._by_capacity(full), key=lambda child: -child.cost)
        if not self._detour.max(initial=0.0) > 0:
            return []
        # Split the elevators of the most costly detour by the end that they suit. In each branch
        # one end keeps its nearest elevator, so its floor stays solved.
        pair = int(self._detour.argmax())
        elevators = self._elevators_of(pair)
        longer = self._longer(pair)[:, elevators]
        suits_first = longer[0] <= longer[1]
        children = (self._child({pair: elevators[side]}) for side in (suits_first, ~suits_first))
        return sorted(children, key=lambda child: -child.cost)

    def _elevators_of(self, pair: int) -> Ints:
        return np.array(self._allowed.get(pair, range(self._legs.shape[2])))

    def _longer(self, pair: int) -> Floats:
        """[end, elevator]: its leg, less the one that is counted now."""
        return np.asarray(self._legs[:, pair] - self._legs[:, pair].min(axis=1, keepdims=True))

    def _child(self, allowed: Mapping[int, Ints]) -> _Node:
        pairs, longer = self._solver.tables.pairs, np.zeros(len(self._node.floors))
        for pair, elevators in allowed.items():
            floors = self._node.floor_of[[pairs.first[pair], pairs.second[pair]]]
            longer[floors] += pairs.horizontal[pair] * self._longer(pair)[:, elevators].min(axis=1)
        return _restricted(self._solver, self._node, allowed, longer)

    def _overload(self) -> int | None:
        """An elevator that cannot carry the pairs for which it is the best that they may use."""
        limits = self._solver.tables.limits
        loads = np.bincount(self._chosen + 1, limits.amount, len(limits.capacity) + 1)[1:]
        worst = int((loads - limits.capacity).argmax())
        return worst if loads[worst] > limits.capacity[worst] else None

    def _by_capacity(self, elevator: int) -> Iterator[_Node]:
        """Some pair must leave it. A branch keeps the larger pairs on it, and moves the next."""
        users = np.flatnonzero(self._chosen == elevator).tolist()
        limits, kept, load = self._solver.tables.limits, dict[int, Ints](), 0.0
        users.sort(key=lambda pair: (len(self._elevators_of(pair)) > 1, -limits.amount[pair]))
        for pair in users:
            if len(others := np.setdiff1d(self._elevators_of(pair), [elevator])):
                yield self._child(kept | {pair: others})
                kept[pair] = np.array([elevator])
            if (load := load + limits.amount[pair]) > limits.capacity[elevator]:
                return
