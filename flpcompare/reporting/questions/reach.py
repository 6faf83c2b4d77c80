"""How far do the exact methods prove, and at what size do they stop?

A sentence judges a method by its median run on each instance. A frontier has all its runs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from flpcompare.formats.wording import percent, seconds, significant
from flpcompare.plots.style import new_panels
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting import charts, statistics
from flpcompare.reporting.data import StudyData, median_of, reached_limit, times_to_proof
from flpcompare.reporting.document import Finding, Part, Picture, Table, finding, in_each_row
from flpcompare.study.records import StudyMethod

_MOST_OTHERS = 3  # methods in one sentence


class Series(NamedTuple):
    """One exact method's runs on one instance family."""

    method: str
    family: str
    runs: pd.DataFrame


def reach_table(data: StudyData) -> Table | None:
    """What each exact method proved, and what it had where it gave no proof."""
    limits = [method.budget.time_limit for method in data.heuristics]
    quick = min(filter(None, limits)) if limits and all(limits) else None
    rows = []
    for method, runs in _median_runs(data):
        proofs, stopped = runs[_is_proved(runs)], runs[reached_limit(runs)]
        times = proofs["seconds"].mask(proofs["recorded"])
        count = None if method.recorded else (times <= (quick or 0)).sum()
        in_time = {f"proved in {quick:g} s": count} if quick else {}
        rows.append(
            {
                "method": method.label,
                "budget": method.describe_budget(),
                "instances": len(runs),
                "proved": len(proofs),
                **in_time,
                "with floor splits": (proofs["splits"] > 0).sum(),
                "slowest proof": times.max(),
                "largest proved": proofs["departments"].max(),
                "smallest unproved": stopped["departments"].min(),
                "no layout": stopped["cost"].isna().sum(),
                "worst solver gap": stopped.loc[~stopped["reference_proved"], "solver_gap"].max(),
            }
        )
    caption = (
        "Each exact method's median run on every instance that it tried. The sizes are numbers of "
        "departments. They pool easy and hard instance families, which the results by size tell "
        "apart. A proof with floor splits used a list of them that was made beforehand. The solver "
        "gap is from the instances whose optimum is not known."
    )
    if quick:
        caption += f" A heuristic had {quick:g} s, so none is needed where a proof is that quick."
    formats = {"slowest proof": seconds, "worst solver gap": percent}
    return Table("exact-methods", caption, pd.DataFrame(rows), formats) if rows else None


def reach_findings(data: StudyData) -> list[Finding]:
    """One for each exact method, the one with the most proofs first."""
    return [_reach(data, method, runs) for method, runs in _by_proofs(data)]


def main_findings(data: StudyData) -> list[Finding]:
    """The reach of the method with the most proofs in each layout family, and the others' sizes."""
    if not (ranked := _by_proofs(data)):
        return []
    (best, runs), *others = ranked
    found = [_reach(data, best, runs)]
    if runs["layout_family"].nunique() > 1 and not _is_proved(runs).all():
        parts = ((family, runs[runs["layout_family"] == family]) for family in SCOPES)
        found = [_reach(data, best, part, [family]) for family, part in parts if len(part)]
    timed = [(m, its) for m, its in others if not (m.recorded or best.recorded)]
    alike = [(m, its) for m, its in timed if m.budget == best.budget and _is_proved(its).any()]
    largest = {m.label: _largest_proof(its) for m, its in alike[:_MOST_OTHERS]}
    if len(largest) < 2 or runs["departments"].nunique() == 1:
        return found + [_reach(data, *other) for other in others]
    sizes = [f"{{sizes[{n}]}} for {{methods[{n}]}}" for n in range(1, len(largest))]
    sizes.insert(0, "{sizes[0]} departments for {methods[0]}")
    template = f"In the same time, the largest proof had {joined(sizes)}."
    found.append(finding("largest proofs", template, methods=[*largest], sizes=[*largest.values()]))
    return found + [_reach(data, m, its) for m, its in others if m.label not in largest]


def _by_proofs(data: StudyData) -> list[tuple[StudyMethod, pd.DataFrame]]:
    return sorted(_median_runs(data), key=lambda pair: -_is_proved(pair[1]).sum())


def _median_runs(data: StudyData) -> list[tuple[StudyMethod, pd.DataFrame]]:
    exact = [method for method in data.methods if method.kind == "exact"]
    return [(method, runs) for method in exact if len(runs := data.median_runs(method))]


def _reach(
    data: StudyData, method: StudyMethod, runs: pd.DataFrame, layouts: Sequence[str] = ()
) -> Finding:
    """The largest proof alone would hide that smaller instances can be harder."""
    proved, always, largest = int(_is_proved(runs).sum()), _always_up_to(runs), _largest_proof(runs)
    others = data.supported[data.supported["layout_family"].isin(layouts or list(SCOPES))]
    tried = " that it tried" if len(runs) < others["instance"].nunique() else ""
    where = " {layouts:scopes}" if layouts else ""
    who = "{method}, by its own claim," if proved and method.is_outside else "{method}"
    facts: dict[str, object] = {"method": method.label, "budget": method.describe_budget()}
    facts |= {"layouts": list(layouts), "instances": len(runs), "proved": proved}
    facts |= {"always": always, "largest": largest}
    if proved == len(runs):
        words, time = f"the optimum{where} of {{instance}}", " in {slowest:seconds}"
        if proved > 1:
            words, time = f"{{proved:all}} instances{where}{tried}", f", the slowest{time}"
        facts |= {} if method.recorded else {"slowest": runs["seconds"].max()}
        template = f"{who} proved {words}{'' if method.recorded else time}."
        return finding("reach", template, instance=runs["instance"].iloc[0], **facts)
    if not proved:
        words = f"proved no optimum{where}"
    elif runs["departments"].nunique() == 1:
        words = f"proved {{proved}} of {{instances}} instances{where}"
    elif not always:
        words = f"missed a proof{where} already at {{missed}} departments"
        words += ", and its largest had {largest}"
        facts |= {"missed": runs.loc[~_is_proved(runs), "departments"].min()}
    else:
        words = f"proved every instance{where}{tried} up to {{always}} departments"
        words += ", and some up to {largest}" if largest > always else ", and no larger one"
    return finding("reach", f"With {{budget}}, {who} {words}.", **facts)


def _is_proved(runs: pd.DataFrame) -> pd.Series:
    return runs["status"] == "optimal"


def _largest_proof(runs: pd.DataFrame) -> int:
    return int(max(runs.loc[_is_proved(runs), "departments"], default=0))


def _always_up_to(runs: pd.DataFrame) -> int:
    """The largest size up to which every instance was proved, or 0.

    A family that missed a proof counts only as far as it was tried before that.
    """
    limits = []
    for _, of_family in runs.groupby("instance_family"):
        unbroken = _is_proved(of_family).groupby(of_family["departments"]).all().cummin()
        limits += [] if unbroken.all() else [max(unbroken.index[unbroken], default=0)]
    return int(min(limits, default=runs["departments"].max()))


def frontier_series(data: StudyData) -> list[Series]:
    """The series of a study that went up in size until its exact methods stopped, or none."""
    if not data.manifest.stop_when_unproved:
        return []
    return [
        Series(method.label, str(family), runs)
        for method in data.methods
        if method.kind == "exact"
        for family, runs in data.runs_of(method).groupby("instance_family", sort=False)
    ]


def front_table(frontier: list[Series]) -> Table:
    rows: dict[str, dict[str, object]] = {}
    for series in frontier:
        sizes = {"all": _always_up_to(series.runs), "some": _largest_proof(series.runs)}
        row = rows.setdefault(series.family, {"instance family": series.family})
        row |= {f"{series.method}: {key}": size for key, size in sizes.items()}
    frame = pd.DataFrame(rows.values())
    caption = (
        "The number of departments up to which a method proved all instances, and the largest at "
        "which it proved some. A dash means that the method does not take these instances. "
        "Density is flow pairs per department, and the cost ratio is vertical over horizontal cost."
    )
    columns = ([name for name in frame.columns if name.endswith(f": {key}")] for key in sizes)
    rivals = [cells for alike in columns for cells in in_each_row(frame, alike)]
    return Table("reach", caption, frame, rivals=rivals, prefer=max)


def front_picture(data: StudyData, frontier: list[Series]) -> Picture:
    """For each instance family, the sizes that each exact method proved."""
    looks = charts.looks_of(data.manifest.methods)
    families = list(dict.fromkeys(series.family for series in frontier))
    labels = list(dict.fromkeys(series.method for series in frontier))
    figure, (ax,) = charts.row_panels(families, 1)
    places = dict(zip(labels, charts.heights_in_rows(len(families), len(labels)), strict=True))
    for series in frontier:
        row = places[series.method][families.index(series.family)]
        colour, marker = looks[series.method]
        always, largest = _always_up_to(series.runs), _largest_proof(series.runs)
        ax.plot([0, always], [row, row], color=colour, linewidth=3, solid_capstyle="butt")
        ax.plot([always, largest], [row, row], ":", color=colour, linewidth=1.5)
        ax.plot(largest, row, marker, color=colour, markersize=4.5)
    ax.set(xlim=(0, None), xlabel="departments")
    key = charts.grey_key("only some instances proved", line=":")
    charts.add_legend(figure, looks, labels, key)
    caption = "A solid bar has the sizes up to which a method proved every instance."
    return Picture("reach", caption, figure)


def frontier_parts(data: StudyData, frontier: list[Series]) -> list[Part]:
    if not frontier:
        return []
    timed = [series for series in frontier if not series.runs["recorded"].any()]
    pictures = [_time_to_proof(data, timed)] if timed else []
    return [_limits_table(frontier), *pictures, _sizes_table(frontier)]


def _limits_table(frontier: list[Series]) -> Table:
    rows = [
        {
            "method": series.method,
            "family": series.family,
            "all proved up to": _always_up_to(series.runs),
            "largest proved": _largest_proof(series.runs),
            "largest tried": series.runs["departments"].max(),
            "time doubles every": growth.doubling if (growth := _growth(series.runs)) else math.nan,
        }
        for series in frontier
    ]
    caption = (
        "All figures are numbers of departments. Density is flow pairs per department; the cost "
        "ratio is vertical over horizontal unit cost, on floors 16 cells high, or 5 m in a "
        "plant. The doubling comes from a censored fit, in which a time-out says only that the "
        "proof takes longer."
    )
    formats = {"time doubles every": lambda value: significant(value, 2)}
    return Table("frontier", caption, pd.DataFrame(rows), formats)


def _sizes_table(frontier: list[Series]) -> Table:
    rows = [
        {
            "method": series.method,
            "family": series.family,
            "departments": size,
            "runs": len(runs),
            "proved": _is_proved(runs).sum(),
            "median time to proof": median_of(times_to_proof(runs)),
            "nodes": median_of(runs["nodes"]),
            "columns": median_of(runs["columns"]),
            "nonzeros": median_of(runs["nonzeros"]),
            "solver gap left": median_of(runs.loc[~_is_proved(runs), "solver_gap"]),
        }
        for series in frontier
        for size, runs in series.runs.groupby("departments")
    ]
    caption = (
        "Medians at each size. Columns and nonzeros are the MIP's size. The solver gap left is "
        "(cost − bound) / cost, over the runs that found a layout and no proof."
    )
    formats = {
        "median time to proof": lambda time: "over limit" if math.isinf(time) else seconds(time),
        "solver gap left": percent,
    }
    return Table("frontier-by-size", caption, pd.DataFrame(rows), formats, folded=len(rows) > 20)


def _time_to_proof(data: StudyData, frontier: list[Series]) -> Picture:
    runs, looks = pd.concat(s.runs for s in frontier), charts.looks_of(data.manifest.methods)
    families = list(runs["instance_family"].unique())
    figure, panels = new_panels(len(families), columns=2, height=2.6)
    for series in frontier:
        ax, look = panels[families.index(series.family)], looks[series.method]
        charts.draw_times(ax, series.runs.assign(x=series.runs["departments"]), look, join=False)
        if growth := _growth(series.runs):
            sizes = np.unique(series.runs["departments"])
            ax.plot(sizes, np.exp(growth.intercept + growth.slope * sizes), "--", color=look.colour)
    for ax, family in zip(panels, families, strict=True):
        charts.family_title(ax, family)
        charts.size_axis(ax, runs["departments"])
        ax.set_ylim(runs["seconds"].min(), runs["seconds"].max() * 1.5)
        charts.time_axis(ax)
    keys = [*charts.time_keys(runs), charts.grey_key("censored fit", line="--")]
    charts.add_legend(figure, looks, runs["method"], *keys)
    caption = (
        "Each mark is a run. The time axis is logarithmic, so a straight line is exponential "
        "growth. A hollow mark is a run that reached its time limit. Its proof would take "
        "longer, and we do not know how much."
    )
    return Picture("time-to-proof", caption, figure)


def _growth(runs: pd.DataFrame) -> statistics.Growth | None:
    timed = runs[(_is_proved(runs) | reached_limit(runs)) & ~runs["recorded"]]
    sizes, times = (timed[name].to_numpy(float) for name in ("departments", "seconds"))
    return statistics.censored_growth(sizes, times, _is_proved(timed).to_numpy(bool))
