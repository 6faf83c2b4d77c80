"""What a table says about each department, whether in columns or in lines beside a chart."""

import math
import re
from collections.abc import Collection

from flpcompare.formats.plant.headers import by_role, one_of, which_column
from flpcompare.formats.plant.numbers import adds_up, is_blank, is_words, one_unit, read_numbers
from flpcompare.formats.plant.questions import Question
from flpcompare.formats.plant.reading import LIMIT_ROLES, Area, AreaTable, Label, Reading, cited
from flpcompare.formats.plant.vocabulary import (
    all_words,
    counts_rooms,
    is_only_a_total,
    may_count_rooms,
    mentions_a_total,
    role_of,
    without_unit,
)

Line = dict[str, Label]  # cells by their roles

SIZES = ("area", "width", "length", "depth")
# These head a side only where no longer word does. "Height" may be how tall a machine is.
_SHORT_SIDES = ("w", "b", "l", "d", "h", "height", "alto", "altura")
_EACH = re.compile(r"\b(each|per|unit\w*|cada|por|je)\b", re.IGNORECASE)
_OF_ONE = re.compile(r"(?i)\b(each|unit area|(per|por|cada) (?!dep))|/ ?(pers|empl|unit|mach|room)")
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?: ?(\d+(?:\.\d+)?)")  # such as 3:1


def size_titles(figures: list[Label], reading: Reading) -> Line:
    """Among the titles of figures, that of the areas, or those of two sides, or none."""
    found = by_role(figures, reading)
    sides_named = reading.columns.keys() & {"width", "length"} and "area" not in reading.columns
    if "area" in found and not sides_named:
        return {"area": one_of("area", found["area"])}
    if "width" in found and "length" not in reading.columns:  # a third side may be a height
        found["length"] = found.get("length", []) + found.pop("depth", [])
    roles = [role for role in SIZES[1:] if found.get(role)][:2]
    sides = [one_of(role.replace("depth", "length"), found[role]) for role in roles]
    short = {without_unit(each.text): each for each in figures if each not in sides}
    sides += [short[word] for word in _SHORT_SIDES if word in short]
    if roles in (["length"], ["depth"]) and sides[1:] and len(without_unit(sides[1].text)) > 1:
        unknown = [each for each in figures if each not in sides and not role_of(each.text)]
        sides[1] = one_of("width", [sides[1], *unknown])  # a height, or a word that is not known
    return {"width": sides[0], "length": sides[1]} if len(sides) > 1 else {}


def department_titles(
    titles: list[Label], figures: list[Label], reading: Reading, may_count: Collection[Label] = ()
) -> Line:
    """The titles that will be used. `figures` are those that head numbers."""
    if not (sizes := size_titles(figures, reading)):
        return {}
    found, size = by_role(titles, reading), next(iter(sizes.values()))
    roles = ["floor", *LIMIT_ROLES, *reading.columns.keys() & {"name", "quantity"}]
    used = sizes | {role: one_of(role, found[role]) for role in roles if role in found}
    others = [each for each in figures if each not in used.values()]
    if "quantity" in used or "quantity" in reading.ignored:
        return used
    if counts := [each for each in others if may_count_rooms(each.text)]:
        return used | _quantity(one_of("quantity", counts), size, others)
    # Any figure may be what an "Area per person" is to be multiplied by.
    if counts := [each for each in others if each in may_count or _OF_ONE.search(size.text)]:
        raise _one_or_all(counts, size)
    return used


def _quantity(count: Label, size: Label, figures: list[Label]) -> Line:
    """A quantity multiplies the size of one room, and not a size that is already that of all."""
    others = [all_words(each.text) for each in figures if role_of(each.text) in SIZES]
    if not _EACH.search(size.text):
        if mentions_a_total(all_words(size.text)) or any(map(_EACH.search, others)):
            return {}
        if not counts_rooms(count.text) or not all(map(mentions_a_total, others)):
            raise _one_or_all([count], size)
    return {"quantity": count}


def _one_or_all(counts: list[Label], size: Label) -> Question:
    doubt = f"{cited([size])} could be the size of each one, or of all together."
    return which_column("quantity", counts, f"beside {cited(counts)}, {doubt}", ignore="quantities")


def read_departments(titles: Line, lines: list[Line], reading: Reading) -> AreaTable:
    """One Area for each line, except that the rooms of one department add up."""
    sizes = [role for role in SIZES if role in titles]
    sheet, cells = titles[sizes[0]].sheet, [line[role] for line in lines for role in sizes]
    unit = one_unit(headers := [titles[role] for role in sizes], cells)
    numbers = read_numbers(sheet, (each.spot for each in cells), reading, *headers)
    if len(sizes) == 2:
        reading.notes.append(
            f"{sheet}: each width and length were multiplied to give an area. The shape is lost: "
            "a department may come out with other sides. Only in bays is it a rectangle."
        )
    if count := titles.get("quantity"):
        numbers |= read_numbers(sheet, (line["quantity"].spot for line in lines), reading)
        for cell in (line["quantity"] for line in lines if not numbers[line["quantity"].spot]):
            raise cell.error("the quantity is missing or 0. Give one, or --ignore quantities.")
        reading.note(sheet, f"{count.text!r} multiplies the areas, unless you --ignore quantities.")
    areas: dict[object, list[tuple[Line, Area]]] = {}
    above = None
    for line, limits in zip(lines, _limits(lines, reading), strict=True):
        label = line.get("id")
        if label and not label.text:  # a department may be named beside its first room only
            if not (above and "room" in line and line["room"].text):
                raise sheet.error(label.spot, "this area has no name. Add one, or remove the row.")
            label = above
        factors = (numbers[line[role].spot] for role in (*sizes, "quantity") if role in line)
        area = float(f"{math.prod(factors):.15g}")
        floor = line["floor"].merged if "floor" in line else None
        own = Area(label, area, line[sizes[0]], line.get("name"), floor, limits)
        key = label.key if label else len(areas)
        if key in areas and (count or "room" in line or (above and above.key == key)):
            areas[key].append((line, own))
        else:  # any other repeat is refused when the labels are matched
            areas[len(areas) if key in areas else key] = [(line, own)]
        above = label
    return AreaTable([_added_up(rows, reading) for rows in areas.values()], unit)


def _added_up(rows: list[tuple[Line, Area]], reading: Reading) -> Area:
    """A department's rooms. One row that names no room may be their heading, or their sum."""
    first, rooms = rows[0][1], [room for _, room in rows]
    if len(rows) == 1:
        return first
    name = first.label and first.label.text
    if len(cases := list({e["case"].key: e["case"] for e, _ in rows if "case" in e}.values())) > 1:
        raise cases[1].error(f"{name!r} has an area for each of {cited(cases)}. Keep one case.")
    floors = list({e.floor.key: e.floor for e in rooms if e.floor and e.floor.text}.values())
    for cell in floors[1:]:
        raise cell.error(f"this room of {name!r} has another floor than the one above. Correct it.")
    words = [_describing(line, room) for line, room in rows]
    for own, said in zip(list(rooms), words, strict=True):
        rest = [each for each in rooms if each is not own]
        is_sum = adds_up(own.cell.text, areas := [e.area for e in rest]) or adds_up(own.area, areas)
        # Under "Notes", an empty cell does not make one of two equal rooms a sum.
        is_unnamed = not said and words.count([]) == 1 and ("room" in rows[0][0] or len(rest) > 1)
        if any(map(is_only_a_total, said)) or (
            is_unnamed and (is_sum or (own is first and not own.area))
        ):
            reading.note_left_out(own.cell.sheet, own.cell.spot[0], "heads or sums up the rooms")
            rooms = rest or rooms
    for room in (each for each in rooms if not each.area):
        raise room.cell.error(f"this room of {name!r} has no area. Correct its row.")
    reading.note(first.cell.sheet, f"{name!r} has several rows, which were added up as its rooms.")
    return first._replace(area=math.fsum(e.area for e in rooms), floor=next(iter(floors), None))


def _describing(line: Line, room: Area) -> list[str]:
    """The words in a room's row, apart from its department and its floor."""
    sheet, row = room.cell.sheet, room.cell.spot[0]
    taken = [cell.spot[1] for role, cell in line.items() if role != "room"]
    return [
        sheet.text((row, c))
        for c in sheet.filled(row)
        if c not in taken and is_words(sheet[row, c])
    ]


def _limits(lines: list[Line], reading: Reading) -> list[dict[str, float]]:
    """For each line, the shape limits that it gives. An empty cell gives none."""
    cells = [{role: line[role].merged for role in LIMIT_ROLES if role in line} for line in lines]
    given = [(r, e) for own in cells for r, e in own.items() if not is_blank(e.sheet[e.spot])]
    values = {e.spot: ratio for r, e in given if r == "max-aspect" and (ratio := _ratio_in(e.text))}
    if plain := [cell for _, cell in given if cell.spot not in values]:
        values |= read_numbers(plain[0].sheet, (cell.spot for cell in plain), reading)
    for cell in (cell for role, cell in given if role == "max-aspect" and values[cell.spot] < 1):
        raise cell.error(
            f"an aspect is the longer side over the shorter one, so {cell.text} is not "
            "allowed. Give 1 or more, or leave the cell empty for the default.",
        )
    return [
        {role.replace("-", "_"): values[e.spot] for role, e in own.items() if e.spot in values}
        for own in cells
    ]


def _ratio_in(text: str) -> float | None:
    match = _RATIO.fullmatch(text)
    shorter, longer = sorted(map(float, match.groups())) if match else (0, 0)
    return longer / shorter if shorter else None
