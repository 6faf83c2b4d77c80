"""Stage 2, compiled: annealing the order on each floor, with or without moves between floors."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.annealing.arrangement import (
    HORIZONTAL,
    VERTICAL,
    Arrangement,
    commit,
    fits,
    try_move,
    undo,
    vertical_rise,
)
from flpcompare.annealing.cooling import WORK_PER_CALL, Leg, accepts, below, temperature
from flpcompare.annealing.moves import KINDS, draw_move, is_nothing
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.tables import Floats, Indices, Ints, Tables

_WHEEL_SLOTS = 128
_WHEEL_PERIOD = 1024
_MEMORY = 0.9  # what is left of a kind's record after each period
_LEAST_EFFORT = 0.03  # the share of the work that even a useless kind of move is given
_WORK_PER_DRAW = 8


class Rules(NamedTuple):
    """Which moves an anneal may make."""

    kinds: int  # the first so many kinds
    most_vertical_rise: float


class Tally(NamedTuple):
    """The best layout of an anneal, and what each kind of move has earned."""

    best_order: Indices
    best_filled: Ints
    best_cost: Floats  # one number
    evaluated: Ints  # one number: the moves that were costed in full
    drawn: Floats  # by kind, as are the next two
    work: Floats
    earned: Floats
    wheel: Ints  # kinds, each as often as it should be drawn
    tolerance: float


def new_tally(tables: Tables, state: Arrangement) -> Tally:
    return Tally(
        best_order=state.order.copy(),
        best_filled=state.filled.copy(),
        best_cost=np.zeros(1),
        evaluated=np.zeros(1, dtype=np.int64),
        drawn=np.ones(KINDS),
        work=np.ones(KINDS),
        earned=np.zeros(KINDS),
        wheel=np.zeros(_WHEEL_SLOTS, dtype=np.int64),
        tolerance=float(
            1e-11 * tables.pairs.horizontal.sum() + 1e-14 * tables.pairs.vertical.sum()
        ),
    )


@kernel
def anneal_orders(
    tables: Tables,
    state: Arrangement,
    tally: Tally,
    rules: Rules,
    leg: Leg,
    rises: Floats,
    random: Generator,
) -> int:
    """Make a leg's moves, or as many as one call may, and return how many.

    If `rises` is not empty, it is filled with the moves' changes in cost, and none is kept.
    """
    work_per_department = len(tables.elevator_x) * (2 + len(tables.links.other) // len(tables.size))
    moves = work = change = 0
    heat = 0.0
    while moves < leg.moves and work < WORK_PER_CALL:
        if moves >= change:
            heat, change = temperature(leg, moves)
        if moves % _WHEEL_PERIOD == 0:
            _fill_wheel(tally, rules.kinds)
        kind = tally.wheel[below(_WHEEL_SLOTS, random)]
        move = draw_move(tables, state, kind, random)
        possible, vertical, moved = not is_nothing(move), 0.0, 0
        if possible and move.floor != move.other_floor:
            possible = fits(tables, state, move)
            vertical = vertical_rise(tables, state, move) if possible else 0.0
        if possible and vertical <= rules.most_vertical_rise:
            moved, horizontal = try_move(tables, state, move)
            tally.evaluated[0] += 1
            if len(rises):
                rises[moves] = horizontal + vertical
            if not len(rises) and accepts(horizontal + vertical, heat, random):
                commit(tables, state, move, moved)
                tally.earned[kind] += abs(horizontal + vertical)
                _note_cost(state, tally, horizontal, vertical)
            else:
                undo(state, moved)
        effort = _WORK_PER_DRAW + moved * work_per_department
        tally.drawn[kind] += 1
        tally.work[kind] += effort
        work += effort
        moves += 1
    return moves


@inner
def _note_cost(state: Arrangement, tally: Tally, horizontal: float, vertical: float) -> None:
    state.cost[HORIZONTAL] += horizontal
    state.cost[VERTICAL] += vertical
    cost = state.cost[HORIZONTAL] + state.cost[VERTICAL]
    if cost < tally.best_cost[0] - tally.tolerance:
        tally.best_cost[0] = cost
        for floor in range(len(state.filled)):
            tally.best_filled[floor] = state.filled[floor]
            for position in range(state.filled[floor]):
                tally.best_order[floor, position] = state.order[floor, position]


@inner
def _fill_wheel(tally: Tally, kinds: int) -> None:
    """Share the work among the kinds by how far each has lately moved the cost, for its work.

    So a grid of equal cells gets swaps, and a single row gets insertions, with no tuning.
    """
    total_yield = total_weight = 0.0
    for kind in range(kinds):
        total_yield += tally.earned[kind] / tally.work[kind]
    for kind in range(kinds):
        total_weight += _weight(tally, kind, total_yield)
    slot, filled = 0, 0.0
    for kind in range(kinds):
        filled += _weight(tally, kind, total_yield) / total_weight * (_WHEEL_SLOTS - kinds) + 1
        while slot < min(filled - 0.5, _WHEEL_SLOTS):
            tally.wheel[slot] = kind
            slot += 1
        tally.drawn[kind] = _MEMORY * tally.drawn[kind] + 1e-9
        tally.work[kind] = _MEMORY * tally.work[kind] + 1e-9 * _WORK_PER_DRAW
        tally.earned[kind] *= _MEMORY


@inner
def _weight(tally: Tally, kind: int, total_yield: float) -> float:
    share = tally.earned[kind] / tally.work[kind] / total_yield if total_yield > 0 else 0.0
    return float((_LEAST_EFFORT + share) * tally.drawn[kind] / tally.work[kind])
