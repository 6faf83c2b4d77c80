"""Today's layout, from a table of rectangles: as keys of an instance, or as a layout of one."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from statistics import median
from typing import NamedTuple

from flpcompare.formats.files import PathLike
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.spreadsheets.sheet import Cell, Sheet, cited, label_key, unrepeated
from flpcompare.formats.spreadsheets.text import TextOptions
from flpcompare.importer.plant.building import BuildingOptions, Keys
from flpcompare.importer.tables.areas import floors_named
from flpcompare.importer.tables.headers import Header, candidate_headers, data_rows, label_column
from flpcompare.importer.tables.numbers import is_blank, one_unit, read_numbers
from flpcompare.importer.tables.reading import Area, AreaTable, Reading
from flpcompare.importer.tables.sources import Files, Source
from flpcompare.importer.tables.vocabulary import all_words, length_unit, plain_words, without_unit
from flpcompare.problem.errors import InputError, listing, located, suggest
from flpcompare.problem.family import todays_warnings
from flpcompare.problem.geometry import overlap, tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Elevator, Rectangle
from flpcompare.problem.today import TODAYS_FAMILY, Places, new_departments, places_today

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
# By the key of a floor. The first that matches counts, so "Outside stairs" are blocked.
_BUILDING_WORDS = {
    "corridors": "corridor|aisle|gangway|walkway|pasillo",
    "blocked": r"blocked|obstacle|void|stair\w*|shaft|lift|elevator|escalera",
    "outside": "outside|outdoor|exterior|court ?yard|^yard|patio",
    "columns": "columna?|pillar|stanchion|pilar(es)?",
}
_FIXED = re.compile(r"fixed|fij[oa]|never|cannot( be)? moved?|immovable")
_YES = ("yes", "y", "x", "true", "1", "si")
_NO = ("no", "n", "false", "0")
_THOUSANDS = re.compile(r"\b(k|[kt](eur|usd)|1?000s?|thousands?|millions?|miles)\b")
_FAR_OFF = 5  # times its area. A square metre has 10.8 square feet.
_MEASURING_ERROR = 0.01  # the share of its area that a fixed department may seem to lack
_ELEVATOR = re.compile(r"(\w+ )?(lift|elevator)( shaft)?( \w\w?|\d+)?")


class Row(NamedTuple):
    """One rectangle. Its floor counts from 1."""

    label: Cell
    floor: int
    rectangle: Rectangle
    move_cost: float | None
    is_fixed: bool
    part: str | None  # of the building, by the key of a floor. A department has none.

    @property
    def area(self) -> float:
        return math.prod(self.rectangle[2:])


def _part_of_building(label: Cell) -> str | None:
    """The key of a floor that a name suggests, such as "Pillar B2" or "Aisle3"."""
    name, kinds = plain_words(label.text), _BUILDING_WORDS.items()
    return next((key for key, words in kinds if re.search(rf"\b({words})s?\d*\b", name)), None)


def header_of_rectangles(sheet: Sheet, reading: Reading) -> Header | None:
    """The first row that has titles for x, y and two sides."""
    for header in candidate_headers(sheet, reading.trial()):
        # Plain words drop what is in brackets, but "Size (x)" needs its x.
        words = {t: without_unit(re.sub(r"\(([xyXY])\)", r" \1", t.text)) for t in header.titles}
        roles: dict[str, list[Cell]] = {}
        for role, patterns in _HEADERS.items():
            for pattern in patterns:
                if found := [title for title in words if re.fullmatch(pattern, words[title])]:
                    roles.setdefault(role, found)
        if all(role in roles for role in _SIDES):
            return Header(sheet, header.row, reading, roles)
    return None


def _read_rectangles(header: Header, floors: int, known: set[str]) -> tuple[list[Row], str | None]:
    """The rows under a header, and their unit. `known` has the keys of the departments."""
    sheet, reading = header.sheet, replace(header.reading, flow_labels=known)
    for role, same in header.roles.items():
        if len(same) > 1:
            raise InputError(f"{sheet}: {cited(same)} could each be the {role}. Keep one of them.")
    used = header.present(*header.roles)
    if floors > 1 and "floor" not in used:
        raise InputError(f"{sheet}: no column has the floors. Add one, headed Floor.")
    if not (others := header.columns(besides=used.values())):
        raise InputError(f"{sheet}: no column has the departments' names. Add one.")
    used["name"], titles = label_column(others, known), [used[role] for role in _SIDES]
    header.note_use("today's layout was read", used)
    below = data_rows(replace(header, reading=reading), used, [used["name"]], [])
    rows = [row for row in below if not all(is_blank(title.in_row(row).value) for title in titles)]
    if not rows:
        raise InputError(f"{sheet}: no row has a rectangle. Add them.")
    cells = {role: list(map(title.in_row, rows)) for role, title in used.items()}
    lengths = [cell for role in _SIDES for cell in cells[role]]
    unit = one_unit(titles, lengths)
    values = read_numbers(lengths, reading, *titles, signed=True)
    for role, cell in ((key, cell) for key in ("name", *_SIDES) for cell in cells[key]):
        if not cell.text or (role in _SIDES[2:] and values[cell] <= 0):
            fault = "is empty" if not cell.text else "is not above 0"
            raise cell.error(f"the {role} {fault}. Correct it, or remove the row.")
    for cell in cells.get("rotation", ()):
        if plain_words(cell.text) not in ("", *_NO):
            raise cell.error("give the sides as they run along x and y, and remove the rotation.")
    fixed = _fixed_rows(cells)
    movable = [cell for cell in cells.get("moving cost", ()) if cell.row not in fixed]
    costs = _moving_costs(used["moving cost"], movable, reading) if movable else {}
    parts = [None if label.key in known else _part_of_building(label) for label in cells["name"]]
    on_floors = _floors(cells.get("floor", []), parts, floors, reading)
    given = zip(*([values[cell] for cell in cells[role]] for role in _SIDES), strict=True)
    lines = zip(cells["name"], on_floors, given, parts, strict=True)
    found = [
        Row(label, floor, rectangle, costs.get(label.row), label.row in fixed, part)
        for label, named, rectangle, part in lines
        for floor in named or range(1, floors + 1)
    ]
    for room in (found := _upright(found, titles, reading)):
        if (nearest := min(room.rectangle[:2])) < 0:
            raise room.label.error(
                f"{room.label.text!r} reaches {-nearest:g} outside its floor. Measure x and y "
                "from a corner of the floor."
            )
    unrepeated([row.label for row in found if not row.part])
    return found, unit


def _floors(
    cells: list[Cell], parts: list[str | None], floors: int, reading: Reading
) -> list[list[int]]:
    """The floors of each row. An empty list is all of them, as for a column that runs through."""
    named = floors_named([cell.merged for cell in cells], floors, reading, "")
    for cell, choices, part in zip(cells, named, parts, strict=False):
        if floors > 1 and len(choices) != 1 and (not part or is_blank(cell.merged.value)):
            raise cell.error("give its floors, or All." if part else "give a department one floor.")
    return named or [[1]] * len(parts)


def _upright(given: list[Row], titles: list[Cell], reading: Reading) -> list[Row]:
    """From top-left corners, with the width along x. A length may run either way."""
    sheet = titles[0].sheet
    centred = [bool(re.search(_CENTRE, all_words(title.text))) for title in titles]
    if not re.search(f"{_CENTRE}|{_CORNER}", all_words(titles[0].text)):
        _refuse_note_on_centres(sheet)

    def placed(row: Row, is_turned: bool) -> Row:
        x, y, *sides = row.rectangle
        width, depth = reversed(sides) if is_turned else sides
        corner = round(x - width / 2 * centred[0], 9), round(y - depth / 2 * centred[1], 9)
        return row._replace(rectangle=(*corner, width, depth))

    def fits(rows: list[Row]) -> bool:
        """Columns may stand anywhere, and other parts of the building may overlap each other."""
        pairs = combinations((row for row in rows if row.part != "columns"), 2)
        rivals = ((a, b) for a, b in pairs if a.floor == b.floor and not (a.part and b.part))
        return not any(_clearly_overlap(a.rectangle, b.rectangle) for a, b in rivals)

    readings = [[placed(row, is_turned) for row in given] for is_turned in (False, True)]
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
    for cell in sheet.all_cells():
        words = all_words(cell.text) if len(sheet.filled(cell.row)) == 1 else ""
        if re.search(_CENTRE, words) and re.search(r"\b(x|coord\w+|positions?)\b", words):
            raise cell.error(
                "this says that x and y may be centres. Head them Centre X and Centre Y, or "
                "Corner X and Corner Y."
            )


def _clearly_overlap(one: Rectangle, other: Rectangle) -> bool:
    """Whether they overlap by more than the rounding of a measurement."""
    return min(overlap(one, other)) > 0.01 * min(one[2:])


def _fixed_rows(cells: dict[str, list[Cell]]) -> set[int]:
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


def _moving_costs(title: Cell, cells: list[Cell], reading: Reading) -> dict[int, float]:
    """The moving costs that are given, by their rows."""
    if length_unit(title.text) or _THOUSANDS.search(all_words(title.text)):
        raise title.error(
            f"{title.text!r} seems to be a rate, or in thousands. Give each department's whole "
            "cost, in the unit of the handling costs, under the header Moving cost."
        )
    costs = read_numbers((cell for cell in cells if not is_blank(cell.value)), reading)
    return {cell.row: cost for cell, cost in costs.items()}


def read_today(header: Header, floors: int, given: AreaTable) -> tuple[list[Row], AreaTable]:
    """Today's rectangles, and the given areas, or if there are none, those of the rectangles."""
    reading, (areas, unit) = header.reading, given
    named = {label.key for area in areas for label in (area.label, area.name) if label}
    rows, its_unit = _read_rectangles(header, floors, reading.flow_labels | named)
    if unit and its_unit and unit != its_unit:
        raise InputError(
            f"{header.sheet}: its unit is {its_unit}, and that of the areas is {unit}. Convert one."
        )
    if not areas:
        reading.notes.append("Each department's area is that of its rectangle today.")
        rooms = (row for row in rows if not row.part)
        areas = [Area(room.label, float(f"{room.area:.15g}"), room.label) for room in rooms]
    return rows, AreaTable(areas, unit or its_unit)


def building_around(
    table: list[Row], rows: Mapping[str, Row], building: BuildingOptions, reading: Reading
) -> BuildingOptions:
    """The building, with the sides and elevators of the rectangles where the user gave none."""
    # An overlap may leave the floor too small for the areas, and would be reported as that.
    for (name, one), (second, other) in combinations(rows.items(), 2):
        can_meet = one.floor == other.floor and not (one.is_fixed or other.is_fixed)
        if can_meet and _clearly_overlap(one.rectangle, other.rectangle):
            size = " × ".join(f"{side:g}" for side in overlap(one.rectangle, other.rectangle))
            raise other.label.error(f"{name!r} and {second!r} overlap by {size}. Correct one.")
    shown: Keys = {}
    if not building.sides:
        for axis, side in enumerate(("width", "depth")):
            end = max(row.rectangle[axis] + row.rectangle[axis + 2] for row in table)
            shown[side] = float(f"{end:.15g}")
        reading.notes.append(
            f"Each floor was made {shown['width']:g} by {shown['depth']:g}, which just holds "
            "today's layout; change that with --width and --depth."
        )
    shafts = [row for row in table if row.part and _ELEVATOR.fullmatch(plain_words(row.label.text))]
    if shafts and building.floors > 1 and not building.elevators:
        shown["elevators"] = _elevators(shafts, building.floors, reading)
    return building.model_copy(update=shown)


def _elevators(shafts: list[Row], floors: int, reading: Reading) -> list[Elevator]:
    """Each serves the floors on which it is listed. One that is listed once serves them all."""
    stops: dict[Rectangle, set[int]] = {}
    for row in shafts:
        same = (first for first in stops if _clearly_overlap(first, row.rectangle))
        stops.setdefault(next(same, row.rectangle), set()).add(row.floor)
    elevators = []
    for (x, y, width, depth), served in stops.items():
        at = round(x + width / 2, 9), round(y + depth / 2, 9)
        only = tuple(sorted(served)) if 1 < len(served) < floors else None
        elevators.append(Elevator(at=at, floors=only))
        reading.notes.append(
            f"Today's layout has an elevator at ({at[0]:g}, {at[1]:g}), which serves floors "
            f"{listing(only or range(1, floors + 1))}; change that with --elevator X,Y:1,2."
        )
    return elevators


def rows_by_name(table: list[Row], areas: Mapping[str, float], reading: Reading) -> dict[str, Row]:
    """The row of each department that has one."""
    name_of, rows = {label_key(name): name for name in areas} | reading.name_of, {}
    for row in table:
        if name := name_of.get(row.label.key):
            rows[name] = row
        elif not row.part:
            advice = suggest(row.label.text, areas)
            raise row.label.error(f"{row.label.text!r} is not a department of the plant. {advice}")
    ratios = [row.area / areas[name] for name, row in rows.items()]
    if ratios and not 1 / _FAR_OFF < (ratio := median(ratios)) < _FAR_OFF:
        raise InputError(
            f"{table[0].label.sheet}: its rectangles have about {ratio:.3g} times the "
            "departments' areas, so the two seem to have different units. Convert one of them."
        )
    return rows


def add_today(keys: Keys, table: list[Row], rows: Mapping[str, Row], reading: Reading) -> None:
    """Put today's layout into the keys of an instance, and check it."""
    for department in keys["departments"]:
        if (row := rows.get(department["name"])) and row.is_fixed:
            name, area = department["name"], min(department["area"], row.area)
            if row.floor not in (department.get("floors") or [department.get("floor", row.floor)]):
                raise row.label.error(
                    f"{name!r} is fixed here, and the areas put it on another floor. Correct one."
                )
            if area < department["area"] * (1 - _MEASURING_ERROR):
                raise row.label.error(
                    f"{name!r} is fixed with an area of {area:g}, and needs "
                    f"{department['area']:g}. Correct one of the two, or let it move."
                )
            department |= {"area": area, "floor": row.floor, "floors": None, "at": row.rectangle}
            department["size"] = None
        elif row:
            department["today"] = {"floor": row.floor, "at": row.rectangle}
            department["move_cost"] = row.move_cost
    sheet = table[0].label.sheet
    for key in _BUILDING_WORDS:
        parts = [row for row in table if row.part == key]
        for row in parts:
            keys["floors"][row.floor - 1].setdefault(key, []).append(row.rectangle)
        if names := listing(dict.fromkeys(repr(row.label.text) for row in parts)):
            reading.note(sheet, f"these are not departments, so they became {key!r}: {names}.")
    with located(sheet):
        plant = Instance.from_dict(keys | {"layout": keys["layout"] | {"family": TODAYS_FAMILY}})
        if not _covers_an_obstacle(plant):
            keys["layout"]["wrap"] = False
            reading.notes.append("No room covers an obstacle today, so none may: wrap is false.")
        reading.notes += [f"Warning: {warning}" for warning in todays_warnings(plant)]
        if new := listing(map(repr, new_departments(plant))):
            reading.notes.append(f"These have no place today, so they are new: {new}.")


def _covers_an_obstacle(plant: Instance) -> bool:
    return any(
        min(overlap(room, obstacle)) > tolerance_on(plant.floors[floor])
        for floor, room in places_today(plant).values()
        for obstacle in plant.free_spaces[floor].obstacles
    )


def read_sheet_of_rectangles(source: InstanceLike, path: PathLike) -> Places | None:
    """A file's table of rectangles, as a layout of an instance. None if it has no such table."""
    reading = Reading({"--flows": path})
    tables = Files(TextOptions()).tables(Source("today", reading.flags))
    if not (headers := list(filter(None, (header_of_rectangles(t, reading) for t in tables)))):
        return None
    if len(headers) > 1:
        raise InputError(f"{headers[0].sheet.file}: it has several tables of rectangles. Keep one.")
    instance = load(source, layout=TODAYS_FAMILY)
    areas = {department.name: department.room_area for department in instance.departments}
    # What a move costs has no part in the cost of a layout.
    roles = {role: found for role, found in headers[0].roles.items() if role != "moving cost"}
    header = replace(headers[0], roles=roles)
    table, _ = _read_rectangles(header, len(instance.floors), set(map(label_key, areas)))
    rows = rows_by_name(table, areas, reading)
    return {name: (row.floor - 1, row.rectangle) for name, row in rows.items()}
