"""Small files as people keep them. Each kind has a sample, and siblings in other forms."""

import pytest

from flpcompare.importer.tables.volumes import read_volumes
from tests.importer.test_readings import BARE, DEMAND, ROUTES
from tests.importer.test_tables import AREAS, CHART, LIST, NUMBERED, PLANT


def pair(name, suffix="csv"):
    return f"--flows {name}.flows.{suffix} --areas {name}.{suffix}"


def alone(file):
    return f"--flows {file} --default-area 100"


@pytest.mark.parametrize(
    ("flags", "areas", "total"),
    [
        (alone("lettered-chart-as-areas.xlsx"), [100] * 5, 218),
        (pair("number-column-as-names"), [72, 308, 132, 24, 150], 138),
        (alone("settings-above-chart.csv"), [45, 80, 30], 59),
        ("--flows settings-above-chart.csv", [45, 80, 30], 59),
        (pair("room-schedule"), [40, 60, 30, 16], 120),
        (pair("named-sum"), [48, 64, 32, 40], 25),
        # The other cells add up to 537, and B4 is 0.
        (alone("true-zero.xlsx"), [100] * 3, 537),
        (alone("hidden-zero.ods"), [100] * 3, 537),
        (alone("blank-formula.xls"), [100] * 3, 537),
        (alone("routing-and-demand.csv"), [100] * 4, 375),
        (alone("two-way-ratings.csv"), [100] * 5, 16),
        (alone("zero-based-header.csv"), [100] * 4, 79),
        (pair("length-depth-headers"), [60, 360, 300], 135),
        (pair("units-in-cells") + " --floors 3", [48, 64, 32, 40], 25),
        (alone("text-comments.txt"), [100] * 4, 68),
        (pair("trailing-block", "txt"), [24, 10, 18, 8], 23),
    ],
)
def test_each_sample_gives_its_plant(run_import, flags, areas, total):
    read = run_import(flags)
    assert read.error is None
    assert (list(read.areas.values()), read.total) == (areas, total)


def test_the_details_of_the_samples(run_import):
    assert len(run_import(alone("two-way-ratings.csv")).plant.closeness) == 7
    assert list(run_import(alone("zero-based-header.csv")).areas) == list("0123")
    pinned = run_import(pair("units-in-cells") + " --floors 3").plant
    assert [room.floor for room in pinned.departments] == [1, 2, 2, 3]
    assert "'W 10', was not used" in run_import(pair("trailing-block", "txt")).notes
    assert "not used: 'Priority'" in run_import(pair("number-column-as-names")).notes
    assert "not used: 'height_m'" in run_import(pair("length-depth-headers")).notes


@pytest.mark.parametrize(
    "file", ["manual-calculation.xlsx", "short-error.xlsb", "spanish-error.ods"]
)
def test_a_cell_with_no_value_is_named(run_import, file):
    error = run_import(alone(file)).error
    assert ("cell D2" in error, "recalculate" in error) == (True, True)


@pytest.mark.parametrize(
    "areas",
    [
        "Room,Area each,Qty\nSaw,12,2\nDrill,4,3\nPack,30,1\n",
        "Cantidad,Nombre,Superficie\n2,Saw,12\n3,Drill,4\n1,Pack,30\n",
        "Room,Qty,Area\nSaw,1,24\nDrill,2,6\nPack,3,10\n",
        "Room,No. of rooms,Width,Length\nSaw,2,3,4\nDrill,3,2,2\nPack,1,5,6\n",
        "Room,Quantity,Area,Total area\nSaw,2,12,24\nDrill,3,4,12\nPack,1,30,30\n",
        "Room,Quantity,Unit area,Area\nSaw,2,12,24\nDrill,3,4,12\nPack,1,30,30\n",
        "Room,Quantity,Total area\nSaw,2,24\nDrill,3,12\nPack,1,30\n",
        "Room,Qty,Area,Total\nSaw,2,12,24\nDrill,3,4,12\nPack,1,30,30\nTotal,6,,66\n",
        "Department,Room,Area\nSaw,Big,20\nDrill,Bay,12\nSaw,Small,4\nPack,Hall,30\n",
        "Room,Department,Qty,Area\nBig,Saw,1,20\nSmall,Saw,2,2\nBay,Drill,1,12\nHall,Pack,1,30\n",
        "Department,Room,Area\nSaw,Big,20\n,Small,4\nSaw,Total,24\nDrill,Bay,12\nPack,Hall,30\n",
        "Name,Area,Floor\nSaw,24,Ground\n\nDrill,12,Ground\nPack,30,\n",
        "Department,Area\nSaw,20\nSaw,4\nDrill,12\nPack,30\n",
        "Name,Height,Depth,Length\nSaw,9,6,4\nDrill,9,4,3\nPack,9,6,5\n",
        "Nombre,Largo,Fondo,Altura\nSaw,6,4,9\nDrill,4,3,9\nPack,6,5,9\n",
        "Name,h_m,w_m,d_m\nSaw,9,6,4\nDrill,9,4,3\nPack,9,6,5\n",
        "Name,Area\nSaw,24m2\nDrill,12 sq m\nPack,30 m^2\n",
        "Name;Area (m²)\nSaw;24,0 m²\nDrill;12\nPack;30 m2\n",
        "Name,Width,Length\nSaw,6 ft,4 ft\nDrill,4 ft,3 ft\nPack,6 ft,5 ft\n",
        "Name,Area\nSaw,24 Sq Ft\nDrill,12 SF\nPack,30 ft²\n",
        "Saw,24 m²\nDrill,12 m²\nPack,30 m²\n",
        "# areas\nName,Area # net\nSaw,24 # measured\n#Old,9\nDrill,12\nPack,30// guess\n",
        "#,Name,Area\n1,Saw,24\n2,Drill,12\n3,Pack,30\n",
        "Name,# of staff,Area\nSaw,1,24\nDrill,2,12\nPack,3,30\n",
        "Room,Qty,Area (total)\nSaw,2,24\nDrill,3,12\nPack,1,30\n",
        "Room,Area each,Pcs\nSaw,12,2\nDrill,4,3\nPack,30,1\n",
        "Department,Room,Area\nSaw,Big,20\nSaw,Small,4\nSaw,,24\nDrill,Bay,12\nPack,,30\n",
        "Department,Room,Area\nSaw,,24\n,Big,20\n,Small,4\nDrill,,\n,Bay,12\nPack,,30\n,Hall,30\n",
        "Department,Use,Area\nSaw,Big,20\nSaw,Small,4\nSaw,Subtotal,24\nDrill,Bay,12\nPack,Hall,30\n",
        "Department,Use,Area\nSaw,Big,20\nSaw,Small,4\nSaw,,24\nDrill,Bay,12\nPack,Hall,30\n",
        "Department,Room,Qty,Area\nSaw,Bay,2,10\nSaw,Den,1,4\nSaw,,3,24\nDrill,,1,12\nPack,,1,30\n",
        "Department,Area,Notes\nSaw,12,Noisy\nSaw,12,\nDrill,12,\nPack,30,\n",
        "Name,Area,Unit\nSaw,24,m2\nDrill,12,sq m\nPack,30,m²\n",
        "Name,Area,Unit\nSaw,24,North\nDrill,12,South\nPack,30,North\n",
    ],
)
def test_other_tables_of_the_same_areas(run_import, areas):
    read = run_import("--flows flows.csv --areas a.csv", a=areas)
    assert read.error is None
    assert read.areas == PLANT


@pytest.mark.parametrize(
    "flows",
    [
        f"{DEMAND}\n{ROUTES}",
        f"{ROUTES}\nProducto,Lote,Demanda\na,2,100\nb,1,20\nc,4,20\nd,1,9\n",
        f"Part,Step 1,Step 2\nA,Saw,Drill\nB,Drill,Pack\nC,Saw,Pack\n\n{DEMAND}Total,75\n",
        "Part,Route,,Part,Demand\nA,Saw>Drill,,C,5\nB,Drill>Pack,,A,50\nC,Saw>Pack,,B,20\n",
        "From,To,Flow\nSaw,Drill,50 kg\nDrill,Pack,20 kg\nSaw,Pack,5kg\n",
        f"{ROUTES}\nCode,Product,Demand\nA,Chair,50\nB,Desk,20\nC,Bed,5\n",
        f"{ROUTES}\nPart,Trips,Units per pallet\nA,50,2\nB,20,4\nC,5,5\n",
        "Part,Route,Batch size\nA,Saw>Drill,2\nB,Drill>Pack,4\nC,Saw>Pack,5\n\n"
        "Part,Trips\nA,50\nB,20\nC,5\n",
        "Part,Route,Trips,Batch size\nA,Saw>Drill,50,2\nB,Drill>Pack,20,4\nC,Saw>Pack,5,5\n",
        "0,1,2\n" + BARE,
        "0.0,1.0,2.0\n" + BARE,
        "0,0,50,5\n1,0,0,20\n2,0,0,0\n",
        "# 3 departments\n0 50 5 # saw\n// then\n0 0 20\n0 0 0\n",
        "# from,to,trips\nSaw,Drill,50\nDrill,Pack,20 // a, b\n# Saw,Pack,9\nSaw,Pack,5\n",
        "0 50 5\n0 0 20\n0 0 0\noptimum 123\n",
        "3\n0 50 5\n0 0 20\n0 0 0\n\n10 6\n",
        f"{BARE}\nEOF\n",
        f"shifts,2\nfloors,3\n\n{CHART}",
        f"departments:,3\nmax aspect:,4\n{CHART}",
        "Abteilungen:,,3\n\n,,Saw,Drill,Pack\nNamen:,,f,g,h\n,Saw,0,50,5\n,Drill,0,0,20\n,Pack,0,0,0",
    ],
)
def test_other_tables_of_the_same_flows(run_import, flows):
    read = run_import("--flows f.csv --areas areas.csv", f=flows)
    assert read.error is None
    assert read.flows == {("Saw", "Drill"): 50, ("Drill", "Pack"): 20, ("Saw", "Pack"): 5}


def test_demand_in_another_file(run_import):
    flags = "--flows f.csv --areas areas.csv"
    assert "--demand FILE" in run_import(flags, f=ROUTES).error
    assert run_import(f"{flags} --demand d.csv", d=DEMAND).total == 75
    assert "no demand for 'B'" in run_import(f"{flags} --demand d.csv", d=DEMAND[:-5]).error
    foreign = DEMAND.replace("Part,Demand", "Teil,Bedarf")
    assert run_import(f"{flags} --demand d.csv --amount-column Bedarf", d=foreign).total == 75


@pytest.mark.parametrize(
    "areas",
    [
        "Rank,Area\n3,24\n1,12\n2,30\n",
        "Ancho,Prioridad,Largo\n6,3,4\n4,1,3\n6,2,5\n",
        "Area,Id\n30,3\n24,1\n12,2\n",
        "No.,Area\n3,30\n1,24\n2,12\n",
        "24\n12\n30\n\nW,10\nH,6\n",
    ],
)
def test_only_numbers_that_are_labels_join_the_areas_to_a_bare_chart(run_import, areas):
    assert run_import("--flows f.csv --areas a.csv", f=BARE, a=areas).areas == NUMBERED


@pytest.mark.parametrize("name", ["SUM", "Total", "Summe", "All"])
def test_a_department_may_be_called_like_a_total(run_import, name):
    for flows in (
        f"From,To,Trips\nSaw,Drill,50\nDrill,{name},20\nSaw,{name},5\n",
        f",Saw,{name},Drill\nSaw,,5,50\n{name},,,\nDrill,,20,\n",
        f"Part,Qty,Step 1,Step 2\nA,50,Saw,Drill\nB,20,Drill,{name}\nC,5,Saw,{name}\n",
    ):
        read = run_import("--flows f.csv --areas a.csv", f=flows, a=AREAS.replace("Pack", name))
        assert (read.areas[name], read.total) == (30, 75)


@pytest.mark.parametrize(
    ("cells", "floors"),
    [
        (("Ground floor", "First floor", "Second"), [1, 2, 3]),
        (("G", "2", "3"), [1, 2, 3]),
        (("Planta baja", "Primera planta", "Planta 2"), [1, 2, 3]),
        (("EG", "1. OG", "2. OG"), [1, 2, 3]),
        (("Basement", "Ground", "1"), [1, 2, 3]),
        (("Ground", "", "Top"), [1, None, 3]),
        (("First", "Third", "any"), [1, 3, None]),
    ],
)
def test_floors_by_name(run_import, cells, floors):
    areas = "Name,Area,Floor\nSaw,24,{}\n\nDrill,12,{}\nPack,30,{}\n".format(*cells)
    read = run_import("--flows flows.csv --areas a.csv --floors 3", a=areas)
    assert [room.floor for room in read.plant.departments] == floors


@pytest.mark.parametrize(
    "chart",
    [",Saw,Drill,Pack\nSaw,,U,U\nDrill,A,,U\nPack,U,E,\n", ",Saw,Drill\nSaw,,A\nDrill,E,\n"],
)
def test_ratings_in_two_directions(run_import, chart):
    assert run_import("--flows r.csv --areas areas.csv --combine-ratings sum", r=chart).total == 7


@pytest.mark.parametrize(
    ("flows", "areas", "words"),
    [
        (LIST, "Name,Area\nSaw,24 m²\nDrill,120 sq ft\nPack,30 m²\n", "different units"),
        (LIST, "Name,Area (ft2)\nSaw,24 m²\nDrill,12 m²\nPack,30 m²\n", "different units"),
        (LIST, "Name,W,L\nSaw,6 m,40 cm\nDrill,4 m,30 cm\nPack,6 m,50 cm\n", "different units"),
        (LIST.replace("50", "5 t").replace("20", "20 kg"), AREAS, "different units"),
        (LIST, "Room,Qty,Area\nSaw,,24\nDrill,1,12\nPack,1,30\n", "cell B2"),
        (LIST + "Saw,Total,60\n", AREAS, "may be a total"),
        (CHART, AREAS + "SUM,8\n", "may be a total"),
        (BARE, "Länge,Breite\n6,4\n7,3\n8,5\n", "--width-column"),
        (LIST.replace("20", "#¡DIV/0!"), AREAS, "error value"),
        (LIST.replace("20", "#N/A"), AREAS, "error value"),
        ("0 50 #WERT!\n0 0 20\n0 0 0\n", AREAS, "error value"),
        ("Part,Qty,Route\nA,5,Saw>Drill\nB,Pack>Saw,7\n", AREAS, "cell B3"),
        (CHART.replace("20", "####"), AREAS, "cell D3"),
        ("From/To,A,B,C\nA,0,1,2\nB,n/a,0,3\nC,4,5,0\n", "A,1\nB,2\nC,4", "cell B3: 'n/a'"),
        ("Saw,Drill,Pack,\n0,50,5,Saw\n0,0,20,Drill\n0,0,0,Pack\n", AREAS, "must be on the left"),
    ],
)
def test_what_would_be_a_guess_is_refused(run_import, flows, areas, words):
    assert (
        words in run_import("--flows f.csv --areas a.csv --default-area 4", f=flows, a=areas).error
    )


def test_every_column_that_is_not_used_is_named(run_import):
    extra = [f"x{letter}" for letter in "abcdefghijk"]
    areas = ",".join(["Name,Area", *extra]) + "".join(f"\n{name}" + ",7" * 12 for name in PLANT)
    notes = run_import("--flows flows.csv --areas a.csv", a=areas).notes
    assert f"not used: {', '.join(map(repr, extra))}." in notes


def test_a_chart_with_a_blank_last_column_keeps_its_last_row(run_import):
    chart = "0,5,2,\n1,0,3,\n4,6,0,\n7,,,\n"
    assert run_import("--flows f.csv --default-area 4", f=chart).total == 28


@pytest.mark.parametrize(
    ("areas", "words"),
    [
        ("Name,Area,Unit\nSaw,24,m2\nDrill,120,sq ft\nPack,30,m2\n", "different units"),
        ("Name,Width,Length\n,m,cm\nSaw,6,400\nDrill,4,300\nPack,6,500\n", "different units"),
        ("Name,Year,Area\nSaw,2025,24\nSaw,2030,30\nDrill,,12\nPack,,30\n", "--where Year=2030"),
    ],
)
def test_areas_that_do_not_add_up_to_a_plant_are_refused(run_import, areas, words):
    assert words in run_import("--flows flows.csv --areas a.csv", a=areas).error


@pytest.mark.parametrize(
    ("routes", "demand", "words"),
    [
        (f"{ROUTES}A,Saw>Pack\n", DEMAND, "'A' has several routes and one demand"),
        (ROUTES, "Part,Demand,Per\nA,5,week\nB,9,month\nC,1,week\n", "different units"),
        (ROUTES, "Part,Sales value,Forecast\nA,900,5\nB,700,9\nC,80,1\n", "d.csv: no table has"),
        ("Part,Route,Lote\nA,Saw>Drill,2\n", "Part,Demand,Lote\nA,50,5\n", "another unit load"),
    ],
)
def test_demand_that_does_not_fit_the_routes_is_refused(run_import, routes, demand, words):
    flags = "--flows f.csv --areas areas.csv --demand d.csv"
    assert words in run_import(flags, f=routes, d=demand).error


def test_a_quantity_per_unit_multiplies_the_demand(run_import):
    flags = "--flows f.csv --areas areas.csv --demand d.csv"
    routes = "Part,Route,Qty per unit\nA,Saw>Drill,4\nB,Drill>Pack,1\n"
    assert run_import(flags, f=routes, d=DEMAND).total == 4 * 50 + 20


def test_other_volumes_may_have_two_rows_of_headers(tmp_path):
    (path := tmp_path / "cases.csv").write_text("Item,Forecast,\nProduct,Low,High\nA,1,2\n")
    assert read_volumes(path, ["A"], None) == {"Low": {"A": 1}, "High": {"A": 2}}


def test_the_end_of_a_name_is_no_comment(run_import):
    flows = "Trips,From,To\n5,Saw,Bay 1 #A\n7,Saw,Bay 1 #B\n"
    read = run_import("--flows f.csv --default-area 4", f=flows)
    assert read.flows == {("Saw", "Bay 1 #A"): 5, ("Saw", "Bay 1 #B"): 7}
