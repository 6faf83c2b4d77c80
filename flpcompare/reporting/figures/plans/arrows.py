"""The heaviest flows, as arrows that end at the departments' labels and pass under others."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle

from flpcompare.formats.layout_source import GivenLayout
from flpcompare.problem.elevator_loads import elevator_between
from flpcompare.reporting.figures.plans.labels import PlacedLabel
from flpcompare.reporting.figures.plans.page import Page
from flpcompare.reporting.flow_graph import flow_graph, heaviest_first
from flpcompare.solving.tables import Floats

FLOW_COLOUR = "#882255"
_ELEVATOR_SIDES = np.array([11.0, 11.0])  # points


class _End(NamedTuple):
    middle: Floats
    sides: Floats  # of what the arrow must stop at, in points


def draw_flows(
    ax: Axes, given: GivenLayout, page: Page, labels: Mapping[str, list[PlacedLabel]], count: int
) -> None:
    """A flow between floors is two arrows: one to its elevator, and one from it."""
    instance, positions = given.instance, given.positions
    pairs = heaviest_first(flow_graph(instance))[:count] if count > 0 else []
    directed = {(each.source, each.target) for each in instance.priced_flows if each.amount}
    for one, other, amount in pairs:
        source, target = (one, other) if (one, other) in directed else (other, one)
        ends = [_End(own.middle, own.label.sides) for own in (labels[source][0], labels[target][0])]
        floor, other_floor = positions[source].floor, positions[target].floor
        if floor != other_floor:
            (via,) = page.near([elevator_between(instance, positions, source, target)])
            ends[1:1] = [_End(via + page.origin(k), _ELEVATOR_SIDES) for k in (floor, other_floor)]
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


def _box(ax: Axes, end: _End, page: Page) -> Rectangle:
    width, depth = sides = end.sides / page.scale
    return Rectangle(tuple(end.middle - sides / 2), width, depth, transform=ax.transData, lw=0)
