"""Lists the sets of one floor whose reduced cost may be under a threshold, compiled.

A set's reduced cost is its cost, less the prices of its members. The search decides for one
department after another whether it joins, and prunes by bound 10 of models/bnb-partition.md.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.partition.star_tables import StarTables
from flpcompare.bnb.assignment.share import Share, mixed, owns
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.tables import Floats, Indices, Ints

DEPTH, SET, LOAD, MEMBERS, FOUND, NODES = range(6)
ENDED = -1
WORK_PER_NODE = 60

_UNTRIED, _JOINED, _LEFT_OUT = range(3)
_MOST_SHARED_CHOICES = 16  # above the depth where threads part


class Listing(NamedTuple):
    """The path of the search, and the sets that its last call found."""

    counters: Ints  # by DEPTH, SET, LOAD, MEMBERS, FOUND and NODES
    share: Share
    split_depth: int
    price: Floats  # by depth, as are the next two
    choice: Ints
    entry: Ints  # in the department's table
    member: Indices  # the depths that have joined
    sets: Ints
    # Scratch, for the departments that would lower the bound by joining:
    gain_per_slot: Floats
    gainer_size: Ints


def new_listing(stars: StarTables, prices: Floats, batch: int, share: Share) -> Listing:
    """A search at its root. Each call finds at most `batch` sets."""
    count, choices = len(stars.size), int((stars.may_join & stars.may_stay_out).sum())
    return Listing(
        counters=np.zeros(6, dtype=np.int64),
        share=share,
        split_depth=count - choices + min(2 * choices // 3, _MOST_SHARED_CHOICES),
        price=prices[stars.department],
        choice=np.full(count + 1, _UNTRIED, dtype=np.int64),
        entry=np.ones(count, dtype=np.int64),
        member=np.zeros(count, dtype=np.uint32),
        sets=np.zeros(batch, dtype=np.int64),
        gain_per_slot=np.zeros(count),
        gainer_size=np.zeros(count, dtype=np.int64),
    )


@kernel
def advance(
    stars: StarTables, path: Listing, threshold: float, most_sets: int, most_nodes: int
) -> None:
    """Search until the tree ends or a limit is reached."""
    counters, count, capacity = path.counters, len(stars.size), len(stars.floor_term) - 1
    depth, nodes, found = counters[DEPTH], 0, 0
    while depth != ENDED and nodes < most_nodes and found < most_sets:
        choice = path.choice[depth]
        if choice == _UNTRIED:
            if depth == path.split_depth and not owns(path.share, mixed(0, counters[SET])):
                depth -= 1
                continue
            nodes += 1
            bound = _bound(stars, path, depth, threshold)
            if bound < threshold and depth == count:
                path.sets[found] = counters[SET]
                found += 1
            if bound >= threshold or depth == count:
                depth -= 1
                continue
        else:
            _undo(stars, path, depth)
        if (
            choice == _UNTRIED
            and stars.may_join[depth]
            and counters[LOAD] + stars.size[depth] <= capacity
            and not stars.conflicts[depth] & counters[SET]
        ):
            _decide(stars, path, depth, _JOINED)
            depth += 1
        elif choice != _LEFT_OUT and stars.may_stay_out[depth]:
            _decide(stars, path, depth, _LEFT_OUT)
            depth += 1
        else:
            depth -= 1
    counters[DEPTH], counters[FOUND], counters[NODES] = depth, found, nodes


@inner
def _decide(stars: StarTables, path: Listing, depth: int, choice: int) -> None:
    path.choice[depth], path.choice[depth + 1] = choice, _UNTRIED
    joins = int(choice == _JOINED)
    for each in range(stars.watcher_start[depth], stars.watcher_start[depth + 1]):
        path.entry[stars.watcher[each]] = 2 * path.entry[stars.watcher[each]] + joins
    if joins:
        path.member[path.counters[MEMBERS]] = depth
        _count_member(stars, path, depth, 1)


@inner
def _undo(stars: StarTables, path: Listing, depth: int) -> None:
    for each in range(stars.watcher_start[depth], stars.watcher_start[depth + 1]):
        path.entry[stars.watcher[each]] >>= 1
    if path.choice[depth] == _JOINED:
        _count_member(stars, path, depth, -1)


@inner
def _count_member(stars: StarTables, path: Listing, depth: int, sign: int) -> None:
    path.counters[MEMBERS] += sign
    path.counters[LOAD] += sign * stars.size[depth]
    path.counters[SET] ^= 1 << stars.department[depth]


@inner
def _reduced_share(stars: StarTables, path: Listing, depth: int) -> float:
    return float(stars.share[stars.table_start[depth] + path.entry[depth]] - path.price[depth])


@inner
def _bound(stars: StarTables, path: Listing, depth: int, threshold: float) -> float:
    """The members' shares, and a fractional knapsack of the undecided ones that would gain.

    It is exact only as far as it takes to compare it with the threshold.
    """
    load, capacity = path.counters[LOAD], len(stars.floor_term) - 1
    if load + stars.size_from[depth] < stars.least_load:
        return math.inf
    bound, room = stars.floor_term[min(load + stars.size_from[depth], capacity)], capacity - load
    for member in range(path.counters[MEMBERS]):
        bound += _reduced_share(stars, path, path.member[member])
    if bound < threshold:
        return float(bound) if depth == len(stars.size) else -math.inf
    gainers = 0
    for later in range(depth, len(stars.size)):
        share = _reduced_share(stars, path, later)
        path.gain_per_slot[gainers] = -share / stars.size[later]
        path.gainer_size[gainers] = stars.size[later]
        gainers += (share < 0) & (stars.size[later] <= room)
    while gainers and room and bound >= threshold:
        best = 0
        for gainer in range(1, gainers):
            if path.gain_per_slot[gainer] > path.gain_per_slot[best]:
                best = gainer
        taken = min(path.gainer_size[best], room)
        bound -= path.gain_per_slot[best] * taken
        room -= taken
        gainers -= 1
        path.gain_per_slot[best] = path.gain_per_slot[gainers]
        path.gainer_size[best] = path.gainer_size[gainers]
    return float(bound)
