"""The controls that annealing and the thesis's procedure have in common."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from flpcompare.problem.errors import InputError
from flpcompare.problem.schema import Count
from flpcompare.solving.result import Options

Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Restarts = Annotated[
    Annotated[Count, Tag("number")] | Annotated[Literal["unlimited"], Tag("word")],
    Discriminator(lambda value: "word" if isinstance(value, str) else "number"),
]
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
