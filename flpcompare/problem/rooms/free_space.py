"""What is free on a floor between its obstacles: exactly, and in cells for painted grids."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem import geometry, limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.geometry import FloorGrid, Mesh
from flpcompare.problem.schema import Building, Department, Floor, Rectangle
from flpcompare.problem.tolerances import ROUNDING


class Obstacle(NamedTuple):
    """A rectangle that a floor lists, or that of a fixed department."""

    place: str  # in the instance file
    rectangle: Rectangle
    words: str
    department: Department | None = None


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """One floor, on a mesh whose lines are the sides of its obstacles."""

    mesh: Mesh
    is_free: NDArray[np.bool_]  # [column, row]
    obstacles: tuple[Rectangle, ...]

    @cached_property
    def area(self) -> float:
        return float(np.diff(self.mesh.x) @ self.is_free @ np.diff(self.mesh.y))


def build_free_spaces(
    floors: Sequence[Floor], departments: Sequence[Department]
) -> tuple[FreeSpace, ...]:
    """The free space of each floor. Raises InputError unless it has room for the departments."""
    spaces = tuple(_free_space(n, floor, departments) for n, floor in enumerate(floors, 1))
    free = sum(space.area for space in spaces)
    movable = [department for department in departments if not department.at]
    if (needed := math.fsum(room.room_area for room in movable)) > free * (1 + ROUNDING):
        raise InputError(
            f"departments: their areas add up to {needed:.10g}, and the floors have "
            f"{free:.10g} free. Enlarge the floors, add one, or shrink the areas."
        )
    largest = max(floor.width * floor.depth for floor in floors)
    for room in (room for room in movable if room.room_area < limits.LEAST_SHARE * largest):
        raise InputError(
            f"departments ({room.name!r}).area: a room must be at least {limits.LEAST_SHARE:g} of "
            f"a floor, which has {largest:g}. Check the units."
        )
    return spaces


def _free_space(number: int, floor: Floor, departments: Sequence[Department]) -> FreeSpace:
    listed = list(obstacles_on(number, floor, departments, "blocked", "corridors"))
    obstacles = (*floor.kept_clear, *(box for _, box, _, department in listed if department))
    with located(f"floors[{number}]"):
        limits.check(len(obstacles), limits.OBSTACLES, "obstacles", "Merge some of them.")
    mesh = geometry.mesh_around(floor.width, floor.depth, obstacles)
    check_obstacles(floor, mesh, listed)
    return FreeSpace(mesh, ~mesh.covered(obstacles), obstacles)


def obstacles_on(
    number: int, floor: Floor, departments: Sequence[Department], *keys: str
) -> Iterator[Obstacle]:
    """Those under some keys of a floor, and then its fixed departments."""
    for key in keys:
        words = "a corridor" if key == "corridors" else "a blocked area"
        for position, rectangle in enumerate(getattr(floor, key), 1):
            yield Obstacle(f"floors[{number}].{key}[{position}]", rectangle, words)
    for position, room in enumerate(departments, 1):
        if room.at and room.may_take(number):
            name = repr(room.name)
            yield Obstacle(f"departments[{position}] ({name}).at", room.at, name, room)


def check_obstacles(floor: Floor, mesh: Mesh, obstacles: Sequence[Obstacle]) -> None:
    """Raise InputError unless all are on the floor, and each fixed department has its room."""
    owner = np.full(mesh.shape, "", dtype=object)
    for place, rectangle, words, department in obstacles:
        holds, cells = rectangle[2] * rectangle[3], owner[mesh.under(rectangle)]
        with located(place):
            geometry.check_inside(rectangle, floor)
            if department and holds < department.area * (1 - ROUNDING):
                raise InputError(
                    f"the rectangle holds {holds:g}, less than the area of {department.area:g}. "
                    "Enlarge it, or lower the area."
                )
            if department and (other := next(filter(None, cells.flat), None)):
                raise InputError(f"the rectangle overlaps {other}. Move one of the two.")
        cells[:] = words


def grid_on(mesh: Mesh, obstacles: Sequence[Obstacle]) -> FloorGrid:
    """Its `curve` lists the free cells in no useful order."""
    fixed = {room.name: np.argwhere(mesh.covered([box])) for _, box, _, room in obstacles if room}
    blocked = np.argwhere(mesh.covered(box for _, box, _, room in obstacles if not room))
    free = np.argwhere(~mesh.covered(obstacle.rectangle for obstacle in obstacles))
    return FloorGrid(*mesh.shape, free, blocked, fixed, None, mesh)


def square_meshes(shapes: Sequence[tuple[int, int]], cell_size: float) -> list[Mesh]:
    with located("floors"):
        cells = sum(map(math.prod, shapes))
        limits.check(cells, limits.CELLS, "cells", "Raise building.cell_size.")
    return [geometry.square_mesh(shape, cell_size) for shape in shapes]


def raster_grids(
    floors: Sequence[Floor], departments: Sequence[Department], building: Building
) -> tuple[FloorGrid, ...]:
    def cells_along(side: float) -> int:
        return max(math.ceil(side / building.cell_size - 0.5), 1)

    keys = "blocked", "outside", "corridors"
    shapes = [(cells_along(floor.width), cells_along(floor.depth)) for floor in floors]
    return tuple(
        grid_on(mesh, list(obstacles_on(number, floors[number - 1], departments, *keys)))
        for number, mesh in enumerate(square_meshes(shapes, building.cell_size), 1)
    )
