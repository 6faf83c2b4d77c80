"""The tables of a comparison."""

import math

import numpy as np
import pandas as pd

from flpcompare.reporting import statistics, wording
from flpcompare.reporting.data import TARGET, StudyData, median_of
from flpcompare.reporting.document import Table
from flpcompare.reporting.wording import percent, seconds
from flpcompare.solving.result import describe_floors

SHIFT_SECONDS = 1.0
_MOST_ROWS = 30
_TWO_STAGE_METHODS = ("sa", "stages", "sa-thesis")


def size_table(data: StudyData) -> Table:
    """One row for each instance, or for each size where instances are many."""
    by_instance = len(data.cases) <= _MOST_ROWS
    rows = []
    is_mixed = data.runs["layout_family"].nunique() > 1
    keys = ["instance"] if by_instance else ["layout_family", "departments"]
    for _, runs in data.runs.groupby(keys, sort=False):
        first = runs.iloc[0]
        if by_instance:
            known = "optimum" if first["reference_proved"] else "best known"
            reference = f"{wording.cost(first['reference'])}\n{known}"
            row = {"instance": first["instance"], "departments": first["departments"]}
            row["reference"] = wording.NONE if math.isnan(first["reference"]) else reference
        else:
            proved = runs.groupby("instance")["reference_proved"].first()
            row = {"departments": first["departments"], "instances": len(proved)}
            row["optimum known"] = int(proved.sum())
            row |= {"layout family": first["layout_family"]} if is_mixed else {}
        for method in data.methods:
            header = method.label if method.label not in row else f"{method.label} (method)"
            row[header] = _outcome(runs[runs["method"] == method.label])
        rows.append(row)
    caption = (
        "Each cell has a method's gap above the reference, and its run time: medians where there "
        "are several runs. 'Proved' means that the run proved its own layout optimal. 'Hit' counts "
        "the runs that reached the reference. The solver gap is (cost − bound) / cost, in the runs "
        "with no proof."
    )
    return Table("sizes", caption, pd.DataFrame(rows))


def _outcome(runs: pd.DataFrame) -> str:
    if runs.empty:
        return wording.NONE
    statuses, time = runs["status"], seconds(runs["seconds"].median())
    if statuses.nunique() == 1 and statuses.iloc[0] in ("unsupported", "infeasible", "error"):
        return str(statuses.iloc[0])
    if (statuses == "optimal").all():
        return f"proved\n{time}"
    gap = runs["gap"].dropna().median() if runs["gap"].notna().any() else math.inf
    lines = [percent(gap) if runs["cost"].count() * 2 > runs["gap"].count() else "no layout", time]
    if len(runs) > 1 and runs["kind"].iloc[0] == "exact":
        lines.append(f"proved {(statuses == 'optimal').sum()}/{len(runs)}")
    elif len(runs) > 1:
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
        "hits": groups["hit"].sum(),
        "best cost": groups["cost"].min(),
        "mean cost": groups["cost"].mean(),
        "deviation": groups["cost"].std(),
        "mean vertical": groups["vertical_cost"].mean(),
        "mean horizontal": groups["horizontal_cost"].mean(),
        "best bound": groups["bound"].max(),
    }
    costs = ("best cost", "mean cost", "mean vertical", "mean horizontal", "best bound")
    return Table(
        "costs",
        "Costs by instance and method, over the runs that found a layout.",
        pd.DataFrame(columns).reset_index(),
        dict.fromkeys(costs, wording.cost),
        folded=len(groups) > 12,
    )


def summary_table(data: StudyData) -> Table | None:
    """The standard measures of each method, over all instances."""
    rows = []
    for method in data.methods:
        runs = data.attempts[data.attempts["method"] == method.label]
        if runs.empty:
            continue
        proved, reached = runs["status"] == "optimal", np.isfinite(runs["seconds_to_target"])
        limit = runs["time_limit"].fillna(runs["seconds"])
        is_exact = method.kind == "exact"
        to_proof = runs["seconds"].where(proved, limit)
        to_target = runs["seconds_to_target"].where(reached, limit)
        rows.append(
            {
                "method": method.label,
                "runs": len(runs),
                "proved": proved.sum() if is_exact else math.nan,
                "time to proof": _shifted(to_proof) if is_exact else math.nan,
                "on target": reached.sum(),
                "time to target": _shifted(to_target),
                "expected time to target": statistics.expected_time_to_target(
                    runs["seconds_to_target"], runs["seconds"]
                ),
                "primal integral": runs.groupby("instance")["primal_integral"].mean().mean(),
                "evaluations": median_of(runs["evaluations"]),
                "evaluations a second": median_of(runs["evaluations"] / runs["seconds"]),
            }
        )
    caption = (
        f"The target is a gap of {TARGET:.0%}. Times to proof and to target are shifted geometric "
        f"means, with a shift of {SHIFT_SECONDS:g} s and each miss counted at its time limit, so "
        "read them with the counts beside them. The primal integral is a mean over instances, "
        "taken up to the longest time limit on each; lower means good layouts sooner. A "
        "heuristic's evaluations are medians over its runs."
    )
    times = ("time to proof", "time to target", "expected time to target", "primal integral")
    return (
        Table("summary", caption, pd.DataFrame(rows), dict.fromkeys(times, seconds))
        if rows
        else None
    )


def _shifted(times: pd.Series) -> float:
    return statistics.shifted_geometric_mean(times, SHIFT_SECONDS)


def two_stage_losses(data: StudyData) -> pd.DataFrame:
    """Shares of the optimum, where it and the two-stage optimum are both proved."""
    rows = []
    for case in data.cases:
        proofs = [
            run.result.cost for run in case.runs if run.result.details.get("two_stage_proved")
        ]
        if not case.proved or not proofs or not proofs[0] or not case.reference:
            continue
        split = statistics.gap(proofs[0], case.reference)
        row = {"instance": case.name, "optimum": case.reference, "two-stage optimum": proofs[0]}
        row["loss from two stages"] = split
        for method in data.methods:
            costs = [run.result.cost or math.inf for run in case.runs if run.method is method]
            if method.method in _TWO_STAGE_METHODS and costs:
                beyond = statistics.gap(float(np.median(costs)), proofs[0])
                row[f"search loss of {method.label}"] = beyond * proofs[0] / case.reference
        rows.append(row)
    return pd.DataFrame(rows)


def two_stage_table(data: StudyData) -> Table | None:
    """The loss from two stages and from search, where both optima are proved."""
    frame = two_stage_losses(data)
    caption = (
        "The loss from two stages comes from choosing floors by vertical cost alone, even when "
        "both stages are solved exactly. A method's search loss is what its median run loses in "
        "addition. Both are shares of the optimum, and they add up to the gap."
    )
    formats = {name: percent if "loss" in name else wording.cost for name in frame.columns}
    return (
        None
        if frame.empty
        else Table("two-stage", caption, frame, formats, len(frame) > _MOST_ROWS)
    )


def layouts_table(data: StudyData) -> Table | None:
    """The best layout of each instance, as lists of names."""
    rows = [
        {
            "instance": case.name,
            "cost": case.reference,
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
    return Table("layouts", caption, frame, {"cost": wording.cost}, folded=True) if rows else None


def problems_table(data: StudyData) -> Table | None:
    """The runs that could not give a layout, with the reasons."""
    runs = data.runs[data.runs["status"].isin(["error", "unsupported", "infeasible"])]
    counts = runs.groupby(["instance", "method", "status", "message"], sort=False).size()
    frame = counts.rename("runs").reset_index()
    caption = "Runs that could not give a layout, and why."
    return None if frame.empty else Table("problems", caption, frame, folded=len(frame) > 12)
