"""Level 1 as a depth-first search over assignments to floors (bound 2 of models/bnb.md).

A pass finds the complete assignments whose bound is under a threshold, and level 2 solves their
floors. A pass that finds no layout proves that its threshold is a lower bound, and the next has a
higher one. A single pass would have only its root's weak bound until the very end.

Here departments are numbered by their depth in the tree.
"""

import math
from collections.abc import Generator, Iterator
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb import primitives
from flpcompare.bnb.assignment.completion import Incumbent
from flpcompare.bnb.assignment.workers import AssignmentSearch, Share, Worker, Workers, owns
from flpcompare.bnb.primitives import DEPTH, ENDED, FOUND, NOT_BEGUN, ROOT, Forest, Progress
from flpcompare.problem.packing import UNPINNED
from flpcompare.problem.tolerances import PRUNING_GAP, SUM_ROUNDING
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.primitives import non_negative, row_argmin
from flpcompare.search.run import Run
from flpcompare.search.symmetry import earlier_twins, is_mirrored
from flpcompare.search.tables import (
    Flags,
    Floats,
    Indices,
    Ints,
    Tables,
    floors_separate,
    link_owners,
    zeroed,
)
from flpcompare.search.travel import weighted

_TOTAL_FLOW_WEIGHT = 1.5  # in the branching order, against the flows to earlier departments
_MULTIPLIER_STEPS = 3
_BATCH = 512  # assignments from one call
_SPLIT_BRANCHES = 60_000  # at most about this many nodes are at the depth where workers part
_WORK_PER_LEAF = 6_000

_PASS_GROWTH = 8  # each pass is meant to take this many times the work of the last
_TRIVIAL_WORK = 200_000
_FIRST_STEP = 0.15  # of the distance from the first bound to the best layout
_LONGEST_STEP = 0.6  # of the distance that is left
_FEW_DEPARTMENTS = 15  # up to here every pass is quick
# Of the best cost. Branching on elevators is slow, so there the best layout should be found first.
_CLOSE_GAP = 0.02
_CLOSE_GAP_WITH_ELEVATORS = 0.003


class TreeSearch(AssignmentSearch):
    """The tree takes any objective, and is strong where vertical travel is most of the cost."""

    name = "tree"

    def __init__(self, workers: Workers, incumbent: Incumbent) -> None:
        super().__init__(workers, incumbent)
        weights = float(incumbent.objective.horizontal), incumbent.objective.vertical_weight
        self._problem = problem = _assignment_problem(workers.run, workers.distances, *weights)
        self._trees = {worker: _new_tree(problem, worker) for worker in workers.all}
        self._least_open = dict[Worker, float]()  # a bound on what is left of each worker's pass
        self.bound = problem.least_total

    def steps(self) -> Iterator[None]:
        incumbent, tables = self._incumbent, self._run.tables
        step = _FIRST_STEP * (incumbent.threshold - self.bound)
        last_work = _TRIVIAL_WORK
        # Level 2 has nothing to do until the first assignments come under the threshold.
        work_can_jump = len(tables.capacity) > 1 and len(tables.size) > _FEW_DEPARTMENTS
        close = _CLOSE_GAP if floors_separate(tables) else _CLOSE_GAP_WITH_ELEVATORS
        while not self.ended:
            goal = incumbent.threshold
            if work_can_jump:  # so passes go only part of the way until they are close
                step = min(step, max(_LONGEST_STEP * (goal - self.bound), close * goal))
            near_the_end = self.bound + 1.5 * step >= goal or step <= PRUNING_GAP * goal
            threshold, before = math.inf if near_the_end else self.bound + step, self.work
            if (yield from self._try_pass(threshold, goal * (1 - close))):
                work = max(self.work - before, _TRIVIAL_WORK)
                growth = math.log(max(work / last_work, 1.01))
                step *= min(max(math.log(_PASS_GROWTH) / growth, 0.5), 1.5)
                last_work = work
            yield

    def _try_pass(self, threshold: float, much_better: float) -> Generator[None, None, bool]:
        """Raise the bound by one pass. Returns False if the pass was given up.

        With several elevators, a layout under `much_better` shows that the pass aimed too high.
        The cache keeps its work, and a lower pass finds better layouts sooner.
        """
        workers, may_give_up = self._workers, not floors_separate(self._run.tables)
        for worker in workers.all:
            worker.completion.pass_threshold, self._least_open[worker] = threshold, self.bound
        completion = workers.first.completion
        for _ in workers.in_parallel(self._pass):
            self.bound = max(self.bound, min(*self._least_open.values(), completion.threshold))
            yield
            if may_give_up and self._incumbent.threshold < min(much_better, threshold):
                return False
        self.bound = max(self.bound, completion.threshold)
        return True

    def _pass(self, worker: Worker) -> Iterator[None]:
        """Solve each of the worker's assignments that may be under the threshold."""
        tree, progress, completion = self._trees[worker], worker.progress, worker.completion
        progress.counters[DEPTH] = NOT_BEGUN
        while not progress.ended:
            progress.resume(worker.run, _advance, self._problem, tree, completion.threshold)
            count = int(progress.counters[FOUND])
            worker.run.work["assignments"] += count
            primitives.charge(progress, _WORK_PER_LEAF * count)
            in_tree = float(tree.open_bound[: progress.counters[DEPTH] + 1].min(initial=np.inf))
            for bound in completion.solve_all(tree.leaves[:count], tree.leaf_bound[:count]):
                self._least_open[worker] = min(in_tree, bound)
                yield
            self._least_open[worker] = in_tree
            yield


class _AssignmentProblem(NamedTuple):
    """The departments in branching order, with the least cost of each pair on each two floors."""

    department: Ints  # by depth, as are the next three
    size: Ints
    allowed: Flags  # [depth, floor]
    twin: Ints  # the nearest earlier depth whose department is interchangeable, or NO_TWIN
    capacity: Ints
    mirrored: bool
    link_start: Indices  # by department
    link_other: Ints  # a depth
    link_cost: Floats  # [link, this end's floor, other end's floor]: above the pair's least cost
    least_total: float  # the sum of all pairs' least costs
    sequence: Ints  # [depth, entry]: the forest of the departments not yet assigned
    parent_link: Ints  # [depth, entry]: the link to the parent, or ROOT


def _assignment_problem(
    run: Run, distances: Floats, horizontal: float, vertical: float
) -> _AssignmentProblem:
    """The data for minimising the horizontal and the vertical cost, each with its weight."""
    tables = run.tables
    pairs, links, count = tables.pairs, tables.links, len(tables.size)
    floors = np.arange(len(tables.capacity))
    cost = weighted(horizontal * pairs.horizontal[:, None, None], distances)
    cost += vertical * pairs.vertical[:, None, None] * np.abs(floors[:, None] - floors)
    least = cost.min(axis=(1, 2))
    cost -= np.where(np.isfinite(least), least, 0.0)[:, None, None]

    owner, weight_between = link_owners(tables), np.zeros((count, count))
    weight_between[owner, links.other] = horizontal * links.horizontal + vertical * links.vertical
    order = _branching_order(tables, weight_between)
    depth_of = np.argsort(order)
    link_cost, turned = cost[links.pair], owner > links.other
    link_cost[turned] = link_cost[turned].transpose(0, 2, 1)

    link_between = np.full((count, count + 1), ROOT)  # the last column is that of ROOT
    link_between[depth_of[owner], depth_of[links.other]] = np.arange(len(owner))
    sequence = np.add.outer(np.arange(count), np.arange(count))
    parent_link, parent = np.full((count, count), ROOT), np.zeros(count, dtype=np.int64)
    weight_between = weight_between[np.ix_(order, order)]
    for depth in range(count):
        if run.must_stop():  # the forests that are left have no edges, which is valid
            break
        forest = Forest(vertices := sequence[depth, : count - depth], parent, np.zeros(count))
        primitives.grow_forest(forest, len(vertices), weight_between)
        parent_link[depth, : len(vertices)] = link_between[vertices, parent[vertices]]
    return _AssignmentProblem(
        department=order,
        size=tables.size[order],
        allowed=tables.allowed[order],
        twin=earlier_twins(tables, order),
        capacity=tables.capacity,
        mirrored=is_mirrored(tables),
        link_start=links.start,
        link_other=depth_of[links.other],
        link_cost=link_cost,
        least_total=float(least.sum()),
        sequence=sequence,
        parent_link=parent_link,
    )


def _branching_order(tables: Tables, weight_between: Floats) -> Ints:
    """Pinned departments first, then those with the most flow, above all to earlier ones."""
    order = np.flatnonzero(tables.pin != UNPINNED).tolist()
    total = weight_between.sum(axis=1)
    priority = weight_between[order].sum(axis=0) + _TOTAL_FLOW_WEIGHT * total
    priority[total == 0] = -1 / (1 + tables.size[total == 0])  # no flow: last, and large ones first
    priority[order] = -np.inf
    return np.array(order + most_linked_first(priority, weight_between, len(total) - len(order)))


def most_linked_first(priority: Floats, weight_between: Floats, count: int) -> list[int]:
    """Take the highest priority, `count` times. Each one taken adds its weights to the others."""
    priority, order = priority.copy(), list[int]()
    for _ in range(count):
        order.append(chosen := int(priority.argmax()))
        priority += weight_between[chosen]
        priority[chosen] = -np.inf
    return order


class _AssignmentTree(NamedTuple):
    """The path of one worker's search, and the assignments that its last call found."""

    progress: Progress
    share: Share
    split_depth: int
    floor: Annotated[Ints, "depth"]  # the branch taken
    room: Annotated[Ints, "floor"]
    fixed_cost: Floats  # by depth: the cost of the pairs that are assigned
    cost: Annotated[Floats, "depth", "depth", "floor"]  # of a later one's pairs with those assigned
    multiplier: Annotated[Floats, "depth", "floor"]  # the Lagrange multiplier of a slot
    open_bound: Annotated[Floats, "depth", "floor"]  # infinite once taken or ruled out
    centred: Flags  # by depth: whether all before it are on the middle floor
    leaves: Annotated[Ints, "leaf", "depth"]  # complete assignments, in the tables' numbering
    leaf_bound: Annotated[Floats, "leaf"]
    # Scratch:
    subtree_cost: Annotated[Floats, "depth", "floor"]
    choice: Annotated[Ints, "depth"]
    excess: Annotated[Floats, "floor"]


def _new_tree(problem: _AssignmentProblem, worker: Worker) -> _AssignmentTree:
    count, floors = len(problem.size), len(problem.capacity)
    tree = zeroed(
        _AssignmentTree,
        {"depth": count, "floor": floors, "leaf": _BATCH},
        progress=worker.progress,
        share=worker.share,
        split_depth=min(count - 1, int(math.log(_SPLIT_BRANCHES, max(floors, 2)))),
        fixed_cost=np.full(count, problem.least_total),
        centred=np.full(count, problem.mirrored),
    )
    tree.cost[0][~problem.allowed] = np.inf
    return tree


@kernel
def _advance(problem: _AssignmentProblem, tree: _AssignmentTree, threshold: float) -> None:
    """Search until a pause, or until the batch of leaves is full."""
    progress, last = tree.progress, len(problem.size) - 1
    depth, leaves = progress.counters[DEPTH], 0
    if depth == NOT_BEGUN:
        depth = 0
        primitives.copy(problem.capacity, tree.room, len(tree.room))
        _bound_branches(problem, tree, 0, problem.least_total, threshold)
    while depth > ENDED and primitives.may_go_on(progress) and leaves < _BATCH:
        floor = row_argmin(tree.open_bound, depth, len(tree.room))
        bound = tree.open_bound[depth, floor]
        if bound >= threshold:
            depth -= 1
            if depth != ENDED:
                tree.room[tree.floor[depth]] += problem.size[depth]
            continue
        tree.open_bound[depth, floor] = math.inf
        tree.floor[depth] = floor
        if depth == tree.split_depth and not _is_in_share(tree):
            continue
        primitives.count_node(progress, 0)
        if depth == last:
            for level in range(last + 1):
                tree.leaves[leaves, problem.department[level]] = tree.floor[level]
            tree.leaf_bound[leaves] = bound
            leaves += 1
            continue
        _assign(problem, tree, depth)
        depth += 1
        _bound_branches(problem, tree, depth, bound, threshold)
    progress.counters[DEPTH], progress.counters[FOUND] = depth, leaves


@inner
def _is_in_share(tree: _AssignmentTree) -> bool:
    key = 0
    for depth in range(tree.split_depth + 1):
        key = key * len(tree.room) + tree.floor[depth]
    return owns(tree.share, key)


@inner
def _assign(problem: _AssignmentProblem, tree: _AssignmentTree, depth: int) -> None:
    """Derive the next depth's costs from the branch taken at this one."""
    department, chosen, floors = problem.department[depth], tree.floor[depth], len(tree.room)
    tree.room[chosen] -= problem.size[depth]
    tree.fixed_cost[depth + 1] = tree.fixed_cost[depth] + tree.cost[depth, depth, chosen]
    tree.centred[depth + 1] = tree.centred[depth] and 2 * chosen == floors - 1
    for later in range(depth + 1, len(problem.size)):
        primitives.copy(tree.cost[depth, later], tree.cost[depth + 1, later], floors)
        if problem.size[later] > tree.room[chosen]:
            tree.cost[depth + 1, later, chosen] = math.inf
        if problem.twin[later] == depth:  # twins take floors in rising order
            primitives.fill(tree.cost[depth + 1, later], chosen, math.inf)
    for link in range(problem.link_start[department], problem.link_start[department + 1]):
        later = problem.link_other[link]
        if later > depth:
            for floor in range(floors):
                tree.cost[depth + 1, later, floor] += problem.link_cost[link, chosen, floor]
    primitives.copy(tree.multiplier[depth], tree.multiplier[depth + 1], floors)


@subroutine
def _bound_branches(
    problem: _AssignmentProblem,
    tree: _AssignmentTree,
    depth: int,
    inherited: float,
    threshold: float,
) -> None:
    """Bound each floor of the department at this depth (bound 2)."""
    depth, floors = non_negative(depth), len(tree.room)
    for floor in range(floors):
        is_image = tree.centred[depth] and 2 * floor >= floors
        ruled_out = problem.size[depth] > tree.room[floor] or is_image
        tree.open_bound[depth, floor] = math.inf if ruled_out else inherited
    for steps in range(1, _MULTIPLIER_STEPS + 1):
        primitives.charge(tree.progress, (len(problem.size) - depth) * floors * floors)
        others, bound = _relax(problem, tree, depth)
        for floor in range(floors):
            branch = others + tree.subtree_cost[depth, floor]
            tree.open_bound[depth, floor] = max(tree.open_bound[depth, floor], branch)
        if _least(tree.open_bound, depth) >= threshold or steps == _MULTIPLIER_STEPS:
            break
        if not _adjust_multipliers(problem, tree, depth, threshold - bound):
            break


@inner
def _relax(problem: _AssignmentProblem, tree: _AssignmentTree, depth: int) -> tuple[float, float]:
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
    problem: _AssignmentProblem, tree: _AssignmentTree, depth: int, shortfall: float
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
