"""How the anneals follow each other: in stage 2, and in the joint stage of `sa-joint`.

The joint stage anneals the total cost, with any move between floors.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, cycle

import numpy as np

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.floor_stage import FloorStage, floors_matter
from flpcompare.annealing.order_stage import CostedLayout, Neighbourhood, OrderStage
from flpcompare.problem.family import FamilyLayout
from flpcompare.search.budget import BudgetShare
from flpcompare.search.run import Run
from flpcompare.search.tables import (
    Ints,
    Orders,
    assignment_of,
    floors_separate,
    orders_by_number,
    vertical_cost,
)

_PATIENCE = 12  # anneals of rooms with no gain, after which the search starts afresh

# The rest are for coupled floors. These are shares of a whole anneal of the orders:
_FIRST_LENGTH = 0.08
_GROWTH = 0.0025
_REHEAT_LENGTH = 0.7
_COOLING_LENGTH = 0.15
# Heats, from the last temperature at 0 to the first at 1:
_SETTLED_HEAT = 0.5  # below this an anneal only polishes, so only a promising one goes on
_REHEAT_RANGE = 0.6, 0.9
_WALK_RANGE = 0.5, 0.9
_RANGE_AFTER_WALK = 0.7, 1.0
# Shares of the best horizontal cost that a layout may lose:
_LOSS_OF_START = 0.05
_LOSS_IF_PROMISING = 0.01
# Shares of a whole anneal of stage 1:
_FRESH_LENGTH = 0.25
_WALK_LENGTH = 0.04
# Shares of the vertical cost:
_VERTICAL_SLACK = 0.08
_PRICE_OF_VISIT = 0.03
_MOST_PROPOSALS = 6
_EARLY_RESTARTS = 15  # of each kind that is proposed, before hot ones join

_Start = tuple[Orders, Schedule]
_Restart = tuple[Schedule, bool]  # and whether its floors are random


class Strategy:
    """It suits a family in which an anneal can reach every layout. Others extend it.

    `starts` have floors that are worth a try, and `warm` is the schedule of stage 2.
    """

    def __init__(self, stage: OrderStage, run: Run) -> None:
        self._stage, self._run = stage, run

    def mend(self, found: CostedLayout, moves: Neighbourhood, budget: BudgetShare) -> None:
        """Offer a valid layout that is like this invalid one, if there is a quick way to one."""

    def orders(
        self, starts: list[Orders], moves: Neighbourhood, warm: Schedule, budget: BudgetShare
    ) -> None:
        self._alternate(starts, moves, [(warm, False)], budget)

    def finish_orders(self, starts: list[Orders], warm: Schedule, budget: BudgetShare) -> None:
        """Go on with stage 2, if its share was too short for the joint stage to be worth more."""

    def jointly(self, starts: list[Orders], warm: Schedule, budget: BudgetShare) -> None:
        stage, tables = self._stage, self._run.tables
        hot = stage.calibrate(stage.anywhere, budget)
        if tables.has_shape_limits:
            _search_rooms(stage, iter(starts), [warm, hot], budget)
            return
        hot = hot._replace(cold=min(hot.cold, warm.cold) or hot.cold)
        if not floors_separate(tables):
            _CoupledFloors(stage, warm, hot, budget).search()
            return
        self._alternate(starts, stage.anywhere, [(warm, False), (hot, False), (hot, True)], budget)

    def finish(self) -> None:
        """Put the last touches to the run's layout."""

    def finished(self, layout: FamilyLayout) -> FamilyLayout:
        """Any one layout of an anneal, with the last touches. It must still be checked."""
        return layout

    def _alternate(
        self, starts: list[Orders], moves: Neighbourhood, kinds: list[_Restart], budget: BudgetShare
    ) -> None:
        """Between a restart, and an anneal within the floors of an elite layout."""
        stage, fresh, restarts, warm = self._stage, iter(starts), cycle(kinds), kinds[0][0]
        for number in stage.rounds(budget):
            if number % 2:
                stage.remember(stage.anneal(stage.pick_elite(), stage.within_floors, warm, budget))
                continue
            schedule, from_scratch = next(restarts)
            start = stage.shuffled(budget) if from_scratch else next(fresh, None)
            # A small floor may stay frozen at these temperatures, so it gets a random order.
            start = stage.space.shuffled(start or stage.pick_elite())
            stage.remember(stage.anneal(start, moves, schedule, budget))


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
        stage.remember(stage.anneal(stage.space.shuffled(start), stage.anywhere, schedule, budget))
        before, least = least, min(found.cost for found in stage.elite.values())
        failures = 0 if least < before - stage.tolerance else failures + 1


class _CoupledFloors:
    """The joint stage with several elevators. It alternates between a restart and a reheat.

    A whole anneal would be long, and seldom moves a department to another floor. But the best
    layouts have nearly the least vertical cost. So many short anneals start from floors that
    stage 1 proposes.
    """

    def __init__(
        self, stage: OrderStage, warm: Schedule, hot: Schedule, budget: BudgetShare
    ) -> None:
        self._stage, self._warm, self._hot, self._budget = stage, warm, hot, budget
        self._tables, self._random = budget.run.tables, budget.run.random
        self._visits = Counter[bytes]()

    def search(self) -> None:
        stage, budget, restarts = self._stage, self._budget, self._restarts()
        for number in stage.rounds(budget):
            good = stage.pick_elite(_LOSS_OF_START * self._least_horizontal)
            moves = stage.length(good) * min(_FIRST_LENGTH + _GROWTH * number, 1)
            if number % 2:
                self._anneal(good, self._reheated(_REHEAT_RANGE), _REHEAT_LENGTH * moves)
            else:
                self._anneal(*next(restarts)(good), moves)

    @property
    def _least_horizontal(self) -> float:
        return self._stage.best.cost - self._stage.best.vertical_cost

    def _anneal(self, start: Orders, schedule: Schedule, moves: float) -> None:
        stage, budget = self._stage, self._budget
        settled = self._warm.reheated(_SETTLED_HEAT).hot
        above = schedule._replace(cold=min(max(settled, schedule.cold), schedule.hot))
        found = stage.anneal(start, stage.anywhere, above, budget, math.ceil(moves))
        if found.cost <= stage.best.cost + _LOSS_IF_PROMISING * self._least_horizontal:
            below, moves = schedule._replace(hot=above.cold), math.ceil(_COOLING_LENGTH * moves)
            found = stage.anneal(found.orders, stage.anywhere, below, budget, moves)
        stage.remember(found)

    def _reheated(self, heats: tuple[float, float]) -> Schedule:
        return self._warm.reheated(self._random.uniform(*heats))

    def _restarts(self) -> Iterator[Callable[[Orders], _Start]]:
        """Hot anneals find the layouts in which a higher vertical cost pays."""
        stage, shuffled = self._stage, self._stage.space.shuffled
        hot: list[Callable[[Orders], _Start]] = [
            lambda good: (shuffled(good), self._hot),
            lambda _: (shuffled(stage.shuffled(self._budget)), self._hot),
        ]
        if not floors_matter(self._tables):
            return cycle([lambda good: (shuffled(good), self._warm), *hot])
        start = assignment_of(self._tables, stage.best.orders)
        self._floors = FloorStage(self._budget.run, start, stage.options, self._budget)
        proposed = [self._on_fresh_floors, self._after_a_walk]
        return chain(proposed * _EARLY_RESTARTS, cycle([hot[0], *proposed, hot[1], *proposed]))

    def _on_fresh_floors(self, good: Orders) -> _Start:
        floor_of = self._proposal(good, lambda _: self._floors.anneal(_FRESH_LENGTH))
        return self._stage.space.shuffled(orders_by_number(self._tables, floor_of)), self._warm

    def _after_a_walk(self, good: Orders) -> _Start:
        """Those that stay on their floor keep their order."""
        heat = self._random.uniform(*_WALK_RANGE)
        floor_of = self._proposal(good, lambda start: self._floors.walk(start, heat, _WALK_LENGTH))
        orders = [
            [department for department in order if floor_of[department] == floor]
            for floor, order in enumerate(good)
        ]
        for department in np.flatnonzero(floor_of != assignment_of(self._tables, good)).tolist():
            order = orders[floor_of[department]]
            order.insert(self._random.integers(len(order) + 1), department)
        return orders, self._reheated(_RANGE_AFTER_WALK)

    def _proposal(self, good: Orders, propose: Callable[[Ints], Ints | None]) -> Ints:
        """Other floors than those of this layout, if any are found. Cheap new ones come first."""
        best = current = assignment_of(self._tables, good)
        least = math.inf
        for _ in range(_MOST_PROPOSALS):
            if (floor_of := propose(current)) is None or (floor_of == current).all():
                continue
            visits = self._visits[floor_of.tobytes()]
            weighed = vertical_cost(self._tables, floor_of) * (1 + _PRICE_OF_VISIT * visits)
            if weighed < least:
                best, least = floor_of, weighed
            if least <= (1 + _VERTICAL_SLACK) * self._stage.best.vertical_cost:
                break
        self._visits[best.tobytes()] += 1
        return best
