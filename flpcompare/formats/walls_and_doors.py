"""The outer walls of a floor and the doors of a room, as pictures and CAD drawings show them."""

from collections.abc import Iterator

import numpy as np

from flpcompare.problem.corridors import centre_line, has_door
from flpcompare.problem.geometry import contact, mesh_around, tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Position
from flpcompare.problem.linear_program import Floats
from flpcompare.problem.outlines import border
from flpcompare.problem.schema import Floor, Rectangle


def outer_walls(floor: Floor) -> Floats:
    """[wall, end, axis]: the lines between the building and what is outside it."""
    mesh = mesh_around(floor.width, floor.depth, floor.outside)
    return mesh.points(border(np.argwhere(~mesh.covered(floor.outside))))


def doors_of(
    instance: Instance, room: Position, least_length: float, thickness: float
) -> Iterator[Rectangle]:
    """A symbol for each door onto a corridor, across the wall where trips cross it."""
    floor, door = instance.floors[room.floor], instance.layout.door
    tolerance = tolerance_on(floor)
    for corridor in floor.whole_corridors:
        if has_door(room.parts, corridor, door, tolerance):
            foot = np.clip(room.centroid, *centre_line(corridor))
            touching = (part for part in room.parts if contact([part], [corridor], tolerance))
            places = np.array([_door_in(part, corridor, foot, door) for part in touching])
            middle, sides = places[np.abs(places[:, 0] - foot).sum(axis=1).argmin()]
            sides = np.maximum(sides, np.where(sides == sides.max(), least_length, thickness))
            yield tuple(np.hstack([middle - sides / 2, sides]).tolist())


def _door_in(part: Rectangle, corridor: Rectangle, foot: Floats, door: float) -> Floats:
    """The middle and the sides of a door in the wall that the two share."""
    corners, sides = np.reshape([part, corridor], (2, 2, 2)).transpose(1, 0, 2)
    low, high = corners.max(axis=0), (corners + sides).min(axis=0)
    opening = np.clip(high - low, 0, door)
    return np.array([np.clip(foot, low + opening / 2, high - opening / 2), opening])
