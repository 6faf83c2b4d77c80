"""Elevators that serve only some floors, and elevators with a capacity."""

import json
import math
from collections import Counter

import numpy as np
import pytest

import flpcompare
from flpcompare.problem.family import family_of
from flpcompare.problem.routing import cheapest_routing
from tests.support import ROOT, instance_of, workshop
from tests.support.bays import seeds
from tests.support.elevators import optimum_with_limits, routed_cost, tiny_with_limits
from tests.support.free import free_instance
from tests.support.tiny import all_layouts, keeps_rules


def assert_is_the_optimum(instance, result, seed):
    optimum = optimum_with_limits(instance)
    assert result.status == ("infeasible" if optimum is None else "optimal"), (seed, result.message)
    assert optimum is None or result.cost == pytest.approx(optimum, rel=1e-6, abs=1e-15), seed


def test_the_evaluator_finds_the_cheapest_routing():
    seen = Counter()
    for seed in seeds(25):
        family = family_of(instance := tiny_with_limits(seed))
        for layout in list(all_layouts(instance))[::17]:
            if not keeps_rules(instance, positions := family.positions(layout)):
                continue
            seen[is_valid := (cost := routed_cost(instance, positions)) < math.inf] += 1
            if is_valid:
                assert flpcompare.evaluate(instance, layout).cost == pytest.approx(cost), seed
            else:
                with pytest.raises(flpcompare.InputError, match="No choice of elevators carries"):
                    flpcompare.evaluate(instance, layout)
    assert min(seen[True], seen[False]) > 20


def test_a_hard_routing_prints_nothing_that_would_spoil_json(capfd):
    case = json.loads((ROOT / "tests/data/tight-routing.json").read_text())
    costs, amounts = np.array(case["costs"]), np.array(case["amounts"])
    chosen = cheapest_routing(costs, amounts, np.array([392.1, 392.1, 392.1, np.inf]))
    assert costs[np.arange(len(costs)), chosen].sum() == pytest.approx(7491.7)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(("family", "count"), [("curve", 45), ("bays", 12)])
def test_bnb_agrees_with_enumeration(family, count):
    seen = Counter()
    for seed in seeds(count):
        instance = tiny_with_limits(seed, family)
        for search in ("tree", "partition"):
            options = {"search": search, "annealing": seed % 4 == 0}
            result = flpcompare.solve(instance, "bnb", options=options)
            assert_is_the_optimum(instance, result, seed)
        seen["by capacity"] += "capacities" in (result.message or "")
        seen["branched"] += "elevator_branchings" in result.work
    assert min(seen.values()) > 1


@pytest.mark.parametrize(
    ("method", "family", "count"),
    [("mip-compact", "curve", 24), ("mip-pairwise", "curve", 18), ("mip", "bays", 7)],
)
def test_the_mip_agrees_with_enumeration(method, family, count):
    seen = Counter()
    for seed in seeds(count, first=1000):
        instance = tiny_with_limits(seed, family, for_mip=method != "mip-pairwise")
        options = {"floors_first": False, "splits": False} if seed % 2 else {}
        assert_is_the_optimum(
            instance, result := flpcompare.solve(instance, method, options=options), seed
        )
        seen[result.status] += 1
    assert min(seen["optimal"], seen["infeasible"])


@pytest.mark.parametrize("method", ["sa", "sa-joint", "tabu", "descent", "ga"])
@pytest.mark.parametrize(("family", "count"), [("curve", 30), ("bays", 12)])
def test_a_heuristic_keeps_the_limits(method, family, count):
    hits = solvable = 0
    for seed in seeds(count):
        optimum = optimum_with_limits(instance := tiny_with_limits(seed, family))
        result = flpcompare.solve(instance, method, iterations=5_000)
        possible = (
            ("feasible", "no_solution") if optimum is not None else ("infeasible", "no_solution")
        )
        assert result.status in possible, (seed, result.message)
        solvable += optimum is not None
        if result.layout:
            assert result.cost >= optimum * (1 - 1e-9), seed
            hits += result.cost == pytest.approx(optimum, abs=1e-15)
    assert hits >= (0.9 if method == "sa-joint" else 0.3) * solvable


@pytest.mark.parametrize("method", ["mip", "mip-plain", "sa", "sa-joint"])
@pytest.mark.parametrize(
    ("near", "cost"),
    [
        ({}, 3 * 1 + 5 * 1),
        ({"capacity": 5}, 3 * 19 + 5 * 1),
        ({"capacity": 4}, 3 * 1 + 5 * 19),
        ({"floors": [2, 3]}, 3 * 19 + 5 * 1),
    ],
)
def test_free_rectangles_take_the_detour_that_the_limits_ask_for(method, near, cost):
    """Each room fills its floor. A way is 1 through the near elevator, and 19 through the far."""
    instance = free_instance(
        {name: {"area": 1, "floor": floor} for floor, name in enumerate("ABC", 1)},
        [("A", "B", 3), ("B", "C", 5)],
        [{"width": 1, "depth": 1}] * 3,
        building={"floor_height": 1, "elevators": [{"at": [0, 0.5]} | near, [10, 0.5]]},
        costs={"vertical": 0},
    )
    assert flpcompare.solve(instance, method, iterations=2_000).cost == pytest.approx(cost, 1e-5)


def test_lifts7_has_its_known_optima_and_keeps_each_capacity():
    instance = flpcompare.load("lifts7")
    result = flpcompare.solve(instance, "bnb")
    assert (result.status, result.cost) == ("optimal", pytest.approx(11714.580634))
    for number, limits in enumerate(instance.building.elevator_limits, 1):
        load = sum(ride.amount for ride in result.routing if ride.elevator == number)
        assert result.loads[number - 1] == pytest.approx(load)
        assert limits.capacity is None or load <= limits.capacity
    data = instance.to_dict()
    for elevator in data["building"]["elevators"]:
        elevator.pop("capacity", None)
    assert flpcompare.solve(instance_of(data), "bnb").cost == pytest.approx(10582.302632)


@pytest.mark.parametrize("name", ["plant.toml", "plant.json"])
def test_limits_are_saved_and_the_elevators_stay_pairs(tmp_path, name):
    elevators = [[0, 0.5], {"at": [4, 0.5], "floors": [1, 2], "capacity": 7}]
    instance = instance_of(workshop(building={"floor_height": 3, "elevators": elevators}))
    flpcompare.save(instance, tmp_path / name)
    assert flpcompare.load(tmp_path / name).to_dict()["building"]["elevators"] == elevators
    assert instance.building.elevators == ((0, 0.5), (4, 0.5))


@pytest.mark.parametrize(
    ("elevators", "words"),
    [
        ([{"floors": [1, 2]}], "no elevator serves floor 3"),
        ([{"floors": [1, 2]}, {"floors": [2, 3]}], "no elevator serves both floor 1 and floor 3"),
        ([{"floors": [1, 4]}], r"elevators\[1\].floors: there is no floor 4"),
        ([{}, {"capacity": -1}], r"elevators\[2\].*capacity"),
        ([{"capacty": 1}], "Did you mean 'capacity'"),
    ],
)
def test_limits_that_make_no_sense_are_refused(elevators, words):
    building = {
        "floor_height": 3,
        "elevators": [{"at": [0, 0]} | elevator for elevator in elevators],
    }
    with pytest.raises(flpcompare.InputError, match=words):
        instance_of(workshop(building=building, floors=[{"width": 4, "depth": 1}] * 3))


def test_a_kept_elevator_keeps_its_limits_and_a_new_one_has_none():
    building = {"floor_height": 3, "elevators": [{"at": [0, 0.5], "capacity": 2}]}
    ranking = flpcompare.elevators(
        instance_of(workshop(building=building)), 1, sites=[(4, 0.5)], keep=True
    )
    assert ranking.instance.to_dict()["building"]["elevators"] == [*building["elevators"], [4, 0.5]]
    assert ranking.proved
    assert ranking.best.cost == pytest.approx(optimum_with_limits(ranking.instance))


def test_a_saving_says_that_the_new_elevator_has_no_limits():
    building = {"floor_height": 3, "elevators": [{"at": [0, 0.5], "capacity": 2}]}
    for data, has_limits in ((workshop(building=building), True), (workshop(), False)):
        findings = flpcompare.elevators(instance_of(data), 1, sites=[(0, 0.5)]).findings
        assert ("not from the site" in findings[2]) == has_limits


@pytest.mark.parametrize("keep", [True, False])
def test_elevators_that_cannot_carry_the_flows_still_get_the_best_further_one(keep):
    building = {"floor_height": 3, "elevators": [{"at": [0, 0.5], "capacity": 1}]}
    instance, sites = instance_of(workshop(building=building)), [(4, 0.5), (2, 0.5)]
    ranking = flpcompare.elevators(instance, sites=sites, keep=keep)
    assert (ranking.current, ranking.proved, ranking.best.cost) == (None, True, 39)
    assert [step.saving for step in ranking.steps] == [None, 0]
    assert "no layout keeps the capacities" in ranking.findings[0]
    assert ranking.findings[1].endswith("(2, 0.5). It costs 39.")


def test_a_free_layout_for_a_new_elevator_may_overload_the_present_one():
    """Side by side the rooms are 1 apart. One above the other, both are at the elevator."""
    instance = free_instance(
        {name: {"area": 1, "size": [1, 1]} for name in "AB"},
        [("A", "B", 5)],
        [{"width": 2, "depth": 1}] * 2,
        building={"floor_height": 1, "elevators": [{"at": [0.5, 0.5], "capacity": 1}]},
        costs={"vertical": 0.1},
    )
    ranking = flpcompare.elevators(instance, 1, sites=[(1.5, 0.5)], keep=True)
    assert (ranking.current.cost, ranking.best.cost) == pytest.approx((5, 0.5), rel=1e-5)
