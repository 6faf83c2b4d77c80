"""Column generation: in turn, it fits prices to the known sets, and looks for cheaper sets.

Nothing here needs to be exact, because any prices give a valid bound.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.partition.floor_sets import FloorSets
from flpcompare.bnb.assignment.partition.prices import Columns, fit_prices, least_reduced_costs
from flpcompare.bnb.assignment.partition.problem import PartitionProblem, as_set
from flpcompare.solving.tables import Floats, Ints, Tables, link_owners

_MOST_ROUNDS = 40
_NEW_SETS = 30  # for each floor in a round
_EXAMPLES, _ROUNDS_THAT_REFIT = 30, (2, 6)  # for the listing's bounds
_FEW_DEPARTMENTS = 12  # up to here, fitting the bounds again takes longer than it saves
_WORK_PER_FIT = 5_000_000

# These are shares of the cost of a layout.
_SOFTNESS, _REACH = 0.002, 0.02  # of `fit_prices`
_MARGIN = 0.01  # above a floor's least, within which sets are worth knowing
_SETTLED = 0.003  # when new prices promise less than this, the next slack is used
_SLACKS = (0.25, 0.18, 0.14)  # by how much the listing's bounds are taken to be too low, in all


class Prices(NamedTuple):
    """Prices by department, with each floor's least reduced cost among the known sets."""

    prices: Floats
    known_least: list[float]
    scale: float  # about the cost of a layout


def shares_by_flow(tables: Tables) -> Floats:
    """Each movable department's share of the horizontal weight: a first guess at its price."""
    weight = np.bincount(link_owners(tables), tables.links.horizontal, len(tables.size))
    return np.asarray(weight[: tables.movable] / (weight[: tables.movable].sum() or 1))


class Pricing:
    """Looks for the prices with the highest bound."""

    def __init__(self, problem: PartitionProblem, floors: list[FloorSets]) -> None:
        self._problem, self._floors = problem, floors
        self._known: list[dict[int, float]] = [{} for _ in floors]
        self.work = 0

    def find_prices(self, floor_of: Ints, best_cost: float) -> Generator[None, None, Prices]:
        """Start from the sets of this assignment."""
        tables = self._problem.tables
        prices = np.zeros(tables.movable)
        for floor, own in enumerate(self._floors):
            sets = np.array([as_set(floor_of[: tables.movable] == floor)], dtype=np.int64)
            cost = yield from own.reduced_costs(sets, prices, math.inf, quick=True)
            self._learn(floor, sets, cost)
            if not self._known[floor]:  # the set has no order that keeps the rules
                found = yield from own.cheapest(prices, math.inf, 0.0, 1)
                self._learn(floor, found.sets, found.reduced_cost)
        costs = least_reduced_costs(self._columns(), prices)
        scale = min(sum(costs), best_cost)
        if not scale or math.inf in costs:
            return Prices(prices, costs, scale)
        share = scale * shares_by_flow(tables)
        prices, slacks = share, list(_SLACKS)
        for number in range(_MOST_ROUNDS):
            if number == 0 or (number in _ROUNDS_THAT_REFIT and tables.movable > _FEW_DEPARTMENTS):
                self._fit_bounds(prices)
            yield from self._add_sets(prices, _MARGIN * scale, slacks[0] * share)
            reached = self._estimate(prices)
            prices = fit_prices(self._columns(), prices, _SOFTNESS * scale, _REACH * scale)
            self.work += _WORK_PER_FIT
            if self._estimate(prices) - reached < _SETTLED * scale:
                slacks.pop(0)
            if not slacks:
                break
        return Prices(prices, least_reduced_costs(self._columns(), prices), scale)

    def _estimate(self, prices: Floats) -> float:
        """The bound that these prices would give if there were no other sets."""
        return float(prices.sum()) + sum(least_reduced_costs(self._columns(), prices))

    def _add_sets(self, prices: Floats, margin: float, slack: Floats) -> Iterator[None]:
        for floor, least in enumerate(least_reduced_costs(self._columns(), prices)):
            own = self._floors[floor]
            found = yield from own.cheapest(prices, least + margin, margin, _NEW_SETS, slack)
            self._learn(floor, found.sets, found.reduced_cost + own.price_of(found.sets, prices))

    def _fit_bounds(self, prices: Floats) -> None:
        columns = self._columns()
        for own, known, (members, cost) in zip(self._floors, self._known, columns, strict=True):
            cheapest = np.argsort(cost - members @ prices, kind="stable")[:_EXAMPLES]
            own.fit_bounds(np.array(list(known), dtype=np.int64)[cheapest])

    def _learn(self, floor: int, sets: Ints, costs: Floats) -> None:
        is_valid = np.isfinite(costs)
        self._known[floor].update(
            zip(sets[is_valid].tolist(), costs[is_valid].tolist(), strict=True)
        )

    def _columns(self) -> list[Columns]:
        bits, columns = np.arange(self._problem.tables.movable), []
        for known in self._known:
            members = np.array(list(known), dtype=np.int64)[:, None] >> bits & 1
            columns.append(Columns(members.astype(float), np.array(list(known.values()))))
        return columns
