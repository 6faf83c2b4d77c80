"""The controls of the annealers. docs/methods.md describes them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from flpcompare.problem.errors import InputError
from flpcompare.problem.schema import Count
from flpcompare.solving.result import Options

Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Steps = Annotated[Count, Field(le=10**9)]


class _Cooling(Options):
    start_acceptance: Probability
    end_acceptance: Probability

    @model_validator(mode="after")
    def _check_cools(self) -> Self:
        if self.end_acceptance > self.start_acceptance:
            raise InputError("end_acceptance is above start_acceptance. Lower it.")
        return self


class AnnealingOptions(_Cooling):
    start_acceptance: Probability = 0.1
    end_acceptance: Probability = 0.004
    cycles: Steps = 50
    tries: Steps | None = None  # in each cycle; by default it grows with the instance
    restarts: Count | None = None  # the most anneals in a stage; by default the budget decides


class ThesisOptions(_Cooling):
    start_acceptance: Probability = 0.7
    end_acceptance: Probability = 0.001
    cycles: Annotated[Steps, Field(ge=2)] = 10
    tries: Steps = 10


class DescentOptions(Options):
    restarts: Count = 1
