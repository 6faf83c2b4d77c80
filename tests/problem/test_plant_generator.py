import hashlib
import json
import math
import random

import pytest

import flpcompare


@pytest.mark.parametrize("seed", range(40))
def test_a_plant_is_feasible_and_as_asked(seed):
    draw = random.Random(seed)
    count, floors, elevators = (
        draw.choice([1, 2, 3, 8, 25, 60]),
        draw.randint(1, 5),
        draw.randint(1, 9),
    )
    density, spare = draw.choice([0, 1, 2, 4, 40]), draw.choice([0, 0.1, 0.5])
    plant = flpcompare.generate(
        count,
        floors=floors,
        density=density,
        spare=spare,
        seed=seed,
        plant=True,
        elevators=elevators,
    )
    pairs = {frozenset((flow.source, flow.target)) for flow in plant.flows}
    assert len(pairs) == round(min(density * count, math.comb(count, 2)))
    assert (len(plant.departments), len(set(plant.building.elevators))) == (count, elevators)
    assert sum(plant.capacities) >= (1 + spare) * sum(plant.cells.values()) - 1e-9
    assert flpcompare.solve(plant, "descent", iterations=1).status == "feasible"


@pytest.mark.parametrize("plant", [False, True])
def test_more_elevators_change_nothing_else(plant):
    one, three = (flpcompare.generate(9, plant=plant, elevators=count) for count in (1, 3))
    assert (one.departments, one.flows, one.floors) == (
        three.departments,
        three.flows,
        three.floors,
    )
    assert all((a.curve == b.curve).all() for a, b in zip(one.grids, three.grids, strict=True))
    assert flpcompare.solve(three, "bnb").cost < flpcompare.solve(one, "bnb").cost


def test_its_output_is_frozen():
    plants = [
        flpcompare.generate(count, plant=True, elevators=3, seed=count).to_dict()
        for count in (5, 22)
    ]
    assert (
        hashlib.sha256(json.dumps(plants, sort_keys=True).encode()).hexdigest()[:16]
        == "15126988c0a0dd78"
    )


@pytest.mark.usefixtures("blank_figures")
def test_the_command_and_a_study_make_the_same_plants(cli, tmp_path):
    cli("generate", "-n", 6, "--plant", "--elevators", 2, "--out", tmp_path / "plant.toml")
    assert flpcompare.load(tmp_path / "plant.toml") == flpcompare.generate(
        6, plant=True, elevators=2
    )
    flags = "--methods bnb --plant --elevators 1,2 --sizes 6 --runs 1 --densities 2 --cost-ratios 5"
    assert (
        cli("scale", *flags.split(), "-t", 5, "--jobs", 1, "--out", tmp_path / "study").exit_code
        == 0
    )
    report = (tmp_path / "study/report.md").read_text("utf-8")
    assert "plant-like, 2 elevators" in report
    assert "p06-e2-s0" in (tmp_path / "study/runs.csv").read_text("utf-8-sig")


def test_its_output_in_bays_is_frozen():
    made = [
        flpcompare.generate(count, plant=plant, layout="bays", seed=count).to_dict()
        for count in (5, 22)
        for plant in (False, True)
    ]
    assert (
        hashlib.sha256(json.dumps(made, sort_keys=True).encode()).hexdigest()[:16]
        == "01ff9da0647c0f5d"
    )
