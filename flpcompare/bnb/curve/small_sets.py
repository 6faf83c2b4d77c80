"""A depth-first search for small sets, with a cost to go (bound 6 of models/bnb-floor.md).

A member starts where the ones before it end, so its start depends only on their subset.
"""

import math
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
)
from flpcompare.bnb.primitives import BEST, DEPTH, ENDED, NOT_BEGUN, charge, may_go_on
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.curve.pair_bounds import PairBounds
from flpcompare.search.curve.placements import centroid
from flpcompare.search.primitives import non_negative, row_argmin
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables, zeroed
from flpcompare.search.travel import travel_distance, weighted

ALWAYS_SMALL = 8  # members
_MOST_SMALL = 16

_WORK_PER_STEP = 6
_WORK_PER_NODE = 100
_WORK_PER_SET = 2_000


def most_members(tables: Tables) -> int:
    """The largest set that counts as small. The finer the grid, the slower the forest search is."""
    members, slots = largest_floor(tables)
    return min(members, max(round(math.log2(slots + 1)) + 4, ALWAYS_SMALL), _MOST_SMALL)


class SmallTree(NamedTuple):
    """The path of the search, with a dynamic program for each node.

    One with r unplaced members has 2**r rows. Row 2**r + T stands for the subset T, as bits by
    position in `unplaced`, being placed next.
    """

    unplaced: Annotated[Indices, "depth", "member"]  # the members, by r and position
    start: Annotated[Indices, "row"]  # the slot at which the next member starts
    step: Annotated[Floats, "row", "member"]  # by position: a bound on what coming next adds
    to_go: Annotated[Floats, "row"]  # the least sum of steps that places all others
    later_cost: Floats  # [floor, link, bucket]: a pair's least cost, by its earlier end's start
    bucket_width: int
    link: Annotated[Indices, "member", "member"]
    linked: Annotated[Ints, "member"]  # its partners, as bits
    lowest_bit: NDArray[np.uint8]  # by subset
    order: Annotated[Ints, "depth"]  # the member that is placed, and its centroid
    x: Annotated[Floats, "depth"]
    y: Annotated[Floats, "depth"]
    placed_cost: Annotated[Floats, "depth"]  # of the members before it, and the pairs among them
    open_bound: Annotated[Floats, "depth", "depth"]  # by position; infinite once taken or ruled out


def new_small_tree(tables: Tables, bounds: PairBounds, members: int) -> SmallTree:
    return zeroed(
        SmallTree,
        {"member": members, "depth": members + 1, "row": 2 << members},
        later_cost=weighted(tables.links.horizontal[:, None], bounds.later),
        bucket_width=bounds.bucket_width,
        lowest_bit=primitives.lowest_bits(members),
    )


@kernel
def open_root(floor_set: FloorSet, tree: SmallTree) -> float:
    """Returns the bound of the set that is loaded."""
    members, progress = floor_set.counts[MEMBERS], floor_set.progress
    tree.placed_cost[0], progress.counters[DEPTH] = floor_set.constant[0], 0
    if members == 0:
        progress.costs[BEST], progress.counters[DEPTH] = floor_set.constant[0], ENDED
        return float(floor_set.constant[0])
    _solve_root(floor_set, tree)
    _open_branches(floor_set, tree, 0)
    return float(floor_set.constant[0] + tree.to_go[1 << members])


@kernel
def advance(floor_set: FloorSet, tree: SmallTree) -> float:
    members, progress = floor_set.counts[MEMBERS], floor_set.progress
    if progress.counters[DEPTH] == NOT_BEGUN:
        open_root(floor_set, tree)
    depth = progress.counters[DEPTH]
    while depth > ENDED and may_go_on(progress):
        position = row_argmin(tree.open_bound, depth, members - depth)
        if not primitives.stays_open(progress, tree.open_bound[depth, position]):
            depth -= 1
            continue
        tree.open_bound[depth, position] = math.inf
        primitives.count_node(progress, _WORK_PER_NODE)
        cost = tree.placed_cost[depth + 1] = _place(floor_set, tree, depth, position)
        if depth + 1 < members and cost < math.inf:
            depth += 1
            _solve_child(floor_set, tree, members - depth, position)
            _open_branches(floor_set, tree, depth)
        elif cost < progress.costs[BEST]:
            progress.costs[BEST] = cost
            for level in range(members):
                floor_set.best_order[level] = floor_set.department[tree.order[level]]
    return primitives.pause(progress, depth, tree.open_bound, members)


@kernel
def cost_many(
    floor_set: FloorSet, tree: SmallTree, floor: int, sets: Flags, cutoffs: Floats, values: Floats
) -> int:
    """Cost sets from the first until a pause, and return how many.

    A value is exact if it is under its cutoff, and else a bound. It is NaN if the search was cut.
    """
    progress = floor_set.progress
    for row in range(len(sets)):
        if not may_go_on(progress):
            return row
        load_set(floor_set, sets[row], floor)
        primitives.begin(progress, cutoffs[row], math.inf)
        bound = advance(floor_set, tree)
        value = progress.costs[BEST] if progress.costs[BEST] < cutoffs[row] else bound
        values[row] = value if progress.counters[DEPTH] == ENDED else math.nan
        charge(progress, _WORK_PER_SET)
    return len(sets)


@inner
def _place(floor_set: FloorSet, tree: SmallTree, depth: int, position: int) -> float:
    """Put an unplaced member next. Returns the exact cost of all that are placed."""
    tables, count = floor_set.tables, floor_set.counts[MEMBERS] - depth
    member, start = tree.unplaced[count, position], tree.start[1 << count]
    x, y = centroid(tables, floor_set.department[member], floor_set.counts[FLOOR], start)
    tree.order[depth], tree.x[depth], tree.y[depth] = member, x, y
    cost = tree.placed_cost[depth] + linear_cost(floor_set, member, (x, y))
    for earlier in range(depth):
        other = tree.order[earlier]
        distance = travel_distance(tables, x - tree.x[earlier], y - tree.y[earlier])
        cost += pair_cost(floor_set.weight[member, other], floor_set.apart[member, other], distance)
    return float(cost)


@inner
def _open_branches(floor_set: FloorSet, tree: SmallTree, depth: int) -> None:
    count = floor_set.counts[MEMBERS] - depth
    primitives.fill(tree.open_bound[depth, count:], depth, math.inf)
    rows, unplaced = 1 << count, tree.unplaced[count]
    for position in range(count):
        to_go = tree.step[rows, position] + tree.to_go[rows | 1 << position]
        for earlier in range(position):  # twins start in the order of their numbers
            if floor_set.twins[unplaced[position], unplaced[earlier]]:
                to_go = math.inf
        tree.open_bound[depth, position] = tree.placed_cost[depth] + to_go


@subroutine
def _solve_root(floor_set: FloorSet, tree: SmallTree) -> None:
    """Each pair is charged to its earlier end, at its least distance from there."""
    members, floor = floor_set.counts[MEMBERS], non_negative(floor_set.counts[FLOOR])
    rows = 1 << members
    everyone = rows - 1
    _prepare(floor_set, tree)
    tree.to_go[rows + everyone] = 0.0
    for subset in range(everyone - 1, -1, -1):
        row, rest, least = non_negative(rows + subset), everyone ^ subset, math.inf
        start, waiting = tree.start[row], rest
        bucket = non_negative(start // tree.bucket_width)
        while waiting > 0:
            member, bit = tree.lowest_bit[waiting], waiting & -waiting
            waiting ^= bit
            x, y = centroid(floor_set.tables, floor_set.department[member], floor, start)
            step = linear_cost(floor_set, member, (x, y))
            partners = tree.linked[member] & rest
            while partners > 0:
                link = tree.link[member, tree.lowest_bit[partners]]
                partners &= partners - 1
                step += tree.later_cost[floor, link, bucket]
            tree.step[row, member] = step
            least = min(least, step + tree.to_go[row | bit])
        tree.to_go[row] = least
    charge(floor_set.progress, _WORK_PER_STEP * rows * members // 2)


@inner
def _prepare(floor_set: FloorSet, tree: SmallTree) -> None:
    """List the links and the starts."""
    links, members = floor_set.tables.links, floor_set.counts[MEMBERS]
    rows = 1 << members
    for member in range(members):
        department = floor_set.department[member]
        tree.unplaced[members, member], tree.linked[member] = member, 0
        for link in range(links.start[department], links.start[department + 1]):
            other = floor_set.member_of[links.other[link]]  # out of date, unless it is a member
            if other < members and floor_set.department[other] == links.other[link]:
                tree.link[member, other] = link
                tree.linked[member] |= 1 << other
    tree.start[rows] = 0
    for subset in range(1, rows):
        without_one = tree.start[rows + (subset & (subset - 1))]
        tree.start[rows + subset] = without_one + floor_set.size[tree.lowest_bit[subset]]


@subroutine
def _solve_child(floor_set: FloorSet, tree: SmallTree, count: int, taken: int) -> None:
    """Derive the node of `count` members, whose parent has placed the one at position `taken`.

    Its steps are its parent's, plus the exact costs toward that member.
    """
    count, floor = non_negative(count), non_negative(floor_set.counts[FLOOR])
    tables, rows, placed = floor_set.tables, 1 << count, tree.unplaced[count + 1, taken]
    department, weight, apart = floor_set.department, floor_set.weight, floor_set.apart
    placed_x, placed_y = centroid(tables, department[placed], floor, tree.start[2 * rows])
    everyone, below, partners = rows - 1, (1 << taken) - 1, 0
    for position in range(count):
        member = tree.unplaced[count + 1, position + (position >= taken)]
        tree.unplaced[count, position] = member
        partners |= (tree.linked[placed] >> member & 1) << position
    tree.to_go[rows + everyone] = 0.0
    for subset in range(everyone - 1, -1, -1):
        row, waiting, least = non_negative(rows + subset), everyone ^ subset, math.inf
        parent_row = non_negative(2 * rows + ((subset & ~below) << 1 | 1 << taken | subset & below))
        start = tree.start[row] = tree.start[parent_row]
        while waiting > 0:
            position, bit = tree.lowest_bit[waiting], waiting & -waiting
            waiting ^= bit
            step = tree.step[parent_row, position + (position >= taken)]
            if partners & bit:
                member = tree.unplaced[count, position]
                x, y = centroid(tables, department[member], floor, start)
                distance = travel_distance(tables, x - placed_x, y - placed_y)
                step += pair_cost(weight[placed, member], apart[placed, member], distance)
            tree.step[row, position] = step
            least = min(least, step + tree.to_go[row | bit])
        tree.to_go[row] = least
    charge(floor_set.progress, _WORK_PER_STEP * rows * count // 2)
