"""Rules in the instance, the evaluator and painted grids."""

import pytest

import flpcompare
from flpcompare import InputError
from tests.support import instance_of, workshop

# Saw's centroid is at 1, Drill's at 2.5, Paint's at 1.5 and Pack's at 3.5.
LAYOUT = [["Saw", "Drill"], ["Paint", "Pack"]]
DEPARTMENTS = workshop()["departments"]


def apart(*names, **distance):
    return {"apart": [{"departments": names} | distance]}


def saw(**keys):
    return {"departments": [DEPARTMENTS[0] | keys, *DEPARTMENTS[1:]]}


@pytest.mark.parametrize(
    "rules",
    [
        apart("Saw", "Paint"),
        apart("Saw", "Paint", distance=9),
        apart("Saw", "Drill", distance=1.5),
        saw(floors=[1]),
    ],
)
def test_a_rule_that_is_kept_changes_no_cost(rules, tmp_path):
    instance = instance_of(workshop(**rules))
    assert (
        flpcompare.evaluate(instance, LAYOUT).cost
        == flpcompare.evaluate(instance_of(workshop()), LAYOUT).cost
    )
    flpcompare.save(instance, tmp_path / "workshop.toml")
    assert flpcompare.load(tmp_path / "workshop.toml") == instance


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (apart("Saw", "Drill"), "'Saw' and 'Drill' are on floor 1"),
        (
            apart("Saw", "Paint", "Pack", distance=2.01),
            "'Paint' and 'Pack' are on floor 2, and 2 apart",
        ),
        (saw(floors=[2]), "'Saw' may only be on floor 2"),
    ],
)
def test_a_broken_rule_refuses_a_layout_and_warns_of_a_painted_grid(rules, said, tmp_path):
    instance, free = instance_of(workshop(**rules)), instance_of(workshop())
    with pytest.raises(InputError, match=said):
        flpcompare.evaluate(instance, LAYOUT)
    painted = flpcompare.evaluate(
        instance, flpcompare.save_layout(free, LAYOUT, tmp_path / "grid.xlsx")
    )
    assert painted.cost == flpcompare.evaluate(free, LAYOUT).cost
    assert any(said in warning for warning in painted.warnings)


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (saw(floors=[1], floor=1), "does not go with floor"),
        (saw(floors=[1, 3]), "there is no floor 3"),
        (saw(floors=[]), "floors"),
        (apart("Saw", "Sow"), "Sow"),
        (apart("Saw", "Saw"), "apart from itself"),
        (apart("Saw"), "departments"),
        (apart("Saw", "Pack", distance=0), "distance"),
    ],
)
def test_a_bad_rule_is_refused(rules, said):
    with pytest.raises(InputError, match=said):
        instance_of(workshop(**rules))
