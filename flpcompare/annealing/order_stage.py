"""Stage 2: restarts of the order kernel, which share the best order found for each floor."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from flpcompare.annealing.arrangement import (
    VERTICAL,
    arrange,
    floor_costs,
    new_arrangement,
    orders_in,
)
from flpcompare.annealing.cooling import (
    MELT,
    QUENCH,
    Allowance,
    Cooler,
    Leg,
    Schedule,
    calibrate,
    sample_size,
)
from flpcompare.annealing.moves import KINDS, KINDS_WITHIN_FLOOR
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.annealing.order_kernel import Rules, anneal_orders, new_tally
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Orders, floors_separate

_MOVES_PER_PAIR = 60  # for each two departments on one floor; more on floors of over ten
_QUENCH_MOVES = 100
_MOST_ELITE = 8
_MOST_FLOORS_KEPT = 20_000
_REPORT_RATIO = 1.5  # within an anneal, the evaluator is called when time has grown this much
_NO_RISES = np.empty(0)


class Found(NamedTuple):
    cost: float
    vertical_cost: float
    orders: Orders


class Excursion(NamedTuple):
    """An anneal that looks for new ground."""

    rules: Rules
    schedule: Schedule
    from_scratch: bool = False


def shuffle_floors(orders: Orders, random: np.random.Generator) -> Orders:
    return [random.permutation(np.array(order, dtype=int)).tolist() for order in orders]


class OrderStage:
    """Anneals layouts, and offers each new best to the run."""

    def __init__(self, run: Run, options: AnnealingOptions, start: Orders) -> None:
        self._run, self._options, self._tables = run, options, run.tables
        self._state = new_arrangement(run.tables)
        self._tally = new_tally(run.tables, self._state)
        self._cooler = Cooler(self._advance)
        self._best_floors: dict[tuple[int, frozenset[int]], tuple[float, Sequence[int]]] = {}
        self._elite: dict[tuple[frozenset[int], ...], Found] = {}
        self._next_report = 0.0
        kinds = KINDS if len(run.tables.capacity) > 1 else KINDS_WITHIN_FLOOR
        self.within_floors = self._rules = Rules(KINDS_WITHIN_FLOOR, 0.0)
        self.among_ties = Rules(kinds, 1e-13 * float(run.tables.pairs.vertical.sum()))
        self.anywhere = Rules(kinds, math.inf)
        self.best = self._cost(start)
        run.offer(start, self.best.cost, replace=True)

    def calibrate(self, rules: Rules, allowance: Allowance) -> Schedule:
        """Sample near a local optimum, which is where an anneal spends its time."""
        quench = _QUENCH_MOVES * self._tables.movable
        self.anneal(self.best.orders, self.within_floors, QUENCH, allowance.part(0.05), quench)
        self._tally.earned[:] = 0
        arrange(self._tables, self._state, self.best.orders)
        rises = np.zeros(sample_size(self._tables.movable))
        leg, random = Leg(QUENCH, 0.0, 0.0, len(rises)), self._run.random
        anneal_orders(self._tables, self._state, self._tally, rules, leg, rises, random)
        return calibrate(rises[rises > self._tally.tolerance], self._options)

    def search(
        self,
        starts: Iterable[Orders],
        excursions: Sequence[Excursion],
        polish: Schedule,
        allowance: Allowance,
    ) -> None:
        """Take turns: an excursion from the next start or a good assignment, and then a polish."""
        fresh, next_excursion = iter(starts), cycle(excursions)
        for turn in allowance.rounds(self._options.restarts):
            if turn % 2:
                self.anneal(self._pick_elite(), self.within_floors, polish, allowance)
                continue
            rules, schedule, from_scratch = next(next_excursion)
            start = self.shuffled(allowance) if from_scratch else next(fresh, None)
            # A small floor may never melt at these temperatures, so its order is drawn afresh.
            start = shuffle_floors(start or self._pick_elite(), self._run.random)
            self.anneal(start, rules, schedule, allowance)

    def anneal(
        self,
        start: Orders,
        rules: Rules,
        schedule: Schedule,
        allowance: Allowance,
        moves: int | None = None,
    ) -> None:
        run, tally = self._run, self._tally
        self._begin(start, rules)
        for _ in self._cooler.anneal(schedule, moves or self._length(start), allowance):
            if (
                run.elapsed() > self._next_report
                and tally.best_cost[0] < run.cost - tally.tolerance
            ):
                run.offer(orders_in(tally.best_order, tally.best_filled))
                self._next_report = run.elapsed() * _REPORT_RATIO
        run.work.update(anneals=1, evaluated_moves=int(tally.evaluated[0]))
        self._keep(self._cost(orders_in(tally.best_order, tally.best_filled)))

    def shuffled(self, allowance: Allowance) -> Orders:
        """A random layout that fits: the end of a random walk."""
        self._begin(self.best.orders, self.anywhere)
        self._cooler.finish(MELT, _QUENCH_MOVES * self._tables.movable, allowance)
        return orders_in(self._state.order, self._state.filled)

    def _begin(self, start: Orders, rules: Rules) -> None:
        state, tally = self._state, self._tally
        self._rules = rules
        arrange(self._tables, state, start)
        tally.best_order[:], tally.best_filled[:] = state.order, state.filled
        tally.best_cost[0], tally.evaluated[0] = state.cost.sum(), 0

    def _advance(self, leg: Leg) -> int:
        return anneal_orders(
            self._tables, self._state, self._tally, self._rules, leg, _NO_RISES, self._run.random
        )

    def _length(self, start: Orders) -> int:
        if self._options.tries:
            return self._options.cycles * self._options.tries
        # With several elevators the floors are one problem, which needs a longer anneal.
        sizes = map(len, start) if floors_separate(self._tables) else [self._tables.movable]
        return int(_MOVES_PER_PAIR * sum(size**2 * max(1, size / 10) for size in sizes))

    def _cost(self, orders: Orders) -> Found:
        arrange(self._tables, self._state, orders)
        return Found(float(self._state.cost.sum()), float(self._state.cost[VERTICAL]), orders)

    def _keep(self, found: Found) -> None:
        if floors_separate(self._tables):
            found = self._cost(self._with_best_floors(found.orders))
        key = tuple(map(frozenset, found.orders))
        if key not in self._elite or found.cost < self._elite[key].cost:
            self._elite[key] = found
        if len(self._elite) > _MOST_ELITE:
            del self._elite[max(self._elite, key=lambda each: self._elite[each].cost)]
        if found.cost < self.best.cost - self._tally.tolerance:
            self.best = found
            self._run.offer(found.orders, found.cost, replace=True)

    def _with_best_floors(self, orders: Orders) -> Orders:
        """With one elevator a floor's cost depends on it alone, so its best order can be reused."""
        if len(self._best_floors) > _MOST_FLOORS_KEPT:
            self._best_floors.clear()
        merged = []
        for floor, cost in enumerate(floor_costs(self._tables, self._state).tolist()):
            key = floor, frozenset(orders[floor])
            if cost < self._best_floors.get(key, (math.inf,))[0] - self._tally.tolerance:
                self._best_floors[key] = cost, orders[floor]
            merged.append(self._best_floors[key][1])
        return merged

    def _pick_elite(self) -> Orders:
        ranked = sorted(self._elite.values(), key=lambda found: found.cost) or [self.best]
        return ranked[min(self._run.random.geometric(0.35), len(ranked)) - 1].orders
