"""Stage 2, compiled: annealing the order on each floor, with or without moves between floors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.annealing.cooling import Segment, accepts, temperature_at
from flpcompare.moves.best_layout import BestLayout, keep_if_best, new_best_layout
from flpcompare.moves.effort import WORK_PER_CALL, WORK_PER_DRAW, effort_per_department
from flpcompare.moves.positions import HORIZONTAL, VIOLATION, SearchState
from flpcompare.moves.space import SearchSpace, add_delta, commit, draw_move, try_move, undo
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.compiling.linking import expect_short_loops
from flpcompare.solving.primitives import random_index
from flpcompare.solving.tables import Floats, Ints, Tables

_WHEEL_SLOTS = 128
_WHEEL_PERIOD = 1024
_MEMORY = 0.9  # the share of a kind's statistics that is kept after each period
_LEAST_EFFORT = 0.27  # shared by all kinds of move, so that even a useless one gets some work
# The price of a violation adapts, so that about this share of the layouts passed are valid.
_VALID_SHARE = 0.4
_PRICE_RATE = 100  # by how much its logarithm can change in one anneal


class Neighbourhood(NamedTuple):
    """Which moves an anneal may make, and how much their horizontal cost counts."""

    kinds: int  # the kinds with a number below this
    largest_vertical_delta: float
    horizontal_weight: float = 1.0


class OrderRecord(NamedTuple):
    """The best layout of an anneal, and how well each kind of move has done."""

    best: BestLayout
    price: Floats  # one number: the cost of a violation of 1
    evaluated: Ints  # one number: the moves that were costed in full
    drawn: Floats  # by kind, as are the next two
    work: Floats
    reward: Floats
    wheel: Ints  # a roulette wheel: each kind, as often as it should be drawn
    adapts: bool  # whether the kernel fills the wheel


def new_order_record(tables: Tables, space: SearchSpace) -> OrderRecord:
    """A record in which all kinds of move are equally likely."""
    return OrderRecord(
        best=new_best_layout(tables, space.state),
        price=np.zeros(1),
        evaluated=np.zeros(1, dtype=np.int64),
        drawn=np.ones(space.kinds),
        work=np.ones(space.kinds),
        reward=np.zeros(space.kinds),
        wheel=np.zeros(_WHEEL_SLOTS, dtype=np.int64),
        adapts=not space.shares,
    )


def fix_wheel(record: OrderRecord, shares: Sequence[float]) -> None:
    """Draw the first kinds of move in these shares."""
    if shares:
        places = (np.arange(_WHEEL_SLOTS) + 0.5) / _WHEEL_SLOTS * sum(shares)
        record.wheel[:] = np.searchsorted(np.cumsum(shares), places)


@kernel
def anneal_orders(
    tables: Tables,
    state: SearchState,
    record: OrderRecord,
    neighbourhood: Neighbourhood,
    segment: Segment,
    deltas: Floats,
    random: Generator,
) -> int:
    """Make a segment's moves, or as many as one call may, and return how many.

    If `deltas` is not empty, it is filled with the moves' changes in cost, and none is kept.
    """
    expect_short_loops()
    work_per_department = effort_per_department(tables)
    moves = work = change = 0
    temperature, price = 0.0, record.price[0]
    left_out = 1 - neighbourhood.horizontal_weight
    raised = math.exp(_PRICE_RATE * segment.step * _VALID_SHARE)
    lowered = math.exp(-_PRICE_RATE * segment.step * (1 - _VALID_SHARE))
    while moves < segment.moves and work < WORK_PER_CALL:
        if moves >= change:
            temperature, change = temperature_at(segment, moves)
            price = max(price, min(temperature, tables.cost_limit))
        if record.adapts and moves % _WHEEL_PERIOD == 0:
            _fill_wheel(record, neighbourhood.kinds)
        kind = record.wheel[random_index(_WHEEL_SLOTS, random)]
        move = draw_move(tables, state, kind, random)
        delta = try_move(tables, state, move, neighbourhood.largest_vertical_delta)
        if delta.is_made:
            change_in_cost = neighbourhood.horizontal_weight * delta.horizontal + delta.vertical
            priced = change_in_cost + price * delta.violation
            record.evaluated[0] += 1
            if len(deltas):
                deltas[moves] = change_in_cost
            if not len(deltas) and accepts(priced, temperature, random):
                commit(tables, state, move, delta.moved)
                record.reward[kind] += abs(priced)
                cost = add_delta(tables, state, delta)
                keep_if_best(state, record.best, cost - left_out * state.cost[HORIZONTAL])
            else:
                undo(tables, state, delta.moved)
        price *= raised if state.cost[VIOLATION] else lowered
        effort = WORK_PER_DRAW + delta.moved * work_per_department
        record.drawn[kind] += 1
        record.work[kind] += effort
        work += effort
        moves += 1
    record.price[0] = price
    return moves


@inner
def _fill_wheel(record: OrderRecord, kinds: int) -> None:
    """Give more work to the kinds of move that recently changed the cost most per unit of work.

    So a grid of equal cells gets swaps, and a single row gets insertions, with no tuning.
    """
    total_rate = total_weight = 0.0
    for kind in range(kinds):
        total_rate += record.reward[kind] / record.work[kind]
    for kind in range(kinds):
        total_weight += _weight(record, kind, total_rate)
    slot, filled = 0, 0.0
    for kind in range(kinds):
        filled += _weight(record, kind, total_rate) / total_weight * (_WHEEL_SLOTS - kinds) + 1
        while slot < min(filled - 0.5, _WHEEL_SLOTS):
            record.wheel[slot] = kind
            slot += 1
        record.drawn[kind] = _MEMORY * record.drawn[kind] + 1e-9
        record.work[kind] = _MEMORY * record.work[kind] + 1e-9 * WORK_PER_DRAW
        record.reward[kind] *= _MEMORY


@inner
def _weight(record: OrderRecord, kind: int, total_rate: float) -> float:
    share = record.reward[kind] / record.work[kind] / total_rate if total_rate > 0 else 0.0
    return float(
        (_LEAST_EFFORT / len(record.work) + share) * record.drawn[kind] / record.work[kind]
    )
