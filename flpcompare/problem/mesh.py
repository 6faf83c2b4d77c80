"""Lines that cut a floor into rectangular cells, which need not be equal."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.parts import Floor, Rectangle

Cells = NDArray[np.int64]  # one [column, row] in each row
Lines = NDArray[np.float64]  # rising, from 0 to the floor's side

ROUNDING = 1e-9  # the share of a side, or of an area, within which two values are the same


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

    def areas(self, cells: Cells) -> NDArray[np.float64]:
        return np.asarray((self.points(cells + 1) - self.points(cells)).prod(axis=1))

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
    """A floor's area, less its blocked areas and corridors, which may overlap."""
    mesh = mesh_around(floor.width, floor.depth, floor.kept_clear)
    return float(np.diff(mesh.x) @ ~mesh.covered(floor.kept_clear) @ np.diff(mesh.y))


def _lines(side: float, places: list[float], gap: float) -> Lines:
    lines, gap = [0.0], max(gap, ROUNDING * side)
    for place in sorted(places):
        if lines[-1] + gap < place < side - gap:
            lines.append(place)
    return np.array([*lines, side])
