"""How was the study run, and was the effort of its heuristics equal?"""

import json
from collections.abc import Iterator

import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.instance_file import TRAVEL_WORDS
from flpcompare.formats.wording import counted, percent, rough
from flpcompare.problem.errors import joined
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.reporting.data import (
    Case,
    StudyData,
    describe_budget,
    ends_early,
    median_of,
    stage_counts,
)
from flpcompare.reporting.document import Table
from flpcompare.runtime.result import USER_STAGE
from flpcompare.runtime.versions import source_digest
from flpcompare.study.records import StudyMethod

_LARGE_SPEED_RATIO = 100
_ENVIRONMENT_CAPTION = (
    "'Optimal' means optimal among the layouts of the instance's layout family. "
    "Times are wall-clock seconds, on one thread unless a budget says otherwise. They include "
    "model building, and leave out start-up and compilation. They hold for this machine and these "
    "instances."
)


def overview_table(data: StudyData) -> Table:
    """What each method is, what it spent, and which of its stages found its layouts."""
    rows = []
    for method in data.methods:
        runs = data.runs_of(method)
        summary = method.summary or f"The method {method.method}."
        rows.append(
            {
                "method": method.label,
                "what it is": summary + _caveats(method, runs),
                "budget": describe_budget(method),
                "time used": median_of(runs["seconds"]),
                "evaluations a second": median_of(runs["evaluations"] / runs["seconds"]),
                "final layouts found by": stage_counts(runs["found_by"]),
            }
        )
    caption = (
        "The time and the evaluations are medians over each method's runs. The last column counts "
        "the runs by the stage that first reached their final cost."
    )
    formats = {"time used": wording.seconds, "evaluations a second": wording.rough}
    return Table("overview", caption, pd.DataFrame(rows), formats)


def _caveats(method: StudyMethod, runs: pd.DataFrame) -> str:
    text = " It ran only on instances with no proof." * method.only_if_unproved
    if most := method.most_instances:
        text += f" It ran on {wording.counted(most, 'generated instance')} of each size and family."
    if method.kind == "heuristic" and ends_early(method, runs):
        text += " It did not use its budget."
    return text


def methods_table(data: StudyData) -> Table:
    """The budget, seeds and options of each method."""
    rows = [
        {
            "label": method.label,
            "method": method.method,
            "budget": describe_budget(method),
            "seeds": _seeds(method.seeds),
            "options": ", ".join(
                f"{key} = {json.dumps(value, ensure_ascii=False)}"
                for key, value in method.options.items()
                if value is not None
            ),
        }
        for method in data.methods
    ]
    return Table("methods", "The methods, as they were run.", pd.DataFrame(rows))


def _seeds(seeds: tuple[int, ...]) -> str:
    if len(seeds) > 2 and seeds == tuple(range(seeds[0], seeds[0] + len(seeds))):
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))


def environment_table(data: StudyData) -> Table:
    """The machines and the versions with which the runs were made."""
    stored = [run.stored for case in data.cases for run in case.runs]
    machines = {
        f"{run.machine.cpu}, {wording.counted(run.machine.cores, 'core')}, "
        f"{run.machine.system}, Python {run.machine.python}"
        for run in stored
        if run.machine
    }
    versions: dict[str, set[str]] = {}
    for method in data.methods:
        for name, version in method.versions.items():
            versions.setdefault(name, set()).add(version)
    facts = {
        "machine": "\n".join(sorted(machines)),
        "layout families": ", ".join(sorted(set(data.runs["layout_family"]))),
        "runs at once": ", ".join(map(str, sorted({run.runs_at_once for run in stored}))),
        "runs": f"{len(stored):,}, taking {wording.seconds(data.runs['seconds'].sum())} in all",
        **{name: ", ".join(sorted(used)) for name, used in versions.items()},
    }
    if travels := {_travel_of(case, data) for case in data.cases} - {None}:
        facts["travel"] = ", ".join(words for way, words in TRAVEL_WORDS.items() if way in travels)
    if versions.get("source") != {source_digest()}:
        facts["note"] = "The solvers' code has changed since these runs, so new runs may differ."
    return Table(
        "environment", _ENVIRONMENT_CAPTION, pd.DataFrame(facts.items(), columns=["item", "value"])
    )


def _travel_of(case: Case, data: StudyData) -> str | None:
    """None if it has no corridors. In the study of an earlier release, only the instance tells."""
    may_have_some = "floors.corridors" in FAMILY_FACTS[case.entry.layout].checks
    if case.entry.travel or case.entry.recipe or not may_have_some:
        return case.entry.travel
    features = data.store.read_instance(case.entry.digest).features
    return "straight" if "floors.corridors" in features else None


def effort_findings(data: StudyData) -> Iterator[str]:
    """What a reader must know of the heuristics' work, to judge whether the contest was fair."""
    for method in data.heuristics:
        yield _unfinished_mip(method, data.runs_of(method))
    yield from _unequal_speeds(data)


def _unfinished_mip(method: StudyMethod, runs: pd.DataFrame) -> str:
    """A sentence, if the MIP that chooses the floors reached its limit in some runs."""
    unfinished = runs["floors_proved"].eq(False)
    if not (count := int(unfinished.sum())):
        return ""
    text = f"The MIP of {method.label} did not finish in {count:,} of {counted(len(runs), 'run')}"
    true_gaps = runs["gap"].where(runs["reference_proved"])
    if len(means := true_gaps.groupby(unfinished).mean().dropna()) == 2:
        text += f". Where the optimum is proved, the mean gap was {percent(means[True])} in those, "
        text += f"and {percent(means[False])} in the others"
    return f"{text}, so it may do better with more time."


def _unequal_speeds(data: StudyData) -> Iterator[str]:
    """Sentences on speeds that differ a hundredfold, and on heuristics that were not counted."""
    runs = data.attempts[data.attempts["kind"] == "heuristic"]
    if runs["method"].nunique() < 2:
        return
    rates = (runs["evaluations"] / runs["seconds"]).groupby(runs["method"], sort=False).median()
    rates = rates.where(rates > 0)  # a run can end before its first evaluation
    if rates.max() >= _LARGE_SPEED_RATIO * rates.min():
        slow = [str(label) for label in rates.index[_LARGE_SPEED_RATIO * rates <= rates.max()]]
        speeds = joined(f"{label} {rough(rates[label])}" for label in slow)
        others = rates.drop(slow).dropna()
        close = f"The others made at least {rough(others.min())}. " * (len(others) > 1)
        yield (
            f"The heuristics differ up to {rough(rates.max() / rates.min())} times in speed: "
            f"{rates.idxmax()!s} made {rough(rates.max())} evaluations a second, and {speeds}. "
            f"{close}"
        ) + _consequence([method for method in data.methods if method.label in slow], runs)
    from_users = data.labels_where(lambda result: USER_STAGE in result.stages)
    if uncounted := [label for label in rates.index[rates.isna()] if label in from_users]:
        yield (
            f"The evaluations of {joined(uncounted)} are not known. Only those that go through "
            "flpcompare.scorer or flpcompare.evaluate are counted."
        )


def _consequence(slow: list[StudyMethod], runs: pd.DataFrame) -> str:
    if all(ends_early(method, runs[runs["method"] == method.label]) for method in slow):
        return "The slow runs ended by themselves, before their budget did."
    if all(method.budget.iterations for method in slow):
        return "So their times compare the programs more than the ways of searching."
    return (
        "At equal time, the gaps therefore compare the programs more than the ways of searching. "
        "To compare those, give all the same iterations."
    )
