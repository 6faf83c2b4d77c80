"""Which rows and columns of a chart are departments, which are totals, and which hold areas."""

import math
from typing import NamedTuple

from flpcompare.formats.plant.areas import note_lost_shape, unit_of
from flpcompare.formats.plant.headers import named_columns
from flpcompare.formats.plant.numbers import (
    adds_up,
    is_label,
    is_value,
    read_numbers,
    readings,
)
from flpcompare.formats.plant.reading import Area, AreaTable, Label, Reading, cited
from flpcompare.formats.plant.shape_columns import LIMIT_ROLES, read_limits
from flpcompare.formats.plant.vocabulary import is_only_a_total, mentions_a_total, role_of
from flpcompare.formats.sheets import Spot, address

_ATTACHED_ROLES = ("area", "width", "length", "floor", *LIMIT_ROLES, "name")


class Frame(NamedTuple):
    """The labels on the two sides of a chart."""

    rows: list[Label]
    columns: list[Label]


class Attached(NamedTuple):
    """A row or column that gives a fact about each department, such as its area."""

    label: Label
    is_column: bool

    def cell_of(self, department: Label) -> Spot:
        if self.is_column:
            return department.spot[0], self.label.spot[1]
        return self.label.spot[0], department.spot[1]


def sort_lines(frame: Frame, reading: Reading) -> tuple[Frame, dict[str, Attached]]:
    """The lines that are departments, and by their roles those that are attached."""
    attached = _attached_lines(frame, reading)
    rows = _without_extras(frame.rows, frame.columns, attached, reading, are_columns=False)
    columns = _without_extras(frame.columns, frame.rows, attached, reading, are_columns=True)
    totals = _totals(Frame(rows, columns))
    sheet = frame.columns[0].sheet
    if totals:
        lines = [label._replace(text=label.text or "no label") for label in totals]
        reading.notes.append(f"{sheet}: these lines are totals, and were left out: {cited(lines)}.")
    spots = {label.spot for label in totals}
    kept = Frame(*([each for each in side if each.spot not in spots] for side in (rows, columns)))
    for side, other_side in (kept, kept[::-1]):
        _check_labels(side)
        on_both_sides = {each.key for each in other_side}
        if one_sided := [label for label in side if label.key not in on_both_sides]:
            reading.notes.append(
                f"{sheet}: these departments are on one side of the chart only: {cited(one_sided)}."
            )
    return kept, attached


def _attached_lines(frame: Frame, reading: Reading) -> dict[str, Attached]:
    lines = {}
    for is_column, (labels, others) in ((False, frame), (True, frame[::-1])):
        departments = {each.key for each in others}
        own = {each.spot[is_column]: each for each in labels if each.key not in departments}
        texts = {position: label.text for position, label in own.items()}
        for label in own.values():
            role = role_of(label.text, exactly=True)
            if role in _ATTACHED_ROLES[:-1] and role not in (*reading.ignored, *reading.columns):
                lines[role] = Attached(label, is_column)
        for role in reading.columns.keys() & _ATTACHED_ROLES:
            for position in named_columns(reading.columns[role], texts, by_letter=is_column):
                lines[role] = Attached(own[position], is_column)
                reading.seen_columns.add(role)
    return lines


def _without_extras(
    labels: list[Label],
    others: list[Label],
    attached: dict[str, Attached],
    reading: Reading,
    *,
    are_columns: bool,
) -> list[Label]:
    """One side, without its attached lines and the other facts that follow or hold words."""
    on_both_sides = {each.key for each in others}
    own = {line.label.spot for line in attached.values() if line.is_column == are_columns}
    last_shared = max((each.spot for each in labels if each.key in on_both_sides), default=(0, 0))
    first_extra = min((spot for spot in own if spot > last_shared), default=(math.inf, math.inf))

    def is_extra(label: Label) -> bool:
        values = [label.sheet[Attached(label, are_columns).cell_of(each)] for each in others]
        holds_words = any(map(is_label, values))
        is_ignored = role_of(label.text, exactly=True) in _ATTACHED_ROLES[:-1]
        return (
            is_ignored
            or label.spot > first_extra
            or (holds_words and not any(map(is_value, values)))
        )

    rest = [label for label in labels if label.spot not in own]
    extras = [label for label in rest if label.key not in on_both_sides and is_extra(label)]
    if extras:
        reading.notes.append(
            f"{labels[0].sheet}: these lines are not departments, and were not used: "
            f"{cited(extras)}."
        )
    spots = {label.spot for label in extras}
    return [label for label in rest if label.spot not in spots]


def _totals(frame: Frame) -> list[Label]:
    """A total is a line that adds up, or one whose label can mean nothing else.

    A label that is on both sides is a total only if both of its lines add up.
    """
    certain = [each for side in frame for each in side if is_only_a_total(each.text)]
    spots = {label.spot for label in certain}
    rest = Frame(*([each for each in side if each.spot not in spots] for side in frame))
    suspects = {each.key for side in rest for each in side[-1:]}
    suspects |= {each.key for side in rest for each in side if mentions_a_total(each.text)}
    found = []
    for key in sorted(suspects):
        lines = [
            Attached(label, is_column)
            for is_column, side in zip((False, True), rest, strict=True)
            for label in side
            if label.key == key
        ]
        if all(_sums_the_others(line, rest) for line in lines):
            found += [line.label for line in lines]
    return certain + found


def _sums_the_others(line: Attached, frame: Frame) -> bool:
    sheet, key = line.label.sheet, line.label.key
    side, crossing = frame[::-1] if line.is_column else frame
    others = [Attached(each, line.is_column) for each in side if each.key != key]
    crossing = [each for each in crossing if each.key != key]
    most_terms = 0
    for department in crossing:
        terms = [sheet[other.cell_of(department)] for other in others]
        if not adds_up(sheet[line.cell_of(department)], terms):
            return False
        most_terms = max(most_terms, sum(any(readings(term).values()) for term in terms))
    if not line.label.text or mentions_a_total(line.label.text):
        return most_terms > 0
    # With no word for a sum, a department's lines could add up by chance. But its diagonal is 0.
    corners = [
        sheet[line.cell_of(each)]
        for each in (frame.rows if line.is_column else frame.columns)
        if each.key == key
    ]
    return most_terms > 1 and all(any(readings(corner).values()) for corner in corners)


def _check_labels(side: list[Label]) -> None:
    seen: dict[str, Label] = {}
    for label in side:
        if not label.text:
            raise label.sheet.error(
                label.spot, "this row of the chart has no label. Add one, or give a range."
            )
        if seen.setdefault(label.key, label) is not label:
            raise label.sheet.error(
                label.spot,
                f"{label.text!r} is in cell {address(seen[label.key].spot)} too. Rename one. If "
                "that is another table, choose the chart with --range.",
            )


def attached_areas(frame: Frame, lines: dict[str, Attached], reading: Reading) -> AreaTable | None:
    """The areas that a chart has beside its values, with any names, floors and shape limits."""
    sides_named = "width" in reading.columns and "area" not in reading.columns
    roles = ["area"] if "area" in lines and not sides_named else ["width", "length"]
    sheet = frame.rows[0].sheet
    if not all(role in lines for role in roles):
        roles = []
    used = [*roles, *(role for role in ("name", "floor", *LIMIT_ROLES) if role in lines and roles)]
    used = [role for role in used if lines[role].is_column == lines[roles[0]].is_column]
    if unused := [line.label for role, line in lines.items() if role not in used]:
        reading.notes.append(f"{sheet}: these lines were not used: {cited(unused)}.")
    if not roles:
        return None
    reading.use_columns(*used)
    reading.notes.append(f"{sheet}: areas were read from {cited([lines[e].label for e in used])}.")
    note_lost_shape(sheet, roles, reading)
    departments = frame.rows if lines[roles[0]].is_column else frame.columns
    spots = (lines[role].cell_of(each) for each in departments for role in roles)
    numbers = read_numbers(sheet, spots, reading)

    def cell(role: str, department: Label) -> Label | None:
        return Label.at(sheet, lines[role].cell_of(department)) if role in used else None

    limit_cells = {
        each: {role: lines[role].cell_of(each) for role in LIMIT_ROLES if role in used}
        for each in departments
    }
    limits = read_limits(limit_cells, sheet, reading)
    areas = [
        Area(
            each,
            math.prod(numbers[lines[role].cell_of(each)] for role in roles),
            cell("name", each),
            cell("floor", each),
            limits[each],
        )
        for each in departments
    ]
    return AreaTable(areas, unit_of([lines[role].label for role in roles]))
