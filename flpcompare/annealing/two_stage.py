"""The two stages in turn, and the joint stage that may follow them."""

import math
from functools import partial

from flpcompare.annealing.families import strategy_of
from flpcompare.annealing.floor_stage import TIE, Assignment, assign_floors
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_stage import OrderStage
from flpcompare.search.run import BudgetShare, Run, best_of_threads, cheapest
from flpcompare.search.tables import Ints, Orders, floors_separate, orders_by_number

_FLOORS_SHARE = 0.4
# Of the budget of `sa-joint`. Two stages achieve less with several elevators, and with rooms.
_TWO_STAGE_SHARE = 0.5
_TWO_STAGE_SHARE_IF_COUPLED = 0.1
_OTHER_ASSIGNMENTS = 10  # more costly assignments from stage 1, from which the joint stage starts


def anneal(run: Run, options: AnnealingOptions, start: Ints, *, joint: bool) -> None:
    """Floors by vertical cost, then orders by horizontal cost, then if `joint` both at once.

    `start` is an assignment to floors that fits.
    """
    search = partial(_anneal, options=options, start=start, joint=joint)
    best_of_threads(run, search, cheapest if joint else _best_in_two_stages)


def _best_in_two_stages(runs: list[Run]) -> Run:
    """The least vertical cost comes first, as it does within each thread."""
    vertical = {run: run.score.between_floors if run.score else math.inf for run in runs}
    least = min(vertical.values()) * (1 + TIE)
    return cheapest([run for run in runs if vertical[run] <= least])


def _anneal(run: Run, options: AnnealingOptions, start: Ints, joint: bool) -> None:
    budget = BudgetShare(run)
    joint = joint and len(run.tables.capacity) > 1
    is_enough = floors_separate(run.tables) and not run.tables.has_shape_limits
    share = _TWO_STAGE_SHARE if is_enough else _TWO_STAGE_SHARE_IF_COUPLED
    two_stages = budget.part(share if joint else 1.0)
    assignments = assign_floors(run, start, options, two_stages.part(_FLOORS_SHARE))
    least = assignments[0].vertical_cost * (1 + TIE)
    ties = _layouts(run, [found for found in assignments if found.vertical_cost <= least])

    run.stage = "orders"
    stage = OrderStage(run, options, run.first_orders(assignments[0].floor_of))
    stage.improve_given_start(budget)
    strategy = strategy_of(stage, run)
    strategy.repair(_layouts(run, assignments[:_OTHER_ASSIGNMENTS]), budget, joint=joint)
    warm = stage.calibrate(stage.within_floors, two_stages)
    strategy.orders(ties, stage.among_ties, warm, two_stages)
    if joint:
        has_least = stage.best.vertical_cost <= least
        if has_least:
            strategy.finish_orders(ties, warm, budget)
        run.stage = "joint"
        others = [found for found in assignments if least < found.vertical_cost < run.cost]
        starts = ([] if has_least else ties) + _layouts(run, others)
        strategy.jointly(starts[:_OTHER_ASSIGNMENTS], warm, budget)
    strategy.finish()


def anneal_orders_only(run: Run, options: AnnealingOptions, floor_of: Ints) -> None:
    """Stage 2 alone: the order on each floor of a given assignment."""
    best_of_threads(run, partial(_anneal_orders, options=options, floor_of=floor_of))


def _anneal_orders(run: Run, options: AnnealingOptions, floor_of: Ints) -> None:
    stage = OrderStage(run, options, run.first_orders(floor_of))
    run.stage = "orders"
    budget = BudgetShare(run)
    stage.improve_given_start(budget)
    strategy = strategy_of(stage, run)
    strategy.repair([stage.best.orders], budget, joint=False)
    schedule = stage.calibrate(stage.within_floors, budget)
    strategy.orders([], stage.within_floors, schedule, budget)
    strategy.finish()


def _layouts(run: Run, assignments: list[Assignment]) -> list[Orders]:
    return [orders_by_number(run.tables, found.floor_of) for found in assignments]
