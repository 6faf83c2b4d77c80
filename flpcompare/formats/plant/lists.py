"""Values between departments as a list: from, to and a value."""

from collections.abc import Callable

from flpcompare.formats.plant.headers import Header, candidate_headers
from flpcompare.formats.plant.numbers import is_value, is_words, rating_in
from flpcompare.formats.plant.reading import Entry, Label, PairTable, Reading, label_key
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.vocabulary import content_named_by, counts_loads, is_any_cost
from flpcompare.formats.sheets import Sheet
from flpcompare.problem import limits
from flpcompare.problem.errors import located

UNUSED_COLUMN_ADVICE = (
    "Name a column of unit costs, which multiply the amounts, with --cost-column. Name a column of "
    "units per load, which divide the amounts, with --unit-load-column."
)
_DOUBTS = {
    "unit-load": "the amounts already count loads",
    "cost": "beside distances it may be a total cost, and not a unit cost",
    "closeness": "its numbers may not be closeness scores",
}
_BESIDE_THE_VALUES = ("unit-load", "cost", "vertical-cost", "closeness")


def read_list(sheet: Sheet, reading: Reading) -> PairTable | None:
    """A list under a header that names its columns."""
    for header in candidate_headers(sheet, reading):
        if (ends := _end_columns(header)) and not _is_chart(header, ends):
            role, value = _value_column(header, ends)
            others = header.present(*(each for each in _BESIDE_THE_VALUES if each != role))
            others = _without_doubtful(header, value, others, reading)
            used = {"from": ends[0], "to": ends[1], role: value} | others
            header.note_use("a list was read", used, UNUSED_COLUMN_ADVICE, reading)
            table = _read(header, ends, value, reading)
            # What the user says of a column counts for more than its header.
            table.heading = role if role in reading.columns else header.title(value)
            table.columns = others
            return table
    return None


def read_plain_list(sheet: Sheet, reading: Reading) -> PairTable | None:
    """Three columns with no header that is known: two of labels, and one of values."""
    columns = sheet.filled_columns
    if len(columns) != 3:
        return None
    source, target, value = columns
    rows = [row for row in sheet.filled_rows if sheet[row, target] is not None]
    first = sheet[rows[0], value] if rows else None
    ends = [{label_key(sheet.text((row, end))) for end in (source, target)} for row in rows[:200]]
    has_header = (
        is_words(first) and not is_value(first) and not any(map(ends[0].intersection, ends[1:]))
    )
    header, rows = (rows[0], rows[1:]) if has_header else (rows[0] - 1 if rows else 0, rows)
    is_corner_empty = has_header and sheet[header, source] is None
    if not rows or is_corner_empty or not _names_pairs(sheet, rows, columns):
        return None
    reading.notes.append(
        f"{sheet}: the three columns of {sheet.extent} were taken to be from, to and a value."
    )
    reading.note_outside(sheet, range(header + (not has_header), len(sheet.rows)), columns)
    table = _read(Header(sheet, header, {}), (source, target), value, reading)
    table.heading = sheet.text((header, value)) if has_header else ""
    return table


def _without_doubtful(
    header: Header, value: int, others: dict[str, int], reading: Reading
) -> dict[str, int]:
    """Leave out the columns whose header alone does not show that they should change the flows."""
    sheet = header.sheet
    titles = [header.title(column) for column in sheet.filled(header.row)]
    is_doubtful: dict[str, Callable[[int], bool]] = {
        "unit-load": lambda _: counts_loads(header.title(value)),
        "cost": lambda c: is_any_cost(header.title(c)) and "other" in map(content_named_by, titles),
        "closeness": lambda c: not any(rating_in(sheet[row, c]) for row in header.first_rows()),
    }
    kept = {}
    for role, column in others.items():
        if role in reading.columns or role not in is_doubtful or not is_doubtful[role](column):
            kept[role] = column
        else:
            reading.notes.append(
                f"{sheet}: {header.title(column)!r} was not used, since {_DOUBTS[role]}. To use "
                f"it, name it with --{role}-column."
            )
    if "unit-load" in kept:
        divisor = header.title(kept["unit-load"])
        reading.notes.append(f"{sheet}: the amounts were divided by {divisor!r}.")
    return kept


def _names_pairs(sheet: Sheet, rows: list[int], columns: list[int]) -> bool:
    """Whether the rows start with two departments. A chart of three has three columns too."""
    full = [row for row in rows if len(sheet.filled(row)) == 3]
    if not any(is_value(sheet[row, columns[2]]) for row in full):
        return False
    if sheet[rows[0], columns[0]] is None:  # the corner of a chart
        return False
    if all(is_words(sheet[row, column]) for row in full for column in columns[:2]):
        return True
    ends = [[sheet.text((row, column)) for column in columns[:2]] for row in full]
    if not all(is_value(sheet[row, column]) for row in full for column in columns):
        return False
    are_ids = all(one != other and (one + other).isdecimal() for one, other in ends)
    has_ratings = any(rating_in(sheet[row, columns[2]]) for row in full)
    # The diagonal of a chart would have zeros.
    is_no_chart = all(sheet.text(spot) != "0" for spot in zip(full, columns, strict=False))
    return len(full) > 4 or (are_ids and len(full) == len(rows) and (is_no_chart or has_ratings))


def _end_columns(header: Header) -> tuple[int, int] | None:
    if header.has("from", "to"):
        return header.columns["from"][0], header.columns["to"][0]
    names = header.columns.get("name", [])  # "Department 1" and "Department 2"
    return (names[0], names[1]) if len(names) == 2 and header.has("closeness") else None


def _is_chart(header: Header, ends: tuple[int, int]) -> bool:
    """A chart may have "From" in its corner and a department called "To" or "A"."""
    sheet, rows = header.sheet, header.first_rows()
    sources = {sheet.text((row, ends[0])).casefold() for row in rows}
    titles = {header.title(column).casefold() for column in sheet.filled(header.row)}
    targets = [sheet[row, ends[1]] for row in rows]
    return len(titles & sources) > 1 and not any(is_words(e) and not is_value(e) for e in targets)


def _value_column(header: Header, ends: tuple[int, int]) -> tuple[str, int]:
    """The role and the column of the list's main values."""
    header.present("from", "to")  # refuses a header in which two columns could be either
    if header.has("amount"):
        return "amount", header.column("amount")
    others = [column for column in header.sheet.filled(header.row) if column not in ends]
    beside = header.present(*_BESIDE_THE_VALUES)
    unknown = [column for column in others if column not in beside.values()]
    numeric = [c for c in unknown if header.has_numbers(c) and not header.counts_rows(c)]
    amounts = [c for c in numeric if content_named_by(header.title(c)) in (None, "flows")]
    if "closeness" in beside:  # its other numbers may be the codes of reasons
        return "closeness", beside["closeness"]
    if len(amounts) == 1:
        return "amount", amounts[0]
    if not amounts and (role := next((each for each in beside if each != "unit-load"), None)):
        return role, beside[role]
    if len(others) == 1:
        return "amount", others[0]
    choice = f"Choose among {header.titles(others)} with --amount-column NAME."
    raise header.sheet.error(
        (header.row, ends[0]),
        f"no column is known to hold the amounts. {choice if others else 'Add one.'}",
    )


def _read(header: Header, ends: tuple[int, int], value: int, reading: Reading) -> PairTable:
    sheet = header.sheet
    with located(sheet):  # before the slow pass over a long list
        texts = {sheet[row, end] for row in sheet.filled_rows for end in ends}
        labels = {label_key(str(text)) for text in texts if text is not None}
        if len(labels) > 1.5 * limits.DEPARTMENTS:  # totals and notes are among them
            limits.check_items(len(labels), "departments")
    table = PairTable(sheet, "list", [])
    for row in data_rows(header, list(ends), [value], reading):
        source, target = (Label.at(sheet, (row, column)) for column in ends)
        if not source.text and table.entries:  # a pivot table, or merged cells, leave it blank
            source = table.entries[-1].source
            reading.notes.append(f"{sheet}: a blank origin was taken to be the one above it.")
        for end in (source, target):
            if not end.text:
                raise sheet.error(end.spot, "the flow has no department here. Fill it in.")
        table.labels += source, target
        table.entries.append(Entry(source, target, (row, value)))
    return table
