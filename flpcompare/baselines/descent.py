"""The method `descent`: steepest pair exchange, in the manner of MULTIPLE."""

import math
from collections.abc import Callable

from flpcompare.baselines.options import DescentOptions
from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.infeasibility import none_was_found
from flpcompare.search.moves import space
from flpcompare.search.moves.positions import SearchSpace, SearchState, orders_in
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Orders, Tables

_LEAST_GAIN = 1e-12  # as a share of the cost; a smaller gain is rounding


def descend(
    run: Run, options: DescentOptions, random_layout: Callable[[BudgetShare], Orders]
) -> None:
    """From the run's start and from random layouts, make the best move until none helps."""
    budget, layouts = BudgetShare(run), space.space_of(run)
    for restart in budget.rounds(options.restarts):
        orders = None if restart else run.start_orders
        orders = orders or random_layout(budget.part(0.1))
        while orders is not None:
            layouts.load(orders)
            run.offer_or_note(orders, space.penalised_cost(run.tables, layouts.state))
            orders = _steepest_move(run, layouts, budget)
    if run.layout is None and not budget.spent():
        run.message = none_was_found(run, "descent used up its restarts")


def _steepest_move(run: Run, layouts: SearchSpace, budget: BudgetShare) -> Orders | None:
    """The layout after the best move, or None if none helps."""
    tables, state = run.tables, layouts.state
    best_delta, best_move = -_LEAST_GAIN * space.penalised_cost(tables, state), None
    for department in range(tables.movable):
        if budget.spent():
            break
        count = min(layouts.neighbours(department), budget.evaluations_left())
        delta, index = _best_neighbour(tables, state, department, 0, count, False)
        run.work["evaluations"] += count
        if delta < best_delta:
            best_delta, best_move = delta, (department, index, index + 1)
    if best_move is None:
        return None
    run.work["exchanges"] += 1
    _best_neighbour(tables, state, *best_move, True)
    return orders_in(state.order, state.filled)


@kernel
def _best_neighbour(
    tables: Tables, state: SearchState, department: int, first: int, end: int, keep: bool
) -> tuple[float, int]:
    """The change in cost and the index of the best of these moves. With `keep`, they are made."""
    best_delta, best = 0.0, 0
    for index in range(first, end):
        move = space.neighbour(tables, state, department, index)
        delta = space.try_move(tables, state, move, math.inf)
        if not delta.is_made:
            continue
        if keep:
            space.commit(tables, state, move, delta)
        else:
            space.undo(tables, state, delta.moved)
        change = space.validity_first(tables, delta)
        if change < best_delta:
            best_delta, best = change, index
    return best_delta, best
