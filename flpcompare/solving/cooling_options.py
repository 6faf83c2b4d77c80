"""The controls that annealing and the thesis's procedure have in common."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from flpcompare.problem.errors import InputError
from flpcompare.problem.schema import Count
from flpcompare.solving.result import Options

Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Steps = Annotated[Count, Field(le=10**9)]


class CoolingOptions(Options):
    """The probability of accepting a worse move, at the first temperature and at the last."""

    start_acceptance: Probability
    end_acceptance: Probability

    @model_validator(mode="after")
    def _check_cools(self) -> Self:
        if self.end_acceptance > self.start_acceptance:
            raise InputError("end_acceptance is above start_acceptance. Lower it.")
        return self
