"""The effects of the factors of a parameter study, each with its interval."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from flpcompare.plots.style import GREY, new_panels, plain
from flpcompare.reporting.parameters.analysis import Effect

_COLOUR = "#0072B2"


def effects_picture(effects: Sequence[Effect]) -> Figure:
    """A row for each level but the first of each factor."""
    figure, (ax,) = new_panels(height=0.6 + 0.35 * len(effects))
    ax.axvline(0, color=GREY, linewidth=1)
    for row, effect in enumerate(effects):
        if math.isfinite(effect.low):
            ax.plot([100 * effect.low, 100 * effect.high], [row, row], "|-", color=_COLOUR)
        face = _COLOUR if effect.is_shown else "white"
        ax.plot(100 * effect.change, row, "o", color=_COLOUR, markerfacecolor=face)
    labels = [plain(f"{each.factor}: {each.first_level} → {each.level}", 48) for each in effects]
    ax.set_yticks(range(len(effects)), labels)
    ax.set_ylim(len(effects) - 0.5, -0.5)
    ax.set_xlabel("change in the mean primal gap, in percentage points")
    return figure
