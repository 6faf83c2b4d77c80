"""A depth-first search of one floor from one wall (bounds 14 to 17 of models/bnb-bays.md).

It chooses the members of the next bay, and then places them one by one.

A bay pays for its members' linear costs, their pairs with each other, and the part of every other
pair's way across the bays that lies between its own start and the start of the next.
"""

import math
from typing import Annotated, NamedTuple

from flpcompare.bnb import primitives
from flpcompare.bnb.bays.floor import (
    SLACK,
    BayFloor,
    Subsets,
    box_between,
    clearance,
    has_equal_images,
    is_plain,
    keep_if_best,
    place,
    view_of,
)
from flpcompare.bnb.floor_set import MEMBERS, has_linear_costs, linear_cost
from flpcompare.bnb.primitives import DEPTH, ENDED, NOT_BEGUN, charge, may_go_on, stays_open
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
from flpcompare.search.primitives import non_negative, row_argmin
from flpcompare.search.tables import Floats, Ints, zeroed
from flpcompare.search.travel import is_rectilinear, travel_distance

_LONGEST_ORDERED = 7  # members of a bay, up to which the cost to go tries its orders


class _Bay(NamedTuple):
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


class _BayTree(NamedTuple):
    """The path of the search. A bay's figures are under the depth of its first member."""

    placed: Annotated[Ints, "depth"]  # a subset
    steps: Annotated[Floats, "depth"]  # the bound, without the steps of its bay that are to come
    open_bound: Annotated[Floats, "depth", "member"]  # infinite once taken or ruled out
    members: Annotated[Ints, "bay"]  # a subset
    start: Annotated[Floats, "bay"]
    end: Annotated[Floats, "bay"]
    behind: Annotated[Floats, "bay"]  # the placed cost, with the placed ones' ways to its start
    along_cost: Annotated[Floats, "bay", "member"]  # the least along the bays to placed partners
    first_choice: Annotated[Ints, "bay"]  # its open choices are from here to `last_choice`
    last_choice: Annotated[Ints, "bay"]
    choice: Annotated[Ints, "choice"]  # a subset
    choice_bound: Annotated[Floats, "choice"]


def new_bay_tree(members: int) -> _BayTree:
    lengths = dict.fromkeys(("depth", "member", "bay"), members + 1)
    return zeroed(_BayTree, lengths | {"choice": 2 << members})


@kernel
def advance(floor: BayFloor, subsets: Subsets, tree: _BayTree) -> float:
    members, progress = floor.set.counts[MEMBERS], floor.progress
    depth = progress.counters[DEPTH]
    if depth == NOT_BEGUN:
        floor.placed_cost[0] = floor.set.constant[0]
        _mark_suitable(floor, subsets)
        depth = 0 if _list_bays(floor, subsets, tree, 0, 0.0) else ENDED
    while depth > ENDED and may_go_on(progress):
        member = row_argmin(tree.open_bound, depth, members)
        if stays_open(floor.progress, tree.open_bound[depth, member]):
            tree.open_bound[depth, member], floor.member[depth] = math.inf, member
            depth += _place_next(floor, subsets, tree, depth)
        elif floor.bay_depth[depth] < depth or not _choose_bay(floor, subsets, tree, depth):
            depth -= 1
            continue
        primitives.count_node(progress, 0)
    bound = primitives.pause(progress, depth, tree.open_bound, members)
    for level in range(depth + 1):
        for entry in range(tree.first_choice[level], tree.last_choice[level]):
            bound = min(bound, tree.choice_bound[entry])
    return float(bound)


@inner
def _bay_at(floor: BayFloor, tree: _BayTree, depth: int) -> _Bay:
    first = floor.bay_depth[depth]
    return _Bay(tree.placed[first], tree.members[first], first, tree.start[first], tree.end[first])


@subroutine
def _list_bays(floor: BayFloor, subsets: Subsets, tree: _BayTree, depth: int, start: float) -> bool:
    """Bound a node at which a bay begins, and list the bay's choices. False if it is closed."""
    depth = non_negative(depth)
    count, placed = floor.set.counts[MEMBERS], non_negative(tree.placed[depth])
    everyone, behind, along = (1 << count) - 1, floor.placed_cost[depth], 0.0
    has_axes = is_rectilinear(floor.set.tables)  # only then do lengths along and across add
    for member in range(count):
        tree.open_bound[depth, member], partners = math.inf, subsets.linked[member] & placed
        if not placed >> member & 1:
            least = _least_along(floor, subsets, member, partners) if has_axes else 0.0
            tree.along_cost[depth, member] = least
            along += least
            while partners > 0:
                other = subsets.lowest[partners]
                partners &= partners - 1
                behind += floor.set.weight[member, other] * (start - floor.across[other])
    charge(floor.progress, 20 * count)
    if not stays_open(floor.progress, behind + along + subsets.to_go[placed]):
        return False
    floor.bay_depth[depth], tree.start[depth], tree.behind[depth] = depth, start, behind
    entry = tree.first_choice[depth] = non_negative(tree.last_choice[depth - 1]) if depth else 0
    is_pulled = has_linear_costs(floor.set)
    members = rest = non_negative(everyone ^ placed)
    while members > 0:
        if subsets.may_suit[members] and _may_follow(subsets, placed, members, everyone):
            bound = behind + along + subsets.to_go[placed | members]
            if stays_open(floor.progress, bound):
                bay = _load_bay(floor, subsets, placed, members, depth, start)
                if bay.end < math.inf:
                    bound += _outline_bound(floor, subsets, bay, is_pulled)
                    tree.choice[entry], tree.choice_bound[entry] = members, bound
                    entry += stays_open(floor.progress, bound)
        members = (members - 1) & rest
    tree.last_choice[depth] = entry
    charge(floor.progress, 2 << (count - depth))
    return True


@inner
def _least_along(floor: BayFloor, subsets: Subsets, member: int, partners: int) -> float:
    """The sum is convex and piecewise linear, so it is least beside a partner or at an end."""
    least, places, margin = math.inf if partners else 0.0, partners, clearance(floor, member)
    end = bay_length(floor.bays, view_of(floor)) - margin
    while places > 0:
        along = min(max(floor.along[subsets.lowest[places]], margin), end)
        cost, waiting = 0.0, partners
        places &= places - 1
        while waiting > 0:
            other = subsets.lowest[waiting]
            waiting &= waiting - 1
            cost += floor.set.weight[member, other] * abs(along - floor.along[other])
        least = min(least, cost)
    return least


@subroutine
def _choose_bay(floor: BayFloor, subsets: Subsets, tree: _BayTree, depth: int) -> bool:
    """Take the open choice with the least bound, and bound its orders. False if none is left."""
    first, last = non_negative(tree.first_choice[depth]), tree.last_choice[depth]
    best = first
    for entry in range(first, last):
        best = entry if tree.choice_bound[entry] < tree.choice_bound[best] else best
    charge(floor.progress, last - first)
    if first == last or not stays_open(floor.progress, tree.choice_bound[best]):
        return False
    placed, members = tree.placed[depth], tree.choice[best]
    tree.choice[best], tree.choice_bound[best] = tree.choice[last - 1], tree.choice_bound[last - 1]
    tree.last_choice[depth] = last - 1
    bay = _load_bay(floor, subsets, placed, members, depth, tree.start[depth])
    tree.members[depth], tree.end[depth] = members, bay.end
    bound = tree.behind[depth] + _passing_cost(floor, subsets, bay)
    bound += subsets.to_go[placed | members]
    for member in range(floor.set.counts[MEMBERS]):
        tree.open_bound[depth, member] = math.inf
        bound += 0.0 if (placed | members) >> member & 1 else tree.along_cost[depth, member]
    tree.steps[depth] = bound
    if stays_open(floor.progress, bound + _order_bound(floor, subsets, bay, True)):
        _list_members(floor, subsets, tree, depth)
    return True


@subroutine
def _list_members(floor: BayFloor, subsets: Subsets, tree: _BayTree, depth: int) -> None:
    bay = _bay_at(floor, tree, depth)
    begun = tree.placed[depth] ^ bay.placed
    for member in range(floor.set.counts[MEMBERS]):
        bit, bound = 1 << member, math.inf
        if bit & bay.members & ~begun and subsets.is_sorted[tree.placed[depth] | bit]:
            bound = tree.steps[depth] + _rest_of_bay(subsets, bay, begun | bit)
            bound += _step(floor, subsets, bay, begun, bit, True)
        tree.open_bound[depth, member] = bound


@subroutine
def _place_next(floor: BayFloor, subsets: Subsets, tree: _BayTree, depth: int) -> bool:
    """Place the member of this depth. Returns whether that leads to an open node."""
    bay, bit = _bay_at(floor, tree, depth), 1 << floor.member[depth]
    begun = tree.placed[depth] ^ bay.placed
    charge(floor.progress, 100)
    if place(floor, depth, bay.number, subsets.area[begun]) == math.inf:
        return False
    tree.placed[depth + 1] = tree.placed[depth] | bit
    if depth + 1 == floor.set.counts[MEMBERS]:
        keep_if_best(floor)
        return False
    if begun | bit == bay.members:
        if _is_flipped_image(floor, subsets, bay.number, depth):
            return False
        start = bay.end + floor.bays.aisle
        return _list_bays(floor, subsets, tree, depth + 1, start)
    floor.bay_depth[depth + 1] = bay.number
    tree.first_choice[depth + 1] = tree.last_choice[depth + 1] = tree.last_choice[depth]
    tree.steps[depth + 1] = tree.steps[depth] + _step(floor, subsets, bay, begun, bit, True)
    _list_members(floor, subsets, tree, depth + 1)
    return True


@inner
def _is_flipped_image(floor: BayFloor, subsets: Subsets, first: int, last: int) -> bool:
    """Of a layout and its image with all bays flipped, one is enough if they cost the same.

    The first bay that has several members decides which.
    """
    if subsets.first_twin[floor.member[first]] <= subsets.first_twin[floor.member[last]]:
        return False
    for depth in range(first):
        if floor.bay_depth[depth] < depth:
            return False
    return has_equal_images(floor)


@inner
def _may_follow(subsets: Subsets, placed: int, members: int, everyone: int) -> bool:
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
def _mark_suitable(floor: BayFloor, subsets: Subsets) -> None:
    """Test each subset's width as a bay, wherever it starts. Only a plain one can be too wide."""
    shortest, count = _shortest_length(floor) / SLACK, 1 << floor.set.counts[MEMBERS]
    longest = bay_length(floor.bays, view_of(floor)) * SLACK if is_plain(floor) else math.inf
    for members in range(count):
        least, most = subsets.narrowest[members] * shortest, subsets.widest[members] * longest
        subsets.may_suit[members] = least <= subsets.area[members] <= most
    charge(floor.progress, 2 * count)


@inner
def _load_bay(
    floor: BayFloor, subsets: Subsets, placed: int, members: int, number: int, start: float
) -> _Bay:
    """Find the bay's end, and load its strip. The end is infinite if it is no possible bay."""
    view = view_of(floor)
    end = bay_end(floor.bays, view, start, subsets.area[members], subsets.area[placed])
    if end > far_wall(floor.bays, view) or (end - start) * SLACK < subsets.narrowest[members]:
        return _Bay(placed, members, number, start, math.inf)
    load_strip(floor.bays, floor.strips, non_negative(number), view, start, end)
    charge(floor.progress, 10 * floor.bays.rows[view])
    return _Bay(placed, members, number, start, end)


@subroutine
def _outline_bound(floor: BayFloor, subsets: Subsets, bay: _Bay, is_pulled: bool) -> float:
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
def _sliding_bound(floor: BayFloor, subsets: Subsets, bay: _Bay, is_pulled: bool) -> float:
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
    floor: BayFloor, subsets: Subsets, bay: _Bay, outline: _Outline, is_pulled: bool
) -> float:
    placed, members = non_negative(bay.placed), non_negative(bay.members)
    arriving = _weight_between(subsets, placed, members)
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
def _weight_between(subsets: Subsets, one: int, other: int) -> float:
    """The two subsets must share no member."""
    return float(subsets.cut[one] + subsets.cut[other] - subsets.cut[one | other]) / 2


@inner
def _passing_cost(floor: BayFloor, subsets: Subsets, bay: _Bay) -> float:
    """The cost within a bay of the pairs that have one end before it and one after it."""
    passing = subsets.cut[bay.placed] - _weight_between(subsets, bay.placed, bay.members)
    return float(passing * (bay.end + floor.bays.aisle - bay.start))


@subroutine
def _order_bound(floor: BayFloor, subsets: Subsets, bay: _Bay, is_on_path: bool) -> float:
    """Bound 15: the least sum of steps over all orders of a bay. It fills `in_bay`."""
    placed, members = non_negative(bay.placed), non_negative(bay.members)
    begun = members
    while begun > 0:
        begun = (begun - 1) & members
        least, waiting = math.inf, members ^ begun
        while waiting > 0:
            bit = waiting & -waiting
            waiting ^= bit
            rest = _rest_of_bay(subsets, bay, begun | bit)
            if rest < math.inf and subsets.is_sorted[placed | begun | bit]:
                least = min(least, rest + _step(floor, subsets, bay, begun, bit, is_on_path))
        subsets.in_bay[placed | begun] = least
    return float(subsets.in_bay[placed])


@inner
def _rest_of_bay(subsets: Subsets, bay: _Bay, begun: int) -> float:
    """The least sum of the steps that follow these members of a bay."""
    return 0.0 if begun == bay.members else float(subsets.in_bay[non_negative(bay.placed) | begun])


@subroutine
def _step(
    floor: BayFloor, subsets: Subsets, bay: _Bay, begun: int, bit: int, is_on_path: bool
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
        _mark_suitable(floor, subsets)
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
            if after < least and _may_follow(subsets, placed, members, everyone):
                if is_sliding:
                    bay = _Bay(placed, members, 0, earliest, latest)
                    bound = _sliding_bound(floor, subsets, bay, is_pulled)
                else:
                    bay = _load_bay(floor, subsets, placed, members, 0, earliest)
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
    floor: BayFloor, subsets: Subsets, bay: _Bay, is_pulled: bool, cutoff: float
) -> float:
    """The slower bound is worked out only if the quick one is under the cutoff."""
    if bay.end == math.inf:
        return math.inf
    bound = _outline_bound(floor, subsets, bay, is_pulled)
    if bound >= cutoff or subsets.size[bay.members] > _LONGEST_ORDERED:
        return bound
    return _order_bound(floor, subsets, bay, False) + _passing_cost(floor, subsets, bay)
