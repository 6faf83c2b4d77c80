"""What a report says in words: its alerts, its answer, the answer's limits, and all findings.

Each question states its own findings. This module chooses among them.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from textwrap import shorten

from flpcompare.formats.instance_file import TRAVEL_WORDS
from flpcompare.formats.wording import counted, seconds
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.fairness import has_excess_work, is_late
from flpcompare.reporting.finding import Finding, finding
from flpcompare.reporting.questions import differences, quality, reach, settings
from flpcompare.reporting.questions.families import family_findings
from flpcompare.reporting.questions.parameters import choice_of_setting, parameter_findings
from flpcompare.reporting.questions.two_stages import loss_findings

_MOST_SENTENCES = 5  # of the answer, unless more outside methods need one
_MOST_CONTRADICTIONS = 10  # that are listed
_ENOUGH_SEEDS = 10
_LONGEST_CAUSE = 200  # characters


def alerts(data: StudyData) -> list[str]:
    """What a reader must know before trusting anything else."""
    found = [sentence for case in data.cases for sentence in case.contradictions]
    notes = found[:_MOST_CONTRADICTIONS]
    if more := len(found[_MOST_CONTRADICTIONS:]):
        notes.append(f"Other claims are contradicted too, {more:,} in all.")
    runs = (run for case in data.cases for run in case.runs)
    failed = [run for run in runs if run.stored.result.status == "error"]
    for label, count in Counter(run.method.label for run in failed).items():
        cause = next(run.result.message or "" for run in failed if run.method.label == label)
        notes.append(
            f"{counted(count, 'run')} of {label} ended in an error, which counts as no layout. "
            f"{'The first' if count > 1 else 'Its'} message is: {shorten(cause, _LONGEST_CAUSE)}"
        )
    notes += _overruns(data)
    if data.missing:
        notes.append(f"This study is missing {counted(data.missing, 'run')}. Run it again.")
    return notes


def _overruns(data: StudyData) -> Iterator[str]:
    """One of our own runs may be late on a busy machine. That matters only if it gained by it."""
    for method in data.methods:
        runs = [run for case in data.cases for run in case.runs if run.method.label == method.label]
        results = [run.stored.result for run in runs if method.is_outside or run.has_lost_by_limit]
        results = [result for result in results if result.status not in ("error", "unsupported")]
        is_heuristic, spent = method.kind == "heuristic", []
        if late := [result.seconds.total for result in results if is_late(result)]:
            given = f"{method.budget.time_limit:g} s"
            spent.append((f"{given}, and took up to {seconds(max(late))}", len(late)))
        if busy := [r for r in results if has_excess_work(r, is_heuristic=is_heuristic)]:
            most = max(result.work["evaluations"] for result in busy)
            given = f"{method.budget.iterations:,} evaluations"
            spent.append((f"{given}, and made up to {most:,}", len(busy)))
        for how, count in spent:
            yield (
                f"{method.label} was given {how} in {counted(count, 'run')}. A run that overran "
                "counts only with what it had at the limit."
            )


def summary(analysis: Analysis) -> list[Finding]:
    """The answer that opens a report. It has a finding on every method that the user brought."""
    data = analysis.rivals
    if not analysis.groups:
        return list(_references(data))
    answer = [*_infeasible(data), *map(choice_of_setting, analysis.studies), *_answer(analysis)]
    own = [*reach.reach_findings(data), *quality.gap_findings(data, analysis.groups)]
    by_label = {fact.facts["method"]: fact for fact in reversed(own)}
    silent = partial(finding, "no result", "{method} gave no layout that can be measured.")
    labels = [method.label for method in data.methods if method.is_outside]
    brought = [by_label.get(label) or silent(method=label) for label in labels]
    ours = [fact for fact in answer if fact not in brought]
    if any(method.is_outside for method in data.heuristics):  # its best rival belongs beside it
        rivals = [fact for fact in own if fact.kind == "gap" and fact not in brought]
        ours[1:1] = rivals[:1]
    chosen = [*_once(ours)[: max(_MOST_SENTENCES - len(brought), 2)], *brought]
    return _once([*(fact for fact in answer if fact in chosen), *chosen]) or [*_references(data)]


def _once(facts: list[Finding]) -> list[Finding]:
    return list({fact.sentence: fact for fact in facts}.values())


def _answer(analysis: Analysis) -> list[Finding]:
    """The findings on the study's question, the most important first."""
    data, topic = analysis.rivals, analysis.topic
    if analysis.three_losses:
        return analysis.three_losses.findings()
    loss = list(loss_findings(analysis.losses, analysis.sweep))
    if topic == "two stages":
        return loss
    ranking = differences.rankings(analysis.contests)
    gaps = quality.gap_findings(data, analysis.groups)
    proofs, duel = reach.main_findings(data), differences.duel_findings(data)[:1]
    families = list(family_findings(analysis.crossed_plants))
    if topic == "frontier":
        return [*proofs, *differences.races(data, only_solvers=True), *families, *duel, *gaps]
    if topic == "heuristics":
        are_named = any(fact.facts["leaders"] for fact in ranking)
        return [*ranking, *families, *([] if are_named else gaps)]
    return [*families, *proofs, *gaps[:1], *gaps[1:][-1:], *duel, *ranking, *loss, *gaps[1:-1]]


def limits(analysis: Analysis) -> list[Finding]:
    """What the answer rests on. These follow it on the first screen."""
    data = analysis.rivals
    if not analysis.groups:
        return list(_outside_claims(data))
    found = [*_sample(data), *_outside_claims(data), *quality.unknown_optima(data)]
    if recorded := [method.label for method in data.methods if method.recorded]:
        template = (
            "The runs of {methods:and} are from another machine, so their times are not compared."
        )
        found.append(finding("recorded", template, methods=recorded))
    if hidden := len(data.manifest.methods) - len(data.shown or data.manifest.methods):
        template = (
            "This report leaves out {count:#method}, whose runs still count for the references."
        )
        found.append(finding("left out", template, count=hidden))
    total = sum(case.entry.floors > 1 for case in data.cases if not case.is_infeasible)
    if 0 < (known := len(analysis.losses)) < total:
        template = "The loss from two stages is proved on only {count} of {instances} instances."
        found.append(finding("two stages known", template, count=known, instances=total))
    return [*found, *settings.unfinished_mips(data), *settings.long_starts(data), *_travel(data)]


def findings(analysis: Analysis) -> list[Finding]:
    """The findings of every question, with their limits. The tables have each method's figures."""
    data = analysis.rivals
    return [
        *_references(data),
        *(analysis.three_losses.findings() if analysis.three_losses else ()),
        *family_findings(analysis.plants),
        *(fact for study in analysis.studies for fact in parameter_findings(study)),
        *reach.reach_findings(data),
        *differences.races(data),
        *quality.gap_findings(data, analysis.groups),
        *differences.rankings(analysis.contests),
        *differences.duel_findings(data),
        *settings.unequal_speeds(data),
        *loss_findings(analysis.losses, analysis.sweep),
        *limits(analysis),
        *_fine_print(data),
    ]


def _infeasible(data: StudyData) -> Iterator[Finding]:
    verdicts = ("claimed" if c.claimed_by else "proved" for c in data.cases if c.is_infeasible)
    for verdict, count in Counter(verdicts).items():
        template = f"It is {verdict} that there is no layout for {{count:#instance}}."
        yield finding("infeasible", template, count=count)


def _references(data: StudyData) -> Iterator[Finding]:
    """What the gaps are measured from."""
    yield from _infeasible(data)
    cases = [case for case in data.cases if not case.is_infeasible]
    if cases and not any(case.best for case in cases):
        yield finding("no layout", "No run found a layout, so there are no gaps to report.")
    elif len(cases) == 1:
        (case,) = cases
        optimum = f"The {'claimed' if case.claimed_by else 'proven'} optimum"
        known = optimum if case.proved else "With no proof, the best cost known"
        template = known + " of {instance} is {cost:cost}."
        yield finding("reference", template, instance=case.name, cost=case.reference)
    elif cases:
        how = "proved" + " or claimed" * any(case.proved and case.claimed_by for case in cases)
        template = f"The optimum is {how} for {{proved:none}} of the {{count}} instances."
        yield finding("proved", template, proved=sum(c.proved for c in cases), count=len(cases))


def _sample(data: StudyData) -> Iterator[Finding]:
    cases = [case for case in data.cases if case.best]
    sizes = cases[0].entry.departments, cases[-1].entry.departments
    plants = len({case.plant for case in cases})
    noun = "generated plant" if all(case.entry.recipe for case in cases) else "plant"
    template = f"This rests on {{plants:#{noun}}} with {{sizes:range}} departments."
    yield finding("sample", template, plants=plants, sizes=sizes)
    layouts = sorted({case.entry.layout for case in cases})
    where = "within its layout family" if layouts[1:] else "among layouts {layouts:scopes}"
    yield finding("scope", f"An optimum holds only {where}.", layouts=layouts)


def _outside_claims(data: StudyData) -> Iterator[Finding]:
    cases = [case for case in data.cases if case.claimed_by]
    if methods := list(dict.fromkeys(label for case in cases for label in case.claimed_by)):
        template = (
            "On {count:#instance}, the proof or the bound is only a claim of {methods:or}, which "
            "we cannot check."
        )
        yield finding("outside proof", template, count=len(cases), methods=methods)


def _travel(data: StudyData) -> Iterator[Finding]:
    counts = Counter(case.entry.travel for case in data.cases if case.entry.travel)
    for travel, count in counts.items():
        template = (
            f"On {{count:#instance}} with corridors, trips were measured {TRAVEL_WORDS[travel]}"
        )
        template += ", and costs of the two kinds do not compare." if len(counts) > 1 else "."
        yield finding("travel", template, travel=travel, count=count)


def _fine_print(data: StudyData) -> Iterator[Finding]:
    results = [run.result for case in data.cases for run in case.runs]
    for family, share in {r.family: r.tolerance for r in results if r.tolerance}.items():
        template = "A proof {layouts:scopes} holds to within {tolerance:percent}."
        yield finding("tolerance", template, layouts=[family], tolerance=share)
    best = [case.best.result for case in data.cases if case.best]
    for family, count in Counter(r.family for r in best if r.split_departments).items():
        template = (
            "In {count} of the {of:#best layout} {layouts:scopes}, a department is in pieces."
        )
        of = sum(result.family == family for result in best)
        yield finding("in pieces", template, count=count, of=of, layouts=[family])
    seeds = min((len(method.seeds) for method in data.heuristics), default=_ENOUGH_SEEDS)
    if seeds < _ENOUGH_SEEDS:
        template = "A heuristic had only {seeds:#seed}, so other seeds may give other gaps."
        yield finding("few seeds", template, seeds=seeds)
