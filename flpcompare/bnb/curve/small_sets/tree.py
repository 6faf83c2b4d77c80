"""A depth-first search along the curve, compiled. Each branch chooses the next member."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.curve.small_sets.subsets import SubsetTables, solve_child, solve_root
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, FloorSet, linear_cost, load_set, pair_cost
from flpcompare.bnb.floor_task import GAP
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.primitives import length, row_argmin
from flpcompare.solving.tables import Flags, Floats, Ints, Tables

DEPTH, NODES = range(2)
BEST, LEAST_CLOSED = range(2)
ENDED = -1

_WORK_PER_NODE, _WORK_PER_SET = 100, 2_000


class SmallTree(NamedTuple):
    """The path of the search, and the best order found."""

    counters: Ints  # by DEPTH and NODES
    costs: Floats  # by BEST and LEAST_CLOSED, which is the least bound of the closed branches
    best_order: Ints
    order: Ints  # by depth: the member that is placed, and its centroid
    x: Floats
    y: Floats
    placed_cost: Floats  # by depth: of the members before it, and the pairs among them
    open_bound: Floats  # [depth, position]: a branch's bound; infinite once taken or ruled out
    subsets: SubsetTables


def new_small_tree(subsets: SubsetTables) -> SmallTree:
    """The arrays for sets as large as those of the tables."""
    members = len(subsets.linked)
    best_order, order = np.zeros((2, members), dtype=np.int64)
    x, y, placed_cost = np.zeros((3, members + 1))
    counters, open_bound = np.zeros(2, dtype=np.int64), np.zeros((members + 1, members + 1))
    return SmallTree(
        counters, np.zeros(2), best_order, order, x, y, placed_cost, open_bound, subsets
    )


@kernel
def begin(tables: Tables, own: FloorSet, tree: SmallTree, best: float) -> float:
    """Open the root for the set that is loaded, and return its bound."""
    tree.costs[BEST], tree.costs[LEAST_CLOSED] = best, math.inf
    tree.placed_cost[0], tree.counters[DEPTH] = own.constant[0], 0
    if own.counts[MEMBERS] == 0:
        tree.costs[BEST], tree.counters[DEPTH] = own.constant[0], ENDED
        return float(own.constant[0])
    solve_root(tables, own, tree.subsets)
    _open_branches(own, tree, 0)
    return float(own.constant[0] + tree.subsets.to_go[1 << own.counts[MEMBERS]])


@kernel
def advance(
    tables: Tables, own: FloorSet, tree: SmallTree, cutoff: float, most_work: int, most_nodes: int
) -> float:
    """Search for orders under the cutoff, until the tree or a limit ends. Returns a lower bound."""
    members, depth, nodes = own.counts[MEMBERS], tree.counters[DEPTH], 0
    costs, work = tree.costs, tree.subsets.work
    last_work = work[0] + most_work
    while depth != ENDED and work[0] < last_work and nodes < most_nodes:
        position = row_argmin(tree.open_bound, depth, members - depth)
        if tree.open_bound[depth, position] >= min(cutoff, costs[BEST] * (1 - GAP)):
            costs[LEAST_CLOSED] = min(costs[LEAST_CLOSED], tree.open_bound[depth, position])
            depth -= 1
            continue
        tree.open_bound[depth, position] = math.inf
        nodes += 1
        work[0] += _WORK_PER_NODE
        cost = tree.placed_cost[depth + 1] = _place(tables, own, tree, depth, position)
        if depth + 1 < members and cost < math.inf:
            depth += 1
            solve_child(tables, own, tree.subsets, members - depth, position)
            _open_branches(own, tree, depth)
        elif cost < costs[BEST]:
            costs[BEST] = cost
            for each in range(members):
                tree.best_order[each] = tree.order[each]
    tree.counters[DEPTH] = depth
    tree.counters[NODES] += nodes
    bound = min(costs[BEST], costs[LEAST_CLOSED])
    for level in range(depth + 1):
        position = row_argmin(tree.open_bound, level, members - level)
        bound = min(bound, tree.open_bound[level, position])
    return float(bound)


@kernel
def cost_many(
    tables: Tables,
    own: FloorSet,
    tree: SmallTree,
    batch: tuple[int, Flags, Floats, Floats],
    most_work: int,
    most_nodes: int,
) -> int:
    """Cost sets from the first, until a limit ends, and return how many.

    The batch has the floor, the sets, their cutoffs, and an array for their values. A value is
    exact if it is under its cutoff, and else a bound. It is NaN if the search did not end.
    """
    floor, sets, cutoffs, values = batch
    last_work, last_node = tree.subsets.work[0] + most_work, tree.counters[NODES] + most_nodes
    for row in range(len(sets)):
        if tree.subsets.work[0] >= last_work or tree.counters[NODES] >= last_node:
            return row
        load_set(tables, own, sets[row], floor)
        begin(tables, own, tree, math.inf)
        nodes_left = last_node - tree.counters[NODES]
        bound = advance(tables, own, tree, cutoffs[row], most_work, nodes_left)
        value = tree.costs[BEST] if tree.costs[BEST] < cutoffs[row] else bound
        values[row] = value if tree.counters[DEPTH] == ENDED else math.nan
        tree.subsets.work[0] += _WORK_PER_SET
    return len(sets)


@inner
def _place(tables: Tables, own: FloorSet, tree: SmallTree, depth: int, position: int) -> float:
    """Put an unplaced member next. Returns the exact cost of all that are placed."""
    count = own.counts[MEMBERS] - depth
    member, start = tree.subsets.unplaced[count, position], tree.subsets.start[1 << count]
    x, y = centroid(tables, own.department[member], own.counts[FLOOR], start)
    tree.order[depth], tree.x[depth], tree.y[depth] = member, x, y
    cost = tree.placed_cost[depth] + linear_cost(tables, own, member, x, y)
    for earlier in range(depth):
        other = tree.order[earlier]
        distance = length(tables.euclidean, x - tree.x[earlier], y - tree.y[earlier])
        cost += pair_cost(own.weight[member, other], own.apart[member, other], distance)
    return float(cost)


@inner
def _open_branches(own: FloorSet, tree: SmallTree, depth: int) -> None:
    count, subsets = own.counts[MEMBERS] - depth, tree.subsets
    rows = 1 << count
    for position in range(count):
        to_go = subsets.step[rows, position] + subsets.to_go[rows | 1 << position]
        for earlier in range(position):  # twins start in the order of their numbers
            if own.twins[subsets.unplaced[count, position], subsets.unplaced[count, earlier]]:
                to_go = math.inf
        tree.open_bound[depth, position] = tree.placed_cost[depth] + to_go
