"""A cell that has no value is never read as 0, in any format."""

import struct
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.worksheet.formula import ArrayFormula

import flpcompare
from flpcompare.formats.spreadsheets.reader import SheetFile
from tests.support import DATA, instance_of
from tests.support.workbooks import CHART, ods, xls, xlsb, xlsx

CASES = DATA / "import-cases"
FORMULA_TAIL = struct.pack("<HI3sI", 0, 3, b"\x1e\xf4\x01", 0)  # its flags, and the tokens of =500


def total(path, **flags):
    plant = flpcompare.import_plant(path, floors=1, default_area=4, **flags).instance
    return sum(flow.amount for flow in plant.flows)


def with_openpyxl(path, value):
    book = openpyxl.Workbook()
    for row in CHART:
        book.active.append(row)
    book.active["D2"] = value
    book.save(path)
    return path


def xls_formula(sheet):
    sheet.write(1, 3, xlwt.Formula("250*2"))


def ods_cell(attributes, text=None):
    inside = "" if text is None else f"<text:p>{text}</text:p>"
    return f'<table:table-cell table:formula="of:=250*2" {attributes}>{inside}</table:table-cell>'


NEVER_CALCULATED = {
    "the sample xls": lambda _: CASES / "uncalculated.xls",
    "the sample xlsx": lambda _: CASES / "uncalculated.xlsx",
    "openpyxl": lambda path: with_openpyxl(path, "=250*2"),
    "openpyxl, array": lambda path: with_openpyxl(path, ArrayFormula("D2", "=SUM(B3:B4*2)")),
    "XlsxWriter, array": lambda path: xlsx(path, lambda s: s.write_array_formula("D2:D2", "{=5}")),
    "ods, no value": lambda path: ods(path, ods_cell("")),
    "ods, 0": lambda path: ods(path, ods_cell('office:value-type="float" office:value="0"')),
    "xlsb": lambda path: xlsb(path, 9, bytes(8) + FORMULA_TAIL, awaits_calculation=True),
}
ERRORS = {
    "the sample ods": lambda _: CASES / "error-cell.ods",
    "xlsx": lambda path: xlsx(path, lambda s: s.write_formula("D2", "=1/0", None, "#DIV/0!")),
    "xls": lambda path: xls(path, lambda s: s.row(1).set_cell_error(3, "#DIV/0!")),
    "xls, formula": lambda path: xls(path, xls_formula, b"\x02\0\x07\0\0\0\xff\xff"),
    "ods, with 0": lambda path: ods(
        path, ods_cell('office:value-type="float" office:value="0"', "#DIV/0!")
    ),
    "xlsb": lambda path: xlsb(path, 3, b"\x07"),
    "xlsb, formula": lambda path: xlsb(path, 11, b"\x07" + FORMULA_TAIL),
}
CALCULATED = {
    "xlsx": (lambda path: xlsx(path, lambda s: s.write_formula("D2", "=250*2", None, 500)), 538),
    "xls": (lambda path: xls(path, xls_formula, struct.pack("<d", 500)), 538),
    "xls, 0": (lambda path: xls(path, xls_formula, bytes(8)), 38),
    "ods": (
        lambda path: ods(path, ods_cell('office:value-type="float" office:value="500"', 500)),
        538,
    ),
    "ods, 0": (
        lambda path: ods(path, ods_cell('office:value-type="float" office:value="0"', 0)),
        38,
    ),
    "ods, empty": (lambda path: ods(path, ods_cell('office:value-type="string"', "")), 38),
    "xlsb": (lambda path: xlsb(path, 9, struct.pack("<d", 500) + FORMULA_TAIL), 538),
    "xlsb, 0": (lambda path: xlsb(path, 9, bytes(8) + FORMULA_TAIL), 38),
}


@pytest.mark.parametrize("case", NEVER_CALCULATED)
def test_a_formula_with_no_result_is_refused(tmp_path, case):
    with pytest.raises(flpcompare.InputError, match=r"cell D2: '=.* never calculated"):
        total(NEVER_CALCULATED[case](tmp_path / "book.xlsx"))


@pytest.mark.parametrize("case", ERRORS)
def test_an_error_value_is_refused(tmp_path, case):
    with pytest.raises(flpcompare.InputError, match="cell D2: '#DIV/0!' is not a number"):
        total(ERRORS[case](tmp_path / "book.xlsx"))


@pytest.mark.parametrize("case", CALCULATED)
def test_a_formula_with_its_result_is_read(tmp_path, case):
    make, expected = CALCULATED[case]
    assert total(make(tmp_path / "book.xlsx")) == expected


def test_totals_that_were_never_calculated_do_not_matter(tmp_path):
    def add_totals(sheet):
        sheet.write_row("A5", ["Total", "=SUM(B2:B4)", "=SUM(C2:C4)", "=SUM(D2:D4)"])

    assert total(xlsx(tmp_path / "book.xlsx", add_totals)) == 38


def test_the_empty_rest_of_an_ods_sheet_costs_nothing_and_a_far_cell_is_refused(tmp_path):
    rest = '<table:table-row table:number-rows-repeated="1048000">{}</table:table-row>'
    empty = '<table:table-cell table:number-columns-repeated="16000"/>'
    assert total(ods(tmp_path / "a.ods", "", rest.format(empty))) == 38
    far = empty + '<table:table-cell office:value-type="float" office:value="1"/>'
    with pytest.raises(flpcompare.InputError, match="cells is more than the limit"):
        total(ods(tmp_path / "b.ods", "", rest.format(far)))


def test_merged_cells_count_in_full_in_ods_and_xlsb(tmp_path):
    row = {
        "departments": [{"name": "A", "area": 3}, {"name": "B", "area": 3}],
        "flows": [{"from": "A", "to": "B", "amount": 1}],
        "floors": [{"width": 6, "depth": 1}],
    }
    scored = flpcompare.evaluate(instance_of(row), CASES / "merged-grid.ods")
    assert (scored.cost, scored.warnings) == (3, ())
    book = SheetFile(xlsb(tmp_path / "book.xlsb", 1, b"", merged=[(0, 1, 2, 3)]))
    assert book.sheet("S").merged == (((0, 2), (1, 3)),)


@pytest.mark.parametrize("shown", ["#¡VALOR!", "#NV", "#ДЕЛ/0!", "#N/D", "#NOM ?", "Fehler:502"])
def test_an_error_in_any_language_is_refused(tmp_path, shown):
    cell = ods_cell('office:value-type="float" office:value="0"', shown)
    with pytest.raises(flpcompare.InputError, match=r"cell D2: .* error value"):
        total(ods(tmp_path / "book.ods", cell))


def test_a_stored_zero_is_a_question_though_other_formulas_have_results(tmp_path):
    def add_formulas(sheet):
        sheet.write_formula("D2", "=B3*100")
        sheet.write_formula("C2", "=2*5", None, 10)

    with pytest.raises(flpcompare.InputError, match=r"(?s)cell D2.*--trust-zeros .* flow 38"):
        total(path := xlsx(tmp_path / "book.xlsx", add_formulas))
    assert total(path, trust_zeros=True) == 38


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_merged_cells_are_asked_for_in_xlsx(tmp_path):
    book = SheetFile(xlsx(tmp_path / "book.xlsx", lambda sheet: sheet.merge_range("F1:F2", "x")))
    assert book.sheet(book.visible_names[0]).merged == (((0, 5), (1, 5)),)


def test_styles_that_openpyxl_refuses_do_not_matter(tmp_path):
    plain = xlsx(tmp_path / "plain.xlsx", lambda s: s.write_formula("D2", "=250*2", None, 500))
    fill = b'<fill><patternFill patternType="none"/></fill>'
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "odd.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(fill, b"<fill/>"))
    assert total(tmp_path / "odd.xlsx") == 538


def encrypted_xlsx(path):
    """Only the name of its stream shows what a container holds."""
    content = bytearray(xls(path, lambda _: None).read_bytes())
    entry, name = content.rindex("Workbook".encode("utf-16-le")), "EncryptedPackage\0"
    content[entry : entry + 66] = struct.pack("<64sH", name.encode("utf-16-le"), 2 * len(name))
    path.write_bytes(content)


def encrypted_xls(path):
    content = xls(path, lambda _: None).read_bytes()
    path.write_bytes(content.replace(b"\xe1\0\x02\0\xb0\x04", b"\x2f\0\x02\0\x01\0", 1))


def encrypted_ods(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest><encryption-data/></manifest>")
        archive.writestr("encrypted-package", bytes(range(256)))


@pytest.mark.parametrize("make", [encrypted_xlsx, encrypted_xls, encrypted_ods])
def test_a_workbook_with_a_password_is_called_that(tmp_path, make):
    make(path := tmp_path / "book.xlsx")
    with pytest.raises(flpcompare.InputError, match="the workbook has a password"):
        total(path)
