"""The Lagrangian bound of level 2 (bounds 4 and 5 of models/bnb-floor.md).

A set fills its slots exactly, so each slot may have a multiplier of either sign. With overlaps
allowed, the relaxation is a forest, which dynamic programming solves.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.curve.forest_search.node import OrderNode, send_message
from flpcompare.bnb.curve.forest_search.problem import OrderProblem, cost_among
from flpcompare.bnb.floor_set import MEMBERS, SLOTS
from flpcompare.bnb.forest import ROOT
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.primitives import length, row_argmin
from flpcompare.solving.tables import Floats, Ints

_MOMENTUM = 0.6
_PATIENCE, _SHRINK = 4, 0.6  # after this many steps with no gain, steps shrink by this factor
_MOST_WORK = 100_000_000  # comparisons at one node
_GUESS = 1.2  # of the bound, for the cost of the best order
_ROUNDING = 1e-13


class OrderBound(NamedTuple):
    """The Lagrange multipliers, the best order found, and the arrays of the relaxation."""

    multiplier: Floats  # [depth, slot]: the best multipliers found at each node of the path
    best_start: Ints  # by member: the best order found
    best_cost: Floats  # one number
    work: Ints  # one number: comparisons made
    subtree_cost: Floats  # [member, entry]: the least cost of the member's subtree
    # Scratch:
    message: Floats  # [member, entry of its parent]: the least cost of the member's subtree
    trial_multiplier: Floats
    multiplier_sum: Floats  # by slot: the sum of the multipliers before it
    direction: Floats
    choice: Ints  # by member: an entry
    trial_start: Ints
    uses: Ints  # by slot


def new_order_bound(problem: OrderProblem) -> OrderBound:
    """The arrays for the bound, with all multipliers at 0."""
    members, slots = shape = problem.x.shape
    return OrderBound(
        multiplier=np.zeros((members + 1, slots)),
        best_start=np.zeros(members, dtype=np.int64),
        best_cost=np.zeros(1),
        work=np.zeros(1, dtype=np.int64),
        subtree_cost=np.zeros(shape),
        message=np.zeros(shape),
        trial_multiplier=np.zeros(slots),
        multiplier_sum=np.zeros(slots + 1),
        direction=np.zeros(slots),
        choice=np.zeros(members, dtype=np.int64),
        trial_start=np.zeros(members, dtype=np.int64),
        uses=np.zeros(slots, dtype=np.int64),
    )


class NodeSummary(NamedTuple):
    """What a bound needs to know about a node of the search."""

    depth: int
    unplaced: int
    fixed_cost: float


@subroutine
def raise_bound(
    problem: OrderProblem,
    node: OrderNode,
    dual: OrderBound,
    summary: NodeSummary,
    steps: int,
    cutoff: float,
) -> float:
    """Improve a node's multipliers by subgradient steps, and return the best bound seen."""
    slots, last_work = problem.counts[SLOTS], dual.work[0] + _MOST_WORK
    for slot in range(slots):
        dual.trial_multiplier[slot] = dual.multiplier[summary.depth, slot]
        dual.direction[slot] = 0.0
    best, step_scale, failures = -math.inf, 1.0, 0
    for _ in range(steps):
        bound = _relax(problem, node, dual, summary)
        if bound > best:
            best, failures = bound, 0
            for slot in range(slots):
                dual.multiplier[summary.depth, slot] = dual.trial_multiplier[slot]
        else:
            failures += 1
            step_scale *= _SHRINK if failures % _PATIENCE == 0 else 1.0
        target = min(cutoff, dual.best_cost[0])
        if best >= target or dual.work[0] > last_work:
            break
        norm = _follow_relaxation(problem, node, dual, summary)
        if norm == 0:
            break
        if dual.best_cost[0] == math.inf:  # no order that keeps the rules is known
            target = min(target, _GUESS * max(best, summary.fixed_cost))
        # Steps that aim at the target only approach it, so they aim a little higher.
        step = step_scale * (target * 1.005 - bound) / norm
        for slot in range(slots):
            dual.trial_multiplier[slot] += step * dual.direction[slot]
    return best


@subroutine
def bound_each_start(
    problem: OrderProblem, node: OrderNode, dual: OrderBound, summary: NodeSummary
) -> None:
    """Set each subtree cost to a bound on all orders that have that member at that start."""
    for slot in range(problem.counts[SLOTS]):
        dual.trial_multiplier[slot] = dual.multiplier[summary.depth, slot]
    bound = _relax(problem, node, dual, summary)
    for position in range(summary.unplaced):
        member = node.forest.sequence[position]
        parent = node.forest.parent[member]
        if parent == ROOT:
            cheapest = row_argmin(dual.subtree_cost, member, node.live[member])
            rest = bound - dual.subtree_cost[member, cheapest]
            for entry in range(node.live[member]):
                dual.subtree_cost[member, entry] += rest
            continue
        for entry in range(node.live[parent]):
            whole = dual.subtree_cost[parent, entry]
            node.row[0, entry] = whole - dual.message[member, entry] if whole < math.inf else whole
        send_message(problem, node, parent, member, node.row, 0, dual.message, member)
        for entry in range(node.live[member]):
            dual.subtree_cost[member, entry] += dual.message[member, entry]


@inner
def keep_if_better(problem: OrderProblem, dual: OrderBound, start: Ints) -> None:
    """Cost a complete order, given as starts, and keep it if it is the best so far."""
    cost = cost_among(problem, start)
    if cost < dual.best_cost[0]:
        dual.best_cost[0] = cost
        for member in range(problem.counts[MEMBERS]):
            dual.best_start[member] = start[member]


@subroutine
def _relax(problem: OrderProblem, node: OrderNode, dual: OrderBound, summary: NodeSummary) -> float:
    """The bound at the trial multipliers: the forest, solved from its leaves up."""
    slots, magnitude = problem.counts[SLOTS], 0.0
    for slot in range(slots):
        multiplier = dual.trial_multiplier[slot] if node.free_from[slot] else 0.0
        dual.multiplier_sum[slot + 1] = dual.multiplier_sum[slot] + multiplier
        magnitude += abs(multiplier)
    bound = summary.fixed_cost - dual.multiplier_sum[slots] - _ROUNDING * magnitude
    for position in range(summary.unplaced):
        member = node.forest.sequence[position]
        for entry in range(node.live[member]):
            start = node.live_start[member, entry]
            covered = dual.multiplier_sum[start + problem.size[member]] - dual.multiplier_sum[start]
            dual.subtree_cost[member, entry] = node.live_cost[member, entry] + covered
        dual.work[0] += 4 * node.live[member] + 50
    for position in range(summary.unplaced - 1, -1, -1):
        member = node.forest.sequence[position]
        parent = node.forest.parent[member]
        if parent == ROOT:
            cheapest = row_argmin(dual.subtree_cost, member, node.live[member])
            bound += dual.subtree_cost[member, cheapest]
            continue
        send_message(problem, node, member, parent, dual.subtree_cost, member, dual.message, member)
        for entry in range(node.live[parent]):
            dual.subtree_cost[parent, entry] += dual.message[member, entry]
        dual.work[0] += node.live[member] * node.live[parent]
    return float(bound)


@inner
def _cheapest_beside(problem: OrderProblem, node: OrderNode, dual: OrderBound, member: int) -> int:
    """The member's best entry, given its parent's choice."""
    parent = node.forest.parent[member]
    chosen = dual.choice[parent]
    x, y = node.live_x[parent, chosen], node.live_y[parent, chosen]
    least, best = math.inf, 0
    for entry in range(node.live[member]):
        lead = node.live_start[member, entry] - node.live_start[parent, chosen]
        if lead >= problem.size[parent] or -lead >= problem.size[member]:
            across, down = node.live_x[member, entry] - x, node.live_y[member, entry] - y
            distance = length(problem.euclidean, across, down)
            cost = dual.subtree_cost[member, entry] + problem.weight[member, parent] * distance
            if cost < least:
                least, best = cost, entry
    return best


@inner
def _follow_relaxation(
    problem: OrderProblem, node: OrderNode, dual: OrderBound, summary: NodeSummary
) -> float:
    """Turn the direction toward the overused slots, and return its squared length.

    That is 0 when the relaxation's solution uses each slot once, and so is an order.
    """
    slots = problem.counts[SLOTS]
    for slot in range(slots):
        dual.uses[slot] = node.free_from[slot] == 0
    for member in range(problem.counts[MEMBERS]):
        dual.trial_start[member] = node.start[member]
    for position in range(summary.unplaced):
        member = node.forest.sequence[position]
        if node.forest.parent[member] == ROOT:
            dual.choice[member] = row_argmin(dual.subtree_cost, member, node.live[member])
        else:
            dual.choice[member] = _cheapest_beside(problem, node, dual, member)
        start = dual.trial_start[member] = node.live_start[member, dual.choice[member]]
        for slot in range(start, start + problem.size[member]):
            dual.uses[slot] += 1
    norm, misused_slots = 0.0, 0
    for slot in range(slots):
        misused_slots += dual.uses[slot] != 1
        dual.direction[slot] = dual.uses[slot] - 1 + _MOMENTUM * dual.direction[slot]
        norm += dual.direction[slot] ** 2
    if misused_slots:
        return max(norm, 1.0)
    keep_if_better(problem, dual, dual.trial_start)
    return 0.0
