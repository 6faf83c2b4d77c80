"""Level 1 as a depth-first search over assignments to floors, with iterative deepening.

Level 1 numbers departments by their depth in its tree.

It yields the complete assignments whose bound is under a threshold. Level 2 solves their floors.

A pass that finds nothing under its threshold proves that the threshold is a lower bound. A single
depth-first search would have only its root's weak bound until the very end.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.completion import Incumbent
from flpcompare.bnb.assignment.workers import AssignmentSearch, Lane, Lanes, Share, mixed, owns
from flpcompare.bnb.floor_solver import WORK_PER_CALL
from flpcompare.bnb.spanning_forest import ROOT, Forest, grow_forest, new_forest
from flpcompare.problem.packing import UNPINNED
from flpcompare.problem.tolerances import PRUNING_GAP, SUM_ROUNDING
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.primitives import row_argmin
from flpcompare.search.run import Run
from flpcompare.search.symmetry import earlier_twins, is_mirrored
from flpcompare.search.tables import Flags, Floats, Ints, Tables, floors_separate, link_owners


def most_linked_first(priority: Floats, weight_between: Floats, count: int) -> list[int]:
    """Take the highest priority, `count` times. Each one taken adds its weights to the others."""
    priority, order = priority.copy(), list[int]()
    for _ in range(count):
        order.append(chosen := int(priority.argmax()))
        priority += weight_between[chosen]
        priority[chosen] = -np.inf
    return order


_TOTAL_WEIGHT = 1.5  # in the branching order, of all flows against flows to earlier departments


class AssignmentProblem(NamedTuple):
    """The departments in branching order, with the least cost of each pair on each two floors."""

    department: Ints  # by depth, as are the next three
    size: Ints
    allowed: Flags  # [depth, floor]
    twin: Ints  # the nearest earlier depth whose department is interchangeable, or NO_TWIN
    capacity: Ints
    mirrored: bool
    link_start: Ints  # the links of tables.links, by depth
    link_other: Ints
    link_cost: Floats  # [link, own floor, other's floor]: above the pair's least cost
    least_total: float  # the sum of all pairs' least costs
    sequence: Ints  # [depth, entry]: the forest of the departments not yet assigned
    parent_link: Ints  # [depth, entry]: the link to the parent, or ROOT


def assignment_problem(
    run: Run, distances: Floats, horizontal: float, vertical: float
) -> AssignmentProblem:
    """The data for minimising the horizontal and the vertical cost, each with its weight."""
    tables = run.tables
    pairs, links, count = tables.pairs, tables.links, len(tables.size)
    floors = np.arange(len(tables.capacity))
    possible = np.isfinite(distances)
    cost = horizontal * pairs.horizontal[:, None, None] * np.where(possible, distances, 0.0)
    cost += vertical * pairs.vertical[:, None, None] * np.abs(floors[:, None] - floors)
    cost[~possible] = np.inf
    least = cost.min(axis=(1, 2))
    cost -= np.where(np.isfinite(least), least, 0.0)[:, None, None]

    weight_between = np.zeros((count, count))
    weight = horizontal * pairs.horizontal + vertical * pairs.vertical
    weight_between[pairs.first, pairs.second] = weight
    weight_between += weight_between.T
    order = _branching_order(tables, weight_between)
    depth_of = np.argsort(order)

    owner = link_owners(tables)
    by_depth = np.argsort(depth_of[owner], kind="stable")
    link_cost = cost[links.pair[by_depth]]
    turned = (owner > links.other)[by_depth]
    link_cost[turned] = link_cost[turned].transpose(0, 2, 1)
    problem = AssignmentProblem(
        department=order,
        size=tables.size[order],
        allowed=tables.allowed[order],
        twin=earlier_twins(tables, order),
        capacity=tables.capacity,
        mirrored=is_mirrored(tables),
        link_start=np.searchsorted(depth_of[owner][by_depth], np.arange(count + 1)),
        link_other=depth_of[links.other[by_depth]],
        link_cost=link_cost,
        least_total=float(least.sum()),
        sequence=np.add.outer(np.arange(count), np.arange(count)),
        parent_link=np.full((count, count), ROOT),
    )
    weight_between, forest = weight_between[np.ix_(order, order)], new_forest(count)
    for depth in range(count):
        if run.must_stop():  # the forests that are left have no edges, which is valid
            break
        _choose_forest(problem, depth, weight_between, forest)
    return problem


def _branching_order(tables: Tables, weight_between: Floats) -> Ints:
    """Pinned departments first, then those with the most flow, above all to earlier ones."""
    order = np.flatnonzero(tables.pin != UNPINNED).tolist()
    total = weight_between.sum(axis=1)
    priority = weight_between[order].sum(axis=0) + _TOTAL_WEIGHT * total
    priority[total == 0] = -1 / (1 + tables.size[total == 0])  # no flow: last, and large ones first
    priority[order] = -np.inf
    return np.array(order + most_linked_first(priority, weight_between, len(total) - len(order)))


@kernel
def _choose_forest(
    problem: AssignmentProblem, depth: int, weight_between: Floats, forest: Forest
) -> None:
    count = len(problem.size) - depth
    for entry in range(count):
        forest.sequence[entry] = depth + entry
    grow_forest(forest, count, weight_between)
    for entry in range(count):
        vertex = problem.sequence[depth, entry] = forest.sequence[entry]
        problem.parent_link[depth, entry] = ROOT
        for link in range(problem.link_start[vertex], problem.link_start[vertex + 1]):
            if problem.link_other[link] == forest.parent[vertex]:
                problem.parent_link[depth, entry] = link


DEPTH, NODES, WORK, LEAVES = range(4)
ENDED = -1

_MULTIPLIER_STEPS = 3
_BATCH = 512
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
        others -= tree.multiplier[depth, floor] * tree.room[floor] * (1 + SUM_ROUNDING)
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


_GROWTH = 8  # each pass is meant to take this many times the work of the last
_FIRST_STEP = 0.15  # of the distance from the first bound to the best layout
_FURTHEST = 0.6  # of the distance that is left
# Of the best cost. Branching on elevators is slow, so there the best layout should be found first.
_CLOSE, _CLOSE_WITH_ELEVATORS = 0.02, 0.003
_ALWAYS_QUICK = 15  # departments
_TRIVIAL_WORK = 200_000
_WORK_PER_LEAF = 6_000


class TreeSearch(AssignmentSearch):
    """It is strong where vertical travel is most of the cost, and it takes any objective."""

    name = "tree"

    def __init__(self, lanes: Lanes, incumbent: Incumbent) -> None:
        super().__init__(lanes, incumbent)
        weights = float(incumbent.objective.horizontal), incumbent.objective.vertical_weight
        self._problem = problem = assignment_problem(lanes.run, lanes.distances, *weights)
        self._trees = {e: new_assignment_tree(problem, e.share) for e in lanes.all}
        self._least_open = dict[Lane, float]()  # a bound on what is left of each lane's pass
        self.bound = problem.least_total

    def steps(self) -> Iterator[None]:
        incumbent, tables = self._incumbent, self._run.tables
        step = _FIRST_STEP * (incumbent.threshold - self.bound)
        last_work = _TRIVIAL_WORK
        # Level 2 has nothing to do until the first assignments come under the threshold.
        work_can_jump = len(tables.capacity) > 1 and len(tables.size) > _ALWAYS_QUICK
        close = _CLOSE if floors_separate(tables) else _CLOSE_WITH_ELEVATORS
        while not self.ended:
            goal = incumbent.threshold
            if work_can_jump:  # so passes go only part of the way until they are close
                step = min(step, max(_FURTHEST * (goal - self.bound), close * goal))
            near_the_end = self.bound + 1.5 * step >= goal or step <= PRUNING_GAP * goal
            threshold, before = math.inf if near_the_end else self.bound + step, self.work
            if (yield from self._try_pass(threshold, goal * (1 - close))):
                work = max(self.work - before, _TRIVIAL_WORK)
                growth = math.log(max(work / last_work, 1.01))
                step *= min(max(math.log(_GROWTH) / growth, 0.5), 1.5)
                last_work = work
            yield

    def _try_pass(self, threshold: float, much_better: float) -> Generator[None, None, bool]:
        """Raise the bound by one pass. Returns False if the pass was given up.

        With several elevators, a layout under `much_better` shows that the pass aimed too high.
        The cache keeps its work, and a lower pass finds better layouts sooner.
        """
        lanes, may_give_up = self._lanes, not floors_separate(self._run.tables)
        for lane in lanes.all:
            lane.completion.pass_threshold, self._least_open[lane] = threshold, self.bound
        completion = lanes.first.completion
        for _ in lanes.each(self._pass):
            self.bound = max(self.bound, min(*self._least_open.values(), completion.threshold))
            yield
            if may_give_up and self._incumbent.threshold < min(much_better, threshold):
                return False
        self.bound = max(self.bound, completion.threshold)
        return True

    def _pass(self, lane: Lane) -> Iterator[None]:
        """Solve each of the lane's assignments that may be under the threshold."""
        run, tree, completion = lane.run, self._trees[lane], lane.completion
        restart(self._problem, tree)
        while tree.counters[DEPTH] != ENDED:
            advance(self._problem, tree, completion.threshold, WORK_PER_CALL, run.nodes_left())
            count = int(tree.counters[LEAVES])
            run.work.update(nodes=int(tree.counters[NODES]), assignments=count)
            lane.own_work += int(tree.counters[WORK]) + _WORK_PER_LEAF * count
            in_tree = least_open_bound(tree)
            for bound in completion.solve_each(tree.leaves[:count], tree.leaf_bound[:count]):
                self._least_open[lane] = min(in_tree, bound)
                yield
            self._least_open[lane] = in_tree
            yield
