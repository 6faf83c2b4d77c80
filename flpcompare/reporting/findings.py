"""What a study shows, in sentences that are computed from its runs."""

import math
from collections import Counter
from itertools import groupby, takewhile
from typing import NamedTuple

import pandas as pd

from flpcompare.problem.parts import SCOPES
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.effort import effort_findings, overrun_alerts
from flpcompare.reporting.frontier import Series
from flpcompare.reporting.parameters.analysis import parameter_studies, with_leading_settings
from flpcompare.reporting.parameters.section import parameter_findings
from flpcompare.reporting.settings import describe_budget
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
    notes += overrun_alerts(data)
    if data.missing:
        notes.append(f"This study is missing {counted(data.missing, 'run')}. Run it again.")
    return notes


def findings(data: StudyData, frontier: list[Series]) -> list[str]:
    """The sentences that open a report."""
    studies = parameter_studies(data)
    data = with_leading_settings(data, studies)
    sentences = [_references(data), _layout_families(data)]
    sentences += [each for study in studies for each in parameter_findings(study)]
    for method in sorted(data.methods, key=lambda each: each.kind != "exact"):
        runs = data.runs[data.runs["method"] == method.label]
        own = [series for series in frontier if series.method == method.label]
        if (runs["status"] == "unsupported").all():
            sentences.append(f"{method.label} supports none of these instances.")
        elif method.kind == "exact":
            sentences.append(_exact(method, runs) + _families(own))
        elif method.kind == "heuristic" and runs["gap"].notna().any():
            sentences.append(_heuristic(method, runs[runs["gap"].notna()]))
    sentences += [*effort_findings(data), _two_stages(data), _advice(data)]
    return list(filter(None, sentences))


def _references(data: StudyData) -> str:
    proved, total = sum(case.proved for case in data.cases), len(data.cases)
    largest = data.cases[-1]
    if not any(case.best for case in data.cases):
        return "No run found a layout, so there are no gaps to report."
    size = counted(largest.entry.departments, "department")
    if total == 1:
        known = "proved optimum" if proved else "best cost known, with no proof,"
        return f"The {known} of {largest.name} ({size}) is {cost(largest.reference)}."
    if proved == total:
        return (
            f"The optimum is proved for all {total} instances, so every gap is a true gap. "
            f"The optimum of {largest.name} ({size}) is {cost(largest.reference)}."
        )
    return (
        f"The optimum is proved for {proved} of {total} instances. On the others, gaps are from "
        "the best cost known, and the true gap may be larger."
    )


def _layout_families(data: StudyData) -> str:
    counts = Counter(case.entry.layout for case in data.cases)
    if len(counts) == 1:
        scope = SCOPES[data.cases[0].entry.layout]
        return f"All layouts are {scope}, and each optimum and gap holds among such layouts."
    shares = joined(
        f"{counted(count, 'instance')} {SCOPES[name]}" for name, count in counts.items()
    )
    return f"There are {shares}. An optimum or a gap holds only within its layout family."


def _exact(method: StudyMethod, runs: pd.DataFrame) -> str:
    proofs = runs[runs["status"] == "optimal"]
    count, total = proofs["instance"].nunique(), runs["instance"].nunique()
    if count == total == 1:
        return f"{method.label} proved the optimum in {seconds(proofs['seconds'].median())}."
    text = f"{method.label} proved {count} of {counted(total, 'instance')}"
    text += f" within {describe_budget(method)}"
    if count:
        largest = proofs[proofs["departments"] == proofs["departments"].max()]
        size = counted(largest["departments"].iloc[0], "department")
        text += f", up to {size} ({seconds(largest['seconds'].median())} at that size)"
    stopped = runs[runs["status"].isin(["feasible", "no_solution"])]
    if not stopped.empty:
        size = counted(stopped["departments"].min(), "department")
        text += f". It first ended with no proof at {size}"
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
        f" The largest size that it proved ranges from {low.largest_proved:.0f} departments "
        f"({low.family}) to {high.largest_proved:.0f} ({high.family})."
    )


def _heuristic(method: StudyMethod, runs: pd.DataFrame) -> str:
    if not runs["cost"].count():
        return f"{method.label} found no layout."
    reference = "the optimum" if runs["reference_proved"].all() else "the reference"
    helped = "local search and " if method.options.get("local_search") is True else ""
    text = (
        f"{method.label}, with {helped}{describe_budget(method)} for each run, "
        f"reached {reference} in {(runs['gap'] == 0).sum():,} of {counted(len(runs), 'run')}."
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
    return f"{text}, and its worst gap was {percent(worst)}." if worst else f"{text}."


def _two_stages(data: StudyData) -> str:
    if (frame := two_stage_losses(data)).empty:
        return ""
    losses = frame.set_index("instance")["loss from two stages"]
    opening = "Splitting the problem in two stages lost"
    if len(losses) == 1:
        return f"{opening} {percent(losses.max()) if losses.any() else 'nothing'}."
    text = f"{opening} nothing on {(losses == 0).sum()} of {len(losses)} instances"
    if not losses.any():
        return f"{text}."
    return f"{text}, and at most {percent(losses.max())} (on {losses.idxmax()!s})."


def _advice(data: StudyData) -> str:
    """For each range of sizes, the fastest method that always proved, or else the closest."""
    if len(data.methods) < 2 or data.attempts.empty:
        return ""
    families = dict(list(data.attempts.groupby("layout_family", sort=False)))
    if len(families) == 1:
        return _advice_by_size(data.attempts)
    return " ".join(
        f"For the layout family {name!s}: {_advice_by_size(own)}" for name, own in families.items()
    )


def _advice_by_size(attempts: pd.DataFrame) -> str:
    picks = [_pick(runs) for _, runs in attempts.groupby("departments")]
    ranges = [list(own) for _, own in groupby(picks, key=lambda pick: pick.method)]
    if len(ranges) > _MOST_RANGES:
        names = joined(dict.fromkeys(pick.method for pick in picks))
        return f"No method is the best over a range of sizes. Each of {names} is best at some size."
    return " ".join(map(_recommend, ranges))


class _Pick(NamedTuple):
    departments: int
    method: str
    share_proved: float


def _pick(runs: pd.DataFrame) -> _Pick:
    groups = runs.assign(proved=runs["status"] == "optimal").groupby("method", sort=False)
    merits = pd.DataFrame(
        {
            "partial": groups["instance"].nunique() < runs["instance"].nunique(),
            "unproved": ~groups["proved"].all(),
            "gap": groups["gap"].mean(),
            "misses": 1 - groups["proved"].mean(),
            "seconds": groups["seconds"].median(),
        }
    )
    best = merits.sort_values(list(merits.columns)).iloc[0]
    return _Pick(int(runs["departments"].iloc[0]), str(best.name), 1 - float(best["misses"]))


def _recommend(picks: list[_Pick]) -> str:
    first, last = picks[0], picks[-1]
    span = f"From {first.departments} to" if len(picks) > 1 else "At"
    advice = f"{span} {last.departments} departments, use {first.method}."
    all_proved = list(takewhile(lambda pick: pick.share_proved == 1, picks))
    if len(all_proved) == len(picks):
        return f"{advice} It proved every instance, and was the fastest."
    if all_proved:
        size = all_proved[-1].departments
        return (
            f"{advice} It proved every instance up to {size} departments, and was the fastest. "
            f"Above {size} it had the least gap, but it did not prove every instance."
        )
    return f"{advice} It had the least gap, but it did not prove every instance."
