"""What a reader must know of the heuristics' evaluations, to judge whether a contest was fair."""

from collections.abc import Iterator

from flpcompare.reporting.data import StudyData
from flpcompare.reporting.wording import counted, joined, rough

_LARGE_RATIO = 100
_OVERRUN = 1.1


def effort_findings(data: StudyData) -> Iterator[str]:
    """Sentences on speeds that differ a hundredfold, and on heuristics that were not counted."""
    runs = data.attempts[data.attempts["kind"] == "heuristic"]
    if runs["method"].nunique() < 2:
        return
    rates = (runs["evaluations"] / runs["seconds"]).groupby(runs["method"], sort=False).median()
    if rates.max() >= _LARGE_RATIO * rates.min():
        slow = [str(each) for each in rates.index[_LARGE_RATIO * rates <= rates.max()]]
        is_timed = any(not each.budget.iterations for each in data.methods if each.label in slow)
        speeds = joined(f"{label} {rough(rates[label])}" for label in slow)
        yield (
            f"The heuristics differ up to {rough(rates.max() / rates.min())} times in speed: "
            f"{rates.idxmax()!s} made {rough(rates.max())} evaluations a second, and {speeds}. "
        ) + (
            "At equal time, the gaps therefore compare the programs more than the ways of "
            "searching. To compare those, give all the same iterations."
            if is_timed
            else "So their times compare the programs more than the ways of searching."
        )
    own = {each.label for each in data.methods if ":" in each.method}
    if uncounted := [label for label in rates.index[rates.isna()] if label in own]:
        yield (
            f"The evaluations of {joined(uncounted)} are not known. Only those that go through "
            "flpcompare.scorer or flpcompare.evaluate are counted."
        )


def overrun_alerts(data: StudyData) -> Iterator[str]:
    """A sentence on each heuristic that made more evaluations than it was given."""
    for method in (each for each in data.methods if each.budget.iterations):
        made, most = (
            data.runs.loc[data.runs["method"] == method.label, "evaluations"],
            method.budget.iterations or 0,
        )
        if over := int((made > _OVERRUN * most).sum()):
            yield (
                f"{method.label} was given {most:,} evaluations, and made up to {made.max():,.0f} "
                f"in {counted(over, 'run')}. So its budget was not the same as that of others."
            )
