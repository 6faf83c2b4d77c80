"""A saved layout means another plan on other curves, and `evaluate` must say so."""

import json

import pytest

import flpcompare
from tests.support import ROOT, instance_of, workshop

ELEVATORS = [[0, 0.5], [4, 0.5]]


def plant(elevators=ELEVATORS, **changes):
    return instance_of(workshop(building={"floor_height": 3, "elevators": elevators}) | changes)


@pytest.fixture(scope="module")
def best():
    return flpcompare.solve(plant([[0, 0.5], [9, 0.5]]), iterations=2000)


@pytest.mark.parametrize("stored", ["result", "file", "file of release 1.0"])
def test_a_start_that_moved_with_the_elevators_is_pointed_out(tmp_path, best, stored):
    data = best.to_dict()
    if stored == "file of release 1.0":
        del data["geometry"]
    (path := tmp_path / "best.json").write_text(json.dumps(data))
    source = best if stored == "result" else path
    moved = flpcompare.evaluate(plant([[9, 0.5], [0, 0.5]]), source)
    assert moved.cost != best.cost
    assert "not those that the layout was made for" in moved.warnings[0]
    assert 'start = "top-left"' in moved.warnings[0]

    floors = [{"width": 4, "depth": 1, "start": "top-left"}] * 2
    held = flpcompare.evaluate(plant([[9, 0.5], [0, 0.5]], floors=floors), source)
    assert (held.cost, held.warnings) == (best.cost, ())
    other_flows = plant(flows=[{"from": "Saw", "to": "Pack", "amount": 3}])
    assert flpcompare.evaluate(other_flows, source).warnings == ()


@pytest.mark.parametrize(
    ("floor", "words"),
    [
        ({"width": 5, "depth": 1}, "was 4 by 1, and is now 5 by 1"),
        ({"width": 4, "depth": 1, "curve": [[1, 0], [0, 0], [2, 0], [3, 0]]}, "is now listed"),
    ],
)
def test_any_other_change_of_a_curve_is_named_with_its_floor(best, floor, words, tmp_path, caplog):
    changed = plant(floors=[{"width": 4, "depth": 1}, floor])
    warning = flpcompare.evaluate(changed, best).warnings[0]
    assert ("On floor 2" in warning, words in warning) == (True, True)
    flpcompare.save_layout(changed, best, tmp_path / "plan.csv")
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("start", "cell"),
    [
        ("top-left", [0, 0]),
        ("top-right", [3, 0]),
        ("bottom-left", [0, 1]),
        ("bottom-right", [3, 1]),
    ],
)
def test_a_curve_starts_at_its_given_corner(start, cell):
    floors = [{"width": 4, "depth": 2, "start": start}] * 2
    assert plant(floors=floors).grids[1].curve[0].tolist() == cell


def test_a_listed_curve_has_no_start():
    with pytest.raises(flpcompare.InputError, match=r"floors\[1\]: a listed curve"):
        plant(floors=[{"width": 1, "depth": 1, "curve": [[0, 0]], "start": "top-left"}])


def test_two_json_files_are_refused_plainly(cli, best, workshop_file):
    flpcompare.save_result(best, "a.json")
    answer = cli("evaluate", workshop_file, "a.json", "a.json")
    assert (answer.exit_code, "give one JSON file" in answer.stderr) == (2, True)


def test_bays_that_give_other_rooms_than_the_saved_ones_are_pointed_out():
    saved = flpcompare.solve("bays7a", iterations=50_000)
    assert flpcompare.evaluate("bays7a", saved).warnings == saved.warnings
    data = flpcompare.load("bays7a").to_dict()
    data["departments"][-1]["area"] *= 0.99
    changed = flpcompare.evaluate(instance_of(data), saved)
    assert "this is the cost of another plan" in changed.warnings[0]


@pytest.mark.parametrize("size", [2, 4])
def test_a_grid_that_was_painted_with_other_cells_is_pointed_out(size):
    files = [ROOT / "examples" / f"{name}.csv" for name in ("flows", "areas")]
    instance, _ = flpcompare.import_plant(*files, floors=2, width=20, depth=16, cell_size=size)
    today = flpcompare.evaluate(instance, sorted(ROOT.glob("examples/today-*.csv")))
    words = "painted with cells of about 4, but the instance has cells of 2"
    assert (words in " ".join(today.warnings)) == (size == 2)
