"""The commands `evaluate`, `relayout`, `elevators` and `adjacency`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli import terminal
from flpcompare.cli.outputs import LayoutFiles, check_picture, save_picture, say_not_written
from flpcompare.cli.parameters import flag, given, out_flag, points, time_flag
from flpcompare.cli.solving import describe_cost
from flpcompare.cli.terminal import INTERRUPTED, NEGATIVE_ANSWER
from flpcompare.formats.output import check_output
from flpcompare.problem.errors import InputError, readable

if TYPE_CHECKING:
    from flpcompare import ElevatorRanking, Evaluation, Instance, Relayout

_VolumesSheet = Annotated[str | None, flag("The sheet with those volumes.", metavar="NAME")]


def _top_flag(help_text: str) -> Any:
    return typer.Option(min=0, metavar="N", help=help_text)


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
        int, _top_flag("List this many of the most costly flows, and of the busiest stretches.")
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
    chart: Annotated[
        Path | None,
        flag("Draw each flow's amount against its distance: .png, .svg or .pdf.", metavar="FILE"),
    ] = None,
    grid: shared.Grid = None,
    force: shared.Force = False,
    family: Annotated[
        str | None,
        flag("The family to read it in, or to compare a grid with.", "--layout", metavar="NAME"),
    ] = None,
    volumes: Annotated[
        Path | None,
        flag("Cost each layout under these other volumes of the products.", metavar="FILE"),
    ] = None,
    volumes_sheet: _VolumesSheet = None,
) -> None:
    """Compute the cost of a layout, or of today's plant."""
    source = flpcompare.load(instance, **given(layout=family)) if family else instance
    if volumes_sheet and not volumes:
        raise InputError("--volumes-sheet names a sheet of a workbook. Give that with --volumes.")
    if volumes:
        if plot or chart or grid:
            raise InputError("--volumes draws nothing. Leave out --plot, --chart and --grid.")
        _evaluate_volumes(source, layout or [], volumes, volumes_sheet, as_json)
        return
    scored = flpcompare.evaluate(source, layout or None)
    loaded = flpcompare.load(source, layout=scored.family)
    files = LayoutFiles(plot=plot, grid=grid, flows=plot_flows, force=force)
    files.check_names(loaded, [instance, *(layout or ())])
    check_picture(plot, force=force)
    shared.refuse_overwriting([instance, *(layout or ())], plot, chart)
    check_picture(chart, force=force, is_plan=False)
    files.save_layout(loaded, layout or None, grid)  # before the search, since it may be refused
    data = scored.to_dict(top) | {"best": None, "comparison": None}
    if scored.layout is None and time_limit:
        from flpcompare.planning.evaluate import compare_with_best

        data |= compare_with_best(loaded, scored, time_limit)
    if as_json:
        terminal.say_json(data)
    else:
        _say_evaluation(scored, data["comparison"], top)
    files.save_layout(loaded, layout or None, plot)
    if chart:
        save_picture(flpcompare.plot_distances(loaded, layout or None), chart, force=force)


def _evaluate_volumes(
    source: "Instance | str", paths: list[Path], volumes: Path, sheet: str | None, as_json: bool
) -> None:
    """Today's layout is among them, if the instance has it."""
    from flpcompare.problem.today import places_today

    plant = flpcompare.load(source)
    has_today = len(places_today(plant)) == len(plant.cells)
    layouts: dict[str, Any] = {"today's layout": None} if has_today or not paths else {}
    if len(paths) == len(plant.floors) > 1 and all(_is_painted(source, path) for path in paths):
        layouts["the painted grid"] = paths
    else:
        layouts |= {readable(path): path for path in paths}
    answer = flpcompare.demand_costs(source, layouts, volumes, volumes_sheet=sheet)
    if as_json:
        terminal.say_json(answer.to_dict())
    else:
        terminal.say_answer(answer.findings, answer.tables())


def _is_painted(source: "Instance | str", path: Path) -> bool:
    from flpcompare.importer.plant.today import read_sheet_of_rectangles

    is_text = path.suffix.lower() in (".csv", ".tsv", ".txt")
    return is_text and not read_sheet_of_rectangles(source, path)


def _say_evaluation(scored: "Evaluation", comparison: str | None, top: int) -> None:
    from flpcompare.runtime.result import describe_loads

    terminal.say(f"{scored.instance}: cost {describe_cost(scored)}")
    if scored.family:
        terminal.say(f"The layout family is {scored.family}.")
    if scored.travel == "corridors":
        terminal.say("Distances are along the corridors.")
    if loads := describe_loads(scored.loads):
        terminal.say(f"The trips are: {loads}.")
    terminal.say_answer(scored.from_today.findings if scored.from_today else (), scored.tables(top))
    if comparison:
        terminal.say(f"\n{comparison}")
    for warning in scored.warnings:
        logging.getLogger("flpcompare").warning("%s", warning)


def relayout(
    instance: shared.InstanceName,
    moves: Annotated[int, flag("The most departments that may move.", metavar="K")],
    time_limit: Annotated[float, time_flag("Seconds for all the options together.")] = 60.0,
    seed: shared.Seed = 0,
    period: Annotated[
        str | None, flag("The period of the flows, such as day or year.", metavar="NAME")
    ] = None,
    budget: Annotated[
        float | None, flag("The most that the moves may cost.", metavar="MONEY")
    ] = None,
    horizon: Annotated[
        float | None,
        flag("Find the least cost over this many periods, with the moves.", metavar="N"),
    ] = None,
    volumes: Annotated[
        Path | None,
        flag("Cost each plan under these other volumes of the products too.", metavar="FILE"),
    ] = None,
    volumes_sheet: _VolumesSheet = None,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None, out_flag("Write a page for the meeting, and each option, here.", "DIR")
    ] = None,
    force: shared.Force = False,
) -> None:
    """Find which of today's departments to move, and whether that pays."""
    from flpcompare.problem.today import TODAYS_FAMILY

    if out and (out.is_file() or out.suffix.lower() in (".html", ".json", ".dxf")):
        raise InputError(f"{out}: --out takes a folder, which gets the page and each option.")
    plant = flpcompare.load(instance, layout=TODAYS_FAMILY)
    if out:
        from flpcompare.planning.relayout.page import check_folder  # matplotlib is slow to import

        shared.refuse_overwriting([instance], *out.glob("moves-*.json"), *out.glob("plan-*.json"))
        check_folder(out, plant, moves, force=force)
    answer = flpcompare.relayout(
        plant,
        moves,
        time_limit=time_limit,
        seed=seed,
        period=period,
        budget=budget,
        horizon=horizon,
        volumes=volumes,
        volumes_sheet=volumes_sheet,
    )

    def save() -> None:
        if out:
            terminal.notify(f"Wrote {answer.save(out, force=force)}")

    terminal.print_and_save(answer.to_dict(), as_json, lambda: _say_relayout(answer), save)
    if answer.interrupted or not answer.recommended:
        raise typer.Exit(INTERRUPTED if answer.interrupted else NEGATIVE_ANSWER)


def _say_relayout(answer: "Relayout") -> None:
    terminal.say_answer(answer.findings, answer.tables(), header_width=15)
    for warning in answer.short_warnings:
        terminal.notify(f"warning: {warning}")


def elevators(
    instance: shared.InstanceName,
    count: Annotated[
        int | None, flag("How many sites to choose. By default, 1, 2 and 3 in turn.", metavar="N")
    ] = None,
    site: Annotated[
        list[str] | None,
        flag("A possible site. May be repeated. By default, on corridors or walls.", metavar="X,Y"),
    ] = None,
    keep: Annotated[
        bool, flag("Keep the instance's elevators, and add to them.", "--keep")
    ] = False,
    replan: Annotated[
        bool, flag("Optimise the layout for each choice, and do not keep today's.", "--replan")
    ] = False,
    capacity: Annotated[
        float | None, flag("Mark the choices that give an elevator over X trips.", metavar="X")
    ] = None,
    time_limit: Annotated[float, time_flag("Seconds for the whole search.")] = 60.0,
    seed: shared.Seed = 0,
    family: shared.Family = None,
    as_json: shared.AsJson = False,
    top: Annotated[int, _top_flag("List this many choices in all.")] = 12,
    out: Annotated[Path | None, out_flag("Write the instance with the best choice.")] = None,
    plot: shared.Plot = None,
    plot_flows: shared.PlotFlows = 0,
    force: shared.Force = False,
) -> None:
    """Find where the elevators should go, and what another one saves."""
    shared.refuse_overwriting([instance], out, plot)
    check_picture(plot, force=force)
    if out:
        check_output(out, None, force=force)
    with terminal.progress_bar() as progress:
        ranking = flpcompare.elevators(
            instance,
            count,
            sites=points(site, "--site"),
            keep=keep,
            replan=replan,
            capacity=capacity,
            time_limit=time_limit,
            seed=seed,
            progress=progress,
            **given(layout=family),
        )
    terminal.print_and_save(
        ranking.to_dict(),
        as_json,
        lambda: _say_ranking(ranking, top),
        lambda: _save_ranking(ranking, out, plot, plot_flows, force),
    )
    if ranking.interrupted or not ranking.options:
        raise typer.Exit(INTERRUPTED if ranking.interrupted else NEGATIVE_ANSWER)


def _say_ranking(ranking: "ElevatorRanking", top: int) -> None:
    terminal.say_answer(ranking.findings, tables := ranking.tables(top))
    if any("feasible" in row for _, rows in tables.values() for row in rows):
        terminal.say(
            "\nIf a choice is only feasible, its optimum is between its bound and its cost."
        )


def _save_ranking(
    ranking: "ElevatorRanking", out: Path | None, plot: Path | None, flows: int, force: bool
) -> None:
    if not ranking.best:
        say_not_written(out, plot)
        return
    if out:
        flpcompare.save(ranking.instance, out, notes=ranking.findings, force=force)
        terminal.notify(f"Wrote {out}, with the elevators at {ranking.best.sites}")
    if plot and plot.suffix.lower() == ".dxf":
        LayoutFiles(force=force).save_layout(ranking.instance, ranking.best, plot)
    elif plot:  # a picture shows the other sites too
        save_picture(ranking.plot(flows=flows), plot, force=force)


def adjacency(
    instance: shared.InstanceName,
    time_limit: Annotated[float, time_flag("Seconds for both methods together.")] = 60.0,
    seed: shared.Seed = 0,
    closeness_scale: shared.ClosenessScale = None,
    as_json: shared.AsJson = False,
    plot: Annotated[
        Path | None, flag("Draw the graph: .png, .svg or .pdf.", metavar="FILE")
    ] = None,
    force: shared.Force = False,
) -> None:
    """Find the heaviest planar graph of the ratings, or else of the flows."""
    shared.refuse_overwriting([instance], plot)
    check_picture(plot, force=force, is_plan=False)
    scale = shared.scale_of(closeness_scale)
    graphs = flpcompare.adjacency(instance, time_limit=time_limit, seed=seed, closeness_scale=scale)
    terminal.print_and_save(
        graphs.to_dict(),
        as_json,
        lambda: terminal.say_answer(graphs.findings, graphs.tables()),
        lambda: save_picture(graphs.plot(), plot, force=force) if plot else None,
    )
    if graphs.interrupted:
        raise typer.Exit(INTERRUPTED)
