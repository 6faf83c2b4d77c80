"""The rows of a list that hold data, and not totals, units or notes."""

import math
import re

from flpcompare.formats.plant.headers import Header
from flpcompare.formats.plant.numbers import TOTAL_ROUNDING, is_number, is_words, readings
from flpcompare.formats.plant.reading import Reading, label_key
from flpcompare.formats.plant.vocabulary import is_only_a_total, mentions_a_total
from flpcompare.formats.sheets import Sheet, address
from flpcompare.problem.errors import InputError

_UNIT = re.compile(r"\(.*\)|\[.*\]|[cm]?m[2²]?|ft[2²]?|sq ?(m|ft)|kg|t|-|[$€£¥](/\w+)?|\w+/\w+")


def data_rows(header: Header, labels: list[int], values: list[int], reading: Reading) -> list[int]:
    """The rows of data under a header, whose names and numbers are in these columns.

    Each other row gets a note, except a repeat of the header.
    """
    sheet, columns = header.sheet, labels + values
    rows: list[int] = []
    titles = [header.title(column) for column in columns]
    for row in (row for row in sheet.filled_rows if row > header.row):
        texts = [sheet.text((row, column)) for column in columns]
        if texts == titles:
            continue
        if not any(texts):
            reading.notes.append(f"{_left_out(sheet, row)} has nothing in the columns that count.")
        elif _is_total(sheet, row, rows, labels, values, reading):
            reading.notes.append(f"{_left_out(sheet, row)} is a total.")
        elif not rows and _gives_units(sheet, row):
            reading.notes.append(f"{_left_out(sheet, row)} gives units.")
        elif len(columns) > 1 and _is_heading_or_note(sheet, row, reading):
            reading.notes.append(f"{_left_out(sheet, row)} has words and no values.")
        else:
            rows.append(row)
    if not rows:
        raise InputError(
            f"{sheet}: there is nothing under the header in row {header.row + 1}. Add rows."
        )
    return rows


def _left_out(sheet: Sheet, row: int) -> str:
    first = row, sheet.filled(row)[0]
    start = f"{sheet.text(first)[:40]!r} in cell {address(first)}"
    return f"{sheet}: row {row + 1}, which starts with {start}, was left out. It"


def _is_total(
    sheet: Sheet, row: int, above: list[int], labels: list[int], values: list[int], reading: Reading
) -> bool:
    """A total is a line that adds up, or one whose label can mean nothing else."""
    names = [sheet.text((row, column)) for column in labels]
    if not any(names):  # the word for it may stand in another column
        names = [sheet.text((row, c)) for c in sheet.filled(row) if is_words(sheet[row, c])]
    names = [name for name in names if name]
    if names and all(label_key(name) in reading.flow_labels for name in names):
        return False
    if any(map(is_only_a_total, names)):
        return True
    if any(map(mentions_a_total, names)):
        # A subtotal may have a single row above it. But so may a flow to "Total Quality".
        fewest = 2 if len(labels) > 1 and sheet.text((row, labels[-1])) else 1
        return any(_sums_last_rows(sheet, row, above, column, fewest) for column in values)
    # A total in another language, or with no label, is the last line, and sums all the others.
    return (
        bool(labels)
        and not sheet.text((row, labels[-1]))
        and row == _last_row_of_numbers(sheet)
        and any(_sums_last_rows(sheet, row, above, each, max(len(above), 2)) for each in values)
    )


def _last_row_of_numbers(sheet: Sheet) -> int:
    rows = (row for row in reversed(sheet.filled_rows) if any(map(is_number, sheet.rows[row])))
    return next(rows, -1)


def _sums_last_rows(sheet: Sheet, row: int, above: list[int], column: int, fewest: int) -> bool:
    """Whether a cell is the sum of at least `fewest` of the rows just above it."""
    for mark, total in readings(sheet[row, column]).items():
        found = 0.0
        for count, other in enumerate(reversed(above), 1):
            found += readings(sheet[other, column]).get(mark, 0.0)
            if total and count >= fewest and math.isclose(found, total, rel_tol=TOTAL_ROUNDING):
                return True
            if found > total:
                break
    return False


def _gives_units(sheet: Sheet, row: int) -> bool:
    texts = [sheet.text((row, column)) for column in sheet.filled(row)]
    return all(_UNIT.fullmatch(text) for text in texts)


def _is_heading_or_note(sheet: Sheet, row: int, reading: Reading) -> bool:
    """Words alone in a row, unless they name a department of the flows."""
    first, *others = sheet.filled(row)
    is_department = label_key(sheet.text((row, first))) in reading.flow_labels
    return not others and is_words(sheet[row, first]) and not is_department
