"""The method `pso`: a particle swarm on random keys.

A particle has a key for each symbol, and its row has the symbols in the order of their keys. This
is the smallest position value rule of Tasgetiren and others (2007). The swarm is that of Kennedy
and Eberhart (1995), with the constriction of Clerc and Kennedy (2002), on a ring.
"""

import numpy as np

from flpcompare.baselines.options import SwarmOptions
from flpcompare.baselines.population import Fitness
from flpcompare.search.run import Run
from flpcompare.search.tables import Orders

_FASTEST = 0.5  # keys lie between 0 and 1


def fly(run: Run, options: SwarmOptions, first: Orders) -> None:
    """Move a swarm until it stops gaining, and then scatter it."""
    fitness, particles = Fitness(run, options, first), np.arange(options.particles)
    ring = np.stack([np.roll(particles, shift) for shift in (0, -1, 1)], axis=1)  # with neighbours
    for _ in fitness.starts():
        rows, best_cost = fitness.first_rows(len(particles)), np.full(len(particles), np.inf)
        keys, best_keys = np.zeros((2, *rows.shape))  # [particle, symbol]
        velocity = run.random.uniform(-_FASTEST, _FASTEST, rows.shape)
        for _ in fitness.rounds():
            costs = fitness.costs(rows)
            # The keys are spaced evenly along each row, which a local search may have changed.
            keys[particles[:, None], rows] = np.arange(fitness.length) / fitness.length
            is_best = costs <= best_cost
            best_keys[is_best], best_cost[is_best] = keys[is_best], costs[is_best]
            # A particle is drawn to its own best keys, and to the best among it and its neighbours.
            guide = ring[particles, best_cost[ring].argmin(axis=1)]
            draws = run.random.random((*rows.shape, 2))
            pull = draws[..., 0] * (best_keys - keys) + draws[..., 1] * (best_keys[guide] - keys)
            velocity = options.inertia * velocity + options.attraction * pull
            velocity = velocity.clip(-_FASTEST, _FASTEST)
            rows = (keys + velocity).argsort(axis=1)
