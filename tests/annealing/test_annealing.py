import numpy as np
import pytest

import flpcompare
from flpcompare.annealing.cooling import calibrate
from flpcompare.annealing.options import AnnealingOptions
from tests.support import OPTIMA, instance_of, outside_file
from tests.support.bays import seeds
from tests.support.tiny import tiny_instance, truth_of


@pytest.mark.parametrize("method", ["sa", "sa-joint", "descent", "sa-thesis"])
def test_the_seed_and_the_iterations_decide_the_layout(method):
    first, again, other = (
        flpcompare.solve("n30a", method, iterations=30_000, seed=seed) for seed in (1, 1, 2)
    )
    assert first.layout == again.layout != other.layout
    assert first.work["moves"] <= 30_000 + 30


@pytest.mark.parametrize("factor", [2.0**-20, 2.0**20])
def test_the_units_of_cost_make_no_difference(factor):
    data = flpcompare.load("n25a").to_dict()
    scaled = data | {"costs": {key: factor * price for key, price in data["costs"].items()}}
    layouts = [
        flpcompare.solve(instance_of(plant), iterations=100_000).layout for plant in (data, scaled)
    ]
    assert layouts[0] == layouts[1]


@pytest.mark.parametrize("seed", seeds(30, first=3000))
def test_on_tiny_instances_each_annealer_finds_the_best_that_it_can(seed):
    instance = tiny_instance(seed, most_elevators=3)
    staged, joint = (
        flpcompare.solve(instance, method, iterations=40_000) for method in ("sa", "sa-joint")
    )
    if truth := truth_of(instance):
        assert staged.vertical_cost == pytest.approx(truth.least_vertical, abs=1e-15)
        assert staged.cost == pytest.approx(truth.two_stage_optimum, abs=1e-15)
        assert joint.cost == pytest.approx(truth.optimum, abs=1e-15)
    else:
        assert staged.status == joint.status == "infeasible"


@pytest.mark.parametrize("name", ["n35b", "n40a", "thesis40"])
def test_two_stages_reach_the_least_vertical_cost_and_a_small_gap(name):
    result = flpcompare.solve(name, "sa", iterations=3_000_000)
    assert result.vertical_cost == pytest.approx(OPTIMA[name]["least_vertical"])
    assert result.cost <= 1.01 * OPTIMA[name]["optimum"]
    assert [*dict.fromkeys(point.stage for point in result.trace)] == ["start", "floors", "orders"]


def test_the_joint_stage_wins_back_what_two_stages_lose():
    instance = flpcompare.generate(12, cost_ratio=0.02)
    optimum, staged = (
        flpcompare.solve(instance, method).cost for method in ("bnb", "bnb-two-stage")
    )
    assert staged > 1.001 * optimum
    assert flpcompare.solve(instance, "sa-joint", iterations=1_000_000).cost == pytest.approx(
        optimum
    )


def test_the_classic_controls_set_the_length_of_an_anneal():
    def moves(tries):
        options = {"cycles": 7, "tries": tries, "restarts": 1}
        return flpcompare.solve("n20a", "sa", iterations=10**7, options=options).work["moves"]

    assert moves(300) - moves(100) == 2 * 7 * 200


def test_temperatures_give_the_acceptance_that_was_asked_for():
    deltas = np.array([1.0, 3.0, 50.0, 4000.0])
    schedule = calibrate(deltas, AnnealingOptions(start_acceptance=0.7, end_acceptance=0.01))
    accepted = [
        np.exp(-deltas / temperature).mean() for temperature in (schedule.hot, schedule.cold)
    ]
    assert accepted == pytest.approx([0.7, 0.01], rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cycle": 3}, "Did you mean 'cycles'"),
        ({"start_acceptance": 1}, "less than 1"),
        ({"end_acceptance": 0.9}, "above"),
    ],
)
def test_bad_controls_are_refused(options, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.solve("n06a", "sa", options=options)


def test_stages_proves_its_floors():
    result = flpcompare.solve("n12a", "stages", iterations=200_000)
    assert result.details["floors_proved"]
    assert result.cost == pytest.approx(OPTIMA["n12a"]["two_stage_optimum"])


def test_it_anneals_a_building_with_an_elevator_in_every_cell():
    instance = flpcompare.import_qaplib(outside_file("qaplib/kra30b.dat"))
    assert 91420 <= flpcompare.solve(instance, iterations=3_000_000).cost <= 1.01 * 91420


@pytest.mark.parametrize(("first", "last"), [(1 - 1e-15, 0.5), (0.5, 1e-30)])
def test_any_acceptance_between_0_and_1_has_a_temperature(first, last):
    options = {"start_acceptance": first, "end_acceptance": last}
    assert flpcompare.solve("n08a", "sa", iterations=5_000, options=options).status == "feasible"
