"""The labels of a plan's departments."""

import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import count, product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from flpcompare.formats import wording
from flpcompare.plots.page import Page
from flpcompare.plots.style import CENTRED, plain
from flpcompare.problem.family import GivenLayout
from flpcompare.problem.layout import pieces
from flpcompare.problem.outlines import rectangle_sides, widest_rectangle
from flpcompare.search.tables import Floats

# In points:
_LARGEST_FONT = 9.0
_LEGIBLE_FONT = 6.0
_SMALLEST_FONT = 2.0

# As shares of a name's font size:
_FIGURES_FONT = 0.85
_LINE_HEIGHT = 1.27
_PADDING = 0.3

_LONGEST_NAME = 80
_LONGEST_TAG = 3  # a longer name that does not fit is replaced by a number


class Label(NamedTuple):
    """Lines of a name, with lines of figures under them."""

    name: Sequence[str]
    figures: Sequence[str]
    size: float
    rotation: int
    middle: Floats  # on the page

    @property
    def sides(self) -> Floats:
        """Its width and its depth on the page, in points."""
        figures = _FIGURES_FONT * max(map(text_width, self.figures), default=0)
        width = max(*map(text_width, self.name), figures)
        height = _LINE_HEIGHT * (len(self.name) + _FIGURES_FONT * len(self.figures))
        sides = self.size * (np.array([width, height]) + _PADDING)
        return np.asarray(sides[::-1] if self.rotation else sides)


def text_width(text: str) -> float:
    """About how wide a line is, as a multiple of its font size."""

    def width(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw%@#×":
            return 1.0 if letter.isalpha() else 0.85
        return 0.36 if letter in " .,:;'()-|Ifijlrt" else 0.72 if letter.isupper() else 0.63

    return sum(map(width, text))


def place_labels(
    given: GivenLayout, page: Page, fill: float
) -> tuple[dict[str, list[Label]], list[str]]:
    """A label for each piece, the largest first, and the lines of the key.

    A label takes at most the share `fill` of each side of its place.
    """
    labels, key, numbers = {}, [], count(1)
    areas = {department.name: department.area for department in given.instance.departments}
    for whole_name, region in given.plan.items():
        name = textwrap.shorten(whole_name, 10**6)
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        area = region.area if given.layout is None else areas[whole_name]
        # Under a name that is a number, a bare area would read as a second name.
        figures = ["area " * name[-1:].isdigit() + wording.significant(area, 4)]
        if sides := rectangle_sides(region):
            figures.append(" × ".join(map(wording.significant, sides)))
        parts = sorted(pieces(region.cells), key=len, reverse=True)
        boxes = np.array([widest_rectangle(region._replace(cells=part)) for part in parts])
        middles = page.origin(region.floor) + boxes[:, :2] + boxes[:, 2:] / 2
        places = list(zip(middles, fill * page.scale * boxes[:, 2:], strict=True))
        labels[whole_name] = chosen = [_largest(name, [], *place) for place in places]
        if (full := _largest(name, figures, *places[0])).size >= _LEGIBLE_FONT:
            chosen[0] = full
        illegible = [piece for piece, label in enumerate(chosen) if label.size < _LEGIBLE_FONT]
        tag = f"#{next(numbers)}" if illegible and len(name) > _LONGEST_TAG else ""
        for piece in illegible if tag else ():
            chosen[piece] = _largest(tag, [], *places[piece])
        if illegible or chosen[0] is not full:
            key.append(f"{tag} " * bool(tag) + f"{name}: {', '.join(figures)}")
    return labels, key


def _largest(name: str, figures: list[str], middle: Floats, space: Floats) -> Label:
    """The form that can be largest in a box of these sides. Upright ones are preferred."""
    widths = sorted({len(name) // lines + extra for lines in range(1, 6) for extra in (0, 3)})
    wrapped = [textwrap.wrap(name, max(width, 1), break_long_words=False) for width in widths]
    stacked = [figures, ["{} ({})".format(*figures)]] if len(figures) > 1 else [figures]
    forms = []
    for lines, below, rotation in product(dict.fromkeys(map(tuple, wrapped)), stacked, (0, 90)):
        unit = Label(lines or (name,), below, 1.0, rotation, middle)
        forms.append(unit._replace(size=min(_LARGEST_FONT, float((space / unit.sides).min()))))
    best = max(forms, key=_merit)
    return best._replace(size=max(best.size, _SMALLEST_FONT))


def _merit(label: Label) -> tuple[bool, float, int]:
    size = label.size * (0.75 if label.rotation else 1.0)
    return label.size >= _LEGIBLE_FONT, size, -len(label.name)


def draw_label(ax: Axes, label: Label, colour: str, page: Page) -> None:
    """Its background has the department's colour, so that no line runs through the text."""
    name, figures, size, rotation, middle = label
    sides = (label.sides - _PADDING * size) / page.scale
    ax.add_patch(Rectangle(tuple(middle - sides / 2), *sides, fc=colour, lw=0, zorder=4.1))
    heights = _LINE_HEIGHT * size * np.array([len(name), _FIGURES_FONT * len(figures)])
    parts = (name, size, heights[1] / 2), (figures, _FIGURES_FONT * size, -heights[0] / 2)
    for lines, font_size, raised in (part for part in parts if part[0]):
        ax.annotate(
            "\n".join(plain(line, _LONGEST_NAME) for line in lines),
            tuple(middle),
            (-raised, 0) if rotation else (0, raised),
            textcoords="offset points",
            fontsize=font_size,
            rotation=rotation,
            color="black" if lines is name else "#333333",
            zorder=5,
            **CENTRED,
        )
