"""What calamine does not tell about an .xlsx or .xlsm file."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree

from openpyxl.utils import column_index_from_string, coordinate_to_tuple, range_boundaries

from flpcompare.formats.spreadsheets.sheet import Spot
from flpcompare.formats.spreadsheets.workbook import NO_RESULT, Contents, check_size
from flpcompare.problem import limits

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Za-z]{1,3})(\d{1,9})[\"'][^>]*(?<!/)>")
_ERROR_OR_FORMULA = re.compile(rb"\bt=[\"']e[\"']|<(?:\w+:)?f[\s/>]")


def read_contents(workbook: bytes) -> Contents:
    """The sheets that workbook.xml lists, and whether their formulas await calculation."""
    root = ElementTree.fromstring(workbook)
    link_of = {
        sheet.attrib["name"]: link
        for sheet in root.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id")
    }
    return Contents(link_of, any(map(_awaits_calculation, root.iterfind("{*}calcPr"))))


def _awaits_calculation(settings: ElementTree.Element) -> bool:
    """It is to be calculated on opening, or was saved with no calculation."""
    yes, no = ("1", "true"), ("0", "false")
    is_manual = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in no
    return is_manual or settings.get("fullCalcOnLoad") in yes or settings.get("calcCompleted") in no


def extent(sheet: bytes) -> tuple[int, int]:
    """The rows and columns from A1 to the last filled cell. A stated dimension may be wrong."""
    cells = _FILLED_CELL.findall(sheet)
    columns = (column_index_from_string(each.decode()) for each in {name for name, _ in cells})
    return max(map(int, {row for _, row in cells}), default=0), max(columns, default=0)


def unusable_cells(sheet: bytes, awaits_calculation: bool) -> dict[Spot, str]:
    """The text of each error, and of each formula that has no result."""
    if not _ERROR_OR_FORMULA.search(sheet):
        return {}
    marks = {}
    for spot, cell in _cells(sheet):
        kind, formula, value = cell.get("t", "n"), cell.find("{*}f"), cell.findtext("{*}v")
        if kind == "e":
            marks[spot] = value or "#N/A"
        elif formula is not None and _lacks_result(kind, value, awaits_calculation):
            # An array formula stands in its first cell only, and fills a range.
            covered = _spots_in(formula.get("ref", "")) if formula.get("t") == "array" else []
            text = f"={formula.text}" if formula.text else NO_RESULT
            marks.update(dict.fromkeys([spot, *covered], text))
    return marks


def has_results(sheet: bytes) -> bool:
    """Whether some formula has a number other than 0 as its result."""
    cells = _cells(sheet) if _ERROR_OR_FORMULA.search(sheet) else ()
    return any(
        cell.get("t", "n") == "n" and float(cell.findtext("{*}v") or 0)
        for _, cell in cells
        if cell.find("{*}f") is not None
    )


def _lacks_result(kind: str, value: str | None, awaits_calculation: bool) -> bool:
    if value is None:
        return kind != "inlineStr"
    if kind == "n":
        return not value or (awaits_calculation and float(value) == 0)
    return False


def _cells(sheet: bytes) -> Iterator[tuple[Spot, ElementTree.Element]]:
    """Rows and cells need not state their address. Then each follows the one before it."""
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(name)[1] if (name := cell.get("r")) else column + 1
                yield (row - 1, column - 1), cell
            element.clear()


def _spots_in(cell_range: str) -> list[Spot]:
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(cell_range))
    check_size(right * bottom, limits.SHEET_CELLS, "cells")
    return [(row, column) for row in range(top - 1, bottom) for column in range(left - 1, right)]
