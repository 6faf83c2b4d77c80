"""A layout, floor by floor, as a drawing that can be handed over."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from flpcompare.formats import wording
from flpcompare.formats.instance_file import InstanceLike
from flpcompare.formats.walls_and_doors import doors_of, outer_walls
from flpcompare.importer.layouts import LayoutSource, read_layout_and_warn
from flpcompare.plots.flows import draw_flows
from flpcompare.plots.labels import draw_label, place_labels, text_width
from flpcompare.plots.page import INK, LEGEND_BELOW, Page, draw_elevators, draw_sites, line_key
from flpcompare.plots.style import PALE, choose_fonts, figure_for_the_user, plain
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import GivenLayout
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.features import AISLES
from flpcompare.problem.geometry import unblocked_area
from flpcompare.problem.layout import FloorPlan, pieces, shared_walls
from flpcompare.problem.outlines import SQUARE, border, outline
from flpcompare.problem.schema import Point, Rectangle
from flpcompare.search.tables import Floats

SiteCosts = Mapping[Point, float]

_BLOCKED_COLOUR = "#555555"
_CORRIDOR_COLOUR = "#DADADA"
_COLUMN_COLOUR = "#666666"
_SPARE_COLOUR = "#FBF5E4"
_MARKED_COLOUR = "#F5A65B"
_UNMARKED_COLOUR = "#DCE6F0"
_FIXED_HATCH = "////"
_DOOR: dict[str, Any] = {"fc": "white", "ec": INK, "lw": 0.6}
_KEYS_IN_A_ROW = 6
_LEAST_SPARE = 1e-6  # share of the usable area; less is rounding

# In points:
_A4 = 780.0, 500.0  # what the floors may take of a page on its side
_HALF_PAGE = 470.0
_TITLE_HEIGHT = 24.0
_DOOR_SIDES = 7.0, 3.0  # the least length, and the thickness
_LEGEND_HEIGHT = 32.0  # of two rows
_KEY_FONT = 7.5
_KEY_LINE_HEIGHT = 10.0


class Marks(NamedTuple):
    """For a drawing that stands beside another: its title, and the departments that stand out."""

    title: str
    names: Collection[str]
    meaning: str
    full_band: float  # the trips of the widest band in either drawing


def plot_layout(
    instance: InstanceLike,
    layout: LayoutSource | None = None,
    *,
    flows: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Draw each floor to scale, with its departments, their areas and sides, and the elevators.

    Where trips follow corridors, they are all drawn, as bands whose widths show their numbers.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    layout
        Anything that `evaluate` takes.
    flows
        How many of the heaviest flows to show: as arrows, or along corridors as darker bands.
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
    return plot_plan(read_layout_and_warn(instance, layout), flows, ax, {})


def plot_plan(given: GivenLayout, flows: int, ax: Axes | None, site_costs: SiteCosts) -> Axes:
    """As `plot_layout`, and with these sites coloured by their costs."""
    if ax is None:
        ax = floor_plans(given, flows, site_costs, figure_for_the_user).axes[0]
    else:
        box, points = ax.get_position(original=True), 72 / ax.figure.dpi
        space = np.multiply(box.size, ax.figure.bbox.size) * points
        _Drawing(given, flows, site_costs, space, None).draw(ax)
    choose_fonts(ax)
    return ax


def floor_plans(
    given: GivenLayout,
    flows: int = 0,
    site_costs: SiteCosts | None = None,
    new_figure: Callable[[tuple[float, float]], Figure] = Figure,
    marks: Marks | None = None,
) -> Figure:
    """A new figure with every floor of a floor plan, and this many of the heaviest flows."""
    rooms, floors = len(given.plan), len(given.instance.floors)
    growth = min(math.sqrt(max(1.0, rooms / 60, floors / 6)), 3)
    space = growth * np.array((_HALF_PAGE, _HALF_PAGE * floors) if marks else _A4)
    drawing = _Drawing(given, flows, site_costs or {}, space, marks)
    width, height = drawing.page.extent * drawing.page.scale
    lines = 2 + max(map(len, drawing.key_columns), default=0)
    below = _LEGEND_HEIGHT + _KEY_LINE_HEIGHT * lines
    across, down = drawing.width + 20, _TITLE_HEIGHT + height + below
    figure = new_figure((across / 72, down / 72))
    place = (1 - width / across) / 2, below / down, width / across, height / down
    drawing.draw(figure.add_axes(place))
    return figure


class _Drawing:
    """The labels are placed first, since the size of their key decides that of the figure."""

    def __init__(
        self, given: GivenLayout, flows: int, costs: SiteCosts, space: Floats, marks: Marks | None
    ) -> None:
        self._given, self._flows, self._site_costs, self._marks = given, flows, costs, marks
        self.page, self.width = Page(given.instance, costs, space), space[0]
        # Arrows and sites need some room around the labels.
        has_arrows = flows and not all(given.instance.networks)
        self._labels, key = place_labels(given, self.page, 0.8 if has_arrows or costs else 0.93)
        self._key_pitch = _KEY_FONT * (max(map(text_width, key), default=0) + 2)
        rows = math.ceil(len(key) / max(self.width // self._key_pitch, 1))
        self.key_columns = [key[first : first + rows] for first in range(0, len(key), rows or 1)]

    def draw(self, ax: Axes) -> None:
        instance, page = self._given.instance, self.page
        ax.set(xlim=(0, page.extent[0]), ylim=(page.extent[1], 0), aspect="equal")
        ax.set_axis_off()
        page.draw_measures(ax)
        self._draw_building(ax)
        self._draw_departments(ax)
        keys = [*self._keys(), *self._draw_doors(ax)]
        full_band = self._marks.full_band if self._marks else None
        keys += draw_flows(ax, self._given, page, self._labels, self._flows, full_band)
        draw_elevators(ax, instance, page)
        if self._site_costs:
            draw_sites(ax, instance, page, self._site_costs)
        if self._marks:
            ax.set_title(self._marks.title, fontsize=12, fontweight="bold")
        else:
            ax.set_title(_title(self._given), fontsize=10)
        if keys:
            columns = len(keys) if len(keys) <= _KEYS_IN_A_ROW else math.ceil(len(keys) / 2)
            ax.legend(
                handles=keys,
                bbox_to_anchor=(0.5, 0),
                borderaxespad=0,
                ncols=columns,
                **LEGEND_BELOW,
            )
        self._write_notes(ax)

    def _draw_building(self, ax: Axes) -> None:
        for number, floor in enumerate(self._given.instance.floors):
            origin = self.page.origin(number)
            _fill(ax, [(0, 0, floor.width, floor.depth)], origin, fc=_SPARE_COLOUR, lw=0)
            _fill(ax, floor.corridors, origin, color=_CORRIDOR_COLOUR, lw=0.3)
            _fill(ax, floor.blocked, origin, fc=_BLOCKED_COLOUR, lw=0)
            _fill(ax, floor.outside, origin, color="white", lw=0.5)
            _fill(ax, floor.columns, origin, fc="white", ec=_COLUMN_COLOUR, lw=0.4, zorder=4.2)
            walls = list(outer_walls(floor) + origin)
            ax.add_collection(
                LineCollection(walls, colors="black", lw=1.8, capstyle="projecting", zorder=3)
            )

    def _draw_doors(self, ax: Axes) -> list[Artist]:
        """Returns the legend's key, if there is a door."""
        keys, sides = list[Artist](), np.divide(_DOOR_SIDES, self.page.scale)
        for room in self._given.positions.values():
            if doors := list(doors_of(self._given.instance, room, *sides)):
                _fill(ax, doors, self.page.origin(room.floor), zorder=4.2, **_DOOR)
                keys = [Patch(label="door", **_DOOR)]
        return keys

    def _draw_departments(self, ax: Axes) -> None:
        colours = _colours(self._given.plan, self._marks)
        for name, region in self._given.plan.items():
            origin = self.page.origin(region.floor)
            hatch = None if name in self._given.instance.cells else _FIXED_HATCH
            for cells in pieces(region.cells):
                corners = outline(region._replace(cells=cells)) + origin
                ax.add_patch(Polygon(corners, fc=colours[name], ec="#00000066", lw=0, hatch=hatch))
            sides = list(region.mesh.points(border(region.cells)) + origin)
            ax.add_collection(LineCollection(sides, colors=INK, lw=0.7, capstyle="projecting"))
            for label in self._labels[name]:
                draw_label(ax, label, colours[name], self.page)

    def _keys(self) -> Iterator[Artist]:
        instance, plan = self._given.instance, self._given.plan
        if self._marks:
            yield Patch(fc=_MARKED_COLOUR, ec=INK, label=self._marks.meaning)
        if instance.building.elevators:
            yield line_key("elevator", INK, marker="s", ls="")
        if len(plan) > len(instance.cells):
            yield Patch(fc="white", ec=INK, hatch=_FIXED_HATCH, label="fixed")
        if any(floor.blocked for floor in instance.floors):
            yield Patch(color=_BLOCKED_COLOUR, label="blocked")
        if any(floor.corridors for floor in instance.floors):
            yield Patch(color=_CORRIDOR_COLOUR, label="corridor")
        used = sum(region.area for region in plan.values())
        if used < sum(map(unblocked_area, instance.floors)) * (1 - _LEAST_SPARE):
            spare = "aisle or spare" if AISLES & instance.features else "spare"
            yield Patch(fc=_SPARE_COLOUR, ec=INK, label=spare)
        if any(floor.columns for floor in instance.floors):
            yield line_key("column", _COLUMN_COLOUR, mfc="white", mew=0.4, marker="s", ms=3, ls="")

    def _write_notes(self, ax: Axes) -> None:
        def write(text: str, x: float, line: float, align: str) -> None:
            offset = x, -_LEGEND_HEIGHT - line * _KEY_LINE_HEIGHT
            style: dict[str, Any] = {"ha": align, "va": "top", "fontsize": _KEY_FONT}
            ax.annotate(text, (0.5, 0), offset, "axes fraction", "offset points", **style)

        write(_note(self._given), 0, 0, "center")
        for column, entries in enumerate(self.key_columns):
            x = (column - len(self.key_columns) / 2) * self._key_pitch + _KEY_FONT
            for line, entry in enumerate(entries):
                write(plain(entry, 150), x, line + 1.5, "left")


def _fill(ax: Axes, rectangles: Sequence[Rectangle], origin: Floats, **style: Any) -> None:
    if rectangles:
        corners = [origin + box[:2] + SQUARE * box[2:] for box in rectangles]
        ax.add_collection(PolyCollection(corners, **style))


def _title(given: GivenLayout) -> str:
    instance, cost = given.instance, score(given.instance, given.positions)
    split = map(wording.cost, (cost.total, cost.horizontal, cost.vertical))
    terms = "{} = {} horizontal + {} vertical".format(*split)
    terms += f" + {wording.cost(cost.penalty)} in penalties" * bool(cost.penalty)
    terms += f" + {wording.cost(cost.closeness)} for closeness" * bool(cost.closeness)
    family = "as painted" if given.layout is None else SCOPES[instance.layout.family]
    return f"{plain(instance.name, 30) or 'A layout'} {family}: cost {terms}"


def _note(given: GivenLayout) -> str:
    note = "Each department has its area, and its width × depth if it is a rectangle."
    if given.layout is not None and not FAMILY_FACTS[given.instance.layout.family].has_rooms:
        side = wording.significant(given.instance.building.cell_size)
        return f"{note} Shapes are rounded up to cells of {side} × {side}."
    return note


def _colours(plan: FloorPlan, marks: Marks | None) -> dict[str, str]:
    """With no marks, colours mean nothing, except that neighbours differ."""
    if marks:
        return {name: _MARKED_COLOUR if name in marks.names else _UNMARKED_COLOUR for name in plan}
    touching: nx.Graph[str] = nx.Graph()
    touching.add_nodes_from(plan)
    touching.add_edges_from(shared_walls(plan))
    return {name: PALE[colour % len(PALE)] for name, colour in nx.greedy_color(touching).items()}
