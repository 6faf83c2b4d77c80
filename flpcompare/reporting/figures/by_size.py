"""Quality and run time against the number of departments."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flpcompare.plots.style import (
    Look,
    add_legend,
    family_title,
    grey_key,
    looks_of,
    new_panels,
    plain,
    plain_ticks,
    size_axis,
)
from flpcompare.reporting.data import StudyData, reached_limit

MOST_FAMILIES_WITH_TIMES = 3

_LINEAR_BELOW = 0.1  # percent; a logarithmic axis has no place for a gap of 0


def gap_and_time_by_size(data: StudyData) -> Figure:
    """Each method's gap and run time by size, in two panels for each instance family."""
    runs, looks = data.attempts, looks_of(data.manifest.methods)
    families = _families(data)
    figure, panels = new_panels(2 * len(families), columns=1 + (len(families) > 1), height=3.1)
    for (family, own), gaps, times in zip(families.items(), panels[::2], panels[1::2], strict=True):
        _gap_panel(gaps, own, runs, looks)
        for label, of_method in own.groupby("method", sort=False):
            draw_times(times, of_method, looks[str(label)], join=True)
        _place_axis(times, own)
        times.set_ylim(runs["seconds"].min(), runs["seconds"].max())
        time_axis(times)
        for ax in (gaps, times) if len(families) > 1 else ():
            family_title(ax, family)
    add_legend(figure, looks, runs["method"], *time_keys(runs), *_gap_keys(runs))
    return figure


def gap_by_family(data: StudyData) -> Figure:
    """Each method's gap by size, in a panel for each instance family."""
    runs, looks, families = data.attempts, looks_of(data.manifest.methods), _families(data)
    figure, panels = new_panels(len(families), columns=2, height=2.9)
    for (family, own), ax in zip(families.items(), panels, strict=True):
        _gap_panel(ax, own, runs, looks)
        family_title(ax, family)
    add_legend(figure, looks, runs["method"], *_gap_keys(runs))
    return figure


def _families(data: StudyData) -> dict[str, pd.DataFrame]:
    """Each family's runs, with their places `x`. Methods stand apart, since many gaps are 0."""
    labels, families = [method.label for method in data.methods], {}
    nudges = dict(zip(labels, np.linspace(-0.5, 0.5, len(labels) + 2)[1:-1], strict=True))
    for family, runs in data.attempts.groupby("instance_family", sort=False):
        sizes = np.unique(runs["departments"])
        width = min(0.9 * np.diff(sizes).min(), 0.06 * np.ptp(sizes)) if len(sizes) > 1 else 2.0
        places = runs["departments"] + runs["method"].map(nudges) * width
        families[str(family)] = runs.assign(x=places)
    return families


def _gap_panel(ax: Axes, own: pd.DataFrame, everyone: pd.DataFrame, looks: dict[str, Look]) -> None:
    top = gap_axis(ax, _highest_gap(everyone))
    for label, runs in own.groupby("method", sort=False):
        _draw_gaps(ax, runs, looks[str(label)], top)
    _place_axis(ax, own)
    ax.set_ylabel(gap_label(own))


def _place_axis(ax: Axes, runs: pd.DataFrame) -> None:
    """With one size, the places are those of the methods."""
    size_axis(ax, runs["departments"], most_ticks=8)
    if runs["departments"].nunique() == 1:
        places = runs.groupby("method")["x"].first()
        names = [plain(str(label), 16) for label in places.index]
        ax.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor", fontsize=8)
        ax.set_xlabel(f"{runs['departments'].iloc[0]} departments")


def _gap_keys(runs: pd.DataFrame) -> list[tuple[Artist, str]]:
    return [grey_key("no layout", marker="x")] if runs["cost"].isna().any() else []


def gap_by_method(data: StudyData) -> Figure:
    """For a study of one size: each run's gap, in a row for its method."""
    runs, looks = data.measured, looks_of(data.manifest.methods)
    labels = [method.label for method in data.methods if method.label in set(runs["method"])]
    figure, (ax,) = new_panels(height=0.6 + 0.45 * len(labels))
    top = gap_axis(ax, _highest_gap(runs), sideways=True)
    for row, label in enumerate(labels):
        gaps = 100 * runs.loc[runs["method"] == label, "gap"].to_numpy()
        rows = row + np.linspace(-0.3, 0.3, len(gaps) + 2)[1:-1]
        found, (colour, marker) = np.isfinite(gaps), looks[label]
        ax.plot(gaps[found], rows[found], marker, color=colour, alpha=0.6, markersize=5)
        ax.plot(np.full((~found).sum(), top), rows[~found], "x", color=colour)
    ax.set_yticks(range(len(labels)), [plain(label, 28) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.set_xlabel(gap_label(runs))
    return figure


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


def time_axis(ax: Axes) -> None:
    """Make the vertical axis a logarithmic one of run times."""
    ax.set_yscale("log")
    ax.set_ylabel("run time")
    low, high = ax.get_ylim()
    ax.set_ylim(low / 1.6, high * 1.6)
    plain_ticks(ax.yaxis, " s")


def time_keys(runs: pd.DataFrame) -> list[tuple[Artist, str]]:
    """The legend entries for the time limit, and for runs with no proof."""
    limited = ((runs["kind"] == "exact") & runs["time_limit"].notna()).any()
    return ([grey_key("time limit", line=":")] if limited else []) + (
        [grey_key("no proof", marker="o")] if reached_limit(runs).any() else []
    )


def gap_label(runs: pd.DataFrame) -> str:
    """What the gaps of these runs are measured from."""
    return "gap to " + ("the optimum" if runs["reference_proved"].all() else "the best known")


def _highest_gap(runs: pd.DataFrame) -> float:
    return float(100 * runs.loc[np.isfinite(runs["gap"]), "gap"].to_numpy().max(initial=0.0))


def gap_axis(ax: Axes, highest: float, *, sideways: bool = False) -> float:
    """Set an axis up for gaps in percent, and return the place on it for runs with no layout."""
    top = 3 * max(highest, 0.5)
    scale, limits = (ax.set_xscale, ax.set_xlim) if sideways else (ax.set_yscale, ax.set_ylim)
    scale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    limits(-0.3 * _LINEAR_BELOW, 1.4 * top)
    plain_ticks(ax.xaxis if sideways else ax.yaxis, "%")
    return top


def _draw_gaps(ax: Axes, runs: pd.DataFrame, look: Look, top: float) -> None:
    percent = runs.assign(gap=100 * runs["gap"])
    found = percent[np.isfinite(percent["gap"])].drop_duplicates(["x", "gap"])
    ax.plot(found["x"], found["gap"], look.marker, color=look.colour, alpha=0.3, markersize=3)
    medians = percent.groupby("x")["gap"].median().replace(np.inf, np.nan)
    ax.plot(medians, color=look.colour, marker=look.marker, markersize=5.5, linewidth=1.4)
    missing = percent.loc[np.isinf(percent["gap"]) & percent["cost"].isna(), "x"].unique()
    ax.plot(missing, np.full(len(missing), top), "x", color=look.colour, markersize=7)
