"""The options of the branch and bound."""

from typing import Literal

from pydantic import StrictBool

from flpcompare.runtime.options import Options

SearchChoice = Literal["auto", "tree", "partition", "stars"]


class TwoStageOptions(Options):
    """The options of `bnb-two-stage`. docs/methods.md describes them."""

    # If false, the search starts with no layout, so that a good one cannot hide a wrong bound.
    annealing: StrictBool = True


class BnbOptions(TwoStageOptions):
    """The options of `bnb`. docs/methods.md describes them."""

    search: SearchChoice = "auto"
