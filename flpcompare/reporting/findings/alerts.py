"""Faults of a study, which stand above its findings."""

from collections.abc import Iterator

from flpcompare.formats.wording import counted
from flpcompare.reporting.data import StudyData
from flpcompare.runtime.result import OVERRUN

_MOST_ALERTS = 10


def alerts(data: StudyData) -> list[str]:
    """What a reader must know before trusting anything else."""
    found = [each for case in data.cases for each in case.contradictions]
    notes = found[:_MOST_ALERTS]
    if found:
        notes.append(
            f"A bound or a proof is contradicted by {counted(len(found), 'run')} in all. That is a "
            "fault, and no cost on those instances is called optimal here."
        )
    if errors := int((data.runs["status"] == "error").sum()):
        notes.append(f"{counted(errors, 'run')} ended in an error, which counts as no layout.")
    notes += _overruns(data)
    if data.missing:
        notes.append(f"This study is missing {counted(data.missing, 'run')}. Run it again.")
    return notes


def _overruns(data: StudyData) -> Iterator[str]:
    """A sentence on each heuristic that made more evaluations than it was given."""
    for method in data.methods:
        made = data.runs.loc[data.runs["method"] == method.label, "evaluations"]
        if (most := method.budget.iterations) and (over := int((made > OVERRUN * most).sum())):
            yield (
                f"{method.label} was given {most:,} evaluations, and made up to {made.max():,.0f} "
                f"in {counted(over, 'run')}. So its budget was not the same as that of others."
            )
