"""The room in any rectangle. docs/instance-format.md defines it."""

from typing import NamedTuple

import numpy as np

from flpcompare.problem.contact import overlap
from flpcompare.problem.mesh import mesh_around
from flpcompare.problem.parts import Rectangle
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.rooms.room import Room, room_between


class FreeRoom(NamedTuple):
    """A room, which is None if obstacles fill its rectangle, and rectangles that make it up."""

    room: Room | None
    parts: tuple[Rectangle, ...]
    covers_obstacle: bool

    @property
    def area(self) -> float:
        return sum(width * depth for _, _, width, depth in self.parts)


def room_in(rectangle: Rectangle, space: FreeSpace, tolerance: float) -> FreeRoom:
    """The free part of a rectangle."""
    x, y, width, depth = rectangle
    covered = [each for each in space.obstacles if min(overlap(rectangle, each)) > tolerance]
    if not covered:
        sides = min(width, depth), max(width, depth)
        room = Room(rectangle, (x + width / 2, y + depth / 2), sides, 1)
        return FreeRoom(room, (rectangle,), False)
    within = [(left - x, top - y, across, down) for left, top, across, down in covered]
    mesh = mesh_around(width, depth, within, tolerance)
    if not (is_free := ~mesh.covered(within)).any():
        return FreeRoom(None, (), True)
    room, cells = room_between(mesh, is_free, (0, width), (0, depth)), np.argwhere(is_free)
    corners = mesh.points(cells)
    parts = np.hstack([corners + np.array([x, y]), mesh.points(cells + 1) - corners])
    room = room._replace(rectangle=rectangle, centroid=(x + room.centroid[0], y + room.centroid[1]))
    return FreeRoom(room, tuple(map(tuple, parts.tolist())), True)
