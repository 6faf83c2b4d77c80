"""The curves as arrays, and where a department can be placed on them. Lengths are in cells.

A slot is a run of as many cells as the greatest common divisor of the departments' cell counts.

A bucket is a run of slots at which a department may start. It keeps the box around their centroids,
and distances between boxes bound those between placements. On a coarse grid each bucket has one
start, and the bounds are exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.problem.packing import subset_sums
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.primitives import non_negative
from flpcompare.search.tables import (
    Floats,
    Ints,
    Measures,
    Tables,
    allowed_floors,
    has_distance_rules,
    numbered_names,
    with_apart,
)
from flpcompare.search.travel import elevator_legs, least_lengths, lengths

MOST_BUCKETS = 192
_MOST_ENTRIES = 4_000_000  # of a table by floor, link and bucket


def curve_measures(instance: Instance) -> Measures:
    names = numbered_names(instance)
    slot_cells = math.gcd(*instance.cells.values()) or 1
    size = np.array([instance.cells.get(name, 0) // slot_cells for name in names])
    capacity = np.minimum(np.array(instance.capacities) // slot_cells, size.sum())
    sums = np.zeros((2, len(capacity), capacity.max() + 1))
    fixed = np.zeros((2, len(names)))
    for floor, (grid, slots) in enumerate(zip(instance.grids, capacity, strict=True)):
        running = np.cumsum(grid.curve[: slots * slot_cells] + 0.5, axis=0)
        sums[:, floor, 1 : slots + 1] = running[slot_cells - 1 :: slot_cells].T
        for name, cells in grid.fixed.items():
            fixed[:, names.index(name)] = cells.mean(axis=0) + 0.5
    curves = [sums[:, floor].tobytes() for floor in range(len(capacity))]
    cell_size = instance.building.cell_size
    return Measures(cell_size, size, size.tolist(), capacity, curves, fixed, slot_cells, sums)


@inner
def centroids(tables: Tables, floor: int, start: Any, size: Any) -> tuple[Any, Any]:
    """The x and the y of departments that take these slots. Each is a number, or an array."""
    end, cells = start + size, size * tables.slot_cells
    return (
        (tables.sum_x[floor, end] - tables.sum_x[floor, start]) / cells,
        (tables.sum_y[floor, end] - tables.sum_y[floor, start]) / cells,
    )


@inner
def centroid(tables: Tables, department: int, floor: int, start: int) -> tuple[float, float]:
    """The centroid of a movable department that starts at this slot."""
    size = non_negative(tables.size[department])
    return centroids(tables, non_negative(floor), non_negative(start), size)


@dataclass(frozen=True, eq=False)
class Placements:
    """Every way to place one department on one floor. A fixed one has a single way, of no size."""

    size: int
    start: Ints
    x: Floats
    y: Floats


def all_placements(tables: Tables) -> dict[tuple[int, int], Placements]:
    """Placements by department and floor, at the starts that other departments can add up to.

    Departments of one size share one object on each floor.
    """
    found: dict[tuple[int, int], Placements] = {}
    by_size = [_placements_by_size(tables, floor) for floor in range(len(tables.capacity))]
    for department, size in enumerate(tables.size.tolist()):
        for floor in allowed_floors(tables, department):
            if size:
                found[department, floor] = by_size[floor][size]
            else:
                x, y = tables.fixed_x[[department]], tables.fixed_y[[department]]
                found[department, floor] = Placements(0, np.zeros(1, dtype=np.int64), x, y)
    return found


def possible_starts(tables: Tables, floor: int) -> Ints:
    """The slots of a floor that some departments add up to."""
    return _members(subset_sums(_candidates(tables, floor), int(tables.capacity[floor])))


def _candidates(tables: Tables, floor: int) -> list[int]:
    """The sizes of the departments that may take cells of this floor's curve."""
    sizes = tables.size[tables.allowed[:, floor]].tolist()
    return sorted(size for size in sizes if 0 < size <= tables.capacity[floor])


def _members(bits: int) -> Ints:
    """The positions of the bits that are set."""
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def _placements_by_size(tables: Tables, floor: int) -> dict[int, Placements]:
    capacity = int(tables.capacity[floor])

    def without_each(sizes: list[int], sums: int) -> Iterator[tuple[int, int]]:
        """Each size, with what all the others add up to. Halving makes this n log n."""
        if len(sizes) > 1:
            low, high = sizes[: len(sizes) // 2], sizes[len(sizes) // 2 :]
            yield from without_each(low, subset_sums(high, capacity, sums))
            yield from without_each(high, subset_sums(low, capacity, sums))
        elif sizes:
            yield sizes[0], sums

    by_size = {}
    for size, sums in dict(without_each(_candidates(tables, floor), 1)).items():
        start = _members(sums & (2 << capacity - size) - 1)
        by_size[size] = Placements(size, start, *centroids(tables, floor, start, size))
    return by_size


def elevator_distances(tables: Tables, placements: Placements) -> Floats:
    """[placement, elevator]: the distance from one to the other."""
    return elevator_legs(tables, placements.x, placements.y)


def distances(tables: Tables, one: Placements, other: Placements) -> Floats:
    """The distance between each two placements on one floor; infinite where they overlap."""
    distance = lengths(tables, one.x[:, None] - other.x, one.y[:, None] - other.y)
    if one.size and other.size:
        lead = other.start - one.start[:, None]
        distance[(lead < one.size) & (-lead < other.size)] = np.inf
    return distance


@dataclass(frozen=True, eq=False)
class Buckets:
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


def all_boxes(tables: Tables) -> dict[tuple[int, int], Buckets]:
    """Boxes by department and floor. Those that are equal are one object."""
    width, known = bucket_width(tables), dict[tuple[int, bytes], Buckets]()

    @cache
    def boxes_of(places: Placements) -> Buckets:
        points = np.array([places.x, places.y])
        key = places.size, places.start.tobytes() + points.tobytes()
        if key not in known:
            bucket, begins = np.unique(places.start // width, return_index=True)
            extremes = np.minimum, np.maximum
            first, last = (extreme.reduceat(places.start, begins) for extreme in extremes)
            low, high = (extreme.reduceat(points, begins, axis=1) for extreme in extremes)
            known[key] = Buckets(places.size, bucket, first, last, low, high)
        return known[key]

    return {place: boxes_of(places) for place, places in all_placements(tables).items()}


def least_between(
    tables: Tables, one: Buckets, other: Buckets, apart: float
) -> tuple[Floats, Floats]:
    """For each bucket of `one`, a lower bound on the distance to `other`: after it, and before it.

    It is infinite where `other` has no such place that is at least `apart` away. A fixed department
    counts as both.
    """
    low, high = one.low[..., None], one.high[..., None]
    other_low, other_high = other.low[:, None], other.high[:, None]
    distance = least_lengths(tables, low, high, other_low, other_high)
    if apart:
        farthest = lengths(tables, *np.maximum(high - other_low, other_high - low))
        distance = np.where(farthest < apart, np.inf, np.maximum(distance, apart))
    is_fixed = not one.size or not other.size
    is_after = is_fixed | (other.last >= one.first[:, None] + one.size)
    is_before = is_fixed | (other.first + other.size <= one.last[:, None])
    after = distance.min(axis=1, where=is_after, initial=np.inf)
    return after, distance.min(axis=1, where=is_before, initial=np.inf)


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
