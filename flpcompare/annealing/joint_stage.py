"""The joint stage of `sa-joint`: anneals on the total cost, with any move between floors."""

import math
from collections.abc import Iterator
from itertools import cycle

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.coupled_floors import CoupledFloors
from flpcompare.annealing.order_stage import OrderStage, Restart
from flpcompare.solving.budget_share import BudgetShare
from flpcompare.solving.tables import Orders, floors_separate

_PATIENCE = 12  # anneals


def anneal_jointly(
    stage: OrderStage, starts: list[Orders], warm: Schedule, budget: BudgetShare
) -> None:
    """`starts` have other floors that are worth a try, and `warm` is the schedule of stage 2."""
    hot, anywhere, tables = (
        stage.calibrate(stage.anywhere, budget),
        stage.anywhere,
        budget.run.tables,
    )
    if tables.has_shape_limits:
        _search_rooms(stage, iter(starts), [warm, hot], budget)
        return
    hot = hot._replace(cold=min(hot.cold, warm.cold) or hot.cold)
    if not floors_separate(tables):
        CoupledFloors(stage, warm, hot, budget).search()
        return
    restarts = [
        Restart(anywhere, warm),
        Restart(anywhere, hot),
        Restart(anywhere, hot, from_scratch=True),
    ]
    stage.search(starts, restarts, warm, budget)


def _search_rooms(
    stage: OrderStage, starts: Iterator[Orders], schedules: list[Schedule], budget: BudgetShare
) -> None:
    """Anneal all floors from those of elite layouts. When that stops helping, start afresh.

    A good floor of rooms hardly changes when it is warmed, so no anneal keeps its orders.
    """
    least, failures = stage.best.cost, 0
    for _, schedule in zip(stage.rounds(budget), cycle(schedules)):
        start = next(starts, None) or stage.pick_elite()
        if failures > _PATIENCE:
            stage.elite.clear()
            start, schedule, least = stage.shuffled(budget), max(schedules), math.inf
        stage.anneal(stage.space.shuffled(start), stage.anywhere, schedule, budget)
        before, least = least, min(each.cost for each in stage.elite.values())
        failures = 0 if least < before - stage.tolerance else failures + 1
