"""From a plant's spreadsheets to an instance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from flpcompare.formats.files import PathLike, name_of_file
from flpcompare.formats.spreadsheets.text import TextOptions
from flpcompare.importer.plant.building import (
    BuildingOptions,
    Needs,
    fine_cell_size,
    propose_building,
    propose_costs,
    propose_layout,
)
from flpcompare.importer.plant.choosing import Chooser
from flpcompare.importer.plant.matching import match
from flpcompare.importer.plant.relations import (
    apart_rules,
    instance_keys,
    on_different_floors,
    read_relations,
    unwanted_pairs,
    wall_penalties,
)
from flpcompare.importer.plant.today import add_today, areas_beside, building_around, rows_by_name
from flpcompare.importer.tables.closeness import complete_scale
from flpcompare.importer.tables.floors import read_floors
from flpcompare.importer.tables.reading import (
    IGNORED_ROLES,
    AreaTable,
    Flags,
    Imported,
    Reading,
    keys_of,
    settle,
)
from flpcompare.importer.tables.rectangles import read_rectangles
from flpcompare.importer.tables.sources import Files, Source
from flpcompare.importer.tables.vocabulary import ROLES
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, readable, suggest
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.features import WALLS
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import NonNegative, Number, Positive, Record
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName, Metric
from flpcompare.problem.today import TODAYS_FAMILY

_WHY_UNUSED = {
    "--decimal": "no number that was read has a decimal mark in its text",
    "--encoding": "the files are ASCII text or workbooks",
    "--default-area": "every department has an area",
    "--closeness-scale": "no ratings in letters were read",
    "--closeness-share": "it needs both flows and closeness ratings",
    "--wall-share": "no ratings were read",
    "--apart-distance": "no pair that is rated X became a rule",
    "--combine-ratings": "no ratings were read",
    "--lowest-floor": "no column of floors was read",
}
_BETWEEN_FLOORS = ("--elevator", "--floor-height", "--vertical-cost")

_Options = TypeVar("_Options", bound=Record)


class _TableOptions(Record):
    """What the user said about the tables."""

    default_area: Positive | None
    closeness_scale: dict[str, Number]
    closeness_share: Annotated[NonNegative, Field(lt=1)] | None
    combine_ratings: Literal["max", "mean", "sum"] | None
    apart_distance: Positive | None
    lowest_floor: int | None
    wall_share: Annotated[NonNegative, Field(lt=1)] | None


def import_plant(
    flows: PathLike | None,
    areas: PathLike | None = None,
    *,
    floors: int,
    name: str | None = None,
    sheet: str | None = None,
    cell_range: str | None = None,
    areas_sheet: str | None = None,
    areas_range: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    count_once: bool = False,
    default_area: float | None = None,
    width: float | None = None,
    depth: float | None = None,
    cell_size: float | None = None,
    floor_height: float | None = None,
    elevators: Sequence[tuple[float, float]] = (),
    horizontal_cost: float | None = None,
    vertical_cost: float | None = None,
    metric: Metric | None = None,
    costs: PathLike | None = None,
    costs_sheet: str | None = None,
    costs_range: str | None = None,
    vertical_costs: PathLike | None = None,
    vertical_costs_sheet: str | None = None,
    vertical_costs_range: str | None = None,
    closeness: PathLike | None = None,
    closeness_sheet: str | None = None,
    closeness_range: str | None = None,
    closeness_scale: Mapping[str, float] | None = None,
    closeness_share: float | None = None,
    apart_distance: float | None = None,
    ignore: Sequence[str] = (),
    layout: FamilyName | None = None,
    max_aspect: float | None = None,
    min_side: float | None = None,
    aisle: float | None = None,
    demand: PathLike | None = None,
    demand_sheet: str | None = None,
    demand_range: str | None = None,
    combine_ratings: Literal["max", "mean", "sum"] | None = None,
    lowest_floor: int | None = None,
    wall_share: float | None = None,
    today: PathLike | None = None,
    today_sheet: str | None = None,
    today_range: str | None = None,
) -> Imported:
    """Read a plant from CSV, TSV or workbook files.

    Each argument is a flag of `flpcompare import`, which docs/importing.md describes.

    Parameters
    ----------
    flows
        A file with a from-to chart, a list of flows or a routing sheet. It may hold closeness
        ratings in their place, and may be None if `closeness` is given.
    areas
        A file with the areas, unless the file of flows has them.
    floors
        How many floors the building has.
    name
        The instance's name. By default it is that of the file of flows.
    sheet, cell_range
        Where the flows are, such as "Sheet2" and "B4:J12". By default they are searched for.
    areas_sheet, areas_range
        Where the areas are.
    columns
        The header or letter of each column that is not recognised, such as `{"from": "Von"}`.
    decimal
        "." or ",", for numbers that could be read in two ways.
    encoding
        The encoding of every text file, such as "cp1250". By default it is detected.
    count_once
        Count each pair once, where the flows are the same in both directions.
    default_area
        The area of each department that has none.
    width, depth, cell_size, floor_height, elevators
        The building. What is left out is proposed.
    horizontal_cost, vertical_cost, metric
        The unit costs, and "rectilinear" or "euclidean".
    costs, costs_sheet, costs_range
        Where a chart or list of horizontal unit costs is. The file is by default that of the flows.
    vertical_costs, vertical_costs_sheet, vertical_costs_range
        The same for vertical unit costs.
    closeness, closeness_sheet, closeness_range
        The same for closeness ratings.
    closeness_scale
        The weight of each rating. By default it is `{"A": 4, "E": 3, "I": 2, "O": 1, "U": 0}`.
    closeness_share
        With flows too, the ratings' share of all weights on distance. By default it is 0.5.
    apart_distance
        How far apart a pair that is rated X must be, if it shares a floor. By default it may not
        share one, or has a proposed distance where the building needs that.
    ignore
        What not to use unless it is named: "unit-costs", "closeness", "floors", "shape-limits",
        "quantities" or "ids". With "apart", pairs that are rated X get no rule.
    layout
        The layout family: by default "curve", or with `today` "free". Only curves round the sides.
    max_aspect, min_side, aisle
        For bays: the shape limits of departments that have none in a column, and the aisle.
    demand, demand_sheet, demand_range
        Where the products' volumes are, if they are not beside their routes.
    combine_ratings
        How to combine the two ratings of a pair: "max", "mean" or "sum".
    lowest_floor
        The number that a column of floors gives to the lowest floor. By default it is 1.
    wall_share
        In free rectangles, the ratings become `next_to` penalties in place of flows. This is their
        share of the cost of a random layout in which no pair shares a wall.
    today, today_sheet, today_range
        Where today's layout is: each department's floor, x, y, width, depth and moving cost.

    Returns
    -------
    instance
        The plant.
    notes
        What was read, and every assumption. Read them before you trust a result.

    Examples
    --------
    >>> plant, notes = flpcompare.import_plant("examples/flows.csv", "examples/areas.csv", floors=2)
    >>> len(plant.departments)
    8
    """
    arguments = dict(locals())
    has_today = any((today, today_sheet, today_range))
    arguments["layout"] = layout or (TODAYS_FAMILY if has_today else DEFAULT_FAMILY)
    arguments |= {"elevators": list(elevators), "closeness_scale": dict(closeness_scale or {})}
    building = _checked(BuildingOptions, arguments)
    options = _checked(_TableOptions, arguments)
    if wall_share is not None and not FAMILY_FACTS[building.layout].checks >= WALLS:
        raise InputError("--wall-share needs rooms that can share walls. Give --layout free.")
    if wall_share is not None and closeness_share is not None:
        raise InputError("--wall-share and --closeness-share do not go together. Give one.")
    scale = complete_scale(options.closeness_scale) if closeness_scale else None
    arguments |= {"range": cell_range, "elevator": building.elevators or None}
    flags = _as_flags(arguments | {"closeness_scale": scale}, columns or {}, ignore)
    files = Files(TextOptions(encoding, decimal))
    instance, notes = settle(lambda chosen: _read(replace(files, used=[]), chosen, building), flags)
    for path in filter(None, (flows, areas, costs, vertical_costs, closeness, demand, today)):
        # Notes go into a file that may be shared.
        notes = [note.replace(readable(path), readable(Path(path).name)) for note in notes]
    return Imported(instance, notes)


def _checked(kind: type[_Options], arguments: Flags) -> _Options:
    return kind.from_dict({key: arguments[key] for key in kind.model_fields})


def _as_flags(arguments: Flags, columns: Mapping[str, str], ignore: Sequence[str]) -> Flags:
    """The arguments that were given, by their flags, which is how a Question answers."""
    flags = {
        f"--{key.replace('_', '-')}": value
        for key, value in arguments.items()
        if value is not None and value is not False and (value != "" or key == "name")
    }
    flags |= {flag: readable(value) for flag, value in flags.items() if flag.endswith("-sheet")}
    if not flags.keys() & {"--flows", "--closeness"}:
        raise InputError("flows: there is no file. Give one with flows or with closeness ratings.")
    if "--flows" not in flags and flags.keys() & {"--sheet", "--range"}:
        raise InputError("--sheet and --range go with --flows. Use --closeness-sheet instead.")
    if (decimal := flags.get("--decimal", ".")) not in (".", ","):
        raise InputError(f"decimal: {decimal!r} is not a decimal mark. Give a point or a comma.")
    for role, header in columns.items():
        if role not in ROLES:
            raise InputError(f"columns: {role!r} is not a kind of column. {suggest(role, ROLES)}")
        flags[f"--{role}-column"] = readable(header)
    for word in map(str, [ignore] if isinstance(ignore, str) else ignore):
        if word not in IGNORED_ROLES:
            raise InputError(f"ignore: {word!r} is not known. {suggest(word, IGNORED_ROLES)}")
        flags[f"--ignore {word}"] = True
    return flags


def _read(files: Files, flags: Flags, building: BuildingOptions) -> Imported:
    reading = Reading(flags)
    keys = _read_plant(Chooser(files, reading), building, reading)
    used = reading.used_flags | ({"--encoding"} if files.options.used_encoding else set())
    why = dict.fromkeys(_BETWEEN_FLOORS if building.floors == 1 else (), "there is only one floor")
    unused = [
        f"{flag} had no effect, because {reason}."
        for flag, reason in (_WHY_UNUSED | why).items()
        if flag in flags and flag not in used
    ]
    notes = dict.fromkeys([*reading.notes, *files.notes(), *unused])
    name = flags.get("--name", name_of_file(Source("flows", flags).path))
    return Imported(Instance.from_dict({"name": name} | keys), list(notes))


def _read_plant(chooser: Chooser, building: BuildingOptions, reading: Reading) -> dict[str, Any]:
    """The keys of the instance, except for its name."""
    today = Source("today", reading.flags)
    header = chooser.today(today) if today.is_given else None
    main, relations = read_relations(chooser, reading)
    reading.flow_labels, reading.is_numbered = keys_of(main.labels), main.is_numbered
    source = Source("area", reading.flags)
    if main.areas and source.is_given:
        reading.note(main.sheet, "its own areas were not used, since you named others.")
    areas, unit = main.areas if main.areas and not source.is_given else chooser.areas(source)
    named = {label.key for area in areas for label in (area.label, area.name) if label}
    rectangles = header and read_rectangles(
        header, building.floors, reading.flow_labels | named, reading
    )
    if rectangles:
        areas, unit = areas_beside(rectangles, AreaTable(areas, unit), reading)
    _refuse_unused_columns(reading)
    name_of, departments = match(main, areas, reading)
    limited = read_floors(departments, building.floors, reading)
    area_of = {name: entry.area for name, entry in departments.items()}
    rows = rows_by_name(rectangles, area_of, name_of) if rectangles else {}
    if rectangles:
        building = building_around(rectangles, rows, building, reading)
    any_floor = range(1, building.floors + 1)
    allowed = [[floor - 1 for floor in limited.get(name, any_floor)] for name in departments]
    needs = Needs(list(area_of.values()), allowed, building.floors, building.sides)
    unwanted = [] if "apart" in reading.ignored else unwanted_pairs(relations, name_of)
    limits.check(len(unwanted), limits.APART_PAIRS, "pairs rated X", "Give --ignore apart.")
    if "--apart-distance" not in reading.flags:
        size = fine_cell_size(needs) if building.has_rooms else building.cell_size
        needs = on_different_floors(needs, list(area_of), unwanted, size)
    has_own_limits = any(entry.shape_limits for entry in departments.values())
    keys = {
        "departments": [
            {"name": name, "area": area}
            | _floor_keys(limited.get(name, []))
            | dict(departments[name].shape_limits)
            for name, area in area_of.items()
        ],
        **instance_keys(relations, name_of, building, reading),
        **propose_building(needs, unit, building, reading.notes),
        "layout": propose_layout(building, has_own_limits, reading.notes),
        "costs": propose_costs(building, relations.has_own_costs, reading.notes),
    }
    if "--wall-share" in reading.flags and relations.ratings:
        keys["next_to"] = wall_penalties(Instance.from_dict(keys), relations, name_of, reading)
    if unwanted:
        keys["apart"] = apart_rules(unwanted, keys, needs, reading)
    if rectangles:
        add_today(keys, rectangles, rows, reading)
    return keys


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
