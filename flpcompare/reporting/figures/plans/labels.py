"""What is written in each department. What would be too small to read goes into a key."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import count, product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from flpcompare.formats.layout_source import GivenLayout
from flpcompare.problem.floor_plan import pieces
from flpcompare.problem.region_shapes import rectangle_sides, widest_rectangle
from flpcompare.reporting import wording
from flpcompare.reporting.figures.plans.page import Page
from flpcompare.reporting.figures.style import CENTRED, plain
from flpcompare.solving.tables import Floats

_LARGEST, _LEGIBLE, _SMALLEST = 9.0, 6.0, 2.0  # font sizes of a name
_FIGURES = 0.85  # the font size of the figures, as a share of the name's
_LINE_HEIGHT, _PADDING = 1.27, 0.3  # as shares of the font size
_LONGEST_NAME, _LONGEST_TAG = 80, 3


class Label(NamedTuple):
    """Lines of a name, with lines of figures under them."""

    name: Sequence[str]
    figures: Sequence[str]
    size: float
    rotation: int

    @property
    def sides(self) -> Floats:
        """Its width and its depth on the page, in points."""
        widths = [*map(text_width, self.name), *(_FIGURES * text_width(e) for e in self.figures)]
        height = _LINE_HEIGHT * (len(self.name) + _FIGURES * len(self.figures))
        sides = self.size * (np.array([max(widths), height]) + _PADDING)
        return np.asarray(sides[::-1] if self.rotation else sides)


class PlacedLabel(NamedTuple):
    """A label, with its middle on the page."""

    label: Label
    middle: Floats


def text_width(text: str) -> float:
    """About how wide a line is, as a multiple of its font size."""

    def width(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw%@#×":
            return 1.0 if letter.isalpha() else 0.85
        return 0.36 if letter in " .,:;'()-|Ifijlrt" else 0.72 if letter.isupper() else 0.63

    return sum(map(width, text))


def place_labels(
    given: GivenLayout, page: Page, fill: float
) -> tuple[dict[str, list[PlacedLabel]], list[str]]:
    """A label for each piece, the largest first, and the lines of the key.

    A label takes at most the share `fill` of each side of its place.
    """
    labels, key, numbers = {}, [], count(1)
    areas = {each.name: each.area for each in given.instance.departments}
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
        rooms = fill * page.scale * boxes[:, 2:]
        own = [_largest(name, figures, rooms[0]), *(_largest(name, [], each) for each in rooms[1:])]
        if min(label.size for label in own) < _LEGIBLE:
            entry = f"{name}: {', '.join(figures)}"
            own[0] = own[0] if own[0].size >= _LEGIBLE else _largest(name, [], rooms[0])
            if min(label.size for label in own) < _LEGIBLE and len(name) > _LONGEST_TAG:
                tag = f"#{next(numbers)}"
                own = [
                    label if label.size >= _LEGIBLE else _largest(tag, [], room)
                    for label, room in zip(own, rooms, strict=True)
                ]
                entry = f"{tag} {entry}"
            key.append(entry)
        middles = page.origin(region.floor) + boxes[:, :2] + boxes[:, 2:] / 2
        labels[whole_name] = list(map(PlacedLabel, own, middles))
    return labels, key


def _largest(name: str, figures: list[str], room: Floats) -> Label:
    """The form that can be largest in a box of these sides. Upright ones are preferred."""

    def merit(label: Label) -> tuple[bool, float, int]:
        size = label.size * (0.75 if label.rotation else 1.0)
        return label.size >= _LEGIBLE, size, -len(label.name)

    best = max(_forms(name, figures, room), key=merit)
    return best._replace(size=max(best.size, _SMALLEST))


def _forms(name: str, figures: list[str], room: Floats) -> Iterator[Label]:
    widths = sorted({len(name) // lines + extra for lines in range(1, 6) for extra in (0, 3)})
    wrapped = [textwrap.wrap(name, max(width, 1), break_long_words=False) for width in widths]
    stacked = [figures, ["{} ({})".format(*figures)]] if len(figures) > 1 else [figures]
    for lines, below, rotation in product(dict.fromkeys(map(tuple, wrapped)), stacked, (0, 90)):
        unit = Label(lines or (name,), below, 1.0, rotation)
        yield unit._replace(size=min(_LARGEST, float((room / unit.sides).min())))


def draw_label(ax: Axes, placed: PlacedLabel, colour: str) -> None:
    """Its background has the department's colour, so that no line runs through the text."""
    name, figures, size, rotation = placed.label
    heights = _LINE_HEIGHT * size * np.array([len(name), _FIGURES * len(figures)])
    parts = (name, size, heights[1] / 2), (figures, _FIGURES * size, -heights[0] / 2)
    for lines, own_size, raised in (part for part in parts if part[0]):
        ax.annotate(
            "\n".join(plain(line, _LONGEST_NAME) for line in lines),
            tuple(placed.middle),
            (-raised, 0) if rotation else (0, raised),
            textcoords="offset points",
            fontsize=own_size,
            rotation=rotation,
            color="black" if lines is name else "#333333",
            bbox={"facecolor": colour, "edgecolor": "none", "pad": 0.3},
            zorder=5.1 if lines is name else 5,
            **CENTRED,
        )
