"""The heuristics' gaps against time and against evaluations."""

import numpy as np
from matplotlib.figure import Figure

from flpcompare.plots.style import add_legend, looks_of, new_panels, plain_ticks
from flpcompare.reporting import statistics
from flpcompare.reporting.data import SHORTEST, Case, StudyData
from flpcompare.reporting.figures.by_size import gap_axis, gap_label
from flpcompare.reporting.statistics import Numbers
from flpcompare.runtime.result import Result

_SECONDS, _EVALUATIONS, _GAP = range(3)
_LEAST = SHORTEST, 1  # seconds and evaluations, on logarithmic axes
_POINTS = 120


def counted_cases(data: StudyData) -> list[Case]:
    """The instances on which every heuristic has a gap, if some trace counts its evaluations."""
    others = {each.label for each in data.methods if each.kind != "heuristic"}
    common = (heuristics := data.without(others)).common
    names = set(common["instance"])
    cases = heuristics.without(set(data.runs["method"]) - set(common["method"])).cases
    cases = [case for case in cases if case.name in names]
    is_counted = any(p.evaluations for case in cases for run in case.runs for p in run.result.trace)
    return cases if is_counted else []


def progress_of_heuristics(data: StudyData, cases: list[Case]) -> Figure:
    """Two panels: the median gap of the best layout so far, by seconds and by evaluations."""
    figure, panels = new_panels(2, columns=2, height=3.4)
    looks, traces = looks_of(data.manifest.methods), dict[str, list[Numbers]]()
    for case in cases:
        for run in case.runs:
            traces.setdefault(run.method.label, []).append(_steps(run.result, case.reference))
    highest = 0.0
    for axis, ax in enumerate(panels):
        for label, own in traces.items():
            if (end := max(steps[-1, axis] for steps in own)) > _LEAST[axis]:
                places = np.geomspace(_LEAST[axis], end, _POINTS)
                gaps = 100 * np.median([_gap_at(steps, axis, places) for steps in own], axis=0)
                ax.step(places, gaps, where="post", color=looks[label].colour, linewidth=1.4)
                ax.plot(end, gaps[-1], looks[label].marker, color=looks[label].colour)
                highest = max(highest, gaps[np.isfinite(gaps)].max(initial=0.0))
        ax.set_xscale("log")
        ax.set_xlabel("evaluations" if axis == _EVALUATIONS else "seconds")
    plain_ticks(panels[_SECONDS].xaxis)
    for ax in panels:
        gap_axis(ax, highest / 2)
    panels[0].set_ylabel(f"median {gap_label(data.attempts)}")
    add_legend(figure, looks, traces)
    return figure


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
