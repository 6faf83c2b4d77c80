"""The method `descent`: steepest pair exchange along the curves, in the manner of MULTIPLE."""

from flpcompare.annealing.arrangement import (
    Arrangement,
    Move,
    arrange,
    fits,
    new_arrangement,
    orders_in,
    try_move,
    undo,
    vertical_rise,
)
from flpcompare.annealing.cooling import Allowance
from flpcompare.annealing.options import AnnealingOptions, DescentOptions
from flpcompare.annealing.order_stage import OrderStage
from flpcompare.annealing.two_stage import first_layout
from flpcompare.solving.compiled import kernel
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders, Tables, orders_by_number


def solve_descent(run: Run, options: DescentOptions) -> None:
    if (floor_of := first_layout(run)) is None:
        return
    run.stage = "descent"
    allowance = Allowance(run)
    stage = OrderStage(run, AnnealingOptions(), orders_by_number(run.tables, floor_of))
    state = new_arrangement(run.tables)
    for _ in allowance.rounds(options.restarts):
        orders: Orders | None = stage.shuffled(allowance.part(0.1))
        while orders is not None:
            arrange(run.tables, state, orders)
            run.offer(orders, float(state.cost.sum()))
            orders = _steepest_exchange(run, state, allowance)


def _steepest_exchange(run: Run, state: Arrangement, allowance: Allowance) -> Orders | None:
    """The layout after the best exchange, or None if none helps."""
    best_rise, best_pair = -1e-12 * state.cost.sum(), None
    for one in range(run.tables.movable - 1):
        if allowance.spent():
            break
        rise, other = _best_partner(run.tables, state, one)
        run.work["moves"] += run.tables.movable - one - 1
        if rise < best_rise:
            best_rise, best_pair = rise, {one: other, other: one}
    if best_pair is None:
        return None
    run.work["exchanges"] += 1
    orders = orders_in(state.order, state.filled)
    return [[best_pair.get(department, department) for department in order] for order in orders]


@kernel
def _best_partner(tables: Tables, state: Arrangement, one: int) -> tuple[float, int]:
    best_rise, best = 0.0, one
    for other in range(one + 1, tables.movable):
        first, second = (
            (one, other) if state.position[one] < state.position[other] else (other, one)
        )
        floor, other_floor = state.floor_of[first], state.floor_of[second]
        move = Move(floor, state.position[first], 1, other_floor, state.position[second], 1, False)
        if floor != other_floor and not fits(tables, state, move):
            continue
        vertical = vertical_rise(tables, state, move) if floor != other_floor else 0.0
        moved, horizontal = try_move(tables, state, move)
        undo(state, moved)
        if vertical + horizontal < best_rise:
            best_rise, best = vertical + horizontal, other
    return best_rise, best
