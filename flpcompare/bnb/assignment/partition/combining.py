"""Combines one listed set for each floor but the last, compiled. The last takes all the others."""

from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.partition.problem import PartitionProblem
from flpcompare.bnb.assignment.share import Share
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.tables import Floats, Ints, link_owners

DEPTH, FOUND, NODES = range(3)
ENDED = -1
WORK_PER_NODE = 3

_BATCH = 1024


class Combining(NamedTuple):
    """A depth-first search with one listed floor at each depth."""

    counters: Ints  # by DEPTH, FOUND and NODES
    first_step: int  # between the entries that it takes of the first list
    list_start: Ints  # depth d has the entries list_start[d] to list_start[d + 1]
    sets: Ints  # by entry, as are the next two
    excess: Floats  # over the floor's least reduced cost; it rises within a list
    load: Ints
    room_after: Ints  # by depth: of the later floors
    last_allowed: int
    conflicts: Ints  # by department
    # On more than three floors, the vertical cost that the floors' shares leave out:
    pair_ends: Ints  # [0 or 1, pair]
    pair_weight: Floats
    extra_floors: Floats  # [depth, depth of one end, depth of the other]: the least left out
    # The search changes the rest:
    depth_of: Ints  # by department; that of the last floor while it is unplaced
    left_out: Floats  # by depth
    next_entry: Ints  # by depth, as are the next three
    unplaced: Ints  # a set
    unplaced_load: Ints
    excess_before: Floats
    found: Ints  # [row, depth]: sets, with the last floor's at the end
    found_excess: Floats


def new_combining(
    problem: PartitionProblem, floors: list[int], sets: list[Ints], excess: list[Floats]
) -> Combining:
    """`floors` has all floors in the order of the search. The lists are for all but the last."""
    tables = problem.tables
    list_start = np.cumsum([0, *map(len, sets)], dtype=np.int64)
    all_sets = np.concatenate([np.zeros(0, dtype=np.int64), *sets])
    load = np.zeros_like(all_sets)
    for department in range(tables.movable):
        load += tables.size[department] * (all_sets >> department & 1)
    capacity, owner = tables.capacity[floors], link_owners(tables)
    links = np.flatnonzero(problem.cut_weight * (owner < tables.links.other) * (len(floors) > 3))
    return Combining(
        counters=np.zeros(3, dtype=np.int64),
        first_step=1,
        list_start=list_start,
        sets=all_sets,
        excess=np.concatenate([np.zeros(0), *excess]),
        load=load,
        room_after=capacity.sum() - capacity.cumsum(),
        last_allowed=int(problem.allowed[floors[-1]]),
        conflicts=problem.conflicts,
        pair_ends=np.array([owner[links], tables.links.other[links]], dtype=np.int64),
        pair_weight=problem.cut_weight[links],
        extra_floors=_extra_floors(np.array(floors), problem.cut_share[floors]),
        depth_of=np.zeros(tables.movable, dtype=np.int64),
        left_out=np.zeros(len(floors)),
        next_entry=list_start.copy(),
        unplaced=np.full(len(floors), (1 << tables.movable) - 1, dtype=np.int64),
        unplaced_load=np.full(len(floors), tables.size.sum(), dtype=np.int64),
        excess_before=np.zeros(len(floors)),
        found=np.zeros((_BATCH, len(floors)), dtype=np.int64),
        found_excess=np.zeros(_BATCH),
    )


def share_of(path: Combining, share: Share) -> Combining:
    """A search that has not begun, for one thread. The lists are not copied."""
    changing = Combining._fields[Combining._fields.index("depth_of") :]
    copies = {name: getattr(path, name).copy() for name in ("counters", *changing)}
    copies["next_entry"][0] += share.number
    return path._replace(first_step=share.shares, **copies)


def _extra_floors(floors: Ints, cut_share: Floats) -> Floats:
    extra = np.maximum(np.abs(floors[:, None] - floors) - cut_share[:, None] - cut_share, 0)
    by_depth = np.tile(extra, (len(floors), 1, 1))
    for depth, table in enumerate(by_depth):
        table[-1] = table[:, -1] = extra[depth:].min(axis=0)
    return by_depth


@kernel
def advance(path: Combining, gap: float, most_nodes: int) -> None:
    """Find partitions whose excess is under the gap, until the tree, the batch or the nodes end."""
    depth, last, found, nodes = path.counters[DEPTH], len(path.unplaced) - 1, 0, 0
    while depth != ENDED and found < _BATCH and nodes < most_nodes:
        nodes += 1
        if depth == last:
            is_in_gap = path.excess_before[last] + path.left_out[last] < gap
            if is_in_gap and _suits_last_floor(path, path.unplaced[last]):
                for each in range(last):
                    path.found[found, each] = path.unplaced[each] ^ path.unplaced[each + 1]
                path.found[found, last] = path.unplaced[last]
                path.found_excess[found] = path.excess_before[last] + path.left_out[last]
                found += 1
            depth -= 1
            continue
        entry = path.next_entry[depth]
        if (
            entry >= path.list_start[depth + 1]
            or path.excess_before[depth] + path.left_out[depth] + path.excess[entry] >= gap
        ):
            depth -= 1
            continue
        path.next_entry[depth] += 1 if depth else path.first_step
        load_left = path.unplaced_load[depth] - path.load[entry]
        if path.sets[entry] & ~path.unplaced[depth] or load_left > path.room_after[depth]:
            continue
        path.unplaced[depth + 1] = path.unplaced[depth] ^ path.sets[entry]
        path.unplaced_load[depth + 1] = load_left
        path.excess_before[depth + 1] = path.excess_before[depth] + path.excess[entry]
        depth += 1
        path.next_entry[depth] = path.list_start[depth]
        if len(path.pair_weight):
            path.left_out[depth] = _left_out(path, depth)
    path.counters[DEPTH], path.counters[FOUND], path.counters[NODES] = depth, found, nodes


@inner
def _left_out(path: Combining, depth: int) -> float:
    """The least vertical cost beyond the floors' shares, given the sets before this depth."""
    for department in range(len(path.depth_of)):
        passed = 0
        for each in range(1, depth + 1):
            passed += path.unplaced[each] >> department & 1
        path.depth_of[department] = passed if passed < depth else len(path.unplaced) - 1
    cost = 0.0
    for pair in range(len(path.pair_weight)):
        one, other = path.depth_of[path.pair_ends[0, pair]], path.depth_of[path.pair_ends[1, pair]]
        cost += path.pair_weight[pair] * path.extra_floors[depth, one, other]
    return cost


@inner
def _suits_last_floor(path: Combining, members: int) -> bool:
    clashes = members & ~path.last_allowed
    for department in range(len(path.conflicts)):
        if members >> department & 1:
            clashes |= members & path.conflicts[department]
    return clashes == 0
