"""The command `adjacency`."""

from pathlib import Path
from typing import Annotated

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag
from flpcompare.cli.terminal import INTERRUPTED, bullet, notify, say, say_json, say_table
from flpcompare.reporting import wording


def adjacency(
    instance: shared.InstanceName,
    time_limit: Annotated[
        float, flag("Seconds for both methods together.", "--time-limit", "-t", metavar="S")
    ] = 60.0,
    seed: shared.Seed = 0,
    closeness_scale: shared.ClosenessScale = None,
    as_json: shared.AsJson = False,
    plot: Annotated[
        Path | None, flag("Draw the graph: .png, .svg or .pdf.", metavar="FILE")
    ] = None,
) -> None:
    """Find the heaviest planar graph of the ratings, or else of the flows."""
    from flpcompare.workflows.adjacency import EDGE_HEADERS
    from flpcompare.workflows.output import PICTURE_SUFFIXES, check_suffix, save_axes

    if plot:
        check_suffix(plot, PICTURE_SUFFIXES)
    shared.refuse_overwriting([instance], plot)
    scale = shared.scale_of(closeness_scale)
    graphs = flpcompare.adjacency(instance, time_limit=time_limit, seed=seed, closeness_scale=scale)
    if as_json:
        say_json(graphs.to_dict())
    else:
        for finding in graphs.findings:
            say("\n".join(bullet(finding)))
        say()
        marks = {"heuristic": graphs.heuristic.edges, "exact": graphs.exact.edges}
        edges = sorted(dict.fromkeys(marks["exact"] + marks["heuristic"]), key=lambda e: -e[2])
        rows = (
            [
                *edge[:2],
                wording.cost(edge[2]),
                *("yes" if edge in own else "no" for own in marks.values()),
            ]
            for edge in edges
        )
        say_table([*EDGE_HEADERS, *marks], rows)
    if plot:
        save_axes(graphs.plot(), plot)
        notify(f"Wrote {plot}")
    if graphs.interrupted:
        raise typer.Exit(INTERRUPTED)
