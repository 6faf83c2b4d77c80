"""OpenDocument spreadsheets.

calamine would lose their merged cells, and would allocate every sheet at once.
"""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring

from flpcompare.formats.spreadsheets.sheet import Block, Value, Workbook, check_size, clean
from flpcompare.problem import limits

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_NUMERIC = ("float", "percentage", "currency")
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/. ]*[!?]?|[^\W\d]+ ?: ?5\d\d")  # in any language


class OdsWorkbook(Workbook):
    def __init__(self, archive: zipfile.ZipFile) -> None:
        size = archive.getinfo("content.xml").file_size
        check_size(size, limits.UNPACKED_BYTES, "bytes when unpacked")
        root = fromstring(archive.read("content.xml"))
        hidden_styles = {
            style.get(_STYLE + "name")
            for style in root.iter(_STYLE + "style")
            if any(setting.get(_TABLE + "display") == "false" for setting in style)
        }
        tables = root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
        self._tables = {table.get(_TABLE + "name", ""): table for table in tables}
        self.is_visible = {
            name: table.get(_TABLE + "style-name") not in hidden_styles
            for name, table in self._tables.items()
        }

    def read(self, name: str) -> tuple[list[list[Value]], list[Block]]:
        rows: list[list[Value]] = []
        merged: list[Block] = []
        top = widest = 0
        for row in self._tables[name].iter(_TABLE + "table-row"):
            # The empty rest of a sheet is one row that is repeated a million times.
            repeats, values = _count(row, "number-rows-repeated"), list[Value]()
            for left, count, cell, value in _filled_cells(row):
                widest = max(widest, left + count)
                self.check_cells(top + repeats, widest)
                values += [None] * (left - len(values)) + [value] * count
                down = _count(cell, "number-rows-spanned")
                across = _count(cell, "number-columns-spanned")
                if down * across > 1:
                    merged += [
                        ((top + step, left), (top + step + down - 1, left + across - 1))
                        for step in range(repeats)
                    ]
            if values:
                rows += [[] for _ in range(top - len(rows))]
                rows += [values.copy() for _ in range(repeats)]
            top += repeats
        return rows, merged


def _count(element: Element, attribute: str) -> int:
    return int(element.get(_TABLE + attribute, 1))


def _filled_cells(row: Element) -> Iterator[tuple[int, int, Element, Value]]:
    """Each filled cell's first column, how often it is repeated, the cell and its value."""
    column = 0
    for cell in row:
        count = _count(cell, "number-columns-repeated")
        if cell.tag == _TABLE + "table-cell" and (value := _value(cell)) is not None:
            yield column, count, cell, value
        column += count


def _value(cell: Element) -> Value:
    kind, formula = cell.get(_OFFICE + "value-type"), cell.get(_TABLE + "formula")
    shown = " ".join(map(_text_of, cell.iterfind(_TEXT + "p")))
    number, has_text = cell.get(_OFFICE + "value"), cell.find(_TEXT + "p") is not None
    may_be_error = not float(number) if kind in _NUMERIC and number else bool(formula)
    if cell.get(_CALC + "value-type") == "error" or (may_be_error and _ERROR.fullmatch(shown)):
        return shown if shown.startswith("#") else f"#{shown}"
    if kind in _NUMERIC and number:
        # A program that cannot calculate may store 0, but not even an empty text to show for it.
        if not formula or has_text or float(number):
            return float(number)
    elif not formula or has_text or kind == "string":
        stored = (cell.get(f"{_OFFICE}{form}-value") for form in ("string", "date", "boolean"))
        return clean(next(filter(None, stored), shown))
    return "=" + formula.partition("=")[2]


def _text_of(element: Element) -> str:
    if element.tag in (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
        return " "
    return (element.text or "") + "".join(_text_of(child) + (child.tail or "") for child in element)
