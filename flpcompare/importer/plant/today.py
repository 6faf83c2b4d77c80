"""Today's layout, from a table of rectangles: as keys of an instance, or as a layout of one."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from statistics import median
from typing import Any

from flpcompare.formats.files import PathLike
from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.spreadsheets.sheet import label_key
from flpcompare.formats.spreadsheets.text import TextOptions
from flpcompare.importer.plant.building import BuildingOptions
from flpcompare.importer.tables import rectangles
from flpcompare.importer.tables.headers import Header
from flpcompare.importer.tables.reading import Area, AreaTable, Question, Reading
from flpcompare.importer.tables.rectangles import Rectangles, Row
from flpcompare.importer.tables.sources import Files, Source
from flpcompare.importer.tables.vocabulary import plain_words
from flpcompare.problem.errors import InputError, listing, located, suggest
from flpcompare.problem.family import todays_warnings
from flpcompare.problem.geometry import overlap
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import TODAYS_FAMILY, Places, new_departments

_FAR_OFF = 5  # times its area. A square metre has 10.8 square feet.
_ELEVATOR = re.compile(r"(\w+ )?(lift|elevator)( shaft)?( \w\w?)?")


def headers_of_rectangles(files: Files, source: Source, reading: Reading) -> list[Header]:
    return [
        header
        for table in files.tables(source)
        if (header := rectangles.header_of_rectangles(table, reading))
    ]


def areas_beside(table: Rectangles, given: AreaTable, reading: Reading) -> AreaTable:
    """The given areas, or if there are none, those of the rectangles."""
    if table.unit and given.unit and table.unit != given.unit:
        raise InputError(
            f"{table.rows[0].label.sheet}: its unit is {table.unit}, and that of the areas is "
            f"{given.unit}. Convert one of them."
        )
    if given.areas:
        return given._replace(unit=given.unit or table.unit)
    reading.notes.append("Each department's area is that of its rectangle today.")
    known = reading.flow_labels
    rows = (row for row in table.rows if row.label.key in known or not row.part_of_building)
    areas = [Area(row.label, float(f"{row.area:.15g}"), row.label) for row in rows]
    return AreaTable(areas, table.unit)


def building_around(
    table: Rectangles, rows: Mapping[str, Row], building: BuildingOptions, reading: Reading
) -> BuildingOptions:
    """The building, with the sides and elevators of the rectangles where the user gave none."""
    # An overlap may leave the floor too small for the areas, and would be reported as that.
    for (name, one), (second, other) in combinations(rows.items(), 2):
        can_meet = one.floor == other.floor and not (one.is_fixed or other.is_fixed)
        if can_meet and rectangles.clearly_overlap(one.rectangle, other.rectangle):
            size = " × ".join(f"{side:g}" for side in overlap(one.rectangle, other.rectangle))
            raise other.label.error(f"{name!r} and {second!r} overlap by {size}. Correct one.")
    shown: dict[str, Any] = {}
    if not building.sides:
        for axis, side in enumerate(("width", "depth")):
            end = max(row.rectangle[axis] + row.rectangle[axis + 2] for row in table.rows)
            shown[side] = float(f"{end:.15g}")
        reading.notes.append(
            f"Each floor was made {shown['width']:g} by {shown['depth']:g}, which just holds "
            "today's layout; change that with --width and --depth."
        )
    others = (row for row in table.rows if row not in rows.values())
    shafts = [row.rectangle for row in others if _ELEVATOR.fullmatch(plain_words(row.label.text))]
    if shafts and building.floors > 1 and not building.elevators:
        centres = ((round(x + w / 2, 9), round(y + d / 2, 9)) for x, y, w, d in shafts)
        shown["elevators"] = tuple(dict.fromkeys(centres))
        places = listing(f"({x:g}, {y:g})" for x, y in shown["elevators"])
        reading.notes.append(
            f"Today's layout has an elevator at {places}. Each was taken to serve every floor; "
            "change the places with --elevator X,Y."
        )
    return building.model_copy(update=shown)


def rows_by_name(
    table: Rectangles, areas: Mapping[str, float], name_of: Mapping[str, str]
) -> dict[str, Row]:
    """The row of each department that has one. `name_of` has the names by the keys of labels."""
    name_of, rows = {label_key(name): name for name in areas} | dict(name_of), {}
    for row in table.rows:
        if name := name_of.get(row.label.key):
            rows[name] = row
        elif not row.part_of_building:
            advice = suggest(row.label.text, areas)
            raise row.label.error(f"{row.label.text!r} is not a department of the plant. {advice}")
    ratios = [row.area / areas[name] for name, row in rows.items()]
    if ratios and not 1 / _FAR_OFF < (ratio := median(ratios)) < _FAR_OFF:
        raise InputError(
            f"{table.rows[0].label.sheet}: its rectangles have about {ratio:.3g} times the "
            "departments' areas, so the two seem to have different units. Convert one of them."
        )
    return rows


def add_today(
    keys: dict[str, Any], table: Rectangles, rows: Mapping[str, Row], reading: Reading
) -> None:
    """Put today's layout into the keys of an instance, and check it."""
    keys["floors"] = [dict(floor) for floor in keys["floors"]]
    for department in keys["departments"]:
        if (row := rows.get(department["name"])) and row.is_fixed:
            name, area = department["name"], min(department["area"], row.area)
            if row.floor not in (department.get("floors") or [department.get("floor", row.floor)]):
                raise row.label.error(
                    f"{name!r} is fixed here, and the areas put it on another floor. Correct one."
                )
            if not math.isclose(area, department["area"]):
                reading.notes.append(
                    f"Warning: {name!r} is fixed, so it keeps its area of {area:g}, and does not "
                    f"get {department['area']:g}."
                )
            department |= {"area": area, "floor": row.floor, "floors": None, "at": row.rectangle}
        elif row:
            department["today"] = {"floor": row.floor, "at": row.rectangle}
            department["move_cost"] = row.move_cost
    for row in (row for row in table.rows if row not in rows.values()):
        floor, key = keys["floors"][row.floor - 1], row.part_of_building
        floor[key] = [*floor.get(key, ()), row.rectangle]
        kind = "a corridor" if key == "corridors" else "a blocked area"
        reading.note(row.label.sheet, f"{row.label.text!r} is no department, so it became {kind}.")
    with located(table.rows[0].label.sheet):
        plant = Instance.from_dict(keys | {"layout": keys["layout"] | {"family": TODAYS_FAMILY}})
        reading.notes += [f"Warning: {warning}" for warning in todays_warnings(plant)]
        if new := new_departments(plant):
            reading.notes.append(
                f"These have no place today, so they are new: {listing(map(repr, new))}."
            )


def read_sheet_of_rectangles(source: InstanceLike, path: PathLike) -> Places | None:
    """A file's table of rectangles, as a layout of an instance. None if it has no such table."""
    reading = Reading({"--flows": path})
    headers = headers_of_rectangles(Files(TextOptions()), Source("today", reading.flags), reading)
    if not headers:
        return None
    if len(headers) > 1:
        raise InputError(f"{headers[0].sheet.file}: it has several tables of rectangles. Keep one.")
    instance = load(source, layout=TODAYS_FAMILY)
    areas = {department.name: department.room_area for department in instance.departments}
    # What a move costs has no part in the cost of a layout.
    columns = {role: found for role, found in headers[0].columns.items() if role != "moving cost"}
    try:
        table = rectangles.read_rectangles(
            replace(headers[0], columns=columns),
            len(instance.floors),
            set(map(label_key, areas)),
            reading,
        )
    except Question as question:
        raise InputError(f"{question} Number the floors from 1.") from None
    except InputError as error:  # the importer's advice has flags that are not taken here
        advice = {
            "Say which mark.*": "Write it with fewer or more decimals.",
            " with --floors (\\d+).*": " with \\1 floors. Number the floors from 1.",
        }
        text = str(error)
        for pattern, instead in advice.items():
            text = re.sub(pattern, instead, text)
        raise InputError(text) from None
    rows = rows_by_name(table, areas, {})
    return {name: (row.floor - 1, row.rectangle) for name, row in rows.items()}
