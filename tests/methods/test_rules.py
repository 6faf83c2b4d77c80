"""Allowed floors and `apart` rules hold in every method."""

import pytest

import flpcompare
from tests.methods.test_contract import HEURISTICS, METHODS, solve
from tests.support import OPTIMA, instance_of, workshop
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of

DEPARTMENTS = workshop()["departments"]


def limited(**floors):
    return [
        room | ({"floors": floors[room["name"]]} if room["name"] in floors else {})
        for room in DEPARTMENTS
    ]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "rules",
    [
        {"apart": [{"departments": ["Saw", "Drill"]}]},
        {"apart": [{"departments": ["Saw", "Drill"], "distance": 2.5}]},
        {"departments": limited(Saw=[1], Drill=[2])},
    ],
)
def test_a_rule_that_binds_is_kept(method, rules):
    instance = instance_of(workshop(**rules))
    result, truth = solve(instance, method), truth_of(instance)
    assert truth.optimum > truth_of(instance_of(workshop())).optimum
    assert flpcompare.evaluate(instance, result).cost == result.cost >= truth.optimum
    assert result.status != "optimal" or result.cost == pytest.approx(truth.optimum)


@pytest.mark.parametrize("method", HEURISTICS)
def test_no_heuristic_beats_enumeration_or_claims_a_false_infeasible(method):
    for seed in seeds(25, first=3000):
        instance = tiny_instance(seed, most_elevators=2, rules=True)
        result, truth = solve(instance, method), truth_of(instance)
        if truth is None:
            assert result.status in ("infeasible", "no_solution"), (seed, result.message)
        elif result.layout or method in ("sa", "sa-joint"):
            assert result.cost >= truth.optimum * (1 - 1e-9), (seed, result.message)
        else:
            assert result.status == "no_solution", (seed, result.message)


@pytest.mark.parametrize("seed", seeds(8, first=3100))
@pytest.mark.parametrize("method", ["mip-compact", "mip-pairwise"])
def test_each_formulation_agrees_with_enumeration(method, seed):
    metric = "rectilinear" if method == "mip-compact" else None
    instance = tiny_instance(seed, most_elevators=2, metric=metric, rules=True)
    options = {"floors_first": False, "splits": False} if seed % 2 else {}
    result, truth = solve(instance, method, options=options), truth_of(instance)
    assert result.status == ("optimal" if truth else "infeasible"), result.message
    assert not truth or result.cost == pytest.approx(truth.optimum, rel=1e-6, abs=1e-15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rules", "named"),
    [
        (
            {
                "apart": [
                    {"departments": ["Saw", "Pack"]},
                    {"departments": ["Saw", "Drill", "Paint"]},
                ]
            },
            "apart[2]",
        ),
        ({"departments": limited(Saw=[1], Paint=[1])}, "'Saw' may only be on floor 1"),
        ({"apart": [{"departments": ["Saw", "Drill", "Pack"], "distance": 9}]}, "apart[1]"),
    ],
)
def test_rules_that_cannot_be_kept_are_infeasible_and_named(method, rules, named):
    result = solve(instance_of(workshop(**rules)), method)
    assert (result.status, named in result.message) == ("infeasible", True), result.message


@pytest.mark.parametrize("method", ["bnb", "bnb-two-stage", "mip", "sa-joint"])
def test_distances_that_only_a_search_can_rule_out(method):
    # Each two can be 2 apart in a row of four, but not all three.
    row = workshop(
        departments=[{"name": name, "area": 1} for name in "abcd"],
        flows=[{"from": "a", "to": "b", "amount": 1}],
        apart=[{"departments": ["a", "b", "c"], "distance": 2}],
        floors=[{"width": 4, "depth": 1}],
    )
    result = solve(instance_of(row), method)
    if method == "sa-joint":
        assert (result.status, "keeps the rules" in result.message) == ("no_solution", True)
    else:
        assert (result.status, "apart[1]" in result.message) == ("infeasible", True)


def test_annealing_comes_near_the_optimum_of_a_plant_with_rules():
    result = flpcompare.solve("works22-rules", "sa-joint", iterations=2_000_000)
    assert result.cost <= 1.03 * OPTIMA["works22-rules"]["optimum"]
