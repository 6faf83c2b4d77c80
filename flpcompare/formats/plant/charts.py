"""Flows as a from-to chart with labels on both sides. It may be full or triangular."""

import math
from itertools import pairwise, takewhile
from typing import NamedTuple

from flpcompare.formats.plant.headers import HEADER_ROWS
from flpcompare.formats.plant.numbers import is_blank, is_number, is_words, read_numbers
from flpcompare.formats.plant.reading import Area, FlowTable, Label, Movement, Reading, label_key
from flpcompare.formats.plant.vocabulary import is_total, names_other_chart, role_of
from flpcompare.formats.sheets import Sheet, Spot, address
from flpcompare.problem import limits
from flpcompare.problem.errors import listing, located

_CORNER_COLUMNS = 8  # a corner is looked for in this many of the first columns with content
_MOST_CHARTS = 10
_SAMPLE = 40  # labels that are compared to tell a chart


class _Frame(NamedTuple):
    corner: Spot
    columns: list[Label]
    rows: list[Label]


def read_chart(sheet: Sheet, reading: Reading) -> FlowTable | None:
    """The flows in a labelled chart, or None if the sheet has no such chart."""
    if (frame := _choose_frame(sheet, reading)) is None:
        return None
    corner = frame.corner
    if label_key(sheet.text(corner)) == frame.rows[0].key:
        raise sheet.error(corner, "the header starts above the row labels. Move it one cell right.")
    area_lines = _area_lines(frame)
    rows = _departments(frame.rows, frame.columns, area_lines, reading)
    columns = _departments(frame.columns, frame.rows, area_lines, reading)
    if not rows or not columns:
        return None
    last = rows[-1].spot[0], columns[-1].spot[1]
    reading.notes.append(
        f"{sheet}: read {address(corner)}:{address(last)} as a from-to chart, from rows to columns."
    )
    beyond = [spot for spot in sheet.spots() if is_number(sheet[spot]) and not _within(frame, spot)]
    if beyond:
        reading.notes.append(
            f"{sheet}: numbers outside it, from {address(beyond[0])} on, were not used."
        )
    table = chart_table(sheet, rows, columns, reading)
    table.areas = _attached_areas(sheet, frame, area_lines, table.labels, reading)
    return table


def _choose_frame(sheet: Sheet, reading: Reading) -> _Frame | None:
    """The one chart, of those that are stacked on a sheet, that may hold flows."""
    frames: list[_Frame] = []
    titles, rest = [], sheet
    while len(frames) < _MOST_CHARTS and (corner := _find_corner(rest)):
        columns = _column_labels(sheet, corner)
        frames.append(_Frame(corner, columns, _row_labels(sheet, corner, columns, reading)))
        above = [(row, c) for row in rest.filled_rows if row < corner[0] for c in sheet.filled(row)]
        titles.append(" ".join(sheet.text(spot) for spot in (*above[-2:], corner)))
        rest = sheet.cropped(f"{frames[-1].rows[-1].spot[0] + 2}:{len(sheet.rows) + 1}")
    flows = [
        frame for frame, title in zip(frames, titles, strict=True) if not names_other_chart(title)
    ]
    if len(flows) > 1:
        raise sheet.error(
            flows[1].corner,
            f"another chart starts here, after the one at {address(flows[0].corner)}. Choose one "
            "with --range, or add them up in a chart of their own.",
        )
    if frames and not flows:
        reading.notes.append(
            f"{sheet}: the chart is titled {titles[0].strip()!r}. Is it the flows?"
        )
    return next(iter(flows or frames), None)


def chart_table(
    sheet: Sheet, rows: list[Label], columns: list[Label], reading: Reading
) -> FlowTable:
    """The flows where these rows and columns cross."""
    with located(sheet):
        most = max(len(rows), len(columns))
        limits.check_items(most, "departments")
    row_keys, column_keys = [each.key for each in rows], [each.key for each in columns]
    crossings, on_diagonal = {}, []
    for source, row_key in zip(rows, row_keys, strict=True):
        for target, column_key in zip(columns, column_keys, strict=True):
            spot = source.spot[0], target.spot[1]
            if row_key == column_key:
                on_diagonal += [spot] if is_number(sheet[spot]) and sheet.text(spot) != "0" else []
            elif sheet[spot] not in (None, 0.0, "0"):
                crossings[spot] = source, target
    if on_diagonal:
        reading.notes.append(
            f"{sheet}: the diagonal, as in cell {address(on_diagonal[0])}, was left out: a flow "
            "within a department costs nothing."
        )
    amounts = read_numbers(sheet, crossings, reading)
    movements = [Movement(*ends, amounts[spot]) for spot, ends in crossings.items()]
    return FlowTable([*rows, *columns], movements, is_chart=True)


def _find_corner(sheet: Sheet) -> Spot | None:
    """The first cell whose row and column go on with much the same labels."""
    numbers_above = False
    for position, row in enumerate(sheet.filled_rows[:HEADER_ROWS]):
        below = sheet.filled_rows[position + 1 : position + 1 + _SAMPLE]
        for column in sheet.filled_columns[:_CORNER_COLUMNS]:
            across = [each.text for each in _column_labels(sheet, (row, column), _SAMPLE)]
            down = [text for each in below if (text := sheet.text((each, column)))]
            shared = [text for text in across if label_key(text) in set(map(label_key, down))]
            if len(shared) < max(min(len(across), len(down)) / 2, 1) or is_number(
                sheet[row, column]
            ):
                continue
            if any(map(is_words, shared)) or (not numbers_above and _count_up(across, shared)):
                return row, column
        numbers_above |= sum(is_number(value) for value in sheet.rows[row]) > 1
    return None


def _count_up(across: list[str], shared: list[str]) -> bool:
    """Numbers pass for labels only in rising order, since a mirrored chart's edges match too."""
    numbers = [float(text) for text in across if text.isascii() and text.isdecimal()]
    rising = all(one < other for one, other in pairwise(numbers))
    return (
        rising
        and len(shared) > 1
        and not any(map(is_blank, across))
        and len(numbers) >= len(shared)
    )


def _column_labels(sheet: Sheet, corner: Spot, most: int | None = None) -> list[Label]:
    """The labels right of the corner, up to a gap. A column that is wholly empty is no gap."""
    row, left = corner
    columns = [column for column in sheet.filled_columns if column > left][:most]
    labelled = takewhile(lambda column: sheet[row, column] is not None, columns)
    return [Label.at(sheet, (row, column)) for column in labelled]


def _row_labels(sheet: Sheet, corner: Spot, columns: list[Label], reading: Reading) -> list[Label]:
    """The labels under the corner, up to a note or another table."""
    top, left = corner
    known, labels = {each.key for each in columns}, list[Label]()
    for row in (row for row in sheet.filled_rows if row > top):
        label, body = Label.at(sheet, (row, left)), [(row, each.spot[1]) for each in columns]
        has_numbers = any(is_number(sheet[spot]) for spot in body)
        after_gap = bool(labels) and row > labels[-1].spot[0] + 1
        is_header = sum(is_words(sheet[spot]) for spot in body) > len(body) / 2 or all(
            label_key(sheet.text(spot)) in known for spot in body
        )
        if labels and label.key not in known and is_header and (after_gap or not has_numbers):
            break
        if label.text and (has_numbers or label.key in known or not labels):
            labels.append(label)
        elif has_numbers and not _is_sum(sheet, body, labels, reading):
            raise sheet.error(
                (row, left), "this row of the chart has no label. Add one, or give a range."
            )
        elif label.text or has_numbers:
            reading.notes.append(f"{sheet}: row {row + 1} is not a row of flows, and was left out.")
    return labels


def _is_sum(sheet: Sheet, body: list[Spot], above: list[Label], reading: Reading) -> bool:
    spots = [
        (row, column) for row in (body[0][0], *(e.spot[0] for e in above)) for _, column in body
    ]
    quiet = Reading({}, reading.decimal)
    numbers = read_numbers(sheet, (spot for spot in spots if is_number(sheet[spot])), quiet)
    return all(
        math.isclose(numbers.get(spot, 0), sum(numbers.get((e.spot[0], spot[1]), 0) for e in above))
        for spot in body
    )


def _area_lines(frame: _Frame) -> dict[str, Label]:
    """Rows or columns of areas, widths or lengths that are attached to the chart."""
    lines = {}
    for labels, others in ((frame.columns, frame.rows), (frame.rows, frame.columns)):
        departments = {each.key for each in others}
        for label in labels:
            role = role_of(label.text, exactly=True)
            if role in ("area", "width", "length") and label.key not in departments:
                lines[role] = label
    return lines


def _departments(
    labels: list[Label], others: list[Label], area_lines: dict[str, Label], reading: Reading
) -> list[Label]:
    """The labels of one side that are departments, and not totals or attached data."""
    on_both_sides, kept, dropped = {each.key for each in others}, dict[str, Label](), list[Label]()
    for label in labels:
        is_extra = label.key not in on_both_sides and (
            any(each.spot < label.spot and each in labels for each in area_lines.values())
            or label in area_lines.values()
            or _holds_words(label, others)
        )
        if is_total(label.text) or is_extra:
            dropped.append(label)
        elif kept.setdefault(label.key, label) is not label:
            first = address(kept[label.key].spot)
            raise label.sheet.error(
                label.spot,
                f"{label.text!r} is in cell {first} too. Rename one; or if that is another table, "
                "pick the chart out with --range.",
            )
    sheet = labels[0].sheet
    if dropped:
        reading.notes.append(f"{sheet}: not departments, so not flows: {_cited(dropped)}.")
    if one_sided := [label for key, label in kept.items() if key not in on_both_sides]:
        reading.notes.append(
            f"{sheet}: departments on one side of the chart only: {_cited(one_sided)}."
        )
    return list(kept.values())


def _holds_words(label: Label, others: list[Label]) -> bool:
    values = [label.sheet[_crossing(label, other)] for other in others]
    return any(map(is_words, values)) and not any(map(is_number, values))


def _crossing(one: Label, other: Label) -> Spot:
    """Where a row and a column meet: below the one label, and right of the other."""
    return max(one.spot[0], other.spot[0]), max(one.spot[1], other.spot[1])


def _cited(labels: list[Label]) -> str:
    return listing(f"{label.text!r} ({address(label.spot)})" for label in labels)


def _within(frame: _Frame, spot: Spot) -> bool:
    (top, left), (row, column) = frame.corner, spot
    return top <= row <= frame.rows[-1].spot[0] and left <= column <= frame.columns[-1].spot[1]


def _attached_areas(
    sheet: Sheet, frame: _Frame, lines: dict[str, Label], departments: list[Label], reading: Reading
) -> list[Area]:
    roles = ["area"] if "area" in lines else ["width", "length"]
    if not all(role in lines for role in roles):
        return []
    side = frame.rows if lines[roles[0]] in frame.columns else frame.columns
    kept = {label.spot for label in departments}
    spots = {label.spot: [_crossing(label, lines[role]) for role in roles] for label in side}
    wanted = [label for label in side if label.spot in kept]
    numbers = read_numbers(sheet, (spot for each in wanted for spot in spots[each.spot]), reading)
    return [Area(each, math.prod(numbers[spot] for spot in spots[each.spot])) for each in wanted]
