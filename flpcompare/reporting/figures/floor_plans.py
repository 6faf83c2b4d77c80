"""A layout, floor by floor."""

import math
import textwrap
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from scipy import ndimage

from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.layout_source import LayoutSource, read_layout
from flpcompare.problem.evaluator import best_elevator, centroids, score
from flpcompare.problem.flow_graph import flow_graph, heaviest_first
from flpcompare.problem.grid import Cells
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Plan, pieces
from flpcompare.reporting import wording
from flpcompare.reporting.figures.flows import PALE
from flpcompare.reporting.figures.style import WIDTH, plain
from flpcompare.solving.tables import Flags, Floats, Ints

_INK, _BLOCKED, _FLOW = "#222222", "#555555", "#882255"
_FIXED_HATCH = "////"
_MARGIN, _TITLE = 0.04, 0.14  # as shares of the longer side of a floor
_LETTER_WIDTH, _LINE_HEIGHT = 0.66, 1.25  # as shares of the font size


def plot_layout(
    instance: InstanceLike, layout: LayoutSource, *, flows: int = 0, ax: Axes | None = None
) -> Axes:
    """Draw each floor with its departments, elevators, fixed and blocked areas, and the cost.

    Parameters
    ----------
    layout
        Anything that `evaluate` takes.
    flows
        How many of the heaviest flows to draw.
    ax
        Where to draw. By default a new figure is made, which is the result's `.figure`.
    """
    instance = load(instance)
    plan, _ = read_layout(instance, layout)
    return (
        floor_plans(instance, plan, flows).axes[0]
        if ax is None
        else _draw(ax, instance, plan, flows)
    )


def floor_plans(instance: Instance, plan: Plan, flows: int = 0) -> Figure:
    sheet = _Sheet(instance)
    width = min(WIDTH * max(1.0, math.sqrt(len(plan) / 60)), 3 * WIDTH)
    height = min(width * sheet.extent[1] / sheet.extent[0], 0.6 * width * math.sqrt(sheet.rows))
    figure = Figure(figsize=(width, height + 0.8))
    ax = figure.add_axes((0.01, 0.4 / (height + 0.8), 0.98, height / (height + 0.8)))
    _draw(ax, instance, plan, flows)
    return figure


class _Sheet:
    """Where each floor lies on the page. Lengths are in cells."""

    def __init__(self, instance: Instance) -> None:
        corners = np.array([(0, 0), *((grid.columns, grid.rows) for grid in instance.grids)])
        points = np.array(instance.building.elevators).reshape(-1, 2) / instance.building.cell_size
        size = corners.max(axis=0)
        # An elevator far outside the walls is drawn nearer, so that the floors stay legible.
        self.reach = -0.3 * size.max(), size + 0.3 * size.max()
        self.elevators = np.clip(points, *self.reach)
        everything = np.vstack([corners, self.elevators])
        self._low, side = everything.min(axis=0), np.ptp(everything, axis=0)
        floors = len(instance.floors)
        self.columns = min(floors, max(1, round(math.sqrt(3.1 * floors * side[1] / side[0]))))
        self.rows = -(-floors // self.columns)
        margin = _MARGIN * side.max()
        self._inset = np.array([margin, margin + _TITLE * side[0] * self.columns / 4])
        self._pitch = side + self._inset + margin
        self.extent = self._pitch * (self.columns, self.rows)

    def origin(self, floor: int) -> Floats:
        row, column = divmod(floor, self.columns)
        return np.asarray(self._pitch * (column, row) + self._inset - self._low, dtype=float)

    def title_at(self, floor: int) -> tuple[float, float]:
        x, y = self.origin(floor)
        return x, y + self._low[1]


def _draw(ax: Axes, instance: Instance, plan: Plan, flows: int) -> Axes:
    sheet = _Sheet(instance)
    ax.set(xlim=(0, sheet.extent[0]), ylim=(sheet.extent[1], 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points_per_cell = ax.bbox.width / sheet.extent[0] * 72 / ax.figure.dpi
    colours = _colours(plan)
    for floor, grid in enumerate(instance.grids):
        origin = sheet.origin(floor)
        ax.add_patch(
            Rectangle(tuple(origin), grid.columns, grid.rows, fill=False, lw=1.5, zorder=3)
        )
        title = f"Floor {floor + 1}"
        ax.annotate(title, sheet.title_at(floor), (8, 4), textcoords="offset points", fontsize=9)
        _fill(ax, grid.blocked + origin, _BLOCKED)
        size = 8 if len(sheet.elevators) < 5 else 4
        ax.plot(*(sheet.elevators + origin).T, "^", color=_INK, mec="white", ms=size + 2, zorder=6)
    for name, (floor, cells) in plan.items():
        origin = sheet.origin(floor)
        _fill(ax, cells + origin, colours[name], None if name in instance.cells else _FIXED_HATCH)
        ax.add_collection(
            LineCollection(list(_outline(cells) + origin), colors=_INK, linewidths=0.7)
        )
        for piece in pieces(cells):
            _label(ax, name, piece, origin, points_per_cell, colours[name])
    _draw_flows(ax, instance, plan, sheet, flows)
    cost = score(instance, plan)
    split = [wording.cost(each) for each in (cost.total, cost.horizontal, cost.vertical)]
    title = "cost {} = {} horizontal + {} vertical".format(*split)
    ax.set_title(f"{plain(instance.name, 30)}: {title}" if instance.name else title, fontsize=10)
    keys = _keys(instance, plan, flows)
    if keys:
        ax.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=5,
            frameon=False,
            fontsize=9,
        )
    return ax


def _keys(instance: Instance, plan: Plan, flows: int) -> list[Artist]:
    grids, used = instance.grids, sum(len(region.cells) for region in plan.values())
    usable = sum(grid.columns * grid.rows - len(grid.blocked) for grid in grids)
    keys = [
        (
            instance.building.elevators,
            Line2D([], [], color=_INK, marker="^", ls="", label="elevator"),
        ),
        (
            len(plan) > len(instance.cells),
            Patch(fc="white", ec=_INK, hatch=_FIXED_HATCH, label="fixed"),
        ),
        (any(len(grid.blocked) for grid in grids), Patch(color=_BLOCKED, label="blocked")),
        (used < usable, Patch(fc="white", ec=_INK, label="spare")),
        (flows, Line2D([], [], color=_FLOW, alpha=0.7, lw=2, label="heaviest flows")),
    ]
    return [key for is_shown, key in keys if is_shown]


def _colours(plan: Plan) -> dict[str, str]:
    """Colours mean nothing here, except that neighbours differ."""
    owner = {
        (floor, *cell): name for name, (floor, cells) in plan.items() for cell in cells.tolist()
    }
    touching: nx.Graph[str] = nx.Graph()
    touching.add_nodes_from(plan)
    for (floor, column, row), name in owner.items():
        for beside in ((floor, column + 1, row), (floor, column, row + 1)):
            if owner.get(beside, name) != name:
                touching.add_edge(name, owner[beside])
    return {name: PALE[colour % len(PALE)] for name, colour in nx.greedy_color(touching).items()}


_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def _fill(ax: Axes, corners: Floats, colour: str, hatch: str | None = None) -> None:
    squares = list(corners[:, None] + _SQUARE)
    ax.add_collection(PolyCollection(squares, facecolors=colour, edgecolors=colour, linewidths=0.3))
    if hatch:
        ax.add_collection(
            PolyCollection(
                squares, facecolors="none", edgecolors="#00000066", linewidths=0, hatch=hatch
            )
        )


def _outline(cells: Cells) -> Ints:
    """The cell sides that belong to only one of these cells."""
    sides = Counter(
        tuple(sorted(map(tuple, side)))
        for square in (cells[:, None] + _SQUARE).tolist()
        for side in pairwise(square)
    )
    return np.array([side for side, count in sides.items() if count == 1])


def _label(ax: Axes, name: str, cells: Cells, origin: Floats, scale: float, colour: str) -> None:
    """Write a name in the roomiest part of a region, as large as fits, upright or on its side."""
    corner = cells.min(axis=0)
    inside = np.zeros(np.ptp(cells, axis=0) + 3, dtype=bool)
    inside[tuple((cells - corner + 1).T)] = True
    column, row, columns, rows = _roomiest_box(inside)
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


def _roomiest_box(inside: Flags) -> tuple[int, int, int, int]:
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


def _draw_flows(ax: Axes, instance: Instance, plan: Plan, sheet: _Sheet, count: int) -> None:
    """A flow between floors is drawn as its two walks to the elevator."""
    edges = heaviest_first(flow_graph(instance))[:count]
    position, size = centroids(instance, plan), instance.building.cell_size
    for one, other, amount in edges:
        walks = [(plan[one].floor, position[one], position[other])]
        if plan[one].floor != plan[other].floor:
            via = best_elevator(instance, position[one], position[other])
            walks = [(plan[end].floor, position[end], via) for end in (one, other)]
        for floor, *ends in walks:
            points = np.clip(np.array(ends) / size, *sheet.reach) + sheet.origin(floor)
            width = 0.6 + 4 * math.sqrt(amount / edges[0][2])
            ax.plot(*points.T, color=_FLOW, alpha=0.7, lw=width, solid_capstyle="round", zorder=4)
