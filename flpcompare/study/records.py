"""What a study folder stores. See docs/studies.md."""

from typing import Annotated, Any

from pydantic import Field

from flpcompare.problem.generator import Recipe
from flpcompare.problem.schema import Record, Versioned
from flpcompare.solving.method import Kind
from flpcompare.solving.result import Budget, Result

FORMAT = 1

# Digests become file names, so a folder from elsewhere must not be able to put a path in one.
Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{20}$")]


class Machine(Record):
    cpu: str
    cores: int
    system: str
    python: str


class StoredRun(Versioned):
    format: int = FORMAT
    key: Digest
    machine: Machine | None
    runs_at_once: int
    result: Result


class StudyInstance(Record):
    name: str
    digest: Digest
    departments: int
    floors: int
    recipe: Recipe | None = None

    @property
    def family(self) -> Recipe | None:
        """What generated instances share that differ only in size and seed."""
        return self.recipe and self.recipe.model_copy(update={"departments": 1, "seed": 0})


class StudyMethod(Record):
    label: str
    method: str
    kind: Kind
    options: dict[str, Any]
    budget: Budget
    seeds: tuple[int, ...]
    versions: dict[str, str]


class Manifest(Versioned):
    """Which stored runs make up the study."""

    format: int = FORMAT
    name: str
    description: str
    stop_when_unproved: bool
    instances: tuple[StudyInstance, ...]
    methods: tuple[StudyMethod, ...]
    runs: tuple[tuple[Digest, int, int, int], ...]  # key, instance, method and seed
