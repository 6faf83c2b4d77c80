"""Prices fitted to the star bounds alone, which takes about a second at 40 departments.

A walk on each floor visits its cheap sets. A department's price rises if the floors together take
it less than once, and falls if they take it more often. Any prices give a valid bound.
"""

from collections.abc import Generator

import numpy as np
from numpy.random import Generator as Random

from flpcompare.bnb.assignment.partition import set_walk
from flpcompare.bnb.assignment.partition.floor_sets import FloorSets
from flpcompare.bnb.assignment.partition.pricing import Prices, shares_by_flow
from flpcompare.bnb.assignment.partition.problem import PartitionProblem, as_set
from flpcompare.solving.tables import Floats, Ints

_ROUNDS, _SAMPLES = 120, 100
_EXAMPLES, _ROUNDS_THAT_REFIT = 30, (0, _ROUNDS // 6, _ROUNDS // 2)
# A share of the cost of a layout. Colder prices have a higher least, but far more sets near it.
_TEMPERATURE = 0.006
_FIRST_HEAT = 3  # times the temperature
_STAR_SHARE = 0.8  # about how much of a layout's cost its stars have


class StarPricing:
    """Looks for prices at which few sets are near their floor's least."""

    def __init__(self, problem: PartitionProblem, floors: list[FloorSets], random: Random) -> None:
        self._problem, self._floors, self._random = problem, floors, random
        self.work = 0

    def find_prices(self, floor_of: Ints, scale: float) -> Generator[None, None, Prices]:
        """Start from the sets of this assignment. The known least of a floor is one of stars."""
        tables = self._problem.tables
        bits, prices = np.arange(tables.movable), _STAR_SHARE * scale * shares_by_flow(tables)
        passed = [[as_set(floor_of[bits] == floor)] for floor in range(len(self._floors))]
        history, walks = list[Floats](), list[set_walk.SetWalk]()
        for number in range(_ROUNDS):
            if number in _ROUNDS_THAT_REFIT:
                walks = []
                for own, sets in zip(self._floors, passed, strict=True):
                    own.fit_bounds(np.array(sets[-_EXAMPLES:], dtype=np.int64))
                    walks.append(set_walk.new_walk(own.stars, sets[-1], _SAMPLES))
                    yield
            heat = max(_FIRST_HEAT ** (1 - 3 * number / _ROUNDS), 1)
            self._walk(walks, prices, temperature := heat * _TEMPERATURE * scale)
            taken = sum((each.sets[:, None] >> bits & 1).mean(axis=0) for each in walks)
            prices = prices + temperature * (1 - taken) / (1 + (2 * number >= _ROUNDS))
            history.append(prices)
            for sets, walk in zip(passed, walks, strict=True):
                sets += walk.sets[[_SAMPLES // 2, -1]].tolist()
            yield
        prices = np.mean(history[-_ROUNDS // 3 :], axis=0)
        self._walk(walks, prices, _TEMPERATURE * scale / 2)
        return Prices(prices, [float(each.reduced_bound.min()) for each in walks], scale)

    def _walk(self, walks: list[set_walk.SetWalk], prices: Floats, temperature: float) -> None:
        moves = len(prices) ** 2 // 16 + 1  # between two samples
        for own, walk in zip(self._floors, walks, strict=True):
            by_depth = prices[own.stars.department]
            set_walk.advance(own.stars, walk, by_depth, temperature, moves, self._random)
            self.work += set_walk.WORK_PER_MOVE * moves * _SAMPLES
