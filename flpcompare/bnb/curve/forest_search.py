"""A depth-first search for the best order of a large set, with the forest bound."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb import primitives
from flpcompare.bnb.curve import forest_bound
from flpcompare.bnb.curve.forest_bound import UNPLACED, NodeSummary, OrderNode
from flpcompare.bnb.curve.starts import Starts, keep_if_better, load_starts
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.primitives import BEST, DEPTH, ENDED, NOT_BEGUN, Forest, stays_open
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.primitives import row_argmin
from flpcompare.search.tables import Floats, Ints, zeroed

ROOT_STEPS = (4, 20, 60)  # a set's bound is refined in these rounds, while a layout needs it
_NODE_STEPS = 10


class ForestSearch:
    """Bounds and searches the set that is loaded. A step costs the square of the slots."""

    def __init__(self, floor_set: FloorSet, starts: Starts) -> None:
        self._set, (members, slots) = floor_set, starts.x.shape
        lengths = {"member": members, "depth": members + 1, "entry": slots, "slot": slots + 1}
        forest = zeroed(Forest, {"vertex": members})
        self._node = zeroed(OrderNode, lengths, starts=starts, forest=forest)
        self._tree = zeroed(_OrderTree, lengths)
        self._last_multiplier = np.zeros((len(floor_set.tables.capacity), slots + 1))

    def refine(self, known: FloorCost) -> None:
        """Spend the next round of steps on the root bound."""
        known.learn(self._set, self._begin(known, ROOT_STEPS[known.rounds]))
        known.rounds += 1
        known.hint = self._node.multiplier[0, : self._set.counts[SLOTS]].copy()
        self._last_multiplier[self._set.counts[FLOOR]] = self._node.multiplier[0]

    def new_search(self, known: FloorCost) -> Callable[[], float]:
        self._begin(known, 1)
        known.learn(self._set, 0.0)
        return partial(_advance, self._set, self._node, self._tree)

    def _begin(self, known: FloorCost, steps: int) -> float:
        # Any multipliers give a valid bound, and those of the floor's last set are a good start.
        last = self._last_multiplier[self._set.counts[FLOOR]]
        multiplier = last if known.hint is None else known.hint
        self._node.multiplier[0, : len(multiplier)] = multiplier
        self._set.progress.costs[BEST] = known.cost
        return _bound_root(self._set, self._node, steps)


class _OrderTree(NamedTuple):
    member: Annotated[Ints, "depth"]  # the one that is branched on
    open_bound: Annotated[Floats, "depth", "slot"]  # infinite once taken or ruled out


@kernel
def _bound_root(floor_set: FloorSet, node: OrderNode, steps: int) -> float:
    """Clear the search, and bound the set's cost from the multipliers in row 0."""
    load_starts(floor_set, node.starts)
    start = 0
    for member in range(floor_set.counts[MEMBERS]):
        node.start[member], node.trial_start[member] = UNPLACED, start
        start += floor_set.size[member]
    keep_if_better(floor_set, node.starts, node.trial_start)
    root = forest_bound.prepare_node(floor_set, node, 0)
    return max(forest_bound.raise_bound(floor_set, node, root, steps, math.inf), root.fixed_cost)


@kernel
def _advance(floor_set: FloorSet, node: OrderNode, tree: _OrderTree) -> float:
    progress, slots = floor_set.progress, floor_set.counts[SLOTS]
    depth = progress.counters[DEPTH]
    if depth == NOT_BEGUN:
        depth = 0 if _expand(floor_set, node, tree, 0, 0.0) else ENDED
    while depth > ENDED and primitives.may_go_on(progress):
        member, start = tree.member[depth], row_argmin(tree.open_bound, depth, slots)
        bound = tree.open_bound[depth, start]
        if not stays_open(progress, bound):
            node.start[member] = UNPLACED
            depth -= 1
            continue
        tree.open_bound[depth, start], node.start[member] = math.inf, start
        primitives.copy(node.multiplier[depth], node.multiplier[depth + 1], slots)
        primitives.count_node(progress, 10 * floor_set.counts[MEMBERS] * slots)
        depth += _expand(floor_set, node, tree, depth + 1, bound)
    return primitives.pause(progress, depth, tree.open_bound, slots)


@subroutine
def _expand(
    floor_set: FloorSet, node: OrderNode, tree: _OrderTree, depth: int, inherited: float
) -> bool:
    """Bound a node and list its branches. False if it is closed."""
    progress, summary = floor_set.progress, forest_bound.prepare_node(floor_set, node, depth)
    if not stays_open(progress, summary.fixed_cost):
        return False
    if not summary.unplaced:
        keep_if_better(floor_set, node.starts, node.start)
        return False
    threshold = primitives.pruning_threshold(progress)
    bound = forest_bound.raise_bound(floor_set, node, summary, _NODE_STEPS, threshold)
    if not stays_open(progress, bound):
        return False
    forest_bound.bound_each_start(floor_set, node, summary)
    member = tree.member[depth] = _branching_member(floor_set, node, summary)
    primitives.fill(tree.open_bound[depth], floor_set.counts[SLOTS], math.inf)
    for entry in range(node.live[member]):
        start = node.live_start[member, entry]
        tree.open_bound[depth, start] = max(node.subtree_cost[member, entry], inherited)
    return True


@inner
def _branching_member(floor_set: FloorSet, node: OrderNode, summary: NodeSummary) -> int:
    """The member with the most flow to unplaced members, for the branches that it would open."""
    best, best_merit, threshold = 0, -1.0, primitives.pruning_threshold(floor_set.progress)
    has_no_order = floor_set.progress.costs[BEST] == math.inf
    for position in range(summary.unplaced):
        member = node.forest.sequence[position]
        flow, branches, least, most = 0.0, 0, math.inf, 0.0
        for other in range(summary.unplaced):
            flow += floor_set.weight[member, node.forest.sequence[other]]
            # The bound ignores rules between unplaced members, so they may hide that none is valid.
            if floor_set.apart[member, node.forest.sequence[other]] and has_no_order:
                return int(member)
        for entry in range(node.live[member]):
            branches += node.subtree_cost[member, entry] < threshold
            cost = node.live_cost[member, entry]
            if cost < math.inf:
                least, most = min(least, cost), max(most, cost)
        # The spread puts a member that has only a linear cost before one that has no cost.
        merit = (flow + (most - least) / 100) / branches if branches else math.inf
        if merit > best_merit:
            best, best_merit = member, merit
    return best
