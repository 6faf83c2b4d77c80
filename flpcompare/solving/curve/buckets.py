"""Placements in buckets of neighbouring starts, so that bounds cost the same on any grid.

A bucket keeps the box around its centroids, and distances between boxes bound those between
placements. On a coarse grid each bucket has one start, and the bounds are exact.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from flpcompare.solving.curve.placements import Placements, all_placements
from flpcompare.solving.distances import lengths
from flpcompare.solving.tables import Floats, Ints, Tables, has_distance_rules, with_apart

MOST_BUCKETS = 192
_MOST_ENTRIES = 4_000_000  # of a table by floor, link and bucket


@dataclass(frozen=True, eq=False)
class Boxes:
    """The buckets in which one department can start on one floor."""

    size: int
    bucket: Ints
    first: Ints  # the earliest start in each bucket
    last: Ints
    low: Floats  # [axis, bucket]
    high: Floats


def bucket_width(tables: Tables) -> int:
    """The slots in a bucket. The starts s with the same s // width share one."""
    entries = len(tables.capacity) * max(len(tables.links.other), 1)
    buckets = max(min(MOST_BUCKETS, _MOST_ENTRIES // entries), 1)
    return int(tables.capacity.max()) // buckets + 1


def bucket_count(tables: Tables) -> int:
    """The buckets of the largest floor."""
    return int(tables.capacity.max()) // bucket_width(tables) + 1


def all_boxes(tables: Tables) -> dict[tuple[int, int], Boxes]:
    """Boxes by department and floor. Those that are equal are one object."""
    width, known = bucket_width(tables), dict[tuple[int, bytes], Boxes]()

    @cache
    def boxes_of(places: Placements) -> Boxes:
        points = np.array([places.x, places.y])
        key = places.size, places.start.tobytes() + points.tobytes()
        if key not in known:
            bucket, begins = np.unique(places.start // width, return_index=True)
            first, last = (each.reduceat(places.start, begins) for each in (np.minimum, np.maximum))
            low, high = (each.reduceat(points, begins, axis=1) for each in (np.minimum, np.maximum))
            known[key] = Boxes(places.size, bucket, first, last, low, high)
        return known[key]

    return {place: boxes_of(places) for place, places in all_placements(tables).items()}


def least_between(tables: Tables, one: Boxes, other: Boxes, apart: float) -> tuple[Floats, Floats]:
    """For each bucket of `one`, a lower bound on the distance to `other`: after it, and before it.

    It is infinite where `other` has no such place that is at least `apart` away. A fixed department
    counts as both.
    """
    forward, backward = (
        other.low[:, None] - one.high[..., None],
        one.low[..., None] - other.high[:, None],
    )
    distance = lengths(tables, *np.maximum(np.maximum(forward, backward), 0))
    if apart:
        farthest = lengths(tables, *-np.minimum(forward, backward))
        distance = np.where(farthest < apart, np.inf, np.maximum(distance, apart))
    is_fixed = not one.size or not other.size
    is_after = is_fixed | (other.last >= one.first[:, None] + one.size)
    is_before = is_fixed | (other.first + other.size <= one.last[:, None])
    after, before = (
        distance.min(axis=1, where=side, initial=np.inf) for side in (is_after, is_before)
    )
    return after, before


def with_unreachable_distances(tables: Tables) -> Tables:
    """A pair must be on different floors if no floor is large enough for its distance."""
    if not has_distance_rules(tables):
        return tables
    boxes, pairs, apart = all_boxes(tables), tables.pairs, tables.pairs.apart.copy()
    for pair in np.flatnonzero((apart > 0) & np.isfinite(apart)).tolist():
        one, other = int(pairs.first[pair]), int(pairs.second[pair])
        shared = {
            (boxes[one, floor], boxes[other, floor])
            for floor in range(len(tables.capacity))
            if (one, floor) in boxes and (other, floor) in boxes
        }
        if all(np.isinf(least_between(tables, *both, apart[pair])).all() for both in shared):
            apart[pair] = np.inf
    return with_apart(tables, apart)
