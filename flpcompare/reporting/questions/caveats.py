"""What must a reader know before trusting the answer, and what does that rest on?"""

from collections import Counter
from collections.abc import Iterator
from textwrap import shorten

import pandas as pd

from flpcompare.formats.instance_file import TRAVEL_WORDS
from flpcompare.formats.wording import counted, seconds
from flpcompare.reporting.data import StudyData
from flpcompare.reporting.document import Finding, finding

_MOST_CONTRADICTIONS = 10  # that are listed
_LONGEST_CAUSE = 200  # characters
_ENOUGH_SEEDS = 10
_LARGE_SPEED_RATIO = 100


def alerts(data: StudyData) -> list[str]:
    """The warnings at the top of a report."""
    found = [sentence for case in data.cases for sentence in case.contradictions]
    notes = found[:_MOST_CONTRADICTIONS]
    if more := len(found[_MOST_CONTRADICTIONS:]):
        notes.append(f"This list leaves out {counted(more, 'more contradiction')}.")
    failed = [run for run in data.entries if run.stored.result.status == "error"]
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
        runs = [run for run in data.entries if run.method is method]
        runs = [run for run in runs if run.stored.result.status not in ("error", "unsupported")]
        runs = [run for run in runs if method.is_outside or run.has_lost_by_limit]
        budget, spent = method.budget, {}
        if late := [run.result.seconds.total for run in runs if run.overrun.time_limit]:
            spent[f"{budget.time_limit:g} s, and took up to {seconds(max(late))}"] = len(late)
        if made := [run.result.work["evaluations"] for run in runs if run.overrun.iterations]:
            spent[f"{budget.iterations:,} evaluations, and made up to {max(made):,}"] = len(made)
        for how, count in spent.items():
            yield (
                f"{method.label} was given {how} in {counted(count, 'run')}. A run that overran "
                "counts only with what it had at the limit."
            )


def infeasible(data: StudyData) -> Iterator[Finding]:
    verdicts = ("claimed" if c.claimed_by else "proved" for c in data.cases if c.is_infeasible)
    for verdict, count in Counter(verdicts).items():
        template = f"It is {verdict} that there is no layout for {{count:#instance}}."
        yield finding("infeasible", template, count=count)


def references(data: StudyData) -> Iterator[Finding]:
    """What the gaps are measured from."""
    yield from infeasible(data)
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
        how = "proved or claimed" if any(c.proved and c.claimed_by for c in cases) else "proved"
        template = f"The optimum is {how} for {{proved:none}} of the {{count}} instances."
        yield finding("proved", template, proved=sum(c.proved for c in cases), count=len(cases))


def sample(data: StudyData) -> Iterator[Finding]:
    cases = [case for case in data.cases if case.best]
    sizes = cases[0].entry.departments, cases[-1].entry.departments
    plants = len({case.plant for case in cases})
    noun = "generated plant" if all(case.entry.recipe for case in cases) else "plant"
    template = f"This rests on {{plants:#{noun}}} with {{sizes:range}} departments."
    yield finding("sample", template, plants=plants, sizes=sizes)
    layouts = sorted({case.entry.layout for case in cases})
    where = "within its layout family" if layouts[1:] else "among layouts {layouts:scopes}"
    yield finding("scope", f"An optimum holds only {where}.", layouts=layouts)


def outside_claims(data: StudyData) -> Iterator[Finding]:
    cases = [case for case in data.cases if case.claimed_by]
    if methods := list(dict.fromkeys(label for case in cases for label in case.claimed_by)):
        template = (
            "On {count:#instance}, the proof or the bound is only a claim of {methods:or}, which "
            "we cannot check."
        )
        yield finding("outside proof", template, count=len(cases), methods=methods)


def measures_of_travel(data: StudyData) -> Iterator[Finding]:
    counts = Counter(case.entry.travel for case in data.cases if case.entry.travel)
    for travel, count in counts.items():
        template = (
            f"On {{count:#instance}} with corridors, trips were measured {TRAVEL_WORDS[travel]}"
        )
        template += ", and costs of the two kinds do not compare." if len(counts) > 1 else "."
        yield finding("travel", template, travel=travel, count=count)


def fine_print(data: StudyData) -> Iterator[Finding]:
    results = [run.result for run in data.entries]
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


def left_out(data: StudyData) -> Iterator[Finding]:
    if recorded := [method.label for method in data.methods if method.recorded]:
        template = (
            "The runs of {methods:and} are from another machine, so their times are not compared."
        )
        yield finding("recorded", template, methods=recorded)
    if hidden := len(data.manifest.methods) - len(data.shown or data.manifest.methods):
        template = (
            "This report leaves out {count:#method}, whose runs still count for the references."
        )
        yield finding("left out", template, count=hidden)


def unfinished_mips(data: StudyData) -> Iterator[Finding]:
    for method in data.heuristics:
        runs = data.runs_of(method)
        if len(cut_short := runs[runs["floors_proved"].eq(False)]):
            template = (
                "The MIP of {method} did not finish in {count:,} of {runs:#run}, so with "
                "{budget} it is not ranked {layouts:scopes}."
            )
            facts = {"count": len(cut_short), "runs": len(runs), "budget": method.describe_budget()}
            layouts = sorted(set(cut_short["layout_family"]))
            yield finding("unfinished", template, method=method.label, layouts=layouts, **facts)


def long_starts(data: StudyData) -> Iterator[Finding]:
    """The programs whose start-up, which is off the clock, was longer than their time limit."""
    for method in (method for method in data.methods if method.command):
        runs = (run for run in data.entries if run.method is method)
        longest = max(float(run.result.details.get("start_up_seconds") or 0) for run in runs)
        if longest > (method.budget.time_limit or 0):
            template = (
                "{method} ran for up to {seconds:seconds} before it read its instance, and that "
                "time is not counted."
            )
            yield finding("start-up", template, method=method.label, seconds=longest)


def unequal_speeds(data: StudyData) -> Iterator[Finding]:
    """Speeds that differ a hundredfold, and heuristics whose evaluations were not counted."""
    runs = data.timed.attempts.query("kind == 'heuristic'")
    rates = (runs["evaluations"] / runs["seconds"]).groupby(runs["method"], sort=False).median()
    rates = rates.where(rates > 0)  # a run can end before its first evaluation
    for label, rate in rates[_LARGE_SPEED_RATIO * rates <= rates.max()].items():
        template = (
            "{fastest} made {ratio:rough} times as many evaluations a second as {method}, so equal "
            "times compare the programs more than the ways of searching."
        )
        ratio = rates.max() / rate
        yield finding("speed", template, method=label, fastest=rates.idxmax(), ratio=ratio)
    outside = (method.label for method in data.timed.heuristics if method.is_outside)
    uncounted = [label for label in outside if pd.isna(rates.get(label))]
    if uncounted and len(rates) > 1:
        template = (
            "The evaluations of {methods:and} are not known, since they went through neither "
            "flpcompare.scorer nor flpcompare.evaluate."
        )
        yield finding("uncounted", template, methods=uncounted)
