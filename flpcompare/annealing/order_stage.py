"""Stage 2: annealing the order on each floor. Restarts share the best order of each floor."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.annealing import cooling
from flpcompare.annealing.cooling import QUENCH, Annealer, Schedule, Segment
from flpcompare.annealing.options import AnnealingOptions
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.runtime.jit.compiler import expect_short_loops
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.moves import positions, space
from flpcompare.search.moves.positions import HORIZONTAL, VERTICAL, VIOLATION, SearchState
from flpcompare.search.primitives import random_index
from flpcompare.search.run import BudgetShare, Run
from flpcompare.search.tables import Floats, Ints, Orders, Solution, Tables, departments_in, zeroed

_WHEEL_SLOTS = 128
_WHEEL_PERIOD = 1024
_MEMORY = 0.9  # the share of a kind's statistics that is kept after each period
_LEAST_EFFORT = 0.27  # shared by all kinds of move, so that even a useless one gets some work
# The price of a violation adapts, so that about this share of the layouts passed are valid.
_VALID_SHARE = 0.4
_PRICE_RATE = 100  # by how much its logarithm can change in one anneal
_SLOW_PRICE_RATE = 3.5

_QUENCH_MOVES = 100
_MOST_ELITE = 8
_MOST_FLOORS_KEPT = 20_000
_REPORT_RATIO = 1.5  # within an anneal, the evaluator is called when time has grown this much
_FIRST_PRICE = 10  # of a violation, in first temperatures
_NO_SAMPLES = np.empty(0)


class Neighbourhood(NamedTuple):
    """Which moves an anneal may make, and how much their horizontal cost counts."""

    kinds: int  # the kinds with a number below this
    largest_vertical_delta: float
    horizontal_weight: float = 1.0


class CostedLayout(NamedTuple):
    """If the layout is invalid, its cost includes the penalties."""

    cost: float
    vertical_cost: float
    orders: Orders


class _Record(NamedTuple):
    """The best layout of an anneal, and how well each kind of move has done."""

    best: positions.BestLayout
    # The cost of a violation of 1, and the cost above which it rises slowly with no valid layout:
    price: Annotated[Floats, 2]
    evaluated: Annotated[Ints, 1]  # the moves that were costed in full
    drawn: Annotated[Floats, "kind"]
    work: Annotated[Floats, "kind"]
    reward: Annotated[Floats, "kind"]
    wheel: Annotated[Ints, _WHEEL_SLOTS]  # for roulette: each kind, as often as it should be drawn
    adapts: bool  # whether the kernel fills the wheel


class OrderStage:
    """Anneals layouts. Its best so far replaces the run's layout, unless the start is cheaper."""

    def __init__(self, run: Run, options: AnnealingOptions, start: Orders) -> None:
        self._run, self.options, self._tables = run, options, run.tables
        self.space = space.space_of(run)
        self._state = self.space.state
        best, adapts = positions.new_best_layout(run.tables, self._state), not self.space.shares
        self._record = zeroed(_Record, {"kind": self.space.kinds}, best=best, adapts=adapts)
        self._record.drawn[:] = self._record.work[:] = 1.0
        self.tolerance = best.tolerance
        self._annealer = Annealer(self._advance)
        self._best_floors: dict[tuple[int, frozenset[int]], tuple[float, Sequence[int]]] = {}
        self.elite: dict[tuple[frozenset[int], ...], CostedLayout] = {}
        self._next_report, self.has_offered = 0.0, False
        self._quench_moves = _QUENCH_MOVES * run.tables.movable
        self.within_floors = self._neighbourhood = Neighbourhood(self.space.kinds_within_floor, 0.0)
        tie = SUM_ROUNDING * float(run.tables.pairs.vertical.sum())
        self.among_ties = Neighbourhood(self.space.usable_kinds, tie)
        self.anywhere = Neighbourhood(self.space.usable_kinds, math.inf)
        self.best = self._cost(start)
        self._offer_best()

    def improve_given_start(self, budget: BudgetShare) -> None:
        """An anneal would melt the user's layout, so its neighbours are searched first."""
        if given := self._run.start_orders:
            self._quench(given, budget.part(0.6))

    def _quench(self, start: Orders, budget: BudgetShare) -> None:
        self.remember(self.anneal(start, self.within_floors, QUENCH, budget, self._quench_moves))

    def calibrate(self, neighbourhood: Neighbourhood, budget: BudgetShare) -> Schedule:
        """Sample near a local optimum, which is where an anneal spends its time."""
        self._quench(self.best.orders, budget.part(0.05))
        self._record.reward[:] = 0
        self.space.load(self.best.orders)
        _fix_wheel(self._record, self.space.sampling_shares[: neighbourhood.kinds])
        deltas = cooling.new_sample(self._tables.movable, budget)
        self._neighbourhood = neighbourhood
        self._advance(Segment(QUENCH, 0.0, 0.0, len(deltas)), deltas)
        keeps_rules = deltas < self._tables.cost_limit / 2
        schedule = cooling.calibrate(deltas[(deltas > self.tolerance) & keeps_rules], self.options)
        return schedule._replace(hot=schedule.hot * self.space.temperature_factor)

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
    ) -> CostedLayout:
        """The best layout that one anneal passes. To keep it for later ones, call `remember`."""
        run, record = self._run, self._record
        self._begin(start, neighbourhood)
        record.price[0] = _FIRST_PRICE * schedule.hot or self._tables.cost_limit
        record.price[1] = record.price[0] * self.space.price_range
        self._annealer.anneal(schedule, moves or self.length(start), budget, self._report)
        run.work.update(anneals=1, evaluated_moves=int(record.evaluated[0]))
        return self._cost(positions.orders_in(record.best.order, record.best.filled))

    def _report(self) -> None:
        run, best = self._run, self._record.best
        to_beat = min(run.cost - self.tolerance, self._tables.cost_limit)
        if run.elapsed() > self._next_report and best.cost[0] < to_beat:
            run.offer(positions.orders_in(best.order, best.filled))
            self._next_report = run.elapsed() * _REPORT_RATIO

    def shuffled(self, budget: BudgetShare) -> Orders:
        """A random layout that fits: the end of a random walk."""
        return self.shaken(self.best.orders, math.inf, self._quench_moves, budget).orders

    def shaken(
        self, start: Orders, temperature: float, moves: int, budget: BudgetShare
    ) -> CostedLayout:
        """The layout after some moves at one temperature, even if it is worse than the start."""
        self._begin(start, self.anywhere)
        # Set anew, or it would grow from walk to walk, until it overflows.
        self._record.price[0] = _FIRST_PRICE * temperature if temperature < math.inf else 0.0
        self._annealer.anneal(Schedule(temperature, temperature, 1), moves, budget)
        self._record.reward[:] = 0  # a walk does not show which moves are useful
        return self._cost(positions.orders_in(self._state.order, self._state.filled))

    def _begin(self, start: Orders, neighbourhood: Neighbourhood) -> None:
        state, record = self._state, self._record
        self._neighbourhood, record.price[1] = neighbourhood, math.inf
        self.space.load(start)
        _fix_wheel(record, self.space.shares[: neighbourhood.kinds])
        record.best.order[:], record.best.filled[:] = state.order, state.filled
        left_out = (1 - neighbourhood.horizontal_weight) * state.cost[HORIZONTAL]
        record.best.cost[0] = space.penalised_cost(self._tables, state) - left_out
        record.evaluated[0] = 0

    def _advance(self, segment: Segment, deltas: Floats = _NO_SAMPLES) -> int:
        tables, state, record, random = self._tables, self._state, self._record, self._run.random
        return _anneal_orders(tables, state, record, self._neighbourhood, segment, deltas, random)

    def length(self, start: Orders) -> int:
        """The moves of a whole anneal."""
        if self.options.tries:
            return self.options.cycles * self.options.tries
        return self.space.search_length([len(departments_in(order)) for order in start])

    def _cost(self, orders: Orders) -> CostedLayout:
        self.space.load(orders)
        cost = space.penalised_cost(self._tables, self._state)
        return CostedLayout(cost, float(self._state.cost[VERTICAL]), orders)

    def remember(self, found: CostedLayout) -> None:
        self.space.load(found.orders)
        merged = self._cost(self._with_best_floors(found.orders))
        found = merged if merged.cost <= found.cost else found
        key = tuple(frozenset(departments_in(order)) for order in found.orders)
        if key not in self.elite or found.cost < self.elite[key].cost:
            self.elite[key] = found
        if len(self.elite) > _MOST_ELITE:
            del self.elite[max(self.elite, key=lambda floors: self.elite[floors].cost)]
        if found.cost < self.best.cost - self.tolerance:
            self.best = found
            self._offer_best()

    def offer_polished(self, solution: Solution) -> float:
        """Offer a layout from outside the anneals, which no worse one will then replace."""
        cost = self._run.offer_if_valid(solution)
        self.has_offered |= cost < math.inf
        return cost

    def _offer_best(self) -> None:
        if self.is_valid:
            self._run.offer(self.best.orders, self.best.cost, replace=not self.has_offered)
            self.has_offered = True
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
        near = [found for found in self.elite.values() if found.cost <= self.best.cost + most_loss]
        ranked = sorted(near, key=lambda found: found.cost) or [self.best]
        return ranked[min(self._run.random.geometric(0.35), len(ranked)) - 1].orders


def _fix_wheel(record: _Record, shares: Sequence[float]) -> None:
    """Draw the first kinds of move in these shares."""
    if shares:
        places = (np.arange(_WHEEL_SLOTS) + 0.5) / _WHEEL_SLOTS * sum(shares)
        record.wheel[:] = np.searchsorted(np.cumsum(shares), places)


@kernel
def _anneal_orders(
    tables: Tables,
    state: SearchState,
    record: _Record,
    neighbourhood: Neighbourhood,
    segment: Segment,
    deltas: Floats,
    random: Generator,
) -> int:
    """Make a segment's moves, or as many as one call may, and return how many.

    If `deltas` is not empty, it is filled with the moves' changes in cost, and none is kept.
    """
    expect_short_loops()
    work_per_department = positions.effort_per_department(tables)
    moves = work = change = 0
    temperature, price = 0.0, record.price[0]
    left_out = 1 - neighbourhood.horizontal_weight
    raised = math.exp(_PRICE_RATE * segment.step * _VALID_SHARE)
    raised_slowly = math.exp(_SLOW_PRICE_RATE * segment.step)
    lowered = math.exp(-_PRICE_RATE * segment.step * (1 - _VALID_SHARE))
    while moves < segment.moves and work < positions.WORK_PER_CALL:
        if moves >= change:
            temperature, change = cooling.temperature_at(segment, moves)
            price = max(price, min(temperature, tables.cost_limit))
        if record.adapts and moves % _WHEEL_PERIOD == 0:
            _fill_wheel(record, neighbourhood.kinds)
        kind = record.wheel[random_index(_WHEEL_SLOTS, random)]
        move = space.draw_move(tables, state, kind, random)
        delta = space.try_move(tables, state, move, neighbourhood.largest_vertical_delta)
        if delta.is_made:
            change_in_cost = neighbourhood.horizontal_weight * delta.horizontal + delta.vertical
            priced = change_in_cost + price * delta.violation
            record.evaluated[0] += 1
            if len(deltas):
                deltas[moves] = change_in_cost
            if not len(deltas) and cooling.accepts(priced, temperature, random):
                cost = space.commit(tables, state, move, delta)
                record.reward[kind] += abs(priced)
                positions.keep_if_best(state, record.best, cost - left_out * state.cost[HORIZONTAL])
            else:
                space.undo(tables, state, delta.moved)
        if not state.cost[VIOLATION]:
            price *= lowered
        elif price < record.price[1] or record.best.cost[0] < tables.cost_limit:
            price *= raised
        else:  # a quick rise would freeze the layout before it is valid
            price *= raised_slowly
        effort = positions.WORK_PER_DRAW + delta.moved * work_per_department
        record.drawn[kind] += 1
        record.work[kind] += effort
        work += effort
        moves += 1
    record.price[0] = price
    return moves


@inner
def _fill_wheel(record: _Record, kinds: int) -> None:
    """Give more work to the kinds of move that recently changed the cost most per unit of work.

    So a grid of equal cells gets swaps, and a single row gets insertions, with no tuning.
    """
    total_rate = total_weight = 0.0
    for kind in range(kinds):
        total_rate += record.reward[kind] / record.work[kind]
    for kind in range(kinds):
        total_weight += _weight(record, kind, total_rate)
    slot, filled = 0, 0.0
    for kind in range(kinds):
        filled += _weight(record, kind, total_rate) / total_weight * (_WHEEL_SLOTS - kinds) + 1
        while slot < min(filled - 0.5, _WHEEL_SLOTS):
            record.wheel[slot] = kind
            slot += 1
        record.drawn[kind] = _MEMORY * record.drawn[kind] + 1e-9
        record.work[kind] = _MEMORY * record.work[kind] + 1e-9 * positions.WORK_PER_DRAW
        record.reward[kind] *= _MEMORY


@inner
def _weight(record: _Record, kind: int, total_rate: float) -> float:
    share = record.reward[kind] / record.work[kind] / total_rate if total_rate > 0 else 0.0
    effort = _LEAST_EFFORT / len(record.work) + share
    return float(effort * record.drawn[kind] / record.work[kind])
