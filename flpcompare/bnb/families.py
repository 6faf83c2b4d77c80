"""Level 2 for each layout family."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flpcompare.bnb.bays.floor_solver import BayFloorSolver, bay_bytes
from flpcompare.bnb.curve.floor_solver import CurveFloorSolver, curve_bytes
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.bnb.free import OVERSTATEMENT, FreeFloorSolver, RoomBounds, as_boxes, free_bytes
from flpcompare.problem.schema import FamilyName
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.search.bays import clearances_of
from flpcompare.search.curve.pair_bounds import pair_bounds
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Solution, Tables


class FloorFamily(NamedTuple):
    bounds: Callable[[Run], Any]  # their `least` becomes LevelTwo.distances
    solver: Callable[[Run, Any, int], FloorSolver]  # of those bounds, and the bytes of its cache
    bytes_needed: Callable[[Tables], tuple[int, int]]  # shared, and by a solver without its cache
    solution: Callable[[Any], Solution] = lambda orders: orders  # from each floor's layout
    overstatement: float = 0.0  # the share by which its bounds may be too high
    work_per_move: int = 2_000  # of annealing, which then gets about a tenth of a long search
    has_tight_stars: bool = True  # without them, set partitioning costs far too many sets

    @property
    def tolerance(self) -> float:
        """The share of the cost to which its proofs hold, or 0 if they are exact."""
        return PROOF_TOLERANCE if self.overstatement else 0.0


_FAMILIES: dict[FamilyName, FloorFamily] = {
    "curve": FloorFamily(pair_bounds, CurveFloorSolver, curve_bytes),
    "bays": FloorFamily(
        lambda run: clearances_of(run.instance, run.tables), BayFloorSolver, bay_bytes
    ),
    "free": FloorFamily(
        RoomBounds,
        FreeFloorSolver,
        free_bytes,
        as_boxes,
        OVERSTATEMENT,
        work_per_move=12_000,
        has_tight_stars=False,
    ),
}


def floor_family(run: Run) -> FloorFamily:
    return _FAMILIES[run.instance.layout.family]


class LevelTwo:
    """The bounds on a run's instance, which all its floor solvers share."""

    def __init__(self, run: Run) -> None:
        self._run, self.family = run, floor_family(run)
        self._bounds = self.family.bounds(run)
        self.distances: Floats = self._bounds.least  # [pair, floor of first, floor of second]

    def new_solver(self, cache_bytes: int, branch: Run | None = None) -> FloorSolver:
        """A floor solver with its own arrays and cache. On another thread, it needs a branch."""
        return self.family.solver(branch or self._run, self._bounds, cache_bytes)
