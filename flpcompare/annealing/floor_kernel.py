"""Stage 1, compiled: annealing the assignment to floors on vertical cost.

When floors are nearly full, few single moves fit. So a floor may be overfilled, at a penalty. The
penalty adapts, so that the search keeps passing between assignments that fit and ones that do not.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.annealing.cooling import Segment, accepts, temperature_at
from flpcompare.moves.assignment import AssignmentState, make_random_move, overflow, undo_move
from flpcompare.moves.effort import WORK_PER_CALL
from flpcompare.solving.compiled import kernel
from flpcompare.solving.tables import Floats, Ints, Tables

COST, BEST_COST, PENALTY = range(3)

_PENALTY_PERIOD = 16
_PENALTY_UP, _PENALTY_DOWN = 1.005, 0.99  # these balance when a third of the assignments fit
_PENALTY_RANGE = 1e6


class FloorRecord(NamedTuple):
    """What an anneal of stage 1 keeps between calls of its kernel."""

    best: Ints  # the cheapest assignment seen that fits
    values: Floats  # by COST, BEST_COST and PENALTY
    base_penalty: float  # for each slot of overflow
    tolerance: float


def new_floor_record(tables: Tables) -> FloorRecord:
    """A record whose penalty starts at the mean vertical weight per slot."""
    vertical = tables.pairs.vertical.sum()
    base_penalty = float(vertical / tables.size.sum())
    return FloorRecord(
        best=np.zeros(len(tables.size), dtype=np.int64),
        values=np.array([0.0, 0.0, base_penalty]),
        base_penalty=base_penalty,
        tolerance=float(1e-12 * vertical),
    )


@kernel
def anneal_floors(
    tables: Tables, state: AssignmentState, record: FloorRecord, segment: Segment, random: Generator
) -> int:
    """Make a segment's moves, or as many as one call may, and return how many."""
    values, base = record.values, record.base_penalty
    cost, best_cost, penalty = values[COST], values[BEST_COST], values[PENALTY]
    excess = overflow(tables, state)
    work_per_department = 4 + len(tables.links.other) // len(tables.size)
    move = work = change = 0
    temperature = 0.0
    while move < segment.moves and work < WORK_PER_CALL:
        if move >= change:
            temperature, change = temperature_at(segment, move)
        count, delta = make_random_move(tables, state, random)
        new_excess = overflow(tables, state)
        if accepts(delta + penalty * (new_excess - excess), temperature, random):
            cost, excess = cost + delta, new_excess
            if not excess and cost < best_cost - record.tolerance:
                best_cost = cost
                for department in range(len(record.best)):
                    record.best[department] = state.floor_of[department]
        else:
            undo_move(tables, state, count)
        move += 1
        work += 4 + count * work_per_department
        if move % _PENALTY_PERIOD == 0:
            penalty *= _PENALTY_UP if excess else _PENALTY_DOWN
            penalty = min(max(penalty, base / _PENALTY_RANGE), base * _PENALTY_RANGE)
    values[COST], values[BEST_COST], values[PENALTY] = cost, best_cost, penalty
    return move


@kernel
def sample_floor_moves(
    tables: Tables, state: AssignmentState, deltas: Floats, random: Generator
) -> None:
    """Fill `deltas` with the changes in vertical cost of moves that are then undone."""
    for sample in range(len(deltas)):
        count, deltas[sample] = make_random_move(tables, state, random)
        undo_move(tables, state, count)
