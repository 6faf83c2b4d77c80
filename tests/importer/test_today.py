"""Today's layout from a sheet of rectangles."""

import json
import re
import shlex
from pathlib import Path

import pytest

import flpcompare
from tests.support import DATA

FLOWS = "From,To,Trips\nSaw,Drill,50\nDrill,Pack,20\n"
HEADER = "Department,Floor,X,Y,Width,Depth,Moving cost\n"
ROWS = "Saw,1,0,0,4.5,2,1000\nDrill,1,4.5,0,3,2,250.5\nPack,2,1,0,6,2,\n"
TODAY = {
    "Saw": (1, (0, 0, 4.5, 2), 1000),
    "Drill": (1, (4.5, 0, 3, 2), 250.5),
    "Pack": (2, (1, 0, 6, 2), None),
}
FLAGS = "--flows f.csv --today t.csv --floors 2"


def today_in(plant):
    return {
        room.name: room.today and (room.today.floor, room.today.at, room.move_cost)
        for room in plant.departments
    }


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
        (HEADER + ROWS).replace(",", "\t"),
        "Our plant in May\n\n" + HEADER.upper() + ROWS + "\nMeasured by hand\n",
        "Departamento,Planta,x (m),y (m),Ancho (m),Largo (m),Coste de traslado\n" + ROWS,
        "Name,Level,X,Y,Length,Width,Move cost\n" + ROWS,
        "Room,Floor,Centre x,Centre y,Width,Depth,Cost\nSaw,1,2.25,1,4.5,2,1000\n"
        "Drill,1,6,1,3,2,250.5\nPack,2nd,4,1,6,2,-\n",
    ],
)
def test_the_sheet_reads_the_same_as_people_save_it(run_import, cli, text):
    if "Ancho" in text or "Length" in text:  # the other way round, these two would overlap
        text += "Corridor,1,0,2,7.5,1,\n"
    read = run_import(FLAGS, f=FLOWS, t=text)
    assert today_in(read.plant) == TODAY
    assert (read.areas, read.plant.layout.family) == ({"Saw": 9, "Drill": 6, "Pack": 12}, "free")
    costs = [
        json.loads(cli("evaluate", "plant.toml", *sheet, "--json").stdout)["cost"]
        for sheet in ([], ["t.csv"])
    ]
    detour = 3 if "Corridor" in text else 0  # to its centre line and back
    assert costs == [50 * (3.75 + detour) + 20 * (7 + detour + 5 + 5 * 4)] * 2


def test_rows_can_be_corridors_blocked_areas_and_fixed_departments(run_import):
    rows = ROWS.replace("1000", "fixed") + "Main aisle,1,0,2,7.5,1,\nStairs,2,0,0,1,1,\n"
    plant = run_import(FLAGS, f=FLOWS, t=HEADER + rows).plant
    assert (plant.floors[0].corridors, plant.floors[1].blocked) == (
        ((0, 2, 7.5, 1),),
        ((0, 0, 1, 1),),
    )
    assert (plant.departments[0].at, plant.floors[0].depth) == ((0, 0, 4.5, 2), 3)


def test_a_department_with_no_row_is_new_and_a_broken_limit_is_a_warning(run_import):
    areas = "Department,Area\nSaw,10\nDrill,6\nPack,12\nOven,2\n"
    read = run_import(f"{FLAGS} --areas a.csv", f=FLOWS, t=HEADER + ROWS, a=areas)
    assert today_in(read.plant) == TODAY | {"Oven": None}
    assert "so they are new: 'Oven'" in read.notes
    assert "Warning: On floor 1, 'Saw' has an area of 9, and needs 10" in read.notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            HEADER + ROWS.replace("Drill", "Dril"),
            "cell A3: 'Dril' is not a department of the plant. Did you mean",
        ),
        (HEADER + ROWS + "Saw,2,0,2,1,1,\n", "'Saw' is in cell A2 too"),
        (HEADER + ROWS.replace("4.5,0,3", "4,0,3"), "'Saw' and 'Drill' overlap by 0.5 × 2"),
        (HEADER + ROWS.replace("1,0,6", "3,0,6"), "'Pack' reaches 1 outside the floor"),
        (HEADER + ROWS.replace("1,0,6", "-1,0,6"), "'Pack' reaches 1 outside its floor"),
        (HEADER + ROWS.replace("Pack,2", "Pack,3"), "'3' is not a floor"),
        (HEADER + ROWS.replace("3,2,", ",2,"), "cell E3: the width is empty"),
        (HEADER.replace("X", "X (mm)").replace("Width", "Width (m)") + ROWS, "different units"),
        (
            HEADER.replace("Width", "Width (ft)") + ROWS,
            "its unit is ft, and that of the areas is m",
        ),
        (HEADER + "Saw,1,0,0,450,200,\nDrill,1,450,0,300,200,\n", "seem to have different units"),
        ("Department,Floor,X,Y,Length,Width\nSaw,1,0,0,3,2\n", "could run along x"),
        ("Department,X,Y,Width,Depth\nSaw,0,0,3,2\n", "no column has the floors"),
        ("Department,Width,Depth\nSaw,3,2\n", "no table of today's rectangles was found"),
    ],
)
def test_a_faulty_sheet_is_refused_with_its_cause(run_import, text, words):
    areas = "Department,Area (m2)\nSaw,9\nDrill,6\nPack,12\n"
    flags = f"{FLAGS} --areas a.csv --width 8 --depth 3"
    assert words in run_import(flags, f=FLOWS, t=text, a=areas).error


def test_a_sheet_is_a_layout_of_a_plant_in_any_family(tmp_path):
    data = {
        "departments": [{"name": "Saw", "area": 4}, {"name": "Pack", "area": 4}],
        "flows": [{"from": "Saw", "to": "Pack", "amount": 1}],
        "floors": [{"width": 8, "depth": 2}],
    }
    (path := tmp_path / "plan.csv").write_text(
        "name;x;y;width;depth\nsaw;0;0;8;0,5\nPACK;0;1;4;1\n"
    )
    scored = flpcompare.evaluate(plant := flpcompare.Instance.from_dict(data), path)
    assert (scored.cost, scored.family) == (3.25, "free")
    assert "'Saw' has an aspect of 16" in scored.warnings[0]
    path.write_text("name;x;y;width;depth\nsaw;0;0;4;1\n")
    with pytest.raises(flpcompare.InputError, match="there is none for 'Pack'"):
        flpcompare.evaluate(plant, path)


PLACES = ["Saw,1,0,0,4.5,2", "Drill,1,4.5,0,3,2", "Pack,2,1,0,6,2"]


def with_column(title, *cells):
    rows = zip([HEADER.removesuffix(",Moving cost\n"), *PLACES], [title, *cells], strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


@pytest.mark.parametrize(
    ("title", "cost"),
    [
        ("Cost to move (€)", 7),
        ("Relocation cost", 7),
        ("Cost centre", None),
        ("Move time (days)", None),
        ("Annual operating cost", None),
    ],
)
def test_only_a_cost_of_moving_is_the_moving_cost(run_import, title, cost):
    plant = run_import(FLAGS, f=FLOWS, t=with_column(title, 7, 8, 9)).plant
    assert plant.departments[0].move_cost == cost


@pytest.mark.parametrize("column", [("Fixed", "yes", "", "no"), ("Can move?", 0, 1, 1)])
def test_a_column_says_what_is_fixed(run_import, column):
    plant = run_import(FLAGS, f=FLOWS, t=with_column(*column)).plant
    assert [room.at for room in plant.departments] == [(0, 0, 4.5, 2), None, None]


@pytest.mark.parametrize(
    "text",
    [
        HEADER.replace("X,Y", "Top-left X,Top-left Y") + ROWS,
        HEADER.replace("Width,Depth", "Length (x),Width (y)") + ROWS,
        HEADER.replace("X,Y", "X (centre),Y (centre)")
        + "Saw,1,2.25,1,4.5,2,1000\nDrill,1,6,1,3,2,250.5\nPack,2,4,1,6,2,\n",
        f"Our distribution centre\n{HEADER},,m,m,m,m,\n{ROWS}",
    ],
)
def test_headers_say_how_rectangles_are_measured(run_import, text):
    assert today_in(run_import(FLAGS, f=FLOWS, t=text).plant) == TODAY


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_column("Moving cost (€/m²)", 7, 8, 9), "seems to be a rate"),
        (with_column("Moving cost (k€)", 7, 8, 9), "in thousands"),
        (with_column("Rotation", 0, 90, 0), "cell G3: give the sides as they run"),
        (with_column("Fixed", "yes", "partly", ""), "neither yes nor no"),
        (with_column("Unit", "m", "ft", "m"), "different units"),
        (f"{HEADER},,m,m,cm,cm,\n{ROWS}", "different units"),
        (f"X and Y are the centres\n\n{HEADER}{ROWS}", "x and y may be centres"),
        (f"{HEADER}Saw,1,0,0,5,2,\nDrill,1,0,0,5,2,\nPack,2,0,0,5,2,\n", "overlap by 5 × 2"),
    ],
)
def test_a_sheet_that_means_something_else_is_refused(run_import, text, words):
    assert words in run_import(FLAGS, f=FLOWS, t=text).error


def test_a_priority_is_not_the_number_of_a_department(run_import):
    text = "Priority,No,X,Y,Width,Depth\n2,1,0,0,4,2\n1,2,4,0,3,2\n"
    read = run_import("--flows f.csv --today t.csv", f="From,To,Trips\n1,2,5\n", t=text)
    assert read.areas == {"1": 8, "2": 6}


def test_flows_take_the_elevator_of_the_sheet(run_import):
    text = f"{HEADER}{ROWS}Goods lift,1,8,0,2,2,\nGoods lift,2,8,0,2,2,\n"
    plant = run_import(FLAGS, f=FLOWS, t=text).plant
    assert flpcompare.evaluate(plant).cost == 50 * 3.75 + 20 * (3 + 5 + 5 * 4)
    assert run_import(f"{FLAGS} --elevator 0,1").plant.building.elevators == ((0, 1),)


def test_a_fixed_department_does_not_lose_its_pin_or_its_area_unnoticed(run_import):
    areas = "Department,Area,Floor\nSaw,10,{}\nDrill,6,\nPack,12,\n"
    flags, text = f"{FLAGS} --areas a.csv", HEADER + ROWS.replace("1000", "fixed")
    assert "on another floor" in run_import(flags, f=FLOWS, t=text, a=areas.format(2)).error
    assert "fixed with an area of 9, and needs 10" in run_import(flags, a=areas.format(1)).error


def test_an_elevator_serves_the_floors_on_which_it_is_listed(run_import):
    lifts = [f"Lift A,{floor},8,0,2,2," for floor in (1, 2, 3)]
    lifts += ["Lift B,1,12,0,2,2,", "Lift B,2,12,0,2.1,2,"]
    read = run_import(
        "--flows f.csv --today t.csv --floors 3", f=FLOWS, t=HEADER + ROWS + "\n".join(lifts)
    )
    shafts = [(shaft.at, shaft.floors) for shaft in read.plant.building.shafts]
    assert shafts == [((9, 1), None), ((13, 1), (1, 2))]


@pytest.mark.parametrize(
    ("row", "wrap"),
    [("Stairs,2,0,0,1,1,", False), ("Shaft,2,2,1,0.5,0.5,", True), ("Column,2,2,1,1,1,", False)],
)
def test_rooms_may_wrap_only_if_one_does_today(run_import, row, wrap):
    plant = run_import(FLAGS, f=FLOWS, t=HEADER + ROWS + row).plant
    assert plant.layout.wrap == wrap
    assert not any(room.size for room in plant.departments)


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("outside", ["Outside", "Outside", "OUTSIDE 2", "Courtyard", "Yard", "Patios"]),
        ("columns", ["Column", "Column", "Columns", "Pillar B2", "column_7", "Pilar3"]),
        ("corridors", ["Aisle", "Aisle", "Aisle2", "Walkways", "Column aisle", "Pasillo"]),
        ("blocked", ["Stairs", "Stairs", "Outside stairs", "Shaft4", "Void", "Blocked column"]),
    ],
)
def test_any_number_of_rows_are_parts_of_the_building(run_import, key, names):
    rows = "".join(f"{name},2,{x},2,1,1,\n" for x, name in enumerate(names))
    read = run_import(FLAGS, f=FLOWS, t=HEADER + ROWS + rows)
    first, second = (getattr(floor, key) for floor in read.plant.floors)
    assert (first, second) == ((), tuple((x, 2, 1, 1) for x in range(6)))
    assert read.notes.count(f"so they became '{key}'") == 1
    assert today_in(read.plant) == TODAY


@pytest.mark.parametrize(
    ("floors", "counts"), [("All", [1, 1, 1]), ("2-3", [0, 1, 1]), ('"1, 3"', [1, 0, 1])]
)
def test_one_row_may_be_a_column_on_several_floors(run_import, floors, counts):
    text = f"{HEADER}{ROWS}Column,{floors},2,1,0.5,0.5,\n"
    plant = run_import("--flows f.csv --today t.csv --floors 3", f=FLOWS, t=text).plant
    assert [len(floor.columns) for floor in plant.floors] == counts


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Column,,2,1,0.5,0.5,", "cell B5: give its floors, or All"),
        ("Oven,All,0,2,1,1,", "cell B5: give a department one floor"),
        ("Outside,1,0,2,7.5,1,\nAisle,1,0,3,7.5,1,", "cut the floor into 2 parts"),
        ("Outside,2,0,0,2,2,\nStairs,1,0,5,1,1,", "'Pack' has an area of 10"),
    ],
)
def test_a_part_of_the_building_that_cannot_be_meant_is_pointed_out(run_import, row, words):
    read = run_import(FLAGS, f=FLOWS, t=HEADER + ROWS + row)
    assert words in (read.error or read.notes)


def test_a_department_may_have_the_name_of_a_part_of_the_building(run_import):
    flows, text = (text.replace("Drill", "Column 1") for text in (FLOWS, HEADER + ROWS))
    read = run_import(FLAGS, f=flows, t=text + "Column 2,1,2,1,0.5,0.5,")
    assert (read.areas["Column 1"], len(read.plant.floors[0].columns)) == (6, 1)


def test_columns_and_crossing_aisles_do_not_hide_which_side_runs_along_x(run_import):
    parts = "Aisle,1,0,2,9,1,\nAisle,1,8,0,1,3,\nColumn,All,2,1,0.5,0.5,\n"
    text = "Name,Level,X,Y,Length,Width,Move cost\n" + ROWS + parts
    assert today_in(run_import(FLAGS, f=FLOWS, t=text).plant) == TODAY


def test_columns_may_repeat_under_the_headings_of_floors(run_import):
    saw, drill, pack = ROWS.splitlines()
    rows = ["Hall", saw, drill, "Column,1,2,1,1,1,", "Loft", pack, "Column,2,2,1,1,1,"]
    assert today_in(run_import(FLAGS, f=FLOWS, t=HEADER + "\n".join(rows)).plant) == TODAY


@pytest.mark.parametrize(("title", "unit"), [("Width (ft)", "ft"), ("Width", None)])
def test_the_instance_has_the_unit_of_the_sheet(run_import, title, unit):
    plant = run_import(FLAGS, f=FLOWS, t=HEADER.replace("Width", title) + ROWS).plant
    assert plant.building.length_unit == unit


def test_the_workbook_of_the_pump_works_imports_as_it_is():
    book = DATA / "buildings" / "pumps.xlsx"
    costs = {"horizontal_cost": 0.02, "vertical_cost": 0.25}
    plant = flpcompare.import_plant(book, today=book, floors=3, floor_height=5.5, **costs).instance
    straight = plant.model_copy(update={"costs": plant.costs.to_dict() | {"travel": "straight"}})
    assert flpcompare.evaluate(plant).cost == pytest.approx(318977.2, rel=1e-9)
    assert flpcompare.evaluate(straight).cost == pytest.approx(275245.8, rel=1e-9)
    assert [len(floor.columns) for floor in plant.floors] == [14, 14, 8]
    assert (plant.layout.wrap, flpcompare.evaluate(plant).warnings) == (False, ())


@pytest.mark.parametrize(
    ("header", "flags", "currency"),
    [
        ("Moving cost (EUR)", "--horizontal-cost 0.1", "EUR"),
        ("Moving cost (£)", "--horizontal-cost 0.1", "GBP"),
        ("Moving cost ($)", "--horizontal-cost 0.1", "$"),
        ("Moving cost ($)", "--horizontal-cost 0.1 --currency CAD", "CAD"),
        ("Moving cost,EUR pallets", "--horizontal-cost 0.1", None),
        ("Moving cost (EUR),Rent (USD)", "--horizontal-cost 0.1", None),
        ("Moving cost (EUR)", "", None),  # handling then costs 1 a metre, which is not euros
    ],
)
def test_the_currency_is_the_one_that_the_sheets_name(run_import, header, flags, currency):
    today = HEADER.replace("Moving cost", header) + ROWS
    assert run_import(f"{FLAGS} {flags}", f=FLOWS, t=today).plant.costs.currency == currency


def test_the_assumptions_come_before_the_notes_on_unused_cells(run_import):
    flows = "Survey of May\n\nFrom,To,Trips,Remark\nSaw,Drill,50,by hand\nDrill,Pack,20,\n"
    notes = run_import(FLAGS, f=flows, t=HEADER + ROWS).notes
    last_assumption = max(notes.rindex("change that with"), notes.index("wrap is false"))
    assert last_assumption < min(notes.index("'Survey of May'"), notes.index("'Remark'"))


def test_rectangles_that_fail_as_areas_ask_for_today(run_import):
    book = shlex.quote(str(Path(__file__).parents[2] / "examples" / "workshop.xlsx"))
    error = run_import(f"--flows {book} --floors 2").error
    assert re.search(r"may be today's layout.* --today .*workshop.xlsx\S* gives 8 dep", error)
