"""Cases, units, totals and empty plants are found by a table's form and arithmetic."""

import json
import shlex
import shutil

import pytest

import flpcompare
from tests.importer.test_readings import totals_of
from tests.importer.test_tables import AREAS, CHART, LIST
from tests.support import DATA

FOLDER = DATA / "import-cases-3"
CASES = {case["name"]: case for case in json.loads((FOLDER / "cases.json").read_text("utf-8"))}
FILES = "--flows f.csv --areas a.csv"


@pytest.fixture
def run_case(run_import, tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    return lambda name, more="": run_import(f"{shlex.join(CASES[name]['args'][1:])} {more}")


def totals(read):
    assert read.error is None
    return sum(read.areas.values()), read.total


@pytest.mark.parametrize("name", CASES)
def test_each_sample_gives_its_totals_or_its_refusal(run_case, name):
    case, read = CASES[name], run_case(name)
    if "refuse_naming" in case:
        assert case["refuse_naming"] in read.error
    else:
        assert totals(read) == (case["total_area"], case["total_flow"])


@pytest.mark.parametrize(
    ("name", "hint", "value", "expected"),
    [
        ("two-cases-areas", "--where Layout=Proposed", "", (456, 232)),
        ("two-cases-list", "--where Scenario=Current", "", (390, 232)),
        ("two-cases-list", "--disregard Scenario", "", (390, 502)),
        ("two-cases-routes", "--where Layout=Proposed", "", (390, 435)),
        ("two-cases-headings", "--where heading=Proposed", "", (390, 270)),
        ("money-column", "--disregard Currency", "", (390, 232)),
        ("unknown-product-header", "--product-column", "variant_id", (390, 610)),
        ("lengths-only", "--area-column", "Length", (65, 232)),
    ],
)
def test_the_hint_of_a_refusal_works(run_case, name, hint, value, expected):
    assert hint in run_case(name).error
    assert totals(run_case(name, f"{hint} {value}")) == expected


@pytest.mark.parametrize(
    ("flows", "areas"),
    [
        (LIST + "Łącznie,,75\n", AREAS + "Łącznie,66\n"),
        (LIST, AREAS + "Nettofläche,66\nBruttofläche,80\n"),
        (LIST, "Name,Area\nCelkově,66\nSaw,24\nDrill,12\nPack,30\n"),
        (LIST, "Name,Area\nSaw,24\nDrill,12\nHala 1,36\nPack,30\nHala 2,30\nZakład,66\n"),
        (LIST, "Name,Area\nFertigung,36\nSaw,24\nDrill,12\nVersand,30\nPack,30\n"),
        (LIST, "Name;Area\nSaw;23,5\nSaw;0,5\nDrill;12\nPack;30\nJumlah;66,0\n"),
        (LIST, "Room,Qty,Area\nSaw,2,12\nDrill,3,4\nPack,1,30\nÖsszesen,6,66\n"),
        (
            LIST,
            "Department,Room,Area\nSaw,A,20\nSaw,B,4\nSaw,小計,24\nDrill,C,5\nDrill,D,7\n"
            "Drill,小計,12\nPack,E,30\nPack,小計,30\n",
        ),
        (LIST, "Department,Room,Area\nDrill,C,12\nSaw,,24\n,A,20\n,B,4\nPack,E,30\n"),
        (
            "From,To,Trips\nSaw,Drill,50\nSaw,Pack,5\nSaw,Tổng,55\nDrill,Pack,20\nDrill,Tổng,20\n",
            AREAS + "Tổng,66\n",
        ),
        (
            "From,To,Product,Trips\nSaw,Drill,a,45\nSaw,Drill,b,5\nSaw,Drill,Ensemble,50\n"
            "Drill,Pack,a,12\nDrill,Pack,b,8\nDrill,Pack,Ensemble,20\nSaw,Pack,a,5\nSaw,Pack,Ensemble,5\n",
            AREAS,
        ),
        (  # by chance, the 40 is the sum of the three rows above it
            "Product,From,To,Trips\na,Drill,Pack,12\nb,Drill,Pack,8\nAlle,Drill,Pack,20\n"
            "a,Saw,Drill,40\nb,Saw,Drill,10\nAlle,Saw,Drill,50\n"
            "a,Saw,Pack,2\nb,Saw,Pack,3\nAlle,Saw,Pack,5\n",
            AREAS,
        ),
        ("From,To,Trips\nSaw,,55\n,Drill,50\n,Pack,5\nDrill,,20\n,Pack,20\n", AREAS),
        ("From,To,Trips\nSaw,,\n,Drill,50\n,Pack,5\nDrill,,\n,Pack,20\n", AREAS),
        (
            ",Ukupno,Saw,Drill,Pack\nUkupno,75,0,50,25\nSaw,55,,50,5\nDrill,20,,,20\nPack,0,,,\n",
            AREAS,
        ),
        ("Part,Qty,Route\nA,50,Saw>Drill\nB,20,Drill>Pack\nC,5,Saw>Pack\nSamlet,75,\n", AREAS),
    ],
)
def test_a_total_is_left_out_whatever_it_is_called(run_import, flows, areas):
    assert totals(run_import(FILES, f=flows, a=areas)) == (66, 75)


@pytest.mark.parametrize(
    ("flows", "areas", "expected"),
    [
        ("From,To,Trips\nSaw,Drill,50\nDrill,Pack,20\nSaw,Pack,70\n", AREAS, (66, 140)),
        ("From,To,Trips\nSaw,Drill,5\nSaw,Oven,5\nSaw,Pack,10\n", AREAS + "Oven,4\n", (70, 20)),
        (LIST, AREAS.replace("30", "36"), (72, 75)),
        (LIST, AREAS + "".join(f"Spare {n},30\n" for n in range(5)), (216, 75)),
        (
            "From,To,Part,Trips\nSaw,Drill,a,5\nSaw,Drill,b,5\nSaw,Pack,a,2\nSaw,Pack,b,2\n",
            AREAS,
            (66, 14),
        ),
        (
            "From,To,Part,Trips\nSaw,Drill,a,5\nSaw,Drill,b,1\nSaw,Drill,c,6\nSaw,Pack,a,2\nSaw,Pack,b,3\n",
            AREAS,
            (66, 17),
        ),
        (CHART, AREAS.replace("24", "42"), (84, 75)),
        ("0,50,5\n0,0,20\n0,0,0\n", AREAS.replace("30", "36"), (72, 75)),
        (LIST, AREAS + "Office,30\nCanteen,30\n", (126, 75)),
        (LIST, "Name,Area\nSaw,24\nOffice,24\nDrill,12\nPack,30\nKaikki,90\n", (90, 75)),
        (LIST, "Name,Area\nSaw,24\nDrill,12\nOffice,36\nPack,30\nKaikki,102\n", (102, 75)),
        (LIST, "Name,Area,Zone\nSaw,24,North\nDrill,12,South\nPack,30,North\n", (66, 75)),
        (
            "From,To,Part no,Description,Trips\nSaw,Drill,1,Leg,5\nSaw,Drill,2,Top,5\n"
            "Saw,Drill,3,Rail,10\nDrill,Pack,1,Leg,7\nDrill,Pack,2,Top,2\nDrill,Pack,3,Rail,4\n",
            AREAS,
            (66, 33),
        ),
        (
            "Ticket,From,To,Trips\nT1,Saw,Drill,5\nT2,Saw,Drill,6\nT3,Drill,Pack,7\n",
            AREAS,
            (66, 18),
        ),
        ("From,To,Trips\nMorning,,\nSaw,Drill,5\nLater,,\nDrill,Pack,7\n", AREAS, (66, 12)),
        ("Bar,From,To,Trips\nL 6 m,Saw,Drill,5\nD 9 mm,Drill,Pack,7\n", AREAS, (66, 12)),
        ("From,To,Qty,Unit\nSaw,Drill,5,pallets\nDrill,Pack,7,Pallet\n", AREAS, (66, 12)),
        ("From,To,Trips,Note\nSaw,Drill,5,by hand for now\nDrill,Pack,7,heavy\n", AREAS, (66, 12)),
    ],
)
def test_what_only_looks_like_a_fault_needs_no_flag(run_import, flows, areas, expected):
    assert totals(run_import(FILES, f=flows, a=areas)) == expected


@pytest.mark.parametrize(
    ("flows", "areas", "expected"),
    [
        (
            LIST,
            "Name,Area\nSaw,24\nDrill,12\nHalle,36\nPack,30\n",
            {"--total Halle": (66, 75), "--keep Halle": (102, 75)},
        ),
        (
            LIST,
            "Saw,Drill,Pack,Vse\n24,12,30,66\n",
            {"--total Vse": (66, 75), "--keep Vse": (132, 75)},
        ),
        (
            "Stand,From,To,Trips\nIst,Saw,Drill,5\n,Drill,Pack,7\n"
            "Ab Mai,Saw,Drill,6\n,Drill,Pack,9\n",
            AREAS,
            {
                "--disregard Stand": (66, 27),
                "--where Stand=Ist": (66, 12),
                '--where "Stand=Ab Mai"': (66, 15),
            },
        ),
        (
            LIST,
            "Department,Room,Fase,Area\nSaw,Old hall,1,24\nDrill,Bay,1,12\nPack,Dock,1,30\n"
            "Saw,New hall,2,40\nDrill,Cell,2,10\nPack,Ramp,2,30\n",
            {"--disregard Fase": (146, 75), "--where Fase=1": (66, 75), "--where Fase=2": (80, 75)},
        ),
        (
            "Part,Variante,Step,Machine,Qty\nA,hoy,1,Saw,5\nA,hoy,2,Pack,5\nA,futuro,1,Saw,7\n"
            "A,futuro,2,Drill,7\nA,futuro,3,Pack,7\n",
            AREAS,
            {"--where Variante=hoy": (66, 5), "--where Variante=futuro": (66, 14)},
        ),
        (
            "Part,Route\nA,Saw>Pack\nB,Saw>Drill\n\nPart,Jahr,Demand\nA,2030,5\nB,2030,6\nA,2031,7\nB,2031,9\n",
            AREAS,
            {
                "--disregard Jahr": (66, 27),
                "--where Jahr=2030": (66, 11),
                "--where Jahr=2031": (66, 16),
            },
        ),
        (
            "From,To,Qty,Jednostka\nSaw,Drill,5,palety\nDrill,Pack,700,sztuki\n",
            AREAS,
            {"--disregard Jednostka": (66, 705)},
        ),
        (
            "From,To,Trips,Valuta,Unit cost\nSaw,Drill,5,SEK,9\nDrill,Pack,7,EUR,1\n",
            AREAS,
            {"--disregard Valuta": (66, 12)},
        ),
        (
            "From,To,Amount,Material,UoM\nSaw,Drill,5,bar cut to length,t\n"
            "Drill,Pack,7,housing for a pump,kg\n",
            AREAS,
            {"--disregard UoM": (66, 12)},
        ),
        (
            "From,To,Per,Trips\nSaw,Drill,day,5\nDrill,Pack,week,7\n",
            AREAS,
            {"--disregard Per": (66, 12)},
        ),
        (LIST, AREAS + "Summe,60\n", {"--total Summe": (66, 75), "--keep Summe": (126, 75)}),
        (
            LIST,
            "Name,Area,単位\nSaw,24,m2\nDrill,12,坪\nPack,30,m2\n",
            {"--disregard 単位": (66, 75)},
        ),
        (
            'From,To,Trips\nSaw,Drill,"1,500"\nDrill,Pack,2\n',
            AREAS,
            {"--decimal .": (66, 1502), '--decimal ","': (66, 3.5)},
        ),
    ],
)
def test_each_offered_reading_gives_what_it_promises(run_import, flows, areas, expected):
    assert totals_of(run_import, FILES, f=flows, a=areas) == expected


def test_conditions_apply_to_each_table_that_has_their_column(run_import):
    flows = "From,To,Case,Shift,Trips\n" + "".join(
        f"Saw,Drill,{case},{shift},{trips}\n"
        for case, shift, trips in [
            ("Now", "a", 1),
            ("Now", "b", 2),
            ("Now", "c", 4),
            ("Plan", "a", 8),
        ]
    )
    areas = "Name,Case,Area\nSaw,Now,1\nSaw,Plan,2\nDrill,,10\n"
    read = run_import(f"{FILES} --where case=now --where Shift=a --where Shift=c", f=flows, a=areas)
    assert totals(read) == (11, 5)
    where = {"Case": "Now", "Shift": ["a", "c"]}
    plant, _ = flpcompare.import_plant("f.csv", "a.csv", floors=1, name="plant", where=where)
    assert plant == read.plant
    assert "is one of Now, Plan" in run_import(f"{FILES} --where Case=Later").error
    for wrong in ("Year=2030", "Shift=z", "Plan"):
        error = run_import(f"{FILES} --where Case=Now --where Shift=a --where {wrong}").error
        assert f"--where {wrong}: no list has" in error


@pytest.mark.parametrize(
    "flows",
    [
        "From,To,Trips\nSaw,Drill,0\n",
        "From,To,Trips\nSaw,Saw,5\n",
        ",Saw,Drill\nSaw,0,0\nDrill,0,0\n",
        "Part,Qty,Route\nA,5,Saw\nB,7,Drill\n",
        "From,To,Rating\nSaw,Drill,U\n",
    ],
)
def test_a_plant_with_no_flow_is_an_error(run_import, flows):
    assert "no flow between two departments" in run_import(FILES, f=flows, a=AREAS).error


def test_a_column_with_a_repeated_number_is_no_label(run_import):
    areas = "Area,Folge\n24,2\n12,1\n30,2\n"
    read = run_import(FILES, f="0,50,5\n0,0,20\n0,0,0\n", a=areas)
    assert read.areas == {"1": 24, "2": 12, "3": 30}


def test_the_default_area_does_not_hide_a_misspelling(run_import):
    flags, areas = f"{FILES} --default-area 4", AREAS.replace("Drill", "Drills")
    assert "Is it 'Drills'" in run_import(flags, f=LIST, a=areas).error


def test_costs_are_taken_for_flows_only_on_request(run_import):
    assert "--range A1:C4" in run_import(FILES, f=LIST.replace("Trips", "Cost"), a=AREAS).error
    assert run_import(f"{FILES} --range A1:C4").total == 75


@pytest.mark.parametrize(
    ("route", "words"), [("Saw-Drill", "another mark"), ("Saw then Pack", "has no area")]
)
def test_a_route_that_cannot_be_split_is_not_dropped(run_import, route, words):
    flows = f"Part,Qty,Route\nA,5,Saw>Pack\nB,7,{route}\n"
    assert words in run_import(FILES, f=flows, a=AREAS).error


def test_two_idle_departments_that_add_up_by_chance_are_not_dropped(run_import):
    areas = "Name,Area\nOven,7\nSaw,24\nDrill,12\nOffice,36\nPack,30\nLab,10\nCanteen,40\n"
    assert (159, 75) in totals_of(run_import, FILES, f=LIST, a=areas).values()
