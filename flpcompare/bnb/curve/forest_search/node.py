"""A node of level 2: the starts that each unplaced member still has, and what each would cost."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.curve.forest_search.problem import OrderProblem, cost_among, starts_of
from flpcompare.bnb.floor_set import MEMBERS, SLOTS, pair_cost
from flpcompare.bnb.forest import Forest, grow_forest, new_forest
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.primitives import length
from flpcompare.solving.tables import Flags, Floats, Ints

UNPLACED = -1
NEVER = 2**30

# Pairs whose starts would take more comparisons than this, in all, are left out of the bound
# until one end is placed. So a kernel returns in time even on a floor of many thousands of slots.
_MOST_COMPARISONS = 50_000_000


class OrderNode(NamedTuple):
    """The members that are placed, and the starts that are left for the others."""

    start: Ints  # by member; UNPLACED if not yet chosen
    removed_at: Ints  # [member, start]: the depth that ruled it out, or NEVER
    # The live starts of each unplaced member, in rising order:
    live: Ints  # by member: how many
    live_start: Ints  # [member, entry], as are the next three
    live_x: Floats
    live_y: Floats
    live_cost: Floats
    free_before: Ints  # by slot: how many free slots run up to it, from the last placed member
    free_from: Ints  # by slot: how many free slots run on from it
    can_fill: Flags  # by length: whether some unplaced members add up to it
    forest: Forest
    usable: Floats  # [member, member]: the weights of the pairs that the bound may use
    zeros: Floats
    row: Floats


def new_order_node(problem: OrderProblem) -> OrderNode:
    """The arrays for a node. `prepare_node` fills them."""
    members, slots = shape = problem.x.shape
    return OrderNode(
        start=np.zeros(members, dtype=np.int64),
        removed_at=np.zeros(shape, dtype=np.int64),
        live=np.zeros(members, dtype=np.int64),
        live_start=np.zeros(shape, dtype=np.int64),
        live_x=np.zeros(shape),
        live_y=np.zeros(shape),
        live_cost=np.zeros(shape),
        free_before=np.zeros(slots + 1, dtype=np.int64),
        free_from=np.zeros(slots + 1, dtype=np.int64),
        can_fill=np.zeros(slots + 1, dtype=bool),
        forest=new_forest(members),
        usable=np.zeros((members, members)),
        zeros=np.zeros((1, slots)),
        row=np.zeros((1, slots)),
    )


@subroutine
def prepare_node(problem: OrderProblem, node: OrderNode, depth: int) -> tuple[int, float]:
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
        if not _list_starts(problem, node, node.forest.sequence[entry], depth):
            return unplaced, math.inf
    _choose_forest(problem, node, unplaced)
    return unplaced, cost_among(problem, node.start)


@subroutine
def send_message(
    problem: OrderProblem,
    node: OrderNode,
    sender: int,
    receiver: int,
    costs: Floats,
    cost_row: int,
    least: Floats,
    least_row: int,
) -> None:
    """For each start of the receiver: the least, over the sender's starts that do not overlap it,
    of the sender's cost there plus their pair's cost."""
    weight, count = problem.weight[sender, receiver], node.live[receiver]
    sender_size, receiver_size = problem.size[sender], problem.size[receiver]
    for entry in range(count):
        least[least_row, entry] = math.inf
    for source in range(node.live[sender]):
        cost, start = costs[cost_row, source], node.live_start[sender, source]
        x, y = node.live_x[sender, source], node.live_y[sender, source]
        # This loop has no branch, so that it is compiled to vector instructions.
        for entry in range(count):
            across, down = node.live_x[receiver, entry] - x, node.live_y[receiver, entry] - y
            total = cost + weight * length(problem.euclidean, across, down)
            lead = node.live_start[receiver, entry] - start
            clear = (lead >= sender_size) | (-lead >= receiver_size)
            known = least[least_row, entry]
            least[least_row, entry] = total if clear & (total < known) else known


@inner
def _measure_gaps(problem: OrderProblem, node: OrderNode) -> None:
    slots = problem.counts[SLOTS]
    for slot in range(slots + 1):
        node.free_from[slot], node.can_fill[slot] = slot < slots, slot == 0
    for member in range(problem.counts[MEMBERS]):
        size, start = problem.size[member], node.start[member]
        if start == UNPLACED:
            for total in range(slots, size - 1, -1):
                node.can_fill[total] |= node.can_fill[total - size]
        else:
            for slot in range(start, start + size):
                node.free_from[slot] = 0
    node.free_before[0] = 0
    for slot in range(slots):
        node.free_before[slot + 1] = (node.free_before[slot] + 1) * node.free_from[slot]
    for slot in range(slots - 1, -1, -1):
        node.free_from[slot] *= node.free_from[slot + 1] + 1


@inner
def _list_starts(problem: OrderProblem, node: OrderNode, member: int, depth: int) -> int:
    """A start is live if it leaves gaps on both sides that other members can fill."""
    size, first, last = problem.size[member], 0, starts_of(problem, member)
    for twin in range(problem.counts[MEMBERS]):  # twins start in the order of their numbers
        if problem.twins[member, twin] and node.start[twin] != UNPLACED:
            first = max(first, node.start[twin]) if twin < member else first
            last = min(last, node.start[twin]) if twin > member else last
    count = 0
    for start in range(first, last):
        after = node.free_from[start] - size
        if node.removed_at[member, start] <= depth or after < 0:
            continue
        if node.can_fill[node.free_before[start]] and node.can_fill[after]:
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
                distance = length(problem.euclidean, across, down)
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
    send_message(problem, node, sender, receiver, node.zeros, 0, node.row, 0)
    for entry in range(node.live[receiver]):
        node.live_cost[receiver, entry] += node.row[0, entry] / 2
