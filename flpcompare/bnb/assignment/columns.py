"""The columns of set partitioning: the sets that a floor can take, and how to list the cheap ones.

A set is a whole number, with one bit for each movable department. Its reduced cost is its cost,
less the prices of its members. The listing decides for one department after another whether it
joins, and numbers them by their depth in that order. It prunes by the star bounds (bounds 9 and 10
of models/bnb-partition.md).
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb.assignment.tree import most_linked_first
from flpcompare.bnb.assignment.workers import Share, Worker, owns
from flpcompare.bnb.floor_solver import StarCosts
from flpcompare.bnb.primitives import DEPTH, ENDED, FOUND, Progress, count_node, may_go_on
from flpcompare.problem.packing import UNPINNED
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables, link_owners, zeroed

_UNTRIED, _JOINED, _LEFT_OUT = range(3)

_MOST_PARTNERS = 11  # in a table. Any others count as on the floor or off it, whichever is less.
_SIZE_WEIGHT = 3  # in the order of the decisions, against the flows
_MOST_SHARED_CHOICES = 16  # above the depth where workers part
_WORK_PER_NODE = 60


@dataclass(frozen=True)
class PartitionProblem:
    """The vertical cost is at least `constant` plus the floors' shares, and equal on three floors.

    A pair with a pinned end is charged exactly, to its other end. Any other pair that leaves a set
    is charged `cut_share` of one floor's height.
    """

    tables: Tables
    constant: float
    to_pinned: Floats  # [floor, department]
    cut_share: Floats  # by floor
    cut_weight: Floats  # by link: its vertical weight, or 0 if an end is pinned
    allowed: Ints  # by floor: a set
    required: Ints  # by floor: a set
    conflicts: Ints  # by department: the set that may not share its floor
    least_load: Ints  # by floor: what the other floors have no room for

    def members(self, floor: int, sets: Ints) -> Flags:
        """[set, department]: who is on the floor, with its fixed departments."""
        tables = self.tables
        on_floor = np.tile(tables.allowed[:, floor], (len(sets), 1))
        on_floor[:, : tables.movable] = sets[:, None] >> np.arange(tables.movable) & 1
        return on_floor

    def vertical_share(self, floor: int, members: Flags) -> Floats:
        links = np.flatnonzero(self.cut_weight * self.cut_share[floor])
        owner, other = link_owners(self.tables)[links], self.tables.links.other[links]
        cut = (members[:, owner] > members[:, other]) @ self.cut_weight[links]
        return np.asarray(members @ self.to_pinned[floor] + self.cut_share[floor] * cut)

    def assignments(self, sets: Ints) -> Ints:
        """[row, department]: the floors, given a set for each floor in each row."""
        floors = range(sets.shape[1])
        by_floor = [floor * self.members(floor, sets[:, floor]) for floor in floors]
        return np.asarray(np.sum(by_floor, axis=0, dtype=np.int64))


def as_set(flags: Flags) -> int:
    """The marked departments, as the bits of a whole number."""
    return sum(1 << department for department in np.flatnonzero(flags).tolist())


def partition_problem(tables: Tables) -> PartitionProblem:
    """The data of an instance that has at most MOST_MOVABLE movable departments."""
    links, owner, movable = tables.links, link_owners(tables), tables.movable
    floors, is_free = np.arange(len(tables.capacity)), tables.pin == UNPINNED
    floors_apart = np.abs(floors[:, None] - tables.pin[links.other])
    to_pinned = links.vertical * ~is_free[links.other] * floors_apart
    by_department = np.array(
        [np.bincount(owner, by_link, len(is_free)) for by_link in to_pinned], dtype=float
    )
    pinned = np.flatnonzero(~is_free)
    never_meet = np.zeros((len(is_free), len(is_free)), dtype=bool)
    never_meet[owner, links.other] = np.isinf(links.apart)
    beside_fixed = never_meet[:, movable:] @ tables.allowed[movable:]
    allowed = tables.allowed & ~beside_fixed & (tables.size[:, None] <= tables.capacity)

    def sets(rows: Flags) -> Ints:
        return np.array([as_set(row[:movable]) for row in rows], dtype=np.int64)

    return PartitionProblem(
        tables=tables,
        constant=float(by_department[tables.pin[pinned], pinned].sum()) / 2,
        to_pinned=by_department * is_free,
        cut_share=np.array([1.0, 0.0, 1.0]) if len(floors) == 3 else np.full(len(floors), 0.5),
        cut_weight=links.vertical * (is_free[owner] & is_free[links.other]),
        allowed=sets(allowed.T),
        required=sets((allowed & (allowed.sum(axis=1, keepdims=True) == 1)).T),
        conflicts=sets(never_meet[:movable]),
        least_load=tables.size.sum() - (tables.capacity.sum() - tables.capacity),
    )


class StarTables(NamedTuple):
    """Each department's table is a binary heap. Entry 1 knows nothing of its partners.

    From entry e, the next partner leads to 2e + 1 if it is on the floor, and to 2e if it is not.
    """

    department: Ints  # by depth, as are the next five
    size: Ints
    may_join: Ints  # 1 or 0
    may_stay_out: Ints
    conflicts: Ints  # a set
    table_start: Indices
    size_from: Ints  # by depth: of all from there on that may join
    # Depth d is in the tables of watcher[watcher_start[d]:watcher_start[d + 1]].
    watcher_start: Indices
    watcher: Indices
    watcher_bit: Ints  # what it adds to the number of a last entry there, by being on the floor
    share: Floats  # all the tables
    floor_term: Floats  # by load
    least_load: int


def star_tables(problem: PartitionProblem, floor: int, costs: StarCosts) -> StarTables:
    """The tables of one floor. They have the floor's share of the vertical cost too."""
    tables = problem.tables
    links, order = tables.links, _decision_order(problem, floor)
    depth_of = np.argsort(order)
    cut = problem.cut_share[floor] * problem.cut_weight
    parted = costs.parted + cut[:, None]
    heaps, watchers = [], [list[tuple[int, int]]() for _ in order]
    for depth, department in enumerate(order.tolist()):
        its_links = np.arange(links.start[department], links.start[department + 1], dtype=np.int64)
        is_fixed = links.other[its_links] >= tables.movable
        to_movable, to_fixed = its_links[~is_fixed], its_links[is_fixed]
        is_here = tables.allowed[links.other[to_fixed], floor, None]
        base = costs.alone[department] + problem.to_pinned[floor, department]
        base = base + np.where(is_here, costs.together[to_fixed], parted[to_fixed]).sum(axis=0)
        weight = links.horizontal[to_movable] + cut[to_movable]
        watched, others = np.split(to_movable[np.argsort(-weight, kind="stable")], [_MOST_PARTNERS])
        base = base + np.minimum(costs.together[others], parted[others]).sum(axis=0)
        watched = watched[np.argsort(depth_of[links.other[watched]])]
        heaps.append(_heap(base, np.stack([parted[watched], costs.together[watched]], axis=1)))
        for later, partner in enumerate(depth_of[links.other[watched[::-1]]].tolist()):
            watchers[partner].append((depth, 1 << later))
    may_join = problem.allowed[floor] >> order & 1
    joining_size = may_join * tables.size[order]
    return StarTables(
        department=order,
        size=tables.size[order],
        may_join=may_join,
        may_stay_out=1 - (problem.required[floor] >> order & 1),
        conflicts=problem.conflicts[order],
        table_start=np.cumsum([0, *map(len, heaps)]).astype(np.uint32),
        size_from=np.cumsum([0, *joining_size[::-1]], dtype=np.int64)[::-1].copy(),
        watcher_start=np.cumsum([0, *map(len, watchers)]).astype(np.uint32),
        watcher=np.array([depth for row in watchers for depth, _ in row], dtype=np.uint32),
        watcher_bit=np.array([bit for row in watchers for _, bit in row], dtype=np.int64),
        share=np.concatenate([np.zeros(0), *heaps]),
        floor_term=costs.floor_term,
        least_load=int(problem.least_load[floor]),
    )


def _heap(base: Floats, terms: Floats) -> Floats:
    """`base` is by place, and `terms` by partner, by off or on the floor, and by place."""
    by_place = base[None]
    for term in terms:
        by_place = (by_place[:, None] + term).reshape(-1, len(base))
    levels = [by_place.min(axis=1)]
    while len(levels[-1]) > 1:
        levels.append(levels[-1].reshape(-1, 2).min(axis=1))
    return np.concatenate([[np.inf], *levels[::-1]])


def _decision_order(problem: PartitionProblem, floor: int) -> Ints:
    """Those with no choice come first, and then large ones with much flow to earlier ones."""
    tables = problem.tables
    links, movable = tables.links, tables.movable
    weight = np.zeros((len(tables.size), len(tables.size)))
    weight[link_owners(tables), links.other] = links.horizontal
    weight = weight[:movable, :movable]
    departments = np.arange(movable)
    has_choice = (problem.allowed[floor] & ~problem.required[floor]) >> departments & 1
    size = tables.size[:movable]
    by_size = _SIZE_WEIGHT * weight.sum() * size / max(size.sum(), 1)
    priority = np.where(has_choice, weight.sum(axis=1) + by_size, np.inf)
    return np.array(most_linked_first(priority, weight, movable), dtype=np.int64)


class _Listing(NamedTuple):
    """The path of the search, and the sets that its last call found."""

    progress: Progress
    share: Share
    split_depth: int
    price: Floats  # by depth, as is the next
    entry: Indices  # in the department's table
    choice: Annotated[Ints, "depth"]  # at first _UNTRIED
    joined: Annotated[Ints, "depth"]  # the set before it, with its load and its number of members
    load: Annotated[Ints, "depth"]
    members: Annotated[Ints, "depth"]
    member: Annotated[Indices, "depth"]  # the depths that have joined
    sets: Annotated[Ints, "set"]


def new_listing(stars: StarTables, prices: Floats, batch: int, worker: Worker) -> _Listing:
    """A search at its root. Each call finds at most `batch` sets."""
    count, choices = len(stars.size), int((stars.may_join & stars.may_stay_out).sum())
    worker.progress.counters[DEPTH] = 0
    return zeroed(
        _Listing,
        {"depth": count + 1, "set": batch},
        progress=worker.progress,
        share=worker.share,
        split_depth=count - choices + min(2 * choices // 3, _MOST_SHARED_CHOICES),
        price=prices[stars.department],
        entry=np.ones(count, dtype=np.uint32),
    )


@kernel
def list_sets(stars: StarTables, path: _Listing, threshold: float, most_sets: int) -> None:
    """Search until a pause, or until this many sets are found."""
    progress, count, capacity = path.progress, len(stars.size), len(stars.floor_term) - 1
    depth, found = progress.counters[DEPTH], 0
    while depth > ENDED and may_go_on(progress) and found < most_sets:
        choice, joined = path.choice[depth], path.joined[depth]
        if choice == _UNTRIED:
            if depth == path.split_depth and not owns(path.share, joined):
                depth -= 1
                continue
            count_node(progress, _WORK_PER_NODE)
            bound = _bound(stars, path, depth, threshold)
            if bound < threshold and depth == count:
                path.sets[found] = joined
                found += 1
            if bound >= threshold or depth == count:
                depth -= 1
                continue
        else:  # the tables forget the last decision
            for index in range(stars.watcher_start[depth], stars.watcher_start[depth + 1]):
                path.entry[stars.watcher[index]] >>= 1
        joins = choice == _UNTRIED and stars.may_join[depth] and not stars.conflicts[depth] & joined
        joins = joins and path.load[depth] + stars.size[depth] <= capacity
        if joins or (choice != _LEFT_OUT and stars.may_stay_out[depth]):
            _decide(stars, path, depth, int(joins))
            depth += 1
        else:
            depth -= 1
    progress.counters[DEPTH], progress.counters[FOUND] = depth, found


@inner
def _decide(stars: StarTables, path: _Listing, depth: int, joins: int) -> None:
    path.choice[depth], path.choice[depth + 1] = _JOINED if joins else _LEFT_OUT, _UNTRIED
    for index in range(stars.watcher_start[depth], stars.watcher_start[depth + 1]):
        path.entry[stars.watcher[index]] = 2 * path.entry[stars.watcher[index]] + joins
    path.joined[depth + 1] = path.joined[depth] | joins << stars.department[depth]
    path.load[depth + 1] = path.load[depth] + joins * stars.size[depth]
    path.members[depth + 1], path.member[path.members[depth]] = path.members[depth] + joins, depth


@inner
def _reduced_share(stars: StarTables, path: _Listing, depth: int) -> float:
    return float(stars.share[stars.table_start[depth] + path.entry[depth]] - path.price[depth])


@inner
def _bound(stars: StarTables, path: _Listing, depth: int, threshold: float) -> float:
    """The members' shares, and those of the undecided ones that fit and would lower the sum.

    It is exact only as far as it takes to compare it with the threshold.
    """
    load, capacity = path.load[depth], len(stars.floor_term) - 1
    if load + stars.size_from[depth] < stars.least_load:
        return math.inf
    bound, room = stars.floor_term[min(load + stars.size_from[depth], capacity)], capacity - load
    for member in range(path.members[depth]):
        bound += _reduced_share(stars, path, path.member[member])
    if bound < threshold:
        return float(bound) if depth == len(stars.size) else -math.inf
    for later in range(depth, len(stars.size)):
        bound += min(_reduced_share(stars, path, later), 0.0) if stars.size[later] <= room else 0.0
    return float(bound)
