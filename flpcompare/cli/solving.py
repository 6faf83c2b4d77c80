"""The command `solve`, and what `evaluate` prints in the same way."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.outputs import LayoutFiles
from flpcompare.cli.parameters import flag, given, out_flag
from flpcompare.cli.terminal import (
    INTERRUPTED,
    NEGATIVE_ANSWER,
    notify,
    print_and_save,
    say,
    say_bullets,
)
from flpcompare.formats import wording

if TYPE_CHECKING:
    from flpcompare import Evaluation, Result


def solve(
    instance: shared.InstanceName,
    method: shared.MethodName = "sa-joint",
    time_limit: shared.TimeLimit = None,
    iterations: shared.Iterations = None,
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
    family: shared.Family = None,
    start: Annotated[
        Path | None, flag("A result or layout to search from, as JSON.", metavar="FILE")
    ] = None,
    alternatives: Annotated[
        int, flag("Also find this many good layouts that really differ.", metavar="N")
    ] = 0,
    as_json: shared.AsJson = False,
    out: Annotated[Path | None, out_flag("Write the result as JSON.")] = None,
    plot: shared.Plot = None,
    plot_flows: shared.PlotFlows = 0,
    grid: shared.Grid = None,
    force: shared.Force = False,
    start_acceptance: shared.StartAcceptance = None,
    end_acceptance: shared.EndAcceptance = None,
    cycles: shared.Cycles = None,
    tries: shared.Tries = None,
    option: shared.MoreOptions = None,
) -> None:
    """Run one method on one instance."""
    loaded = flpcompare.load(instance, **given(layout=family))
    files = LayoutFiles(out=out, plot=plot, grid=grid, flows=plot_flows, force=force)
    files.check(loaded, [instance], start, alternatives)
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
        alternatives=alternatives,
        **given(threads=threads),
    )
    print_and_save(
        result.to_dict(),
        as_json,
        lambda: _say_result(result),
        lambda: files.save_result(loaded, result, [instance, start]),
    )
    if result.interrupted or result.layout is None:
        raise typer.Exit(INTERRUPTED if result.interrupted else NEGATIVE_ANSWER)


def _say_result(result: "Result") -> None:
    from flpcompare.problem.family_facts import SCOPES
    from flpcompare.runtime.result import describe_alternatives, describe_floors, describe_loads

    stopped = ", interrupted" if result.interrupted else ""
    threads = f" on {result.threads} threads" if result.threads > 1 else ""
    time = wording.seconds(result.seconds.total)
    say(f"{result.instance}: {result.status} by {result.method} in {time}{threads}{stopped}")
    if result.cost is not None:
        say(f"cost     {describe_cost(result)}")
    if result.tolerance:
        scope, share = SCOPES[result.family], f"{100 * result.tolerance:g}%"
        say(f"bound    {result.bound:.10g}: no layout {scope} is more than {share} cheaper")
    elif result.status == "optimal":
        say(f"bound    equal to the cost: no layout {SCOPES[result.family]} costs less")
    elif result.bound is not None:
        gap = result.solver_gap
        note = "" if gap is None else f" (solver gap {wording.percent(gap)})"
        say(f"bound    {result.bound:.10g}{note}")
    say(f"family   {result.family}")
    if result.travel == "corridors":
        say("travel   along the corridors")
    for number, text in enumerate(describe_floors(result), 1):
        say(f"floor {number:<2} {text}")
    if loads := describe_loads(result.loads):
        say(f"trips    {loads}")
    if result.message:
        say(result.message[0].upper() + result.message[1:])
    if change := result.from_today:
        advice = "solve does not count moving costs. To find moves that pay, use relayout."
        say_bullets([*change.findings, *[advice] * bool(change.moved)])
    for number, text in enumerate(describe_alternatives(result), 1):
        say_bullets([f"Alternative {number}: {text}"])
    for warning in result.warnings:
        notify(f"warning: {warning}")


def describe_cost(costed: "Result | Evaluation") -> str:
    """A cost, as the sum of its parts."""
    horizontal, vertical = costed.horizontal_cost or 0, costed.vertical_cost or 0
    terms = f"{horizontal:.10g} horizontal + {vertical:.10g} vertical"
    terms += f" + {costed.penalty_cost:.10g} in penalties" if costed.penalty_cost else ""
    terms += f" + {costed.closeness_cost:.10g} for closeness" if costed.closeness_cost else ""
    return f"{costed.cost:.10g} = {terms}"
