"""A depth-first search for small sets, with a cost to go (bound 6 of models/bnb-floor.md).

A member starts where the ones before it end, so its start depends only on their subset.
"""

import math
from collections.abc import Generator, Iterator
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.bnb import primitives
from flpcompare.bnb.floor_set import (
    FLOOR,
    MEMBERS,
    FloorSet,
    largest_floor,
    linear_cost,
    load_set,
    pair_cost,
    restrict_elevators,
)
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.primitives import BEST, ENDED, LEAST_CLOSED, WORK_PER_CALL, zeroed
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.curve.pair_bounds import PairBounds
from flpcompare.search.curve.placements import centroid
from flpcompare.search.primitives import non_negative, row_argmin
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables
from flpcompare.search.travel import travel_distance, weighted

ALWAYS_SMALL = 8  # members
_MOST_SMALL = 16

_DEPTH, _NODES = range(2)
_WORK_PER_STEP = 6
_WORK_PER_NODE = 100
_WORK_PER_SET = 2_000


class SmallSets:
    """Bounds and solves the set that is loaded."""

    def __init__(self, run: Run, floor_set: FloorSet, bounds: PairBounds) -> None:
        self._run, self._set = run, floor_set
        self.most_members = most_members(run.tables)
        self._tree = _new_small_tree(run.tables, bounds, self.most_members)
        self._arrays = run.tables, floor_set, self._tree

    @property
    def work(self) -> int:
        return int(self._tree.subsets.work[0])

    def applies(self) -> bool:
        return bool(self._set.counts[MEMBERS] <= self.most_members)

    def refine(self, known: FloorCost) -> None:
        """Work out the root's bound. A second round would give the same."""
        self._learn(known, _begin(*self._arrays, known.cost))

    def solve(self, known: FloorCost, cutoff: float) -> Iterator[None]:
        run, counters = self._run, self._tree.counters
        self.refine(known)
        while counters[_DEPTH] != ENDED:
            counters[_NODES] = 0
            bound = _advance(*self._arrays, cutoff, WORK_PER_CALL, run.nodes_left())
            self._learn(known, bound)
            run.work["nodes"] += int(counters[_NODES])
            yield

    def cost_many(self, floor: int, sets: Flags, cutoffs: Floats) -> Generator[None, None, Floats]:
        """Load each set in turn. Its value is as in `_cost_many`."""
        run, counters, values, done = self._run, self._tree.counters, np.zeros(len(sets)), 0
        restrict_elevators(self._run.tables, self._set, ())
        while done < len(sets):
            counters[_NODES], batch = 0, (floor, sets[done:], cutoffs[done:], values[done:])
            count = _cost_many(*self._arrays, batch, WORK_PER_CALL, run.nodes_left())
            run.work.update(nodes=int(counters[_NODES]), floor_searches=count)
            done += count
            yield
        return values

    def _learn(self, known: FloorCost, bound: float) -> None:
        if (cost := float(self._tree.costs[BEST])) < known.cost:
            order = self._tree.best_order[: self._set.counts[MEMBERS]]
            known.cost, known.order = cost, self._set.department[order].tolist()
        known.raise_bound(bound)


def most_members(tables: Tables) -> int:
    """The largest set that counts as small. The finer the grid, the slower the forest search is."""
    members, slots = largest_floor(tables)
    return min(members, max(round(math.log2(slots + 1)) + 4, ALWAYS_SMALL), _MOST_SMALL)


class _SubsetTables(NamedTuple):
    """The dynamic programs of the nodes on a path. One with r unplaced members has 2**r rows.

    Row 2**r + T stands for the subset T, as bits by position in `unplaced`, being placed next.
    """

    unplaced: Annotated[Indices, "depth", "member"]  # the members, by r and position
    start: Annotated[Indices, "row"]  # the slot at which the next member starts
    step: Annotated[Floats, "row", "member"]  # by position: a bound on what coming next adds
    to_go: Annotated[Floats, "row"]  # the least sum of steps that places all others
    work: Annotated[Ints, 1]
    later_cost: Floats  # [floor, link, bucket]: a pair's least cost, by its earlier end's start
    bucket_width: int
    link: Annotated[Indices, "member", "member"]
    linked: Annotated[Ints, "member"]  # its partners, as bits
    lowest_bit: NDArray[np.uint8]  # by subset


class _SmallTree(NamedTuple):
    """The path of the search, and the best order found."""

    counters: Annotated[Ints, 2]  # by _DEPTH and _NODES
    costs: Annotated[Floats, 2]  # by BEST and LEAST_CLOSED
    best_order: Annotated[Ints, "depth"]
    order: Annotated[Ints, "depth"]  # the member that is placed, and its centroid
    x: Annotated[Floats, "depth"]
    y: Annotated[Floats, "depth"]
    placed_cost: Annotated[Floats, "depth"]  # of the members before it, and the pairs among them
    open_bound: Annotated[Floats, "depth", "depth"]  # by position; infinite once taken or ruled out
    subsets: _SubsetTables


def _new_small_tree(tables: Tables, bounds: PairBounds, members: int) -> _SmallTree:
    lengths = {"member": members, "depth": members + 1, "row": 2 << members}
    subsets = zeroed(
        _SubsetTables,
        lengths,
        later_cost=weighted(tables.links.horizontal[:, None], bounds.later),
        bucket_width=bounds.bucket_width,
        lowest_bit=primitives.lowest_bits(members),
    )
    return zeroed(_SmallTree, lengths, subsets=subsets)


@kernel
def _begin(tables: Tables, floor_set: FloorSet, tree: _SmallTree, best: float) -> float:
    """Open the root for the set that is loaded, and return its bound."""
    tree.costs[BEST], tree.costs[LEAST_CLOSED] = best, math.inf
    tree.placed_cost[0], tree.counters[_DEPTH] = floor_set.constant[0], 0
    if floor_set.counts[MEMBERS] == 0:
        tree.costs[BEST], tree.counters[_DEPTH] = floor_set.constant[0], ENDED
        return float(floor_set.constant[0])
    _solve_root(tables, floor_set, tree.subsets)
    _open_branches(floor_set, tree, 0)
    return float(floor_set.constant[0] + tree.subsets.to_go[1 << floor_set.counts[MEMBERS]])


@kernel
def _advance(
    tables: Tables,
    floor_set: FloorSet,
    tree: _SmallTree,
    cutoff: float,
    most_work: int,
    most_nodes: int,
) -> float:
    """Search for orders under the cutoff, until the tree or a limit ends. Returns a lower bound."""
    members, depth, nodes = floor_set.counts[MEMBERS], tree.counters[_DEPTH], 0
    costs, work = tree.costs, tree.subsets.work
    last_work = work[0] + most_work
    while depth > ENDED and work[0] < last_work and nodes < most_nodes:
        position = row_argmin(tree.open_bound, depth, members - depth)
        if tree.open_bound[depth, position] >= primitives.pruning_threshold(cutoff, costs[BEST]):
            costs[LEAST_CLOSED] = min(costs[LEAST_CLOSED], tree.open_bound[depth, position])
            depth -= 1
            continue
        tree.open_bound[depth, position] = math.inf
        nodes += 1
        work[0] += _WORK_PER_NODE
        cost = tree.placed_cost[depth + 1] = _place(tables, floor_set, tree, depth, position)
        if depth + 1 < members and cost < math.inf:
            depth += 1
            _solve_child(tables, floor_set, tree.subsets, members - depth, position)
            _open_branches(floor_set, tree, depth)
        elif cost < costs[BEST]:
            costs[BEST] = cost
            for level in range(members):
                tree.best_order[level] = tree.order[level]
    tree.counters[_DEPTH] = depth
    tree.counters[_NODES] += nodes
    bound = min(costs[BEST], costs[LEAST_CLOSED])
    for level in range(depth + 1):
        position = row_argmin(tree.open_bound, level, members - level)
        bound = min(bound, tree.open_bound[level, position])
    return float(bound)


@kernel
def _cost_many(
    tables: Tables,
    floor_set: FloorSet,
    tree: _SmallTree,
    batch: tuple[int, Flags, Floats, Floats],
    most_work: int,
    most_nodes: int,
) -> int:
    """Cost sets from the first, until a limit ends, and return how many.

    The batch has the floor, the sets, their cutoffs, and an array for their values. A value is
    exact if it is under its cutoff, and else a bound. It is NaN if the search did not end.
    """
    floor, sets, cutoffs, values = batch
    last_work, last_node = tree.subsets.work[0] + most_work, tree.counters[_NODES] + most_nodes
    for row in range(len(sets)):
        if tree.subsets.work[0] >= last_work or tree.counters[_NODES] >= last_node:
            return row
        load_set(tables, floor_set, sets[row], floor)
        _begin(tables, floor_set, tree, math.inf)
        nodes_left = last_node - tree.counters[_NODES]
        bound = _advance(tables, floor_set, tree, cutoffs[row], most_work, nodes_left)
        value = tree.costs[BEST] if tree.costs[BEST] < cutoffs[row] else bound
        values[row] = value if tree.counters[_DEPTH] == ENDED else math.nan
        tree.subsets.work[0] += _WORK_PER_SET
    return len(sets)


@inner
def _place(
    tables: Tables, floor_set: FloorSet, tree: _SmallTree, depth: int, position: int
) -> float:
    """Put an unplaced member next. Returns the exact cost of all that are placed."""
    count = floor_set.counts[MEMBERS] - depth
    member, start = tree.subsets.unplaced[count, position], tree.subsets.start[1 << count]
    x, y = centroid(tables, floor_set.department[member], floor_set.counts[FLOOR], start)
    tree.order[depth], tree.x[depth], tree.y[depth] = member, x, y
    cost = tree.placed_cost[depth] + linear_cost(tables, floor_set, member, x, y)
    for earlier in range(depth):
        other = tree.order[earlier]
        distance = travel_distance(tables, x - tree.x[earlier], y - tree.y[earlier])
        cost += pair_cost(floor_set.weight[member, other], floor_set.apart[member, other], distance)
    return float(cost)


@inner
def _open_branches(floor_set: FloorSet, tree: _SmallTree, depth: int) -> None:
    count, subsets = floor_set.counts[MEMBERS] - depth, tree.subsets
    rows, unplaced = 1 << count, subsets.unplaced[count]
    for position in range(count):
        to_go = subsets.step[rows, position] + subsets.to_go[rows | 1 << position]
        for earlier in range(position):  # twins start in the order of their numbers
            if floor_set.twins[unplaced[position], unplaced[earlier]]:
                to_go = math.inf
        tree.open_bound[depth, position] = tree.placed_cost[depth] + to_go


@subroutine
def _solve_root(tables: Tables, floor_set: FloorSet, subsets: _SubsetTables) -> None:
    """Each pair is charged to its earlier end, at its least distance from there."""
    members, floor = floor_set.counts[MEMBERS], non_negative(floor_set.counts[FLOOR])
    rows = 1 << members
    everyone = rows - 1
    _prepare(tables, floor_set, subsets)
    subsets.to_go[rows + everyone] = 0.0
    for subset in range(everyone - 1, -1, -1):
        row, rest, least = non_negative(rows + subset), everyone ^ subset, math.inf
        start, waiting = subsets.start[row], rest
        bucket = non_negative(start // subsets.bucket_width)
        while waiting > 0:
            member, bit = subsets.lowest_bit[waiting], waiting & -waiting
            waiting ^= bit
            x, y = centroid(tables, floor_set.department[member], floor, start)
            step = linear_cost(tables, floor_set, member, x, y)
            partners = subsets.linked[member] & rest
            while partners > 0:
                link = subsets.link[member, subsets.lowest_bit[partners]]
                partners &= partners - 1
                step += subsets.later_cost[floor, link, bucket]
            subsets.step[row, member] = step
            least = min(least, step + subsets.to_go[row | bit])
        subsets.to_go[row] = least
    subsets.work[0] += _WORK_PER_STEP * rows * members // 2


@inner
def _prepare(tables: Tables, floor_set: FloorSet, subsets: _SubsetTables) -> None:
    """List the links and the starts."""
    links, members = tables.links, floor_set.counts[MEMBERS]
    rows = 1 << members
    for member in range(members):
        department = floor_set.department[member]
        subsets.unplaced[members, member], subsets.linked[member] = member, 0
        for link in range(links.start[department], links.start[department + 1]):
            other = floor_set.member_of[links.other[link]]  # out of date, unless it is a member
            if other < members and floor_set.department[other] == links.other[link]:
                subsets.link[member, other] = link
                subsets.linked[member] |= 1 << other
    subsets.start[rows] = 0
    for subset in range(1, rows):
        without_one = subsets.start[rows + (subset & (subset - 1))]
        subsets.start[rows + subset] = without_one + floor_set.size[subsets.lowest_bit[subset]]


@subroutine
def _solve_child(
    tables: Tables, floor_set: FloorSet, subsets: _SubsetTables, count: int, taken: int
) -> None:
    """Derive the node of `count` members, whose parent has placed the one at position `taken`.

    Its steps are its parent's, plus the exact costs toward that member.
    """
    count, floor = non_negative(count), non_negative(floor_set.counts[FLOOR])
    rows, placed = 1 << count, subsets.unplaced[count + 1, taken]
    department, weight, apart = floor_set.department, floor_set.weight, floor_set.apart
    placed_x, placed_y = centroid(tables, department[placed], floor, subsets.start[2 * rows])
    everyone, below, partners = rows - 1, (1 << taken) - 1, 0
    for position in range(count):
        member = subsets.unplaced[count + 1, position + (position >= taken)]
        subsets.unplaced[count, position] = member
        partners |= (subsets.linked[placed] >> member & 1) << position
    subsets.to_go[rows + everyone] = 0.0
    for subset in range(everyone - 1, -1, -1):
        row, waiting, least = non_negative(rows + subset), everyone ^ subset, math.inf
        parent_row = non_negative(2 * rows + ((subset & ~below) << 1 | 1 << taken | subset & below))
        start = subsets.start[row] = subsets.start[parent_row]
        while waiting > 0:
            position, bit = subsets.lowest_bit[waiting], waiting & -waiting
            waiting ^= bit
            step = subsets.step[parent_row, position + (position >= taken)]
            if partners & bit:
                member = subsets.unplaced[count, position]
                x, y = centroid(tables, department[member], floor, start)
                distance = travel_distance(tables, x - placed_x, y - placed_y)
                step += pair_cost(weight[placed, member], apart[placed, member], distance)
            subsets.step[row, position] = step
            least = min(least, step + subsets.to_go[row | bit])
        subsets.to_go[row] = least
    subsets.work[0] += _WORK_PER_STEP * rows * count // 2
