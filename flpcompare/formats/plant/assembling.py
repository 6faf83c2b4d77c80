"""Reads a plant's tables, and assembles the keys of its instance."""

from dataclasses import replace
from typing import Any

from flpcompare.formats.plant import apart
from flpcompare.formats.plant.building import (
    BuildingOptions,
    propose_building,
    propose_costs,
    propose_layout,
)
from flpcompare.formats.plant.cell_size import Demand, fine_cell_size
from flpcompare.formats.plant.choosing import Chooser
from flpcompare.formats.plant.closeness import read_ratings
from flpcompare.formats.plant.demand import with_demand
from flpcompare.formats.plant.flows import merged, read_movements
from flpcompare.formats.plant.matching import in_order_of, match
from flpcompare.formats.plant.pins import read_floors
from flpcompare.formats.plant.reading import COSTS, AreaTable, PairTable, Reading
from flpcompare.formats.plant.sources import Source
from flpcompare.formats.plant.today import add_today, areas_beside, building_around, rows_by_name
from flpcompare.formats.plant.today_sheet import read_rectangles
from flpcompare.formats.plant.unit_costs import add_unit_costs
from flpcompare.formats.plant.weights import (
    Relations,
    instance_keys,
    unwanted_pairs,
    wall_penalties,
)
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance


def read_plant(chooser: Chooser, building: BuildingOptions, reading: Reading) -> dict[str, Any]:
    """The keys of the instance, except for its name."""
    today = Source("today", reading.flags)
    header = chooser.today(today) if today.is_given else None
    main, relations = _read_relations(chooser, reading)
    reading.flow_labels, reading.is_numbered = {e.key for e in main.labels}, main.is_numbered
    source = Source("area", reading.flags)
    if main.areas and source.is_given:
        reading.note(main.sheet, "its own areas were not used, since you named others.")
    areas, unit = main.areas if main.areas and not source.is_given else chooser.areas(source)
    named = {each.key for own in areas for each in (own.label, own.name) if each}
    rectangles = header and read_rectangles(
        header, building.floors, reading.flow_labels | named, reading
    )
    if rectangles:
        areas, unit = areas_beside(rectangles, AreaTable(areas, unit), reading)
    _refuse_unused_columns(reading)
    name_of, departments = match(main, areas, reading)
    limited = read_floors(departments, building.floors, reading)
    area_of = {name: each.area for name, each in departments.items()}
    rows = rows_by_name(rectangles, area_of, name_of) if rectangles else {}
    if rectangles:
        building = building_around(rectangles, rows, building, reading)
    any_floor = range(1, building.floors + 1)
    allowed = [[floor - 1 for floor in limited.get(name, any_floor)] for name in departments]
    demand = Demand(list(area_of.values()), allowed, building.floors, building.sides)
    unwanted = [] if "apart" in reading.ignored else unwanted_pairs(relations, name_of)
    limits.check(len(unwanted), limits.APART_PAIRS, "pairs rated X", "Give --ignore apart.")
    if "--apart-distance" not in reading.flags:
        size = fine_cell_size(demand) if building.has_rooms else building.cell_size
        demand = apart.on_different_floors(demand, list(area_of), unwanted, size)
    keys = {
        "departments": [
            {"name": name, "area": area}
            | _floor_keys(limited.get(name, []))
            | dict(departments[name].shape_limits)
            for name, area in area_of.items()
        ],
        **instance_keys(relations, name_of, building, reading),
        **propose_building(demand, unit, building, reading.notes),
        "layout": propose_layout(
            building, any(each.shape_limits for each in departments.values()), reading.notes
        ),
        "costs": propose_costs(building, relations.has_own_costs, reading.notes),
    }
    if "--wall-share" in reading.flags and relations.ratings:
        keys["next_to"] = wall_penalties(Instance.from_dict(keys), relations, name_of, reading)
    if unwanted:
        keys["apart"] = apart.rules(unwanted, keys, demand, reading)
    if rectangles:
        add_today(keys, rectangles, rows, reading)
    return keys


def _read_relations(chooser: Chooser, reading: Reading) -> tuple[PairTable, Relations]:
    """The main table, with the labels of all tables, and what they say."""
    flows, closeness, demand = (Source(e, reading.flags) for e in ("flows", "closeness", "demand"))
    if flows.is_given:
        main, content = chooser.main_table(flows)
    else:
        main, content = chooser.named_table(closeness), "closeness"
    if content == "closeness":
        _refuse_flags_for_flows(main, reading)
        return main, Relations(ratings=read_ratings(main, reading))

    relations = Relations(read_movements(main, reading), main.routings)
    if main.form == "routing sheet":
        relations.routings = with_demand(main, chooser.demand(demand, main), reading)
    elif demand.is_given:
        raise InputError(f"{main.sheet}: it has no routes, which --demand needs. Leave that out.")
    for role in COSTS:
        add_unit_costs(role, relations, main, chooser, reading)
    relations.movements = merged(relations.movements, reading)
    if closeness.is_given:
        rated = in_order_of(chooser.named_table(closeness), main, reading)
        relations.ratings = read_ratings(rated, reading)
        return replace(main, labels=main.labels + rated.labels), relations
    if "closeness" in main.columns:
        relations.ratings = read_ratings(main, reading)
    elif "closeness" not in reading.ignored:
        chooser.note_closeness(closeness)
    return main, relations


def _refuse_flags_for_flows(main: PairTable, reading: Reading) -> None:
    contents = [*COSTS, "demand", *(["closeness"] if "--flows" in reading.flags else [])]
    unusable = [s.flag for each in contents if (s := Source(each, reading.flags)).is_given]
    for flag in (*unusable, *reading.flags.keys() & {"--count-once"}):
        raise InputError(
            f"{main.sheet}: it holds closeness ratings, and {flag} goes with flows. Leave it out."
        )


def _floor_keys(floors: list[int]) -> dict[str, Any]:
    return {"floor": floors[0]} if len(floors) == 1 else {"floors": floors or None}


def _refuse_unused_columns(reading: Reading) -> None:
    for role, header in sorted(reading.columns.items()):
        flag = f"--{role}-column"
        if role not in reading.seen_columns:
            raise InputError(f"{flag}: no header is {header!r}. Check its spelling.")
        if flag not in reading.used_flags:
            raise InputError(
                f"{flag}: the column {header!r} was found, but the table that was read has no use "
                f"for a {role} column. Leave the flag out, or choose another table."
            )
