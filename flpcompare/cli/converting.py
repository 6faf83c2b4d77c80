"""The commands `generate`, `import` and `export`."""

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import comma_list, flag, given
from flpcompare.cli.terminal import notify, say
from flpcompare.problem.errors import InputError, listing

if TYPE_CHECKING:
    from flpcompare import Instance

Metric = Annotated[str | None, flag("rectilinear, the default, or euclidean.", metavar="NAME")]


def generate(
    departments: Annotated[int, flag("How many departments.", "--departments", "-n", metavar="N")],
    floors: Annotated[int | None, flag("How many floors. By default, 3.", metavar="N")] = None,
    density: Annotated[
        float | None, flag("Flow pairs per department. By default, 2.", metavar="X")
    ] = None,
    spare: Annotated[
        float | None, flag("Spare room, as a share of the areas. By default, 0.1.", metavar="X")
    ] = None,
    cost_ratio: Annotated[
        float | None, flag("Vertical over horizontal cost. By default, 5.", metavar="X")
    ] = None,
    metric: Metric = None,
    seed: shared.Seed = 0,
    out: Annotated[
        Path | None,
        flag("A .toml or .json file. By default, it is printed.", "--out", "-o", metavar="FILE"),
    ] = None,
) -> None:
    """Make a random instance that is always feasible."""
    from flpcompare.formats.instance_file import instance_toml

    settings = given(
        floors=floors, density=density, spare=spare, cost_ratio=cost_ratio, metric=metric
    )
    instance = flpcompare.generate(departments, seed=seed, **settings)
    if out:
        flpcompare.save(instance, out)
        notify(f"Wrote {out}")
    else:
        print(instance_toml(instance), end="")


def export(
    instance: shared.InstanceName,
    out: Annotated[Path, flag("An .lp or .mps file.", "--out", "-o", metavar="FILE")],
    method: Annotated[
        str, flag("mip, mip-compact or mip-pairwise.", "--method", "-m", metavar="M")
    ] = "mip",
) -> None:
    """Write an instance's MIP for another solver."""
    flpcompare.export(instance, out, method)
    notify(f"Wrote {out}")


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
        int | None, flag("How many floors; needed with --flows.", metavar="N")
    ] = None,
    qaplib: Annotated[
        Path | None, flag("A QAPLIB file whose distances are a grid's.", metavar="FILE")
    ] = None,
    single_row: Annotated[Path | None, flag("A single-row layout file.", metavar="FILE")] = None,
    sheet: Annotated[str | None, flag("The sheet with the flows.", metavar="NAME")] = None,
    cell_range: Annotated[
        str | None, flag("The cells with the flows.", "--range", metavar="B4:J12")
    ] = None,
    areas_sheet: Annotated[str | None, flag("The sheet with the areas.", metavar="NAME")] = None,
    areas_range: Annotated[str | None, flag("The cells with the areas.", metavar="A1:B9")] = None,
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
        str | None, flag("Of text that is not Unicode, such as cp1250.", metavar="NAME")
    ] = None,
    from_column: Annotated[str | None, _column("origins")] = None,
    to_column: Annotated[str | None, _column("destinations")] = None,
    amount_column: Annotated[str | None, _column("amounts or volumes")] = None,
    product_column: Annotated[str | None, _column("products")] = None,
    route_column: Annotated[str | None, _column("routes")] = None,
    step_column: Annotated[str | None, _column("step numbers")] = None,
    unit_load_column: Annotated[str | None, _column("unit loads")] = None,
    name_column: Annotated[str | None, _column("departments' names")] = None,
    area_column: Annotated[str | None, _column("areas")] = None,
    width_column: Annotated[str | None, _column("widths")] = None,
    length_column: Annotated[str | None, _column("lengths")] = None,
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
    metric: Metric = None,
) -> None:
    """Make an instance from spreadsheets, or from a benchmark file."""
    columns = given(
        amount=amount_column, product=product_column, route=route_column, step=step_column
    )
    columns |= given(name=name_column, area=area_column, width=width_column, length=length_column)
    columns |= given(**{"from": from_column, "to": to_column, "unit-load": unit_load_column})
    settings = given(
        areas=areas, floors=floors, columns=columns or None, count_once=count_once or None
    )
    settings |= given(
        sheet=sheet, cell_range=cell_range, areas_sheet=areas_sheet, areas_range=areas_range
    )
    settings |= given(default_area=default_area, decimal=decimal, encoding=encoding, metric=metric)
    settings |= given(width=width, depth=depth, cell_size=cell_size, floor_height=floor_height)
    settings |= given(horizontal_cost=horizontal_cost, vertical_cost=vertical_cost)
    settings |= given(
        elevators=elevator and [comma_list(each, float, "--elevator") for each in elevator]
    )
    if [flows, qaplib, single_row].count(None) != 2:
        raise InputError("give exactly one of --flows, --qaplib and --single-row.")
    shared.refuse_overwriting([flows, areas, qaplib, single_row], out)
    notes: list[str] = []
    if flows:
        if floors is None:
            raise InputError("--floors is missing. Say how many floors the building has.")
        instance, notes = flpcompare.import_plant(flows, name=out.stem, **settings)
    elif settings:
        raise InputError("a benchmark file is a whole instance. Give only the file and --out.")
    else:
        instance = (
            flpcompare.import_qaplib(qaplib)
            if qaplib
            else flpcompare.import_single_row(single_row or "")
        )
    summary = _summary(instance)
    flpcompare.save(
        instance, out, notes=[*summary, *(line for note in notes for line in _bullet(note))]
    )
    say(
        "\n".join(
            [
                *summary,
                *(["", "Read and assumed:"] if notes else []),
                *(f"- {note}" for note in notes),
            ]
        )
    )
    say(f"\nWrote {out}")


def _bullet(note: str) -> list[str]:
    return textwrap.wrap(
        note, 96, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )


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
    ]
