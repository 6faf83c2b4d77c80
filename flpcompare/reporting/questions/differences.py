"""Do the methods differ? One is called the best only if tests show that it beats each rival."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.wording import points
from flpcompare.problem.family_facts import SCOPES
from flpcompare.problem.schema import FamilyName
from flpcompare.reporting import statistics
from flpcompare.reporting.data import StudyData, primal_gaps, reached_limit, times_to_proof
from flpcompare.reporting.document import Finding, Table, finding
from flpcompare.study.records import StudyMethod

_MOST_NAMED = 3  # beaten rivals in a sentence


class Contest(NamedTuple):
    """The methods of one layout family, and of one budget if the heuristics had several."""

    layouts: list[FamilyName]  # empty if the study has only one
    budget: str
    heuristics: dict[str, str]  # short names by label, from the least mean gap to the largest
    tests: pd.DataFrame


class _Duel(NamedTuple):
    """An exact method against the best heuristic, on the instances that it did not prove."""

    exact: StudyMethod
    heuristic: StudyMethod
    leads: pd.Series  # of the heuristic's median run, in primal gap, by instance
    wins: int  # of the heuristic
    losses: int


def pair_tests(data: StudyData, values: pd.DataFrame) -> pd.DataFrame:
    """Of [instance, rival], where less is better: a test for each pair, on the plants of both."""
    rows = []
    for one, other in combinations(values, 2):
        first, second = data.by_plant(values[[one, other]].dropna()).round(9).to_numpy().T
        p_value, side = statistics.signed_rank_test(first, second)
        counts = len(first), int((first < second).sum()), int((first > second).sum())
        if len(first):
            rows.append((one, other, *counts, p_value, {-1: one, 1: other}.get(side)))
    counted = ["plants", "first better", "second better"]
    tests = pd.DataFrame(rows, columns=["first", "second", *counted, "p", "test favours"])
    tests.insert(6, "corrected p", statistics.holm(tests["p"]))
    # If one rival wins on all of n plants, p is 2 / 2**n, and Holm multiplies it by the pairs.
    is_too_few = len(tests) * 2.0 ** (1 - tests["plants"]) >= statistics.SIGNIFICANCE
    differs = tests["corrected p"] < statistics.SIGNIFICANCE
    verdicts = np.select([differs, is_too_few], ["yes", "too few plants"], "not shown")
    tests.insert(7, "differ at 5%", verdicts)
    return tests.assign(**{"test favours": tests["test favours"].where(differs)})


def leaders_of(rivals: list[str], tests: pd.DataFrame) -> list[str]:
    """One rival if it beats all others. Otherwise several, of which no test tells any two apart."""
    outcomes = tests[["first", "second", "test favours"]].dropna().to_numpy()
    beats = {(won, b if won == a else a) for a, b, won in outcomes if {a, b} <= {*rivals}}
    first, *others = [r for r in rivals if not any(loser == r for _, loser in beats)] or rivals
    return [first, *(others or [r for r in rivals if r != first and (first, r) not in beats][:1])]


def by_budget(data: StudyData) -> dict[str, list[StudyMethod]]:
    """The heuristics of each budget, if several budgets each have rivals. Otherwise all of them."""
    alike: dict[str, list[StudyMethod]] = {}
    for method in data.heuristics:
        alike.setdefault(method.describe_budget(), []).append(method)
    if len(alike) == 1 or sum(len(methods) > 1 for methods in alike.values()) > 1:
        return alike
    return {"unequal budgets": data.heuristics}


def short_names(data: StudyData) -> dict[str, dict[str, str]]:
    """For each budget, its heuristics' names by label. A method has one name under all budgets."""
    budgets, names = by_budget(data), {}
    for budget, methods in budgets.items():
        is_named = len(budgets) > 1 and len({method.method for method in methods}) == len(methods)
        names[budget] = {m.label: m.method if is_named else m.label for m in methods}
    return names


def contests(data: StudyData) -> list[Contest]:
    """Seeds are reduced to a median, since plants are what is paired.

    A method whose MIP did not finish is left out, or it would be judged on easy plants alone.
    """
    runs, budgets, found = data.attempts, short_names(data), []
    families = [family for family in SCOPES if family in set(runs["layout_family"])]
    for (budget, heuristics), family in product(budgets.items(), families):
        of_family = data.runs[data.runs["layout_family"] == family]
        unfinished = set(of_family.loc[of_family["floors_proved"].eq(False), "method"])
        is_entered = (runs["layout_family"] == family) & ~runs["method"].isin(unfinished)
        gaps = _medians(runs[is_entered], primal_gaps)
        entrants = heuristics if len(budgets) > 1 else [method.label for method in data.methods]
        gaps = gaps[[label for label in entrants if label in gaps]]
        labels = sorted((label for label in heuristics if label in gaps), key=partial(_rank, gaps))
        ranked = {label: heuristics[label] for label in labels}
        named = [family] if len(families) > 1 else []
        found.append(Contest(named, budget, ranked, pair_tests(data, gaps)))
    return found


def paired_table(contests: list[Contest]) -> Table | None:
    frames = [
        contest.tests.assign(
            contest=", ".join([*(SCOPES[name] for name in contest.layouts), contest.budget])
        )
        for contest in contests
        if (contest.tests["plants"] > 1).any()
    ]
    if not frames:
        return None
    frame = pd.concat(frames).set_index("contest").reset_index(drop=len(contests) == 1)
    caption = (
        "Wilcoxon signed-rank tests on each plant's median primal gap, with Holm's correction for "
        "the pairs of a contest. They compare final quality. Large differences weigh more, so a "
        "test may favour the method with fewer wins. With too few plants, a test could not have "
        "reached significance, even if one method had won on all."
    )
    formats = dict.fromkeys(["p", "corrected p"], wording.p_value)
    return Table("paired-tests", caption, frame, formats, folded=len(frame) > 15)


def rankings(contests: list[Contest]) -> list[Finding]:
    """For each contest of heuristics, its winner or its leaders. Equal outcomes share a finding."""
    layouts: dict[tuple[str, tuple[str, ...], tuple[str, ...]], list[str]] = {}
    names = {label: name for contest in contests for label, name in contest.heuristics.items()}
    for contest in (contest for contest in contests if len(contest.heuristics) > 1):
        is_too_few = (contest.tests["differ at 5%"] == "too few plants").all()
        best = [] if is_too_few else leaders_of([*contest.heuristics], contest.tests)
        others = sorted({*contest.heuristics} - {*best}) if len(best) == 1 else []
        key = contest.budget, tuple(sorted(best)), tuple(others)
        layouts.setdefault(key, []).extend(contest.layouts)
    found = []
    for (budget, leaders, beaten), families in layouts.items():
        where = " {layouts:scopes}" if families else ""
        if beaten:
            whom = "{beaten:and}" if len(beaten) <= _MOST_NAMED else "every other heuristic"
            words = f"{{names:and}} beat {whom}{where}"
        else:
            words = f"the leaders{where} cannot be told apart: {{names:and}}"
        facts = {"budget": budget, "leaders": [*leaders], "layouts": families}
        facts |= {"names": [names[k] for k in leaders], "beaten": [names[k] for k in beaten]}
        too_few = f"There are too few plants to rank the heuristics{where} with {{budget}}."
        template = f"With {{budget}}, {words}." if leaders else too_few
        found.append(finding("ranking", template, **facts))
    return found


def races(data: StudyData, *, only_solvers: bool = False) -> list[Finding]:
    """Which of two exact methods proves sooner, on the instances that both tried and one proved."""
    times, found = _medians(data.timed.attempts.query("kind == 'exact'"), times_to_proof), []
    model = {method.label: method.method.partition("@")[0] for method in data.methods}
    for pair in combinations([label for label in model if label in times], 2):
        both = times[list(pair)].dropna()
        both = both[both.min(axis=1) < np.inf]
        if both.empty or (only_solvers and model[pair[0]] != model[pair[1]]):
            continue
        one, other = sorted(pair, key=lambda label: -(both[label] == both.min(axis=1)).sum())
        leads = (both[one] < both[other]).astype(float) - (both[one] > both[other])
        template = "The times of {methods:and} to a proof cannot be told apart."
        if is_clear := _is_clear(data, leads):
            template = (
                "{methods[0]} gave a proof sooner than {methods[1]} on {wins} of the {instances} "
                "instances that both tried and one proved."
            )
        counts = {"wins": (leads > 0).sum(), "instances": len(both)}
        found.append(finding("race", template, methods=[one, other], is_clear=is_clear, **counts))
    return found


def duel_table(data: StudyData) -> Table | None:
    rows = []
    for exact, heuristic, leads, wins, losses in _duels(data):
        ahead, sign = (heuristic, 1) if wins > losses else (exact, -1)
        is_clear = _is_clear(data, sign * leads)
        rows.append(
            {
                "exact method": f"{exact.label} with {exact.describe_budget()}",
                "heuristic": f"{heuristic.label} with {heuristic.describe_budget()}",
                "instances": len(leads),
                "heuristic better": wins,
                "exact better": losses,
                "median difference": leads.abs().median(),
                "largest difference": leads.abs().max(),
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


def duel_findings(data: StudyData) -> list[Finding]:
    """The best heuristic beside each exact method that missed a proof."""
    found = []
    for exact, heuristic, leads, wins, losses in _duels(data):
        template = (
            "Of {instances} instances that {exact} did not prove, {heuristic} found the cheaper "
            "layout on {wins:none}, and {exact} on {losses:none}."
        )
        if len(leads) == 1:
            layout = "a cheaper" if wins else "a more costly" if losses else "an equally good"
            template = f"Where {{exact}} gave no proof, {{heuristic}} found {layout} layout."
        counts = {"instances": len(leads), "wins": wins, "losses": losses}
        labels = {"exact": exact.label, "heuristic": heuristic.label}
        found.append(finding("duel", template, **counts, **labels))
    return found


def _duels(data: StudyData) -> Iterator[_Duel]:
    """One for each exact method that missed a proof where a heuristic ran."""
    gaps = _medians(data.attempts, primal_gaps)
    heuristics = {m.label: m for m in data.methods if m.kind == "heuristic" and m.label in gaps}
    for exact in (m for m in data.methods if m.kind == "exact" and m.label in gaps and heuristics):
        runs = data.median_runs(exact)
        unproved = gaps[gaps.index.isin(runs.loc[reached_limit(runs), "instance"])]
        heuristic = heuristics[min(heuristics, key=partial(_rank, unproved))]
        if len(leads := (unproved[exact.label] - unproved[heuristic.label]).dropna()):
            yield _Duel(exact, heuristic, leads, int((leads > 0).sum()), int((leads < 0).sum()))


def _rank(gaps: pd.DataFrame, label: str) -> tuple[int, float]:
    """Of [instance, method]: first those that ran on most instances, and then by the mean gap."""
    return -gaps[label].count(), gaps[label].mean()


def _medians(runs: pd.DataFrame, measure: Callable[[pd.DataFrame], Any]) -> pd.DataFrame:
    """[instance, method] of a measure of each run. It is NaN where a method did not run."""
    by_cell = runs.assign(value=measure).groupby(["instance", "method"], sort=False)
    return by_cell["value"].median().unstack()


def _is_clear(data: StudyData, leads: pd.Series) -> bool:
    """Whether a sign test over the plants shows that these leads, by instance, are positive."""
    leads = data.by_plant(leads)
    wins, losses = int((leads > 0).sum()), int((leads < 0).sum())
    return wins > losses and statistics.sign_p_value(wins, losses) < statistics.SIGNIFICANCE
