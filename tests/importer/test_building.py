import pytest
import xlsxwriter

import flpcompare
from tests.importer.test_readings import readings_of

FILES = "--flows flows.csv --areas areas.csv --layout curve"


@pytest.mark.parametrize(
    ("width", "depth", "more"),
    [
        (17.37, 11.28, ""),
        (45.7, 60.9, ""),
        (9.14, 12.19, ""),
        (9.14, 12.19, "--cell-size 1"),
        (17.3, 11.2, ""),
    ],
)
def test_a_measured_floor_is_rounded_down_to_a_sensible_cell(run_import, width, depth, more):
    read = run_import(f"{FILES} --width {width} --depth {depth} {more}")
    (floor,), size = read.plant.floors, read.plant.building.cell_size
    assert width - size < floor.width <= width
    assert depth - size < floor.depth <= depth
    assert floor.width * floor.depth > 0.95 * width * depth
    assert read.plant.capacities[0] < 3_000
    assert "rounded down" in read.notes


def test_a_floor_of_round_sides_is_kept_exactly(run_import):
    read = run_import(f"{FILES} --width 20.5 --depth 12")
    assert (read.plant.floors[0].width, "rounded down" in read.notes) == (20.5, False)


@pytest.mark.parametrize(
    "flags",
    [
        "--width 5 --depth 5",
        "--width 9 --depth 9 --cell-size 10",
        "--width 9e4 --depth 9 --cell-size 1",
    ],
)
def test_no_message_blames_a_file_for_a_flag(run_import, flags):
    error = run_import(f"{FILES} {flags}").error
    assert "--cell-size" in error
    assert "flows.csv" not in error


@pytest.mark.parametrize(
    ("header", "scale", "height"),
    [("Area (mm²)", 1e6, 4000), ("Area cm2", 1e4, 400), ("Area, sq ft", 10, 13), ("Area", 1, 4)],
)
def test_the_unit_of_the_areas_sets_the_default_height(run_import, header, scale, height):
    areas = f'Name,"{header}"\n' + "".join(f"{n},{20 * scale}\n" for n in ("Saw", "Drill", "Pack"))
    read = run_import("--flows flows.csv --areas a.csv --floors 2", a=areas)
    assert (read.plant.building.floor_height, "implausible" in read.notes) == (height, False)


def test_sides_in_millimetres(run_import):
    flags = "--flows flows.csv --areas areas_mm.csv --floors 2"
    assert run_import(flags).plant.building.floor_height == 4000
    assert "height of 4 is implausible" in run_import(f"{flags} --floor-height 4").notes


def test_an_implausible_floor_height_is_a_question(run_import):
    flags = "--flows flows.csv --areas a.csv --floors 2"
    plants = readings_of(run_import, flags, a="Saw,2e7\nDrill,1e7\nPack,3e7")
    heights = {flag: read.plant.building.floor_height for flag, read in plants.items()}
    assert heights == {f"--floor-height {height}": height for height in (4, 156, 400, 4000)}


@pytest.mark.parametrize("cells", [("2", "", "2"), ("Floor 2", "any", "2nd"), ("L2", "-", "2.0")])
def test_a_column_of_floors_pins_departments(run_import, cells):
    areas = "Name,Area,Floor\nSaw,24,{}\nDrill,12,{}\nPack,30,{}\n".format(*cells)
    read = run_import("--flows flows.csv --areas a.csv --floors 2", a=areas)
    assert [room.floor for room in read.plant.departments] == [2, None, 2]
    assert flpcompare.solve(read.plant, iterations=100).status == "feasible"
    free = run_import("--flows flows.csv --areas a.csv --floors 2 --ignore floors")
    assert [room.floor for room in free.plant.departments] == [None] * 3


def test_a_floor_that_is_merged_over_rows_pins_them_all(run_import, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(
            [["Name", "Area", "Floor"], ["Saw", 4], ["Drill", 4], ["Pack", 4]]
        ):
            sheet.write_row(row, 0, cells)
        sheet.merge_range("C2:C3", 2)
    plant = run_import("--flows flows.csv --areas a.xlsx --floors 2").plant
    assert [room.floor for room in plant.departments] == [2, 2, None]


def test_floors_beside_a_chart_and_under_other_headers(run_import):
    chart = ",Saw,Drill,Area,Piso\nSaw,,5,4,2\nDrill,,,4,\n"
    assert run_import("--flows f.csv --floors 2", f=chart).plant.departments[0].floor == 2
    areas = "Name,Floor area,Current floor,Etage\nSaw,24,1,2\nDrill,12,1,\nPack,30,1,\n"
    flags = "--flows flows.csv --areas a.csv --floors 2"
    assert run_import(flags, a=areas).plant.departments[0].floor is None
    assert run_import(f"{flags} --floor-column Etage").plant.departments[0].floor == 2


@pytest.mark.parametrize("cell", ["0", "3", "-1", "Mezzanine", "1.5"])
def test_a_floor_that_is_not_certain_is_refused(run_import, cell):
    areas = f"Name,Area,Floor\nSaw,24,1\nDrill,12,{cell}\nPack,30,\n"
    error = run_import("--flows flows.csv --areas a.csv --floors 2", a=areas).error
    assert f"cell C3: '{cell}' is not a floor" in error


def test_the_curves_keep_their_start_when_the_elevators_are_edited(run_import):
    plant = run_import(
        f"{FILES} --floors 2 --width 8 --depth 6 --elevator 8,6 --elevator 0,0"
    ).plant
    assert [floor.start for floor in plant.floors] == ["bottom-right"] * 2
    best = flpcompare.solve(plant, iterations=1000)
    building = plant.building.model_copy(update={"elevators": plant.building.elevators[::-1]})
    scored = flpcompare.evaluate(plant.model_copy(update={"building": building}), best)
    assert (scored.cost, scored.warnings) == (best.cost, best.warnings)


SIDES = "Name,Width,Length\nSaw,6,4\nDrill,1,12\nPack,6,5\n"


def test_the_default_is_free_rectangles(run_import):
    assert run_import("--flows flows.csv --areas areas.csv").plant.layout.family == "free"
    assert "--layout bays" in run_import("--flows flows.csv --areas areas.csv --aisle 1").error


@pytest.mark.parametrize(
    ("flags", "areas", "sizes"),
    [
        ("", SIDES, [(6, 4), (1, 12), (6, 5)]),
        ("--ignore sizes", SIDES, [None] * 3),
        ("--layout bays", SIDES, [None] * 3),
        ("", SIDES.replace("Width,Length", "Current width,Current length"), [None] * 3),
        ("", "Name,X,Y,Width,Depth\nSaw,0,0,6,4\nDrill,6,0,1,12\nPack,7,0,6,5\n", [None] * 3),
        (
            "",
            "Room,Qty,W,L\nSaw,2,3,4\nDrill,1,1,12\nPack,1,3,5\nPack,1,3,5\n",
            [None, (1, 12), None],
        ),
    ],
)
def test_two_sides_are_a_size_unless_they_are_only_todays(run_import, flags, areas, sizes):
    read = run_import(f"--flows flows.csv --areas a.csv {flags}", a=areas)
    assert [room.size for room in read.plant.departments] == sizes
    assert list(read.areas.values()) == [24, 12, 30]


@pytest.mark.parametrize("areas", [SIDES, "Name,W,L\nSaw,5,5\nDrill,5,5\nPack,5,5\n"])
@pytest.mark.parametrize("floors", [1, 2])
def test_the_proposed_floor_holds_rooms_that_have_sizes(run_import, areas, floors):
    read = run_import(f"--flows flows.csv --areas a.csv --floors {floors}", a=areas)
    assert flpcompare.solve(read.plant, iterations=20_000).status == "feasible"


def test_an_elevator_may_serve_some_floors(run_import):
    read = run_import(f"{FILES} --floors 3 --elevator 0,0 --elevator 1.5,2:1,3")
    assert [(shaft.at, shaft.floors) for shaft in read.plant.building.shafts] == [
        ((0, 0), None),
        ((1.5, 2), (1, 3)),
    ]
    for wrong in ("0,0:", "0,0:1", "0,0:1,4", "0,0:1,2", "0:1,2", "0,0:a"):
        assert "elevator" in run_import(f"{FILES} --floors 3 --elevator {wrong}").error


def test_floors_that_cannot_be_read_are_not_dropped(run_import):
    areas = "Name,Area,Floor\nSaw,24,Parter\nDrill,12,Piętro\nPack,30,Parter\n"
    flags = "--flows flows.csv --areas a.csv --floors 2"
    assert "--ignore floors" in run_import(flags, a=areas).error
    assert run_import(f"{flags} --ignore floors").total == 75
