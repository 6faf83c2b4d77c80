"""What a study shows, in sentences that are computed from its runs."""

import math
from itertools import groupby

import pandas as pd

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.frontier import Series
from flpcompare.reporting.tables import two_stage_losses
from flpcompare.reporting.wording import cost, counted, joined, percent, seconds
from flpcompare.study.records import StudyMethod

_MOST_ALERTS = 10
_MOST_RANGES = 5


def alerts(data: StudyData) -> list[str]:
    """What a reader must know before trusting anything else."""
    found = [each for case in data.cases for each in case.contradictions]
    notes = found[:_MOST_ALERTS]
    if found:
        notes.append(
            f"{counted(len(found), 'run')} in all contradict a bound or a proof. That is a fault, "
            "and no cost on those instances is called optimal here."
        )
    if errors := int((data.runs["status"] == "error").sum()):
        notes.append(f"{counted(errors, 'run')} ended in an error, and count as finding no layout.")
    if data.missing:
        notes.append(f"This study is missing {counted(data.missing, 'run')}. Run it again.")
    return notes


def findings(data: StudyData, frontier: list[Series]) -> list[str]:
    sentences = [_references(data)]
    for method in sorted(data.methods, key=lambda each: each.kind != "exact"):
        runs = data.runs[data.runs["method"] == method.label]
        own = [series for series in frontier if series.method == method.label]
        if (runs["status"] == "unsupported").all():
            sentences.append(f"{method.label} supports none of these instances.")
        elif method.kind == "exact":
            sentences.append(_exact(method, runs) + _families(own))
        elif method.kind == "heuristic" and runs["gap"].notna().any():
            sentences.append(_heuristic(method, runs[runs["gap"].notna()]))
    return [each for each in (*sentences, _two_stages(data), _advice(data, bool(frontier))) if each]


def _references(data: StudyData) -> str:
    proved, total = sum(case.proved for case in data.cases), len(data.cases)
    largest = data.cases[-1]
    if not any(case.best for case in data.cases):
        return "No run found a layout, so there are no gaps to report."
    if proved == total:
        which = f"all {total} instances, so every gap is a true gap. That of " if total > 1 else ""
        return (
            f"The optimum is proved for {which}{largest.name}, with "
            f"{counted(largest.entry.departments, 'department')}{', is' if which else ':'} "
            f"{cost(largest.reference)}."
        )
    return (
        f"The optimum is proved for {proved} of {counted(total, 'instance')}. On the others, gaps "
        "are from the best cost known, and the true gap may be larger."
    )


def _within(method: StudyMethod) -> str:
    budget = method.budget
    return f"{budget.time_limit:g} s" if budget.time_limit else f"{budget.iterations:,} iterations"


def _exact(method: StudyMethod, runs: pd.DataFrame) -> str:
    proofs = runs[runs["status"] == "optimal"]
    count, total = proofs["instance"].nunique(), runs["instance"].nunique()
    text = f"{method.label} proved {count} of {counted(total, 'instance')} within {_within(method)}"
    if count:
        largest = proofs[proofs["departments"] == proofs["departments"].max()]
        size = counted(largest["departments"].iloc[0], "department")
        text += f", up to {size} ({seconds(largest['seconds'].median())} there)"
    stopped = runs[runs["status"].isin(["feasible", "no_solution"])]
    if not stopped.empty:
        text += f". It first ran out at {counted(stopped['departments'].min(), 'department')}"
        if math.isfinite(worst := stopped.loc[stopped["cost"].notna(), "gap"].max()) and worst:
            text += f", and its unproved layouts were up to {percent(worst)} above the reference"
        if empty := int(stopped["cost"].isna().sum()):
            text += f". It had no layout at all in {counted(empty, 'run')}"
    return text + "."


def _families(series: list[Series]) -> str:
    proving = [each for each in series if not math.isnan(each.largest_proved)]
    if len({each.largest_proved for each in proving}) < 2:
        return ""
    low, high = (pick(proving, key=lambda each: each.largest_proved) for pick in (min, max))
    return (
        f" Its largest proof ranges from {low.largest_proved:.0f} departments ({low.family}) to "
        f"{high.largest_proved:.0f} ({high.family})."
    )


def _heuristic(method: StudyMethod, runs: pd.DataFrame) -> str:
    if not runs["cost"].count():
        return f"{method.label} found no layout."
    reference = "the optimum" if runs["reference_proved"].all() else "the reference"
    text = (
        f"{method.label}, given {_within(method)} a run, reached {reference} in "
        f"{(runs['gap'] == 0).sum():,} of {counted(len(runs), 'run')}."
    )
    medians = runs.groupby("instance")["gap"].median()
    if len(medians) == 1 or not medians.max():
        where = "" if len(medians) == 1 else " on every instance"
        text += f" Its median gap was {percent(medians.max())}{where}"
    else:
        text += f" Its median gap was at most {percent(medians.max())} (on {medians.idxmax()!s})"
    worst = runs["gap"].max()
    if math.isinf(worst) and runs["cost"].isna().any():
        return f"{text}, and {counted(runs['cost'].isna().sum(), 'run')} found no layout."
    return f"{text}, and its worst {percent(worst)}." if worst else f"{text}."


def _two_stages(data: StudyData) -> str:
    if (frame := two_stage_losses(data)).empty:
        return ""
    losses = frame.set_index("instance")["loss from two stages"]
    text = f"Splitting the problem in two stages lost nothing on {(losses == 0).sum()} of "
    text += counted(len(losses), "instance")
    return (
        f"{text}, and at most {percent(losses.max())} (on {losses.idxmax()!s})."
        if losses.any()
        else text + "."
    )


def _advice(data: StudyData, many_families: bool) -> str:
    """For each size, the fastest method that always proved, or else the one with the least gap."""
    if len(data.methods) < 2 or data.attempts.empty:
        return ""
    picks = [(str(size), _pick(runs)) for size, runs in data.attempts.groupby("departments")]
    ranges = []
    for pick, run in groupby(picks, key=lambda each: each[1]):
        sizes = [size for size, _ in run]
        span = f"at {sizes[0]}" if len(sizes) == 1 else f"from {sizes[0]} to {sizes[-1]}"
        ranges.append(f"{span} departments, {pick}")
    if len(ranges) > _MOST_RANGES:
        names = joined(dict.fromkeys(pick.split(",")[0] for _, pick in picks))
        return f"What to use: no method leads over a range of sizes; {names} each lead somewhere."
    caveat = " At each size this is over the families that got that far." if many_families else ""
    return f"What to use: {'; '.join(ranges)}.{caveat}"


def _pick(runs: pd.DataFrame) -> str:
    groups = runs.assign(proved=runs["status"] == "optimal").groupby("method", sort=False)
    merits = pd.DataFrame(
        {
            "partial": groups["instance"].nunique() < runs["instance"].nunique(),
            "unproved": ~groups["proved"].all(),
            "gap": groups["gap"].mean(),
            "proofs": -groups["proved"].mean(),
            "seconds": groups["seconds"].median(),
        }
    )
    best = merits.sort_values(list(merits.columns)).iloc[0]
    reason = (
        "with the least gap but not always a proof" if best["unproved"] else "the fastest to prove"
    )
    return f"{best.name}, {reason}"
