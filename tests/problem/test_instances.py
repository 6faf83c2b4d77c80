import hashlib
import json
import math
from itertools import pairwise, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import flpcompare
from flpcompare.formats.instance_file import instance_toml
from flpcompare.problem.curve.grid import named_curve
from flpcompare.problem.geometry import cells_needed, nearest_corner
from tests.support import instance_of, workshop
from tests.support.tiny import tiny_instance

SAW, *OTHERS = workshop()["departments"]
FLOOR = {"width": 4, "depth": 1}


def fixed(name, at):
    return {"name": name, "area": 1, "floor": 1, "at": at}


BAD_INPUT = [
    (workshop(flowz=[]), "flowz: unknown key. Did you mean 'flows'?"),
    (
        workshop(departments=[{"name": "Saw", "aera": 2}]),
        "('Saw').aera: unknown key. Did you mean 'area'?",
    ),
    (
        workshop(flows=[{"from": "Sow", "to": "Saw", "amount": 1}]),
        "flows[1].from: unknown department 'Sow'",
    ),
    (workshop(flows=[{"from": "Saw", "to": "Pack"}]), "flows[1].amount: this key is required"),
    (
        workshop(departments=[SAW, *OTHERS, SAW]),
        "departments[5] ('Saw').name: the name is repeated",
    ),
    (
        workshop(departments=[SAW | {"area": -2}]),
        "('Saw').area: -2 is not allowed. Give a value that is greater",
    ),
    (
        workshop(departments=[SAW | {"area": True}]),
        "('Saw').area: True is not allowed. Give a number",
    ),
    (workshop(departments=[SAW | {"floor": 3}, *OTHERS]), "there is no floor 3"),
    (
        workshop(costs={"vertical": math.nan}),
        "costs.vertical: nan is not allowed. Give a finite number",
    ),
    (workshop(costs={"vertical": 1e200}), "costs.vertical: 1e+200 is outside the range"),
    (workshop(costs={"metric": "manhattan"}), "'rectilinear' or 'euclidean'"),
    (
        workshop(floors=[FLOOR | {"curve": [[0, 0], [1, 0]]}, FLOOR]),
        "floors[1].curve: it misses cell [2, 0]",
    ),
    (
        workshop(floors=[FLOOR, FLOOR | {"curve": [[0, 0], [0, 0]]}]),
        "floors[2].curve: cell [0, 0] is repeated",
    ),
    (workshop(floors=[FLOOR, FLOOR | {"curve": [[-1, 0]]}]), "outside the floor"),
    (
        workshop(floors=[FLOOR, FLOOR | {"curve": "peano"}]),
        "floors[2].curve: 'peano' is not allowed",
    ),
    (
        workshop(floors=[FLOOR, {"width": 4.5, "depth": 1}]),
        "floors[2]: width 4.5 is not on a cell border",
    ),
    (workshop(floors=[FLOOR, {"width": 1e9, "depth": 1e9}]), "more than the limit"),
    (workshop(departments=[SAW] * 4000), "4,000 departments is more than the limit"),
    (workshop(floors=[FLOOR] * 101), "101 floors is more than the limit of 100"),
    (workshop(floors=[FLOOR]), "need 7 cells (7), and the floors have 4 free"),
    (workshop(building={"floor_height": 3}), "building.elevators: several floors need an elevator"),
    (
        workshop(routes=[{"path": ["Saw", "Pack"], "volume": 1, "unit_load": [1, 2]}]),
        "2 numbers for 1 legs",
    ),
    (workshop(format=2, novelty=1), "Upgrade flpcompare"),
    (
        workshop(departments=[fixed("A", [0, 0, 2, 1]), fixed("B", [1, 0, 1, 1])], flows=[]),
        "departments[2] ('B').at: the rectangle overlaps 'A'. Move one",
    ),
    (workshop(departments=[fixed("A", [3, 0, 2, 1])], flows=[]), "reaches outside the floor"),
    (
        workshop(departments=[fixed("A", [0, 0, 1, 1]) | {"area": 2}], flows=[]),
        "less than the area",
    ),
]


@pytest.mark.parametrize(("data", "words"), BAD_INPUT)
def test_bad_input_gets_one_message_with_the_file_the_field_and_the_fix(cli, tmp_path, data, words):
    (tmp_path / "bad.json").write_text(json.dumps(data))
    answer = cli("solve", "bad.json")
    assert (answer.exit_code, answer.stdout) == (2, "")
    assert answer.stderr.startswith("error: bad.json: ")
    assert answer.stderr.count("\n") == 1
    assert words in answer.stderr


@pytest.mark.parametrize(
    "content", [b"", b"departments = [", b"[1]", b'{"a": 1, "a": 2}', b"\x89PNG\xff", b"{" * 9999]
)
def test_a_file_that_is_no_instance_is_named(tmp_path, content):
    (path := tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(flpcompare.InputError, match=r"bad\.toml: "):
        flpcompare.load(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_an_instance_opens_however_an_editor_saved_it(tmp_path, encoding, line_end):
    instance = instance_of(workshop(description="Almacén"))
    (path := tmp_path / "a.toml").write_bytes(
        instance_toml(instance).replace("\n", line_end).encode(encoding)
    )
    assert flpcompare.load(path) == instance


@given(
    names=st.lists(st.text(min_size=1).filter(str.strip), min_size=4, max_size=4, unique=True),
    title=st.text(),
    area=st.floats(1e-9, 1),
    suffix=st.sampled_from([".toml", ".json"]),
)
def test_a_written_instance_reads_back_equal_whatever_its_names(
    tmp_path_factory, names, title, area, suffix
):
    instance = instance_of(
        workshop(
            name=title,
            departments=[{"name": name, "area": area} for name in names],
            flows=[{"from": names[0], "to": names[1], "amount": area}],
            routes=[{"product": title, "path": names, "volume": 1}],
        )
    )
    path = tmp_path_factory.mktemp("written") / f"instance{suffix}"
    flpcompare.save(instance, path, notes=[title, *names])
    assert flpcompare.load(path) == instance


@pytest.mark.parametrize("seed", range(30))
def test_every_feature_survives_being_written(tmp_path, seed):
    flpcompare.save(instance := tiny_instance(seed, most_elevators=3), tmp_path / "a.toml")
    assert flpcompare.load(tmp_path / "a.toml") == instance


def test_a_copy_with_changes_is_checked_and_derived_afresh():
    instance = instance_of(workshop())
    assert instance.model_copy(update={"floors": [{"width": 9, "depth": 1}]}).capacities == (9,)


def test_float_noise_does_not_cost_a_cell():
    assert [cells_needed(area, 0.1) for area in (0.07, 0.0701, 1e-9)] == [7, 8, 1]


SHAPES = list(product(range(1, 24), repeat=2))


@pytest.mark.parametrize("name", ["hilbert", "serpentine"])
def test_a_named_curve_visits_each_cell_once_and_never_jumps(name):
    for columns, rows in SHAPES:
        curve = named_curve(name, columns, rows, nearest_corner(columns, rows, (columns + 3, 0)))
        assert sorted(curve) == list(product(range(columns), range(rows)))
        assert curve[0] == (columns - 1, 0)
        assert all(math.dist(one, other) == 1 for one, other in pairwise(curve))


@pytest.mark.parametrize(
    ("name", "digest"), [("hilbert", "37ba453158c6a8c4"), ("serpentine", "9cfc6985215ba29d")]
)
def test_what_a_named_curve_produces_is_frozen(name, digest):
    curves = [named_curve(name, *shape, nearest_corner(*shape, (5, 7))) for shape in SHAPES]
    assert hashlib.sha256(repr(curves).encode()).hexdigest()[:16] == digest


def test_on_even_sides_each_four_cells_of_the_curve_are_a_square():
    curve = named_curve("hilbert", 14, 10, "top-left")
    blocks = [(column // 2, row // 2) for column, row in curve]
    assert all(len(set(blocks[at : at + 4])) == 1 for at in range(0, len(curve), 4))


def test_on_a_square_of_side_four_the_curve_is_hilberts():
    first_half = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 2), (0, 3), (1, 3), (1, 2)]
    assert named_curve("hilbert", 4, 4, "top-left") == first_half + [
        (3 - x, y) for x, y in first_half[::-1]
    ]


@given(
    st.integers(1, 60),
    st.integers(1, 8),
    st.sampled_from([0, 0.5, 2, 99]),
    st.sampled_from([0, 0.3]),
    st.integers(0, 99),
)
def test_a_generated_instance_is_feasible_and_as_asked(departments, floors, density, spare, seed):
    instance = flpcompare.generate(
        departments, floors=floors, density=density, spare=spare, seed=seed
    )
    assert len(instance.flows) == round(min(density * departments, math.comb(departments, 2)))
    assert instance.floors[0].width <= 2 * instance.floors[0].depth
    assert sum(instance.capacities) >= (1 + spare) * sum(instance.cells.values()) - 1e-9
    assert flpcompare.solve(instance, "descent", iterations=1).status == "feasible"


def test_the_seed_decides_a_generated_instance():
    assert flpcompare.generate(9, seed=1) == flpcompare.generate(9, seed=1)
    assert flpcompare.generate(9, seed=1).flows != flpcompare.generate(9, seed=2).flows
