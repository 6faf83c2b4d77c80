"""How close do the methods come to the optimum?

A figure in a sentence is that of a single group, since easy instances would hide hard ones.
"""

import math
from collections import Counter
from itertools import chain, groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flpcompare.formats import wording
from flpcompare.formats.wording import LEAST_PRINTED, percent, seconds
from flpcompare.plots.style import new_panels, plain
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting import charts, statistics
from flpcompare.reporting.charts import LegendKey, Look
from flpcompare.reporting.data import Case, StudyData, describe_budget, ends_early, median_of
from flpcompare.reporting.document import Part, Picture, Table
from flpcompare.reporting.groups import (
    Group,
    best_found,
    open_gap,
    parts_of,
    sole_finders,
    unproved_cases,
)
from flpcompare.study.records import StudyMethod

_MOST_NAMED = 4  # heuristics in a sentence
_MOST_FAMILIES_WITH_SENTENCES = 3
_MOST_FAMILIES_WITH_TIMES = 3  # in one figure


def true_gaps(data: StudyData, groups: list[Group]) -> str:
    """The best heuristics' worst mean gaps, on the instances whose optimum is proved."""
    proved = parts_of(groups, proved=True)
    if not (worst := _worst_means(data.heuristics, proved)):
        return ""
    by_label = {method.label: method for method in data.heuristics}
    named = [by_label[label] for label in worst][:_MOST_NAMED]
    gaps = [f"{percent(worst[m.label])} for {_with_time_used(data, m)}" for m in named]
    opening = f"With {_budget(named)}, the mean gap from the proven optimum"
    if len(proved) == 1:
        return f"{opening} was {joined(gaps)}."
    if (first := sum(worst[method.label] < LEAST_PRINTED for method in named)) < len(gaps):
        gaps[first] = f"at most {gaps[first]}"  # nobody says "at most 0%"
    is_alone = all(group.is_alone for group in groups)
    where = "on any one instance" if is_alone else "at any one size and family"
    where += " with a proof" * bool(unproved_cases(groups))
    return f"{opening} {where} was {joined(gaps)}."


def unknown_optima(groups: list[Group], methods: list[StudyMethod]) -> str:
    """The limit of a study with instances that are not proved.

    The gap of the best of these methods there stands with its reference and with the bound.
    """
    if not (cases := unproved_cases(groups)):
        return ""
    is_one = len(cases) == 1
    which = f"{cases[0].name}, which has" if is_one else f"{len(cases)} instances with"
    opening = f"On {which} no proof,"
    unproved = parts_of(groups, proved=False)
    worst = _worst_means(methods, unproved)
    by_label = {method.label: method for method in methods}
    quoted = by_label[next(iter(worst))] if worst else None
    reference = f"the best cost found{_found_alone(cases, quoted)}"
    if quoted:
        gap = "up to " * (len(unproved) > 1) + percent(worst[quoted.label])
        budget = describe_budget(quoted)
        opening += f" {quoted.label} with {budget} was on average {gap} above {reference}, and"
        reference = "that"
    bounded = [gap for gap in map(open_gap, cases) if not math.isnan(gap)]
    if not bounded:
        return f"{opening} no bound says how far the optimum is below {reference}."
    unbounded = len(cases) - len(bounded)
    rest = f", or more on the {unbounded} with no bound" if unbounded else ""
    return f"{opening} the optimum may be up to {percent(max(bounded))} below {reference}{rest}."


def _found_alone(cases: list[Case], quoted: StudyMethod | None) -> str:
    """The most frequent sole finder, and the quoted method. The table's caption has them all."""
    named = [
        f"by {name} alone" + f" on {count}" * (len(cases) > 1)
        for rank, (name, count) in enumerate(sole_finders(cases).most_common())
        if not rank or (quoted and name == quoted.method)
    ]
    return f" ({joined(named)})" if named else ""


def _worst_means(methods: list[StudyMethod], groups: list[Group]) -> dict[str, float]:
    """Each method's mean gap in its worst group, best first. It needs a layout in every run."""
    failed = {
        label for group in groups for label in group.runs.loc[group.runs["cost"].isna(), "method"]
    }
    worst = {}
    for method in methods:
        means = [group.mean_gap(method.label) for group in groups]
        if means and method.label not in failed and not any(map(math.isnan, means)):
            worst[method.label] = max(means)
    return dict(sorted(worst.items(), key=lambda item: item[1]))


def _budget(methods: list[StudyMethod]) -> str:
    budgets = {describe_budget(method) for method in methods}
    return min(budgets) if len(budgets) == 1 else "unequal budgets"


def _with_time_used(data: StudyData, method: StudyMethod) -> str:
    """A budget would mislead beside a method that hardly used it."""
    runs = data.runs_of(method)
    used = f" (which stopped after {seconds(runs['seconds'].median())})"
    return method.label + used * ends_early(method, runs)


def leaders(data: StudyData, groups: list[Group]) -> str:
    """Who leads in most groups. Size alone would be confounded with the instance family."""
    labels = [method.label for method in data.heuristics]
    by_group = list(filter(None, (group.leaders(labels) for group in groups)))
    if len(by_group) < 2:
        return ""
    (first, count), *others = Counter(chain(*by_group)).most_common()
    opening, total = f"Of the {len(labels)} heuristics,", len(by_group)
    is_shared = any(len(leading) > 1 for leading in by_group if first in leading)
    led = _led(is_shared)
    is_alone = all(group.is_alone for group in groups)
    word, units = ("on", "instances") if is_alone else ("in", "groups of one size and family")
    if count == total:
        best = joined([first, *(label for label, times in others if times == total)])
        return f"{opening} {best} {led} {word} all {total} {units}."
    rest = Counter(chain(*(leading for leading in by_group if first not in leading))).most_common()
    return (
        f"{opening} {first} {led} {word} {count} of {total} {units}, and "
        f"{joined([label for label, _ in rest], 'or')} {word} the other{'s' * (total - count > 1)}."
    )


def leaders_by_size(data: StudyData, groups: list[Group]) -> list[str]:
    """A sentence for each of a few instance families, and one on the budget and the reference."""
    families = [list(family) for _, family in groupby(groups, lambda group: group.name)]
    if len(families) > _MOST_FAMILIES_WITH_SENTENCES or any(group.is_alone for group in groups):
        return []
    labels = [method.label for method in data.heuristics]
    is_by_layout = len({family[0].cases[0].entry.layout for family in families}) == len(families)
    sentences = [
        _leaders_of_family(
            family,
            labels,
            SCOPES[family[0].cases[0].entry.layout] if is_by_layout else f"({family[0].name})",
        )
        for family in families
    ]
    if not any(sentences):
        return []
    references = ["the proven optimum"] * bool(parts_of(groups, proved=True))
    references += [best_found(data)] * bool(unproved_cases(groups))
    source = ", or else from ".join(references)
    measured = f"They had {_budget(data.heuristics)}, and a gap is from {source}."
    return [*filter(None, sentences), measured]


def _leaders_of_family(groups: list[Group], labels: list[str], scope: str) -> str:
    """Sizes share a clause for as long as one heuristic leads at all of them."""
    stretches: list[tuple[list[str], list[Group]]] = []
    for group in reversed(groups):  # the largest come first, since small ones are mostly ties
        leading = group.leaders(labels)
        if stretches and (still := [label for label in stretches[0][0] if label in leading]):
            stretches[0] = still, [group, *stretches[0][1]]
        elif leading:
            stretches.insert(0, (leading, [group]))
    is_shared = any(group.leaders(labels) != names for names, alike in stretches for group in alike)
    clauses: list[str] = []
    for names, alike in stretches:
        who = joined(names) if len(names) <= _MOST_NAMED else f"{len(names)} of them"
        gap = max(group.mean_gap(label) for group in alike for label in names)
        at_most = "at most " * (len(alike) > 1 and gap >= LEAST_PRINTED)
        sizes = joined(str(group.departments) for group in alike)
        if not clauses:
            who += f" {_led(is_shared)}"
            sizes += " departments"
        clauses.append(f"{who} at {sizes} ({at_most}{percent(gap)})")
    rivals = sum(any(len(group.runs_of(label)) for group in groups) for label in labels)
    return f"Of {rivals} heuristics {scope}, {', and '.join(clauses)}." * bool(clauses)


def _led(is_shared: bool) -> str:
    return "had the least mean gap" + ", or nearly so," * is_shared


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
                row["sole finder"] = sole_finders(cases)[method.method]
            rows.append(row)
    if not rows:
        return None
    if proved:
        name, caption = "gaps", "True gaps, on the instances whose optimum is proved."
    else:
        name = "gaps-unproved"
        caption = (
            "Gaps from the best cost found, on the instances with no proof. The true gaps may be "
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
    return Table(name, caption, pd.DataFrame(rows), formats, folded=len(rows) > 70)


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
        **statistics.bootstrap_mean(sample.to_numpy())._asdict(),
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
        alike.setdefault(helped + describe_budget(method), []).append(method.label)
    return "; ".join(
        f"{joined(labels)}, with {what} for each run" for what, labels in alike.items()
    )


def _picture(data: StudyData) -> Picture | None:
    sizes, families = (data.measured[name].nunique() for name in ("departments", "instance_family"))
    marks = "Large marks are the medians at each size, and faint marks are single runs."
    if fewer := [method.label for method in data.methods if method.most_instances]:
        marks += f" Those of {joined(fewer)} are from only some of the generated instances."
    if families > _MOST_FAMILIES_WITH_TIMES:
        return Picture("gap-by-family", f"Lower is better. {marks}", _gap_by_family(data))
    if sizes > 1 or families > 1:
        caption = (
            f"Lower is better in all panels. {marks} A hollow mark is an exact method that reached "
            "its time limit before a proof."
        )
        return Picture("gap-and-time", caption, _gap_and_time(data))
    caption = "Each mark is a run, and further left is better. A cross is a run with no layout."
    return Picture("gap-by-method", caption, _gap_by_method(data)) if sizes else None


def _gap_and_time(data: StudyData) -> Figure:
    """Each method's gap and run time by size, in two panels for each instance family."""
    runs, looks = data.attempts, charts.looks_of(data.manifest.methods)
    families = _families(data)
    figure, panels = new_panels(2 * len(families), columns=1 + (len(families) > 1), height=3.1)
    for (family, of_family), gaps, times in zip(
        families.items(), panels[::2], panels[1::2], strict=True
    ):
        _gap_panel(gaps, of_family, runs, looks)
        for label, of_method in of_family.groupby("method", sort=False):
            charts.draw_times(times, of_method, looks[str(label)], join=True)
        _place_axis(times, of_family)
        times.set_ylim(runs["seconds"].min(), runs["seconds"].max())
        charts.time_axis(times)
        for ax in (gaps, times) if len(families) > 1 else ():
            charts.family_title(ax, family)
    charts.add_legend(figure, looks, runs["method"], *charts.time_keys(runs), *_gap_keys(runs))
    return figure


def _gap_by_family(data: StudyData) -> Figure:
    """Each method's gap by size, in a panel for each instance family."""
    runs, looks, families = data.attempts, charts.looks_of(data.manifest.methods), _families(data)
    figure, panels = new_panels(len(families), columns=2, height=2.9)
    for (family, of_family), ax in zip(families.items(), panels, strict=True):
        _gap_panel(ax, of_family, runs, looks)
        charts.family_title(ax, family)
    charts.add_legend(figure, looks, runs["method"], *_gap_keys(runs))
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


def _gap_panel(
    ax: Axes, of_family: pd.DataFrame, all_runs: pd.DataFrame, looks: dict[str, Look]
) -> None:
    top = charts.gap_axis(ax, _highest_gap(all_runs))
    for label, runs in of_family.groupby("method", sort=False):
        _draw_gaps(ax, runs, looks[str(label)], top)
    _place_axis(ax, of_family)
    ax.set_ylabel(charts.gap_label(of_family))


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


def _gap_keys(runs: pd.DataFrame) -> list[LegendKey]:
    return [charts.grey_key("no layout", marker="x")] if runs["cost"].isna().any() else []


def _highest_gap(runs: pd.DataFrame) -> float:
    return float(100 * runs.loc[np.isfinite(runs["gap"]), "gap"].to_numpy().max(initial=0.0))
