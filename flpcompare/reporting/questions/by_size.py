"""What did each method achieve at each size? The first page shows it by group of instances."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flpcompare.formats import wording
from flpcompare.formats.wording import counted, percent, seconds
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting import charts
from flpcompare.reporting.charts import LegendKey, Look
from flpcompare.reporting.data import (
    OTHER_COSTS,
    StudyData,
    describe_budget,
    ends_early,
    main_helper,
    times_to_proof,
)
from flpcompare.reporting.document import Picture, Table
from flpcompare.reporting.groups import Group, best_found, sole_finders, unproved_cases
from flpcompare.study.records import StudyMethod

_MOST_ROWS = 30  # instances that get a row each


def front_table(data: StudyData, groups: list[Group]) -> Table | None:
    """The proofs of each exact method, and the mean gap of each heuristic."""
    exact = [method for method in data.methods if method.kind == "exact"]
    has_open = bool(unproved_cases(groups))
    rows = []
    for group in groups:
        row = {"instances": group.name, "departments": group.departments}
        row |= {"reference": _group_reference(group)} | ({"bound": group.bound} if has_open else {})
        cells = [(method, _proofs(group.runs_of(method.label))) for method in exact]
        cells += [(method, _gap(group, method.label)) for method in data.heuristics]
        for method, cell in cells:
            row[method.label + " (method)" * (method.label in row)] = cell
        rows.append(row)
    notes = [*_of_exact(data, exact), *_of_heuristics(data), *_of_references(data, groups)]
    return Table("by-size", " ".join(notes), pd.DataFrame(rows)) if rows else None


def _group_reference(group: Group) -> str:
    first, *others = group.cases
    return group.reference if others else f"{wording.cost(first.reference)}, {group.reference}"


def _proofs(runs: pd.DataFrame) -> str:
    if runs.empty:
        return wording.NONE
    times = times_to_proof(runs)
    share, median = f"{(times < math.inf).sum()}/{len(runs)}", times.median()
    return f"{share}, {wording.seconds(median)}" if median < math.inf else share


def _gap(group: Group, label: str) -> str:
    runs = group.runs_of(label)
    if empty := int(runs["cost"].isna().sum()):
        return f"failed {empty}/{len(runs)}"
    return "no rival" if runs["gap"].isna().any() else percent(group.mean_gap(label))


def _of_exact(data: StudyData, exact: list[StudyMethod]) -> list[str]:
    if not exact:
        return []
    proofs = f"the runs that gave a proof {_with_budgets(exact)}"
    notes = [f"For an exact method, the table has {proofs}, and the median time."]
    helped = {method.label: main_helper(data.median_runs(method)["found_by"]) for method in exact}
    return notes + [
        f"Most layouts of {label} came from {by}." for label, by in helped.items() if by
    ]


def _of_heuristics(data: StudyData) -> list[str]:
    if not (heuristics := data.heuristics):
        return []
    notes = [f"Heuristics have their mean gap from the reference, {_with_budgets(heuristics)}."]
    if data.attempts.loc[data.attempts["kind"] == "heuristic", "cost"].isna().any():
        notes.append("A run failed if it found no layout.")
    for method in heuristics:
        runs = data.runs_of(method)
        notes += [f"{method.label} did not use its budget."] * ends_early(method, runs)
        if count := int(runs["floors_proved"].eq(False).sum()):
            share = f"{count:,} of {counted(len(runs), 'run')}"
            notes.append(f"The MIP of {method.label} did not finish in {share}.")
    return notes


def _of_references(data: StudyData, groups: list[Group]) -> list[str]:
    if not (cases := unproved_cases(groups)):
        return []
    notes = [
        f"With no proof, the reference is {best_found(data)}, and the bound is the most that an "
        "optimum may be below it."
    ]
    if finders := sole_finders(cases):
        counts = joined(f"{name} on {count}" for name, count in finders.most_common())
        finder = f"one heuristic ({counts})" if len(finders) > 1 else joined(finders)
        only = (
            f"On {finders.total()} of those {len(cases)} instances, only" if cases[1:] else "Only"
        )
        notes.append(f"{only} {finder} found that cost, so it is measured against itself.")
    return notes


def _with_budgets(methods: list[StudyMethod]) -> str:
    by_budget: dict[str, list[str]] = {}
    for method in methods:
        by_budget.setdefault(describe_budget(method), []).append(method.label)
    if len(by_budget) == 1:
        return f"with {next(iter(by_budget))}"
    return "with " + joined(
        f"{budget} for {joined(labels)}" for budget, labels in by_budget.items()
    )


def front_picture(data: StudyData, groups: list[Group], *, only_gaps: bool) -> Picture | None:
    """The exact methods' times to a proof, beside the heuristics' mean gaps."""
    if data.measured.empty and not (data.attempts["kind"] == "exact").any():
        return None
    looks = charts.looks_of(data.manifest.methods)
    exact = [m.label for m in data.methods if m.kind == "exact" and len(data.runs_of(m))]
    exact = [] if only_gaps and len(data.measured) else exact
    gaps = pd.DataFrame({m.label: [g.mean_gap(m.label) for g in groups] for m in data.heuristics})
    gaps = 100 * gaps.dropna(axis=1, how="all")
    figure, panels = charts.row_panels(
        list(map(str, groups)), max(bool(exact) + (not gaps.empty), 1)
    )
    keys = _draw_proofs(panels[0], groups, {label: looks[label] for label in exact})
    if not gaps.empty:
        keys += _draw_gaps(panels[-1], gaps, looks)
        panels[-1].set_xlabel(f"mean {charts.gap_label(data.measured)}")
        if unproved_cases(groups):
            _name_references(panels[-1], groups)
    charts.add_legend(figure, looks, [*exact, *gaps.columns], *keys)
    counts = [len(group.cases) for group in groups]
    caption = "Further left is better."
    if max(counts) > 1:
        caption += f" A row has {wording.span(min(counts), max(counts))} instances."
    layouts = {case.entry.layout for case in data.cases}
    if len(layouts) == 1 and unproved_cases(groups):  # else the answer names the family
        caption += f" All layouts are {SCOPES[min(layouts)]}."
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
    return [charts.grey_key("no proof in that time", marker="o")] * is_hollow


def _draw_gaps(ax: Axes, gaps: pd.DataFrame, looks: dict[str, Look]) -> list[LegendKey]:
    values = gaps.to_numpy(float)
    top = charts.gap_axis(ax, values[np.isfinite(values)].max(initial=0.0), sideways=True)
    for label, means, rows in zip(
        gaps.columns, values.T, charts.heights_in_rows(*gaps.shape), strict=True
    ):
        colour, marker = looks[label]
        ax.plot(means, rows, marker, color=colour, markersize=6 if gaps.shape[1] < 5 else 4.5)
        ax.plot(np.where(np.isinf(means), top, np.nan), rows, "x", color=colour)
    return [charts.grey_key("a run with no layout", marker="x")] * bool(np.isinf(values).any())


def _name_references(ax: Axes, groups: list[Group]) -> None:
    """Write each row's reference at its right, with the bound where there is no proof."""
    side = ax.secondary_yaxis("right")
    side.set_ticks(range(len(groups)), list(map(_reference_with_bound, groups)), size=8)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
    ax.set_xlabel("mean gap to the reference")


def _reference_with_bound(group: Group) -> str:
    if not unproved_cases([group]):
        return group.reference
    bound = "no bound" if math.isnan(group.open_gap) else f"bound {group.bound}"
    return f"{group.reference}, {bound}"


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
        row: dict[str, object]
        if by_instance:
            row = {
                "instance": name,
                "departments": size,
                "reference": _instance_reference(of_row.iloc[0]),
            }
        else:
            proved = of_row.groupby("instance")["reference_proved"].first()
            row = {"family": name, "departments": size, "instances": len(proved)}
            row["optimum known"] = int(proved.sum())
        for method in data.methods:
            header = method.label if method.label not in row else f"{method.label} (method)"
            tried = of_row[of_row["method"] == method.label]
            is_partial = 0 < (count := tried["instance"].nunique()) < of_row["instance"].nunique()
            row[header] = _outcome(tried) + f"\non {count} of them" * is_partial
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
    known = "optimum" if run["reference_proved"] else "best known"
    cost = run["reference"]
    return wording.NONE if math.isnan(cost) else f"{wording.cost(cost)}\n{known}"


def _outcome(runs: pd.DataFrame) -> str:
    if runs.empty:
        return wording.NONE
    statuses, time = runs["status"], seconds(runs["seconds"].median())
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
    return Table("costs", caption, frame, formats, folded=len(groups) > 12)


def problems_table(data: StudyData) -> Table | None:
    runs = data.runs[data.runs["status"].isin(["error", "unsupported", "infeasible"])]
    counts = runs.groupby(["instance", "method", "status", "message"], sort=False).size()
    frame = counts.rename("runs").reset_index()
    caption = "Runs that could not give a layout, and why."
    return None if frame.empty else Table("problems", caption, frame, folded=len(frame) > 12)
