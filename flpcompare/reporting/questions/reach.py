"""How far do the exact methods prove? Each is judged by its median run on an instance."""

import math
from functools import partial

import pandas as pd

from flpcompare.formats.wording import cost, counted, percent, seconds, span
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.data import StudyData, describe_budget, reached_limit
from flpcompare.reporting.document import Table
from flpcompare.study.records import StudyMethod

_MOST_OTHERS = 3  # methods that a sentence names beside the best


def reach_table(data: StudyData) -> Table | None:
    """What each exact method proved, and what it had where it gave no proof."""
    limits = [method.budget.time_limit for method in data.heuristics]
    quick = min(filter(None, limits)) if limits and all(limits) else None
    rows = []
    for method, runs in _median_runs(data):
        proofs, stopped = runs[_is_proved(runs)], runs[reached_limit(runs)]
        in_time = {f"proved in {quick:g} s": (proofs["seconds"] <= quick).sum()} if quick else {}
        rows.append(
            {
                "method": method.label,
                "budget": describe_budget(method),
                "instances": len(runs),
                "proved": len(proofs),
                **in_time,
                "with floor splits": (proofs["splits"] > 0).sum(),
                "slowest proof": proofs["seconds"].max(),
                "largest proved": proofs["departments"].max(),
                "smallest unproved": stopped["departments"].min(),
                "no layout": stopped["cost"].isna().sum(),
                "worst solver gap": stopped.loc[~stopped["reference_proved"], "solver_gap"].max(),
            }
        )
    caption = (
        "Each exact method's median run on every instance that it tried. The sizes are numbers of "
        "departments. They pool easy and hard instance families, which the results by size tell "
        "apart. A proof with floor splits used a list of them that was made beforehand. The solver "
        "gap is from the instances whose optimum is not known."
    )
    if quick:
        caption += f" A heuristic had {quick:g} s, so none is needed where a proof is that quick."
    formats = {"slowest proof": seconds, "worst solver gap": percent}
    return Table("exact-methods", caption, pd.DataFrame(rows), formats) if rows else None


def reach_sentences(data: StudyData) -> list[str]:
    """A sentence on the method with the most proofs, and one on the others."""
    exact = sorted(_median_runs(data), key=lambda pair: -_is_proved(pair[1]).sum())
    if not exact:
        return []
    (best, runs), *others = exact
    instances = data.supported["instance"].nunique()
    alike: dict[tuple[str, str], list[tuple[str, pd.DataFrame]]] = {}
    others = others[:_MOST_OTHERS]
    # One method's last full size would look worse beside another's first miss.
    by_miss = any(_is_proved(tried).any() and not _always_up_to(tried) for _, tried in others)
    reach_of = partial(_reach, instances=len(runs), by_miss=by_miss)
    for method, tried in others:
        budget = "" if method.budget == best.budget else f", with {describe_budget(method)},"
        key = budget, reach_of(tried)
        alike.setdefault(key, []).append((method.label, tried))
    clauses = []
    for (budget, _), methods in alike.items():
        labels, frames = zip(*methods, strict=True)
        reach = reach_of(frames[0], is_plural=len(labels) > 1)
        largest = _largest(pd.concat(frames), by_miss=by_miss, is_plural=len(labels) > 1)
        clauses.append(f"{joined(labels)}{budget} {reach}{largest}")
    return [_of_the_best(best, runs, instances), *[f"{'; '.join(clauses)}."] * bool(clauses)]


def _median_runs(data: StudyData) -> list[tuple[StudyMethod, pd.DataFrame]]:
    exact = [method for method in data.methods if method.kind == "exact"]
    return [(method, runs) for method in exact if len(runs := data.median_runs(method))]


def _of_the_best(method: StudyMethod, runs: pd.DataFrame, instances: int) -> str:
    is_proved, sizes = _is_proved(runs), runs["departments"]
    slowest = seconds(runs["seconds"].max())
    if is_proved.all() and len(runs) == 1:
        return f"{method.label} proved the optimum, {cost(runs['cost'].iloc[0])}, in {slowest}."
    if is_proved.all():
        which = f"{all_of(len(runs))} instances of {span(sizes.min(), sizes.max())} departments"
        which += " that it tried" * (len(runs) < instances)
        return f"{method.label} proved {which}, the slowest in {slowest}."
    reach = _reach(runs, instances, by_layout=True)
    return f"With {describe_budget(method)}, {method.label} {reach}{_largest(runs)}."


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
        parts = {scope: part for scope, part in layouts.items() if len(part)}
    sizes = {scope: 0 if by_miss else _always_up_to(part) for scope, part in parts.items()}
    limits = {scope: size for scope, size in sizes.items() if size}
    misses = {scope: int(_first_miss(part)) for scope, part in parts.items() if scope not in limits}
    clauses = {f"proved {every} up to": limits, "first missed a proof at": misses}
    return ", but ".join(f"{words} {_sizes(at)}" for words, at in clauses.items() if at)


def _sizes(by_scope: dict[str, int]) -> str:
    (scope, size), *others = by_scope.items()
    return joined([f"{size} departments{scope}", *(f"{other}{where}" for where, other in others)])


def _largest(runs: pd.DataFrame, *, by_miss: bool = False, is_plural: bool = False) -> str:
    """A count of the larger proofs would pool easy families with hard ones."""
    largest = _largest_proof(runs)
    is_larger = largest >= _first_miss(runs) if by_miss else largest > _always_up_to(runs)
    words = "proved none above" if is_plural else "its largest proof had"
    return f", and {words} {largest}" * bool(is_larger and runs["departments"].nunique() > 1)


def all_of(count: int) -> str:
    """Such as "both" or "all 5"."""
    return "both" if count == 2 else f"all {count}"


def _is_proved(runs: pd.DataFrame) -> pd.Series:
    return runs["status"] == "optimal"


def _largest_proof(runs: pd.DataFrame) -> int:
    return int(max(runs.loc[_is_proved(runs), "departments"], default=0))


def _first_miss(runs: pd.DataFrame) -> float:
    return min(runs.loc[~_is_proved(runs), "departments"].tolist(), default=math.inf)


def _always_up_to(runs: pd.DataFrame) -> int:
    """The largest size up to which every instance was proved, or 0.

    A family that missed a proof counts only as far as it was tried before that.
    """
    limits = []
    for _, of_family in runs.groupby("instance_family"):
        unbroken = _is_proved(of_family).groupby(of_family["departments"]).all().cummin()
        limits += [] if unbroken.all() else [max(unbroken.index[unbroken], default=0)]
    return int(min(limits, default=runs["departments"].max()))
