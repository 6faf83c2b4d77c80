"""The heuristics and re-layout along corridors and within outlines, against bnb and the MIP."""

from collections import Counter

import pytest

import flpcompare
from tests.mip.test_corridors import building
from tests.support.bays import seeds
from tests.support.free import assert_is_valid, free_instance
from tests.support.relayout import best_by_one_mip, with_today


@pytest.mark.parametrize("method", ["sa-joint", "tabu", "descent"])
def test_a_heuristic_costs_its_layouts_as_the_evaluator_does(method):
    seen = Counter()
    for seed in seeds(16):
        instance = building(seed)
        exact, found = (
            flpcompare.solve(instance, name, iterations=30_000) for name in ("bnb", method)
        )
        assert found.status != "error", (seed, found.message)
        if found.layout:
            assert_is_valid(instance, found)
            assert exact.bound <= found.cost * (1 + 1e-9), seed
            seen.update(valid=1, optimal=found.cost <= exact.cost * 1.001)
    assert seen["valid"] >= 8
    assert method != "sa-joint" or seen["optimal"] >= 0.8 * seen["valid"]


@pytest.mark.parametrize("seed", seeds(8))
def test_relayout_proves_what_one_mip_of_the_whole_plant_does(seed):
    instance = building(seed)
    first, *_, last = (room.name for room in instance.departments)
    former = instance.model_copy(update={"flows": [{"from": first, "to": last, "amount": 1}]})
    if (today := flpcompare.solve(former, "bnb")).layout:
        plant = with_today(instance, today.to_dict()["rectangles"])
        ours, theirs = flpcompare.relayout(plant, 1).options[1], best_by_one_mip(plant, 1)
        assert ours.cost == pytest.approx(theirs.cost, rel=2e-4)
        assert ours.status == "optimal" or instance.building.has_capacities


def test_a_distance_rule_is_straight_although_the_trips_are_longer():
    keys = {
        "departments": [{"name": name, "size": [2, 2]} for name in "AB"],
        "flows": [{"from": "A", "to": "B", "amount": 1}],
        "apart": [{"departments": ["A", "B"], "distance": 5}],
        "layout": {"family": "free"},
        "floors": [{"width": 12, "depth": 3, "corridors": [[0, 2, 12, 1]]}],
    }
    for method in ("bnb", "sa-joint", "tabu"):
        result = flpcompare.solve(flpcompare.Instance.from_dict(keys), method, iterations=20_000)
        assert 5 + 3 - 1e-3 <= result.cost <= (8.001 if method != "tabu" else 13)


@pytest.mark.parametrize("start", [0, 0.1 + 0.2 - 0.3, 1e-9])
def test_a_corridor_that_misses_the_wall_by_rounding_leaves_the_optimum_as_it_is(start):
    floor = {"width": 12, "depth": 8, "corridors": [[5, start, 2, 8]]}
    instance = free_instance({"A": 20, "B": 20}, [("A", "B", 1)], [floor])
    result = flpcompare.solve(instance, "bnb", options={"annealing": False})
    # Two rooms of 2.5 by 8 face each other across the corridor.
    assert (result.status, result.cost) == ("optimal", pytest.approx(1.25 + 2 + 1.25, rel=1e-4))


def test_a_grid_of_many_corridors_gets_a_layout_and_a_bound():
    across = [[0, 10 + 12 * row, 130, 2] for row in range(10)]
    floor = {
        "width": 130,
        "depth": 130,
        "corridors": across + [[y, x, d, w] for x, y, w, d in across],
    }
    flows = [("A", "B", 3), ("B", "C", 2), ("C", "D", 1)]
    grid = free_instance(dict.fromkeys("ABCD", 40), flows, [floor], {"wrap": False})
    result = flpcompare.solve(grid, "bnb", iterations=300)
    assert_is_valid(grid, result)
    assert 0 < result.bound < result.cost
