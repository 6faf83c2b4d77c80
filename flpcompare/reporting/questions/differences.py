"""Do the methods differ? One is recommended only if it has beaten rivals on the same instances."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.wording import counted, points
from flpcompare.problem.errors import joined
from flpcompare.reporting import statistics
from flpcompare.reporting.data import (
    StudyData,
    describe_budget,
    primal_gaps,
    reached_limit,
    times_to_proof,
)
from flpcompare.reporting.document import Table
from flpcompare.reporting.questions.reach import all_of
from flpcompare.study.records import StudyMethod


class _Duel(NamedTuple):
    """An exact method against the best heuristic, on the instances that it did not prove."""

    exact: StudyMethod
    heuristic: StudyMethod
    leads: pd.Series  # of the heuristic's median run, in primal gap, by instance

    @property
    def score(self) -> tuple[int, int]:
        """The heuristic's wins and losses."""
        return int((self.leads > 0).sum()), int((self.leads < 0).sum())


def paired_table(data: StudyData) -> Table | None:
    """A test for each pair. Seeds are reduced to a median, since plants are what is paired."""
    gaps = data.attempts.assign(primal=primal_gaps(data.attempts))
    medians = {
        label: runs.groupby("instance")["primal"].median() for label, runs in gaps.groupby("method")
    }
    rows, favoured = [], []
    for one, other in combinations([m.label for m in data.methods if m.label in medians], 2):
        first, second = (
            data.by_plant(aligned).to_numpy()
            for aligned in medians[one].align(medians[other], "inner")
        )
        if len(first) > 1:
            wins, losses = int((first < second).sum()), int((first > second).sum())
            counts = {"instances": len(first), "first better": wins, "second better": losses}
            p_value, side = statistics.signed_rank_test(first, second)
            favoured.append({-1: one, 1: other}.get(side))
            rows.append({"first": one, "second": other, **counts, "p": p_value})
    if not rows:
        return None
    frame = pd.DataFrame(rows)
    frame["corrected p"] = statistics.holm(frame["p"])
    # If one method wins on all of n instances, p is 2 / 2**n, and Holm multiplies it by the pairs.
    needed = math.floor(math.log2(2 * len(frame) / statistics.SIGNIFICANCE)) + 1
    frame["differ at 5%"] = np.select(
        [frame["corrected p"] < statistics.SIGNIFICANCE, frame["instances"] < needed],
        ["yes", "too few instances"],
        "not shown",
    )
    frame["test favours"] = pd.Series(favoured, dtype=object).where(frame["differ at 5%"] == "yes")
    caption = (
        "Wilcoxon signed-rank tests on each instance's median primal gap, with Holm's correction "
        "for the number of pairs. They compare final quality, each method on its own budget. "
        "Large differences weigh more, so a test may favour the method with fewer wins."
    )
    if len({case.plant for case in data.cases}) < len(data.cases):
        caption += " The instances of one plant count as one, with the mean of their gaps."
    if (frame["differ at 5%"] == "too few instances").any():
        caption += (
            f" With fewer than {needed} instances a test could not have reached significance, even "
            "if one method had won on all."
        )
    formats = dict.fromkeys(["p", "corrected p"], wording.p_value)
    return Table("paired-tests", caption, frame, formats, folded=len(frame) > 15)


def choice_of_heuristic(data: StudyData) -> str:
    """The one with the least mean gap, if the paired tests show that it beats every other."""
    runs = data.attempts[data.attempts["method"].isin([m.label for m in data.heuristics])]
    if runs["method"].nunique() < 2 or not (table := paired_table(data)):
        return ""
    gaps = runs.assign(primal=primal_gaps(runs)).groupby(["instance", "method"])["primal"].mean()
    leader, tests = _leader(gaps.unstack()), table.frame
    others = sorted(set(runs["method"]) - {leader})
    won = tests[tests["test favours"] == leader]
    if {*won["first"], *won["second"]}.issuperset(others):
        unequal = ", at their unequal budgets" * (len({m.budget for m in data.heuristics}) > 1)
        return (
            f"Of the {len(others) + 1} heuristics here{unequal}, use {leader}. The paired tests "
            f"show that it beats {joined(others)}."
        )
    if (tests["differ at 5%"] == "too few instances").all():
        return "There are too few instances to choose a heuristic."
    return "No heuristic is shown to be the best."


def choice_for_a_proof(data: StudyData) -> str:
    """The exact method that was most often the fastest, if a sign test bears that out."""
    runs = data.attempts[(data.attempts["kind"] == "exact") & data.attempts["reference_proved"]]
    times = _medians(runs.assign(value=times_to_proof(runs)))
    times = times[(times.count(axis=1) > 1) & (times.min(axis=1) < np.inf)]
    if times.empty:
        return ""
    wins = times.idxmin(axis=1).value_counts()
    evidence = (
        f"was the fastest on {wins.iloc[0]} of the {counted(len(times), 'proved instance')} that "
        "several exact methods tried."
    )
    if _is_clear(data, (times.idxmin(axis=1) == wins.index[0]) - 0.5):
        return f"For a proof, use {wins.index[0]}. It {evidence}"
    return f"For a proof, {wins.index[0]} {evidence} That is too little to choose by."


def duel_table(data: StudyData) -> Table | None:
    rows = []
    for duel in _duels(data):
        wins, losses = duel.score
        ahead, sign = (duel.heuristic, 1) if wins > losses else (duel.exact, -1)
        is_clear = _is_clear(data, sign * duel.leads)
        rows.append(
            {
                "exact method": f"{duel.exact.label} with {describe_budget(duel.exact)}",
                "heuristic": f"{duel.heuristic.label} with {describe_budget(duel.heuristic)}",
                "instances": len(duel.leads),
                "heuristic better": wins,
                "exact better": losses,
                "median difference": duel.leads.abs().median(),
                "largest difference": duel.leads.abs().max(),
                "test favours": ahead.label if is_clear else "neither",
            }
        )
    caption = (
        "Each exact method against the best heuristic's median run, on the instances that it did "
        "not prove. The differences are in percentage points of the primal gap. The test is a sign "
        "test at 5%."
    )
    formats = dict.fromkeys(["median difference", "largest difference"], points)
    return Table("without-a-proof", caption, pd.DataFrame(rows), formats) if rows else None


def duel_sentence(data: StudyData) -> str:
    """A heuristic beside the study's first exact method that missed a proof."""
    if not (duel := next(_duels(data), None)):
        return ""
    exact, heuristic, leads = duel
    wins, losses = duel.score
    rival = f"{heuristic.label} with {describe_budget(heuristic)}"
    if len(leads) == 1:
        layout = "a cheaper" if wins else "a more costly" if losses else "an equally good"
        return f"Where {exact.label} gave no proof, {rival} found {layout} layout."
    instances = f"instances that {exact.label} did not prove"
    if wins == len(leads):
        return f"On {all_of(wins)} {instances}, {rival} found a cheaper layout."
    return (
        f"Of {len(leads)} {instances}, {rival} found a cheaper layout on {wins or 'none'}, and a "
        f"more costly one on {losses or 'none'}."
    )


def _duels(data: StudyData) -> Iterator[_Duel]:
    """One for each exact method that missed a proof where a heuristic ran."""
    gaps = _medians(data.attempts.assign(value=primal_gaps(data.attempts)))
    heuristics = {m.label: m for m in data.methods if m.kind == "heuristic" and m.label in gaps}
    for exact in (m for m in data.methods if m.kind == "exact" and m.label in gaps and heuristics):
        runs = data.median_runs(exact)
        unproved = gaps[gaps.index.isin(runs.loc[reached_limit(runs), "instance"])]
        heuristic = heuristics[_leader(unproved[list(heuristics)])]
        if len(leads := (unproved[exact.label] - unproved[heuristic.label]).dropna()):
            yield _Duel(exact, heuristic, leads)


def _leader(gaps: pd.DataFrame) -> str:
    """Of [instance, method]: the least mean gap, among the methods that ran on most instances."""
    return str(min(gaps, key=lambda label: (-gaps[label].count(), gaps[label].mean())))


def _medians(runs: pd.DataFrame) -> pd.DataFrame:
    """[instance, method] of the column `value`. It is NaN where a method did not run."""
    return runs.groupby(["instance", "method"], sort=False)["value"].median().unstack()


def _is_clear(data: StudyData, leads: pd.Series) -> bool:
    """Whether a sign test over the plants shows that these leads, by instance, are positive."""
    leads = data.by_plant(leads)
    wins, losses = int((leads > 0).sum()), int((leads < 0).sum())
    return wins > losses and statistics.sign_p_value(wins, losses) < statistics.SIGNIFICANCE
