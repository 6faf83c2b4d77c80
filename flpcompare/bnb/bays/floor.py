"""What both searches of a floor in bays work on: the set that is loaded, and the best layout."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.bnb.floor_set import (
    FLOOR,
    ITEMS,
    MEMBERS,
    FloorSet,
    has_linear_costs,
    linear_cost,
    pair_cost,
)
from flpcompare.bnb.primitives import BEST, Progress, charge, lowest_bits
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.bays import (
    BREAK,
    FIRST_WALL,
    BayTables,
    Clearances,
    Strips,
    bay_end,
    bay_length,
    bay_tables,
    far_wall,
    load_strip,
    new_strips,
    on_floor,
    room,
)
from flpcompare.search.primitives import non_negative
from flpcompare.search.run import Run
from flpcompare.search.symmetry import reflecting_floors
from flpcompare.search.tables import Box, Flags, Floats, Indices, Ints, zeroed
from flpcompare.search.travel import travel_distance

BYTES_PER_SUBSET = 132  # here, in the tree, and in the cost to go from each wall
SLACK = 1 + 1e-7  # of a test that only rules bays out, so that rounding never does


class BayFloor(NamedTuple):
    """A floor with its set, and the path of a search, which places one member at each depth."""

    set: FloorSet
    progress: Progress  # the set's
    bays: BayTables
    strips: Strips  # each bay of the path is loaded under the depth of its first member
    narrowest: Floats  # [floor, department]: of a side of its room's bounding box
    widest: Floats
    reflects: Flags  # by floor
    current_view: Annotated[Ints, 1]  # the floor and the wall
    member: Annotated[Indices, "depth"]
    bay_depth: Annotated[Ints, "depth"]  # of the first member of its bay
    placed_cost: Annotated[Floats, "depth"]  # of the members before it, and the pairs among them
    across: Annotated[Floats, "member"]  # its centroid
    along: Annotated[Floats, "member"]


def new_bay_floor(run: Run, floor_set: FloorSet, clearances: Clearances) -> BayFloor:
    depths, bays = len(floor_set.size) + 1, bay_tables(run.instance)
    return zeroed(
        BayFloor,
        {"member": depths, "depth": depths},
        set=floor_set,
        progress=floor_set.progress,
        bays=bays,
        strips=new_strips(bays, depths + 1),
        narrowest=clearances.narrowest,
        widest=clearances.widest,
        reflects=reflecting_floors(run.instance),
    )


@inner
def view_of(floor: BayFloor) -> int:
    return non_negative(floor.current_view[0])


@inner
def is_plain(floor: BayFloor) -> bool:
    """Whether the floor has no obstacle."""
    view = 4 * floor.set.counts[FLOOR]
    return bool(floor.bays.columns[view] == floor.bays.rows[view] == 1)


@inner
def has_equal_images(floor: BayFloor) -> bool:
    """Whether each layout of the loaded set costs the same as its mirror images."""
    return bool(floor.reflects[floor.set.counts[FLOOR]]) and not has_linear_costs(floor.set)


@inner
def clearance(floor: BayFloor, member: int) -> float:
    """The least distance from a room's centroid to any side of its rectangle (bound 13)."""
    number, department = floor.set.counts[FLOOR], floor.set.department[member]
    return float(floor.bays.area[department] / floor.widest[number, department] / 2)


@inner
def box_between(floor: BayFloor, view: int, near: float, far: float, margin: float) -> Box:
    """The part of the floor between two distances from the wall, less a margin at each end."""
    x, y = on_floor(floor.bays, view, near, margin)
    other_x, other_y = on_floor(floor.bays, view, far, bay_length(floor.bays, view) - margin)
    return min(x, other_x), min(y, other_y), max(x, other_x), max(y, other_y)


@inner
def place(floor: BayFloor, depth: int, bay: int, before: float) -> float:
    """Place the member of this depth in a bay that is loaded, after this much area.

    Returns the exact cost of all that are placed. It is infinite if a limit or a rule is broken.
    """
    floor_set, member = floor.set, floor.member[depth]
    department = floor_set.department[member]
    across, along, violation = room(floor.bays, floor.strips, bay, department, before)
    floor.across[member], floor.along[member] = across, along
    x, y = on_floor(floor.bays, view_of(floor), across, along)
    cost = math.inf if violation else linear_cost(floor_set, member, (x, y))
    cost += floor.placed_cost[depth]
    for earlier in range(depth):
        other = floor.member[earlier]
        offset = across - floor.across[other], along - floor.along[other]
        distance = travel_distance(floor.set.tables, *offset)
        cost += pair_cost(floor_set.weight[member, other], floor_set.apart[member, other], distance)
    floor.placed_cost[depth + 1] = cost
    return float(cost)


@inner
def keep_if_best(floor: BayFloor) -> None:
    """The path must have placed every member."""
    members, order, filled = floor.set.counts[MEMBERS], floor.set.best_order, 0
    if floor.placed_cost[members] < floor.progress.costs[BEST]:
        for depth in range(members):
            if floor.bay_depth[depth] == depth:
                order[filled], filled = BREAK, filled + 1
            order[filled], filled = floor.set.department[floor.member[depth]], filled + 1
        order[0] = FIRST_WALL + view_of(floor) % 4
        floor.progress.costs[BEST], floor.set.counts[ITEMS] = floor.placed_cost[members], filled


@inner
def least_share(floor: BayFloor, member: int) -> float:
    """The least that a member adds anywhere: its linear cost, and its clearance in each pair."""
    view, margin = 4 * floor.set.counts[FLOOR], clearance(floor, member)
    box = box_between(floor, view, margin, far_wall(floor.bays, view) - margin, margin)
    cost = linear_cost(floor.set, member, box)
    for other in range(floor.set.counts[MEMBERS]):
        cost += floor.set.weight[member, other] * margin
    return cost


@kernel
def first_bound(floor: BayFloor) -> float:
    """A bound for a set of any size, from every wall."""
    cost = floor.set.constant[0]
    for member in range(floor.set.counts[MEMBERS]):
        cost += least_share(floor, member)
    return float(cost)


@kernel
def find_centroids(floor: BayFloor, number: int, order: Ints, x: Floats, y: Floats) -> None:
    """Fill in the centroids of the departments of a valid order on the floor with this number."""
    bays, bay = floor.bays, len(floor.member)
    view, first, start, placed_area = 4 * number + order[0] - FIRST_WALL, 1, 0.0, 0.0
    while first < len(order):
        last, area, before = first, 0.0, 0.0
        while last < len(order) and order[last] != BREAK:
            area, last = area + bays.area[order[last]], last + 1
        end = bay_end(bays, view, start, area, placed_area)
        load_strip(bays, floor.strips, bay, view, start, end)
        for department in order[first:last]:
            across, along, _ = room(bays, floor.strips, bay, department, before)
            x[department], y[department] = on_floor(bays, view, across, along)
            before += bays.area[department]
        first, start, placed_area = last + 1, end + bays.aisle, placed_area + area


class Subsets(NamedTuple):
    """Tables of the loaded set."""

    lowest: NDArray[np.uint8]  # by subset: its lowest member
    size: NDArray[np.uint8]  # by subset: how many members it has
    area: Annotated[Floats, "subset"]
    cut: Annotated[Floats, "subset"]  # its weight to the other members
    narrowest: Annotated[Floats, "subset"]  # the width that a bay needs for each of its members
    widest: Annotated[Floats, "subset"]
    is_sorted: Annotated[Flags, "subset"]  # whether it has each earlier twin of its members
    may_suit: Annotated[Flags, "subset"]  # whether its width could keep its limits, from this wall
    row_cost: Annotated[Floats, "subset"]  # its own pairs, each side by side in a bay of width 1
    to_go: Annotated[Floats, "subset"]  # a bound on what follows, from the next bay's start
    in_bay: Annotated[Floats, "subset"]  # a bound on the rest of the bay that it has begun
    linked: Annotated[Ints, "member"]  # those that it has a weight with
    first_twin: Annotated[Ints, "member"]  # the lowest of it and its twins
    # If every mirror image of a layout costs the same, a member with no twin as a
    # subset, which is kept in the half near the wall. Otherwise 0.
    kept_near: Annotated[Ints, 1]


def new_subsets(members: int) -> Subsets:
    size = np.bitwise_count(np.arange(1 << members, dtype=np.uint32))
    lengths = {"subset": 1 << members, "member": members}
    return zeroed(Subsets, lengths, lowest=lowest_bits(members), size=size)


@kernel
def load_subsets(floor: BayFloor, subsets: Subsets) -> bool:
    """Fill the tables for the set that is loaded. Returns whether mirror images cost the same."""
    floor_set, number, heaviest = floor.set, floor.set.counts[FLOOR], -1.0
    members, is_symmetric = floor_set.counts[MEMBERS], has_equal_images(floor)
    subsets.widest[0], subsets.is_sorted[0], subsets.kept_near[0] = math.inf, True, 0
    for member in range(members):
        department, bit = floor_set.department[member], 1 << member
        weight, linked, twins = 0.0, 0, 0
        for other in range(members):
            weight += floor_set.weight[member, other]
            linked |= int(floor_set.weight[member, other] > 0) << other
            twins |= int(floor_set.twins[member, other]) << other
        subsets.linked[member], subsets.first_twin[member] = linked, subsets.lowest[twins | bit]
        if is_symmetric and not twins and weight > heaviest:
            heaviest, subsets.kept_near[0] = weight, bit
        narrowest, widest = floor.narrowest[number, department], floor.widest[number, department]
        area = floor.bays.area[department]
        for lower in range(bit):
            subset, to_lower, in_row = bit | lower, 0.0, 0.0
            for other in range(member):
                pair = floor_set.weight[member, other] * (lower >> other & 1)
                to_lower += pair
                in_row += pair * (area + subsets.area[1 << other]) / 2
            subsets.area[subset] = subsets.area[lower] + area
            subsets.cut[subset] = subsets.cut[lower] + weight - 2 * to_lower
            subsets.row_cost[subset] = subsets.row_cost[lower] + in_row
            subsets.narrowest[subset] = max(subsets.narrowest[lower], narrowest)
            subsets.widest[subset] = min(subsets.widest[lower], widest)
            subsets.is_sorted[subset] = subsets.is_sorted[lower] and twins & (bit - 1) & ~lower == 0
    charge(floor.progress, 8 << members)
    return is_symmetric
