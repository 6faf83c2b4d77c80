"""A table of rectangles: department, floor, x, y, width and depth, and perhaps a moving cost."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from flpcompare.formats.plant.headers import Header, candidate_headers
from flpcompare.formats.plant.numbers import is_blank, is_words, one_unit, read_numbers
from flpcompare.formats.plant.pins import floors_named
from flpcompare.formats.plant.questions import MisfitError
from flpcompare.formats.plant.reading import Label, Reading, cited, label_key, unrepeated
from flpcompare.formats.plant.rows import data_rows
from flpcompare.formats.plant.vocabulary import plain_words, without_unit
from flpcompare.formats.sheets import Sheet
from flpcompare.problem.contact import overlap
from flpcompare.problem.errors import InputError
from flpcompare.problem.parts import Rectangle

_CENTRE = "cent(re|er|ro|roid)"
_PLACE = rf"(position|pos|posicion|coord(inate|enada)?|corner|origin|start|min|0|1|{_CENTRE})"
_NOW = "(current |present |today |existing )?"
# By role. Within one, the earlier pattern is the likelier.
_HEADERS = {
    "x": [rf"({_PLACE} ?)?x( ?{_PLACE})?|left"],
    "y": [rf"({_PLACE} ?)?y( ?{_PLACE})?|top"],
    "width": ["width( x)?|breadth|anch(o|ura)|w|dx|(size|length) x|x (size|length)"],
    "depth": [
        "depth( y)?|fondo|profundidad|dy|(size|length) y|y (size|length)",
        "length|largo|longitud|l",
        "d|height|alto|h",
    ],
    "floor": [rf"{_NOW}(floor|level|store?y|piso|planta|nivel)( no| number| today| actual)?"],
    "moving cost": [r"(.* )?(cost[oe]?s?|move|moving|relocation)( .*)?"],
}
_SIDES = ("x", "y", "width", "depth")
_CORRIDOR = re.compile(r"\b(corridors?|aisles?|gangways?|walkways?|pasillos?)\b")
_BLOCKED = re.compile(
    r"\b(blocked|stair\w*|columns?|pillars?|shafts?|lifts?|elevators?|escaleras?)\b"
)
_FIXED = re.compile(r"fixed|fij[oa]|never|cannot( be)? moved?|immovable")


class Row(NamedTuple):
    """One rectangle. Its floor counts from 1."""

    label: Label
    floor: int
    rectangle: Rectangle
    move_cost: float | None
    is_fixed: bool

    @property
    def part_of_building(self) -> str | None:
        """The key of a floor that its name suggests, if it is no department."""
        words = plain_words(self.label.text)
        return (
            "corridors"
            if _CORRIDOR.search(words)
            else "blocked"
            if _BLOCKED.search(words)
            else None
        )


class Rectangles(NamedTuple):
    """The rows that have a rectangle, and the unit of their lengths."""

    rows: list[Row]
    unit: str | None


def header_of_rectangles(sheet: Sheet, reading: Reading) -> Header | None:
    """The first row that has titles for x, y and two sides."""
    for header in candidate_headers(sheet, reading.trial()):
        words = {column: without_unit(header.title(column)) for column in sheet.filled(header.row)}
        columns = {"name": header.columns.get("name", [])}
        for role, patterns in _HEADERS.items():
            found = ([c for c, own in words.items() if re.fullmatch(e, own)] for e in patterns)
            columns[role] = next(filter(None, found), [])
        if all(columns[role] for role in _SIDES):
            return Header(sheet, header.row, {role: own for role, own in columns.items() if own})
    return None


def read_rectangles(
    header: Header, floors: int, known: Collection[str], reading: Reading
) -> Rectangles:
    """`known` has the keys of the departments."""
    sheet, used = header.sheet, {role: _only(header, role) for role in _HEADERS if header.has(role)}
    used["name"] = _name_column(header, known, used.values())
    header.note_use("today's layout was read", used, "", reading)
    numbers = [used[role] for role in _SIDES]
    rows = data_rows(header, [used["name"]], numbers, replace(reading, flow_labels=set(known)))
    rows = [row for row in rows if not all(is_blank(sheet[row, column]) for column in numbers)]
    if not rows:
        raise InputError(f"{sheet}: no row has a rectangle. Add them.")
    cells = {
        role: [Label.at(sheet, (row, column)) for row in rows] for role, column in used.items()
    }
    lengths, titles = [e for role in _SIDES for e in cells[role]], list(map(header.label, numbers))
    unit = one_unit(titles, lengths)
    values = read_numbers(sheet, (each.spot for each in lengths), reading, *titles, signed=True)
    for role in ("name", *_SIDES):
        for cell in cells[role]:
            if not cell.text or (role in _SIDES[2:] and values[cell.spot] <= 0):
                fault = "is empty" if not cell.text else "is not above 0"
                raise cell.error(f"the {role} {fault}. Correct it, or remove the row.")
    on_floor = _floors(cells.get("floor"), floors, header, reading) or [1] * len(rows)
    given = [
        (values[r, numbers[0]], values[r, numbers[1]], values[r, numbers[2]], values[r, numbers[3]])
        for r in rows
    ]
    rectangles = _upright(given, on_floor, titles, reading)
    costs = _moving_costs(cells.get("moving cost"), reading) or [(None, False)] * len(rows)
    found = [
        Row(label, floor, rectangle, *cost)
        for label, floor, rectangle, cost in zip(
            cells["name"], on_floor, rectangles, costs, strict=True
        )
    ]
    for each in (each for each in found if min(each.rectangle[:2]) < 0):
        raise each.label.error(
            f"{each.label.text!r} reaches {-min(each.rectangle[:2]):g} outside its floor. "
            "Measure x and y from a corner of the floor."
        )
    unrepeated([e.label for e in found if e.label.key in known or not e.part_of_building])
    return Rectangles(found, unit)


def _only(header: Header, role: str) -> int:
    if len(columns := header.columns[role]) > 1:
        titles = cited(list(map(header.label, columns)))
        raise InputError(f"{header.sheet}: {titles} could each be the {role}. Keep one of them.")
    return columns[0]


def _name_column(header: Header, known: Collection[str], taken: Collection[int]) -> int:
    """The one that has most of the departments. If none has any, the likeliest by its header."""

    def merit(column: int) -> tuple[int, bool, bool]:
        texts = header.texts(column)
        matches = len({label_key(text) for text in texts}.intersection(known))
        return matches, column in header.columns.get("name", ()), any(map(is_words, texts))

    if not (others := [each for each in header.sheet.filled_columns if each not in taken]):
        raise InputError(f"{header.sheet}: no column has the departments' names. Add one.")
    return max(others, key=merit)


def _floors(cells: list[Label] | None, floors: int, header: Header, reading: Reading) -> list[int]:
    if cells is None:
        if floors > 1:
            raise InputError(f"{header.sheet}: no column has the floors. Add one, headed Floor.")
        return []
    try:
        named = floors_named(dict(enumerate(cell.merged for cell in cells)), floors, reading)
    except MisfitError as error:  # its last advice is for pins
        raise MisfitError(str(error).partition(" Leave the cell")[0]) from None
    for cell, own in zip(cells, named.values(), strict=True):
        if len(own) != 1 and floors > 1:
            raise cell.error("a rectangle stands on one floor. Give its number.")
    return [own[0] if own else 1 for own in named.values()]


def _upright(
    given: list[Rectangle], floors: list[int], titles: list[Label], reading: Reading
) -> list[Rectangle]:
    """From top-left corners, with the width along x. A length may run either way."""
    sheet, centred = (
        titles[0].sheet,
        [bool(re.search(_CENTRE, plain_words(e.text))) for e in titles],
    )

    def turned(is_turned: bool) -> list[Rectangle]:
        own = ((x, y, d, w) if is_turned else (x, y, w, d) for x, y, w, d in given)
        return [
            (round(x - w / 2 * centred[0], 9), round(y - d / 2 * centred[1], 9), w, d)
            for x, y, w, d in own
        ]

    def fits(rectangles: list[Rectangle]) -> bool:
        pairs = combinations(zip(floors, rectangles, strict=True), 2)
        return not any(
            a[0] == b[0] and min(overlap(a[1], b[1])) > 0.01 * min(a[1][2:]) for a, b in pairs
        )

    readings = [turned(False), turned(True)]
    is_doubtful = re.fullmatch(_HEADERS["depth"][1], without_unit(titles[3].text))
    fitting = list(filter(fits, readings)) if is_doubtful and readings[0] != readings[1] else []
    if len(fitting) > 1:
        raise InputError(
            f"{sheet}: either of {cited(titles[2:])} could run along x. Call the one along x "
            "Width, and the other one Depth."
        )
    along_x = titles[3 if fitting == readings[1:] else 2].text
    point = "centre" if any(centred[:2]) else "corner that is nearest to the floor's origin"
    reading.note(sheet, f"x and y give each rectangle's {point}, and {along_x!r} runs along x.")
    return (fitting or readings)[0]


def _moving_costs(cells: list[Label] | None, reading: Reading) -> list[tuple[float | None, bool]]:
    """Each cost, if it is given, and whether its cell says that the department cannot move."""
    if not cells:
        return []
    fixed = {each.spot for each in cells if _FIXED.fullmatch(plain_words(each.text))}
    spots = [e.spot for e in cells if e.spot not in fixed and not is_blank(e.sheet[e.spot])]
    costs = read_numbers(cells[0].sheet, spots, reading)
    return [(costs.get(each.spot), each.spot in fixed) for each in cells]
