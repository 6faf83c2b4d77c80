"""The controls of the annealers. docs/methods.md describes them."""

from flpcompare.runtime.options import CoolingOptions, Probability, Restarts, Steps


class AnnealingOptions(CoolingOptions):
    """The controls of `sa`, `sa-joint` and `stages`."""

    start_acceptance: Probability = 0.1
    end_acceptance: Probability = 0.004
    cycles: Steps = 50
    tries: Steps | None = None  # in each cycle; by default it grows with the instance
    restarts: Restarts | None = None  # the most anneals in a stage; by default the budget decides
