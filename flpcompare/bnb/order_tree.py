"""Level 2, compiled: a depth-first search for the best order of one floor's departments."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.order_bound import (
    OrderBound,
    Site,
    bound_each_start,
    keep_if_better,
    raise_bound,
)
from flpcompare.bnb.order_node import NEVER, UNPLACED, OrderNode, prepare_node
from flpcompare.bnb.order_problem import MEMBERS, SLOTS, OrderProblem
from flpcompare.solving.compiled import inner, kernel, subroutine
from flpcompare.solving.tables import Floats, Ints

DEPTH, NODES = range(2)
NOT_BEGUN, ENDED = -2, -1
GAP = 1e-10  # a branch is closed when its bound is within this share of the best cost

_NODE_STEPS = 10
_RETRY_SHARE = 0.4


class OrderTree(NamedTuple):
    counters: Ints  # by DEPTH and NODES
    member: Ints  # by depth: the one that is branched on
    open_bound: Floats  # [depth, start]: a branch's bound; infinite once taken or ruled out


def new_order_tree(problem: OrderProblem) -> OrderTree:
    members, slots = problem.x.shape
    return OrderTree(
        counters=np.zeros(2, dtype=np.int64),
        member=np.zeros(members + 1, dtype=np.int64),
        open_bound=np.zeros((members + 1, slots)),
    )


def least_open_bound(problem: OrderProblem, tree: OrderTree) -> float:
    path = tree.open_bound[: tree.counters[DEPTH] + 1, : problem.counts[SLOTS]]
    return float(path.min(initial=np.inf))


@kernel
def bound_root(problem: OrderProblem, node: OrderNode, dual: OrderBound, steps: int) -> float:
    """Clear the search, and bound the floor's cost from the prices in row 0."""
    start = 0
    for member in range(problem.counts[MEMBERS]):
        node.start[member], dual.trial_start[member] = UNPLACED, start
        start += problem.size[member]
        for slot in range(problem.counts[SLOTS]):
            node.removed_at[member, slot] = NEVER
    keep_if_better(problem, dual, dual.trial_start)
    unplaced, paid = prepare_node(problem, node, 0)
    return max(raise_bound(problem, node, dual, Site(0, unplaced, paid), steps, math.inf), paid)


@kernel
def advance(
    problem: OrderProblem,
    node: OrderNode,
    dual: OrderBound,
    tree: OrderTree,
    cutoff: float,
    most_work: int,
    most_nodes: int,
) -> None:
    """Search for orders cheaper than the cutoff, until the tree ends or a quota is used."""
    depth, nodes, last_work = tree.counters[DEPTH], 0, dual.work[0] + most_work
    if depth == NOT_BEGUN:
        depth = 0 if _expand(problem, node, dual, tree, 0, 0.0, cutoff) else ENDED
    while depth != ENDED and dual.work[0] < last_work and nodes < most_nodes:
        member, start = tree.member[depth], _most_promising(problem, tree, depth)
        bound = tree.open_bound[depth, start]
        if bound >= _ceiling(dual, cutoff):
            node.start[member] = UNPLACED
            depth -= 1
            continue
        tree.open_bound[depth, start] = math.inf
        node.start[member] = start
        nodes += 1
        _inherit(problem, node, dual, depth + 1)
        depth += _expand(problem, node, dual, tree, depth + 1, bound, cutoff)
    tree.counters[DEPTH], tree.counters[NODES] = depth, nodes


@inner
def _ceiling(dual: OrderBound, cutoff: float) -> float:
    return float(min(cutoff, dual.best_cost[0] * (1 - GAP)))


@inner
def _most_promising(problem: OrderProblem, tree: OrderTree, depth: int) -> int:
    best = 0
    for start in range(1, problem.counts[SLOTS]):
        if tree.open_bound[depth, start] < tree.open_bound[depth, best]:
            best = start
    return best


@inner
def _inherit(problem: OrderProblem, node: OrderNode, dual: OrderBound, depth: int) -> None:
    """Take the parent's prices, and restore the starts that an earlier sibling ruled out."""
    for slot in range(problem.counts[SLOTS]):
        dual.price[depth, slot] = dual.price[depth - 1, slot]
    for member in range(problem.counts[MEMBERS]):
        for start in range(problem.counts[SLOTS]):
            removed_at = node.removed_at[member, start]
            node.removed_at[member, start] = NEVER if removed_at >= depth else removed_at
    dual.work[0] += 10 * problem.counts[MEMBERS] * problem.counts[SLOTS]


@subroutine
def _expand(
    problem: OrderProblem,
    node: OrderNode,
    dual: OrderBound,
    tree: OrderTree,
    depth: int,
    inherited: float,
    cutoff: float,
) -> bool:
    """Bound a node and list its branches. False if it is closed."""
    while True:
        unplaced, paid = prepare_node(problem, node, depth)
        if paid >= _ceiling(dual, cutoff):
            return False
        if not unplaced:
            keep_if_better(problem, dual, node.start)
            return False
        site = Site(depth, unplaced, paid)
        bound = raise_bound(problem, node, dual, site, _NODE_STEPS, _ceiling(dual, cutoff))
        if bound >= _ceiling(dual, cutoff):
            return False
        bound_each_start(problem, node, dual, site)
        # With many starts gone the bound is worth working out again.
        if _remove_starts(node, dual, site, _ceiling(dual, cutoff)) < _RETRY_SHARE:
            break
    member = tree.member[depth] = _branching_member(problem, node, dual, site, cutoff)
    for start in range(problem.counts[SLOTS]):
        tree.open_bound[depth, start] = math.inf
    for entry in range(node.live[member]):
        start = node.live_start[member, entry]
        tree.open_bound[depth, start] = max(dual.belief[member, entry], inherited)
    return True


@inner
def _remove_starts(node: OrderNode, dual: OrderBound, site: Site, ceiling: float) -> float:
    """Rule out the starts whose bound reaches the ceiling, and return their share."""
    removed = total = 0
    for position in range(site.unplaced):
        member = node.forest.sequence[position]
        total += node.live[member]
        for entry in range(node.live[member]):
            if dual.belief[member, entry] >= ceiling:
                node.removed_at[member, node.live_start[member, entry]] = site.depth
                removed += 1
    return removed / total


@inner
def _branching_member(
    problem: OrderProblem, node: OrderNode, dual: OrderBound, site: Site, cutoff: float
) -> int:
    """The member with the most flow to unplaced members, for the branches that it would open."""
    best, best_merit, ceiling = 0, -1.0, _ceiling(dual, cutoff)
    for position in range(site.unplaced):
        member = node.forest.sequence[position]
        flow, branches, spread = 0.0, 0, 0.0
        for other in range(site.unplaced):
            flow += problem.weight[member, node.forest.sequence[other]]
        for entry in range(node.live[member]):
            branches += dual.belief[member, entry] < ceiling
            spread = max(spread, abs(node.live_cost[member, entry] - node.live_cost[member, 0]))
        # The spread of its own costs puts a member with only a pull ahead of a mere spacer.
        merit = (flow + spread / 100) / branches if branches else math.inf
        if merit > best_merit:
            best, best_merit = member, merit
    return best
