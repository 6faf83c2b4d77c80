"""The Lagrangian bound of level 2 (bounds 3 to 5 of models/bnb-floor.md).

A set fills its slots exactly, so each slot may have a multiplier of either sign. With overlaps
allowed, the relaxation is a forest, which dynamic programming solves.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet, linear_cost, pair_cost
from flpcompare.bnb.primitives import ROOT, Forest, grow_forest
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.curve.placements import centroid
from flpcompare.search.primitives import index_range, non_negative, row_argmin
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables
from flpcompare.search.travel import travel_distance

UNPLACED = -1  # in place of a start

# Pairs whose starts would take more comparisons than this, in all, are left out of the bound
# until one end is placed. So a kernel returns in time even on a floor of many thousands of slots.
_MOST_COMPARISONS = 50_000_000
_MOST_WORK_PER_NODE = 100_000_000

# Of the subgradient steps:
_MOMENTUM = 0.6
_PATIENCE = 4  # after this many steps with no gain, steps shrink by _STEP_DECAY
_STEP_DECAY = 0.6
_OVERSHOOT = 1.005  # steps that aim at the target only approach it, so they aim a little higher
_GUESSED_COST = 1.2  # of the best order, as a multiple of the bound, while no order is known


class OrderProblem(NamedTuple):
    """Each member's centroid and cost at each start. The first six arrays are a FloorSet's."""

    counts: Ints
    constant: Floats
    size: Ints
    weight: Floats
    apart: Floats
    twins: Flags
    x: Floats  # [member, start]
    y: Floats
    linear_cost: Floats  # [member, start]: the cost toward elevators and fixed departments
    tables: Tables


def new_order_problem(tables: Tables, floor_set: FloorSet) -> OrderProblem:
    x, y, costs = np.zeros((3, len(floor_set.size), int(tables.capacity.max())))
    members = floor_set.counts, floor_set.constant, floor_set.size
    pairs = floor_set.weight, floor_set.apart, floor_set.twins
    return OrderProblem(*members, *pairs, x, y, costs, tables)


@subroutine
def load_starts(floor_set: FloorSet, problem: OrderProblem) -> None:
    tables = problem.tables
    for member in range(floor_set.counts[MEMBERS]):
        for start in range(_starts_of(problem, member)):
            x, y = centroid(tables, floor_set.department[member], floor_set.counts[FLOOR], start)
            problem.x[member, start], problem.y[member, start] = x, y
            problem.linear_cost[member, start] = linear_cost(tables, floor_set, member, x, y)


@inner
def _starts_of(problem: OrderProblem, member: int) -> int:
    """How many starts keep a member within the slots that the set fills."""
    return int(problem.counts[SLOTS] - problem.size[member] + 1)


@inner
def _cost_among(problem: OrderProblem, start: Ints) -> float:
    """The cost of the members that have a start, and of the pairs among them."""
    cost = problem.constant[0]
    for member in range(problem.counts[MEMBERS]):
        if start[member] < 0:
            continue
        x, y = problem.x[member, start[member]], problem.y[member, start[member]]
        cost += problem.linear_cost[member, start[member]]
        for other in range(member):
            weight, apart = problem.weight[member, other], problem.apart[member, other]
            if start[other] >= 0 and weight + apart > 0:
                across = x - problem.x[other, start[other]]
                down = y - problem.y[other, start[other]]
                cost += pair_cost(weight, apart, travel_distance(problem.tables, across, down))
    return float(cost)


class OrderNode(NamedTuple):
    """The members that are placed, and the starts that are left for the others."""

    start: Annotated[Ints, "member"]  # UNPLACED if not yet chosen
    # The live starts of each unplaced member, in rising order:
    live: Annotated[Ints, "member"]  # how many
    live_start: Annotated[Ints, "member", "entry"]
    live_x: Annotated[Floats, "member", "entry"]
    live_y: Annotated[Floats, "member", "entry"]
    live_cost: Annotated[Floats, "member", "entry"]
    free_before: Annotated[Indices, "slot"]  # how many free slots run up to it
    free_from: Annotated[Ints, "slot"]  # how many free slots run on from it
    can_fill: Annotated[Flags, "slot"]  # by length: whether some unplaced members add up to it
    forest: Forest
    usable: Annotated[Floats, "member", "member"]  # the weights of the pairs that the bound uses
    zeros: Annotated[Floats, "entry"]
    row: Annotated[Floats, "entry"]


@subroutine
def prepare_node(problem: OrderProblem, node: OrderNode) -> tuple[int, float]:
    """List the live starts, and choose the forest.

    Returns the number of unplaced members, and the cost of the placed ones: infinite if some
    member has no start left.
    """
    unplaced = 0
    for member in range(problem.counts[MEMBERS]):
        if node.start[member] == UNPLACED:
            node.forest.sequence[unplaced] = member
            unplaced += 1
    _measure_gaps(problem, node)
    for entry in range(unplaced):
        if not _list_starts(problem, node, node.forest.sequence[entry]):
            return unplaced, math.inf
    _choose_forest(problem, node, unplaced)
    return unplaced, _cost_among(problem, node.start)


@subroutine
def _message(
    problem: OrderProblem, node: OrderNode, sender: int, receiver: int, costs: Floats, least: Floats
) -> None:
    """The message of a pair: the least that the sender adds, at each start of the receiver.

    That is its cost plus the pair's, over those of its starts that do not overlap the receiver.
    """
    sender, receiver = non_negative(sender), non_negative(receiver)
    weight, count = problem.weight[sender, receiver], node.live[receiver]
    sender_size, receiver_size = problem.size[sender], problem.size[receiver]
    for entry in range(count):
        least[entry] = math.inf
    for source in range(node.live[sender]):
        cost, start = costs[source], node.live_start[sender, source]
        x, y = node.live_x[sender, source], node.live_y[sender, source]
        # This loop has no branch, so that it is compiled to vector instructions.
        for entry in range(count):
            across, down = node.live_x[receiver, entry] - x, node.live_y[receiver, entry] - y
            total = cost + weight * travel_distance(problem.tables, across, down)
            lead = node.live_start[receiver, entry] - start
            clear = (lead >= sender_size) | (-lead >= receiver_size)
            known = least[entry]
            least[entry] = total if clear & (total < known) else known


@inner
def _measure_gaps(problem: OrderProblem, node: OrderNode) -> None:
    slots = problem.counts[SLOTS]
    for slot in range(slots + 1):
        node.free_from[slot], node.can_fill[slot] = slot < slots, slot == 0
    for member in range(problem.counts[MEMBERS]):
        size, start = problem.size[member], node.start[member]
        if start == UNPLACED:
            with_it = node.can_fill[size:]
            for total in range(slots - size, -1, -1):
                with_it[non_negative(total)] |= node.can_fill[non_negative(total)]
        else:
            for slot in index_range(start, start + size):
                node.free_from[slot] = 0
    node.free_before[0] = 0
    for slot in range(slots):
        node.free_before[slot + 1] = (node.free_before[slot] + 1) * node.free_from[slot]
    for slot in range(slots - 1, -1, -1):
        node.free_from[slot] *= node.free_from[slot + 1] + 1


@inner
def _list_starts(problem: OrderProblem, node: OrderNode, member: int) -> int:
    """A start is live if it leaves gaps on both sides that other members can fill."""
    member = non_negative(member)
    size, first, last = problem.size[member], 0, _starts_of(problem, member)
    for twin in range(problem.counts[MEMBERS]):  # twins start in the order of their numbers
        if problem.twins[member, twin] and node.start[twin] != UNPLACED:
            first = max(first, node.start[twin]) if twin < member else first
            last = min(last, node.start[twin]) if twin > member else last
    count = 0
    for start in range(non_negative(first), last):
        after = node.free_from[start] - size
        if after >= 0 and node.can_fill[node.free_before[start]] and node.can_fill[after]:
            node.live_start[member, count] = start
            node.live_x[member, count] = problem.x[member, start]
            node.live_y[member, count] = problem.y[member, start]
            node.live_cost[member, count] = problem.linear_cost[member, start]
            count += 1
    node.live[member] = count
    for other in range(problem.counts[MEMBERS]):
        weight, start = problem.weight[member, other], node.start[other]
        apart = problem.apart[member, other]
        if weight + apart > 0 and start != UNPLACED:
            x, y = problem.x[other, start], problem.y[other, start]
            for entry in range(count):
                across, down = node.live_x[member, entry] - x, node.live_y[member, entry] - y
                distance = travel_distance(problem.tables, across, down)
                node.live_cost[member, entry] += pair_cost(weight, apart, distance)
    return count


@inner
def _choose_forest(problem: OrderProblem, node: OrderNode, unplaced: int) -> None:
    """Keep the heaviest forest of pairs exact, and share the other pairs between their ends."""
    sequence, parent = node.forest.sequence, node.forest.parent
    comparisons = 0
    for entry in range(unplaced):
        one = sequence[entry]
        for earlier in range(entry + 1):
            other = sequence[earlier]
            weight, needed = problem.weight[one, other], node.live[one] * node.live[other]
            if weight > 0 and comparisons + needed <= _MOST_COMPARISONS:
                comparisons += needed
            else:
                weight = 0.0
            node.usable[one, other] = node.usable[other, one] = weight
    grow_forest(node.forest, unplaced, node.usable)
    for entry in range(unplaced):
        one = sequence[entry]
        for earlier in range(entry):
            other = sequence[earlier]
            if node.usable[one, other] > 0 and parent[one] != other:
                _split_pair(problem, node, other, one)
                _split_pair(problem, node, one, other)


@inner
def _split_pair(problem: OrderProblem, node: OrderNode, sender: int, receiver: int) -> None:
    """Charge one end half of the least that a pair can cost at each of its starts (bound 3)."""
    _message(problem, node, sender, receiver, node.zeros, node.row)
    for entry in range(node.live[receiver]):
        node.live_cost[receiver, entry] += node.row[entry] / 2


class OrderBound(NamedTuple):
    """The Lagrange multipliers, the best order found, and the arrays of the relaxation."""

    multiplier: Annotated[Floats, "depth", "slot"]  # the best found at each node of the path
    best_start: Annotated[Ints, "member"]  # the best order found
    best_cost: Annotated[Floats, 1]
    work: Annotated[Ints, 1]  # comparisons made
    subtree_cost: Annotated[Floats, "member", "entry"]  # the least cost of the member's subtree
    # Scratch:
    message: Annotated[Floats, "member", "entry"]  # the same, by the entry of its parent
    trial_multiplier: Annotated[Floats, "slot"]
    multiplier_sum: Annotated[Floats, "slot"]  # of the multipliers before it
    direction: Annotated[Floats, "slot"]
    choice: Annotated[Ints, "member"]  # an entry
    trial_start: Annotated[Ints, "member"]
    uses: Annotated[Ints, "slot"]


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
    slots, last_work = problem.counts[SLOTS], dual.work[0] + _MOST_WORK_PER_NODE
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
            step_scale *= _STEP_DECAY if failures % _PATIENCE == 0 else 1.0
        target = min(cutoff, dual.best_cost[0])
        if best >= target or dual.work[0] > last_work:
            break
        norm = _follow_relaxation(problem, node, dual, summary)
        if norm == 0:
            break
        if dual.best_cost[0] == math.inf:  # no order that keeps the rules is known
            target = min(target, _GUESSED_COST * max(best, summary.fixed_cost))
        step = step_scale * (target * _OVERSHOOT - bound) / norm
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
        member = non_negative(node.forest.sequence[position])
        parent = node.forest.parent[member]
        if parent <= ROOT:
            cheapest = row_argmin(dual.subtree_cost, member, node.live[member])
            rest = bound - dual.subtree_cost[member, cheapest]
            for entry in range(node.live[member]):
                dual.subtree_cost[member, entry] += rest
            continue
        for entry in range(node.live[parent]):
            whole = dual.subtree_cost[parent, entry]
            node.row[entry] = whole - dual.message[member, entry] if whole < math.inf else whole
        _message(problem, node, parent, member, node.row, dual.message[member])
        for entry in range(node.live[member]):
            dual.subtree_cost[member, entry] += dual.message[member, entry]


@inner
def keep_if_better(problem: OrderProblem, dual: OrderBound, start: Ints) -> None:
    """Cost a complete order, given as starts, and keep it if it is the best so far."""
    cost = _cost_among(problem, start)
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
    bound = summary.fixed_cost - dual.multiplier_sum[slots] - SUM_ROUNDING * magnitude
    for position in range(summary.unplaced):
        member = non_negative(node.forest.sequence[position])
        size = non_negative(problem.size[member])
        for entry in range(node.live[member]):
            start = non_negative(node.live_start[member, entry])
            covered = dual.multiplier_sum[start + size] - dual.multiplier_sum[start]
            dual.subtree_cost[member, entry] = node.live_cost[member, entry] + covered
        dual.work[0] += 4 * node.live[member] + 50
    for position in range(summary.unplaced - 1, -1, -1):
        member = non_negative(node.forest.sequence[position])
        parent = node.forest.parent[member]
        if parent <= ROOT:
            cheapest = row_argmin(dual.subtree_cost, member, node.live[member])
            bound += dual.subtree_cost[member, cheapest]
            continue
        _message(problem, node, member, parent, dual.subtree_cost[member], dual.message[member])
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
            distance = travel_distance(problem.tables, across, down)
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
        member = non_negative(node.forest.sequence[position])
        if node.forest.parent[member] == ROOT:
            dual.choice[member] = row_argmin(dual.subtree_cost, member, node.live[member])
        else:
            dual.choice[member] = _cheapest_beside(problem, node, dual, member)
        start = dual.trial_start[member] = node.live_start[member, dual.choice[member]]
        for slot in index_range(start, start + problem.size[member]):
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
