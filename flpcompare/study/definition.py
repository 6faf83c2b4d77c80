"""A study as its file states it. See docs/studies.md."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from flpcompare.formats.files import PathLike, name_of_file, read_document
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.generator import GeneratorSettings
from flpcompare.problem.parts import FamilyName, Metric, Name, Text
from flpcompare.problem.schema import Count, NonNegative, Record, Seed, Versioned
from flpcompare.solving.result import Threads, TimeLimit

FORMAT = 1
QUICK_STUDY = Path(__file__).parent / "quick.toml"

Item = TypeVar("Item")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_seeds(value: object) -> object:
    if type(value) is int and value > 0:
        limits.check(value, limits.STUDY_RUNS, "seeds", "Ask for fewer.")
        return list(range(value))
    if not isinstance(value, list | tuple):
        raise InputError(f"{value!r} is not allowed. Give how many, from 1 up, or a list of seeds.")
    return value


OneOrMore = Annotated[tuple[Item, ...], Field(min_length=1), BeforeValidator(_as_list)]
Seeds = Annotated[tuple[Seed, ...], Field(min_length=1), BeforeValidator(_as_seeds)]


class GeneratorGrid(Record):
    """Generated instances: one for each combination of these values."""

    departments: OneOrMore[Count]
    floors: OneOrMore[Count] | None = None
    density: OneOrMore[NonNegative] | None = None
    spare: OneOrMore[NonNegative] | None = None
    cost_ratio: OneOrMore[NonNegative] | None = None
    metric: OneOrMore[Metric] | None = None
    plant: OneOrMore[StrictBool] | None = None
    elevators: OneOrMore[Count] | None = None
    layout: OneOrMore[FamilyName] | None = None
    seeds: Seeds = (0,)

    def recipes(self) -> Iterator[GeneratorSettings]:
        axes = self.model_dump(exclude_none=True, exclude={"seeds"}) | {"seed": self.seeds}
        count = math.prod(map(len, axes.values()))
        limits.check(count, limits.STUDY_INSTANCES, "instances", "List fewer values.")
        for values in itertools.product(*axes.values()):
            yield GeneratorSettings.from_dict(dict(zip(axes, values, strict=True)))


class MethodEntry(Record):
    """A method, and whatever it does not take from the study as a whole."""

    name: Name
    label: Name | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    factors: dict[str, OneOrMore[Any]] = Field(default_factory=dict)  # options, with their levels
    seeds: Seeds | None = None
    time_limit: TimeLimit | None = None
    iterations: Count | None = None
    threads: Threads | None = None
    most_instances: Count | None = None  # of each size in a generated family
    only_if_unproved: StrictBool = False

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data


InstanceEntry = Annotated[
    Annotated[Name, Tag("name")] | Annotated[GeneratorGrid, Tag("grid")],
    Discriminator(lambda value: "grid" if isinstance(value, dict | GeneratorGrid) else "name"),
]


class Study(Versioned):
    """Which methods to run on which instances, with which seeds and budgets."""

    format: int = FORMAT
    name: Name = "compare"
    description: Text = ""
    instances: tuple[InstanceEntry, ...] = ()
    methods: tuple[MethodEntry, ...] = Field(min_length=1)
    seeds: Seeds = (0, 1, 2, 3, 4)
    time_limit: TimeLimit | None = None
    iterations: Count | None = None
    threads: Threads = 1
    layout: OneOrMore[FamilyName] | None = None  # in place of each instance's own family
    stop_when_unproved: StrictBool = False


def load_study(path: PathLike) -> Study:
    """Read a study file. A study with no name takes that of its file."""
    with located(path):
        return Study.from_dict({"name": name_of_file(path)} | read_document(Path(path)))
