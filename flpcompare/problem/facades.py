"""The outer walls of a floor that is partly outside the building, and the checks on them."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from flpcompare.problem import geometry, limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.rooms.free_space import obstacles_on
from flpcompare.problem.schema import Department, Floor, Rectangle


def check_outlines(floors: Sequence[Floor], departments: Sequence[Department]) -> None:
    """Raise InputError unless each floor is one piece, and has its fixed departments within it."""
    for number, floor in enumerate(floors, 1):
        for place, rectangle, *_ in obstacles_on(number, floor, (), "outside", "columns"):
            with located(place):
                geometry.check_inside(rectangle, floor)
        if floor.outside:
            with located(f"floors[{number}].outside"):
                _check_one_piece(floor)
            for place, rectangle, *_ in obstacles_on(number, floor, departments, "corridors"):
                with located(place):
                    _check_within(rectangle, floor, number)


def _check_one_piece(floor: Floor) -> None:
    limits.check(len(floor.outside), limits.OBSTACLES, "areas", "Merge some of them.")
    mesh = geometry.mesh_around(floor.width, floor.depth, floor.outside)
    pieces = geometry.label_pieces(~mesh.covered(floor.outside))[1]
    if not pieces:
        raise InputError("the whole floor is outside the building. Remove the floor, or the key.")
    if pieces > 1:
        raise InputError(
            f"these areas cut the floor into {pieces} parts, and no trip can go from one to "
            "another. Leave a link between them. If trips do cross the gap, list it as blocked."
        )


def _check_within(rectangle: Rectangle, floor: Floor, number: int) -> None:
    for position, outside in enumerate(floor.outside, 1):
        if min(geometry.overlap(rectangle, outside)) > geometry.tolerance_on(floor):
            raise InputError(
                f"the rectangle reaches outside the building, into floors[{number}].outside"
                f"[{position}]. Move it, or correct the outline."
            )


@lru_cache(limits.FLOORS)
def facades_of(floor: Floor) -> tuple[Rectangle, ...]:
    """Each straight outer wall that is not on the floor's border, as a rectangle with no area."""
    mesh = geometry.mesh_around(floor.width, floor.depth, floor.outside)
    is_outside, walls = mesh.covered(floor.outside), list[Rectangle]()
    for axis, (lines, along) in enumerate((mesh, mesh[::-1])):
        faces = np.diff(is_outside.astype(int), axis=axis)  # its sign is the way that a wall faces
        for line, row in zip(lines[1:].tolist(), faces.T if axis else faces, strict=False):
            changes = np.flatnonzero(np.diff(row, prepend=0, append=0))
            for first, end in pairwise(changes):
                start, length = float(along[first]), float(along[end] - along[first])
                wall = (start, line, length, 0.0) if axis else (line, start, 0.0, length)
                walls += [wall] if row[first] else []
    return tuple(walls)
