"""How far the exact methods reached, and what a heuristic did beyond that, in one sentence each."""

import math
from functools import partial

import pandas as pd

from flpcompare.formats.wording import cost, counted, seconds, span
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.findings.advice import duels
from flpcompare.reporting.settings import describe_budget
from flpcompare.study.records import StudyMethod

_MOST_OTHERS = 3


def reach_sentences(data: StudyData) -> list[str]:
    """The method with the most proofs, and then the others."""
    exact = [(each, data.median_runs(each)) for each in data.methods if each.kind == "exact"]
    exact = sorted((e for e in exact if len(e[1])), key=lambda each: -_is_proved(each[1]).sum())
    if not exact:
        return []
    (best, runs), *others = exact
    instances = data.supported["instance"].nunique()
    alike: dict[tuple[str, str], list[tuple[str, pd.DataFrame]]] = {}
    others = others[:_MOST_OTHERS]
    # One method's last full size would look worse beside another's first miss.
    by_miss = any(_is_proved(own).any() and not _always_up_to(own) for _, own in others)
    reach_of = partial(_reach, instances=len(runs), by_miss=by_miss)
    for method, own in others:
        key = _other_budget(method, best), reach_of(own)
        alike.setdefault(key, []).append((method.label, own))
    clauses = []
    for (budget, _), methods in alike.items():
        labels, frames = zip(*methods, strict=True)
        reach = reach_of(frames[0], is_plural=len(labels) > 1)
        largest = _largest(pd.concat(frames), by_miss=by_miss, is_plural=len(labels) > 1)
        clauses.append(f"{joined(labels)}{budget} {reach}{largest}")
    return [_of_the_best(best, runs, instances), *[f"{'; '.join(clauses)}."] * bool(clauses)]


def _all(count: int) -> str:
    return "both" if count == 2 else f"all {count}"


def _is_proved(runs: pd.DataFrame) -> pd.Series:
    return runs["status"] == "optimal"


def _other_budget(method: StudyMethod, first: StudyMethod) -> str:
    return "" if method.budget == first.budget else f", with {describe_budget(method)},"


def _of_the_best(method: StudyMethod, runs: pd.DataFrame, instances: int) -> str:
    is_proved, sizes = _is_proved(runs), runs["departments"]
    slowest = seconds(runs["seconds"].max())
    if is_proved.all() and len(runs) == 1:
        return f"{method.label} proved the optimum, {cost(runs['cost'].iloc[0])}, in {slowest}."
    if is_proved.all():
        which = f"{_all(len(runs))} instances of {span(sizes.min(), sizes.max())} departments"
        which += " that it tried" * (len(runs) < instances)
        return f"{method.label} proved {which}, the slowest in {slowest}."
    reach = _reach(runs, instances, by_layout=True)
    return f"With {describe_budget(method)}, {method.label} {reach}{_largest(runs)}."


def _largest(runs: pd.DataFrame, *, by_miss: bool = False, is_plural: bool = False) -> str:
    """A count of the larger proofs would pool easy families with hard ones."""
    largest = _largest_proof(runs)
    is_larger = largest >= _first_miss(runs) if by_miss else largest > _always_up_to(runs)
    words = "proved none above" if is_plural else "its largest proof had"
    return f", and {words} {largest}" * bool(is_larger and runs["departments"].nunique() > 1)


def _largest_proof(runs: pd.DataFrame) -> int:
    return int(max(runs.loc[_is_proved(runs), "departments"], default=0))


def _first_miss(runs: pd.DataFrame) -> float:
    return min(runs.loc[~_is_proved(runs), "departments"].tolist(), default=math.inf)


def _always_up_to(runs: pd.DataFrame) -> int:
    """The largest size up to which every instance was proved, or 0.

    A family that missed a proof counts only as far as it was tried before that.
    """
    limits = []
    for _, own in runs.groupby("instance_family"):
        unbroken = _is_proved(own).groupby(own["departments"]).all().cummin()
        limits += [] if unbroken.all() else [max(unbroken.index[unbroken], default=0)]
    return int(min(limits, default=runs["departments"].max()))


def _reach(
    runs: pd.DataFrame,
    instances: int,
    *,
    by_layout: bool = False,
    by_miss: bool = False,
    is_plural: bool = False,
) -> str:
    """The largest proof alone would hide that smaller instances can be harder."""
    is_proved = _is_proved(runs)
    who = "they" if is_plural else "it"
    every = "every instance" if len(runs) == instances else f"every instance that {who} tried"
    if is_proved.all():
        return "proved it too" if instances == 1 else f"proved {every}"
    if not is_proved.any():
        return "proved no optimum"
    if runs["departments"].nunique() == 1:
        return f"proved {is_proved.sum()} of {counted(len(runs), 'instance')}"
    if by_miss and _largest_proof(runs) < _first_miss(runs):
        return f"proved no instance above {_largest_proof(runs)} departments"
    parts = {"": runs}
    if by_layout and runs["layout_family"].nunique() > 1:
        layouts = {f" {SCOPES[name]}": runs[runs["layout_family"] == name] for name in SCOPES}
        parts = {scope: own for scope, own in layouts.items() if len(own)}
    sizes = {scope: 0 if by_miss else _always_up_to(own) for scope, own in parts.items()}
    limits = {scope: size for scope, size in sizes.items() if size}
    misses = {scope: int(_first_miss(own)) for scope, own in parts.items() if scope not in limits}
    clauses = {f"proved {every} up to": limits, "first missed a proof at": misses}
    return ", but ".join(f"{words} {_sizes(own)}" for words, own in clauses.items() if own)


def _sizes(by_scope: dict[str, int]) -> str:
    (scope, size), *others = by_scope.items()
    return joined([f"{size} departments{scope}", *(f"{own}{where}" for where, own in others)])


def duel_sentence(data: StudyData) -> str:
    """A heuristic beside the study's first exact method that missed a proof."""
    if not (duel := next(duels(data), None)):
        return ""
    exact, heuristic, leads = duel
    wins, losses = int((leads > 0).sum()), int((leads < 0).sum())
    rival = f"{heuristic.label} with {describe_budget(heuristic)}"
    if len(leads) == 1:
        layout = "a cheaper" if wins else "a more costly" if losses else "an equally good"
        return f"Where {exact.label} gave no proof, {rival} found {layout} layout."
    instances = f"instances that {exact.label} did not prove"
    if wins == len(leads):
        return f"On {_all(wins)} {instances}, {rival} found a cheaper layout."
    return (
        f"Of {len(leads)} {instances}, {rival} found a cheaper layout on {wins or 'none'}, and a "
        f"more costly one on {losses or 'none'}."
    )
