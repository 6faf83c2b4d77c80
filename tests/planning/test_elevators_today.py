"""The choice of elevators in a plant that exists, or that has corridors or an outline."""

import itertools
import json

import pytest

import flpcompare
from flpcompare import InputError
from tests.support.free import free_instance

WING = {"width": 12, "depth": 8, "outside": [[6, 0, 6, 4]]}
AISLES = {"corridors": [[0, 4, 12, 2], [2, 0, 2, 4]]}


def with_elevators(instance, elevators):
    building = instance.building.model_copy(update={"shafts": elevators})
    return instance.model_copy(update={"building": building})


def plant(floors=(WING | AISLES,) * 2, elevators=([0, 5],), today=True, **keys):
    """Both rooms are below the long aisle, at x = 9, one above the other."""
    rooms = {
        name: {"size": [2, 2], "floor": floor}
        | ({"today": {"floor": floor, "at": [8, 6, 2, 2]}} if today else {})
        for floor, name in enumerate("AB", 1)
    }
    building = {"floor_height": 1, "elevators": list(elevators)}
    return free_instance(
        rooms, [("A", "B", 10)], floors, {"wrap": False}, building=building, **keys
    )


def sites_for(floors):
    ranking = flpcompare.elevators(plant(floors), 1)
    return {option.elevators[0] for option in ranking.options}


def test_a_further_elevator_at_the_junction_of_the_aisles_pays_in_the_pump_works():
    pumps = flpcompare.load("pumps")
    straight = pumps.model_copy(update={"costs": pumps.costs.to_dict() | {"travel": "straight"}})
    ranking = flpcompare.elevators(straight, 1, keep=True)
    assert (ranking.keeps_layout, ranking.proved) == (True, True)
    assert ranking.current.cost == pytest.approx(275_245.8)
    assert (ranking.best.elevators[-1], round(ranking.steps[0].saving)) == ((20, 38), 32_200)
    assert all(option.elevators[-1][0] <= 36 for option in ranking.options)  # floor 3 ends there


def test_each_cost_is_that_of_todays_layout_along_the_corridors():
    pumps = flpcompare.load("pumps")
    sites, today = [(18, 38), (20, 18.5), (5, 40), (30, 50)], flpcompare.evaluate(pumps)
    ranking = flpcompare.elevators(pumps, 2, sites=sites)
    assert ranking.current.cost == today.cost == pytest.approx(318_977.2)
    assert {option.elevators for option in ranking.options} == set(itertools.combinations(sites, 2))
    for option in ranking.options:
        scored = flpcompare.evaluate(with_elevators(pumps, option.elevators))
        assert (option.cost, option.loads) == (scored.cost, scored.loads)
        assert (option.rectangles, option.status, option.bound) == (
            today.rectangles,
            "feasible",
            None,
        )


def test_the_answer_says_that_todays_layout_was_kept_and_claims_no_optimum(cli, tmp_path):
    flpcompare.save(plant(), "plant.toml")
    flags = "plant.toml", "--count", 1, "--site", "3,5", "--site", "9,5"
    printed = " ".join(cli("elevators", *flags, "-o", "a.toml", "--plot", "a.dxf").stdout.split())
    assert "Today's layout was kept" in printed
    assert "It costs 50, which saves 180 (78.3%)" in printed  # each leg is 2, and it was 11
    assert not [word for word in ("proved", "proven", "optimum", "optimal") if word in printed]
    assert flpcompare.evaluate("a.toml").cost == 50
    assert json.loads(cli("elevators", *flags, "--json").stdout)["keeps_layout"]


def test_replanning_moves_the_rooms_to_each_site_along_the_corridors(cli):
    """With either elevator, each room can be 2 from it."""
    flpcompare.save(plant(elevators=[[1, 5]]), "plant.toml")
    flags = "--count", 1, "--site", "9,5", "--replan", "--json"
    ranking = json.loads(cli("elevators", "plant.toml", *flags).stdout)
    assert (ranking["keeps_layout"], ranking["proved"]) == (False, True)
    assert [ranking[key]["cost"] for key in ("current", "best")] == pytest.approx([50, 50], 1e-4)
    assert "Today's layout was not kept" in ranking["findings"][-1]


def test_a_new_department_or_another_family_needs_a_new_layout():
    instance = plant([{"width": 12, "depth": 8}] * 2).to_dict()
    for room in instance["departments"]:
        room["area"] = 4
        del room["size"]
    instance["layout"] = {"family": "curve"}
    settings = {"count": 1, "sites": [(9, 5)], "time_limit": 1}
    whole = flpcompare.Instance.from_dict(instance)
    assert flpcompare.elevators(whole, **settings).keeps_layout
    assert not flpcompare.elevators(whole, layout="curve", **settings).keeps_layout
    del instance["departments"][0]["today"]
    assert not flpcompare.elevators(
        flpcompare.Instance.from_dict(instance), **settings
    ).keeps_layout


def test_a_rule_that_is_broken_today_gets_a_warning(caplog):
    instance = plant([WING | {"corridors": [[2, 0, 2, 4]]}] * 2, [{"at": [0, 5], "capacity": 10}])
    assert flpcompare.elevators(instance, 1, keep=True).proved
    assert "'A' needs a wall on a corridor" in caplog.text


def test_elevators_that_are_overloaded_today_have_no_cost_to_compare_with():
    instance = plant(elevators=[{"at": [9, 5], "capacity": 9}])
    ranking = flpcompare.elevators(instance, 1, sites=[(3, 5)], keep=True)
    assert (ranking.current, ranking.best.cost, ranking.best.loads) == (None, 170, (0, 10))
    assert "cannot carry the trips of today's layout" in ranking.findings[0]


def test_choices_that_were_not_all_costed_are_not_proved():
    sites = [(x, y) for x in range(6) for y in range(8)]
    ranking = flpcompare.elevators(plant(), 5, sites=sites, time_limit=0.05)
    assert (ranking.proved, ranking.best.cost < ranking.current.cost) == (False, True)
    assert "not proved to be the best, because only" in ranking.findings[1]
    (caption,) = ranking.tables()
    assert f" of {ranking.steps[0].tried:,} choice" in caption
    assert caption.endswith(" tried:")


def test_the_default_sites_are_on_the_corridors_with_the_junctions_first():
    sites = sites_for([WING | AISLES] * 2)
    assert (3, 4) in sites
    assert all(4 <= y <= 6 or (2 <= x <= 4 and y <= 4) for x, y in sites)
    grid = [[x, 0, 0.5, 5] for x in range(5)] + [[0, y, 5, 0.5] for y in range(4)]
    assert sites_for([WING | {"corridors": grid}] * 2) == {
        (x + 0.25, y + 0.25) for x in range(5) for y in range(4)
    }


def test_a_default_site_is_on_a_corridor_of_every_floor_if_any_is():
    upper = WING | {"corridors": [[0, 4, 12, 2]]}
    assert all(4 <= y <= 6 for _, y in sites_for([WING | AISLES, upper]))


def test_with_no_corridors_the_default_sites_are_on_the_walls_that_all_floors_have():
    on_the_border = {
        (0, 0),
        (3, 0),
        (6, 0),
        (12, 4),
        (12, 8),
        (9, 8),
        (6, 8),
        (3, 8),
        (0, 8),
        (0, 4),
    }
    assert sites_for([{"width": 12, "depth": 8}, WING]) == on_the_border | {(6, 2), (6, 4), (9, 4)}


@pytest.mark.parametrize("site", [(9, 2), (12, 0), (13, 5)])
def test_a_site_outside_the_outline_is_an_error(site):
    with pytest.raises(InputError, match=r"sites: .* is outside the building on floor 2"):
        flpcompare.elevators(plant([{"width": 14, "depth": 8}, WING]), sites=[(6, 2), site])


def test_with_no_outline_a_site_beyond_the_walls_gets_a_warning(caplog):
    ranking = flpcompare.elevators(plant([{"width": 12, "depth": 8}] * 2), sites=[(13, 7)])
    assert (ranking.best.cost, "(13, 7) is outside the building" in caplog.text) == (90, True)


def test_floors_that_share_no_place_have_no_site():
    floors = [{"width": 12, "depth": 8, "outside": [[x, 0, 7, 8]]} for x in (0, 5)]
    with pytest.raises(InputError, match="no place is inside the building on every floor"):
        flpcompare.elevators(plant(floors, today=False))


@pytest.mark.parametrize("replan", [False, True])
def test_corridors_that_do_not_meet_are_named(replan):
    instance = plant([WING | {"corridors": [[0, 4, 12, 2], [2, 0, 2, 3]]}] * 2)
    with pytest.raises(InputError, match="they do not meet"):
        flpcompare.elevators(instance, 1, replan=replan)


def test_a_rating_is_no_part_of_an_elevators_saving():
    rating = {"departments": ["A", "B"], "rating": "A", "weight": 90}
    plain, rated = (
        flpcompare.elevators(instance, 1, sites=[(9, 5)])
        for instance in (plant(), plant(closeness=[rating]))
    )
    assert rated.best.cost == pytest.approx(10 * plain.best.cost)
    assert (rated.best.handling_cost, rated.best.loads) == (plain.best.cost, plain.best.loads)
    assert rated.steps[0].saving == plain.steps[0].saving == 180
    assert rated.findings[1].startswith("The only choice of 1 site has the elevator at (9, 5).")
    assert "Handling alone costs 50, which saves 180 (78.3%)" in rated.findings[1]
