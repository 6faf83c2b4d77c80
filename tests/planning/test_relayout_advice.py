"""What a re-layout says about money, and the page that it writes."""

import html
import json
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

import flpcompare
from flpcompare import InputError
from tests.support.free import free_instance, rectangles, straight
from tests.support.relayout import row_of, with_today

PULLED = {  # A saves 16 for 1,000, and C saves 4 for 10
    "A": {"x": 0, "move_cost": 1000},
    "B": {"at": [9, 0, 1, 1]},
    "C": {"x": 4},
}
PULLS = [("A", "B", 2), ("C", "B", 1)]


def hall(places, flows, move_costs, areas=None, **keys):
    """Rooms of 4 by 6 in a hall of 20 by 6. `places` has the x of each."""
    areas = dict.fromkeys(places, 24) | (areas or {})
    plant = free_instance(areas, flows, [{"width": 20, "depth": 6}], **keys)
    placed = rectangles(**{name: (x, 0, 4, 6) for name, x in places.items()})
    costs = {name: {"move_cost": cost} for name, cost in zip(places, move_costs, strict=True)}
    return with_today(plant, placed, **costs)


def cheap_move():
    return hall({"A": 16, "B": 4, "C": 8}, [("A", "B", 10), ("A", "C", 1)], [1e6, 10, 1e6])


def in_a_line(**keys):
    return hall({"A": 0, "B": 4, "C": 8}, [("A", "B", 10), ("B", "C", 10)], [100] * 3, **keys)


def must_grow():
    return in_a_line(areas={"B": 48})


def broken_gap():
    apart = [{"departments": ["A", "B"], "gap": 3}]
    return in_a_line(apart=apart, layout={"family": "free", "max_aspect": 1.5})


def column(answer, start):
    headers, rows = answer.tables()[""]
    (place,) = (place for place, header in enumerate(headers) if header.startswith(start))
    return [row[place] for row in rows]


def text_of(page):
    body = page.read_text("utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def test_a_cheap_move_is_recommended_though_a_costly_one_saves_more():
    answer = flpcompare.relayout(cheap_move(), 1, horizon=30, period="day")
    best = answer.recommended
    assert (best.moved, best.moving_cost, best.status) == (("B",), 10, "optimal")
    assert best.saving >= 80
    assert answer.findings[0].startswith("Move B (plan 1). Moving costs 10. It saves ")
    assert f"Over 30 days, it gains {30 * best.saving - 10:,.0f} after" in answer.findings[0]
    assert "costs less to move and to run for 30 days" in answer.findings[-1]


def test_with_no_budget_and_no_horizon_no_move_is_ordered():
    answer = flpcompare.relayout(row_of(PULLED, PULLS), 2, period="day")
    assert answer.findings[:2] == [
        "Plan 1 has the quickest payback of those found. It moves C. Moving costs 10. It saves 4 "
        "per day, which is 17.4% of today's handling cost of 23. It pays back in 2.5 days.",
        "Plan 3 has the largest saving of those found. It moves A and C. Moving costs 1,010. It "
        "saves 20 per day, which is 87.0% of today's handling cost of 23. It pays back in 50 days.",
    ]
    assert answer.findings[2].startswith("No plan is recommended")
    assert answer.recommended is answer.options[2]


def test_only_the_best_for_its_number_of_moves_is_called_proved():
    answer = flpcompare.relayout(row_of(PULLED, PULLS), 2)
    assert [(option.moved, option.status) for option in answer.frontier] == [
        ((), "optimal"),
        (("C",), "feasible"),
        (("A",), "optimal"),
        (("A", "C"), "optimal"),
    ]
    assert column(answer, "proved") == ["–", "–", "1 move", "2 moves"]
    assert answer.frontier_is_complete


@pytest.mark.parametrize(
    ("keys", "moved", "words"),
    [
        ({"budget": 999}, ("C",), "Move C (plan 1)."),
        ({"budget": 1010}, ("A", "C"), "Move A and C (plan 3)."),
        ({"budget": 0}, (), "Move nothing. No better layout was found with at most 2 moves within"),
        ({"horizon": 2}, (), "Move nothing. No plan was found with at most 2 moves that pays"),
        ({"horizon": 9}, ("C",), "Move C (plan 1)."),
        ({"horizon": 1000, "budget": 1000}, ("A",), "Move A (plan 2)."),
    ],
)
def test_a_budget_or_a_horizon_gives_advice(keys, moved, words):
    answer = flpcompare.relayout(row_of(PULLED, PULLS), 2, **keys)
    assert answer.recommended.moved == moved
    assert answer.findings[0].startswith(words)
    assert all(plan.moving_cost <= keys.get("budget", 1e9) for plan in answer.frontier)


def test_a_frontier_is_not_complete_if_a_moving_cost_is_missing():
    answer = flpcompare.relayout(row_of(PULLED | {"C": {"x": 4, "move_cost": None}}, PULLS), 2)
    assert (answer.options[2].status, answer.frontier_is_complete) == ("optimal", False)


def test_todays_layout_is_plan_0_even_if_a_move_is_free():
    answer = flpcompare.relayout(
        row_of(PULLED | {"C": {"x": 4, "move_cost": 0}}, PULLS), 1, budget=0
    )
    assert answer.findings[0].startswith("Move C (plan 1).")


@pytest.mark.parametrize("key", ["budget", "horizon"])
def test_a_budget_or_a_horizon_needs_every_moving_cost(key):
    plant = row_of(PULLED | {"C": {"x": 4, "move_cost": None}}, PULLS)
    with pytest.raises(InputError, match=f"{key}: it needs a move_cost for 'C'"):
        flpcompare.relayout(plant, 1, **{key: 5})
    with pytest.raises(InputError, match=key):
        flpcompare.relayout(row_of(PULLED, PULLS), 1, **{key: -1})


@pytest.mark.parametrize("plant", [must_grow, broken_gap])
@pytest.mark.parametrize("keys", [{}, {"horizon": 1}, {"budget": 100}])
def test_what_is_broken_today_is_mended_first(plant, keys):
    answer = flpcompare.relayout(plant(), 1, **keys)
    today, best = answer.options
    assert answer.findings[0] == f"Today's layout must be mended. {today.broken[0]}"
    assert "That mends today's layout. Moving costs 100." in answer.findings[1]
    assert f"rises by {-best.saving:.3g} per period, so it never pays" in answer.findings[1]
    assert (answer.recommended, best.broken, best.payback) == (best, (), None)
    assert flpcompare.evaluate(plant(), best).warnings == ()
    assert [option.broken for option in answer.frontier] == [()]
    assert column(answer, "still broken") == ["1", "0"]
    assert answer.short_warnings == ()


@pytest.mark.parametrize(("moves", "keys"), [(0, {}), (1, {"budget": 99})])
def test_the_first_line_says_what_stays_broken(moves, keys):
    said = flpcompare.relayout(must_grow(), moves, **keys).findings
    assert said[0].startswith("No plan was found that mends everything with at most")
    assert said[0].endswith("Still broken: 'B' has an area of 24, and needs 48.")
    assert "Move nothing" not in " ".join(said)


def test_the_saving_that_a_repair_forgoes_is_shown():
    rooms = PULLED | {"P": {"x": 1}, "Q": {"at": [2, 0, 1, 1]}}
    answer = flpcompare.relayout(
        row_of(rooms, PULLS, apart=[{"departments": ["P", "Q"], "gap": 2}]), 1
    )
    assert [option.moved for option in answer.frontier] == [("P",)]
    assert "of those found with the repair. It moves P." in answer.findings[1]
    assert "Plan 2 leaves out the repair. It would save 16 per period," in " ".join(answer.findings)
    assert column(answer, "still broken") == ["1", "0", "1"]


def test_a_rule_that_no_move_can_mend_does_not_hide_the_repair_of_another():
    rooms = {"A": {"x": 0}, "B": {"x": 1}, "P": {"at": [10, 0, 1, 1]}, "Q": {"at": [11, 0, 1, 1]}}
    apart = [{"departments": pair, "gap": 2} for pair in (["A", "B"], ["P", "Q"])]
    answer = flpcompare.relayout(row_of(rooms, [("A", "B", 1)], apart=apart), 1)
    assert (len(answer.recommended.moved), answer.frontier) == (1, (answer.recommended,))
    assert "Still broken: The rule apart[2]" in answer.findings[0]
    assert "That mends only this: The rule apart[1]" in answer.findings[1]


@pytest.mark.parametrize(
    ("rule", "key", "name"),
    [
        (
            {"closeness": [{"departments": ["A", "C"], "rating": "A", "weight": 50}]},
            "closeness_cost",
            "closeness ratings",
        ),
        ({"next_to": [{"departments": ["A", "C"], "penalty": 500}]}, "penalty_cost", "penalties"),
    ],
)
def test_ratings_and_penalties_are_no_money(rule, key, name):
    rooms = {"A": {"x": 1}, "B": {"at": [0, 0, 1, 1]}, "C": {"at": [9, 0, 1, 1]}}
    answer = flpcompare.relayout(row_of(rooms, [("A", "B", 1)], **rule), 1, horizon=10)
    today, best = answer.options
    assert (best.handling_cost, best.saving) == pytest.approx((8, -7), 1e-4)
    assert (best.payback, best.cost) == (None, best.handling_cost + getattr(best, key))
    assert "Over 10 periods, it loses 80 after" in answer.findings[0]
    assert f"score of the {name} improves from {getattr(today, key):g} to" in answer.findings[0]
    assert column(answer, f"score of {name}")[0] == f"{getattr(today, key):g}"
    assert (answer.frontier, answer.frontier_is_complete) == ((today,), True)


def test_it_says_why_nothing_is_proved_where_rooms_may_wrap():
    plant = in_a_line().to_dict()
    plant["floors"][0]["blocked"] = [[14, 2, 0.5, 0.5]]
    answer = flpcompare.relayout(flpcompare.Instance.from_dict(plant), 1, time_limit=0.3)
    said = " ".join(answer.findings)
    assert "may wrap around obstacles" in said
    assert "proved" not in said + " ".join(answer.tables()[""][0])


def test_the_pump_works_has_a_plan_for_100_000():
    answer = flpcompare.relayout(straight("pumps"), 3, budget=100_000, time_limit=300)
    best = answer.recommended
    assert best.moving_cost <= 100_000
    assert best.saving >= 16_835
    assert f"It saves {best.saving:,.0f} " in answer.findings[0]
    for cheaper, dearer in pairwise(answer.frontier):
        assert cheaper.moving_cost < dearer.moving_cost <= 100_000
        assert cheaper.saving < dearer.saving


def test_each_plan_of_the_frontier_is_saved_and_old_ones_go(cli):
    flpcompare.save(row_of(PULLED, PULLS), "plant.toml")
    printed = json.loads(cli("relayout", "plant.toml", "--moves", 2, "--json", "-o", "out").stdout)
    stems = re.findall(r'href="([\w-]+)\.json"', Path("out/relayout.html").read_text("utf-8"))
    assert stems == ["moves-0", "plan-1", "moves-1", "moves-2"]
    for stem, plan in zip(stems, printed["frontier"], strict=True):
        assert flpcompare.evaluate("plant.toml", f"out/{stem}.json").cost == plan["cost"]
        assert Path(f"out/{stem}.dxf").is_file()
    assert cli("relayout", "plant.toml", "--moves", 2, "--budget", 10, "-o", "out").exit_code == 0
    assert not list(Path("out").glob("plan-*"))
    Path("out/plan-1.json").write_text("mine")
    assert cli("relayout", "plant.toml", "--moves", 2, "-o", "out").exit_code == 2
    assert Path("out/plan-1.json").read_text() == "mine"


def test_the_page_has_units_and_the_forecast_and_repeats_no_warning(tmp_path):
    routes = [{"product": "Pump", "path": ["A", "B"], "volume": 2}]
    narrow = {f"N{x}": {"area": 0.25, "today": {"at": [x, 0, 0.25, 1]}} for x in (1, 2, 3)}
    keys = {"costs": {"currency": "$<b>"}, "building": {"length_unit": "ft"}}
    volumes = {"Low": {"Pump": 1}, "High": {"Pump": 5}}
    plant = row_of(PULLED | narrow, [], routes=routes, **keys)
    answer = flpcompare.relayout(plant, 1, budget=1000, period="year", volumes=volumes)
    low, high = answer.to_dict()["options"][1]["forecast"].values()
    assert low == pytest.approx({"handling_cost": 1, "saving": 8, "payback": 125}, 1e-4)
    assert high == pytest.approx({"handling_cost": 5, "saving": 40, "payback": 25}, 1e-4)
    text = text_of(answer.save(tmp_path))
    assert "Moving costs 1,000 $<b>. It saves 16 $<b> per year," in text
    assert "volumes of Low, the forecast's worst case for it, plan 1 saves 8 $<b> per year" in text
    assert "floor 1, 1 ft × 1 ft, at x = 0 ft, y = 0 ft" in text
    assert "saving, High payback, High 0 0 – 0 – 1 8 125 40 25 " in text
    assert (len(answer.warnings), text.count("has an aspect of")) == (3, 1)


def test_new_departments_are_costed_under_a_forecast_with_no_saving(tmp_path):
    routes = [{"product": "Pump", "path": ["A", "New", "B"], "volume": 2}]
    plant = row_of(PULLED | {"New": {}}, [], routes=routes)
    answer = flpcompare.relayout(plant, 1, budget=1000, volumes={"High": {"Pump": 5}})
    assert answer.findings[0].startswith("Add New, and move A (plan 1). Moving costs 1,000.")
    assert "plan handling, High 0 45 1 10 " in text_of(answer.save(tmp_path))


def test_a_proof_says_that_repairs_come_first_also_where_a_department_is_new():
    rooms = {"G": {"x": 1, "area": 1.5, "max_aspect": 9}, "A": {"x": 2.5}, "B": {"x": 5}}
    rooms |= {"C": {"x": 6}, "D": {"x": 7}, "N": {"area": 2, "max_aspect": 9}}
    answer = flpcompare.relayout(row_of(rooms, [("A", "D", 100), ("N", "B", 1)], width=9), 1)
    assert answer.findings[0].startswith("Today's layout must be mended. 'G' has an area of 1")
    assert "unless it leaves out a repair" in " ".join(answer.findings)
    assert any("Its handling would cost" in finding for finding in answer.findings)


def test_the_table_says_that_a_proof_holds_only_within_the_budget():
    answer = flpcompare.relayout(row_of(PULLED, PULLS), 1, budget=999)
    assert column(answer, "proved cheapest to run (within the budget) with") == ["–", "1 move"]


def test_a_complete_frontier_claims_nothing_for_an_option_that_another_plan_beats():
    rooms = PULLED | {"C": {"x": 1}, "D": {"x": 2}}
    answer = flpcompare.relayout(row_of(rooms, [("A", "B", 2), ("C", "B", 2), ("D", "B", 2)]), 2)
    heavy, light = answer.options[1], answer.frontier[2]
    assert (heavy.saving, heavy.moving_cost) == pytest.approx((16, 1000), 1e-4)
    assert (light.saving, light.moving_cost) == pytest.approx((26, 20), 1e-4)
    assert (
        "For any other layout with at most 2 moves, one of these plans is at least as cheap"
        in " ".join(answer.findings)
    )


def test_a_proof_that_there_is_no_place_is_no_proof_of_a_plan():
    crowded = {"A": {"x": 0.5}, "B": {"x": 2}, "New": {}}
    answer = flpcompare.relayout(row_of(crowded, [("A", "New", 1)], width=3.5), 2)
    assert "For each number of moves from 1 to 2, one plan is proved" in " ".join(answer.findings)
    nowhere, _, best = answer.options
    options = (
        nowhere,
        nowhere.model_copy(update={"moves": 1}),
        best.model_copy(update={"status": "feasible"}),
    )
    assert "is proved" not in " ".join(replace(answer, options=options).findings)


def test_a_repair_is_named_even_if_a_new_department_needs_a_move(tmp_path):
    rooms = {"G": {"x": 0.5, "area": 1.2, "max_aspect": 9}, "B": {"x": 2.4}, "New": {}}
    answer = flpcompare.relayout(row_of(rooms, [("G", "New", 1)], width=3.5), 1, budget=50)
    assert answer.options[0].status == "infeasible"
    assert answer.findings[1].startswith("Add New, and move G (plan 1). That mends today's layout.")
    assert "For 1 move, one plan is proved" in " ".join(answer.findings)
    assert '600">Add New' in answer.save(tmp_path).read_text("utf-8")


def test_a_forecast_that_todays_elevators_cannot_carry_is_named():
    rooms = {
        "A": {"area": 1, "today": {"floor": 1, "at": [0, 0, 1, 1]}, "move_cost": 5},
        "B": {"area": 1, "floor": 2, "at": [0, 0, 1, 1]},
    }
    plant = free_instance(
        rooms,
        [],
        [{"width": 4, "depth": 1}] * 2,
        building={"floor_height": 1, "elevators": [{"at": [0, 0.5], "capacity": 10}]},
        routes=[{"product": "Pump", "path": ["A", "B"], "volume": 8}],
    )
    volumes = {"High": {"Pump": 20}}
    said = flpcompare.relayout(plant, 1, budget=5, volumes=volumes).findings
    assert said[1] == "In today's layout, the volumes of High overload the elevators."
    said = flpcompare.demand_costs(plant, {"one": None, "other": None}, volumes).findings
    assert said[0].endswith("In the case 'High', every layout overloads the elevators.")
