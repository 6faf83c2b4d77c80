"""The commands `compare`, `scale`, `report` and `validate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli import terminal
from flpcompare.cli.parameters import comma_list, flag, given, time_flag
from flpcompare.cli.terminal import NEGATIVE_ANSWER
from flpcompare.formats import wording
from flpcompare.problem.errors import InputError, listing

if TYPE_CHECKING:
    from flpcompare import Report
    from flpcompare.comparing.validate import Check, Validation


def _list_flag(help_text: str) -> Any:
    return flag(help_text, metavar="A,B")


def _labels(text: str | None, name: str) -> list[str]:
    """The text stays whole, since only the study knows which commas are within a label."""
    return [str(text)] if comma_list(text, str, name) else []


def compare(
    instances: Annotated[
        list[str] | None, typer.Argument(metavar="[INSTANCE...]", help="Files or bundled names.")
    ] = None,
    methods: Annotated[str | None, _list_flag("Methods, with commas between them.")] = None,
    runs: Annotated[int | None, flag("Seeds for each heuristic.", metavar="N")] = None,
    time_limit: shared.TimeLimit = None,
    iterations: shared.Iterations = None,
    option: Annotated[
        list[str] | None,
        flag(
            "An option of one method, such as sa.cycles=20. May be repeated.",
            metavar="METHOD.KEY=VALUE",
        ),
    ] = None,
    factor: Annotated[
        list[str] | None,
        flag("Values to try in turn, such as 'sa.cycles=[10,50]'.", metavar="METHOD.KEY=[A,B]"),
    ] = None,
    study: Annotated[
        Path | None, flag("A study file. The other flags replace parts of it.", metavar="FILE")
    ] = None,
    rerun: Annotated[
        str | None, _list_flag("Methods to run again, in place of their stored runs.")
    ] = None,
    families: shared.Families = None,
    threads: shared.Threads = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    out: shared.Folder = None,
    force: shared.Force = False,
) -> None:
    """Run a study and write its report. With no arguments, the quick study."""
    shared.refuse_overwriting([study, *(instances or ())], out and out / "study.json")
    with terminal.progress_bar() as progress:
        written = flpcompare.compare(
            instances or (),
            _labels(methods, "--methods"),
            study=study,
            runs=runs,
            time_limit=time_limit,
            iterations=iterations,
            threads=threads,
            options=_by_method(option, "--option"),
            factors=_by_method(factor, "--factor"),
            rerun=_labels(rerun, "--rerun"),
            out=out,
            force=force,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **given(layout=comma_list(families, str, "--layout")),
        )
    _say_report(written)


def _by_method(pairs: list[str] | None, name: str) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {}
    for whole_key, value in shared.method_options(pairs, name).items():
        label, _, key = whole_key.rpartition(".")
        if not label:
            raise InputError(f"{name}: {key!r} names no method. Write it as sa.{key}=VALUE.")
        options.setdefault(label, {})[key] = value
    return options


def scale(
    methods: Annotated[str | None, _list_flag("Exact methods. By default, mip,bnb.")] = None,
    time_limit: Annotated[float | None, time_flag("Seconds for each run. By default, 10.")] = None,
    densities: Annotated[
        str | None, _list_flag("Flow pairs per department. By default, 2,4.")
    ] = None,
    cost_ratios: Annotated[
        str | None, _list_flag("Vertical over horizontal cost. By default, 5,0.5.")
    ] = None,
    floors: Annotated[int | None, flag("By default, 3.", metavar="N")] = None,
    plant: shared.Plant = False,
    elevators: Annotated[str | None, _list_flag("Numbers of elevators. By default, 1.")] = None,
    sizes: Annotated[
        str | None, _list_flag("Numbers of departments. By default, 4 to 100.")
    ] = None,
    runs: Annotated[int | None, flag("Instances at each size. By default, 3.", metavar="N")] = None,
    families: shared.Families = None,
    threads: shared.Threads = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    out: shared.Folder = None,
    force: shared.Force = False,
) -> None:
    """Find the size at which each exact method stops proving."""
    settings = given(
        methods=comma_list(methods, str, "--methods"),
        densities=comma_list(densities, float, "--densities"),
        cost_ratios=comma_list(cost_ratios, float, "--cost-ratios"),
        elevators=comma_list(elevators, int, "--elevators"),
        plant=plant,
        layout=comma_list(families, str, "--layout"),
        sizes=comma_list(sizes, int, "--sizes"),
        time_limit=time_limit,
        floors=floors,
        threads=threads,
        runs=runs,
    )
    with terminal.progress_bar() as progress:
        written = flpcompare.scale(
            **settings, out=out, force=force, jobs=jobs, scheduler=scheduler, progress=progress
        )
    _say_report(written)


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder that compare or scale wrote.")
    ],
    methods: Annotated[str | None, _list_flag("The methods to show. By default, all.")] = None,
    width: Annotated[
        str | None, flag("Draw the charts for a page, or for a column.", metavar="page|column")
    ] = None,
    pack: Annotated[bool, flag("Move the runs into one compressed file.", "--pack")] = False,
    force: shared.Force = False,
) -> None:
    """Write a study's report again, from its stored runs."""
    chosen = given(methods=_labels(methods, "--methods"), width=width)
    _say_report(flpcompare.report(folder, pack=pack, force=force, **chosen))


def _say_report(written: "Report") -> None:
    for alert in written.alerts:
        terminal.notify(f"warning: {alert}")
    terminal.say_table(list(written.overview.columns), written.overview.itertuples(index=False))
    terminal.say()
    terminal.say_bullets([*written.summary, *filter(None, [" ".join(written.limits)])])
    terminal.say(f"\nReport: {written.path}")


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
    exact: Annotated[str, flag("The method that proves the optima.", metavar="M")] = "bnb",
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
    with terminal.progress_bar() as progress:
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
            exact=exact,
            exact_time_limit=exact_time_limit,
            progress=progress,
            **given(layout=family, threads=threads),
        )
    if as_json:
        terminal.say_json(validation.to_dict())
    else:
        for check in validation.instances:
            _say_check(validation.method, check)
        terminal.say()
        terminal.say_bullets(_answer(validation))
    if validation.passed is False:
        raise typer.Exit(NEGATIVE_ANSWER)


def _say_check(method: str, check: "Check") -> None:
    terminal.say(
        f"{method} on {check.instance} ({check.departments} departments), {check.runs} runs"
    )
    terminal.say(f"  family      {check.family}")
    if check.travel == "corridors":
        terminal.say("  travel      along the corridors")
    if check.proved:
        within = wording.within(check.tolerance)
        by = f"{'claimed' if check.outside_proof else 'proved'} by {check.exact_method}"
        terminal.say(f"  optimum     {check.optimum:.10g}, {by}{within}")
    elif check.best_known is not None:
        low, high = check.bound or 0, check.best_known
        terminal.say(f"  optimum     not proved: between {low:.10g} and {high:.10g}")
    if check.best_known is not None and check.runs:
        for name, _ in check.gap_percent:
            gap = check.describe_median() if name == "median" else check.describe_gap(name)
            terminal.say(f"  {name + ' gap':<11} {gap}")
        terminal.say(f"  hits        {check.describe_hits()}")
    if check.two_stage_loss_percent is not None:
        losses = check.two_stage_loss_percent, check.search_loss_percent
        split, search = map(wording.from_percent, losses)
        terminal.say(f"  median loss {split} from two stages, {search} from search")
    for message in check.messages:
        terminal.say(f"  note        {message}")
    if check.verdict != "measured":
        terminal.say(f"  verdict     {check.verdict.upper()}: {check.reason}")
    terminal.say()


def _answer(validation: "Validation") -> Iterator[str]:
    """The worst instance, since a figure over all of them would hide it. Then the verdict."""
    method, checks = validation.method, validation.instances
    if measured := [check for check in checks if check.gap_percent.median is not None]:
        worst = max(measured, key=lambda check: check.gap_percent.median or 0.0)
        where = f"{worst.instance}, where it did worst" if measured[1:] else worst.instance
        gap = wording.from_percent(worst.gap_percent.median)
        whose = ", which is its own" if worst.hit_interval is None else ""
        reference = "the optimum" if worst.proved else f"the best cost found{whose}"
        yield f"On {where}, the median run of {method} was {gap} above {reference}."
    if unproved := [check.instance for check in measured if not check.proved]:
        yield f"No optimum is proved for {listing(unproved)}, so the true gap may be larger there."
    if claimed := [check for check in measured if check.outside_proof]:
        listed = listing(check.instance for check in claimed)
        yield f"On {listed}, the proof or the bound is only a claim of {claimed[0].exact_method}."
    if validation.passed:
        yield f"{method} passed, since its median gap is within {validation.max_gap:g}%."
    for verdict, words in (("fail", "failed on"), ("undecided", "is undecided on")):
        if reasons := {c.instance: c.reason for c in checks if c.verdict == verdict}:
            reason, *others = set(reasons.values())
            has_one_cause = verdict == "fail" and not others
            why = f", because {reason.partition('. ')[0]}" if has_one_cause else ""
            yield f"The check of {method} {words} {listing(reasons)}{why}."
