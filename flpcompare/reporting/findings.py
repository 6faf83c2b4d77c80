"""What a report says in words: its alerts, the answer that opens it, and the appendix's findings.

Each question words its own result. This module chooses among the sentences, and adds their limits.
"""

from collections import Counter
from collections.abc import Iterator

from flpcompare.formats.instance_file import TRAVEL_WORDS
from flpcompare.formats.wording import cost, counted, span, within
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.data import Case, StudyData
from flpcompare.reporting.groups import unproved_cases
from flpcompare.reporting.questions import quality
from flpcompare.reporting.questions.differences import (
    choice_for_a_proof,
    choice_of_heuristic,
    duel_sentence,
)
from flpcompare.reporting.questions.families import family_sentences
from flpcompare.reporting.questions.parameters import choice_of_setting, parameter_findings
from flpcompare.reporting.questions.reach import reach_sentences
from flpcompare.reporting.questions.settings import effort_findings
from flpcompare.reporting.questions.two_stages import loss_sentences
from flpcompare.runtime.result import OVERRUN

_MOST_SENTENCES = 5  # of the answer
_MOST_CONTRADICTIONS = 10  # that are listed
_MOST_OPTIMA_NAMED = 3
_ENOUGH_SAMPLES = 10  # instances of one size and family, and seeds


def alerts(data: StudyData) -> list[str]:
    """What a reader must know before trusting anything else."""
    found = [sentence for case in data.cases for sentence in case.contradictions]
    notes = found[:_MOST_CONTRADICTIONS]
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


def summary(analysis: Analysis) -> list[str]:
    """The answer that opens a report: at most five sentences, the last of them its main limit."""
    *answer, limit = _answer(analysis)
    if travel := _travel(analysis.data):
        return [*answer[: _MOST_SENTENCES - 2], travel, limit]
    return [*answer, limit]


def _answer(analysis: Analysis) -> list[str]:
    data, groups = analysis.rivals, analysis.groups
    if not groups:
        return [_references(data)]
    if losses := analysis.three_losses:
        return [*losses.sentences()[: _MOST_SENTENCES - 1], losses.limit or _sample(data)]
    is_ranking = analysis.topic == "heuristics"
    by_size = quality.leaders_by_size(data, groups) if is_ranking else []
    limit = [quality.unknown_optima(groups, [] if by_size else data.heuristics) or _sample(data)]
    loss = loss_sentences(analysis.data, analysis.losses, analysis.sweep)
    if analysis.topic == "two stages":
        return [*loss, *limit]
    reach, gaps = reach_sentences(analysis.data), quality.true_gaps(data, groups)
    duel, leaders = duel_sentence(data), quality.leaders(data, groups)
    families = family_sentences(data, analysis.crossed_plants)
    if analysis.topic == "frontier":
        found, limit = [*families, *reach, duel, gaps], [_sample(data)]
    elif is_ranking:
        found = [*(by_size or [leaders, gaps]), *families, *reach, *loss]
    else:
        found = [*families, *reach, gaps, duel, *loss]
        found += [leaders] * (not gaps or bool(unproved_cases(groups)))  # else the gaps say it
    asked = [_infeasible(data), *map(choice_of_setting, analysis.studies)]
    answer = list(filter(None, [*asked, *found])) or [_only_costs(data)]
    return [*answer[: _MOST_SENTENCES - 1], *limit]


def findings(analysis: Analysis) -> list[str]:
    """The findings of every question, with their limits. The tables have each method's figures."""
    data, groups = analysis.rivals, analysis.groups
    sentences = [
        _references(data),
        _layout_families(data) + _proof_tolerances(data) + _split_departments(data),
        _travel(data),
        *family_sentences(data, analysis.plants),
        *(finding for study in analysis.studies for finding in parameter_findings(study)),
        *reach_sentences(data),
        quality.true_gaps(data, groups),
        quality.leaders(data, groups),
        *effort_findings(data),
        *loss_sentences(data, analysis.losses, analysis.sweep),
        choice_for_a_proof(data),
        choice_of_heuristic(data),
        _small_sample(data),
    ]
    return list(filter(None, sentences))


def _infeasible(data: StudyData) -> str:
    """A sentence, if some instances have no layout."""
    count = sum(case.is_infeasible for case in data.cases)
    return f"It is proved that there is no layout for {counted(count, 'instance')}." * bool(count)


def _references(data: StudyData) -> str:
    """The instances, and what their gaps are measured from."""
    note, cases = _infeasible(data), [case for case in data.cases if not case.is_infeasible]
    if note and cases:
        return f"{note} The findings are about the others. {_optima(cases)}"
    return note or _optima(cases)


def _optima(cases: list[Case]) -> str:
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
    if named := listed if len(listed) <= _MOST_OPTIMA_NAMED else listed[-1:]:
        optima = joined(f"{cost(case.reference)} ({case.name})" for case in named)
        text += f" The optimum is {optima}."
    return text


def _only_costs(data: StudyData) -> str:
    """The answer of a study that has nothing to measure its one heuristic against."""
    cases = [case for case in data.cases if case.best]
    if len(cases) == 1:
        return f"The best cost found is {cost(cases[0].reference)}."
    return f"Layouts were found for {len(cases)} instances, and the table has their costs."


def _layout_families(data: StudyData) -> str:
    counts = Counter(case.entry.layout for case in data.cases)
    if len(counts) == 1:
        scope = SCOPES[data.cases[0].entry.layout]
        return f"All layouts are {scope}, and each optimum and gap holds among such layouts."
    shares = joined(
        f"{counted(count, 'instance')} {SCOPES[name]}" for name, count in counts.items()
    )
    return f"There are {shares}. An optimum or a gap holds only within its layout family."


def _travel(data: StudyData) -> str:
    """A sentence, if some instance has corridors."""
    counts = Counter(case.entry.travel for case in data.cases if case.entry.travel)
    if len(counts) < 2:
        return "".join(
            f"Where a floor has corridors, trips were measured {TRAVEL_WORDS[travel]}."
            for travel in counts
        )
    ways = joined(f"{TRAVEL_WORDS[way]} on {counted(counts[way], 'instance')}" for way in counts)
    return (
        f"Where a floor has corridors, trips were measured {ways}, and those costs do not compare."
    )


def _proof_tolerances(data: StudyData) -> str:
    results = (run.result for case in data.cases for run in case.runs)
    loose = {result.family: result.tolerance for result in results if result.tolerance}
    return "".join(
        f" A proof {SCOPES[name]} holds{within(share)}." for name, share in loose.items()
    )


def _split_departments(data: StudyData) -> str:
    """A curve can cut a department in two, and such a plan cannot be built as it stands."""
    text = ""
    for family, scope in SCOPES.items():
        best = [
            case.best.result for case in data.cases if case.best and case.entry.layout == family
        ]
        if count := sum(bool(result.split_departments) for result in best):
            layouts = counted(len(best), "best layout")
            text += f" In {count} of the {layouts} {scope}, a department is in pieces."
    return text


def _sample(data: StudyData) -> str:
    """How much the answer rests on, and for which layouts it holds."""
    cases = [case for case in data.cases if case.best]
    layouts = {case.entry.layout for case in cases}
    among = f"among layouts {SCOPES[min(layouts)]}"
    holds = f"an optimum holds only {among if len(layouts) == 1 else 'within its layout family'}"
    counts = Counter((case.family, case.entry.departments) for case in cases if case.entry.recipe)
    if counts.total() < len(cases) or len(counts) == 1:
        return f"This rests on {counted(len(cases), 'instance')}, and {holds}."
    per_group = counted(max(counts.values()), "generated instance")
    at_most = "at most " * (len(set(counts.values())) > 1)
    sizes = f"{span(cases[0].entry.departments, cases[-1].entry.departments)} departments"
    return f"This rests on {at_most}{per_group} of each size and family, with {sizes}, and {holds}."


def _small_sample(data: StudyData) -> str:
    """A caution, if heuristics were judged on few instances or seeds."""
    heuristics = data.heuristics
    if not heuristics:
        return ""
    instances = max(Counter((case.family, case.entry.departments) for case in data.cases).values())
    seeds = min(len(method.seeds) for method in heuristics)
    of_each = counted(instances, "instance")
    few = [f"at most {of_each} of each size and family"] * (instances < _ENOUGH_SAMPLES)
    few += [f"only {counted(seeds, 'seed')} for a heuristic"] * (seeds < _ENOUGH_SAMPLES)
    if not few:
        return ""
    return f"The study has {joined(few)}. So its figures may not hold for other instances or seeds."
