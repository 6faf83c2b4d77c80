"""What a study folder stores. See docs/studies.md."""

import platform
import re
import subprocess
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from flpcompare.methods.method import Kind
from flpcompare.problem.errors import InputError, suggest
from flpcompare.problem.generator import GeneratorSettings
from flpcompare.problem.record import Record, Versioned
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName, TravelName
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Result
from flpcompare.runtime.threads import usable_cores

FORMAT = 1

# Digests become file names, so a folder from elsewhere must not be able to put a path in one.
Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{20}$")]


class Machine(Record):
    """The computer on which a run was timed."""

    cpu: str
    cores: int
    system: str
    python: str


class StoredRun(Versioned):
    """One result, with its key and the conditions under which it was timed."""

    format: int = FORMAT
    key: Digest
    machine: Machine | None
    runs_at_once: int
    result: Result


class StudyInstance(Record):
    """An instance of a study. `recipe` has the generator's settings, if it was generated."""

    name: str
    digest: Digest
    departments: int
    floors: int
    recipe: GeneratorSettings | None = None
    layout: FamilyName = DEFAULT_FAMILY
    travel: TravelName | None = None  # where there are corridors, and so a choice
    best_known: float | None = None  # a cost that the study's author gave

    @property
    def family(self) -> GeneratorSettings | None:
        """What generated instances share that differ only in size and seed."""
        return self.recipe and self.recipe.model_copy(update={"departments": 1, "seed": 0})


class StudyMethod(Record):
    """A method of a study, with all its settings.

    In a parameter study, `group` is the label that its settings share, and `levels` has the values
    in which they differ.
    """

    label: str
    method: str
    kind: Kind
    options: dict[str, Any]
    budget: Budget
    seeds: tuple[int, ...]
    versions: dict[str, str]
    summary: str | None = None
    group: str | None = None
    levels: dict[str, Any] = Field(default_factory=dict)
    most_instances: int | None = None
    only_if_unproved: bool = False
    command: tuple[str, ...] | None = None
    recorded: str | None = None  # the name of its file

    @property
    def is_outside(self) -> bool:
        return bool(self.command or self.recorded) or ":" in self.method

    def describe_budget(self) -> str:
        """Such as "2 s", or "60 s or 1,000 nodes on 4 threads"."""
        budget, unit = self.budget, "evaluations" if self.kind == "heuristic" else "nodes"
        limits = [f"{budget.time_limit:g} s"] if budget.time_limit else []
        limits += [f"{budget.iterations:,} {unit}"] if budget.iterations else []
        threads = f" on {budget.threads} threads" if budget.threads > 1 else ""
        where = " on another machine" if self.recorded else ""
        return (" or ".join(limits) or "an unknown budget") + threads + where


def split_labels(texts: Sequence[str], known: Collection[str]) -> list[str]:
    """Split at each comma, except within a known label such as "sa (cycles=5, tries=9)"."""
    choices = "|".join([*map(re.escape, sorted(known, key=len, reverse=True)), r"[^,\s][^,]*?"])
    label = re.compile(rf"(?:^|,)\s*({choices})\s*(?=,|$)")
    return [name for text in texts for name in label.findall(text) or [text]]


def labels_meant(names: Sequence[str], methods: Sequence[StudyMethod]) -> frozenset[str]:
    """The labels that a user's names stand for. A group's name stands for all its settings."""
    known = dict.fromkeys(
        name for method in methods for name in (method.label, method.group) if name
    )
    names = split_labels(names, known)
    for name in (name for name in names if name not in known):
        raise InputError(f"the study has no method {name!r}. {suggest(name, known)}")
    return frozenset(method.label for method in methods if {method.label, method.group} & {*names})


class Manifest(Versioned):
    """Which stored runs make up the study."""

    format: int = FORMAT
    name: str
    description: str
    stop_when_unproved: bool
    instances: tuple[StudyInstance, ...]
    methods: tuple[StudyMethod, ...]
    runs: tuple[tuple[Digest, int, int, int], ...]  # key, instance, method and seed


@cache
def this_machine() -> Machine:
    """The machine is asked only once, since on macOS that starts a program."""
    system = f"{platform.system()} {platform.machine()}"
    return Machine(
        cpu=_cpu(), cores=usable_cores(), system=system, python=platform.python_version()
    )


def cpu_name(cpuinfo: str) -> str:
    """A virtual machine may give one name, with no number, to processors of very unequal speed."""
    lines = (line.partition(":") for line in cpuinfo.splitlines())
    facts = {key.strip(): value.strip() for key, _, value in lines}
    name = facts.get("model name", "")
    if name and not any(map(str.isdigit, name)) and {"cpu family", "model"} <= facts.keys():
        return f"{name} (family {facts['cpu family']}, model {facts['model']})"
    return name


def _cpu() -> str:
    with suppress(OSError):
        if name := cpu_name(Path("/proc/cpuinfo").read_text()):
            return name
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.CalledProcessError):
            query = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
    return platform.processor() or "unknown"
