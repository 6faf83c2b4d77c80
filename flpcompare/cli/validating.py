"""The command `validate`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import flag, given
from flpcompare.cli.terminal import NEGATIVE_ANSWER, bullet, progress_bar, say, say_json
from flpcompare.problem.errors import listing
from flpcompare.reporting import wording

if TYPE_CHECKING:
    from flpcompare.workflows.validation import Validation
    from flpcompare.workflows.verdicts import Check


def validate(
    instances: Annotated[
        list[str], typer.Argument(metavar="INSTANCE...", help="Files or bundled names.")
    ],
    method: shared.MethodName = "sa",
    runs: Annotated[
        int, flag("Seeds to run. With --precision, the first sample.", metavar="N")
    ] = 20,
    max_gap: Annotated[
        float | None, flag("Fail unless the median gap is within this.", metavar="PERCENT")
    ] = None,
    precision: Annotated[
        float | None,
        flag("Run until the mean cost is known to this many units of cost.", metavar="E"),
    ] = None,
    time_limit: shared.TimeLimit = None,
    iterations: shared.Iterations = None,
    threads: shared.Threads = None,
    exact_time_limit: Annotated[float, flag("Seconds for each proof.", metavar="S")] = 60.0,
    seed: Annotated[int, flag("The first seed.", metavar="N")] = 0,
    family: shared.Family = None,
    as_json: shared.AsJson = False,
    start_acceptance: shared.StartAcceptance = None,
    end_acceptance: shared.EndAcceptance = None,
    cycles: shared.Cycles = None,
    tries: shared.Tries = None,
    option: shared.MoreOptions = None,
) -> None:
    """Compare a heuristic with the proven optimum, over many seeds."""
    options = shared.method_options(
        option,
        start_acceptance=start_acceptance,
        end_acceptance=end_acceptance,
        cycles=cycles,
        tries=tries,
    )
    with progress_bar() as progress:
        validation = flpcompare.validate(
            instances,
            method,
            runs=runs,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            options=options,
            max_gap=max_gap,
            precision=precision,
            exact_time_limit=exact_time_limit,
            progress=progress,
            **given(layout=family, threads=threads),
        )
    if as_json:
        say_json(validation.to_dict())
    else:
        for check in validation.instances:
            _say_check(validation.method, check)
        say("")
        for sentence in _answer(validation):
            say("\n".join(bullet(sentence)))
    if validation.passed is False:
        raise typer.Exit(NEGATIVE_ANSWER)


def _say_check(method: str, check: "Check") -> None:
    say(f"{method} on {check.instance} ({check.departments} departments), {check.runs} runs")
    say(f"  family      {check.family}")
    if check.proved:
        within = wording.within(check.tolerance)
        say(f"  optimum     {check.optimum:.10g}, proved by {check.exact_method}{within}")
    elif check.best_known is not None:
        say(
            f"  optimum     not proved: between {check.bound or 0:.10g} and {check.best_known:.10g}"
        )
    if check.best_known is not None and check.runs:
        for name, _ in check.gap_percent:
            gap = check.describe_median() if name == "median" else check.describe_gap(name)
            say(f"  {name + ' gap':<11} {gap}")
        say(f"  hits        {check.describe_hits()}")
    if check.two_stage_loss_percent is not None:
        losses = check.two_stage_loss_percent, check.search_loss_percent
        split, search = map(wording.from_percent, losses)
        say(f"  median loss {split} from two stages, {search} from search")
    for message in check.messages:
        say(f"  note        {message}")
    if check.verdict != "measured":
        say(f"  verdict     {check.verdict.upper()}: {check.reason}")
    say()


def _answer(validation: "Validation") -> Iterator[str]:
    """The worst instance, since a figure over all of them would hide it. Then the verdict."""
    method, checks = validation.method, validation.instances
    if measured := [each for each in checks if each.gap_percent.median is not None]:
        worst = max(measured, key=lambda each: each.gap_percent.median or 0.0)
        where = f"On {worst.instance}" + ", where it did worst" * (len(measured) > 1)
        gap = wording.from_percent(worst.gap_percent.median)
        own = ", which is its own" * (worst.hit_interval is None)
        reference = "the optimum" if worst.proved else f"the best cost found{own}"
        yield f"{where}, the median run of {method} was {gap} above {reference}."
    if unproved := [each.instance for each in measured if not each.proved]:
        yield f"No optimum is proved for {listing(unproved)}, so the true gap may be larger there."
    if validation.passed:
        yield f"{method} passed, since its median gap is within {validation.max_gap:g}%."
    for verdict, words in (("fail", "failed on"), ("undecided", "is undecided on")):
        if names := [each.instance for each in checks if each.verdict == verdict]:
            yield f"The check of {method} {words} {listing(names)}."
