"""Corridors, outer walls, shared walls and gaps."""

import shutil
import sys
from collections import Counter

import ezdxf
import pytest

import flpcompare
from tests.support import DATA, ROOT, instance_of, workshop
from tests.support.bays import seeds
from tests.support.free import assert_is_valid, free_instance, rectangles, straight, tiny_with_walls

SQUARE, HUB = {"size": [2, 2]}, {"area": 4, "at": [4, 4, 2, 2]}
CHAIN = [("A", "B", 10), ("B", "C", 10)]


def row(**keys):
    """Three squares in a row. With no rule B is in the middle, and that costs 40."""
    return free_instance(dict.fromkeys("ABC", SQUARE), CHAIN, [{"width": 9, "depth": 2}], **keys)


def hall(room=(), floor=(), **keys):
    """A square that is best beside a fixed one in the middle. With no rule, that costs 2."""
    floors = [{"width": 10, "depth": 10} | dict(floor)]
    return free_instance({"Hub": HUB, "A": SQUARE | dict(room)}, [("Hub", "A", 1)], floors, **keys)


def pair(*names, **keys):
    return [{"departments": names} | keys]


# A short corridor in a corner has a wall of 3, from which A takes the last `door`.
CORNER = {"corridors": [[0, 0, 3, 0.5]]}
STRAIGHT = {"travel": "straight"}
CASES = {
    "no rule in a row": (row(), 40),
    "no rule in a hall": (hall(), 2),
    "next_to": (row(next_to=pair("A", "C")), 10 * 2 + 10 * 4),
    "a penalty that is paid": (row(next_to=pair("A", "C", penalty=15)), 40 + 15),
    "a penalty that is avoided": (row(next_to=pair("A", "C", penalty=25)), 60),
    "gap": (row(apart=pair("A", "B", gap=1.5)), 10 * 3.5 + 10 * 2),
    "a gap to a fixed department": (hall(apart=pair("Hub", "A", gap=1)), 3),
    "outer_wall": (hall({"outer_wall": True}), 4),
    "corridors": (hall(floor=CORNER, costs=STRAIGHT), (5 - 3) + (5 - 1.5)),
    "door": (hall(floor=CORNER, layout={"door": 2}, costs=STRAIGHT), (5 - 2) + (5 - 1.5)),
    # The hub steps to the corridor's end at (3, 0.25), and A steps down from there.
    "travel along a corridor": (hall(floor=CORNER), (2 + 4.75) + 1.25),
}


@pytest.mark.parametrize("method", ["mip", "mip-plain", "bnb", "sa", "sa-joint"])
@pytest.mark.parametrize("case", CASES)
def test_a_rule_gives_the_optimum_that_was_worked_out_by_hand(method, case):
    instance, optimum = CASES[case]
    result = flpcompare.solve(instance, method, iterations=20_000)
    assert result.status == ("feasible" if method.startswith("sa") else "optimal"), result.message
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    assert_is_valid(instance, result)


def test_shapely_accepts_each_layout_and_none_is_under_the_bound():
    seen = Counter()
    for seed in seeds(16):
        exact = flpcompare.solve(instance := tiny_with_walls(seed), "mip")
        assert exact.status in ("optimal", "infeasible"), (seed, exact.message)
        annealed = flpcompare.solve(instance, ("sa", "sa-joint")[seed % 2], iterations=15_000)
        assert annealed.status in ("feasible", "no_solution", "infeasible"), annealed.message
        for result in (result for result in (exact, annealed) if result.layout):
            assert_is_valid(instance, result)
            assert exact.bound <= result.cost, seed
        assert annealed.status != "infeasible" or exact.status == "infeasible", seed
        seen.update([exact.status, annealed.status])
    assert seen["feasible"] >= 0.75 * seen["optimal"] > 5


def test_with_a_door_of_almost_nothing_no_method_takes_a_corner_for_a_wall():
    instance = free_instance(
        {"Hub": HUB, "A": SQUARE, "B": SQUARE},
        [("Hub", "A", 1), ("Hub", "B", 1)],
        [{"width": 10, "depth": 10}],
        {"door": 1e-9},
        next_to=pair("A", "B"),
    )
    result = flpcompare.solve(instance, "mip")
    assert (result.status, result.cost) == ("optimal", pytest.approx(2 + 2, rel=1e-4))
    annealed = flpcompare.solve(instance, "sa-joint", iterations=20_000)
    assert annealed.cost == pytest.approx(2 + 2, rel=1e-4)


def test_a_penalty_beyond_the_precision_of_highs_gets_advice_that_works():
    result = flpcompare.solve(row(next_to=pair("A", "C", penalty=1e12)), "mip")
    assert (result.status, "make it a rule" in result.message) == ("unsupported", True)


def test_penalties_are_shown_apart_from_handling(cli):
    instance, _ = CASES["a penalty that is paid"]
    result = flpcompare.solve(instance, "mip")
    assert (result.horizontal_cost, result.penalty_cost) == (pytest.approx(40), 15)
    assert flpcompare.evaluate(instance, result).to_dict()["penalty_cost"] == 15
    flpcompare.save(instance, "row.toml")
    assert "15 in penalties" in cli("solve", "row.toml", "--method", "mip").stdout


@pytest.mark.parametrize(
    ("case", "boxes", "words"),
    [
        ("next_to", {"A": (0, 0, 2, 2), "B": (2, 0, 2, 2), "C": (4, 0, 2, 2)}, r"next_to\[1\]"),
        ("gap", {"A": (0, 0, 2, 2), "B": (3, 0, 2, 2), "C": (5, 0, 2, 2)}, "'A' and 'B' is 1\\."),
        ("outer_wall", {"A": (2, 4, 2, 2)}, "'A' needs an outer wall"),
        ("corridors", {"A": (2.5, 0.5, 2, 2)}, "shares only 0.5 of the 1 that a door needs"),
    ],
)
def test_the_evaluator_names_the_rule_that_is_broken(case, boxes, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.evaluate(CASES[case][0], {"rectangles": rectangles(**boxes)})


@pytest.mark.parametrize("method", ["mip", "sa-joint"])
def test_a_rule_that_cannot_be_met_is_named(method):
    result = flpcompare.solve(row(apart=pair("A", "B", gap=6)), method, iterations=5_000)
    assert result.status == ("infeasible" if method == "mip" else "no_solution")
    assert "apart[1]" in result.message


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: hall(floor={"corridors": [[8, 0, 3, 1]]}), r"corridors\[1\]: .*outside"),
        (lambda: hall(floor={"corridors": [[0, 4, 10, 1]]}), "'Hub'.*overlaps a corridor"),
        (lambda: row(next_to=pair("A", "D")), r"next_to\[1\].*unknown department 'D'"),
        (lambda: row(next_to=pair("A", "B"), apart=pair("B", "A")), r"apart\[1\] keeps them apart"),
        (lambda: row(apart=pair("A", "B", gap=1, distance=2)), "a distance or a gap"),
    ],
)
def test_rules_that_make_no_sense_are_refused(make, words):
    with pytest.raises(flpcompare.InputError, match=words):
        make()


@pytest.mark.parametrize("family", ["curve", "bays"])
@pytest.mark.parametrize(
    "keys",
    [
        {"next_to": pair("Saw", "Drill")},
        {"next_to": pair("Saw", "Drill", penalty=1)},
        {"apart": pair("Saw", "Drill", gap=1)},
        {"floors": [{"width": 4, "depth": 2, "corridors": [[0, 0, 4, 1]]}] * 2},
    ],
)
def test_the_other_families_refuse_them_and_advise_free(family, keys):
    for method in ("bnb", "mip", "sa-joint"):
        result = flpcompare.solve(instance_of(workshop(**keys)), method, layout=family)
        assert (result.status, "--layout free" in result.message) == ("unsupported", True)


def test_a_double_row_is_a_corridor_with_rigid_sizes(tmp_path):
    instance = flpcompare.load(ROOT / "examples" / "double-row.toml")
    result = flpcompare.solve(instance, iterations=100_000)
    assert {round(room.y, 4) for room in result.rectangles.values()} == {0, 3}
    flpcompare.save_layout(instance, result, tmp_path / "row.dxf")
    assert "Corridor" in [
        label.dxf.text for label in ezdxf.readfile(tmp_path / "row.dxf").modelspace().query("TEXT")
    ]


def test_annealing_comes_near_the_best_known_layout_of_halls22():
    result = flpcompare.solve(plant := straight("halls22"), iterations=1_000_000)
    assert_is_valid(plant, result)
    assert result.cost < 1.1 * 40814.9


def test_the_example_meets_more_ratings_as_their_share_rises(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "examples", raising=False)
    from examples import shared_walls

    shared_walls.main(iterations=40_000)
    met = [int(line.split()[2]) for line in capsys.readouterr().out.splitlines()]
    assert met[0] < met[-1]
    assert (tmp_path / "shared-walls.png").exists()


@pytest.mark.parametrize("penalty", [1e-8, 30])
def test_a_penalty_of_any_size_counts_where_there_are_no_flows(penalty):
    next_to = [{"departments": ["A", other], "penalty": penalty} for other in "BC"]
    result = flpcompare.solve(free_instance(dict.fromkeys("ABC", 2), next_to=next_to), "mip-plain")
    assert (result.status, result.cost) == ("optimal", 0)


@pytest.mark.parametrize("method", ["bnb", "mip", "sa-joint"])
def test_a_door_may_span_the_pieces_of_a_corridor(method):
    result = flpcompare.solve(straight(DATA / "corridor-in-pieces.json"), method, iterations=20_000)
    assert result.cost == pytest.approx(3, rel=1e-4), result.message


def test_only_pieces_that_are_in_line_equally_wide_and_meet_are_one_corridor():
    joined, apart = [[0, 0, 1, 2], [0, 1, 1, 3]], [[0, 5, 1, 1], [1, 0, 2, 1], [3, 0, 2, 2]]
    (floor,) = hall(floor={"corridors": joined + apart}).floors
    assert list(map(list, floor.whole_corridors)) == [*apart, [0, 0, 1, 4]]
