"""The evaluator of free rectangles, whatever made them."""

import json
import math
import random
from collections import Counter

import pytest

import flpcompare
from flpcompare import InputError
from flpcompare.problem.family import family_of
from tests.support.bays import seeds, tiny_bays, valid_floors
from tests.support.free import free_instance, rectangles, shapely_cost, tiny_free

SHOP = free_instance({"Saw": 6, "Paint": 4}, [("Saw", "Paint", 10)])
GOOD = {"Saw": (0, 0, 3, 2), "Paint": (3, 1, 2, 2)}


def test_the_cost_is_that_between_the_centroids():
    scored = flpcompare.evaluate(SHOP, {"rectangles": rectangles(**GOOD)})
    assert (scored.cost, scored.family, scored.layout) == (35, "free", (("Saw", "Paint"),))


def test_a_room_that_wraps_stands_at_the_centroid_of_its_free_part():
    floors = [{"width": 6, "depth": 4, "blocked": [[0, 0, 1, 1]]}]
    instance = free_instance({"Saw": 3, "Paint": 4}, [("Saw", "Paint", 6)], floors)
    placed = rectangles(Saw=(0, 0, 2, 2), Paint=(2, 0, 2, 2))
    assert flpcompare.evaluate(instance, placed).cost == pytest.approx(6 * (3 - 7 / 6 + 1 / 6))
    with pytest.raises(InputError, match=r"'Saw' covers .* layout\.wrap is false"):
        flpcompare.evaluate(
            free_instance({"Saw": 3, "Paint": 4}, [], floors, {"wrap": False}), placed
        )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Paint": None}, "there is none for 'Paint'"),
        ({"Paint": (2, 1, 2, 2)}, "'Saw' and 'Paint' overlap by 1 × 1"),
        ({"Paint": (5, 1, 2, 2)}, "'Paint' reaches 1 outside the floor"),
        ({"Paint": (-1, 2, 2, 2)}, "'Paint' reaches 1 outside the floor"),
        ({"Paint": (3, 1, 2, 1.9)}, "'Paint' has an area of 3.8, and needs 4"),
        ({"Paint": (0, 3, 6, 1)}, "'Paint' has an aspect of 6, and its max_aspect is 4"),
        ({"Paint": (math.nan, 1, 2, 2)}, "Paint.x"),
        ({"Paint": (3, 1, math.inf, 2)}, "Paint.width"),
        ({"Paint": (3, 1, -2, 2)}, "Paint.width"),
        ({"Paint": (3, 1, 2, 2, 2)}, "Paint.floor: there is no floor 2"),
        ({"Pain": (3, 1, 2, 2)}, "Did you mean 'Paint'"),
    ],
)
def test_a_wrong_rectangle_gets_a_message_that_names_its_department(cli, tmp_path, changes, words):
    boxes = {name: box for name, box in (GOOD | changes).items() if box}
    flpcompare.save(SHOP, tmp_path / "shop.toml")
    (tmp_path / "plan.json").write_text(json.dumps({"rectangles": rectangles(**boxes)}))
    answer = cli("evaluate", "shop.toml", "plan.json")
    assert answer.exit_code == 2
    assert words in answer.stderr


@pytest.mark.parametrize("size", [3, [1, 2, 3], ["1", 2], [math.inf, 2], [1e40, 2], [10**400, 2.0]])
def test_a_wrong_size_is_not_blamed_on_the_area_that_it_replaces(size):
    with pytest.raises(InputError, match=r"\('A'\)\.size"):
        free_instance({"A": {"size": size}})


def test_an_instance_counts_one_floor_in_the_singular():
    assert repr(SHOP).endswith(": 2 departments, 1 floor, in free>")


def test_a_repeated_rectangle_is_refused(tmp_path):
    box = '{"floor": 1, "x": 0, "y": 0, "width": 3, "depth": 2}'
    (path := tmp_path / "plan.json").write_text(f'{{"rectangles": {{"Saw": {box}, "Saw": {box}}}}}')
    with pytest.raises(InputError, match=r"Saw.*(twice|repeated)"):
        flpcompare.evaluate(SHOP, path)


def test_every_fault_is_named_at_once():
    instance = free_instance({"A": 4, "B": {"size": [1, 2]}, "C": {"area": 1, "outer_wall": True}})
    with pytest.raises(InputError) as error:
        flpcompare.evaluate(instance, rectangles(A=(0, 0, 2, 2), B=(1, 1, 2, 2), C=(4, 1, 1, 1)))
    for words in ("'A' and 'B' overlap", "'B' is 2 × 2, and its size is 1 × 2", "'C' needs an out"):
        assert words in str(error.value)


def test_every_layout_in_bays_costs_the_same_as_free_rectangles():
    compared = 0
    for seed in seeds(40):
        instance, draw = tiny_bays(seed), random.Random(seed)
        floor_of = {name: draw.randrange(len(instance.floors)) for name in instance.cells}
        options = [
            valid_floors(instance, floor, [name for name in floor_of if floor_of[name] == floor])
            for floor in range(len(instance.floors))
        ]
        for _ in range(4 * all(options)):
            try:
                bays = family_of(instance).check([draw.choice(floors) for floors in options])
            except InputError:  # a pin or a rule
                continue
            in_bays = flpcompare.evaluate(instance, bays)
            settings = instance.layout.to_dict() | {"family": "free", "aisle": 0}
            free = flpcompare.evaluate(instance.model_copy(update={"layout": settings}), in_bays)
            assert (free.family, free.cost) == ("free", pytest.approx(in_bays.cost, rel=1e-9)), seed
            compared += 1
    assert compared > 50


def _random_rectangles(instance, draw):
    placed, unit = {}, instance.building.cell_size
    for room in (room for room in instance.departments if not room.at):
        floor = instance.floors[(number := draw.randint(1, len(instance.floors))) - 1]
        width = math.sqrt(room.area) * draw.uniform(0.6, 1.6)
        sides = room.size or (width, room.area / width * draw.uniform(0.95, 1.5))
        spare = floor.width - sides[0], floor.depth - sides[1]
        x, y = (draw.choice([0, gap, unit * round(draw.uniform(0, gap / unit))]) for gap in spare)
        placed |= rectangles(**{room.name: (x, y, *sides, number)})
    return placed


def _outcome(cost_of, *arguments):
    try:
        return cost_of(*arguments)
    except InputError as error:
        return str(error)


def test_the_evaluator_agrees_with_shapely_on_what_is_valid_and_on_its_cost():
    seen = Counter()
    for seed in seeds(80):
        instance, draw = tiny_free(seed), random.Random(seed)
        for placed in (_random_rectangles(instance, draw) for _ in range(15)):
            theirs = _outcome(shapely_cost, instance, placed)
            ours = _outcome(flpcompare.evaluate, instance, {"rectangles": placed})
            assert isinstance(ours, str) == isinstance(theirs, str), (seed, placed, ours, theirs)
            if not isinstance(ours, str):
                assert ours.cost == pytest.approx(theirs, rel=1e-6, abs=1e-12), seed
            seen[theirs if isinstance(theirs, str) else "valid"] += 1
    assert seen["valid"] > 20
    assert seen.keys() >= {"overlap", "outside", "area", "aspect", "pieces", "wraps", "outer wall"}


@pytest.mark.parametrize("family", ["curve", "bays"])
@pytest.mark.parametrize("key", [{"size": [1, 2]}, {"area": 2, "outer_wall": True}])
def test_the_other_families_refuse_a_size_or_an_outer_wall(family, key):
    result = flpcompare.solve(free_instance({"A": key}), layout=family)
    assert result.status == "unsupported"
    assert "--layout free" in result.message
