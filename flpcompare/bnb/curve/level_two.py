"""What the floor solvers of the curve family share, and the memory that they take."""

from flpcompare.bnb.curve import single_row
from flpcompare.bnb.curve.floor_solver import CurveFloorSolver
from flpcompare.bnb.curve.small_sets import search as small_sets
from flpcompare.bnb.floor_set import floor_set_bytes, largest_floor
from flpcompare.solving.curve.buckets import bucket_count
from flpcompare.solving.curve.pair_bounds import pair_bounds
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Tables


class CurveLevelTwo:
    """A LevelTwo for curves."""

    def __init__(self, run: Run) -> None:
        self._run, self._bounds = run, pair_bounds(run)
        self.distances = self._bounds.least

    def new_solver(self, cache_bytes: int) -> CurveFloorSolver:
        return CurveFloorSolver(self._run, self._bounds, cache_bytes)

    @staticmethod
    def bytes_needed(tables: Tables) -> tuple[int, int]:
        floors, (members, slots) = len(tables.capacity), largest_floor(tables)
        placements = 3 * len(set(tables.size.tolist())) * floors * slots
        by_bucket = floors * len(tables.links.other) * bucket_count(tables)
        small, row = small_sets.most_members(tables), min(members, single_row.most_members(tables))
        searches = 12 * members * slots + 3 * (small + 2) * 2**small + 2**row
        return 8 * (placements + 2 * by_bucket), 8 * (searches + by_bucket) + floor_set_bytes(
            tables
        )
