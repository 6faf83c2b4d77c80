"""The joint stage of `sa-joint`: anneals on the total cost, with any move between floors.

A whole anneal would be long, and seldom moves a department to another floor. But the best layouts
have nearly the least vertical cost. So many short anneals start from floors that stage 1 proposes.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, cycle

import numpy as np

from flpcompare.annealing.cooling import Schedule, between
from flpcompare.annealing.floor_stage import FloorStage, floors_matter
from flpcompare.annealing.order_stage import OrderStage, Restart
from flpcompare.search.run import BudgetShare
from flpcompare.search.tables import (
    Ints,
    Orders,
    assignment_of,
    floors_separate,
    orders_by_number,
    vertical_cost,
)

# Shares of a whole anneal of the orders:
_FIRST_LENGTH, _GROWTH, _REHEAT_LENGTH, _COOLING_LENGTH = 0.08, 0.0025, 0.7, 0.15
# Heats, from the last temperature at 0 to the first at 1:
_SETTLED = 0.5  # below this an anneal only polishes, so only a promising one goes on
_REHEAT, _AFTER_A_WALK, _WALK = (0.6, 0.9), (0.7, 1.0), (0.5, 0.9)
# Shares of the best horizontal cost that a layout may lose, to be a start and to be polished:
_NEAR, _PROMISING = 0.05, 0.01
# Of stage 1's kernel:
_FRESH_LENGTH, _WALK_LENGTH = 0.25, 0.04  # shares of its whole anneal
_MOST_PROPOSALS = 6
_VERTICAL_SLACK, _FOR_EACH_VISIT = 0.08, 0.03  # shares of the vertical cost
_EARLY_RESTARTS = 15  # of each kind that is proposed, before hot ones join

Start = tuple[Orders, Schedule]


class CoupledFloors:
    """Alternates between a restart, and a reheat of a good layout."""

    def __init__(
        self, stage: OrderStage, warm: Schedule, hot: Schedule, budget: BudgetShare
    ) -> None:
        self._stage, self._warm, self._hot, self._budget = stage, warm, hot, budget
        self._tables, self._random = budget.run.tables, budget.run.random
        self._visits = Counter[bytes]()

    def search(self) -> None:
        stage, budget, restarts = self._stage, self._budget, self._restarts()
        for turn in stage.rounds(budget):
            good = stage.pick_elite(_NEAR * self._least_horizontal)
            moves = stage.length(good) * min(_FIRST_LENGTH + _GROWTH * turn, 1)
            if turn % 2:
                self._anneal(good, self._reheated(_REHEAT), _REHEAT_LENGTH * moves)
            else:
                self._anneal(*next(restarts)(good), moves)

    @property
    def _least_horizontal(self) -> float:
        return self._stage.best.cost - self._stage.best.vertical_cost

    def _anneal(self, start: Orders, schedule: Schedule, moves: float) -> None:
        stage, budget, settled = self._stage, self._budget, between(self._warm, _SETTLED)
        above = schedule._replace(cold=min(max(settled, schedule.cold), schedule.hot))
        found = stage.best_of_anneal(start, stage.anywhere, above, budget, math.ceil(moves))
        if found.cost <= stage.best.cost + _PROMISING * self._least_horizontal:
            below, moves = schedule._replace(hot=above.cold), math.ceil(_COOLING_LENGTH * moves)
            found = stage.best_of_anneal(found.orders, stage.anywhere, below, budget, moves)
        stage.remember(found)

    def _reheated(self, heats: tuple[float, float]) -> Schedule:
        return self._warm._replace(hot=between(self._warm, self._random.uniform(*heats)))

    def _restarts(self) -> Iterator[Callable[[Orders], Start]]:
        """Hot anneals find the layouts in which a higher vertical cost pays."""
        stage, shuffled = self._stage, self._stage.space.shuffled
        hot: list[Callable[[Orders], Start]] = [
            lambda good: (shuffled(good), self._hot),
            lambda _: (shuffled(stage.shuffled(self._budget)), self._hot),
        ]
        if not floors_matter(self._tables):
            return cycle([lambda good: (shuffled(good), self._warm), *hot])
        start = assignment_of(self._tables, stage.best.orders)
        self._floors = FloorStage(self._budget.run, start, stage.options, self._budget)
        proposed = [self._on_fresh_floors, self._after_a_walk]
        return chain(proposed * _EARLY_RESTARTS, cycle([hot[0], *proposed, hot[1], *proposed]))

    def _on_fresh_floors(self, good: Orders) -> Start:
        floor_of = self._proposal(good, lambda _: self._floors.anneal(_FRESH_LENGTH))
        return self._stage.space.shuffled(orders_by_number(self._tables, floor_of)), self._warm

    def _after_a_walk(self, good: Orders) -> Start:
        """Those that stay on their floor keep their order."""
        heat = self._random.uniform(*_WALK)
        floor_of = self._proposal(good, lambda own: self._floors.walk(own, heat, _WALK_LENGTH))
        orders = [[each for each in order if floor_of[each] == k] for k, order in enumerate(good)]
        for department in np.flatnonzero(floor_of != assignment_of(self._tables, good)).tolist():
            order = orders[floor_of[department]]
            order.insert(self._random.integers(len(order) + 1), department)
        return orders, self._reheated(_AFTER_A_WALK)

    def _proposal(self, good: Orders, propose: Callable[[Ints], Ints | None]) -> Ints:
        """Other floors than those of this layout, if any are found. Cheap new ones come first."""
        best = own = assignment_of(self._tables, good)
        least = math.inf
        for _ in range(_MOST_PROPOSALS):
            if (floor_of := propose(own)) is None or (floor_of == own).all():
                continue
            visits = self._visits[floor_of.tobytes()]
            weighed = vertical_cost(self._tables, floor_of) * (1 + _FOR_EACH_VISIT * visits)
            if weighed < least:
                best, least = floor_of, weighed
            if least <= (1 + _VERTICAL_SLACK) * self._stage.best.vertical_cost:
                break
        self._visits[best.tobytes()] += 1
        return best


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
