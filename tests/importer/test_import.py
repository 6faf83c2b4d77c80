import csv
import io
import math
import random
import zipfile

import openpyxl
import pytest

import flpcompare
from flpcompare import InputError

AREAS = [["Department", "Area"], ["Saw", 24.5], ["Paint shop", 1200], ["Almacén", 16]]
CHART = [
    ["", "Saw", "Paint shop", "Almacén"],
    ["Saw", 0, 40.5, 0],
    ["Paint shop", 0, 0, 1500],
    ["Almacén", 7, 0, 0],
]
LIST = [
    ["from", "to", "amount"],
    ["Saw", "Paint shop", 40.5],
    ["Paint shop", "Almacén", 1500],
    ["Almacén", "Saw", 7],
]
FLOWS = {("Saw", "Paint shop"): 40.5, ("Paint shop", "Almacén"): 1500, ("Almacén", "Saw"): 7}


def write(path, rows, encoding="utf-8", delimiter=",", **more_sheets):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for sheet, table in [
            (book.active, rows),
            *((book.create_sheet(n), r) for n, r in more_sheets.items()),
        ]:
            for row in table:
                sheet.append([None if cell == "" else cell for cell in row])
        book.save(path)
    else:
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
        path.write_bytes(text.getvalue().encode(encoding))
    return path


def flows_of(instance):
    totals = {}
    for source, target, amount, *_ in instance.priced_flows:
        totals[source, target] = totals.get((source, target), 0) + amount
    return totals


@pytest.fixture
def read(tmp_path):
    def read(flows, areas=AREAS, suffix=".csv", saved=None, **settings):
        paths = [
            rows and write(tmp_path / f"{name}{suffix}", rows, **saved or {})
            for name, rows in (("flows", flows), ("areas", areas))
        ]
        return flpcompare.import_plant(*paths, **{"floors": 2} | settings)

    return read


def each_cell(change):
    return lambda rows: [[change(cell) for cell in row] for row in rows]


def with_totals(rows):
    sums = [
        sum(c) if all(not isinstance(v, str) for v in c) else ""
        for c in zip(*rows[1:], strict=True)
    ]
    rows = [*rows, ["TOTAL", *sums[1:]]]
    if rows[0][0]:
        return rows
    return [[*rows[0], "Total"], *([*row, sum(row[1:])] for row in rows[1:])]


def european(cell):
    return cell if isinstance(cell, str) else f"{cell:,}".translate(str.maketrans(",.", ".,"))


SPANISH = {
    "from": "Origen",
    "to": "Destino",
    "amount": "Cantidad",
    "Department": "Sección",
    "Area": "Área (m²)",
}
QUIRKS = {
    "utf-8 with a mark": (list, {"encoding": "utf-8-sig"}),
    "utf-16 with tabs": (list, {"encoding": "utf-16", "delimiter": "\t"}),
    "a code page": (list, {"encoding": "cp1252"}),
    "decimal commas": (each_cell(european), {"delimiter": ";"}),
    "thousands": (each_cell(lambda c: c if isinstance(c, str) else f"{c:,}"), {}),
    "numbers as text": (each_cell(str), {}),
    "a title": (lambda rows: [["Flows and areas, 2025"], [], *rows], {}),
    "a footnote": (lambda rows: [*rows, [], ["Source: the planning office"]], {}),
    "empty rows": (lambda rows: [line for row in rows for line in (row, [])], {}),
    "totals": (with_totals, {}),
    "blanks": (each_cell(lambda cell: cell or ""), {}),
    "dashes": (each_cell(lambda cell: "–" if cell == 0 else cell), {}),
    "stray spaces": (each_cell(lambda cell: f" {cell}\u00a0".replace("t s", "t  s")), {}),
    "away from A1": (lambda rows: [[], [], *(["", "", *row] for row in rows)], {}),
    "spanish": (each_cell(lambda cell: SPANISH.get(cell, cell)), {}),
}


@pytest.mark.parametrize("quirk", QUIRKS)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("table", [CHART, LIST], ids=["chart", "list"])
def test_a_file_as_people_save_it_gives_the_same_instance_as_a_clean_one(
    read, table, suffix, quirk
):
    change, saved = QUIRKS[quirk]
    clean = read(table).instance
    assert flows_of(clean) == FLOWS
    assert [[room.name, room.area] for room in clean.departments] == AREAS[1:]
    unit = "m" if quirk == "spanish" else None  # only that header has one
    building = clean.building.model_copy(update={"length_unit": unit})
    expected = clean.model_copy(update={"building": building})
    assert read(change(table), change(AREAS), suffix, saved).instance == expected


@pytest.mark.parametrize(
    "table",
    [
        each_cell(lambda cell: cell.upper() if isinstance(cell, str) else cell)(CHART),
        [row[1:] for row in CHART[1:]],
        [[cell or "" for cell in row[1:]] for row in CHART[1:]],
        [row[1:] for row in CHART],
        CHART[1:],
        [["", 1, 2, 3], *CHART[1:]],
        [["", "SW", "PT", "AL"], *CHART[1:]],
        [["", "", "To"], ["", *CHART[0]], ["From", *CHART[1]], *(["", *row] for row in CHART[2:])],
        [LIST[0], ["", "", "(kg/day)"], *LIST[1:-1], ["Almacén", "Saw", "\uff17"]],
        [[*row[1:], sum(row[1:])] for row in CHART[1:]] + [[7, 40.5, 1500, 1547.5]],
        [[row[0], row[3], row[1], row[2]] for row in CHART],
        LIST[1:],
        [["source", "target", "weight"], *LIST[1:]],
        [
            ["Distance (m)"],
            *each_cell(lambda cell: 9 if cell == 0 else cell)(CHART),
            [],
            ["Trips"],
            *CHART,
        ],
        [["", 1, 2, 3], *each_cell(lambda cell: cell or "")(CHART[1:])],
        [["Área de origen", "Área de destino", "Viajes por día"], *LIST[1:]],
        [[*LIST[0], "Pcs/pallet"], *([f, t, 8 * a, 8] for f, t, a in LIST[1:])],
        [*LIST[:-1], ["Almacén", "Saw", 3], ["", "Saw", 4], ["Almacén Total", "", 7]],
        [
            ["Part", "Lot No", "Demand", "Route"],
            *(["P", 2401, a, f"{f}; {t}"] for f, t, a in LIST[1:]),
        ],
        [["Part", "Qty", "Start", "Step 1", "Step 2"], *(["P", a, f, t] for f, t, a in LIST[1:])],
        [["Von", "Nach", "Menge"], *LIST[1:]],
        [
            ["Trips per day", "Notes", "To dept", "From dept"],
            *([a, "x", t, f] for f, t, a in LIST[1:]),
        ],
        [*LIST[:-1], ["Almacén", "Saw", 3], ["Almacén", "Saw", 4]],
        [["Product", "Volume", "Route"], *(["P", a, f"{f} -> {t}"] for f, t, a in LIST[1:])],
        [
            ["Pieza", "Demanda", "Lote", "Paso 1", "Paso 2", "Paso 3"],
            *([f, 4 * a, 4, f, t] for f, t, a in LIST[1:]),
        ],
        [
            ["Part", "Step", "Department", "Quantity"],
            *(
                row
                for f, t, a in LIST[1:]
                for row in ([f"for {t}", 20, t, ""], [f"for {t}", 10, f, a])
            ),
        ],
    ],
)
def test_each_form_of_table_gives_the_same_flows(read, table):
    assert flows_of(read(table).instance) == FLOWS


@pytest.mark.parametrize(
    "areas",
    [
        [
            ["Name", "Width (m)", "Length (m)"],
            ["Saw", 7, 3.5],
            ["Paint shop", 30, 40],
            ["Almacén", 4, 4],
        ],
        [["Área", "Superficie"], *AREAS[1:]],
        AREAS[1:],
        [row[1:] for row in AREAS],
        [row[1:] for row in AREAS[1:]],
        list(zip(*AREAS[1:], strict=True)),
        [*AREAS, ["", 1240.5]],
        [["Area No.", "Description", "Sq ft"], *([n, *row] for n, row in enumerate(AREAS[1:], 1))],
        [
            ["Department", "Code", "Area"],
            *([f"Long name {area}", name, area] for name, area in AREAS[1:]),
        ],
        list(zip(*AREAS, strict=True)),
    ],
)
def test_each_form_of_areas(read, areas):
    assert [[room.name, room.area] for room in read(CHART, areas).instance.departments] == AREAS[1:]


def test_areas_beside_the_chart_or_on_another_sheet(read, tmp_path):
    attached = [
        [*row, area[1], extra]
        for row, area, extra in zip(CHART, AREAS, ["Staff", 1, 2, 3], strict=True)
    ]
    book = write(tmp_path / "flows.xlsx", [["About this file"]], Sizes=AREAS, Chart=CHART)
    assert (
        read(attached, None).instance
        == flpcompare.import_plant(book, floors=2).instance
        == read(CHART).instance
    )


def test_sheets_are_chosen_by_their_names(read, tmp_path):
    sheets = {
        "Distances": changed(CHART, 0, 5),
        "Building": [["Floor", "Width", "Length"], [1, 9, 9]],
    }
    book = write(tmp_path / "flows.xlsx", [], **sheets, Flows=CHART, Areas=AREAS)
    assert flpcompare.import_plant(book, floors=2).instance == read(CHART).instance


def test_a_column_that_is_named_must_exist(read):
    with pytest.raises(InputError, match="--amount-column: no header is 'Trisp'"):
        read(LIST, columns={"amount": "Trisp"})


def test_sheets_ranges_and_headers_can_be_named(tmp_path):
    foreign = [["Nach", "Wege", "Von", "Kosten"], *([t, a, f, 9] for f, t, a in LIST[1:])]
    book = write(
        tmp_path / "a.xlsx",
        CHART[:2],
        Now=[*LIST[:2], [], *foreign],
        Raum=[["x", "qm", "Was"], *([1, a, n] for n, a in AREAS[1:])],
    )
    columns = {"from": "von", "to": "Nach", "amount": "B", "area": "qm", "name": "Was"}
    imported = flpcompare.import_plant(
        book, floors=1, sheet="now", cell_range="A4:D7", areas_sheet="3", columns=columns
    )
    assert flows_of(imported.instance) == FLOWS


def test_a_mirrored_chart_is_a_question(read):
    mirrored = [[0, 5, 2], [5, 0, 0], [2, 0, 0]]
    twice, once = read(mirrored, count_twice=True), read(mirrored, count_once=True)
    assert [sum(flows_of(way.instance).values()) for way in (twice, once)] == [14, 7]
    with pytest.raises(InputError, match=r"(?s)--count-once .* flow 7.*--count-twice .* flow 14"):
        read(mirrored)
    with pytest.raises(InputError, match="not mirrored"):
        read(CHART, count_once=True)


def changed(rows, old, new):
    return each_cell(lambda cell: new if cell == old else cell)(rows)


@pytest.mark.parametrize(
    ("flows", "areas", "words"),
    [
        (
            changed(changed(CHART, 1500, "1,234"), 40.5, 4),
            AREAS,
            r"flows.csv, cell D3: '1,234' could be 1.234 or 1234",
        ),
        (changed(CHART, 1500, "lots"), AREAS, "cell D3: 'lots' is not a number"),
        (changed(CHART, 1500, -3), AREAS, "cell D3: -3 is negative"),
        (CHART, AREAS[:-1], "cell A4: 'Almacén' has no area"),
        (
            CHART,
            changed(AREAS, "Paint shop", "Paintshop"),
            r"Is it 'Paintshop', in .*areas.csv, cell A3",
        ),
        (CHART, changed(AREAS, 16, ""), "cell B4: 'Almacén' has no area"),
        (CHART, [*AREAS, ["SAW", 3]], "cell A5: 'SAW' already has an area"),
        (CHART, None, "--areas FILE"),
        (CHART, [[1], [2]], "3 departments, and there are 2 areas"),
        ([*CHART, ["Saw", 1, 1, 1]], AREAS, "cell A5: 'Saw' is in cell A2 too"),
        ([*CHART, ["", 1, 1, 1]], AREAS, "cell A5: this row of the chart has no label"),
        ([CHART[0][1:], *CHART[1:]], AREAS, "cell A1: the header starts above the row labels"),
        ([*LIST, ["Saw", "", 1]], AREAS, "cell B5: the flow has no department"),
        (
            [["From", "To", "Trips per day", "Volume"], ["Saw", "Almacén", 1, 2]],
            AREAS,
            "could each be the amount",
        ),
        (CHART, [["Machine", "Footprint", "Total m2"], ["Saw", 4, 8]], "could each be the area"),
        (CHART, changed(AREAS, 24.5, "24.5 m2"), "cell B2: '24.5 m2' is not a number"),
        (
            [["Chairs"], *CHART, [], ["Tables"], *changed(CHART, 7, 8)],
            AREAS,
            "2 tables that could be the flows: A1:D5, A7:D11",
        ),
        (
            [["Part", "Step", "Machine", "Qty"], *[["P", 1, "Saw", 5], ["P", 2, "Almacén", 5]] * 2],
            AREAS,
            "cell B4: the product has this step in row 2 too",
        ),
        ([["from", "to", "Jan", "Feb"], ["Saw", "Almacén", 1, 2]], AREAS, "--amount-column"),
        ([["just", "words"]], AREAS, "no table of flows was found"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cell(read, flows, areas, words):
    with pytest.raises(InputError, match=words):
        read(flows, areas)


@pytest.mark.parametrize(("decimal", "amount"), [(".", 1234), (",", 1.234)])
def test_the_decimal_mark_can_be_named(read, decimal, amount):
    imported = read([LIST[0], ["A", "B", "1,234"]], None, decimal=decimal, default_area=1)
    assert flows_of(imported.instance) == {("A", "B"): amount}


@pytest.mark.parametrize("cell", ["=1+1", "#DIV/0!"])
def test_a_cell_with_no_value_is_not_taken_for_zero(read, cell):
    with pytest.raises(InputError, match=r"cell D3: .* is not a number"):
        read(changed(CHART, 1500, cell), suffix=".xlsx")


@pytest.mark.parametrize("labels", [["O_MC", "O-MC"], ["Assembly", "Asembly"]])
def test_labels_that_nearly_match_are_kept_apart_and_pointed_out(read, labels):
    imported = read([LIST[0], [*labels, 1]], None, default_area=1)
    assert len(imported.instance.departments) == 2
    assert any("cell A2" in note and "nearly match" in note for note in imported.notes)


@pytest.mark.parametrize(("in_flows", "in_areas"), [("O_MC", "O-MC"), ("Asembly", "Assembly")])
def test_a_default_area_does_not_hide_a_label_that_is_spelled_in_two_ways(read, in_flows, in_areas):
    with pytest.raises(InputError, match=f"Is it '{in_areas}'"):
        read([LIST[0], ["Saw", in_flows, 1]], [["Saw", 4], [in_areas, 9]], default_area=1)


@pytest.mark.parametrize("seed", range(25))
def test_the_proposed_building_is_feasible_and_loses_little_to_rounding(read, seed):
    draw = random.Random(seed)
    unit = 10.0 ** draw.randint(-3, 6)
    areas = [[f"d{number}", unit * draw.uniform(1, 30)] for number in range(draw.randint(2, 25))]
    flags = {"floors": draw.randint(1, 5), "decimal": ".", "floor_height": 4, "layout": "curve"}
    instance = read([LIST[0], ["d0", "d1", 1]], areas, **flags).instance
    taken = sum(instance.cells.values()) * instance.building.cell_size**2
    assert taken <= 1.03 * math.fsum(area for _, area in areas)
    assert flpcompare.solve(instance, "descent", iterations=1).status == "feasible"


def test_a_building_that_is_given_is_kept(read):
    instance = read(
        CHART, width=45, depth=30, elevators=[(3, 4)], vertical_cost=9, metric="euclidean"
    ).instance
    assert (instance.floors[0].width, instance.building.elevators, instance.costs.vertical) == (
        45,
        ((3, 4),),
        9,
    )


def test_input_past_a_limit_is_refused(tmp_path):
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(20_000_001)
    with zipfile.ZipFile(bomb := tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(50_000_001))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(far := tmp_path / "far.xlsx")
    many = write(
        tmp_path / "many.csv", [LIST[0], *([f"d{n}", f"d{n + 1}", 1] for n in range(2000))]
    )
    dense = write(tmp_path / "dense.csv", [[1] * 600] * 600)
    for path, words in (
        (dense, "flows is more than"),
        (large, "20 MB"),
        (bomb, "when unpacked"),
        (far, "cells"),
        (many, "2,001 departments"),
    ):
        with pytest.raises(InputError, match=f"{words}"):
            flpcompare.import_plant(path, floors=1, default_area=1)


def test_the_command_says_what_it_understood_and_writes_it_down(cli, tmp_path):
    write(tmp_path / "f.csv", CHART), write(tmp_path / "a.csv", AREAS)
    answer = cli(
        "import", "--flows", "f.csv", "--areas", "a.csv", "--floors", 2, "-o", "plant.toml"
    )
    for words in (
        "Departments: 3",
        "Total area:  1240.5",
        "Total flow:  1547.5",
        "--cell-size",
        "--elevator",
    ):
        assert words in answer.stdout
        assert words in (tmp_path / "plant.toml").read_text()
    assert flows_of(flpcompare.load("plant.toml")) == FLOWS
    assert cli("import", "--flows", "f.csv", "--floors", 2, "-o", "f.csv").exit_code == 2
