"""The search of re-layout: its frontier against enumeration, and its proofs against evaluate."""

import math
import random
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import pytest

import flpcompare
from flpcompare import InputError, Instance
from flpcompare.planning.relayout.search import RelayoutSearch
from flpcompare.problem.free import broken_today
from flpcompare.runtime.clock import Deadline
from tests.support.bays import seeds
from tests.support.free import free_instance, straight
from tests.support.relayout import row_of, tiny_plant

PUMPS_BLOCKED = Path(__file__).parents[2] / "benchmarks/instances/pumps-blocked.toml"


def searched(plant, moves, seconds=300, **terms):
    search = RelayoutSearch(plant, moves, seconds, 0, **terms)
    search.run()
    return search


def with_move_costs(seed):
    draw, data = random.Random(seed), tiny_plant(seed).to_dict()
    for department in data["departments"]:
        department["move_cost"] = draw.choice([1, 2, 3, 5, 8])
    return Instance.from_dict(data)


def least_cost_of_moving(plant, names):
    """By bnb, with the other departments fixed where they stand today."""
    data = plant.to_dict()
    for department in data["departments"]:
        if (today := department.get("today")) and department["name"] not in names:
            area = math.prod(today["at"][2:]) * (1 - 1e-9)
            department |= today | {"area": area, "floors": None, "size": None, "outer_wall": False}
    return flpcompare.solve(Instance.from_dict(data), "bnb").cost


def test_the_frontier_and_the_options_agree_with_enumeration_of_the_sets():
    plants = [with_move_costs(seed) for seed in filter(tiny_plant, seeds(14))]
    assert len(plants) >= 8
    for plant in plants:
        assert_agrees_with_enumeration(plant)


def assert_agrees_with_enumeration(plant):
    price = {room.name: room.move_cost for room in plant.departments if room.today}
    sets = [(0, 0, flpcompare.evaluate(plant).cost)]
    for names in (names for count in (1, 2) for names in combinations(price, count)):
        with suppress(InputError):  # two rooms overlap by their rounding, so cannot both be fixed
            cost = least_cost_of_moving(plant, names)
            sets.append((len(names), sum(map(price.get, names)), cost))
    assert len(sets) > 1
    search, slack = searched(plant, 2), 3e-4 * sets[0][2]
    assert search.frontier_is_complete
    for moves, bill, cost in sets:
        within = [
            f.cost for f in search.frontier() if len(f.moved) <= moves and f.moving_cost <= bill
        ]
        assert min(within) <= cost + slack
    for found in search.frontier():
        assert found.moving_cost == sum(map(price.get, found.moved))
    horizon = 20 / (sets[0][2] or 1)
    for budget in (2, 6):
        status, option = searched(plant, 2, budget=budget, horizon=horizon).outcome(2)
        best = min(cost + bill / horizon for _, bill, cost in sets if bill <= budget)
        assert (status, option.moving_cost <= budget) == ("optimal", True)
        assert option.cost + option.moving_cost / horizon <= best + slack


def scattered(seed, wrap):
    """Three small rooms with much space, and an obstacle between them."""
    draw = random.Random(seed)
    rooms = {
        name: {"area": 6, "today": {"at": [4 * place, draw.choice([0, 6]), 3, 2]}}
        for place, name in enumerate("ABC")
    }
    flows = [(one, other, draw.randint(1, 9)) for one, other in combinations("ABC", 2)]
    blocked = [[draw.uniform(1, 8), 2.1, draw.uniform(0.3, 2), draw.uniform(0.3, 3.8)]]
    return free_instance(
        rooms, flows, [{"width": 12, "depth": 8, "blocked": blocked}], {"wrap": wrap}
    )


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("seed", seeds(3))
def test_no_random_layout_that_evaluate_accepts_beats_a_proved_option(seed, wrap):
    plant, draw, valid = scattered(seed, wrap), random.Random(seed), []
    status, option = searched(plant, 1, 1 if wrap else 300).outcome(1)
    today = flpcompare.evaluate(plant).to_dict()["rectangles"]
    for _ in range(300):
        width = draw.uniform(1.3, 4.8)
        box = {"x": draw.uniform(0, 10), "y": draw.uniform(0, 6), "width": width}
        box |= {"floor": 1, "depth": draw.uniform(6, 7.5) / width}
        with suppress(InputError):
            valid.append(flpcompare.evaluate(plant, today | {draw.choice("ABC"): box}).cost)
    assert status == ("feasible" if wrap else "optimal")
    assert len(valid) > 30
    assert wrap or option.cost <= min(valid) * (1 + 1e-4)


def test_a_moved_room_wraps_around_a_large_obstacle_where_nothing_else_fits():
    rooms = {
        "Dock": {"area": 4, "at": [0, 0, 1, 4]},
        "Store": {"area": 16, "at": [5, 0, 4, 4]},
        "A": {"area": 12, "today": {"at": [9, 0, 3, 4]}},
    }
    plant = free_instance(
        rooms, [("Dock", "A", 1)], [{"width": 12, "depth": 4, "blocked": [[2, 1, 2, 2]]}]
    )
    search = RelayoutSearch(plant, 1, 300, 0)
    for _ in range(20):
        search._annealer.anneal([1], Deadline())
    assert search.outcome(1)[1].cost == pytest.approx(2.5, rel=1e-3)


def test_moved_rooms_cover_the_columns_of_the_pump_works():
    search = RelayoutSearch(flpcompare.load(PUMPS_BLOCKED), 2, 600, 0)
    search._frontier.offer(search._plant.today)
    assert search._solve_sets(2, Deadline(), wide=False)
    status, option = search.outcome(2)
    assert (status, option.cost <= 242_624) == ("feasible", True)


@pytest.mark.parametrize(
    ("terms", "cost", "moving_cost"),
    [
        ({"budget": 100_000}, 57_670.99, 99_000),
        ({"budget": 70_000}, 57_906.75, 68_000),
        ({"horizon": 100}, 58_102.19, 27_000),
    ],
)
def test_halls22_has_its_known_optima_within_a_budget_or_a_horizon(terms, cost, moving_cost):
    status, option = searched(straight("halls22"), 3, **terms).outcome(3)
    assert (status, option.moving_cost) == ("optimal", moving_cost)
    assert option.cost == pytest.approx(cost, abs=0.01)


def test_on_a_tie_the_cheaper_move_wins():
    for cheap, dear in ("AB", "BA"):
        rooms = {cheap: {"x": 3, "move_cost": 1}, dear: {"x": 8, "move_cost": 2}}
        assert searched(row_of(rooms, [("A", "B", 1)]), 1).outcome(1)[1].moved == (cheap,)


@pytest.mark.parametrize(("area", "must_grow"), [(1.015, False), (1.03, True)])
def test_a_room_within_two_percent_of_its_area_is_whole(area, must_grow):
    rooms = {"A": {"x": 0}, "B": {"x": 1, "area": area, "max_aspect": 2}}
    plant = row_of(rooms, [("A", "B", 1)])
    assert len(flpcompare.evaluate(plant).warnings) == len(broken_today(plant)) == must_grow
    (_, today), (status, option) = map(searched(plant, 1).outcome, range(2))
    assert (len(today.broken), status, option.broken) == (must_grow, "optimal", ())
    assert option.moved == ("B",) * must_grow


def test_an_option_mends_only_if_it_can_mend_all_and_otherwise_says_what_stays_broken():
    rooms = {name: {"x": x} for x, name in enumerate("ABCD")}
    rules = [{"departments": list(pair), "gap": 1} for pair in ("AB", "CD")]
    search = searched(row_of(rooms, [("A", "B", 1), ("C", "D", 1)], apart=rules), 2)
    assert [len(search.outcome(moves)[1].broken) for moves in range(3)] == [2, 2, 0]
    assert search.outcome(2)[1].cost == pytest.approx(4, rel=1e-4)


def test_a_rating_does_not_hide_the_move_that_saves_most_money():
    rooms = {"A": {"x": 0}, "B": {"x": 9, "move_cost": 1}, "C": {"x": 10, "move_cost": 1000}}
    rating = [{"departments": ["B", "C"], "rating": "A", "weight": 50}]
    answer = flpcompare.relayout(row_of(rooms, [("A", "B", 1)], closeness=rating), 1)
    assert answer.options[1].moved == ("A",)
    assert [(plan.moved, plan.saving) for plan in answer.frontier[1:]] == [
        (("B",), pytest.approx(8))
    ]
    assert answer.frontier_is_complete
