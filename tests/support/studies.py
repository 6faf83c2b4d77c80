"""Made-up studies, whose runs are written down and not solved."""

import itertools
from functools import cache

import flpcompare
from flpcompare.reporting.analysis import Analysis
from flpcompare.reporting.data import load_study_data
from flpcompare.reporting.findings import findings
from flpcompare.runtime.result import Seconds, TracePoint
from flpcompare.study.definition import Study
from flpcompare.study.experiment import expand_study
from flpcompare.study.records import StoredRun
from flpcompare.study.runner import run_study
from flpcompare.study.store import Store

SIX = [{"departments": 4, "seeds": 6}]


@cache
def _some_layout(instance):
    found = flpcompare.solve(instance, "descent", iterations=1)
    return {"layout": found.layout}


def outcome(cost, seconds=1.0, *, proved=False, found=None, **fields):
    """What a run returns. `found` has the seconds, the stage and the cost of each new layout."""
    found = found or ([] if cost is None else [(seconds / 2, "search", cost)])
    counts = itertools.count(10, 10)
    return {
        "status": "optimal" if proved else "no_solution" if cost is None else "feasible",
        "cost": cost,
        "vertical_cost": cost and 0.0,
        "horizontal_cost": cost,
        "bound": cost if proved else None,
        "seconds": Seconds(solve=seconds, total=seconds),
        "trace": [
            TracePoint(seconds=at, stage=stage, cost=held, evaluations=next(counts))
            for at, stage, held in found
        ],
    } | fields


def made_up(folder, run, **study):
    """Store a study in which `run(task)` gives each run's `outcome`, and load it."""

    def execute(tasks):
        for task in tasks:
            instance, fields = task.subject.instance, run(task)
            result = flpcompare.Result(
                instance=instance.name,
                method=task.method.method,
                seed=task.seed,
                **(_some_layout(instance) if fields["cost"] else {}) | fields,
            )
            yield StoredRun(key=task.key, machine=None, runs_at_once=1, result=result)

    experiment = expand_study(Study.from_dict({"time_limit": 1} | study), folder)
    run_study(experiment, Store(folder), execute, lambda *_: None)
    return load_study_data(Store(folder))


def said(data):
    return " ".join(findings(Analysis(data)))


def row_of(table, method):
    """The only row of a method, as the report prints it."""
    (row,) = [row for row in table.rows if row[table.headers.index("method")] == method]
    return dict(zip(table.headers, row, strict=True))


def by_method(folder, outcomes, instances=SIX, **study):
    """`outcomes` has each method's outcome, or a function that gives it from the recipe."""

    def run(task):
        given = outcomes[task.method.label]
        return given(task.subject.entry.recipe) if callable(given) else given

    return made_up(folder, run, **{"instances": instances, "methods": list(outcomes)} | study)
