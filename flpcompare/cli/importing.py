"""The command `import`."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag, given, points
from flpcompare.cli.terminal import bullet, say
from flpcompare.problem.errors import InputError, listing, readable

if TYPE_CHECKING:
    from flpcompare import Instance


# The other flags are keywords of `import_plant` as they stand, or name a column.
_BENCHMARK_FLAGS = {"qaplib", "single_row", "clearance", "uaflp"}
_NOT_SETTINGS = _BENCHMARK_FLAGS | {"out", "force", "flows", "elevator", "family"}
_WHAT_TO_IGNORE = "unit-costs, closeness, floors, apart, shape-limits, sizes, quantities or ids."

_file = partial(flag, metavar="FILE")
_number = partial(flag, metavar="X")


def _many(help_text: str, metavar: str) -> object:
    return flag(f"{help_text} May be repeated.", metavar=metavar)


def _sheet(what: str) -> object:
    return flag(f"The sheet with {what}.", metavar="NAME")


def _cells(what: str, example: str, *names: str) -> object:
    return flag(f"The cells with {what}.", *names, metavar=example)


def _column(what: str) -> object:
    return flag(f"The header, or letter, of the column of {what}.", metavar="NAME")


def import_files(
    out: Annotated[Path, shared.out_flag("The instance file to write.")],
    flows: Annotated[Path | None, _file("A from-to chart, flow list or routing sheet.")] = None,
    areas: Annotated[Path | None, _file("The areas, unless the flows' file has them.")] = None,
    floors: Annotated[int | None, flag("How many floors there are.", metavar="N")] = None,
    qaplib: Annotated[Path | None, _file("A QAPLIB file whose distances are a grid's.")] = None,
    single_row: Annotated[Path | None, _file("A single-row layout file.")] = None,
    clearance: Annotated[float | None, _number("In a single row, the gap between rooms.")] = None,
    uaflp: Annotated[Path | None, _file("An unequal-area file, by default in bays.")] = None,
    sheet: Annotated[str | None, _sheet("the flows")] = None,
    cell_range: Annotated[str | None, _cells("the flows", "B4:J12", "--range")] = None,
    areas_sheet: Annotated[str | None, _sheet("the areas")] = None,
    areas_range: Annotated[str | None, _cells("the areas", "A1:B9")] = None,
    costs: Annotated[Path | None, _file("A chart or list of horizontal unit costs.")] = None,
    costs_sheet: Annotated[str | None, _sheet("the unit costs")] = None,
    costs_range: Annotated[str | None, _cells("the unit costs", "A1:J9")] = None,
    vertical_costs: Annotated[Path | None, _file("A chart or list of vertical unit costs.")] = None,
    vertical_costs_sheet: Annotated[str | None, _sheet("the vertical unit costs")] = None,
    vertical_costs_range: Annotated[str | None, _cells("the vertical unit costs", "A1:J9")] = None,
    closeness: Annotated[Path | None, _file("A chart or list of closeness ratings.")] = None,
    closeness_sheet: Annotated[str | None, _sheet("the ratings")] = None,
    closeness_range: Annotated[str | None, _cells("the ratings", "A1:J9")] = None,
    closeness_scale: shared.ClosenessScale = None,
    wall_share: Annotated[float | None, _number("The ratings' share, as wall penalties.")] = None,
    closeness_share: Annotated[float | None, _number("The ratings' share, or else 0.5.")] = None,
    combine_ratings: Annotated[str | None, flag("By max, mean or sum.", metavar="HOW")] = None,
    demand: Annotated[Path | None, _file("The products' volumes, if the routes lack them.")] = None,
    demand_sheet: Annotated[str | None, _sheet("the volumes")] = None,
    demand_range: Annotated[str | None, _cells("the volumes", "A1:B9")] = None,
    today: Annotated[Path | None, _file("Today's layout, as a table of rectangles.")] = None,
    today_sheet: Annotated[str | None, _sheet("today's layout")] = None,
    today_range: Annotated[str | None, _cells("today's layout", "A1:G9")] = None,
    lowest_floor: Annotated[int | None, flag("Its number, or else 1.", metavar="N")] = None,
    apart_distance: Annotated[float | None, _number("How far apart a pair rated X is.")] = None,
    ignore: Annotated[list[str] | None, _many(_WHAT_TO_IGNORE, "WHAT")] = None,
    count_once: Annotated[bool, flag("Count a mirrored pair once.", "--count-once")] = False,
    count_twice: Annotated[bool, flag("Count it both ways.", "--count-twice")] = False,
    trust_zeros: Annotated[bool, flag("A formula's stored 0 is right.", "--trust-zeros")] = False,
    where: Annotated[list[str] | None, _many("Read only these rows.", "COLUMN=VALUE")] = None,
    disregard: Annotated[list[str] | None, _many("It has no cases or units.", "COLUMN")] = None,
    total: Annotated[list[str] | None, _many("Rows with this label are totals.", "LABEL")] = None,
    keep: Annotated[list[str] | None, _many("It is neither a total nor a typo.", "LABEL")] = None,
    default_area: Annotated[float | None, _number("For a department that has no area.")] = None,
    decimal: Annotated[str | None, flag("A point or a comma.", metavar="MARK")] = None,
    encoding: Annotated[str | None, flag("Of the text files.", metavar="NAME")] = None,
    from_column: Annotated[str | None, _column("origins")] = None,
    to_column: Annotated[str | None, _column("destinations")] = None,
    amount_column: Annotated[str | None, _column("amounts or volumes")] = None,
    product_column: Annotated[str | None, _column("products")] = None,
    route_column: Annotated[str | None, _column("routes")] = None,
    step_column: Annotated[str | None, _column("step numbers")] = None,
    unit_load_column: Annotated[str | None, _column("unit loads")] = None,
    cost_column: Annotated[str | None, _column("horizontal unit costs")] = None,
    vertical_cost_column: Annotated[str | None, _column("vertical unit costs")] = None,
    closeness_column: Annotated[str | None, _column("closeness ratings")] = None,
    floor_column: Annotated[str | None, _column("floors")] = None,
    name_column: Annotated[str | None, _column("departments' names")] = None,
    id_column: Annotated[str | None, _column("the labels that the flows use")] = None,
    quantity_column: Annotated[str | None, _column("numbers of rooms")] = None,
    area_column: Annotated[str | None, _column("areas")] = None,
    width_column: Annotated[str | None, _column("widths")] = None,
    length_column: Annotated[str | None, _column("lengths")] = None,
    max_aspect_column: Annotated[str | None, _column("largest aspects")] = None,
    min_side_column: Annotated[str | None, _column("least sides")] = None,
    width: Annotated[float | None, _number("Of each floor. By default, it is proposed.")] = None,
    depth: Annotated[float | None, _number("Of each floor. By default, it is proposed.")] = None,
    cell_size: Annotated[float | None, _number("By default, it is proposed.")] = None,
    floor_height: Annotated[float | None, _number("From one floor to the next.")] = None,
    elevator: Annotated[
        list[str] | None, _many("From the top-left corner. X,Y:1,2 serves floors 1 and 2.", "X,Y")
    ] = None,
    horizontal_cost: Annotated[float | None, _number("Per unit of flow and of length.")] = None,
    vertical_cost: Annotated[float | None, _number("Per unit of flow and of height.")] = None,
    currency: Annotated[str | None, flag("Of all costs, such as EUR.", metavar="NAME")] = None,
    metric: shared.Metric = None,
    family: shared.Family = None,
    max_aspect: Annotated[float | None, _number("Long side over short side, or else 4.")] = None,
    min_side: Annotated[float | None, _number("A room's least side.")] = None,
    aisle: Annotated[float | None, _number("In bays, the width between two bays.")] = None,
    force: shared.Force = False,
) -> None:
    """Make an instance from spreadsheets, or from a benchmark file."""
    settings = _settings(locals())
    if [flows or closeness, qaplib, single_row, uaflp].count(None) != 3:
        raise InputError(
            "give exactly one of --flows (or --closeness), --qaplib, --single-row and --uaflp."
        )
    sheets = flows, areas, costs, vertical_costs, closeness, demand, today
    shared.refuse_overwriting([*sheets, qaplib, single_row, uaflp], out)
    if clearance is not None and not single_row:
        raise InputError("--clearance goes with --single-row. In bays, give --aisle.")
    notes: list[str] = []
    if flows or closeness:
        if floors is None:
            raise InputError("--floors is missing. Say how many floors the building has.")
        instance, notes = flpcompare.import_plant(
            flows, name=readable(out.stem), **settings, **given(layout=family)
        )
    elif uaflp and settings.keys() <= {"max_aspect"}:
        instance = flpcompare.import_uaflp(uaflp, notes=notes, **settings, **given(layout=family))
    elif settings:
        raise InputError("a benchmark file is a whole instance. Give only the file and --out.")
    elif qaplib:
        instance = flpcompare.import_qaplib(qaplib, notes=notes)
    elif single_row:
        instance = flpcompare.import_single_row(single_row, clearance=clearance or 0, notes=notes)
    instance = flpcompare.load(instance, **given(layout=family))
    lines = _summary(instance)
    if notes:
        lines += ["", "Read and assumed:", *(line for note in notes for line in bullet(note))]
    flpcompare.save(instance, out, notes=lines, force=force)
    say("\n".join([*lines, "", f"Wrote {out}"]))


def _settings(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags about spreadsheets that were given, as keywords of `import_plant`."""
    settings, columns = {}, {}
    for name, value in given(**flags).items():
        if name.endswith("_column"):
            columns[name.removesuffix("_column").replace("_", "-")] = value
        elif name not in _NOT_SETTINGS:
            settings[name] = value
    ignored = [word.strip() for words in flags["ignore"] or () for word in words.split(",")]
    settings |= {
        "closeness_scale": shared.scale_of(flags["closeness_scale"]),
        "elevators": list(map(_elevator, flags["elevator"] or ())) or None,
        "ignore": ignored or None,
        "columns": columns or None,
    }
    return {name: value for name, value in given(**settings).items() if value is not False}


def _elevator(text: str) -> dict[str, Any]:
    place, colon, floors = text.partition(":")
    at = next(iter(points([place], "--elevator") or ()))
    return {"at": at, "floors": shared.comma_list(floors if colon else None, int, "--elevator")}


def _summary(instance: "Instance") -> list[str]:
    names = [department.name for department in instance.departments]
    area = math.fsum(department.area for department in instance.departments)
    total_flow = math.fsum(flow.amount for flow in instance.priced_flows)
    weights = [pair.weight for pair in instance.closeness if pair.weight]
    ratings = f"Ratings:     a weight of {math.fsum(weights):.10g}, in {len(weights)} pairs"
    first, floors = instance.floors[0], len(instance.floors)
    return [
        f"Departments: {len(names)} ({listing(names)})",
        f"Total area:  {area:.10g}",
        f"Total flow:  {total_flow:.10g}, in {len(instance.priced_flows)} flows",
        *([ratings] if weights else []),
        f"Floors:      {floors}, each {first.width:g} by {first.depth:g}",
        f"Family:      {instance.layout.family}",
    ]
