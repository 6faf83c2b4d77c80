"""What is each method, and how was the study run?"""

import json

import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.instance_file import TRAVEL_WORDS
from flpcompare.formats.wording import counted
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.reporting.data import Case, StudyData, median_of, stage_counts
from flpcompare.reporting.document import Table
from flpcompare.runtime.versions import source_digest
from flpcompare.study.records import StudyMethod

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
        rates = (runs["evaluations"] / runs["seconds"]).mask(runs["recorded"])
        summary = method.summary or f"The method {method.method}."
        rows.append(
            {
                "method": method.label,
                "what it is": summary + _remarks(data, method),
                "budget": method.describe_budget(),
                "time used": median_of(runs["seconds"]),
                "evaluations a second": median_of(rates),
                "final layouts found by": stage_counts(runs["found_by"]),
            }
        )
    caption = (
        "The time and the evaluations are medians over each method's runs. The last column counts "
        "the runs by the stage that first reached their final cost."
    )
    formats = {"time used": wording.seconds, "evaluations a second": wording.rough}
    return Table("overview", caption, pd.DataFrame(rows), formats)


def _remarks(data: StudyData, method: StudyMethod) -> str:
    text = " It ran only on instances with no proof." if method.only_if_unproved else ""
    if most := method.most_instances:
        text += f" It ran on {counted(most, 'generated instance')} of each size and family."
    if data.ends_early(method):
        text += " It did not use its budget."
    return text


def methods_table(data: StudyData) -> Table:
    """The budget, seeds and options of each method."""
    rows = [
        {
            "label": method.label,
            "method": method.method,
            "budget": method.describe_budget(),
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


def machines_of(data: StudyData) -> list[str]:
    machines = {run.stored.machine for run in data.entries}
    return sorted(
        f"{machine.cpu}, {counted(machine.cores, 'core')}, {machine.system}, Python "
        f"{machine.python}"
        for machine in filter(None, machines)
    )


def environment_table(data: StudyData) -> Table:
    """The machines and the versions with which the runs were made."""
    stored = [run.stored for run in data.entries]
    versions, seconds = dict[str, set[str]](), data.timed.runs["seconds"].sum()
    for method in data.methods:
        for name, version in method.versions.items():
            versions.setdefault(name, set()).add(version)
    facts = {
        "machine": "\n".join(machines_of(data)),
        "layout families": ", ".join(sorted(set(data.runs["layout_family"]))),
        "runs at once": ", ".join(map(str, sorted({run.runs_at_once for run in stored}))),
        "runs": f"{len(stored):,}, taking {wording.seconds(seconds)} in all",
        **{name: ", ".join(sorted(used)) for name, used in versions.items()},
    }
    if travels := {_travel_of(case, data) for case in data.cases} - {None}:
        facts["travel"] = ", ".join(words for way, words in TRAVEL_WORDS.items() if way in travels)
    if versions.get("source") != {source_digest()}:
        facts["note"] = "The solvers' code has changed since these runs, so new runs may differ."
    frame = pd.DataFrame(facts.items(), columns=["item", "value"])
    return Table("environment", _ENVIRONMENT_CAPTION, frame)


def _travel_of(case: Case, data: StudyData) -> str | None:
    """None if it has no corridors. In the study of an earlier release, only the instance tells."""
    may_have_some = "floors.corridors" in FAMILY_FACTS[case.entry.layout].checks
    if case.entry.travel or case.entry.recipe or not may_have_some:
        return case.entry.travel
    features = data.store.read_instance(case.entry.digest).features
    return "straight" if "floors.corridors" in features else None
