"""One room, and the limits on its shape. docs/instance-format.md defines them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.mesh import ROUNDING, Mesh
from flpcompare.problem.parts import Point, Rectangle
from flpcompare.problem.pieces import label_pieces
from flpcompare.problem.rooms.shape_limits import ShapeLimits

Span = tuple[float, float]


class Room(NamedTuple):
    """The free part of a department's rectangle."""

    rectangle: Rectangle
    centroid: Point
    sides: tuple[float, float]  # of its bounding box, the shorter first
    pieces: int


def room_between(mesh: Mesh, is_free: NDArray[np.bool_], across: Span, down: Span) -> Room:
    """The room in the rectangle that has these spans of x and of y. Some of it must be free."""
    lines = np.clip(mesh.x, *across), np.clip(mesh.y, *down)
    # A sliver comes from rounding, where a side of the rectangle lies on that of an obstacle.
    is_thick = np.diff(lines[0]) > ROUNDING * mesh.x[-1], np.diff(lines[1]) > ROUNDING * mesh.y[-1]
    is_inside = is_free & np.outer(*is_thick)
    areas = is_inside * np.outer(*map(np.diff, lines))
    centroid, sides = [], []
    for own, by_cell in zip(lines, (areas.sum(axis=1), areas.sum(axis=0)), strict=True):
        centroid.append(float(by_cell @ (own[1:] + own[:-1]) / 2 / by_cell.sum()))
        first, last = np.flatnonzero(by_cell)[[0, -1]]
        sides.append(float(own[last + 1] - own[first]))
    rectangle = across[0], down[0], across[1] - across[0], down[1] - down[0]
    pieces = label_pieces(is_inside)[1]
    return Room(rectangle, (centroid[0], centroid[1]), (min(sides), max(sides)), pieces)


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
