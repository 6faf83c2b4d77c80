"""Stage 2: restarts of the order kernel, which share the best order found for each floor."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from flpcompare.annealing.cooling import (
    QUENCH,
    Annealer,
    Schedule,
    Segment,
    calibrate,
    new_sample,
)
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_kernel import (
    Neighbourhood,
    anneal_orders,
    fix_wheel,
    new_order_record,
)
from flpcompare.moves.positions import HORIZONTAL, VERTICAL, orders_in
from flpcompare.moves.space import kinds_of_move, penalised_cost, space_of
from flpcompare.solving.budget_share import BudgetShare
from flpcompare.solving.orders import departments_in
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders, Solution

_QUENCH_MOVES = 100
_MOST_ELITE = 8
_MOST_FLOORS_KEPT = 20_000
_REPORT_RATIO = 1.5  # within an anneal, the evaluator is called when time has grown this much
_FIRST_PRICE = 10  # of a violation, in first temperatures
_NO_SAMPLES = np.empty(0)


class CostedLayout(NamedTuple):
    """The cost has the penalties of an invalid layout."""

    cost: float
    vertical_cost: float
    orders: Orders


class Restart(NamedTuple):
    """An anneal from a new start, which diversifies the search."""

    neighbourhood: Neighbourhood
    schedule: Schedule
    from_scratch: bool = False


class OrderStage:
    """Anneals layouts. Its best so far replaces the run's layout, unless the start is cheaper."""

    def __init__(self, run: Run, options: AnnealingOptions, start: Orders) -> None:
        self._run, self.options, self._tables = run, options, run.tables
        self.space = space = space_of(run)
        self._state = space.state
        self._record = new_order_record(run.tables, space)
        self.tolerance = self._record.best.tolerance
        self._annealer = Annealer(self._advance)
        self._best_floors: dict[tuple[int, frozenset[int]], tuple[float, Sequence[int]]] = {}
        self.elite: dict[tuple[frozenset[int], ...], CostedLayout] = {}
        self._next_report, self._has_offered = 0.0, False
        kinds = kinds_of_move(run.tables, space)
        self.within_floors = self._neighbourhood = Neighbourhood(space.kinds_within_floor, 0.0)
        self.among_ties = Neighbourhood(kinds, 1e-13 * float(run.tables.pairs.vertical.sum()))
        self.anywhere = Neighbourhood(kinds, math.inf)
        self.best = self._cost(start)
        self._offer_best()

    def improve_given_start(self, budget: BudgetShare) -> None:
        """An anneal would melt the user's layout, so its own neighbours are searched first."""
        if given := self._run.start_orders:
            moves = _QUENCH_MOVES * self._tables.movable
            self.anneal(given, self.within_floors, QUENCH, budget.part(0.6), moves)

    def calibrate(self, neighbourhood: Neighbourhood, budget: BudgetShare) -> Schedule:
        """Sample near a local optimum, which is where an anneal spends its time."""
        quench = _QUENCH_MOVES * self._tables.movable
        self.anneal(self.best.orders, self.within_floors, QUENCH, budget.part(0.05), quench)
        self._record.reward[:] = 0
        self.space.load(self.best.orders)
        fix_wheel(self._record, self.space.sampling_shares[: neighbourhood.kinds])
        deltas = new_sample(self._tables.movable, budget)
        segment, random = Segment(QUENCH, 0.0, 0.0, len(deltas)), self._run.random
        anneal_orders(
            self._tables, self._state, self._record, neighbourhood, segment, deltas, random
        )
        keeps_rules = deltas < self._tables.cost_limit / 2
        schedule = calibrate(deltas[(deltas > self.tolerance) & keeps_rules], self.options)
        return schedule._replace(hot=schedule.hot * self.space.temperature_factor)

    def search(
        self,
        starts: Iterable[Orders],
        restarts: Sequence[Restart],
        intensify: Schedule,
        budget: BudgetShare,
    ) -> None:
        """Alternate between a restart, and an anneal within the floors of an elite layout."""
        fresh, next_restart = iter(starts), cycle(restarts)
        for turn in self.rounds(budget):
            if turn % 2:
                self.anneal(self.pick_elite(), self.within_floors, intensify, budget)
                continue
            neighbourhood, schedule, from_scratch = next(next_restart)
            start = self.shuffled(budget) if from_scratch else next(fresh, None)
            # A small floor may stay frozen at these temperatures, so it gets a random order.
            start = self.space.shuffled(start or self.pick_elite())
            self.anneal(start, neighbourhood, schedule, budget)

    def rounds(self, budget: BudgetShare) -> Iterator[int]:
        """Count a stage's anneals."""
        return budget.rounds(self.options.restarts)

    def anneal(
        self,
        start: Orders,
        neighbourhood: Neighbourhood,
        schedule: Schedule,
        budget: BudgetShare,
        moves: int | None = None,
    ) -> None:
        self.remember(self.best_of_anneal(start, neighbourhood, schedule, budget, moves))

    def best_of_anneal(
        self,
        start: Orders,
        neighbourhood: Neighbourhood,
        schedule: Schedule,
        budget: BudgetShare,
        moves: int | None = None,
    ) -> CostedLayout:
        run, record = self._run, self._record
        self._begin(start, neighbourhood)
        record.price[0] = _FIRST_PRICE * schedule.hot or self._tables.cost_limit
        for _ in self._annealer.anneal(schedule, moves or self.length(start), budget):
            if run.elapsed() > self._next_report and record.best.cost[0] < min(
                run.cost - record.best.tolerance, self._tables.cost_limit
            ):
                run.offer(orders_in(record.best.order, record.best.filled))
                self._next_report = run.elapsed() * _REPORT_RATIO
        run.work.update(anneals=1, evaluated_moves=int(record.evaluated[0]))
        return self._cost(orders_in(record.best.order, record.best.filled))

    def shuffled(self, budget: BudgetShare) -> Orders:
        """A random layout that fits: the end of a random walk."""
        return self._walked(
            self.best.orders, math.inf, _QUENCH_MOVES * self._tables.movable, budget
        )

    def shaken(
        self, start: Orders, temperature: float, moves: int, budget: BudgetShare
    ) -> CostedLayout:
        """Where some moves at one temperature end, however good the start was."""
        return self._cost(self._walked(start, temperature, moves, budget))

    def _walked(self, start: Orders, temperature: float, moves: int, budget: BudgetShare) -> Orders:
        self._begin(start, self.anywhere)
        # Set anew, or it would grow from walk to walk, until it overflows.
        self._record.price[0] = _FIRST_PRICE * temperature if temperature < math.inf else 0.0
        self._annealer.finish(Schedule(temperature, temperature, 1), moves, budget)
        self._record.reward[:] = 0  # a walk does not show which moves are useful
        return orders_in(self._state.order, self._state.filled)

    def _begin(self, start: Orders, neighbourhood: Neighbourhood) -> None:
        state, record = self._state, self._record
        self._neighbourhood = neighbourhood
        self.space.load(start)
        fix_wheel(record, self.space.shares[: neighbourhood.kinds])
        record.best.order[:], record.best.filled[:] = state.order, state.filled
        left_out = (1 - neighbourhood.horizontal_weight) * state.cost[HORIZONTAL]
        record.best.cost[0], record.evaluated[0] = penalised_cost(self._tables, state) - left_out, 0

    def _advance(self, segment: Segment) -> int:
        return anneal_orders(
            self._tables,
            self._state,
            self._record,
            self._neighbourhood,
            segment,
            _NO_SAMPLES,
            self._run.random,
        )

    def length(self, start: Orders) -> int:
        """The moves of a whole anneal."""
        if self.options.tries:
            return self.options.cycles * self.options.tries
        return self.space.search_length([len(departments_in(order)) for order in start])

    def _cost(self, orders: Orders) -> CostedLayout:
        self.space.load(orders)
        return CostedLayout(
            penalised_cost(self._tables, self._state), float(self._state.cost[VERTICAL]), orders
        )

    def remember(self, found: CostedLayout) -> None:
        self.space.load(found.orders)
        found = min(
            self._cost(self._with_best_floors(found.orders)), found, key=lambda each: each.cost
        )
        key = tuple(frozenset(departments_in(order)) for order in found.orders)
        if key not in self.elite or found.cost < self.elite[key].cost:
            self.elite[key] = found
        if len(self.elite) > _MOST_ELITE:
            del self.elite[max(self.elite, key=lambda each: self.elite[each].cost)]
        if found.cost < self.best.cost - self.tolerance:
            self.best = found
            self._offer_best()

    def offer_polished(self, solution: Solution) -> float:
        """Offer a layout from outside the anneals, which no worse one will then replace."""
        cost = self._run.offer_if_valid(solution)
        self._has_offered |= cost < math.inf
        return cost

    def _offer_best(self) -> None:
        if self.is_valid:
            self._run.offer(self.best.orders, self.best.cost, replace=not self._has_offered)
            self._has_offered = True
        elif self._run.layout is None:
            self._run.note_miss(self.best.orders)

    @property
    def is_valid(self) -> bool:
        return self.best.cost < self._tables.cost_limit

    def _with_best_floors(self, orders: Orders) -> Orders:
        """With one elevator a floor's cost depends on it alone, so its best order can be reused.

        With several that is nearly so, and the result is only worth a try.
        """
        if len(self._best_floors) > _MOST_FLOORS_KEPT:
            self._best_floors.clear()
        merged = []
        for floor, cost in enumerate(self.space.floor_costs().tolist()):
            key = floor, frozenset(departments_in(orders[floor]))
            if cost < self._best_floors.get(key, (math.inf,))[0] - self.tolerance:
                self._best_floors[key] = cost, orders[floor]
            merged.append(self._best_floors[key][1])
        return merged

    def pick_elite(self, most_loss: float = math.inf) -> Orders:
        """One of the best layouts with different floors, at most this much worse than the best."""
        near = [each for each in self.elite.values() if each.cost <= self.best.cost + most_loss]
        ranked = sorted(near, key=lambda found: found.cost) or [self.best]
        return ranked[min(self._run.random.geometric(0.35), len(ranked)) - 1].orders
