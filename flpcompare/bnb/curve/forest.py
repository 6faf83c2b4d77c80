"""A depth-first search for the best order of a large set (bounds 3 to 5 of models/bnb-floor.md).

A set fills its slots exactly, so each slot may have a Lagrange multiplier of either sign. With
overlaps allowed, the relaxation is a forest, which dynamic programming solves.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb import primitives
from flpcompare.bnb.curve.starts import Starts, cost_among, keep_if_better, load_starts
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet, pair_cost
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.primitives import BEST, DEPTH, ENDED, NOT_BEGUN, ROOT, WORK, Forest, copy, fill
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.primitives import index_range, non_negative, row_argmin
from flpcompare.search.tables import Floats, Ints, zeroed
from flpcompare.search.travel import travel_distance

ROOT_STEPS = (4, 20, 60)  # a set's bound is refined in these rounds, while a layout needs it
_NODE_STEPS = 10

_UNPLACED = -1  # in place of a start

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


class _OrderNode(NamedTuple):
    """The members that are placed, the starts that are left for the others, and the relaxation."""

    starts: Starts
    start: Annotated[Ints, "member"]  # _UNPLACED if not yet chosen
    # The live starts of each unplaced member, in rising order:
    live: Annotated[Ints, "member"]  # how many
    live_start: Annotated[Ints, "member", "entry"]
    live_x: Annotated[Floats, "member", "entry"]
    live_y: Annotated[Floats, "member", "entry"]
    live_cost: Annotated[Floats, "member", "entry"]
    free_from: Annotated[Ints, "slot"]  # how many free slots run on from it
    forest: Forest
    usable: Annotated[Floats, "member", "member"]  # the weights of the pairs that the bound uses
    subtree_cost: Annotated[Floats, "member", "entry"]  # the least cost of the member's subtree
    # The path to the node:
    branched_on: Annotated[Ints, "depth"]  # a member
    open_bound: Annotated[Floats, "depth", "slot"]  # by its start; infinite once taken or ruled out
    multiplier: Annotated[Floats, "depth", "slot"]  # the best found
    # Scratch:
    message: Annotated[Floats, "member", "entry"]  # `subtree_cost`, by the entry of its parent
    zeros: Annotated[Floats, "entry"]
    row: Annotated[Floats, "entry"]
    trial_multiplier: Annotated[Floats, "slot"]
    multiplier_sum: Annotated[Floats, "slot"]  # of the multipliers before it
    direction: Annotated[Floats, "slot"]
    choice: Annotated[Ints, "member"]  # an entry
    trial_start: Annotated[Ints, "member"]
    uses: Annotated[Ints, "slot"]


class _NodeSummary(NamedTuple):
    depth: int
    unplaced: int  # how many members
    fixed_cost: float  # of the placed ones: infinite if some member has no start left


class ForestSearch:
    """Bounds and searches the set that is loaded. A step costs the square of the slots."""

    def __init__(self, floor_set: FloorSet, starts: Starts) -> None:
        self._set, (members, slots) = floor_set, starts.x.shape
        lengths = {"member": members, "depth": members + 1, "entry": slots, "slot": slots + 1}
        forest = zeroed(Forest, {"vertex": members})
        self._node = zeroed(_OrderNode, lengths, starts=starts, forest=forest)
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
        return partial(_advance, self._set, self._node)

    def _begin(self, known: FloorCost, steps: int) -> float:
        # Any multipliers give a valid bound, and those of the floor's last set are a good start.
        last = self._last_multiplier[self._set.counts[FLOOR]]
        multiplier = last if known.hint is None else known.hint
        self._node.multiplier[0, : len(multiplier)] = multiplier
        self._set.progress.costs[BEST] = known.cost
        return _bound_root(self._set, self._node, steps)


@kernel
def _bound_root(floor_set: FloorSet, node: _OrderNode, steps: int) -> float:
    """Clear the search, and bound the set's cost from the multipliers in row 0."""
    load_starts(floor_set, node.starts)
    start = 0
    for member in range(floor_set.counts[MEMBERS]):
        node.start[member], node.trial_start[member] = _UNPLACED, start
        start += floor_set.size[member]
    keep_if_better(floor_set, node.starts, node.trial_start)
    root = _prepare_node(floor_set, node, 0)
    return max(_raise_bound(floor_set, node, root, steps, math.inf), root.fixed_cost)


@kernel
def _advance(floor_set: FloorSet, node: _OrderNode) -> float:
    progress, slots = floor_set.progress, floor_set.counts[SLOTS]
    depth = progress.counters[DEPTH]
    if depth == NOT_BEGUN:
        depth = 0 if _expand(floor_set, node, 0, 0.0) else ENDED
    while depth > ENDED and primitives.may_go_on(progress):
        member, start = node.branched_on[depth], row_argmin(node.open_bound, depth, slots)
        bound = node.open_bound[depth, start]
        if not primitives.stays_open(progress, bound):
            node.start[member] = _UNPLACED
            depth -= 1
            continue
        node.open_bound[depth, start], node.start[member] = math.inf, start
        copy(node.multiplier[depth], node.multiplier[depth + 1], slots)
        primitives.count_node(progress, 10 * floor_set.counts[MEMBERS] * slots)
        depth += _expand(floor_set, node, depth + 1, bound)
    return primitives.pause(progress, depth, node.open_bound, slots)


@subroutine
def _expand(floor_set: FloorSet, node: _OrderNode, depth: int, inherited: float) -> bool:
    """Bound a node and list its branches. False if it is closed."""
    progress, summary = floor_set.progress, _prepare_node(floor_set, node, depth)
    if not primitives.stays_open(progress, summary.fixed_cost):
        return False
    if not summary.unplaced:
        keep_if_better(floor_set, node.starts, node.start)
        return False
    threshold = primitives.pruning_threshold(progress)
    bound = _raise_bound(floor_set, node, summary, _NODE_STEPS, threshold)
    if not primitives.stays_open(progress, bound):
        return False
    _bound_each_start(floor_set, node, summary)
    member = node.branched_on[depth] = _branching_member(floor_set, node, summary)
    fill(node.open_bound[depth], floor_set.counts[SLOTS], math.inf)
    for entry in range(node.live[member]):
        start = node.live_start[member, entry]
        node.open_bound[depth, start] = max(node.subtree_cost[member, entry], inherited)
    return True


@inner
def _branching_member(floor_set: FloorSet, node: _OrderNode, summary: _NodeSummary) -> int:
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


@subroutine
def _prepare_node(floor_set: FloorSet, node: _OrderNode, depth: int) -> _NodeSummary:
    """List the live starts, and choose the forest."""
    unplaced = 0
    for member in range(floor_set.counts[MEMBERS]):
        if node.start[member] == _UNPLACED:
            node.forest.sequence[unplaced] = member
            unplaced += 1
    _measure_gaps(floor_set, node)
    for entry in range(unplaced):
        if not _list_starts(floor_set, node, node.forest.sequence[entry]):
            return _NodeSummary(depth, unplaced, math.inf)
    _choose_forest(floor_set, node, unplaced)
    return _NodeSummary(depth, unplaced, cost_among(floor_set, node.starts, node.start))


@subroutine
def _message(
    floor_set: FloorSet, node: _OrderNode, sender: int, receiver: int, costs: Floats, least: Floats
) -> None:
    """The message of a pair: the least that the sender adds, at each start of the receiver.

    That is its cost plus the pair's, over those of its starts that do not overlap the receiver.
    """
    sender, receiver = non_negative(sender), non_negative(receiver)
    weight, count = floor_set.weight[sender, receiver], node.live[receiver]
    sender_size, receiver_size = floor_set.size[sender], floor_set.size[receiver]
    fill(least, count, math.inf)
    for source in range(node.live[sender]):
        cost, start = costs[source], node.live_start[sender, source]
        if cost == math.inf:
            continue
        x, y = node.live_x[sender, source], node.live_y[sender, source]
        # This loop has no branch, so that it is compiled to vector instructions.
        for entry in range(count):
            across, down = node.live_x[receiver, entry] - x, node.live_y[receiver, entry] - y
            total = cost + weight * travel_distance(floor_set.tables, across, down)
            lead = node.live_start[receiver, entry] - start
            clear = (lead >= sender_size) | (-lead >= receiver_size)
            known = least[entry]
            least[entry] = total if clear & (total < known) else known


@inner
def _send(floor_set: FloorSet, node: _OrderNode, sender: int, receiver: int, costs: Floats) -> None:
    """Add a message to the receiver's subtree costs. The pair's child keeps it."""
    message = node.message[sender if node.forest.parent[sender] == receiver else receiver]
    _message(floor_set, node, sender, receiver, costs, message)
    for entry in range(node.live[receiver]):
        node.subtree_cost[receiver, entry] += message[entry]


@inner
def _measure_gaps(floor_set: FloorSet, node: _OrderNode) -> None:
    slots = floor_set.counts[SLOTS]
    fill(node.free_from, slots, 1)
    node.free_from[slots] = 0
    for member in range(floor_set.counts[MEMBERS]):
        if node.start[member] != _UNPLACED:
            fill(node.free_from[node.start[member] :], floor_set.size[member], 0)
    for slot in range(slots - 1, -1, -1):
        node.free_from[slot] *= node.free_from[slot + 1] + 1


@inner
def _list_starts(floor_set: FloorSet, node: _OrderNode, member: int) -> int:
    """A start is live if it overlaps no placed member, and keeps the order of twins."""
    member = non_negative(member)
    size, first, last = floor_set.size[member], 0, floor_set.counts[SLOTS]
    for twin in range(floor_set.counts[MEMBERS]):  # twins start in the order of their numbers
        if floor_set.twins[member, twin] and node.start[twin] != _UNPLACED:
            first = max(first, node.start[twin]) if twin < member else first
            last = min(last, node.start[twin]) if twin > member else last
    count = 0
    for start in range(non_negative(first), last):
        if node.free_from[start] >= size:
            node.live_start[member, count] = start
            node.live_x[member, count] = node.starts.x[member, start]
            node.live_y[member, count] = node.starts.y[member, start]
            node.live_cost[member, count] = node.starts.linear_cost[member, start]
            count += 1
    node.live[member] = count
    for other in range(floor_set.counts[MEMBERS]):
        weight, start = floor_set.weight[member, other], node.start[other]
        apart = floor_set.apart[member, other]
        if weight + apart > 0 and start != _UNPLACED:
            x, y = node.starts.x[other, start], node.starts.y[other, start]
            for entry in range(count):
                across, down = node.live_x[member, entry] - x, node.live_y[member, entry] - y
                distance = travel_distance(floor_set.tables, across, down)
                node.live_cost[member, entry] += pair_cost(weight, apart, distance)
    return count


@inner
def _choose_forest(floor_set: FloorSet, node: _OrderNode, unplaced: int) -> None:
    """Keep the heaviest forest of pairs exact, and share the other pairs between their ends."""
    sequence, parent = node.forest.sequence, node.forest.parent
    comparisons = 0
    for entry in range(unplaced):
        one = sequence[entry]
        for earlier in range(entry + 1):
            other = sequence[earlier]
            weight, needed = floor_set.weight[one, other], node.live[one] * node.live[other]
            if weight > 0 and comparisons + needed <= _MOST_COMPARISONS:
                comparisons += needed
            else:
                weight = 0.0
            node.usable[one, other] = node.usable[other, one] = weight
    primitives.grow_forest(node.forest, unplaced, node.usable)
    for entry in range(unplaced):
        one = sequence[entry]
        for earlier in range(entry):
            other = sequence[earlier]
            if node.usable[one, other] > 0 and parent[one] != other:
                _split_pair(floor_set, node, other, one)
                _split_pair(floor_set, node, one, other)


@inner
def _split_pair(floor_set: FloorSet, node: _OrderNode, sender: int, receiver: int) -> None:
    """Charge one end half of the least that a pair can cost at each of its starts (bound 3)."""
    _message(floor_set, node, sender, receiver, node.zeros, node.row)
    for entry in range(node.live[receiver]):
        node.live_cost[receiver, entry] += node.row[entry] / 2


@subroutine
def _raise_bound(
    floor_set: FloorSet, node: _OrderNode, summary: _NodeSummary, steps: int, cutoff: float
) -> float:
    """Improve a node's multipliers by subgradient steps, and return the best bound seen."""
    slots, progress = floor_set.counts[SLOTS], floor_set.progress
    last_work = progress.counters[WORK] + _MOST_WORK_PER_NODE
    copy(node.multiplier[summary.depth], node.trial_multiplier, slots)
    fill(node.direction, slots, 0.0)
    best, step_scale, failures = -math.inf, 1.0, 0
    for _ in range(steps):
        bound = _relax(floor_set, node, summary)
        if bound > best:
            best, failures = bound, 0
            copy(node.trial_multiplier, node.multiplier[summary.depth], slots)
        else:
            failures += 1
            step_scale *= _STEP_DECAY if failures % _PATIENCE == 0 else 1.0
        target = min(cutoff, progress.costs[BEST])
        if best >= target or progress.counters[WORK] > last_work:
            break
        norm = _follow_relaxation(floor_set, node, summary)
        if norm == 0:
            break
        if progress.costs[BEST] == math.inf:  # no order that keeps the rules is known
            target = min(target, _GUESSED_COST * max(best, summary.fixed_cost))
        step = step_scale * (target * _OVERSHOOT - bound) / norm
        for slot in range(slots):
            node.trial_multiplier[slot] += step * node.direction[slot]
    return best


@subroutine
def _bound_each_start(floor_set: FloorSet, node: _OrderNode, summary: _NodeSummary) -> None:
    """Set each subtree cost to a bound on all orders that have that member at that start."""
    copy(node.multiplier[summary.depth], node.trial_multiplier, floor_set.counts[SLOTS])
    bound = _relax(floor_set, node, summary)
    for position in range(summary.unplaced):
        member = non_negative(node.forest.sequence[position])
        parent = node.forest.parent[member]
        if parent <= ROOT:
            cheapest = row_argmin(node.subtree_cost, member, node.live[member])
            rest = bound - node.subtree_cost[member, cheapest]
            for entry in range(node.live[member]):
                node.subtree_cost[member, entry] += rest
            continue
        for entry in range(node.live[parent]):
            whole = node.subtree_cost[parent, entry]
            node.row[entry] = whole - node.message[member, entry] if whole < math.inf else whole
        _send(floor_set, node, parent, member, node.row)


@subroutine
def _relax(floor_set: FloorSet, node: _OrderNode, summary: _NodeSummary) -> float:
    """The bound at the trial multipliers: the forest, solved from its leaves up."""
    slots, magnitude = floor_set.counts[SLOTS], 0.0
    for slot in range(slots):
        multiplier = node.trial_multiplier[slot] if node.free_from[slot] else 0.0
        node.multiplier_sum[slot + 1] = node.multiplier_sum[slot] + multiplier
        magnitude += abs(multiplier)
    bound = summary.fixed_cost - node.multiplier_sum[slots] - SUM_ROUNDING * magnitude
    for position in range(summary.unplaced):
        member = non_negative(node.forest.sequence[position])
        size = non_negative(floor_set.size[member])
        for entry in range(node.live[member]):
            start = non_negative(node.live_start[member, entry])
            covered = node.multiplier_sum[start + size] - node.multiplier_sum[start]
            node.subtree_cost[member, entry] = node.live_cost[member, entry] + covered
        primitives.charge(floor_set.progress, 4 * node.live[member] + 50)
    for position in range(summary.unplaced - 1, -1, -1):
        member = non_negative(node.forest.sequence[position])
        parent = node.forest.parent[member]
        if parent <= ROOT:
            cheapest = row_argmin(node.subtree_cost, member, node.live[member])
            bound += node.subtree_cost[member, cheapest]
            continue
        _send(floor_set, node, member, parent, node.subtree_cost[member])
        primitives.charge(floor_set.progress, node.live[member] * node.live[parent])
    return float(bound)


@inner
def _follow_relaxation(floor_set: FloorSet, node: _OrderNode, summary: _NodeSummary) -> float:
    """Turn the direction toward the overused slots, and return its squared length.

    That is 0 when the relaxation's solution uses each slot once, and so is an order.
    """
    slots = floor_set.counts[SLOTS]
    for slot in range(slots):
        node.uses[slot] = node.free_from[slot] == 0
    copy(node.start, node.trial_start, floor_set.counts[MEMBERS])
    for position in range(summary.unplaced):
        member = non_negative(node.forest.sequence[position])
        parent = node.forest.parent[member]
        if parent != ROOT:  # it is held at its choice
            fill(node.row, node.live[parent], math.inf)
            node.row[node.choice[parent]] = 0.0
            _send(floor_set, node, parent, member, node.row)
        node.choice[member] = row_argmin(node.subtree_cost, member, node.live[member])
        start = node.trial_start[member] = node.live_start[member, node.choice[member]]
        for slot in index_range(start, start + floor_set.size[member]):
            node.uses[slot] += 1
    norm, misused_slots = 0.0, 0
    for slot in range(slots):
        misused_slots += node.uses[slot] != 1
        node.direction[slot] = node.uses[slot] - 1 + _MOMENTUM * node.direction[slot]
        norm += node.direction[slot] ** 2
    if misused_slots:
        return max(norm, 1.0)
    keep_if_better(floor_set, node.starts, node.trial_start)
    return 0.0
