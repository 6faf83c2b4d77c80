"""The method `pso`: a particle swarm on random keys.

A particle has a key for each symbol, and its row has the symbols in the order of their keys. This
is the smallest position value rule of Tasgetiren and others (2007). The swarm is that of Kennedy
and Eberhart (1995), with the constriction of Clerc and Kennedy (2002), on a ring.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.baselines.options import SwarmOptions
from flpcompare.baselines.population import Fitness
from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints, Orders

_FASTEST = 0.5  # keys lie between 0 and 1


class _Swarm(NamedTuple):
    keys: Floats  # [particle, symbol], as are the next two
    velocity: Floats
    best_keys: Floats
    best_cost: Floats  # by particle


def fly(run: Run, options: SwarmOptions, first: Orders) -> None:
    """Move a swarm until it stops gaining, and then scatter it."""
    fitness = Fitness(run, options, first)
    for _ in fitness.starts():
        rows = fitness.first_rows(options.particles)
        keys, best_keys = np.zeros((2, *rows.shape))
        velocity = run.random.uniform(-_FASTEST, _FASTEST, rows.shape)
        swarm = _Swarm(keys, velocity, best_keys, np.full(len(rows), np.inf))
        for _ in fitness.rounds():
            _remember(swarm, rows, fitness.costs(rows))
            _move(swarm, options.inertia, options.attraction, run.random)
            rows = keys.argsort(axis=1)


@kernel
def _remember(swarm: _Swarm, rows: Ints, costs: Floats) -> None:
    """Space each particle's keys evenly along its row, which a local search may have changed."""
    for particle, row in enumerate(rows):
        is_best = costs[particle] <= swarm.best_cost[particle]
        swarm.best_cost[particle] = min(costs[particle], swarm.best_cost[particle])
        for position, symbol in enumerate(row):
            swarm.keys[particle, symbol] = position / len(row)
            if is_best:
                swarm.best_keys[particle, symbol] = position / len(row)


@kernel
def _move(swarm: _Swarm, inertia: float, attraction: float, random: Generator) -> None:
    """Each particle is drawn to its own best keys, and to the best among it and its neighbours."""
    particles, symbols = swarm.keys.shape
    for particle in range(particles):
        guide = particle
        for neighbour in ((particle + 1) % particles, (particle - 1) % particles):
            guide = neighbour if swarm.best_cost[neighbour] < swarm.best_cost[guide] else guide
        for symbol in range(symbols):
            key = swarm.keys[particle, symbol]
            pull = random.random() * (swarm.best_keys[particle, symbol] - key)
            pull += random.random() * (swarm.best_keys[guide, symbol] - key)
            velocity = inertia * swarm.velocity[particle, symbol] + attraction * pull
            swarm.velocity[particle, symbol] = min(max(velocity, -_FASTEST), _FASTEST)
            swarm.keys[particle, symbol] += swarm.velocity[particle, symbol]
