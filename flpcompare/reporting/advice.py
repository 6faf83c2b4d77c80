"""Which method to use. One is named only if it has beaten rivals on the same instances."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData, primal_gaps
from flpcompare.reporting.paired_tests import paired_table
from flpcompare.reporting.settings import describe_budget
from flpcompare.reporting.wording import counted, joined


def advice(data: StudyData) -> Iterator[str]:
    """For a proof, for where there is none, and among the heuristics."""
    questions = _for_a_proof, _proofs_in_their_time, _without_a_proof, _among_heuristics
    return filter(None, (answer(data) for answer in questions))


def _for_a_proof(data: StudyData) -> str:
    runs = data.attempts[(data.attempts["kind"] == "exact") & data.attempts["reference_proved"]]
    times = _medians(runs.assign(value=runs["seconds"].where(runs["status"] == "optimal", np.inf)))
    times = times[(times.count(axis=1) > 1) & (times.min(axis=1) < np.inf)]
    if times.empty:
        return ""
    wins = times.idxmin(axis=1).value_counts()
    evidence = (
        f"was the fastest on {wins.iloc[0]} of the {counted(len(times), 'proved instance')} that "
        "several exact methods tried."
    )
    if _is_clear(wins.iloc[0], len(times) - wins.iloc[0]):
        return f"For a proof, use {wins.index[0]}. It {evidence}"
    return f"For a proof, {wins.index[0]} {evidence} That is too little to choose by."


def _without_a_proof(data: StudyData) -> str:
    """The best heuristic against the best exact method, each by its mean primal gap."""
    runs = data.attempts[~data.attempts["reference_proved"]]
    gaps = _medians(runs.assign(value=primal_gaps(runs)))
    pair = []
    for kind in ("heuristic", "exact"):
        own = [each for each in data.methods if each.kind == kind and each.label in gaps]
        if not own:
            return ""
        pair.append(min(own, key=lambda m: (-gaps[m.label].count(), gaps[m.label].mean())))
    differences = (gaps[pair[0].label] - gaps[pair[1].label]).dropna()
    wins, losses = int((differences < 0).sum()), int((differences > 0).sum())
    if differences.empty:
        return ""
    heuristic, exact = (f"{each.label}, with {describe_budget(each)}" for each in pair)
    text = (
        f"On {counted(len(differences), 'instance')} with no proof, the median run of {heuristic}, "
        f"had a cheaper layout than {exact}, on {wins}, and a more costly one on {losses}."
    )
    if _is_clear(wins, losses) or _is_clear(losses, wins):
        return f"{text} So use {pair[losses > wins].label} where no proof comes."
    return f"{text} That does not show which is better."


def _among_heuristics(data: StudyData) -> str:
    runs = data.attempts[data.attempts["method"].isin([each.label for each in data.heuristics])]
    if runs["method"].nunique() < 2 or not (table := paired_table(data)):
        return ""
    gaps = (
        runs.assign(value=primal_gaps(runs))
        .groupby(["instance", "method"])["value"]
        .mean()
        .unstack()
    )
    leader = str(min(gaps, key=lambda label: (-gaps[label].count(), gaps[label].mean())))
    beaten = set()
    for _, test in table.frame[table.frame["differ at 5%"] == "yes"].iterrows():
        is_first = test["first better"] > test["second better"]
        if test["first" if is_first else "second"] == leader:
            beaten.add(test["second" if is_first else "first"])
    others = [str(label) for label in gaps if label != leader]
    if not beaten & set(others):
        if (table.frame["differ at 5%"] == "too few instances").all():
            return "There are too few instances for the paired tests to choose a heuristic."
        return "The paired tests do not show that one heuristic is the best."
    if close := [label for label in others if label not in beaten]:
        return (
            f"No heuristic is shown to be the best. {leader} had the least mean gap, but the "
            f"paired tests find no significant difference from {joined(close, 'or')}."
        )
    return (
        f"Among the heuristics, use {leader}. The paired tests show that it beats {joined(others)}."
    )


def _proofs_in_their_time(data: StudyData) -> str:
    """Where a proof is as quick as a heuristic, a reader should know."""
    limits = [each.budget.time_limit for each in data.heuristics]
    if not limits or not all(limits):
        return ""
    limit, proofs = min(filter(None, limits)), data.runs[data.runs["status"] == "optimal"]
    counts = proofs[proofs["seconds"] <= limit].groupby("method")["instance"].nunique()
    if 2 * counts.max() > len(data.cases):
        return (
            f"{counts.idxmax()!s} proved {counts.max()} of {counted(len(data.cases), 'instance')} "
            f"within the {limit:g} s that a heuristic had. There, no heuristic is needed."
        )
    return ""


def _medians(runs: pd.DataFrame) -> pd.DataFrame:
    """[instance, method] of the column `value`. It is NaN where a method did not run."""
    return runs.groupby(["instance", "method"], sort=False)["value"].median().unstack()


def _is_clear(wins: int, losses: int) -> bool:
    return wins > losses and statistics.sign_p_value(wins, losses) < statistics.SIGNIFICANCE
