"""From a plant's spreadsheets to an instance."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from flpcompare.formats.delimited import TextOptions
from flpcompare.formats.files import PathLike, name_of_file
from flpcompare.formats.plant.assembling import TableOptions, read_plant
from flpcompare.formats.plant.building import BuildingOptions
from flpcompare.formats.plant.choosing import Chooser
from flpcompare.formats.plant.reading import Reading
from flpcompare.formats.plant.shape_columns import LIMIT_ROLES
from flpcompare.formats.plant.sources import FLAG_PREFIXES, Files, Source
from flpcompare.formats.plant.vocabulary import ROLES
from flpcompare.problem.errors import InputError, readable, suggest
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import FamilyName, Metric

_IGNORED_ROLES = {
    "unit-costs": ("cost", "vertical-cost"),
    "closeness": ("closeness",),
    "floors": ("floor",),
    "apart": (),
    "shape-limits": LIMIT_ROLES,
}
_WHY_UNUSED = {
    "--decimal": "no number that was read has a decimal mark in its text",
    "--encoding": "the files are Unicode text or workbooks",
    "--default-area": "every department has an area",
    "--closeness-scale": "no ratings in letters were read",
    "--closeness-share": "it needs both flows and closeness ratings",
    "--apart-distance": "no pair that is rated X became a rule",
    "--elevator": "there is only one floor",
    "--floor-height": "there is only one floor",
    "--vertical-cost": "there is only one floor",
}


class Imported(NamedTuple):
    """A plant, and the notes on how it was read."""

    instance: Instance
    notes: list[str]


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
    layout: FamilyName = "curve",
    max_aspect: float | None = None,
    min_side: float | None = None,
    aisle: float | None = None,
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
        The code page of text that is not Unicode, such as "cp1250".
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
        What not to use unless it is named: "unit-costs", "closeness", "floors" or "shape-limits".
        With "apart", pairs that are rated X get no rule.
    layout
        The layout family, "curve" or "bays". Bays keep the given width and depth exactly.
    max_aspect, min_side, aisle
        For bays: the shape limits of departments that have none in a column, and the aisle.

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
    building = BuildingOptions.from_dict(
        {"floors": floors, "width": width, "depth": depth, "cell_size": cell_size, "metric": metric}
        | {"floor_height": floor_height, "elevators": list(elevators)}
        | {"horizontal_cost": horizontal_cost, "vertical_cost": vertical_cost}
        | {"layout": layout, "max_aspect": max_aspect, "min_side": min_side, "aisle": aisle}
    )
    options = TableOptions.from_dict(
        {"default_area": default_area, "ignore": [ignore] if isinstance(ignore, str) else ignore}
        | {"closeness_scale": dict(closeness_scale or {}), "closeness_share": closeness_share}
        | {"apart_distance": apart_distance}
    )
    sources = _sources(
        {
            "flows": (flows, sheet, cell_range),
            "areas": (areas, areas_sheet, areas_range),
            "cost": (costs, costs_sheet, costs_range),
            "vertical-cost": (vertical_costs, vertical_costs_sheet, vertical_costs_range),
            "closeness": (closeness, closeness_sheet, closeness_range),
        }
    )
    files, reading = Files(TextOptions(encoding, decimal)), _new_reading(columns, decimal, options)
    keys = read_plant(Chooser(files, reading), sources, building, options, count_once, reading)
    main = sources.get("flows") or sources["closeness"]
    instance = Instance.from_dict(
        {"name": name_of_file(main.path) if name is None else name} | keys
    )

    given: dict[str, object] = {
        "--decimal": decimal,
        "--encoding": None if files.options.used_encoding else encoding,
        "--default-area": default_area,
        "--closeness-scale": closeness_scale,
        "--closeness-share": closeness_share,
        "--apart-distance": apart_distance,
    }
    if floors == 1:
        given |= {"--floor-height": floor_height, "--vertical-cost": vertical_cost}
        given |= {"--elevator": building.elevators or None}
    notes = list(dict.fromkeys([*reading.notes, *files.notes(), *_unused_flags(given, reading)]))
    for source in sources.values():  # notes go into a file that may be shared
        path = source.path
        notes = [note.replace(readable(path), readable(Path(path).name)) for note in notes]
    return Imported(instance, notes)


def _sources(
    places: Mapping[str, tuple[PathLike | None, str | None, str | None]],
) -> dict[str, Source]:
    """The places that the user gave. A sheet or a range alone is in the main file."""
    if not (main := places["flows"][0] or places["closeness"][0]):
        raise InputError("flows: there is no file. Give one with flows or with closeness ratings.")
    if places["flows"][0] is None and any(places["flows"]):
        raise InputError(
            "--sheet and --range go with --flows. Use --closeness-sheet and its range."
        )
    return {
        content: Source(FLAG_PREFIXES[content], path or main, sheet and readable(sheet), cells)
        for content, (path, sheet, cells) in places.items()
        if path or sheet or cells
    }


def _new_reading(
    columns: Mapping[str, str] | None, decimal: str | None, options: TableOptions
) -> Reading:
    for role in columns or {}:
        if role not in ROLES:
            raise InputError(f"columns: {role!r} is not a kind of column. {suggest(role, ROLES)}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: {decimal!r} is not a decimal mark. Give a point or a comma.")
    named = {role: readable(header) for role, header in (columns or {}).items()}
    ignored = [role for each in options.ignore for role in _IGNORED_ROLES[each]]
    return Reading(named, decimal, ignored, has_default_area=options.default_area is not None)


def _unused_flags(given: Mapping[str, object], reading: Reading) -> Iterator[str]:
    for flag, value in given.items():
        if value is not None and flag not in reading.used_flags:
            yield f"{flag} had no effect, because {_WHY_UNUSED[flag]}."
