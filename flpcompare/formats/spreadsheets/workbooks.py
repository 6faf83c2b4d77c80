"""Workbooks in Excel's three formats and in OpenDocument.

calamine reads Excel's values quickly, but gives a formula that was never calculated as a blank or
as 0. So each format has a scanner that finds those cells, and they are marked. Record numbers are
those of [MS-XLS] and [MS-XLSB].
"""

import io
import posixpath
import re
import struct
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from xml.etree.ElementTree import Element, fromstring, iterparse

import olefile
from openpyxl.utils import column_index_from_string, coordinate_to_tuple, range_boundaries
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from flpcompare.formats.spreadsheets.sheet import STORED_ZERO, Address, Block, Value, clean
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError

_Marks = dict[Address, str]  # the text that stands in each unusable cell

_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_ODS_MANIFEST = "META-INF/manifest.xml"

_NO_RESULT = "=..."  # marks a formula that was never calculated, if its text is not known
_UNPACKED = "bytes when unpacked"

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Za-z]{1,3})(\d{1,9})[\"'][^>]*(?<!/)>")
_ERROR_OR_FORMULA = re.compile(rb"\bt=[\"']e[\"']|<(?:\w+:)?f[\s/>]")

_XLSB_ROW = 0
_XLSB_NUMBER_FORMULA = 9
_XLSB_CELLS = (*range(1, 12), 62)
_XLSB_SHORT_CELLS = range(12, 19)  # these have no column, and follow the cell before them
_XLSB_BLANKS = (1, 12)
_XLSB_SHEET = 156
_XLSB_CALCULATION = 157
_XLSB_NUMBER = slice(8, 16)  # in a cell's record, after its column and its style
_XLSB_CALCULATION_FLAGS_AT = 24

_XLS_FORMULA = 0x006
_XLS_END = 0x00A
_XLS_PASSWORD = 0x02F
_XLS_SHEET = 0x085
_XLS_ENGINE = 0x1C1
_XLS_BEGIN = 0x809
# A formula's result is a number, unless it ends in these bytes. Then its first byte is its kind.
_XLS_NOT_A_NUMBER = b"\xff\xff"
_XLS_EMPTY_RESULT = 3
_XLS_CALCULATE_ON_OPENING = 0b10

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_NUMERIC = ("float", "percentage", "currency")
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/. ]*[!?]?|[^\W\d]+ ?: ?5\d\d")  # in any language


class TooLargeError(InputError):
    """A sheet is above a limit. The workbook's other sheets may still be read."""


class Workbook(ABC):
    """An open workbook. Only the sheets that are read count toward the limits."""

    is_visible: dict[str, bool]  # by the name of each worksheet, in their order
    trusts_zeros = False  # as results, where the workbook asks to be calculated again
    _cells_read = 0

    def read(self, name: str) -> tuple[list[list[Value]], list[Block]]:
        """One sheet. An error or an uncalculated formula is text that starts with # or =."""
        with _refusing_damage():
            rows, merged = self._read(name)
        self._cells_read += len(rows) * max(map(len, rows), default=0)
        return rows, merged

    @abstractmethod
    def _read(self, name: str) -> tuple[list[list[Value]], list[Block]]: ...

    def _check_cells(self, rows: int, columns: int) -> None:
        """Refuse a sheet that reaches too far, before its cells are allocated."""
        _check_size(self._cells_read + rows * columns, limits.SHEET_CELLS, "cells")


def _check_size(count: int, limit: int, what: str) -> None:
    try:
        limits.check(count, limit, what, "Keep only the table, or save it as CSV.")
    except InputError as error:
        raise TooLargeError(str(error)) from None


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn whatever a workbook library raises into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        problem = "the workbook has a password. Open it, and save a copy without one."
        raise InputError(problem) from None
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"it cannot be read as a workbook ({error}). Open it, and save it again as .xlsx or "
            "CSV."
        ) from None


@_refusing_damage()
def open_workbook(content: bytes) -> Workbook | None:
    """A workbook is known by its first bytes, whatever its name is. Other files give None."""
    if content.startswith(_OLE):
        return _XlsWorkbook(content)
    if not content.startswith(_ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = archive.namelist()
    if _ODS_MANIFEST in parts:
        with archive.open(_ODS_MANIFEST) as manifest:
            if b"encryption-data" in manifest.read(1_000_000):
                raise PasswordError
    if "content.xml" in parts:
        return _OdsWorkbook(archive)
    return (_XlsbWorkbook if _XlsbWorkbook.MAIN_PART in parts else _XlsxWorkbook)(content, archive)


class _ExcelWorkbook(Workbook):
    def __init__(self, content: bytes) -> None:
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.is_visible = {
            about.name: about.visible == SheetVisibleEnum.Visible
            for about in self._book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        }

    def _read(self, name: str) -> tuple[list[list[Value]], list[Block]]:
        marks = self._unusable_cells(name)
        sheet = self._book.get_sheet_by_name(name, load_merged_cells=True)
        corners = [sheet.end or (-1, -1), *marks]
        self._check_cells(*(max(axis) + 1 for axis in zip(*corners, strict=True)))
        values = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        rows = [list(map(clean, row)) for row in values]
        for (row, column), text in marks.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([None] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        return rows, sheet.merged_cell_ranges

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
            _check_size(sum(part.file_size for part in parts), limits.UNPACKED_BYTES, _UNPACKED)
            raise ValueError("it has no list of sheets")
        _check_size(self._unpacked, limits.UNPACKED_BYTES, _UNPACKED)
        link_of, self._awaits_calculation = self._contents(archive.read(self.MAIN_PART))
        links = archive.read(f"xl/_rels/{posixpath.basename(self.MAIN_PART)}.rels")
        target = {link.get("Id"): link.get("Target", "") for link in fromstring(links)}
        self._part_of = {
            name: posixpath.normpath(posixpath.join("/xl", target[link]))[1:]
            for name, link in link_of.items()
        }
        super().__init__(content)

    def _unusable_cells(self, name: str) -> _Marks:
        part = self._archive.getinfo(self._part_of[name])
        _check_size(self._unpacked + part.file_size, limits.UNPACKED_BYTES, _UNPACKED)
        data = self._archive.read(part)  # this fails on a part that is larger than it claims
        marks = self._scan(data, self._awaits_calculation and not self.trusts_zeros)
        self._unpacked += part.file_size
        return marks

    @abstractmethod
    def _contents(self, main_part: bytes) -> tuple[dict[str, str], bool]:
        """The link to each sheet's part, and whether Excel is to calculate it all on opening."""

    @abstractmethod
    def _scan(self, part: bytes, doubt_zeros: bool) -> _Marks:
        """The formulas with no result. With `doubt_zeros`, 0 is no result.

        It checks how far the filled cells reach, since a stated dimension may be wrong, and one
        stray cell far away would make calamine allocate all the cells up to it.
        """


class _XlsxWorkbook(_ZippedWorkbook):
    """An .xlsx or .xlsm file. openpyxl could scan it, but refuses styles that calamine ignores."""

    MAIN_PART = "xl/workbook.xml"

    def _contents(self, main_part: bytes) -> tuple[dict[str, str], bool]:
        root = fromstring(main_part)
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
        self._check_cells(max(map(int, rows), default=0), max(widths, default=0))
        marks = {}
        for address, cell in _xlsx_cells(part) if _ERROR_OR_FORMULA.search(part) else ():
            kind, formula, value = cell.get("t", "n"), cell.find("{*}f"), cell.findtext("{*}v")
            if kind == "e" and not value:
                marks[address] = "#N/A"
            elif formula is not None and _lacks_result(kind, formula.text, value, doubt_zeros):
                # An array formula stands in its first cell only, and fills a range.
                is_array = formula.get("t") == "array"
                covered = _addresses_in(formula.get("ref", "")) if is_array else []
                text = f"={formula.text}" if formula.text else _NO_RESULT
                marks.update(dict.fromkeys([address, *covered], text + STORED_ZERO * bool(value)))
        return marks


def _awaits_calculation(settings: Element) -> bool:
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


def _xlsx_cells(sheet: bytes) -> Iterator[tuple[Address, Element]]:
    """Rows and cells need not state their address. Then each follows the one before it."""
    row = 0
    for _, element in iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(name)[1] if (name := cell.get("r")) else column + 1
                yield (row - 1, column - 1), cell
            element.clear()


def _addresses_in(cell_range: str) -> list[Address]:
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(cell_range))
    _check_size(right * bottom, limits.SHEET_CELLS, "cells")
    return [(row, column) for row in range(top - 1, bottom) for column in range(left - 1, right)]


class _XlsbWorkbook(_ZippedWorkbook):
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
        marks, row, column, rows, columns = {}, 0, -1, 0, 0
        for kind, body in _xlsb_records(part):
            number = int.from_bytes(body[:4], "little")
            if kind == _XLSB_ROW:
                row, column = number, -1
            elif kind in _XLSB_CELLS or kind in _XLSB_SHORT_CELLS:
                column = number if kind in _XLSB_CELLS else column + 1
                if kind not in _XLSB_BLANKS:
                    rows, columns = max(rows, row + 1), max(columns, column + 1)
                if kind == _XLSB_NUMBER_FORMULA and doubt_zeros and not any(body[_XLSB_NUMBER]):
                    marks[row, column] = _NO_RESULT + STORED_ZERO
        self._check_cells(rows, columns)
        return marks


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


class _XlsWorkbook(_ExcelWorkbook):
    def __init__(self, content: bytes) -> None:
        with olefile.OleFileIO(io.BytesIO(content)) as container:
            if container.exists("EncryptedPackage"):  # Excel wraps an .xlsx or .xlsb in it too
                raise PasswordError
            name = "Workbook" if container.exists("Workbook") else "Book"
            stream = container.openstream(name).read()
        if _xls_records(stream, 0, _XLS_PASSWORD):
            raise PasswordError
        super().__init__(content)
        starts = (int.from_bytes(at[:4], "little") for at in _xls_records(stream, 0, _XLS_SHEET))
        self._formulas = [_xls_records(stream, start, _XLS_FORMULA) for start in starts]
        # A calculated formula may have such a result too, so it counts only if all have one.
        formulas, has_engine = chain(*self._formulas), bool(_xls_records(stream, 0, _XLS_ENGINE))
        self._is_calculated = not all(_has_dummy_result(body, has_engine) for body in formulas)

    def _unusable_cells(self, name: str) -> _Marks:
        formulas = [] if self._is_calculated else self._formulas[self._book.sheet_names.index(name)]
        return {struct.unpack_from("<HH", body): _NO_RESULT for body in formulas}


def _has_dummy_result(formula: bytes, has_engine: bool) -> bool:
    """A program that cannot calculate stores an empty text or 0. One that can names its engine."""
    result, flags = formula[6:14], formula[14]
    if result.endswith(_XLS_NOT_A_NUMBER):
        return result[0] == _XLS_EMPTY_RESULT and not has_engine
    return not any(result) and bool(flags & _XLS_CALCULATE_ON_OPENING)


def _xls_records(stream: bytes, position: int, wanted: int) -> list[bytes]:
    """The records of one kind in the part that begins here. A chart is a part within a sheet."""
    depth, bodies = 0, []
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        depth += (kind == _XLS_BEGIN) - (kind == _XLS_END)
        if depth <= 0:
            break
        if depth == 1 and kind == wanted:
            bodies.append(stream[position + 4 : position + 4 + size])
        position += 4 + size
    return bodies


class _OdsWorkbook(Workbook):
    """calamine would lose its merged cells, and would allocate every sheet at once."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        size = archive.getinfo("content.xml").file_size
        _check_size(size, limits.UNPACKED_BYTES, _UNPACKED)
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

    def _read(self, name: str) -> tuple[list[list[Value]], list[Block]]:
        rows: list[list[Value]] = []
        merged: list[Block] = []
        top = widest = 0
        for row in self._tables[name].iter(_TABLE + "table-row"):
            # The empty rest of a sheet is one row that is repeated a million times.
            repeats, values = _count(row, "number-rows-repeated"), list[Value]()
            for left, count, cell, value in _filled_cells(row):
                widest = max(widest, left + count)
                self._check_cells(top + repeats, widest)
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
