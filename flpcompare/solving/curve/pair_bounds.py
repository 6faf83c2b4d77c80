"""The least distance that each pair can have, by its two floors (bound 1 of models/bnb.md)."""

from functools import cache

import numpy as np

from flpcompare.solving.curve.placements import (
    Placements,
    all_placements,
    distances,
    elevator_distances,
)
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats

_MOST_COMPARISONS = 1_000_000  # for one pair on one floor; past it, their least distance is 0


def least_distances(run: Run) -> Floats:
    """[pair, floor of first, floor of second]: a lower bound on the pair's distance.

    It is infinite where the two cannot be on those floors. If time runs out, the rest are 0.
    """
    tables = run.tables
    placements = all_placements(tables)
    floors = len(tables.capacity)
    to_elevator = np.full((len(tables.size), floors), np.inf)

    @cache
    def nearest_elevator(places: Placements) -> float:
        return float(elevator_distances(tables, places).min())

    @cache
    def closest(one: Placements, other: Placements) -> float:
        if len(one.start) * len(other.start) > _MOST_COMPARISONS or run.must_stop():
            return 0.0
        return float(distances(tables, one, other).min())

    for place, places in placements.items():
        to_elevator[place] = nearest_elevator(places)
    first, second = tables.pairs.first, tables.pairs.second
    least: Floats = to_elevator[first, :, None] + to_elevator[second, None, :]
    same_floor = np.arange(floors)
    least[:, same_floor, same_floor] = np.where(
        np.isinf(least[:, same_floor, same_floor]), np.inf, 0
    )
    for pair, (one, other) in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
        if run.must_stop():
            break
        for floor in range(floors):
            if (one, floor) in placements and (other, floor) in placements:
                least[pair, floor, floor] = closest(
                    placements[one, floor], placements[other, floor]
                )
    return least
