"""How fast does each method reach a proof, or a good layout? Those are timed apart."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flpcompare.formats.wording import counted, percent, seconds
from flpcompare.plots.style import new_panels, plain
from flpcompare.problem.errors import joined
from flpcompare.reporting import charts, statistics
from flpcompare.reporting.charts import Look
from flpcompare.reporting.data import (
    HELPERS,
    SHORTEST_TIME,
    TARGET_GAP,
    Case,
    StudyData,
    history,
    main_helper,
    median_of,
    stage_counts,
    tried_by_all,
)
from flpcompare.reporting.document import Picture, Table, in_each_column
from flpcompare.reporting.statistics import Numbers
from flpcompare.runtime.result import Result

_SHIFT_SECONDS = 1.0
_MEAN_TIME = (
    f"a shifted geometric mean, with a shift of {_SHIFT_SECONDS:g} s and each miss counted at its "
    "method's own time limit, or else its run time. So a miss costs less under a shorter limit: "
    "read it with the count beside it"
)
_FEWEST_FOR_PROFILE = 3  # instances
_MOST_TRACES = 4  # instances in the figure of cost over time
_HIGHEST_COST_SHOWN = 1.6  # times the reference, unless a run ends above that

# The columns of a run's steps, and where the first two begin on their logarithmic axes.
_SECONDS, _EVALUATIONS, _GAP = range(3)
_AXIS_STARTS = {_SECONDS: SHORTEST_TIME, _EVALUATIONS: 1}
_POINTS_ON_A_LINE = 120


def proof_table(data: StudyData) -> Table | None:
    """How often and how fast each exact method proved."""
    labels = [m.label for m in data.methods if m.kind == "exact" and not m.only_if_unproved]
    runs = tried_by_all(data.supported[data.supported["method"].isin(labels)])
    rows = [
        {
            "method": label,
            "runs": len(of_method),
            "proved": (proved := of_method["status"] == "optimal").sum(),
            "time to proof": _mean_time(of_method["seconds"].where(proved), of_method),
            "solver gap left": median_of(of_method.loc[~proved, "solver_gap"]),
        }
        for label, of_method in runs.groupby("method", sort=False)
    ]
    if not rows:
        return None
    caption = (
        f"On {_common_scope(runs)}. The time is {_MEAN_TIME}. The solver gap is a median "
        "over the runs that had a layout and no proof, so each method has it from other "
        "instances."
    )
    formats = {"time to proof": seconds, "solver gap left": percent}
    frame = pd.DataFrame(rows)
    rivals = in_each_column(frame, ["time to proof"])
    return Table("proofs", caption, frame, formats, rivals=rivals)


def target_table(data: StudyData) -> Table | None:
    """How often and how fast each method came near the reference, and by which of its stages."""
    runs = data.common
    rows = [
        {
            "method": label,
            "runs": len(of_method),
            "on target": (reached := np.isfinite(of_method["seconds_to_target"])).sum(),
            "reached by": stage_counts(of_method["target_by"]),
            "time to target": _mean_time(of_method["seconds_to_target"].where(reached), of_method),
            "expected time to target": statistics.expected_time_to_target(
                of_method["seconds_to_target"], of_method["seconds"]
            ),
            "primal integral": of_method.groupby("instance")["primal_integral"].mean().mean(),
        }
        for label, of_method in runs.groupby("method", sort=False)
    ]
    if not rows:
        return None
    caption = (
        f"On {_common_scope(runs)}. The target is a gap of {TARGET_GAP:.0%}. Where a helper "
        "reached it, the time says nothing of the exact search. The time to target is "
        f"{_MEAN_TIME}. The primal integral is a mean over instances, taken up to the longest time "
        "limit on each; lower means good layouts sooner."
    )
    times = ("time to target", "expected time to target", "primal integral")
    frame = pd.DataFrame(rows)
    rivals = in_each_column(frame, times[1:])
    return Table("summary", caption, frame, dict.fromkeys(times, seconds), rivals=rivals)


def _mean_time(times: pd.Series, runs: pd.DataFrame) -> float:
    if not times.count():  # it would be only the time limit
        return math.nan
    limits = runs["time_limit"].fillna(runs["seconds"])
    return statistics.shifted_geometric_mean(times.fillna(limits), _SHIFT_SECONDS)


def _common_scope(runs: pd.DataFrame) -> str:
    """Which instances a comparison of these runs covers."""
    return f"the {counted(runs['instance'].nunique(), 'instance')} that all these methods tried"


def times_to_target(data: StudyData) -> Picture | None:
    """The share of runs that had reached the target, and the reference, by each time."""
    runs, looks = data.common, charts.looks_of(data.manifest.methods)
    if len(runs) < 2:
        return None
    figure, panels = new_panels(2, columns=2, height=3.2)
    reference = "the optimum" if runs["reference_proved"].all() else "the reference"
    targets = {"seconds_to_target": f"within {TARGET_GAP:.0%} of", "seconds_to_reference": "at"}
    reached = runs[list(targets)].to_numpy()
    limits = min(reached.min(), runs["seconds"].min()) / 2, runs["seconds"].max() * 1.5
    for ax, (column, title) in zip(panels, targets.items(), strict=True):
        for label, of_method in runs.groupby("method", sort=False):
            end = of_method["seconds"].max()
            _draw_share(ax, of_method[column].to_numpy(), limits[0], end, looks[str(label)])
        _share_axes(ax, limits, "seconds", "share of runs")
        ax.set_title(f"{title} {reference}", fontsize=10)
    _legend_with_credit(figure, looks, runs)
    caption = (
        f"The share of runs that had reached the target by each time, on {_common_scope(runs)}. "
        "Higher and further left is better. A line ends with its method's longest run. The legend "
        "names a helper that got there first in most of a method's runs."
    )
    return Picture("time-to-target", caption, figure)


def performance_profile(data: StudyData) -> Picture | None:
    """Dolan and Moré's profile of the median times to the target."""
    runs, looks = data.common, charts.looks_of(data.manifest.methods)
    if runs["method"].nunique() < 2 or runs["instance"].nunique() < _FEWEST_FOR_PROFILE:
        return None
    figure, (ax,) = new_panels(height=3.2)
    by_instance = runs.groupby(["instance", "method"], sort=False)
    times = by_instance["seconds_to_target"].median().unstack()
    ratios = statistics.performance_ratios(times.to_numpy())
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1.0)
    for label, of_method in zip(times.columns, ratios.T, strict=True):
        _draw_share(ax, of_method, 1.0, end, looks[label])
    across = "time, as a multiple of the fastest method's"
    _share_axes(ax, (0.9, end * 1.2), across, "share of instances")
    _legend_with_credit(figure, looks, runs)
    caption = (
        f"The share of those instances on which a method's median run came within {TARGET_GAP:.0%} "
        "of the reference in at most this multiple of the fastest method's time. The height at 1 "
        "is how often it was fastest, and the height at the right how often it got there at all."
    )
    return Picture("performance-profile", caption, figure)


def _draw_share(ax: Axes, values: Numbers, start: float, end: float, look: Look) -> None:
    """The share of values at or below each point. An infinite one is never reached."""
    steps = np.concatenate([[start], np.sort(values[np.isfinite(values)])])
    steps = np.append(steps, max(end, steps[-1]))
    shares = np.searchsorted(np.sort(values), steps, "right") / len(values)
    ax.step(steps, shares, where="post", color=look.colour, linewidth=1.5)
    ax.plot(steps[-1], shares[-1], look.marker, color=look.colour, markersize=5)


def _share_axes(ax: Axes, limits: tuple[float, float], across: str, up: str) -> None:
    ax.set_xscale("log")
    ax.set(xlim=limits, ylim=(-0.04, 1.04), xlabel=across, ylabel=up)
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    charts.plain_ticks(ax.xaxis)


def _legend_with_credit(figure: Figure, looks: dict[str, Look], runs: pd.DataFrame) -> None:
    """An exact method's label names the helper that reached the target in most of its runs."""
    shown = {}
    for label, of_method in runs.groupby("method", sort=False):
        helper = main_helper(of_method.loc[of_method["kind"] != "heuristic", "target_by"])
        shown[f"{label!s} (by {HELPERS[helper]})" if helper else str(label)] = looks[str(label)]
    charts.add_legend(figure, shown, shown)


def cost_over_time(data: StudyData) -> Picture | None:
    """A panel for each of a few instances, with the cost and bound of each method's first run."""
    cases = [case for case in data.spread(_MOST_TRACES) if case.reference > 0]
    if not any(run.result.trace for case in cases for run in case.runs):
        return None
    figure, panels = new_panels(len(cases), columns=2, height=2.9)
    looks = charts.looks_of(data.manifest.methods)
    for ax, case in zip(panels, cases, strict=True):
        _draw_traces(ax, case, looks)
    runs = [run for case in cases for run in case.runs if run.result.trace]
    keys = [charts.grey_key("bound", line="--")] if any(run.result.bound for run in runs) else []
    charts.add_legend(figure, looks, (run.method.label for run in runs), *keys)
    caption = (
        "Each method's first seed. A solid line is the cost of the layout that the run held, "
        "and a dashed line its lower bound; where the two meet, the optimum is proved."
    )
    return Picture("cost-over-time", caption, figure)


def _draw_traces(ax: Axes, case: Case, looks: dict[str, Look]) -> None:
    highest, lowest = _HIGHEST_COST_SHOWN, 0.95
    first_runs = {run.method.label: run.result for run in reversed(case.runs)}
    for label, result in first_runs.items():
        (colour, marker), end = looks[label], max(result.seconds.total, SHORTEST_TIME)
        bounds = [
            (max(point.seconds, SHORTEST_TIME), point.bound)
            for point in result.trace
            if point.bound is not None
        ]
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
    charts.plain_ticks(ax.xaxis)
    ax.set_ylim(lowest, highest)
    ax.set_title(f"{plain(case.name, 24)}, {case.entry.departments} departments", fontsize=10)
    ax.set(xlabel="seconds", ylabel="cost / " + ("optimum" if case.proved else "best known"))


def progress_of_heuristics(data: StudyData) -> Picture | None:
    """Two panels: the median gap of the best layout so far, by seconds and by evaluations."""
    if not (cases := _counted_cases(data)):
        return None
    figure, panels = new_panels(2, columns=2, height=3.4)
    looks, traces = charts.looks_of(data.manifest.methods), dict[str, list[Numbers]]()
    for case in cases:
        for run in case.runs:
            traces.setdefault(run.method.label, []).append(_steps(run.result, case.reference))
    highest = 0.0
    for axis, ax in enumerate(panels):
        for label, runs in traces.items():
            if (end := max(steps[-1, axis] for steps in runs)) > _AXIS_STARTS[axis]:
                places = np.geomspace(_AXIS_STARTS[axis], end, _POINTS_ON_A_LINE)
                gaps = 100 * np.median([_gap_at(steps, axis, places) for steps in runs], axis=0)
                ax.step(places, gaps, where="post", color=looks[label].colour, linewidth=1.4)
                ax.plot(end, gaps[-1], looks[label].marker, color=looks[label].colour)
                highest = max(highest, gaps[np.isfinite(gaps)].max(initial=0.0))
        ax.set_xscale("log")
        ax.set_xlabel("evaluations" if axis == _EVALUATIONS else "seconds")
    charts.plain_ticks(panels[_SECONDS].xaxis)
    for ax in panels:
        charts.gap_axis(ax, highest / 2)
    panels[0].set_ylabel(f"median {charts.gap_label(data.attempts)}")
    charts.add_legend(figure, looks, traces)
    caption = (
        "Each heuristic's best layout so far, as a median of its runs on the instances that all "
        "tried. Time compares the programs, and evaluations compare the ways of searching. A line "
        "begins when most runs have a layout. Annealing cools to suit its budget, so with a "
        "shorter one it would do better than its line shows."
    )
    if labels := data.labels_where(lambda result: result.floors_by == "mip"):
        caption += f" The MIP within {joined(labels)} counts as no evaluation."
    return Picture("progress-of-heuristics", caption, figure)


def _counted_cases(data: StudyData) -> list[Case]:
    """The instances on which every heuristic has a gap, if some trace counts its evaluations."""
    others = {method.label for method in data.methods if method.kind != "heuristic"}
    common = (heuristics := data.without(others)).common
    names = set(common["instance"])
    cases = heuristics.without(set(data.runs["method"]) - set(common["method"])).cases
    cases = [case for case in cases if case.name in names]
    is_counted = any(p.evaluations for case in cases for run in case.runs for p in run.result.trace)
    return cases if is_counted else []


def _steps(result: Result, reference: float) -> Numbers:
    """[step, _SECONDS, _EVALUATIONS or _GAP], from before the first layout to the run's end."""
    found = [
        (point.seconds, point.evaluations or 0, statistics.gap(point.cost, reference))
        for point in result.trace
        if point.cost is not None
    ]
    end = result.seconds.total, result.work.get("evaluations", 0), np.inf
    steps = np.array([(0, 0, np.inf), *found, end])
    steps[:, _GAP] = np.minimum.accumulate(steps[:, _GAP])
    return steps


def _gap_at(steps: Numbers, axis: int, places: Numbers) -> Numbers:
    reached = np.searchsorted(steps[:, axis], places * (1 + 1e-9), "right") - 1
    return np.asarray(steps[reached, _GAP])
