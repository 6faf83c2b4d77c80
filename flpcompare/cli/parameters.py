"""Arguments and flags that several commands share."""

import json
import os
from collections.abc import Callable, Iterable
from itertools import combinations, product
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from flpcompare.problem.errors import InputError

_Item = TypeVar("_Item")


def flag(help_text: str, *names: str, metavar: str | None = None) -> Any:
    """With no names, the flag is named after its parameter."""
    return typer.Option(*names, help=help_text, metavar=metavar)


def out_flag(help_text: str, metavar: str = "FILE") -> Any:
    return flag(help_text, "--out", "-o", metavar=metavar)


def time_flag(help_text: str) -> Any:
    return flag(help_text, "--time-limit", "-t", metavar="S")


InstanceName = Annotated[
    str,
    typer.Argument(metavar="INSTANCE", help="A TOML or JSON file, or a bundled instance's name."),
]
MethodName = Annotated[
    str,
    flag("See `flpcompare methods`; or package.module:function.", "--method", "-m", metavar="M"),
]
TimeLimit = Annotated[float | None, time_flag("Seconds for each run.")]
Iterations = Annotated[
    int | None, flag("Evaluations for a heuristic, or nodes for an exact method.", metavar="N")
]
Threads = Annotated[int | None, flag("Threads for each run. By default, 1.", metavar="N")]
Seed = Annotated[int, flag("The random seed.", metavar="N")]
Plant = Annotated[
    bool, flag("Like a real plant: untidy areas, a dock and product routes.", "--plant")
]
Metric = Annotated[str | None, flag("rectilinear, the default, or euclidean.", metavar="NAME")]
Family = Annotated[
    str | None,
    flag("The layout family: curve, bays, or free for any rectangles.", "--layout", metavar="NAME"),
]
Families = Annotated[
    str | None,
    flag("The layout family, or several, such as curve,bays,free.", "--layout", metavar="A,B"),
]
ClosenessScale = Annotated[
    str | None, flag("The ratings' weights. By default, A=4,E=3,I=2,O=1,U=0.", metavar="SCALE")
]
AsJson = Annotated[bool, flag("Print JSON, and nothing else.", "--json")]
Force = Annotated[bool, flag("Replace files that would otherwise be kept.", "--force")]
StartAcceptance = Annotated[
    float | None, flag("Annealing: the chance of taking a worse move at the start.", metavar="P")
]
EndAcceptance = Annotated[float | None, flag("Annealing: that chance at the end.", metavar="P")]
Cycles = Annotated[int | None, flag("Annealing: temperatures in each anneal.", metavar="N")]
Tries = Annotated[int | None, flag("Annealing: moves at each temperature.", metavar="N")]
MoreOptions = Annotated[
    list[str] | None,
    flag("Any option of the method. May be repeated.", "--option", metavar="KEY=VALUE"),
]
Plot = Annotated[
    Path | None, flag("Draw the layout: .png, .svg, .pdf, or .dxf for CAD.", metavar="FILE")
]
PlotFlows = Annotated[int, flag("Draw this many of the heaviest flows too.", metavar="N")]
Grid = Annotated[
    Path | None, flag("Write the layout as a painted grid: .xlsx, .csv or .tsv.", metavar="FILE")
]
Folder = Annotated[
    Path | None, out_flag("The study's folder. By default, results/ and its name.", "DIR")
]
Jobs = Annotated[
    int | None,
    flag("Runs at once. By default, one per core, up to 4.", "--jobs", "-j", metavar="N"),
]
Scheduler = Annotated[
    str | None, flag("Run on the Dask cluster at this address.", metavar="ADDRESS")
]


def method_options(
    pairs: list[str] | None, name: str = "--option", **controls: object
) -> dict[str, Any]:
    """Options from KEY=VALUE pairs, whose values are JSON or else text, and from named flags."""
    options = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{name}: {pair!r} has no value. Write KEY=VALUE.")
        try:
            options[key] = json.loads(value)
        except ValueError:
            options[key] = value
    return options | given(**controls)


def given(**values: object) -> dict[str, Any]:
    """The flags that were set, so that the library's own defaults hold for the others."""
    return {key: value for key, value in values.items() if value is not None}


def comma_list(text: str | None, read: Callable[[str], _Item], name: str) -> list[_Item] | None:
    """The values of a flag that takes several, with commas between them."""
    if text is None:
        return None
    try:
        items = [read(item.strip()) for item in text.split(",") if item.strip()]
    except ValueError:
        items = []
    if not items:
        raise InputError(f"{name}: cannot read {text!r}. Give values with commas between them.")
    return items


def points(texts: list[str] | None, name: str) -> list[list[float]] | None:
    """The values of a flag that gives one X,Y each time that it is used."""
    found = [comma_list(text, float, name) or [] for text in texts or ()]
    for text, point in zip(texts or (), found, strict=True):
        if len(point) != 2:
            raise InputError(f"{name}: cannot read {text!r}. Give two numbers, such as 0,12.5.")
    return found or None


def scale_of(text: str | None) -> dict[str, float] | None:
    """Read the value of --closeness-scale, such as A=16,E=8."""

    def letter_and_weight(item: str) -> tuple[str, float]:
        letter, weight = item.replace(":", "=").split("=")
        return letter, float(weight)

    try:
        return dict(map(letter_and_weight, text.split(","))) if text else None
    except ValueError:
        raise InputError(
            f"--closeness-scale: cannot read {text!r}. Write it as A=16,E=8,I=4,O=2,U=0."
        ) from None


def refuse_overwriting(inputs: Iterable[str | Path | None], *outputs: Path | None) -> None:
    """Refuse to write to a file that the command reads, or twice to one file, even with --force.

    Names cannot tell: on macOS and Windows, Plan.xlsx and plan.xlsx are one file.
    """
    for source, path in product(filter(None, inputs), filter(None, outputs)):
        if is_same_file(path, source):
            raise InputError(f"{path}: it is an input of this command. Write to another file.")
    for one, other in combinations([os.path.realpath(path) for path in outputs if path], 2):
        if one == other:
            raise InputError(f"{one}: two flags would write it. Give each its own file.")


def is_same_file(path: Path, other: str | Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):  # one of the two does not exist
        return False
