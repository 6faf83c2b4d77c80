"""The method `sa-thesis`: the procedure that Gómez and Rueda (2016) ran, under the correct cost.

Each try is a fresh uniform draw, not a neighbour, and temperatures are -1 / ln(p) whatever the
costs. The result is the last draw accepted. It is kept as it was, as a baseline.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, count
from typing import TypeVar

import numpy as np

from flpcompare.baselines.options import ThesisOptions
from flpcompare.problem.packing import UNPINNED
from flpcompare.search.infeasibility import none_was_found
from flpcompare.search.moves.positions import HORIZONTAL
from flpcompare.search.moves.space import penalised_cost, space_of
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Ints, Orders, orders_by_number, vertical_cost

Draw = TypeVar("Draw")

_BATCH = 256
_MOST_BATCHES = 400  # for one assignment; past this, uniform draws will almost never fit


def run_thesis_procedure(run: Run, options: ThesisOptions, fallback: Ints) -> None:
    """Draw floors and then orders. `fallback` is an assignment that fits, for when no draw does."""
    tables, space, budget = run.tables, space_of(run), BudgetShare(run)

    run.stage = "floors"
    floor_of, first_stage = fallback, budget.part(0.5)
    draws = _fitting_floors(run, first_stage)
    for floor_of in _accepted(draws, partial(vertical_cost, tables), options, first_stage):
        run.offer_first_layout(floor_of, replace=True)
    if floor_of is fallback:
        run.message = "no uniform draw of floors fitted, so stage 2 ran on a packed assignment"

    def horizontal_cost(orders: Orders) -> float:
        space.load(orders)
        return float(space.state.cost[HORIZONTAL])

    run.stage = "orders"
    assigned = orders_by_number(tables, floor_of)
    shuffles = (space.shuffled(assigned) for _ in count())
    for orders in _accepted(shuffles, horizontal_cost, options, budget):
        if (cost := penalised_cost(tables, space.state)) < tables.cost_limit:  # it keeps the rules
            run.offer(orders, cost, replace=True)
    if run.layout is None and not budget.spent():
        run.message = none_was_found(run, "sa-thesis used up its tries")


def temperatures(options: ThesisOptions) -> Iterator[float]:
    """One for each cycle, and one more, since the thesis's loop runs a level past its last."""
    hot, cold = (-1 / math.log(p) for p in (options.start_acceptance, options.end_acceptance))
    factor = (cold / hot) ** (1 / (options.cycles - 1))
    return (hot * factor**level for level in range(options.cycles + 1))


def _accepted(
    draws: Iterator[Draw],
    cost_of: Callable[[Draw], float],
    options: ThesisOptions,
    budget: BudgetShare,
) -> Iterator[Draw]:
    run, cost = budget.run, math.inf
    levels = (temperature for temperature in temperatures(options) for _ in range(options.tries))
    for temperature in chain([1.0], levels):  # the first draw is accepted at any temperature
        if budget.spent() or (draw := next(draws, None)) is None:
            return
        run.work["evaluations"] += 1
        new_cost = cost_of(draw)
        if new_cost <= cost or run.random.random() < math.exp((cost - new_cost) / temperature):
            cost = new_cost
            yield draw


def _fitting_floors(run: Run, budget: BudgetShare) -> Iterator[Ints]:
    tables, misses = run.tables, 0
    floors, never_meet = len(tables.capacity), np.isinf(tables.pairs.apart)
    one, other = tables.pairs.first[never_meet], tables.pairs.second[never_meet]
    while misses < _MOST_BATCHES and not budget.spent():
        drawn = run.random.integers(floors, size=(_BATCH, len(tables.size)))
        drawn = np.where(tables.pin == UNPINNED, drawn, tables.pin)
        fitting = tables.allowed[np.arange(len(tables.size)), drawn].all(axis=1)
        fitting &= (drawn[:, one] != drawn[:, other]).all(axis=1)
        for floor, capacity in enumerate(tables.capacity):
            fitting &= (drawn == floor) @ tables.size <= capacity
        misses = 0 if fitting.any() else misses + 1
        yield from drawn[fitting]
