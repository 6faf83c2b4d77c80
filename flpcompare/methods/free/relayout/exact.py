"""The exact search: every set of a few departments, in every choice of spots."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from flpcompare.methods.free.relayout.frontier import LEAST_SAVING, Frontier
from flpcompare.methods.free.relayout.holes import EASED, list_holes, new_holes
from flpcompare.methods.free.relayout.placing import Placing
from flpcompare.methods.free.relayout.plant import NOWHERE, new_ones
from flpcompare.methods.free.relayout.spots import (
    Spots,
    costs_between,
    pair_costs,
    spots_among,
    weights_of,
)
from flpcompare.solving.tables import Floats

_KEPT = 5_000  # lists of holes, and of spots


class ExactSearch:
    """`least_unsettled` is a bound on the branches that it could neither solve nor rule out."""

    def __init__(self, frontier: Frontier, must_stop: Callable[[], bool]) -> None:
        self._frontier, self._plant, self.must_stop = frontier, frontier.plant, must_stop
        plant = self._plant
        self._weights, self._buffer = weights_of(plant), new_holes(plant)[0]
        self._new = tuple(new_ones(plant).tolist())
        self._holes = lru_cache(_KEPT)(self._find_holes)
        self._spots = lru_cache(_KEPT)(self._find_spots)
        ends, costs = pair_costs(plant, plant.today)
        self._today = np.zeros_like(self._weights.horizontal)  # the cost of each pair
        np.add.at(
            self._today, tuple(ends), np.where(plant.today.is_moved[ends].any(axis=0), 0, costs)
        )
        self._today += self._today.T
        self._own_cost = self._today.sum(axis=1)
        self._moves, self.least_unsettled = 0, math.inf
        old = (each for each in range(plant.tables.movable) if each not in self._new)
        self.candidates = sorted(old, key=lambda each: -self._own_cost[each])

    def sets(self, moves: int) -> Iterator[None]:
        """Solve each set of exactly this many departments, and yield after each."""
        self._moves = moves
        for chosen in combinations(self.candidates, moves):
            if moving := [*chosen, *self._new]:
                self._solve(moving)
            yield

    def _cutoff(self) -> float:
        """A stop ends every branch. The caller then knows that the set was not finished."""
        return -math.inf if self.must_stop() else self._frontier.cutoff(self._moves)

    def _solve(self, moving: list[int]) -> None:
        among = self._today[np.ix_(moving, moving)].sum()
        bound = (self._own_cost.sum() + among) / 2 - self._own_cost[moving].sum()
        if bound >= (cutoff := self._cutoff()):
            return
        floors, floor_of = range(len(self._plant.free.sides)), self._plant.today.floor_of
        left = [frozenset(each for each in moving if floor_of[each] == floor) for floor in floors]
        parts = [self._spots(each, *own) for each in moving for own in enumerate(left)]
        spots = Spots(*map(np.concatenate, zip(*parts, strict=True)))
        spots.costs[:, moving] = 0.0
        costs = spots.costs.sum(axis=1)
        is_own = spots.department == np.array(moving)[:, None]
        least = np.where(is_own, costs, np.inf).min(axis=1, initial=np.inf)
        if bound + least.sum() >= cutoff:
            return
        is_kept = costs - least @ is_own + bound + least.sum() < cutoff
        spots, is_own = Spots(*(each[is_kept] for each in spots)), is_own[:, is_kept]
        between = costs_between(self._plant, self._weights, spots)
        rows = sorted(map(np.flatnonzero, is_own), key=len)
        for chosen in self._choices(rows, costs[is_kept], between, bound, []):
            if self._have_room(spots, chosen):
                self._place(spots, chosen)

    def _choices(
        self,
        rows: list[np.ndarray],
        costs: Floats,
        between: Floats,
        bound: float,
        chosen: list[int],
    ) -> Iterator[list[int]]:
        """A spot for each department. `costs` has each spot's cost with those that are chosen."""
        if not rows:
            yield chosen
            return
        rest = bound + sum(costs[each].min() for each in rows[1:])
        for spot in rows[0][np.argsort(costs[rows[0]])].tolist():
            if rest + costs[spot] >= self._cutoff():
                return
            later = costs + between[spot]
            yield from self._choices(rows[1:], later, between, bound + costs[spot], [*chosen, spot])

    def _have_room(self, spots: Spots, chosen: Sequence[int]) -> bool:
        """Whether each hole has the area for all the departments that must lie within it."""
        holes, floor = spots.hole[chosen], spots.floor[chosen]
        signed = holes * [-1, -1, 1, 1]
        is_within = (signed <= signed[:, None]).all(axis=2) & (floor == floor[:, None])
        needed = is_within @ self._plant.free.area[spots.department[chosen]] * EASED**3
        return bool((needed <= (holes[:, 2:] - holes[:, :2]).prod(axis=1)).all())

    def _place(self, spots: Spots, chosen: Sequence[int]) -> None:
        holes = {int(spots.department[e]): (int(spots.floor[e]), spots.hole[e]) for e in chosen}
        placing = Placing(self._plant, self._plant.today, holes)
        for cost, placement in placing.layouts(self._cutoff):
            # With capacities, the true cost can be above that by the nearest elevators.
            if self._frontier.offer(placement) > cost * (1 + LEAST_SAVING / 2):
                self.least_unsettled = min(self.least_unsettled, cost)
        if placing.is_undecided:
            self.least_unsettled = 0.0

    def _find_holes(self, floor: int, left: frozenset[int]) -> Floats:
        others = self._plant.today._replace(floor_of=self._plant.today.floor_of.copy())
        others.floor_of[list(left)] = NOWHERE
        return np.array(self._buffer[: list_holes(self._plant, others, floor, self._buffer)])

    def _find_spots(self, department: int, floor: int, left: frozenset[int]) -> Spots:
        return spots_among(self._plant, self._weights, department, floor, self._holes(floor, left))
