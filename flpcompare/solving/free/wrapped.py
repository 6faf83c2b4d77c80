"""A room that wraps around obstacles, as a linear function of its four edges."""

from typing import NamedTuple

import numpy as np

from flpcompare.solving.free.tables import THINNEST, FreeTables
from flpcompare.solving.tables import Flags, Floats

_TOUCHING = 1e-7  # a floor's side is about 32


class Wrapped(NamedTuple):
    """The derivatives hold while each edge stays between `low` and `high`."""

    figures: Floats  # its area, and the x and y of its centroid
    slopes: Floats  # [figure, edge]
    low: Floats  # by edge
    high: Floats


def wrapped_room(free: FreeTables, floor: int, department: int, edges: Floats) -> Wrapped | None:
    """None if the box covers no obstacle."""
    lines = [free.lines[view, : free.columns[view] + 1] for view in (2 * floor, 2 * floor + 1)]
    clipped = [np.clip(lines[axis], *edges[axis::2]) for axis in (0, 1)]
    inside = [np.flatnonzero(np.diff(each) > _TOUCHING) for each in clipped]
    whole = free.is_free[2 * floor, : len(lines[0]) - 1, : len(lines[1]) - 1]
    if (is_free := whole[np.ix_(*inside)]).all() or not is_free.any():
        return None
    lengths = [np.diff(clipped[axis])[inside[axis]] for axis in (0, 1)]
    middles = [clipped[axis][inside[axis]] + lengths[axis] / 2 for axis in (0, 1)]
    areas = is_free * np.outer(*lengths)
    area = areas.sum()
    centroid = np.array([areas.sum(axis=1) @ middles[0], areas.sum(axis=0) @ middles[1]]) / area
    room = Wrapped(np.array([area, *centroid]), np.zeros((3, 4)), np.zeros(4), np.zeros(4))
    thinnest = THINNEST * float(np.sqrt(free.area[department]))
    for edge in range(4):
        axis, end = edge & 1, -(edge >> 1)
        pattern = (whole.T if axis else whole)[:, inside[1 - axis]]
        strip = pattern[inside[axis][end]] * lengths[1 - axis]
        added = strip.sum() * (1 if end else -1)
        place = np.zeros(2)
        place[axis], place[1 - axis] = (
            edges[edge],
            strip @ middles[1 - axis] / max(strip.sum(), 1e-12),
        )
        room.slopes[:, edge] = [added, *(added * (place - centroid) / area)]
        first, last = _like_columns(pattern, int(inside[axis][end]))
        low, high = lines[axis][first], lines[axis][last + 1]
        inward = first - 1 if end else last + 1
        if (
            inside[axis][0] <= inward <= inside[axis][-1]
            and (pattern[first] > pattern[inward]).any()
        ):
            low, high = (low + thinnest, high) if end else (low, high - thinnest)
        room.low[edge], room.high[edge] = min(low, edges[edge]), max(high, edges[edge])
    return room


def _like_columns(pattern: Flags, column: int) -> tuple[int, int]:
    """The first and the last of the columns around this one that are free in the same rows."""
    unlike = np.flatnonzero((pattern != pattern[column]).any(axis=1))
    return int(unlike[unlike < column].max(initial=-1)) + 1, int(
        unlike[unlike > column].min(initial=len(pattern))
    ) - 1
