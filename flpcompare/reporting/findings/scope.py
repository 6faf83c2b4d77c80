"""What a study covers, and so how far its findings hold."""

from collections import Counter

from flpcompare.formats.wording import cost, counted, span, within
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.data import Case, StudyData

_MOST_NAMED = 3  # optima
_ENOUGH = 10  # instances of one size and family, and seeds


def infeasible(data: StudyData) -> str:
    """A sentence, if some instances have no layout."""
    count = sum(case.is_infeasible for case in data.cases)
    return f"It is proved that there is no layout for {counted(count, 'instance')}." * bool(count)


def references(data: StudyData) -> str:
    """The instances, and what their gaps are measured from."""
    note, cases = infeasible(data), [case for case in data.cases if not case.is_infeasible]
    if note and cases:
        return f"{note} The findings are about the others. {_references(cases)}"
    return note or _references(cases)


def _references(cases: list[Case]) -> str:
    proved, total = sum(case.proved for case in cases), len(cases)
    if not any(case.best for case in cases):
        return "No run found a layout, so there are no gaps to report."
    if total == 1:
        (case,) = cases
        known = "proved optimum" if proved else "best cost known, with no proof,"
        size = counted(case.entry.departments, "department")
        return f"The {known} of {case.name} ({size}) is {cost(case.reference)}."
    sizes = span(cases[0].entry.departments, cases[-1].entry.departments)
    opening = f"The study has {total} instances, with {sizes} departments."
    if proved < total:
        known = f"The optimum is proved for {proved}. On the others," if proved else ""
        return (
            f"{opening} {known or 'No optimum is proved. So'} any gap is from the best cost found, "
            "and the true gap may be larger."
        )
    text = f"{opening} Every optimum is proved, so every gap is a true gap."
    listed = [case for case in cases if not case.entry.recipe]
    if named := listed if len(listed) <= _MOST_NAMED else listed[-1:]:
        text += f" The optimum is {joined(f'{cost(c.reference)} ({c.name})' for c in named)}."
    return text


def only_costs(data: StudyData) -> str:
    """The answer of a study that has nothing to measure its one heuristic against."""
    cases = [case for case in data.cases if case.best]
    if len(cases) == 1:
        return f"The best cost found is {cost(cases[0].reference)}."
    return f"Layouts were found for {len(cases)} instances, and the table has their costs."


def layout_scope(data: StudyData) -> str:
    """Which layouts were searched, and whether the best of them can be built."""
    return _layout_families(data) + _tolerance(data) + _pieces(data)


def _tolerance(data: StudyData) -> str:
    results = (run.result for case in data.cases for run in case.runs)
    loose = {each.family: each.tolerance for each in results if each.tolerance}
    return "".join(f" A proof {SCOPES[name]} holds{within(own)}." for name, own in loose.items())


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
    text = ""
    for family, scope in SCOPES.items():
        best = [c.best.result for c in data.cases if c.best and c.entry.layout == family]
        if count := sum(bool(each.split_departments) for each in best):
            layouts = counted(len(best), "best layout")
            text += f" In {count} of the {layouts} {scope}, a department is in pieces."
    return text


def small_sample(data: StudyData) -> str:
    """A caution, if heuristics were judged on few instances or seeds."""
    heuristics = data.heuristics
    if not heuristics:
        return ""
    instances = max(Counter((case.family, case.entry.departments) for case in data.cases).values())
    seeds = min(len(method.seeds) for method in heuristics)
    of_each = counted(instances, "instance")
    few = [f"at most {of_each} of each size and family"] * (instances < _ENOUGH)
    few += [f"only {counted(seeds, 'seed')} for a heuristic"] * (seeds < _ENOUGH)
    if not few:
        return ""
    return f"The study has {joined(few)}. So its figures may not hold for other instances or seeds."
