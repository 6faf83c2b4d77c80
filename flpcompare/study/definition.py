"""A study as its file states it. See docs/studies.md."""

import itertools
import json
import logging
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from flpcompare.formats.files import PathLike, name_of_file, read_document
from flpcompare.methods.method import Method
from flpcompare.methods.outside.answer import OutsideMethod
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.generator import GeneratorSettings
from flpcompare.problem.record import Count, NonNegative, Positive, Record, Seed, Versioned
from flpcompare.problem.schema import FamilyName, Metric, Name, Text
from flpcompare.runtime.options import Threads, TimeLimit

FORMAT = 1
QUICK_STUDY = Path(__file__).parent / "quick.toml"

_Item = TypeVar("_Item")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_seeds(value: object) -> object:
    if type(value) is int and value > 0:
        limits.check(value, limits.STUDY_RUNS, "seeds", "Ask for fewer.")
        return list(range(value))
    if not isinstance(value, list | tuple):
        raise InputError(f"{value!r} is not allowed. Give how many, from 1 up, or a list of seeds.")
    return value


_OneOrMore = Annotated[tuple[_Item, ...], Field(min_length=1), BeforeValidator(_as_list)]
_Seeds = Annotated[tuple[Seed, ...], Field(min_length=1), BeforeValidator(_as_seeds)]


class GeneratorGrid(Record):
    """Generated instances: one for each combination of these values."""

    departments: _OneOrMore[Count]
    floors: _OneOrMore[Count] | None = None
    density: _OneOrMore[NonNegative] | None = None
    spare: _OneOrMore[NonNegative] | None = None
    cost_ratio: _OneOrMore[NonNegative] | None = None
    metric: _OneOrMore[Metric] | None = None
    plant: _OneOrMore[StrictBool] | None = None
    corridors: _OneOrMore[StrictBool] | None = None
    elevators: _OneOrMore[Count] | None = None
    layout: _OneOrMore[FamilyName] | None = None
    seeds: _Seeds = (0,)

    def recipes(self) -> Iterator[GeneratorSettings]:
        axes = self.model_dump(exclude_none=True, exclude={"seeds"}) | {"seed": self.seeds}
        count = math.prod(map(len, axes.values()))
        limits.check(count, limits.STUDY_INSTANCES, "instances", "List fewer values.")
        for values in itertools.product(*axes.values()):
            yield GeneratorSettings.from_dict(dict(zip(axes, values, strict=True)))


class MethodEntry(Record):
    """A method, and whatever it does not take from the study as a whole."""

    name: Name | None = None
    label: Name | None = None
    command: (
        Annotated[tuple[Annotated[str, Field(strict=True)], ...], Field(min_length=1)] | None
    ) = None
    recorded: Name | None = None  # a file
    exact: StrictBool | None = None  # of a command, or of recorded runs
    options: dict[str, Any] = Field(default_factory=dict)
    factors: dict[str, _OneOrMore[Any]] = Field(default_factory=dict)  # options, with their levels
    seeds: _Seeds | None = None
    time_limit: TimeLimit | None = None
    iterations: Count | None = None
    threads: Threads | None = None
    most_instances: Count | None = None  # of each size in a generated family
    only_if_unproved: StrictBool = False

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if sum(map(bool, (self.name, self.command, self.recorded))) != 1:
            raise InputError("give exactly one of the keys name, command and recorded.")
        if not (self.name or self.label):
            raise InputError("label: this key is required for a command or recorded runs. Add it.")
        if self.name and self.exact is not None:
            raise InputError(
                "exact: this key is only for a command or recorded runs. Declare a function with "
                "@flpcompare.exact."
            )
        return self


_InstanceEntry = Annotated[
    Annotated[Name, Tag("name")] | Annotated[GeneratorGrid, Tag("grid")],
    Discriminator(lambda value: "grid" if isinstance(value, dict | GeneratorGrid) else "name"),
]


class Study(Versioned):
    """Which methods to run on which instances, with which seeds and budgets."""

    format: int = FORMAT
    name: Name = "compare"
    description: Text = ""
    instances: tuple[_InstanceEntry, ...] = ()
    methods: tuple[MethodEntry, ...] = Field(min_length=1)
    seeds: _Seeds = (0, 1, 2, 3, 4)
    time_limit: TimeLimit | None = None
    iterations: Count | None = None
    threads: Threads = 1
    layout: _OneOrMore[FamilyName] | None = None  # in place of each instance's own family
    stop_when_unproved: StrictBool = False
    best_known: dict[Name, Positive] = Field(default_factory=dict)  # costs, by instance


def load_study(path: PathLike) -> Study:
    """Read a study file. A study with no name takes that of its file."""
    with located(path):
        return Study.from_dict({"name": name_of_file(path)} | read_document(Path(path)))


def describe_level(value: object) -> str:
    """A level as a study file would write it, except that text has no quotes."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def settings_of(
    entry: MethodEntry, method: Method
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """All the options of each setting, and the levels that tell it from the others."""
    factors = _listed_options(entry, method) | entry.factors
    for name, levels in factors.items():
        with located(name):
            if len(set(map(describe_level, levels))) < len(levels) or not levels:
                raise InputError("its list is empty, or repeats a value. Give each value once.")
    count = math.prod(map(len, factors.values()))
    limits.check(count, limits.STUDY_SETTINGS, "settings", "List fewer values.")
    for values in itertools.product(*factors.values()):
        setting = dict(zip(factors, values, strict=True))
        varied = {name: value for name, value in setting.items() if len(factors[name]) > 1}
        yield entry.options | setting, varied


def _listed_options(entry: MethodEntry, method: Method) -> dict[str, Sequence[Any]]:
    """A heuristic of the user's own may need a list as one value, so it gets its lists whole."""
    listed = {key: value for key, value in entry.options.items() if isinstance(value, list | tuple)}
    if not isinstance(method, OutsideMethod):
        return dict(listed)
    for key in listed:
        logging.getLogger("flpcompare").info(
            "%s gets the list %s as one value. To try each of its values, give it as a factor.",
            *(method.name, key),
        )
    return {}
