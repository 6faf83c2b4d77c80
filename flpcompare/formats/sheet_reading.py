"""Sheets from CSV, TSV and workbook files."""

import csv
import io
import re
from pathlib import Path

from flpcompare.formats.files import PathLike, decode, marked_encoding, read_bytes
from flpcompare.formats.sheets import Sheet, Value, clean
from flpcompare.formats.workbooks import is_workbook, read_workbook
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located, suggest

_DELIMITERS = ("\t", ";", "|", ",")  # on a tie, the first wins
_MOST_COLUMNS = 16_384
# Four accented letters in a row, a byte that cp1252 lacks, or a piece of UTF-8.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\xc3[\x80-\xbf]")
_ONE_NUMBER = re.compile(r"\s*\d+(,\d+)?\s*")


def read_sheets(
    path: PathLike,
    name: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    *,
    may_be_empty: bool = False,
) -> list[Sheet]:
    """The visible sheets of a file, or the one with this name or number."""
    with located(path):
        content = read_bytes(Path(path))
        if is_workbook(content):
            sheets = read_workbook(str(path), content, hidden_too=name is not None)
        else:
            sheets = [_read_delimited(str(path), content, encoding, decimal)]
        if name is not None:
            return [_named(sheets, name)]
        if not may_be_empty and not any(sheet.filled_rows for sheet in sheets):
            raise InputError("the file is empty. Give one with content.")
        return sheets


def _named(sheets: list[Sheet], name: str) -> Sheet:
    names = [sheet.name or "" for sheet in sheets]
    for sheet, own in zip(sheets, names, strict=True):
        if own.strip().casefold() == name.strip().casefold():
            return sheet
    if name.isdecimal() and 1 <= int(name[:9]) <= len(sheets):
        return sheets[int(name) - 1]
    if sheets and sheets[0].name is None:
        raise InputError("a text file has no sheets. Leave the sheet's name out.")
    raise InputError(f"there is no sheet {name!r}. {suggest(name, names)}")


def _read_delimited(file: str, content: bytes, encoding: str | None, decimal: str | None) -> Sheet:
    notes = []
    encoding = marked_encoding(content) or encoding
    if encoding is None:
        encoding = _fallback_encoding(content)
        notes.append(
            f"{file} is not Unicode, so it was read as Western European (cp1252). If its names "
            "look wrong, give --encoding."
        )
    text = decode(content, encoding)
    if re.search(r"[\x00-\x08]", text.rstrip("\x00")[:10_000]):
        raise InputError("it is neither text nor a workbook. Save it as CSV or .xlsx.")
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text, decimal)
    limits.check(text.count("\n"), limits.SHEET_ROWS, "rows", "Keep only the table.")
    cells = text.count(delimiter) + text.count("\n")
    limits.check(cells, limits.SHEET_CELLS, "cells", "Keep only the table.")
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows: list[list[Value]] = [list(map(clean, row)) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Check its quotes.") from None
    limits.check(max(map(len, rows), default=0), _MOST_COLUMNS, "columns", "Keep only the table.")
    return Sheet(file, None, rows, delimiter, notes=tuple(notes))


def _fallback_encoding(content: bytes) -> str:
    """Western European, unless the bytes show that it is not."""
    if foreign := _NOT_WESTERN.search(content):
        line = content.count(b"\n", 0, foreign.start()) + 1
        raise InputError(
            f"line {line} is neither UTF-8 nor Western European text. Save the file as UTF-8, or "
            "name its code page, such as --encoding cp1251."
        )
    return "cp1252"


def _find_delimiter(text: str, decimal: str | None) -> str:
    """The mark that splits the most lines. A decimal comma does not count as one."""
    unquoted = re.sub(r'"[^"]*"', "x", text[:200_000])
    lines = [line for line in unquoted.split("\n") if line.strip()]

    def splits(mark: str, line: str) -> bool:
        if mark == "," and any(other in line for other in _DELIMITERS[:-1]):
            line = re.sub(r"(?<=\d),(?=\d)", "", line)
        return mark in line

    counts = {mark: sum(splits(mark, line) for line in lines) for mark in _DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    if best == "," and all(map(_ONE_NUMBER.fullmatch, lines[1:])):
        some_are_whole = 0 < sum("," in line for line in lines[1:]) < len(lines) - 1
        if decimal == "," or some_are_whole:
            return ";"  # one column of numbers, with decimal commas
    if not counts[best] and all(re.fullmatch(r"[-+.\deE ]+", line) for line in lines):
        return " " if any(len(line.split()) > 2 for line in lines) else best
    return best
