"""A key that nobody has declared is refused everywhere, and breaks every symmetry."""

import numpy as np
import pytest

import flpcompare
from flpcompare.bnb.floor_set import load_set, new_floor_set
from flpcompare.problem.schema import Department, Floor, Flow
from flpcompare.search import symmetry
from flpcompare.search.families import build_tables
from tests.support import heuristics, instance_of

FAMILIES = ["curve", "bays", "free"]


class CraneDepartment(Department):
    crane: bool = False


class FragileFlow(Flow):
    fragile: bool = False


class SlopingFloor(Floor):
    slope: float = 0.0


def star(family, floors=2, **changes):
    """A and B have the same area, and the same flow with the hub."""
    instance = instance_of(
        {
            "departments": [{"name": n, "area": a} for n, a in (("A", 4), ("B", 4), ("Hub", 8))],
            "flows": [{"from": name, "to": "Hub", "amount": 1} for name in "AB"],
            "layout": {"family": family},
            "building": {"floor_height": 1, "elevators": [[0, 0]]},
            "floors": [{"width": 4, "depth": 4}] * floors,
        }
    )
    return instance.model_copy(update=changes)


def with_crane(family, floors=2, crane=True):
    others = star(family).departments[1:]
    first = CraneDepartment(name="A", area=4, crane=crane)
    return star(family, floors, departments=(first, *others))


def test_an_instance_lists_the_keys_that_it_uses_in_its_family():
    assert star("curve").features == set()
    assert with_crane("curve", crane=False).features == set()
    assert with_crane("curve").features == {"departments.crane"}
    rules = flpcompare.load("works22-rules")
    assert {"apart", "apart.distance", "floors.blocked", "departments.at"} <= rules.features
    sides = [star(name, layout={"family": name, "min_side": 1}).features for name in FAMILIES]
    assert sides == [set(), {"layout.min_side"}, {"layout.min_side"}]


@pytest.mark.parametrize("family", ["curve", "free"])
def test_only_bays_take_an_aisle(family):
    saved = flpcompare.solve(star(family), iterations=2000)
    instance = star(family, layout={"family": family, "aisle": 0.1})
    for method in ("sa-joint", "mip", heuristics.lies):
        result = flpcompare.solve(instance, method, iterations=100)
        assert (result.status, "remove layout.aisle" in result.message) == ("unsupported", True)
    for use in (flpcompare.model, flpcompare.elevators, lambda it: flpcompare.evaluate(it, saved)):
        with pytest.raises(flpcompare.InputError, match="does not take aisles"):
            use(instance)
    assert flpcompare.solve(instance, layout="bays", iterations=2000).status == "feasible"


@pytest.mark.parametrize(("blocked", "status"), [([], "feasible"), ([[1, 1, 1, 1]], "unsupported")])
def test_bays_refuse_to_keep_rooms_off_obstacles(blocked, status):
    floors = [{"width": 4, "depth": 4, "blocked": blocked}] * 2
    instance = star("bays").model_copy(
        update={"layout": {"family": "bays", "wrap": False}, "floors": floors}
    )
    assert flpcompare.solve(instance, iterations=2000).status == status


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", [*flpcompare.list_methods(), heuristics.lies])
def test_every_method_refuses_a_field_that_none_knows(family, method):
    result = flpcompare.solve(with_crane(family), method, iterations=100)
    assert (result.status, result.layout) == ("unsupported", None)
    assert "departments.crane" in result.message or "works only" in result.message


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        (
            {"flows": (FragileFlow(source="A", target="B", amount=1, fragile=True),)},
            "flows.fragile",
        ),
        ({"floors": (SlopingFloor(width=4, depth=4, slope=0.1),)}, "floors.slope"),
    ],
)
def test_so_is_one_in_any_other_record(changes, key):
    assert key in flpcompare.solve(star("curve").model_copy(update=changes), "bnb").message


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("job", ["scorer", "export", "elevators", "evaluate"])
def test_so_does_everything_else_that_costs_a_layout(family, job, tmp_path):
    layout = flpcompare.solve(star(family), "descent", iterations=1)
    arguments = {"export": [tmp_path / "model.lp"], "evaluate": [layout]}.get(job, [])
    with pytest.raises(flpcompare.InputError, match=r"does not take the key departments\.crane"):
        getattr(flpcompare, job)(with_crane(family), *arguments)


def test_a_refusal_names_the_feature_and_a_method_that_takes_it():
    assert flpcompare.solve("bays7b", "mip").message == (
        "mip does not take fixed departments or blocked areas in bays. As it is, the "
        "instance can be solved with bnb."
    )


def twins_by_level(instance):
    tables = build_tables(instance)
    load_set(floor_set := new_floor_set(tables), np.ones(3, dtype=bool), 0)
    return symmetry.earlier_twins(tables, np.arange(3))[1] == 0, bool(floor_set.twins[0, 1])


@pytest.mark.parametrize("family", FAMILIES)
def test_departments_that_differ_only_in_that_field_are_not_twins(family):
    assert twins_by_level(star(family)) == (True, True)
    assert twins_by_level(with_crane(family)) == (False, False)


def test_they_are_not_twins_even_if_the_field_is_declared_understood(monkeypatch):
    monkeypatch.setattr(symmetry, "_UNDERSTOOD", {"departments.crane"})
    assert twins_by_level(with_crane("bays")) == (False, False)
    assert symmetry.is_mirrored(build_tables(with_crane("bays")))


def test_such_an_instance_has_no_mirror_image():
    for make, has_images in ((star, True), (with_crane, False)):
        assert symmetry.is_mirrored(build_tables(make("curve"))) == has_images
        assert symmetry.transposes(make("bays", floors=1)) == has_images
