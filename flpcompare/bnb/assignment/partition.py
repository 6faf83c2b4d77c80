"""The set-partitioning search (bound 11 of models/bnb-partition.md).

At given prices, a layout costs their sum plus one reduced cost for each floor. So only sets near
their floor's least can be in a better layout. They are listed for all floors but one, and combined.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb.assignment.columns import FloorPricer, PartitionProblem
from flpcompare.bnb.assignment.completion import Incumbent
from flpcompare.bnb.assignment.prices import find_prices
from flpcompare.bnb.assignment.workers import AssignmentSearch, Worker, Workers
from flpcompare.bnb.primitives import DEPTH, ENDED, FOUND, Progress, count_node, may_go_on
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.tables import Floats, Ints, link_owners, zeroed

MOST_LISTED = 1_000_000  # sets, for all floors together
MEMO_BYTES = 100_000_000

_BATCH = 1024  # partitions from one call
_WORK_PER_NODE = 3

# Shares of the cost of a layout, for each floor:
_FIRST_SHORTFALL = 0.3
_FIRST_GAP = 0.045
_LONGEST_STEP = 0.09
_SHORTEST_STEP = 0.006

_STEP_GROWTH = 2.5  # each step of a level is meant to take this many times the work of its last
_SAME_EXCESS = 1e-6  # more than the share by which a set's excess changes when it is costed again


class TooManySetsError(Exception):
    """The sets that may be in a better layout do not fit in memory."""


@dataclass
class _Level:
    """A floor's least reduced cost, or the gap. Its work grows about exponentially as it rises."""

    floor: int | None
    target: float  # that the next step tries to prove
    step: float
    work: int = 0  # of the last step

    def aim_higher(self, work: int, unit: float) -> None:
        growth = max(work / self.work, 1.01) if self.work else _STEP_GROWTH
        step = self.step * min(math.log(_STEP_GROWTH) / math.log(growth), 1.5)
        self.step = min(max(step, _SHORTEST_STEP * unit), _LONGEST_STEP * unit)
        self.target, self.work = self.target + self.step, work


class _Lists(NamedTuple):
    """The sets that a depth-first search combines, with one listed floor at each depth."""

    start: Ints  # depth d has the entries start[d] to start[d + 1]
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


class _Path(NamedTuple):
    """One worker's search of the lists, and the partitions that its last call found."""

    progress: Progress
    first_step: int  # between the entries that it takes of the first list
    depth_of: Annotated[Ints, "department"]  # that of the last floor while it is unplaced
    left_out: Annotated[Floats, "depth"]
    next_entry: Annotated[Ints, "depth"]
    unplaced: Annotated[Ints, "depth"]  # a set
    unplaced_load: Annotated[Ints, "depth"]
    excess_before: Annotated[Floats, "depth"]
    found: Annotated[Ints, "partition", "depth"]  # sets, with the last floor's at the end
    found_excess: Annotated[Floats, "partition"]


class PartitionSearch(AssignmentSearch):
    """This search is strong where horizontal travel matters.

    Until it combines sets, it is the star search. That gives a large plant its bound.
    """

    name = "stars"

    def __init__(
        self, workers: Workers, incumbent: Incumbent, start: Ints, *, combines: bool
    ) -> None:
        """`start` is an assignment that fits. The better it is, the sooner the prices settle."""
        super().__init__(workers, incumbent)
        self._problem = problem = PartitionProblem(workers.run.tables)
        self._start, self._combines, floors = start, combines, range(len(problem.allowed))
        self._pricers = [FloorPricer(workers, problem, floor, MEMO_BYTES) for floor in floors]
        # A middle floor has the most sets near its least, so it takes what the listed ones leave.
        self._last = len(floors) // 2
        self._listed = [floor for floor in floors if floor != self._last]
        self._solved_gap = 0.0  # every partition with less excess than this is solved
        self._least = [-math.inf for _ in floors]  # no set's reduced cost is under its floor's

    def steps(self) -> Iterator[None]:
        """The bound is that of the prices, plus the gap within which all partitions are solved.

        Each step raises one floor's least, or the gap: whichever gains the most for its work.
        """
        scale = self._incumbent.threshold
        self._prices, guesses = yield from find_prices(
            self._workers.first, self._problem, self._pricers, self._start, scale
        )
        if math.inf in guesses:  # a walk met no set that keeps the rules
            return
        unit = scale / len(guesses)
        levels = [
            _Level(floor, guess - _FIRST_SHORTFALL * unit, _LONGEST_STEP * unit)
            for floor, guess in enumerate(guesses)
        ]
        # On a tie the first wins, so every floor has a finite least before the gap's first step.
        while levels and not self.ended:
            level, before = min(levels, key=lambda level: level.work / level.step), self.work
            if (yield from self._raise(level)):
                levels.remove(level)
            level.aim_higher(self.work - before, unit)
            bound = min(self._price_bound + self._solved_gap, self._incumbent.threshold)
            self.bound = max(self.bound, bound)
            yield
            if self._combines and all(level.floor == self._last for level in levels):
                self.name = "partition"
                levels.append(_Level(None, _FIRST_GAP * unit, _FIRST_GAP * unit))

    def _raise(self, level: _Level) -> Generator[None, None, bool]:
        """Prove a level's target, or just what ends the search. True if it can rise no further."""
        if level.floor is None:
            gap = level.target if level.target + level.step / 2 < self._gap else math.inf
            lists = yield from self._list_floors(min(gap, self._gap))
            yield from self._workers.in_parallel(lambda worker: self._combine(worker, lists, gap))
            self._solved_gap = gap
            return False
        target = level.target
        if (missing := self._gap - self._solved_gap) < 1.5 * level.step:
            target = self._least[level.floor] + max(1.001 * missing, level.step / 10)
        found = yield from self._pricers[level.floor].cheapest(self._prices, target, 0)
        self._least[level.floor] = found.complete_below
        return bool(len(found.sets))

    @property
    def _price_bound(self) -> float:
        rounding = sum(pricer.rounding(self._prices) for pricer in self._pricers)
        return self._problem.constant + float(self._prices.sum()) + sum(self._least) - rounding

    @property
    def _gap(self) -> float:
        """In a layout under the threshold, the sets' excesses over their least add up to less."""
        return self._incumbent.threshold - self._price_bound

    def _combine(self, worker: Worker, lists: _Lists, gap: float) -> Iterator[None]:
        progress, movable = worker.progress, self._problem.tables.movable
        lengths = {"department": movable, "depth": len(lists.start), "partition": _BATCH}
        path = zeroed(_Path, lengths, progress=progress, first_step=worker.share.shares)
        path.next_entry[0], path.unplaced[0] = worker.share.number, (1 << movable) - 1
        path.unplaced_load[0] = self._problem.tables.size.sum()
        progress.counters[DEPTH] = 0
        while not progress.ended:
            limit = min(gap, worker.incumbent.threshold - self._price_bound)
            progress.resume(worker.run, _advance, lists, path, limit)
            yield
            count, by_floor = progress.counters[FOUND], np.argsort([*self._listed, self._last])
            partitions, excess = path.found[:count, by_floor], path.found_excess[:count]
            yield from self._complete(worker, partitions, excess)

    def _list_floors(self, gap: float) -> Generator[None, None, _Lists]:
        sets, excess, most = [], [], MOST_LISTED // max(len(self._listed), 1)
        for floor in self._listed:
            pricer, threshold = self._pricers[floor], self._least[floor] + gap
            found = yield from pricer.cheapest(self._prices, threshold, most)
            if found.complete_below < threshold:
                raise TooManySetsError
            sets.append(found.sets)
            excess.append(np.maximum(found.reduced_cost - self._least[floor], 0.0))
        return _new_lists(self._problem, [*self._listed, self._last], sets, excess)

    def _complete(self, worker: Worker, partitions: Ints, excess: Floats) -> Iterator[None]:
        """Cost the last floor of each partition, and solve those that are still within the gap."""
        is_new = excess >= self._solved_gap * (1 - _SAME_EXCESS)
        partitions, excess = partitions[is_new], excess[is_new]
        pricer, least = self._pricers[self._last], self._least[self._last]
        cutoffs = least + (worker.incumbent.threshold - self._price_bound) - excess
        sets = partitions[:, self._last]
        reduced = yield from pricer.reduced_costs(sets, self._prices, cutoffs, worker)
        is_open = np.isfinite(reduced)
        bounds = self._price_bound + excess + reduced - least
        worker.run.work["assignments"] += int(is_open.sum())
        assignments = self._problem.assignments(partitions[is_open])
        for _ in worker.completion.solve_all(assignments, bounds[is_open]):
            yield


def _new_lists(
    problem: PartitionProblem, floors: list[int], sets: list[Ints], excess: list[Floats]
) -> _Lists:
    """`floors` has all floors in the order of the search. The lists are for all but the last."""
    tables = problem.tables
    all_sets = np.concatenate([np.zeros(0, dtype=np.int64), *sets])
    load = np.zeros_like(all_sets)
    for department in range(tables.movable):
        load += tables.size[department] * (all_sets >> department & 1)
    capacity, owner = tables.capacity[floors], link_owners(tables)
    links = np.flatnonzero(problem.cut_weight * (owner < tables.links.other) * (len(floors) > 3))
    return _Lists(
        start=np.cumsum([0, *map(len, sets)], dtype=np.int64),
        sets=all_sets,
        excess=np.concatenate([np.zeros(0), *excess]),
        load=load,
        room_after=capacity.sum() - capacity.cumsum(),
        last_allowed=int(problem.allowed[floors[-1]]),
        conflicts=problem.conflicts,
        pair_ends=np.array([owner[links], tables.links.other[links]], dtype=np.int64),
        pair_weight=problem.cut_weight[links],
        extra_floors=_extra_floors(np.array(floors), problem.cut_share[floors]),
    )


def _extra_floors(floors: Ints, cut_share: Floats) -> Floats:
    extra = np.maximum(np.abs(floors[:, None] - floors) - cut_share[:, None] - cut_share, 0)
    by_depth = np.tile(extra, (len(floors), 1, 1))
    for depth, table in enumerate(by_depth):
        table[-1] = table[:, -1] = extra[depth:].min(axis=0)
    return by_depth


@kernel
def _advance(lists: _Lists, path: _Path, gap: float) -> None:
    """Find partitions whose excess is under the gap, until a pause or a full batch."""
    depth, last, found = path.progress.counters[DEPTH], len(path.unplaced) - 1, 0
    while depth > ENDED and found < _BATCH and may_go_on(path.progress):
        count_node(path.progress, _WORK_PER_NODE)
        if depth == last:
            is_in_gap = path.excess_before[last] + path.left_out[last] < gap
            if is_in_gap and _suits_last_floor(lists, path.unplaced[last]):
                for level in range(last):
                    path.found[found, level] = path.unplaced[level] ^ path.unplaced[level + 1]
                path.found[found, last] = path.unplaced[last]
                path.found_excess[found] = path.excess_before[last] + path.left_out[last]
                found += 1
            depth -= 1
            continue
        entry = path.next_entry[depth]
        if (
            entry >= lists.start[depth + 1]
            or path.excess_before[depth] + path.left_out[depth] + lists.excess[entry] >= gap
        ):
            depth -= 1
            continue
        path.next_entry[depth] += 1 if depth else path.first_step
        load_left = path.unplaced_load[depth] - lists.load[entry]
        if lists.sets[entry] & ~path.unplaced[depth] or load_left > lists.room_after[depth]:
            continue
        path.unplaced[depth + 1] = path.unplaced[depth] ^ lists.sets[entry]
        path.unplaced_load[depth + 1] = load_left
        path.excess_before[depth + 1] = path.excess_before[depth] + lists.excess[entry]
        depth += 1
        path.next_entry[depth] = lists.start[depth]
        if len(lists.pair_weight):
            path.left_out[depth] = _left_out(lists, path, depth)
    path.progress.counters[DEPTH], path.progress.counters[FOUND] = depth, found


@inner
def _left_out(lists: _Lists, path: _Path, depth: int) -> float:
    """The least vertical cost beyond the floors' shares, given the sets before this depth."""
    for department in range(len(path.depth_of)):
        passed = 0
        for level in range(1, depth + 1):
            passed += path.unplaced[level] >> department & 1
        path.depth_of[department] = passed if passed < depth else len(path.unplaced) - 1
    cost = 0.0
    for pair in range(len(lists.pair_weight)):
        one, other = lists.pair_ends[0, pair], lists.pair_ends[1, pair]
        floors = lists.extra_floors[depth, path.depth_of[one], path.depth_of[other]]
        cost += lists.pair_weight[pair] * floors
    return cost


@inner
def _suits_last_floor(lists: _Lists, members: int) -> bool:
    clashes = members & ~lists.last_allowed
    for department in range(len(lists.conflicts)):
        if members >> department & 1:
            clashes |= members & lists.conflicts[department]
    return clashes == 0
