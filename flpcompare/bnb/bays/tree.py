"""A depth-first search of one floor from one wall, compiled (bound 17 of models/bnb-bays.md).

It chooses the members of the next bay, and then places them one by one.
"""

import math
from typing import Annotated, NamedTuple

from flpcompare.bnb import primitives
from flpcompare.bnb.bays import bounds
from flpcompare.bnb.bays.bounds import Bay
from flpcompare.bnb.bays.floor import (
    BayFloor,
    Subsets,
    clearance,
    has_equal_images,
    keep_if_best,
    place,
    view_of,
)
from flpcompare.bnb.floor_set import MEMBERS, has_linear_costs
from flpcompare.bnb.primitives import DEPTH, ENDED, NOT_BEGUN, charge, stays_open
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.bays import bay_length
from flpcompare.search.primitives import non_negative, row_argmin
from flpcompare.search.tables import Floats, Ints, zeroed
from flpcompare.search.travel import is_rectilinear


class _BayTree(NamedTuple):
    """The path of the search. A bay's figures are under the depth of its first member."""

    placed: Annotated[Ints, "depth"]  # a subset
    bay_depth: Annotated[Ints, "depth"]  # of the first member of its bay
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
        bounds.mark_suitable(floor, subsets)
        depth = 0 if _list_bays(floor, subsets, tree, 0, 0.0) else ENDED
    while depth > ENDED and primitives.may_go_on(progress):
        member = row_argmin(tree.open_bound, depth, members)
        if stays_open(floor.progress, tree.open_bound[depth, member]):
            tree.open_bound[depth, member], floor.member[depth] = math.inf, member
            depth += _place_next(floor, subsets, tree, depth)
        elif not floor.opens_bay[depth] or not _choose_bay(floor, subsets, tree, depth):
            depth -= 1
            continue
        primitives.count_node(progress, 0)
    bound = primitives.pause(progress, depth, tree.open_bound, members)
    for level in range(depth + 1):
        for entry in range(tree.first_choice[level], tree.last_choice[level]):
            bound = min(bound, tree.choice_bound[entry])
    return float(bound)


@inner
def _bay_at(tree: _BayTree, depth: int) -> Bay:
    first = tree.bay_depth[depth]
    return Bay(tree.placed[first], tree.members[first], first, tree.start[first], tree.end[first])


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
    floor.opens_bay[depth], tree.bay_depth[depth] = True, depth
    tree.start[depth], tree.behind[depth] = start, behind
    entry = tree.first_choice[depth] = non_negative(tree.last_choice[depth - 1]) if depth else 0
    is_pulled = has_linear_costs(floor.set)
    members = rest = non_negative(everyone ^ placed)
    while members > 0:
        if subsets.may_suit[members] and bounds.may_follow(subsets, placed, members, everyone):
            bound = behind + along + subsets.to_go[placed | members]
            if stays_open(floor.progress, bound):
                bay = bounds.load_bay(floor, subsets, placed, members, depth, start)
                if bay.end < math.inf:
                    bound += bounds.outline_bound(floor, subsets, bay, is_pulled)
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
    bay = bounds.load_bay(floor, subsets, placed, members, depth, tree.start[depth])
    tree.members[depth], tree.end[depth] = members, bay.end
    bound = tree.behind[depth] + bounds.passing_cost(floor, subsets, bay)
    bound += subsets.to_go[placed | members]
    for member in range(floor.set.counts[MEMBERS]):
        tree.open_bound[depth, member] = math.inf
        bound += 0.0 if (placed | members) >> member & 1 else tree.along_cost[depth, member]
    tree.steps[depth] = bound
    if stays_open(floor.progress, bound + bounds.order_bound(floor, subsets, bay, True)):
        _list_members(floor, subsets, tree, depth)
    return True


@subroutine
def _list_members(floor: BayFloor, subsets: Subsets, tree: _BayTree, depth: int) -> None:
    bay = _bay_at(tree, depth)
    begun = tree.placed[depth] ^ bay.placed
    for member in range(floor.set.counts[MEMBERS]):
        bit, bound = 1 << member, math.inf
        if bit & bay.members & ~begun and subsets.is_sorted[tree.placed[depth] | bit]:
            bound = tree.steps[depth] + bounds.rest_of_bay(subsets, bay, begun | bit)
            bound += bounds.step(floor, subsets, bay, begun, bit, True)
        tree.open_bound[depth, member] = bound


@subroutine
def _place_next(floor: BayFloor, subsets: Subsets, tree: _BayTree, depth: int) -> bool:
    """Place the member of this depth. Returns whether that leads to an open node."""
    bay, bit = _bay_at(tree, depth), 1 << floor.member[depth]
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
    floor.opens_bay[depth + 1], tree.bay_depth[depth + 1] = False, bay.number
    tree.first_choice[depth + 1] = tree.last_choice[depth + 1] = tree.last_choice[depth]
    tree.steps[depth + 1] = tree.steps[depth] + bounds.step(floor, subsets, bay, begun, bit, True)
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
        if not floor.opens_bay[depth]:
            return False
    return has_equal_images(floor)
