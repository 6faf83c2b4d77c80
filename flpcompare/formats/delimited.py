"""A sheet from a text file: CSV, TSV, or columns that are aligned with spaces."""

import csv
import io
import re
from dataclasses import dataclass

from flpcompare.formats.aligned_text import VALUE, aligned_to_tabs
from flpcompare.formats.comments import without_comments
from flpcompare.formats.files import decode, marked_encoding
from flpcompare.formats.sheets import Sheet, Value, clean
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing

_DELIMITERS = ("\t", ";", "|", ",")  # on a tie, the first wins
_MOST_COLUMNS = 16_384
# Four accented letters in a row, a byte that cp1252 lacks, or a piece of UTF-8.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\xc3[\x80-\xbf]")
_ONE_NUMBER = re.compile(r"\s*\d+(,\d+)?\s*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}( \d{3})+([.,]\d+)?")
_SHORTER = "Keep only the table."


@dataclass
class TextOptions:
    """What the user said about text files, and what the files may hold."""

    encoding: str | None = None
    decimal: str | None = None
    may_be_aligned: bool = True  # false where a name with a space may be all that a line holds
    used_encoding: bool = False  # becomes true when a file needs `encoding`


def read_delimited(file: str, content: bytes, options: TextOptions, notes: list[str]) -> Sheet:
    """The cells of a text file. What had to be assumed is added to `notes`."""
    text = decode(content, _encoding(file, content, options, notes))
    if re.search(r"[\x00-\x08]", text.rstrip("\x00")[:10_000]):
        raise InputError("it is neither text nor a workbook. Save it as CSV or .xlsx.")
    if options.may_be_aligned:  # in a painted grid, # is a blocked cell
        text, commented = without_comments(text)
        if commented:
            notes.append(f"{file}: comments were left out, in these lines: {listing(commented)}.")
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text, options)
    limits.check(text.count("\n"), limits.SHEET_ROWS, "rows", _SHORTER)
    if delimiter == " ":
        text = aligned_to_tabs(text)
    separator = "\t" if delimiter == " " else delimiter
    limits.check(text.count(separator) + text.count("\n"), limits.SHEET_CELLS, "cells", _SHORTER)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows: list[list[Value]] = [list(map(clean, row)) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Check its quotes.") from None
    limits.check(max(map(len, rows), default=0), _MOST_COLUMNS, "columns", _SHORTER)
    return Sheet(file, None, rows, delimiter)


def _encoding(file: str, content: bytes, options: TextOptions, notes: list[str]) -> str:
    """Unicode if the bytes show it. Otherwise the user's choice, or else Western European."""
    if encoding := marked_encoding(content):
        return encoding
    if options.encoding:
        options.used_encoding = True
        return options.encoding
    if foreign := _NOT_WESTERN.search(content):
        line = content.count(b"\n", 0, foreign.start()) + 1
        raise InputError(
            f"line {line} is neither UTF-8 nor Western European text. Save the file as UTF-8, or "
            "name its code page, such as --encoding cp1251."
        )
    notes.append(
        f"{file} is not Unicode, so it was read as Western European (cp1252). If its names look "
        "wrong, give --encoding."
    )
    return "cp1252"


def _find_delimiter(text: str, options: TextOptions) -> str:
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
        if options.decimal == "," or some_are_whole:
            return ";"  # one column of numbers, with decimal commas
    aligned = [line for line in lines if _is_aligned_row(line, options)]
    return " " if 2 * len(aligned) >= len(lines) and len(aligned) > counts[best] else best


def _is_aligned_row(line: str, options: TextOptions) -> bool:
    """Whether a line ends in a value, with only spaces before it. "1 200" is one number."""
    words = line.split()
    if not options.may_be_aligned:
        return len(words) > 2 and all(map(VALUE.fullmatch, words))
    is_one_number = _THOUSANDS.fullmatch(line.strip()) and len(words) == 2
    return len(words) > 1 and bool(VALUE.fullmatch(words[-1])) and not is_one_number
