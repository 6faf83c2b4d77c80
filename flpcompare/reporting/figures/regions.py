"""Drawing one region of cells: its fill, its outline and its name."""

import textwrap
from collections import Counter
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy import ndimage

from flpcompare.problem.curve.grid import Cells
from flpcompare.reporting.figures.style import plain
from flpcompare.solving.tables import Flags, Floats, Ints

_LETTER_WIDTH, _LINE_HEIGHT = 0.66, 1.25  # as shares of the font size
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def fill(ax: Axes, corners: Floats, colour: str, hatch: str | None = None) -> None:
    """Colour the cells that have these top-left corners."""
    squares = list(corners[:, None] + _SQUARE)
    ax.add_collection(PolyCollection(squares, facecolors=colour, edgecolors=colour, linewidths=0.3))
    if hatch:
        ax.add_collection(
            PolyCollection(
                squares, facecolors="none", edgecolors="#00000066", linewidths=0, hatch=hatch
            )
        )


def outline(cells: Cells) -> Ints:
    """The cell sides that belong to only one of these cells."""
    sides = Counter(
        tuple(sorted(map(tuple, side)))
        for square in (cells[:, None] + _SQUARE).tolist()
        for side in pairwise(square)
    )
    return np.array([side for side, count in sides.items() if count == 1])


def label(ax: Axes, name: str, cells: Cells, origin: Floats, scale: float, colour: str) -> None:
    """Write a name in the widest part of a region, as large as fits, upright or rotated."""
    corner = cells.min(axis=0)
    inside = np.zeros(np.ptp(cells, axis=0) + 3, dtype=bool)
    inside[tuple((cells - corner + 1).T)] = True
    column, row, columns, rows = _large_box(inside)
    name = name if len(name) <= 40 else name[:39] + "…"
    options = []
    for rotation, (along, across) in ((0, (columns, rows)), (90, (rows, columns))):
        for width in {len(name), max(map(len, name.split())), len(name) // 2 + 3}:
            lines = textwrap.wrap(name, width, break_long_words=False) or [name]
            wide, high = _LETTER_WIDTH * max(map(len, lines)) + 0.3, _LINE_HEIGHT * len(lines)
            size = min(9.0, scale * along / wide, scale * across / high)
            options.append((size * (0.8 if rotation else 1.0), -len(lines), size, rotation, lines))
    *_, size, rotation, lines = max(options)
    x, y = origin + corner - 1 + (column + columns / 2, row + rows / 2)
    box = {"facecolor": colour, "edgecolor": "none", "pad": 0.3, "alpha": 0.85}
    text = "\n".join(map(plain, lines))
    ax.text(
        x,
        y,
        text,
        ha="center",
        va="center",
        fontsize=max(size, 2),
        rotation=rotation,
        bbox=box,
        zorder=5,
    )


def _large_box(inside: Flags) -> tuple[int, int, int, int]:
    """A rectangle within a region, grown from its deepest cell. The region has an empty border."""
    depth = np.asarray(ndimage.distance_transform_edt(inside)) + ndimage.uniform_filter(
        inside * 1.0, 3
    )
    left, top = (int(each) for each in np.unravel_index(depth.argmax(), depth.shape))
    box, grown = [left, top, left + 1, top + 1], True
    while grown:
        grown = False
        for side, change in ((0, -1), (2, 1), (1, -1), (3, 1)):
            larger = [edge + change * (index == side) for index, edge in enumerate(box)]
            if inside[larger[0] : larger[2], larger[1] : larger[3]].all():
                box, grown = larger, True
    return box[0], box[1], box[2] - box[0], box[3] - box[1]
