"""The labels of a plan's departments, and the arrows of its heaviest flows between them."""

import math
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle

from flpcompare.formats import wording
from flpcompare.plots.flow_graph import flow_graph, heaviest_first
from flpcompare.plots.page import Page
from flpcompare.plots.style import CENTRED, plain
from flpcompare.problem.elevator_loads import elevator_between
from flpcompare.problem.family import GivenLayout
from flpcompare.problem.layout import pieces
from flpcompare.problem.outlines import rectangle_sides, widest_rectangle
from flpcompare.search.tables import Floats

FLOW_COLOUR = "#882255"

# In points:
_LARGEST_FONT = 9.0
_LEGIBLE_FONT = 6.0
_SMALLEST_FONT = 2.0
_ELEVATOR_SIDES = np.array([11.0, 11.0])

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

    @property
    def sides(self) -> Floats:
        """Its width and its depth on the page, in points."""
        widths = [
            *map(text_width, self.name),
            *(_FIGURES_FONT * text_width(line) for line in self.figures),
        ]
        height = _LINE_HEIGHT * (len(self.name) + _FIGURES_FONT * len(self.figures))
        sides = self.size * (np.array([max(widths), height]) + _PADDING)
        return np.asarray(sides[::-1] if self.rotation else sides)


class PlacedLabel(NamedTuple):
    """A label, with its middle on the page."""

    label: Label
    middle: Floats


class _ArrowEnd(NamedTuple):
    middle: Floats
    sides: Floats  # of what the arrow must stop at, in points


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
        spaces = fill * page.scale * boxes[:, 2:]
        chosen = [
            _largest(name, figures, spaces[0]),
            *(_largest(name, [], space) for space in spaces[1:]),
        ]
        if min(label.size for label in chosen) < _LEGIBLE_FONT:
            entry = f"{name}: {', '.join(figures)}"
            chosen[0] = (
                chosen[0] if chosen[0].size >= _LEGIBLE_FONT else _largest(name, [], spaces[0])
            )
            if min(label.size for label in chosen) < _LEGIBLE_FONT and len(name) > _LONGEST_TAG:
                tag = f"#{next(numbers)}"
                chosen = [
                    label if label.size >= _LEGIBLE_FONT else _largest(tag, [], space)
                    for label, space in zip(chosen, spaces, strict=True)
                ]
                entry = f"{tag} {entry}"
            key.append(entry)
        middles = page.origin(region.floor) + boxes[:, :2] + boxes[:, 2:] / 2
        labels[whole_name] = list(map(PlacedLabel, chosen, middles))
    return labels, key


def _largest(name: str, figures: list[str], space: Floats) -> Label:
    """The form that can be largest in a box of these sides. Upright ones are preferred."""

    def merit(label: Label) -> tuple[bool, float, int]:
        size = label.size * (0.75 if label.rotation else 1.0)
        return label.size >= _LEGIBLE_FONT, size, -len(label.name)

    best = max(_forms(name, figures, space), key=merit)
    return best._replace(size=max(best.size, _SMALLEST_FONT))


def _forms(name: str, figures: list[str], space: Floats) -> Iterator[Label]:
    widths = sorted({len(name) // lines + extra for lines in range(1, 6) for extra in (0, 3)})
    wrapped = [textwrap.wrap(name, max(width, 1), break_long_words=False) for width in widths]
    stacked = [figures, ["{} ({})".format(*figures)]] if len(figures) > 1 else [figures]
    for lines, below, rotation in product(dict.fromkeys(map(tuple, wrapped)), stacked, (0, 90)):
        unit = Label(lines or (name,), below, 1.0, rotation)
        yield unit._replace(size=min(_LARGEST_FONT, float((space / unit.sides).min())))


def draw_label(ax: Axes, placed: PlacedLabel, colour: str) -> None:
    """Its background has the department's colour, so that no line runs through the text."""
    name, figures, size, rotation = placed.label
    heights = _LINE_HEIGHT * size * np.array([len(name), _FIGURES_FONT * len(figures)])
    parts = (name, size, heights[1] / 2), (figures, _FIGURES_FONT * size, -heights[0] / 2)
    for lines, font_size, raised in (part for part in parts if part[0]):
        ax.annotate(
            "\n".join(plain(line, _LONGEST_NAME) for line in lines),
            tuple(placed.middle),
            (-raised, 0) if rotation else (0, raised),
            textcoords="offset points",
            fontsize=font_size,
            rotation=rotation,
            color="black" if lines is name else "#333333",
            bbox={"facecolor": colour, "edgecolor": "none", "pad": 0.3},
            zorder=5.1 if lines is name else 5,
            **CENTRED,
        )


def draw_flows(
    ax: Axes, given: GivenLayout, page: Page, labels: Mapping[str, list[PlacedLabel]], count: int
) -> None:
    """A flow between floors is two arrows: one to its elevator, and one from it."""
    instance, positions = given.instance, given.positions
    pairs = heaviest_first(flow_graph(instance))[:count] if count > 0 else []
    directed = {(flow.source, flow.target) for flow in instance.priced_flows if flow.amount}
    for one, other, amount in pairs:
        source, target = (one, other) if (one, other) in directed else (other, one)
        ends = [
            _ArrowEnd(placed.middle, placed.label.sides)
            for placed in (labels[source][0], labels[target][0])
        ]
        floor, other_floor = positions[source].floor, positions[target].floor
        if floor != other_floor:
            (via,) = page.near([elevator_between(instance, positions, source, target)])
            ends[1:1] = [
                _ArrowEnd(via + page.origin(k), _ELEVATOR_SIDES) for k in (floor, other_floor)
            ]
        width = 0.5 + 2 * math.sqrt(amount / pairs[0][2])
        for start, end in zip(ends[::2], ends[1::2], strict=True):
            arrow = FancyArrowPatch(
                tuple(start.middle),
                tuple(end.middle),
                arrowstyle="<|-|>" if (target, source) in directed else "-|>",
                connectionstyle="arc3,rad=0.15",  # so that flows in one line stay apart
                patchA=_box(ax, start, page),
                patchB=_box(ax, end, page),
                shrinkA=0,
                shrinkB=0,
                mutation_scale=5 + 1.5 * width,
                color=FLOW_COLOUR,
                linewidth=width,
                joinstyle="miter",
                alpha=0.8,
                zorder=4,
            )
            ax.add_patch(arrow)


def _box(ax: Axes, end: _ArrowEnd, page: Page) -> Rectangle:
    width, depth = sides = end.sides / page.scale
    return Rectangle(tuple(end.middle - sides / 2), width, depth, transform=ax.transData, lw=0)
