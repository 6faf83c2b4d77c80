"""The tables of a comparison."""

import math

import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.wording import percent, seconds
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Table
from flpcompare.runtime.result import describe_floors

_MOST_ROWS = 30


def size_table(data: StudyData) -> Table:
    """One row for each instance. Where they are many, one for each size of each instance family."""
    runs, rows = data.runs, []
    by_instance = len(data.cases) <= _MOST_ROWS
    listed = [case.name for case in data.cases if not case.entry.recipe]
    stands_alone = runs["instance"].isin(listed if len(listed) <= _MOST_ROWS else [])
    if not by_instance:
        order = {name: n for n, name in enumerate(runs["instance_family"].unique())}
        runs = runs.sort_values("instance_family", key=lambda each: each.map(order), kind="stable")
    groups = runs["instance"].where(stands_alone | by_instance, runs["instance_family"])
    for (name, size), own in runs.groupby([groups, "departments"], sort=False):
        row: dict[str, object]
        if by_instance:
            row = {"instance": name, "departments": size, "reference": _reference(own.iloc[0])}
        else:
            proved = own.groupby("instance")["reference_proved"].first()
            row = {"family": name, "departments": size, "instances": len(proved)}
            row["optimum known"] = int(proved.sum())
        for method in data.methods:
            header = method.label if method.label not in row else f"{method.label} (method)"
            tried = own[own["method"] == method.label]
            is_partial = 0 < (count := tried["instance"].nunique()) < own["instance"].nunique()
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


def _reference(run: pd.Series) -> str:
    known = "optimum" if run["reference_proved"] else "best known"
    cost = run["reference"]
    return wording.NONE if math.isnan(cost) else f"{wording.cost(cost)}\n{known}"


def _median_gap(runs: pd.DataFrame) -> str:
    runs = runs[runs["status"] != "unsupported"]
    if runs["cost"].count() * 2 <= len(runs):
        return "no layout"
    if runs["gap"].isna().any():
        return "no rival"
    gap = runs["gap"].median()
    is_known = (runs["reference_proved"] & (runs["gap"] == 0)).sum() * 2 > len(runs)
    return percent(gap) if gap or is_known else "best found"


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


def detail_table(data: StudyData) -> Table:
    """The costs of each method on each instance."""
    groups = data.runs.assign(hit=data.runs["gap"] == 0).groupby(["instance", "method"], sort=False)
    columns = {
        "runs": groups.size(),
        "layouts": groups["cost"].count(),
        "hits": groups["hit"].sum().where(groups["gap"].count() > 0),
        "best cost": groups["cost"].min(),
        "mean cost": groups["cost"].mean(),
        "deviation": groups["cost"].std(),
        "mean vertical": groups["vertical_cost"].mean(),
        **(
            {"mean penalties": groups["penalty_cost"].mean()} if "penalty_cost" in data.runs else {}
        ),
        "mean horizontal": groups["horizontal_cost"].mean(),
        "best bound": groups["bound"].max(),
    }
    costs = (
        "best cost",
        "mean cost",
        "mean vertical",
        "mean horizontal",
        "mean penalties",
        "best bound",
    )
    return Table(
        "costs",
        "Costs by instance and method, over the runs that found a layout.",
        pd.DataFrame(columns).reset_index(),
        dict.fromkeys(costs, wording.cost),
        folded=len(groups) > 12,
    )


def layouts_table(data: StudyData) -> Table | None:
    """The best layout of each instance, as lists of names."""
    has_penalties = any(case.has_penalties for case in data.cases)
    rows = [
        {
            "instance": case.name,
            "cost": case.reference,
            **({"of which penalties": case.best.result.penalty_cost} if has_penalties else {}),
            "found by": case.best.method.label,
            "order on each floor": "\n".join(
                f"{number}: {text}"
                for number, text in enumerate(describe_floors(case.best.result), 1)
            ),
        }
        for case in data.cases
        if case.best
    ]
    caption = "The best layout of each instance."
    frame = pd.DataFrame(rows)
    formats = dict.fromkeys(("cost", "of which penalties"), wording.cost)
    return Table("layouts", caption, frame, formats, folded=True) if rows else None


def problems_table(data: StudyData) -> Table | None:
    """The runs that could not give a layout, with the reasons."""
    runs = data.runs[data.runs["status"].isin(["error", "unsupported", "infeasible"])]
    counts = runs.groupby(["instance", "method", "status", "message"], sort=False).size()
    frame = counts.rename("runs").reset_index()
    caption = "Runs that could not give a layout, and why."
    return None if frame.empty else Table("problems", caption, frame, folded=len(frame) > 12)
