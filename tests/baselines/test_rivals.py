"""Tabu search, the genetic algorithm, the ant colony and the swarm."""

import statistics
from itertools import count

import numpy as np
import pytest

import flpcompare
from flpcompare.baselines.options import GeneticOptions
from flpcompare.search.run import Run
from tests.support import OPTIMA
from tests.support.bays import assert_can_be_built, seeds, tiny_bays, truth_in_bays
from tests.support.tiny import tiny_instance, truth_of

PLAIN = {"local_search": False}
RIVALS = [
    ("tabu", {}),
    *((name, options) for name in ("ga", "aco", "pso") for options in ({}, PLAIN)),
]


@pytest.mark.parametrize("seed", seeds(7))
@pytest.mark.parametrize("family", ["curve", "bays"])
def test_each_keeps_all_rules_and_never_beats_enumeration(family, seed):
    in_bays = family == "bays"
    instance = tiny_bays(seed) if in_bays else tiny_instance(seed, most_elevators=3, rules=True)
    truth = truth_in_bays(instance) if in_bays else truth_of(instance)
    for method, options in RIVALS:
        result = flpcompare.solve(instance, method, iterations=8_000, options=options)
        if truth is None:
            assert result.status in ("infeasible", "no_solution")
            continue
        assert result.status == "feasible", (method, options, result.message)
        assert result.cost >= truth.optimum * (1 - 1e-9)
        if in_bays:
            assert_can_be_built(instance, result)


@pytest.mark.parametrize(("method", "options"), RIVALS)
def test_each_does_far_better_than_as_many_random_layouts(method, options):
    scorer, tries, optimum = flpcompare.scorer("n15a"), 60_000, OPTIMA["n15a"]["optimum"]
    rows = np.random.default_rng(0).random((tries, scorer.length)).argsort(axis=1)
    costs = [
        flpcompare.solve("n15a", method, iterations=tries, seed=seed, options=options).cost
        for seed in range(5)
    ]
    assert statistics.median(costs) - optimum < (scorer.costs(rows).min() - optimum) / 2


@pytest.mark.parametrize(
    ("method", "options"),
    [*RIVALS, ("sa", {}), ("sa-joint", {}), ("descent", {"restarts": "unlimited"})],
)
@pytest.mark.parametrize("name", ["plant12b", "bays7a"])
def test_each_heuristic_spends_its_evaluations_and_repeats_itself(name, method, options):
    one, again = (flpcompare.solve(name, method, iterations=20_011, options=options) for _ in "12")
    counts = [point.evaluations or 0 for point in one.trace]
    assert one.work["evaluations"] == 20_011
    assert counts == sorted(counts)
    assert 0 < counts[-1] <= 20_011
    assert (one.layout, one.bays, one.work) == (again.layout, again.bays, again.work)


@pytest.mark.parametrize(("method", "options"), [*RIVALS, ("sa-joint", {}), ("descent", {})])
def test_time_may_end_between_any_two_readings_of_the_clock(monkeypatch, method, options):
    instance = flpcompare.generate(6, elevators=2)
    for readings in range(1, 60):
        monkeypatch.setattr(Run, "elapsed", lambda _, clock=count(): float(next(clock)))  # noqa: B008
        result = flpcompare.solve(instance, method, time_limit=readings, options=options)
        assert result.status == "feasible"


def test_without_local_search_the_population_is_larger_unless_it_is_given():
    given = [{}, PLAIN, PLAIN | {"population": 7}]
    assert [GeneticOptions.from_dict(keys).population for keys in given] == [30, 200, 7]


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [("ga", "mutation", 1), ("ga", "population", 1), ("descent", "restarts", "many")],
)
def test_a_setting_that_cannot_work_is_refused(method, option, value):
    with pytest.raises(flpcompare.InputError, match=option):
        flpcompare.solve("n06a", method, iterations=1, options={option: value})
