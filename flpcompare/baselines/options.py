"""The controls of the baselines. docs/methods.md describes them."""

from typing import Annotated

from pydantic import Field

from flpcompare.problem.schema import Count
from flpcompare.solving.cooling_options import CoolingOptions, Probability, Steps
from flpcompare.solving.result import Options


class ThesisOptions(CoolingOptions):
    """The controls of `sa-thesis`. The defaults are those of the thesis."""

    start_acceptance: Probability = 0.7
    end_acceptance: Probability = 0.001
    cycles: Annotated[Steps, Field(ge=2)] = 10
    tries: Steps = 10


class DescentOptions(Options):
    """The controls of `descent`."""

    restarts: Count = 1
