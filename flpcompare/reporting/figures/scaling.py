"""The frontier of the exact methods, with a panel for each family of instances."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flpcompare.plots.style import (
    Look,
    add_legend,
    family_title,
    grey_key,
    looks_of,
    new_panels,
    size_axis,
)
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.figures.by_size import draw_times, time_axis, time_keys
from flpcompare.reporting.frontier import Series


def share_proved(data: StudyData, series: list[Series]) -> Figure:
    """The share of instances that each method proved, by size."""
    labels = list(dict.fromkeys(each.method for each in series))

    def draw(ax: Axes, each: Series, look: Look) -> None:
        # A later method is drawn thinner, so that it does not hide an equal line.
        weight = 1 + (len(labels) - 1 - labels.index(each.method)) / max(len(labels) - 1, 1)
        ax.plot(each.shares, color=look.colour, marker=look.marker, ms=4.2 * weight, lw=weight**1.6)
        ax.set(ylim=(-0.1, 1.1), ylabel="proved")
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))

    figure = _by_family(data, series, draw, height=2.1)
    add_legend(figure, looks_of(data.manifest.methods), (each.method for each in series))
    return figure


def time_to_proof(data: StudyData, series: list[Series]) -> Figure:
    """Each run's time by size, with the fitted growth."""
    runs = pd.concat(each.runs for each in series)
    span = runs["seconds"].min(), runs["seconds"].max()

    def draw(ax: Axes, each: Series, look: Look) -> None:
        draw_times(ax, each.runs.assign(x=each.runs["departments"]), look, join=False)
        if growth := each.growth:
            sizes = each.shares.index.to_numpy(float)
            ax.plot(sizes, np.exp(growth.intercept + growth.slope * sizes), "--", color=look.colour)

    figure = _by_family(data, series, draw, height=2.6)
    for ax in figure.axes:
        ax.set_ylim(span[0], span[1] * 1.5)
        time_axis(ax)
    keys = [*time_keys(runs), grey_key("censored fit", line="--")]
    add_legend(figure, looks_of(data.manifest.methods), runs["method"], *keys)
    return figure


def _by_family(
    data: StudyData, series: list[Series], draw: Callable[[Axes, Series, Look], None], height: float
) -> Figure:
    families = list(dict.fromkeys(each.family for each in series))
    figure, panels = new_panels(len(families), columns=2, height=height)
    looks = looks_of(data.manifest.methods)
    for each in series:
        draw(panels[families.index(each.family)], each, looks[each.method])
    for ax, family in zip(panels, families, strict=True):
        family_title(ax, family)
        size_axis(ax, (size for each in series for size in each.shares.index), most_ticks=8)
    return figure
