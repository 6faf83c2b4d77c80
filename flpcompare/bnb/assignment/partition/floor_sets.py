"""The sets of one floor: their costs, and which of them are cheapest at given prices."""

from collections.abc import Collection, Generator, Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.assignment.lanes import Lane, Lanes
from flpcompare.bnb.assignment.partition import listing
from flpcompare.bnb.assignment.partition.listing import DEPTH, ENDED, FOUND, NODES, WORK_PER_NODE
from flpcompare.bnb.assignment.partition.problem import PartitionProblem
from flpcompare.bnb.assignment.partition.star_tables import star_tables
from flpcompare.bnb.work_limits import WORK_PER_CALL
from flpcompare.solving.tables import Floats, Ints

_FIRST_BATCH, _BATCH = 16, 1024  # small batches come first, while the threshold falls quickly
_WORK_PER_BATCH, _WORK_PER_SET, _WORK_PER_FIT = 300_000, 300, 20_000_000
_ROUNDING = 1e-13
_MEMO_ENTRY = np.dtype([("key", "i8"), ("value", "f8"), ("exact", "?")])
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class PricedSets(NamedTuple):
    """All sets with a reduced cost under `complete_below`. A search returns them sorted."""

    sets: Ints
    reduced_cost: Floats
    complete_below: float


class FloorSets:
    """Costs the sets of one floor. A set's cost is its horizontal cost plus its vertical share."""

    def __init__(
        self, lanes: Lanes, problem: PartitionProblem, floor: int, memo_bytes: int
    ) -> None:
        """`memo_bytes` is for all floors and lanes together."""
        self._lanes, self._problem, self._floor, tables = lanes, problem, floor, problem.tables
        # Each set has one place in this memory, and drops the set that was there.
        places = memo_bytes // (_MEMO_ENTRY.itemsize * len(tables.capacity) * len(lanes.all))
        self._bits = max(min(places.bit_length() - 1, tables.movable + 2), 1)
        self._memos = {lane: np.zeros(1 << self._bits, dtype=_MEMO_ENTRY) for lane in lanes.all}
        self.fit_bounds(np.zeros(0, dtype=np.int64))

    def fit_bounds(self, examples: Ints) -> None:
        """Make the bounds of the listing tight for sets like these."""
        lane, members = self._lanes.first, self._problem.members(self._floor, examples)
        self._costs = lane.solver.star_costs(self._floor, members)
        self.stars = star_tables(self._problem, self._floor, self._costs)
        lane.own_work += _WORK_PER_FIT

    def rounding(self, prices: Floats) -> float:
        """More than the error that the prices and multipliers can cause in a reduced cost."""
        terms = self.stars.floor_term
        return _ROUNDING * float(np.abs(prices).sum() + terms[0] + terms[0] - terms[-1])

    def price_of(self, sets: Ints, prices: Floats) -> Floats:
        return np.asarray(self._problem.members(self._floor, sets)[:, : len(prices)] @ prices)

    def reduced_costs(
        self,
        sets: Ints,
        prices: Floats,
        cutoff: float | Floats,
        lane: Lane | None = None,
        *,
        quick: bool = False,
    ) -> Generator[None, None, Floats]:
        """Each set's reduced cost, or infinity if that is not under the cutoff.

        With `quick`, a large set gets only a lower bound.
        """
        lane = lane or self._lanes.first
        members = self._problem.members(self._floor, sets)
        vertical = self._problem.vertical_share(self._floor, members)
        others = vertical - members[:, : len(prices)] @ prices
        cutoffs = cutoff - others
        places = (sets.astype(np.uint64) * _GOLDEN_RATIO) >> np.uint64(64 - self._bits)
        known = self._memos[lane][places]
        is_known = known["key"] == sets + 1
        values = np.where(is_known, known["value"], 0.0)
        wanted = np.flatnonzero(~(is_known & known["exact"]) & (values < cutoffs))
        lane.own_work += _WORK_PER_BATCH + _WORK_PER_SET * len(sets)
        costs = yield from lane.solver.cost_sets(
            self._floor, self._costs, members[wanted], cutoffs[wanted], quick=quick
        )
        values[wanted] = costs.bound
        self._memos[lane][places[wanted]] = np.rec.fromarrays(
            [sets[wanted] + 1, *costs], _MEMO_ENTRY
        )
        return np.where(values < cutoffs, values + others, np.inf)

    def cheapest(
        self,
        prices: Floats,
        threshold: float,
        margin: float,
        most: int,
        slack: Floats | None = None,
    ) -> Generator[None, None, PricedSets]:
        """The sets under the threshold and within a margin of the least, but about `most` at most.

        With `slack`, the answer is a quick guess: each member's bound is taken to be that much too
        low, and large sets are only bounded.
        """
        lanes = self._lanes
        nothing = PricedSets(np.zeros(0, dtype=np.int64), np.zeros(0), threshold)
        found = dict.fromkeys(lanes.all, nothing)

        def list_share(lane: Lane) -> Iterator[None]:
            run, batch, lowered = (
                lane.run,
                _FIRST_BATCH,
                prices if slack is None else prices - slack,
            )
            path = listing.new_listing(self.stars, lowered, _BATCH, lane.share)
            while path.counters[DEPTH] != ENDED:
                nodes = min(WORK_PER_CALL // WORK_PER_NODE + 1, run.nodes_left())
                listing.advance(self.stars, path, found[lane].complete_below, batch, nodes)
                run.work.update(nodes=int(path.counters[NODES]), sets=int(path.counters[FOUND]))
                lane.own_work += WORK_PER_NODE * int(path.counters[NODES])
                yield
                sets, cutoff = path.sets[: path.counters[FOUND]], found[lane].complete_below
                values = yield from self.reduced_costs(
                    sets, prices, cutoff, lane, quick=slack is not None
                )
                batch = min(2 * batch, _BATCH)
                if (is_under := values < cutoff).any():
                    new = PricedSets(sets[is_under], values[is_under], float(values.min()) + margin)
                    found[lane] = _joined([found[lane], new], most)

        for _ in lanes.each(list_share):
            if len(found) > 1:  # what one lane has found lowers the threshold of all
                threshold = _joined(found.values(), most).complete_below
                lowest = nothing._replace(complete_below=threshold)
                found |= {lane: _joined([own, lowest], most) for lane, own in found.items()}
            yield
        sets, reduced, threshold = _joined(found.values(), most)
        order = np.argsort(reduced, kind="stable")[: most + 1]
        return PricedSets(sets[order], reduced[order], threshold)


def _joined(parts: Collection[PricedSets], most: int) -> PricedSets:
    """The sets up to the lowest threshold, which falls further if they are more than `most`."""
    sets = np.concatenate([each.sets for each in parts])
    reduced = np.concatenate([each.reduced_cost for each in parts])
    threshold = min(each.complete_below for each in parts)
    if len(sets) > most:
        threshold = min(threshold, float(np.partition(reduced, most)[most]))
    return PricedSets(sets[reduced <= threshold], reduced[reduced <= threshold], threshold)
