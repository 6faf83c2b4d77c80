"""Values between departments as a list: from, to and a value."""

from flpcompare.formats.plant.headers import Header, candidate_headers, one_of
from flpcompare.formats.plant.numbers import is_label, is_value, is_words, rating_in
from flpcompare.formats.plant.reading import Entry, Label, PairTable, Reading, label_key
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.vocabulary import content_named_by, counts_loads, is_any_cost
from flpcompare.formats.sheets import Sheet
from flpcompare.problem import limits
from flpcompare.problem.errors import located

UNUSED_COLUMN_ADVICE = (
    "Only if they are unit costs, which multiply the amounts, give --cost-column. Only if they are "
    "units per load, which divide the amounts, give --unit-load-column."
)
ALREADY_LOADS = "the amounts already count loads"
_BESIDE_THE_VALUES = ("unit-load", "cost", "vertical-cost", "closeness")


def read_list(sheet: Sheet, reading: Reading) -> PairTable | None:
    """A list under a header that names its columns."""
    for header in candidate_headers(sheet, reading):
        if (ends := _end_columns(header)) and not _is_chart(header, ends):
            role, value = _value_column(header, ends)
            doubts = _doubts(header, value)
            others = header.trusted({r: doubts[r] for r in doubts if r != role}, reading)
            used = {"from": ends[0], "to": ends[1], role: value} | others
            header.note_use("a list was read", used, UNUSED_COLUMN_ADVICE, reading)
            table = _read(header, ends, value, reading)
            # What the user says of a column counts for more than its header.
            table.heading = role if role in reading.columns else header.title(value)
            table.columns |= others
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
    has_header = is_words(first) and not is_value(first) and all(map(ends[0].isdisjoint, ends[1:]))
    header, rows = (rows[0], rows[1:]) if has_header else (rows[0] - 1 if rows else 0, rows)
    is_corner_empty = has_header and sheet[header, source] is None
    if not rows or is_corner_empty or not _names_pairs(sheet, rows, columns):
        return None
    reading.note(sheet, f"the columns of {sheet.extent} were taken to be from, to and a value.")
    reading.note_outside(sheet, range(header + (not has_header), len(sheet.rows)), columns)
    table = _read(Header(sheet, header, {}), (source, target), value, reading)
    table.heading = sheet.text((header, value)) if has_header else ""
    sources, targets = ({label.key for label in table.labels[end::2]} for end in (0, 1))
    are_ids = not has_header and all(key.isdecimal() for key in sources | targets)
    table.form = "bare list" if are_ids or sources.isdisjoint(targets) else "list"
    return table


def _doubts(header: Header, value: int) -> dict[str, str | bool]:
    """For each column beside the values, why its header is not enough to change the flows."""
    contents = [content_named_by(header.title(c)) for c in header.sheet.filled(header.row)]
    ratings = (text for c in header.columns.get("closeness", []) for text in header.texts(c))
    may_be_total = "other" in contents and is_any_cost(header.title_of("cost"))
    return {
        "unit-load": counts_loads(header.title(value)) and ALREADY_LOADS,
        "cost": may_be_total and "beside distances it may be a total cost, and not a unit cost",
        "vertical-cost": False,
        "closeness": not any(map(rating_in, ratings)) and "its numbers may not be scores",
    }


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
    words = [text for text in header.texts(ends[1]) if is_words(text) and not is_value(text)]
    return len(titles & sources) > 1 and len(words) <= len(rows) / 2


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
    if amounts:
        return "amount", one_of("amount", list(map(header.label, amounts))).spot[1]
    if role := next((each for each in beside if each != "unit-load"), None):
        return role, beside[role]
    if len(others) == 1 and any(is_value(e) or not is_label(e) for e in header.texts(others[0])):
        return "amount", others[0]
    raise header.label(ends[0]).error(
        "no column is known to hold the amounts. Add one, or name it with --amount-column NAME."
    )


def _read(header: Header, ends: tuple[int, int], value: int, reading: Reading) -> PairTable:
    sheet = header.sheet
    with located(sheet):  # before the slow pass over a long list
        texts = {sheet[row, end] for row in sheet.filled_rows for end in ends}
        labels = {label_key(str(text)) for text in texts if text is not None}
        if len(labels) > 1.5 * limits.DEPARTMENTS:  # totals and notes are among them
            limits.check_items(len(labels), "departments")
    table = PairTable(sheet, "list", [], columns={"amount": value})
    for row in data_rows(header, list(ends), [value], reading):
        source, target = (Label.at(sheet, (row, column)) for column in ends)
        if not source.text and table.entries:  # a pivot table, or merged cells, leave it blank
            source = table.entries[-1].source
            reading.note(sheet, "a blank origin was taken to be the one above it.")
        for end in (source, target):
            if not end.text:
                raise end.error("the flow has no department here. Fill it in.")
        table.labels += source, target
        table.entries.append(Entry(source, target, (row, value)))
    return table
