"""From a plant's spreadsheets to an instance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from flpcompare.formats.files import PathLike, name_of_file
from flpcompare.formats.spreadsheets.text import TextOptions
from flpcompare.importer.plant import building, relations
from flpcompare.importer.plant.building import BuildingOptions, Keys, Needs
from flpcompare.importer.plant.choosing import Chooser
from flpcompare.importer.plant.matching import match
from flpcompare.importer.plant.today import add_today, building_around, read_today, rows_by_name
from flpcompare.importer.tables.areas import read_floors
from flpcompare.importer.tables.closeness import complete_scale
from flpcompare.importer.tables.numbers import currency_of
from flpcompare.importer.tables.reading import Flags, Imported, OnUnusedCells, Reading, settle
from flpcompare.importer.tables.sources import Files, Source
from flpcompare.importer.tables.vocabulary import IGNORED_ROLES, ROLES
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, readable, suggest
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import NonNegative, Number, Positive
from flpcompare.problem.schema import FamilyName, Metric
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
    "--count-twice": "the flows are not a mirrored chart",
    "--lowest-floor": "no column of floors was read",
}
_BETWEEN_FLOORS = ("--elevator", "--floor-height", "--vertical-cost")
_REPEATABLE = ("where", "disregard", "total", "keep", "ignore")


class _Options(BuildingOptions):
    """The arguments whose values are checked before any file is read."""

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
    elevators: Sequence[tuple[float, float] | Mapping[str, Any]] = (),
    horizontal_cost: float | None = None,
    vertical_cost: float | None = None,
    currency: str | None = None,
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
    where: Mapping[str, object] | Sequence[str] = (),
    disregard: Sequence[str] = (),
    total: Sequence[str] = (),
    keep: Sequence[str] = (),
    count_twice: bool = False,
    trust_zeros: bool = False,
) -> Imported:
    """Read a plant from CSV, TSV or workbook files.

    Each argument is a flag of `flpcompare import`, which docs/importing.md describes.

    Parameters
    ----------
    flows
        A file with a from-to chart, a list of flows or a routing sheet. It may hold closeness
        ratings in their place, and may be None if `closeness` is given.
    areas, costs, vertical_costs, closeness, demand, today
        The files with the areas, the horizontal and vertical unit costs, the closeness ratings,
        the products' volumes and today's rectangles. By default each is the file of flows.
    sheet, areas_sheet, costs_sheet, vertical_costs_sheet, closeness_sheet, demand_sheet
        The sheet of the flows, and of each other table. By default it is searched for.
    cell_range, areas_range, costs_range, vertical_costs_range, closeness_range, demand_range
        The same for their cells, such as "B4:J12".
    today_sheet, today_range
        The same for today's rectangles.
    name
        The instance's name. By default it is that of the file of flows.
    columns
        The header or letter of each column that is not recognised, such as `{"from": "Von"}`.
    where
        Read only these rows: `{"Layout": "Proposed"}`, or a list such as `["Layout=Proposed"]`.
    ignore
        What not to use unless it is named, such as "unit-costs" or "floors".
    decimal, encoding, count_once, count_twice, disregard, total, keep, trust_zeros, lowest_floor
        Answers for a file that can be read in two ways. The error says which one it needs.
    default_area
        The area of each department that has none.
    floors, width, depth, cell_size, floor_height, elevators
        The building. What is left out is proposed. An elevator is `(x, y)`, or as in a file.
    horizontal_cost, vertical_cost, currency, metric
        The unit costs, their currency, and "rectilinear" or "euclidean".
    layout, max_aspect, min_side, aisle
        The layout family, by default "free"; the default shape limits; and the aisle of bays.
    closeness_scale, combine_ratings
        The weight of each rating, such as `{"A": 16}`, and how to combine the two of a pair.
    closeness_share, wall_share
        The ratings' share of all weights on distance, or of the cost as `next_to` penalties.
    apart_distance
        How far apart a pair that is rated X must be, if it shares a floor.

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
    arguments["layout"] = layout or TODAYS_FAMILY  # a plan that can be built
    arguments |= {"elevators": list(elevators), "closeness_scale": dict(closeness_scale or {})}
    options = _Options.from_dict({key: arguments[key] for key in _Options.model_fields})
    if wall_share is not None and not options.is_free:
        raise InputError("--wall-share needs rooms that can share walls. Give --layout free.")
    if wall_share is not None and closeness_share is not None:
        raise InputError("--wall-share and --closeness-share do not go together. Give one.")
    if count_once and count_twice:
        raise InputError("--count-once and --count-twice do not go together. Give one.")
    scale = complete_scale(options.closeness_scale) if closeness_scale else None
    arguments |= {"range": cell_range, "elevator": options.elevators or None}
    flags = _as_flags(arguments | {"closeness_scale": scale}, columns or {})
    files = cache(lambda trusts: Files(TextOptions(encoding, decimal, trusts_zeros=trusts)))
    instance, notes = settle(
        lambda chosen: _read(replace(files("--trust-zeros" in chosen), used=[]), chosen, options),
        flags,
    )
    notes.sort(key=lambda note: isinstance(note, OnUnusedCells))
    for path in filter(None, (flows, areas, costs, vertical_costs, closeness, demand, today)):
        # Notes go into a file that may be shared.
        notes = [note.replace(readable(path), readable(Path(path).name)) for note in notes]
    return Imported(instance, notes)


def _as_flags(arguments: Flags, columns: Mapping[str, str]) -> Flags:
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
    for word in _texts(flags.get("--ignore", ())):
        if word not in IGNORED_ROLES:
            raise InputError(f"ignore: {word!r} is not known. {suggest(word, IGNORED_ROLES)}")
    for key in _REPEATABLE:
        flags |= {f"--{key} {text}": True for text in _texts(flags.pop(f"--{key}", ()))}
    return flags


def _texts(given: Any) -> list[str]:
    """The values of a flag that may be repeated. A mapping gives conditions."""
    if isinstance(given, Mapping):
        return [f"{column}={text}" for column, values in given.items() for text in _texts(values)]
    return list(map(str, given if isinstance(given, list | tuple | set) else [given]))


def _read(files: Files, flags: Flags, options: BuildingOptions) -> Imported:
    reading = Reading(flags)
    keys = _read_plant(files, options, reading)
    used = reading.used_flags | ({"--encoding"} if files.options.used_encoding else set())
    why = dict.fromkeys(_BETWEEN_FLOORS if options.floors == 1 else (), "there is only one floor")
    unused = [
        f"{flag} had no effect, because {reason}."
        for flag, reason in (_WHY_UNUSED | why).items()
        if flag in flags and flag not in used
    ]
    notes = dict.fromkeys([*reading.notes, *files.notes(), *unused])
    name = flags.get("--name", name_of_file(Source("flows", flags).path))
    return Imported(Instance.from_dict({"name": name} | keys), list(notes))


def _read_plant(files: Files, options: BuildingOptions, reading: Reading) -> Keys:
    """The keys of the instance, except for its name."""
    chooser, today = Chooser(files, reading), Source("today", reading.flags)
    header = chooser.today(today) if today.is_given else None
    main, pairs = relations.read_relations(chooser, reading)
    reading.flow_labels = {label.key for label in main.labels} - reading.suspects
    reading.is_numbered = main.is_numbered
    source = Source("area", reading.flags)
    if main.areas and source.is_given:
        reading.note(main.sheet, "its own areas were not used, since you named others.")
    areas = main.areas if main.areas and not source.is_given else chooser.areas(source)
    rectangles, areas = read_today(header, options.floors, areas) if header else ([], areas)
    _refuse_unused_columns(reading)
    departments = match(main, areas.areas, reading)
    for flag in sorted(reading.flags.keys() - reading.used_flags):
        if flag.startswith(("--where ", "--total ")):
            raise InputError(f"{flag}: no list has such a row. Check the column and the spelling.")
    has_sizes = options.is_free and "size" not in reading.ignored
    sizes = {name: entry.size for name, entry in departments.items() if entry.size}
    if sizes:
        effect = "Each keeps them, unless you --ignore sizes" if has_sizes else "Only areas count"
        reading.notes.append(f"Two sides were given for {listing(map(repr, sizes))}. {effect}.")
    sizes = sizes if has_sizes else {}
    limited = read_floors(departments, options.floors, reading)
    area_of = {name: entry.area for name, entry in departments.items()}
    rows = rows_by_name(rectangles, area_of, reading)
    if rectangles:
        options = building_around(rectangles, rows, options, reading)
    any_floor = range(1, options.floors + 1)
    allowed = [[floor - 1 for floor in limited.get(name, any_floor)] for name in departments]
    kept_sides = list(map(sizes.get, departments))
    needs = Needs([*area_of.values()], allowed, options.floors, options.sides, kept_sides)
    unwanted = relations.unwanted_pairs(pairs, reading)
    limits.check(len(unwanted), limits.APART_PAIRS, "pairs rated X", "Give --ignore apart.")
    if "--apart-distance" not in reading.flags:
        size = needs.fine_cell_size if options.has_rooms else options.cell_size
        needs = relations.on_different_floors(needs, list(area_of), unwanted, size)
    has_own_limits = any(entry.shape_limits for entry in departments.values())
    keys = {
        "departments": [
            {"name": name, "area": area, "size": sizes.get(name)}
            | _floor_keys(limited.get(name, []))
            | dict(departments[name].shape_limits)
            for name, area in area_of.items()
        ],
        **relations.instance_keys(pairs, options.floors, reading),
        **building.propose_building(needs, areas.unit, options, reading),
        "layout": building.propose_layout(options, has_own_limits, reading),
        "costs": building.propose_costs(options, pairs.has_own_costs, reading),
    }
    if "--wall-share" in reading.flags and pairs.ratings:
        keys["next_to"] = relations.wall_penalties(Instance.from_dict(keys), pairs, reading)
    if unwanted:
        keys["apart"] = relations.apart_rules(unwanted, keys, needs, reading)
    if rectangles:
        add_today(keys, rectangles, rows, reading)
    if pairs.has_own_costs or reading.flags.keys() & {"--horizontal-cost", "--currency"}:
        keys["costs"]["currency"] = currency_of(files.seen_tables(), reading)
    return keys


def _floor_keys(floors: list[int]) -> Keys:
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
