"""bnb in free rectangles, against the MIP, which shares no code with its search."""

import math
import signal
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import flpcompare
from flpcompare.bnb import free, subset_bound
from flpcompare.bnb.floor_set import FloorTask, load_task, new_floor_set
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.subset_bound import SubsetBound
from flpcompare.search.free import rectangle_search
from flpcompare.search.run import Run
from tests.support import outside_file
from tests.support.bays import seeds
from tests.support.free import (
    assert_is_valid,
    exactly_full,
    free_instance,
    rectangles,
    with_any_rules,
)

COLD = {"annealing": False}  # so that a good first layout cannot hide a wrong bound


@cache
def by_mip(instance_seed):
    result = flpcompare.solve(with_any_rules(instance_seed), "mip")
    assert result.status in ("optimal", "infeasible"), result.message
    return result


def rounding(instance):
    """Where a layout costs nothing, two centroids may still differ in their last bits."""
    return 1e-12 * instance.floors[0].width


def assert_agrees(instance, result, truth):
    assert result.status == truth.status, result.message
    if truth.status == "optimal":
        assert_is_valid(instance, result)
        assert result.cost * (1 - 1e-4) <= result.bound <= truth.cost + rounding(instance)
        assert result.cost >= truth.bound * (1 - 1e-6)


@pytest.mark.parametrize("seed", seeds(60))
def test_it_agrees_with_the_mip_and_its_bound_holds_at_any_stop(seed):
    instance, truth = with_any_rules(seed), by_mip(seed)
    search = ["auto", "auto", "partition"][seed % 3]
    settings = {"options": COLD | {"search": search}, "threads": 1 + seed % 4 // 3}
    result = flpcompare.solve(instance, "bnb", **settings)
    assert_agrees(instance, result, truth)
    for nodes in np.random.default_rng(seed).integers(1, result.work.get("nodes", 0) + 2, 2):
        stopped = flpcompare.solve(instance, "bnb", iterations=nodes, **settings)
        assert stopped.status != "error", stopped.message
        assert (stopped.bound or 0) - rounding(instance) <= (
            math.inf if truth.cost is None else truth.cost
        )
    if seed % 4 == 0:
        assert_agrees(
            instance, flpcompare.solve(instance, "bnb", start=truth.layout and truth), truth
        )


@pytest.mark.parametrize("seed", seeds(20))
def test_a_proof_is_the_same_in_any_unit_of_money(seed):
    instance, truth, price = with_any_rules(seed), by_mip(seed), [1e-12, 1e12][seed % 2]
    costs = {"horizontal": price, "vertical": price * instance.costs.vertical}
    rules = [
        rule.model_copy(update={"penalty": rule.penalty and price * rule.penalty})
        for rule in instance.next_to
    ]
    priced = instance.model_copy(update={"costs": costs, "next_to": rules})
    result = flpcompare.solve(priced, "bnb", options=COLD, iterations=200_000)
    assert result.status == truth.status, result.message
    expected = pytest.approx(truth.cost or 0, rel=2e-4, abs=rounding(instance))
    assert (result.cost or 0) / price == expected


def test_those_instances_have_every_outcome_and_every_feature():
    features = frozenset().union(*(with_any_rules(seed).features for seed in range(60)))
    assert features >= {
        *("apart.gap", "apart.distance", "next_to.penalty", "floors.corridors", "floors.blocked"),
        *("departments.at", "departments.size", "departments.outer_wall"),
        *("building.elevators.floors", "building.elevators.capacity"),
    }
    assert {by_mip(seed).status for seed in range(12)} == {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", seeds(20))
def test_two_stages_have_the_least_vertical_cost_and_are_never_under_the_optimum(seed):
    instance, truth = with_any_rules(seed), by_mip(seed)
    result = flpcompare.solve(instance, "bnb-two-stage", options={"annealing": seed % 2 == 0})
    if truth.status == "infeasible":
        assert result.status == "infeasible", result.message
        return
    assert result.details["two_stage_proved"], result.message
    assert result.vertical_cost <= truth.vertical_cost * (1 + 1e-9)
    assert result.cost >= truth.bound * (1 - 1e-6)
    if result.vertical_cost == pytest.approx(truth.vertical_cost):
        assert result.cost == pytest.approx(truth.cost, rel=2e-4)


@pytest.mark.parametrize("seed", seeds(25))
def test_it_loses_no_layout_where_the_rooms_fill_their_floors_exactly(seed):
    instance, placed = exactly_full(seed)
    result = flpcompare.solve(instance, "bnb", options=COLD)
    assert result.status == "optimal", result.message
    assert result.bound <= flpcompare.evaluate(instance, placed).cost


def test_the_area_cuts_keep_a_row_of_rooms_that_fills_its_floor():
    flows = [("A", "B", 3), ("B", "C", 2), ("C", "D", 1)]
    limits = {"max_aspect": 1}
    row = free_instance(dict.fromkeys("ABCD", 4), flows, [{"width": 8, "depth": 2}], limits)
    assert flpcompare.solve(row, "bnb", options=COLD).cost == pytest.approx(12, rel=1e-4)


def test_a_small_room_in_a_corner_makes_up_its_door_from_two_outer_walls():
    rooms = {"A": {"size": [1, 1], "outer_wall": True}, "Hub": {"area": 1, "at": [2, 0, 1, 1]}}
    corner = free_instance(rooms, [("A", "Hub", 1)], layout={"door": 1.5, "wrap": False})
    assert flpcompare.solve(corner, "bnb", options=COLD).cost == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize(("name", "optimum"), [("M6", 82.25688), ("FO7", 20.72983)])
def test_published_optima(name, optimum):
    instance = flpcompare.import_uaflp(outside_file(f"uaflp/{name}.txt"), layout="free")
    result = flpcompare.solve(instance, "bnb", options=COLD)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-4))


@pytest.mark.parametrize("seed", seeds(12))
def test_the_subset_bound_alone_is_valid_and_useful(seed, monkeypatch):
    instance = flpcompare.generate(5, floors=1, seed=seed, layout="free")
    optimum = flpcompare.solve(instance, "bnb").cost
    monkeypatch.setattr(rectangle_search, "fits_in", lambda *_: False)
    bounded = flpcompare.solve(instance, "bnb", iterations=3_000)
    assert bounded.status in ("feasible", "optimal"), bounded.message
    assert 0.7 * optimum < bounded.bound <= optimum


def test_a_search_that_runs_out_of_memory_proves_nothing(monkeypatch):
    instance = flpcompare.generate(7, floors=1, seed=1, layout="free")
    optimum = flpcompare.solve(instance, "bnb").cost
    monkeypatch.setattr(rectangle_search, "_SLOTS_PER_ROOM", 1)
    result = flpcompare.solve(instance, "bnb", iterations=2_000)
    assert result.status == "feasible"
    assert result.bound <= optimum


@pytest.mark.parametrize("layout", ["free", "bays"])
def test_a_floor_that_is_too_large_to_search_gets_a_layout_and_a_bound(layout):
    instance = flpcompare.generate(70, floors=1, seed=1, layout=layout)
    start = flpcompare.solve(instance, "sa", iterations=20_000)
    result = flpcompare.solve(instance, "bnb", iterations=500, start=start, options=COLD)
    assert result.status == "feasible"
    assert 0 < result.bound < result.cost


def test_ctrl_c_keeps_the_layout_and_the_bound(monkeypatch):
    advance = free.FreeFloorSolver._advance

    def interrupted(*arguments):
        monkeypatch.undo()
        advance(*arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(free.FreeFloorSolver, "_advance", interrupted)
    result = flpcompare.solve(flpcompare.generate(9, floors=1, layout="free"), "bnb")
    assert (result.interrupted, result.status) == (True, "feasible")
    assert 0 < result.bound < result.cost


@pytest.mark.parametrize("aspect", [1, 1.005, 1.1, 4])
def test_no_room_that_the_evaluator_accepts_is_thinner_than_a_proof_allows(aspect):
    floor = [{"width": 10, "depth": 10}]
    instance = free_instance({"A": 1, "B": 1}, [("A", "B", 1)], floor, {"max_aspect": aspect})
    width = flpcompare.solve(instance, "bnb", options=COLD).bound
    thin = rectangles(A=(0, 0, width, 1 / width), B=(width, 0, width, 1 / width))
    with pytest.raises(flpcompare.InputError, match="max_aspect"):
        flpcompare.evaluate(instance, thin)


def test_the_subset_bound_allows_for_the_rounding_of_squares_in_bays():
    names = [f"d{number}" for number in range(24)]
    chain = [(one, other, 1) for one, other in pairwise(names)]
    floor, layout = [{"width": 24, "depth": 1.00004}], {"family": "bays", "max_aspect": 1}
    instance = free_instance(dict.fromkeys(names, 1), chain, floor, layout)
    in_a_row = [{"wall": "left", "bays": [[name] for name in names]}]
    run = Run(instance, flpcompare.Budget(), 0)
    loaded, known = new_floor_set(run.tables), FloorCost()
    subsets = SubsetBound(run, loaded)
    load_task(loaded, FloorTask(0, np.ones(24, dtype=bool)))
    for _ in range(30):
        subsets.raise_bound(known, (), 0.0)
    assert 22.99 < known.bound <= flpcompare.evaluate(instance, in_a_row).cost


def test_a_subset_with_too_many_flows_for_the_memory_is_left_out(monkeypatch):
    monkeypatch.setattr(rectangle_search, "fits_in", lambda *_: False)
    instance = flpcompare.generate(6, floors=1, layout="free")
    monkeypatch.setattr(subset_bound, "MEMORY_BYTES", 40_000)
    assert flpcompare.solve(instance, "bnb", iterations=500).status == "feasible"
