"""A sheet from a text file: CSV, TSV, or columns that are aligned with spaces."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import groupby, pairwise

from flpcompare.formats.files import decode, detect_encoding
from flpcompare.formats.spreadsheets.sheet import Sheet, Value, clean
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing

# For columns that are aligned with spaces.
_VALUE = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?|[-–AEIOUX]")

_WORD = re.compile(r'"[^"]*"|\S+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_RULE = re.compile(r"\s*[-=_]{3}[-=_\s]*")

_Row = list[re.Match[str]]
_Span = tuple[int, int]

# A label such as #1, a header that is only #, and an error value such as #N/A are no comments.
_MARK = r"(?://|#(?![\d,;|\t]|#{2,}(?:[,;|\t]|$)|[¡¿]?[^\W\d][\w/.]*[!?](?:[,;|\s]|$)|N/?[ADVB]\b))"
_WHOLE_LINE = re.compile(rf"\s*(?:{_MARK}|#+\s*$)")
_AFTER_A_VALUE = re.compile(rf"(?:(?<=\d)|(?<=[\s,;][-AEIOUX])(?=\s))[\s,;]*{_MARK}")
_AFTER_A_HEADER = re.compile(r"\s(?://|#)\s[^,;|\t]*$")
_ENDS_A_NAME = re.compile(r"[,;|\t] *[^\W\d][^,;|\t]*\d ?#\w$")  # as in "5,Saw,Bay 1 #A"
_ANY_DELIMITER = re.compile(r"[,;|\t]")

_DELIMITERS = ("\t", ";", "|", ",")  # on a tie, the first wins
_MOST_COLUMNS = 16_384
_ONE_NUMBER = re.compile(r"\s*\d+(,\d+)?\s*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}( \d{3})+([.,]\d+)?")
_SHORTER = "Keep only the table."
_NOT_A_TABLE = "it is neither text nor a workbook. Save it as CSV or .xlsx."


@dataclass
class TextOptions:
    """What the user said about the files, and what the files may hold."""

    encoding: str | None = None
    decimal: str | None = None
    may_be_aligned: bool = True  # false where a name with a space may be all that a line holds
    trusts_zeros: bool = False  # as the results of a workbook's formulas
    used_encoding: bool = False  # becomes true when `encoding` is applied to more than ASCII


def read_delimited(file: str, content: bytes, options: TextOptions, notes: list[str]) -> Sheet:
    """The cells of a text file. What had to be assumed is added to `notes`."""
    encoding = options.encoding or detect_encoding(content, if_binary=_NOT_A_TABLE)
    if options.encoding:
        options.used_encoding |= not content.isascii()
    elif not encoding.startswith(("ascii", "utf")):
        advice = "If its names look wrong, give --encoding."
        notes.append(f"{file} is not Unicode, and was read as {encoding}. {advice}")
    text = decode(content, encoding)
    if re.search(r"[\x00-\x08]", text.rstrip("\x00")[:10_000]):
        raise InputError(_NOT_A_TABLE)
    if options.may_be_aligned:  # in a painted grid, # is a blocked cell
        text, commented = _without_comments(text)
        if commented:
            notes.append(f"{file}: comments were left out, in these lines: {listing(commented)}.")
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text, options)
    limits.check(text.count("\n"), limits.SHEET_ROWS, "rows", _SHORTER)
    if delimiter == " ":
        text = _aligned_to_tabs(text)
    separator = "\t" if delimiter == " " else delimiter
    limits.check(text.count(separator) + text.count("\n"), limits.SHEET_CELLS, "cells", _SHORTER)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows: list[list[Value]] = [list(map(clean, row)) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Check its quotes.") from None
    limits.check(max(map(len, rows), default=0), _MOST_COLUMNS, "columns", _SHORTER)
    return Sheet(file, None, rows, delimiter)


def _find_delimiter(text: str, options: TextOptions) -> str:
    """The mark that splits the most lines. A decimal comma does not count as one.

    csv.Sniffer gives up on a table that has a title, and takes decimal commas for delimiters.
    """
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
        return len(words) > 2 and all(map(_VALUE.fullmatch, words))
    is_one_number = _THOUSANDS.fullmatch(line.strip()) and len(words) == 2
    return len(words) > 1 and bool(_VALUE.fullmatch(words[-1])) and not is_one_number


def _without_comments(text: str) -> tuple[str, list[int]]:
    """The text with every line in its place, and the numbers of the lines that had a comment."""
    lines, changed = text.split("\n"), []
    for index, line in enumerate(lines):
        if "#" not in line and "//" not in line:
            continue
        if _WHOLE_LINE.match(line):
            is_on_top = not index or not lines[index - 1].strip()
            below = lines[index + 1] if index + 1 < len(lines) else ""
            kept = line if is_on_top and _is_header(line, below) else ""
        else:
            kept = line[: _start_of_comment(line)]
        if kept != line:
            lines[index] = kept
            changed.append(index + 1)
    return "\n".join(lines), changed


def _start_of_comment(line: str) -> int:
    unquoted = re.sub(r'"[^"]*"', lambda quoted: "x" * len(quoted[0]), line)
    found = _AFTER_A_VALUE.search(unquoted)
    if found and _ANY_DELIMITER.search(rest := unquoted[found.end() :]):
        # In the middle of a row it may be a cell such as "# of trips", or "Line 1 #A".
        is_cell = "," in found[0] or (found[0].endswith("#") and not rest[0].isspace())
        found = None if is_cell else found
    if found and _ENDS_A_NAME.search(unquoted[: found.end() + 1]):
        return len(line)
    if not found and (found := _AFTER_A_HEADER.search(unquoted)):
        before = unquoted[: found.start()]
        is_header = _ANY_DELIMITER.search(before.rstrip()[:-1]) and not re.search(r"\d", before)
        found = found if is_header and not _ANY_DELIMITER.match(before.rstrip()[-1]) else None
    return found.start() if found else len(line)


def _is_header(line: str, below: str) -> bool:
    """numpy writes "# from,to,trips", and the first column may be headed "#" or "# of trips"."""
    if re.search(r"(?<!\w)\d", line) or _WHOLE_LINE.match(below) or not re.search(r"\d", below):
        return False
    if not _ANY_DELIMITER.search(below):
        return line.lstrip().startswith("#  ") and len(line.split()) == len(below.split())
    return any(line.count(mark) == below.count(mark) > 0 for mark in ",;|\t")


def _aligned_to_tabs(text: str) -> str:
    """The same lines, with a tab between each two cells.

    pandas.read_fwf needs columns of fixed widths, which single spaces do not give.
    """
    lines = [line.rstrip() for line in text.split("\n")]
    blocks = (_aligned_table(list(block)) for _, block in groupby(lines, bool))
    return "\n".join("\t".join(row) for block in blocks for row in block)


def _aligned_table(lines: list[str]) -> list[list[str]]:
    lines = ["" if _RULE.fullmatch(line) else line for line in lines]
    rows = _cells(lines)
    is_ragged = len({len(row) for row in rows if len(row) > 1}) > 1
    is_padded = any("  " in line for line in lines)
    if is_ragged and is_padded and (placed := _in_columns(rows)):
        return placed
    texts = [[cell[0] for cell in row] for row in rows]
    for row, below in pairwise(texts):
        if len(row) == len(below) - 1 > 1 and row[0] == below[0]:
            row.insert(0, "")  # the empty corner of a chart
    return texts


def _cells(lines: list[str]) -> list[_Row]:
    """A name may hold single spaces if wider gaps separate all the columns."""
    words = [list(_WORD.finditer(line)) for line in lines]
    phrases = [list(_PHRASE.finditer(line)) for line in lines]
    data = [row for row in phrases if _is_data(row)]
    ends = [cell[0].split()[-2:] for row in data for cell in row[-1:] + row[1:]]
    joins_values = any(len(end) == 2 and all(map(_VALUE.fullmatch, end)) for end in ends)
    if not data or joins_values or any(len(row) == 1 and " " in row[0][0] for row in data):
        return words
    width = max(map(len, data))  # a header's words may be as wide as their columns
    return [
        split if not _is_data(row) and len(row) < len(split) <= width else row
        for split, row in zip(words, phrases, strict=True)
    ]


def _is_data(row: _Row) -> bool:
    return bool(row) and bool(_VALUE.fullmatch(row[-1][0].split()[-1]))


def _in_columns(rows: list[_Row]) -> list[list[str]] | None:
    """The columns lie between gaps that run through all rows, or else as in the fullest row."""
    spans: list[_Span] = []
    for start, end in sorted(cell.span() for row in rows if len(row) > 1 for cell in row):
        if spans and start < spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], end)
        else:
            spans.append((start, end))
    fullest = [cell.span() for cell in max(reversed(rows), key=len)]
    for columns in [spans] * (len(spans) <= len(fullest) + 1) + [fullest]:
        placed = [{_nearest(cell.span(), columns): cell[0] for cell in row} for row in rows]
        if list(map(len, placed)) == list(map(len, rows)):
            return [[row.get(at, "") for at in range(max(row, default=-1) + 1)] for row in placed]
    return None


def _nearest(cell: _Span, columns: list[_Span]) -> int:
    gaps = [max(cell[0], start) - min(cell[1], end) for start, end in columns]
    return gaps.index(min(gaps))
