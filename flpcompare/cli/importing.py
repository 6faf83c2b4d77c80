"""The command `import`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag, given, points
from flpcompare.cli.terminal import bullet, say
from flpcompare.problem.errors import InputError, listing, readable

if TYPE_CHECKING:
    from flpcompare import Instance


def _column(what: str) -> object:
    return flag(f"The header, or letter, of the column of {what}.", metavar="NAME")


def import_files(
    out: Annotated[Path, flag("The instance file to write.", "--out", "-o", metavar="FILE")],
    flows: Annotated[
        Path | None, flag("A from-to chart, flow list or routing sheet.", metavar="FILE")
    ] = None,
    areas: Annotated[
        Path | None, flag("The areas, unless the flows' file has them.", metavar="FILE")
    ] = None,
    floors: Annotated[
        int | None, flag("How many floors. A spreadsheet needs it.", metavar="N")
    ] = None,
    qaplib: Annotated[
        Path | None, flag("A QAPLIB file whose distances are a grid's.", metavar="FILE")
    ] = None,
    single_row: Annotated[Path | None, flag("A single-row layout file.", metavar="FILE")] = None,
    clearance: Annotated[
        float | None, flag("In a single row, the gap between two neighbours.", metavar="X")
    ] = None,
    uaflp: Annotated[
        Path | None,
        flag("An unequal-area benchmark file. By default, it is laid out in bays.", metavar="FILE"),
    ] = None,
    sheet: Annotated[str | None, flag("The sheet with the flows.", metavar="NAME")] = None,
    cell_range: Annotated[
        str | None, flag("The cells with the flows.", "--range", metavar="B4:J12")
    ] = None,
    areas_sheet: Annotated[str | None, flag("The sheet with the areas.", metavar="NAME")] = None,
    areas_range: Annotated[str | None, flag("The cells with the areas.", metavar="A1:B9")] = None,
    costs: Annotated[
        Path | None, flag("A chart or list of horizontal unit costs.", metavar="FILE")
    ] = None,
    costs_sheet: Annotated[
        str | None, flag("The sheet with the unit costs.", metavar="NAME")
    ] = None,
    costs_range: Annotated[
        str | None, flag("The cells with the unit costs.", metavar="A1:J9")
    ] = None,
    vertical_costs: Annotated[
        Path | None, flag("A chart or list of vertical unit costs.", metavar="FILE")
    ] = None,
    vertical_costs_sheet: Annotated[
        str | None, flag("The sheet with the vertical unit costs.", metavar="NAME")
    ] = None,
    vertical_costs_range: Annotated[
        str | None, flag("The cells with the vertical unit costs.", metavar="A1:J9")
    ] = None,
    closeness: Annotated[
        Path | None, flag("A chart or list of closeness ratings.", metavar="FILE")
    ] = None,
    closeness_sheet: Annotated[
        str | None, flag("The sheet with the ratings.", metavar="NAME")
    ] = None,
    closeness_range: Annotated[
        str | None, flag("The cells with the ratings.", metavar="A1:J9")
    ] = None,
    closeness_scale: shared.ClosenessScale = None,
    wall_share: Annotated[
        float | None,
        flag("Make the ratings penalties for not sharing a wall, with this share.", metavar="X"),
    ] = None,
    closeness_share: Annotated[
        float | None,
        flag("With flows, the ratings' share of all weights. By default, 0.5.", metavar="X"),
    ] = None,
    combine_ratings: Annotated[
        str | None, flag("Combine the two ratings of a pair: max, mean or sum.", metavar="HOW")
    ] = None,
    demand: Annotated[
        Path | None, flag("The products' volumes, if the routes lack them.", metavar="FILE")
    ] = None,
    demand_sheet: Annotated[str | None, flag("The sheet with the volumes.", metavar="NAME")] = None,
    demand_range: Annotated[
        str | None, flag("The cells with the volumes.", metavar="A1:B9")
    ] = None,
    today: Annotated[
        Path | None,
        flag("Today's layout: department, floor, x, y, width and depth.", metavar="FILE"),
    ] = None,
    today_sheet: Annotated[
        str | None, flag("The sheet with today's layout.", metavar="NAME")
    ] = None,
    today_range: Annotated[
        str | None, flag("The cells with today's layout.", metavar="A1:G9")
    ] = None,
    lowest_floor: Annotated[
        int | None, flag("The lowest floor's number in a column. By default, 1.", metavar="N")
    ] = None,
    apart_distance: Annotated[
        float | None,
        flag("Pairs rated X may share a floor if they are this far apart.", metavar="X"),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        flag(
            "Leave out unit-costs, closeness, floors, apart, shape-limits, quantities or ids.",
            metavar="WHAT",
        ),
    ] = None,
    count_once: Annotated[
        bool, flag("Count each pair of a mirrored chart once.", "--count-once")
    ] = False,
    default_area: Annotated[
        float | None, flag("The area of a department that has none.", metavar="X")
    ] = None,
    decimal: Annotated[
        str | None, flag("The decimal mark, a point or a comma.", metavar="MARK")
    ] = None,
    encoding: Annotated[
        str | None, flag("Of the text files. By default, it is detected.", metavar="NAME")
    ] = None,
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
    width: Annotated[
        float | None, flag("Of each floor. By default, it is proposed.", metavar="X")
    ] = None,
    depth: Annotated[
        float | None, flag("Of each floor. By default, it is proposed.", metavar="X")
    ] = None,
    cell_size: Annotated[
        float | None, flag("The side of a cell. By default, it is proposed.", metavar="X")
    ] = None,
    floor_height: Annotated[float | None, flag("From one floor to the next.", metavar="X")] = None,
    elevator: Annotated[
        list[str] | None, flag("From the top-left corner. May be repeated.", metavar="X,Y")
    ] = None,
    horizontal_cost: Annotated[
        float | None, flag("Per unit of flow and of length.", metavar="X")
    ] = None,
    vertical_cost: Annotated[
        float | None, flag("Per unit of flow and of height.", metavar="X")
    ] = None,
    metric: shared.Metric = None,
    family: shared.Family = None,
    max_aspect: Annotated[
        float | None,
        flag("A room's longer side over its shorter. By default, 4.", metavar="X"),
    ] = None,
    min_side: Annotated[float | None, flag("A room's least side.", metavar="X")] = None,
    aisle: Annotated[
        float | None, flag("In bays, the width between two bays.", metavar="X")
    ] = None,
) -> None:
    """Make an instance from spreadsheets, or from a benchmark file."""
    columns = {
        "from": from_column,
        "to": to_column,
        "amount": amount_column,
        "product": product_column,
        "route": route_column,
        "step": step_column,
        "unit-load": unit_load_column,
        "cost": cost_column,
        "vertical-cost": vertical_cost_column,
        "closeness": closeness_column,
        "floor": floor_column,
        "name": name_column,
        "id": id_column,
        "quantity": quantity_column,
        "area": area_column,
        "width": width_column,
        "length": length_column,
        "max-aspect": max_aspect_column,
        "min-side": min_side_column,
    }
    settings = given(
        areas=areas,
        floors=floors,
        sheet=sheet,
        cell_range=cell_range,
        areas_sheet=areas_sheet,
        areas_range=areas_range,
        costs=costs,
        costs_sheet=costs_sheet,
        costs_range=costs_range,
        vertical_costs=vertical_costs,
        vertical_costs_sheet=vertical_costs_sheet,
        vertical_costs_range=vertical_costs_range,
        closeness=closeness,
        closeness_sheet=closeness_sheet,
        closeness_range=closeness_range,
        closeness_scale=shared.scale_of(closeness_scale),
        closeness_share=closeness_share,
        wall_share=wall_share,
        combine_ratings=combine_ratings,
        demand=demand,
        demand_sheet=demand_sheet,
        demand_range=demand_range,
        today=today,
        today_sheet=today_sheet,
        today_range=today_range,
        lowest_floor=lowest_floor,
        apart_distance=apart_distance,
        ignore=ignore and [word.strip() for each in ignore for word in each.split(",")],
        columns=given(**columns) or None,
        count_once=count_once or None,
        default_area=default_area,
        decimal=decimal,
        encoding=encoding,
        width=width,
        depth=depth,
        cell_size=cell_size,
        floor_height=floor_height,
        elevators=points(elevator, "--elevator"),
        horizontal_cost=horizontal_cost,
        vertical_cost=vertical_cost,
        metric=metric,
        max_aspect=max_aspect,
        min_side=min_side,
        aisle=aisle,
    )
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
    flpcompare.save(instance, out, notes=lines)
    say("\n".join([*lines, "", f"Wrote {out}"]))


def _summary(instance: "Instance") -> list[str]:
    names = [department.name for department in instance.departments]
    area = math.fsum(department.area for department in instance.departments)
    flow = math.fsum(each.amount for each in instance.priced_flows)
    first, floors = instance.floors[0], len(instance.floors)
    return [
        f"Departments: {len(names)} ({listing(names)})",
        f"Total area:  {area:.10g}",
        f"Total flow:  {flow:.10g}, in {len(instance.priced_flows)} flows",
        f"Floors:      {floors}, each {first.width:g} by {first.depth:g}",
        f"Family:      {instance.layout.family}",
    ]
