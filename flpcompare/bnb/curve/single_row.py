"""The exact dynamic program for a set on a straight curve (bound 7 of models/bnb-floor.md).

On a line, a pair's distance is the later end's place less the earlier end's. So a member's share
of the cost depends only on the subset that comes before it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.curve.starts import Starts, keep_if_better, load_starts
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet, has_rules
from flpcompare.bnb.primitives import BEST, DEPTH, ENDED, NOT_BEGUN, count_node, may_go_on
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints, Tables

_LOW_BITS = 12  # a sum over a subset is read from two tables: for these bits, and for the others
_LOW_MASK = (1 << _LOW_BITS) - 1
_WORK_PER_STEP = 3


def applies(run: Run, floor_set: FloorSet) -> bool:
    """Whether the set's part of the curve runs one way along a row or a column."""
    members, slots, floor = floor_set.counts[[MEMBERS, SLOTS, FLOOR]].tolist()
    cells = run.instance.grids[floor].curve[: slots * run.tables.slot_cells]
    if members > most_members(run.tables) or (cells[0] != cells[-1]).all() or has_rules(floor_set):
        return False
    steps = np.sign(np.diff(cells, axis=0))
    return bool((steps == steps[:1]).all())


def new_search(floor_set: FloorSet, starts: Starts) -> Callable[[], float]:
    """The kernel for the loaded set. It takes 2**members steps, whatever the cutoff."""
    members = int(floor_set.counts[MEMBERS])
    size, weight = floor_set.size[:members], floor_set.weight[:members, :members]
    load_starts(floor_set, starts)
    row = _Row(
        low_size=_sums(size[:_LOW_BITS]),
        high_size=_sums(size[_LOW_BITS:]),
        low_pull=2 * _sums(weight[:_LOW_BITS]) - weight.sum(axis=0),
        high_pull=2 * _sums(weight[_LOW_BITS:]),
        to_go=np.zeros(1 << members),
        start=np.zeros(members, dtype=np.int64),
    )
    return partial(_advance, floor_set, starts, row)


def most_members(tables: Tables) -> int:
    """The largest set for the dynamic program. With several floors it is needed for many sets."""
    return 24 if len(tables.capacity) == 1 else 18


class _Row(NamedTuple):
    low_size: Ints  # by subset
    high_size: Ints
    low_pull: Floats  # [subset, member]: its weight to earlier members, less that to later ones
    high_pull: Floats
    to_go: Floats  # by the subset that is placed
    start: Ints  # by member, in the best order


def _sums(values: np.ndarray) -> np.ndarray:
    """By subset of the rows: their sum."""
    sums = np.zeros((1, *values.shape[1:]), dtype=values.dtype)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


@kernel
def _advance(floor_set: FloorSet, starts: Starts, row: _Row) -> float:
    """The next subset to fill takes the place of a depth. There is no bound until the end."""
    progress, members = floor_set.progress, floor_set.counts[MEMBERS]
    subset = progress.counters[DEPTH]
    if subset == NOT_BEGUN:
        subset = len(row.to_go) - 2
    while subset > ENDED and may_go_on(progress):
        row.to_go[subset] = _best_next(floor_set, starts, row, subset)[0]
        subset -= 1
        count_node(progress, _WORK_PER_STEP * members)
    progress.counters[DEPTH] = subset
    if subset > ENDED:
        return 0.0
    subset = start = 0
    for _ in range(members):
        member = _best_next(floor_set, starts, row, subset)[1]
        row.start[member], subset = start, subset | 1 << member
        start += floor_set.size[member]
    keep_if_better(floor_set, starts, row.start)  # pair by pair, which has less rounding
    return float(progress.costs[BEST])


@inner
def _best_next(floor_set: FloorSet, starts: Starts, row: _Row, subset: int) -> tuple[float, int]:
    low, high, floor = subset & _LOW_MASK, subset >> _LOW_BITS, floor_set.counts[FLOOR]
    start, least, best = row.low_size[low] + row.high_size[high], math.inf, 0
    first_x = floor_set.tables.sum_x[floor, 1] / floor_set.tables.slot_cells
    first_y = floor_set.tables.sum_y[floor, 1] / floor_set.tables.slot_cells
    for member in range(floor_set.counts[MEMBERS]):
        if subset >> member & 1:
            continue
        along = abs(starts.x[member, start] - first_x) + abs(starts.y[member, start] - first_y)
        cost = along * (row.low_pull[low, member] + row.high_pull[high, member])
        cost += starts.linear_cost[member, start] + row.to_go[subset | 1 << member]
        if cost < least:
            least, best = cost, member
    return least, best
