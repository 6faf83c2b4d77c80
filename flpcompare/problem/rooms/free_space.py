"""What is free on a floor between its obstacles: exactly, and in cells for painted grids."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem import geometry, limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.geometry import FloorGrid, Mesh
from flpcompare.problem.schema import Building, Department, Floor, Rectangle
from flpcompare.problem.tolerances import ROUNDING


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
    fixed = [
        (f"departments[{position}] ({department.name!r}).at", department, department.at)
        for position, department in enumerate(departments, 1)
        if department.at and department.may_take(number)
    ]
    obstacles = (*floor.kept_clear, *(rectangle for _, _, rectangle in fixed))
    with located(f"floors[{number}]"):
        limits.check(len(obstacles), limits.OBSTACLES, "obstacles", "Merge some of them.")
    mesh = geometry.mesh_around(floor.width, floor.depth, obstacles)
    owner = np.full(mesh.shape, "", dtype=object)
    for key, name in (("blocked", "a blocked area"), ("corridors", "a corridor")):
        for position, rectangle in enumerate(getattr(floor, key), 1):
            with located(f"floors[{number}].{key}[{position}]"):
                geometry.check_inside(rectangle, floor)
            owner[mesh.under(rectangle)] = name
    for place, department, rectangle in fixed:
        with located(place):
            geometry.check_inside(rectangle, floor)
            if (holds := rectangle[2] * rectangle[3]) < department.area * (1 - ROUNDING):
                raise geometry.too_small_error(holds, department)
            if other := next(filter(None, owner[mesh.under(rectangle)].flat), None):
                raise geometry.overlap_error(other)
        owner[mesh.under(rectangle)] = repr(department.name)
    return FreeSpace(mesh, (owner == "") & ~mesh.covered(floor.outside), obstacles)


def raster_grids(
    floors: Sequence[Floor], departments: Sequence[Department], building: Building
) -> tuple[FloorGrid, ...]:
    """The grid of each floor. Its `curve` lists the free cells in no useful order."""
    cell_size = building.cell_size
    shapes = [
        (_cells_along(floor.width, cell_size), _cells_along(floor.depth, cell_size))
        for floor in floors
    ]
    with located("floors"):
        cells = sum(map(math.prod, shapes))
        limits.check(cells, limits.CELLS, "cells", "Raise building.cell_size.")
    grids = []
    for number, (floor, shape) in enumerate(zip(floors, shapes, strict=True), 1):
        mesh = geometry.square_mesh(shape, cell_size)
        boxes = {room.name: room.at for room in departments if room.at and room.may_take(number)}
        fixed = {name: np.argwhere(mesh.covered([box])) for name, box in boxes.items()}
        free = np.argwhere(~mesh.covered([*floor.kept_clear, *boxes.values()]))
        blocked = np.argwhere(mesh.covered(floor.kept_clear))
        grids.append(FloorGrid(*shape, free, blocked, fixed, None, mesh))
    return tuple(grids)


def _cells_along(side: float, cell_size: float) -> int:
    return max(math.ceil(side / cell_size - 0.5), 1)
