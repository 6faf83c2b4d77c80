"""The answer that opens a report: at most five sentences, of which the last is its main limit."""

from collections import Counter

from flpcompare.formats.wording import counted, span
from flpcompare.problem.family_facts import SCOPES
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.family_costs import family_sentences
from flpcompare.reporting.findings import quality, scope
from flpcompare.reporting.findings.parameters import choice_of_setting
from flpcompare.reporting.findings.reach import duel_sentence, reach_sentences
from flpcompare.reporting.findings.two_stages import loss_sentences
from flpcompare.reporting.groups import unproved_cases

MOST_SENTENCES = 5


def summary(analysis: Analysis) -> list[str]:
    """Each item is one sentence."""
    data, groups = analysis.rivals, analysis.groups
    if not groups:
        return [scope.references(data)]
    if losses := analysis.three_losses:
        return [*losses.sentences()[: MOST_SENTENCES - 1], losses.limit or _sample(data)]
    is_ranking = analysis.topic == "heuristics"
    by_size = quality.leaders_by_size(data, groups) if is_ranking else []
    limit = [quality.unknown_optima(groups, [] if by_size else data.heuristics) or _sample(data)]
    if analysis.topic == "two stages":
        return [*loss_sentences(analysis), *limit]
    reach, gaps = reach_sentences(analysis.data), quality.true_gaps(data, groups)
    duel, leaders = duel_sentence(data), quality.leaders(data, groups)
    families = family_sentences(data, analysis.crossed_plants)
    if analysis.topic == "frontier":
        found, limit = [*families, *reach, duel, gaps], [_sample(data)]
    elif is_ranking:
        found = [*(by_size or [leaders, gaps]), *families, *reach, *loss_sentences(analysis)]
    else:
        found = [*families, *reach, gaps, duel, *loss_sentences(analysis)]
        found += [leaders] * (not gaps or bool(unproved_cases(groups)))  # else the gaps say it
    asked = [scope.infeasible(data), *map(choice_of_setting, analysis.studies)]
    answer = list(filter(None, [*asked, *found])) or [scope.only_costs(data)]
    return [*answer[: MOST_SENTENCES - 1], *limit]


def _sample(data: StudyData) -> str:
    """How much the answer rests on, and for which layouts it holds."""
    cases = [case for case in data.cases if case.best]
    layouts = {case.entry.layout for case in cases}
    among = f"among layouts {SCOPES[min(layouts)]}"
    holds = f"an optimum holds only {among if len(layouts) == 1 else 'within its layout family'}"
    counts = Counter((case.family, case.entry.departments) for case in cases if case.entry.recipe)
    if counts.total() < len(cases) or len(counts) == 1:
        return f"This rests on {counted(len(cases), 'instance')}, and {holds}."
    each = counted(max(counts.values()), "generated instance")
    at_most = "at most " * (len(set(counts.values())) > 1)
    sizes = f"{span(cases[0].entry.departments, cases[-1].entry.departments)} departments"
    return f"This rests on {at_most}{each} of each size and family, with {sizes}, and {holds}."
