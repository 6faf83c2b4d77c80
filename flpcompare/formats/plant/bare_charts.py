"""Values between departments as a square of numbers, with labels on one side or none."""

from collections.abc import Sequence

from flpcompare.formats.plant.chart_lines import Frame
from flpcompare.formats.plant.charts import chart_table
from flpcompare.formats.plant.numbers import adds_up, is_label, is_nonzero, is_number, readings
from flpcompare.formats.plant.reading import Label, PairTable, Reading, unrepeated
from flpcompare.formats.plant.vocabulary import is_only_a_total
from flpcompare.formats.sheets import Sheet, Spot, Value, address
from flpcompare.problem import limits
from flpcompare.problem.errors import located


def read_bare_chart(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The values in a square of numbers, or None if the sheet has no such square."""
    rows = [row for row in sheet.filled_rows if _is_body(sheet, row)]
    if not rows or not any(is_number(value) for row in rows for value in sheet.rows[row]):
        return None
    first = sheet.filled(rows[0])
    full = [row for row in rows if len(sheet.rows[row]) >= len(sheet.rows[rows[0]])]
    if 2 < len(first) == len(full) and full == rows[: len(full)]:
        rows = full if _has_empty_diagonal(sheet, full, first) else rows  # shorter lines may follow
    columns = sorted({c for row in rows for c in sheet.filled(row) if not is_label(sheet[row, c])})
    with located(sheet):
        limits.check_items(min(len(rows), len(columns)), "departments")
    top, left = [(rows[0], each) for each in columns], [(each, columns[0]) for each in rows]
    start = 1
    if len(rows) == len(columns) + 1 and _counts_up(sheet, top):
        rows, start = rows[1:], int(is_nonzero(sheet[top[0]]))
    elif len(columns) == len(rows) + 1 and _counts_up(sheet, left):
        columns, start = columns[1:], int(is_nonzero(sheet[left[0]]))
    above = max((row for row in sheet.filled_rows if row < rows[0]), default=-1)
    across = [(above, c) for c in sheet.filled_columns if c >= columns[0] and sheet[above, c]]
    if (square := _square(sheet, rows, columns, reading)) is None:
        return None
    rows, columns = square
    down = [(row, columns[0] - 1) for row in rows]
    names = [str(number + start) for number in range(len(rows))]
    is_numbered = True
    for spots in (across[: len(rows)], down[: len(rows)]):
        if len(spots) == len(rows) and all(is_label(sheet[spot]) for spot in spots):
            names, is_numbered = [sheet.text(spot) for spot in spots], False
    if not is_numbered and not _has_empty_diagonal(sheet, rows, columns):
        return None  # any table of names and numbers may happen to be square
    _refuse_hidden_labels(sheet, rows, columns)
    span = f"{address((rows[0], columns[0]))}:{address((rows[-1], columns[-1]))}"
    naming = f"departments numbered from {start}" if is_numbered else "one order on both sides"
    reading.note(sheet, f"{span} was read as a chart, from rows to columns, with {naming}.")
    upper = above if len(across) >= len(rows) else rows[0]
    reading.note_outside(sheet, range(upper, rows[-1] + 1), range(columns[0] - 1, columns[-1] + 1))
    frame = Frame(
        [Label(name, sheet, (row, columns[0])) for name, row in zip(names, rows, strict=True)],
        [Label(name, sheet, (rows[0], each)) for name, each in zip(names, columns, strict=True)],
    )
    unrepeated(frame.rows, "Rename one.")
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
    cells = [[sheet[row, column] for column in columns] for row in rows]
    has_total_row = _ends_in_sums(list(zip(*cells, strict=True)))
    has_total_column = _ends_in_sums(cells)
    inner = rows[: len(rows) - has_total_row], columns[: len(columns) - has_total_column]
    if (has_total_row or has_total_column) and len(inner[0]) == len(inner[1]):
        reading.note(sheet, "a last row or column that sums the others was left out.")
        return inner
    # Blank cells stand for zeros, so a whole row or column of the chart may be blank.
    spans = [list(range(each[0], each[-1] + 1)) for each in (rows, columns)]
    whole = [list(range(len(sheet.rows))), list(range(max(map(len, sheet.rows))))]
    filled = all(None not in line[:i] + line[i + 1 :] for i, line in enumerate(cells))
    edge = [(0, column) for column in whole[1][1:]] + [(row, 0) for row in whole[0][1:]]
    unlabelled = not any(is_label(sheet[spot]) for spot in edge)
    for tall, wide in [(rows, columns)] * filled + [whole] * unlabelled + [spans]:
        if len(tall) == len(wide) and (filled or _has_empty_diagonal(sheet, tall, wide)):
            return tall, wide
    return None


def _ends_in_sums(lines: Sequence[Sequence[Value]]) -> bool:
    has_flow = any(is_nonzero(line[-1]) for line in lines)
    return len(lines[0]) > 3 and has_flow and all(adds_up(e[-1], e[:-1]) for e in lines)


def _has_empty_diagonal(sheet: Sheet, rows: list[int], columns: list[int]) -> bool:
    """Where cells are blank, this is the only sign that the chart's edges were found."""
    return not any(is_nonzero(sheet[spot]) for spot in zip(rows, columns, strict=True))


def _counts_up(sheet: Sheet, spots: list[Spot]) -> bool:
    """From 1, or from 0 as pandas numbers its columns."""
    numbered = enumerate((sheet[spot] for spot in spots), is_nonzero(sheet[spots[0]]))
    return all(is_number(cell) and number in readings(cell).values() for number, cell in numbered)


def _refuse_hidden_labels(sheet: Sheet, rows: list[int], columns: list[int]) -> None:
    top, left = [(rows[0], each) for each in columns[1:]], [(each, columns[0]) for each in rows[1:]]
    if len(rows) > 3 and _counts_up(sheet, top) and _counts_up(sheet, left):
        raise sheet.error(
            (rows[0], columns[0]),
            "the first row and column count 1, 2, 3, so they could be labels or flows. If they are "
            "labels, empty this cell; if flows, add labels.",
        )
