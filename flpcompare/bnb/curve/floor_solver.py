"""Level 2 for curves: it gives each set of departments to the search that suits it."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from flpcompare.bnb import floor_set
from flpcompare.bnb.curve import quadratic_assignment, single_row, small_sets, star_bounds
from flpcompare.bnb.curve.forest import ROOT_STEPS, ForestSearch
from flpcompare.bnb.curve.starts import Starts
from flpcompare.bnb.floor_set import MEMBERS, FloorTask
from flpcompare.bnb.floor_solver import FloorCost, FloorSolver, StarCosts, search_floor
from flpcompare.bnb.primitives import begin, charge
from flpcompare.search.curve.pair_bounds import PairBounds
from flpcompare.search.curve.placements import bucket_count, centroids
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Floats, Orders, Tables, zeroed
from flpcompare.search.travel import elevator_legs

_WORK_PER_TASK = 80_000  # what Python does around a kernel


def curve_bytes(tables: Tables) -> tuple[int, int]:
    """The memory of the shared bounds, and of each floor solver without its cache."""
    floors, (members, slots) = len(tables.capacity), floor_set.largest_floor(tables)
    placements = 3 * len(set(tables.size.tolist())) * floors * slots
    by_bucket = floors * len(tables.links.other) * bucket_count(tables)
    small, row = small_sets.most_members(tables), min(members, single_row.most_members(tables))
    searches = 12 * members * slots + 3 * (small + 2) * 2**small + 2**row
    solver = 8 * (searches + by_bucket) + floor_set.floor_set_bytes(tables)
    return 8 * (placements + 2 * by_bucket), solver + star_bounds.star_rows_bytes(tables)


class CurveFloorSolver(FloorSolver):
    rounds = len(ROOT_STEPS)

    def __init__(self, run: Run, bounds: PairBounds, cache_bytes: int) -> None:
        members, slots = floor_set.largest_floor(tables := run.tables)
        self._most_small = small_sets.most_members(tables)
        entry_bytes = 900 + 40 * members + 8 * slots * (members > self._most_small)
        super().__init__(run, cache_bytes // entry_bytes)
        self._bounds, self._starts = bounds, zeroed(Starts, {"member": members, "start": slots})
        self._small = small_sets.new_small_tree(tables, bounds, self._most_small)
        self._forest = ForestSearch(self._set, self._starts)
        self._star_rows: star_bounds.StarRows | None = None  # for one floor, to save memory

    def refine(self, known: FloorCost, task: FloorTask) -> None:
        self._load(task)
        self._run.work["floor_bounds"] += 1
        if self._set.counts[MEMBERS] > self._most_small:
            self._forest.refine(known)
            return
        known.rounds = self.rounds  # a second round would give the same
        begin(self._set.progress, math.inf, known.cost)
        known.learn(self._set, small_sets.open_root(self._set, self._small))

    def solve(
        self, known: FloorCost, task: FloorTask, cutoff: float, search: str | None = None
    ) -> Iterator[None]:
        """By default, with the search that suits the set."""
        self._load(task)
        self._run.work["floor_searches"] += 1
        match search or self._suitable_search():
            case "single row":
                advance = single_row.new_search(self._set, self._starts)
            case "equal areas":
                advance = quadratic_assignment.new_search(self._run, self._set, self._starts)
            case "small sets":
                advance = partial(small_sets.advance, self._set, self._small)
            case _:
                advance = self._forest.new_search(known)
        return search_floor(self._run, self._set, known, cutoff, advance)

    def _suitable_search(self) -> str:
        members = self._set.counts[MEMBERS]
        if members > small_sets.ALWAYS_SMALL and single_row.applies(self._run, self._set):
            return "single row"
        if members > small_sets.ALWAYS_SMALL and quadratic_assignment.applies(self._set):
            return "equal areas"
        return "small sets" if members <= self._most_small else "forest"

    def cost_sets(
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats
    ) -> Generator[None, None, Floats]:
        bounds = yield from self.rule_out(floor, stars, sets, cutoffs)
        is_small = sets[:, : self.tables.movable].sum(axis=1) <= self._most_small
        rows = np.flatnonzero(is_small & np.isnan(bounds))
        self._set.is_restricted[:] = False
        cost_many = partial(small_sets.cost_many, self._set, self._small, floor)
        bounds[rows] = yield from self._in_batches(cost_many, sets[rows], cutoffs[rows])
        self._run.work["floor_searches"] += len(rows)
        rows = np.flatnonzero(np.isnan(bounds))
        bounds[rows] = yield from super().cost_sets(floor, stars, sets[rows], cutoffs[rows])
        return bounds

    def rule_out(
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats
    ) -> Generator[None, None, Floats]:
        """For each set, a bound from its stars that reaches its cutoff, or NaN."""
        if self._star_rows is None or self._star_rows.stars is not stars:
            self._star_rows = star_bounds.new_star_rows(self._set, self._bounds, floor, stars)
        return self._in_batches(partial(star_bounds.rule_out_many, self._star_rows), sets, cutoffs)

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        empty_cost = self._empty_cost(floor)
        return star_bounds.star_costs(self.tables, self._bounds, floor, empty_cost, examples)

    def to_elevators(self, orders: Orders) -> Floats:
        tables = self.tables
        x, y = tables.fixed_x.copy(), tables.fixed_y.copy()
        for floor, order in enumerate(map(list, orders)):
            size = tables.size[order]
            x[order], y[order] = centroids(tables, floor, size.cumsum() - size, size)
        charge(self._set.progress, 2 * _WORK_PER_TASK)
        return elevator_legs(tables, x, y)

    def call_search(self, task: FloorTask, name: str) -> None:
        if name == "stars":
            sets = task.is_on_floor[None]
            stars = self.star_costs(task.floor, sets)
            list(self.rule_out(task.floor, stars, sets, np.array([math.inf])))
        else:
            list(self.solve(FloorCost(), task, math.inf, name))

    def _load(self, task: FloorTask) -> None:
        charge(self._set.progress, _WORK_PER_TASK)
        floor_set.load_task(self._set, task)

    def _in_batches(
        self, kernel: Callable[[Flags, Floats, Floats], int], sets: Flags, cutoffs: Floats
    ) -> Generator[None, None, Floats]:
        """The kernel fills in the values of sets from the first, and returns how many."""
        values, done = np.zeros(len(sets)), 0
        while done < len(sets):
            left = sets[done:], cutoffs[done:], values[done:]
            done += self._set.progress.resume(self._run, kernel, *left)
            yield
        return values
