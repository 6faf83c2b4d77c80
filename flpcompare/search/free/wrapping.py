"""Rooms that wrap around obstacles, which the rectangle search cannot take exactly.

A heuristic makes such a room linear around its present box. A bound takes its core, which is a
plain rectangle within it. See models/bnb-free.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.problem.features import WRAPPING
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE, LP_TOLERANCE
from flpcompare.search.free.geometry import area_of
from flpcompare.search.free.tables import THINNEST, FreeTables, boxes_in, edges_of, free_tables
from flpcompare.search.rooms import length_unit
from flpcompare.search.tables import Box, Flags, Floats

# A room that wraps has a limit on its perimeter. Its tolerance lets a square be this oblong.
_ASPECT_SLACK = 1 + 3 * GEOMETRY_TOLERANCE**0.5
_CORE_TANGENTS = 7


def bounding_tables(instance: Instance) -> FreeTables:
    """The tables of a relaxation, in which each room that can wrap is replaced by its core."""
    free, unit = free_tables(instance), length_unit(instance)
    if not instance.features >= WRAPPING:
        return free
    coverable = np.zeros(len(free.sides))
    for floor, space in enumerate(instance.free_spaces):
        boxes = boxes_in(edges_of(space.obstacles, unit))
        coverable[floor] = sum(area_of(box) for box in boxes if can_cover(free, floor, box))
    return free._replace(coverable=coverable)


def with_cores(free: FreeTables, departments: Sequence[int], floors: Sequence[int]) -> FreeTables:
    """Those of these departments that are cores on these floors get the limits of their cores."""
    covered = np.zeros(len(free.area))
    covered[departments] = free.coverable[floors] * free.may_wrap[departments]
    if not covered.any():
        return free
    lost = np.divide(covered, free.min_side, out=np.zeros_like(covered), where=free.min_side > 0)
    return free._replace(
        max_aspect=np.where(covered, free.max_aspect * _ASPECT_SLACK, free.max_aspect),
        min_side=np.maximum(free.min_side - lost, 0.0),
    )


def can_cover(free: FreeTables, floor: int, box: Box) -> bool:
    """No room can go around an obstacle that runs from wall to wall."""
    return bool((np.subtract(box[2:], box[:2]) < free.sides[floor]).all())


def core_limits(free: FreeTables, floor: int, department: int) -> tuple[float, Floats]:
    """A core's least area, and some rows on its sides: [row, width, depth or limit]."""
    area, aspect = free.area[department], free.max_aspect[department]
    half_perimeter = np.sqrt(area) * (aspect**0.5 + aspect**-0.5)
    share = np.linspace(1 / (1 + aspect), aspect / (1 + aspect), _CORE_TANGENTS)
    rows = np.column_stack([share**2, (1 - share) ** 2, np.full_like(share, area / half_perimeter)])
    largest_box = min(area + free.coverable[floor], half_perimeter**2 / 4)
    return float(area**2 / largest_box), rows


class WrappedRoom(NamedTuple):
    """The slopes hold while each edge is between `low` and `high`."""

    area: float
    centroid: Floats
    slopes: Floats  # of the area, by edge
    low: Floats
    high: Floats


def wrapped_room(
    free: FreeTables, floor: int, department: int, edges: Floats
) -> WrappedRoom | None:
    """None if the box covers no obstacle, or may not."""
    if not free.may_wrap[department] or free.columns[2 * floor : 2 * floor + 2].max() == 1:
        return None
    lines = [free.lines[view, : free.columns[view] + 1] for view in (2 * floor, 2 * floor + 1)]
    clipped = [np.clip(lines[axis], *edges[axis::2]) for axis in (0, 1)]
    inside = [np.flatnonzero(np.diff(places) > 10 * LP_TOLERANCE) for places in clipped]
    whole = free.is_free[2 * floor, : len(lines[0]) - 1, : len(lines[1]) - 1]
    if (is_free := whole[np.ix_(*inside)]).all() or not is_free.any():
        return None
    lengths = [np.diff(clipped[axis])[inside[axis]] for axis in (0, 1)]
    middles = [clipped[axis][inside[axis]] + lengths[axis] / 2 for axis in (0, 1)]
    areas = is_free * np.outer(*lengths)
    area = float(areas.sum())
    centroid = np.array([areas.sum(axis=1) @ middles[0], areas.sum(axis=0) @ middles[1]]) / area
    room = WrappedRoom(area, centroid, np.zeros(4), np.zeros(4), np.zeros(4))
    thinnest = THINNEST * float(np.sqrt(free.area[department]))
    for edge in range(4):
        axis, end = edge & 1, -(edge >> 1)
        pattern = (whole.T if axis else whole)[:, inside[1 - axis]]
        room.slopes[edge] = pattern[inside[axis][end]] @ lengths[1 - axis] * (1 if end else -1)
        first, last = _like_columns(pattern, int(inside[axis][end]))
        low, high = lines[axis][first], lines[axis][last + 1]
        inward = first - 1 if end else last + 1
        is_inside = inside[axis][0] <= inward <= inside[axis][-1]
        if is_inside and (pattern[first] > pattern[inward]).any():
            low, high = (low + thinnest, high) if end else (low, high - thinnest)
        room.low[edge], room.high[edge] = min(low, edges[edge]), max(high, edges[edge])
    return room


def _like_columns(pattern: Flags, column: int) -> tuple[int, int]:
    """The first and the last of the columns around this one that are free in the same rows."""
    unlike = np.flatnonzero((pattern != pattern[column]).any(axis=1))
    before, after = unlike[unlike < column], unlike[unlike > column]
    return int(before.max(initial=-1)) + 1, int(after.min(initial=len(pattern))) - 1
