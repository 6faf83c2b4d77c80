"""The columns of set partitioning: the sets that a floor can take, and how to list the cheap ones.

A set is a whole number, with one bit for each movable department. Its reduced cost is its cost,
less the prices of its members. The listing decides for one department after another whether it
joins, and numbers them by their depth in that order. It prunes by the star bounds (bounds 9 and 10
of models/bnb-partition.md).
"""

import math
from collections.abc import Collection, Generator, Iterator
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb.assignment.tree import most_linked_first
from flpcompare.bnb.assignment.workers import Share, Worker, Workers, owns
from flpcompare.bnb.floor_solver import StarCosts
from flpcompare.bnb.primitives import DEPTH, ENDED, FOUND, Progress, charge, count_node, may_go_on
from flpcompare.problem.packing import UNPINNED
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables, link_owners, zeroed

_UNTRIED, _JOINED, _LEFT_OUT = range(3)

_MOST_PARTNERS = 11  # in a table. Any others count as on the floor or off it, whichever is less.
_SIZE_WEIGHT = 3  # in the order of the decisions, against the flows
_MOST_SHARED_CHOICES = 16  # above the depth where workers part
_FIRST_BATCH = 16  # sets. Small batches come first, while the threshold falls quickly.
_BATCH = 1024
_MEMO_ENTRY = np.dtype([("key", "i8"), ("value", "f8"), ("exact", "?")])
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # for Fibonacci hashing

_WORK_PER_NODE = 60
_WORK_PER_SET = 300
_WORK_PER_BATCH = 300_000
_WORK_PER_STAR_FIT = 20_000_000


class PartitionProblem:
    """The vertical cost is at least `constant` plus the floors' shares, and equal on three floors.

    A pair with a pinned end is charged exactly, to its other end. Any other pair that leaves a set
    is charged `cut_share` of one floor's height.
    """

    def __init__(self, tables: Tables) -> None:
        """The instance must have at most MOST_MOVABLE movable departments."""
        links, owner, movable = tables.links, link_owners(tables), tables.movable
        floors, is_free = np.arange(len(tables.capacity)), tables.pin == UNPINNED
        floors_apart = np.abs(floors[:, None] - tables.pin[links.other])
        by_link = links.vertical * ~is_free[links.other] * floors_apart
        to_pinned = np.array([np.bincount(owner, row, len(is_free)) for row in by_link], float)
        self.tables, pinned = tables, np.flatnonzero(~is_free)
        self.constant = float(to_pinned[tables.pin[pinned], pinned].sum()) / 2
        self.to_pinned = to_pinned * is_free  # [floor, department]
        self.cut_share = np.array([1.0, 0.0, 1.0] if len(floors) == 3 else [0.5] * len(floors))
        self.cut_weight = links.vertical * (is_free[owner] & is_free[links.other])  # by link

        def sets(rows: Flags) -> Ints:
            return np.array([as_set(row[:movable]) for row in rows], dtype=np.int64)

        never_meet = np.zeros((len(is_free), len(is_free)), dtype=bool)
        never_meet[owner, links.other] = np.isinf(links.apart)
        self.conflicts = sets(never_meet[:movable])  # by department: who may not share its floor
        beside_fixed = never_meet[:, movable:] @ tables.allowed[movable:]
        allowed = tables.allowed & ~beside_fixed & (tables.size[:, None] <= tables.capacity)
        # By floor: who may be on it, who must be, and what the other floors have no room for.
        self.allowed = sets(allowed.T)
        self.required = sets((allowed & (allowed.sum(axis=1, keepdims=True) == 1)).T)
        self.least_load = tables.size.sum() - (tables.capacity.sum() - tables.capacity)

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


class _PricedSets(NamedTuple):
    """All sets with a reduced cost under `complete_below`. A search returns them sorted."""

    sets: Ints
    reduced_cost: Floats
    complete_below: float


class FloorPricer:
    """A set's cost is its horizontal cost plus its share of the vertical cost."""

    def __init__(
        self, workers: Workers, problem: PartitionProblem, floor: int, memo_bytes: int
    ) -> None:
        """`memo_bytes` is for all floors and workers together."""
        self._workers, self._problem, self._floor, tables = workers, problem, floor, problem.tables
        # Each set has one place in this memory, and drops the set that was there.
        places = memo_bytes // (_MEMO_ENTRY.itemsize * len(tables.capacity) * len(workers.all))
        self._bits = max(min(places.bit_length() - 1, tables.movable + 2), 1)
        self._memos = {worker: np.zeros(1 << self._bits, _MEMO_ENTRY) for worker in workers.all}
        self.fit_bounds(np.zeros(0, dtype=np.int64))

    def fit_bounds(self, examples: Ints) -> None:
        """Make the bounds of the listing tight for sets like these."""
        worker, members = self._workers.first, self._problem.members(self._floor, examples)
        self._costs = worker.solver.star_costs(self._floor, members)
        self.stars = _star_tables(self._problem, self._floor, self._costs)
        charge(worker.progress, _WORK_PER_STAR_FIT)

    def rounding(self, prices: Floats) -> float:
        """More than the error that the prices and multipliers can cause in a reduced cost."""
        terms = self.stars.floor_term
        return SUM_ROUNDING * float(np.abs(prices).sum() + terms[0] + terms[0] - terms[-1])

    def reduced_costs(
        self, sets: Ints, prices: Floats, cutoff: float | Floats, worker: Worker | None = None
    ) -> Generator[None, None, Floats]:
        """Each set's reduced cost, or infinity if that is not under the cutoff."""
        worker = worker or self._workers.first
        members = self._problem.members(self._floor, sets)
        vertical = self._problem.vertical_share(self._floor, members)
        others = vertical - members[:, : len(prices)] @ prices
        cutoffs = cutoff - others
        places = (sets.astype(np.uint64) * _GOLDEN_RATIO) >> np.uint64(64 - self._bits)
        memo = self._memos[worker]
        known = memo[places]
        is_known = known["key"] == sets + 1
        values = np.where(is_known, known["value"], 0.0)
        wanted = np.flatnonzero(~(is_known & known["exact"]) & (values < cutoffs))
        charge(worker.progress, _WORK_PER_BATCH + _WORK_PER_SET * len(sets))
        sets, members, limits = sets[wanted], members[wanted], cutoffs[wanted]
        costs = yield from worker.solver.cost_sets(self._floor, self._costs, members, limits)
        values[wanted] = costs
        memo[places[wanted]] = np.rec.fromarrays([sets + 1, costs, costs < limits], _MEMO_ENTRY)
        return np.where(values < cutoffs, values + others, np.inf)

    def cheapest(
        self, prices: Floats, threshold: float, most: int
    ) -> Generator[None, None, _PricedSets]:
        """The sets under the threshold. Past `most` of them, it falls to that of the next one."""
        workers = self._workers
        nothing = _PricedSets(np.zeros(0, dtype=np.int64), np.zeros(0), threshold)
        found = dict.fromkeys(workers.all, nothing)

        def list_share(worker: Worker) -> Iterator[None]:
            run, progress, batch = worker.run, worker.progress, _FIRST_BATCH
            path = _new_listing(self.stars, prices, worker)
            while not progress.ended:
                cutoff = found[worker].complete_below
                progress.resume(run, _list_sets, self.stars, path, cutoff, batch)
                sets = path.sets[: progress.counters[FOUND]]
                run.work["sets"] += len(sets)
                yield
                values = yield from self.reduced_costs(sets, prices, cutoff, worker)
                batch = min(2 * batch, _BATCH)
                if (is_under := values < cutoff).any():
                    new = _PricedSets(sets[is_under], values[is_under], cutoff)
                    found[worker] = _joined([found[worker], new], most)

        for _ in workers.in_parallel(list_share):
            if len(found) > 1:  # what one worker has found lowers the threshold of all
                threshold = _joined(found.values(), most).complete_below
                lowest = nothing._replace(complete_below=threshold)
                found |= {worker: _joined([found[worker], lowest], most) for worker in found}
            yield
        sets, reduced, threshold = _joined(found.values(), most)
        order = np.argsort(reduced, kind="stable")[: most + 1]
        return _PricedSets(sets[order], reduced[order], threshold)


def _joined(parts: Collection[_PricedSets], most: int) -> _PricedSets:
    """The sets up to the lowest threshold, which falls further if they are more than `most`."""
    sets = np.concatenate([part.sets for part in parts])
    reduced = np.concatenate([part.reduced_cost for part in parts])
    threshold = min(part.complete_below for part in parts)
    if len(sets) > most:
        threshold = min(threshold, float(np.partition(reduced, most)[most]))
    return _PricedSets(sets[reduced <= threshold], reduced[reduced <= threshold], threshold)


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


def _star_tables(problem: PartitionProblem, floor: int, costs: StarCosts) -> StarTables:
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


def _new_listing(stars: StarTables, prices: Floats, worker: Worker) -> _Listing:
    count, choices = len(stars.size), int((stars.may_join & stars.may_stay_out).sum())
    worker.progress.counters[DEPTH] = 0
    return zeroed(
        _Listing,
        {"depth": count + 1, "set": _BATCH},
        progress=worker.progress,
        share=worker.share,
        split_depth=count - choices + min(2 * choices // 3, _MOST_SHARED_CHOICES),
        price=prices[stars.department],
        entry=np.ones(count, dtype=np.uint32),
    )


@kernel
def _list_sets(stars: StarTables, path: _Listing, threshold: float, most_sets: int) -> None:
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
