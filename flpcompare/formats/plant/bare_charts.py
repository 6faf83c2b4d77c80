"""Values between departments as a square of numbers, with labels on one side or none."""

import numpy as np

from flpcompare.formats.plant.chart_lines import Frame
from flpcompare.formats.plant.charts import chart_table
from flpcompare.formats.plant.numbers import is_label, is_number, read_numbers, readings
from flpcompare.formats.plant.reading import Label, PairTable, Reading
from flpcompare.formats.plant.vocabulary import is_only_a_total
from flpcompare.formats.sheets import Sheet, Spot, address
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located


def read_bare_chart(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The values in a square of numbers, or None if the sheet has no such square."""
    rows = [row for row in sheet.filled_rows if _is_body(sheet, row)]
    if not rows or not any(is_number(value) for row in rows for value in sheet.rows[row]):
        return None
    columns = sorted({c for row in rows for c in sheet.filled(row) if not is_label(sheet[row, c])})
    with located(sheet):
        most = min(len(rows), len(columns))
        limits.check_items(most, "departments")
    if len(rows) == len(columns) + 1 and _counts_up(sheet, [(rows[0], each) for each in columns]):
        rows = rows[1:]
    elif len(columns) == len(rows) + 1 and _counts_up(sheet, [(each, columns[0]) for each in rows]):
        columns = columns[1:]
    above = max((row for row in sheet.filled_rows if row < rows[0]), default=-1)
    across = [(above, c) for c in sheet.filled_columns if c >= columns[0] and sheet[above, c]]
    square = _square(sheet, rows, columns, reading)
    if square is None:
        return None
    rows, columns = square
    down = [(row, columns[0] - 1) for row in rows]
    names = [str(number + 1) for number in range(len(rows))]
    is_numbered = True
    for spots in (across[: len(rows)], down[: len(rows)]):
        if len(spots) == len(rows) and all(is_label(sheet[spot]) for spot in spots):
            names, is_numbered = [sheet.text(spot) for spot in spots], False
    if len(set(map(str.casefold, names))) < len(names):
        raise InputError(f"{sheet}: two labels of the chart are the same. Rename one.")
    if not is_numbered and not _has_empty_diagonal(sheet, rows, columns):
        return None  # any table of names and numbers may happen to be square
    _refuse_hidden_labels(sheet, rows, columns)
    span = f"{address((rows[0], columns[0]))}:{address((rows[-1], columns[-1]))}"
    naming = (
        "departments numbered from 1" if is_numbered else "its columns in the order of its rows"
    )
    reading.notes.append(
        f"{sheet}: {span} was read as a chart, from rows to columns, with {naming}."
    )
    top = above if len(across) >= len(rows) else rows[0]
    reading.note_outside(sheet, range(top, rows[-1] + 1), range(columns[0] - 1, columns[-1] + 1))
    frame = Frame(
        [Label(name, sheet, (row, columns[0])) for name, row in zip(names, rows, strict=True)],
        [Label(name, sheet, (rows[0], each)) for name, each in zip(names, columns, strict=True)],
    )
    table = chart_table(sheet, frame, reading)
    table.form, table.is_numbered = "bare chart", is_numbered
    return table


def _is_body(sheet: Sheet, row: int) -> bool:
    words = [sheet.text((row, c)) for c in sheet.filled(row) if is_label(sheet[row, c])]
    return len(words) < len(sheet.filled(row)) and not any(map(is_only_a_total, words))


def _square(
    sheet: Sheet, rows: list[int], columns: list[int], reading: Reading
) -> tuple[list[int], list[int]] | None:
    """The rows and columns of the chart, without totals and with those that are wholly blank."""
    if min(len(rows), len(columns)) < 2 or max(len(rows), len(columns)) > 2 * limits.DEPARTMENTS:
        return None
    spots = [(row, c) for row in rows for c in columns if is_number(sheet[row, c])]
    numbers = read_numbers(sheet, spots, reading.trial(), signed=True)
    values = np.array([[numbers.get((row, column), 0.0) for column in columns] for row in rows])
    has_total_row = (
        len(rows) > 3 and values[-1].any() and np.allclose(values[:-1].sum(0), values[-1])
    )
    has_total_column = (
        len(columns) > 3
        and values[:, -1].any()
        and np.allclose(values[:, :-1].sum(1), values[:, -1])
    )
    inner = rows[: len(rows) - has_total_row], columns[: len(columns) - has_total_column]
    if (has_total_row or has_total_column) and len(inner[0]) == len(inner[1]):
        reading.notes.append(f"{sheet}: a last row or column that sums the others was left out.")
        return inner
    # Blank cells stand for zeros, so a whole row or column of the chart may be blank.
    spans = [list(range(each[0], each[-1] + 1)) for each in (rows, columns)]
    whole = [list(range(len(sheet.rows))), list(range(max(map(len, sheet.rows))))]
    filled = all(
        sheet[row, c] is not None
        for i, row in enumerate(rows)
        for j, c in enumerate(columns)
        if i != j
    )
    edge = [(0, column) for column in whole[1][1:]] + [(row, 0) for row in whole[0][1:]]
    unlabelled = not any(is_label(sheet[spot]) for spot in edge)
    for tall, wide in [(rows, columns)] * filled + [whole] * unlabelled + [spans]:
        if len(tall) == len(wide) and (filled or _has_empty_diagonal(sheet, tall, wide)):
            return tall, wide
    return None


def _has_empty_diagonal(sheet: Sheet, rows: list[int], columns: list[int]) -> bool:
    """Where cells are blank, this is the only sign that the chart's edges were found."""
    return all(not any(readings(sheet[spot]).values()) for spot in zip(rows, columns, strict=True))


def _counts_up(sheet: Sheet, spots: list[Spot]) -> bool:
    return all(sheet.text(spot) == str(number) for number, spot in enumerate(spots, 1))


def _refuse_hidden_labels(sheet: Sheet, rows: list[int], columns: list[int]) -> None:
    top, left = [(rows[0], each) for each in columns[1:]], [(each, columns[0]) for each in rows[1:]]
    if len(rows) > 3 and _counts_up(sheet, top) and _counts_up(sheet, left):
        raise sheet.error(
            (rows[0], columns[0]),
            "the first row and column count 1, 2, 3, so they could be labels or flows. If they are "
            "labels, empty this cell; if flows, add labels.",
        )
