"""The set-partitioning search (bound 11 of models/bnb-partition.md).

At given prices, a layout costs their sum plus one reduced cost for each floor. So only sets near
their floor's least can be in a better layout. They are listed for all floors but one, and combined.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from flpcompare.bnb.assignment.lanes import Lane, Lanes
from flpcompare.bnb.assignment.partition import combining
from flpcompare.bnb.assignment.partition.combining import DEPTH, ENDED, FOUND, NODES, WORK_PER_NODE
from flpcompare.bnb.assignment.partition.floor_sets import FloorSets
from flpcompare.bnb.assignment.partition.pricing import Pricing
from flpcompare.bnb.assignment.partition.problem import PartitionProblem
from flpcompare.bnb.assignment.search import AssignmentSearch
from flpcompare.bnb.incumbent import Incumbent
from flpcompare.bnb.work_limits import WORK_PER_CALL
from flpcompare.solving.tables import Floats, Ints

MOST_LISTED = 1_000_000  # sets, for all floors together
MEMO_BYTES = 100_000_000

_FIRST_SHORTFALL, _STEP = 0.12, 0.015  # shares of the cost of a layout
_SAME_EXCESS = 1e-6  # more than the share by which a set's excess changes when it is costed again
_EVEN_STEPS = 10  # of the gap. After these, each step doubles it.
_MOST_GROWTH = 5.0  # of the logarithm of the work, that one step is expected to have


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


class PartitionSearch(AssignmentSearch):
    """It is strong where horizontal travel matters, and floors have up to about ten departments."""

    name = "partition"

    def __init__(
        self, lanes: Lanes, incumbent: Incumbent, problem: PartitionProblem, start: Ints
    ) -> None:
        """`start` is an assignment that fits. The better it is, the sooner the prices settle."""
        super().__init__(lanes, incumbent)
        self._problem, self._start, floors = problem, start, range(len(problem.allowed))
        self._sets = [FloorSets(lanes, problem, floor, MEMO_BYTES) for floor in floors]
        self._pricing = Pricing(problem, self._sets)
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
        self._prices, step = priced.prices, _STEP * (priced.scale or self._incumbent.threshold)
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
            expected = {floor: each.expected(increase) for floor, each in rising.items()}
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
        rounding = sum(own.rounding(self._prices) for own in self._sets)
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
        found = yield from self._sets[floor].cheapest(self._prices, level, 0.0, 1)
        self._least[floor] = found.complete_below
        return bool(len(found.sets))

    def _solve_partitions(self, gap: float) -> Iterator[None]:
        """Solve every partition whose listed sets have less excess than this, in all."""
        lists = yield from self._list_floors(min(gap, self._gap))
        yield from self._lanes.each(lambda lane: self._combine(lane, lists, gap))
        self._solved_gap = gap

    def _combine(self, lane: Lane, lists: combining.Combining, gap: float) -> Iterator[None]:
        run, path = lane.run, combining.share_of(lists, lane.share)
        while path.counters[DEPTH] != ENDED:
            nodes = min(WORK_PER_CALL // WORK_PER_NODE + 1, run.nodes_left())
            combining.advance(path, min(gap, lane.incumbent.threshold - self._price_bound), nodes)
            run.work["nodes"] += int(path.counters[NODES])
            lane.own_work += WORK_PER_NODE * int(path.counters[NODES])
            yield
            count, by_floor = path.counters[FOUND], np.argsort([*self._listed, self._last])
            yield from self._complete(lane, path.found[:count, by_floor], path.found_excess[:count])

    def _list_floors(self, gap: float) -> Generator[None, None, combining.Combining]:
        sets, excess = [], []
        for floor in self._listed:
            threshold, most = self._least[floor] + gap, MOST_LISTED // len(self._listed)
            found = yield from self._sets[floor].cheapest(self._prices, threshold, math.inf, most)
            if found.complete_below < threshold:
                raise TooManySetsError
            sets.append(found.sets)
            excess.append(np.maximum(found.reduced_cost - self._least[floor], 0.0))
        return combining.new_combining(self._problem, [*self._listed, self._last], sets, excess)

    def _complete(self, lane: Lane, partitions: Ints, excess: Floats) -> Iterator[None]:
        """Cost the last floor of each partition, and solve those that are still within the gap."""
        is_new = excess >= self._solved_gap * (1 - _SAME_EXCESS)
        partitions, excess = partitions[is_new], excess[is_new]
        own, least = self._sets[self._last], self._least[self._last]
        cutoffs = least + (lane.incumbent.threshold - self._price_bound) - excess
        sets = partitions[:, self._last]
        reduced = yield from own.reduced_costs(sets, self._prices, cutoffs, lane)
        is_open = np.isfinite(reduced)
        bounds = self._price_bound + excess + reduced - least
        lane.run.work["assignments"] += int(is_open.sum())
        assignments = self._problem.assignments(partitions[is_open])
        for _ in lane.completion.solve_each(assignments, bounds[is_open]):
            yield
