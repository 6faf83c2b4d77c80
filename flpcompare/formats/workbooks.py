"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import openpyxl
from openpyxl.utils import column_index_from_string
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from flpcompare.formats.sheets import Sheet, clean
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Za-z]{1,3})(\d{1,9})[\"'][^>]*(?<!/)>")
# calamine gives both of these as empty cells, which would be read as zeros.
_ERROR_OR_BARE_FORMULA = re.compile(rb'\bt="e"|</f>\s*(?:<v\s*/>|<v></v>|</c>)')
_SMALLER = "Keep only the table, or save it as CSV."


def is_workbook(content: bytes) -> bool:
    """Whether a file starts as a workbook does, whatever its name is."""
    return content.startswith((_ZIP, _OLE))


def read_workbook(file: str, content: bytes, *, hidden_too: bool) -> list[Sheet]:
    """The worksheets of a workbook."""
    with _refusing_damage():
        doubtful = content.startswith(_ZIP) and _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets, cells = [], 0
        for about in book.sheets_metadata:
            shown = hidden_too or about.visible == SheetVisibleEnum.Visible
            if about.typ != SheetTypeEnum.WorkSheet or not shown:
                continue
            sheet = book.get_sheet_by_name(about.name)
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            limits.check(cells, limits.SHEET_CELLS, "cells", _SMALLER)
            rows = [list(map(clean, row)) for row in sheet.to_python(skip_empty_area=False)]
            sheets.append(
                Sheet(file, about.name, rows, merged=tuple(sheet.merged_cell_ranges or ()))
            )
        if doubtful:
            _mark_unusable_cells(content, sheets)
    return sheets


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        raise InputError("the workbook has a password. Save a copy without one.") from None
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(
            f"it cannot be read as a workbook ({error}). Open it, and save it again as .xlsx or "
            "CSV."
        ) from None


def _check_archive(content: bytes) -> bool:
    """Refuse a large workbook before it is unpacked. True if it has cells that calamine misses."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.check(unpacked, limits.UNPACKED_BYTES, "bytes when unpacked", _SMALLER)
        doubtful = False
        for part in archive.infolist():
            xml = archive.read(part)  # this also fails on a part that is larger than it claims
            if b"sheetData" in xml and (cells := _FILLED_CELL.findall(xml)):
                # One stray cell far away would make calamine allocate all the cells up to it.
                columns = max(
                    column_index_from_string(each.decode()) for each in {c for c, _ in cells}
                )
                rows = max(map(int, {row for _, row in cells}))
                limits.check(rows * columns, limits.SHEET_CELLS, "cells", _SMALLER)
                doubtful |= bool(_ERROR_OR_BARE_FORMULA.search(xml))
    return doubtful


def _mark_unusable_cells(content: bytes, sheets: list[Sheet]) -> None:
    """Put text where a cell has an error, or a formula that was never worked out."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        for sheet in sheets:
            pages = values[sheet.name or ""], formulas[sheet.name or ""]
            for page in pages:
                page.reset_dimensions()
            for row, both in enumerate(zip(*(page.iter_rows() for page in pages), strict=True)):
                for column, (value, formula) in enumerate(zip(*both, strict=True)):
                    uncalculated = (
                        formula.data_type == "f" and value.value is None and value.data_type == "n"
                    )
                    if value.data_type == "e" or uncalculated:
                        sheet.rows.extend([] for _ in range(row + 1 - len(sheet.rows)))
                        sheet.rows[row].extend([None] * (column + 1 - len(sheet.rows[row])))
                        sheet.rows[row][column] = clean(
                            formula.value if uncalculated else value.value
                        )
