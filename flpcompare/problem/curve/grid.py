"""The building in cells: what is blocked, what is fixed, and each floor's curve."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem import limits
from flpcompare.problem.cells import FloorGrid, cells_needed, nearest_corner, square_mesh
from flpcompare.problem.curve.named_curves import named_curve
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.mesh import ROUNDING
from flpcompare.problem.obstacle_errors import outside_error, overlap_error, too_small_error
from flpcompare.problem.parts import Building, Cell, Department, Floor, Rectangle

_FREE, _BLOCKED = -1, -2


def build_grids(
    floors: Sequence[Floor], departments: Sequence[Department], building: Building
) -> tuple[FloorGrid, ...]:
    """Lay each floor out in cells, or raise InputError."""
    shapes = []
    for number, floor in enumerate(floors, 1):
        with located(f"floors[{number}]"):
            shapes.append(_shape(floor, building.cell_size))
    with located("floors"):
        cells = sum(columns * rows for columns, rows in shapes)
        limits.check(cells, limits.CELLS, "cells", "Raise building.cell_size.")
    grids = tuple(
        _build_grid(number, floor, shape, departments, building)
        for number, (floor, shape) in enumerate(zip(floors, shapes, strict=True), 1)
    )
    _check_fit(departments, sum(len(grid.curve) for grid in grids), building.cell_size)
    return grids


def _check_fit(departments: Sequence[Department], free: int, cell_size: float) -> None:
    needed = sum(cells_needed(each.area, cell_size) for each in departments if not each.at)
    if needed > free:
        raise InputError(
            f"departments: their areas need {needed:,} cells ({needed * cell_size**2:g}), and the "
            f"floors have {free:,} free ({free * cell_size**2:g}). Enlarge the floors, add one, "
            "or shrink the areas."
        )


def _shape(floor: Floor, cell_size: float) -> tuple[int, int]:
    cells = round(floor.width * floor.depth / cell_size**2)
    limits.check(cells, limits.CELLS_PER_FLOOR, "cells", "Raise building.cell_size.")
    return _in_cells(floor.width, cell_size, "width"), _in_cells(floor.depth, cell_size, "depth")


def _in_cells(length: float, cell_size: float, what: str) -> int:
    cells = round(length / cell_size)
    if not math.isclose(cells * cell_size, length, rel_tol=ROUNDING):
        raise InputError(
            f"{what} {length:g} is not on a cell border. "
            f"Use a multiple of building.cell_size, which is {cell_size:g}. The layout "
            "families bays and free take any length."
        )
    return cells


def _build_grid(
    number: int,
    floor: Floor,
    shape: tuple[int, int],
    departments: Sequence[Department],
    building: Building,
) -> FloorGrid:
    size = building.cell_size
    owner = np.full(shape, _FREE)
    for position, rectangle in enumerate(floor.blocked, 1):
        with located(f"floors[{number}].blocked[{position}]"):
            _region(owner, rectangle, size)[:] = _BLOCKED
    fixed = {}
    for index, department in enumerate(departments):
        if department.at and (department.floor or 1) == number:
            with located(f"departments[{index + 1}] ({department.name!r}).at"):
                region = _region(owner, department.at, size)
                _check_fixed(region, department, departments, size)
            region[:] = index
            fixed[department.name] = np.argwhere(owner == index)
    free, start = owner == _FREE, None
    if isinstance(floor.curve, str):
        x, y = building.elevators[0] if building.elevators else (0.0, 0.0)
        start = floor.start or nearest_corner(*shape, (x / size, y / size))
        curve = np.array(named_curve(floor.curve, *shape, start))
        curve = curve[free[curve[:, 0], curve[:, 1]]]
    else:
        with located(f"floors[{number}].curve"):
            _check_curve(floor.curve, free)
        curve = np.array(floor.curve, dtype=np.int64).reshape(-1, 2)
    return FloorGrid(
        *shape, curve, np.argwhere(owner == _BLOCKED), fixed, start, square_mesh(shape, size)
    )


def _region(owner: NDArray[np.int64], rectangle: Rectangle, cell_size: float) -> NDArray[np.int64]:
    """A view of the cells under a rectangle."""
    column, row, columns, rows = (
        _in_cells(length, cell_size, what)
        for length, what in zip(rectangle, ("x", "y", "width", "depth"), strict=True)
    )
    if column + columns > owner.shape[0] or row + rows > owner.shape[1]:
        raise outside_error(owner.shape[0] * cell_size, owner.shape[1] * cell_size)
    return owner[column : column + columns, row : row + rows]


def _check_fixed(
    region: NDArray[np.int64],
    department: Department,
    departments: Sequence[Department],
    cell_size: float,
) -> None:
    if region.size < cells_needed(department.area, cell_size):
        raise too_small_error(region.size * cell_size**2, department)
    if (taken := region[region != _FREE]).size:
        other = "a blocked area" if taken[0] == _BLOCKED else repr(departments[taken[0]].name)
        raise overlap_error(other)


def _check_curve(curve: Sequence[Cell], free: NDArray[np.bool_]) -> None:
    columns, rows = free.shape
    unvisited = free.copy()
    for column, row in curve:
        cell = f"cell [{column}, {row}]"
        if not (0 <= column < columns and 0 <= row < rows):
            raise InputError(
                f"{cell} is outside the floor. Cells run from [0, 0] to "
                f"[{columns - 1}, {rows - 1}]; remove it."
            )
        if not free[column, row]:
            raise InputError(f"{cell} is blocked or under a fixed department. Remove it.")
        if not unvisited[column, row]:
            raise InputError(f"{cell} is repeated. List each free cell once.")
        unvisited[column, row] = False
    if len(missed := np.argwhere(unvisited)):
        others = f" and {len(missed) - 1} more" if len(missed) > 1 else ""
        raise InputError(f"it misses cell {missed[0].tolist()}{others}. List each free cell once.")
