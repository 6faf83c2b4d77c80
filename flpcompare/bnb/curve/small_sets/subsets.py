"""The cost to go, by a dynamic program over subsets (bound 6 of models/bnb-floor.md).

A member starts where the ones before it end, so its start depends only on their subset.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet, linear_cost, pair_cost
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.curve.pair_bounds import PairBounds
from flpcompare.solving.distances import weighted
from flpcompare.solving.primitives import length
from flpcompare.solving.tables import Floats, Indices, Ints, Tables

_WORK_PER_STEP = 6


class SubsetTables(NamedTuple):
    """The dynamic programs of the nodes on a path. One with r unplaced members has 2**r rows.

    Row 2**r + T stands for the subset T, as bits by position in `unplaced`, being placed next.
    """

    unplaced: Ints  # [r, position]: a member
    start: Ints  # by row: the slot at which the next member starts
    step: Floats  # [row, position]: a lower bound on what that member adds by coming next
    to_go: Floats  # by row: the least sum of steps that places all others
    work: Ints  # one number
    later_cost: Floats  # [floor, link, bucket]: a pair's least cost, by its earlier end's start
    bucket_width: int
    link: Indices  # [member, member]
    linked: Ints  # by member: its partners, as bits
    cost_at: Floats  # [start, member]: the linear costs, if there are fewer starts than subsets
    lowest_bit: NDArray[np.uint8]  # by subset


def new_subset_tables(tables: Tables, bounds: PairBounds, members: int) -> SubsetTables:
    """The arrays for sets of up to this many members."""
    lowest_bit, rows = np.zeros(1 << members, dtype=np.uint8), 2 << members
    for bit in range(members):
        lowest_bit[1 << bit :: 2 << bit] = bit
    return SubsetTables(
        unplaced=np.zeros((members + 1, members), dtype=np.int64),
        start=np.zeros(rows, dtype=np.int64),
        step=np.zeros((rows, members)),
        to_go=np.zeros(rows),
        work=np.zeros(1, dtype=np.int64),
        later_cost=weighted(tables.links.horizontal[:, None], bounds.later),
        bucket_width=bounds.bucket_width,
        link=np.zeros((members, members), dtype=np.uint32),
        linked=np.zeros(members, dtype=np.int64),
        cost_at=np.zeros((rows // 4, members)),
        lowest_bit=lowest_bit,
    )


@subroutine
def solve_root(tables: Tables, own: FloorSet, subsets: SubsetTables) -> None:
    """Each pair is charged to its earlier end, at its least distance from there."""
    members, floor = own.counts[MEMBERS], own.counts[FLOOR]
    rows = 1 << members
    everyone, has_costs = rows - 1, _prepare(tables, own, subsets)
    subsets.to_go[rows + everyone] = 0.0
    for subset in range(everyone - 1, -1, -1):
        row, rest, least = rows + subset, everyone ^ subset, math.inf
        start, waiting = subsets.start[row], rest
        bucket = start // subsets.bucket_width
        while waiting:
            member = subsets.lowest_bit[waiting]
            waiting &= waiting - 1
            if has_costs:
                step = subsets.cost_at[start, member]
            else:
                step = _cost_at(tables, own, member, start)
            partners = subsets.linked[member] & rest
            while partners:
                link = subsets.link[member, subsets.lowest_bit[partners]]
                partners &= partners - 1
                step += subsets.later_cost[floor, link, bucket]
            subsets.step[row, member] = step
            least = min(least, step + subsets.to_go[row | 1 << member])
        subsets.to_go[row] = least
    subsets.work[0] += _WORK_PER_STEP * rows * members // 2


@subroutine
def solve_child(
    tables: Tables, own: FloorSet, subsets: SubsetTables, count: int, taken: int
) -> None:
    """Derive the node of `count` members, whose parent has placed the one at position `taken`.

    Its steps are its parent's, plus the exact costs toward that member.
    """
    rows, floor, placed = 1 << count, own.counts[FLOOR], subsets.unplaced[count + 1, taken]
    placed_x, placed_y = centroid(tables, own.department[placed], floor, subsets.start[2 * rows])
    everyone, below, partners = rows - 1, (1 << taken) - 1, 0
    for position in range(count):
        member = subsets.unplaced[count + 1, position + (position >= taken)]
        subsets.unplaced[count, position] = member
        partners |= (subsets.linked[placed] >> member & 1) << position
    subsets.to_go[rows + everyone] = 0.0
    for subset in range(everyone - 1, -1, -1):
        row, waiting, least = rows + subset, everyone ^ subset, math.inf
        parent_row = 2 * rows + ((subset & ~below) << 1 | 1 << taken | subset & below)
        start = subsets.start[row] = subsets.start[parent_row]
        while waiting:
            position = subsets.lowest_bit[waiting]
            waiting &= waiting - 1
            step = subsets.step[parent_row, position + (position >= taken)]
            if partners >> position & 1:
                member = subsets.unplaced[count, position]
                x, y = centroid(tables, own.department[member], floor, start)
                distance = length(tables.euclidean, x - placed_x, y - placed_y)
                step += pair_cost(own.weight[placed, member], own.apart[placed, member], distance)
            subsets.step[row, position] = step
            least = min(least, step + subsets.to_go[row | 1 << position])
        subsets.to_go[row] = least
    subsets.work[0] += _WORK_PER_STEP * rows * count // 2


@inner
def _prepare(tables: Tables, own: FloorSet, subsets: SubsetTables) -> bool:
    """List the links and the starts. Returns whether it was worth filling `cost_at` too."""
    links, members = tables.links, own.counts[MEMBERS]
    rows = 1 << members
    has_costs = own.counts[SLOTS] <= rows // 2
    for member in range(members):
        department = own.department[member]
        subsets.unplaced[members, member], subsets.linked[member] = member, 0
        for link in range(links.start[department], links.start[department + 1]):
            other = own.member_of[links.other[link]]  # out of date, unless it is a member
            if other < members and own.department[other] == links.other[link]:
                subsets.link[member, other] = link
                subsets.linked[member] |= 1 << other
        for start in range(own.counts[SLOTS] - own.size[member] + 1 if has_costs else 0):
            subsets.cost_at[start, member] = _cost_at(tables, own, member, start)
    subsets.start[rows] = 0
    for subset in range(1, rows):
        without_one = subsets.start[rows + (subset & (subset - 1))]
        subsets.start[rows + subset] = without_one + own.size[subsets.lowest_bit[subset]]
    return bool(has_costs)


@inner
def _cost_at(tables: Tables, own: FloorSet, member: int, start: int) -> float:
    x, y = centroid(tables, own.department[member], own.counts[FLOOR], start)
    return linear_cost(tables, own, member, x, y)
