"""Finding a sheet's tables, and reading all of them or saying what was left out."""

import pytest

from tests.importer.test_import import write

PLANT = {"Saw": 24, "Drill": 12, "Pack": 30}
NUMBERED = {"1": 24, "2": 12, "3": 30}
LIST = "From,To,Trips\nSaw,Drill,50\nDrill,Pack,20\nSaw,Pack,5\n"
CHART = ",Saw,Drill,Pack\nSaw,,50,5\nDrill,,,20\nPack,,,\n"
AREAS = "Department,Area\nSaw,24\nDrill,12\nPack,30\n"
QUALITY = {"Dock": 48, "Saw": 64, "Total Quality": 32}


@pytest.mark.parametrize(
    ("flags", "areas", "total"),
    [
        ("--flows total-chart.csv --areas total-areas.csv", QUALITY, 190),
        ("--flows total-list.csv --areas total-areas.csv", QUALITY, 190),
        ("--flows chart_names.csv --name-column Room", PLANT, 75),
        ("--flows remarks.csv --default-area 20", dict.fromkeys(["Dock", "Saw", "Paint"], 20), 140),
        ("--flows count_first.txt --default-area 20", dict.fromkeys("123", 20), 75),
        ("--flows flows_ids.csv --areas minmax.txt --area-column Smallest", NUMBERED, 70),
        ("--flows spaced_mixed.txt --range A4:C6 --areas-range A2:C2", NUMBERED, 75),
        ("--flows stacked_ids.txt --range A5:C6 --areas-range A1:B3", NUMBERED, 70),
        ("--flows flows_ids.csv --areas areas_ids.csv --name-column name", PLANT, 70),
        ("--flows flows_ids.csv --areas areas_ids.csv", NUMBERED, 70),
        ("--flows routes_stacked.csv --areas areas.csv", PLANT, 70),
        ("--flows area_row.csv", PLANT, 75),
        ("--flows flows.csv --areas areas_wh.csv", PLANT, 75),
    ],
)
def test_each_sample_gives_its_plant(run_import, flags, areas, total):
    read = run_import(flags)
    assert read.error is None
    assert (read.areas, read.total) == (areas, total)


@pytest.mark.parametrize(
    "text",
    [
        f"{LIST}\n{AREAS}",
        f"{AREAS}\n\nFlows per day\n{CHART}",
        f"{AREAS}{LIST}",
        f"Plant 2025\n\n{CHART}\nAreas\n{AREAS}\nSource: planning\n",
        "From,To,Trips,,Department,Area\nSaw,Drill,50,,Saw,24\nDrill,Pack,20,,Drill,12\n"
        "Saw,Pack,5,,Pack,30\n",
        "Area,24,12,30\n" + CHART,
        CHART + "Area,24,12,30\n",
        f"From,To,Trips\nSaw,Drill,50\n\n\nDrill,Pack,20\nFrom,To,Trips\nSaw,Pack,5\n\n{AREAS}",
        f"{CHART}\nShifts per day,2\n\n{AREAS}",
        f"{LIST}\nShifts per day,2\n\n{AREAS}",
        f"Distances\n{CHART.replace('50', '9')}Flows\n{CHART}\n{AREAS}",
    ],
)
def test_flows_and_areas_on_one_sheet(run_import, text):
    read = run_import("--flows both.csv", both=text)
    assert read.error is None
    assert (read.areas, read.total) == (PLANT, 75)


@pytest.mark.parametrize(
    ("flows", "areas"),
    [
        ("3\n0 50 5\n0 0 20\n0 0 0\n", "Saw 24\nDrill 12\nPack 30\n"),
        ("      Saw Drill Pack\nSaw     0    50    5\nDrill   0     0   20\nPack 0 0 0\n", AREAS),
        ("From To Trips\nSaw Drill 50\nDrill Pack 20\nSaw Pack 5\n", "Saw Drill Pack\n24 12 30\n"),
        (LIST + "Summe,,75\n", AREAS + "Gesamt,66\n"),
        (LIST + "Total trips,,80\n", AREAS + "Total area (m2),70\n"),
        (LIST, AREAS + "Yhteensä,66\n"),
        (LIST + "合计,,75\n", AREAS + "合计,66\n"),
        (
            ",Saw,Drill,Pack,Razem\nSaw,,50,5,55\nDrill,,,20,20\nPack,,,,0\nRazem,0,50,25,75\n",
            AREAS,
        ),
        (",Saw,Drill,Pack,Total sent\nSaw,,50,5,55\nDrill,,,20,20\nPack,,,,\n", AREAS),
        ("From,To,Trips\nSaw,Drill,50\nSaw,Pack,5\nSaw,Total,55\nDrill,Pack,20\n", AREAS),
        (
            "From\\To  Saw  Drill  Pack\nSaw      -    50     5\nDrill         -      20\nPack   "
            "              -\n",
            AREAS,
        ),
        ("       Saw  Drill  Pack\nSaw            50     5\nDrill                20\n", AREAS),
        (
            LIST,
            "Name   Floor  Area\nSaw        1    24\nDrill           12\nPack            "
            "30\n------------------\nTotal           66\n",
        ),
        (
            LIST,
            "Name,Area\nCutting,\nSaw,24\nDrill,12\nTotal cutting,36\nPack,30\nShipping "
            "total,30\nPlant total,66\nAverage,22\n",
        ),
        (LIST, AREAS.replace("Saw", "Total plant,66\nSaw")),
        (LIST, "Department,Area,,Department,Area\nSaw,24,,Pack,30\nDrill,12,,,\n"),
        (LIST, "Name,Area,Floor\nSaw,24,Concrete\nDrill,12,Epoxy\nPack,30,Tile\n"),
        (LIST + "Saw,All,55\nAll,All,75\n", AREAS),
        (LIST.replace("Saw,Pack", "\nFrom,To,Trips\nSaw,Pack"), AREAS),
        ("From,To,Loads per day,Units per load\nSaw,Drill,70,9\nSaw,Pack,5,9\n", AREAS),
        ("From,To,Trips,Rating\nSaw,Drill,70,1\nSaw,Pack,5,2\n", AREAS),
        (f"Handling cost study\n\nTrips per day\n{CHART}", AREAS),
        (f"Relationships (trips per day)\n{CHART}", AREAS),
        ("Part,Qty,Route\nA,50,Saw>Drill\n\nB,20,Drill>Pack\nC,5,Saw>Pack\n", AREAS),
        (LIST, "Name,W (m),L (m),Height\nSaw,6,4,2\nDrill,4,3,2\nPack,6,5,9\n"),
        ("No.,From,To,Pallets,Remarks\n1,Saw,Drill,50,\n2,Drill,Pack,20,x\n3,Saw,Pack,5,\n", AREAS),
    ],
)
def test_other_forms_of_the_same_plant(run_import, flows, areas):
    read = run_import("--flows f.csv --areas a.csv", f=flows, a=areas)
    assert read.error is None
    assert (read.areas, read.total) == (PLANT, 75)


def test_a_chart_whose_last_lines_add_up_by_chance_keeps_its_last_department(run_import):
    chart = ",Saw,Drill,Pack\nSaw,,10,10\nDrill,10,,10\nPack,10,10,\n"
    assert run_import("--flows f.csv --default-area 4 --count-twice", f=chart).total == 60


def test_areas_are_joined_by_their_codes_and_not_by_a_row_counter(run_import):
    areas = "Row,Code,Name,Area\n1,3,Pack,30\n2,1,Saw,24\n3,2,Drill,12\n"
    read = run_import("--flows flows_ids.csv --areas a.csv --name-column Name", a=areas)
    assert read.flows == {("Saw", "Drill"): 50, ("Drill", "Pack"): 20}


def test_the_default_area_fills_a_blank_one(run_import):
    read = run_import(
        "--flows flows.csv --areas a.csv --default-area 12", a=AREAS.replace("12", "")
    )
    assert read.areas == PLANT


def test_aligned_text_keeps_names_with_spaces(run_import):
    flows = (
        "From        To          Trips\nPaint shop  Lathe 1     50\nLathe 1     Pack        20\n"
    )
    read = run_import("--flows f.csv --default-area 4", f=flows)
    assert read.flows == {("Paint shop", "Lathe 1"): 50, ("Lathe 1", "Pack"): 20}


@pytest.mark.parametrize("name", ["Total Quality", "Outflow", "Sum room", "Quality Total"])
def test_a_department_is_not_a_total_for_its_name(run_import, name):
    areas = f"Department,Area\nDock,48\nSaw,32\n{name},32\n"
    for flows in (
        f"From,To,Trips\nDock,Saw,100\nSaw,{name},50\n",
        f",Saw,{name}\nDock,100,\nSaw,,50\n",
        f"Part,Qty,Route\nA,100,Dock>Saw\nB,50,Saw>{name}\n",
    ):
        read = run_import("--flows f.csv --areas a.csv", f=flows, a=areas)
        assert read.flows == {("Dock", "Saw"): 100, ("Saw", name): 50}
        assert len(read.areas) == 3


@pytest.mark.parametrize(
    ("flags", "texts", "words"),
    [
        ("--flows blank-amount.csv --default-area 20", {}, "cell C2: the flow has no amount"),
        ("--flows stacked_ids.txt", {}, "2 tables that could be the flows: A1:C3, A5:C6"),
        ("--flows stacked_ids.txt --default-area 4", {}, "A1:C3, A5:C6"),
        (
            "--flows f.csv --areas areas.csv",
            {"f": f"Now\n{LIST}\nPlanned\n{LIST.replace('50', '60')}"},
            "A1:C5, A7:C11",
        ),
        ("--flows f.csv --areas areas.csv", {"f": f"Distances (m)\n{CHART}"}, "holds distances"),
        ("--flows f.csv --areas areas.csv", {"f": LIST.replace("Trips", "Distance")}, "distances"),
        (
            "--flows flows.csv --areas a.csv",
            {"a": AREAS + "Total with aisles,80\n"},
            "add up to 66",
        ),
        ("--flows flows.csv --areas a.csv", {"a": AREAS + "Yhteensä,70\n"}, "may be a total"),
        ("--flows flows_ids.csv --areas areas.csv --default-area 4", {}, "Use the same labels"),
        (
            "--flows flows.csv --areas areas.csv --product-column Trips",
            {},
            "has no use for a product",
        ),
        ("--flows area_row.csv --step-column Saw", {}, "--step-column: the column 'Saw' was found"),
        (
            "--flows flows.csv --areas a.csv",
            {"a": "Name,W (m),L (ft)\nSaw,1,2\n"},
            "different units",
        ),
    ],
)
def test_what_could_become_a_wrong_plant_is_refused(run_import, flags, texts, words):
    assert words in run_import(flags, **texts).error


@pytest.mark.parametrize(
    ("flags", "texts", "words"),
    [
        ("--flows routes_stacked.csv --areas areas.csv", {}, "A6:C8, which starts with 'Part'"),
        ("--flows count_first.txt --default-area 2", {}, "A1:A1, which starts with '3', was not"),
        ("--flows shape_flows.csv --areas shape_areas.csv", {}, "unless you --ignore sizes"),
        ("--flows remarks.csv --default-area 2", {}, "not used: 'Remarks'. Wrote"),
        ("--flows f.csv --areas areas.csv", {"f": LIST[:-1] + ",7\n"}, "as data: D4 ('7')"),
        ("--flows f.csv --areas areas.csv", {"f": CHART + ",,,,,late\n"}, "'late'"),
        ("--flows flows.csv --areas areas.csv --range A1:C3", {}, "nothing outside A1:C3"),
        ("--flows area_row.csv --areas areas.csv", {}, "its own areas were not used"),
        *(
            (f"--flows flows.csv --areas areas.csv {flag}", {}, f"{flag.split()[0]} had no effect")
            for flag in (
                "--default-area 3",
                "--encoding cp1250",
                "--decimal ,",
                "--elevator 1,1",
                "--floor-height 3",
                "--vertical-cost 2",
                "--closeness-share 0.2",
                "--closeness-scale A=9",
            )
        ),
    ],
)
def test_whatever_is_not_used_gets_a_note(run_import, flags, texts, words):
    assert words in run_import(flags, **texts).notes


def test_a_diagonal_of_zeros_needs_no_note(run_import):
    assert "diagonal" not in run_import("--flows zero_diag.csv --areas areas.csv").notes
    assert "diagonal" in run_import("--flows f.csv --areas areas.csv", f=CHART[:-1] + "7\n").notes


def test_a_large_sheet_that_is_not_used_does_not_count(run_import):
    named = run_import("--flows dump.xlsx --sheet Flows --areas-sheet Departments --floors 3")
    found = run_import("--flows dump.xlsx --floors 3")
    assert named.plant == found.plant
    assert "'ERP dump' (too large)" in found.notes
    assert "1,300,000 cells" in run_import("--flows dump.xlsx --sheet 'ERP dump'").error


def test_a_fault_in_a_table_that_is_not_used_does_not_matter(run_import, tmp_path):
    rows = [line.split(",") for line in CHART.splitlines()]
    write(tmp_path / "book.xlsx", [], Distances=[*rows, rows[1]], Flows=rows)
    read = run_import("--flows book.xlsx --areas areas.csv")
    assert (read.total, "not used: 'Distances'" in read.notes) == (75, True)
