"""The figures that open a report. Each has a row for each group, and fits on one screen."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flpcompare.plots.style import (
    Look,
    add_legend,
    grey_key,
    looks_for,
    looks_of,
    new_panels,
    plain,
    plain_ticks,
)
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.data import StudyData, times_to_proof
from flpcompare.reporting.figures.by_size import gap_axis, gap_label
from flpcompare.reporting.frontier import Series
from flpcompare.reporting.group_table import bound_of
from flpcompare.reporting.groups import Group, unproved_cases
from flpcompare.reporting.three_losses import KINDS

_ROW, _TALLEST = 0.42, 5.2  # inches
_LONGEST_LABEL = 60

_Key = tuple[Artist, str]


def proofs_and_gaps(data: StudyData, groups: list[Group], *, with_proofs: bool = True) -> Figure:
    """The exact methods' times to a proof, beside the heuristics' mean gaps."""
    looks = looks_of(data.manifest.methods)
    exact = [m.label for m in data.methods if m.kind == "exact" and len(data.runs_of(m))]
    exact = exact if with_proofs else []
    gaps = pd.DataFrame({m.label: [g.mean_gap(m.label) for g in groups] for m in data.heuristics})
    gaps = 100 * gaps.dropna(axis=1, how="all")
    figure, panels = _rows(list(map(str, groups)), max(bool(exact) + (not gaps.empty), 1))
    keys = _draw_proofs(panels[0], groups, {label: looks[label] for label in exact})
    if not gaps.empty:
        keys += _draw_gaps(panels[-1], gaps, looks)
        panels[-1].set_xlabel(f"mean {gap_label(data.measured)}")
        if unproved_cases(groups):
            _name_references(panels[-1], groups)
    add_legend(figure, looks, [*exact, *gaps.columns], *keys)
    return figure


def _name_references(ax: Axes, groups: list[Group]) -> None:
    """At the right of each row, with the bound where there is no proof."""
    side = ax.secondary_yaxis("right")
    side.set_ticks(range(len(groups)), list(map(_reference_with_bound, groups)), size=8)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
    ax.set_xlabel("mean gap to the reference")


def _reference_with_bound(group: Group) -> str:
    if not unproved_cases([group]):
        return group.reference
    bound = "no bound" if math.isnan(group.open_gap) else f"bound {bound_of(group)}"
    return f"{group.reference}, {bound}"


def _draw_proofs(ax: Axes, groups: list[Group], looks: dict[str, Look]) -> list[_Key]:
    is_hollow = False
    for (label, look), rows in zip(looks.items(), _places(len(groups), len(looks)), strict=True):
        for group, row in zip(groups, rows, strict=True):
            if len(runs := group.runs_of(label)):
                time, face = times_to_proof(runs).median(), look.colour
                if time == math.inf:
                    time, face, is_hollow = runs["seconds"].max(), "white", True
                ax.plot(time, row, look.marker, color=look.colour, markerfacecolor=face)
    if looks:
        ax.set(xscale="log", xlabel="median time to a proof")
        ax.set_xlim(ax.get_xlim()[0] / 2, ax.get_xlim()[1] * 2)
        plain_ticks(ax.xaxis, " s")
    return [grey_key("no proof in that time", marker="o")] * is_hollow


def _draw_gaps(ax: Axes, gaps: pd.DataFrame, looks: dict[str, Look]) -> list[_Key]:
    values = gaps.to_numpy(float)
    top = gap_axis(ax, values[np.isfinite(values)].max(initial=0.0), sideways=True)
    for label, own, rows in zip(gaps.columns, values.T, _places(*gaps.shape), strict=True):
        colour, marker = looks[label]
        ax.plot(own, rows, marker, color=colour, markersize=6 if gaps.shape[1] < 5 else 4.5)
        ax.plot(np.where(np.isinf(own), top, np.nan), rows, "x", color=colour)
    return [grey_key("a run with no layout", marker="x")] * bool(np.isinf(values).any())


def reach(data: StudyData, series: list[Series]) -> Figure:
    """For each instance family, the sizes that each exact method proved."""
    looks = looks_of(data.manifest.methods)
    families = list(dict.fromkeys(each.family for each in series))
    labels = list(dict.fromkeys(each.method for each in series))
    figure, (ax,) = _rows(families, 1)
    places = dict(zip(labels, _places(len(families), len(labels)), strict=True))
    for each in series:
        row, (colour, marker) = places[each.method][families.index(each.family)], looks[each.method]
        always, largest = np.nan_to_num([each.all_proved_up_to, each.largest_proved])
        ax.plot([0, always], [row, row], color=colour, linewidth=3, solid_capstyle="butt")
        ax.plot([always, largest], [row, row], ":", color=colour, linewidth=1.5)
        ax.plot(largest, row, marker, color=colour, markersize=4.5)
    ax.set(xlim=(0, None), xlabel="departments")
    add_legend(figure, looks, labels, grey_key("only some instances proved", line=":"))
    return figure


def three_losses(means: pd.DataFrame) -> Figure:
    """A panel for each layout family, with a bar for each loss."""
    families, looks = means.index.unique("layout"), looks_for(KINDS)
    groups = means.droplevel("layout").index.unique()
    groups = groups[np.argsort(pd.factorize(groups.get_level_values(0))[0], kind="stable")]
    figure, panels = _rows([f"{name}, {size} departments" for name, size in groups], len(families))
    for family, ax in zip(families, panels, strict=True):
        own = means.loc[family].reindex(groups).replace(math.inf, math.nan)
        for kind, rows in zip(KINDS, _places(len(groups), len(KINDS)), strict=True):
            ax.barh(rows, own[kind], 0.8 / len(KINDS), color=looks[kind].colour)
            for row in rows[own[kind].isna()]:
                ax.text(0, row, " not known", color=looks[kind].colour, va="center", fontsize=7)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set(title=SCOPES[family], xlabel="mean loss")
        ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    for ax in panels[1:]:
        ax.sharex(panels[0])
    panels[0].autoscale(axis="x")
    add_legend(figure, {k: look._replace(marker="s") for k, look in looks.items()}, KINDS)
    return figure


def _rows(names: Sequence[str], columns: int) -> tuple[Figure, list[Axes]]:
    """Panels side by side, which share their rows. Every second row is shaded."""
    figure, panels = new_panels(columns, columns, min(0.9 + _ROW * len(names), _TALLEST))
    for ax in panels:
        ax.set_yticks(range(len(names)), [plain(name, _LONGEST_LABEL) for name in names], size=9)
        ax.set_ylim(len(names) - 0.5, -0.5)
        ax.tick_params(axis="y", length=0, labelleft=ax is panels[0])
        ax.grid(False, axis="y")
        for row in range(0, len(names), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)
    return figure, panels


def _places(rows: int, marks: int) -> list[np.ndarray]:
    """For each of the marks in a row, its height in every row."""
    return [np.arange(rows) + 0.8 * ((mark + 0.5) / marks - 0.5) for mark in range(marks)]
