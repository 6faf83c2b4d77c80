"""Drawing one region of cells: its fill, its outline and its name."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from flpcompare.problem.floor_plan import Region
from flpcompare.problem.parts import Rectangle
from flpcompare.reporting.figures.style import plain
from flpcompare.solving.tables import Flags, Floats

_LETTER_WIDTH, _LINE_HEIGHT = 0.66, 1.25  # as shares of the font size
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def fill(ax: Axes, region: Region, origin: Floats, colour: str, hatch: str | None = None) -> None:
    """Colour the cells of a region."""
    squares = list(region.mesh.points(region.cells[:, None] + _SQUARE) + origin)
    ax.add_collection(PolyCollection(squares, facecolors=colour, edgecolors=colour, linewidths=0.3))
    if hatch:
        ax.add_collection(
            PolyCollection(
                squares, facecolors="none", edgecolors="#00000066", linewidths=0, hatch=hatch
            )
        )


def outline(region: Region) -> Floats:
    """The two ends of each cell side that belongs to only one of a region's cells."""
    sides = Counter(
        tuple(sorted(map(tuple, side)))
        for square in (region.cells[:, None] + _SQUARE).tolist()
        for side in pairwise(square)
    )
    return region.mesh.points(np.array([side for side, count in sides.items() if count == 1]))


def label(ax: Axes, name: str, region: Region, origin: Floats, scale: float, colour: str) -> None:
    """Write a name in the widest part of a region, as large as fits, upright or rotated."""
    left, top, width, depth = max(_boxes(region), key=lambda b: b[2] * b[3] * min(b[2:]))
    name = name if len(name) <= 40 else name[:39] + "…"
    options = []
    for rotation, (along, across) in ((0, (width, depth)), (90, (depth, width))):
        for letters in {len(name), max(map(len, name.split())), len(name) // 2 + 3}:
            lines = textwrap.wrap(name, letters, break_long_words=False) or [name]
            wide, high = _LETTER_WIDTH * max(map(len, lines)) + 0.3, _LINE_HEIGHT * len(lines)
            size = min(9.0, scale * along / wide, scale * across / high)
            options.append((size * (0.8 if rotation else 1.0), -len(lines), size, rotation, lines))
    *_, size, rotation, lines = max(options)
    x, y = origin + np.array([left + width / 2, top + depth / 2])
    box = {"facecolor": colour, "edgecolor": "none", "pad": 0.3, "alpha": 0.85}
    text = "\n".join(map(plain, lines))
    style: dict[str, Any] = {
        "fontsize": max(size, 2),
        "rotation": rotation,
        "bbox": box,
        "zorder": 5,
    }
    ax.text(x, y, text, ha="center", va="center", **style)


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


def _changes(inside: Flags) -> np.ndarray:
    """The lines between columns that differ, with the first and the last."""
    return np.flatnonzero([True, *(inside[1:] != inside[:-1]).any(axis=1), True])
