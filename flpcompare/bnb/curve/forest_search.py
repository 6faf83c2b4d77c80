"""A depth-first search for the best order of a large set, with the forest bound."""

import math
from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb import primitives
from flpcompare.bnb.curve import forest_bound
from flpcompare.bnb.curve.forest_bound import (
    UNPLACED,
    NodeSummary,
    OrderBound,
    OrderNode,
    OrderProblem,
)
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.primitives import ENDED, NOT_BEGUN, WORK_PER_CALL, Forest, zeroed
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.primitives import row_argmin
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints

ROOT_STEPS = (4, 20, 60)  # a set's bound is refined in these rounds, while a layout needs it
_NODE_STEPS = 10

_DEPTH, _NODES = range(2)


class ForestSearch:
    """Bounds and solves the set that is loaded. A step costs the square of the slots."""

    def __init__(self, run: Run, floor_set: FloorSet) -> None:
        self._run, self._set = run, floor_set
        self._problem = forest_bound.new_order_problem(run.tables, floor_set)
        members, slots = self._problem.x.shape
        lengths = {"member": members, "depth": members + 1, "entry": slots, "slot": slots + 1}
        self._node = zeroed(OrderNode, lengths, forest=zeroed(Forest, {"vertex": members}))
        self._dual, self._tree = zeroed(OrderBound, lengths), zeroed(_OrderTree, lengths)
        self._last_multiplier = np.zeros((len(run.tables.capacity), slots + 1))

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
        tree.counters[_DEPTH] = NOT_BEGUN
        open_bound = tree.open_bound[:, : self._set.counts[SLOTS]]
        while tree.counters[_DEPTH] != ENDED:
            _advance(problem, self._node, self._dual, tree, cutoff, WORK_PER_CALL, run.nodes_left())
            run.work["nodes"] += int(tree.counters[_NODES])
            self._learn(
                known, min(cutoff, primitives.least_open_bound(open_bound, tree.counters[_DEPTH]))
            )
            yield

    def _begin(self, known: FloorCost, steps: int) -> float:
        # Any multipliers give a valid bound, and those of the floor's last set are a good start.
        last = self._last_multiplier[self._set.counts[FLOOR]]
        multiplier = last if known.hint is None else known.hint
        self._dual.multiplier[0, : len(multiplier)] = multiplier
        self._dual.best_cost[0] = known.cost
        return _bound_root(self._set, self._problem, self._node, self._dual, steps)

    def _learn(self, known: FloorCost, bound: float) -> None:
        if (cost := float(self._dual.best_cost[0])) < known.cost:
            along = np.argsort(self._dual.best_start[: self._set.counts[MEMBERS]])
            known.cost, known.order = cost, self._set.department[along].tolist()
        known.raise_bound(bound)


class _OrderTree(NamedTuple):
    counters: Annotated[Ints, 2]  # by _DEPTH and _NODES
    member: Annotated[Ints, "depth"]  # the one that is branched on
    open_bound: Annotated[Floats, "depth", "slot"]  # infinite once taken or ruled out


@kernel
def _bound_root(
    floor_set: FloorSet, problem: OrderProblem, node: OrderNode, dual: OrderBound, steps: int
) -> float:
    """Clear the search, and bound the set's cost from the multipliers in row 0."""
    forest_bound.load_starts(floor_set, problem)
    start = 0
    for member in range(problem.counts[MEMBERS]):
        node.start[member], dual.trial_start[member] = UNPLACED, start
        start += problem.size[member]
    forest_bound.keep_if_better(problem, dual, dual.trial_start)
    unplaced, fixed_cost = forest_bound.prepare_node(problem, node)
    summary = NodeSummary(0, unplaced, fixed_cost)
    return max(forest_bound.raise_bound(problem, node, dual, summary, steps, math.inf), fixed_cost)


@kernel
def _advance(
    problem: OrderProblem,
    node: OrderNode,
    dual: OrderBound,
    tree: _OrderTree,
    cutoff: float,
    most_work: int,
    most_nodes: int,
) -> None:
    """Search for orders cheaper than the cutoff, until the tree or the work limit ends."""
    depth, nodes, last_work = tree.counters[_DEPTH], 0, dual.work[0] + most_work
    if depth == NOT_BEGUN:
        depth = 0 if _expand(problem, node, dual, tree, 0, 0.0, cutoff) else ENDED
    while depth > ENDED and dual.work[0] < last_work and nodes < most_nodes:
        member = tree.member[depth]
        start = row_argmin(tree.open_bound, depth, problem.counts[SLOTS])
        bound = tree.open_bound[depth, start]
        if bound >= _threshold(dual, cutoff):
            node.start[member] = UNPLACED
            depth -= 1
            continue
        tree.open_bound[depth, start] = math.inf
        node.start[member] = start
        nodes += 1
        for slot in range(problem.counts[SLOTS]):
            dual.multiplier[depth + 1, slot] = dual.multiplier[depth, slot]
        dual.work[0] += 10 * problem.counts[MEMBERS] * problem.counts[SLOTS]
        depth += _expand(problem, node, dual, tree, depth + 1, bound, cutoff)
    tree.counters[_DEPTH], tree.counters[_NODES] = depth, nodes


@inner
def _threshold(dual: OrderBound, cutoff: float) -> float:
    return primitives.pruning_threshold(cutoff, dual.best_cost[0])


@subroutine
def _expand(
    problem: OrderProblem,
    node: OrderNode,
    dual: OrderBound,
    tree: _OrderTree,
    depth: int,
    inherited: float,
    cutoff: float,
) -> bool:
    """Bound a node and list its branches. False if it is closed."""
    unplaced, fixed_cost = forest_bound.prepare_node(problem, node)
    threshold, summary = _threshold(dual, cutoff), NodeSummary(depth, unplaced, fixed_cost)
    if fixed_cost >= threshold:
        return False
    if not unplaced:
        forest_bound.keep_if_better(problem, dual, node.start)
        return False
    if forest_bound.raise_bound(problem, node, dual, summary, _NODE_STEPS, threshold) >= threshold:
        return False
    forest_bound.bound_each_start(problem, node, dual, summary)
    member = tree.member[depth] = _branching_member(problem, node, dual, summary, cutoff)
    for start in range(problem.counts[SLOTS]):
        tree.open_bound[depth, start] = math.inf
    for entry in range(node.live[member]):
        start = node.live_start[member, entry]
        tree.open_bound[depth, start] = max(dual.subtree_cost[member, entry], inherited)
    return True


@inner
def _branching_member(
    problem: OrderProblem, node: OrderNode, dual: OrderBound, summary: NodeSummary, cutoff: float
) -> int:
    """The member with the most flow to unplaced members, for the branches that it would open."""
    best, best_merit, threshold = 0, -1.0, _threshold(dual, cutoff)
    for position in range(summary.unplaced):
        member = node.forest.sequence[position]
        flow, branches, least, most = 0.0, 0, math.inf, 0.0
        for other in range(summary.unplaced):
            flow += problem.weight[member, node.forest.sequence[other]]
            # The bound ignores rules between unplaced members, so they may hide that none is valid.
            if problem.apart[member, node.forest.sequence[other]] and dual.best_cost[0] == math.inf:
                return int(member)
        for entry in range(node.live[member]):
            branches += dual.subtree_cost[member, entry] < threshold
            cost = node.live_cost[member, entry]
            if cost < math.inf:
                least, most = min(least, cost), max(most, cost)
        # The spread puts a member that has only a linear cost before one that has no cost.
        merit = (flow + (most - least) / 100) / branches if branches else math.inf
        if merit > best_merit:
            best, best_merit = member, merit
    return best
