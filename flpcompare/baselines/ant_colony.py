"""The method `aco`: the MAX-MIN Ant System of Stützle and Hoos (2000), for assignment problems.

A trail says how good it has been to put a symbol at a position of the row. There is no other
guidance. Only the best ant lays a trail, and each trail stays between two limits.
"""

import numpy as np
from numpy.random import Generator

from flpcompare.baselines.options import ColonyOptions
from flpcompare.baselines.population import Fitness
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.moves.positions import WORK_PER_CALL
from flpcompare.search.primitives import random_index
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints, Orders

_BEST_SO_FAR_PERIOD = 2  # in the other rounds, the best ant of that round lays the trail
_STRAYS = 2.0  # about how many symbols an ant misplaces when the trails are at their limits


def forage(run: Run, options: ColonyOptions, first: Orders) -> None:
    """Send out rounds of ants until they stop gaining, and then reset the trails."""
    fitness = Fitness(run, options, first)
    length, positions = fitness.length, np.arange(fitness.length)
    symbols, free = positions.copy(), positions.copy()
    ants_per_call = WORK_PER_CALL // length**2 + 1
    least_trail = min(2 * _STRAYS / length**2, 0.5)  # the greatest is 1
    for _ in fitness.starts():
        trails, rows = np.ones((length, length)), fitness.first_rows(options.ants)
        best_row, best_cost = rows[0], np.inf
        for number in fitness.rounds():
            costs = fitness.costs(rows)
            leader = rows[costs.argmin()].copy()
            if costs.min() < best_cost:
                best_row, best_cost = leader, costs.min()
            trails *= 1 - options.evaporation
            laying = leader if number % _BEST_SO_FAR_PERIOD else best_row
            trails[laying, positions] += options.evaporation
            np.maximum(trails, least_trail, out=trails)
            for ant in range(0, len(rows), ants_per_call):
                if not run.must_stop():
                    _construct(trails, rows[ant : ant + ants_per_call], symbols, free, run.random)


@kernel
def _construct(trails: Floats, rows: Ints, symbols: Ints, free: Ints, random: Generator) -> None:
    """Each symbol, in random order, takes a free position by a roulette wheel on its trails.

    `symbols` and `free` are permutations, whose ends hold what has been used.
    """
    for row in rows:
        for last in range(len(row) - 1, -1, -1):
            symbol, total = _take(symbols, random_index(last + 1, random), last), 0.0
            for position in free[: last + 1]:
                total += trails[symbol, position]
            chosen, wheel = 0, random.random() * total - trails[symbol, free[0]]
            while wheel > 0 and chosen < last:
                chosen += 1
                wheel -= trails[symbol, free[chosen]]
            row[_take(free, chosen, last)] = symbol


@inner
def _take(items: Ints, index: int, last: int) -> int:
    items[index], items[last] = items[last], items[index]
    return int(items[last])
