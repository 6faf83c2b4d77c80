"""Made-up studies, whose runs are written down and not solved."""

import itertools
import re
from functools import cache

import pytest

import flpcompare
from flpcompare.reporting.data import load_study_data
from flpcompare.reporting.outline import Analysis, findings, summary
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
                budget=task.method.budget,
                **(_some_layout(instance) if fields["cost"] else {}) | fields,
            )
            yield StoredRun(key=task.key, machine=None, runs_at_once=1, result=result)

    experiment = expand_study(Study.from_dict({"time_limit": 1} | study), folder)
    run_study(experiment, Store(folder), execute, lambda *_: None)
    return load_study_data(Store(folder))


def numbers_in(sentence, facts):
    """Those in a name do not count, and a budget counts as one."""
    values = [
        item for value in facts.values() for item in (value if type(value) is list else [value])
    ]
    for name in sorted(
        (value for value in values if isinstance(value, str)), key=len, reverse=True
    ):
        sentence = sentence.replace(name, "1" if name == facts.get("budget") else "name")
    return len(re.findall(r"\d[\d,.]*", sentence))


def _checked(data, among):
    """So every made-up study also tests the form of its sentences."""
    found = among(Analysis(data))
    for fact in found:
        assert numbers_in(fact.sentence, fact.facts) <= 3, fact.sentence
        assert (fact.sentence[-1], ". " in fact.sentence) == (".", False), fact.sentence
    return found


def said(data):
    return " ".join(fact.sentence for fact in _checked(data, findings))


def facts(data, kind, among=findings):
    """The facts of each finding of one kind."""
    return [fact.facts for fact in _checked(data, among) if fact.kind == kind]


def kinds(data, among=summary):
    return [fact.kind for fact in _checked(data, among)]


def has(found, **wanted):
    """Whether there is just one finding, and it has these facts."""
    (only,) = found
    assert {key: only[key] for key in wanted} == {
        key: pytest.approx(value) if isinstance(value, float) else value
        for key, value in wanted.items()
    }
    return True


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
