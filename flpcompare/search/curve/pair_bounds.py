"""The least distance that each pair can have (bound 1 of models/bnb.md)."""

from functools import cache
from typing import NamedTuple

import numpy as np

from flpcompare.search.curve import placements
from flpcompare.search.curve.placements import Buckets
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, link_owners
from flpcompare.search.travel import least_between_floors, least_elevator_legs


class PairBounds(NamedTuple):
    """Lower bounds on horizontal distances. They are infinite where no placements are possible."""

    least: Floats  # [pair, floor of first, floor of second]
    # By where the link's owner starts, if the other is on the same floor:
    later: Floats  # [floor, link, bucket]: when the other comes after it on the curve
    nearest: Floats  # [floor, link, bucket]: wherever the other is
    to_elevator: Floats  # [floor, department, bucket]: to the nearest elevator
    bucket_width: int
    boxes: dict[tuple[int, int], Buckets]  # by department and floor


def pair_bounds(run: Run) -> PairBounds:
    """The bounds of a run's instance. If its time runs out, the rest stay at 0."""
    tables, links = run.tables, run.tables.links
    boxes, width = placements.all_boxes(tables), placements.bucket_width(tables)
    floors, buckets = len(tables.capacity), placements.bucket_count(tables)
    to_elevator = np.full((floors, len(tables.size), buckets), np.inf)
    legs = np.full((len(tables.size), floors, len(tables.elevator_x)), np.inf)
    later, nearest = np.zeros((2, floors, len(links.other), buckets))

    @cache
    def elevators(one: Buckets) -> tuple[Floats, Floats]:
        distances = least_elevator_legs(tables, one.low, one.high)
        return distances.min(axis=1), distances.min(axis=0)

    @cache
    def between(one: Buckets, other: Buckets, apart: float) -> Floats:
        found = np.full((2, buckets), np.inf)
        after, before = placements.least_between(tables, one, other, apart)
        found[:, one.bucket] = after, np.minimum(after, before)
        return found

    for (department, floor), places in boxes.items():
        to_elevator[floor, department, places.bucket], legs[department, floor] = elevators(places)
    ends = zip(
        link_owners(tables).tolist(), links.other.tolist(), links.apart.tolist(), strict=True
    )
    for link, (department, other, apart) in enumerate(ends):
        if run.must_stop():
            break
        for floor in range(floors):
            if (department, floor) in boxes and (other, floor) in boxes:
                found = between(boxes[department, floor], boxes[other, floor], apart)
                later[floor, link], nearest[floor, link] = found
            else:
                later[floor, link] = nearest[floor, link] = np.inf
    least, same_floor = least_between_floors(tables, legs), np.arange(floors)
    least[links.pair[:, None], same_floor, same_floor] = nearest.min(axis=2, initial=np.inf).T
    least[np.flatnonzero(np.isinf(tables.pairs.apart))[:, None], same_floor, same_floor] = np.inf
    return PairBounds(least, later, nearest, to_elevator, width, boxes)
