"""The shape of a region of cells: its outline, and the rectangles within it."""

from collections.abc import Iterator
from itertools import pairwise

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.geometry import Cells
from flpcompare.problem.layout import Region
from flpcompare.problem.schema import Rectangle

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def border(cells: Cells) -> Cells:
    """[side, end, axis]: each cell side that only one of the cells has, clockwise around them."""
    corner = cells.min(axis=0) - 1
    inside = np.zeros(np.ptp(cells, axis=0) + 3, dtype=bool)
    inside[tuple((cells - corner).T)] = True
    sides = []
    for ends, outward in zip(pairwise(SQUARE), [(0, -1), (1, 0), (0, 1), (-1, 0)], strict=True):
        is_open = ~inside[tuple((cells - corner + outward).T)]
        sides.append(cells[is_open, None] + np.array(ends))
    return np.concatenate(sides)


def outline(piece: Region) -> NDArray[np.float64]:
    """The corners of one closed line that encloses exactly the area of a region of one piece.

    The line reaches a hole along a straight cut, and comes back the same way.
    """
    sides: nx.MultiDiGraph[tuple[int, int]] = nx.MultiDiGraph()
    sides.add_edges_from((tuple(a), tuple(b)) for a, b in border(piece.cells).tolist())
    tops = sorted(min((y, x) for x, y in ring) for ring in nx.weakly_connected_components(sides))
    for y, x in tops[1:]:
        above = next((x, row) for row in reversed(range(y)) if (x, row) in sides)
        sides.add_edges_from([((x, y), above), (above, (x, y))])
    points = np.array([edge[0] for edge in nx.eulerian_circuit(sides)])
    heading = np.sign(np.roll(points, -1, axis=0) - points)
    return piece.mesh.points(points[(heading != np.roll(heading, 1, axis=0)).any(axis=1)])


def rectangle_sides(region: Region) -> tuple[float, float] | None:
    """The width and the depth of a region, if it is a rectangle."""
    low, high = region.cells.min(axis=0), region.cells.max(axis=0) + 1
    width, depth = (region.mesh.points(high) - region.mesh.points(low)).tolist()
    return (width, depth) if len(region.cells) == (high - low).prod() else None


def widest_rectangle(region: Region) -> Rectangle:
    """The rectangle within a region that best holds a name: large, and not thin."""
    return max(_boxes(region), key=lambda box: box[2] * box[3] * min(box[2:]))


def _boxes(region: Region) -> Iterator[Rectangle]:
    """Rectangles within a region. All that cannot be made larger are among them."""
    corner = region.cells.min(axis=0)
    inside = np.zeros(np.ptp(region.cells, axis=0) + 1, dtype=bool)
    inside[tuple((region.cells - corner).T)] = True
    columns, rows = _changes(inside), _changes(inside.T)
    x, y = region.mesh.x[corner[0] + columns], region.mesh.y[corner[1] + rows]
    free_above = np.zeros(len(columns))  # the last stays 0, and closes every rectangle
    for row, bottom in enumerate(y[1:]):
        free_above[:-1] = (free_above[:-1] + bottom - y[row]) * inside[columns[:-1], rows[row]]
        rising: list[tuple[float, float]] = []  # the open rectangles: left side and depth
        for right, depth in zip(x.tolist(), free_above.tolist(), strict=True):
            left = right
            while rising and rising[-1][1] >= depth:
                left, reached = rising.pop()
                yield left, bottom - reached, right - left, reached
            rising.append((left, depth))


def _changes(inside: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The lines between columns that differ, with the first and the last."""
    return np.flatnonzero([True, *(inside[1:] != inside[:-1]).any(axis=1), True])
