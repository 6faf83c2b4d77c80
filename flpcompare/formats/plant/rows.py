"""The rows of a list that hold data, and not totals, units or notes."""

import math
import re
from collections import defaultdict

from flpcompare.formats.plant.headers import Header
from flpcompare.formats.plant.numbers import (
    TOTAL_ROUNDING,
    adds_up,
    is_number,
    is_words,
    one_unit,
    readings,
    refuse_two_units,
)
from flpcompare.formats.plant.reading import Label, Reading, label_key
from flpcompare.formats.plant.vocabulary import (
    all_words,
    is_only_a_total,
    mentions_a_total,
    plain_words,
    should_add_up,
)
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.errors import InputError

_UNIT = re.compile(r"\(.*\)|\[.*\]|[cm]?m[2²]?|ft[2²]?|sq ?(m|ft)|kg|t|-|[$€£¥](/\w+)?|\w+/\w+")
_HEADS_UNITS = re.compile(r"units?( of measure)?|uom|unidad|per|periodo?")
_MEASURE = re.compile(
    r"(?:sq)?([cm]?m|ft)2?|(kg|t|lb|pc|pallet)s?|(?:per )?(day|week|month|year)(?:ly)?"
)


def data_rows(header: Header, labels: list[int], values: list[int], reading: Reading) -> list[int]:
    """The rows of data under a header, whose names and numbers are in these columns.

    Each other row gets a note, except a repeat of the header.
    """
    sheet, columns = header.sheet, labels + values
    rows: list[int] = []
    titles = [header.title(column) for column in columns]
    below = [row for row in sheet.filled_rows if row > header.row]
    departments = reading.flow_labels or _named_like_totals(sheet, below, labels)
    for row in below:
        texts = [sheet.text((row, column)) for column in columns]
        if texts == titles:
            continue
        if not any(texts):
            why = "has nothing in the columns that count"
        elif _is_total(sheet, row, rows, labels, values, departments):
            why = "is a total"
        elif not rows and all(_UNIT.fullmatch(sheet.text((row, c))) for c in sheet.filled(row)):
            why = "gives units"
            one_unit([Label.at(sheet, (r, c)) for r in (header.row, row) for c in values], [])
        elif len(columns) > 1 and _is_heading_or_note(sheet, row, reading):
            why = "has words and no values"
        else:
            rows.append(row)
            continue
        reading.note_left_out(sheet, row, why)
    if not rows:
        raise InputError(f"{sheet}: there is nothing under row {header.row + 1}. Add the data.")
    beside = max(values, default=-2) + 1
    if _HEADS_UNITS.fullmatch(plain_words(header.title(beside))) and not header.has("unit-load"):
        cells = (Label.at(sheet, (row, beside)) for row in rows)
        found = ((_MEASURE.fullmatch(all_words(each.key)), each) for each in cells)
        refuse_two_units({unit[unit.lastindex or 0]: each for unit, each in found if unit})
    return rows


def _is_total(
    sheet: Sheet, row: int, above: list[int], labels: list[int], values: list[int], known: set[str]
) -> bool:
    """A total is a line that adds up, or one whose label can mean nothing else."""
    names = [sheet.text((row, column)) for column in labels]
    if not any(names):  # the word for it may stand in another column
        names = [sheet.text((row, c)) for c in sheet.filled(row) if is_words(sheet[row, c])]
    if any(names) and not (names := [e for e in names if e and label_key(e) not in known]):
        return False
    if any(map(is_only_a_total, names)):
        if above and len(labels) == 1 == len(values) and should_add_up(names[0]):
            total, term = (readings(sheet[r, values[0]]).get(".", 0) for r in (row, above[-1]))
            return not 0 < total < term  # no sum is less than its last term
        return True
    if any(map(mentions_a_total, names)):
        # A subtotal may have a single row above it. But so may a flow to "Total Quality".
        fewest = 2 if len(labels) > 1 and sheet.text((row, labels[-1])) else 1
        return any(_sums_last_rows(sheet, row, above, column, fewest) for column in values)
    # A total in another language, or with no label, is the last line, and sums all the others.
    with_numbers = (r for r in reversed(sheet.filled_rows) if any(map(is_number, sheet.rows[r])))
    return (
        bool(labels)
        and not sheet.text((row, labels[-1]))
        and row == next(with_numbers, -1)
        and any(_sums_last_rows(sheet, row, above, each, max(len(above), 2)) for each in values)
    )


def _named_like_totals(sheet: Sheet, rows: list[int], labels: list[int]) -> set[str]:
    """The keys of departments such as "SUM". In "Saw, SUM, 7", 7 is not the sum of Saw's rows."""
    groups, suspects = defaultdict(list), []
    for row in rows if len(labels) > 1 else ():
        cells = [(column, text) for column in labels if (text := sheet.text((row, column)))]
        plain = [cell for cell in cells if not is_only_a_total(cell[1])]
        suspects += [(row, plain[0], text) for _, text in cells if plain and should_add_up(text)]
        for cell in plain if plain == cells else ():
            groups[cell].append(row)

    def is_sum(row: int, others: list[int]) -> bool:
        columns = [column for column in sheet.filled(row) if column not in labels]
        sums = [(sheet[row, c], [sheet[each, c] for each in others]) for c in columns]
        return any(str(cell)[0] == "=" or adds_up(cell, terms) for cell, terms in sums)

    return {label_key(text) for row, cell, text in suspects if not is_sum(row, groups[cell])}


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


def _is_heading_or_note(sheet: Sheet, row: int, reading: Reading) -> bool:
    """Words alone in a row, unless they name a department of the flows."""
    first, *others = sheet.filled(row)
    is_department = label_key(sheet.text((row, first))) in reading.flow_labels
    return not others and is_words(sheet[row, first]) and not is_department
