"""The ways to split the departments at each boundary between floors that an optimum could use."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flpcompare.problem.packing import UNPINNED
from flpcompare.search.tables import Flags, Floats, Ints, Tables

_MOST_LISTED = 2**21  # over all boundaries: 20 unpinned departments on three floors
_MOST_CANDIDATES = 10_000  # at one boundary, before they are linked to the next
_MOST_KEPT = 5_000  # in all; more would slow the relaxation more than they tighten it
_ROWS_AT_ONCE = 200


class Splits(NamedTuple):
    """Splits at one boundary."""

    below: Ints  # bit i is set when the i-th unpinned department is below the boundary
    load: Ints  # the slots below the boundary
    cost: Floats  # the vertical cost of the pairs that cross it

    def where(self, kept: Flags) -> "Splits":
        return Splits(self.below[kept], self.load[kept], self.cost[kept])


def useful_splits(tables: Tables, most_vertical: float) -> list[Splits]:
    """The splits of every assignment with at most this vertical cost, or none if too many."""
    floors, free = len(tables.capacity), int((tables.pin == UNPINNED).sum())
    if not free or not 0 < (floors - 1) * 2**free <= _MOST_LISTED:
        return []
    pool = [_fitting(tables, boundary) for boundary in range(floors - 1)]
    slack = most_vertical - sum(splits.cost.min() for splits in pool)
    pool = [splits.where(splits.cost <= splits.cost.min() + slack) for splits in pool]
    if slack < 0 or max(len(splits.cost) for splits in pool) > _MOST_CANDIDATES:
        return []

    rooms = tables.capacity[1:-1]
    from_the_top = [splits._replace(below=~splits.below) for splits in reversed(pool)]
    under, over = _cost_before(pool, rooms), _cost_before(from_the_top, rooms[::-1])[::-1]
    pool = [
        splits.where(before + splits.cost + after <= most_vertical)
        for splits, before, after in zip(pool, under, over, strict=True)
    ]
    counts = [len(splits.cost) for splits in pool]
    return pool if all(counts) and sum(counts) <= _MOST_KEPT else []


def _fitting(tables: Tables, boundary: int) -> Splits:
    free = np.flatnonzero(tables.pin == UNPINNED).tolist()
    pinned_below = (tables.pin != UNPINNED) & (tables.pin <= boundary)
    load = np.array([tables.size[pinned_below].sum()])
    for department in free:
        load = np.concatenate([load, load + tables.size[department]])
    room_below, room_above = (floors.sum() for floors in np.split(tables.capacity, [boundary + 1]))
    below = np.flatnonzero((load <= room_below) & (tables.size.sum() - load <= room_above))
    side = [
        (below >> free.index(department) & 1).astype(bool) if department in free else pinned
        for department, pinned in enumerate(pinned_below)
    ]
    cost, pairs = np.zeros(len(below)), tables.pairs
    for one, other, weight in zip(pairs.first, pairs.second, pairs.vertical, strict=True):
        cost += weight * (side[one] != side[other])
    return Splits(below, load[below], cost)


def _cost_before(pool: list[Splits], rooms: Ints) -> list[Floats]:
    """For each split, the least cost of the earlier boundaries, by dynamic programming."""
    least = [np.zeros(len(pool[0].cost))]
    for (inner, outer), room in zip(pairwise(pool), rooms, strict=True):
        costs = inner.cost + least[-1]
        least.append(np.empty(len(outer.cost)))
        for first in range(0, len(outer.cost), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            is_nested = outer.below[rows, None] & inner.below == inner.below
            fits = is_nested & (np.abs(outer.load[rows, None] - inner.load) <= room)
            least[-1][rows] = np.where(fits, costs, np.inf).min(axis=1, initial=np.inf)
    return least
