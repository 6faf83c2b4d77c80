"""Anneals for many moves, each of which aims at one number of them. Their layouts are polished."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from flpcompare.methods.free.relayout.frontier import Frontier
from flpcompare.methods.free.relayout.holes import list_holes
from flpcompare.methods.free.relayout.placing import Placing
from flpcompare.methods.free.relayout.plant import NOWHERE, Placement
from flpcompare.methods.free.relayout.rebuilding import Terms, load, new_rebuilding, rebuild

_STEPS_PER_CALL, _CYCLES = 50, 25
_FIRST_STEPS, _GROWTH = 60, 0.08  # for each department; and of that, at each round of the counts
# As shares of a department's mean cost:
_HOT, _WARM, _COLD, _PRICES = 0.35, 0.1, 0.01, (0.3, 1.5)
_NEAR = 0.25  # the lower this is, the more often an anneal starts from a layout with more moves
_FRESH = 0.25  # the share of the anneals that start from today's layout
_HOPE = 0.01  # the share of its cost that a polish may take off a layout
_MOST_POLISHED = 150  # departments


class Heuristic:
    """It offers its layouts to the frontier, and starts from those that the frontier has."""

    def __init__(self, frontier: Frontier, seed: int) -> None:
        self._frontier, self._plant = frontier, frontier.plant
        self._state = new_rebuilding(self._plant, frontier.most)
        self._random, self._anneals = np.random.default_rng(seed), 0

    def anneal(self, counts: Sequence[int], must_stop: Callable[[], bool]) -> None:
        """One anneal, for the next of these numbers of moves."""
        plant, state, random = self._plant, self._state, self._random
        rounds, turn = divmod(self._anneals, len(counts))
        self._anneals, moves = self._anneals + 1, counts[turn]
        parent = self._frontier.best(moves - 2 + int(random.geometric(_NEAR)))
        is_fresh = parent is None or random.random() < _FRESH
        load(plant, state, plant.today if is_fresh or not parent else parent.placement)
        known = self._frontier.best(moves)
        scale = (
            known.score.total if known else plant.tables.cost_limit / 20
        ) / plant.tables.movable
        hot = _HOT if is_fresh else _WARM * (_HOT / _WARM) ** random.random()
        prices = np.geomspace(*_PRICES, _CYCLES) * scale * random.uniform(0.5, 1.5)
        steps = _FIRST_STEPS * plant.tables.movable * (1 + _GROWTH * rounds * len(counts) ** 0.5)
        state.best_cost[:] = np.inf
        for price, temperature in zip(
            prices, np.geomspace(hot, _COLD, _CYCLES) * scale, strict=True
        ):
            for _ in range(math.ceil(steps / _CYCLES / _STEPS_PER_CALL)):
                if not must_stop():
                    rebuild(plant, state, Terms(moves, price, temperature), _STEPS_PER_CALL, random)
        for count in np.flatnonzero(np.isfinite(state.best_cost)).tolist():
            if state.best_cost[count] * (1 - _HOPE) < self._frontier.cutoff(count):
                self._offer(count, must_stop)

    def _offer(self, count: int, must_stop: Callable[[], bool]) -> None:
        state, placement = self._state, self._plant.today.copy()
        for each in np.flatnonzero(state.best_floor[count] != NOWHERE).tolist():
            placement.put(each, state.best_floor[count, each], state.best_edges[count, each])
        if not must_stop() and 0 < placement.is_moved.sum() <= _MOST_POLISHED:
            placing = Placing(self._plant, placement, self._holes_of(placement))
            placing.follow(placement)
            for _, polished in placing.layouts(lambda: self._frontier.cutoff(count)):
                self._frontier.offer(polished)
        if state.best_cost[count] < self._frontier.cutoff(count):
            self._frontier.offer(placement)

    def _holes_of(self, placement: Placement) -> dict[int, tuple[int, np.ndarray]]:
        """For each moved department, the largest hole around it that the staying ones leave."""
        stay = placement._replace(
            floor_of=np.where(placement.is_moved, NOWHERE, placement.floor_of)
        )
        buffer, found = self._state.holes[0], {}
        for each in np.flatnonzero(placement.is_moved).tolist():
            floor = int(placement.floor_of[each])
            holes = buffer[: list_holes(self._plant, stay, floor, buffer)]
            beyond = ((placement.edges[each] - holes) * [-1, -1, 1, 1]).max(axis=1)
            areas = (holes[:, 2:] - holes[:, :2]).prod(axis=1)
            found[each] = floor, holes[np.lexsort((-areas, np.maximum(beyond, 1e-4)))[0]].copy()
        return found
