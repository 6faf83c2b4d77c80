"""What each layout family is, as far as an instance needs to know. family.py has its class."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flpcompare.problem import features
from flpcompare.problem.curve.grid import build_grids
from flpcompare.problem.features import Features
from flpcompare.problem.geometry import FloorGrid
from flpcompare.problem.rooms.free_space import raster_grids
from flpcompare.problem.schema import Building, Department, FamilyName, Floor
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE, ROUNDING


class FamilyFacts(NamedTuple):
    scope: str  # its name in a sentence, as in "the best layout in bays"
    demands: str  # what its layouts must do, and a painted grid need not
    key: str  # of a result, which holds the whole layout
    has_rooms: bool  # which are rectangles of any size; otherwise departments take whole cells
    grids: Callable[[Sequence[Floor], Sequence[Department], Building], tuple[FloorGrid, ...]]
    checks: Features  # those that its evaluator takes
    ignores: Features  # the settings of things that it does not have, such as curves or rooms
    leaves_gaps: bool = False  # whether spare room can be anywhere, and so needs no fillers
    shortfall: float = ROUNDING  # the share by which a distance may be less than its rule


# The other families refuse the corridors themselves, so they need not name the travel on them.
_ONLY_FREE = features.FREE_SETTINGS | features.CORRIDOR_TRAVEL
FAMILY_FACTS: dict[FamilyName, FamilyFacts] = {
    "curve": FamilyFacts(
        scope="along the curves",
        demands="follow the curves",
        key="layout",
        has_rooms=False,
        grids=build_grids,
        checks=features.CLASSIC | features.ELEVATOR_LIMITS,
        ignores=features.SHAPE_LIMITS | features.NO_WRAPPING | _ONLY_FREE,
    ),
    "bays": FamilyFacts(
        scope="in bays",
        demands="have bays or keep shape limits",
        key="bays",
        has_rooms=True,
        grids=raster_grids,
        checks=features.BAYS | features.ELEVATOR_LIMITS,
        ignores=features.CURVES | _ONLY_FREE,
    ),
    "free": FamilyFacts(
        scope="in free rectangles",
        demands="have rectangles or keep shape limits",
        key="rectangles",
        has_rooms=True,
        grids=raster_grids,
        checks=features.FREE | features.ELEVATOR_LIMITS,
        ignores=features.CURVES,
        leaves_gaps=True,
        shortfall=GEOMETRY_TOLERANCE,
    ),
}
SCOPES = {name: facts.scope for name, facts in FAMILY_FACTS.items()}
