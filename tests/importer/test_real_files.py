"""Other people's files, each checked against a sum that is taken without our readers."""

import csv

import openpyxl
import pytest

import flpcompare
from tests.support import outside_file


def numbers(name, cells, sheet=None):
    book = openpyxl.load_workbook(outside_file(f"spreadsheets/{name}"), data_only=True)
    rows = (book[sheet] if sheet else book.worksheets[0])[cells]
    return [[float(str(cell.value or 0).replace(",", ".")) for cell in row] for row in rows]


def csv_rows(name):
    return list(csv.reader(outside_file(f"spreadsheets/{name}").read_text().splitlines()))


def assert_imports(files, flow_rows, areas, **flags):
    paths = [outside_file(f"spreadsheets/{name}") for name in files]
    instance = flpcompare.import_plant(*paths, floors=2, **flags).instance
    assert sum(flow.amount for flow in instance.flows) == pytest.approx(
        sum(float(c) for row in flow_rows for c in row)
    )
    assert [department.area for department in instance.departments] == pytest.approx(areas)
    assert flpcompare.solve(instance, iterations=100_000).status == "feasible"


def test_a_mirrored_chart_with_areas_as_formulas_on_a_second_sheet():
    name = "corelap_fromto_sizes.xlsx"
    assert_imports(
        [name],
        numbers(name, "B2:N14"),
        [w * d for w, d in numbers(name, "B2:C14", "Sizes")],
        count_twice=True,
    )


def test_a_lower_triangle_with_columns_attached():
    name = "garment_lower_triangle.xlsx"
    assert_imports([name], numbers(name, "B2:G7"), [area for (area,) in numbers(name, "H2:H7")])


def test_a_chart_among_notes_with_no_areas():
    name = "ie312_fromto.xlsx"
    with pytest.raises(flpcompare.InputError, match=r"no areas, for 'Receiving', .*'Shipping'"):
        flpcompare.import_plant(outside_file(f"spreadsheets/{name}"), floors=2)
    assert_imports([name], numbers(name, "C5:J12"), [1] * 9, default_area=1)


def test_vietnamese_headers_and_decimal_commas():
    files = ["vn_workshop_flow.xlsx", "vn_workshop_machines.xlsx"]
    areas = [width * length for width, length in numbers(files[1], "B2:C34")]
    assert_imports(
        files, numbers(files[0], "B2:AH34"), areas, columns={"width": "Rộng", "length": "Dài (m)"}
    )


def test_files_with_no_labels():
    files = ["domsta_transports.csv", "domsta_areas.csv"]
    assert_imports(files, csv_rows(files[0]), [float(area) for (area,) in csv_rows(files[1])])


def test_an_edge_list():
    rows = csv_rows("lab_edge_list.csv")[1:]
    names = {name for row in rows for name in row[:2]}
    assert_imports(
        ["lab_edge_list.csv"], [row[2:] for row in rows], [4] * len(names), default_area=4
    )


QAPLIB = [
    "nug6",
    "nug8",
    "nug12",
    "nug14",
    "nug15",
    "nug20",
    "nug30",
    "scr12",
    "kra30b",
    "sko42",
    "sko100a",
]


@pytest.mark.parametrize("name", QAPLIB)
def test_each_grid_of_qaplib_imports(name):
    path = outside_file(f"qaplib/{name}.dat")
    instance = flpcompare.import_qaplib(path)
    assert len(instance.cells) == sum(instance.capacities) == int(path.read_text().split()[0])


def test_a_qaplib_file_that_is_no_grid_is_refused():
    with pytest.raises(flpcompare.InputError, match="no cells of a grid have these"):
        flpcompare.import_qaplib(outside_file("qaplib/els19.dat"))


@pytest.mark.parametrize(
    ("name", "value"), [("nug6", 86), ("nug8", 214), ("nug14", 1014), ("nug15", 1150)]
)
def test_small_qaplib_files_solve_to_their_published_values(name, value):
    instance = flpcompare.import_qaplib(outside_file(f"qaplib/{name}.dat"))
    assert flpcompare.solve(instance, iterations=500_000).cost == value


@pytest.mark.parametrize(
    ("name", "value"), [("S10", 2781.5), ("S11", 6933.5), ("P15", 6305), ("H20", 15549)]
)
def test_single_row_files_solve_to_their_published_values(name, value):
    instance = flpcompare.import_single_row(outside_file(f"single-row/{name}.txt"))
    assert flpcompare.solve(instance, iterations=500_000).cost == value
