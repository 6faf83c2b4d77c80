"""The heuristics' gaps against time and against evaluations."""

import numpy as np
from matplotlib.figure import Figure

from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.figures.by_size import gap_axis, gap_label
from flpcompare.reporting.figures.style import add_legend, looks_of, new_panels, plain_ticks
from flpcompare.reporting.statistics import Numbers
from flpcompare.solving.result import Result

_SECONDS, _EVALUATIONS, _GAP = range(3)
_LEAST = 1e-4, 1  # seconds and evaluations, on logarithmic axes
_POINTS = 120


def has_counts(data: StudyData) -> bool:
    """Whether some heuristic's trace says how many evaluations it had made."""
    return any(
        point.evaluations
        for case in data.cases
        for run in case.runs
        if case.best and run.method.kind == "heuristic"
        for point in run.result.trace
    )


def progress_of_heuristics(data: StudyData) -> Figure:
    """Two panels: the median gap of the best layout so far, by seconds and by evaluations."""
    figure, panels = new_panels(2, columns=2, height=3.4)
    looks, traces = looks_of(data.manifest.methods), dict[str, list[Numbers]]()
    for case in (case for case in data.cases if case.best):
        for run in case.runs:
            if run.method.kind == "heuristic" and run.result.status != "unsupported":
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
