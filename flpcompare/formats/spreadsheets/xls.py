"""What calamine does not tell about an .xls file. The record numbers are those of [MS-XLS]."""

import io
import struct
from collections.abc import Iterator
from functools import lru_cache

import olefile

from flpcompare.formats.spreadsheets.sheet import Spot
from flpcompare.formats.spreadsheets.workbook import NO_RESULT, error_name

_FORMULA, _END, _SHEET, _BOOLEAN_OR_ERROR, _BEGIN = 0x006, 0x00A, 0x085, 0x205, 0x809
_PASSWORD, _ENGINE = 0x02F, 0x1C1
# A formula's result is a number, unless it ends in these bytes. Then its first byte is its kind.
_NOT_A_NUMBER, _ERROR_RESULT, _EMPTY_RESULT = b"\xff\xff", 2, 3
_CALCULATE_ON_OPENING = 0b10


def unusable_cells(content: bytes, sheet_number: int) -> dict[Spot, str]:
    """The text of each error on a sheet, and a mark for each formula that has no result."""
    return _scan(content)[sheet_number]


def is_encrypted(file: "olefile.OleFileIO[str]") -> bool:
    """Whether the workbook needs a password to be opened."""
    return any(kind == _PASSWORD for kind, _ in _records(_stream(file), 0))


def _stream(file: "olefile.OleFileIO[str]") -> bytes:
    return bytes(file.openstream("Workbook" if file.exists("Workbook") else "Book").read())


@lru_cache(maxsize=1)  # the sheets of one file are asked for in turn
def _scan(content: bytes) -> list[dict[Spot, str]]:
    with olefile.OleFileIO(io.BytesIO(content)) as file:
        stream = _stream(file)
    # A program that calculates says so. Then an empty text is a formula's true result.
    has_engine = any(kind == _ENGINE for kind, _ in _records(stream, 0))
    starts = [body[:4] for kind, body in _records(stream, 0) if kind == _SHEET]
    sheets: list[dict[Spot, str]] = [{} for _ in starts]
    was_calculated = False
    for marks, start in zip(sheets, starts, strict=True):
        for kind, body in _records(stream, int.from_bytes(start, "little")):
            if kind == _BOOLEAN_OR_ERROR and body[7]:
                marks[struct.unpack_from("<HH", body)] = error_name(body[6])
            elif kind == _FORMULA:
                if mark := _mark_of_formula(body, has_engine):
                    marks[struct.unpack_from("<HH", body)] = mark
                was_calculated |= mark != NO_RESULT
    if not was_calculated:
        return sheets
    return [{spot: mark for spot, mark in each.items() if mark != NO_RESULT} for each in sheets]


def _mark_of_formula(body: bytes, has_engine: bool) -> str | None:
    """A program that cannot calculate stores an empty text or 0 as the result of every formula.

    A calculated formula may have that result too, so it counts only if no formula has another.
    """
    result, flags = body[6:14], body[14]
    if not result.endswith(_NOT_A_NUMBER):
        return NO_RESULT if not any(result) and flags & _CALCULATE_ON_OPENING else None
    if result[0] == _ERROR_RESULT:
        return error_name(result[2])
    return NO_RESULT if result[0] == _EMPTY_RESULT and not has_engine else None


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here. A chart is a part within a sheet."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size
