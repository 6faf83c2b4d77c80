"""The best moves in a plant that exists."""

import json
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import ezdxf
import pytest

import flpcompare
from flpcompare import InputError
from flpcompare.planning.relayout.advice import RelayoutOption
from flpcompare.planning.relayout.search import RelayoutSearch
from flpcompare.runtime.clock import Deadline
from tests.support import HOSTILE_NAMES
from tests.support.bays import seeds
from tests.support.free import assert_is_valid, free_instance, rectangles, straight
from tests.support.relayout import best_by_one_mip, row_of, tiny_plant, with_today

FAR = {"A": {"x": 0}, "B": {"x": 9}, "C": {"x": 4}}


def costs(answer):
    return [option.cost and round(option.cost, 3) for option in answer.options]


def test_halls22_has_its_known_optima():
    options = flpcompare.relayout(straight("halls22"), 2, time_limit=300).options
    assert [option.cost for option in options] == pytest.approx([58507.938, 58102.187, 57740.47])
    assert {option.status for option in options} == {"optimal"}
    assert options[2].moved == ("Electrical assembly", "Offices")
    assert (options[2].moving_cost, options[2].payback) == pytest.approx((114_000, 148.54), 1e-4)


def test_one_and_two_moves_agree_with_one_mip_of_the_whole_plant():
    seen = Counter()
    for seed in filter(tiny_plant, seeds(15)):
        options = flpcompare.relayout(plant := tiny_plant(seed), 2, time_limit=200).options
        for option in options[1:]:
            theirs = best_by_one_mip(plant, option.moves)
            assert (option.status, theirs.status) == ("optimal", "optimal"), seed
            assert option.cost == pytest.approx(theirs.cost, rel=2e-4, abs=1e-12), seed
            assert_is_valid(plant, option)
            seen[len(option.moved)] += 1
        seen.update(plant.features & {"floors.corridors", "floors.blocked", "next_to", "apart"})
    assert len(seen) == 7


def test_annealing_alone_keeps_the_rules_and_comes_near_the_proofs():
    plants = {seed: tiny_plant(seed) for seed in filter(tiny_plant, seeds(20))}
    proved = {seed: flpcompare.relayout(plant, 2).options[2] for seed, plant in plants.items()}
    hits = 0
    for seed, best in proved.items():
        search = RelayoutSearch(plants[seed], 2, 200, seed)
        search._frontier.offer(search._plant.today)
        for _ in range(6):
            search._annealer.anneal([2], Deadline())
        status, found = search.outcome(2)
        assert (status, found.cost >= best.cost * (1 - 1e-4)) == ("feasible", True), seed
        hits += found.cost <= best.cost * 1.01
    assert hits >= 0.8 * len(proved)


def test_no_option_costs_more_than_the_one_before_or_has_a_useless_move():
    plant = flpcompare.load("halls22")
    today = flpcompare.evaluate(plant).to_dict()["rectangles"]
    options = flpcompare.relayout(plant, 8, time_limit=1.5).options
    for before, option in pairwise(options):
        assert option.cost < before.cost or option.rectangles == before.rectangles
        assert len(option.moved) <= option.moves
        assert flpcompare.evaluate(plant, option).cost == option.cost
        for name in option.moved:
            try:
                back = flpcompare.evaluate(
                    plant, option.to_dict()["rectangles"] | {name: today[name]}
                )
            except InputError:  # another has taken its place
                continue
            assert back.cost > option.cost
    assert options[-1].status == "feasible"


def test_more_moves_than_departments_repeat_the_last_option():
    answer = flpcompare.relayout(row_of(FAR, [("A", "B", 2)]), 5)
    assert costs(answer) == [18, 2, 2, 2, 2, 2]
    assert [len(option.moved) for option in answer.options] == [0, 1, 1, 1, 1, 1]
    assert answer.options[5].payback == pytest.approx(10 / 16)
    assert "Only 3 departments can move" in answer.warnings[0]


def test_a_rule_that_is_broken_today_binds_only_when_one_of_its_departments_moves():
    apart = [{"departments": ["A", "C"], "distance": 7}]
    plant = row_of(FAR | {"D": {"x": 11}}, [("A", "D", 1), ("B", "C", 1)], apart=apart)
    answer = flpcompare.relayout(plant, 1)
    assert costs(answer) == [16, 12]  # moving D would cost 6, and leave the rule broken
    assert (answer.options[1].moved, answer.options[1].broken) == (("C",), ())
    assert "apart[1]" in answer.warnings[0]
    unmended = rectangles(A=(0, 0, 1, 1), B=(9, 0, 1, 1), C=(4, 0, 1, 1), D=(1, 0, 1, 1))
    assert "apart[1]" in flpcompare.evaluate(plant, unmended).warnings[0]
    with pytest.raises(InputError, match=r"apart\[1\]"):
        flpcompare.evaluate(
            plant, rectangles(A=(1, 0, 1, 1), B=(9, 0, 1, 1), C=(4, 0, 1, 1), D=(11, 0, 1, 1))
        )


def test_a_department_that_stays_keeps_a_shape_that_it_could_not_get():
    plant = with_today(
        free_instance({"A": 6, "B": 4}, [("A", "B", 1)]), rectangles(A=(0, 0, 6, 1), B=(0, 2, 2, 2))
    )
    answer = flpcompare.relayout(plant, 1)
    assert "'A' has an aspect of 6" in answer.warnings[0]
    assert (costs(answer), answer.options[1].moved) == ([4.5, 1], ("B",))
    assert (answer.options[1].moving_cost, answer.options[1].payback) == (None, None)
    with pytest.raises(InputError, match="aspect"):
        flpcompare.solve(plant, start=answer.options[1])


def test_a_new_department_is_placed_and_is_no_move():
    crowded = {"A": {"x": 0.5}, "B": {"x": 2}, "New": {}}
    answer = flpcompare.relayout(row_of(crowded, [("A", "New", 1)], width=3.5), 1)
    assert [option.status for option in answer.options] == ["infeasible", "optimal"]
    assert (costs(answer), answer.options[1].saving) == ([None, 1], None)
    assert answer.findings[0].startswith("Plan 0 has the least cost of those found. It adds New,")
    assert answer.findings[1] == "There is no valid place for New if nothing moves."
    with pytest.raises(InputError, match="no place for 'New'"):
        flpcompare.evaluate(answer.instance)


def test_euclidean_distances_are_proved_too():
    corners = {
        name: {"area": 1, "at": [*at, 1, 1]}
        for name, at in {"P": (0, 0), "Q": (8, 0), "R": (4, 7)}.items()
    }
    flows = [("A", name, 1) for name in corners]
    keys = {"costs": {"metric": "euclidean"}, "layout": {"family": "free", "wrap": False}}
    plant = free_instance(corners | {"A": 1}, flows, [{"width": 9, "depth": 8}], **keys)
    best = flpcompare.relayout(with_today(plant, rectangles(A=(0, 7, 1, 1))), 1).options[1]
    assert (best.status, best.cost) == (
        "optimal",
        pytest.approx(7 + 4 * 3**0.5, 1e-5),
    )  # Fermat's point


def test_a_capacity_is_kept_and_no_proof_is_claimed_from_the_nearest_elevators():
    elevators = [{"at": [0, 0.5], "capacity": 0}, [10, 0.5]]
    plant = free_instance(
        {
            "A": {"area": 1, "floor": 1, "max_aspect": 1},
            "B": {"area": 1, "floor": 2, "at": [0, 0, 1, 1]},
        },
        [("A", "B", 1)],
        [{"width": 10, "depth": 1}] * 2,
        building={"floor_height": 0, "elevators": elevators},
    )
    best = flpcompare.relayout(
        with_today(plant, rectangles(A=(4, 0, 1, 1))), 1, time_limit=0.5
    ).options[1]
    assert (best.status, best.cost) == ("feasible", pytest.approx(10, 1e-5))


@pytest.mark.parametrize("period", ["hour", "hours", "an hour", "per hour"])
def test_the_period_is_named_as_people_write_it(period):
    said = flpcompare.relayout(row_of(FAR, [("A", "B", 2)]), 1, period=period).findings
    assert "saves 16 per hour," in said[0]
    assert said[0].endswith(" hours.")


def test_a_period_may_be_given_as_working_days():
    said = flpcompare.relayout(row_of(FAR, [("A", "B", 2)]), 1, period="working days").findings
    assert "saves 16 per working day," in said[0]
    assert said[0].endswith(" working days.")


def test_a_moving_cost_that_lacks_a_department_is_not_shown_as_the_whole():
    plant = {"A": {"x": 0}, "B": {"at": [9, 0, 1, 1]}, "C": {"x": 4, "move_cost": None}}
    answer = flpcompare.relayout(row_of(plant, [("A", "B", 2), ("C", "B", 1)]), 2)
    assert [row[1] for row in answer.tables()[""][1][1:]] == ["10", "unknown"]
    assert [option["moving_cost"] for option in answer.to_dict()["options"]] == [0, 10, None]


def test_a_name_that_is_a_number_does_not_read_as_a_count():
    plant = row_of({"7": {"x": 0}, "B": {"at": [9, 0, 1, 1]}}, [("7", "B", 2)])
    assert "It moves department 7. " in flpcompare.relayout(plant, 1).findings[0]


def test_a_proof_is_not_claimed_for_fewer_moves_that_have_none():
    statuses = "optimal", "optimal", "feasible", "optimal"
    options = [
        RelayoutOption(moves=n, status=status, cost=5.0) for n, status in enumerate(statuses)
    ]
    *_, said = replace(flpcompare.relayout(row_of(FAR, []), 0), options=options).findings
    assert said.startswith("For each number of moves up to 1, one plan is proved")


@pytest.mark.parametrize(
    ("departments", "words"),
    [
        ({"A": {"x": 0}, "B": {"x": 0.75}}, "today's layout: 'A' and 'B' overlap by 0.25 × 1"),
        ({"A": {"x": 0}, "B": {"at": [0.5, 0, 1, 1]}}, "'A' and 'B' overlap by 0.5 × 1"),
        ({"A": {"x": 11.5}}, "'A' reaches 0.5 outside the floor"),
        ({"A": {}}, "does not have today's layout"),
    ],
)
@pytest.mark.parametrize("use", [flpcompare.evaluate, lambda plant: flpcompare.relayout(plant, 1)])
def test_todays_layout_must_be_possible(departments, words, use):
    with pytest.raises(InputError, match=words):
        use(row_of(departments, []))


def test_each_option_is_saved_evaluated_again_and_drawn(cli, tmp_path):
    names = dict(zip(HOSTILE_NAMES, ({"x": 2 * place} for place in range(6)), strict=True))
    flpcompare.save(row_of(names, [("<b>", "../x", 5)], name="<i>"), "plant.toml")
    printed = json.loads(
        cli("relayout", "plant.toml", "--moves", 1, "--json", "-o", "meeting").stdout
    )
    assert [option["moves"] for option in printed["options"]] == [0, 1]
    assert printed["options"][0] | {"rectangles": 0, "layout": 0} == {
        "moves": 0,
        "moved": [],
        "status": "optimal",
        "travel": "straight",
        "cost": 50,
        "handling_cost": 50,
        "penalty_cost": 0,
        "closeness_cost": 0,
        "saving": 0,
        "broken": [],
        "forecast": {},
        "moving_cost": 0,
        "payback": None,
        "rectangles": 0,
        "layout": 0,
    }
    again = json.loads(cli("evaluate", "plant.toml", "meeting/moves-1.json", "--json").stdout)
    assert again["cost"] == printed["options"][1]["cost"] == pytest.approx(5)
    assert len(ezdxf.readfile("meeting/moves-1.dxf").modelspace().query("LWPOLYLINE")) == 6
    page = (tmp_path / "meeting/relayout.html").read_text("utf-8")
    assert not re.search("<[bi]>", page)
    assert page.index("It saves 45") < page.index("Today's layout") < page.index("All plans")
    assert page.count("data:image/png") == 3
