"""Where each floor of a plan lies on the page, with its scale and its elevators."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from flpcompare.formats import wording
from flpcompare.formats.walls_and_doors import outer_walls
from flpcompare.plots.style import CENTRED
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Point
from flpcompare.search.tables import Floats

INK = "#222222"
LEGEND_BELOW: dict[str, Any] = {"loc": "upper center", "frameon": False, "fontsize": 8}
_THIN: dict[str, Any] = {"color": INK, "linewidth": 0.6}

_MOST_LARGE_ELEVATORS = 8  # more are drawn small, and under the names

# In points. A floor's margins are across and down.
_MARGIN_BEFORE = np.array([24.0, 36.0])
_MARGIN_AFTER = np.array([10.0, 8.0])
_DIMENSION_OFFSET = 12.0
_TICK_LENGTH = 5.0
_SCALE_BAR_HEIGHT = 24.0


class Page:
    """Lengths are in the instance's unit, and `scale` is the number of points in one unit."""

    def __init__(self, instance: Instance, sites: Iterable[Point], space: Floats) -> None:
        """The page shows these sites too, and fits a width and a height in points."""
        self._floors, self._unit = instance.floors, instance.building.length_unit or ""
        corners = np.array([(0, 0), *((floor.width, floor.depth) for floor in instance.floors)])
        size = corners.max(axis=0)
        self._reach = -0.3 * size.max(), size + 0.3 * size.max()
        shown = np.vstack([corners, self.near([*instance.building.elevators, *sites])])
        self._low, side, floors = shown.min(axis=0), np.ptp(shown, axis=0), len(instance.floors)

        def scale_with(columns: int) -> float:
            grid = columns, math.ceil(floors / columns)
            per_floor = np.subtract(space, (0, _SCALE_BAR_HEIGHT)) / grid
            inside = np.maximum(per_floor - _MARGIN_BEFORE - _MARGIN_AFTER, per_floor / 2)
            return float((inside / side).min())

        # More columns are kept unless fewer make the floors clearly larger.
        self._columns = max(range(1, floors + 1), key=lambda count: scale_with(count) * count**0.2)
        self.scale = scale_with(self._columns)
        self._pitch = side + (_MARGIN_BEFORE + _MARGIN_AFTER) / self.scale
        self.extent = self._pitch * (self._columns, math.ceil(floors / self._columns))
        self.extent[1] += _SCALE_BAR_HEIGHT / self.scale

    def near(self, points: Iterable[Point]) -> Floats:
        """An elevator far outside the walls is drawn nearer, so that the floors stay legible."""
        return np.asarray(np.clip(np.reshape(list(points), (-1, 2)), *self._reach))

    def origin(self, floor: int) -> Floats:
        row, column = divmod(floor, self._columns)
        return np.asarray(self._pitch * (column, row) + _MARGIN_BEFORE / self.scale - self._low)

    def draw_measures(self, ax: Axes) -> None:
        """Each floor's title, the building's width and depth there, and one scale bar."""
        for number, floor in enumerate(self._floors):
            corners = outer_walls(floor).reshape(-1, 2)
            x, y = self.origin(number) + corners.min(axis=0)
            width, depth = np.ptp(corners, axis=0)
            left, top = self.origin(number) + self._low - _DIMENSION_OFFSET / self.scale
            title = f"Floor {number + 1}"
            ax.annotate(title, (x, top), (0, 11), textcoords="offset points", fontsize=9)
            self._dimension(ax, np.array([(x, top), (x + width, top)]), width, 0)
            self._dimension(ax, np.array([(left, y), (left, y + depth)]), depth, 90)
        self._scale_bar(ax)

    def _with_unit(self, length: float) -> str:
        return f"{wording.significant(length, 5)} {self._unit}".rstrip()

    def _dimension(self, ax: Axes, ends: Floats, length: float, rotation: int) -> None:
        ax.plot(*ends.T, marker="_" if rotation else "|", markersize=_TICK_LENGTH, **_THIN)
        x, y = ends.mean(axis=0)
        text, box = self._with_unit(length), {"fc": "white", "ec": "none", "pad": 1.5}
        ax.text(x, y, text, rotation=rotation, fontsize=8, bbox=box, **CENTRED)

    def _scale_bar(self, ax: Axes) -> None:
        longest = min(110 / self.scale, self.extent[0] / 2)
        power = 10.0 ** math.floor(math.log10(longest))
        length = max(digit * power for digit in (1, 2, 5) if digit * power <= longest)
        left, y = self.origin(0)[0], self.extent[1] - 0.7 * _SCALE_BAR_HEIGHT / self.scale
        marks = left + length * np.array([0, 0.5, 1])
        ax.plot(marks, [y] * 3, marker="|", markersize=_TICK_LENGTH, **_THIN)
        ax.plot(marks[:2], [y] * 2, color=INK, linewidth=2.5, solid_capstyle="butt")
        for x, text in ((marks[0], "0"), (marks[2], self._with_unit(length))):
            ax.annotate(text, (x, y), (0, -11), textcoords="offset points", ha="center", fontsize=8)


def line_key(label: str, colour: str | None = None, **style: Any) -> Line2D:
    """A legend's entry for a line or a marker."""
    return Line2D([], [], label=label, color=colour, **style)


def draw_elevators(ax: Axes, instance: Instance, page: Page) -> None:
    """Each is numbered by its position in the instance's list, as in a result's loads."""
    elevators = page.near(instance.building.elevators)
    size, layer = (7, 7) if len(elevators) <= _MOST_LARGE_ELEVATORS else (4, 4.5)
    box = {"boxstyle": "square,pad=0.25", "facecolor": INK, "edgecolor": "white", "linewidth": 0.6}
    style: dict[str, Any] = {"color": "white", "size": size, "bbox": box, "zorder": layer}
    for floor in range(len(instance.floors)):
        for number, (x, y) in enumerate(elevators + page.origin(floor), 1):
            if instance.building.shafts[number - 1].serves(floor + 1):
                ax.text(x, y, f"E{number}", **style, **CENTRED)


def draw_sites(ax: Axes, instance: Instance, page: Page, costs: Mapping[Point, float]) -> None:
    """Colour each site by its cost, on every floor, with a colour bar beside the scale bar."""
    values = np.array(list(costs.values()))
    sizes = np.where([site in instance.building.elevators for site in costs], 21, 10) ** 2
    spread = max(float(np.ptp(values)), 1e-3 * values.min()) or 1.0
    shades = ScalarMappable(Normalize(values.min(), values.min() + spread), "viridis_r")
    for floor in range(len(instance.floors)):
        x, y = (page.near(costs) + page.origin(floor)).T
        ax.scatter(x, y, sizes, shades.to_rgba(values), ec=INK, lw=0.6, zorder=6, clip_on=False)
    height = page.extent[1] * page.scale
    place = ax.inset_axes((0.62, 14 / height, 0.33, 6 / height))
    bar = ax.figure.colorbar(shades, place, orientation="horizontal")
    bar.ax.tick_params(labelsize=7, length=2, pad=1)
    bar.ax.ticklabel_format(axis="x", useOffset=False)
    bar.ax.locator_params(nbins=4)
    bar.ax.set_ylabel(
        "least cost found with a site", rotation=0, ha="right", va="center", fontsize=8
    )
