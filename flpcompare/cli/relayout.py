"""The command `relayout`."""

from pathlib import Path
from typing import Annotated

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag
from flpcompare.cli.terminal import (
    INTERRUPTED,
    NEGATIVE_ANSWER,
    bullet,
    notify,
    say,
    say_json,
    say_table,
)
from flpcompare.problem.errors import InputError


def relayout(
    instance: shared.InstanceName,
    moves: Annotated[int, flag("The most departments that may move.", metavar="K")],
    time_limit: Annotated[
        float, flag("Seconds for all the options together.", "--time-limit", "-t", metavar="S")
    ] = 60.0,
    seed: shared.Seed = 0,
    period: Annotated[
        str | None, flag("The period of the flows, such as day or year.", metavar="NAME")
    ] = None,
    horizon: Annotated[
        float | None, flag("Recommend what gains most within this many periods.", metavar="N")
    ] = None,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None,
        flag("Write a page for the meeting, and each option, here.", "--out", "-o", metavar="DIR"),
    ] = None,
) -> None:
    """Find which of today's departments to move, and whether that pays."""
    from flpcompare.workflows.relayout.options import table

    if out and (out.is_file() or out.suffix.lower() in (".html", ".json", ".dxf")):
        raise InputError(f"{out}: --out takes a folder, which gets the page and each option.")
    answer = flpcompare.relayout(
        instance, moves, time_limit=time_limit, seed=seed, period=period, horizon=horizon
    )
    try:  # a closed pipe must not lose the files, nor a full disk the answer
        if as_json:
            say_json(answer.to_dict())
        else:
            say("\n".join(line for finding in answer.findings for line in bullet(finding)))
            if answer.recommended:
                say()
                say_table(*table(answer.options, answer.period))
            for warning in answer.warnings:
                notify(f"warning: {warning}")
    finally:
        if out:
            notify(f"Wrote {answer.save(out)}")
    if answer.interrupted or not answer.recommended:
        raise typer.Exit(INTERRUPTED if answer.interrupted else NEGATIVE_ANSWER)
