"""flpcompare.model: a constraint that a user adds meets no hidden cut."""

import pyomo.environ as pyo
import pytest

import flpcompare
from flpcompare import InputError
from tests.support.bays import seeds, tiny_bays
from tests.support.free import assert_is_valid, free_instance, tiny_free
from tests.support.tiny import tiny_instance

FAMILIES = ["curve", "bays", "free"]


def _tower(family):
    """It is its own mirror image, upside down. The solver's own cut keeps Big in the lower half."""
    return free_instance(
        {"Big": 6, "A": 2, "B": 4},
        [("Big", "A", 5), ("A", "B", 1)],
        [{"width": 4, "depth": 2}] * 2,
        {"family": family},
        building={"floor_height": 2, "elevators": [[0, 1]]},
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("floor", [1, 2])
def test_either_image_of_a_building_has_the_optimum(family, floor):
    built = flpcompare.model(_tower(family))
    built.pyomo.added = pyo.Constraint(expr=built.pyomo.on_floor["Big", floor] == 1)
    result, optimum = built.solve(), flpcompare.solve(_tower(family), "mip").cost
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-5))
    assert "Big" in result.layout[floor - 1]


@pytest.mark.parametrize("family", ["bays", "free"])
@pytest.mark.parametrize("axis", ["x", "y"])
@pytest.mark.parametrize("sign", [1, -1])
def test_each_image_of_a_floor_has_the_optimum(family, axis, sign):
    departments, flows = {"A": 4, "B": 8, "C": 4}, [("A", "B", 3), ("B", "C", 1)]
    instance = free_instance(departments, flows, [{"width": 4, "depth": 4}], {"family": family})
    place = getattr((built := flpcompare.model(instance)).pyomo, axis)
    built.pyomo.added = pyo.Constraint(expr=sign * (place["A"] - place["B"]) >= 1)
    result = built.solve()
    assert result.cost == pytest.approx(4 * 1.5, rel=1e-5)  # three strips, with B in the middle
    box = result.rectangles["A"]
    centre = {"x": box.x + box.width / 2, "y": box.y + box.depth / 2}[axis]
    assert place["A"].value == pytest.approx(centre) == pytest.approx(2 + 1.5 * sign, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_pin_as_a_constraint_gives_the_optimum_of_the_pinned_instance(family):
    compared = 0
    for seed in seeds(7):
        instance = {
            "curve": lambda seed: tiny_instance(seed),
            "bays": lambda seed: tiny_bays(seed, obstacles=False, most_floors=2),
            "free": lambda seed: tiny_free(seed, for_mip=True),
        }[family](seed)
        data, top = instance.to_dict(), len(instance.floors)
        data["costs"] = data.get("costs", {}) | {"metric": "rectilinear"}
        free = [room for room in data["departments"] if not room.keys() & {"floor", "floors", "at"}]
        try:
            built = flpcompare.model(flpcompare.Instance.from_dict(data))
            chosen = max(free, key=lambda room: room["area"])
        except ValueError:  # no floor can hold some department, or none is left to pin
            continue
        built.pyomo.floor[chosen["name"]].fix(top)
        chosen["floor"] = top
        pinned = flpcompare.solve(flpcompare.Instance.from_dict(data), "mip")
        result = built.solve()
        assert result.status == pinned.status, (seed, result.message)
        assert (result.cost or 0) == pytest.approx(pinned.cost or 0, rel=1e-4), seed
        compared += 1
    assert compared > 5


def test_a_room_may_be_made_larger_than_its_area_needs():
    instance = free_instance({"A": 1, "B": 4}, [("A", "B", 1)])
    built = flpcompare.model(instance)
    built.pyomo.wide = pyo.Constraint(expr=built.pyomo.width["A"] >= 6)
    result = built.solve()
    assert result.cost == pytest.approx((1.5 + 1) / 2, rel=1e-5)
    assert_is_valid(instance, result)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_model_can_be_changed_and_solved_again(family):
    built = flpcompare.model(_tower(family))
    assert built.solve().status == "optimal"
    built.pyomo.added = pyo.Constraint(expr=sum(built.pyomo.on_floor[:, 1]) == 3)
    assert built.solve().status == "infeasible"
    built.pyomo.added.deactivate()
    assert built.solve().status == "optimal"


def test_what_would_make_the_bound_wrong_is_refused():
    model = (built := flpcompare.model(_tower("free"))).pyomo
    model.added = pyo.Constraint(expr=model.x["A"] * model.x["B"] <= 3)
    with pytest.raises(InputError, match="only linear constraints"):
        built.solve()
    model.added.deactivate()
    model.cost.expr += model.x["A"]
    with pytest.raises(InputError, match="objective was changed"):
        built.solve()
    with pytest.raises(InputError, match="wrap = false"):
        flpcompare.model("plant12a", layout="free")


@pytest.mark.parametrize("family", FAMILIES)
def test_of_two_equal_layouts_the_variables_hold_that_of_the_result(family):
    instance = free_instance(
        {"A": 4, "B": 3, "C": 3},
        [("A", "B", 2), ("B", "C", 1)],
        [{"width": 4, "depth": 3}] * 2,
        {"family": family},
        building={"floor_height": 1, "elevators": [[0, 0]]},
    )
    result = (built := flpcompare.model(instance)).solve()
    for floor, names in enumerate(result.layout, 1):
        assert [round(built.pyomo.floor[name].value) for name in names] == [floor] * len(names)


def _two_rooms(family="free"):
    instance = free_instance({"A": 2, "B": 2}, [("A", "B", 1)], layout={"family": family})
    return flpcompare.model(instance)


@pytest.mark.parametrize(
    "domain",
    [
        lambda: pyo.RangeSet(0, 4, 2),
        lambda: pyo.RangeSet(0.5, 3.5, 1),
        lambda: pyo.Set(initialize=[0, 1, 5]),
    ],
)
def test_a_domain_with_holes_is_refused(domain):
    model = (built := _two_rooms()).pyomo
    model.values_allowed = domain()
    model.step = pyo.Var(domain=model.values_allowed)
    model.added = pyo.Constraint(expr=model.x["A"] == model.step)
    with pytest.raises(InputError, match="the domain of step"):
        built.solve()
    model.step.domain = pyo.RangeSet(2, 4)
    assert built.solve().status == "optimal"
    assert round(model.step.value, 6) in (2, 3, 4)


def test_fixed_variables_keep_a_constraint_within_rounding():
    model = (built := _two_rooms()).pyomo
    model.added = pyo.Constraint(expr=model.x["B"] >= model.x["A"] + 2.2)
    model.x["A"].fix(1.1)
    model.x["B"].fix(3.3)
    result = built.solve()
    assert (result.status, result.cost) == ("optimal", pytest.approx(2.2))
    assert (model.x["A"].fixed, model.x["A"].value) == (True, 1.1)
    model.x["B"].fix(3.29)
    assert built.solve().status == "infeasible"


def test_a_fixed_variable_may_be_a_factor():
    model = (built := _two_rooms()).pyomo
    model.factor = pyo.Var()
    model.factor.fix(0.5)
    model.added = pyo.Constraint(expr=model.factor * (model.x["B"] - model.x["A"]) >= 1.5)
    assert built.solve().cost == pytest.approx(3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("is_relaxed", [False, True])
def test_a_model_whose_integers_are_all_fixed_has_its_bound(family, is_relaxed):
    first = (built := flpcompare.model(_tower(family))).solve()
    for variable in built.pyomo.component_data_objects(pyo.Var):
        if variable.is_integer() and variable.value is not None:
            variable.fix(round(variable.value))
            variable.domain = pyo.Reals if is_relaxed else variable.domain
    again = built.solve()
    assert (again.status, again.bound) == ("optimal", pytest.approx(first.cost, rel=1e-4))


def test_a_variable_that_is_fixed_at_no_value_is_named():
    (built := _two_rooms()).pyomo.x["A"].fix()
    with pytest.raises(InputError, match=r"x\[A\] is fixed, but has no value"):
        built.solve()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_model_without_its_core_is_refused(family):
    model = (built := _two_rooms(family)).pyomo
    for part in (model.core, model.core.named_x):
        part.deactivate()
        with pytest.raises(InputError, match="core, or one of its constraints, was deactivated"):
            built.solve()
        part.activate()
    assert built.solve().status == "optimal"
