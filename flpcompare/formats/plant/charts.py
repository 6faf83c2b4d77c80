"""Values between departments as a chart with labels on both sides. It may be triangular."""

from itertools import pairwise, takewhile

from flpcompare.formats.plant.chart_lines import FACTS, Frame, sort_lines
from flpcompare.formats.plant.headers import HEADER_ROWS
from flpcompare.formats.plant.numbers import is_blank, is_nonzero, is_number, is_value, is_words
from flpcompare.formats.plant.reading import Entry, Label, PairTable, Reading, label_key
from flpcompare.formats.plant.vocabulary import role_of
from flpcompare.formats.sheets import Sheet, Spot, address
from flpcompare.problem import limits
from flpcompare.problem.errors import located

_CORNER_COLUMNS = 8  # a corner is looked for in this many of the first columns with content
_SAMPLE = 40  # labels that are compared to recognise a chart


def read_chart(sheet: Sheet, reading: Reading) -> PairTable | None:
    """The values in a labelled chart, or None if the table is not such a chart."""
    if (corner := _find_corner(sheet)) is None:
        _refuse_labels_on_the_right(sheet)
        return None
    across = _column_labels(sheet, corner)
    frame = Frame(_row_labels(sheet, corner, across, reading), across)
    if not frame.rows:
        return None
    if sheet[corner] and label_key(sheet.text(corner)) == frame.rows[0].key:
        raise sheet.error(corner, "the header starts above the row labels. Move it one cell right.")
    departments, areas = sort_lines(frame, reading)
    if not departments.rows or not departments.columns:
        return None
    last = address((departments.rows[-1].spot[0], departments.columns[-1].spot[1]))
    reading.note(sheet, f"{address(corner)}:{last} was read as a chart, from rows to columns.")
    rows = range(min(corner[0], frame.rows[0].spot[0]), frame.rows[-1].spot[0] + 1)
    left = min(label.spot[1] for label in frame.rows)
    reading.note_outside(sheet, rows, range(left, across[-1].spot[1] + 1))
    table = chart_table(sheet, departments, reading)
    table.heading, table.areas = sheet.text(corner), areas
    return table


def chart_table(sheet: Sheet, frame: Frame, reading: Reading) -> PairTable:
    """The filled cells where these rows and columns cross, except for the diagonal."""
    with located(sheet):
        limits.check_items(max(len(frame.rows), len(frame.columns)), "departments")
    table, on_diagonal = PairTable(sheet, "chart", [*frame.rows, *frame.columns]), []
    column_keys = [each.key for each in frame.columns]
    for source in frame.rows:
        row, row_key = source.spot[0], source.key
        for target, column_key in zip(frame.columns, column_keys, strict=True):
            spot = row, target.spot[1]
            if row_key == column_key:
                on_diagonal += [spot] if is_nonzero(sheet[spot]) else []
            elif sheet[spot] is not None:
                table.entries.append(Entry(source, target, spot))
    for first in map(address, on_diagonal[:1]):
        reading.note(sheet, f"the diagonal, as in cell {first}, was left out. It costs nothing.")
    return table


def _find_corner(sheet: Sheet) -> Spot | None:
    """The first cell whose row and column go on with much the same labels."""
    numbers_above = False
    for position, row in enumerate(sheet.filled_rows[:HEADER_ROWS]):
        below = sheet.filled_rows[position + 1 : position + 1 + _SAMPLE]
        for column in sheet.filled_columns[:_CORNER_COLUMNS]:
            across = [each.text for each in _column_labels(sheet, (row, column), _SAMPLE)]
            down = [text for each in below if (text := sheet.text((each, column)))]
            shared = [text for text in across if label_key(text) in set(map(label_key, down))]
            enough = max(min(len(across), len(down)) / 2, 1)
            if len(shared) < enough or is_number(sheet[row, column]):
                continue
            if any(map(is_words, shared)) or (not numbers_above and _count_up(across, shared)):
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


def _count_up(across: list[str], shared: list[str]) -> bool:
    """Numbers pass for labels only in rising order, since a mirrored chart's edges match too."""
    numbers = [float(text) for text in across if text.isascii() and text.isdecimal()]
    rising = all(one < other for one, other in pairwise(numbers))
    return rising and 1 < len(shared) <= len(numbers) and not any(map(is_blank, across))


def _column_labels(sheet: Sheet, corner: Spot, most: int | None = None) -> list[Label]:
    """The labels right of the corner, up to a gap. A column that is wholly empty is no gap."""
    row, left = corner
    columns = [column for column in sheet.filled_columns if column > left][:most]
    labelled = takewhile(lambda column: sheet[row, column] is not None, columns)
    return [Label.at(sheet, (row, column)) for column in labelled]


def _row_labels(sheet: Sheet, corner: Spot, columns: list[Label], reading: Reading) -> list[Label]:
    """The labels of the chart's rows, up to a note or another table. A total may have none."""
    top, left = corner
    unseen = {each.key for each in columns}
    known = frozenset(unseen)
    above = (_label_of_row(sheet, row, left) for row in sheet.filled_rows if row < top)
    labels = [each for each in above if role_of(each.text, exactly=True) in FACTS]
    # A fact has a number for most departments, and a setting has only one.
    labels = [e for e in labels if sum(map(is_number, sheet.rows[e.spot[0]])) > len(known) / 2]
    for row in (row for row in sheet.filled_rows if row > top):
        label, body = _label_of_row(sheet, row, left), [(row, each.spot[1]) for each in columns]
        has_values = any(is_value(sheet[spot]) for spot in body)
        is_header = sum(is_words(sheet[spot]) for spot in body) > len(body) / 2 and not has_values
        is_header |= all(label_key(sheet.text(spot)) in known for spot in body) and len(body) > 1
        after_gap = bool(labels) and row > labels[-1].spot[0] + _spacing(labels)
        is_other = label.key not in known and not role_of(label.text, exactly=True)
        if (
            labels
            and (unseen != known or label.text)
            and is_other
            and (is_header or (after_gap and not unseen))
        ):
            break
        if has_values or (label.text and (not labels or label.key in known or is_header)):
            labels.append(label)
            unseen.discard(label.key)
        else:
            reading.note_left_out(sheet, row, "has no values")
    return labels


def _spacing(labels: list[Label]) -> int:
    return max(labels[-1].spot[0] - labels[-2].spot[0], 1) if len(labels) > 1 else 2


def _label_of_row(sheet: Sheet, row: int, column: int) -> Label:
    """A line that is not a department's, such as "areas:", may have its label further left."""
    before = [each for each in sheet.filled(row) if each <= column]
    if before and role_of(sheet.text((row, before[-1])), exactly=True) not in (None, "from", "to"):
        column = before[-1]
    return Label.at(sheet, (row, column))
