"""The least that each pair can cost on each two floors (bound 1 of models/bnb.md)."""

from functools import cache

import numpy as np

from flpcompare.solving.placements import Placements, all_placements, distances, legs
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats

_MOST_COMPARISONS = 1_000_000  # for one pair on one floor; past it, their least distance is 0


def least_walks(run: Run) -> Floats:
    """[pair, floor of first, floor of second]: a lower bound on the distance walked.

    It is infinite where the two cannot stand so. If time runs out, the rest stays at 0.
    """
    tables = run.tables
    placements = all_placements(tables)
    floors = len(tables.capacity)
    shortest_leg = np.full((len(tables.size), floors), np.inf)

    @cache
    def leg_of(places: Placements) -> float:
        return float(legs(tables, places).min())

    @cache
    def closest(one: Placements, other: Placements) -> float:
        if len(one.start) * len(other.start) > _MOST_COMPARISONS or run.must_stop():
            return 0.0
        return float(distances(tables, one, other).min())

    for place, places in placements.items():
        shortest_leg[place] = leg_of(places)
    first, second = tables.pairs.first, tables.pairs.second
    walks: Floats = shortest_leg[first, :, None] + shortest_leg[second, None, :]
    for pair, (one, other) in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
        for floor in range(floors):
            if (one, floor) in placements and (other, floor) in placements:
                walks[pair, floor, floor] = closest(
                    placements[one, floor], placements[other, floor]
                )
    return walks
