"""What a reader must know of the heuristics' evaluations, to judge whether a contest was fair."""

from collections.abc import Iterator

import pandas as pd

from flpcompare.formats.wording import counted, percent, rough
from flpcompare.problem.errors import joined
from flpcompare.reporting.data import StudyData, median_of
from flpcompare.runtime.result import OWN_STAGE
from flpcompare.study.records import StudyMethod

_LARGE_RATIO = 100


def effort_findings(data: StudyData) -> Iterator[str]:
    """Sentences on speeds that differ a hundredfold, and on heuristics that were not counted."""
    runs = data.attempts[data.attempts["kind"] == "heuristic"]
    if runs["method"].nunique() < 2:
        return
    rates = (runs["evaluations"] / runs["seconds"]).groupby(runs["method"], sort=False).median()
    rates = rates.where(rates > 0)  # a run can end before its first evaluation
    if rates.max() >= _LARGE_RATIO * rates.min():
        slow = [str(each) for each in rates.index[_LARGE_RATIO * rates <= rates.max()]]
        speeds = joined(f"{label} {rough(rates[label])}" for label in slow)
        others = rates.drop(slow).dropna()
        close = f"The others made at least {rough(others.min())}. " * (len(others) > 1)
        yield (
            f"The heuristics differ up to {rough(rates.max() / rates.min())} times in speed: "
            f"{rates.idxmax()!s} made {rough(rates.max())} evaluations a second, and {speeds}. "
            f"{close}"
        ) + _consequence([each for each in data.methods if each.label in slow], runs)
    own = data.labels_where(lambda result: OWN_STAGE in result.stages)
    if uncounted := [label for label in rates.index[rates.isna()] if label in own]:
        yield (
            f"The evaluations of {joined(uncounted)} are not known. Only those that go through "
            "flpcompare.scorer or flpcompare.evaluate are counted."
        )


def _consequence(slow: list[StudyMethod], runs: pd.DataFrame) -> str:
    if all(ends_early(each, runs[runs["method"] == each.label]) for each in slow):
        return "The slow runs ended by themselves, before their budget did."
    if all(each.budget.iterations for each in slow):
        return "So their times compare the programs more than the ways of searching."
    return (
        "At equal time, the gaps therefore compare the programs more than the ways of searching. "
        "To compare those, give all the same iterations."
    )


def ends_early(method: StudyMethod, runs: pd.DataFrame) -> bool:
    """Whether a heuristic's median run used under half of each limit that it had."""
    limits = {"seconds": method.budget.time_limit, "evaluations": method.budget.iterations}
    ended = runs[runs["status"] != "error"]
    return all(median_of(ended[name]) < limit / 2 for name, limit in limits.items() if limit)


def unfinished_mip(method: StudyMethod, runs: pd.DataFrame) -> str:
    """A sentence, if the MIP that chooses the floors reached its limit in some runs."""
    unfinished = runs["floors_proved"].eq(False)
    if not (count := int(unfinished.sum())):
        return ""
    text = f" The MIP of {method.label} did not finish in {count:,} of {counted(len(runs), 'run')}"
    if len(means := runs["gap"].groupby(unfinished).mean().dropna()) == 2:
        text += f". The mean gap was {percent(means[True])} in those, and {percent(means[False])} "
        text += "in the others"
    return f"{text}, so it may do better with more time."
