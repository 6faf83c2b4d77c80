"""What the floor solvers of the bay family share, and the memory that they take."""

from flpcompare.bnb.bays.floor_solver import BayFloorSolver, most_tabulated
from flpcompare.bnb.bays.subsets import BYTES_PER_SUBSET
from flpcompare.bnb.floor_set import floor_set_bytes, largest_floor
from flpcompare.problem import limits
from flpcompare.solving.bays.clearances import clearances_of
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Tables


class BayLevelTwo:
    """A LevelTwo for bays."""

    def __init__(self, run: Run) -> None:
        self._run, self._clearances = run, clearances_of(run.instance, run.tables)
        self.distances = self._clearances.least

    def new_solver(self, cache_bytes: int) -> BayFloorSolver:
        return BayFloorSolver(self._run, self._clearances, cache_bytes)

    @staticmethod
    def bytes_needed(tables: Tables) -> tuple[int, int]:
        floors, lines = len(tables.capacity), 2 * limits.OBSTACLES + 2
        shared = 8 * len(tables.size) * floors * (len(tables.elevator_x) + 2)
        geometry = 4 * floors * lines**2 + 48 * lines * largest_floor(tables)[0]
        return shared, geometry + (BYTES_PER_SUBSET << most_tabulated(tables)) + floor_set_bytes(
            tables
        )
