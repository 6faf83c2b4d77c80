"""How far the exact methods reached, and what a heuristic did beyond that, in one sentence each."""

import pandas as pd

from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.findings.advice import duels
from flpcompare.reporting.settings import describe_budget
from flpcompare.reporting.wording import cost, counted, seconds, span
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
    for method, own in others[:_MOST_OTHERS]:
        key = _other_budget(method, best), _reach(own, len(runs), by_layout=False)
        alike.setdefault(key, []).append((method.label, own))
    clauses = []
    for (budget, _), methods in alike.items():
        labels, frames = zip(*methods, strict=True)
        reach = _reach(frames[0], len(runs), by_layout=False, is_plural=len(labels) > 1)
        largest = _largest(pd.concat(frames), is_plural=len(labels) > 1)
        clauses.append(f"{joined(labels)}{budget} proved {reach}{largest}")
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
    return f"With {describe_budget(method)}, {method.label} proved {reach}{_largest(runs)}."


def _largest(runs: pd.DataFrame, *, is_plural: bool = False) -> str:
    """A count of the larger proofs would pool easy families with hard ones."""
    largest = runs.loc[_is_proved(runs), "departments"].max()
    is_larger = largest > _always_up_to(runs) and runs["departments"].nunique() > 1
    unit = " departments" * (not _always_up_to(runs))
    words = "none above" if is_plural else "its largest proof had"
    return f", and {words} {largest}{unit}" * bool(is_larger)


def _always_up_to(runs: pd.DataFrame) -> int:
    """The largest size up to which every instance was proved, or 0.

    A family that missed a proof counts only as far as it was tried before that.
    """
    limits = []
    for _, own in runs.groupby("instance_family"):
        unbroken = _is_proved(own).groupby(own["departments"]).all().cummin()
        limits += [] if unbroken.all() else [max(unbroken.index[unbroken], default=0)]
    return int(min(limits, default=runs["departments"].max()))


def _reach(runs: pd.DataFrame, instances: int, *, by_layout: bool, is_plural: bool = False) -> str:
    """The largest proof alone would hide that smaller instances can be harder."""
    is_proved = _is_proved(runs)
    who = "they" if is_plural else "it"
    every = "every instance" if len(runs) == instances else f"every instance that {who} tried"
    if is_proved.all():
        return "it too" if instances == 1 else every
    if not is_proved.any():
        return "no optimum"
    sizes = {"": _always_up_to(runs)}
    if by_layout and runs["layout_family"].nunique() > 1:
        layouts = {f" {SCOPES[name]}": runs[runs["layout_family"] == name] for name in SCOPES}
        sizes = {scope: _always_up_to(own) for scope, own in layouts.items() if len(own)}
    if not (limits := [(size, scope) for scope, size in sizes.items() if size]):
        return f"{is_proved.sum()} of {counted(len(runs), 'instance')}"
    (size, scope), *others = limits
    each = [f"{size} departments{scope}", *(f"{own}{where}" for own, where in others)]
    return f"{every} up to {joined(each)}"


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
