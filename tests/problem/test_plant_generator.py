import hashlib
import json
import math
import random

import pytest

import flpcompare
from flpcompare.study.definition import GeneratorGrid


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


def rooms_in_rows(plant):
    """The layout that the generator promises: the largest room first, into the shortest row."""
    dock, *rooms = plant.departments
    top, bottom, rectangles = 0, 16.5, {}
    ends = {(floor, y): 0 for floor in range(1, len(plant.floors) + 1) for y in (top, bottom)}
    ends[1, bottom] = dock.at[2]
    for room in sorted(rooms, key=lambda room: -room.area):
        floor, y = row = min(ends, key=lambda row: ends[row] + 3 * (row[1] == top))  # the core
        sides = {"width": room.area / 13.5, "depth": 13.5}
        rectangles[room.name] = {"floor": floor, "x": ends[row], "y": y} | sides
        ends[row] += sides["width"]
    return {"rectangles": rectangles}


@pytest.mark.parametrize("seed", range(60))
def test_a_plant_with_corridors_has_a_valid_layout(seed):
    draw = random.Random(seed)
    count, spare = draw.choice([2, 3, 5, 8, 13, 25, 60, 150]), draw.choice([0, 0, 0.1, 0.5])
    settings = {"floors": draw.randint(1, 7), "elevators": draw.randint(1, 9), "seed": seed}
    plant = flpcompare.generate(count, corridors=True, spare=spare, **settings)
    assert not flpcompare.evaluate(plant, rooms_in_rows(plant)).warnings
    assert (plant.layout.family, plant.layout.wrap, plant.travel) == ("free", False, "corridors")
    ((x, y, width, depth),) = plant.floors[0].corridors
    on_it = {at for at in plant.building.elevators if x < at[0] < width and y < at[1] < y + depth}
    assert len(on_it) == settings["elevators"]
    needed = sum(room.area for room in plant.departments[1:])
    assert sum(space.area for space in plant.free_spaces) >= (1 + spare) * needed - 1e-6
    without = flpcompare.generate(count, plant=True, **settings)
    assert plant.flows == without.flows
    assert [room.area for room in plant.departments] == [r.area for r in without.departments]


def test_its_output_with_corridors_is_frozen():
    made = [flpcompare.generate(n, corridors=True, elevators=3, seed=n).to_dict() for n in (1, 22)]
    digest = hashlib.sha256(json.dumps(made, sort_keys=True).encode()).hexdigest()
    assert digest[:16] == "8182b3cf8c79b31a"


def test_the_command_and_a_study_make_the_same_plant_with_corridors(cli, tmp_path):
    cli("generate", "-n", 6, "--corridors", "--out", tmp_path / "plant.toml")
    plant = flpcompare.generate(6, corridors=True)
    assert flpcompare.load(tmp_path / "plant.toml") == plant
    grid = GeneratorGrid.from_dict({"departments": 6, "corridors": [False, True]})
    assert [recipe.build() for recipe in grid.recipes()] == [flpcompare.generate(6), plant]


@pytest.mark.parametrize("flags", ["--layout curve", "--layout bays", "--metric euclidean"])
def test_corridors_refuse_a_setting_that_they_would_ignore(cli, flags):
    answer = cli("generate", "-n", 6, "--corridors", *flags.split())
    assert answer.exit_code == 2
    assert "corridors need free rectangles" in answer.stderr
