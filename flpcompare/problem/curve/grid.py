"""The building in cells: what is blocked, what is fixed, and each floor's curve.

What a named curve produces is part of the instance format, and must never change.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem import geometry, limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.geometry import FloorGrid, Mesh
from flpcompare.problem.rooms import free_space
from flpcompare.problem.schema import Building, Cell, Corner, CurveName, Department, Floor
from flpcompare.problem.tolerances import ROUNDING


def build_grids(
    floors: Sequence[Floor], departments: Sequence[Department], building: Building
) -> tuple[FloorGrid, ...]:
    """Lay each floor out in cells, or raise InputError."""
    shapes = []
    for number, floor in enumerate(floors, 1):
        with located(f"floors[{number}]"):
            shapes.append(_shape(floor, building.cell_size))
    grids = tuple(
        _build_grid(number, floors[number - 1], mesh, departments, building)
        for number, mesh in enumerate(free_space.square_meshes(shapes, building.cell_size), 1)
    )
    _check_fit(departments, sum(len(grid.curve) for grid in grids), building.cell_size)
    return grids


def _check_fit(departments: Sequence[Department], free: int, cell_size: float) -> None:
    needed = sum(geometry.cells_needed(room.area, cell_size) for room in departments if not room.at)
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
    number: int, floor: Floor, mesh: Mesh, departments: Sequence[Department], building: Building
) -> FloorGrid:
    size = building.cell_size
    obstacles = list(free_space.obstacles_on(number, floor, departments, "blocked", "outside"))
    for place, rectangle, *_ in obstacles:
        with located(place):
            for length, what in zip(rectangle, ("x", "y", "width", "depth"), strict=True):
                _in_cells(length, size, what)
    free_space.check_obstacles(floor, mesh, obstacles)
    grid = free_space.grid_on(mesh, obstacles)
    free = ~mesh.covered(obstacle.rectangle for obstacle in obstacles)
    if isinstance(floor.curve, str):
        x, y = building.elevators[0] if building.elevators else (0.0, 0.0)
        start = floor.start or geometry.nearest_corner(*mesh.shape, (x / size, y / size))
        curve = np.array(named_curve(floor.curve, *mesh.shape, start))
        return replace(grid, curve=curve[free[curve[:, 0], curve[:, 1]]], start=start)
    with located(f"floors[{number}].curve"):
        _check_curve(floor.curve, free)
    return replace(grid, curve=np.array(floor.curve, dtype=np.int64).reshape(-1, 2))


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


def named_curve(name: CurveName, columns: int, rows: int, start: Corner) -> list[Cell]:
    """Every cell once, each beside the last, from this corner."""
    cells = _hilbert(columns, rows) if name == "hilbert" else _serpentine(columns, rows)
    from_right, from_bottom = start.endswith("right"), start.startswith("bottom")
    return [
        (columns - 1 - column if from_right else column, rows - 1 - row if from_bottom else row)
        for column, row in cells
    ]


def _serpentine(columns: int, rows: int) -> Iterator[Cell]:
    for row in range(rows):
        for step in range(columns):
            yield (columns - 1 - step if row % 2 else step), row


def _hilbert(columns: int, rows: int) -> Iterator[Cell]:
    if rows > columns:
        yield from ((column, row) for row, column in _hilbert(rows, columns))
    elif not columns % 2 and not rows % 2:
        yield from _doubled(list(_hilbert(columns // 2, rows // 2)))
    elif columns % 2 and not rows % 2:
        # By a chessboard argument no path joins these two corners, so one column is left over.
        yield from _sweep(0j, 1, 1j, columns - 1, rows)
        yield from ((columns - 1, row) for row in range(rows))
    else:
        yield from _sweep(0j, 1, 1j, columns, rows)


def _doubled(coarse: list[Cell]) -> Iterator[Cell]:
    """Turn each cell of a path into a block of 2 by 2, which keeps departments compact.

    A block is left by the corner that is beside its entry and on the side of the next block.
    """
    x = y = 0  # the corner by which this block is entered
    past_the_end = coarse[-1][0] + 1, coarse[-1][1]
    for (column, row), (next_column, next_row) in pairwise([*coarse, past_the_end]):
        moves_sideways = next_column != column
        at_exit_side = x == (next_column > column) if moves_sideways else y == (next_row > row)
        if moves_sideways == at_exit_side:
            corners = [(x, y), (1 - x, y), (1 - x, 1 - y), (x, 1 - y)]
        else:
            corners = [(x, y), (x, 1 - y), (1 - x, 1 - y), (1 - x, y)]
        yield from ((2 * column + across, 2 * row + down) for across, down in corners)
        x, y = corners[-1]
        x, y = (1 - x, y) if moves_sideways else (x, 1 - y)


def _sweep(
    corner: complex, along: complex, across: complex, length: int, breadth: int
) -> Iterator[Cell]:
    """Cover a block from `corner` to the far end of its `along` side.

    Points and directions are complex numbers. The length is even, or both sides are odd; every
    split keeps that true of its parts, so the path never jumps.
    """
    if breadth == 1:
        for step in range(length):
            cell = corner + step * along
            yield int(cell.real), int(cell.imag)
    elif 2 * length > 3 * breadth:
        first = _even_half(length)
        yield from _sweep(corner, along, across, first, breadth)
        yield from _sweep(corner + first * along, along, across, length - first, breadth)
    else:
        height, left = (_even_half(breadth) if breadth > 2 else 1), length // 2
        turn = corner + (length - 1) * along + (height - 1) * across
        yield from _sweep(corner, across, along, height, left)
        yield from _sweep(corner + height * across, along, across, length, breadth - height)
        yield from _sweep(turn, -across, -along, height, length - left)


def _even_half(length: int) -> int:
    return 2 * ((length + 2) // 4)
