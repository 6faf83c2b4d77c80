"""The options of the MIP methods."""

from pydantic import StrictBool

from flpcompare.runtime.options import Options


class MipOptions(Options):
    """Strengthenings. models/common.md states and measures each."""

    mirror: StrictBool = True
    floors_first: StrictBool = True
    splits: StrictBool = True
    vertical_cut: StrictBool = True
    neighbour_cuts: StrictBool = False
