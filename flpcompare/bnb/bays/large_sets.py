"""A search for a set that is too large for tables by subset, compiled.

It is complete, but its bound is only that of each member's clearance, so it ends only where the
flows or the limits leave little choice.
"""

import math
from typing import Annotated, NamedTuple

from flpcompare.bnb import primitives
from flpcompare.bnb.bays.floor import (
    SLACK,
    BayFloor,
    clearance,
    is_plain,
    keep_if_best,
    least_share,
    place,
)
from flpcompare.bnb.floor_set import FLOOR, MEMBERS
from flpcompare.bnb.primitives import BEST, CUTOFF, DEPTH, ENDED, NOT_BEGUN, charge
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.bays import bay_end, bay_length, far_wall, load_strip
from flpcompare.search.tables import Flags, Floats, Ints


class LargeTree(NamedTuple):
    """At each depth the search tries every member, as the last of its bay and as not the last."""

    tried: Annotated[Ints, "depth"]  # twice the members that have been tried
    start: Annotated[Floats, "depth"]  # of its bay
    area: Annotated[Floats, "depth"]  # in its bay, before it
    placed_area: Annotated[Floats, "depth"]  # of all members before it
    widest: Annotated[Floats, "depth"]  # that the members before it in its bay allow
    is_placed: Annotated[Flags, "member"]


@kernel
def advance(floor: BayFloor, tree: LargeTree) -> float:
    members, progress = floor.set.counts[MEMBERS], floor.progress
    depth = progress.counters[DEPTH]
    if depth == NOT_BEGUN:
        depth, floor.placed_cost[0] = 0, floor.set.constant[0]
        primitives.fill(tree.is_placed, members, False)
        _begin_bay(floor, tree, 0, 0.0)
    while depth > ENDED and primitives.may_go_on(progress):
        if tree.tried[depth] == 2 * members:
            depth -= 1
            tree.is_placed[floor.member[max(depth, 0)]] = False
            continue
        member, is_last = tree.tried[depth] // 2, tree.tried[depth] % 2 == 0
        tree.tried[depth] += 1
        charge(floor.progress, members)
        if _may_come_next(floor, tree, member):
            floor.member[depth], tree.is_placed[member] = member, True
            primitives.count_node(progress, 0)
            tree.is_placed[member] = _extend(floor, tree, depth, is_last)
            depth += tree.is_placed[member]
    progress.counters[DEPTH] = depth
    return float(min(progress.costs[CUTOFF], progress.costs[BEST])) if depth == ENDED else 0.0


@inner
def _begin_bay(floor: BayFloor, tree: LargeTree, depth: int, start: float) -> None:
    floor.bay_depth[depth], tree.tried[depth] = depth, 0
    tree.start[depth], tree.area[depth], tree.widest[depth] = start, 0.0, math.inf


@inner
def _may_come_next(floor: BayFloor, tree: LargeTree, member: int) -> bool:
    """Twins come in the order of their numbers."""
    for earlier in range(member):
        if floor.set.twins[member, earlier] and not tree.is_placed[earlier]:
            return False
    return not tree.is_placed[member]


@subroutine
def _extend(floor: BayFloor, tree: LargeTree, depth: int, is_last: bool) -> bool:
    """Add the member of this depth to its bay. Returns whether that leads to an open node."""
    bays, view, first = floor.bays, floor.current_view[0], floor.bay_depth[depth]
    department = floor.set.department[floor.member[depth]]
    area = tree.area[depth] + bays.area[department]
    widest = min(tree.widest[depth], floor.widest[floor.set.counts[FLOOR], department])
    end = bay_end(bays, view, tree.start[depth], area, tree.placed_area[first])
    tree.placed_area[depth + 1] = tree.placed_area[depth] + bays.area[department]
    is_too_wide = is_plain(floor) and area > widest * bay_length(bays, view) * SLACK
    if end > far_wall(bays, view) or is_too_wide:
        return False
    if not is_last:
        floor.bay_depth[depth + 1], tree.start[depth + 1] = first, tree.start[depth]
        tree.tried[depth + 1] = 0
        tree.area[depth + 1], tree.widest[depth + 1] = area, widest
        return True
    load_strip(bays, floor.strips, 0, view, tree.start[depth], end)
    for level in range(first, depth + 1):
        charge(floor.progress, 50 + 5 * level)
        if place(floor, level, 0, tree.area[level]) == math.inf:
            return False
    if depth + 1 == floor.set.counts[MEMBERS]:
        keep_if_best(floor)
        return False
    _begin_bay(floor, tree, depth + 1, end + bays.aisle)
    bound = floor.placed_cost[depth + 1] + _least_rest(floor, tree)
    return bool(bound < primitives.pruning_threshold(floor.progress))


@inner
def _least_rest(floor: BayFloor, tree: LargeTree) -> float:
    members, cost = floor.set.counts[MEMBERS], 0.0
    for member in range(members):
        if not tree.is_placed[member]:
            cost += least_share(floor, member)
            for other in range(members):
                weight = tree.is_placed[other] * floor.set.weight[member, other]
                cost += weight * clearance(floor, other)
    charge(floor.progress, 3 * members * members)
    return cost
