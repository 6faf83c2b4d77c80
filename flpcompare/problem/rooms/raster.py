"""Floors of any size in square cells, for painted grids. A cell is what its middle is."""

import math
from collections.abc import Sequence

import numpy as np

from flpcompare.problem import limits
from flpcompare.problem.cells import FloorGrid, square_mesh
from flpcompare.problem.errors import located
from flpcompare.problem.parts import Building, Department, Floor


def raster_grids(
    floors: Sequence[Floor], departments: Sequence[Department], building: Building
) -> tuple[FloorGrid, ...]:
    """The grid of each floor. Its `curve` lists the free cells in no useful order."""
    cell_size = building.cell_size
    shapes = [(_count(each.width, cell_size), _count(each.depth, cell_size)) for each in floors]
    with located("floors"):
        cells = sum(map(math.prod, shapes))
        limits.check(cells, limits.CELLS, "cells", "Raise building.cell_size.")
    grids = []
    for number, (floor, shape) in enumerate(zip(floors, shapes, strict=True), 1):
        mesh = square_mesh(shape, cell_size)
        own = {e.name: e.at for e in departments if e.at and (e.floor or 1) == number}
        fixed = {name: np.argwhere(mesh.covered([rectangle])) for name, rectangle in own.items()}
        free = np.argwhere(~mesh.covered([*floor.kept_clear, *own.values()]))
        blocked = np.argwhere(mesh.covered(floor.kept_clear))
        grids.append(FloorGrid(*shape, free, blocked, fixed, None, mesh))
    return tuple(grids)


def _count(side: float, cell_size: float) -> int:
    return max(math.ceil(side / cell_size - 0.5), 1)
