"""The scorer, and what a run records of a heuristic of the user's own."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import numpy as np
import pytest

import flpcompare
from examples import pymoo_search, random_search
from tests.support import OPTIMA, instance_of, workshop
from tests.support.bays import seeds, tiny_bays, truth_in_bays
from tests.support.tiny import tiny_instance, truth_of


def random_rows(scorer, count, seed=0):
    return np.random.default_rng(seed).random((count, scorer.length)).argsort(axis=1)


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.parametrize("family", ["curve", "bays"])
def test_a_valid_row_costs_what_evaluate_says_and_an_invalid_one_costs_more(family, seed):
    in_bays = family == "bays"
    instance = tiny_bays(seed) if in_bays else tiny_instance(seed, most_elevators=3, rules=True)
    scorer = flpcompare.scorer(instance)
    rows = random_rows(scorer, 40, seed)
    valid, invalid = [0.0], [np.inf]
    for row, cost in zip(rows, scorer.costs(rows), strict=True):
        assert np.isfinite(cost)
        (invalid if (layout := scorer.layout(row)) is None else valid).append(cost)
        if layout is not None:
            assert flpcompare.evaluate(instance, layout).cost == pytest.approx(cost, rel=1e-9)
    assert max(valid) < min(invalid)


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.parametrize("family", ["curve", "bays"])
def test_some_row_is_the_optimum(family, seed):
    if family == "bays":
        instance = tiny_bays(seed, movable=(2, 3), most_floors=2)
        scorer, truth = flpcompare.scorer(instance), truth_in_bays(instance)
        rows = random_rows(scorer, 50_000)
    else:
        instance = tiny_instance(seed, most_elevators=3, rules=True)
        scorer, truth = flpcompare.scorer(instance), truth_of(instance)
        rows = np.array(list(permutations(range(scorer.length))))
    costs = scorer.costs(rows)
    assert (scorer.layout(rows[costs.argmin()]) is None) == (truth is None)
    assert truth is None or costs.min() == pytest.approx(truth.optimum, rel=1e-9)


def test_a_row_that_breaks_a_rule_by_more_costs_more():
    row = {
        "departments": [{"name": name, "area": 1} for name in "ABCD"],
        "flows": [{"from": "A", "to": "B", "amount": 1}],
        "apart": [{"departments": ["A", "B"], "distance": 3}],
        "floors": [{"width": 4, "depth": 1}],
    }
    scorer = flpcompare.scorer(instance_of(row))
    beside, near, far = scorer.costs([[0, 1, 2, 3], [0, 2, 1, 3], [0, 2, 3, 1]])
    assert beside > near > far == 3


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([0, 1, 2, 3, 4], r"costs\(\[row\]\)"),
        ([[0, 1, 2, 3]], r"\[count, 5\]"),
        ([[0, 1, 2, 3, 4], [0, 1, 2, 3, 99]], r"rows\[1\] is no permutation"),
        ([[0, 1, 2, 3, 3.5]], "no permutation"),
        ([[0, 1, 2, 3, 4], [0]], "lengths differ"),
        ([list("01234")], "whole numbers"),
    ],
)
def test_what_is_no_permutation_is_refused(rows, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.scorer(instance_of(workshop())).costs(rows)


def test_a_scorer_can_be_copied_and_takes_any_array_of_numbers():
    scorer = flpcompare.scorer("n10a")
    rows = random_rows(scorer, 9)
    for twin in (copy.deepcopy(scorer), pickle.loads(pickle.dumps(scorer))):
        for given in (rows.astype(np.uint8), np.asfortranarray(rows), rows.astype(float)):
            assert list(twin.costs(given)) == list(scorer.costs(rows))
    assert len(scorer.costs([])) == 0


def in_two_threads(instance, budget, seed, options):
    scorer, other = flpcompare.scorer(instance), flpcompare.scorer("n06a")
    other.costs(random_rows(other, 77))
    rows = random_rows(scorer, 2_000)
    with ThreadPoolExecutor(2) as pool:
        costs = np.concatenate(list(pool.map(scorer.costs, np.split(rows, 4))))
    return scorer.layout(rows[costs.argmin()])


def test_a_run_counts_and_traces_the_rows_of_its_own_instance():
    result = flpcompare.solve("n12a", in_two_threads, iterations=1_000)
    costs = [point.cost for point in result.trace]
    assert result.work["evaluations"] == 2_000
    assert len(set(costs)) > 1
    assert costs == sorted(costs, reverse=True)
    assert "overran its 1,000 evaluations, and made 2,000" in result.warnings[0]


def test_calls_of_evaluate_are_counted_too():
    result = flpcompare.solve("n06a", random_search.search, iterations=50)
    assert result.work["evaluations"] == 50


@pytest.mark.parametrize("name", ["n08a", "bays7a"])
def test_the_pymoo_example_searches(name):
    result = flpcompare.solve(name, pymoo_search.search, iterations=3_000)
    assert result.work["evaluations"] == 3_000
    assert result.trace[0].cost > result.cost >= OPTIMA[name]["optimum"] * (1 - 1e-9)
