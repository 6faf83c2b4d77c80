"""A floor in square cells. Curves run through them, and any plan can be painted in them."""

import math
from dataclasses import dataclass

import numpy as np

from flpcompare.problem.mesh import ROUNDING, Cells, Mesh
from flpcompare.problem.parts import Corner


@dataclass(frozen=True, eq=False)
class FloorGrid:
    """One floor in cells. The curve lists the free ones, in order."""

    columns: int
    rows: int
    curve: Cells
    blocked: Cells
    fixed: dict[str, Cells]
    start: Corner | None  # of a named curve
    mesh: Mesh


def cells_needed(area: float, cell_size: float) -> int:
    """The number of whole cells that hold an area."""
    return math.ceil(area / cell_size**2 * (1 - ROUNDING))


def square_mesh(shape: tuple[int, int], cell_size: float) -> Mesh:
    """The mesh of this many columns and rows of square cells."""
    return Mesh(*(cell_size * np.arange(count + 1.0) for count in shape))


def nearest_corner(columns: int, rows: int, point: tuple[float, float]) -> Corner:
    """The corner nearest a point, which is in cells. A tie goes to the top and the left."""
    if _past_middle(point[1], rows):
        return "bottom-right" if _past_middle(point[0], columns) else "bottom-left"
    return "top-right" if _past_middle(point[0], columns) else "top-left"


def _past_middle(position: float, length: int) -> bool:
    return position > length / 2 and not math.isclose(position, length / 2)
