"""The joint stage of `sa-joint`: anneals on the total cost, with any move between floors."""

import math
from collections.abc import Iterator
from itertools import cycle

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.order_stage import OrderStage, Restart
from flpcompare.solving.budget_share import BudgetShare
from flpcompare.solving.tables import Orders, floors_separate

_PATIENCE = 12  # anneals
# With several elevators:
_FIRST_LENGTH, _GROWTH = 0.12, 0.005  # shares of a whole anneal; the second is for each restart
_REHEAT_LENGTH = 0.7  # as a share of the restart's
_REHEAT_RANGE = 0.45, 0.75  # from the last temperature to the first, on a logarithmic scale
_NEAR = 0.1  # the share of the best horizontal cost that a good layout may lose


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
    restarts = [
        Restart(anywhere, warm),
        Restart(anywhere, hot),
        Restart(anywhere, hot, from_scratch=True),
    ]
    if floors_separate(tables):
        stage.search(starts, restarts, warm, budget)
    else:
        _search_coupled_floors(stage, iter(starts), restarts, warm, budget)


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


def _search_coupled_floors(
    stage: OrderStage,
    starts: Iterator[Orders],
    restarts: list[Restart],
    warm: Schedule,
    budget: BudgetShare,
) -> None:
    """Alternate between a restart, and a partial reheat of a good layout.

    With several elevators a whole anneal is long. Many short ones that grow do better.
    """
    next_restart, random = cycle(restarts), budget.run.random
    for turn in stage.rounds(budget):
        start = stage.pick_elite(_NEAR * (stage.best.cost - stage.best.vertical_cost))
        moves = stage.length(start) * min(_FIRST_LENGTH + _GROWTH * turn / 2, 1)
        if turn % 2:
            reheat = random.uniform(*_REHEAT_RANGE)
            schedule = warm._replace(hot=warm.cold ** (1 - reheat) * warm.hot**reheat)
            moves *= _REHEAT_LENGTH
        else:
            _, schedule, from_scratch = next(next_restart)
            other = next(starts, None) if schedule is warm else None
            start = stage.space.shuffled(stage.shuffled(budget) if from_scratch else other or start)
        stage.anneal(start, stage.anywhere, schedule, budget, math.ceil(moves))
