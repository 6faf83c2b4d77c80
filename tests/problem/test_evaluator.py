import math

import pytest

import flpcompare
from tests.support import OPTIMA, instance_of, workshop

LAYOUT = [["Drill", "Saw"], ["Paint", "Pack"]]


def test_the_workshop_costs_what_a_hand_calculation_gives():
    # Centres: Drill 0.5, Saw 2; Paint 1.5, Pack 3.5. Drill to Paint walks 0.5 + 1.5, and rises 3.
    scored = flpcompare.evaluate(instance_of(workshop()), LAYOUT)
    assert scored.horizontal_cost == 10 * 1.5 + 2 * 2 + 5 * 2
    assert scored.vertical_cost == 2 * 2 * 3
    assert scored.cost == 41
    assert scored.flows["cost"].tolist() == [16, 15, 10]


def test_each_flow_takes_its_best_elevator_and_its_own_prices():
    building = {"floor_height": 3, "elevators": [[-9, 9], [1, 1.5]]}
    flows = [{"from": "Drill", "to": "Paint", "amount": 2, "horizontal": 7, "vertical": 0}]
    data = workshop(building=building, flows=flows, costs={"metric": "euclidean"})
    assert flpcompare.evaluate(instance_of(data), LAYOUT).cost == pytest.approx(
        14 * 2 * math.hypot(0.5, 1)
    )


def test_each_leg_of_a_route_is_a_flow():
    route = {"path": ["Saw", "Drill", "Paint", "Pack"], "volume": 20, "unit_load": [2, 10, 4]}
    assert flpcompare.evaluate(instance_of(workshop(flows=[], routes=[route])), LAYOUT).cost == 41


@pytest.mark.parametrize("name", OPTIMA)
def test_each_listed_layout_has_its_listed_cost(name):
    known = OPTIMA[name]
    assert flpcompare.evaluate(name, known["layout"]).cost == pytest.approx(
        known["optimum"], abs=1e-6
    )


@pytest.mark.parametrize(
    ("floors", "vertical", "horizontal"),
    [
        (
            "3 4 10 14 19 26 32 33 35 36 39 | 1 2 5 9 12 13 20 22 24 27 30 34 37 | "
            "6 7 8 11 15 16 17 18 21 23 25 28 29 31 38",
            21568,
            4111.933137,
        ),
        (
            "1 5 6 15 16 18 20 25 28 30 35 36 37 38 | 3 4 9 10 11 12 14 19 21 22 24 33 | "
            "2 7 8 13 17 23 26 27 29 31 32 34 39",
            8064,
            3224.623823,
        ),
    ],
)
def test_the_layouts_printed_in_the_thesis(floors, vertical, horizontal):
    scored = flpcompare.evaluate("thesis40", [floor.split() for floor in floors.split("|")])
    assert (scored.vertical_cost, scored.horizontal_cost) == pytest.approx(
        (vertical, horizontal), abs=1e-6
    )


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ([["Saw"]], "1 floors"),
        ([["Saw", "Drill"], ["Paint"]], "leaves out 'Pack'"),
        ([["Saw", "Saw"], ["Paint", "Pack"]], "repeated"),
        ([["Saw", "Paint"], ["Drill", "Pack"]], "need 5 cells"),
        ([["saw", "Drill"], ["Paint", "Pack"]], "Did you mean 'Saw'"),
        (["Saw", "Paint"], "where a list belongs"),
    ],
)
def test_what_is_not_a_layout_is_refused(layout, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.evaluate(instance_of(workshop()), layout)


def test_fixed_and_pinned_departments_stay_put():
    with pytest.raises(flpcompare.InputError, match="'1' is fixed"):
        flpcompare.evaluate("features-a", [["1", "6", "4", "7"], ["2", "3", "5"]])
    with pytest.raises(flpcompare.InputError, match="pinned to floor 2"):
        flpcompare.evaluate("features-a", [["6", "4", "2"], ["7", "3", "5"]])


def test_a_department_in_two_pieces_is_warned_of():
    floors = [
        {"width": 4, "depth": 1, "curve": [[0, 0], [1, 0], [3, 0], [2, 0]]},
        {"width": 4, "depth": 1},
    ]
    scored = flpcompare.evaluate(instance_of(workshop(floors=floors)), LAYOUT)
    assert scored.warnings == ("Department 'Saw' is in 2 pieces on floor 1.",)
