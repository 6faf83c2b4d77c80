"""Rectangles on a floor: how they meet, and the meshes and grids of cells that they make."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.errors import InputError
from flpcompare.problem.schema import Corner, Floor, Rectangle
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE, ROUNDING

Cells = NDArray[np.int64]  # one [column, row] in each row
Lines = NDArray[np.float64]  # rising, from 0 to the floor's side


def tolerance_on(floor: Floor) -> float:
    """The length within which two walls on this floor are the same."""
    return GEOMETRY_TOLERANCE * max(floor.width, floor.depth)


def overlap(one: Rectangle, other: Rectangle) -> tuple[float, float]:
    """How far two rectangles overlap in x, and in y. A gap is negative."""
    across, down = (
        min(one[axis] + one[axis + 2], other[axis] + other[axis + 2]) - max(one[axis], other[axis])
        for axis in (0, 1)
    )
    return across, down


def contact(parts: Sequence[Rectangle], others: Sequence[Rectangle], tolerance: float) -> float:
    """The length of the walls that two shapes share. Each is a union of rectangles."""
    overlaps = (sorted(overlap(one, other)) for one in parts for other in others)
    return sum(along for across, along in overlaps if abs(across) <= tolerance < along)


def beyond_border(floor: Floor) -> list[Rectangle]:
    """Four rectangles that lie along the floor's border."""
    width, depth = floor.width, floor.depth
    corners = (-width, 0), (width, 0), (0, -depth), (0, depth)
    return [(x, y, width, depth) for x, y in corners]


def gap_between(parts: Sequence[Rectangle], others: Sequence[Rectangle]) -> float:
    """The larger of two shapes' gaps in x and in y."""
    return max(
        min(box[axis] for box in later) - max(box[axis] + box[axis + 2] for box in earlier)
        for earlier, later in ((parts, others), (others, parts))
        for axis in (0, 1)
    )


class Mesh(NamedTuple):
    """Cell [column, row] runs from x[column] to x[column + 1], and from y[row] to y[row + 1]."""

    x: Lines
    y: Lines

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x) - 1, len(self.y) - 1

    def points(self, corners: Cells) -> NDArray[np.float64]:
        """The x and y of crossings of lines. The last axis has the numbers of the two lines."""
        return np.stack([self.x[corners[..., 0]], self.y[corners[..., 1]]], axis=-1)

    def under(self, rectangle: Rectangle) -> tuple[slice, slice]:
        """The columns and the rows whose middles are in a rectangle."""
        x, y, width, depth = rectangle
        columns, rows = (
            slice(*np.searchsorted((lines[1:] + lines[:-1]) / 2, [start, start + side]))
            for lines, start, side in ((self.x, x, width), (self.y, y, depth))
        )
        return columns, rows

    def covered(self, rectangles: Iterable[Rectangle]) -> NDArray[np.bool_]:
        """[column, row]: whether the cell's middle is in any of these rectangles."""
        is_covered = np.zeros(self.shape, dtype=bool)
        for rectangle in rectangles:
            is_covered[self.under(rectangle)] = True
        return is_covered


def mesh_around(
    width: float, depth: float, rectangles: Iterable[Rectangle], gap: float = 0.0
) -> Mesh:
    """The mesh that has a line along each side of these rectangles. Lines within `gap` are one."""
    x, y, across, down = np.reshape(list(rectangles), (-1, 4)).T
    return Mesh(_lines(width, [*x, *(x + across)], gap), _lines(depth, [*y, *(y + down)], gap))


def unblocked_area(floor: Floor) -> float:
    """A floor's area, less its blocked areas, outside areas and corridors, which may overlap."""
    mesh = mesh_around(floor.width, floor.depth, floor.kept_clear)
    return float(np.diff(mesh.x) @ ~mesh.covered(floor.kept_clear) @ np.diff(mesh.y))


def _lines(side: float, places: list[float], gap: float) -> Lines:
    lines, gap = [0.0], max(gap, ROUNDING * side)
    for place in sorted(places):
        if lines[-1] + gap < place < side - gap:
            lines.append(place)
    return np.array([*lines, side])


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
    return Mesh(*(cell_size * np.arange(count + 1.0) for count in shape))


def nearest_corner(columns: int, rows: int, point: tuple[float, float]) -> Corner:
    """The corner nearest a point, which is in cells. A tie goes to the top and the left."""
    if _past_middle(point[1], rows):
        return "bottom-right" if _past_middle(point[0], columns) else "bottom-left"
    return "top-right" if _past_middle(point[0], columns) else "top-left"


def _past_middle(position: float, length: int) -> bool:
    return position > length / 2 and not math.isclose(position, length / 2)


def label_pieces(is_inside: NDArray[np.bool_]) -> tuple[NDArray[np.signedinteger], int]:
    """Each cell's piece, counted from 1, and how many there are. Cells connect by their sides."""
    # This is slow to import, and beside Pyomo it brings in scipy.stats too.
    from scipy import ndimage

    return ndimage.label(is_inside)


def check_inside(rectangle: Rectangle, floor: Floor) -> None:
    x, y, width, depth = rectangle
    if max((x + width) / floor.width, (y + depth) / floor.depth) > 1 + ROUNDING:
        raise InputError(
            f"the rectangle reaches outside the floor, which is {floor.width:g} by "
            f"{floor.depth:g}. Move or shrink it; its form is [x, y, width, depth]."
        )
