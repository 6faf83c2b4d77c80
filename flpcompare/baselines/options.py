"""The controls of the baselines. docs/methods.md describes them."""

from typing import Annotated, Any, ClassVar

from pydantic import Field, StrictBool, model_validator

from flpcompare.problem.record import Count, Positive
from flpcompare.runtime.options import CoolingOptions, Options, Probability, Restarts, Steps

_Share = Annotated[float, Field(strict=True, ge=0, le=1)]
_Size = Annotated[Count, Field(ge=2, le=10_000)]


class ThesisOptions(CoolingOptions):
    """The defaults are those of the thesis."""

    start_acceptance: Probability = 0.7
    end_acceptance: Probability = 0.001
    cycles: Annotated[Steps, Field(ge=2)] = 10
    tries: Steps = 10


class DescentOptions(Options):
    restarts: Restarts = 1


class TabuOptions(Options):
    """Each of these is multiplied by the number of departments."""

    tenure: Annotated[Positive, Field(le=1e6)] = 1.0
    candidates: Annotated[Positive, Field(le=1e3)] = 2.0
    patience: Annotated[Positive, Field(le=1e9)] = 5.0


class PopulationOptions(Options):
    """What `ga`, `aco` and `pso` have in common."""

    plain_defaults: ClassVar[dict[str, int]]  # without local search, when a row is far cheaper

    local_search: StrictBool = True
    patience: Steps = 30  # rounds with no gain, after which the search starts again

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, data: Any) -> Any:
        is_plain = isinstance(data, dict) and data.get("local_search") is False
        return cls.plain_defaults | data if is_plain else data


class GeneticOptions(PopulationOptions):
    plain_defaults: ClassVar = {"population": 200}

    population: _Size = 30
    # The chance of one more mutation, which must never be certain.
    mutation: Annotated[float, Field(strict=True, ge=0, le=0.99)] = 0.5


class ColonyOptions(PopulationOptions):
    plain_defaults: ClassVar = {"ants": 100, "patience": 50}

    ants: _Size = 10
    evaporation: Probability = 0.2


class SwarmOptions(PopulationOptions):
    """The defaults of the last two are the usual constriction factors."""

    plain_defaults: ClassVar = {"particles": 150, "patience": 100}

    particles: _Size = 20
    inertia: _Share = 0.729
    attraction: Annotated[Positive, Field(le=4)] = 1.494
