"""What a study shows, in sentences that are computed from its runs."""

from collections import Counter

from flpcompare.problem.parts import SCOPES
from flpcompare.reporting.advice import advice
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.effort import effort_findings, overrun_alerts
from flpcompare.reporting.frontier import Series
from flpcompare.reporting.outcomes import outcomes
from flpcompare.reporting.parameters.analysis import parameter_studies, with_leading_settings
from flpcompare.reporting.parameters.section import parameter_findings
from flpcompare.reporting.two_stages import two_stage_findings
from flpcompare.reporting.wording import cost, counted, joined

_MOST_ALERTS = 10
_MOST_NAMED = 3  # optima
_ENOUGH = 10  # instances of one size and family, and seeds


def alerts(data: StudyData) -> list[str]:
    """What a reader must know before trusting anything else."""
    found = [each for case in data.cases for each in case.contradictions]
    notes = found[:_MOST_ALERTS]
    if found:
        notes.append(
            f"{counted(len(found), 'run')} in all contradict a bound or a proof. That is a fault, "
            "and no cost on those instances is called optimal here."
        )
    if errors := int((data.runs["status"] == "error").sum()):
        notes.append(f"{counted(errors, 'run')} ended in an error, and count as finding no layout.")
    notes += overrun_alerts(data)
    if data.missing:
        notes.append(f"This study is missing {counted(data.missing, 'run')}. Run it again.")
    return notes


def findings(data: StudyData, frontier: list[Series]) -> list[str]:
    """The sentences that open a report."""
    studies = parameter_studies(data)
    data = with_leading_settings(data, studies)
    sentences = [_references(data), _layout_families(data) + _pieces(data)]
    sentences += [each for study in studies for each in parameter_findings(study)]
    sentences += [*outcomes(data, frontier), *effort_findings(data), *two_stage_findings(data)]
    sentences += [*advice(data), _small_sample(data)]
    return list(filter(None, sentences))


def _references(data: StudyData) -> str:
    proved, total = sum(case.proved for case in data.cases), len(data.cases)
    if not any(case.best for case in data.cases):
        return "No run found a layout, so there are no gaps to report."
    if total == 1:
        (case,) = data.cases
        known = "proved optimum" if proved else "best cost known, with no proof,"
        size = counted(case.entry.departments, "department")
        return f"The {known} of {case.name} ({size}) is {cost(case.reference)}."
    if proved < total:
        return (
            f"The optimum is proved for {proved} of {total} instances. On the others, any gap is "
            "from the best cost found, and the true gap may be larger."
        )
    listed = [case for case in data.cases if not case.entry.recipe]
    named = listed if len(listed) <= _MOST_NAMED else listed[-1:]
    return (
        f"The optimum is proved for all {total} instances, so every gap is a true gap."
        + "".join(f" That of {case.name} is {cost(case.reference)}." for case in named)
    )


def _layout_families(data: StudyData) -> str:
    counts = Counter(case.entry.layout for case in data.cases)
    if len(counts) == 1:
        scope = SCOPES[data.cases[0].entry.layout]
        return f"All layouts are {scope}, and each optimum and gap holds among such layouts."
    shares = joined(
        f"{counted(count, 'instance')} {SCOPES[name]}" for name, count in counts.items()
    )
    return f"There are {shares}. An optimum or a gap holds only within its layout family."


def _pieces(data: StudyData) -> str:
    """A curve can cut a department in two, and such a plan cannot be built as it stands."""
    warnings = [case.best.result.warnings for case in data.cases if case.best]
    if not (count := sum(any(" pieces" in each for each in own) for own in warnings)):
        return ""
    return f" In {count} of the {counted(len(warnings), 'best layout')}, a department is in pieces."


def _small_sample(data: StudyData) -> str:
    heuristics = data.heuristics
    if not heuristics:
        return ""
    instances = max(Counter((case.family, case.entry.departments) for case in data.cases).values())
    seeds = min(len(method.seeds) for method in heuristics)
    few = [f"at most {counted(instances, 'instance')} of each size and family"] * (
        instances < _ENOUGH
    )
    few += [f"only {counted(seeds, 'seed')} for a heuristic"] * (seeds < _ENOUGH)
    if not few:
        return ""
    return f"The study has {joined(few)}. So its figures may not hold for other instances or seeds."
