"""A saved layout means another plan on other curves, so it is refused there."""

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
def test_a_start_that_moved_with_the_elevators_is_refused(tmp_path, best, stored):
    data = best.to_dict()
    if stored == "file of release 1.0":
        del data["geometry"]
    (path := tmp_path / "best.json").write_text(json.dumps(data))
    source = best if stored == "result" else path
    moved = plant([[9, 0.5], [0, 0.5]])
    with pytest.raises(flpcompare.InputError, match=r'was made for.*start = "top-left"'):
        flpcompare.evaluate(moved, source)
    assert flpcompare.evaluate(moved, best.layout).cost != best.cost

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
def test_any_other_change_of_a_curve_is_named_with_its_floor(best, floor, words, tmp_path):
    changed = plant(floors=[{"width": 4, "depth": 1}, floor])
    for use in (
        lambda: flpcompare.evaluate(changed, best),
        lambda: flpcompare.save_layout(changed, best, tmp_path / "plan.csv"),
        lambda: flpcompare.solve(changed, start=best, iterations=10),
    ):
        with pytest.raises(flpcompare.InputError, match=f"On floor 2.*{words}"):
            use()


def test_a_department_that_now_takes_other_cells_is_refused(best):
    departments = workshop()["departments"]
    departments[2]["area"] = 2.5
    same_cells = plant([[0, 0.5], [9, 0.5]], departments=departments)
    assert flpcompare.evaluate(same_cells, best).cost == best.cost
    departments[2]["area"] = 2
    with pytest.raises(flpcompare.InputError, match="cells that their areas need"):
        flpcompare.evaluate(plant([[0, 0.5], [9, 0.5]], departments=departments), best)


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


def test_bays_that_give_other_rooms_than_the_saved_ones_are_refused():
    saved = flpcompare.solve("bays7a", iterations=50_000)
    assert flpcompare.evaluate("bays7a", saved).warnings == saved.warnings
    data = flpcompare.load("bays7a").to_dict()
    data["flows"][0]["amount"] *= 2
    assert flpcompare.evaluate(instance_of(data), saved).cost > saved.cost
    data["departments"][-1]["area"] *= 0.99
    with pytest.raises(flpcompare.InputError, match="not where the saved result has them"):
        flpcompare.evaluate(instance_of(data), saved)
    assert flpcompare.evaluate(instance_of(data), {"bays": saved.to_dict()["bays"]}).bays


def test_free_rectangles_that_contradict_their_lists_of_names_are_refused():
    instance = plant(layout={"family": "free"})
    saved = flpcompare.solve(instance, iterations=2000).to_dict()
    with pytest.raises(flpcompare.InputError, match="on different floors"):
        flpcompare.evaluate(instance, saved | {"layout": saved["layout"][::-1]})


def test_a_grid_that_was_painted_with_other_cells_is_refused():
    def evaluate(size):
        files = [ROOT / "examples" / f"{name}.csv" for name in ("flows", "areas")]
        building = {"floors": 2, "width": 20, "depth": 16, "cell_size": size}
        instance, _ = flpcompare.import_plant(*files, layout="curve", **building)
        return flpcompare.evaluate(instance, sorted(ROOT.glob("examples/today-*.csv")))

    assert evaluate(4).cost
    with pytest.raises(flpcompare.InputError, match="about 4, but the instance has cells of 2"):
        evaluate(2)


def test_a_painted_grids_saving_says_when_it_is_not_all_money(cli, tmp_path):
    rating = {"departments": ["Saw", "Pack"], "rating": "A", "weight": 1}
    flpcompare.save(plant(closeness=[rating]), "plant.toml")
    for name, row in (("1.csv", "Saw,Saw,,Pack"), ("2.csv", "Paint,Paint,Paint,Drill")):
        (tmp_path / name).write_text(row)
    printed = json.loads(cli("evaluate", "plant.toml", "1.csv", "2.csv", "--json").stdout)
    assert printed["comparison"].endswith("That counts ratings or penalties, which are not money.")
