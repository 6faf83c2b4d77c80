"""Excel's three formats. calamine reads their values quickly.

It gives an error, and a formula that was never calculated, as a blank or as 0. So each format has a
scanner that finds those cells, and they are marked. Record numbers are those of [MS-XLS] and
[MS-XLSB].
"""

import io
import posixpath
import re
import struct
import zipfile
from abc import abstractmethod
from collections.abc import Iterator
from importlib.metadata import version
from xml.etree import ElementTree

import olefile
from openpyxl.utils import column_index_from_string, coordinate_to_tuple, range_boundaries
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from flpcompare.formats.spreadsheets.sheet import (
    STORED_ZERO,
    Address,
    Block,
    Value,
    Workbook,
    check_size,
    clean,
)
from flpcompare.problem import limits

_Marks = dict[Address, str]  # the text that stands in each unusable cell

_NO_RESULT = "=..."  # marks a formula that was never calculated, if its text is not known
_ERROR_NAMES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_UNPACKED = "bytes when unpacked"
# Later versions load merged cells only on request. 0.11 always does, and has no such argument.
_MERGED = {} if version("python-calamine").startswith("0.11.") else {"load_merged_cells": True}

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Za-z]{1,3})(\d{1,9})[\"'][^>]*(?<!/)>")
_ERROR_OR_FORMULA = re.compile(rb"\bt=[\"']e[\"']|<(?:\w+:)?f[\s/>]")

_XLSB_ROW = 0
_XLSB_BLANK = 1
_XLSB_ERROR = 3
_XLSB_NUMBER_FORMULA = 9
_XLSB_ERROR_FORMULA = 11
_XLSB_RICH_TEXT = 62
_XLSB_SHEET = 156
_XLSB_CALCULATION = 157
_XLSB_MERGED = 176
# A short record has no column, and follows the cell before it. Its kind is higher by this much.
_XLSB_SHORT = 11
_XLSB_LAST_SHORT = 18
_XLSB_VALUE_AT = 8  # in a cell's record, after its column and its style
_XLSB_CALCULATION_FLAGS_AT = 24

_XLS_FORMULA = 0x006
_XLS_END = 0x00A
_XLS_PASSWORD = 0x02F
_XLS_SHEET = 0x085
_XLS_ENGINE = 0x1C1
_XLS_BOOLEAN_OR_ERROR = 0x205
_XLS_BEGIN = 0x809
# A formula's result is a number, unless it ends in these bytes. Then its first byte is its kind.
_XLS_NOT_A_NUMBER = b"\xff\xff"
_XLS_ERROR_RESULT = 2
_XLS_EMPTY_RESULT = 3
_XLS_CALCULATE_ON_OPENING = 0b10


class _ExcelWorkbook(Workbook):
    def __init__(self, content: bytes) -> None:
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.is_visible = {
            about.name: about.visible == SheetVisibleEnum.Visible
            for about in self._book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        }

    def read(self, name: str) -> tuple[list[list[Value]], list[Block]]:
        marks = self._unusable_cells(name)
        sheet = self._book.get_sheet_by_name(name, **_MERGED)
        if sheet.end:
            self.check_cells(sheet.end[0] + 1, sheet.end[1] + 1)
        rows = [list(map(clean, row)) for row in sheet.to_python(skip_empty_area=False)]
        if marks:
            self.check_cells(*(max(axis) + 1 for axis in zip(*marks, strict=True)))
        for (row, column), text in marks.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([None] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        return rows, sheet.merged_cell_ranges or []

    @abstractmethod
    def _unusable_cells(self, name: str) -> _Marks: ...


class _ZippedWorkbook(_ExcelWorkbook):
    """An archive with a main part, which lists the sheets, and a part for each sheet."""

    MAIN_PART: str

    def __init__(self, content: bytes, archive: zipfile.ZipFile) -> None:
        self._archive, parts = archive, archive.infolist()
        # A sheet counts toward the limit when it is read, and all other parts count at once.
        self._unpacked = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
        if self.MAIN_PART not in archive.namelist():
            check_size(sum(part.file_size for part in parts), limits.UNPACKED_BYTES, _UNPACKED)
            raise ValueError("it has no list of sheets")
        check_size(self._unpacked, limits.UNPACKED_BYTES, _UNPACKED)
        link_of, self._awaits_calculation = self._contents(archive.read(self.MAIN_PART))
        links = archive.read(f"xl/_rels/{posixpath.basename(self.MAIN_PART)}.rels")
        target = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
        self._part_of = {
            name: posixpath.normpath(posixpath.join("/xl", target[link]))[1:]
            for name, link in link_of.items()
        }
        super().__init__(content)

    def _unusable_cells(self, name: str) -> _Marks:
        part = self._archive.getinfo(self._part_of[name])
        check_size(self._unpacked + part.file_size, limits.UNPACKED_BYTES, _UNPACKED)
        data = self._archive.read(part)  # this fails on a part that is larger than it claims
        marks = self._scan(data, self._awaits_calculation and not self.trusts_zeros)
        self._unpacked += part.file_size
        return marks

    @abstractmethod
    def _contents(self, main_part: bytes) -> tuple[dict[str, str], bool]:
        """The link to each sheet's part, and whether Excel is to calculate it all on opening."""

    @abstractmethod
    def _scan(self, part: bytes, doubt_zeros: bool) -> _Marks:
        """The errors, and the formulas with no result. With `doubt_zeros`, 0 is no result.

        It checks how far the filled cells reach, since a stated dimension may be wrong, and one
        stray cell far away would make calamine allocate all the cells up to it.
        """


class XlsxWorkbook(_ZippedWorkbook):
    """An .xlsx or .xlsm file. openpyxl could scan it, but refuses styles that calamine ignores."""

    MAIN_PART = "xl/workbook.xml"

    def _contents(self, main_part: bytes) -> tuple[dict[str, str], bool]:
        root = ElementTree.fromstring(main_part)
        link_of = {
            sheet.attrib["name"]: link
            for sheet in root.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id")
        }
        return link_of, any(map(_awaits_calculation, root.iterfind("{*}calcPr")))

    def _scan(self, part: bytes, doubt_zeros: bool) -> _Marks:
        cells = _FILLED_CELL.findall(part)
        rows, columns = {row for _, row in cells}, {column for column, _ in cells}
        widths = (column_index_from_string(column.decode()) for column in columns)
        self.check_cells(max(map(int, rows), default=0), max(widths, default=0))
        marks = {}
        for address, cell in _xlsx_cells(part) if _ERROR_OR_FORMULA.search(part) else ():
            kind, formula, value = cell.get("t", "n"), cell.find("{*}f"), cell.findtext("{*}v")
            if kind == "e":
                marks[address] = value or "#N/A"
            elif formula is not None and _lacks_result(kind, formula.text, value, doubt_zeros):
                # An array formula stands in its first cell only, and fills a range.
                is_array = formula.get("t") == "array"
                covered = _addresses_in(formula.get("ref", "")) if is_array else []
                text = f"={formula.text}" if formula.text else _NO_RESULT
                marks.update(dict.fromkeys([address, *covered], text + STORED_ZERO * bool(value)))
        return marks


def _awaits_calculation(settings: ElementTree.Element) -> bool:
    """It is to be calculated on opening, or was saved with no calculation."""
    yes, no = ("1", "true"), ("0", "false")
    is_manual = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in no
    return is_manual or settings.get("fullCalcOnLoad") in yes or settings.get("calcCompleted") in no


def _lacks_result(kind: str, formula: str | None, value: str | None, doubt_zeros: bool) -> bool:
    if value is None:
        return kind != "inlineStr"
    terms = re.findall(r"[-+]?[0-9]{1,15}", formula or "")
    is_zero = "".join(terms) == formula and not sum(map(int, terms))  # a plain sum is checked
    return kind == "n" and (not value or (doubt_zeros and float(value) == 0 and not is_zero))


def _xlsx_cells(sheet: bytes) -> Iterator[tuple[Address, ElementTree.Element]]:
    """Rows and cells need not state their address. Then each follows the one before it."""
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(name)[1] if (name := cell.get("r")) else column + 1
                yield (row - 1, column - 1), cell
            element.clear()


def _addresses_in(cell_range: str) -> list[Address]:
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(cell_range))
    check_size(right * bottom, limits.SHEET_CELLS, "cells")
    return [(row, column) for row in range(top - 1, bottom) for column in range(left - 1, right)]


class XlsbWorkbook(_ZippedWorkbook):
    MAIN_PART = "xl/workbook.bin"

    def _contents(self, main_part: bytes) -> tuple[dict[str, str], bool]:
        link_of, awaits_calculation = {}, False
        for kind, body in _xlsb_records(main_part):
            if kind == _XLSB_SHEET:
                link, rest = _xlsb_text(body[8:])
                link_of[_xlsb_text(rest)[0]] = link
            elif kind == _XLSB_CALCULATION and len(body) > _XLSB_CALCULATION_FLAGS_AT:
                awaits_calculation = bool(body[_XLSB_CALCULATION_FLAGS_AT] & 1)
        return {name: link for name, link in link_of.items() if link}, awaits_calculation

    def _scan(self, part: bytes, doubt_zeros: bool) -> _Marks:
        marks, rows, columns = {}, 0, 0
        for (row, column), kind, value in _xlsb_cells(part):
            rows, columns = max(rows, row + 1), max(columns, column + 1)
            if kind in (_XLSB_ERROR, _XLSB_ERROR_FORMULA):
                marks[row, column] = _ERROR_NAMES.get(value[0], "#N/A")
            elif kind == _XLSB_NUMBER_FORMULA and doubt_zeros and not any(value[:8]):
                marks[row, column] = _NO_RESULT + STORED_ZERO
        self.check_cells(rows, columns)
        return marks

    def read(self, name: str) -> tuple[list[list[Value]], list[Block]]:
        rows, _ = super().read(name)  # calamine 0.11 finds no merged cells in this format
        records = _xlsb_records(self._archive.read(self._part_of[name]))
        blocks = (struct.unpack_from("<4I", body) for kind, body in records if kind == _XLSB_MERGED)
        return rows, [((top, left), (bottom, right)) for top, bottom, left, right in blocks]


def _xlsb_cells(part: bytes) -> Iterator[tuple[Address, int, bytes]]:
    """The address, kind and value of each filled cell."""
    row, column = 0, -1
    for kind, body in _xlsb_records(part):
        if kind == _XLSB_ROW:
            row, column = int.from_bytes(body[:4], "little"), -1
        elif kind <= _XLSB_ERROR_FORMULA or kind == _XLSB_RICH_TEXT:
            column = int.from_bytes(body[:4], "little")
            if kind != _XLSB_BLANK:
                yield (row, column), kind, body[_XLSB_VALUE_AT:]
        elif kind <= _XLSB_LAST_SHORT:
            column += 1
            if kind - _XLSB_SHORT != _XLSB_BLANK:
                yield (row, column), kind - _XLSB_SHORT, body[_XLSB_VALUE_AT - 4 :]


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(part):
        kind, position = _variable_integer(part, position)
        size, position = _variable_integer(part, position)
        yield kind, part[position : position + size]
        position += size


def _variable_integer(part: bytes, position: int) -> tuple[int, int]:
    """Each byte holds seven bits, and its top bit says that another byte follows."""
    value = 0
    for count, byte in enumerate(part[position : position + 4]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, position + count + 1
    raise ValueError("a record is cut short")


def _xlsb_text(data: bytes) -> tuple[str, bytes]:
    """A string that starts with its length, and the bytes after it."""
    end = 4 + 2 * max(int.from_bytes(data[:4], "little", signed=True), 0)
    return data[4:end].decode("utf-16-le"), data[end:]


class XlsWorkbook(_ExcelWorkbook):
    def __init__(self, content: bytes) -> None:
        with olefile.OleFileIO(io.BytesIO(content)) as container:
            if container.exists("EncryptedPackage"):  # Excel wraps an .xlsx or .xlsb in it too
                raise PasswordError
            name = "Workbook" if container.exists("Workbook") else "Book"
            stream = container.openstream(name).read()
        if any(kind == _XLS_PASSWORD for kind, _ in _xls_records(stream, 0)):
            raise PasswordError
        super().__init__(content)
        # A program that calculates says so. Then an empty text is a formula's true result.
        has_engine = any(kind == _XLS_ENGINE for kind, _ in _xls_records(stream, 0))
        starts = [body[:4] for kind, body in _xls_records(stream, 0) if kind == _XLS_SHEET]
        self._marks: list[_Marks] = [{} for _ in starts]
        self._was_calculated = False
        for marks, start in zip(self._marks, starts, strict=True):
            for kind, body in _xls_records(stream, int.from_bytes(start, "little")):
                if kind == _XLS_BOOLEAN_OR_ERROR and body[7]:
                    marks[struct.unpack_from("<HH", body)] = _ERROR_NAMES.get(body[6], "#N/A")
                elif kind == _XLS_FORMULA:
                    if mark := _mark_of_formula(body, has_engine):
                        marks[struct.unpack_from("<HH", body)] = mark
                    self._was_calculated |= mark != _NO_RESULT

    def _unusable_cells(self, name: str) -> _Marks:
        marks = self._marks[self._book.sheet_names.index(name)].items()
        return {at: mark for at, mark in marks if mark != _NO_RESULT or not self._was_calculated}


def _mark_of_formula(body: bytes, has_engine: bool) -> str | None:
    """A program that cannot calculate stores an empty text or 0 as the result of every formula.

    A calculated formula may have that result too, so it counts only if no formula has another.
    """
    result, flags = body[6:14], body[14]
    if not result.endswith(_XLS_NOT_A_NUMBER):
        return _NO_RESULT if not any(result) and flags & _XLS_CALCULATE_ON_OPENING else None
    if result[0] == _XLS_ERROR_RESULT:
        return _ERROR_NAMES.get(result[2], "#N/A")
    return _NO_RESULT if result[0] == _XLS_EMPTY_RESULT and not has_engine else None


def _xls_records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here. A chart is a part within a sheet."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        depth += (kind == _XLS_BEGIN) - (kind == _XLS_END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size
