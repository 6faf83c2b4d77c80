"""Where several readings fit, they agree, or the user is given flags that choose each."""

import re

import pytest

from tests.importer.test_import import write
from tests.importer.test_tables import AREAS, CHART, LIST, PLANT

OTHER = CHART.replace("50", "9")
BARE = "0,50,5\n0,0,20\n0,0,0\n"
ROUTES = "Part,Route\nA,Saw>Drill\nB,Drill>Pack\nC,Saw>Pack\n"
DEMAND = "Part,Demand\nC,5\nA,50\nB,20\n"
_READING = re.compile(
    r"\s+(--.*?)  gives (\d+) departments, area (\S+) .* and flow ([\d.]*\d)"
    r"(?:, with ratings that weigh ([\d.]*\d))?"
)


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        rows = {
            name: [line.split(",") for line in text.splitlines()] for name, text in sheets.items()
        }
        write(tmp_path / "book.xlsx", [], **rows)
        return "--flows book.xlsx"

    return book


def readings_of(run_import, flags, **texts):
    """Runs each reading that a refusal offers, and checks that it gives what was promised."""
    plants = {}
    for found in filter(None, map(_READING.match, run_import(flags, **texts).lines)):
        read = plants[found[1]] = run_import(f"{flags} {found[1]}")
        count, area, flow, ratings = map(float, found.groups(0)[1:])
        promised = [count, area, flow + ratings]
        assert [len(read.areas), sum(read.areas.values()), read.total] == pytest.approx(promised)
    return plants


def totals_of(run_import, flags, **texts):
    plants = readings_of(run_import, flags, **texts)
    return {flag: (sum(read.areas.values()), read.total) for flag, read in plants.items()}


def test_the_first_sheet_does_not_win(run_import):
    assert totals_of(run_import, "--flows first-sheet-wins.xlsx --default-area 100") == {
        "--sheet Sheet1 --count-once": (300, 195),
        "--sheet Sheet1 --count-twice": (300, 390),
        "--sheet Sheet2": (300, 218),
    }


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        (
            {"Raum": AREAS, "Tabelle 1": OTHER, "Tabelle 2": LIST},
            {'--sheet "Tabelle 1"': (66, 34), '--sheet "Tabelle 2"': (66, 75)},
        ),
        (
            {"Flows24": CHART, "Flows25": OTHER, "C": AREAS},
            {"--sheet Flows24": (66, 75), "--sheet Flows25": (66, 34)},
        ),
        ({"A": OTHER, "B": BARE, "C": AREAS}, {"--sheet A": (66, 34), "--sheet B": (66, 75)}),
        (
            {"A": f"{CHART}\n{OTHER}", "C": AREAS},
            {"--sheet A --range A1:D4": (66, 75), "--sheet A --range A6:D9": (66, 34)},
        ),
        (
            {"A": CHART, "Now": AREAS, "Plan": AREAS.replace("24", "34")},
            {"--areas-sheet Now": (66, 75), "--areas-sheet Plan": (76, 75)},
        ),
        (
            {"A": ROUTES, "May": DEMAND, "June": DEMAND.replace("50", "9"), "C": AREAS},
            {"--demand-sheet May": (66, 75), "--demand-sheet June": (66, 34)},
        ),
        (
            {"A": CHART, "B": OTHER, "C": AREAS, "D": AREAS.replace("24", "34")},
            {
                f"--sheet {flows} --areas-sheet {areas}": (area, flow)
                for flows, flow in (("A", 75), ("B", 34))
                for areas, area in (("C", 66), ("D", 76))
            },
        ),
    ],
)
def test_each_table_that_could_serve_is_offered(run_import, book, sheets, expected):
    assert totals_of(run_import, book(**sheets)) == expected


@pytest.mark.parametrize(
    "sheets",
    [
        {"A": CHART, "B": LIST, "C": AREAS},
        {"A": OTHER, "Flows": CHART, "C": AREAS},
        {"A": OTHER, "B": f"Trips per day\n{CHART}", "C": AREAS},
        {"Distances": OTHER, "B": CHART, "C": AREAS},
        {"A": CHART, "B": AREAS, "C": AREAS},
        {"A": CHART, "B": "Name,Area\nSaw,24\nDrill,12", "C": "Name,Area\nPack,30"},
        {"A": CHART, "B": AREAS, "Staff": "Name,Role,Phone\nAnn,Boss,12\nBo,Cook,13"},
        {"A": CHART, "B": AREAS, "Hours": "From,To,Who\nMon,Tue,Ann\nWed,Fri,Bo"},
        {"A": CHART, "B": AREAS, "Vans": "From,To,Trips\nLeeds,York,3\nYork,Hull,4"},
        {"A": CHART, "B": AREAS, "C": ROUTES},
        {"A": CHART, "B": AREAS, "C": ROUTES, "D": DEMAND},
        {"D": DEMAND, "B": AREAS, "C": ROUTES},
    ],
)
def test_one_plant_needs_no_flag(run_import, book, sheets):
    read = run_import(book(**sheets))
    assert read.error is None
    assert (read.areas, read.total) == (PLANT, 75)


def test_a_faulty_cell_does_not_rule_a_reading_out(run_import, book):
    error = run_import(book(A=OTHER, B=CHART.replace("50", "lots"), C=AREAS)).error
    assert re.search("--sheet A gives .* --sheet B needs more: .* cell C2: 'lots'", error)


@pytest.mark.parametrize("names", ["ABCDE", "BDHLW", ["Area 1", "Area 2", "Area 3"], ["Size", "X"]])
def test_a_second_chart_is_never_the_areas(run_import, book, names):
    chart = ",".join(["From/To", *names]) + "".join(
        f"\n{name}" + ",7" * len(names) for name in names
    )
    read = run_import(f"{book(Flows=chart, Other=chart)} --default-area 4 --count-twice")
    assert read.areas == dict.fromkeys(names, 4)


@pytest.mark.parametrize(
    ("flows", "areas", "expected"),
    [
        (
            "From,To,Jan,Feb\nSaw,Drill,1,2\n",
            AREAS,
            {"--amount-column Jan": (66, 1), "--amount-column Feb": (66, 2)},
        ),
        (
            "From,To,Trips,Trips\nSaw,Drill,1,2\n",
            AREAS,
            {"--amount-column C": (66, 1), "--amount-column D": (66, 2)},
        ),
        (
            LIST,
            "Name,Net area,Gross area\nSaw,1,2\nDrill,1,2\nPack,1,2\n",
            {'--area-column "Net area"': (3, 75), '--area-column "Gross area"': (6, 75)},
        ),
        (
            LIST,
            "Name,Depth,Width,Length\nSaw,5,2,4\nDrill,5,2,4\nPack,5,2,4\n",
            {"--length-column Length": (24, 75), "--length-column Depth": (30, 75)},
        ),
        (
            LIST,
            "Name,No. of machines,Area\nSaw,2,24\nDrill,1,12\nPack,1,30\n",
            {'--quantity-column "No. of machines"': (90, 75), "--ignore quantities": (66, 75)},
        ),
        (
            LIST,
            "Name,Area per person,Staff\nSaw,6,4\nDrill,6,2\nPack,6,5\n",
            {"--quantity-column Staff": (66, 75), "--ignore quantities": (18, 75)},
        ),
        (
            LIST,
            "Room,No.,Area\nSaw,2,12\nDrill,1,12\nPack,1,30\n",
            {"--quantity-column No.": (66, 75), "--ignore quantities": (54, 75)},
        ),
        (
            "Part,Machine,Qty\nA,Saw,2\nA,Drill,2\n\nPart,Demand\nA,50\n",
            AREAS,
            {"--amount-column Qty": (66, 2), "--demand-range A5:B6": (66, 50)},
        ),
        (
            LIST,
            "Name,Length,Breite,Height\nSaw,5,2,4\nDrill,5,2,4\nPack,5,2,4\n",
            {"--width-column Breite": (30, 75), "--width-column Height": (60, 75)},
        ),
        (
            ",Saw,Drill\nSaw,-,A\nDrill,I,-\n",
            AREAS,
            {f"--combine-ratings {k}": (66, v) for k, v in (("max", 4), ("mean", 3), ("sum", 6))},
        ),
    ],
)
def test_each_column_that_could_serve_is_offered(run_import, flows, areas, expected):
    assert totals_of(run_import, "--flows f.csv --areas a.csv", f=flows, a=areas) == expected


@pytest.mark.parametrize(
    "areas",
    [
        "Area,Folge\n24,3\n12,1\n30,2\n",
        "Folge,Area\n3,24\n1,12\n2,30\n",
        "Folge,qm\n3,24\n1,12\n2,30",
    ],
)
def test_numbers_under_an_unknown_header_may_or_may_not_be_labels(run_import, areas):
    plants = readings_of(run_import, "--flows f.csv --areas a.csv", f=BARE, a=areas)
    assert {flag: read.areas["1"] for flag, read in plants.items()} == {
        "--id-column Folge": 12,
        "--ignore ids": 24,
    }


def test_the_floor_above_the_ground_may_be_1_or_2(run_import):
    areas = "Name,Area,Floor\nSaw,24,Ground\nDrill,12,2\nPack,30,\n"
    plants = readings_of(run_import, "--flows flows.csv --areas a.csv --floors 3", a=areas)
    assert {flag: read.plant.departments[1].floor for flag, read in plants.items()} == {
        "--lowest-floor 0": 3,
        "--lowest-floor 1": 2,
    }


def test_readings_that_differ_only_in_their_wall_penalties_are_a_question(run_import):
    ratings = ",Saw,Drill,Pack\nSaw,-,A,O\nDrill,I,-,\nPack,,,-\n"
    error = run_import("--flows r.csv --areas areas.csv --wall-share 0.5", r=ratings).error
    assert re.search("max .* penalties of 5\\. .* mean .* of 4\\. .* sum .* of 7\\.", error)


def test_two_layouts_that_differ_only_in_the_building_are_a_question(run_import, book):
    rooms = "Department,X,Y,Width,Depth\nSaw,0,0,4,6\nDrill,4,0,2,6\nPack,6,0,5,6\n"
    book(A=rooms + "Stairs,11,0,2,2", B=rooms + "Stairs,11,4,2,2")
    assert "--today-sheet B" in run_import("--flows flows.csv --today book.xlsx").error


def test_areas_may_have_a_unit_that_the_instance_does_not_know(run_import):
    areas = "Name,Area\nSaw,24 sq yd\nDrill,12 sq yd\nPack,30 sq yd\n"
    read = run_import("--flows flows.csv --areas a.csv --floors 2", a=areas)
    assert (read.areas, read.plant.building.length_unit) == (PLANT, None)
