"""Which method to use. One is named only if it has beaten rivals on the same instances."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from flpcompare.formats.wording import counted, points
from flpcompare.problem.errors import joined
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData, primal_gaps, reached_limit, times_to_proof
from flpcompare.reporting.document import Table
from flpcompare.reporting.settings import describe_budget
from flpcompare.study.records import StudyMethod


def advice(data: StudyData, paired_tests: Table | None) -> list[str]:
    """For a proof, for where there is none, and among the heuristics. Each has its evidence."""
    answers = _for_a_proof(data), _proofs_in_their_time(data), _without_a_proof(data)
    return list(filter(None, (*answers, _among_heuristics(data, paired_tests))))


def _concluding(conclusion: str, evidence: str = "") -> str:
    return f"{conclusion} {evidence}".strip()


def _for_a_proof(data: StudyData) -> str | None:
    runs = data.attempts[(data.attempts["kind"] == "exact") & data.attempts["reference_proved"]]
    times = _medians(runs.assign(value=times_to_proof(runs)))
    times = times[(times.count(axis=1) > 1) & (times.min(axis=1) < np.inf)]
    if times.empty:
        return None
    wins = times.idxmin(axis=1).value_counts()
    evidence = (
        f"was the fastest on {wins.iloc[0]} of the {counted(len(times), 'proved instance')} that "
        "several exact methods tried."
    )
    if _is_clear(wins.iloc[0], len(times) - wins.iloc[0]):
        return _concluding(f"For a proof, use {wins.index[0]}.", f"It {evidence}")
    return f"For a proof, {wins.index[0]} {evidence} That is too little to choose by."


class Duel(NamedTuple):
    """An exact method against the best heuristic, on the instances that it did not prove."""

    exact: StudyMethod
    heuristic: StudyMethod
    leads: pd.Series  # of the heuristic's median run, in primal gap, by instance


def duels(data: StudyData) -> Iterator[Duel]:
    """One for each exact method that missed a proof where a heuristic ran."""
    gaps = _medians(data.attempts.assign(value=primal_gaps(data.attempts)))
    heuristics = {m.label: m for m in data.methods if m.kind == "heuristic" and m.label in gaps}
    for exact in (m for m in data.methods if m.kind == "exact" and m.label in gaps and heuristics):
        runs = data.median_runs(exact)
        own = gaps[gaps.index.isin(runs.loc[reached_limit(runs), "instance"])]
        heuristic = heuristics[_leader(own[list(heuristics)])]
        if len(leads := (own[exact.label] - own[heuristic.label]).dropna()):
            yield Duel(exact, heuristic, leads)


def _without_a_proof(data: StudyData) -> str | None:
    evidence, verdicts = [], defaultdict[tuple[str, str], list[str]](list)
    for exact, heuristic, leads in duels(data):
        wins, losses, rival = int((leads > 0).sum()), int((leads < 0).sum()), _budgeted(heuristic)
        evidence.append(
            f"Of {counted(len(leads), 'instance')} that {exact.label} did not prove in "
            f"{describe_budget(exact)}, the median run of {rival} had a cheaper layout on {wins}, "
            f"and a more costly one on {losses}. Their primal gaps differed by a median of "
            f"{points(leads.abs().median())} percentage points, and by at most "
            f"{points(leads.abs().max())}."
        )
        if _is_clear(wins, losses) or _is_clear(losses, wins):
            verdicts[rival, "less" if wins > losses else "more"].append(exact.label)
        else:
            evidence.append("That does not show which is better.")
    conclusions = [
        f"Where {joined(labels, 'or')} gives no proof, the layouts of {rival} tend to cost {word}."
        for (rival, word), labels in verdicts.items()
    ]
    return " ".join(conclusions + evidence)


def _budgeted(method: StudyMethod) -> str:
    return f"{method.label}, with {describe_budget(method)},"


def _among_heuristics(data: StudyData, table: Table | None) -> str | None:
    runs = data.attempts[data.attempts["method"].isin([each.label for each in data.heuristics])]
    if runs["method"].nunique() < 2 or not table:
        return None
    gaps = (
        runs.assign(value=primal_gaps(runs))
        .groupby(["instance", "method"])["value"]
        .mean()
        .unstack()
    )
    leader = _leader(gaps)
    tests = table.frame.dropna(subset="test favours")[["first", "second", "test favours"]]
    wins = {(won, first if won == second else second) for first, second, won in tests.to_numpy()}
    others = [str(label) for label in gaps if label != leader]
    beaten = {label for label in others if (leader, label) in wins}
    if better := [label for label in others if (label, leader) in wins]:
        return _concluding(
            "No heuristic is shown to be the best.",
            f"Of those that tried the most instances, {leader} had the least mean gap. But the "
            f"paired tests show that it loses to {joined(better)} where both ran.",
        )
    if not beaten:
        if (table.frame["differ at 5%"] == "too few instances").all():
            return _concluding("There are too few instances to choose a heuristic.")
        return _concluding("The paired tests do not show that one heuristic is the best.")
    if close := [label for label in others if label not in beaten]:
        return _concluding(
            "No heuristic is shown to be the best.",
            f"Over all instances, {leader} had the least mean gap, but the paired tests find no "
            f"significant difference from {joined(close, 'or')}.",
        )
    unequal = ", at their unequal budgets" * (len({each.budget for each in data.heuristics}) > 1)
    return _concluding(
        f"Of the {len(others) + 1} heuristics here{unequal}, use {leader}.",
        f"The paired tests show that it beats {joined(others)}.",
    )


def _proofs_in_their_time(data: StudyData) -> str | None:
    """Where a proof is as quick as a heuristic, a reader should know."""
    limits = [each.budget.time_limit for each in data.heuristics]
    if not limits or not all(limits):
        return None
    limit, total = min(filter(None, limits)), data.supported["instance"].nunique()
    counts = {m.label: (times_to_proof(data.median_runs(m)) <= limit).sum() for m in data.methods}
    label = max(counts, key=counts.__getitem__)
    if 2 * counts[label] <= total:
        return None
    return _concluding(
        f"{label} proved {counts[label]} of {counted(total, 'instance')} within the {limit:g} s "
        "that a heuristic had.",
        "There, no heuristic is needed.",
    )


def _leader(gaps: pd.DataFrame) -> str:
    """Of [instance, method]: the least mean gap, among the methods that ran on most instances."""
    return str(min(gaps, key=lambda label: (-gaps[label].count(), gaps[label].mean())))


def _medians(runs: pd.DataFrame) -> pd.DataFrame:
    """[instance, method] of the column `value`. It is NaN where a method did not run."""
    return runs.groupby(["instance", "method"], sort=False)["value"].median().unstack()


def _is_clear(wins: int, losses: int) -> bool:
    return wins > losses and statistics.sign_p_value(wins, losses) < statistics.SIGNIFICANCE
