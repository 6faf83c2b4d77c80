"""Column generation: in turn, it fits prices to the known sets, and looks for cheaper sets.

Any prices give a valid bound, so the fitting need not be exact. The best prices solve the dual of
a linear program, but its vertices leave many sets tied for the least reduced cost. A smooth maximum
finds prices near the centre instead.
"""

import math
from collections.abc import Collection, Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from flpcompare.bnb.assignment.columns import (
    DEPTH,
    FOUND,
    NODES,
    PartitionProblem,
    as_set,
    list_sets,
    new_listing,
    star_tables,
)
from flpcompare.bnb.assignment.workers import Worker, Workers
from flpcompare.bnb.primitives import ENDED, WORK_PER_CALL
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.search.tables import Floats, Ints, Tables, link_owners

_FIRST_BATCH = 16  # sets. Small batches come first, while the threshold falls quickly.
_BATCH = 1024
_MEMO_ENTRY = np.dtype([("key", "i8"), ("value", "f8"), ("exact", "?")])
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # for Fibonacci hashing

_MOST_ROUNDS = 40
_MOST_STEPS = 60  # of one fit of the prices
_NEW_SETS = 30  # for each floor in a round
EXAMPLES = 30  # sets, to which the listing's bounds are fitted
_ROUNDS_THAT_REFIT = (2, 6)
_FEW_DEPARTMENTS = 12  # up to here, fitting the bounds again takes longer than it saves

# These are shares of the cost of a layout.
_SOFTNESS = 0.002  # see `_fit_prices`
_REACH = 0.02
_MARGIN = 0.01  # above a floor's least, within which sets are worth knowing
_SETTLED_GAIN = 0.003  # when new prices promise less than this, the next slack is used
_SLACKS = (0.25, 0.18, 0.14)  # by how much the listing's bounds are taken to be too low, in all

_WORK_PER_NODE = 60
_WORK_PER_SET = 300
_WORK_PER_BATCH = 300_000
_WORK_PER_FIT = 5_000_000
_WORK_PER_STAR_FIT = 20_000_000


class _PricedSets(NamedTuple):
    """All sets with a reduced cost under `complete_below`. A search returns them sorted."""

    sets: Ints
    reduced_cost: Floats
    complete_below: float


class FloorPricer:
    """Finds the sets of one floor with a low reduced cost: the pricing problem.

    A set's cost is its horizontal cost plus its share of the vertical cost.
    """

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
        self.stars = star_tables(self._problem, self._floor, self._costs)
        worker.level_one_work += _WORK_PER_STAR_FIT

    def rounding(self, prices: Floats) -> float:
        """More than the error that the prices and multipliers can cause in a reduced cost."""
        terms = self.stars.floor_term
        return SUM_ROUNDING * float(np.abs(prices).sum() + terms[0] + terms[0] - terms[-1])

    def price_of(self, sets: Ints, prices: Floats) -> Floats:
        return np.asarray(self._problem.members(self._floor, sets)[:, : len(prices)] @ prices)

    def reduced_costs(
        self,
        sets: Ints,
        prices: Floats,
        cutoff: float | Floats,
        worker: Worker | None = None,
        *,
        quick: bool = False,
    ) -> Generator[None, None, Floats]:
        """Each set's reduced cost, or infinity if that is not under the cutoff.

        With `quick`, a large set gets only a lower bound.
        """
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
        worker.level_one_work += _WORK_PER_BATCH + _WORK_PER_SET * len(sets)
        costs = yield from worker.solver.cost_sets(
            self._floor, self._costs, members[wanted], cutoffs[wanted], quick=quick
        )
        values[wanted] = costs.bound
        memo[places[wanted]] = np.rec.fromarrays([sets[wanted] + 1, *costs], _MEMO_ENTRY)
        return np.where(values < cutoffs, values + others, np.inf)

    def cheapest(
        self,
        prices: Floats,
        threshold: float,
        margin: float,
        most: int,
        slack: Floats | None = None,
    ) -> Generator[None, None, _PricedSets]:
        """The sets under the threshold and within a margin of the least, but about `most` at most.

        With `slack`, the answer is a quick guess: each member's bound is taken to be that much too
        low, and large sets are only bounded.
        """
        workers, lowered = self._workers, prices if slack is None else prices - slack
        nothing = _PricedSets(np.zeros(0, dtype=np.int64), np.zeros(0), threshold)
        found = dict.fromkeys(workers.all, nothing)

        def list_share(worker: Worker) -> Iterator[None]:
            run, batch = worker.run, _FIRST_BATCH
            path = new_listing(self.stars, lowered, _BATCH, worker.share)
            while path.counters[DEPTH] != ENDED:
                nodes = min(WORK_PER_CALL // _WORK_PER_NODE + 1, run.nodes_left())
                list_sets(self.stars, path, found[worker].complete_below, batch, nodes)
                run.work.update(nodes=int(path.counters[NODES]), sets=int(path.counters[FOUND]))
                worker.level_one_work += _WORK_PER_NODE * int(path.counters[NODES])
                yield
                sets, cutoff = path.sets[: path.counters[FOUND]], found[worker].complete_below
                values = yield from self.reduced_costs(
                    sets, prices, cutoff, worker, quick=slack is not None
                )
                batch = min(2 * batch, _BATCH)
                if (is_under := values < cutoff).any():
                    level = float(values.min()) + margin
                    new = _PricedSets(sets[is_under], values[is_under], level)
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


class Prices(NamedTuple):
    """Prices by department, with each floor's least reduced cost among the known sets."""

    prices: Floats
    known_least: list[float]
    scale: float  # about the cost of a layout


class _Columns(NamedTuple):
    """The known sets of one floor."""

    members: Floats  # [set, department]: 1 or 0
    cost: Floats


class ColumnGeneration:
    """Looks for the prices with the highest bound."""

    def __init__(self, problem: PartitionProblem, floors: list[FloorPricer]) -> None:
        self._problem, self._floors = problem, floors
        self._known: list[dict[int, float]] = [{} for _ in floors]
        self.work = 0

    def find_prices(self, floor_of: Ints, best_cost: float) -> Generator[None, None, Prices]:
        """Start from the sets of this assignment."""
        tables = self._problem.tables
        prices = np.zeros(tables.movable)
        for floor, pricer in enumerate(self._floors):
            sets = np.array([as_set(floor_of[: tables.movable] == floor)], dtype=np.int64)
            cost = yield from pricer.reduced_costs(sets, prices, math.inf, quick=True)
            self._learn(floor, sets, cost)
            if not self._known[floor]:  # the set has no order that keeps the rules
                found = yield from pricer.cheapest(prices, math.inf, 0.0, 1)
                self._learn(floor, found.sets, found.reduced_cost)
        costs = self._least_reduced_costs(prices)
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
            prices = _fit_prices(self._columns(), prices, _SOFTNESS * scale, _REACH * scale)
            self.work += _WORK_PER_FIT
            if self._estimate(prices) - reached < _SETTLED_GAIN * scale:
                slacks.pop(0)
            if not slacks:
                break
        return Prices(prices, self._least_reduced_costs(prices), scale)

    def _least_reduced_costs(self, prices: Floats) -> list[float]:
        """By floor: the least, over its known sets, of the cost less the members' prices."""
        reduced = (cost - members @ prices for members, cost in self._columns())
        return [float(by_set.min(initial=np.inf)) for by_set in reduced]

    def _estimate(self, prices: Floats) -> float:
        """The bound that these prices would give if there were no other sets."""
        return float(prices.sum()) + sum(self._least_reduced_costs(prices))

    def _add_sets(self, prices: Floats, margin: float, slack: Floats) -> Iterator[None]:
        for floor, least in enumerate(self._least_reduced_costs(prices)):
            pricer = self._floors[floor]
            found = yield from pricer.cheapest(prices, least + margin, margin, _NEW_SETS, slack)
            self._learn(floor, found.sets, found.reduced_cost + pricer.price_of(found.sets, prices))

    def _fit_bounds(self, prices: Floats) -> None:
        columns = self._columns()
        for pricer, known, (members, cost) in zip(self._floors, self._known, columns, strict=True):
            cheapest = np.argsort(cost - members @ prices, kind="stable")[:EXAMPLES]
            pricer.fit_bounds(np.array(list(known), dtype=np.int64)[cheapest])

    def _learn(self, floor: int, sets: Ints, costs: Floats) -> None:
        valid = np.isfinite(costs)
        self._known[floor].update(zip(sets[valid].tolist(), costs[valid].tolist(), strict=True))

    def _columns(self) -> list[_Columns]:
        bits, columns = np.arange(self._problem.tables.movable), []
        for known in self._known:
            members = np.array(list(known), dtype=np.int64)[:, None] >> bits & 1
            columns.append(_Columns(members.astype(float), np.array(list(known.values()))))
        return columns


def _fit_prices(floors: list[_Columns], centre: Floats, softness: float, reach: float) -> Floats:
    """Prices that raise the bound over the known sets, and stay within about `reach` of the centre.

    Sets within about `softness` of a floor's least reduced cost count as tied with it.
    """
    reduced = [(cost - members @ centre) / softness for members, cost in floors]

    def loss(change: Floats) -> tuple[float, Floats]:
        pull = change * softness / reach
        value, slope = change @ pull / 2 - change.sum(), pull - 1
        for (members, _), before in zip(floors, reduced, strict=True):
            gains = members @ change - before
            weights = np.exp(gains - (highest := gains.max()))
            value += highest + np.log(weights.sum())
            slope += weights @ members / weights.sum()
        return value, slope

    found = minimize(
        loss, np.zeros_like(centre), jac=True, method="L-BFGS-B", options={"maxiter": _MOST_STEPS}
    )
    return np.asarray(centre + softness * found.x)


def shares_by_flow(tables: Tables) -> Floats:
    """Each movable department's share of the horizontal weight: a first guess at its price."""
    weight = np.bincount(link_owners(tables), tables.links.horizontal, len(tables.size))
    return np.asarray(weight[: tables.movable] / (weight[: tables.movable].sum() or 1))
