"""Lower bounds on one bay, and the cost to go (bounds 14 to 16 of models/bnb-bays.md).

A bay pays for its members' linear costs, their pairs with each other, and the part of every other
pair's way across the bays that lies between its own start and the start of the next.
"""

import math
from typing import NamedTuple

from flpcompare.bnb.bays.floor import (
    BayFloor,
    Subsets,
    box_between,
    clearance,
    is_plain,
    view_of,
    weight_between,
)
from flpcompare.bnb.floor_set import MEMBERS, has_linear_costs, linear_cost
from flpcompare.bnb.primitives import charge, may_go_on
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.bays import (
    HIGH,
    LOW,
    MIDDLE,
    PARTS,
    WIDTH,
    bay_end,
    bay_length,
    far_wall,
    load_strip,
    on_floor,
    room,
)
from flpcompare.search.primitives import non_negative
from flpcompare.search.travel import travel_distance

SLACK = 1 + 1e-7  # of a test that only rules bays out, so that rounding never does
_LONGEST_ORDERED = 7  # members of a bay, up to which the cost to go tries its orders


class Bay(NamedTuple):
    """A subset as the bay after others. The strip under `number` has what is free in it."""

    placed: int
    members: int
    number: int
    start: float
    end: float


class _Outline(NamedTuple):
    """Bounds that hold for every order of a bay."""

    width: float  # at least
    lead: float  # the least distance from its start to a centroid
    trail: float  # and from a centroid to its end
    densest: float  # the most free area for a unit of its length
    near: float  # the range of its centroids, from the wall
    far: float


@inner
def may_follow(subsets: Subsets, placed: int, members: int, everyone: int) -> bool:
    """Whether a bay keeps to the order of twins, and to the side of the member kept near."""
    if not subsets.is_sorted[placed | members]:
        return False
    middle = 2 * subsets.area[placed] + subsets.area[members]
    return not members & subsets.kept_near[0] or bool(middle <= subsets.area[everyone] * SLACK)


@inner
def _shortest_length(floor: BayFloor) -> float:
    """The least free length of a bay, anywhere."""
    view, shortest = view_of(floor), math.inf
    for column in range(floor.bays.columns[view]):
        shortest = min(shortest, floor.bays.free_length[view, column])
    return shortest


@subroutine
def mark_suitable(floor: BayFloor, subsets: Subsets) -> None:
    """Test each subset's width as a bay, wherever it starts. Only a plain one can be too wide."""
    shortest, count = _shortest_length(floor) / SLACK, 1 << floor.set.counts[MEMBERS]
    longest = bay_length(floor.bays, view_of(floor)) * SLACK if is_plain(floor) else math.inf
    for members in range(count):
        least, most = subsets.narrowest[members] * shortest, subsets.widest[members] * longest
        subsets.may_suit[members] = least <= subsets.area[members] <= most
    charge(floor.progress, 2 * count)


@inner
def load_bay(
    floor: BayFloor, subsets: Subsets, placed: int, members: int, number: int, start: float
) -> Bay:
    """Find the bay's end, and load its strip. The end is infinite if it is no possible bay."""
    view = view_of(floor)
    end = bay_end(floor.bays, view, start, subsets.area[members], subsets.area[placed])
    if end > far_wall(floor.bays, view) or (end - start) * SLACK < subsets.narrowest[members]:
        return Bay(placed, members, number, start, math.inf)
    load_strip(floor.bays, floor.strips, non_negative(number), view, start, end)
    charge(floor.progress, 10 * floor.bays.rows[view])
    return Bay(placed, members, number, start, end)


@subroutine
def outline_bound(floor: BayFloor, subsets: Subsets, bay: Bay, is_pulled: bool) -> float:
    """Bound 14, for a bay that is loaded. A centroid is a mean of the middles of its rows."""
    profile = floor.strips.profile[bay.number]
    near, far, densest, narrowest_row = math.inf, 0.0, 0.0, math.inf
    for row in range(floor.bays.rows[view_of(floor)]):
        if profile[row, PARTS]:
            middle = profile[row, MIDDLE]
            near, far = min(near, middle), max(far, middle)
            densest = max(densest, profile[row, WIDTH])
            span = profile[row, HIGH] - profile[row, LOW]
            narrowest_row = min(narrowest_row, span)
    if narrowest_row > subsets.widest[bay.members] * SLACK:
        return math.inf
    outline = _Outline(bay.end - bay.start, near - bay.start, bay.end - far, densest, near, far)
    return _bound_of(floor, subsets, bay, outline, is_pulled)


@subroutine
def _sliding_bound(floor: BayFloor, subsets: Subsets, bay: Bay, is_pulled: bool) -> float:
    """Bound 14, for a bay that may start anywhere between `bay.start` and `bay.end`."""
    view, area = view_of(floor), subsets.area[bay.members]
    width, margin = area / bay_length(floor.bays, view), math.inf
    if is_plain(floor):
        half = width / 2
        outline = _Outline(width, half, half, width, bay.start + half, bay.end + half)
    else:
        for member in range(floor.set.counts[MEMBERS]):
            margin = min(margin, clearance(floor, member)) if bay.members >> member & 1 else margin
        far = far_wall(floor.bays, view) - margin
        densest = area / _shortest_length(floor)
        outline = _Outline(width, margin, margin, densest, bay.start + margin, far)
    return _bound_of(floor, subsets, bay, outline, is_pulled)


@inner
def _bound_of(
    floor: BayFloor, subsets: Subsets, bay: Bay, outline: _Outline, is_pulled: bool
) -> float:
    placed, members = non_negative(bay.placed), non_negative(bay.members)
    arriving = weight_between(subsets, placed, members)
    cost = arriving * outline.lead + (subsets.cut[members] - arriving) * outline.trail
    cost += (subsets.cut[placed] - arriving) * outline.width
    cost += subsets.cut[placed | members] * floor.bays.aisle
    cost += subsets.row_cost[members] / outline.densest
    waiting = members if is_pulled else 0
    while waiting > 0:
        member = subsets.lowest[waiting]
        margin = subsets.area[waiting & -waiting] / outline.densest / 2
        waiting &= waiting - 1
        box = box_between(floor, view_of(floor), outline.near, outline.far, margin)
        cost += linear_cost(floor.set, member, box)
        charge(floor.progress, 20)
    charge(floor.progress, 30)
    return float(cost)


@inner
def passing_cost(floor: BayFloor, subsets: Subsets, bay: Bay) -> float:
    """The cost within a bay of the pairs that have one end before it and one after it."""
    passing = subsets.cut[bay.placed] - weight_between(subsets, bay.placed, bay.members)
    return float(passing * (bay.end + floor.bays.aisle - bay.start))


@subroutine
def order_bound(floor: BayFloor, subsets: Subsets, bay: Bay, is_on_path: bool) -> float:
    """Bound 15: the least sum of steps over all orders of a bay. It fills `in_bay`."""
    placed, members = non_negative(bay.placed), non_negative(bay.members)
    begun = members
    while begun > 0:
        begun = (begun - 1) & members
        least, waiting = math.inf, members ^ begun
        while waiting > 0:
            bit = waiting & -waiting
            waiting ^= bit
            rest = rest_of_bay(subsets, bay, begun | bit)
            if rest < math.inf and subsets.is_sorted[placed | begun | bit]:
                least = min(least, rest + step(floor, subsets, bay, begun, bit, is_on_path))
        subsets.in_bay[placed | begun] = least
    return float(subsets.in_bay[placed])


@inner
def rest_of_bay(subsets: Subsets, bay: Bay, begun: int) -> float:
    """The least sum of the steps that follow these members of a bay."""
    return 0.0 if begun == bay.members else float(subsets.in_bay[non_negative(bay.placed) | begun])


@subroutine
def step(
    floor: BayFloor, subsets: Subsets, bay: Bay, begun: int, bit: int, is_on_path: bool
) -> float:
    """What a member adds by coming next in its bay. On the path, earlier bays are placed."""
    member, number = subsets.lowest[non_negative(bit)], non_negative(bay.number)
    department, before = floor.set.department[member], subsets.area[non_negative(begun)]
    across, along, violation = room(floor.bays, floor.strips, number, department, before)
    charge(floor.progress, 60)
    if violation:
        return math.inf
    x, y = on_floor(floor.bays, view_of(floor), across, along)
    cost, partners = linear_cost(floor.set, member, (x, y)), subsets.linked[member]
    while partners > 0:
        other, other_bit = subsets.lowest[partners], partners & -partners
        partners ^= other_bit
        if other_bit & bay.members:
            distance = along if other_bit & begun else -along
        elif not other_bit & bay.placed:
            distance = bay.end + floor.bays.aisle - across
        elif is_on_path:
            offset = across - floor.across[other], along - floor.along[other]
            distance = travel_distance(floor.set.tables, *offset)
            distance -= bay.start - floor.across[other]
        else:
            distance = across - bay.start
        cost += floor.set.weight[member, other] * distance
    return cost


@kernel
def fill_cost_to_go(floor: BayFloor, subsets: Subsets, placed: int) -> int:
    """Fill `to_go` downward from a subset, and return the next one, or -1.

    The first call for a view gives a number above all subsets.
    """
    everyone = (1 << floor.set.counts[MEMBERS]) - 1
    if placed > everyone:
        mark_suitable(floor, subsets)
        subsets.to_go[everyone], placed = 0.0, everyone - 1
    is_pulled = has_linear_costs(floor.set)
    while placed >= 0 and may_go_on(floor.progress):
        subsets.to_go[placed] = math.inf
        if subsets.is_sorted[placed]:
            subsets.to_go[placed] = _least_after(floor, subsets, placed, is_pulled)
        placed -= 1
    return placed


@inner
def _least_after(floor: BayFloor, subsets: Subsets, placed: int, is_pulled: bool) -> float:
    bays, view, everyone = floor.bays, view_of(floor), (1 << floor.set.counts[MEMBERS]) - 1
    rest, least = non_negative(everyone ^ placed), math.inf
    # With aisles the start depends on the earlier bays, and is only known to lie between these.
    earliest = _earliest_start(floor, subsets, placed)
    latest = far_wall(bays, view) * SLACK - subsets.area[rest] / bay_length(bays, view)
    # Where the start does not matter, the bound that ignores it is as good, and quicker.
    is_sliding = (placed > 0 and bays.aisle > 0) or (is_plain(floor) and not is_pulled)
    members = rest if earliest <= latest else 0
    charge(floor.progress, 20 + (2 << int(subsets.size[members])))
    while members > 0:
        if subsets.may_suit[members]:
            after = subsets.to_go[placed | members]
            if after < least and may_follow(subsets, placed, members, everyone):
                if is_sliding:
                    bay = Bay(placed, members, 0, earliest, latest)
                    bound = _sliding_bound(floor, subsets, bay, is_pulled)
                else:
                    bay = load_bay(floor, subsets, placed, members, 0, earliest)
                    bound = _bound_under(floor, subsets, bay, is_pulled, least - after)
                least = min(least, bound + after)
        members = (members - 1) & rest
    return least


@inner
def _earliest_start(floor: BayFloor, subsets: Subsets, placed: int) -> float:
    """With aisles, each of the earlier bays may have been rounded down."""
    bays, view = floor.bays, view_of(floor)
    rounding = (SLACK - 1) * far_wall(bays, view) * bay_length(bays, view) if bays.aisle else 0.0
    area = subsets.area[placed] - rounding
    return bay_end(bays, view, 0.0, area, 0.0) + bays.aisle if placed else 0.0


@inner
def _bound_under(
    floor: BayFloor, subsets: Subsets, bay: Bay, is_pulled: bool, cutoff: float
) -> float:
    """The slower bound is worked out only if the quick one is under the cutoff."""
    if bay.end == math.inf:
        return math.inf
    bound = outline_bound(floor, subsets, bay, is_pulled)
    if bound >= cutoff or subsets.size[bay.members] > _LONGEST_ORDERED:
        return bound
    return order_bound(floor, subsets, bay, False) + passing_cost(floor, subsets, bay)
