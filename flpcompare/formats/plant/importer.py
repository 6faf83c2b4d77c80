"""From a plant's spreadsheets to an instance."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from flpcompare.formats.files import PathLike
from flpcompare.formats.plant.areas import read_areas, read_plain_areas
from flpcompare.formats.plant.bare_charts import read_bare_chart
from flpcompare.formats.plant.building import BuildingOptions, propose
from flpcompare.formats.plant.charts import read_chart
from flpcompare.formats.plant.headers import HEADER_ROWS
from flpcompare.formats.plant.lists import read_list, read_plain_list
from flpcompare.formats.plant.matching import match
from flpcompare.formats.plant.reading import FlowTable, Reading
from flpcompare.formats.plant.routings import read_routings
from flpcompare.formats.plant.vocabulary import ROLES, names_other_chart, role_of
from flpcompare.formats.sheet_reading import read_sheets
from flpcompare.formats.sheets import Sheet
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located, suggest
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import Metric

Found = TypeVar("Found")
_Reader = Callable[[Sheet, Reading], Found | None]

# Every sheet is tried with the readers that go by labels before any with those that go by shape.
_FLOW_READERS = ((read_list, read_routings, read_plain_list, read_chart), (read_bare_chart,))
_AREA_READERS = ((read_areas,), (read_plain_areas,))

_FLOW_ADVICE = (
    "Give a square from-to chart, a list with from, to and amount columns, or a routing sheet. "
    "Name other headers with --from-column, --to-column, --amount-column or --route-column, and "
    "pick a table out with --sheet and --range."
)
_AREA_ADVICE = (
    "Name the columns: --area-column NAME, or --width-column NAME and --length-column NAME."
)


class Imported(NamedTuple):
    instance: Instance
    notes: list[str]  # what was understood, and every assumption


def import_plant(
    flows: PathLike,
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
) -> Imported:
    """Read a plant from CSV, TSV or workbook files.

    Each argument is a flag of `flpcompare import`, which docs/importing.md describes.

    Parameters
    ----------
    flows
        A file with a from-to chart, a list of flows or a routing sheet.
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
    options = BuildingOptions.from_dict(
        {"floors": floors, "width": width, "depth": depth, "cell_size": cell_size, "metric": metric}
        | {"floor_height": floor_height, "elevators": list(elevators), "default_area": default_area}
        | {"horizontal_cost": horizontal_cost, "vertical_cost": vertical_cost}
    )
    reading = _new_reading(columns or {}, decimal)

    def sheets_of(path: PathLike, sheet_name: str | None, cells: str | None) -> list[Sheet]:
        sheets = read_sheets(path, sheet_name, encoding, decimal)
        sheets = [each.cropped(cells) for each in sheets] if cells else sheets
        for each in sheets:
            _refuse_crowded_chart(each)
        return sheets

    candidates = _likeliest_first(sheets_of(flows, sheet, cell_range), "amount")
    table, used = _first(candidates, _FLOW_READERS, reading, "flows", _FLOW_ADVICE)
    reading.flow_labels = {label.key for label in table.labels}
    sizes = table.areas
    if areas or areas_sheet or areas_range:
        candidates = _likeliest_first(sheets_of(areas or flows, areas_sheet, areas_range), "area")
        sizes, _ = _first(candidates, _AREA_READERS, reading, "areas", _AREA_ADVICE)
    elif not sizes and used.name is not None:
        others = [each for each in sheets_of(flows, None, None) if each.name != used.name]
        tables = (read_areas(each, reading) for each in _likeliest_first(others, "area"))
        sizes = next(filter(None, tables), [])
    for role in sorted(reading.columns.keys() - reading.found_columns):
        raise InputError(
            f"--{role}-column: no header is {reading.columns[role]!r}. Check its spelling."
        )
    name_of, area_of = match(table, sizes, options.default_area, reading)
    with located(flows):
        instance = Instance.from_dict(
            {
                "name": Path(flows).stem if name is None else name,
                "departments": [{"name": name, "area": area} for name, area in area_of.items()],
                **_flows_and_routes(table, name_of, count_once, reading),
                **propose(list(area_of.values()), options, reading.notes),
            }
        )
    notes = list(dict.fromkeys(reading.notes))
    for path in filter(None, (flows, areas)):  # notes go into a file that may be shared
        notes = [note.replace(str(path), Path(path).name) for note in notes]
    return Imported(instance, notes)


def _likeliest_first(sheets: list[Sheet], role: str) -> list[Sheet]:
    """By their names: "Flows" before "Sheet1", and "Distances" last."""
    return sorted(
        sheets,
        key=lambda each: (names_other_chart(each.name or ""), role_of(each.name or "") != role),
    )


def _refuse_crowded_chart(sheet: Sheet) -> None:
    """A quick count, before the slow search for a table. Only a chart has rows this wide."""
    wide = [row for row in sheet.rows if len(row) ** 2 > limits.FLOWS]
    filled = sum(len(row) - 1 - sum(map(row.count, (None, 0.0, "0", "-"))) for row in wide[1:])
    with located(sheet):
        limits.check(filled, limits.FLOWS, "flows", "Merge some departments.")


def _new_reading(columns: Mapping[str, str], decimal: str | None) -> Reading:
    for role in columns:
        if role not in ROLES:
            raise InputError(f"columns: {role!r} is not a kind of column. {suggest(role, ROLES)}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: {decimal!r} is not a decimal mark. Give a point or a comma.")
    return Reading(columns, decimal)


def _first(
    sheets: list[Sheet],
    rounds: Sequence[Sequence[_Reader[Found]]],
    reading: Reading,
    what: str,
    advice: str,
) -> tuple[Found, Sheet]:
    """What the first reader that knows a sheet makes of it."""
    filled = [sheet for sheet in sheets if sheet.filled_rows]
    for sheet, reader in ((s, r) for readers in rounds for s in filled for r in readers):
        before = len(reading.notes)
        if (found := reader(sheet, reading)) is not None:
            reading.notes += sheet.notes
            if others := [repr(each.name) for each in filled if each is not sheet]:
                reading.notes.append(
                    f"No {what} were read from the other sheets: {listing(others)}. To choose one, "
                    f"give {'--sheet' if what == 'flows' else '--areas-sheet'}."
                )
            return found, sheet
        del reading.notes[before:]
    if not filled:
        raise InputError(f"{sheets[0]}: there is nothing there. Check the sheet and the range.")
    first = filled[0]
    widest = max(first.filled_rows[:HEADER_ROWS], key=lambda row: len(first.filled(row)))
    cells = listing(repr(first.text((widest, column))[:40]) for column in first.filled(widest))
    raise InputError(
        f"{first}: no table of {what} was found; row {widest + 1} has {cells}. {advice}"
    )


def _flows_and_routes(
    table: FlowTable, name_of: dict[str, str], count_once: bool, reading: Reading
) -> dict[str, Any]:
    amounts: dict[tuple[str, str], float] = {}
    for source, target, amount in table.movements:
        pair = name_of[source.key], name_of[target.key]
        amounts[pair] = amounts.get(pair, 0.0) + amount
    if repeats := len(table.movements) - len(amounts):
        reading.notes.append(f"Rows with the same from and to were added up: {repeats} in all.")
    amounts = {pair: amount for pair, amount in amounts.items() if amount}
    one_way = [
        p for p, amount in amounts.items() if not math.isclose(amounts.get(p[::-1], 0), amount)
    ]
    if count_once and (one_way or not amounts):
        example = (
            f": {one_way[0][0]!r} to {one_way[0][1]!r} differs from its reverse" if one_way else ""
        )
        raise InputError(f"the flows are not mirrored{example}. Leave out --count-once.")
    if count_once:
        rank = {name: position for position, name in enumerate(name_of.values())}
        amounts = {
            pair: amount for pair, amount in amounts.items() if rank[pair[0]] <= rank[pair[1]]
        }
        reading.notes.append("The flows are mirrored, and each pair was counted once.")
    elif amounts and not one_way:
        reading.notes.append(
            "The flows are mirrored: each is the same both ways, and both were counted. If each "
            "figure is already the pair's total, give --count-once."
        )
    return {
        "flows": [{"from": one, "to": other, "amount": a} for (one, other), a in amounts.items()],
        "routes": [
            {
                "product": product,
                "path": [name_of[e.key] for e in path],
                "volume": volume,
                "unit_load": load,
            }
            for product, path, volume, load in table.routings
        ],
    }
