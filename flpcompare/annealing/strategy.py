"""How the anneals follow each other: until a layout is valid, in stage 2, and in the joint stage.

The joint stage of `sa-joint` anneals the total cost, with any move between floors.
"""

import math
from collections.abc import Callable, Iterator
from itertools import chain, cycle, product

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.floor_stage import FloorStage, floors_matter
from flpcompare.annealing.order_stage import CostedLayout, Neighbourhood, OrderStage
from flpcompare.problem.family import FamilyLayout
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Orders, assignment_of, floors_separate, orders_by_number

_PATIENCE = 13  # anneals of rooms with no gain, after which the search starts afresh

# For a first valid layout:
_ENOUGH_FOUND = 6  # valid layouts on other floors, from which the least vertical cost is taken
_HORIZONTAL_WEIGHT = 0.02

# The rest are for coupled floors. These are shares of a whole anneal of the orders:
_FIRST_LENGTH = 0.08
_GROWTH = 0.0025
_REHEAT_LENGTH = 0.7
_COOLING_LENGTH = 0.15
# Heats, from the last temperature at 0 to the first at 1:
_SETTLED_HEAT = 0.5  # below this an anneal only polishes, so only a promising one goes on
_REHEAT_RANGE = 0.6, 0.9
# Shares of the best horizontal cost that a layout may lose:
_LOSS_OF_START = 0.05
_LOSS_IF_PROMISING = 0.01

_FRESH_LENGTH = 0.25  # as a share of a whole anneal of stage 1
_EARLY_RESTARTS = 30  # on floors that stage 1 proposes, before hot ones join

_Start = Callable[[Orders], tuple[Orders, Schedule]]  # from a good layout
_Restart = tuple[Schedule, bool]  # and whether its floors are random


class Strategy:
    """The strategy for a family in which an anneal can reach every layout. Others extend it.

    `starts` have floors that are worth a try, and `warm` is the schedule of stage 2.
    """

    def __init__(self, stage: OrderStage, run: Run) -> None:
        self._stage, self._run = stage, run

    def repair(self, starts: list[Orders], budget: BudgetShare, *, joint: bool) -> None:
        """Anneal until a layout is valid: on the floors of these layouts, and then on any.

        If a joint stage follows, the vertical cost does not matter, and any valid one will do.
        """
        stage, tables = self._stage, self._run.tables
        if stage.is_valid:
            return
        within, cycles = stage.within_floors, stage.options.cycles
        schedule = Schedule(0.3 * tables.cost_limit, 0.003 * tables.cost_limit, cycles)
        neighbourhoods = [within]
        if tables.has_shape_limits:  # each assignment gets three anneals
            schedule = stage.calibrate(within, budget)
            neighbourhoods += [stage.anywhere if joint else within, within]

        def attempt(start: Orders, moves: Neighbourhood, share: float) -> None:
            found = stage.anneal(stage.space.shuffled(start), moves, schedule, budget.part(share))
            stage.remember(found)
            if not stage.is_valid:
                self.mend(found, moves, budget)

        def is_done() -> bool:
            return stage.is_valid or (joint and stage.has_offered) or budget.spent()

        for start, moves in product(starts, neighbourhoods):
            if not is_done():
                attempt(start, moves, 0.1)
        if not is_done() and tables.has_shape_limits and len(tables.capacity) > 1:
            _by_vertical_cost(stage, budget.part(0.3))
        while not is_done():
            attempt(stage.best.orders, stage.anywhere, 0.3)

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
            _search_coupled_floors(stage, warm, hot, budget)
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


def _by_vertical_cost(stage: OrderStage, budget: BudgetShare) -> None:
    """Stage 1 again, but on whole layouts, so that it sees which floors have valid rooms."""
    neighbourhood = stage.anywhere._replace(horizontal_weight=_HORIZONTAL_WEIGHT)
    schedule, valid = stage.calibrate(stage.anywhere, budget), list[CostedLayout]()
    schedule = schedule._replace(cold=schedule.cold * _HORIZONTAL_WEIGHT)
    while len(valid) < _ENOUGH_FOUND and not (stage.is_valid or budget.spent()):
        start = stage.space.shuffled(stage.best.orders)
        found = stage.anneal(start, neighbourhood, schedule, budget.part(0.3))
        if found.cost < budget.run.tables.cost_limit:
            valid.append(found)
        elif not valid:
            stage.remember(found)
    if valid:
        stage.remember(min(valid, key=lambda found: (found.vertical_cost, found.cost)))


def _search_rooms(
    stage: OrderStage, starts: Iterator[Orders], schedules: list[Schedule], budget: BudgetShare
) -> None:
    """Anneal all floors from those of elite layouts. When that stops helping, start afresh.

    A good floor of rooms hardly changes when it is warmed, so no anneal keeps its orders.
    """
    least, failures = stage.best.cost, 0
    for _, schedule in zip(stage.rounds(budget), cycle(schedules)):
        start = next(starts, None) or stage.pick_elite()
        if failures >= _PATIENCE:
            stage.elite.clear()
            start, schedule, least = stage.shuffled(budget), max(schedules), math.inf
        stage.remember(stage.anneal(stage.space.shuffled(start), stage.anywhere, schedule, budget))
        before, least = least, min(found.cost for found in stage.elite.values())
        failures = 0 if least < before - stage.tolerance else failures + 1


def _search_coupled_floors(
    stage: OrderStage, warm: Schedule, hot: Schedule, budget: BudgetShare
) -> None:
    """The joint stage with several elevators. It alternates between a restart and a reheat.

    A whole anneal would be long, and seldom moves a department to another floor. But the best
    layouts have nearly the least vertical cost. So many short anneals start from floors that
    stage 1 proposes.
    """
    starts, settled = _coupled_starts(stage, warm, hot, budget), warm.reheated(_SETTLED_HEAT).hot
    for number in stage.rounds(budget):
        horizontal = stage.best.cost - stage.best.vertical_cost
        start = stage.pick_elite(_LOSS_OF_START * horizontal)
        moves = stage.length(start) * min(_FIRST_LENGTH + _GROWTH * number, 1)
        if number % 2:
            schedule = warm.reheated(budget.run.random.uniform(*_REHEAT_RANGE))
            moves *= _REHEAT_LENGTH
        else:
            floors, schedule = next(starts)(start)
            start = stage.space.shuffled(floors)
        above = schedule._replace(cold=min(max(settled, schedule.cold), schedule.hot))
        found = stage.anneal(start, stage.anywhere, above, budget, math.ceil(moves))
        if found.cost <= stage.best.cost + _LOSS_IF_PROMISING * horizontal:
            below, moves = schedule._replace(hot=above.cold), math.ceil(_COOLING_LENGTH * moves)
            found = stage.anneal(found.orders, stage.anywhere, below, budget, moves)
        stage.remember(found)


def _coupled_starts(
    stage: OrderStage, warm: Schedule, hot: Schedule, budget: BudgetShare
) -> Iterator[_Start]:
    """Hot anneals find the layouts in which a higher vertical cost pays."""
    tables = budget.run.tables
    hot_starts: list[_Start] = [lambda good: (good, hot), lambda _: (stage.shuffled(budget), hot)]
    if not floors_matter(tables):
        return cycle([lambda good: (good, warm), *hot_starts])
    floors = FloorStage(budget.run, assignment_of(tables, stage.best.orders), stage.options, budget)

    def proposed(good: Orders) -> tuple[Orders, Schedule]:
        floor_of = floors.anneal(_FRESH_LENGTH)
        return good if floor_of is None else orders_by_number(tables, floor_of), warm

    later = [start for hot_start in hot_starts for start in (hot_start, proposed, proposed)]
    return chain([proposed] * _EARLY_RESTARTS, cycle(later))
