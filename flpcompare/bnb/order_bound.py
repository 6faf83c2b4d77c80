"""The Lagrangian bound of level 2 (bounds 4 and 5 of models/bnb.md).

A set fills its slots exactly, so each slot may be given any price. With overlaps allowed at those
prices, what is left is a forest, which dynamic programming solves.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.forest import ROOT
from flpcompare.bnb.order_node import OrderNode, send
from flpcompare.bnb.order_problem import MEMBERS, SLOTS, OrderProblem, cost_among
from flpcompare.solving.compiled import inner, length, subroutine
from flpcompare.solving.tables import Floats, Ints

_MOMENTUM = 0.6
_PATIENCE, _SHRINK = 4, 0.6  # after so many steps with no gain, the stride shrinks so much
_MOST_WORK = 100_000_000  # comparisons at one node
_ROUNDING = 1e-13


class OrderBound(NamedTuple):
    price: Floats  # [depth, slot]: the best multipliers found at each node of the path
    best_start: Ints  # by member: the best order found
    best_cost: Floats  # one number
    work: Ints  # one number: comparisons made
    belief: Floats  # [member, entry]: the least cost of the member's subtree
    # Scratch:
    message: Floats  # [member, entry of its parent]: the least cost of the member's subtree
    trial_price: Floats
    rent: Floats  # by slot: the sum of the prices before it
    direction: Floats
    choice: Ints  # by member: an entry
    trial_start: Ints
    uses: Ints  # by slot


def new_order_bound(problem: OrderProblem) -> OrderBound:
    members, slots = shape = problem.x.shape
    return OrderBound(
        price=np.zeros((members + 1, slots)),
        best_start=np.zeros(members, dtype=np.int64),
        best_cost=np.zeros(1),
        work=np.zeros(1, dtype=np.int64),
        belief=np.zeros(shape),
        message=np.zeros(shape),
        trial_price=np.zeros(slots),
        rent=np.zeros(slots + 1),
        direction=np.zeros(slots),
        choice=np.zeros(members, dtype=np.int64),
        trial_start=np.zeros(members, dtype=np.int64),
        uses=np.zeros(slots, dtype=np.int64),
    )


class Site(NamedTuple):
    """Where in the search a bound is wanted."""

    depth: int
    unplaced: int
    paid: float


@subroutine
def raise_bound(
    problem: OrderProblem, node: OrderNode, dual: OrderBound, site: Site, steps: int, cutoff: float
) -> float:
    """Improve a node's prices by subgradient steps, and return the best bound that they gave."""
    slots, last_work = problem.counts[SLOTS], dual.work[0] + _MOST_WORK
    for slot in range(slots):
        dual.trial_price[slot], dual.direction[slot] = dual.price[site.depth, slot], 0.0
    best, stride, failures = -math.inf, 1.0, 0
    for _ in range(steps):
        bound = _relax(problem, node, dual, site)
        if bound > best:
            best, failures = bound, 0
            for slot in range(slots):
                dual.price[site.depth, slot] = dual.trial_price[slot]
        else:
            failures += 1
            stride *= _SHRINK if failures % _PATIENCE == 0 else 1.0
        target = min(cutoff, dual.best_cost[0])
        if best >= target or dual.work[0] > last_work:
            break
        norm = _follow_relaxation(problem, node, dual, site)
        if norm == 0:
            break
        # Aiming a little past the target reaches it, where aiming at it only comes ever closer.
        step = stride * (target * 1.005 - bound) / norm
        for slot in range(slots):
            dual.trial_price[slot] += step * dual.direction[slot]
    return best


@subroutine
def bound_each_start(problem: OrderProblem, node: OrderNode, dual: OrderBound, site: Site) -> None:
    """Set each belief to a bound on all orders that have that member at that start."""
    for slot in range(problem.counts[SLOTS]):
        dual.trial_price[slot] = dual.price[site.depth, slot]
    bound = _relax(problem, node, dual, site)
    for position in range(site.unplaced):
        member = node.forest.sequence[position]
        parent = node.forest.parent[member]
        if parent == ROOT:
            rest = bound - dual.belief[member, _cheapest(node, dual, member)]
            for entry in range(node.live[member]):
                dual.belief[member, entry] += rest
            continue
        for entry in range(node.live[parent]):
            whole = dual.belief[parent, entry]
            node.row[0, entry] = whole - dual.message[member, entry] if whole < math.inf else whole
        send(problem, node, parent, member, node.row, 0, dual.message, member)
        for entry in range(node.live[member]):
            dual.belief[member, entry] += dual.message[member, entry]


@inner
def keep_if_better(problem: OrderProblem, dual: OrderBound, start: Ints) -> None:
    cost = cost_among(problem, start)
    if cost < dual.best_cost[0]:
        dual.best_cost[0] = cost
        for member in range(problem.counts[MEMBERS]):
            dual.best_start[member] = start[member]


@subroutine
def _relax(problem: OrderProblem, node: OrderNode, dual: OrderBound, site: Site) -> float:
    """The bound at the trial prices: the forest, solved from its leaves up."""
    slots, magnitude = problem.counts[SLOTS], 0.0
    for slot in range(slots):
        price = dual.trial_price[slot] if node.free_from[slot] else 0.0
        dual.rent[slot + 1] = dual.rent[slot] + price
        magnitude += abs(price)
    bound = site.paid - dual.rent[slots] - _ROUNDING * magnitude
    for position in range(site.unplaced):
        member = node.forest.sequence[position]
        for entry in range(node.live[member]):
            start = node.live_start[member, entry]
            rent = dual.rent[start + problem.size[member]] - dual.rent[start]
            dual.belief[member, entry] = node.live_cost[member, entry] + rent
        dual.work[0] += 4 * node.live[member] + 50
    for position in range(site.unplaced - 1, -1, -1):
        member = node.forest.sequence[position]
        parent = node.forest.parent[member]
        if parent == ROOT:
            bound += dual.belief[member, _cheapest(node, dual, member)]
            continue
        send(problem, node, member, parent, dual.belief, member, dual.message, member)
        for entry in range(node.live[parent]):
            dual.belief[parent, entry] += dual.message[member, entry]
        dual.work[0] += node.live[member] * node.live[parent]
    return float(bound)


@inner
def _cheapest(node: OrderNode, dual: OrderBound, member: int) -> int:
    best = 0
    for entry in range(1, node.live[member]):
        if dual.belief[member, entry] < dual.belief[member, best]:
            best = entry
    return best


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
            walk = length(problem.euclidean, across, down)
            cost = dual.belief[member, entry] + problem.weight[member, parent] * walk
            if cost < least:
                least, best = cost, entry
    return best


@inner
def _follow_relaxation(
    problem: OrderProblem, node: OrderNode, dual: OrderBound, site: Site
) -> float:
    """Turn the direction toward the overused slots, and return its squared length.

    That is 0 when the relaxation's solution uses each slot once, and so is an order.
    """
    slots = problem.counts[SLOTS]
    for slot in range(slots):
        dual.uses[slot] = node.free_from[slot] == 0
    for member in range(problem.counts[MEMBERS]):
        dual.trial_start[member] = node.start[member]
    for position in range(site.unplaced):
        member = node.forest.sequence[position]
        if node.forest.parent[member] == ROOT:
            dual.choice[member] = _cheapest(node, dual, member)
        else:
            dual.choice[member] = _cheapest_beside(problem, node, dual, member)
        start = dual.trial_start[member] = node.live_start[member, dual.choice[member]]
        for slot in range(start, start + problem.size[member]):
            dual.uses[slot] += 1
    norm, faults = 0.0, 0
    for slot in range(slots):
        faults += dual.uses[slot] != 1
        dual.direction[slot] = dual.uses[slot] - 1 + _MOMENTUM * dual.direction[slot]
        norm += dual.direction[slot] ** 2
    if faults:
        return max(norm, 1.0)
    keep_if_better(problem, dual, dual.trial_start)
    return 0.0
