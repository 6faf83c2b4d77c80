"""Level 2 for curves: it gives each set of departments to the search that suits it."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from flpcompare.bnb import floor_set, floor_solver
from flpcompare.bnb.curve import single_row, small_sets
from flpcompare.bnb.curve.forest_search import ROOT_STEPS, ForestSearch
from flpcompare.bnb.curve.quadratic_assignment import EqualAreas
from flpcompare.bnb.curve.small_sets import ALWAYS_SMALL, SmallSets
from flpcompare.bnb.curve.star_bounds import StarOrders, star_costs, star_rows_bytes
from flpcompare.bnb.floor_set import MEMBERS, FloorTask
from flpcompare.bnb.floor_solver import FloorCache, FloorCost, SetCosts, StarCosts
from flpcompare.search.curve.pair_bounds import PairBounds
from flpcompare.search.curve.placements import bucket_count, centroids
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Floats, Orders, Tables
from flpcompare.search.travel import elevator_legs

_WORK_PER_TASK = 80_000  # what Python does around a kernel


def curve_bytes(tables: Tables) -> tuple[int, int]:
    """The memory of the shared bounds, and of each floor solver without its cache."""
    floors, (members, slots) = len(tables.capacity), floor_set.largest_floor(tables)
    placements = 3 * len(set(tables.size.tolist())) * floors * slots
    by_bucket = floors * len(tables.links.other) * bucket_count(tables)
    small, row = small_sets.most_members(tables), min(members, single_row.most_members(tables))
    searches = 12 * members * slots + 3 * (small + 2) * 2**small + 2**row
    solver = (
        8 * (searches + by_bucket) + floor_set.floor_set_bytes(tables) + star_rows_bytes(tables)
    )
    return 8 * (placements + 2 * by_bucket), solver


class CurveFloorSolver:
    """A FloorSolver for curves. It works on one task at a time."""

    rounds = len(ROOT_STEPS)

    def __init__(self, run: Run, bounds: PairBounds, cache_bytes: int) -> None:
        tables = run.tables
        self._run, self._tables, self._bounds = run, tables, bounds
        self._set = floor_set.new_floor_set(tables)
        self._small = SmallSets(run, self._set, bounds)
        self._forest = ForestSearch(run, self._set)
        self._special = single_row.SingleRow(run, self._set), EqualAreas(run, self._set)
        self._by_stars = StarOrders(tables, bounds)
        self._tasks = 0
        members, slots = floor_set.largest_floor(tables)
        entry_bytes = 900 + 40 * members + 8 * slots * (members > self._small.most_members)
        self.cache = FloorCache(tables.floor_kind.tolist(), cache_bytes // entry_bytes)

    @property
    def work(self) -> int:
        searches = self._small, self._forest, self._by_stars, *self._special
        return sum(search.work for search in searches) + _WORK_PER_TASK * self._tasks

    def refine(self, known: FloorCost, task: FloorTask) -> None:
        self._load(task)
        self._run.work["floor_bounds"] += 1
        if self._small.applies():
            known.rounds = self.rounds
            self._small.refine(known)
        else:
            self._forest.refine(known)

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        self._load(task)
        self._run.work["floor_searches"] += 1
        if self._set.counts[MEMBERS] > ALWAYS_SMALL:
            for search in self._special:
                if search.applies():
                    return search.solve(known, cutoff)
        if self._small.applies():
            return self._small.solve(known, cutoff)
        return self._forest.solve(known, cutoff)

    def cost_sets(
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats, *, quick: bool
    ) -> Generator[None, None, SetCosts]:
        bounds = yield from self._by_stars.rule_out(floor, stars, sets, cutoffs)
        is_small = sets[:, : self._tables.movable].sum(axis=1) <= self._small.most_members
        rows = np.flatnonzero(is_small & np.isnan(bounds))
        bounds[rows] = yield from self._small.cost_many(floor, sets[rows], cutoffs[rows])
        is_exact = bounds < cutoffs
        for row in np.flatnonzero(np.isnan(bounds)).tolist():
            task, cutoff = FloorTask(floor, sets[row]), float(cutoffs[row])
            known = yield from floor_solver.bound_task(
                self, task, cutoff, search=is_small[row] or not quick
            )
            bounds[row], is_exact[row] = known.bound, known.solved
        return SetCosts(bounds, is_exact)

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        tables = self._tables
        self._load(FloorTask(floor, tables.allowed[:, floor] & (tables.size == 0)))
        return star_costs(tables, self._bounds, floor, float(self._set.constant[0]), examples)

    def to_elevators(self, orders: Orders) -> Floats:
        tables = self._tables
        x, y = tables.fixed_x.copy(), tables.fixed_y.copy()
        for floor, order in enumerate(map(list, orders)):
            size = tables.size[order]
            x[order], y[order] = centroids(tables, floor, size.cumsum() - size, size)
        self._tasks += 2
        return elevator_legs(tables, x, y)

    def call_search(self, task: FloorTask, name: str) -> None:
        if name == "stars":
            sets = task.is_on_floor[None]
            stars = self.star_costs(task.floor, sets)
            list(self._by_stars.rule_out(task.floor, stars, sets, np.array([math.inf])))
            return
        self._load(task)
        searches = self._small, self._forest, *self._special
        names = "small sets", "forest", "single row", "equal areas"
        list(searches[names.index(name)].solve(FloorCost(), math.inf))

    def _load(self, task: FloorTask) -> None:
        self._tasks += 1
        floor_set.load_task(self._tables, self._set, task)
