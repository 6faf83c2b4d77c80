"""The flows on a floor plan: bands where trips follow corridors, and arrows elsewhere."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch, Rectangle

from flpcompare.formats import wording
from flpcompare.plots.flow_graph import Pairs, flow_graph, heaviest_first
from flpcompare.plots.labels import Label
from flpcompare.plots.page import Page, line_key
from flpcompare.problem.elevator_loads import elevator_between
from flpcompare.problem.family import GivenLayout
from flpcompare.problem.traffic import Stretch, traffic_of
from flpcompare.search.tables import Floats

_HEAVIEST_COLOUR = "#882255"
_ALL_TRIPS_COLOUR = "#C2649A"
_CORRIDOR_SHARE = 0.7  # of a corridor's width, for the widest band

# In points:
_ELEVATOR_SIDES = np.array([11.0, 11.0])
_WIDEST_BAND = 6.0, 12.0  # the least and the most
_THINNEST_BAND = 0.4

_Labels = Mapping[str, list[Label]]


def most_trips(given: GivenLayout) -> float:
    """The trips of the widest band."""
    return max((band.trips for band in _bands(given)), default=0.0)


def draw_flows(
    ax: Axes, given: GivenLayout, page: Page, labels: _Labels, count: int, full_band: float | None
) -> list[Artist]:
    """Draw all trips along corridors, and the `count` heaviest flows. Returns the legend's keys.

    `full_band` is the trips that get the greatest width. By default, the busiest band has it.
    """
    instance, keys = given.instance, list[Artist]()
    pairs = heaviest_first(flow_graph(instance))[:count] if count > 0 else []
    if bands := _bands(given):
        full_band = full_band or max(band.trips for band in bands)
        widths = [min(box[2:]) for floor in instance.floors for box in floor.whole_corridors]
        widest = float(np.clip(_CORRIDOR_SHARE * page.scale * min(widths), *_WIDEST_BAND))
        per_trip = widest / full_band
        _draw_bands(ax, page, bands, per_trip, _ALL_TRIPS_COLOUR)
        heaviest = _bands(given, {frozenset(pair[:2]) for pair in pairs})
        _draw_bands(ax, page, heaviest, per_trip, _HEAVIEST_COLOUR)
        for trips in (float(f"{share * full_band:.1g}") for share in (0.15, 0.7)):
            label, width = f"{wording.rough(trips)} trips", per_trip * trips
            keys.append(line_key(label, _ALL_TRIPS_COLOUR, lw=width, solid_capstyle="butt"))
    if pairs:
        _draw_arrows(ax, given, page, labels, pairs)
        head = "" if all(instance.networks) else ">"
        keys.append(line_key("heaviest flows", _HEAVIEST_COLOUR, lw=2, marker=head))
    return keys


def _bands(given: GivenLayout, pairs: set[frozenset[str]] | None = None) -> list[Stretch]:
    stretches, steps = traffic_of(given.instance, given.positions, pairs)
    return stretches + steps


def _draw_bands(ax: Axes, page: Page, bands: list[Stretch], per_trip: float, colour: str) -> None:
    lines = [page.near([band.start, band.end]) + page.origin(band.floor - 1) for band in bands]
    widths = [max(per_trip * band.trips, _THINNEST_BAND) for band in bands]
    ax.add_collection(
        LineCollection(lines, linewidths=widths, colors=colour, capstyle="projecting", zorder=3.5)
    )


def _draw_arrows(ax: Axes, given: GivenLayout, page: Page, labels: _Labels, pairs: Pairs) -> None:
    """A flow between floors is two arrows: one to its elevator, and one from it."""
    instance, positions = given.instance, given.positions
    directed = {(flow.source, flow.target) for flow in instance.priced_flows if flow.amount}

    def box(middle: Floats, points: Floats) -> Rectangle:
        """An arrow stops at it."""
        width, depth = sides = points / page.scale
        return Rectangle(tuple(middle - sides / 2), width, depth, transform=ax.transData, lw=0)

    for one, other, amount in pairs:
        source, target = (one, other) if (one, other) in directed else (other, one)
        named = labels[source][0], labels[target][0]
        ends = [box(label.middle, label.sides) for label in named]
        floor, other_floor = positions[source].floor, positions[target].floor
        if floor != other_floor:
            (via,) = page.near([elevator_between(instance, positions, source, target)])
            ends[1:1] = [box(via + page.origin(k), _ELEVATOR_SIDES) for k in (floor, other_floor)]
        width = 0.5 + 2 * math.sqrt(amount / pairs[0][2])
        for level, start, end in zip((floor, other_floor), ends[::2], ends[1::2], strict=False):
            if instance.networks[level]:
                continue
            arrow = FancyArrowPatch(
                tuple(start.get_center()),
                tuple(end.get_center()),
                arrowstyle="<|-|>" if (target, source) in directed else "-|>",
                connectionstyle="arc3,rad=0.15",  # so that flows in one line stay apart
                patchA=start,
                patchB=end,
                shrinkA=0,
                shrinkB=0,
                mutation_scale=5 + 1.5 * width,
                color=_HEAVIEST_COLOUR,
                linewidth=width,
                joinstyle="miter",
                alpha=0.8,
                zorder=4,
            )
            ax.add_patch(arrow)
