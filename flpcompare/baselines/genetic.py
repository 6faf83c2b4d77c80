"""The method `ga`: a genetic algorithm on permutations.

It has binary tournaments, the order crossover of Davis (1985), and (μ + λ) survival without
duplicates. With local search it is the memetic algorithm that Merz and Freisleben (2000) describe
for the quadratic assignment problem.
"""

import numpy as np
from numpy.random import Generator

from flpcompare.baselines.options import GeneticOptions
from flpcompare.baselines.population import Fitness
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.primitives import random_index
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Ints, Orders


def evolve(run: Run, options: GeneticOptions, first: Orders) -> None:
    """Breed a population until it stops gaining, and then start another."""
    fitness = Fitness(run, options, first)
    is_used = np.zeros(fitness.length, dtype=bool)
    for _ in fitness.starts():
        rows = fitness.first_rows(options.population)
        costs, children = fitness.costs(rows), np.zeros_like(rows)
        for _ in fitness.rounds():
            # Layouts of equal cost count as duplicates. The survivors are in order of cost.
            survivors = np.unique(costs, return_index=True)[1][: options.population]
            rows, costs = rows[survivors], costs[survivors]
            _breed(rows, children, options.mutation, is_used, run.random)
            costs = np.concatenate([costs, fitness.costs(children)])
            rows = np.concatenate([rows, children])
            run.work["generations"] += 1


@kernel
def _breed(
    parents: Ints, children: Ints, mutation: float, is_used: Flags, random: Generator
) -> None:
    for child in children:
        mother, father = _tournament(parents, random), _tournament(parents, random)
        _order_crossover(parents[mother], parents[father], child, is_used, random)
        while random.random() < mutation:
            _mutate(child, random)


@inner
def _tournament(ranked: Ints, random: Generator) -> int:
    return min(random_index(len(ranked), random), random_index(len(ranked), random))


@inner
def _order_crossover(
    mother: Ints, father: Ints, child: Ints, is_used: Flags, random: Generator
) -> None:
    """The child keeps a stretch of its mother in place, and has the rest in its father's order."""
    one, other = random_index(len(child) + 1, random), random_index(len(child) + 1, random)
    first, end = min(one, other), max(one, other)
    for position in range(len(child)):
        child[position], is_used[mother[position]] = mother[position], first <= position < end
    position = 0
    for symbol in father:
        if not is_used[symbol]:
            position = end if position == first else position
            child[position], position = symbol, position + 1


@inner
def _mutate(row: Ints, random: Generator) -> None:
    """Swap two symbols, move one to another place, or reverse a stretch."""
    one, other = random_index(len(row), random), random_index(len(row), random)
    kind, step = random_index(3, random), 1 if one < other else -1
    if kind == 0:
        row[one], row[other] = row[other], row[one]
    elif kind == 1:
        for position in range(one, other, step):
            row[position], row[position + step] = row[position + step], row[position]
    else:
        for offset in range(0, (other - one + step) // 2, step):
            row[one + offset], row[other - offset] = row[other - offset], row[one + offset]
