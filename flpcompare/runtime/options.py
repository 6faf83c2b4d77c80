"""What a method is given: its budget and its options."""

import math
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.record import Count, Positive, Record

OVERRUN = 1.1  # times its budget; a run that spends more has overrun
_SECONDS_TO_STOP = 0.05

TimeLimit = Annotated[Positive, Field(le=1e8)]
Threads = Annotated[Count, Field(le=limits.THREADS)]

Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Restarts = Annotated[
    Annotated[Count, Tag("number")] | Annotated[Literal["unlimited"], Tag("word")],
    Discriminator(lambda value: "word" if isinstance(value, str) else "number"),
]
Steps = Annotated[Count, Field(le=10**9)]


class Budget(Record):
    """The limits of a run. It stops at the first one that it reaches.

    Attributes
    ----------
    time_limit
        Wall-clock seconds, or None.
    iterations
        Evaluations for a heuristic and nodes for an exact method, or None.
    threads
        The most threads that the run may use. They share the iterations.
    """

    time_limit: TimeLimit | None = None
    iterations: Count | None = None
    threads: Threads = 1

    @property
    def allowed_seconds(self) -> float:
        """A method needs a moment to see that its time is over. A longer run has overrun."""
        return OVERRUN * (self.time_limit or math.inf) + _SECONDS_TO_STOP


class Options(Record):
    """The settings of a method. This base has none."""


class CoolingOptions(Options):
    """The probability of accepting a worse move, at the first temperature and at the last."""

    start_acceptance: Probability
    end_acceptance: Probability

    @model_validator(mode="after")
    def _check_cools(self) -> Self:
        if self.end_acceptance > self.start_acceptance:
            raise InputError("end_acceptance is above start_acceptance. Lower it.")
        return self
