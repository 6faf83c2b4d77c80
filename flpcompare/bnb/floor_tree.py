"""Level 1, compiled: a depth-first search over assignments of departments to floors.

It yields the complete assignments whose bound is under a ceiling. Python prices them.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_plan import FloorPlan
from flpcompare.bnb.forest import ROOT
from flpcompare.problem.packing import UNPINNED
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.tables import Flags, Floats, Ints

DEPTH, NODES, WORK, LEAVES = range(4)
ENDED = -1

_PRICE_STEPS = 3
_BATCH = 512
_ROUNDING = 1e-13


class FloorTree(NamedTuple):
    counters: Ints  # by DEPTH, NODES, WORK and LEAVES
    floor: Ints  # by depth: the branch taken
    room: Ints  # by floor
    paid: Floats  # by depth: the cost of the pairs that are assigned
    cost: Floats  # [depth, department, floor]: its pairs with assigned departments
    price: Floats  # [depth, floor]: the Lagrange multiplier of a slot
    open_bound: Floats  # [depth, floor]: a branch's bound; infinite once taken or ruled out
    centred: Flags  # by depth: whether all before it are on the middle floor
    leaves: Ints  # [leaf, department]: complete assignments, in the tables' numbering
    leaf_bound: Floats
    # Scratch:
    belief: Floats  # [department, floor]
    choice: Ints
    excess: Floats  # by floor


def new_floor_tree(plan: FloorPlan) -> FloorTree:
    count, floors = len(plan.size), len(plan.capacity)
    tree = FloorTree(
        counters=np.zeros(4, dtype=np.int64),
        floor=np.zeros(count, dtype=np.int64),
        room=plan.capacity.copy(),
        paid=np.full(count, plan.least_total),
        cost=np.zeros((count, count, floors)),
        price=np.zeros((count, floors)),
        open_bound=np.full((count, floors), np.inf),
        centred=np.full(count, plan.mirrored),
        leaves=np.zeros((_BATCH, count), dtype=np.int64),
        leaf_bound=np.zeros(_BATCH),
        belief=np.zeros((count, floors)),
        choice=np.zeros(count, dtype=np.int64),
        excess=np.zeros(floors),
    )
    pins = plan.pin[:, None]
    tree.cost[0][(pins != UNPINNED) & (pins != np.arange(floors))] = np.inf
    return tree


def restart(plan: FloorPlan, tree: FloorTree) -> None:
    """Open the root. Its first department is the only one that has no bound yet."""
    tree.room[:] = plan.capacity
    tree.open_bound[:] = np.inf
    floors = np.arange(len(plan.capacity))
    allowed = np.isfinite(tree.cost[0, 0]) & (plan.size[0] <= plan.capacity)
    if plan.mirrored:
        allowed &= 2 * floors < len(floors)
    tree.open_bound[0, allowed] = plan.least_total
    tree.counters[DEPTH] = 0


def least_open_bound(tree: FloorTree) -> float:
    return float(tree.open_bound[: tree.counters[DEPTH] + 1].min(initial=np.inf))


@kernel
def advance(
    plan: FloorPlan, tree: FloorTree, ceiling: float, most_work: int, most_nodes: int
) -> None:
    """Search until the tree ends, the batch of leaves is full, or a quota is used."""
    depth, last = tree.counters[DEPTH], len(plan.size) - 1
    nodes = work = leaves = 0
    while depth != ENDED and work < most_work and nodes < most_nodes and leaves < _BATCH:
        floor = _most_promising(tree, depth)
        bound = tree.open_bound[depth, floor]
        if bound >= ceiling:
            depth -= 1
            if depth != ENDED:
                tree.room[tree.floor[depth]] += plan.size[depth]
            continue
        tree.open_bound[depth, floor] = math.inf
        tree.floor[depth] = floor
        nodes += 1
        if depth == last:
            for each in range(last + 1):
                tree.leaves[leaves, plan.department[each]] = tree.floor[each]
            tree.leaf_bound[leaves] = bound
            leaves += 1
            continue
        _assign(plan, tree, depth)
        depth += 1
        work += _bound_branches(plan, tree, depth, bound, ceiling)
    tree.counters[DEPTH], tree.counters[LEAVES] = depth, leaves
    tree.counters[NODES], tree.counters[WORK] = nodes, work


@inner
def _most_promising(tree: FloorTree, depth: int) -> int:
    best = 0
    for floor in range(1, len(tree.room)):
        if tree.open_bound[depth, floor] < tree.open_bound[depth, best]:
            best = floor
    return best


@inner
def _assign(plan: FloorPlan, tree: FloorTree, depth: int) -> None:
    """Derive the next depth's costs from the branch taken at this one."""
    chosen, floors = tree.floor[depth], len(tree.room)
    tree.room[chosen] -= plan.size[depth]
    tree.paid[depth + 1] = tree.paid[depth] + tree.cost[depth, depth, chosen]
    tree.centred[depth + 1] = tree.centred[depth] and 2 * chosen == floors - 1
    for later in range(depth + 1, len(plan.size)):
        for floor in range(floors):
            tree.cost[depth + 1, later, floor] = tree.cost[depth, later, floor]
        if plan.size[later] > tree.room[chosen]:
            tree.cost[depth + 1, later, chosen] = math.inf
        if plan.twin[later] == depth:  # twins take floors in rising order
            for floor in range(chosen):
                tree.cost[depth + 1, later, floor] = math.inf
    for link in range(plan.link_start[depth], plan.link_start[depth + 1]):
        later = plan.link_other[link]
        if later > depth:
            for floor in range(floors):
                tree.cost[depth + 1, later, floor] += plan.link_cost[link, chosen, floor]
    for floor in range(floors):
        tree.price[depth + 1, floor] = tree.price[depth, floor]


@inner
def _bound_branches(
    plan: FloorPlan, tree: FloorTree, depth: int, inherited: float, ceiling: float
) -> int:
    """Bound each floor of the department at this depth (bound 2). Returns the work done."""
    floors = len(tree.room)
    for floor in range(floors):
        ruled_out = plan.size[depth] > tree.room[floor] or (
            tree.centred[depth] and 2 * floor >= floors
        )
        tree.open_bound[depth, floor] = math.inf if ruled_out else inherited
    steps = 0
    while True:
        steps += 1
        others, bound = _relax(plan, tree, depth)
        for floor in range(floors):
            branch = others + tree.belief[depth, floor]
            tree.open_bound[depth, floor] = max(tree.open_bound[depth, floor], branch)
        if tree.open_bound[depth, _most_promising(tree, depth)] >= ceiling:
            break
        if steps == _PRICE_STEPS or not _adjust_prices(plan, tree, depth, ceiling - bound):
            break
    return steps * (len(plan.size) - depth) * floors * floors


@inner
def _relax(plan: FloorPlan, tree: FloorTree, depth: int) -> tuple[float, float]:
    """Solve the forest with capacity priced, from the leaves up.

    Returns the bound without, and with, the tree of the next department, whose belief is then
    that tree's cost on each floor.
    """
    floors, belief, count = len(tree.room), tree.belief, len(plan.size)
    for later in range(depth, count):
        for floor in range(floors):
            rent = tree.price[depth, floor] * plan.size[later]
            belief[later, floor] = tree.cost[depth, later, floor] + rent
    others = tree.paid[depth]
    for floor in range(floors):
        others -= tree.price[depth, floor] * tree.room[floor] * (1 + _ROUNDING)
    for entry in range(count - depth - 1, 0, -1):
        child, link = plan.sequence[depth, entry], plan.parent_link[depth, entry]
        if link == ROOT:
            others += _least(belief, child)
            continue
        parent = plan.link_other[link]
        for parent_floor in range(floors):
            least = math.inf
            for floor in range(floors):
                least = min(least, belief[child, floor] + plan.link_cost[link, floor, parent_floor])
            belief[parent, parent_floor] += least
    return others, others + _least(belief, depth)


@inner
def _least(belief: Floats, department: int) -> float:
    least = math.inf
    for floor in range(belief.shape[1]):
        least = min(least, belief[department, floor])
    return least


@inner
def _adjust_prices(plan: FloorPlan, tree: FloorTree, depth: int, shortfall: float) -> bool:
    """One subgradient step, of Polyak's length. False if the prices are already the best."""
    floors = len(tree.room)
    for floor in range(floors):
        tree.excess[floor] = -tree.room[floor]
    for entry in range(len(plan.size) - depth):
        child, link = plan.sequence[depth, entry], plan.parent_link[depth, entry]
        least, best = math.inf, 0
        for floor in range(floors):
            cost = tree.belief[child, floor]
            if link != ROOT:
                cost += plan.link_cost[link, floor, tree.choice[plan.link_other[link]]]
            if cost < least:
                least, best = cost, floor
        tree.choice[child] = best
        tree.excess[best] += plan.size[child]
    norm = 0.0
    for floor in range(floors):
        if tree.excess[floor] > 0 or tree.price[depth, floor] > 0:
            norm += tree.excess[floor] ** 2
    if norm == 0:
        return False
    for floor in range(floors):
        change = shortfall / norm * tree.excess[floor]
        tree.price[depth, floor] = max(tree.price[depth, floor] + change, 0.0)
    return True
