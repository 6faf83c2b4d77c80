"""Flows as a list: from, to and amount."""

from flpcompare.formats.plant.headers import Header, candidate_headers, data_rows
from flpcompare.formats.plant.numbers import is_number, is_words, read_numbers
from flpcompare.formats.plant.reading import FlowTable, Label, Movement, Reading, label_key
from flpcompare.formats.sheets import Sheet
from flpcompare.problem import limits
from flpcompare.problem.errors import located


def read_list(sheet: Sheet, reading: Reading) -> FlowTable | None:
    """A list under a header that names its columns."""
    for header in candidate_headers(sheet, reading):
        if header.has("from", "to") and not _is_chart(header):
            source, target = header.column("from"), header.column("to")
            columns = [source, target, _amount_column(header, (source, target))]
            columns += [header.column("unit-load")] if header.has("unit-load") else []
            header.note_unused(columns, "--amount-column or --unit-load-column", reading)
            reading.notes.append(
                f"{sheet}: read as a list of flows, from {header.titles(columns)}."
            )
            return _read(header, columns, reading)
    return None


def read_plain_list(sheet: Sheet, reading: Reading) -> FlowTable | None:
    """Three columns with no header that is known: two of labels, and one of numbers."""
    columns = sheet.filled_columns
    if len(columns) != 3:
        return None
    rows = [row for row in sheet.filled_rows if len(sheet.filled(row)) == 3]
    rows = rows[1:] if rows and is_words(sheet[rows[0], columns[2]]) else rows
    named = all(is_words(sheet[row, column]) for row in rows for column in columns[:2])
    numbered = len(rows) > 4 and all(is_number(sheet[row, c]) for row in rows for c in columns)
    if not rows or not (named or numbered):
        return None
    reading.notes.append(f"{sheet}: its three columns were taken to be from, to and amount.")
    return _read(Header(sheet, rows[0] - 1, {}), columns, reading)


def _is_chart(header: Header) -> bool:
    """A chart may have "From" in its corner and a department called "To" or "A"."""
    sheet = header.sheet
    rows = [row for row in sheet.filled_rows if row > header.row][: limits.DEPARTMENTS]
    source, target = header.columns["from"][0], header.columns["to"][0]
    sources = {sheet.text((row, source)).casefold() for row in rows}
    titles = {sheet.text((header.row, column)).casefold() for column in sheet.filled(header.row)}
    return len(titles & sources) > 1 and not any(is_words(sheet[row, target]) for row in rows)


def _amount_column(header: Header, ends: tuple[int, int]) -> int:
    if header.has("amount"):
        return header.column("amount")
    others = [column for column in header.sheet.filled(header.row) if column not in ends]
    if len(others) == 1:
        return others[0]
    advice = (
        f"Choose among {header.titles(others)}: --amount-column NAME." if others else "Add one."
    )
    raise header.sheet.error(
        (header.row, ends[0]), f"no column is known to hold the amounts. {advice}"
    )


def _read(header: Header, columns: list[int], reading: Reading) -> FlowTable:
    sheet, (source, target, amount, *unit_load) = header.sheet, columns
    with located(sheet):  # before the slow pass over a long list
        texts = {
            sheet[row, end]
            for row in sheet.filled_rows[header.row + 1 :]
            for end in (source, target)
        }
        labels = {label_key(str(text)) for text in texts if text is not None}
        if len(labels) > 1.5 * limits.DEPARTMENTS:  # totals and notes are among them
            limits.check_items(len(labels), "departments")
    rows = data_rows(header, columns, reading)
    numbers = read_numbers(sheet, ((r, c) for r in rows for c in (amount, *unit_load)), reading)
    table = FlowTable([])
    for row in rows:
        ends = [Label.at(sheet, (row, column)) for column in (source, target)]
        if not ends[0].text and table.movements:  # as a pivot table, or merged cells, leave it
            ends[0] = table.movements[-1].source
            reading.notes.append(f"{sheet}: a blank origin was taken to be the one above it.")
        for end in ends:
            if not end.text:
                raise sheet.error(end.spot, "the flow has no department here. Fill it in.")
        load = numbers[row, unit_load[0]] if unit_load else 1.0
        if not load:
            raise sheet.error((row, unit_load[0]), "the unit load is missing. Give one.")
        table.labels += ends
        table.movements.append(Movement(ends[0], ends[1], numbers[row, amount] / load))
    return table
