"""Finding a first valid layout, where the best assignment to floors may have none."""

from collections.abc import Callable, Sequence

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.order_kernel import Neighbourhood
from flpcompare.annealing.order_stage import CostedLayout, OrderStage
from flpcompare.solving.budget_share import BudgetShare
from flpcompare.solving.tables import Orders

_TRIES = 3  # anneals of each given assignment, where rooms have limits
_ENOUGH_FOUND = 6  # valid layouts on other floors, from which the least vertical cost is taken
_HORIZONTAL_WEIGHT = 0.02


def repair(
    stage: OrderStage,
    starts: Sequence[Orders],
    budget: BudgetShare,
    mend: Callable[[CostedLayout], None],
) -> None:
    """Anneal until a layout is valid: on the floors of these layouts, and then on any.

    `mend` gets the outcome of each anneal that failed.
    """
    if stage.is_valid:
        return
    tables, cycles = budget.run.tables, stage.options.cycles
    if tables.has_shape_limits:
        schedule, tries = stage.calibrate(stage.within_floors, budget), _TRIES
    else:
        schedule, tries = Schedule(0.3 * tables.cost_limit, 0.003 * tables.cost_limit, cycles), 1

    def attempt(start: Orders, moves: Neighbourhood, share: float) -> None:
        found = stage.best_of_anneal(
            stage.space.shuffled(start), moves, schedule, budget.part(share)
        )
        stage.remember(found)
        if not stage.is_valid:
            mend(found)

    for start in (start for start in starts for _ in range(tries)):
        if not (stage.is_valid or budget.spent()):
            attempt(start, stage.within_floors, 0.1)
    if not stage.is_valid and tables.has_shape_limits and len(tables.capacity) > 1:
        _by_vertical_cost(stage, budget.part(0.3))
    while not (stage.is_valid or budget.spent()):
        attempt(stage.best.orders, stage.anywhere, 0.3)


def _by_vertical_cost(stage: OrderStage, budget: BudgetShare) -> None:
    """Stage 1 again, but on whole layouts, so that it sees which floors have valid rooms."""
    neighbourhood = stage.anywhere._replace(horizontal_weight=_HORIZONTAL_WEIGHT)
    schedule, valid = stage.calibrate(stage.anywhere, budget), list[CostedLayout]()
    schedule = schedule._replace(cold=schedule.cold * _HORIZONTAL_WEIGHT)
    while len(valid) < _ENOUGH_FOUND and not (stage.is_valid or budget.spent()):
        start = stage.space.shuffled(stage.best.orders)
        found = stage.best_of_anneal(start, neighbourhood, schedule, budget.part(0.3))
        if found.cost < budget.run.tables.cost_limit:
            valid.append(found)
        elif not valid:
            stage.remember(found)
    if valid:
        stage.remember(min(valid, key=lambda each: (each.vertical_cost, each.cost)))
