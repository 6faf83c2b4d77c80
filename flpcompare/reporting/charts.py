"""The axes, legends and colours that the charts of several questions share."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import cycle, pairwise
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from flpcompare.formats import wording
from flpcompare.plots.style import new_panels, panels_are_narrow, plain
from flpcompare.reporting.data import reached_limit
from flpcompare.study.records import StudyMethod

# Okabe and Ito's palette, and Paul Tol's, which suit colour-blind readers, and a violet.
_COLOURS = {
    "mip": "#D55E00",
    "bnb": "#000000",
    "sa": "#0072B2",
    "sa-joint": "#009E73",
    "mip-warm": "#E69F00",
    "stages": "#CC79A7",
    "sa-thesis": "#882255",
    "descent": "#56B4E9",
    "bnb-two-stage": "#888888",
    "mip-pairwise": "#332288",
    "mip-compact": "#999933",
    "tabu": "#AA4499",
    "ga": "#117733",
    "aco": "#997700",
    "pso": "#CC6677",
    "mip-plain": "#7B5CD6",
    "mip-love-wong": "#6699CC",
}
_MARKERS = "osD^vP<>Xph*dH8v^"
GREY = "#666666"
_LEGEND_ROW = 0.22  # inches
_LEGEND_CHARACTERS = 12  # in an inch
_ROW_HEIGHT = 0.42  # inches
_TALLEST_PANEL = 5.2  # inches
_LONGEST_ROW_LABEL = 70
_MOST_SIZE_TICKS = 8
_LINEAR_BELOW = 0.1  # percent; a logarithmic axis has no place for a gap of 0

LegendKey = tuple[Artist, str]


class Look(NamedTuple):
    """How one method is drawn."""

    colour: str
    marker: str


def looks_of(methods: Sequence[StudyMethod]) -> dict[str, Look]:
    """The look of each of a study's methods. A method's only use keeps its look under any label."""
    uses = Counter(method.method for method in methods)
    labels = {method.label for method in methods}
    names = [
        method.method if uses[method.method] == 1 and method.method not in labels else method.label
        for method in methods
    ]
    looks = looks_for(names)
    return {method.label: looks[name] for method, name in zip(methods, names, strict=True)}


def looks_for(labels: Sequence[str]) -> dict[str, Look]:
    """A built-in method has the same look in every report. Other labels take what is left."""
    built_in = dict(zip(_COLOURS, map(Look, _COLOURS.values(), _MARKERS), strict=True))
    spare = [look for name, look in built_in.items() if name not in labels]
    more = (Look(colour, marker) for marker in cycle("1234") for colour in _COLOURS.values())
    return {
        label: built_in.get(label) or (spare.pop(0) if spare else next(more)) for label in labels
    }


def add_legend(
    figure: Figure,
    looks: dict[str, Look],
    shown: Iterable[str],
    *more: LegendKey,
    longest: int = 30,
) -> None:
    """A legend under the figure, with the methods that are shown and any more entries."""
    present = set(shown)
    entries: list[LegendKey] = [
        (Line2D([], [], color=look.colour, marker=look.marker), label)
        for label, look in looks.items()
        if label in present
    ]
    entries += more
    labels = [plain(label, longest) for _, label in entries]
    room = int(_LEGEND_CHARACTERS * figure.get_figwidth())
    fits_one_line = sum(len(label) + 9 for label in labels) <= room
    columns = len(labels) if fits_one_line else max(1, room // (max(map(len, labels)) + 9))
    more_rows = (len(labels) - 1) // columns
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * more_rows)
    handles = [handle for handle, _ in entries]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def grey_key(
    label: str, line: Literal["none", ":", "--"] = "none", marker: str = "none"
) -> LegendKey:
    """A legend entry for a mark that means the same in every method's colour."""
    return Line2D([], [], color=GREY, linestyle=line, marker=marker, markerfacecolor="white"), label


def time_keys(runs: pd.DataFrame) -> list[LegendKey]:
    """The legend entries for the time limit, and for runs with no proof."""
    limited = ((runs["kind"] == "exact") & runs["time_limit"].notna()).any()
    return ([grey_key("time limit", line=":")] if limited else []) + (
        [grey_key("no proof", marker="o")] if reached_limit(runs).any() else []
    )


def row_panels(names: Sequence[str], columns: int) -> tuple[Figure, list[Axes]]:
    """Panels side by side, which share their rows. Every second row is shaded."""
    figure, panels = new_panels(
        columns, columns, min(0.9 + _ROW_HEIGHT * len(names), _TALLEST_PANEL)
    )
    labels = [plain(name, _LONGEST_ROW_LABEL) for name in names]
    if is_narrow := panels_are_narrow():
        labels = [textwrap.fill(label, _LONGEST_ROW_LABEL // 3) for label in labels]
    for ax in panels:
        ax.set_yticks(range(len(names)), labels, size=9)
        ax.set_ylim(len(names) - 0.5, -0.5)
        ax.tick_params(axis="y", length=0, labelleft=is_narrow or ax is panels[0])
        ax.grid(False, axis="y")
        for row in range(0, len(names), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)
    return figure, panels


def heights_in_rows(rows: int, marks: int) -> list[np.ndarray]:
    """For each of the marks in a row, its height in every row."""
    return [np.arange(rows) + 0.8 * ((mark + 0.5) / marks - 0.5) for mark in range(marks)]


def family_title(ax: Axes, family: str) -> None:
    """Name a panel after its instance family."""
    unbroken = ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in family.split(", "))
    ax.set_title(textwrap.fill(unbroken, 46, break_on_hyphens=False), fontsize=10)


def plain_ticks(axis: Axis, suffix: str = "") -> None:
    """Ordinary numbers on an axis whose scale is logarithmic. Call it after drawing."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        narrow = high / low < 30
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: wording.significant(value) + suffix))
    axis.set_minor_formatter(NullFormatter())


def size_axis(ax: Axes, sizes: Iterable[int]) -> None:
    """Make the horizontal axis one of numbers of departments."""
    ticks = sorted(set(sizes))
    ax.set_xlabel("departments")
    span = max(ticks[-1] - ticks[0], 2)
    closest = min((b - a for a, b in pairwise(ticks)), default=span)
    if span / closest <= 2 * _MOST_SIZE_TICKS:
        ax.set_xticks(ticks)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(_MOST_SIZE_TICKS, integer=True, steps=[1, 2, 5, 10]))
    margin = 0.05 * span if len(ticks) > 1 else 1
    ax.set_xlim(ticks[0] - margin, ticks[-1] + margin)


def gap_axis(ax: Axes, highest: float, *, sideways: bool = False) -> float:
    """Set an axis up for gaps in percent, and return the place on it for runs with no layout."""
    top = 3 * max(highest, 0.5)
    scale, limits = (ax.set_xscale, ax.set_xlim) if sideways else (ax.set_yscale, ax.set_ylim)
    scale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    limits(-0.3 * _LINEAR_BELOW, 1.4 * top)
    plain_ticks(ax.xaxis if sideways else ax.yaxis, "%")
    return top


def gap_label(runs: pd.DataFrame) -> str:
    """What the gaps of these runs are measured from."""
    return "gap to " + ("the optimum" if runs["reference_proved"].all() else "the best known")


def time_axis(ax: Axes) -> None:
    """Make the vertical axis a logarithmic one of run times."""
    ax.set_yscale("log")
    ax.set_ylabel("run time")
    low, high = ax.get_ylim()
    ax.set_ylim(low / 1.6, high * 1.6)
    plain_ticks(ax.yaxis, " s")


def draw_times(ax: Axes, runs: pd.DataFrame, look: Look, *, join: bool) -> None:
    """One method's run times at the column `x`. A run that ended with no proof is hollow."""
    runs = runs[runs["status"] != "error"]
    if runs.empty:
        return
    cut_off = reached_limit(runs)
    if runs["kind"].iloc[0] == "exact" and runs["time_limit"].notna().all():
        limit = runs["time_limit"].iloc[0]
        ax.axhline(limit, color="#999999", linestyle=":", linewidth=1.2, zorder=1)
    if join:
        ax.plot(runs.groupby("x")["seconds"].median(), color=look.colour, linewidth=1.4)
    for marked, face in ((~cut_off, look.colour), (cut_off, "white")):
        points = runs.loc[marked, "x"], runs.loc[marked, "seconds"]
        ax.plot(*points, look.marker, color=look.colour, markerfacecolor=face, markersize=5.5)
