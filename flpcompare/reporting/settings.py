"""The tables that say how a study was run."""

import json

import pandas as pd

from flpcompare.formats import wording
from flpcompare.reporting.credit import stage_counts
from flpcompare.reporting.data import StudyData, median_of
from flpcompare.reporting.document import Table
from flpcompare.runtime.versions import source_digest
from flpcompare.study.records import StudyMethod

_LIMITS = (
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
                "what it is": summary + _which_instances(method),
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


def _which_instances(method: StudyMethod) -> str:
    text = " It ran only on instances with no proof." * method.only_if_unproved
    if most := method.most_instances:
        text += f" It ran on {wording.counted(most, 'generated instance')} of each size and family."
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


def environment_table(data: StudyData) -> Table:
    """The machines and the versions with which the runs were made."""
    stored = [run.stored for case in data.cases for run in case.runs]
    machines = {
        f"{each.machine.cpu}, {wording.counted(each.machine.cores, 'core')}, "
        f"{each.machine.system}, Python {each.machine.python}"
        for each in stored
        if each.machine
    }
    versions: dict[str, set[str]] = {}
    for method in data.methods:
        for name, version in method.versions.items():
            versions.setdefault(name, set()).add(version)
    facts = {
        "machine": "\n".join(sorted(machines)),
        "layout families": ", ".join(sorted(set(data.runs["layout_family"]))),
        "runs at once": ", ".join(map(str, sorted({each.runs_at_once for each in stored}))),
        "runs": f"{len(stored):,}, taking {wording.seconds(data.runs['seconds'].sum())} in all",
        **{name: ", ".join(sorted(each)) for name, each in versions.items()},
    }
    if versions.get("source") != {source_digest()}:
        facts["note"] = "The solvers' code has changed since these runs, so new runs may differ."
    return Table("environment", _LIMITS, pd.DataFrame(facts.items(), columns=["item", "value"]))


def describe_budget(method: StudyMethod) -> str:
    """Such as "2 s", or "60 s or 1,000 nodes on 4 threads"."""
    budget, unit = method.budget, "evaluations" if method.kind == "heuristic" else "nodes"
    time = [f"{budget.time_limit:g} s"] if budget.time_limit else []
    limits = " or ".join(time + ([f"{budget.iterations:,} {unit}"] if budget.iterations else []))
    return limits + (f" on {budget.threads} threads" if budget.threads > 1 else "")


def _seeds(seeds: tuple[int, ...]) -> str:
    if len(seeds) > 2 and seeds == tuple(range(seeds[0], seeds[0] + len(seeds))):
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))
