"""Text whose columns are separated by spaces. A blank cell shows only in where the others stand."""

import re
from itertools import groupby, pairwise

VALUE = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?|[-–AEIOUX]")

_WORD = re.compile(r'"[^"]*"|\S+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_RULE = re.compile(r"\s*[-=_]{3}[-=_\s]*")

_Row = list[re.Match[str]]
_Span = tuple[int, int]


def aligned_to_tabs(text: str) -> str:
    """The same lines, with a tab between each two cells."""
    lines = [line.rstrip() for line in text.split("\n")]
    blocks = (_table(list(block)) for _, block in groupby(lines, bool))
    return "\n".join("\t".join(row) for block in blocks for row in block)


def _table(lines: list[str]) -> list[list[str]]:
    lines = ["" if _RULE.fullmatch(line) else line for line in lines]
    rows = _cells(lines)
    is_ragged = len({len(row) for row in rows if len(row) > 1}) > 1
    is_padded = any("  " in line for line in lines)
    if is_ragged and is_padded and (columns := _columns(rows)):
        return [_placed(row, columns) for row in rows]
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
    joins_values = any(len(end) == 2 and all(map(VALUE.fullmatch, end)) for end in ends)
    if not data or joins_values or any(len(row) == 1 and " " in row[0][0] for row in data):
        return words
    width = max(map(len, data))  # a header's words may be as wide as their columns
    return [
        split if not _is_data(row) and len(row) < len(split) <= width else row
        for split, row in zip(words, phrases, strict=True)
    ]


def _is_data(row: _Row) -> bool:
    return bool(row) and bool(VALUE.fullmatch(row[-1][0].split()[-1]))


def _columns(rows: list[_Row]) -> list[_Span] | None:
    """The columns lie between gaps that run through all rows, or else as in the fullest row."""
    rows = [row for row in rows if len(row) > 1]
    spans: list[_Span] = []
    for start, end in sorted(cell.span() for row in rows for cell in row):
        if spans and start < spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], end)
        else:
            spans.append((start, end))
    fullest = [cell.span() for cell in max(reversed(rows), key=len)]
    for columns in [spans] * (len(spans) <= len(fullest) + 1) + [fullest]:
        places = ([_nearest(cell.span(), columns) for cell in row] for row in rows)
        if all(len(set(each)) == len(each) for each in places):
            return columns
    return None


def _nearest(cell: _Span, columns: list[_Span]) -> int:
    gaps = [max(cell[0], start) - min(cell[1], end) for start, end in columns]
    return gaps.index(min(gaps))


def _placed(row: _Row, columns: list[_Span]) -> list[str]:
    texts = {_nearest(cell.span(), columns): cell[0] for cell in row}
    return [texts.get(column, "") for column in range(max(texts, default=-1) + 1)]
