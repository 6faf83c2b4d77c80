"""A depth-first search along the curve, compiled. Each branch chooses the next member."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.curve.star_orders.rows import StarRows, choose_row, place, unplace
from flpcompare.bnb.floor_set import FloorSet, linear_cost, pair_cost
from flpcompare.bnb.floor_task import GAP
from flpcompare.solving.compiled import inner, kernel, subroutine
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.primitives import length
from flpcompare.solving.tables import Flags, Floats, Ints, Tables

DEPTH, NODES, MEMBERS, LOAD = range(4)
BEST, LEAST_CLOSED = range(2)
ENDED = -1

_MOST_NODES_BITS = 14  # ruling out a set of m members may take 2**min(m, 14) nodes
_WORK_PER_TRY, _WORK_PER_SET = 20, 400


class StarTree(NamedTuple):
    """The path of the search, and the best order found."""

    counters: Ints  # by DEPTH, NODES, MEMBERS and LOAD
    costs: Floats  # by BEST and LEAST_CLOSED, which is the least bound of the closed branches
    best_order: Ints
    after: Ints  # by department: a twin that must come before it, or else itself
    order: Ints  # by depth: the members that are placed, and then those that wait
    next_try: Ints  # by depth, as are the next four: a position in `order`
    start: Ints
    x: Floats
    y: Floats
    cost: Floats  # the floor's term, and the stars of the members before it
    rows: StarRows


def new_star_tree(rows: StarRows) -> StarTree:
    """The arrays for any set of the rows' floor."""
    best_order, after, order, next_try, start = np.zeros((5, len(rows.row) + 1), dtype=np.int64)
    x, y, cost = np.zeros((3, len(order)))
    counters, costs = np.zeros(4, dtype=np.int64), np.zeros(2)
    return StarTree(counters, costs, best_order, after, order, next_try, start, x, y, cost, rows)


@kernel
def begin(tables: Tables, tree: StarTree, is_on_floor: Flags) -> float:
    """Open the root for a set, and return its bound."""
    rows, members, load = tree.rows, 0, 0
    for department in range(tables.movable):
        rows.is_waiting[department] = is_on_floor[department]
        tree.order[members] = tree.after[department] = department
        members += is_on_floor[department]
    for department in tree.order[:members]:
        choose_row(tables, rows, department, is_on_floor)
        load += tables.size[department]
    tree.counters[MEMBERS], tree.counters[LOAD] = members, load
    tree.counters[DEPTH] = tree.next_try[0] = 0
    tree.cost[0], tree.costs[LEAST_CLOSED] = rows.stars.floor_term[load], math.inf
    rows.work[0] += _WORK_PER_SET
    return float(tree.cost[0] + _onward(tree, 0, 0))


@kernel
def rule_out_many(
    tables: Tables, tree: StarTree, batch: tuple[Flags, Floats, Floats], most_work: int
) -> int:
    """Try sets from the first, until the work is done, and return how many.

    The batch has the sets, their cutoffs, and an array for a bound that reaches the cutoff, or NaN.
    """
    sets, cutoffs, bounds = batch
    last_work = tree.rows.work[0] + most_work
    for row in range(len(sets)):
        if tree.rows.work[0] >= last_work:
            return row
        bounds[row] = begin(tables, tree, sets[row])
        if bounds[row] < cutoffs[row]:
            _descend(tables, tree, cutoffs[row], 1 << min(tree.counters[MEMBERS], _MOST_NODES_BITS))
            bounds[row] = tree.costs[LEAST_CLOSED] if tree.counters[DEPTH] == ENDED else math.nan
    return len(sets)


@kernel
def advance(tables: Tables, own: FloorSet, tree: StarTree, cutoff: float, most_nodes: int) -> None:
    """Search for orders of the loaded set under the cutoff, until the tree or the nodes end."""
    counters, costs, nodes = tree.counters, tree.costs, 0
    while counters[DEPTH] != ENDED and nodes < most_nodes:
        nodes += _descend(tables, tree, min(cutoff, costs[BEST] * (1 - GAP)), most_nodes - nodes)
        if counters[DEPTH] == counters[MEMBERS]:
            cost = _exact_cost(tables, own, tree)
            if cost < costs[BEST]:
                costs[BEST] = cost
                for depth in range(counters[MEMBERS]):
                    tree.best_order[depth] = tree.order[depth]
            counters[DEPTH] = _back_from(tables, tree, counters[DEPTH])
    counters[NODES] = nodes


@subroutine
def _descend(tables: Tables, tree: StarTree, cutoff: float, most_nodes: int) -> int:
    """Search until a whole order is under the cutoff, or else to the end. Returns the nodes."""
    rows, members, depth, nodes = tree.rows, tree.counters[MEMBERS], tree.counters[DEPTH], 0
    while ENDED < depth < members and nodes < most_nodes:
        if tree.next_try[depth] == members:
            depth = _back_from(tables, tree, depth)
            continue
        department, start = _swap(tree, depth), tree.start[depth]
        end, twin = start + tables.size[department], tree.after[department]
        cost = tree.cost[depth] + rows.star[rows.row[department], start // rows.bucket_width]
        is_too_early = twin != department and rows.is_waiting[twin]
        bound = math.inf if is_too_early else cost + _onward(tree, depth + 1, end)
        if bound < cutoff:
            nodes += 1
            point = tree.x[depth], tree.y[depth] = centroid(tables, department, rows.floor, start)
            cost -= place(tables, rows, department, point, (start, tree.counters[LOAD]))
            bound = cost + _onward(tree, depth + 1, end)
            if bound < cutoff:
                depth += 1
                tree.next_try[depth], tree.start[depth], tree.cost[depth] = depth, end, cost
                continue
            unplace(tables, rows, department)
        tree.costs[LEAST_CLOSED] = min(tree.costs[LEAST_CLOSED], bound)
        _swap(tree, depth)
        tree.next_try[depth] += 1
        rows.work[0] += _WORK_PER_TRY
    tree.counters[DEPTH] = depth
    return nodes


@inner
def _back_from(tables: Tables, tree: StarTree, depth: int) -> int:
    if depth:
        unplace(tables, tree.rows, tree.order[depth - 1])
        _swap(tree, depth - 1)
        tree.next_try[depth - 1] += 1
    return depth - 1


@inner
def _swap(tree: StarTree, depth: int) -> int:
    """Bring the member whose turn it is to this depth, or take it back."""
    order, position = tree.order, tree.next_try[depth]
    order[depth], order[position] = order[position], order[depth]
    return int(order[depth])


@inner
def _onward(tree: StarTree, depth: int, start: int) -> float:
    """The stars of the members from this depth on, none of which starts before this slot."""
    rows, total, bucket = tree.rows, 0.0, start // tree.rows.bucket_width
    for position in range(depth, tree.counters[MEMBERS]):
        total += rows.onward[rows.row[tree.order[position]], bucket]
    return total


@inner
def _exact_cost(tables: Tables, own: FloorSet, tree: StarTree) -> float:
    cost = own.constant[0]
    for depth in range(tree.counters[MEMBERS]):
        member, x, y = own.member_of[tree.order[depth]], tree.x[depth], tree.y[depth]
        cost += linear_cost(tables, own, member, x, y)
        for earlier in range(depth):
            other = own.member_of[tree.order[earlier]]
            distance = length(tables.euclidean, x - tree.x[earlier], y - tree.y[earlier])
            cost += pair_cost(own.weight[member, other], own.apart[member, other], distance)
    tree.rows.work[0] += _WORK_PER_SET
    return float(cost)
