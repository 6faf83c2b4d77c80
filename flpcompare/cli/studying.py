"""The commands `compare`, `scale` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.parameters import comma_list, flag, given
from flpcompare.cli.terminal import bullet, notify, progress_bar, say, say_table
from flpcompare.problem.errors import InputError

if TYPE_CHECKING:
    from flpcompare import Report

Methods = Annotated[str | None, flag("Methods, with commas between them.", metavar="A,B")]


def compare(
    instances: Annotated[
        list[str] | None, typer.Argument(metavar="[INSTANCE...]", help="Files or bundled names.")
    ] = None,
    methods: Methods = None,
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
    families: shared.Families = None,
    threads: shared.Threads = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    out: shared.Folder = None,
) -> None:
    """Run a study and write its report. With no arguments, the quick study."""
    with progress_bar() as progress:
        written = flpcompare.compare(
            instances or (),
            comma_list(methods, str, "--methods") or (),
            study=study,
            runs=runs,
            time_limit=time_limit,
            iterations=iterations,
            threads=threads,
            options=_by_method(option, "--option"),
            factors=_by_method(factor, "--factor"),
            out=out,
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
    methods: Annotated[
        str | None, flag("Exact methods. By default, mip,bnb.", metavar="A,B")
    ] = None,
    time_limit: Annotated[
        float | None,
        flag("Seconds for each run. By default, 10.", "--time-limit", "-t", metavar="S"),
    ] = None,
    densities: Annotated[
        str | None, flag("Flow pairs per department. By default, 2,4.", metavar="A,B")
    ] = None,
    cost_ratios: Annotated[
        str | None, flag("Vertical over horizontal cost. By default, 5,0.5.", metavar="A,B")
    ] = None,
    floors: Annotated[int | None, flag("By default, 3.", metavar="N")] = None,
    plant: shared.Plant = False,
    elevators: Annotated[
        str | None, flag("Numbers of elevators. By default, 1.", metavar="A,B")
    ] = None,
    sizes: Annotated[
        str | None, flag("Numbers of departments. By default, 4 to 100.", metavar="A,B")
    ] = None,
    runs: Annotated[int | None, flag("Instances at each size. By default, 3.", metavar="N")] = None,
    families: shared.Families = None,
    threads: shared.Threads = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    out: shared.Folder = None,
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
    with progress_bar() as progress:
        written = flpcompare.scale(
            **settings, out=out, jobs=jobs, scheduler=scheduler, progress=progress
        )
    _say_report(written)


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder that compare or scale wrote.")
    ],
    pack: Annotated[bool, flag("Move the runs into one compressed file.", "--pack")] = False,
) -> None:
    """Write a study's report again, from its stored runs."""
    _say_report(flpcompare.report(folder, pack=pack))


def _say_report(written: "Report") -> None:
    for alert in written.alerts:
        notify(f"warning: {alert}")
    say_table(list(written.overview.columns), written.overview.itertuples(index=False))
    say("")
    for sentence in written.summary:
        say("\n".join(bullet(sentence)))
    say(f"\nReport: {written.path}")
