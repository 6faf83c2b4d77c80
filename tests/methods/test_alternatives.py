"""Good layouts that really differ."""

import json
from itertools import combinations

import pytest

import flpcompare
from flpcompare.methods.alternatives import Comparer, Difference
from flpcompare.problem.layout import Position
from tests.support.free import free_instance

BUILDING = {"floor_height": 1, "elevators": [[0, 0]]}
# C and D are twins, and Idle has no flow.
PLANT = free_instance(
    dict.fromkeys(["A", "B", "C", "D", "E", "Idle"], 4),
    [("A", "B", 5), ("B", "C", 2), ("B", "D", 2), ("A", "E", 1)],
    [{"width": 12, "depth": 4}] * 2,
    building=BUILDING,
)
BEST = {
    "A": (0, 1, 1),
    "B": (0, 3, 1),
    "C": (0, 5, 1),
    "D": (0, 3, 3),
    "E": (1, 1, 1),
    "Idle": (1, 9, 1),
}


def positions(places):
    return {name: Position(floor, (x, y)) for name, (floor, x, y) in places.items()}


@pytest.mark.parametrize(
    ("other", "sentence"),
    [
        ({name: (floor, 12 - x, y) for name, (floor, x, y) in BEST.items()}, None),
        ({name: (1 - floor, x, 4 - y) for name, (floor, x, y) in BEST.items()}, None),
        ({name: (floor, x + 3, y) for name, (floor, x, y) in BEST.items()}, None),
        ({"C": BEST["D"], "D": BEST["C"]}, None),
        ({"A": (0, 0.95, 1.05), "Idle": (0, 11, 1)}, None),
        ({"E": (0, 1, 3)}, "E is on another floor."),
        ({"A": BEST["B"], "B": BEST["A"]}, "A and B have other places on their floors."),
    ],
)
def test_what_counts_as_a_difference(other, sentence):
    difference = Comparer(PLANT).difference(positions(BEST), positions(BEST | other))
    assert (difference and str(difference)) == sentence


def test_a_name_that_is_a_number_does_not_read_as_a_count():
    assert str(Difference(["3", "5"], ["7"], is_upside_down=False)) == (
        "Departments 3 and 5 are on other floors, and department 7 has another place on its floor."
    )


@pytest.mark.parametrize(
    ("family", "method"), [("curve", "bnb"), ("bays", "bnb"), ("free", "sa-joint")]
)
def test_each_family_gives_valid_alternatives_cheapest_first(family, method):
    instance = flpcompare.load("n06a", layout=family)
    best = flpcompare.solve(instance, method, iterations=8_000, alternatives=3)
    costs = [other.cost for other in best.alternatives]
    assert (len(costs), costs) == (3, sorted(costs))
    assert best.status != "optimal" or best.cost <= costs[0] < 1.5 * best.cost
    for other in best.alternatives:
        assert (other.status, other.cost) == ("feasible", flpcompare.evaluate(instance, other).cost)
        assert "floor" in other.difference
    for one, other in combinations([best, *best.alternatives], 2):
        assert (one.layout, one.rectangles) != (other.layout, other.rectangles)


def test_two_departments_have_no_alternative():
    best = flpcompare.solve(
        free_instance({"A": 4, "B": 4}, [("A", "B", 1)]), iterations=2_000, alternatives=2
    )
    assert (best.alternatives, best.warnings) == ((), ("Only 0 of the 2 alternatives were found.",))


def test_the_command_prints_and_saves_each(cli):
    answer = cli("solve", "n08a", "-m", "bnb", "--alternatives", 2, "-o", "best.json")
    assert "- Alternative 2: It costs" in answer.stdout
    saved = flpcompare.load_result("best.json").alternatives
    again = json.loads(cli("evaluate", "n08a", "best-alternative2.json", "--json").stdout)
    assert again["cost"] == saved[1].cost


@pytest.mark.parametrize("layout", ["curve", "bays"])
def test_the_cheapest_layout_found_is_the_result(layout):
    settings = {"iterations": 30, "layout": layout}
    alone = flpcompare.solve("n08a", "descent", **settings)
    result = flpcompare.solve("n08a", "descent", alternatives=3, **settings)
    assert result.cost < alone.cost
    assert result.cost <= min(other.cost for other in result.alternatives) * (1 + 1e-6)
    assert flpcompare.evaluate("n08a", result).cost == pytest.approx(result.cost)
    assert "the search for alternatives found" in result.message
    assert (result.trace[-1].stage, result.trace[-1].cost) == ("alternatives", result.cost)
