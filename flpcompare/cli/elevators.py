"""The command `elevators`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag, given, points
from flpcompare.cli.terminal import (
    INTERRUPTED,
    NEGATIVE_ANSWER,
    bullet,
    notify,
    progress_bar,
    say,
    say_json,
    say_table,
)
from flpcompare.reporting import wording

if TYPE_CHECKING:
    from flpcompare import ElevatorRanking


def elevators(
    instance: shared.InstanceName,
    count: Annotated[
        int | None, flag("How many sites to choose. By default, 1, 2 and 3 in turn.", metavar="N")
    ] = None,
    site: Annotated[
        list[str] | None,
        flag("A possible site. May be repeated. By default, twelve on the walls.", metavar="X,Y"),
    ] = None,
    keep: Annotated[
        bool, flag("Keep the instance's elevators, and add to them.", "--keep")
    ] = False,
    capacity: Annotated[
        float | None, flag("Mark the choices that give an elevator over X trips.", metavar="X")
    ] = None,
    time_limit: Annotated[
        float, flag("Seconds for the whole search.", "--time-limit", "-t", metavar="S")
    ] = 60.0,
    seed: shared.Seed = 0,
    family: shared.Family = None,
    as_json: shared.AsJson = False,
    top: Annotated[
        int, typer.Option(min=0, metavar="N", help="List this many choices in all.")
    ] = 12,
    out: Annotated[
        Path | None, flag("Write the instance with the best choice.", "--out", "-o", metavar="FILE")
    ] = None,
    plot: shared.Plot = None,
    plot_flows: shared.PlotFlows = 0,
) -> None:
    """Find where the elevators should go, and what another one saves."""
    from flpcompare.workflows.output import DRAWING_SUFFIXES, check_suffix

    if plot:
        check_suffix(plot, DRAWING_SUFFIXES)
    shared.refuse_overwriting([instance], out, plot)
    with progress_bar() as progress:
        ranking = flpcompare.elevators(
            instance,
            count,
            sites=points(site, "--site"),
            keep=keep,
            capacity=capacity,
            time_limit=time_limit,
            seed=seed,
            progress=progress,
            **given(layout=family),
        )
    try:  # a closed pipe must not lose the files, nor a full disk the answer
        if as_json:
            say_json(ranking.to_dict())
        else:
            _say_ranking(ranking, top)
    finally:
        _save(ranking, out, plot, plot_flows)
    if ranking.interrupted or not ranking.options:
        raise typer.Exit(INTERRUPTED if ranking.interrupted else NEGATIVE_ANSWER)


def _say_ranking(ranking: "ElevatorRanking", top: int) -> None:
    from flpcompare.workflows.elevator_ranking import OPTION_HEADERS

    for finding in ranking.findings:
        say("\n".join(bullet(finding)))
    statuses = set()
    for step in ranking.steps if top else ():
        size = len(step.best.elevators)
        own = [each for each in ranking.options if len(each.elevators) == size]
        shown = own[: -(-top // len(ranking.steps))]
        statuses |= {each.status for each in shown}
        sites = wording.counted(step.count, "site")
        say(f"\nWith {sites}, the cheapest {len(shown):,} of {step.choices:,} choices:")
        say_table(OPTION_HEADERS, (each.as_row() for each in shown))
    if statuses - {"optimal"}:
        say("\nIf a choice is only feasible, its optimum is between its bound and its cost.")


def _save(ranking: "ElevatorRanking", out: Path | None, plot: Path | None, flows: int) -> None:
    from flpcompare.workflows.output import save_ranking

    if ranking.best and out:
        flpcompare.save(ranking.instance, out, notes=ranking.findings)
        notify(f"Wrote {out}, with the elevators at {ranking.best.sites}")
    if ranking.best and plot:
        save_ranking(ranking, plot, flows)
        notify(f"Wrote {plot}")
