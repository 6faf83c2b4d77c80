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


def useful_splits(tables: Tables, most_vertical: float) -> list[Splits] | None:
    """The splits of every assignment with at most this vertical cost; None if they are too many."""
    floors, free = len(tables.capacity), int((tables.pin == UNPINNED).sum())
    if not free or not 0 < (floors - 1) * 2**free <= _MOST_LISTED:
        return None
    pool = [_fitting(tables, boundary) for boundary in range(floors - 1)]
    slack = most_vertical - sum(splits.cost.min() for splits in pool)
    pool = [splits.where(splits.cost <= splits.cost.min() + slack) for splits in pool]
    if slack < 0 or max(len(splits.cost) for splits in pool) > _MOST_CANDIDATES:
        return None

    # The least cost of the boundaries under, and over, each split, by dynamic programming.
    under, over = ([np.zeros(len(splits.cost)) for splits in pool] for _ in range(2))
    steps = list(enumerate(pairwise(pool)))
    for boundary, (lower, upper) in steps:
        room = tables.capacity[boundary + 1]
        under[boundary + 1] = _cheapest(
            upper, lower, lower.cost + under[boundary], room, rising=False
        )
    for boundary, (lower, upper) in reversed(steps):
        room = tables.capacity[boundary + 1]
        over[boundary] = _cheapest(lower, upper, upper.cost + over[boundary + 1], room, rising=True)
    pool = [
        splits.where(before + splits.cost + after <= most_vertical)
        for splits, before, after in zip(pool, under, over, strict=True)
    ]
    return pool if sum(len(splits.cost) for splits in pool) <= _MOST_KEPT else None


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


def _cheapest(splits: Splits, beside: Splits, costs: Floats, room: int, *, rising: bool) -> Floats:
    """For each split, the least cost of those at the next boundary that leave a floor between."""
    least = np.empty(len(splits.cost))
    for first in range(0, len(least), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        below, load = splits.below[rows, None], splits.load[rows, None]
        nested = below & beside.below == (below if rising else beside.below)
        fits = nested & (np.abs(load - beside.load) <= room)
        least[rows] = np.where(fits, costs, np.inf).min(axis=1, initial=np.inf)
    return least
