"""How close do the methods come to the optimum?

A figure in a sentence is that of a single group, since easy instances would hide hard ones.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flpcompare.formats import wording
from flpcompare.formats.wording import LEAST_PRINTED, percent
from flpcompare.plots.style import new_panels, plain
from flpcompare.problem.errors import joined
from flpcompare.reporting import charts, statistics
from flpcompare.reporting.charts import Look
from flpcompare.reporting.data import Case, Entry, StudyData, median_of, stage_that_found
from flpcompare.reporting.document import Finding, Part, Picture, Table, finding, in_each_column
from flpcompare.reporting.questions.by_size import Group
from flpcompare.runtime.result import ANNEALING
from flpcompare.study.records import StudyMethod

_MOST_FAMILIES_WITH_TIMES = 3  # in one figure


def gap_findings(data: StudyData, groups: list[Group]) -> list[Finding]:
    """One for each heuristic that has gaps or failures, the best first."""
    found = (_gap_finding(data, method, groups) for method in data.heuristics)
    return sorted(
        filter(None, found),
        key=lambda fact: (not fact.facts.get("proved"), fact.facts.get("gap", math.inf)),
    )


def _gap_finding(data: StudyData, method: StudyMethod, groups: list[Group]) -> Finding | None:
    """The mean gap in its worst group: of the instances with a proof, if it has tried any."""
    facts = {"method": method.label, "budget": method.describe_budget()}
    runs = data.attempts[data.attempts["method"] == method.label]
    if failed := int(runs["cost"].isna().sum()):
        template = "With {budget}, {method} had no layout in {failed:,} of {runs:#run}."
        return finding("failures", template, failed=failed, runs=len(runs), **facts)
    if data.runs_of(method)["floors_proved"].eq(False).any():  # its worst group would be missing
        return None
    is_proved = bool(runs["reference_proved"].any())
    alike = runs[runs["reference_proved"] == is_proved]
    gaps = alike.groupby("instance")["gap"].mean().dropna()
    tried = [group for group in groups if any(case.name in gaps for case in group.cases)]
    if not (means := [float(gaps.filter([case.name for case in g.cases]).mean()) for g in tried]):
        return None
    best = "best cost found" if {*alike["reference_kind"]} == {"best found"} else "best cost known"
    template = "With {budget}, the mean gap of {method} from the "
    template += f"{'optimum' if is_proved else best} was "
    template += "at most " if means[1:] and max(means) >= LEAST_PRINTED else ""
    template += "{gap:percent}"
    if means[1:]:
        template += " on every instance" if all(g.is_alone for g in tried) else " at every size"
    if has_skipped := runs["instance"].nunique() < sum(len(group.cases) for group in groups):
        template += " that it tried" if means[1:] else " on the instances that it tried"
    if is_proved and not runs["reference_proved"].all():
        template += " with a proof" if means[1:] and not has_skipped else ", where that is proved"
    if data.ends_early(method):  # a budget would mislead beside a method that hardly used it
        template += ", but it stopped after {used:seconds}"
        facts |= {"used": runs["seconds"].median()}
    return finding("gap", f"{template}.", gap=max(means), proved=is_proved, **facts)


def unknown_optima(data: StudyData) -> Iterator[Finding]:
    """The limits of a study with instances that are not proved."""
    if not (cases := [case for case in data.cases if case.best and not case.proved]):
        return
    bounded = [case.open_gap for case in cases if case.bound]
    template = "On {count:#instance} with no proof, "
    if not bounded:
        template += "no bound says how far the optimum is below the best cost known."
    else:
        template += "the optimum may be up to {gap:percent} below the best cost known"
        template += ", or more on the {unbounded} with no bound." if cases[len(bounded) :] else "."
    facts = {"gap": max(bounded, default=None), "unbounded": len(cases) - len(bounded)}
    yield finding("no proof", template, count=len(cases), **facts)
    if len(data.methods) > 1:
        for method, count in _sole_finders(cases).most_common(1):
            template = (
                "On {count:#instance}, only {method} found that cost, so it is measured against "
                "itself."
            )
            yield finding("sole finder", template, method=method, count=count)


def _sole_finders(cases: list[Case]) -> Counter[str]:
    """For each heuristic, on how many instances only it reached the best cost, with any budget."""
    finders = (
        {(run.method.method, run.method.kind) for run in case.runs if _found_best(run, case)}
        for case in cases
    )
    sole = (min(methods) for methods in finders if len(methods) == 1)
    return Counter(method for method, kind in sole if kind == "heuristic")


def _found_best(run: Entry, case: Case) -> bool:
    """The annealing within an exact method is no second opinion."""

    def is_best(cost: float) -> bool:
        return not statistics.gap(cost, case.reference)

    cost = run.result.cost
    return cost is not None and is_best(cost) and stage_that_found(run.result, is_best) != ANNEALING


def parts(data: StudyData, rivals: StudyData) -> list[Part | None]:
    """The figure shows only the `rivals`, and the tables have every setting of a method."""
    return [_picture(rivals), gaps_table(data, proved=True), gaps_table(data, proved=False)]


def gaps_table(data: StudyData, *, proved: bool) -> Table | None:
    """Each method's gaps by instance family, on the instances with a proof or on the others."""
    measured, rows = data.measured[data.measured["reference_proved"] == proved], []
    for family, of_family in measured.groupby("instance_family", sort=False):
        for method in data.methods:
            if (runs := of_family[of_family["method"] == method.label]).empty:
                continue
            row = {"family": family, "method": method.label, **_gap_columns(runs)}
            if not proved and method.kind == "heuristic":
                tried = set(runs["instance"])
                cases = [case for case in data.cases if case.name in tried]
                row["sole finder"] = _sole_finders(cases)[method.method]
            rows.append(row)
    if not rows:
        return None
    if proved:
        name, caption = "gaps", "True gaps, on the instances whose optimum is proved."
    else:
        name = "gaps-unproved"
        caption = (
            "Gaps from the best cost known, on the instances with no proof. The true gaps may be "
            "larger. 'Sole finder' counts the instances on which only that heuristic, with any "
            "budget, found the best cost. There it is measured against itself."
        )
    shown = [method for method in data.methods if method.label in set(measured["method"])]
    caption += (
        " Compare two rows only if they have the same instances. The means and the worst gap leave "
        "out the runs with no layout. Low and high are the mean's 95% bootstrap interval over the "
        "instances, or over the seeds of a single instance. It needs "
        f"{statistics.FEWEST_FOR_INTERVAL} of those, with gaps that are not all equal. The hardest "
        f"size is the one with the largest mean gap. The methods are {_with_conditions(shown)}."
    )
    formats = dict.fromkeys(["mean", "low", "high", "median", "worst", "mean there"], percent)
    frame = pd.DataFrame(rows)
    rivals = in_each_column(frame, ["mean", "median", "worst"], ["family", "instances"])
    return Table(name, caption, frame, formats, folded=len(rows) > 70, rivals=rivals)


def _gap_columns(runs: pd.DataFrame) -> dict[str, object]:
    found, sizes = runs.dropna(subset="cost"), runs["departments"]
    by_instance = found.groupby(["instance", "departments"])["gap"].mean()
    by_size = by_instance.groupby("departments").mean()
    sample = by_instance if runs["instance"].nunique() > 1 else found["gap"]
    sizes_differ = by_size.nunique() > 1
    return {
        "departments": wording.span(sizes.min(), sizes.max()),
        "instances": runs["instance"].nunique(),
        "runs": len(runs),
        "hits": (runs["gap"] == 0).sum(),
        "no layout": len(runs) - len(found),
        **statistics.bootstrap_mean(sample.to_numpy()),
        "median": median_of(runs["gap"]),
        "worst": found["gap"].max(),
        "hardest size": by_size.idxmax() if sizes_differ else math.nan,
        "mean there": by_size.max() if sizes_differ else math.nan,
    }


def _with_conditions(methods: list[StudyMethod]) -> str:
    """Such as "sa, with 1 s for each run; ga, with local search and 1 s for each run"."""
    alike: dict[str, list[str]] = {}
    for method in methods:
        helped = "local search and " if method.options.get("local_search") is True else ""
        alike.setdefault(helped + method.describe_budget(), []).append(method.label)
    return "; ".join(
        f"{joined(labels)}, with {what} for each run" for what, labels in alike.items()
    )


def _picture(data: StudyData) -> Picture | None:
    sizes, families = (data.measured[name].nunique() for name in ("departments", "instance_family"))
    marks = "Large marks are the medians at each size, and faint marks are single runs."
    if fewer := [method.label for method in data.methods if method.most_instances]:
        marks += f" Those of {joined(fewer)} are from only some of the generated instances."
    if families > _MOST_FAMILIES_WITH_TIMES:
        figure = _by_size(data, with_times=False)
        return Picture("gap-by-family", f"Lower is better. {marks}", figure)
    if sizes > 1 or families > 1:
        caption = (
            f"Lower is better in all panels. {marks} A hollow mark is an exact method that reached "
            "its time limit before a proof."
        )
        return Picture("gap-and-time", caption, _by_size(data, with_times=True))
    caption = "Each mark is a run, and further left is better. A cross is a run with no layout."
    return Picture("gap-by-method", caption, _gap_by_method(data)) if sizes else None


def _by_size(data: StudyData, *, with_times: bool) -> Figure:
    """Each method's gap by size, and perhaps its run time, in panels for each instance family."""
    runs, looks, families = data.attempts, charts.looks_of(data.manifest.methods), _families(data)
    each, is_one = 1 + with_times, len(families) == 1
    figure, panels = new_panels(each * len(families), columns=2 - is_one, height=3.0)
    seconds = runs.loc[~runs["recorded"] | bool(runs["recorded"].all()), "seconds"]
    for number, (family, of_family) in enumerate(families.items()):
        gaps, *times = panels[each * number : each * (number + 1)]
        top = charts.gap_axis(gaps, _highest_gap(runs))
        gaps.set_ylabel(charts.gap_label(of_family))
        for label, its in of_family.groupby("method", sort=False):
            _draw_gaps(gaps, its, looks[str(label)], top)
            for ax in times:
                charts.draw_times(ax, its[~its["recorded"]], looks[str(label)], join=True)
        for ax in times:
            ax.set_ylim(seconds.min(), seconds.max())
            charts.time_axis(ax)
        for ax in (gaps, *times):
            _place_axis(ax, of_family)
            charts.family_title(ax, "" if is_one else family)
    keys = charts.time_keys(runs) if with_times else []
    keys += [charts.grey_key("no layout", marker="x")] if runs["cost"].isna().any() else []
    charts.add_legend(figure, looks, runs["method"], *keys)
    return figure


def _gap_by_method(data: StudyData) -> Figure:
    """For a study of one size: each run's gap, in a row for its method."""
    runs, looks = data.measured, charts.looks_of(data.manifest.methods)
    labels = [method.label for method in data.methods if method.label in set(runs["method"])]
    figure, (ax,) = new_panels(height=0.6 + 0.45 * len(labels))
    top = charts.gap_axis(ax, _highest_gap(runs), sideways=True)
    for row, label in enumerate(labels):
        gaps = 100 * runs.loc[runs["method"] == label, "gap"].to_numpy()
        rows = row + np.linspace(-0.3, 0.3, len(gaps) + 2)[1:-1]
        found, (colour, marker) = np.isfinite(gaps), looks[label]
        ax.plot(gaps[found], rows[found], marker, color=colour, alpha=0.6, markersize=5)
        ax.plot(np.full((~found).sum(), top), rows[~found], "x", color=colour)
    ax.set_yticks(range(len(labels)), [plain(label, 28) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.set_xlabel(charts.gap_label(runs))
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


def _draw_gaps(ax: Axes, runs: pd.DataFrame, look: Look, top: float) -> None:
    scaled = runs.assign(gap=100 * runs["gap"])
    found = scaled[np.isfinite(scaled["gap"])].drop_duplicates(["x", "gap"])
    ax.plot(found["x"], found["gap"], look.marker, color=look.colour, alpha=0.3, markersize=3)
    medians = scaled.groupby("x")["gap"].median().replace(np.inf, np.nan)
    ax.plot(medians, color=look.colour, marker=look.marker, markersize=5.5, linewidth=1.4)
    missing = scaled.loc[np.isinf(scaled["gap"]) & scaled["cost"].isna(), "x"].unique()
    ax.plot(missing, np.full(len(missing), top), "x", color=look.colour, markersize=7)


def _place_axis(ax: Axes, runs: pd.DataFrame) -> None:
    """With one size, the places are those of the methods."""
    charts.size_axis(ax, runs["departments"])
    if runs["departments"].nunique() == 1:
        places = runs.groupby("method")["x"].first()
        names = [plain(str(label), 16) for label in places.index]
        ax.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor", fontsize=8)
        ax.set_xlabel(f"{runs['departments'].iloc[0]} departments")


def _highest_gap(runs: pd.DataFrame) -> float:
    return float(100 * runs.loc[np.isfinite(runs["gap"]), "gap"].to_numpy().max(initial=0.0))
