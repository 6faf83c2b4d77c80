"""Which rows and columns of a chart are departments, which are totals, and which hold areas."""

from typing import NamedTuple

from flpcompare.formats.plant.departments import SIZES, department_titles, read_departments
from flpcompare.formats.plant.headers import by_role
from flpcompare.formats.plant.numbers import adds_up, is_label, is_nonzero, is_value
from flpcompare.formats.plant.reading import (
    LIMIT_ROLES,
    AreaTable,
    Label,
    Reading,
    cited,
    unrepeated,
)
from flpcompare.formats.plant.vocabulary import (
    is_only_a_total,
    may_count_rooms,
    mentions_a_total,
    role_of,
    should_add_up,
)
from flpcompare.formats.sheets import Spot, Value

FACTS = (*SIZES, "floor", *LIMIT_ROLES)


class Frame(NamedTuple):
    """The labels on the two sides of a chart."""

    rows: list[Label]
    columns: list[Label]

    def sides(self, line: Label) -> tuple[list[Label], list[Label]]:
        """The side that a label is on, and the other."""
        across = self._heads_a_column(line)
        return (self.columns, self.rows) if across else (self.rows, self.columns)

    def crossing(self, one: Label, other: Label) -> Spot:
        row, column = (other, one) if self._heads_a_column(one) else (one, other)
        return row.spot[0], column.spot[1]

    def value(self, one: Label, other: Label) -> Value:
        return one.sheet[self.crossing(one, other)]

    def lines(self, key: str) -> list[Label]:
        return [each for side in self for each in side if each.key == key]

    def without(self, labels: list[Label]) -> "Frame":
        return Frame(*([each for each in side if each not in labels] for side in self))

    def _heads_a_column(self, label: Label) -> bool:
        return bool(self.columns) and label.spot[0] == self.columns[0].spot[0]


def sort_lines(frame: Frame, reading: Reading) -> tuple[Frame, AreaTable | None]:
    """The lines that are departments, and the areas that other lines give them."""
    rows, row_facts = _departments_and_facts(frame.rows, frame, reading)
    columns, column_facts = _departments_and_facts(frame.columns, frame, reading)
    sheet, totals = frame.columns[0].sheet, _totals(Frame(rows, columns))
    if lines := [label._replace(text=label.text or "no label") for label in totals]:
        reading.note(sheet, f"these lines are totals, and were left out: {cited(lines)}.")
    kept = Frame(rows, columns).without(totals)
    for side, other_side in (kept, kept[::-1]):
        for label in (each for each in side if not each.text):
            raise label.error("this row of the chart has no label. Add one, or give a range.")
        keys = unrepeated(side, "Rename one. If that is another table, choose one with --range.")
        shared = {each.key for each in other_side}
        if alone := [label for key, label in keys.items() if key not in shared]:
            reading.note(sheet, f"these departments are on one side only: {cited(alone)}.")
    areas = _attached_areas(column_facts, kept.rows, frame, reading)
    return kept, areas or _attached_areas(row_facts, kept.columns, frame, reading)


def _departments_and_facts(
    labels: list[Label], frame: Frame, reading: Reading
) -> tuple[list[Label], list[Label]]:
    """One side's departments, and its facts about them. Other lines follow facts or hold words."""
    others = frame.rows if labels is frame.columns else frame.columns
    on_both_sides = {each.key for each in others}
    own = [each for each in labels if each.key not in on_both_sides]
    found = by_role(own, reading, by_letter=labels is frame.columns)
    roles = reading.columns.keys() & {*FACTS, "name", "quantity"}
    facts = [e for e in own if role_of(e.text, exactly=True) in FACTS or may_count_rooms(e.text)]
    facts += [each for role in roles for each in found.get(role, []) if each not in facts]
    last_shared = max((each.spot for each in labels if each.key in on_both_sides), default=(0, 0))

    def is_extra(label: Label) -> bool:
        values = [frame.value(label, each) for each in others]
        holds_words = any(map(is_label, values)) and not any(map(is_value, values))
        return holds_words or any(last_shared < each.spot < label.spot for each in facts)

    extras = [label for label in own if label not in facts and is_extra(label)]
    reading.note_columns("", {}, extras)
    return [label for label in labels if label not in (*facts, *extras)], facts


def _attached_areas(
    facts: list[Label], departments: list[Label], frame: Frame, reading: Reading
) -> AreaTable | None:
    used = department_titles(facts, facts, reading) if departments else {}
    reading.note_columns("areas were read", used, [e for e in facts if e not in used.values()])
    lines = [
        {"id": each} | {r: Label.at(e.sheet, frame.crossing(e, each)) for r, e in used.items()}
        for each in departments
    ]
    return read_departments(used, lines, reading) if used else None


def _totals(frame: Frame) -> list[Label]:
    """A total is a line that adds up, or one whose label says so and that is no department.

    Any other label that is on both sides is a total only if both of its lines add up.
    """
    named = [each for side in frame for each in side if is_only_a_total(each.text)]
    totals = [each for each in named if not _is_department(each, frame)]
    rest = frame.without(totals)
    suspects = {each.key for side in rest for each in side[-1:]}
    suspects |= {each.key for side in rest for each in side if mentions_a_total(each.text)}
    for lines in map(rest.lines, sorted(suspects)):
        totals += lines if all(_sums_the_others(line, rest) for line in lines) else []
    return totals


def _is_department(label: Label, frame: Frame) -> bool:
    """One called "SUM" has a row and a column with flows, no diagonal, and no sums."""
    lines = frame.lines(label.key)
    if not should_add_up(label.text) or len(lines) != 2 or is_nonzero(frame.value(*lines)):
        return False
    values = [frame.value(line, each) for line in lines for each in frame.sides(line)[1]]
    return any(map(is_nonzero, values)) and not any(_sums_the_others(e, frame) for e in lines)


def _sums_the_others(line: Label, frame: Frame) -> bool:
    others, crossing = ([e for e in side if e.key != line.key] for side in frame.sides(line))
    most_terms = 0
    for department in crossing:
        terms = [frame.value(other, department) for other in others]
        if not adds_up(frame.value(line, department), terms):
            return False
        most_terms = max(most_terms, sum(map(is_nonzero, terms)))
    if not line.text or mentions_a_total(line.text):
        return most_terms > 0
    # With no word for a sum, a department's lines could add up by chance. But its diagonal is 0.
    lines = frame.lines(line.key)
    return most_terms > 1 and (len(lines) != 2 or is_nonzero(frame.value(*lines)))
