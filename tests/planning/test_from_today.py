"""What `solve` and `evaluate` say of a layout in a plant that exists."""

import json

import pytest

import flpcompare
from tests.support import DATA
from tests.support.free import rectangles, straight
from tests.support.relayout import row_of

FLOWS = [("A", "B", 10)]


def plant(move_cost=100, **keys):
    """Today A and B are 9 apart, which costs 90."""
    return row_of({"A": {"x": 0}, "B": {"x": 9, "move_cost": move_cost}}, FLOWS, **keys)


def with_b_at(instance, x):
    layout = {"rectangles": rectangles(A=(0, 0, 1, 1), B=(x, 0, 1, 1))}
    return flpcompare.evaluate(instance, layout).from_today


def test_a_move_has_its_bill_its_saving_and_its_payback():
    assert with_b_at(plant(costs={"currency": "EUR"}), 1).to_dict() == {
        "moved": ["B"],
        "moving_cost": 100,
        "handling_today": 90,
        "saving": 80,
        "payback": 1.25,
        "findings": [
            "Against today's layout, this one moves 1 department: B.",
            "Moving costs 100 EUR.",
            "It saves 80 EUR of handling in each period, which is 88.9% of today's 90 EUR.",
            "The move pays back in 1.25 periods. A period is that of the flows: if they are trips "
            "in a year, it is a year.",
        ],
    }


def test_ratings_and_penalties_are_no_saving():
    rating = {"departments": ["A", "B"], "rating": "A", "weight": 50}
    wish = {"departments": ["A", "B"], "penalty": 7}
    change = with_b_at(plant(closeness=[rating], next_to=[wish]), 1)
    assert (change.handling_today, change.saving, change.payback) == (90, 80, 1.25)
    assert "not money" in change.findings[-1]


def test_what_is_unknown_or_never_pays_is_said():
    unpriced, worse, same = with_b_at(plant(None), 1), with_b_at(plant(), 11), with_b_at(plant(), 9)
    assert (unpriced.moving_cost, unpriced.saving, unpriced.payback) == (None, 80, None)
    assert "no move_cost for B" in unpriced.findings[1]
    assert (worse.saving, worse.payback) == (-20, None)
    assert "20 more in each period than today's 90, so the move never" in worse.findings[-1]
    assert (same.moved, same.moving_cost, same.saving, same.payback) == ((), 0, 0, None)
    assert with_b_at(plant(0), 1).payback == 0


def test_a_layout_of_cells_moves_everything():
    change = flpcompare.evaluate(flpcompare.load(plant(), layout="curve"), [["A", "B"]]).from_today
    assert (change.moved, change.moving_cost, change.saving) == (("A", "B"), 110, 80)
    assert "the comparison is rough" in change.findings[0]


def test_a_fault_in_todays_layout_does_not_stop_the_evaluation_of_another():
    change = with_b_at(row_of({"A": {"x": 0}, "B": {"x": 0.5}}, FLOWS), 1)
    assert (change.moving_cost, change.saving, change.payback) == (10, None, None)
    assert "The saving is not known" in change.findings[-1]


def test_with_a_new_department_there_is_nothing_to_compare_with():
    assert with_b_at(row_of({"A": {"x": 0}, "B": {}}, FLOWS), 1) is None


def test_a_sheet_of_rectangles_is_compared_with_the_instances_today(cli, tmp_path):
    flpcompare.save(plant(), "plant.toml")
    (tmp_path / "new.csv").write_text("Department,X,Y,Width,Depth\nA,0,0,1,1\nB,1,0,1,1\n")
    answer = json.loads(cli("evaluate", "plant.toml", "new.csv", "--json").stdout)
    assert (answer["from_today"]["moved"], answer["from_today"]["payback"]) == (["B"], 1.25)
    assert (
        "- The move pays back in 1.25 periods." in cli("evaluate", "plant.toml", "new.csv").stdout
    )


def test_two_moves_in_the_pump_works():
    pumps = straight(DATA.parents[1] / "benchmarks/instances/pumps-blocked.toml")
    change = flpcompare.evaluate(pumps, DATA / "buildings/pumps-two-moves.json").from_today
    assert (len(change.moved), round(change.saving)) == (2, 32_625)


def test_solve_shows_the_bill_for_planning_the_pump_works_from_nothing(cli):
    flpcompare.save(pumps := straight("pumps"), "plant.toml")
    said = cli("solve", "plant.toml", "--iterations", 300_000, "-o", "plan.json").stdout
    result = flpcompare.load_result("plan.json")
    saving = 275_245.8 - result.horizontal_cost - result.vertical_cost
    places = {name: tuple(room.to_dict().values()) for name, room in result.rectangles.items()}
    moved = [
        room
        for room in pumps.departments
        if room.today and places[room.name] != pytest.approx((room.today.floor, *room.today.at))
    ]
    bill, change = sum(room.move_cost for room in moved), result.from_today
    assert bill > 1_000_000
    assert (change.moved, change.moving_cost) == (tuple(room.name for room in moved), bill)
    assert (change.saving, change.payback) == pytest.approx((saving, bill / saving))
    assert change == flpcompare.evaluate(pumps, result).from_today
    for words in (f"moves {len(moved)} departments", f"costs {bill:,.0f}", f"saves {saving:,.0f}"):
        assert words in said


def test_each_alternative_has_its_own_saving():
    rooms = {"A": {"x": 0}, "B": {"x": 4}, "C": {"x": 2}}
    instance = row_of(rooms, [("A", "B", 10), ("B", "C", 1)], width=5)
    result = flpcompare.solve(instance, iterations=3_000, alternatives=1)
    for found in (result, *result.alternatives):
        assert found.from_today.saving == pytest.approx(42 - found.cost)
