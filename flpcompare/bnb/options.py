"""The options of the branch and bound."""

from pydantic import StrictBool

from flpcompare.solving.result import Options


class BnbOptions(Options):
    """The options of `bnb` and `bnb-two-stage`. docs/methods.md describes them."""

    # If false, the search starts with no layout, so that a good one cannot hide a wrong bound.
    annealing: StrictBool = True
