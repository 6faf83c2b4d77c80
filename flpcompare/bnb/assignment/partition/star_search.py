"""A bound for plants that are too large to prove (bound 11 of models/bnb-partition.md).

At prices that are fitted to the stars, it raises each floor's least step by step. It combines no
sets, so it finds no layout.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from flpcompare.bnb.assignment.lanes import Lanes
from flpcompare.bnb.assignment.partition.floor_sets import FloorSets
from flpcompare.bnb.assignment.partition.problem import PartitionProblem
from flpcompare.bnb.assignment.partition.star_prices import StarPricing
from flpcompare.bnb.assignment.search import AssignmentSearch
from flpcompare.bnb.incumbent import Incumbent
from flpcompare.solving.tables import Ints

STAR_MEMO_BYTES = 20_000_000

# Shares of the cost of a layout, for all floors together:
_FIRST_SHORTFALL, _LONGEST_STEP, _SHORTEST_STEP = 0.3, 0.09, 0.006
_GROWTH = 2.5  # each listing is meant to take this many times the work of the floor's last


@dataclass
class _Floor:
    sets: FloorSets
    level: float  # that the next listing tries to prove
    step: float
    least: float = -math.inf
    work: float = 0.0  # of the last listing; infinite once the least is found


class StarSearch(AssignmentSearch):
    """Its steps end when every floor's least is found, which is seldom a proof."""

    name = "stars"

    def __init__(
        self, lanes: Lanes, incumbent: Incumbent, problem: PartitionProblem, start: Ints
    ) -> None:
        """`start` is an assignment that fits."""
        super().__init__(lanes, incumbent)
        self._problem, self._start, floors = problem, start, range(len(problem.allowed))
        self._sets = [FloorSets(lanes, problem, floor, STAR_MEMO_BYTES) for floor in floors]
        self._pricing = StarPricing(problem, self._sets, lanes.run.random.spawn(1)[0])

    @property
    def work(self) -> int:
        return super().work + self._pricing.work

    def steps(self) -> Iterator[None]:
        """Each step lists the floor that promises the most for its work."""
        priced = yield from self._pricing.find_prices(self._start, self._incumbent.threshold)
        if math.inf in priced.known_least:  # a walk met no set that keeps the rules
            return
        prices, unit = priced.prices, priced.scale / len(self._sets)
        floors = [
            _Floor(own, known - _FIRST_SHORTFALL * unit, _LONGEST_STEP * unit)
            for own, known in zip(self._sets, priced.known_least, strict=True)
        ]
        rounding = sum(own.rounding(prices) for own in self._sets)
        constant = self._problem.constant + float(prices.sum()) - rounding
        while (floor := min(floors, key=lambda each: each.work / each.step)).work < math.inf:
            before = self.work
            found = yield from floor.sets.cheapest(prices, floor.level, 0.0, 1)
            work, floor.least = self.work - before, found.complete_below
            bound = constant + sum(each.least for each in floors)
            self.bound = max(self.bound, min(bound, self._incumbent.threshold))
            growth = math.log(max(work / floor.work, 1.01)) if floor.work else math.log(_GROWTH)
            step = floor.step * min(math.log(_GROWTH) / growth, 1.5)
            floor.step = min(max(step, _SHORTEST_STEP * unit), _LONGEST_STEP * unit)
            floor.level += floor.step
            floor.work = math.inf if len(found.sets) else work
            yield
