"""What is free on a floor, between its blocked and fixed rectangles. It needs no grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem import limits
from flpcompare.problem.errors import located
from flpcompare.problem.mesh import ROUNDING, Lines, Mesh, mesh_around
from flpcompare.problem.obstacle_errors import outside_error, overlap_error, too_small_error
from flpcompare.problem.parts import Department, Floor, Rectangle, Wall


class WallView(NamedTuple):
    """A floor as seen from one wall: `across` runs away from it, and `along` runs beside it."""

    across: Lines
    along: Lines
    is_free: NDArray[np.bool_]  # [across, along]


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """One floor, on a mesh whose lines are the sides of its obstacles."""

    mesh: Mesh
    is_free: NDArray[np.bool_]  # [column, row]
    obstacles: tuple[Rectangle, ...]

    @cached_property
    def area(self) -> float:
        return float(np.diff(self.mesh.x) @ self.is_free @ np.diff(self.mesh.y))

    def view(self, wall: Wall) -> WallView:
        x, y = self.mesh
        across, along, is_free = (
            (x, y, self.is_free) if wall in ("left", "right") else (y, x, self.is_free.T)
        )
        if wall in ("right", "bottom"):
            return WallView(across[-1] - across[::-1], along, is_free[::-1])
        return WallView(across, along, is_free)


def build_free_spaces(
    floors: Sequence[Floor], departments: Sequence[Department]
) -> tuple[FreeSpace, ...]:
    """The free space of each floor, or InputError."""
    return tuple(_free_space(number, floor, departments) for number, floor in enumerate(floors, 1))


def _free_space(number: int, floor: Floor, departments: Sequence[Department]) -> FreeSpace:
    fixed = [
        (f"departments[{position}] ({each.name!r}).at", each, each.at)
        for position, each in enumerate(departments, 1)
        if each.at and (each.floor or 1) == number
    ]
    obstacles = (*floor.blocked, *(rectangle for _, _, rectangle in fixed))
    with located(f"floors[{number}]"):
        advice = "Merge some of them."
        limits.check(len(obstacles), limits.OBSTACLES, "blocked and fixed rectangles", advice)
    mesh = mesh_around(floor.width, floor.depth, obstacles)
    owner = np.full(mesh.shape, "", dtype=object)
    for position, rectangle in enumerate(floor.blocked, 1):
        with located(f"floors[{number}].blocked[{position}]"):
            _check_inside(rectangle, floor)
        owner[mesh.under(rectangle)] = "a blocked area"
    for place, department, rectangle in fixed:
        with located(place):
            _check_inside(rectangle, floor)
            if (holds := rectangle[2] * rectangle[3]) < department.area * (1 - ROUNDING):
                raise too_small_error(holds, department)
            if other := next(filter(None, owner[mesh.under(rectangle)].flat), None):
                raise overlap_error(other)
        owner[mesh.under(rectangle)] = repr(department.name)
    return FreeSpace(mesh, owner == "", obstacles)


def _check_inside(rectangle: Rectangle, floor: Floor) -> None:
    x, y, width, depth = rectangle
    if max((x + width) / floor.width, (y + depth) / floor.depth) > 1 + ROUNDING:
        raise outside_error(floor.width, floor.depth)
