import json

import openpyxl
import pytest

import flpcompare
from tests.support import HOSTILE_NAMES, OPTIMA, instance_of, workshop


def paint(folder, *floors):
    paths = [folder / f"floor{number}.csv" for number in range(len(floors))]
    for path, text in zip(paths, floors, strict=True):
        path.write_text(text)
    return paths


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("name", ["features-b", "thesis40"])
def test_a_written_grid_reads_back_at_the_same_cost(tmp_path, name, suffix):
    written = flpcompare.save_layout(name, OPTIMA[name]["layout"], tmp_path / f"grid{suffix}")
    assert flpcompare.evaluate(name, written).cost == pytest.approx(OPTIMA[name]["optimum"])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_names_stay_text_in_a_grid_and_an_empty_floor_stays_a_floor(tmp_path, suffix):
    names = [*HOSTILE_NAMES, "007", "-", "a;b", 'say "x"']
    flows = [{"from": names[0], "to": name, "amount": n} for n, name in enumerate(names)]
    departments = [{"name": name, "area": 1} for name in names]
    instance = instance_of(
        workshop(departments=departments, flows=flows, floors=[{"width": 5, "depth": 2}] * 2)
    )
    written = flpcompare.save_layout(instance, [names, []], tmp_path / f"grid{suffix}")
    assert (
        flpcompare.evaluate(instance, written).cost
        == flpcompare.evaluate(instance, [names, []]).cost
    )
    if suffix == ".xlsx":
        assert all(
            cell.data_type != "f"
            for row in openpyxl.load_workbook(written[0]).active
            for cell in row
        )
    else:
        assert '"\'=SUM(A1)"' in written[0].read_text()


def test_merged_cells_belong_to_their_department(tmp_path):
    book = openpyxl.Workbook()
    lower, upper = book.active, book.create_sheet()
    lower.append(["drill", "Saw"]), lower.merge_cells("B1:C1")
    upper.append(["Paint", None, None, "Pack"]), upper.merge_cells("A1:C1")
    book.save(tmp_path / "today.xlsx")
    scored = flpcompare.evaluate(instance_of(workshop()), tmp_path / "today.xlsx")
    assert (scored.cost, scored.warnings) == (41, ())


def test_a_sheet_of_notes_beside_the_floors_is_ignored(tmp_path):
    (path,) = flpcompare.save_layout("n06a", OPTIMA["n06a"]["layout"], tmp_path / "grid.xlsx")
    book = openpyxl.load_workbook(path)
    book.create_sheet("Notes", 0).append(["Drawn in March"])
    book.save(path)
    assert flpcompare.evaluate("n06a", path).cost == pytest.approx(OPTIMA["n06a"]["optimum"])


def test_todays_plant_is_held_against_the_optimum(cli, tmp_path, workshop_file):
    answer = cli(
        "evaluate", workshop_file, *paint(tmp_path, "Saw,Saw,,Pack", "Paint,Paint,Paint,Drill")
    )
    assert "The most costly flows" in answer.stdout
    assert "Moving to the proven optimum along the curves, 41, would save" in answer.stdout


def test_a_grid_that_beats_the_curves_is_said_to(cli, tmp_path, workshop_file):
    answer = cli(
        "evaluate",
        workshop_file,
        *paint(tmp_path, "Saw,Drill,Saw", "Paint,Pack,Paint,Paint"),
        "--json",
    )
    scored = json.loads(answer.stdout)
    assert scored["cost"] < scored["best"]["cost"] == 41
    assert "need not follow the curves" in scored["comparison"]
    assert "Department 'Saw' is in 2 pieces on floor 1." in scored["warnings"]


def test_too_few_cells_are_warned_of(tmp_path):
    scored = flpcompare.evaluate(
        instance_of(workshop()), paint(tmp_path, "Saw,Drill", "Paint,Paint,Paint,Pack")
    )
    assert scored.warnings == ("Department 'Saw' has 1 cells, and its area needs 2.",)


@pytest.mark.parametrize(
    ("floors", "words"),
    [
        (
            ["Saw,Saw,Dril", "Paint,Pack"],
            "cell C1: unknown department 'Dril'. Did you mean 'Drill'",
        ),
        (["Saw,Drill\nSaw", "Paint,Pack"], "cell A2: it is outside the floor"),
        (["Saw,Drill", "Paint,Pack,Saw"], "cell C1: 'Saw' is on floor 1 too"),
        (["Saw,Drill", "Paint"], "no cell has 'Pack'"),
        (["Saw,Drill,Paint,Pack"], "1 grids for 2 floors"),
    ],
)
def test_a_grid_that_is_no_plan_is_refused(tmp_path, floors, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.evaluate(instance_of(workshop()), paint(tmp_path, *floors))
