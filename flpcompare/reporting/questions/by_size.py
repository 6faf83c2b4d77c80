"""What did each method achieve at each size? The first page shows it by group of instances."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flpcompare.formats import wording
from flpcompare.formats.wording import percent, seconds
from flpcompare.problem.errors import joined
from flpcompare.reporting import charts
from flpcompare.reporting.charts import LegendKey, Look
from flpcompare.reporting.data import (
    OTHER_COSTS,
    Case,
    StudyData,
    main_helper,
    median_of,
    times_to_proof,
)
from flpcompare.reporting.document import Picture, Table, in_each_column, in_each_row
from flpcompare.reporting.questions.differences import by_budget, short_names
from flpcompare.study.records import StudyMethod

_MOST_ROWS = 30  # instances that get a row each
_MOST_ALONE = 12  # listed instances; more are grouped by size


@dataclass(frozen=True)
class Group:
    """The instances of one size and instance family, or one listed instance.

    A headline never pools two groups, since one may be far harder.
    """

    name: str
    departments: int
    cases: list[Case]
    runs: pd.DataFrame

    @property
    def is_alone(self) -> bool:
        """Whether it is one instance, under that instance's name."""
        return self.name == self.cases[0].name

    def __str__(self) -> str:
        return self.name if self.is_alone else f"{self.name}, {self.departments} departments"

    @property
    def is_proved(self) -> bool:
        return all(case.proved for case in self.cases)

    @property
    def reference(self) -> str:
        """What the gaps are measured from."""
        kinds = {case.reference_kind for case in self.cases}
        return kinds.pop() if len(kinds) == 1 else "mixed"

    @property
    def open_gap(self) -> float:
        """The most that an optimum may be below its reference. NaN if an instance has no bound."""
        return float(np.max([case.open_gap for case in self.cases]))

    def runs_of(self, label: str) -> pd.DataFrame:
        return self.runs[self.runs["method"] == label]

    def mean_gap(self, label: str) -> float:
        """NaN unless the method has gaps on every instance. Infinite if a run has no layout."""
        runs = self.runs_of(label)
        is_whole = runs["instance"].nunique() == len(self.cases) and runs["gap"].notna().all()
        return float(runs.groupby("instance")["gap"].mean().mean()) if is_whole else math.nan


def groups_of(data: StudyData) -> list[Group]:
    """The groups, family by family and from small to large, without instances with no layout."""
    cases = [case for case in data.cases if case.best]
    stand_alone = sum(not case.entry.recipe for case in cases) <= _MOST_ALONE
    members: dict[tuple[str, int], list[Case]] = {}
    order = {name: n for n, name in enumerate(dict.fromkeys(case.family for case in cases))}
    for case in sorted(cases, key=lambda case: order[case.family]):
        is_alone = len(cases) == 1 or (stand_alone and not case.entry.recipe)
        name = case.name if is_alone else case.family
        members.setdefault((name, case.entry.departments), []).append(case)
    runs = data.attempts
    return [
        Group(*key, alike, runs[runs["instance"].isin([case.name for case in alike])])
        for key, alike in members.items()
    ]


def front_table(data: StudyData, groups: list[Group]) -> Table | None:
    """The proofs of each exact method, and the mean gap of each heuristic. A budget has a row."""
    budgets, rows = short_names(data), list[dict[str, object]]()
    exact = [method for method in data.methods if method.kind == "exact" and len(budgets) == 1]
    is_open = not all(group.is_proved for group in groups)
    for group, (budget, columns) in product(groups, budgets.items()):
        row: dict[str, object] = {"instances": group.name, "departments": group.departments}
        if len(data.cases) == len(groups):
            row["cost"] = group.cases[0].reference
        row["reference"] = group.reference
        if is_open:
            row["bound"] = "none" if math.isnan(group.open_gap) else -group.open_gap or None
        if len(budgets) > 1:
            row["budget"] = budget
        for method in exact:
            row |= _proofs(method, group.runs_of(method.label))
        gaps = {_header(name, row): _gap(data, group, label) for label, name in columns.items()}
        if len(budgets) == 1 or any(map(pd.notna, gaps.values())):
            rows.append(row | gaps)
    if not rows:
        return None
    frame = pd.DataFrame(rows)
    times = [f"{method.label} time" for method in exact]
    names = {name for columns in budgets.values() for name in columns.values()}
    heuristics = [name for name in frame.columns if name.removesuffix(" (method)") in names]
    formats = {"cost": wording.cost, **dict.fromkeys(["bound", *heuristics], percent)}
    formats |= dict.fromkeys(times, seconds) | {f"{method.label} proved": str for method in exact}
    notes = [*_of_exact(data, exact), *_of_heuristics(data)]
    notes += [_no_proof(data)] if is_open else []
    rivals = in_each_row(frame, times) + in_each_row(frame, heuristics)
    return Table("by-size", " ".join(notes), frame, formats, rivals=rivals)


def _header(label: str, row: dict[str, object]) -> str:
    return f"{label} (method)" if label in row else label


def _proofs(method: StudyMethod, runs: pd.DataFrame) -> dict[str, object]:
    times = times_to_proof(runs)
    share = f"{(times < math.inf).sum()}/{len(runs)}" if len(runs) else None
    time = median if (median := median_of(times)) < math.inf and not method.recorded else None
    return {f"{method.label} proved": share, f"{method.label} time": time}


def _gap(data: StudyData, group: Group, label: str) -> object:
    runs = group.runs_of(label)
    if empty := int(runs["cost"].isna().sum()):
        return f"failed {empty}/{len(runs)}"
    if runs["gap"].isna().any():
        return "no rival"
    cut_short = data.runs[(data.runs["method"] == label) & data.runs["floors_proved"].eq(False)]
    is_unfinished = cut_short["instance"].isin([case.name for case in group.cases]).any()
    return "unfinished" if math.isnan(gap := group.mean_gap(label)) and is_unfinished else gap


def _of_exact(data: StudyData, exact: list[StudyMethod]) -> Iterator[str]:
    if exact:
        proofs = f"the runs that gave a proof {_with_budgets(exact)}"
        yield f"For an exact method, the table counts {proofs}."
        yield "Where most did, it gives the median time of all runs."
    for method in exact:
        if helper := main_helper(data.median_runs(method)["found_by"]):
            yield f"Most layouts of {method.label} came from {helper}."


def _of_heuristics(data: StudyData) -> Iterator[str]:
    if heuristics := data.heuristics:
        budgets = f", {_with_budgets(heuristics)}" if len(by_budget(data)) == 1 else ""
        yield f"For a heuristic, the table gives the mean gap from the reference{budgets}."
        if data.attempts.query("kind == 'heuristic'")["cost"].isna().any():
            yield "A run failed if it found no layout."
    for method in filter(data.ends_early, heuristics):
        yield f"{method.label} did not use its budget."


def _no_proof(data: StudyData) -> str:
    reference = "the best cost of all runs"
    if any(case.entry.best_known for case in data.cases):
        reference = "the best known cost that the study gives, unless a run found a lower one"
    elif extra := [method for method in data.manifest.methods if method.only_if_unproved]:
        names = joined(dict.fromkeys(method.method for method in extra))
        budgets = joined(dict.fromkeys(method.describe_budget() for method in extra), "or")
        reference += f", including runs of {names} with {budgets}"
    return (
        f"With no proof, the reference is {reference}, and the bound is the most that an optimum "
        "may be below it."
    )


def _with_budgets(methods: list[StudyMethod]) -> str:
    labels: dict[str, list[str]] = {}
    for method in methods:
        labels.setdefault(method.describe_budget(), []).append(method.label)
    each = [f"{budget} for {joined(alike)}" for budget, alike in labels.items()]
    return f"with {joined(each if len(labels) > 1 else labels)}"


def front_picture(data: StudyData, groups: list[Group], *, only_gaps: bool) -> Picture | None:
    """The exact methods' times to a proof, beside the heuristics' mean gaps."""
    looks, budgets = charts.looks_of(data.manifest.methods), short_names(data)
    if len(budgets) > 1:
        looks = charts.looks_for([*{name: 0 for its in budgets.values() for name in its.values()}])
    exact = [m.label for m in data.timed.methods if m.kind == "exact" and len(data.runs_of(m))]
    exact = [] if (only_gaps or len(budgets) > 1) and len(data.measured) else exact
    means = {}
    for budget, labels in budgets.items():
        gaps = pd.DataFrame({name: [g.mean_gap(it) for g in groups] for it, name in labels.items()})
        if not (gaps := 100 * gaps.dropna(axis=1, how="all")).empty:
            means[budget] = gaps
    if not (groups and (exact or means)):
        return None
    names = [f"{group}" if group.is_proved else f"{group} *" for group in groups]
    figure, panels = charts.row_panels(names, bool(exact) + len(means))
    keys = _draw_proofs(panels[0], groups, {label: looks[label] for label in exact})
    highest = max((its.where(its < math.inf).max().max() for its in means.values()), default=0)
    for ax, (budget, gaps) in zip(panels[bool(exact) :], means.items(), strict=False):
        _draw_gaps(ax, gaps, looks, np.nan_to_num(highest))
        ax.set_xlabel(f"mean {charts.gap_label(data.measured)}")
        ax.set_title(f"with {budget}" if len(means) > 1 else "", fontsize=10)
    if any(np.isinf(gaps.to_numpy()).any() for gaps in means.values()):
        keys.append(charts.grey_key("a run with no layout", marker="x"))
    charts.add_legend(
        figure, looks, [*exact, *(name for its in means.values() for name in its.columns)], *keys
    )
    counts = [len(group.cases) for group in groups]
    shown = [words for words, has in (("time to a proof", exact), ("mean gap", means)) if has]
    caption = f"Each method's {joined(shown, 'or')}. Further left is better."
    if max(counts) > 1:
        caption += f" A row has {wording.span(min(counts), max(counts))} instances."
    if not all(group.is_proved for group in groups):
        caption += " A row with a star has instances with no proof."
    return Picture("answer", caption, figure)


def _draw_proofs(ax: Axes, groups: list[Group], looks: dict[str, Look]) -> list[LegendKey]:
    is_hollow = False
    for (label, look), rows in zip(
        looks.items(), charts.heights_in_rows(len(groups), len(looks)), strict=True
    ):
        for group, row in zip(groups, rows, strict=True):
            if len(runs := group.runs_of(label)):
                time, face = times_to_proof(runs).median(), look.colour
                if time == math.inf:
                    time, face, is_hollow = runs["seconds"].max(), "white", True
                ax.plot(time, row, look.marker, color=look.colour, markerfacecolor=face)
    if looks:
        ax.set(xscale="log", xlabel="median time to a proof")
        ax.set_xlim(ax.get_xlim()[0] / 2, ax.get_xlim()[1] * 2)
        charts.plain_ticks(ax.xaxis, " s")
    return [charts.grey_key("no proof in that time", marker="o")] if is_hollow else []


def _draw_gaps(ax: Axes, gaps: pd.DataFrame, looks: dict[str, Look], highest: float) -> None:
    values = gaps.to_numpy(float)
    top = charts.gap_axis(ax, highest, sideways=True)
    for label, means, rows in zip(
        gaps.columns, values.T, charts.heights_in_rows(*gaps.shape), strict=True
    ):
        colour, marker = looks[label]
        ax.plot(means, rows, marker, color=colour, markersize=6 if gaps.shape[1] < 5 else 4.5)
        ax.plot(np.where(np.isinf(means), top, np.nan), rows, "x", color=colour)


def size_table(data: StudyData) -> Table:
    """One row for each instance. Where they are many, one for each size of each instance family."""
    runs, rows = data.runs, []
    by_instance = len(data.cases) <= _MOST_ROWS
    listed = [case.name for case in data.cases if not case.entry.recipe]
    stands_alone = runs["instance"].isin(listed if len(listed) <= _MOST_ROWS else [])
    if not by_instance:
        order = {name: n for n, name in enumerate(runs["instance_family"].unique())}
        runs = runs.sort_values(
            "instance_family", key=lambda names: names.map(order), kind="stable"
        )
    groups = runs["instance"].where(stands_alone | by_instance, runs["instance_family"])
    for (name, size), of_row in runs.groupby([groups, "departments"], sort=False):
        row: dict[str, object] = {"instance" if by_instance else "family": name}
        row["departments"] = size
        if by_instance:
            row["reference"] = _instance_reference(of_row.iloc[0])
        else:
            proved = of_row.groupby("instance")["reference_proved"].first()
            row |= {"instances": len(proved), "optimum known": int(proved.sum())}
        for method in data.methods:
            tried = of_row[of_row["method"] == method.label]
            is_partial = 0 < (count := tried["instance"].nunique()) < of_row["instance"].nunique()
            note = f"\non {count} of them" if is_partial else ""
            row[_header(method.label, row)] = _outcome(tried) + note
        rows.append(row)
    caption = (
        "Each cell has a method's gap above the reference, and its run time: medians where there "
        "are several runs. 'Proved' means that the run proved its own layout optimal. 'Best found' "
        "means that no run did better, but the true gap is not known. 'No rival' means that there "
        "is no proof, and no other method's layout, to measure from. 'Hit' counts the runs that "
        "reached the reference. The solver gap is (cost − bound) / cost, in the runs with no proof."
    )
    return Table("sizes", caption, pd.DataFrame(rows))


def _instance_reference(run: pd.Series) -> str:
    known = run["reference_kind"].replace("best found", "best known")
    cost = run["reference"]
    return wording.NONE if math.isnan(cost) else f"{wording.cost(cost)}\n{known}"


def _outcome(runs: pd.DataFrame) -> str:
    if runs.empty:
        return wording.NONE
    statuses, time = runs["status"], seconds(runs["seconds"].median())
    time += " on another machine" if runs["recorded"].any() else ""
    if statuses.nunique() == 1 and statuses.iloc[0] in ("unsupported", "infeasible", "error"):
        return str(statuses.iloc[0])
    if (statuses == "optimal").all():
        return f"proved\n{time}"
    lines = [_median_gap(runs), time]
    if len(runs) > 1 and runs["kind"].iloc[0] == "exact":
        lines.append(f"proved {(statuses == 'optimal').sum()}/{len(runs)}")
    elif len(runs) > 1 and runs["gap"].notna().all():
        lines.append(f"hit {(runs['gap'] == 0).sum()}/{len(runs)}")
    if len(left := runs.loc[statuses == "feasible", "solver_gap"].dropna()):
        lines.append(f"solver gap {percent(left.median())}")
    elif len(runs) == 1 and runs["bound"].notna().all():
        lines.append(f"bound {wording.significant(runs['bound'].iloc[0], 5)}")
    if errors := (statuses == "error").sum():
        lines.append(wording.counted(errors, "error"))
    return "\n".join(lines)


def _median_gap(runs: pd.DataFrame) -> str:
    runs = runs[runs["status"] != "unsupported"]
    if runs["cost"].count() * 2 <= len(runs):
        return "no layout"
    if runs["gap"].isna().any():
        return "no rival"
    gap = runs["gap"].median()
    is_known = (runs["reference_proved"] & (runs["gap"] == 0)).sum() * 2 > len(runs)
    return percent(gap) if gap or is_known else "best found"


def costs_table(data: StudyData) -> Table:
    groups = data.runs.assign(hit=data.runs["gap"] == 0).groupby(["instance", "method"], sort=False)
    columns = {
        "runs": groups.size(),
        "layouts": groups["cost"].count(),
        "hits": groups["hit"].sum().where(groups["gap"].count() > 0),
        "best cost": groups["cost"].min(),
        "mean cost": groups["cost"].mean(),
        "deviation": groups["cost"].std(),
        "mean vertical": groups["vertical_cost"].mean(),
        **{
            f"mean {name}": groups[key].mean()
            for key, name in OTHER_COSTS.items()
            if key in data.runs
        },
        "mean horizontal": groups["horizontal_cost"].mean(),
        "best bound": groups["bound"].max(),
    }
    caption = "Costs by instance and method, over the runs that found a layout."
    formats = {name: wording.cost for name in columns if name.startswith(("best", "mean"))}
    frame = pd.DataFrame(columns).reset_index()
    rivals = in_each_column(frame, ["best cost", "mean cost"], ["instance"])
    return Table("costs", caption, frame, formats, folded=len(groups) > 12, rivals=rivals)


def problems_table(data: StudyData) -> Table | None:
    runs = data.runs[data.runs["status"].isin(["error", "unsupported", "infeasible"])]
    counts = runs.groupby(["instance", "method", "status", "message"], sort=False).size()
    frame = counts.rename("runs").reset_index()
    caption = "Runs that could not give a layout, and why."
    return None if frame.empty else Table("problems", caption, frame, folded=len(frame) > 12)
