"""Level 2 for each layout family."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flpcompare.bnb.bays.floor_solver import BayFloorSolver, bay_bytes
from flpcompare.bnb.curve.floor_solver import CurveFloorSolver, curve_bytes
from flpcompare.bnb.floor_solver import FloorSolver
from flpcompare.problem.schema import FamilyName
from flpcompare.search.bays import clearances_of
from flpcompare.search.curve.pair_bounds import pair_bounds
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Tables


class _Family(NamedTuple):
    bounds: Callable[[Run], Any]  # their `least` becomes LevelTwo.distances
    solver: Callable[[Run, Any, int], FloorSolver]  # of those bounds, and the bytes of its cache
    bytes_needed: Callable[[Tables], tuple[int, int]]


_FAMILIES: dict[FamilyName, _Family] = {
    "curve": _Family(pair_bounds, CurveFloorSolver, curve_bytes),
    "bays": _Family(lambda run: clearances_of(run.instance, run.tables), BayFloorSolver, bay_bytes),
}


class LevelTwo:
    """The bounds on a run's instance, which all its floor solvers share."""

    def __init__(self, run: Run) -> None:
        self._run, self._family = run, _FAMILIES[run.instance.layout.family]
        self._bounds = self._family.bounds(run)
        self.distances: Floats = self._bounds.least  # [pair, floor of first, floor of second]

    def new_solver(self, cache_bytes: int, branch: Run | None = None) -> FloorSolver:
        """A floor solver with its own arrays and cache. On another thread, it needs a branch."""
        return self._family.solver(branch or self._run, self._bounds, cache_bytes)


def level_two_bytes(run: Run) -> tuple[int, int]:
    """At most how much is shared, and how much each floor solver takes without its cache."""
    return _FAMILIES[run.instance.layout.family].bytes_needed(run.tables)
