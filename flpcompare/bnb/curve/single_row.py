"""The exact dynamic program for a set on a straight curve (bound 7 of models/bnb-floor.md).

On a line, a pair's distance is the later end's place less the earlier end's. So a member's share
of the cost depends only on the subset that comes before it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet, has_rules, linear_cost
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.primitives import WORK_PER_CALL
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.curve.placements import centroid
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints, Tables
from flpcompare.search.travel import travel_distance

_LOW_BITS = 12  # a sum over a subset is read from two tables: for these bits, and for the others
_LOW_MASK = (1 << _LOW_BITS) - 1
_WORK_PER_STEP = 3


class SingleRow:
    """Solves the set that is loaded, in 2**members steps of the dynamic program."""

    def __init__(self, run: Run, floor_set: FloorSet) -> None:
        self._run, self._set, self._straight = run, floor_set, _straight_slots(run)
        self.work = 0

    def applies(self) -> bool:
        members, slots, floor = self._set.counts[[MEMBERS, SLOTS, FLOOR]].tolist()
        is_small = members <= most_members(self._run.tables)
        return is_small and slots <= self._straight[floor] and not has_rules(self._set)

    def solve(self, known: FloorCost, cutoff: float) -> Iterator[None]:
        """The result is exact, whatever the cutoff."""
        run, floor_set, members = self._run, self._set, int(self._set.counts[MEMBERS])
        size, weight = floor_set.size[:members], floor_set.weight[:members, :members]
        row = _Row(
            low_size=_sums(size[:_LOW_BITS]),
            high_size=_sums(size[_LOW_BITS:]),
            low_pull=2 * _sums(weight[:_LOW_BITS]) - weight.sum(axis=0),
            high_pull=2 * _sums(weight[_LOW_BITS:]),
            to_go=np.zeros(1 << members),
        )
        subset = len(row.to_go) - 1
        while subset:
            count = min(subset, run.nodes_left(), WORK_PER_CALL // (_WORK_PER_STEP * members) + 1)
            _fill(run.tables, floor_set, row, subset - 1, count)
            subset -= count
            run.work["nodes"] += count
            self.work += _WORK_PER_STEP * members * count
            if subset:
                yield
        order = np.zeros(members, dtype=np.int64)
        cost = _follow(run.tables, floor_set, row, order)
        if cost < known.cost:
            known.cost, known.order = cost, floor_set.department[order].tolist()
        known.raise_bound(cost)
        yield


def most_members(tables: Tables) -> int:
    """The largest set for the dynamic program. With several floors it is needed for many sets."""
    return 24 if len(tables.capacity) == 1 else 18


def _straight_slots(run: Run) -> list[int]:
    """For each floor, the slots for which its curve runs one way along a row or a column."""

    def straight_cells(curve: Ints) -> int:
        steps = np.sign(np.diff(curve, axis=0))
        goes_on = (steps == steps[:1]).all(axis=1) & (steps == 0).any(axis=1)
        return len(curve) if goes_on.all() else int(goes_on.argmin()) + 1

    return [straight_cells(grid.curve) // run.tables.slot_cells for grid in run.instance.grids]


class _Row(NamedTuple):
    low_size: Ints  # by subset
    high_size: Ints
    low_pull: Floats  # [subset, member]: its weight to earlier members, less that to later ones
    high_pull: Floats
    to_go: Floats  # by the subset that is placed


def _sums(values: np.ndarray) -> np.ndarray:
    """By subset of the rows: their sum."""
    sums = np.zeros((1, *values.shape[1:]), dtype=values.dtype)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


@kernel
def _fill(tables: Tables, floor_set: FloorSet, row: _Row, highest: int, count: int) -> None:
    for subset in range(highest, highest - count, -1):
        row.to_go[subset] = _best_next(tables, floor_set, row, subset)[0]


@kernel
def _follow(tables: Tables, floor_set: FloorSet, row: _Row, order: Ints) -> float:
    """Read off the best order, and cost it pair by pair, which has less rounding."""
    subset, start, cost, floor = 0, 0, floor_set.constant[0], floor_set.counts[FLOOR]
    for position in range(len(order)):
        member = order[position] = _best_next(tables, floor_set, row, subset)[1]
        subset |= 1 << member
        x, y = centroid(tables, floor_set.department[member], floor, start)
        cost += linear_cost(tables, floor_set, member, x, y)
        start = 0
        for earlier in range(position + 1):
            other = order[earlier]
            other_x, other_y = centroid(tables, floor_set.department[other], floor, start)
            distance = travel_distance(tables, x - other_x, y - other_y)
            cost += floor_set.weight[member, other] * distance
            start += floor_set.size[other]
    return float(cost)


@inner
def _best_next(tables: Tables, floor_set: FloorSet, row: _Row, subset: int) -> tuple[float, int]:
    low, high, floor = subset & _LOW_MASK, subset >> _LOW_BITS, floor_set.counts[FLOOR]
    start, least, best = row.low_size[low] + row.high_size[high], math.inf, 0
    first_x = tables.sum_x[floor, 1] / tables.slot_cells
    first_y = tables.sum_y[floor, 1] / tables.slot_cells
    for member in range(floor_set.counts[MEMBERS]):
        if subset >> member & 1:
            continue
        x, y = centroid(tables, floor_set.department[member], floor, start)
        along = abs(x - first_x) + abs(y - first_y)
        cost = along * (row.low_pull[low, member] + row.high_pull[high, member])
        cost += linear_cost(tables, floor_set, member, x, y) + row.to_go[subset | 1 << member]
        if cost < least:
            least, best = cost, member
    return least, best
