"""How runs progress: cost and bound over time, times to a target, and the performance profile."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flpcompare.plots.style import (
    Look,
    add_legend,
    grey_key,
    looks_of,
    new_panels,
    plain,
    plain_ticks,
)
from flpcompare.reporting import statistics
from flpcompare.reporting.credit import credited_label
from flpcompare.reporting.data import SHORTEST, TARGET, Case, StudyData, history
from flpcompare.reporting.statistics import Numbers

_HIGHEST = 1.6  # times the reference, unless a run ends above that


def cost_over_time(data: StudyData, cases: list[Case]) -> Figure:
    """A panel for each instance, with the cost and the bound of each method's first run."""
    figure, panels = new_panels(len(cases), columns=2, height=2.9)
    looks = looks_of(data.manifest.methods)
    for ax, case in zip(panels, cases, strict=True):
        _draw_traces(ax, case, looks)
    runs = [run for case in cases for run in case.runs if run.result.trace]
    keys = [grey_key("bound", line="--")] if any(run.result.bound for run in runs) else []
    add_legend(figure, looks, (run.method.label for run in runs), *keys)
    return figure


def _draw_traces(ax: Axes, case: Case, looks: dict[str, Look]) -> None:
    highest, lowest = _HIGHEST, 0.95
    first_runs = {run.method.label: run.result for run in reversed(case.runs)}
    for label, result in first_runs.items():
        (colour, marker), end = looks[label], max(result.seconds.total, SHORTEST)
        bounds = [(max(p.seconds, SHORTEST), p.bound) for p in result.trace if p.bound is not None]
        for points, line in ((history(result), "-"), (bounds, "--")):
            if points:
                times, costs = np.array([*points, (end, points[-1][1])]).T
                ratios = costs / case.reference
                ax.step(times, ratios, line, where="post", color=colour, linewidth=1.4)
                lowest = min(lowest, max(costs.min(), costs[-1] / 2) / case.reference - 0.03)
        if result.cost is not None:
            ax.plot(end, result.cost / case.reference, marker, color=colour, markersize=5)
            highest = max(highest, 1.1 * result.cost / case.reference)
    ax.set_xscale("log")
    ax.set_xlim(ax.get_xlim()[0] / 1.5, ax.get_xlim()[1] * 1.5)
    plain_ticks(ax.xaxis)
    ax.set_ylim(lowest, highest)
    ax.set_title(f"{plain(case.name, 24)}, {case.entry.departments} departments", fontsize=10)
    ax.set(xlabel="seconds", ylabel="cost / " + ("optimum" if case.proved else "best known"))


def times_to_target(data: StudyData) -> Figure:
    """The share of runs that had reached the target, and the reference, by each time."""
    figure, panels = new_panels(2, columns=2, height=3.2)
    runs, looks = data.common, looks_of(data.manifest.methods)
    reference = "the optimum" if runs["reference_proved"].all() else "the reference"
    targets = {"seconds_to_target": f"within {TARGET:.0%} of", "seconds_to_reference": "at"}
    reached = runs[list(targets)].to_numpy()
    span = min(reached.min(), runs["seconds"].min()) / 2, runs["seconds"].max() * 1.5
    for ax, (column, title) in zip(panels, targets.items(), strict=True):
        for label, own in runs.groupby("method", sort=False):
            end = own["seconds"].max()
            _draw_share(ax, own[column].to_numpy(), span[0], end, looks[str(label)])
        _share_axes(ax, span, "seconds", "share of runs")
        ax.set_title(f"{title} {reference}", fontsize=10)
    _legend_with_credit(figure, looks, runs)
    return figure


def performance_profile(data: StudyData) -> Figure:
    """Dolan and Moré's profile of the median times to the target."""
    figure, (ax,) = new_panels(height=3.2)
    looks = looks_of(data.manifest.methods)
    by_instance = data.common.groupby(["instance", "method"], sort=False)
    times = by_instance["seconds_to_target"].median().unstack()
    ratios = statistics.performance_ratios(times.to_numpy())
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1.0)
    for label, own in zip(times.columns, ratios.T, strict=True):
        _draw_share(ax, own, 1.0, end, looks[label])
    across = "time, as a multiple of the fastest method's"
    _share_axes(ax, (0.9, end * 1.2), across, "share of instances")
    _legend_with_credit(figure, looks, data.common)
    return figure


def _legend_with_credit(figure: Figure, looks: dict[str, Look], runs: pd.DataFrame) -> None:
    shown = {credited_label(label, runs): looks[label] for label in runs["method"].unique()}
    add_legend(figure, shown, shown)


def _draw_share(ax: Axes, values: Numbers, start: float, end: float, look: Look) -> None:
    """The share of values at or below each point. An infinite one is never reached."""
    steps = np.concatenate([[start], np.sort(values[np.isfinite(values)])])
    steps = np.append(steps, max(end, steps[-1]))
    shares = np.searchsorted(np.sort(values), steps, "right") / len(values)
    ax.step(steps, shares, where="post", color=look.colour, linewidth=1.5)
    ax.plot(steps[-1], shares[-1], look.marker, color=look.colour, markersize=5)


def _share_axes(ax: Axes, span: tuple[float, float], across: str, up: str) -> None:
    ax.set_xscale("log")
    ax.set(xlim=span, ylim=(-0.04, 1.04), xlabel=across, ylabel=up)
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    plain_ticks(ax.xaxis)
