"""Level 2 for curves: it gives each set of departments to the search that suits it."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from flpcompare.bnb import floor_set
from flpcompare.bnb.curve import single_row, small_sets
from flpcompare.bnb.curve.forest_search import ROOT_STEPS, ForestSearch
from flpcompare.bnb.curve.quadratic_assignment import EqualAreas
from flpcompare.bnb.curve.small_sets import ALWAYS_SMALL, SmallSets
from flpcompare.bnb.curve.star_bounds import StarOrders, star_costs, star_rows_bytes
from flpcompare.bnb.floor_set import MEMBERS, FloorTask
from flpcompare.bnb.floor_solver import FloorCost, FloorSolver, StarCosts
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


class CurveFloorSolver(FloorSolver):
    rounds = len(ROOT_STEPS)

    def __init__(self, run: Run, bounds: PairBounds, cache_bytes: int) -> None:
        members, slots = floor_set.largest_floor(tables := run.tables)
        entry_bytes = 900 + 40 * members + 8 * slots * (members > small_sets.most_members(tables))
        super().__init__(run, cache_bytes // entry_bytes)
        self._bounds = bounds
        self._small = SmallSets(run, self._set, bounds)
        self._forest = ForestSearch(run, self._set)
        self._special = single_row.SingleRow(run, self._set), EqualAreas(run, self._set)
        self._by_stars = StarOrders(tables, bounds)
        self._tasks = 0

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
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats
    ) -> Generator[None, None, Floats]:
        bounds = yield from self._by_stars.rule_out(floor, stars, sets, cutoffs)
        is_small = sets[:, : self._tables.movable].sum(axis=1) <= self._small.most_members
        rows = np.flatnonzero(is_small & np.isnan(bounds))
        bounds[rows] = yield from self._small.cost_many(floor, sets[rows], cutoffs[rows])
        rows = np.flatnonzero(np.isnan(bounds))
        bounds[rows] = yield from super().cost_sets(floor, stars, sets[rows], cutoffs[rows])
        return bounds

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        return star_costs(self._tables, self._bounds, floor, self._empty_cost(floor), examples)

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
