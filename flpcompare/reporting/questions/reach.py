"""How far do the exact methods prove? Each is judged by its median run on an instance."""

from collections.abc import Sequence

import pandas as pd

from flpcompare.formats.wording import percent, seconds
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.data import StudyData, describe_budget, reached_limit
from flpcompare.reporting.document import Table
from flpcompare.reporting.finding import Finding, finding
from flpcompare.study.records import StudyMethod

_MOST_OTHERS = 3  # methods in one sentence


def reach_table(data: StudyData) -> Table | None:
    """What each exact method proved, and what it had where it gave no proof."""
    limits = [method.budget.time_limit for method in data.heuristics]
    quick = min(filter(None, limits)) if limits and all(limits) else None
    rows = []
    for method, runs in _median_runs(data):
        proofs, stopped = runs[_is_proved(runs)], runs[reached_limit(runs)]
        times = proofs["seconds"].mask(proofs["recorded"])
        count = None if method.recorded else (times <= (quick or 0)).sum()
        in_time = {f"proved in {quick:g} s": count} if quick else {}
        rows.append(
            {
                "method": method.label,
                "budget": describe_budget(method),
                "instances": len(runs),
                "proved": len(proofs),
                **in_time,
                "with floor splits": (proofs["splits"] > 0).sum(),
                "slowest proof": times.max(),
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


def reach_findings(data: StudyData) -> list[Finding]:
    """One for each exact method, the one with the most proofs first."""
    return [_reach(data, method, runs) for method, runs in _by_proofs(data)]


def main_findings(data: StudyData) -> list[Finding]:
    """The reach of the method with the most proofs in each layout family, and the others' sizes."""
    if not (ranked := _by_proofs(data)):
        return []
    (best, runs), *others = ranked
    found = [_reach(data, best, runs)]
    if runs["layout_family"].nunique() > 1 and not _is_proved(runs).all():
        parts = ((family, runs[runs["layout_family"] == family]) for family in SCOPES)
        found = [_reach(data, best, part, [family]) for family, part in parts if len(part)]
    timed = [(m, its) for m, its in others if not (m.recorded or best.recorded)]
    alike = [(m, its) for m, its in timed if m.budget == best.budget and _is_proved(its).any()]
    largest = {m.label: _largest_proof(its) for m, its in alike[:_MOST_OTHERS]}
    if len(largest) < 2 or runs["departments"].nunique() == 1:
        return found + [_reach(data, *other) for other in others]
    sizes = [
        f"{{sizes[{n}]}}{' departments' * (not n)} for {{methods[{n}]}}"
        for n in range(len(largest))
    ]
    template = f"In the same time, the largest proof had {joined(sizes)}."
    found.append(finding("largest proofs", template, methods=[*largest], sizes=[*largest.values()]))
    return found + [_reach(data, m, its) for m, its in others if m.label not in largest]


def _by_proofs(data: StudyData) -> list[tuple[StudyMethod, pd.DataFrame]]:
    return sorted(_median_runs(data), key=lambda pair: -_is_proved(pair[1]).sum())


def _median_runs(data: StudyData) -> list[tuple[StudyMethod, pd.DataFrame]]:
    exact = [method for method in data.methods if method.kind == "exact"]
    return [(method, runs) for method in exact if len(runs := data.median_runs(method))]


def _reach(
    data: StudyData, method: StudyMethod, runs: pd.DataFrame, layouts: Sequence[str] = ()
) -> Finding:
    """The largest proof alone would hide that smaller instances can be harder."""
    proved, always, largest = int(_is_proved(runs).sum()), _always_up_to(runs), _largest_proof(runs)
    others = data.supported[data.supported["layout_family"].isin(layouts or list(SCOPES))]
    tried = " that it tried" * (len(runs) < others["instance"].nunique())
    where = " {layouts:scopes}" * bool(layouts)
    who = "{method}" + ", by its own claim," * bool(proved and method.is_outside)
    facts: dict[str, object] = {"method": method.label, "budget": describe_budget(method)}
    facts |= {"layouts": list(layouts), "instances": len(runs), "proved": proved}
    facts |= {"always": always, "largest": largest}
    if proved == len(runs):
        words, time = f"the optimum{where} of {{instance}}", " in {slowest:seconds}"
        if proved > 1:
            words, time = f"{{proved:all}} instances{where}{tried}", f", the slowest{time}"
        facts |= {} if method.recorded else {"slowest": runs["seconds"].max()}
        template = f"{who} proved {words}{'' if method.recorded else time}."
        return finding("reach", template, instance=runs["instance"].iloc[0], **facts)
    if not proved:
        words = f"proved no optimum{where}"
    elif runs["departments"].nunique() == 1:
        words = f"proved {{proved}} of {{instances}} instances{where}"
    elif not always:
        words = f"missed a proof{where} already at {{missed}} departments"
        words += ", and its largest had {largest}"
        facts |= {"missed": runs.loc[~_is_proved(runs), "departments"].min()}
    else:
        words = f"proved every instance{where}{tried} up to {{always}} departments"
        words += ", and some up to {largest}" if largest > always else ", and no larger one"
    return finding("reach", f"With {{budget}}, {who} {words}.", **facts)


def _is_proved(runs: pd.DataFrame) -> pd.Series:
    return runs["status"] == "optimal"


def _largest_proof(runs: pd.DataFrame) -> int:
    return int(max(runs.loc[_is_proved(runs), "departments"], default=0))


def _always_up_to(runs: pd.DataFrame) -> int:
    """The largest size up to which every instance was proved, or 0.

    A family that missed a proof counts only as far as it was tried before that.
    """
    limits = []
    for _, of_family in runs.groupby("instance_family"):
        unbroken = _is_proved(of_family).groupby(of_family["departments"]).all().cummin()
        limits += [] if unbroken.all() else [max(unbroken.index[unbroken], default=0)]
    return int(min(limits, default=runs["departments"].max()))
