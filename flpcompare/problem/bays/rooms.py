"""The rooms that one floor's bays give. docs/instance-format.md defines them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from flpcompare.problem.bays.free_space import FreeSpace, WallView
from flpcompare.problem.bays.layout import FloorBays
from flpcompare.problem.bays.shape_limits import ShapeLimits
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.mesh import ROUNDING, Lines
from flpcompare.problem.parts import Point, Rectangle, Wall

_Span = tuple[float, float]


class Room(NamedTuple):
    """The free part of a department's rectangle."""

    rectangle: Rectangle
    centroid: Point
    sides: tuple[float, float]  # of its bounding box, the shorter first
    pieces: int


def rooms_of(
    space: FreeSpace, floor: FloorBays, limits: Mapping[str, ShapeLimits], aisle: float
) -> dict[str, Room]:
    """The room of each department. Raises BrokenRuleError if the bays do not fit."""
    view, rooms, start, placed_area = space.view(floor.wall), {}, 0.0, 0.0
    allowance = ROUNDING * view.across[-1] * view.along[-1]
    free_length = view.is_free @ np.diff(view.along)
    for number, bay in enumerate(floor.bays, 1):
        totals = np.cumsum([limits[name].area for name in bay])
        across = np.maximum(view.across, start)
        # With no aisles a bay's end is measured from the wall, so that roundings do not add up.
        lines, area = (across, totals[-1]) if aisle else (view.across, placed_area + totals[-1])
        if (missing := area - np.diff(lines) @ free_length) > allowance:
            raise BrokenRuleError(
                f"bay {number} does not fit: it lacks an area of {missing:.6g}. Move a department "
                f"to another floor{', or use fewer bays, or a narrower aisle' if aisle else ''}."
            )
        end = _reach(lines, free_length, area, allowance)
        free_width, top = np.diff(np.minimum(across, end)) @ view.is_free, 0.0
        for name, total in zip(bay, totals, strict=True):
            bottom = _reach(view.along, free_width, total, allowance)
            rooms[name] = _room(view, floor.wall, (start, end), (top, bottom))
            top = bottom
        start, placed_area = end + aisle, placed_area + totals[-1]
    return rooms


def _reach(lines: Lines, density: NDArray[np.float64], area: float, allowance: float) -> float:
    """The first place at which the free area since the first line reaches this much."""
    areas = np.cumsum(np.diff(lines) * density)
    cell = int(np.searchsorted(areas, min(area - allowance, areas[-1])))
    return float(lines[cell + 1] - max(areas[cell] - area, 0) / density[cell])


def _room(view: WallView, wall: Wall, across: _Span, along: _Span) -> Room:
    lines = np.clip(view.across, *across), np.clip(view.along, *along)
    # A sliver comes from rounding, where a side of the rectangle lies on that of an obstacle.
    is_thick = (
        np.diff(lines[0]) > ROUNDING * view.across[-1],
        np.diff(lines[1]) > ROUNDING * view.along[-1],
    )
    is_inside = view.is_free & np.outer(*is_thick)
    areas = is_inside * np.outer(*map(np.diff, lines))
    centroid, sides = [], []
    for own, by_cell in zip(lines, (areas.sum(axis=1), areas.sum(axis=0)), strict=True):
        centroid.append(float(by_cell @ (own[1:] + own[:-1]) / 2 / by_cell.sum()))
        first, last = np.flatnonzero(by_cell)[[0, -1]]
        sides.append(float(own[last + 1] - own[first]))
    if wall in ("right", "bottom"):
        far = float(view.across[-1])
        across, centroid[0] = (far - across[1], far - across[0]), far - centroid[0]
    step = 1 if wall in ("left", "right") else -1
    (x, y), ((left, right), (top, bottom)) = centroid[::step], (across, along)[::step]
    rectangle = left, top, right - left, bottom - top
    return Room(rectangle, (x, y), (min(sides), max(sides)), ndimage.label(is_inside)[1])


def shape_fault(name: str, room: Room, limits: ShapeLimits) -> str | None:
    """A sentence on the limit that a room breaks, if it breaks one."""
    if room.pieces > 1:
        return f"{name!r} is in {room.pieces} pieces, because an obstacle cuts through it."
    if room.sides[0] < limits.least_side:
        return (
            f"{name!r} has a side of {room.sides[0]:.6g}, and its min_side is {limits.min_side:g}."
        )
    if sum(room.sides) > limits.half_perimeter:
        aspect = limits.aspect_of(*room.sides)
        return (
            f"{name!r} has an aspect of {aspect:.6g}, and its max_aspect is {limits.max_aspect:g}."
        )
    return None
