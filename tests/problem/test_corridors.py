"""Travel along corridors, outlines and columns, as the evaluator sees them."""

import json
import random

import pytest
import shapely

import flpcompare
from flpcompare.importer.layouts import read_layout
from flpcompare.problem.traffic import traffic_of
from tests.support import DATA, ROOT, instance_of, workshop
from tests.support.corridors import (
    DEPTH,
    WIDTH,
    apart,
    centre_line,
    distances,
    going_straight,
    hall,
    random_plant,
    whole_corridors,
)

BUILDINGS = DATA / "buildings"
EXPECTED = json.loads((BUILDINGS / "expected.json").read_text())
BLOCKED = ROOT / "benchmarks/instances/pumps-blocked.toml"
FAMILIES = ["curve", "bays", "free"]


@pytest.mark.parametrize(
    ("name", "key", "source", "layout"),
    [
        ("pumps", "today", "pumps", None),
        ("pumps", "today_straight", "pumps", None),
        ("pumps-blocked", "today_straight", BLOCKED, None),
        ("pumps-blocked", "two_moves_straight", BLOCKED, BUILDINGS / "pumps-two-moves.json"),
        ("ring", "layout", BUILDINGS / "ring.toml", BUILDINGS / "ring-layout.json"),
        ("ring", "layout_straight", BUILDINGS / "ring.toml", BUILDINGS / "ring-layout.json"),
    ],
)
def test_the_costs_are_those_of_a_separate_program(name, key, source, layout):
    instance, is_straight = flpcompare.load(source), key.endswith("straight")
    scored = flpcompare.evaluate(going_straight(instance) if is_straight else instance, layout)
    assert scored.cost == pytest.approx(EXPECTED[name][key], rel=1e-6)
    assert scored.travel == ("straight" if is_straight else "corridors")
    assert bool(scored.stretches) != is_straight


@pytest.mark.parametrize("seed", range(60))
def test_each_trip_takes_the_shortest_path_which_is_never_under_the_straight_one(seed):
    plant = random_plant(seed)
    scored = flpcompare.evaluate(instance := instance_of(plant))
    lengths = list(zip(plant["flows"], distances(plant), strict=True))
    assert scored.horizontal_cost == pytest.approx(
        sum(flow["amount"] * way for flow, way in lengths)
    )
    found = scored.flows.set_index(["from", "to"]).distance.to_dict()
    assert found == pytest.approx({(flow["from"], flow["to"]): way for flow, way in lengths})
    straight = flpcompare.evaluate(going_straight(instance))
    for ends, length in straight.flows.set_index(["from", "to"]).distance.items():
        assert found[ends] >= length - 1e-9
    assert scored.cost >= straight.cost - 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_the_stretches_and_the_steps_are_all_the_horizontal_travel(seed):
    plant = random_plant(seed)
    plant["floors"][-1].setdefault("corridors", [[0, DEPTH, WIDTH, 1]])
    plant["floors"][-1]["depth"] += 1
    if seed % 3 == 0:
        plant["building"]["elevators"].append({"at": [WIDTH / 2, DEPTH / 2], "capacity": 12})
    scored = flpcompare.evaluate(instance := instance_of(plant))
    steps = traffic_of(instance, read_layout(instance, None).positions).steps
    travel = sum(line.trips * apart(line.start, line.end) for line in (*scored.stretches, *steps))
    assert travel == pytest.approx(scored.horizontal_cost)
    assert (scored.flows.amount * scored.flows.distance).sum() == pytest.approx(travel)
    for number, floor in enumerate(plant["floors"], 1):
        lines = shapely.union_all([*map(centre_line, whole_corridors(floor["corridors"]))])
        here = [shapely.LineString(line[1:3]) for line in scored.stretches if line.floor == number]
        assert all(lines.covers(stretch) for stretch in here)
        total = sum(line.length for line in scored.stretches if line.floor == number)
        assert shapely.union_all(here).length == pytest.approx(total)  # none overlaps another


@pytest.mark.parametrize(("depth", "distance"), [(4, 12), (4 + 1e-11, 12), (4.001, 8)])
def test_a_corridor_that_is_square_but_for_rounding_runs_along_x(depth, distance):
    rooms = {"A": [0, 2, 4, 4], "B": [8, 2, 4, 4]}
    plant = hall(
        departments=[
            {"name": name, "area": 16, "today": {"floor": 1, "at": at}}
            for name, at in rooms.items()
        ],
        flows=[{"from": "A", "to": "B", "amount": 1}],
        floors=[{"width": 12, "depth": 10, "corridors": [[4, 4, 4, depth]]}],
    )
    assert flpcompare.evaluate(instance_of(plant)).cost == pytest.approx(distance)


def test_shared_stretches_add_up_in_json_and_in_the_terminal(cli):
    flpcompare.save(instance_of(hall()), "hall.toml")
    answer = json.loads(cli("evaluate", "hall.toml", "--json", "--top", 1).stdout)
    assert (answer["travel"], answer["dearest_flows"][0]["distance"]) == ("corridors", 14)
    assert answer["stretches"] == [
        {"floor": 1, "start": [6, 5], "end": [10, 5], "length": 4, "trips": 13},
        {"floor": 1, "start": [2, 5], "end": [6, 5], "length": 4, "trips": 10},
    ]
    printed = " ".join(cli("evaluate", "hall.toml", "--top", 1).stdout.split())
    assert "stretches of corridor, 1 of 2:" in printed
    assert printed.endswith("1 6, 5 10, 5 4 13")


def test_trips_to_equally_near_elevators_are_shared_as_their_loads_are():
    plant = hall(building={"floor_height": 3, "elevators": [[0, 5], [12, 5]]})
    plant["floors"] *= 2
    plant["departments"][2]["today"]["floor"] = 2
    scored = flpcompare.evaluate(instance_of(plant))
    assert scored.loads == (5, 8)
    assert [(line.floor, line.start[0], line.end[0], line.trips) for line in scored.stretches] == [
        (1, 6, 12, 8),
        (2, 10, 12, 8),
        (1, 0, 6, 5),
        (2, 0, 10, 5),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_columns_change_no_cost_along_corridors(seed):
    plant, draw = random_plant(seed), random.Random(seed)
    before = flpcompare.evaluate(instance_of(plant)).to_dict()
    for floor in plant["floors"]:
        floor["columns"] = [
            [draw.uniform(0, WIDTH - 1), draw.uniform(0, DEPTH - 1), 1, 0.5] for _ in range(40)
        ]
    assert flpcompare.evaluate(instance_of(plant)).to_dict() == before


@pytest.mark.parametrize("family", FAMILIES)
def test_columns_change_no_cost_in_any_family(family):
    layout = [["Saw", "Drill"], ["Paint", "Pack"]]
    if family != "curve":
        layout = [{"wall": "left", "bays": [[name] for name in names]} for names in layout]
    if family == "free":
        layout = flpcompare.evaluate(
            instance_of(workshop(layout={"family": "bays"})), layout
        ).rectangles
    plant = workshop(layout={"family": family})
    before = flpcompare.evaluate(instance_of(plant), layout)
    plant["floors"] = [
        {"width": 4, "depth": 1, "columns": [[0.3, 0.3, 0.4, 0.4], [1, 0, 1, 1]]}
    ] * 2
    assert flpcompare.evaluate(instance_of(plant), layout) == before


def test_corridors_that_share_only_a_corner_load_and_are_named_when_costed(cli):
    floor = {"width": 12, "depth": 10, "corridors": [[0, 4, 8, 2], [8, 6, 2, 4]]}
    flpcompare.save(instance := instance_of(hall(floors=[floor])), "hall.toml")
    answer = cli("evaluate", "hall.toml")
    assert answer.exit_code == 2
    for words in ("floors[1].corridors", "[0, 4, 8, 2] to [8, 6, 2, 4]", 'travel = "straight"'):
        assert words in answer.stderr
    assert flpcompare.evaluate(going_straight(instance)).cost == 92
    assert flpcompare.save_layout(going_straight(instance), None, "hall.svg")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("outside", "words"),
    [
        ([[4, 0, 1, 4]], r"floors\[1\].outside: these areas cut the floor into 2 parts"),
        ([[4, 0, 1, 2], [5, 2, 1, 2]], "cut the floor into 2 parts"),
        ([[0, 0, 8, 4]], "the whole floor is outside the building"),
        ([[0, 0, 1, 1]], r"\('Dock'\).at: the rectangle reaches outside the building"),
    ],
)
def test_a_wrong_outline_has_a_clear_message(family, outside, words):
    plant = {
        "departments": [{"name": "Dock", "area": 4, "at": [0, 0, 2, 2]}, {"name": "A", "area": 2}],
        "layout": {"family": family},
        "floors": [{"width": 8, "depth": 4, "outside": outside}],
    }
    with pytest.raises(flpcompare.InputError, match=words):
        instance_of(plant)
