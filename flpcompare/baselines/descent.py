"""The method `descent`: steepest pair exchange along the curves, in the manner of MULTIPLE."""

from collections.abc import Callable

from flpcompare.baselines.options import DescentOptions
from flpcompare.moves.curve.exchange import Move, fits, try_move, undo, vertical_delta
from flpcompare.moves.curve.state import CurveState, load_layout, new_state, orders_in
from flpcompare.solving.budget_share import BudgetShare
from flpcompare.solving.compiled import kernel
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders, Tables


def descend(
    run: Run, options: DescentOptions, random_layout: Callable[[BudgetShare], Orders]
) -> None:
    """From each random layout, make the best exchange of two departments until none helps."""
    budget, state = BudgetShare(run), new_state(run.tables)
    for _ in budget.rounds(options.restarts):
        orders: Orders | None = random_layout(budget.part(0.1))
        while orders is not None:
            load_layout(run.tables, state, orders)
            if (cost := float(state.cost.sum())) < run.tables.cost_limit:  # it keeps the rules
                run.offer(orders, cost)
            orders = _steepest_exchange(run, state, budget)


def _steepest_exchange(run: Run, state: CurveState, budget: BudgetShare) -> Orders | None:
    """The layout after the best exchange, or None if none helps."""
    best_delta, best_pair = -1e-12 * state.cost.sum(), None
    for one in range(run.tables.movable - 1):
        if budget.spent():
            break
        delta, other = _best_partner(run.tables, state, one)
        run.work["moves"] += run.tables.movable - one - 1
        if delta < best_delta:
            best_delta, best_pair = delta, {one: other, other: one}
    if best_pair is None:
        return None
    run.work["exchanges"] += 1
    orders = orders_in(state.order, state.filled)
    return [[best_pair.get(department, department) for department in order] for order in orders]


@kernel
def _best_partner(tables: Tables, state: CurveState, one: int) -> tuple[float, int]:
    best_delta, best = 0.0, one
    for other in range(one + 1, tables.movable):
        first, second = (
            (one, other) if state.position[one] < state.position[other] else (other, one)
        )
        floor, other_floor = state.floor_of[first], state.floor_of[second]
        move = Move(floor, state.position[first], 1, other_floor, state.position[second], 1, False)
        if floor != other_floor and not fits(tables, state, move):
            continue
        vertical = vertical_delta(tables, state, move) if floor != other_floor else 0.0
        moved, horizontal = try_move(tables, state, move)
        undo(state, moved)
        if vertical + horizontal < best_delta:
            best_delta, best = vertical + horizontal, other
    return best_delta, best
