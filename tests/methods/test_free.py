"""The methods on free rectangles."""

from collections import Counter

import pytest

import flpcompare
from flpcompare.runtime.options import Budget
from flpcompare.search.free.encoding import boxes_of
from flpcompare.search.free.placing import Site
from flpcompare.search.free.polish import Polisher
from flpcompare.search.free.tables import free_tables
from flpcompare.search.run import Run
from tests.support import DATA, outside_file
from tests.support.bays import seeds
from tests.support.free import (
    assert_is_valid,
    exactly_full,
    free_instance,
    rectangles,
    tiny_free,
    with_any_rules,
)

NEIGHBOURS = free_instance({"A": 4, "B": 4}, [("A", "B", 1)])


@pytest.mark.parametrize("method", ["sa", "sa-joint", "tabu", "descent"])
def test_shapely_accepts_what_a_heuristic_finds(method):
    found, options = 0, {"restarts": "unlimited"} if method == "descent" else {}
    for seed in seeds(18):
        result = flpcompare.solve(tiny_free(seed), method, iterations=12_000, options=options)
        assert result.status in ("feasible", "no_solution", "infeasible"), (seed, result.message)
        if result.layout:
            assert_is_valid(tiny_free(seed), result)
            found += 1
    assert found > 12


def test_no_annealed_cost_is_under_the_bound_of_the_mip():
    seen = Counter()
    for seed in seeds(19):
        instance = tiny_free(seed, for_mip=True)
        exact = flpcompare.solve(instance, ("mip", "mip-plain", "mip-warm")[seed % 3])
        annealed = flpcompare.solve(instance, "sa-joint", iterations=20_000)
        assert exact.status in ("optimal", "infeasible"), (seed, exact.message)
        if exact.status == "optimal":
            assert_is_valid(instance, exact)
            assert exact.cost * (1 - 1e-4) <= exact.bound <= (annealed.cost or exact.cost), seed
        else:
            assert annealed.cost is None, seed
        seen[exact.status] += 1
    assert seen["optimal"] > 15
    assert seen["infeasible"]


@pytest.mark.parametrize("method", ["mip", "mip-plain", "mip-warm", "sa", "sa-joint", "stages"])
def test_two_rooms_are_as_thin_as_their_aspect_allows(method):
    result = flpcompare.solve(NEIGHBOURS, method, iterations=5_000)
    assert result.cost == pytest.approx(1, rel=1e-5)  # each is 1 by 4
    assert result.tolerance == (1e-4 if method.startswith("mip") else 0)


def test_a_room_grows_where_that_lets_it_reach_a_wall():
    """F is 3 from each wall. A is best below it, from wall to wall: 7 by 1.75, at aspect 4."""
    departments = {"F": {"area": 1, "at": [3, 3, 1, 1]}, "A": {"area": 1, "outer_wall": True}}
    instance = free_instance(
        departments, [("F", "A", 1)], [{"width": 7, "depth": 7}], {"wrap": False}
    )
    assert flpcompare.solve(instance, "mip").cost == pytest.approx(0.5 + 1.75 / 2, rel=1e-5)


def test_rectangles_that_cannot_fit_are_infeasible_only_where_that_is_proved():
    squares = free_instance(
        {name: {"size": [3, 3]} for name in "AB"}, [("A", "B", 1)], [{"width": 5, "depth": 5}]
    )
    assert flpcompare.solve(squares, "mip").status == "infeasible"
    annealed = flpcompare.solve(squares, "sa-joint", iterations=5_000)
    assert annealed.status == "no_solution"
    assert "its size is 3 × 3" in annealed.message


def test_a_size_that_is_longer_than_every_floor_is_named():
    result = flpcompare.solve(free_instance({"A": {"size": [1, 7]}, "B": 2}), "mip")
    assert result.status == "infeasible"
    assert "no floor can give department 'A'" in result.message


PINWHEEL = free_instance(
    {name: {"size": [1, 2]} for name in "ABCD"} | {"E": {"size": [1, 1]}},
    [("E", name, 1) for name in "ABCD"],
    [{"width": 3, "depth": 3}],
)


def test_the_mip_finds_a_layout_that_no_slicing_tree_has():
    assert flpcompare.solve(PINWHEEL, "mip").cost == pytest.approx(6, rel=1e-5)


@pytest.mark.parametrize("method", ["sa", "sa-joint", "tabu", "descent", "mip-warm"])
def test_a_result_is_never_worse_than_a_start_that_no_slicing_tree_has(method):
    start = rectangles(
        A=(0, 0, 2, 1), B=(2, 0, 1, 2), C=(1, 2, 2, 1), D=(0, 1, 1, 2), E=(1, 1, 1, 1)
    )
    assert flpcompare.solve(PINWHEEL, method, start=start, iterations=50).cost <= 6


@pytest.mark.parametrize("method", ["sa", "sa-joint", "stages"])
def test_annealing_makes_rigid_rooms_share_the_walls_that_they_must(method):
    sizes = {"A": [4, 6], "B": [5, 7], "C": [3, 3], "D": [8, 5]}
    instance = free_instance(
        {name: {"area": size[0] * size[1], "size": size} for name, size in sizes.items()},
        [("A", "B", 10), ("B", "C", 11), ("C", "D", 12)],
        [{"width": 40, "depth": 24}],
        next_to=[{"departments": list(pair)} for pair in ("AC", "BD", "AD")],
    )
    result = flpcompare.solve(instance, method, iterations=100_000)
    assert result.status == "feasible"
    assert_is_valid(instance, result)


def test_the_polish_joins_two_rooms_only_where_that_saves_more_than_it_costs():
    """A is above B, and C is beside B. So A and C meet only at a corner."""
    departments = {name: {"area": 4, "size": [2, 2]} for name in "ABC"}
    start = rectangles(A=(0, 0, 2, 2), B=(0, 2, 2, 2), C=(2, 2, 2, 2))
    for penalty, cost in ((100, 50), (5, 45)):  # C moves up by a door, which costs 10
        rule = [{"departments": ["A", "C"], "penalty": penalty}]
        instance = free_instance(departments, [("A", "B", 10), ("B", "C", 10)], next_to=rule)
        run = Run(instance, Budget(iterations=1), 0)
        site = Site(run.tables, free_tables(instance))
        polished = Polisher(site, run).polish(
            site.placed(boxes_of(instance, run.family.check(start)))
        )
        assert run.offer(site.boxes(polished)) == pytest.approx(cost)


def test_a_layout_in_bays_is_a_start():
    bays = flpcompare.solve("bays7a", "sa-joint", iterations=50_000)
    free = flpcompare.solve("bays7a", "sa-joint", layout="free", start=bays, iterations=100)
    assert free.family == "free"
    assert free.cost <= bays.cost


def test_a_seed_and_iterations_give_the_same_rectangles():
    one, other = (flpcompare.solve("plant12a", layout="free", iterations=60_000) for _ in range(2))
    assert one.rectangles == other.rectangles
    assert_is_valid(flpcompare.load("plant12a", layout="free"), one)


@pytest.mark.parametrize(
    ("method", "keys", "words"),
    [
        ("mip", {"floors": [{"width": 6, "depth": 4, "blocked": [[0, 0, 1, 1]]}]}, "wrap = false"),
        ("mip", {"costs": {"metric": "euclidean"}}, "Euclidean distances"),
        (
            "bnb-two-stage",
            {"floors": [{"width": 6, "depth": 4, "blocked": [[0, 0, 1, 1]]}]},
            "wrap = false",
        ),
        ("bnb", {"costs": {"metric": "euclidean"}}, "Euclidean distances"),
        ("ga", {}, "can be solved with sa"),
    ],
)
def test_a_method_says_what_it_does_not_take(method, keys, words):
    result = flpcompare.solve(free_instance({"A": 4, "B": 4}, [("A", "B", 1)], **keys), method)
    assert result.status == "unsupported"
    assert words in result.message


def test_the_published_optimum_of_m6():
    instance = flpcompare.import_uaflp(outside_file("uaflp/M6.txt"), layout="free")
    exact = flpcompare.solve(instance, "mip-warm")
    assert (exact.status, exact.cost) == ("optimal", pytest.approx(82.25688, rel=1e-4))
    assert exact.bound <= 82.25688


@pytest.mark.parametrize("seed", range(4))
def test_love_and_wongs_model_agrees_with_the_branch_and_bound(seed):
    plant = flpcompare.generate(6, floors=1, seed=seed).to_dict()
    length = sum(department["area"] for department in plant["departments"])
    row = flpcompare.Instance.from_dict(plant | {"floors": [{"width": length + seed, "depth": 1}]})
    ours, theirs = (flpcompare.solve(row, method) for method in ("mip-love-wong", "bnb"))
    assert (ours.status, ours.cost) == ("optimal", pytest.approx(theirs.cost))


def test_love_and_wongs_model_is_for_one_row():
    result = flpcompare.solve("n06a", "mip-love-wong")
    assert result.status == "unsupported"
    assert "one row" in result.message


def _two_squares(floors, **keys):
    building = {"floor_height": 10, "elevators": [[0, 0]]}
    squares = {name: {"size": [2, 2]} for name in "AB"}
    return free_instance(squares, [("A", "B", 1)], floors, building=building, **keys)


@pytest.mark.parametrize("method", ["mip", "mip-plain", "mip-warm"])
@pytest.mark.parametrize("floors", [[(6, 2)], [(6, 2)] * 2, [(200, 200)]])
def test_a_distance_that_can_only_just_be_kept_is_no_obstacle_to_a_proof(method, floors):
    sides = [{"width": width, "depth": depth} for width, depth in floors]
    result = flpcompare.solve(
        _two_squares(sides, apart=[{"departments": ["A", "B"], "distance": 4}]), method
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(4))


@pytest.mark.parametrize("floors", [1, 2])
def test_a_start_that_uses_the_evaluators_rounding_is_no_error(floors):
    instance = _two_squares([{"width": 1000, "depth": 100}] * floors)
    result = flpcompare.solve(
        instance, "mip", start=rectangles(A=(0, 0, 2, 2), B=(1.9991, 0, 2, 2))
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(1.9991))


def test_the_mip_loses_no_layout_where_the_rooms_fill_their_floors_exactly():
    for seed in seeds(20):
        instance, placed = exactly_full(seed)
        result = flpcompare.solve(instance, "mip-plain")
        assert result.status == "optimal", (seed, result.message)
        assert result.cost <= flpcompare.evaluate(instance, placed).cost * (1 + 1e-4), seed


@pytest.mark.parametrize("name", ["rigid-a", "rigid-b", "rigid-c"])
def test_annealing_reaches_the_optimum_with_rigid_rooms(name):
    exact = flpcompare.solve(path := DATA / f"{name}.json", "bnb", options={"annealing": False})
    annealed = flpcompare.solve(path, "sa-joint", iterations=200_000)
    assert (exact.status, annealed.cost) == ("optimal", pytest.approx(exact.cost, rel=1e-3))


@pytest.mark.parametrize("seed", [1119, 2169, 2219])
def test_annealing_goes_on_after_a_layout_that_costs_nothing(seed):
    assert flpcompare.solve(with_any_rules(seed), "sa-joint", iterations=20_000).cost == 0
