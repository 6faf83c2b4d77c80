"""A layout, floor by floor."""

import math
import sys
from collections.abc import Callable

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from flpcompare.formats.instance_file import InstanceLike
from flpcompare.formats.layout_source import GivenLayout, LayoutSource, layout_to_draw
from flpcompare.problem.evaluator import best_elevator, score
from flpcompare.problem.floor_plan import FloorPlan, pieces, shared_walls
from flpcompare.problem.instance import Instance
from flpcompare.problem.mesh import unblocked_area
from flpcompare.problem.parts import SCOPES
from flpcompare.reporting import wording
from flpcompare.reporting.figures import regions
from flpcompare.reporting.figures.fonts import choose_fonts
from flpcompare.reporting.figures.style import PALE, WIDTH, plain
from flpcompare.reporting.flow_graph import flow_graph, heaviest_first
from flpcompare.solving.tables import Floats

_INK, _BLOCKED, _FLOW = "#222222", "#555555", "#882255"
_FIXED_HATCH = "////"
_MARGIN, _TITLE = 0.04, 0.14  # as shares of the longer side of a floor


def plot_layout(
    instance: InstanceLike, layout: LayoutSource, *, flows: int = 0, ax: Axes | None = None
) -> Axes:
    """Draw each floor with its departments, elevators, fixed and blocked areas, and the cost.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        Anything that `evaluate` takes.
    flows
        How many of the heaviest flows to draw.
    ax
        Where to draw. By default a new figure is made, which a notebook shows under the cell.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Their `figure` can be saved.

    Examples
    --------
    >>> ax = flpcompare.plot_layout("n10a", flpcompare.solve("n10a", "bnb"), flows=3)
    >>> ax.figure.savefig("n10a.png")
    """
    given = layout_to_draw(instance, layout)
    if ax is None:
        ax = floor_plans(given, flows, _figure_for_the_user).axes[0]
    else:
        _draw(ax, given, flows)
    choose_fonts(ax)
    return ax


def _figure_for_the_user(figsize: tuple[float, float]) -> Figure:
    """A notebook shows only the figures that pyplot knows. In a script, pyplot would keep them."""
    if "IPython" not in sys.modules or sys.modules["IPython"].get_ipython() is None:
        return Figure(figsize)
    import matplotlib.pyplot as plt

    return plt.figure(figsize=figsize)


def floor_plans(
    given: GivenLayout,
    flows: int = 0,
    new_figure: Callable[[tuple[float, float]], Figure] = Figure,
) -> Figure:
    """A new figure with every floor of a floor plan, and this many of the heaviest flows."""
    page = _Page(given.instance)
    width = min(WIDTH * max(1.0, math.sqrt(len(given.plan) / 60)), 3 * WIDTH)
    height = min(width * page.extent[1] / page.extent[0], 0.6 * width * math.sqrt(page.rows))
    figure = new_figure((width, height + 0.8))
    ax = figure.add_axes((0.01, 0.4 / (height + 0.8), 0.98, height / (height + 0.8)))
    _draw(ax, given, flows)
    return figure


class _Page:
    """Where each floor lies on the page. Lengths are the instance's own."""

    def __init__(self, instance: Instance) -> None:
        corners = np.array([(0, 0), *((floor.width, floor.depth) for floor in instance.floors)])
        points = np.array(instance.building.elevators).reshape(-1, 2)
        size = corners.max(axis=0)
        # An elevator far outside the walls is drawn nearer, so that the floors stay legible.
        self.reach = -0.3 * size.max(), size + 0.3 * size.max()
        self.elevators = np.clip(points, *self.reach)
        everything = np.vstack([corners, self.elevators])
        self._low, side = everything.min(axis=0), np.ptp(everything, axis=0)
        floors = len(instance.floors)
        self.columns = min(floors, max(1, round(math.sqrt(3.8 * floors * side[1] / side[0]))))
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


def _draw(ax: Axes, given: GivenLayout, flows: int) -> Axes:
    instance, plan = given.instance, given.plan
    page = _Page(instance)
    ax.set(xlim=(0, page.extent[0]), ylim=(page.extent[1], 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points_per_unit = ax.bbox.width / page.extent[0] * 72 / ax.figure.dpi
    colours = _colours(plan)
    for floor, walls in enumerate(instance.floors):
        origin = page.origin(floor)
        ax.add_patch(
            Rectangle(tuple(origin), walls.width, walls.depth, fill=False, lw=1.5, zorder=3)
        )
        title = f"Floor {floor + 1}"
        ax.annotate(title, page.title_at(floor), (8, 4), textcoords="offset points", fontsize=9)
        for x, y, width, depth in walls.blocked:
            ax.add_patch(
                Rectangle((origin[0] + x, origin[1] + y), width, depth, color=_BLOCKED, lw=0)
            )
        size = 8 if len(page.elevators) < 5 else 4
        ax.plot(*(page.elevators + origin).T, "^", color=_INK, mec="white", ms=size + 2, zorder=6)
    for name, region in plan.items():
        origin, colour = page.origin(region.floor), colours[name]
        regions.fill(ax, region, origin, colour, None if name in instance.cells else _FIXED_HATCH)
        ax.add_collection(
            LineCollection(list(regions.outline(region) + origin), colors=_INK, linewidths=0.7)
        )
        for piece in pieces(region.cells):
            regions.label(ax, name, region._replace(cells=piece), origin, points_per_unit, colour)
    _draw_flows(ax, given, page, flows)
    cost = score(instance, given.positions)
    split = [wording.cost(each) for each in (cost.total, cost.horizontal, cost.vertical)]
    title = "cost {} = {} horizontal + {} vertical".format(*split)
    family = "as painted" if given.layout is None else SCOPES[instance.layout.family]
    ax.set_title(f"{plain(instance.name, 30) or 'A layout'} {family}: {title}", fontsize=10)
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


def _keys(instance: Instance, plan: FloorPlan, flows: int) -> list[Artist]:
    used = sum(region.area for region in plan.values())
    usable = sum(map(unblocked_area, instance.floors))
    keys = [
        (
            instance.building.elevators,
            Line2D([], [], color=_INK, marker="^", ls="", label="elevator"),
        ),
        (
            len(plan) > len(instance.cells),
            Patch(fc="white", ec=_INK, hatch=_FIXED_HATCH, label="fixed"),
        ),
        (any(floor.blocked for floor in instance.floors), Patch(color=_BLOCKED, label="blocked")),
        (used < usable * (1 - 1e-6), Patch(fc="white", ec=_INK, label="spare")),
        (flows, Line2D([], [], color=_FLOW, alpha=0.7, lw=2, label="heaviest flows")),
    ]
    return [key for is_shown, key in keys if is_shown]


def _colours(plan: FloorPlan) -> dict[str, str]:
    """Colours mean nothing here, except that neighbours differ."""
    touching: nx.Graph[str] = nx.Graph()
    touching.add_nodes_from(plan)
    touching.add_edges_from(shared_walls(plan))
    return {name: PALE[colour % len(PALE)] for name, colour in nx.greedy_color(touching).items()}


def _draw_flows(ax: Axes, given: GivenLayout, page: _Page, count: int) -> None:
    """A flow between floors is drawn as two lines, one to the elevator on each floor."""
    instance, plan = given.instance, given.plan
    edges = heaviest_first(flow_graph(instance))[:count]
    position = {name: each.centroid for name, each in given.positions.items()}
    for one, other, amount in edges:
        parts = [(plan[one].floor, position[one], position[other])]
        if plan[one].floor != plan[other].floor:
            via = best_elevator(instance, position[one], position[other])
            parts = [(plan[end].floor, position[end], via) for end in (one, other)]
        for floor, *ends in parts:
            points = np.clip(np.array(ends), *page.reach) + page.origin(floor)
            width = 0.6 + 4 * math.sqrt(amount / edges[0][2])
            ax.plot(*points.T, color=_FLOW, alpha=0.7, lw=width, solid_capstyle="round", zorder=4)
