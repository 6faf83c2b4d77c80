"""What each method achieved, in a sentence or two."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from flpcompare.formats.wording import cost, counted, percent, seconds
from flpcompare.problem.errors import joined
from flpcompare.reporting.data import StudyData, reached_limit
from flpcompare.reporting.findings.effort import ends_early, unfinished_mip
from flpcompare.reporting.findings.quality import leaders
from flpcompare.reporting.frontier import Series
from flpcompare.reporting.gaps import MeanGap, reference_of, with_true_gaps
from flpcompare.reporting.groups import Group, own_references, unproved_cases
from flpcompare.reporting.settings import describe_budget
from flpcompare.runtime.result import ANNEALING, FLOORS_FIRST
from flpcompare.study.records import StudyMethod

_MOST_DESCRIBED = 3  # heuristics; more are ranked in one sentence


def outcomes(data: StudyData, frontier: list[Series], groups: list[Group]) -> Iterator[str]:
    """The exact methods, and then the heuristics."""
    heuristics = []
    for method in data.methods:
        if (runs := data.runs_of(method)).empty:
            if not all(case.is_infeasible for case in data.cases):
                yield f"{method.label} supports none of these instances."
        elif method.kind == "exact":
            own = [series for series in frontier if series.method == method.label]
            medians = data.median_runs(method)
            families = _by_family(own) if own else _left(medians)
            yield _proofs(method, medians) + families + _helpers(runs)
        elif method in data.heuristics:
            heuristics.append((method, runs))
    everywhere = {name for _, runs in heuristics for name in runs["instance"]}
    ranked = {
        method.label: runs
        for method, runs in heuristics
        if set(runs["instance"]) == everywhere
        and method.budget == heuristics[0][0].budget
        and runs["cost"].notna().all()
        and runs["gap"].notna().all()
        and not ends_early(method, runs)
    }
    ranked = ranked if len(ranked) > _MOST_DESCRIBED else {}
    if ranked:
        yield _ranking([method for method, _ in heuristics if method.label in ranked], ranked)
    yield from (_heuristic(m, runs, groups) for m, runs in heuristics if m.label not in ranked)
    yield leaders(data, groups)


def _proofs(method: StudyMethod, runs: pd.DataFrame) -> str:
    """`runs` has one run for each instance."""
    subject = method.label if len(method.seeds) == 1 else f"The median run of {method.label}"
    proofs = runs[runs["status"] == "optimal"]
    count, total = len(proofs), len(runs)
    if count == total == 1:
        return f"{subject} proved the optimum in {seconds(proofs['seconds'].median())}."
    text = f"{subject} proved {count} of {counted(total, 'instance')}"
    text += f" within {describe_budget(method)}"
    if count:
        text += f", the largest with {counted(proofs['departments'].max(), 'department')}"
    if count == total:
        text += f". Its slowest proof took {seconds(proofs['seconds'].max())}"
    stopped = runs[reached_limit(runs)]
    if not stopped.empty:
        size = counted(stopped["departments"].min(), "department")
        text += f". The smallest that it did not prove had {size}"
        found = stopped[stopped["cost"].notna()]
        if math.isfinite(worst := found["gap"].max()) and worst:
            reference = reference_of(found[found["gap"] == worst])
            text += f". Its unproved layouts were up to {percent(worst)} above {reference}"
        if (open_gaps := found.loc[~found["reference_proved"], "solver_gap"]).count():
            widest = percent(open_gaps.max())
            text += f". Where no optimum is known, its solver gap was up to {widest}"
        if empty := len(stopped) - len(found):
            text += f". It had no layout at all in {counted(empty, 'run')}"
    return text + "."


def _left(runs: pd.DataFrame) -> str:
    """Where proofs are missing, if that is in only some of the instance families."""
    left = runs[reached_limit(runs)]
    if not 0 < left["instance_family"].nunique() < runs["instance_family"].nunique():
        return ""
    parts = []
    for family, own in left.groupby("instance_family", sort=False):
        size = own["departments"].min()
        large = runs[(runs["instance_family"] == family) & (runs["departments"] >= size)]
        proved, tried = (large["status"] == "optimal").sum(), len(large)
        parts.append(f"{proved} of the {tried} with {size} or more departments ({family!s})")
    return f" In the instance families where it missed a proof, it proved {joined(parts)}."


def _by_family(series: list[Series]) -> str:
    largest = {each.family: np.nan_to_num(each.largest_proved) for each in series}
    if len(set(largest.values())) < 2:
        return ""
    hardest = min(series, key=lambda each: (largest[each.family], each.shares.sum())).family
    above = f" above {largest[hardest]:.0f} departments" if largest[hardest] else ""
    return f" In one of its hardest families ({hardest}) it proved nothing{above}."


def _helpers(runs: pd.DataFrame) -> str:
    text, total = "", counted(runs["cost"].count(), "run")
    for stage in (FLOORS_FIRST, ANNEALING):
        if count := (runs["found_by"] == stage).sum():
            text += f" Its final layout came from {stage} in {count} of {total}."
    if listed := (runs.loc[runs["status"] == "optimal", "splits"] > 0).sum():
        text += f" A list of floor splits, made beforehand, was part of {listed} of its proofs."
    return text


def _heuristic(method: StudyMethod, runs: pd.DataFrame, groups: list[Group]) -> str:
    if not runs["cost"].count():
        return f"{method.label} found no layout."
    helped = "local search and " if _has_local_search(method) else ""
    opening = f"{method.label}, with {helped}{describe_budget(method)} for each run,"
    if (measured := runs[runs["gap"].notna()])["cost"].count():
        text = _gaps(with_true_gaps(measured), groups) + _unproved_gaps(measured)
        text += _own_reference(method, groups)
    elif runs["instance"].nunique() == 1:
        text = f"had a best cost of {cost(runs['cost'].min())}. It has no reference, and so no gap."
    else:
        text = "has no gaps, since there is no proof and no rival to measure it from."
    if empty := int(runs["cost"].isna().sum()):
        text += f" In {counted(empty, 'run')} it found no layout, and the mean leaves those out."
    if ends_early(method, runs):
        used = seconds(runs["seconds"].median())
        text += f" It did not use its budget: its median run ended after {used}."
    return f"{opening} {text}{unfinished_mip(method, runs)}"


def _unproved_gaps(runs: pd.DataFrame) -> str:
    others = runs.drop(with_true_gaps(runs).index)
    if not others["cost"].count():
        return ""
    return (
        f" That leaves out {counted(others['instance'].nunique(), 'instance')} with no proof, "
        f"where it was on average {percent(MeanGap.of(others).mean)} above the best cost found."
    )


def _own_reference(method: StudyMethod, groups: list[Group]) -> str:
    if not (own := own_references(unproved_cases(groups))[method.method]):
        return ""
    return (
        f" On {counted(own, 'instance')}, no other method found the best cost, so that is its own."
    )


def _gaps(runs: pd.DataFrame, groups: list[Group]) -> str:
    hits, found = (runs["gap"] == 0).sum(), runs[runs["cost"].notna()]
    text = f"reached {reference_of(runs)} in {hits:,} of {counted(len(runs), 'run')}."
    if not (worst := found["gap"].max()):
        return text
    text += f" Its mean gap was {MeanGap.of(runs)}, and its worst was {percent(worst)}"
    if runs["instance"].nunique() > 1:
        text += f" (on {found['instance'].iloc[found['gap'].argmax()]})"
    by_group = {str(each): runs[runs.index.isin(each.runs.index)] for each in groups}
    means = {name: MeanGap.of(own).mean for name, own in by_group.items() if own["cost"].count()}
    if len(set(means.values())) > 1:
        own = by_group[hardest := max(means, key=means.__getitem__)]
        text += (
            f". In its hardest group ({hardest}), the mean was {percent(means[hardest])}, with "
            f"{counted((own['gap'] == 0).sum(), 'hit')} in {counted(len(own), 'run')}"
        )
    return f"{text}."


def _ranking(methods: list[StudyMethod], runs: dict[str, pd.DataFrame]) -> str:
    tried = runs[methods[0].label]["instance"].nunique()
    runs = {label: with_true_gaps(own) for label, own in runs.items()}
    left_out = tried - runs[methods[0].label]["instance"].nunique()
    means = {label: MeanGap.of(own) for label, own in runs.items()}
    first, *others = sorted(means, key=lambda label: means[label].mean)
    listed = joined([f"{first} {means[first]}", *(f"{n} {percent(means[n].mean)}" for n in others)])
    text = (
        f"With {describe_budget(methods[0])} for each run, the mean gaps from "
        f"{reference_of(runs[first])} were: {listed}."
    )
    text += f" That leaves out {counted(left_out, 'instance')} with no proof." * bool(left_out)
    text += "".join(unfinished_mip(method, runs[method.label]) for method in methods)
    helped = [method.label for method in methods if _has_local_search(method)]
    return text + (f" Local search was on in {joined(helped)}." if helped else "")


def _has_local_search(method: StudyMethod) -> bool:
    return method.options.get("local_search") is True
