"""From-to charts: square or triangular, with labels on both sides, on one or on none."""

from collections.abc import Sequence
from itertools import pairwise, product, takewhile
from typing import NamedTuple

from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, Value, cited, keys_of, unrepeated
from flpcompare.importer.tables import numbers, vocabulary
from flpcompare.importer.tables.areas import department_titles, read_departments
from flpcompare.importer.tables.headers import HEADER_ROWS, by_role
from flpcompare.importer.tables.numbers import is_label, is_nonzero, is_number, is_value, is_words
from flpcompare.importer.tables.reading import AreaTable, Entry, PairTable, Reading
from flpcompare.importer.tables.vocabulary import LIMIT_ROLES, SIZES, is_only_a_total, role_of
from flpcompare.problem import limits
from flpcompare.problem.errors import located

_FACTS = (*SIZES, "floor", *LIMIT_ROLES)

_CORNER_COLUMNS = 8  # a corner is looked for in this many of the first columns with content
_SAMPLE = 40  # labels that are compared to recognise a chart


class _Frame(NamedTuple):
    """The labels on the two sides of a chart."""

    rows: list[Cell]
    columns: list[Cell]

    def sides(self, line: Cell) -> tuple[list[Cell], list[Cell]]:
        """The side that a label is on, and the other."""
        across = self._heads_a_column(line)
        return (self.columns, self.rows) if across else (self.rows, self.columns)

    def cell(self, one: Cell, other: Cell) -> Cell:
        row, column = (other, one) if self._heads_a_column(one) else (one, other)
        return column.in_row(row.row)

    def value(self, one: Cell, other: Cell) -> Value:
        return self.cell(one, other).value

    def lines(self, key: str) -> list[Cell]:
        return [label for side in self for label in side if label.key == key]

    def without(self, labels: list[Cell]) -> "_Frame":
        return _Frame(*([label for label in side if label not in labels] for side in self))

    def _heads_a_column(self, label: Cell) -> bool:
        return bool(self.columns) and label.row == self.columns[0].row


def read_chart(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The values in a labelled chart, or None if the table is not such a chart."""
    if (corner := _find_corner(sheet)) is None:
        _refuse_labels_on_the_right(sheet)
        return None
    across = _column_labels(corner)
    frame = _Frame(_row_labels(corner, across, reading), across)
    if not frame.rows:
        return None
    if corner.value and corner.key == frame.rows[0].key:
        raise corner.error("the header starts above the row labels. Move it one cell right.")
    departments, areas = _sort_lines(frame, reading)
    if not departments.rows or not departments.columns:
        return None
    last = frame.cell(departments.rows[-1], departments.columns[-1])
    reading.note(sheet, f"{corner.name}:{last.name} was read as a chart, from rows to columns.")
    rows = range(min(corner.row, frame.rows[0].row), frame.rows[-1].row + 1)
    left = min(label.column for label in frame.rows)
    reading.note_outside(sheet, rows, range(left, across[-1].column + 1))
    entries, labels = _entries(departments, reading), departments.rows + departments.columns
    return PairTable(sheet, "chart", labels, entries, corner.text, areas=areas)


def _entries(frame: _Frame, reading: Reading) -> list[Entry]:
    """The filled cells where these rows and columns cross, except for the diagonal."""
    sheet, entries, diagonal = frame.rows[0].sheet, list[Entry](), list[Entry]()
    sides = ([(label, label.key) for label in side] for side in frame)
    for (source, one), (target, other) in product(*sides):
        if (cell := target.in_row(source.row)).value is not None:
            (diagonal if one == other else entries).append(Entry(source, target, cell))
    with located(sheet):
        limits.check_items(sum(is_nonzero(entry.cell.value) for entry in entries), "flows")
    for first in [entry.cell.name for entry in diagonal if is_nonzero(entry.cell.value)][:1]:
        reading.note(sheet, f"the diagonal, as in cell {first}, was left out. It costs nothing.")
    return entries


def _find_corner(sheet: Sheet) -> Cell | None:
    """The first cell whose row and column go on with much the same labels."""
    numbers_above = False
    for position, row in enumerate(sheet.filled_rows[:HEADER_ROWS]):
        below = sheet.filled_rows[position + 1 : position + 1 + _SAMPLE]
        for column in sheet.filled_columns[:_CORNER_COLUMNS]:
            across = _column_labels(corner := sheet.cell(row, column), _SAMPLE)
            down = [cell.key for cell in map(corner.in_row, below) if cell.text]
            shared = [label.text for label in across if label.key in down]
            if len(shared) < max(min(len(across), len(down)) / 2, 1) or is_number(corner.value):
                continue
            if any(map(is_words, shared)) or (not numbers_above and _are_rising(across, shared)):
                return corner
        numbers_above |= sum(is_number(value) for value in sheet.rows[row]) > 1
    return None


def _refuse_labels_on_the_right(sheet: Sheet) -> None:
    last, rows = sheet.filled_columns[-1], sheet.filled_rows[:HEADER_ROWS]
    down = {sheet[row, last] for row in rows if is_words(sheet[row, last])}
    for row in rows:
        shared = down.intersection(sheet.rows[row][:last])
        if len(shared) > max(len(down) / 2, 1) and not all(map(is_value, shared)):
            raise sheet.cell(row, last).error("the row labels must be on the left. Move them.")


def _are_rising(labels: list[Cell], shared: list[str]) -> bool:
    """Numbers pass for labels only in rising order, since a mirrored chart's edges match too."""
    across = [label.text for label in labels]
    digits = [float(text) for text in across if text.isascii() and text.isdecimal()]
    rising = all(one < other for one, other in pairwise(digits))
    return rising and 1 < len(shared) <= len(digits) and not any(map(numbers.is_blank, across))


def _column_labels(corner: Cell, most: int | None = None) -> list[Cell]:
    """The labels right of the corner, up to a gap. A column that is wholly empty is no gap."""
    columns = [column for column in corner.sheet.filled_columns if column > corner.column][:most]
    cells = (corner.sheet.cell(corner.row, column) for column in columns)
    return list(takewhile(lambda cell: cell.value is not None, cells))


def _row_labels(corner: Cell, columns: list[Cell], reading: Reading) -> list[Cell]:
    """The labels of the chart's rows, up to a note or another table. A total may have none."""
    sheet, top, left, _ = corner
    known, unseen = keys_of(columns), keys_of(columns)
    above = (_label_of_row(sheet, row, left) for row in sheet.filled_rows if row < top)
    facts = filter(_is_fact, above)
    # A fact has a number for most departments, and a setting has only one.
    labels = [fact for fact in facts if sum(map(is_number, sheet.rows[fact.row])) > len(known) / 2]
    for row in (row for row in sheet.filled_rows if row > top):
        label, body = _label_of_row(sheet, row, left), [sheet[row, head.column] for head in columns]
        has_values = any(map(is_value, body))
        is_header = sum(map(is_words, body)) > len(body) / 2 and not has_values
        is_header |= all(head.in_row(row).key in known for head in columns) and len(body) > 1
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


def _label_of_row(sheet: Sheet, row: int, column: int) -> Cell:
    """A line that is not a department's, such as "areas:", may have its label further left."""
    before = [sheet.cell(row, filled) for filled in sheet.filled(row) if filled <= column]
    if before and role_of(before[-1].text, exactly=True) not in (None, "from", "to"):
        return before[-1]
    return sheet.cell(row, column)


def _sort_lines(frame: _Frame, reading: Reading) -> tuple[_Frame, AreaTable | None]:
    """The lines that are departments, and the areas that other lines give them."""
    rows, row_facts = _departments_and_facts(frame.rows, frame, reading)
    columns, column_facts = _departments_and_facts(frame.columns, frame, reading)
    sheet, totals = frame.columns[0].sheet, _totals(_Frame(rows, columns), reading)
    if lines := [label._replace(value=label.text or "no label") for label in totals]:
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
    labels: list[Cell], frame: _Frame, reading: Reading
) -> tuple[list[Cell], list[Cell]]:
    """One side's departments, and its facts about them. Other lines follow facts or hold words."""
    others = frame.rows if labels is frame.columns else frame.columns
    on_both_sides = keys_of(others)
    one_sided = [label for label in labels if label.key not in on_both_sides]
    found = by_role(one_sided, reading, by_letter=labels is frame.columns)
    roles = reading.columns.keys() & {*_FACTS, "name", "quantity"}
    facts = [line for line in one_sided if _is_fact(line) or vocabulary.may_count_rooms(line.text)]
    facts += [label for role in roles for label in found.get(role, []) if label not in facts]
    # Lines such as "Current area" and "Proposed area". One alone may be a department.
    sizes = [label for label in one_sided if role_of(label.text) == "area" and label not in facts]
    departments = [other for other in others if other.key in keys_of(labels)]
    sizes = [size for size in sizes if all(is_nonzero(frame.value(size, d)) for d in departments)]
    facts += sizes if len(departments) > 1 and (sizes[1:] or "area" in roles) else []
    shared = [label for label in labels if label.key in on_both_sides]
    last_facts = [fact for fact in facts if all(fact > label for label in shared)]

    def is_extra(label: Cell) -> bool:
        values = [frame.value(label, other) for other in others]
        holds_words = any(map(is_label, values)) and not any(map(is_value, values))
        return holds_words or any(fact < label for fact in last_facts)

    extras = [label for label in one_sided if label not in facts and is_extra(label)]
    reading.note_columns("", {}, extras)
    return [label for label in labels if label not in (*facts, *extras)], facts


def _is_fact(label: Cell) -> bool:
    return role_of(label.text, exactly=True) in _FACTS


def _attached_areas(
    facts: list[Cell], departments: list[Cell], frame: _Frame, reading: Reading
) -> AreaTable | None:
    used = department_titles(facts, facts, reading) if departments else {}
    unused = [fact for fact in facts if fact not in used.values()]
    reading.note_columns("areas were read", used, unused)
    lines = [
        {"id": label} | {role: frame.cell(fact, label) for role, fact in used.items()}
        for label in departments
    ]
    return read_departments(used, lines, reading) if used else None


def _totals(frame: _Frame, reading: Reading) -> list[Cell]:
    """Each label whose lines all add up, or that says total and is no department."""
    named = [label for side in frame for label in side if is_only_a_total(label.text)]
    totals = [label for label in named if not _is_department(label, frame)]
    totals += [label for side in frame for label in side if reading.has("--total", label.text)]
    rest = frame.without(totals)
    for lines in map(rest.lines, sorted(keys_of(rest.rows + rest.columns))):
        totals += lines if all(_sums_the_others(line, rest) for line in lines) else []
    return totals


def _is_department(label: Cell, frame: _Frame) -> bool:
    """One called "SUM" has a row and a column with flows, no diagonal, and no sums."""
    lines = frame.lines(label.key)
    if len(lines) != 2 or is_nonzero(frame.value(*lines)):
        return False
    values = [frame.value(line, other) for line in lines for other in frame.sides(line)[1]]
    return any(map(is_nonzero, values)) and not any(_sums_the_others(line, frame) for line in lines)


def _sums_the_others(line: Cell, frame: _Frame) -> bool:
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
    top, left = _edges(sheet, rows, columns)
    start = 1
    if len(rows) == len(columns) + 1 and _counts_up(top):
        rows, start = rows[1:], int(is_nonzero(top[0]))
    elif len(columns) == len(rows) + 1 and _counts_up(left):
        columns, start = columns[1:], int(is_nonzero(left[0]))
    above = max((row for row in sheet.filled_rows if row < rows[0]), default=-1)
    right = (sheet.cell(above, column) for column in sheet.filled_columns if column >= columns[0])
    across = [cell for cell in right if cell.value]
    if (square := _square(sheet, rows, columns, reading)) is None:
        return None
    rows, columns = square
    down = [sheet.cell(row, columns[0] - 1) for row in rows]
    names, is_numbered = [str(number + start) for number in range(len(rows))], True
    for side in (across[: len(rows)], down):
        if len(side) == len(rows) and all(is_label(cell.value) for cell in side):
            names, is_numbered = [cell.text for cell in side], False
    if not is_numbered and not _has_empty_diagonal(sheet, rows, columns):
        return None  # any table of names and numbers may happen to be square
    if len(rows) > 3 and all(_counts_up(edge[1:]) for edge in _edges(sheet, rows, columns)):
        raise sheet.cell(rows[0], columns[0]).error(
            "the first row and column count 1, 2, 3, so they could be labels or flows. If they are "
            "labels, empty this cell; if flows, add labels."
        )
    span = sheet.range_of(rows, columns)
    naming = f"departments numbered from {start}" if is_numbered else "one order on both sides"
    reading.note(sheet, f"{span} was read as a chart, from rows to columns, with {naming}.")
    upper = above if len(across) >= len(rows) else rows[0]
    reading.note_outside(sheet, range(upper, rows[-1] + 1), range(columns[0] - 1, columns[-1] + 1))
    sources = [Cell(sheet, row, columns[0], name) for row, name in zip(rows, names, strict=True)]
    targets = [Cell(sheet, rows[0], at, name) for at, name in zip(columns, names, strict=True)]
    unrepeated(sources, "Rename one.")
    entries = _entries(_Frame(sources, targets), reading)
    return PairTable(sheet, "bare chart", sources + targets, entries, is_numbered=is_numbered)


def _edges(sheet: Sheet, rows: list[int], columns: list[int]) -> tuple[list[Value], list[Value]]:
    """The first row and the first column."""
    return [sheet[rows[0], column] for column in columns], [sheet[row, columns[0]] for row in rows]


def _is_body(sheet: Sheet, row: int) -> bool:
    words = [str(value) for value in sheet.values(row) if is_label(value)]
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
    unlabelled = not any(is_label(value) for edge in _edges(sheet, *whole) for value in edge[1:])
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


def _counts_up(values: list[Value]) -> bool:
    """From 1, or from 0 as pandas numbers its columns."""
    numbered = enumerate(values, is_nonzero(values[0]))
    return all(is_number(cell) and n in numbers.readings(cell).values() for n, cell in numbered)
