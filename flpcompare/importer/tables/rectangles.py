"""A table of rectangles: department, floor, x, y, width and depth, and perhaps a moving cost."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from flpcompare.formats.spreadsheets.sheet import Sheet, label_key
from flpcompare.importer.tables.floors import floors_named
from flpcompare.importer.tables.headers import Header, candidate_headers, data_rows
from flpcompare.importer.tables.numbers import is_blank, is_words, one_unit, read_numbers
from flpcompare.importer.tables.reading import Label, MisfitError, Reading, cited, unrepeated
from flpcompare.importer.tables.vocabulary import all_words, length_unit, plain_words, without_unit
from flpcompare.problem.errors import InputError
from flpcompare.problem.geometry import overlap
from flpcompare.problem.schema import Rectangle

_CENTRE = "cent(re|er|ro|roid)"
_CORNER = "corner|((top|bottom|upper|lower) )?left( corner)?"
_PLACE = rf"(position|pos|posicion|coord(inate|enada)?|origin|start|min|0|1|{_CORNER}|{_CENTRE})"
_COST = "(cost[oe]?s?|price|expenses?)"
_MOVE = r"(mov\w+|relocat\w+|rearrang\w+|re ?layout|traslado|mudanza|reubicacion)"
_NOW = "(current |present |today |existing )?"
# By role. Within one, the earlier pattern is the likelier.
_HEADERS = {
    "x": [rf"({_PLACE} ?)?x( ?{_PLACE})?|left"],
    "y": [rf"({_PLACE} ?)?y( ?{_PLACE})?|top"],
    "width": ["width( x)?|breadth|anch(o|ura)|w|dx|(size|length|depth) x|x (size|length)"],
    "depth": [
        "depth( y)?|fondo|profundidad|dy|(size|length|width) y|y (size|length)",
        "length|largo|longitud|l",
        "d|height|alto|h",
    ],
    "floor": [rf"{_NOW}(floor|level|store?y|piso|planta|nivel)( no| number| today| actual)?"],
    "moving cost": [rf"(?=.*\b{_COST}\b).*\b{_MOVE}\b.*", f"{_COST}( usd| eur)?|moving|relocation"],
    "fixed": ["(is )?fixed|fij[oa]"],
    "movable": ["move?able|move|can (move|be moved)"],
    "rotation": ["rotation|rotated|angle|rotacion"],
}
_SIDES = ("x", "y", "width", "depth")
_CORRIDOR = re.compile(r"\b(corridors?|aisles?|gangways?|walkways?|pasillos?)\b")
_BLOCKED = re.compile(
    r"\b(blocked|stair\w*|columns?|pillars?|shafts?|lifts?|elevators?|escaleras?)\b"
)
_FIXED = re.compile(r"fixed|fij[oa]|never|cannot( be)? moved?|immovable")
_YES = ("yes", "y", "x", "true", "1", "si")
_NO = ("no", "n", "false", "0")
_THOUSANDS = re.compile(r"\b(k|[kt](eur|usd)|1?000s?|thousands?|millions?|miles)\b")


class Row(NamedTuple):
    """One rectangle. Its floor counts from 1."""

    label: Label
    floor: int
    rectangle: Rectangle
    move_cost: float | None
    is_fixed: bool

    @property
    def area(self) -> float:
        return math.prod(self.rectangle[2:])

    @property
    def part_of_building(self) -> str | None:
        """The key of a floor that its name suggests, if it is no department."""
        words = plain_words(self.label.text)
        if _CORRIDOR.search(words):
            return "corridors"
        return "blocked" if _BLOCKED.search(words) else None


class Rectangles(NamedTuple):
    """The rows that have a rectangle, and the unit of their lengths."""

    rows: list[Row]
    unit: str | None


def header_of_rectangles(sheet: Sheet, reading: Reading) -> Header | None:
    """The first row that has titles for x, y and two sides."""
    for header in candidate_headers(sheet, reading.trial()):
        words = {column: _with_axis(header.title(column)) for column in header.titled}
        columns = {"name": header.columns["name"]} if header.has("name") else {}
        for role, patterns in _HEADERS.items():
            for pattern in patterns:
                if found := [column for column in words if re.fullmatch(pattern, words[column])]:
                    columns.setdefault(role, found)
        if all(role in columns for role in _SIDES):
            return Header(sheet, header.row, columns)
    return None


def _with_axis(title: str) -> str:
    """Plain words drop what is in brackets, but "Size (x)" needs its x."""
    return without_unit(re.sub(r"\(([xyXY])\)", r" \1", title))


def read_rectangles(
    header: Header, floors: int, known: Collection[str], reading: Reading
) -> Rectangles:
    """The rows under a header. `known` has the keys of the departments."""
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
    lengths = [cell for role in _SIDES for cell in cells[role]]
    titles = list(map(header.label, numbers))
    unit = one_unit(titles, lengths)
    values = read_numbers(sheet, (cell.address for cell in lengths), reading, *titles, signed=True)
    for role in ("name", *_SIDES):
        for cell in cells[role]:
            if not cell.text or (role in _SIDES[2:] and values[cell.address] <= 0):
                fault = "is empty" if not cell.text else "is not above 0"
                raise cell.error(f"the {role} {fault}. Correct it, or remove the row.")
    for cell in cells.get("rotation", ()):
        if plain_words(cell.text) not in ("", *_NO):
            raise cell.error("give the sides as they run along x and y, and remove the rotation.")
    on_floor = _floors(cells.get("floor"), floors, header, reading) or [1] * len(rows)
    x, y, width, depth = ([values[cell.address] for cell in cells[role]] for role in _SIDES)
    given = list(zip(x, y, width, depth, strict=True))
    rectangles = _upright(given, on_floor, titles, reading)
    fixed, costs = _fixed_rows(cells), {}
    if "moving cost" in used:
        movable = [cell for cell in cells["moving cost"] if cell.row not in fixed]
        costs = _moving_costs(header.label(used["moving cost"]), movable, reading)
    found = [
        Row(label, floor, rectangle, costs.get(label.row), label.row in fixed)
        for label, floor, rectangle in zip(cells["name"], on_floor, rectangles, strict=True)
    ]
    for room in found:
        if (nearest := min(room.rectangle[:2])) < 0:
            raise room.label.error(
                f"{room.label.text!r} reaches {-nearest:g} outside its floor. Measure x and y "
                "from a corner of the floor."
            )
    unrepeated([row.label for row in found if row.label.key in known or not row.part_of_building])
    return Rectangles(found, unit)


def _only(header: Header, role: str) -> int:
    if len(columns := header.columns[role]) > 1:
        titles = cited(list(map(header.label, columns)))
        raise InputError(f"{header.sheet}: {titles} could each be the {role}. Keep one of them.")
    return columns[0]


def _name_column(header: Header, known: Collection[str], taken: Collection[int]) -> int:
    """The one that has most of the departments. If none has any, the likeliest by its header."""

    def merit(column: int) -> tuple[bool, int, bool, bool]:
        texts = header.texts(column)
        matches = len({label_key(text) for text in texts}.intersection(known))
        is_named = column in header.columns.get("name", ())
        return header.may_label(column), matches, is_named, any(map(is_words, texts))

    if not (others := [column for column in header.sheet.filled_columns if column not in taken]):
        raise InputError(f"{header.sheet}: no column has the departments' names. Add one.")
    return max(others, key=merit)


def _floors(cells: list[Label] | None, floors: int, header: Header, reading: Reading) -> list[int]:
    if cells is None:
        if floors > 1:
            raise InputError(f"{header.sheet}: no column has the floors. Add one, headed Floor.")
        return []
    try:
        named = floors_named([cell.merged for cell in cells], floors, reading)
    except MisfitError as error:  # its last advice is for pins
        raise MisfitError(str(error).partition(" Leave the cell")[0]) from None
    for cell, choices in zip(cells, named, strict=True):
        if len(choices) != 1 and floors > 1:
            raise cell.error("a rectangle stands on one floor. Give its number.")
    return [choices[0] if choices else 1 for choices in named]


def _upright(
    given: list[Rectangle], floors: list[int], titles: list[Label], reading: Reading
) -> list[Rectangle]:
    """From top-left corners, with the width along x. A length may run either way."""
    sheet = titles[0].sheet
    centred = [bool(re.search(_CENTRE, all_words(title.text))) for title in titles]
    if not re.search(f"{_CENTRE}|{_CORNER}", all_words(titles[0].text)):
        _refuse_note_on_centres(sheet)

    def turned(is_turned: bool) -> list[Rectangle]:
        sides = ((x, y, d, w) if is_turned else (x, y, w, d) for x, y, w, d in given)
        return [
            (round(x - w / 2 * centred[0], 9), round(y - d / 2 * centred[1], 9), w, d)
            for x, y, w, d in sides
        ]

    def fits(rectangles: list[Rectangle]) -> bool:
        pairs = combinations(zip(floors, rectangles, strict=True), 2)
        return not any(a[0] == b[0] and clearly_overlap(a[1], b[1]) for a, b in pairs)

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


def _refuse_note_on_centres(sheet: Sheet) -> None:
    for row, column in sheet.addresses():
        words = all_words(sheet.text((row, column))) if len(sheet.filled(row)) == 1 else ""
        if re.search(_CENTRE, words) and re.search(r"\b(x|coord\w+|positions?)\b", words):
            raise sheet.error(
                (row, column),
                "this says that x and y may be centres. Head them Centre X and Centre Y, or "
                "Corner X and Corner Y.",
            )


def clearly_overlap(one: Rectangle, other: Rectangle) -> bool:
    """Whether they overlap by more than the rounding of a measurement."""
    return min(overlap(one, other)) > 0.01 * min(one[2:])


def _fixed_rows(cells: dict[str, list[Label]]) -> set[int]:
    """The rows whose moving cost, or a column of yes and no, says that they cannot move."""
    costs = cells.get("moving cost", ())
    fixed = {cell.row for cell in costs if _FIXED.fullmatch(plain_words(cell.text))}
    for role, answers in (("fixed", _YES), ("movable", _NO)):
        for cell in cells.get(role, ()):
            if (word := plain_words(cell.text)) in answers or _FIXED.fullmatch(word):
                fixed.add(cell.row)
            elif word not in (*_YES, *_NO) and not is_blank(cell.value):
                raise cell.error(f"{cell.text[:40]!r} is neither yes nor no. Give one of them.")
    return fixed


def _moving_costs(title: Label, cells: list[Label], reading: Reading) -> dict[int, float]:
    """The moving costs that are given, by their rows."""
    if length_unit(title.text) or _THOUSANDS.search(all_words(title.text)):
        raise title.error(
            f"{title.text!r} seems to be a rate, or in thousands. Give each department's whole "
            "cost, in the unit of the handling costs, under the header Moving cost."
        )
    addresses = [cell.address for cell in cells if not is_blank(cell.value)]
    return {row: cost for (row, _), cost in read_numbers(title.sheet, addresses, reading).items()}
