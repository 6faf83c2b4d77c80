"""What calamine does not tell about an .xlsb file. The record numbers are those of [MS-XLSB]."""

import struct
from collections.abc import Iterator

from flpcompare.formats.spreadsheets.sheet import Spot
from flpcompare.formats.spreadsheets.workbook import NO_RESULT, Contents, error_name

_ROW, _BLANK, _ERROR, _NUMBER_FORMULA, _ERROR_FORMULA, _RICH_TEXT = 0, 1, 3, 9, 11, 62
# A short record has no column, and follows the cell before it. Its kind is higher by this much.
_SHORT, _LAST_SHORT = 11, 18
_SHEET, _CALCULATION, _MERGED = 156, 157, 176
_VALUE_AT = 8  # in a cell's record, after its column and its style
_CALCULATION_FLAGS_AT = 24


def read_contents(workbook: bytes) -> Contents:
    """The sheets that workbook.bin lists, and whether their formulas await calculation."""
    link_of, awaits_calculation = {}, False
    for kind, body in _records(workbook):
        if kind == _SHEET:
            link, rest = _text(body[8:])
            link_of[_text(rest)[0]] = link
        elif kind == _CALCULATION and len(body) > _CALCULATION_FLAGS_AT:
            awaits_calculation = bool(body[_CALCULATION_FLAGS_AT] & 1)
    return Contents({name: link for name, link in link_of.items() if link}, awaits_calculation)


def extent(sheet: bytes) -> tuple[int, int]:
    """The rows and columns from A1 to the last filled cell."""
    rows = columns = 0
    for (row, column), _, _ in _filled_cells(sheet):
        rows, columns = max(rows, row + 1), max(columns, column + 1)
    return rows, columns


def unusable_cells(sheet: bytes, awaits_calculation: bool) -> dict[Spot, str]:
    """The text of each error, and a mark for each formula that has no result."""
    marks = {}
    for spot, kind, value in _filled_cells(sheet):
        if kind in (_ERROR, _ERROR_FORMULA):
            marks[spot] = error_name(value[0])
        elif kind == _NUMBER_FORMULA and awaits_calculation and not any(value[:8]):
            marks[spot] = NO_RESULT
    return marks


def has_results(sheet: bytes) -> bool:
    """Whether some formula has a number other than 0 as its result."""
    return any(k == _NUMBER_FORMULA and any(value[:8]) for _, k, value in _filled_cells(sheet))


def merged_cells(sheet: bytes) -> list[tuple[Spot, Spot]]:
    """The first and the last cell of each merged block."""
    blocks = (struct.unpack_from("<4I", body) for kind, body in _records(sheet) if kind == _MERGED)
    return [((top, left), (bottom, right)) for top, bottom, left, right in blocks]


def _filled_cells(sheet: bytes) -> Iterator[tuple[Spot, int, bytes]]:
    row, column = 0, -1
    for kind, body in _records(sheet):
        if kind == _ROW:
            row, column = int.from_bytes(body[:4], "little"), -1
        elif kind <= _ERROR_FORMULA or kind == _RICH_TEXT:
            column = int.from_bytes(body[:4], "little")
            yield from [((row, column), kind, body[_VALUE_AT:])] if kind != _BLANK else []
        elif kind <= _LAST_SHORT:
            column, kind = column + 1, kind - _SHORT
            yield from [((row, column), kind, body[_VALUE_AT - 4 :])] if kind != _BLANK else []


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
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


def _text(data: bytes) -> tuple[str, bytes]:
    """A string that starts with its length, and the bytes after it."""
    end = 4 + 2 * max(int.from_bytes(data[:4], "little", signed=True), 0)
    return data[4:end].decode("utf-16-le"), data[end:]
