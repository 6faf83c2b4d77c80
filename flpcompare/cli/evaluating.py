"""The command `evaluate`."""

import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.layout_output import check_outputs, save_layouts, split_of
from flpcompare.cli.parameters import flag, given
from flpcompare.cli.terminal import (
    bullet,
    say,
    say_json,
    say_table,
)
from flpcompare.problem.errors import InputError, readable
from flpcompare.reporting import wording

if TYPE_CHECKING:
    from flpcompare import Evaluation, Instance


def evaluate(
    instance: shared.InstanceName,
    layout: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[LAYOUT...]",
            help="A result or other JSON, a sheet of rectangles, or the sheets of a painted grid. "
            "By default, today's layout.",
        ),
    ] = None,
    as_json: shared.AsJson = False,
    top: Annotated[
        int, typer.Option(min=0, metavar="N", help="List this many of the most costly flows.")
    ] = 10,
    time_limit: Annotated[
        float,
        flag(
            "Seconds to search for a layout to compare a painted grid with. 0 skips the search.",
            metavar="S",
        ),
    ] = 5.0,
    plot: shared.Plot = None,
    plot_flows: shared.PlotFlows = 0,
    grid: shared.Grid = None,
    family: Annotated[
        str | None,
        flag("The family to read it in, or to compare a grid with.", "--layout", metavar="NAME"),
    ] = None,
    volumes: Annotated[
        Path | None,
        flag("Cost each layout under these other volumes of the products.", metavar="FILE"),
    ] = None,
) -> None:
    """Compute the cost of a layout, or of today's plant."""
    source = flpcompare.load(instance, **given(layout=family)) if family else instance
    if volumes:
        if plot or grid:
            raise InputError("--volumes draws nothing. Leave out --plot and --grid.")
        _evaluate_volumes(source, layout or [], volumes, as_json)
        return
    scored = flpcompare.evaluate(source, layout or None)
    loaded = flpcompare.load(source, layout=scored.family)
    check_outputs(loaded, [instance, *(layout or ())], plot, grid)
    data = scored.to_dict(top) | {"best": None, "comparison": None}
    if scored.layout is None and time_limit:
        data |= _compare_with_best(loaded, scored, time_limit)
    if as_json:
        say_json(data)
    else:
        _say_evaluation(scored, data)
    save_layouts(loaded, layout or None, plot, plot_flows, grid)


def _evaluate_volumes(
    source: "Instance | str", paths: list[Path], volumes: Path, as_json: bool
) -> None:
    """Today's layout is among them, if the instance has it."""
    from flpcompare.problem.today import places_today
    from flpcompare.workflows.demand import costs_table

    plant = flpcompare.load(source)
    has_today = len(places_today(plant)) == len(plant.cells)
    layouts: dict[str, Any] = {"today's layout": None} if has_today or not paths else {}
    if len(paths) == len(plant.floors) > 1 and all(_is_painted(source, each) for each in paths):
        layouts["the painted grid"] = paths
    else:
        layouts |= {readable(path): path for path in paths}
    answer = flpcompare.demand_costs(source, layouts, volumes)
    if as_json:
        say_json(answer.to_dict())
        return
    for finding in answer.findings:
        say("\n".join(bullet(finding)))
    say_table(*costs_table(answer))


def _is_painted(source: "Instance | str", path: Path) -> bool:
    from flpcompare.formats.plant.today import read_sheet_of_rectangles

    return path.suffix.lower() in (".csv", ".tsv", ".txt") and not read_sheet_of_rectangles(
        source, path
    )


def _compare_with_best(
    instance: "Instance", painted: "Evaluation", seconds: float
) -> dict[str, Any]:
    from flpcompare.workflows.saving import best_found, describe_saving

    best = best_found(instance, seconds)
    keys = ("method", "status", "cost", "bound", "layout")
    return {
        "best": {key: best.to_dict()[key] for key in keys},
        "comparison": describe_saving(painted, best),
    }


def _say_evaluation(scored: "Evaluation", data: dict[str, Any]) -> None:
    from flpcompare.solving.result import describe_loads

    say(f"{scored.instance}: cost {split_of(scored)}")
    if scored.family:
        say(f"The layout family is {scored.family}.")
    if loads := describe_loads(scored.loads):
        say(f"The trips are: {loads}.")
    if data["dearest_flows"]:
        say("\nThe most costly flows:")
        costs = ("amount", "horizontal_cost", "vertical_cost", "cost")
        rows = []
        for flow in data["dearest_flows"]:
            share = wording.percent(flow["cost"] / scored.cost if scored.cost else math.nan)
            figures = [wording.cost(flow[key]) for key in costs]
            rows.append([flow["from"], flow["to"], *figures, share])
        say_table(["from", "to", "amount", "horizontal", "vertical", "cost", "share"], rows)
    if scored.closeness:
        from flpcompare.workflows.evaluation import CLOSENESS_HEADERS

        say("\nThe pairs with a closeness rating:")
        say_table(CLOSENESS_HEADERS, (each.as_row() for each in scored.closeness))
    if data["comparison"]:
        say(f"\n{data['comparison']}")
    for warning in scored.warnings:
        logging.getLogger("flpcompare").warning("%s", warning)
