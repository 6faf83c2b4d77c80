import dataclasses
import itertools
import json
import random
import signal

import pytest

import flpcompare
from flpcompare.methods.method import Method
from flpcompare.planning.elevators.search import ElevatorSearch
from flpcompare.runtime.options import Budget
from tests.bnb.support import same
from tests.support import instance_of, workshop
from tests.support.bays import seeds, tiny_bays
from tests.support.tiny import tiny_instance

SITES = ["--site", "0,0.5", "--site", "2,0.5", "--site", "4,0.5"]


def with_elevators(instance, elevators):
    """Each curve keeps the start that it has in the instance."""
    data = instance.to_dict()
    for floor, grid in zip(data["floors"], instance.grids, strict=True):
        floor.update({"start": grid.start} if grid.start else {})
    return instance_of(data | {"building": data["building"] | {"elevators": elevators}})


def several_floors(seed):
    drawn = (
        tiny_instance(number, 2, (4, 7), rules=seed % 2) if seed % 3 else tiny_bays(number)
        for number in itertools.count(100 * seed)
    )
    return next(
        plant for plant in drawn if len(plant.floors) > 1 and flpcompare.solve(plant, "bnb").cost
    )


@pytest.mark.parametrize("seed", seeds(12))
def test_the_choice_is_that_of_solving_every_choice_by_itself(seed, monkeypatch):
    instance, draw = several_floors(seed), random.Random(seed)
    floor, count, keep = instance.floors[0], 1 + seed // 2 % 2, seed % 5 == 0
    sites = [(draw.uniform(0, floor.width), draw.uniform(0, floor.depth)) for _ in range(4)]
    kept = list(dict.fromkeys(instance.building.elevators)) * keep
    truth = {
        frozenset(choice): flpcompare.solve(with_elevators(instance, choice), "bnb").cost
        for choice in ([*kept, *chosen] for chosen in itertools.combinations(sites, count))
    }
    if seed % 4 == 0:  # with one move of annealing, the proofs must find the winner themselves
        monkeypatch.setattr("flpcompare.planning.elevators.search._MOVES_PER_SECOND", 0)
    ranking = flpcompare.elevators(instance, count, sites=sites, keep=keep, time_limit=250)
    costs = [option.cost for option in ranking.options]
    assert (ranking.proved, costs[0], costs) == (True, same(min(truth.values())), sorted(costs))
    assert {frozenset(option.elevators) for option in ranking.options} == truth.keys()
    for option in ranking.options:
        optimum = truth[frozenset(option.elevators)]
        assert option.bound * (1 - 1e-9) <= optimum <= option.cost * (1 + 1e-9)
        assert option.status != "optimal" or option.cost == same(optimum)
        scored = flpcompare.evaluate(with_elevators(instance, option.elevators), option)
        assert (scored.cost, scored.loads) == (same(option.cost), option.loads)
    assert ranking.current.cost == same(flpcompare.solve(instance, "bnb").cost)


def test_the_winning_instance_has_the_winning_cost_on_the_same_curves(cli, tmp_path):
    answer = cli("elevators", "n08a", "--count", 1, "--json", "-o", "best.toml", "--plot", "a.svg")
    ranking = json.loads(answer.stdout)
    best, written = ranking["options"][0], flpcompare.load("best.toml")
    assert (ranking["proved"], len(ranking["options"]), best["status"]) == (True, 12, "optimal")
    assert best.keys() >= {"elevators", "status", "cost", "bound", "loads"}
    assert list(map(list, written.building.elevators)) == best["elevators"]
    assert flpcompare.solve(written, "bnb").cost == same(best["cost"])
    assert (written.grids[0].curve == flpcompare.load("n08a").grids[0].curve).all()
    assert "least cost found with a site" in (tmp_path / "a.svg").read_text()


def test_with_no_count_each_further_elevator_shows_its_saving(cli, workshop_file):
    ranking = flpcompare.elevators(workshop_file, sites=[(0, 0.5), (2, 0.5), (4, 0.5)])
    # The drill and the paint shop meet half a cell from the middle site, and 2 move between them.
    assert (ranking.current.cost, ranking.proved) == (41, True)
    assert [(step.count, step.choices, step.best.cost, step.saving) for step in ranking.steps] == [
        (1, 3, 39, 2),
        (2, 3, 39, 0),
        (3, 1, 39, 0),
    ]
    assert ranking.best.elevators == ((2, 0.5),)
    printed = " ".join(cli("elevators", workshop_file, *SITES).stdout.split())
    assert "It costs 39, which saves 2 (4.88%) over the instance's own." in printed
    assert "It costs 39, the same as the best of 1 site." in printed


def test_capacity_names_the_cheapest_choice_whose_best_layout_keeps_it():
    sites = [(0, 0), (6, 0), (6, 6), (0, 6), (3, 0)]
    alone = [
        flpcompare.solve(with_elevators(flpcompare.load("n10a"), choice), "bnb")
        for choice in itertools.combinations(sites, 2)
    ]
    capacity = min(max(result.loads) for result in alone)
    ranking = flpcompare.elevators("n10a", 2, sites=sites, capacity=capacity)
    assert [option.overloaded for option in ranking.options] == [
        max(option.loads) > capacity for option in ranking.options
    ]
    assert (ranking.options[0].overloaded, ranking.capacity_proved) == (True, True)
    assert ranking.best.cost == same(min(r.cost for r in alone if max(r.loads) <= capacity))
    assert ranking.instance.building.elevators == ranking.best.elevators
    assert "no constraint in the search" in ranking.findings[3]
    assert (
        "Every choice's best layout gives"
        in flpcompare.elevators("n06a", 1, capacity=1).findings[2]
    )


def test_too_many_choices_give_the_best_found_as_unproved():
    sites = [(x, y) for x in range(10) for y in range(10)]
    ranking = flpcompare.elevators("n12a", 6, sites=sites, time_limit=0.5)
    assert (ranking.proved, ranking.steps[0].choices) == (False, 1_192_052_400)
    assert ranking.best.cost < ranking.current.cost
    assert "not proved to be the best, because only" in ranking.findings[1]
    assert flpcompare.elevators("thesis40", time_limit=1e-6).steps[2].best.cost


def test_ctrl_c_keeps_the_ranking_so_far(cli, monkeypatch):
    monkeypatch.setattr(ElevatorSearch, "_prove", lambda *_: signal.raise_signal(signal.SIGINT))
    answer = cli("elevators", "n06a", "--count", 1, "--json")
    ranking = json.loads(answer.stdout)
    assert (answer.exit_code, ranking["interrupted"], ranking["proved"]) == (130, True, False)
    assert len(ranking["options"]) == 12


def test_a_plant_with_no_layout_is_a_negative_answer(cli):
    areas = [{"name": name, "area": area} for name, area in zip("ABC", (3, 3, 2), strict=True)]
    flpcompare.save(instance_of(workshop(departments=areas, flows=[])), "full.toml")
    answer = cli("elevators", "full.toml", "-o", "best.toml")
    assert (answer.exit_code, "No choice has a layout" in answer.stdout) == (1, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--count 3 --site 0,0 --site 1,1", "3 elevators cannot be chosen from 2 sites"),
        ("--count 13", "from 12 sites"),
        ("--count 0", "count"),
        ("--site 1,2 --site 3,4 --site 1.0,2", "(1, 2) is repeated"),
        ("--keep --site 0,0.5", "has an elevator that is kept"),
        ("--site 5", "Give two numbers"),
        ("--site nan,1", "finite"),
        ("--capacity -1", "capacity"),
        ("--plot a.bmp", ".png"),
    ],
)
def test_bad_input_gets_a_clear_message(cli, workshop_file, flags, words):
    answer = cli("elevators", workshop_file, *flags.split())
    assert (answer.exit_code, words in answer.stderr) == (2, True), answer.stderr


def test_one_floor_needs_no_elevator():
    with pytest.raises(flpcompare.InputError, match="the building has one floor"):
        flpcompare.elevators(flpcompare.generate(4, floors=1))


@pytest.mark.parametrize(
    ("elevators", "loads"),
    [([[0, 0], [2.5, 0.5]], (0, 2)), ([[2, 0.5], [9, 9], [2.5, 0.5]], (1, 0, 1))],
    ids=["the shortest way", "a tie is shared"],
)
def test_loads_are_the_amounts_that_change_floors(elevators, loads):
    floors = [{"width": 4, "depth": 1, "start": "top-left"}] * 2
    plant = instance_of(
        workshop(building={"floor_height": 3, "elevators": elevators}, floors=floors)
    )
    assert flpcompare.evaluate(plant, [["Saw", "Drill"], ["Paint", "Pack"]]).loads == loads


def test_solve_and_evaluate_print_the_loads(cli, workshop_file):
    assert (
        "trips    2 by elevator 1"
        in cli("solve", workshop_file, "-m", "bnb", "-o", "r.json").stdout
    )
    assert json.loads(cli("evaluate", workshop_file, "r.json", "--json").stdout)["loads"] == [2]


@pytest.fixture
def no_proofs(monkeypatch):
    monkeypatch.setattr(ElevatorSearch, "_prove", lambda *_: False)


@pytest.mark.usefixtures("no_proofs")
@pytest.mark.parametrize("seed", range(3))
def test_no_choice_costs_more_than_it_would_with_the_layout_of_another(seed, monkeypatch):
    # With such short anneals, each run improves on those before it, whatever its elevators.
    monkeypatch.setattr(Method, "complete_budget", lambda *_: Budget(iterations=40))
    plant = flpcompare.generate(40, plant=True, seed=1)
    ranking = flpcompare.elevators(plant, keep=True, time_limit=0.4, seed=seed)
    leaders = [ranking.current, *(step.best for step in ranking.steps)]
    assert [option.cost for option in leaders] == sorted(
        (option.cost for option in leaders), reverse=True
    )
    for option in (*leaders, *ranking.options[::3]):
        building = with_elevators(plant, option.elevators)
        costs = [flpcompare.evaluate(building, layout).cost for layout in (option, *leaders)]
        assert option.cost == same(costs[0]) == same(min(costs))


@pytest.mark.usefixtures("no_proofs")
def test_an_elevator_one_millimetre_from_another_saves_nothing_to_speak_of():
    site = [(13.5, 16.501)]
    ranking = flpcompare.elevators("works22", 1, sites=site, keep=True, time_limit=0.5)
    assert 0 <= ranking.steps[0].saving <= 0.002 * sum(ranking.current.loads)
    assert (ranking.steps[0].saving_proved, ranking.spread is None) == (False, False)


@pytest.mark.parametrize(
    ("saving", "spread", "current", "words"),
    [
        (456.7, 600, "feasible", "cannot be told apart from the instance's own: the two differ by"),
        (456.7, 120, "feasible", "saves about 500 (1%) over the instance's own. For comparison,"),
        (456.7, 12, "feasible", "saves about 460 (1.1%) over"),
        (456.7, 600, "optimal", "saves at least 450 (1.1%) over"),
        (0, 0, "feasible", "No saving over the instance's own was found"),
        (456.7, None, "feasible", "no time to test whether it really differs"),
    ],
)
def test_a_saving_with_no_proof_has_no_false_digits(workshop_file, saving, spread, current, words):
    proved = flpcompare.elevators(workshop_file, 1, sites=[(2, 0.5)])
    before, after = ({"cost": cost, "handling_cost": cost} for cost in (40_000, 40_000 - saving))
    best = proved.best.model_copy(update={"status": "feasible"} | after)
    step = {"best": best, "saving": saving, "saving_proved": False, "proved": False}
    ranking = dataclasses.replace(
        proved,
        current=proved.current.model_copy(update={"status": current} | before),
        steps=(proved.steps[0].model_copy(update=step),),
        spread=spread,
    )
    assert words in ranking.findings[1]
