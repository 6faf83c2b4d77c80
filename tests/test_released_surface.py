"""What a release's manual has shown keeps working, and stays in the manual.

A line of surface.txt changes only with an upgrade step in CHANGELOG.md.
"""

import hashlib
import json
import re

import pytest

import flpcompare
from tests.support import DATA, instance_of
from tests.support.surface import EXAMPLES, surface

FROZEN = DATA / "format-1"


@pytest.mark.usefixtures("blank_figures")
def test_every_released_name_argument_flag_and_key_is_still_there(cli):
    released = set((FROZEN / "surface.txt").read_text("utf-8").splitlines())
    assert len(released) > 800
    lines = surface()
    # A program that gives an argument still works when that argument becomes optional.
    as_required = {re.sub(r"default .*", "required", line) for line in lines}
    assert sorted(released - {*lines, *as_required}) == []


def test_an_import_with_no_family_gives_free_rectangles():
    plant = flpcompare.import_plant(EXAMPLES / "flows.csv", EXAMPLES / "areas.csv", floors=2)
    assert plant.instance.layout.family == "free"


def digest(content):
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def curves(name):
    def curve(columns, rows, elevator):
        floor = {"width": columns, "depth": rows, "curve": name}
        data = {"departments": [{"name": "A", "area": 1}], "building": {"elevators": [elevator]}}
        return instance_of(data | {"floors": [floor]}).grids[0].curve.tolist()

    corners = [[0, 0], [99, 0], [0, 99], [99, 99], [3, 3]]
    return [curve(c, r, each) for c in range(1, 14) for r in range(1, 14) for each in corners]


@pytest.mark.parametrize(
    ("name", "frozen"), [("hilbert", "95651302b5d01d64"), ("serpentine", "b774ae94083ac904")]
)
def test_a_named_curve_keeps_its_output(name, frozen):
    assert digest(curves(name)) == frozen


def generated():
    settings = [{}, {"floors": 1, "density": 9}, {"floors": 4, "spare": 0.5, "cost_ratio": 0.5}]
    return [
        flpcompare.generate(size, seed=seed, **each).to_dict()
        for size in (1, 7, 40)
        for seed in (0, 5)
        for each in settings
    ]


def test_the_generator_keeps_its_output():
    assert digest(generated()) == "310ac9608b4b2735"
