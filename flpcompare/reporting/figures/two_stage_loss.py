"""The loss from two stages against the vertical share of the cost."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flpcompare.reporting.figures.style import add_legend, looks_for, new_panels
from flpcompare.reporting.two_stages import LOSS, SHARE


def loss_by_vertical_share(losses: pd.DataFrame) -> Figure:
    """A mark for each instance, in the look of its instance family."""
    figure, (ax,) = new_panels(height=3.8)
    looks = looks_for(list(losses["family"].unique()))
    for family, (colour, marker) in looks.items():
        own = losses[losses["family"] == family]
        ax.plot(own[SHARE], own[LOSS], marker, color=colour, alpha=0.7, markersize=5)
    top = max(1.08 * losses[LOSS].max(), 0.01)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.04 * top, top))
    ax.set(xlabel="vertical share of the optimum's cost", ylabel=LOSS)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1.0))
    add_legend(figure, looks, looks, longest=60)
    return figure
