"""The commands `solve` and `evaluate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag, given
from flpcompare.cli.terminal import INTERRUPTED, NEGATIVE_ANSWER, notify, say, say_json, say_table
from flpcompare.reporting import wording

if TYPE_CHECKING:
    from flpcompare import Evaluation, Instance, Result


def solve(
    instance: shared.InstanceName,
    method: shared.MethodName = "sa-joint",
    time_limit: shared.TimeLimit = None,
    iterations: shared.Iterations = None,
    seed: shared.Seed = 0,
    family: shared.Family = None,
    start: Annotated[
        Path | None, flag("A result or layout to search from, as JSON.", metavar="FILE")
    ] = None,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None, flag("Write the result as JSON.", "--out", "-o", metavar="FILE")
    ] = None,
    plot: shared.Plot = None,
    plot_flows: shared.PlotFlows = 0,
    grid: shared.Grid = None,
    start_acceptance: shared.StartAcceptance = None,
    end_acceptance: shared.EndAcceptance = None,
    cycles: shared.Cycles = None,
    tries: shared.Tries = None,
    option: shared.MoreOptions = None,
) -> None:
    """Run one method on one instance."""
    loaded = flpcompare.load(instance, **given(layout=family))
    _check_outputs(loaded, [instance], plot, grid, out)
    shared.refuse_overwriting([start], plot, grid)  # a result may replace its own start
    options = shared.method_options(
        option,
        start_acceptance=start_acceptance,
        end_acceptance=end_acceptance,
        cycles=cycles,
        tries=tries,
    )
    result = flpcompare.solve(
        loaded,
        method,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        options=options,
        start=start,
    )
    try:  # a closed pipe must not lose the files, nor a full disk the answer
        if as_json:
            say_json(result.to_dict())
        else:
            _say_result(result)
    finally:
        if out:
            flpcompare.save_result(result, out)
        if result.layout is not None:
            _save_layouts(loaded, result, plot, plot_flows, grid)
    if result.interrupted or result.layout is None:
        raise typer.Exit(INTERRUPTED if result.interrupted else NEGATIVE_ANSWER)


def evaluate(
    instance: shared.InstanceName,
    layout: Annotated[
        list[Path],
        typer.Argument(
            metavar="LAYOUT...",
            help="JSON with a `layout` or `bays` key; or a painted grid: a workbook, or CSV files.",
        ),
    ],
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
        str | None, flag("The family to compare a painted grid with.", "--layout", metavar="NAME")
    ] = None,
) -> None:
    """Compute the cost of a layout, or of today's plant as a painted grid."""
    source = flpcompare.load(instance, **given(layout=family)) if family else instance
    scored = flpcompare.evaluate(source, layout)
    loaded = flpcompare.load(source, layout=scored.family)
    _check_outputs(loaded, [instance, *layout], plot, grid)
    data = scored.to_dict(top) | {"best": None, "comparison": None}
    if scored.layout is None and time_limit:
        data |= _compare_with_best(loaded, scored, time_limit)
    if as_json:
        say_json(data)
    else:
        _say_evaluation(scored, data)
    _save_layouts(loaded, scored if scored.layout else layout, plot, plot_flows, grid)


def _check_outputs(
    instance: "Instance",
    inputs: list[Any],
    plot: Path | None,
    grid: Path | None,
    out: Path | None = None,
) -> None:
    """Before the work, so that a misnamed file does not waste it."""
    from flpcompare.formats.grid_writing import grid_paths
    from flpcompare.workflows.output import DRAWING_SUFFIXES, GRID_SUFFIXES, check_suffix

    for path, suffixes in ((plot, DRAWING_SUFFIXES), (grid, GRID_SUFFIXES)):
        if path:
            check_suffix(path, suffixes)
    grids = grid_paths(grid, len(instance.floors)) if grid else []
    shared.refuse_overwriting(inputs, out, plot, *grids)


def _save_layouts(
    instance: "Instance", layout: Any, plot: Path | None, flows: int, grid: Path | None
) -> None:
    for path in filter(None, (plot, grid)):
        for written in flpcompare.save_layout(instance, layout, path, flows=flows):
            notify(f"Wrote {written}")


def _split(cost: float, horizontal: float, vertical: float) -> str:
    return f"{cost:.10g} = {horizontal:.10g} horizontal + {vertical:.10g} vertical"


def _say_result(result: "Result") -> None:
    from flpcompare.problem.parts import SCOPES
    from flpcompare.solving.result import describe_floors, describe_loads

    stopped = ", interrupted" if result.interrupted else ""
    time = wording.seconds(result.seconds.total)
    say(f"{result.instance}: {result.status} by {result.method} in {time}{stopped}")
    if result.cost is not None:
        say(
            "cost     "
            f"{_split(result.cost, result.horizontal_cost or 0, result.vertical_cost or 0)}"
        )
    if result.status == "optimal":
        say(f"bound    equal to the cost: no layout {SCOPES[result.family]} costs less")
    elif result.bound is not None:
        gap = (
            ""
            if result.solver_gap is None
            else f" (solver gap {wording.percent(result.solver_gap)})"
        )
        say(f"bound    {result.bound:.10g}{gap}")
    say(f"family   {result.family}")
    for number, text in enumerate(describe_floors(result), 1):
        say(f"floor {number:<2} {text}")
    if loads := describe_loads(result.loads):
        say(f"trips    {loads}")
    if result.message:
        say(result.message[0].upper() + result.message[1:])
    for warning in result.warnings:
        notify(f"warning: {warning}")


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

    say(
        f"{scored.instance}: cost "
        f"{_split(scored.cost, scored.horizontal_cost, scored.vertical_cost)}"
    )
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
        notify(f"warning: {warning}")
