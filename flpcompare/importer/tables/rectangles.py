"""A table of rectangles: department, floor, x, y, width and depth, and perhaps a moving cost."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from flpcompare.formats.spreadsheets.sheet import Sheet
from flpcompare.importer.tables.headers import Header, candidate_headers, data_rows
from flpcompare.importer.tables.numbers import is_blank, is_words, one_unit, read_numbers
from flpcompare.importer.tables.reading import (
    Area,
    Label,
    MisfitError,
    Question,
    Reading,
    cited,
    label_key,
    unrepeated,
)
from flpcompare.importer.tables.vocabulary import all_words, length_unit, plain_words, without_unit
from flpcompare.problem.errors import InputError, listing
from flpcompare.problem.geometry import overlap
from flpcompare.problem.schema import Rectangle

_ANY = ("any", "all", "free", "none", "n a", "cualquiera", "libre", "todos")
_GROUND = r"ground( floor| level)?|gf?|(planta )?baja|pb|eg|erdgeschoss|rdc|rez de chaussee|terreo"
_BASEMENT = r"basement|cellar|sotano|ug|keller|sous sol"
_TOP = r"top( floor)?|highest"
_ORDINALS = ("first|primer[ao]?", "second|segund[ao]", "third|tercer[ao]?", "fourth|cuart[ao]")
_FLOOR_WORDS = re.compile(
    rf"\d|\b({_GROUND}|{_BASEMENT}|{_TOP}|{'|'.join(_ORDINALS)}|upper|lower|alta|mezzanine)\b"
)
_BETWEEN_FLOORS = re.compile(r"\s*(?:[,;/&+]|\b(?:or|and|o|y)\b)\s*|(?<=\d)\s+(?=\d)")
_FLOOR = (
    r"(?:floors?|levels?|storey|pisos?|plantas?|[flp])? ?(-?[0-9]{1,3})(?:\.0|st|nd|rd|th|[º°f])?"
)
_FLOORS = re.compile(rf"{_FLOOR}(?: ?(?:[-–]|to) ?{_FLOOR})?(?: ?(?:floor|planta|piso|\. ?og))?")


def read_floors(
    departments: Mapping[str, Area], floors: int, reading: Reading
) -> dict[str, list[int]]:
    """The floors of each department that may not take every one, counted from 1."""
    cells = {name: each.floor for name, each in departments.items() if each.floor}
    texts = " ".join(plain_words(cell.text) for cell in cells.values())
    if texts.strip() and not _FLOOR_WORDS.search(texts):  # it may be "Concrete" or "Epoxy"
        reading.notes.append("The column of floors has no floor numbers, and was not used.")
        return {}
    allowed = zip(cells, floors_named(list(cells.values()), floors, reading), strict=True)
    limited = {name: own for name, own in allowed if len(own) == 1 or 0 < len(own) < floors}
    pins = (f"{name!r} to floor {' or '.join(map(str, own))}" for name, own in limited.items())
    if limits := listing(pins):
        reading.notes.append(
            f"The column of floors pins {limits}. If it only says where they are today, give "
            "--ignore floors."
        )
    return limited


def floors_named(cells: list[Label], floors: int, reading: Reading) -> list[list[int]]:
    """The floors that each cell of a column names, counted from 1."""
    texts = " ".join(plain_words(cell.text) for cell in cells)
    # Where the ground floor has a name, the next one is 1 in Europe and 2 in America.
    ground = 1 + bool(re.search(rf"\b({_BASEMENT})\b", texts))
    has_names = ground > 1 or bool(re.search(rf"\b({_GROUND})\b", texts))
    if (lowest := reading.use("--lowest-floor") if cells else 1) is None and has_names:
        raise Question(
            f"{cells[0].sheet}: the floor above the ground could be 1 or 2.",
            [{"--lowest-floor": number - ground} for number in (1, 2)],
        )
    named = {_BASEMENT: 1, _GROUND: ground, _TOP: floors}
    numbered = range(ground + 1 if has_names else 1, floors + 1)
    shift = 0 if lowest is None else 1 - lowest
    return [_floors_in(cell, named, numbered, shift) for cell in cells]


def _floors_in(cell: Label, named: Mapping[str, int], numbered: range, shift: int) -> list[int]:
    """The floors in a cell such as "2", "Ground or 1" or "2-4". It is empty for any floor."""
    if is_blank(cell.sheet[cell.spot]) or plain_words(cell.text) in _ANY:
        return []
    text, floors, found = cell.text.casefold(), named[_TOP], set[int]()
    for number, words in enumerate(_ORDINALS, 1):
        text = re.sub(rf"\b({words})\b", str(number), text)
    for part in filter(None, _BETWEEN_FLOORS.split(text)):
        own = [floor for words, floor in named.items() if re.fullmatch(words, plain_words(part))]
        if match := _FLOORS.fullmatch(part):
            own = list(range(int(match[1]) + shift, int(match[2] or match[1]) + shift + 1))
        if not own or own[-1] > floors or (match and own[0] not in numbered):
            raise MisfitError(
                f"{cell.where}: {cell.text[:40]!r} is not a floor of a building with --floors "
                f"{floors}. If the lowest floor's number is not {1 - shift}, give --lowest-floor. "
                "Leave the cell empty for any floor, or give --ignore floors."
            )
        found.update(own)
    return sorted(found)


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
_YES, _NO = ("yes", "y", "x", "true", "1", "si"), ("no", "n", "false", "0")
_THOUSANDS = re.compile(r"\b(k|[kt](eur|usd)|1?000s?|thousands?|millions?|miles)\b")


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
        titles = {column: header.title(column) for column in sheet.filled(header.row)}
        words = {c: without_unit(re.sub(r"\(([xyXY])\)", r" \1", e)) for c, e in titles.items()}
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
    for cell in cells.get("rotation", ()):
        if plain_words(cell.text) not in ("", *_NO):
            raise cell.error("give the sides as they run along x and y, and remove the rotation.")
    on_floor = _floors(cells.get("floor"), floors, header, reading) or [1] * len(rows)
    given = [
        (values[r, numbers[0]], values[r, numbers[1]], values[r, numbers[2]], values[r, numbers[3]])
        for r in rows
    ]
    rectangles = _upright(given, on_floor, titles, reading)
    fixed, costs = _fixed_rows(cells), {}
    if "moving cost" in used:
        movable = [each for each in cells["moving cost"] if each.spot[0] not in fixed]
        costs = _moving_costs(header.label(used["moving cost"]), movable, reading)
    found = [
        Row(label, floor, rectangle, costs.get(label.spot[0]), label.spot[0] in fixed)
        for label, floor, rectangle in zip(cells["name"], on_floor, rectangles, strict=True)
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

    def merit(column: int) -> tuple[bool, int, bool, bool]:
        texts = header.texts(column)
        matches = len({label_key(text) for text in texts}.intersection(known))
        is_named = column in header.columns.get("name", ())
        return header.may_label(column), matches, is_named, any(map(is_words, texts))

    if not (others := [each for each in header.sheet.filled_columns if each not in taken]):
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
    for cell, own in zip(cells, named, strict=True):
        if len(own) != 1 and floors > 1:
            raise cell.error("a rectangle stands on one floor. Give its number.")
    return [own[0] if own else 1 for own in named]


def _upright(
    given: list[Rectangle], floors: list[int], titles: list[Label], reading: Reading
) -> list[Rectangle]:
    """From top-left corners, with the width along x. A length may run either way."""
    sheet, centred = titles[0].sheet, [bool(re.search(_CENTRE, all_words(e.text))) for e in titles]
    if not re.search(f"{_CENTRE}|{_CORNER}", all_words(titles[0].text)):
        for spot in (each for each in sheet.spots() if len(sheet.filled(each[0])) == 1):
            words = all_words(sheet.text(spot))
            if re.search(_CENTRE, words) and re.search(r"\b(x|coord\w+|positions?)\b", words):
                raise sheet.error(
                    spot,
                    "this says that x and y may be centres. Head them Centre X and Centre Y, or "
                    "Corner X and Corner Y.",
                )

    def turned(is_turned: bool) -> list[Rectangle]:
        own = ((x, y, d, w) if is_turned else (x, y, w, d) for x, y, w, d in given)
        return [
            (round(x - w / 2 * centred[0], 9), round(y - d / 2 * centred[1], 9), w, d)
            for x, y, w, d in own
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


def clearly_overlap(one: Rectangle, other: Rectangle) -> bool:
    """By more than the rounding of a measurement."""
    return min(overlap(one, other)) > 0.01 * min(one[2:])


def _fixed_rows(cells: dict[str, list[Label]]) -> set[int]:
    """Those whose moving cost, or a column of yes and no, says that they cannot move."""
    fixed = {
        e.spot[0] for e in cells.get("moving cost", ()) if _FIXED.fullmatch(plain_words(e.text))
    }
    for role, answers in (("fixed", _YES), ("movable", _NO)):
        for cell in cells.get(role, ()):
            if (word := plain_words(cell.text)) in answers or _FIXED.fullmatch(word):
                fixed.add(cell.spot[0])
            elif word not in (*_YES, *_NO) and not is_blank(cell.sheet[cell.spot]):
                raise cell.error(f"{cell.text[:40]!r} is neither yes nor no. Give one of them.")
    return fixed


def _moving_costs(title: Label, cells: list[Label], reading: Reading) -> dict[int, float]:
    """By row, those that are given."""
    if length_unit(title.text) or _THOUSANDS.search(all_words(title.text)):
        raise title.error(
            f"{title.text!r} seems to be a rate, or in thousands. Give each department's whole "
            "cost, in the unit of the handling costs, under the header Moving cost."
        )
    spots = [each.spot for each in cells if not is_blank(each.sheet[each.spot])]
    return {row: cost for (row, _), cost in read_numbers(title.sheet, spots, reading).items()}
