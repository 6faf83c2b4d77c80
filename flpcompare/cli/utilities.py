"""The commands `generate`, `export`, `instances`, `methods` and `compile`."""

from pathlib import Path
from typing import Annotated

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag, given, out_flag
from flpcompare.cli.terminal import notify, say, say_json, say_table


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
    metric: shared.Metric = None,
    plant: shared.Plant = False,
    corridors: Annotated[
        bool, flag("A plant in free rectangles, with a corridor on each floor.", "--corridors")
    ] = False,
    elevators: Annotated[
        int | None, flag("How many elevators. By default, 1.", metavar="N")
    ] = None,
    layout: shared.Family = None,
    seed: shared.Seed = 0,
    out: Annotated[
        Path | None, out_flag("A .toml or .json file. By default, it is printed.")
    ] = None,
    force: shared.Force = False,
) -> None:
    """Make a random instance that is always feasible."""
    flags = given(**locals())
    from flpcompare.formats.instance_file import instance_toml
    from flpcompare.problem.generator import GeneratorSettings

    settings = {key: value for key, value in flags.items() if key not in ("out", "force")}
    instance = GeneratorSettings.from_dict(settings).build()
    if out:
        flpcompare.save(instance, out, force=force)
        notify(f"Wrote {out}")
    else:
        print(instance_toml(instance), end="")


def export(
    instance: shared.InstanceName,
    out: Annotated[Path, out_flag("An .lp or .mps file for the MIP, or a .json file.")],
    method: Annotated[
        str, flag("mip, mip-compact, mip-pairwise or mip-love-wong.", "--method", "-m", metavar="M")
    ] = "mip",
    family: shared.Family = None,
    force: shared.Force = False,
) -> None:
    """Write an instance's MIP for another solver, or its plain numbers for another program."""
    shared.refuse_overwriting([instance], out)
    flpcompare.export(flpcompare.load(instance, **given(layout=family)), out, method, force=force)
    notify(f"Wrote {out}")


def instances(as_json: shared.AsJson = False) -> None:
    """List the bundled instances."""
    bundled = {name: flpcompare.load(name) for name in flpcompare.list_instances()}
    rows = [
        {
            "name": name,
            "departments": len(instance.departments),
            "floors": len(instance.floors),
            "flows": len(instance.priced_flows),
            "elevators": len(instance.building.elevators),
            "metric": instance.costs.metric,
            "description": instance.description,
        }
        for name, instance in bundled.items()
    ]
    _say_rows(rows, as_json)


def methods(as_json: shared.AsJson = False) -> None:
    """List the methods."""
    listed = flpcompare.list_methods().items()
    _say_rows([{"name": name, "description": summary} for name, summary in listed], as_json)


def _say_rows(rows: list[dict[str, object]], as_json: bool) -> None:
    if as_json:
        say_json(rows)
    else:
        say_table(list(rows[0]), (list(row.values()) for row in rows))


def compile_all() -> None:
    """Compile every method now, on all cores, so that no later run has to."""
    flpcompare.compile_all()
    say("Every method is compiled.")
