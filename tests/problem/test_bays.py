"""The geometry of bays, on floors whose rooms can be worked out on paper."""

import json

import pytest

import flpcompare
from flpcompare import InputError
from tests.support import OPTIMA, ROOT, instance_of, outside_file
from tests.support.bays import assert_can_be_built
from tests.support.free import assert_is_valid

AREAS = {"A": 12, "B": 8, "C": 10}
BAYS = [["A", "B"], ["C"]]


def hall(areas=AREAS, floor=None, **layout):
    return instance_of(
        {
            "departments": [{"name": name, "area": area} for name, area in areas.items()],
            "flows": [{"from": "A", "to": list(areas)[-1], "amount": 1}],
            "layout": {"family": "bays", **layout},
            "floors": [floor or {"width": 10, "depth": 5}],
        }
    )


def evaluate(instance, bays=BAYS, wall="left"):
    return flpcompare.evaluate(instance, [{"wall": wall, "bays": bays}])


@pytest.mark.parametrize(
    ("wall", "aisle", "rectangles"),
    [
        ("left", 0, [(0, 0, 4, 3), (0, 3, 4, 2), (4, 0, 2, 5)]),
        ("right", 1.5, [(6, 0, 4, 3), (6, 3, 4, 2), (2.5, 0, 2, 5)]),
        ("top", 0, [(0, 0, 6, 2), (6, 0, 4, 2), (0, 2, 10, 1)]),
        ("bottom", 1, [(0, 3, 6, 2), (6, 3, 4, 2), (0, 1, 10, 1)]),
    ],
)
def test_bays_start_at_their_wall(wall, aisle, rectangles):
    placed = evaluate(hall(aisle=aisle, max_aspect=10), wall=wall).rectangles
    assert [(r.x, r.y, r.width, r.depth) for r in map(placed.get, "ABC")] == rectangles


def test_a_room_is_the_free_part_of_its_rectangle_and_stands_at_that_centroid():
    scored = evaluate(
        hall({"A": 18, "C": 10}, {"width": 10, "depth": 5, "blocked": [[0, 0, 2, 1]]}),
        [["A"], ["C"]],
    )
    assert (scored.rectangles["A"].width, scored.rectangles["C"].x) == (4, 4)
    x, y = (20 * 2 - 2 * 1) / 18, (20 * 2.5 - 2 * 0.5) / 18
    assert scored.cost == pytest.approx(5 - x + y - 2.5)


@pytest.mark.parametrize("name", ["bays7a", "bays7b"])
def test_the_listed_layouts_have_their_costs(name):
    known = OPTIMA[name]
    assert flpcompare.evaluate(name, known["layout"]).cost == pytest.approx(known["optimum"], 1e-9)


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("benchmarks/best_layouts/*")), ids=lambda p: p.stem
)
def test_the_kept_layouts_of_public_instances_can_be_built(path):
    name, _, family = path.stem.partition("-in-")
    instance = flpcompare.import_uaflp(outside_file(f"uaflp/{name}.txt"), layout=family or "bays")
    scored = flpcompare.evaluate(instance, path)
    assert scored.cost == pytest.approx(json.loads(path.read_text())["cost"], rel=1e-9)
    (assert_is_valid if family else assert_can_be_built)(instance, scored)


def test_a_limit_that_is_met_exactly_holds():
    assert evaluate(hall(max_aspect=2.5, min_side=2)).cost == 4


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (hall(max_aspect=2.499), "'C' has an aspect of 2.5, and its max_aspect is 2.499"),
        (hall(min_side=2.001), "'B' has a side of 2, and its min_side is 2.001"),
        (hall(aisle=4.5), "bay 2 does not fit: it lacks an area of 2.5"),
        (hall(floor={"width": 10, "depth": 5, "blocked": [[4, 2, 6, 1]]}), "'C' is in 2 pieces"),
        (
            hall(floor={"width": 10, "depth": 5, "blocked": [[4, 0, 1, 2], [5, 2, 5, 3]]}),
            "'C' is in 2 pieces",
        ),
        (
            hall(floor={"width": 10, "depth": 5, "blocked": [[5, 1, 5, 4]]}),
            "'C' has an aspect of 10,",
        ),
    ],
    ids=["aspect", "side", "aisle", "a cut", "a corner", "a spur"],
)
def test_a_layout_that_breaks_a_limit_is_refused_with_the_department(instance, words):
    with pytest.raises(InputError, match=words):
        evaluate(instance)


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ([["A", "B", "C"]], "the order of the names is not enough"),
        ([{"wall": "north", "bays": BAYS}], "'left', 'right', 'top' or 'bottom'"),
        ([{"wall": "left", "bays": [["A", "B"], [], ["C"]]}], "has 0 items"),
        ([{"wall": "left", "bays": [["A", "B"]]}], "it leaves out 'C'"),
        (
            {"layout": [["B", "A", "C"]], "bays": [{"wall": "left", "bays": BAYS}]},
            "in different orders",
        ),
    ],
)
def test_what_is_no_layout_in_bays_is_refused(layout, words):
    with pytest.raises(InputError, match=words):
        flpcompare.evaluate(hall(), layout)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: hall(max_aspect=0.5), "max_aspect"),
        (lambda: hall(aisle=-1), "aisle"),
        (lambda: hall({"A": 40, "B": 11}), "add up to 51, and the floors have 50 free"),
        (lambda: hall({"A": 40, "B": 1e-9}), "Check the units"),
        (lambda: hall(floor={"width": 9, "depth": 5, "blocked": [[8, 0, 2, 1]]}), "outside"),
        (lambda: hall(floor={"width": 9, "depth": 5, "blocked": [[0, 0, 1, 1]] * 201}), "200"),
        (lambda: flpcompare.load("n06a", layout="bay"), "Did you mean 'bays'"),
    ],
)
def test_an_instance_that_bays_cannot_take_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_measured_walls_need_no_grid_and_the_other_familys_keys_are_kept(tmp_path, suffix):
    instance = hall(floor={"width": 10.37, "depth": 5.11, "curve": "serpentine"}, min_side=0.3)
    flpcompare.save(instance, path := tmp_path / f"hall{suffix}")
    assert flpcompare.load(path).to_dict() | {"name": ""} == instance.to_dict() | {"name": ""}
    with pytest.raises(InputError, match="The layout families bays and free take any"):
        flpcompare.load(path, layout="curve")
    assert flpcompare.load(hall(aisle=2), layout="curve").layout.aisle == 2


@pytest.mark.parametrize("seed", range(12))
def test_a_generated_instance_has_a_layout_in_bays(seed):
    settings = {"floors": 1 + seed % 3, "plant": seed % 2 == 0, "spare": seed % 4 / 20}
    instance = flpcompare.generate(3 + seed, seed=seed, layout="bays", **settings)
    assert_can_be_built(instance, flpcompare.solve(instance, iterations=50_000))
