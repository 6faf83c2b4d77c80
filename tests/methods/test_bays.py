"""Every method in bays, against enumeration and against each other."""

import random

import pytest

import flpcompare
from flpcompare.bnb.bays import floor_solver
from flpcompare.methods.registry import find_method
from flpcompare.methods.warm_up import load_units
from tests.bnb.support import SEARCHES, assert_valid, bnb, cold, same
from tests.support import OPTIMA, outside_file
from tests.support.bays import assert_can_be_built, seeds, tiny_bays, truth_in_bays


@pytest.mark.parametrize("seed", seeds(20))
def test_bnb_equals_enumeration_and_no_heuristic_beats_it(seed):
    instance = tiny_bays(seed)
    truth, warm = truth_in_bays(instance), {"search": ("auto", "partition")[seed % 2]}
    exact = [bnb(instance, options=options) for options in (*map(cold, SEARCHES), warm)]
    staged = bnb(instance, "bnb-two-stage", options={"annealing": seed % 2 == 0})
    heuristics = [
        flpcompare.solve(instance, method, iterations=40_000)
        for method in ("sa-joint", "sa", "descent")
    ]
    if truth is None:
        assert {result.status for result in (*exact, staged)} == {"infeasible"}
        assert {result.status for result in heuristics} <= {"infeasible", "no_solution"}
        return
    assert [result.status for result in exact] == ["optimal"] * 3, exact[0].message
    assert staged.details["two_stage_proved"], staged.message
    assert (staged.cost, staged.vertical_cost) == same(
        (truth.two_stage_optimum, truth.least_vertical)
    )
    assert heuristics[0].cost is not None
    for result in (*exact, *heuristics):
        assert_valid(result, truth.optimum)
        if result.cost is not None:
            assert_can_be_built(instance, result)


@pytest.mark.parametrize("seed", seeds(10, first=1000))
def test_the_mip_equals_enumeration(seed):
    instance = tiny_bays(seed, obstacles=False, most_floors=2)
    plain = dict.fromkeys(["mirror", "floors_first", "splits", "vertical_cut"], False)
    method, options = [("mip", {}), ("mip", plain), ("mip-warm", {})][seed // 2 % 3]
    result = flpcompare.solve(instance, method, time_limit=250, options=options)
    if truth := truth_in_bays(instance):
        assert result.status == "optimal", result.message
        assert result.cost == pytest.approx(truth.optimum, rel=1e-6, abs=1e-15)
        assert all((point.bound or 0) <= truth.optimum * (1 + 1e-6) for point in result.trace)
        assert_can_be_built(instance, result)
    else:
        assert result.status == "infeasible"


@pytest.mark.parametrize("seed", seeds(20, first=2000))
def test_the_two_floor_searches_agree_past_the_reach_of_enumeration(seed, monkeypatch):
    """The search of large sets uses none of the bounds on bays, and no mirror symmetry."""
    instance = tiny_bays(seed, movable=(6, 7), obstacles=seed % 4 > 0, most_floors=1 + seed % 2)
    # This comes before the patch, since compiling uses every search.
    load_units(find_method("bnb").units, "bays")
    search = SEARCHES[seed // 2 % 2]
    ours = bnb(instance, options=cold(search))
    stop = random.Random(seed).randint(1, ours.work.get("nodes", 0) + 1)
    stopped = bnb(instance, iterations=stop, options=cold(search))
    monkeypatch.setattr(floor_solver, "MOST_TABULATED", 0)
    plain = bnb(instance, options=cold("tree"))
    assert ours.status == plain.status in ("optimal", "infeasible"), ours.message
    if plain.cost is not None:
        assert_valid(ours, plain.cost)
        assert_valid(stopped, plain.cost)
        assert_can_be_built(instance, ours)


@pytest.mark.parametrize("name", ["bays7a", "bays7b"])
def test_the_listed_optima_are_proved(name):
    proof = bnb(name)
    assert (proof.status, proof.cost) == ("optimal", same(OPTIMA[name]["optimum"]))


PUBLISHED = {"O7": 134.190075, "O8": 245.505644, "O9": 241.061625, "MB12": 125}
PUBLISHED |= {"vC10Ra": 20140.353846, "vC10Rs": 22897.650952, "vC10Ea": 18461.237934}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_optima_are_proved_and_annealed(name):
    instance = flpcompare.import_uaflp(outside_file(f"uaflp/{name}.txt"))
    proof, annealed = bnb(instance), flpcompare.solve(instance, iterations=300_000)
    assert (proof.status, proof.cost) == ("optimal", pytest.approx(PUBLISHED[name], abs=1e-6))
    assert annealed.cost <= 1.01 * proof.cost
    assert_can_be_built(instance, proof)


def test_a_set_too_large_for_the_tables_still_gets_a_layout_and_a_bound():
    instance = flpcompare.generate(70, floors=1, layout="bays")
    result = bnb(instance, iterations=10_000, options={"annealing": False})
    annealed = flpcompare.solve(instance, iterations=100_000)
    assert 0 < result.bound < annealed.cost
    assert_can_be_built(instance, annealed)


@pytest.mark.parametrize("method", ["sa-joint", "stages", "descent"])
def test_a_real_plant_comes_out_in_rooms_that_can_be_built(method):
    instance = flpcompare.load("works22-rules", layout="bays")
    options = {"restarts": 5} if method == "descent" else {}
    result = flpcompare.solve(instance, method, iterations=400_000, options=options)
    assert_can_be_built(instance, result)


def test_two_stages_leave_the_best_floors_if_those_have_no_valid_bays():
    # By area all fit on one floor. But one bay makes A and B too thin, and two lack room.
    instance = flpcompare.Instance.from_dict(
        {
            "departments": [{"name": n, "area": 8, "min_side": 2.5 * (n != "C")} for n in "ABC"],
            "flows": [{"from": "A", "to": "B", "amount": 9}, {"from": "B", "to": "C", "amount": 1}],
            "layout": {"family": "bays", "aisle": 1},
            "building": {"floor_height": 5, "elevators": [[0, 0]]},
            "floors": [{"width": 5.2, "depth": 5}] * 2,
        }
    )
    result = flpcompare.solve(instance, "sa", iterations=100_000)
    assert result.vertical_cost == truth_in_bays(instance).least_vertical == 5


@pytest.mark.parametrize(
    ("method", "words"),
    [("mip", "with bnb."), ("mip-compact", "with bnb."), ("sa-thesis", "with sa, sa-joint,")],
)
def test_a_method_that_does_not_apply_names_one_that_does(method, words):
    result = flpcompare.solve("bays7a", method)
    assert (result.status, result.family) == ("unsupported", "bays")
    assert words in result.message


def one_floor(areas, floor, **layout):
    return flpcompare.Instance.from_dict(
        {
            "departments": [{"name": name, "area": area} for name, area in areas.items()],
            "flows": [{"from": "Hall", "to": "Office", "amount": 1}],
            "layout": {"family": "bays", **layout},
            "floors": [floor],
        }
    )


@pytest.mark.parametrize("method", ["sa", "descent", "bnb", "mip"])
@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ({"min_side": 3}, "'Office', whose area is 4, a room that keeps its min_side of 3"),
        ({"max_aspect": 1.2}, "'Hall', whose area is 60, a room that keeps its max_aspect of 1.2"),
    ],
)
def test_a_limit_that_no_bay_can_keep_is_named_without_a_search(method, layout, words):
    result = flpcompare.solve(
        one_floor({"Hall": 60, "Office": 4}, {"width": 20, "depth": 5}, **layout), method
    )
    assert (result.status, result.work) == ("infeasible", {})
    assert words in result.message


@pytest.mark.parametrize(
    ("method", "status"), [("sa", "no_solution"), ("bnb", "infeasible"), ("mip", "infeasible")]
)
def test_limits_that_fail_only_together_are_explained_by_the_nearest_layout(method, status):
    instance = one_floor(
        {"Hall": 40, "Office": 10, "Store": 22}, {"width": 9, "depth": 8}, max_aspect=1.5
    )
    result = flpcompare.solve(instance, method, iterations=50_000)
    assert result.status == status
    assert "has an aspect of" in result.message
    assert "max_aspect is 1.5" in result.message


@pytest.mark.parametrize("method", ["sa-joint", "bnb"])
def test_a_floor_that_is_cut_in_two_is_said_to_be_before_the_search(method, caplog):
    floor = {"width": 21, "depth": 10, "blocked": [[10, 0, 1, 10]]}
    result = flpcompare.solve(
        one_floor({"Hall": 93, "Office": 61, "Store": 44}, floor), method, iterations=20_000
    )
    assert result.layout is None
    for text in (caplog.text, result.message):
        assert "Obstacles cut floor 1 into 2 parts" in text
        assert "layout.aisle" in text


@pytest.mark.parametrize("aisle", [0, 1e-12])
@pytest.mark.parametrize("excess", [1e-8, 2.5e-8, 1e-7])
def test_bnb_rounds_areas_as_the_evaluator_does(excess, aisle):
    """One bay may lack an area of 6.4e-8. The first two end at the obstacle, and four fill it."""
    areas = {"A": 12, "B": 12, "C": 16, "D": 16}
    instance = flpcompare.Instance.from_dict(
        {
            "departments": [{"name": n, "area": a + excess, "floor": 1} for n, a in areas.items()],
            "flows": [{"from": "A", "to": "D", "amount": 1}],
            "layout": {"family": "bays", "max_aspect": 1.5, "aisle": aisle},
            "building": {"floor_height": 1, "elevators": [[0, 0]]},
            "floors": [{"width": 16, "depth": 4, "blocked": b} for b in ([[0, 0, 8, 1]], [])],
        }
    )
    truth, result = truth_in_bays(instance), bnb(instance, options=cold("tree"))
    assert result.status == ("optimal" if truth else "infeasible")
    assert result.cost == (truth and same(truth.optimum))
