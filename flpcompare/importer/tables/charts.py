"""From-to charts: square or triangular, with labels on both sides, on one or on none."""

from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from flpcompare.formats.spreadsheets.sheet import Address, Sheet, Value, cell_name, label_key
from flpcompare.importer.tables import numbers, vocabulary
from flpcompare.importer.tables.areas import department_titles, read_departments
from flpcompare.importer.tables.headers import HEADER_ROWS, by_role
from flpcompare.importer.tables.numbers import is_label, is_nonzero, is_number, is_value, is_words
from flpcompare.importer.tables.reading import (
    LIMIT_ROLES,
    AreaTable,
    Entry,
    Label,
    PairTable,
    Reading,
    cited,
    keys_of,
    unrepeated,
)
from flpcompare.importer.tables.vocabulary import SIZES, is_only_a_total, may_count_rooms, role_of
from flpcompare.problem import limits
from flpcompare.problem.errors import located

_FACTS = (*SIZES, "floor", *LIMIT_ROLES)

_CORNER_COLUMNS = 8  # a corner is looked for in this many of the first columns with content
_SAMPLE = 40  # labels that are compared to recognise a chart


class _Frame(NamedTuple):
    """The labels on the two sides of a chart."""

    rows: list[Label]
    columns: list[Label]

    def sides(self, line: Label) -> tuple[list[Label], list[Label]]:
        """The side that a label is on, and the other."""
        across = self._heads_a_column(line)
        return (self.columns, self.rows) if across else (self.rows, self.columns)

    def cell(self, one: Label, other: Label) -> Label:
        row, column = (other, one) if self._heads_a_column(one) else (one, other)
        return Label.at(one.sheet, (row.row, column.column))

    def value(self, one: Label, other: Label) -> Value:
        return self.cell(one, other).value

    def lines(self, key: str) -> list[Label]:
        return [label for side in self for label in side if label.key == key]

    def without(self, labels: list[Label]) -> "_Frame":
        return _Frame(*([label for label in side if label not in labels] for side in self))

    def _heads_a_column(self, label: Label) -> bool:
        return bool(self.columns) and label.row == self.columns[0].row


def read_chart(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The values in a labelled chart, or None if the table is not such a chart."""
    if (corner := _find_corner(sheet)) is None:
        _refuse_labels_on_the_right(sheet)
        return None
    across = _column_labels(sheet, corner)
    frame = _Frame(_row_labels(sheet, corner, across, reading), across)
    if not frame.rows:
        return None
    if sheet[corner] and label_key(sheet.text(corner)) == frame.rows[0].key:
        raise sheet.error(corner, "the header starts above the row labels. Move it one cell right.")
    departments, areas = _sort_lines(frame, reading)
    if not departments.rows or not departments.columns:
        return None
    last = cell_name((departments.rows[-1].row, departments.columns[-1].column))
    reading.note(sheet, f"{cell_name(corner)}:{last} was read as a chart, from rows to columns.")
    rows = range(min(corner[0], frame.rows[0].row), frame.rows[-1].row + 1)
    left = min(label.column for label in frame.rows)
    reading.note_outside(sheet, rows, range(left, across[-1].column + 1))
    table = _chart_table(sheet, departments, reading)
    table.heading, table.areas = sheet.text(corner), areas
    return table


def _chart_table(sheet: Sheet, frame: _Frame, reading: Reading) -> PairTable:
    """The filled cells where these rows and columns cross, except for the diagonal."""
    with located(sheet):
        limits.check_items(max(len(frame.rows), len(frame.columns)), "departments")
    table, on_diagonal = PairTable(sheet, "chart", [*frame.rows, *frame.columns]), []
    column_keys = [label.key for label in frame.columns]
    for source in frame.rows:
        row, row_key = source.row, source.key
        for target, column_key in zip(frame.columns, column_keys, strict=True):
            address = row, target.column
            if row_key == column_key:
                if is_nonzero(sheet[address]):
                    on_diagonal.append(address)
            elif sheet[address] is not None:
                table.entries.append(Entry(source, target, address))
    for first in map(cell_name, on_diagonal[:1]):
        reading.note(sheet, f"the diagonal, as in cell {first}, was left out. It costs nothing.")
    return table


def _find_corner(sheet: Sheet) -> Address | None:
    """The first cell whose row and column go on with much the same labels."""
    numbers_above = False
    for position, row in enumerate(sheet.filled_rows[:HEADER_ROWS]):
        below = sheet.filled_rows[position + 1 : position + 1 + _SAMPLE]
        for column in sheet.filled_columns[:_CORNER_COLUMNS]:
            across = [label.text for label in _column_labels(sheet, (row, column), _SAMPLE)]
            down = [text for lower in below if (text := sheet.text((lower, column)))]
            shared = [text for text in across if label_key(text) in set(map(label_key, down))]
            enough = max(min(len(across), len(down)) / 2, 1)
            if len(shared) < enough or is_number(sheet[row, column]):
                continue
            if any(map(is_words, shared)) or (not numbers_above and _are_rising(across, shared)):
                return row, column
        numbers_above |= sum(is_number(value) for value in sheet.rows[row]) > 1
    return None


def _refuse_labels_on_the_right(sheet: Sheet) -> None:
    last, rows = sheet.filled_columns[-1], sheet.filled_rows[:HEADER_ROWS]
    down = {sheet[row, last] for row in rows if is_words(sheet[row, last])}
    for row in rows:
        shared = down.intersection(sheet.rows[row][:last])
        if len(shared) > max(len(down) / 2, 1) and not all(map(is_value, shared)):
            raise sheet.error((row, last), "the row labels must be on the left. Move them.")


def _are_rising(across: list[str], shared: list[str]) -> bool:
    """Numbers pass for labels only in rising order, since a mirrored chart's edges match too."""
    digits = [float(text) for text in across if text.isascii() and text.isdecimal()]
    rising = all(one < other for one, other in pairwise(digits))
    return rising and 1 < len(shared) <= len(digits) and not any(map(numbers.is_blank, across))


def _column_labels(sheet: Sheet, corner: Address, most: int | None = None) -> list[Label]:
    """The labels right of the corner, up to a gap. A column that is wholly empty is no gap."""
    row, left = corner
    columns = [column for column in sheet.filled_columns if column > left][:most]
    labelled = takewhile(lambda column: sheet[row, column] is not None, columns)
    return [Label.at(sheet, (row, column)) for column in labelled]


def _row_labels(
    sheet: Sheet, corner: Address, columns: list[Label], reading: Reading
) -> list[Label]:
    """The labels of the chart's rows, up to a note or another table. A total may have none."""
    top, left = corner
    unseen = keys_of(columns)
    known = frozenset(unseen)
    above = (_label_of_row(sheet, row, left) for row in sheet.filled_rows if row < top)
    facts = filter(_is_fact, above)
    # A fact has a number for most departments, and a setting has only one.
    labels = [fact for fact in facts if sum(map(is_number, sheet.rows[fact.row])) > len(known) / 2]
    for row in (row for row in sheet.filled_rows if row > top):
        label, body = _label_of_row(sheet, row, left), [(row, head.column) for head in columns]
        has_values = any(is_value(sheet[address]) for address in body)
        words = sum(is_words(sheet[address]) for address in body)
        is_header = words > len(body) / 2 and not has_values
        is_header |= all(sheet.key(address) in known for address in body) and len(body) > 1
        spacing = max(labels[-1].row - labels[-2].row, 1) if len(labels) > 1 else 2
        is_past_end = bool(labels) and not unseen and row > labels[-1].row + spacing
        is_other = label.key not in known and not role_of(label.text, exactly=True)
        if labels and (unseen != known or label.text) and is_other and (is_header or is_past_end):
            break
        if has_values or (label.text and (not labels or label.key in known or is_header)):
            labels.append(label)
            unseen.discard(label.key)
        else:
            reading.note_left_out(sheet, row, "has no values")
    return labels


def _label_of_row(sheet: Sheet, row: int, column: int) -> Label:
    """A line that is not a department's, such as "areas:", may have its label further left."""
    before = [filled for filled in sheet.filled(row) if filled <= column]
    if before and role_of(sheet.text((row, before[-1])), exactly=True) not in (None, "from", "to"):
        column = before[-1]
    return Label.at(sheet, (row, column))


def _sort_lines(frame: _Frame, reading: Reading) -> tuple[_Frame, AreaTable | None]:
    """The lines that are departments, and the areas that other lines give them."""
    rows, row_facts = _departments_and_facts(frame.rows, frame, reading)
    columns, column_facts = _departments_and_facts(frame.columns, frame, reading)
    sheet, totals = frame.columns[0].sheet, _totals(_Frame(rows, columns), reading)
    if lines := [label._replace(text=label.text or "no label") for label in totals]:
        reading.note(sheet, f"these lines are totals, and were left out: {cited(lines)}.")
    kept = _Frame(rows, columns).without(totals)
    for side, other_side in (kept, kept[::-1]):
        for label in side:
            if not label.text:
                raise label.error("this row of the chart has no label. Add one, or give a range.")
        keys = unrepeated(side, "Rename one. If that is another table, choose one with --range.")
        shared = keys_of(other_side)
        if alone := [label for key, label in keys.items() if key not in shared]:
            reading.note(sheet, f"these departments are on one side only: {cited(alone)}.")
    areas = _attached_areas(column_facts, kept.rows, frame, reading)
    return kept, areas or _attached_areas(row_facts, kept.columns, frame, reading)


def _departments_and_facts(
    labels: list[Label], frame: _Frame, reading: Reading
) -> tuple[list[Label], list[Label]]:
    """One side's departments, and its facts about them. Other lines follow facts or hold words."""
    others = frame.rows if labels is frame.columns else frame.columns
    on_both_sides = keys_of(others)
    one_sided = [label for label in labels if label.key not in on_both_sides]
    found = by_role(one_sided, reading, by_letter=labels is frame.columns)
    roles = reading.columns.keys() & {*_FACTS, "name", "quantity"}
    facts = [line for line in one_sided if _is_fact(line) or may_count_rooms(line.text)]
    facts += [label for role in roles for label in found.get(role, []) if label not in facts]
    # Lines such as "Current area" and "Proposed area". One alone may be a department.
    sizes = [label for label in one_sided if role_of(label.text) == "area" and label not in facts]
    departments = [other for other in others if other.key in keys_of(labels)]
    sizes = [size for size in sizes if all(is_nonzero(frame.value(size, d)) for d in departments)]
    facts += sizes if len(departments) > 1 and (sizes[1:] or "area" in roles) else []
    shared = (label.address for label in labels if label.key in on_both_sides)
    last_shared = max(shared, default=(0, 0))

    def is_extra(label: Label) -> bool:
        values = [frame.value(label, other) for other in others]
        holds_words = any(map(is_label, values)) and not any(map(is_value, values))
        return holds_words or any(last_shared < fact.address < label.address for fact in facts)

    extras = [label for label in one_sided if label not in facts and is_extra(label)]
    reading.note_columns("", {}, extras)
    return [label for label in labels if label not in (*facts, *extras)], facts


def _is_fact(label: Label) -> bool:
    return role_of(label.text, exactly=True) in _FACTS


def _attached_areas(
    facts: list[Label], departments: list[Label], frame: _Frame, reading: Reading
) -> AreaTable | None:
    used = department_titles(facts, facts, reading) if departments else {}
    unused = [fact for fact in facts if fact not in used.values()]
    reading.note_columns("areas were read", used, unused)
    lines = [
        {"id": label} | {role: frame.cell(fact, label) for role, fact in used.items()}
        for label in departments
    ]
    return read_departments(used, lines, reading) if used else None


def _totals(frame: _Frame, reading: Reading) -> list[Label]:
    """Each label whose lines all add up, or that says total and is no department."""
    named = [label for side in frame for label in side if is_only_a_total(label.text)]
    totals = [label for label in named if not _is_department(label, frame)]
    totals += [label for side in frame for label in side if reading.has("--total", label.text)]
    rest = frame.without(totals)
    for lines in map(rest.lines, sorted(keys_of(rest.rows + rest.columns))):
        totals += lines if all(_sums_the_others(line, rest) for line in lines) else []
    return totals


def _is_department(label: Label, frame: _Frame) -> bool:
    """One called "SUM" has a row and a column with flows, no diagonal, and no sums."""
    lines = frame.lines(label.key)
    if len(lines) != 2 or is_nonzero(frame.value(*lines)):
        return False
    values = [frame.value(line, other) for line in lines for other in frame.sides(line)[1]]
    return any(map(is_nonzero, values)) and not any(_sums_the_others(line, frame) for line in lines)


def _sums_the_others(line: Label, frame: _Frame) -> bool:
    others, crossing = (
        [label for label in side if label.key != line.key] for side in frame.sides(line)
    )
    most_terms = 0
    for department in crossing:
        terms = [frame.value(other, department) for other in others]
        if not numbers.adds_up(frame.value(line, department), terms):
            return False
        most_terms = max(most_terms, sum(map(is_nonzero, terms)))
    if not line.text or vocabulary.mentions_a_total(line.text):
        return most_terms > 0
    # With no word for a sum, a department's lines could add up by chance. But its diagonal is 0.
    lines = frame.lines(line.key)
    return most_terms > 1 and (len(lines) != 2 or is_nonzero(frame.value(*lines)))


def read_bare_chart(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The values in a square of numbers, or None if the sheet has no such square."""
    rows = [row for row in sheet.filled_rows if _is_body(sheet, row)]
    if not rows or not any(is_number(value) for row in rows for value in sheet.rows[row]):
        return None
    first = sheet.filled(rows[0])
    full = [row for row in rows if len(sheet.rows[row]) >= len(sheet.rows[rows[0]])]
    if 2 < len(first) == len(full) and full == rows[: len(full)]:
        rows = full if _has_empty_diagonal(sheet, full, first) else rows  # shorter lines may follow
    cells = ((row, column) for row in rows for column in sheet.filled(row))
    columns = sorted({column for row, column in cells if not is_label(sheet[row, column])})
    with located(sheet):
        limits.check_items(min(len(rows), len(columns)), "departments")
    top, left = [(rows[0], column) for column in columns], [(row, columns[0]) for row in rows]
    start = 1
    if len(rows) == len(columns) + 1 and _counts_up(sheet, top):
        rows, start = rows[1:], int(is_nonzero(sheet[top[0]]))
    elif len(columns) == len(rows) + 1 and _counts_up(sheet, left):
        columns, start = columns[1:], int(is_nonzero(sheet[left[0]]))
    above = max((row for row in sheet.filled_rows if row < rows[0]), default=-1)
    right = (column for column in sheet.filled_columns if column >= columns[0])
    across = [(above, column) for column in right if sheet[above, column]]
    if (square := _square(sheet, rows, columns, reading)) is None:
        return None
    rows, columns = square
    down = [(row, columns[0] - 1) for row in rows]
    names = [str(number + start) for number in range(len(rows))]
    is_numbered = True
    for addresses in (across[: len(rows)], down[: len(rows)]):
        if len(addresses) == len(rows) and all(is_label(sheet[address]) for address in addresses):
            names, is_numbered = [sheet.text(address) for address in addresses], False
    if not is_numbered and not _has_empty_diagonal(sheet, rows, columns):
        return None  # any table of names and numbers may happen to be square
    _refuse_hidden_labels(sheet, rows, columns)
    span = f"{cell_name((rows[0], columns[0]))}:{cell_name((rows[-1], columns[-1]))}"
    naming = f"departments numbered from {start}" if is_numbered else "one order on both sides"
    reading.note(sheet, f"{span} was read as a chart, from rows to columns, with {naming}.")
    upper = above if len(across) >= len(rows) else rows[0]
    reading.note_outside(sheet, range(upper, rows[-1] + 1), range(columns[0] - 1, columns[-1] + 1))
    frame = _Frame([], [])
    for name, row, column in zip(names, rows, columns, strict=True):
        frame.rows.append(Label(name, sheet, (row, columns[0])))
        frame.columns.append(Label(name, sheet, (rows[0], column)))
    unrepeated(frame.rows, "Rename one.")
    table = _chart_table(sheet, frame, reading)
    table.form, table.is_numbered = "bare chart", is_numbered
    return table


def _is_body(sheet: Sheet, row: int) -> bool:
    words = [cell.text for cell in numbers.words_in(sheet, row) if is_label(cell.value)]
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
    spans = [list(range(axis[0], axis[-1] + 1)) for axis in (rows, columns)]
    whole = [list(range(len(sheet.rows))), list(range(max(map(len, sheet.rows))))]
    filled = all(None not in line[:i] + line[i + 1 :] for i, line in enumerate(cells))
    edge = [(0, column) for column in whole[1][1:]] + [(row, 0) for row in whole[0][1:]]
    unlabelled = not any(is_label(sheet[address]) for address in edge)
    for tall, wide in [(rows, columns)] * filled + [whole] * unlabelled + [spans]:
        if len(tall) == len(wide) and (filled or _has_empty_diagonal(sheet, tall, wide)):
            return tall, wide
    return None


def _ends_in_sums(lines: Sequence[Sequence[Value]]) -> bool:
    has_flow = len(lines[0]) > 3 and any(is_nonzero(line[-1]) for line in lines)
    return has_flow and all(numbers.adds_up(line[-1], line[:-1]) for line in lines)


def _has_empty_diagonal(sheet: Sheet, rows: list[int], columns: list[int]) -> bool:
    """Where cells are blank, this is the only sign that the chart's edges were found."""
    return not any(is_nonzero(sheet[address]) for address in zip(rows, columns, strict=True))


def _counts_up(sheet: Sheet, addresses: list[Address]) -> bool:
    """From 1, or from 0 as pandas numbers its columns."""
    numbered = enumerate((sheet[address] for address in addresses), is_nonzero(sheet[addresses[0]]))
    return all(is_number(cell) and n in numbers.readings(cell).values() for n, cell in numbered)


def _refuse_hidden_labels(sheet: Sheet, rows: list[int], columns: list[int]) -> None:
    top = [(rows[0], column) for column in columns[1:]]
    left = [(row, columns[0]) for row in rows[1:]]
    if len(rows) > 3 and _counts_up(sheet, top) and _counts_up(sheet, left):
        raise sheet.error(
            (rows[0], columns[0]),
            "the first row and column count 1, 2, 3, so they could be labels or flows. If they are "
            "labels, empty this cell; if flows, add labels.",
        )
