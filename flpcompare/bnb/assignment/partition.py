"""The set-partitioning search (bound 11 of models/bnb-partition.md).

At given prices, a layout costs their sum plus one reduced cost for each floor. So only sets near
their floor's least can be in a better layout. They are listed for all floors but one, and combined.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.columns import PartitionProblem
from flpcompare.bnb.assignment.completion import Incumbent
from flpcompare.bnb.assignment.pricing import ColumnGeneration, FloorPricer
from flpcompare.bnb.assignment.workers import AssignmentSearch, Share, Worker, Workers
from flpcompare.bnb.primitives import ENDED, WORK_PER_CALL
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.tables import Floats, Ints, link_owners

MOST_LISTED = 1_000_000  # sets, for all floors together
MEMO_BYTES = 100_000_000

_DEPTH, _FOUND, _NODES = range(3)
_BATCH = 1024  # partitions from one call
_WORK_PER_NODE = 3

_FIRST_SHORTFALL = 0.12  # a share of the cost of a layout, as is the next
_GAP_STEP = 0.015
_EVEN_STEPS = 10  # of the gap. After these, each step doubles it.
_MOST_GROWTH = 5.0  # of the logarithm of the work, that one step is expected to have
_SAME_EXCESS = 1e-6  # more than the share by which a set's excess changes when it is costed again


class TooManySetsError(Exception):
    """The sets that may be in a better layout do not fit in memory."""


@dataclass
class _Effort:
    """The work of one kind of step, which grows about exponentially as its level rises."""

    work: float = 0.0
    growth: float = 0.0  # of its logarithm, for each unit of cost

    def expected(self, increase: float) -> float:
        return self.work * math.exp(min(self.growth * increase, _MOST_GROWTH))

    def note(self, work: float, increase: float) -> None:
        has_grown = 0 < self.work < work and increase > 0
        self.growth, self.work = math.log(work / self.work) / increase if has_grown else 0.0, work


class _Combining(NamedTuple):
    """A depth-first search with one listed floor at each depth."""

    counters: Ints  # by _DEPTH, _FOUND and _NODES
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


class PartitionSearch(AssignmentSearch):
    """This search is strong where horizontal travel matters, and sets have up to ten members."""

    name = "partition"

    def __init__(
        self, workers: Workers, incumbent: Incumbent, problem: PartitionProblem, start: Ints
    ) -> None:
        """`start` is an assignment that fits. The better it is, the sooner the prices settle."""
        super().__init__(workers, incumbent)
        self._problem, self._start, floors = problem, start, range(len(problem.allowed))
        self._pricers = [FloorPricer(workers, problem, floor, MEMO_BYTES) for floor in floors]
        self._pricing = ColumnGeneration(problem, self._pricers)
        # A middle floor has the most sets near its least, so it takes what the listed ones leave.
        self._last = len(floors) // 2
        self._listed = [floor for floor in floors if floor != self._last]
        self._prices = np.zeros(problem.tables.movable)
        self._solved_gap = 0.0  # every partition with less excess than this is solved
        self._least = [-math.inf for _ in floors]  # no set's reduced cost is under its floor's

    @property
    def work(self) -> int:
        return super().work + self._pricing.work

    def steps(self) -> Iterator[None]:
        """The bound is that of the prices, plus the gap within which all partitions are solved.

        Each step raises one floor's least, or the gap: whichever should take the least work.
        """
        priced = yield from self._pricing.find_prices(self._start, self._incumbent.threshold)
        self._prices, step = priced.prices, _GAP_STEP * (priced.scale or self._incumbent.threshold)
        rising: dict[int, _Effort] = {}  # the floors whose least is not yet found
        if math.inf in priced.known_least:  # a floor has no valid set at all
            self.bound = math.inf
            return
        for floor, known in enumerate(priced.known_least):
            if not (yield from self._raise_least(floor, known - _FIRST_SHORTFALL * priced.scale)):
                rising[floor] = _Effort()
        of_gap = _Effort()
        while not self._update_bound():
            yield
            before, solved = self.work, self._solved_gap
            missing = self._gap - solved
            increase = step if 1.5 * step < missing else 1.001 * missing
            expected = {floor: effort.expected(increase) for floor, effort in rising.items()}
            floor = min(expected, key=expected.__getitem__, default=self._last)
            is_cheaper = expected.get(floor, math.inf) <= of_gap.expected(increase)
            if rising.keys() - {self._last} or is_cheaper:
                # Past the known least, which was only a guess, each step doubles the distance.
                past_known = min(self._least[floor] - priced.known_least[floor], 1.001 * missing)
                increase = max(increase, step / 10, past_known)
                if (yield from self._raise_least(floor, self._least[floor] + increase)):
                    del rising[floor]
                else:
                    rising[floor].note(self.work - before, increase)
            else:
                increase = increase if solved < _EVEN_STEPS * step else solved
                gap = solved + increase if increase < missing else math.inf
                yield from self._solve_partitions(gap)
                of_gap.note(self.work - before, increase)
        yield

    @property
    def _price_bound(self) -> float:
        rounding = sum(pricer.rounding(self._prices) for pricer in self._pricers)
        return self._problem.constant + float(self._prices.sum()) + sum(self._least) - rounding

    @property
    def _gap(self) -> float:
        """In a layout under the threshold, the sets' excesses over their least add up to less."""
        return self._incumbent.threshold - self._price_bound

    def _update_bound(self) -> bool:
        """Returns whether the search has ended."""
        bound = min(self._price_bound + self._solved_gap, self._incumbent.threshold)
        self.bound = max(self.bound, bound)
        return self.ended

    def _raise_least(self, floor: int, level: float) -> Generator[None, None, bool]:
        """Show that no set is under this level, or else find the least. True in that case."""
        found = yield from self._pricers[floor].cheapest(self._prices, level, 0.0, 1)
        self._least[floor] = found.complete_below
        return bool(len(found.sets))

    def _solve_partitions(self, gap: float) -> Iterator[None]:
        """Solve every partition whose listed sets have less excess than this, in all."""
        lists = yield from self._list_floors(min(gap, self._gap))
        yield from self._workers.in_parallel(lambda worker: self._combine(worker, lists, gap))
        self._solved_gap = gap

    def _combine(self, worker: Worker, lists: _Combining, gap: float) -> Iterator[None]:
        run, path = worker.run, _share_of(lists, worker.share)
        while path.counters[_DEPTH] != ENDED:
            nodes = min(WORK_PER_CALL // _WORK_PER_NODE + 1, run.nodes_left())
            _advance(path, min(gap, worker.incumbent.threshold - self._price_bound), nodes)
            run.work["nodes"] += int(path.counters[_NODES])
            worker.level_one_work += _WORK_PER_NODE * int(path.counters[_NODES])
            yield
            count, by_floor = path.counters[_FOUND], np.argsort([*self._listed, self._last])
            partitions, excess = path.found[:count, by_floor], path.found_excess[:count]
            yield from self._complete(worker, partitions, excess)

    def _list_floors(self, gap: float) -> Generator[None, None, _Combining]:
        sets, excess, most = [], [], MOST_LISTED // max(len(self._listed), 1)
        for floor in self._listed:
            pricer, threshold = self._pricers[floor], self._least[floor] + gap
            found = yield from pricer.cheapest(self._prices, threshold, math.inf, most)
            if found.complete_below < threshold:
                raise TooManySetsError
            sets.append(found.sets)
            excess.append(np.maximum(found.reduced_cost - self._least[floor], 0.0))
        return _new_combining(self._problem, [*self._listed, self._last], sets, excess)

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


def _new_combining(
    problem: PartitionProblem, floors: list[int], sets: list[Ints], excess: list[Floats]
) -> _Combining:
    """`floors` has all floors in the order of the search. The lists are for all but the last."""
    tables = problem.tables
    list_start = np.cumsum([0, *map(len, sets)], dtype=np.int64)
    all_sets = np.concatenate([np.zeros(0, dtype=np.int64), *sets])
    load = np.zeros_like(all_sets)
    for department in range(tables.movable):
        load += tables.size[department] * (all_sets >> department & 1)
    capacity, owner = tables.capacity[floors], link_owners(tables)
    links = np.flatnonzero(problem.cut_weight * (owner < tables.links.other) * (len(floors) > 3))
    return _Combining(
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


def _share_of(path: _Combining, share: Share) -> _Combining:
    """A search that has not begun, for one worker. The lists are not copied."""
    changing = _Combining._fields[_Combining._fields.index("depth_of") :]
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
def _advance(path: _Combining, gap: float, most_nodes: int) -> None:
    """Find partitions whose excess is under the gap, until the tree, the batch or the nodes end."""
    depth, last, found, nodes = path.counters[_DEPTH], len(path.unplaced) - 1, 0, 0
    while depth > ENDED and found < _BATCH and nodes < most_nodes:
        nodes += 1
        if depth == last:
            is_in_gap = path.excess_before[last] + path.left_out[last] < gap
            if is_in_gap and _suits_last_floor(path, path.unplaced[last]):
                for level in range(last):
                    path.found[found, level] = path.unplaced[level] ^ path.unplaced[level + 1]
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
    path.counters[_DEPTH], path.counters[_FOUND], path.counters[_NODES] = depth, found, nodes


@inner
def _left_out(path: _Combining, depth: int) -> float:
    """The least vertical cost beyond the floors' shares, given the sets before this depth."""
    for department in range(len(path.depth_of)):
        passed = 0
        for level in range(1, depth + 1):
            passed += path.unplaced[level] >> department & 1
        path.depth_of[department] = passed if passed < depth else len(path.unplaced) - 1
    cost = 0.0
    for pair in range(len(path.pair_weight)):
        one, other = path.depth_of[path.pair_ends[0, pair]], path.depth_of[path.pair_ends[1, pair]]
        cost += path.pair_weight[pair] * path.extra_floors[depth, one, other]
    return cost


@inner
def _suits_last_floor(path: _Combining, members: int) -> bool:
    clashes = members & ~path.last_allowed
    for department in range(len(path.conflicts)):
        if members >> department & 1:
            clashes |= members & path.conflicts[department]
    return clashes == 0
