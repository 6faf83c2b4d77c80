"""Tables by subset of a set's members. A subset is a whole number, with a bit for each member."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.bnb.bays.floor import WORK, BayFloor, has_equal_images
from flpcompare.bnb.floor_set import FLOOR, MEMBERS
from flpcompare.solving.compiled import inner, kernel, subroutine
from flpcompare.solving.tables import Flags, Floats, Ints

BYTES_PER_SUBSET = 140  # here, in the tree, and in the cost to go from each wall

_LONGEST_EXACT_ROW = 8
_UNKNOWN = -1.0


class Subsets(NamedTuple):
    """All but the last three are by subset."""

    lowest: NDArray[np.uint8]  # its lowest member
    size: NDArray[np.uint8]  # how many members it has
    area: Floats
    cut: Floats  # its weight to the other members
    narrowest: Floats  # the width that a bay needs for each of its members
    widest: Floats
    is_sorted: Flags  # whether it has each earlier twin of its members
    may_suit: Flags  # whether its width could keep its limits, from the wall that is searched
    row_cost: Floats  # a bound on its own pairs in one bay of width 1, once that is known
    to_go: Floats  # a bound on all that follows it, from the start of the next bay
    in_bay: Floats  # a bound on the rest of the bay that it has begun
    scratch: Floats
    linked: Ints  # by member: those that it has a weight with
    first_twin: Ints  # by member: the lowest of it and its twins
    # One number: if every mirror image of a layout costs the same, a member with no twin as a
    # subset, which is kept in the half near the wall. Otherwise 0.
    kept_near: Ints


def new_subsets(members: int) -> Subsets:
    """The arrays for sets of up to this many members."""
    lowest, count = np.zeros((2, 1 << members), dtype=np.uint8)
    for bit in range(members):
        lowest[1 << bit :: 2 << bit], count[1 << bit : 2 << bit] = bit, count[: 1 << bit] + 1
    area, cut, narrowest, widest, row_cost, to_go, in_bay, scratch = np.zeros((8, 1 << members))
    linked, first_twin = np.zeros((2, members), dtype=np.int64)
    is_sorted, may_suit = np.zeros((2, 1 << members), dtype=bool)
    kept_near = np.zeros(1, dtype=np.int64)
    by_subset = area, cut, narrowest, widest, is_sorted, may_suit, row_cost, to_go, in_bay, scratch
    return Subsets(lowest, count, *by_subset, linked, first_twin, kept_near)


@kernel
def load_subsets(floor: BayFloor, subsets: Subsets) -> bool:
    """Fill the tables for the set that is loaded. Returns whether mirror images cost the same."""
    own, number, heaviest = floor.own, floor.own.counts[FLOOR], -1.0
    members, is_symmetric = own.counts[MEMBERS], has_equal_images(floor)
    subsets.widest[0], subsets.is_sorted[0], subsets.kept_near[0] = math.inf, True, 0
    for member in range(members):
        department, bit, weight, linked, twins = own.department[member], 1 << member, 0.0, 0, 0
        for other in range(members):
            weight += own.weight[member, other]
            linked |= int(own.weight[member, other] > 0) << other
            twins |= int(own.twins[member, other]) << other
        subsets.linked[member], subsets.first_twin[member] = linked, subsets.lowest[twins | bit]
        if is_symmetric and not twins and weight > heaviest:
            heaviest, subsets.kept_near[0] = weight, bit
        subsets.scratch[0] = 0.0  # by subset: its weight to this member
        for lower in range(bit):
            if lower:
                other = subsets.lowest[lower]
                to_rest = subsets.scratch[lower & (lower - 1)]
                subsets.scratch[lower] = to_rest + own.weight[member, other]
            subset = bit | lower
            subsets.area[subset] = subsets.area[lower] + floor.bays.area[department]
            subsets.cut[subset] = subsets.cut[lower] + weight - 2 * subsets.scratch[lower]
            subsets.narrowest[subset] = max(
                subsets.narrowest[lower], floor.narrowest[number, department]
            )
            subsets.widest[subset] = min(subsets.widest[lower], floor.widest[number, department])
            subsets.is_sorted[subset] = subsets.is_sorted[lower] and twins & (bit - 1) & ~lower == 0
            subsets.row_cost[subset] = _UNKNOWN
    floor.counters[WORK] += 8 << members
    return is_symmetric


@inner
def weight_between(subsets: Subsets, one: int, other: int) -> float:
    """Of two subsets that share no member."""
    return float(subsets.cut[one] + subsets.cut[other] - subsets.cut[one | other]) / 2


@inner
def row_cost(floor: BayFloor, subsets: Subsets, bay: int) -> float:
    """The least cost of a subset's own pairs in a row, where each is as long as its area."""
    if subsets.row_cost[bay] == _UNKNOWN:
        subsets.row_cost[bay] = max(_bound_row(floor, subsets, bay), 0.0)
    return float(subsets.row_cost[bay])


@subroutine
def _bound_row(floor: BayFloor, subsets: Subsets, bay: int) -> float:
    """A long row gets only the bound that each pair is side by side."""
    if subsets.size[bay] > _LONGEST_EXACT_ROW:
        cost, waiting = 0.0, bay
        while waiting:
            bit = waiting & -waiting
            waiting ^= bit
            cost += subsets.area[bit] / 2 * weight_between(subsets, bit, bay ^ bit)
        return cost
    least, placed = subsets.scratch, 0  # by the subset that comes first
    least[0] = 0.0
    while placed != bay:
        placed = waiting = (placed - bay) & bay  # the next subset of the bay
        least[placed], crossing = math.inf, weight_between(subsets, placed, bay ^ placed)
        while waiting:
            bit = waiting & -waiting
            waiting, before = waiting ^ bit, placed ^ bit
            passing = (crossing + weight_between(subsets, before, bay ^ before)) / 2
            least[placed] = min(least[placed], least[before] + subsets.area[bit] * passing)
    floor.counters[WORK] += 3 * int(subsets.size[bay]) << int(subsets.size[bay])
    return float(least[bay])
