"""What the three population methods share: the costs of rows, the budget, and the best layout."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from flpcompare.baselines.options import PopulationOptions
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.runtime.jit.compiler import expect_short_loops
from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.moves import positions, space
from flpcompare.search.moves.positions import WORK_PER_CALL, WORK_PER_DRAW, SearchState
from flpcompare.search.moves.rows import cost_rows, new_row_code, write_row
from flpcompare.search.primitives import random_index
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Floats, Ints, Orders, Tables

_FAILURES_PER_DEPARTMENT = 25  # in a row, after which a local search ends
_LEAST_GAIN = 1e-12  # as a share of the cost; a smaller gain is rounding


class Fitness:
    """Costs rows, which moves/rows.py defines, and offers each new best to the run."""

    def __init__(self, run: Run, options: PopulationOptions, first: Orders) -> None:
        """`first` is a layout that fits."""
        self._run, self._tables, self._options = run, run.tables, options
        self._budget, self._space = BudgetShare(run), space.space_of(run)
        self._code = new_row_code(run)
        self.length = self._code.length
        self._batch = WORK_PER_CALL // (20 * self.length + len(run.tables.pairs.first)) + 1
        self._least = self._least_since_start = math.inf
        self._first_row = np.zeros(self.length, dtype=np.int64)
        self._space.load(first)
        write_row(run.tables, self._space.state, self._code, self._first_row)

    def starts(self) -> Iterator[int]:
        """Count the searches from nothing, until the budget ends."""
        for start in self._budget.rounds(None):
            self._least_since_start = math.inf
            yield start

    def rounds(self) -> Iterator[int]:
        """Count the rounds of one search, until it has stopped gaining or the budget ends."""
        last_gain, least = 0, self._least_since_start
        for number in self._budget.rounds(None):
            if self._least_since_start < least * (1 - _LEAST_GAIN):
                last_gain, least = number, self._least_since_start
            if number - last_gain >= self._options.patience:
                return
            yield number

    def first_rows(self, count: int) -> Ints:
        """Random rows. While none is known to be valid, one is the layout that fits."""
        rows = self._run.random.permuted(np.tile(np.arange(self.length), (count, 1)), axis=1)
        if self._least >= self._tables.cost_limit:
            rows[0] = self._first_row
        return rows

    def costs(self, rows: Ints) -> Floats:
        """Rows past the budget cost infinity. A local search improves the rows in place."""
        costs, first = np.full(len(rows), np.inf), 0
        while first < len(rows) and not self._budget.spent():
            size = 1 if self._options.local_search else self._batch
            size = max(min(size, self._budget.evaluations_left()), 1)  # time may just have ended
            batch = slice(first, first := first + size)
            cost_rows(self._tables, self._space.state, self._code, rows[batch], costs[batch])
            self._run.work["evaluations"] += len(costs[batch])
            if self._options.local_search and costs[batch.start] <= self._code.overfull_cost:
                costs[batch] = self._improve(rows[batch.start])
            best = batch.start + int(costs[batch].argmin())
            self._note(rows[best], float(costs[best]))
        return costs

    def _improve(self, row: Ints) -> float:
        run, tables, state = self._run, self._tables, self._space.state
        kinds = self._space.usable_kinds
        tries_left = patience = _FAILURES_PER_DEPARTMENT * tables.movable
        while tries_left and not self._budget.spent():
            most = self._budget.evaluations_left()
            made, tries_left = _climb(tables, state, kinds, patience, tries_left, most, run.random)
            run.work["evaluations"] += made
        write_row(tables, state, self._code, row)
        return min(space.penalised_cost(tables, state), self._code.overfull_cost)

    def _note(self, row: Ints, cost: float) -> None:
        self._least_since_start = min(self._least_since_start, cost)
        if cost >= min(self._least * (1 - _LEAST_GAIN), self._code.overfull_cost):
            return
        state, self._least = self._space.state, cost
        cost_rows(self._tables, state, self._code, row[None], fresh := np.zeros(1))
        self._run.offer_or_note(positions.orders_in(state.order, state.filled), float(fresh[0]))


@kernel
def _climb(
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
    expect_short_loops()
    evaluations, work, least_gain = 0, 0, SUM_ROUNDING * tables.cost_limit
    while tries_left and evaluations < most_evaluations and work < WORK_PER_CALL:
        move = space.draw_move(tables, state, random_index(kinds, random), random)
        delta = space.try_move(tables, state, move, math.inf)
        evaluations, tries_left = evaluations + 1, tries_left - 1
        work += WORK_PER_DRAW + delta.moved * positions.effort_per_department(tables)
        if delta.is_made and space.validity_first(tables, delta) < -least_gain:
            space.commit(tables, state, move, delta)
            tries_left = patience
        elif delta.is_made:
            space.undo(tables, state, delta.moved)
    return evaluations, tries_left
