"""How the anneals of a re-layout follow each other, and what each one aims at."""

import math
from collections.abc import Sequence

import numpy as np

from flpcompare.planning.relayout import ruin_and_recreate as steps
from flpcompare.planning.relayout.frontier import Frontier
from flpcompare.planning.relayout.plant import LayoutArrays, Plant
from flpcompare.runtime.clock import Deadline
from flpcompare.search.free.placing import NOWHERE
from flpcompare.search.free.polish import Polisher

# Temperatures and the prices of a move are shares of a department's mean cost.
_START_TEMPERATURE = 0.35
_LEAST_RESTART_TEMPERATURE = 0.1  # when an anneal starts from a good layout
_END_TEMPERATURE = 0.01
_START_PRICE = 0.3
_END_PRICE = 1.5
_GOLDEN_SECTION = 0.618034
# Until some layout has a place for every new department, most anneals allow no extra move:
_STRICT_CHANCE = 0.7
_STRICT_PRICE = 100
_CYCLES = 25
_CYCLE_SHARE = 0.02  # of the time that is left, so that an anneal of a large plant ends too
_STEPS_PER_DEPARTMENT = 60  # in the first anneal
_STEP_GROWTH = 0.08  # with each round through the numbers of moves
_NEAR_PARENT_CHANCE = 0.25  # if lower, anneals more often start from a layout with more moves
_FRESH_START_CHANCE = 0.25  # of starting from today's layout
_THRIFTY_CHANCE = 0.2
_LEAST_THRIFT = 0.02  # the least price of a move of mean cost, in a thrifty anneal
_MENDING_PRICE = 2.0  # as a share of the whole cost
_MENDING_CHANCE = 0.7  # the other anneals serve the options that cannot mend everything
_COVERING_CHANCE = 0.5  # that an anneal lets rooms cover large obstacles, and then that of each
_POLISH_GAIN = 0.01  # the share of its cost that a polish may take off a layout


class Annealer:
    """It offers its layouts to the frontier, and starts from those that the frontier has."""

    def __init__(self, frontier: Frontier, seed: int, *, wraps: bool) -> None:
        plant = frontier.plant
        self._frontier, self._plant, self._wraps = frontier, plant, wraps
        self._random, self._anneals = np.random.default_rng(seed), 0
        self._state = steps.new_state(plant, frontier.terms.most)

    def anneal(self, counts: Sequence[int], deadline: Deadline) -> None:
        """Make one anneal, for the next of these numbers of moves."""
        plant, state, random = self._with_some_obstacles_covered(), self._state, self._random
        rounds, self._anneals = self._anneals // len(counts), self._anneals + 1
        # These steps spread the first few anneals over the whole range.
        moves = counts[int(self._anneals * _GOLDEN_SECTION % 1 * len(counts))]
        parent = self._frontier.best(moves - 2 + int(random.geometric(_NEAR_PARENT_CHANCE)))
        if parent is None or random.random() < _FRESH_START_CHANCE:
            start, hottest = plant.today, _START_TEMPERATURE
        else:
            start, least = parent.arrays, _LEAST_RESTART_TEMPERATURE
            hottest = least * (_START_TEMPERATURE / least) ** random.random()
        known, departments = self._frontier.best(moves), plant.tables.movable
        scale = (known.cost if known else plant.tables.cost_limit / 20) / departments
        prices = np.geomspace(_START_PRICE, _END_PRICE, _CYCLES) * scale * random.uniform(0.5, 1.5)
        if known is None and random.random() < _STRICT_CHANCE:
            prices *= _STRICT_PRICE
        temperatures = np.geomspace(hottest, _END_TEMPERATURE, _CYCLES) * scale
        growth = 1 + _STEP_GROWTH * rounds * len(counts) ** 0.5
        per_cycle = _STEPS_PER_DEPARTMENT * departments * growth / _CYCLES
        rate, budget = self._rate(scale), self._frontier.terms.budget
        mending_price = _MENDING_PRICE * scale * departments * (random.random() < _MENDING_CHANCE)
        steps.load(plant, state, start)
        state.best_cost[:] = np.inf
        for price, temperature in zip(prices, temperatures, strict=True):
            aim = steps.Aim(moves, price, rate, budget, mending_price, temperature)
            cycle = deadline.part(_CYCLE_SHARE)
            for _ in range(math.ceil(per_cycle / steps.STEPS_PER_CALL)):
                if not cycle.must_stop():
                    steps.make_steps(plant, state, aim, random)
        for count in np.flatnonzero(np.isfinite(state.best_cost)).tolist():
            if not (deadline.must_stop() and self._frontier.best(count)):
                self._offer(count, deadline)

    def _with_some_obstacles_covered(self) -> Plant:
        plant, is_solid = self._plant, self._plant.is_solid.copy()
        if self._wraps and self._random.random() < _COVERING_CHANCE:
            is_obstacle = np.r_[np.ones(len(plant.free.kept_clear), bool), plant.tables.size == 0]
            is_solid &= ~is_obstacle | (self._random.random(len(is_solid)) > _COVERING_CHANCE)
        return plant._replace(is_solid=is_solid)

    def _rate(self, scale: float) -> float:
        """Some anneals aim at the rest of the frontier, where moving costs count for more."""
        plant, horizon = self._plant, self._frontier.terms.horizon
        costs = np.where(plant.today.is_moved, 0.0, plant.move_cost)
        mean = costs[: plant.tables.movable].mean()
        if 0 < mean < math.inf and self._random.random() < _THRIFTY_CHANCE:
            return float(scale / mean * _LEAST_THRIFT ** self._random.random())
        return 1 / horizon if horizon else 0.0

    def _offer(self, count: int, deadline: Deadline) -> None:
        plant, frontier, floors = self._plant, self._frontier, self._state.best_floor[count]
        moved = np.flatnonzero(floors != NOWHERE).tolist()
        layout = plant.with_moves(moved, floors[moved], self._state.best_edges[count, moved])
        bill, cost = frontier.bill_of(layout.is_moved), plant.site.cost(layout.placed)
        if cost * (1 - _POLISH_GAIN) < frontier.cutoff(bill, wide=False) and (
            polished := Polisher(plant.site, deadline).polish(layout.placed, math.inf, moved)
        ):
            frontier.offer(LayoutArrays(*polished, layout.is_moved))
        handling = frontier.handling_plant.site.cost(layout.placed)
        if cost < frontier.cutoff(bill, wide=False) or handling < frontier.cutoff(bill, wide=True):
            frontier.offer(layout)
