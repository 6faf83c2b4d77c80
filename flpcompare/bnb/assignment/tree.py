"""Level 1, compiled: a depth-first search over assignments of departments to floors.

It yields the complete assignments whose bound is under a threshold. Level 2 solves their floors.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.problem import AssignmentProblem
from flpcompare.bnb.assignment.share import Share, mixed, owns
from flpcompare.bnb.forest import ROOT
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.primitives import row_argmin
from flpcompare.solving.tables import Flags, Floats, Ints

DEPTH, NODES, WORK, LEAVES = range(4)
ENDED = -1

_MULTIPLIER_STEPS = 3
_BATCH = 512
_ROUNDING = 1e-13
_SPLIT_BRANCHES = 60_000  # at most about this many nodes are at the depth where threads part


class AssignmentTree(NamedTuple):
    counters: Ints  # by DEPTH, NODES, WORK and LEAVES
    share: Share
    split_depth: int
    floor: Ints  # by depth: the branch taken
    room: Ints  # by floor
    fixed_cost: Floats  # by depth: the cost of the pairs that are assigned
    cost: Floats  # [depth, department, floor]: its pairs with assigned departments
    multiplier: Floats  # [depth, floor]: the Lagrange multiplier of a slot
    open_bound: Floats  # [depth, floor]: a branch's bound; infinite once taken or ruled out
    centred: Flags  # by depth: whether all before it are on the middle floor
    leaves: Ints  # [leaf, department]: complete assignments, in the tables' numbering
    leaf_bound: Floats
    # Scratch:
    subtree_cost: Floats  # [department, floor]
    choice: Ints
    excess: Floats  # by floor


def new_assignment_tree(problem: AssignmentProblem, share: Share) -> AssignmentTree:
    count, floors = len(problem.size), len(problem.capacity)
    tree = AssignmentTree(
        counters=np.zeros(4, dtype=np.int64),
        share=share,
        split_depth=min(count - 1, int(math.log(_SPLIT_BRANCHES, max(floors, 2)))),
        floor=np.zeros(count, dtype=np.int64),
        room=problem.capacity.copy(),
        fixed_cost=np.full(count, problem.least_total),
        cost=np.zeros((count, count, floors)),
        multiplier=np.zeros((count, floors)),
        open_bound=np.full((count, floors), np.inf),
        centred=np.full(count, problem.mirrored),
        leaves=np.zeros((_BATCH, count), dtype=np.int64),
        leaf_bound=np.zeros(_BATCH),
        subtree_cost=np.zeros((count, floors)),
        choice=np.zeros(count, dtype=np.int64),
        excess=np.zeros(floors),
    )
    tree.cost[0][~problem.allowed] = np.inf
    return tree


def restart(problem: AssignmentProblem, tree: AssignmentTree) -> None:
    """Open the root. Its first department is the only one that has no bound yet."""
    tree.room[:] = problem.capacity
    tree.open_bound[:] = np.inf
    floors = np.arange(len(problem.capacity))
    allowed = np.isfinite(tree.cost[0, 0]) & (problem.size[0] <= problem.capacity)
    if problem.mirrored:
        allowed &= 2 * floors < len(floors)
    tree.open_bound[0, allowed] = problem.least_total
    tree.counters[DEPTH] = 0


def least_open_bound(tree: AssignmentTree) -> float:
    return float(tree.open_bound[: tree.counters[DEPTH] + 1].min(initial=np.inf))


@kernel
def advance(
    problem: AssignmentProblem,
    tree: AssignmentTree,
    threshold: float,
    most_work: int,
    most_nodes: int,
) -> None:
    """Search until the tree ends, the batch of leaves is full, or a work limit is reached."""
    depth, last = tree.counters[DEPTH], len(problem.size) - 1
    nodes = work = leaves = 0
    while depth != ENDED and work < most_work and nodes < most_nodes and leaves < _BATCH:
        floor = row_argmin(tree.open_bound, depth, len(tree.room))
        bound = tree.open_bound[depth, floor]
        if bound >= threshold:
            depth -= 1
            if depth != ENDED:
                tree.room[tree.floor[depth]] += problem.size[depth]
            continue
        tree.open_bound[depth, floor] = math.inf
        tree.floor[depth] = floor
        if depth == tree.split_depth and not _is_own(tree):
            continue
        nodes += 1
        if depth == last:
            for each in range(last + 1):
                tree.leaves[leaves, problem.department[each]] = tree.floor[each]
            tree.leaf_bound[leaves] = bound
            leaves += 1
            continue
        _assign(problem, tree, depth)
        depth += 1
        work += _bound_branches(problem, tree, depth, bound, threshold)
    tree.counters[DEPTH], tree.counters[LEAVES] = depth, leaves
    tree.counters[NODES], tree.counters[WORK] = nodes, work


@inner
def _is_own(tree: AssignmentTree) -> bool:
    key = 0
    for depth in range(tree.split_depth + 1):
        key = mixed(key, tree.floor[depth])
    return owns(tree.share, key)


@inner
def _assign(problem: AssignmentProblem, tree: AssignmentTree, depth: int) -> None:
    """Derive the next depth's costs from the branch taken at this one."""
    chosen, floors = tree.floor[depth], len(tree.room)
    tree.room[chosen] -= problem.size[depth]
    tree.fixed_cost[depth + 1] = tree.fixed_cost[depth] + tree.cost[depth, depth, chosen]
    tree.centred[depth + 1] = tree.centred[depth] and 2 * chosen == floors - 1
    for later in range(depth + 1, len(problem.size)):
        for floor in range(floors):
            tree.cost[depth + 1, later, floor] = tree.cost[depth, later, floor]
        if problem.size[later] > tree.room[chosen]:
            tree.cost[depth + 1, later, chosen] = math.inf
        if problem.twin[later] == depth:  # twins take floors in rising order
            for floor in range(chosen):
                tree.cost[depth + 1, later, floor] = math.inf
    for link in range(problem.link_start[depth], problem.link_start[depth + 1]):
        later = problem.link_other[link]
        if later > depth:
            for floor in range(floors):
                tree.cost[depth + 1, later, floor] += problem.link_cost[link, chosen, floor]
    for floor in range(floors):
        tree.multiplier[depth + 1, floor] = tree.multiplier[depth, floor]


@inner
def _bound_branches(
    problem: AssignmentProblem, tree: AssignmentTree, depth: int, inherited: float, threshold: float
) -> int:
    """Bound each floor of the department at this depth (bound 2). Returns the work done."""
    floors = len(tree.room)
    for floor in range(floors):
        is_image = tree.centred[depth] and 2 * floor >= floors
        ruled_out = problem.size[depth] > tree.room[floor] or is_image
        tree.open_bound[depth, floor] = math.inf if ruled_out else inherited
    steps = 0
    while True:
        steps += 1
        others, bound = _relax(problem, tree, depth)
        for floor in range(floors):
            branch = others + tree.subtree_cost[depth, floor]
            tree.open_bound[depth, floor] = max(tree.open_bound[depth, floor], branch)
        if _least(tree.open_bound, depth) >= threshold or steps == _MULTIPLIER_STEPS:
            break
        if not _adjust_multipliers(problem, tree, depth, threshold - bound):
            break
    return steps * (len(problem.size) - depth) * floors * floors


@inner
def _relax(problem: AssignmentProblem, tree: AssignmentTree, depth: int) -> tuple[float, float]:
    """Solve the forest with the capacities relaxed, from the leaves up.

    Returns the bound without, and with, the tree of the next department, whose subtree_cost is then
    that tree's cost on each floor.
    """
    floors, subtree_cost, count = len(tree.room), tree.subtree_cost, len(problem.size)
    for later in range(depth, count):
        for floor in range(floors):
            lagrangian = tree.multiplier[depth, floor] * problem.size[later]
            subtree_cost[later, floor] = tree.cost[depth, later, floor] + lagrangian
    others = tree.fixed_cost[depth]
    for floor in range(floors):
        others -= tree.multiplier[depth, floor] * tree.room[floor] * (1 + _ROUNDING)
    for entry in range(count - depth - 1, 0, -1):
        child, link = problem.sequence[depth, entry], problem.parent_link[depth, entry]
        if link == ROOT:
            others += _least(subtree_cost, child)
            continue
        parent = problem.link_other[link]
        for parent_floor in range(floors):
            least = math.inf
            for floor in range(floors):
                pair = problem.link_cost[link, floor, parent_floor]
                least = min(least, subtree_cost[child, floor] + pair)
            subtree_cost[parent, parent_floor] += least
    return others, others + _least(subtree_cost, depth)


@inner
def _least(by_floor: Floats, row: int) -> float:
    least = math.inf
    for floor in range(by_floor.shape[1]):
        least = min(least, by_floor[row, floor])
    return least


@inner
def _adjust_multipliers(
    problem: AssignmentProblem, tree: AssignmentTree, depth: int, shortfall: float
) -> bool:
    """One subgradient step, of Polyak's length. False if the multipliers are already the best."""
    floors = len(tree.room)
    for floor in range(floors):
        tree.excess[floor] = -tree.room[floor]
    for entry in range(len(problem.size) - depth):
        child, link = problem.sequence[depth, entry], problem.parent_link[depth, entry]
        least, best = math.inf, 0
        for floor in range(floors):
            cost = tree.subtree_cost[child, floor]
            if link != ROOT:
                cost += problem.link_cost[link, floor, tree.choice[problem.link_other[link]]]
            if cost < least:
                least, best = cost, floor
        tree.choice[child] = best
        tree.excess[best] += problem.size[child]
    norm = 0.0
    for floor in range(floors):
        if tree.excess[floor] > 0 or tree.multiplier[depth, floor] > 0:
            norm += tree.excess[floor] ** 2
    if norm == 0:
        return False
    for floor in range(floors):
        change = shortfall / norm * tree.excess[floor]
        tree.multiplier[depth, floor] = max(tree.multiplier[depth, floor] + change, 0.0)
    return True
