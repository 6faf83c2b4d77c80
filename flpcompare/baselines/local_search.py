"""A local search on the shared moves: take each random move that helps, until none does."""

import math

from numpy.random import Generator

from flpcompare.moves.effort import WORK_PER_CALL, WORK_PER_DRAW, effort_per_department
from flpcompare.moves.positions import SearchState
from flpcompare.moves.space import add_delta, commit, draw_move, try_move, undo, validity_first
from flpcompare.solving.compiled import kernel
from flpcompare.solving.primitives import random_index
from flpcompare.solving.tables import Tables


@kernel
def climb(
    tables: Tables,
    state: SearchState,
    kinds: int,
    patience: int,
    tries_left: int,
    most_evaluations: int,
    random: Generator,
) -> tuple[int, int]:
    """Search until `patience` moves in a row have failed, or a limit is reached.

    Returns the evaluations made, and the failures that are still allowed.
    """
    evaluations, work, least_gain = 0, 0, 1e-13 * tables.cost_limit
    while tries_left and evaluations < most_evaluations and work < WORK_PER_CALL:
        move = draw_move(tables, state, random_index(kinds, random), random)
        delta = try_move(tables, state, move, math.inf)
        evaluations, tries_left = evaluations + 1, tries_left - 1
        work += WORK_PER_DRAW + delta.moved * effort_per_department(tables)
        if delta.is_made and validity_first(tables, delta) < -least_gain:
            commit(tables, state, move, delta.moved)
            add_delta(tables, state, delta)
            tries_left = patience
        elif delta.is_made:
            undo(tables, state, delta.moved)
    return evaluations, tries_left
