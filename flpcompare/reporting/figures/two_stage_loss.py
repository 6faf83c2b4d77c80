"""The loss from two stages against the vertical share of the cost."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flpcompare.plots.style import add_legend, looks_for, new_panels
from flpcompare.reporting.two_stages.losses import LOSS, SHARE
from flpcompare.reporting.two_stages.sweep import PLANT, PLANT_FAMILY, RATIO


def loss_by_vertical_share(losses: pd.DataFrame) -> Figure:
    """A mark for each instance, in the look of its instance family."""
    figure, ax = _axes(losses)
    looks = looks_for(list(losses["family"].unique()))
    for family, (colour, marker) in looks.items():
        own = losses[losses["family"] == family]
        ax.plot(own[SHARE], own[LOSS], marker, color=colour, alpha=0.7, markersize=5)
    add_legend(figure, looks, looks, longest=60)
    return figure


def loss_in_sweep(sweep: pd.DataFrame) -> Figure:
    """A faint line for each plant, and a strong one for the means of each family."""
    figure, ax = _axes(sweep)
    looks = looks_for(list(sweep[PLANT_FAMILY].unique()))
    for family, (colour, marker) in looks.items():
        own = sweep[sweep[PLANT_FAMILY] == family]
        for _, plant in own.groupby(PLANT):
            ax.plot(plant[SHARE], plant[LOSS], color=colour, alpha=0.2, linewidth=0.8)
        means = own.groupby(RATIO)[[SHARE, LOSS]].mean()
        ax.plot(means[SHARE], means[LOSS], color=colour, marker=marker, linewidth=2.2, zorder=3)
    add_legend(figure, looks, looks, longest=60)
    return figure


def _axes(losses: pd.DataFrame) -> tuple[Figure, Axes]:
    figure, (ax,) = new_panels(height=3.8)
    top = max(1.08 * losses[LOSS].max(), 0.01)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.04 * top, top))
    ax.set(xlabel="vertical share of the optimum's cost", ylabel=LOSS)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1.0))
    return figure, ax
