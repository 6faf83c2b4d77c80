"""Anneals of slicing trees, each of which may be polished. The polished costs choose among them."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Any

from flpcompare.annealing.cooling import Schedule
from flpcompare.annealing.floor_stage import FloorStage, floors_matter
from flpcompare.annealing.order_stage import CostedLayout, Neighbourhood, OrderStage
from flpcompare.annealing.strategy import Strategy
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.tolerances import AGREEMENT, PROOF_TOLERANCE
from flpcompare.search.families import layout_of
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.placing import Site
from flpcompare.search.free.polish import Polisher
from flpcompare.search.free.reoptimisation import MOST_ROOMS, Reoptimiser, can_afford_a_step
from flpcompare.search.free.tables import free_tables
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Ints, Orders, assignment_of

_COOLING = 100  # the most by which the temperature falls in a whole anneal
# From the last temperature to the first, on a logarithmic scale:
_REHEAT_RANGE = 0.3, 0.75
_REHEAT_LENGTH = 0.4  # as a share of a whole anneal
_ROUNDS_PER_RESTART = 4
_GROWTH = 0.05  # of an anneal's length, in each round. A long budget is better spent on long ones.
# The work of the rectangle search, where that of the anneal before it is 1:
_FIRST_SHARE = 0.5
_LEAST_SHARE = 0.05
_LARGEST_SHARE = 4
_LEAST_ANNEALS = 40  # before the joint stage, whose anneals take several times as long
_MOST_FOR_ORDERS = 0.9  # of the budget
_WALK_RANGE = 0.85, 1.0  # of the heats of stage 1
_WALK_LENGTH = 0.02  # as a share of its whole anneal
_MOST_KEPT = 6
_HOPE = 0.01  # a layout gets more work if that could bring it within this share of the best
_MOST_FOR_TIDYING = 0.005  # of the cost


def _key_of(tree: CostedLayout) -> float:
    """Trees whose costs differ only by rounding are taken to be the same."""
    return float(f"{tree.cost:.9g}")


class PolishedSearch(Strategy):
    """It alternates between an anneal from nothing, and reheats of the good layouts so far."""

    def __init__(self, stage: OrderStage, run: Run) -> None:
        super().__init__(stage, run)
        self._good: list[CostedLayout] = []  # with their polished costs, cheapest first
        self._polished: dict[float, float] = {}  # by the cost of the tree
        self._restart_costs: list[float] = []
        self._best_ratio, self._polishing_seconds, self._anneals = 0.97, 0.0, 0
        self._site = Site(run.tables, free_tables(run.instance))
        self._polisher = Polisher(self._site, run)
        self._reoptimiser = Reoptimiser(run, self._site, self._polisher)
        self._reoptimising_share = _FIRST_SHARE
        self._has_small_floors = run.tables.movable <= MOST_ROOMS * len(run.tables.capacity)
        self._floors: tuple[FloorStage, Ints] | None = None  # a walk of stage 1, and where it is
        if run.start and (boxes := self._polish(run.start, math.inf)):
            stage.offer_polished(boxes)

    def mend(self, found: CostedLayout, moves: Neighbourhood, budget: BudgetShare) -> None:
        """A tree seldom makes rigid rooms touch or fit exactly, but moving its walls can."""
        run, key = self._run, _key_of(found)
        if moves is self._stage.anywhere and run.layout is None:
            self._walk_floors(self._stage.length(found.orders), budget)
        if key in self._polished:
            return
        self._polished[key] = found.cost
        if can_afford_a_step(budget):
            self._try_floors(assignment_of(run.tables, found.orders))
        if not (boxes := self._polish(layout_of(run.instance, found.orders))):
            return
        if self._stage.offer_polished(boxes) < math.inf:
            near = run.cost * (1 + _HOPE) / self._best_ratio
            if better := self._polish(layout_of(run.instance, boxes), near):
                run.offer_if_valid(better)

    def orders(
        self, starts: list[Orders], moves: Neighbourhood, warm: Schedule, budget: BudgetShare
    ) -> None:
        self._search(iter(starts), moves, [warm], budget)

    def finish_orders(self, starts: list[Orders], warm: Schedule, budget: BudgetShare) -> None:
        if not self._has_small_floors:
            lacking, part = max(_LEAST_ANNEALS - self._anneals, 0), budget.part(_MOST_FOR_ORDERS)
            self._search(iter(starts), self._stage.among_ties, [warm], part, lacking)

    def jointly(self, starts: list[Orders], warm: Schedule, budget: BudgetShare) -> None:
        hot, self._restart_costs = self._stage.calibrate(self._stage.anywhere, budget), []
        self._search(iter(starts), self._stage.anywhere, [warm, hot], budget)

    def finish(self) -> None:
        """Close slivers, for no more of the cost than luck decides.

        If two anneals from nothing reached the best cost, it may be the optimum, and so it stays.
        """
        run, second = self._run, sorted([*self._restart_costs, math.inf, math.inf])[1]
        most = min(max(second, run.cost), run.cost * (1 + _MOST_FOR_TIDYING))
        if run.layout:
            layout = self._site.placed(boxes_of(run.instance, run.layout))
            if tidied := self._polisher.tidy(layout, most * (1 + AGREEMENT) - run.cost):
                run.offer_if_valid(self._site.boxes(tidied), replace=True)

    def finished(self, layout: FamilyLayout) -> FamilyLayout:
        boxes = self._polish(layout)
        return layout_of(self._run.instance, boxes) if boxes else layout

    def _polish(self, layout: Any, hope: float = 0.0) -> Boxes | None:
        placed = self._site.placed(boxes_of(self._run.instance, layout))
        polished = self._polisher.polish(placed, hope)
        return polished and self._site.boxes(polished)

    def _search(
        self,
        starts: Iterator[Orders],
        neighbourhood: Neighbourhood,
        schedules: Sequence[Schedule],
        budget: BudgetShare,
        most_rounds: int | None = None,
    ) -> None:
        stage, random = self._stage, self._run.random
        schedules = [
            Schedule(hot, max(cold, hot / _COOLING), cycles) for hot, cold, cycles in schedules
        ]
        next_schedule, warm = cycle(schedules), schedules[0]
        self._consider(stage.best, hope=0.0)  # it is only a quench
        for number in islice(stage.rounds(budget), most_rounds):
            moves = stage.length(stage.best.orders) * (1 + _GROWTH * number)
            if is_reheat := bool(number % _ROUNDS_PER_RESTART and self._good):
                start = self._good[min(random.geometric(0.4), len(self._good)) - 1].orders
                schedule = warm.reheated(random.uniform(*_REHEAT_RANGE))
                moves *= _REHEAT_LENGTH
            else:
                floors = next(starts, None) or stage.pick_elite()
                start = stage.space.shuffled(floors)
                schedule = next(next_schedule)
            if (part := self._before_polishing(budget)).spent():
                return
            evaluations, cost_before = self._run.work["evaluations"], self._run.cost
            found = stage.anneal(start, neighbourhood, schedule, part, math.ceil(moves))
            stage.remember(found)
            self._anneals += 1
            if found.cost >= self._run.tables.cost_limit:
                self.mend(found, neighbourhood, budget)
            cost = self._consider(found, start)
            self._restart_costs += [] if is_reheat else [cost]
            self._consider(stage.best)
            moves_made = self._run.work["evaluations"] - evaluations
            self._reoptimise(moves_made, self._run.cost < cost_before, neighbourhood, budget)

    def _reoptimise(
        self, moves: int, has_gained: bool, neighbourhood: Neighbourhood, budget: BudgetShare
    ) -> None:
        """Its share of the work rises when it gains, and falls when only the anneal did."""
        share, part = self._reoptimising_share, self._before_polishing(budget)
        between_floors, before = neighbourhood is self._stage.anywhere, self._run.cost
        if between_floors:
            self._walk_floors(share * moves, part)
        self._reoptimiser.improve(share * moves, part, between_floors=between_floors)
        if self._run.cost < before * (1 - PROOF_TOLERANCE):
            self._stage.has_offered = True
            self._reoptimising_share = min(2 * share, _LARGEST_SHARE)
            self._restart_costs += [self._run.cost] * 2  # it may be the optimum; see `finish`
        elif has_gained:
            self._reoptimising_share = max(share / 2, _LEAST_SHARE)

    def _walk_floors(self, moves: float, budget: BudgetShare) -> None:
        """Small floors are placed exactly, so many assignments can be tried."""
        run, last = self._run, self._run.work["evaluations"] + moves
        tables = run.tables
        if not self._floors and self._has_small_floors and floors_matter(tables):
            first = assignment_of(tables, self._stage.best.orders)
            self._floors = FloorStage(run, first, self._stage.options, BudgetShare(run)), first
        while self._floors and run.work["evaluations"] < last and can_afford_a_step(budget):
            walker, start = self._floors
            heat = run.random.uniform(*_WALK_RANGE)
            if (floor_of := walker.walk(start, heat, _WALK_LENGTH)) is not None:
                self._floors = walker, floor_of
                self._try_floors(floor_of)

    def _try_floors(self, floor_of: Ints) -> None:
        before = self._run.cost
        self._reoptimiser.try_floors(floor_of)
        self._stage.has_offered |= self._run.cost < before

    def _before_polishing(self, budget: BudgetShare) -> BudgetShare:
        """The part of a budget of time that leaves enough to polish and to tidy."""
        if self._run.budget.iterations:
            return budget
        limit = self._run.budget.time_limit or 0
        reserve = min(max(3 * self._polishing_seconds, 0.02 * limit), 0.15 * limit)
        return BudgetShare(self._run, min(budget.left(), self._run.remaining() - reserve))

    def _consider(self, found: CostedLayout, parent: Orders = (), hope: float = math.inf) -> float:
        """Polish a tree if it has a chance, and return its cost."""
        run, key, near = self._run, _key_of(found), self._run.cost * (1 + _HOPE)
        is_hopeless = found.cost >= run.tables.cost_limit or found.cost * self._best_ratio > near
        if is_hopeless or key in self._polished:
            return self._polished.get(key, found.cost)
        began, layout = run.elapsed(), layout_of(run.instance, found.orders)
        boxes = self._polish(layout, min(hope, near))
        if boxes and (cost := run.offer_if_valid(boxes)) < found.cost:
            self._best_ratio = min(self._best_ratio, cost / found.cost or 1.0)
            found = found._replace(cost=cost)
        self._polished[key] = found.cost
        self._polishing_seconds = max(run.elapsed() - began, 0.9 * self._polishing_seconds)
        self._keep(found, parent)
        return found.cost

    def _keep(self, found: CostedLayout, parent: Orders) -> None:
        """A reheat competes with its parent, so that the good layouts stay different."""
        relatives = [
            good
            for good in self._good
            if good.orders is parent or math.isclose(good.cost, found.cost, rel_tol=AGREEMENT)
        ]
        kept = [good for good in self._good if good not in relatives]
        kept.append(min([found, *relatives], key=lambda good: good.cost))
        self._good = sorted(kept, key=lambda good: good.cost)[:_MOST_KEPT]
