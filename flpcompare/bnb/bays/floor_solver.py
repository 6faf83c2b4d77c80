"""Level 2 for bays: it searches a set from each wall in turn."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from flpcompare.bnb import floor_set, subset_bound
from flpcompare.bnb.bays import large_sets, tree
from flpcompare.bnb.bays.floor import (
    BYTES_PER_SUBSET,
    find_centroids,
    first_bound,
    load_subsets,
    new_bay_floor,
    new_subsets,
)
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, FloorTask
from flpcompare.bnb.floor_solver import FloorCost, FloorSolver, StarCosts, search_floor
from flpcompare.bnb.primitives import WORK_PER_CALL, charge
from flpcompare.bnb.subset_bound import SubsetBound
from flpcompare.problem import limits
from flpcompare.problem.tolerances import PRUNING_GAP
from flpcompare.search.bays import BOTTOM, FIRST_WALL, RIGHT, TOP, WALLS, Clearances
from flpcompare.search.run import Run
from flpcompare.search.symmetry import transposes
from flpcompare.search.tables import Flags, Floats, Orders, Tables, zeroed
from flpcompare.search.travel import elevator_legs, is_rectilinear

MOST_TABULATED = 20  # members, for the tables by subset

_SUBSET_SHARE = 10  # of the work on a large set, where that of its search is 1
_WORK_PER_CALL_MADE = 30_000  # what Python does around a kernel


def _most_tabulated(tables: Tables) -> int:
    """The largest set of an instance that gets tables by subset."""
    return min(floor_set.largest_floor(tables)[0], MOST_TABULATED)


def bay_bytes(tables: Tables) -> tuple[int, int]:
    """The memory of the shared bounds, and of each floor solver without its cache."""
    floors, lines = len(tables.capacity), 2 * limits.OBSTACLES + 2
    shared = 8 * len(tables.size) * floors * (len(tables.elevator_x) + 2)
    geometry = 4 * floors * lines**2 + 48 * lines * floor_set.largest_floor(tables)[0]
    by_subset = BYTES_PER_SUBSET << _most_tabulated(tables)
    searches = geometry + by_subset + subset_bound.MEMORY_BYTES
    return shared, searches + floor_set.floor_set_bytes(tables)


class BayFloorSolver(FloorSolver):
    """A task's hint has a lower bound for each wall."""

    rounds = 1

    def __init__(self, run: Run, clearances: Clearances, cache_bytes: int) -> None:
        entry_bytes = 1_100 + 60 * floor_set.largest_floor(tables := run.tables)[0]
        super().__init__(run, cache_bytes // entry_bytes)
        self._clearances = clearances
        self._floor = new_bay_floor(run, self._set, clearances)
        self._most_tabulated = _most_tabulated(tables)
        self._subsets = new_subsets(self._most_tabulated)
        self._tree = tree.new_bay_tree(self._most_tabulated)
        members = len(self._set.size)
        self._large_tree = zeroed(large_sets.LargeTree, {"member": members, "depth": members + 1})
        self._tabulated: object = None  # the task that the tables by subset are for
        self._is_symmetric, self._to_go = False, dict[int, Floats]()
        self._subset_bound = SubsetBound(run, self._set)

    def refine(self, known: FloorCost, task: FloorTask) -> None:
        """By the members' clearances."""
        self._run.work["floor_bounds"] += 1
        known.rounds += 1
        self._load(known, task)

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        self._run.work["floor_searches"] += 1
        bounds = self._load(known, task)
        if known.solved:
            return
        advance = partial(large_sets.advance, self._floor, self._large_tree)
        if is_tabulated := self._set.counts[MEMBERS] <= self._most_tabulated:
            advance = partial(tree.advance, self._floor, self._subsets, self._tree)
            yield from self._tabulate(task, bounds, min(cutoff, known.cost))

        def advance_from(wall: int) -> float:
            self._floor.current_view[0] = len(WALLS) * task.floor + wall
            bounds[wall] = max(bounds[wall], advance())
            charge(self._set.progress, _WORK_PER_CALL_MADE)
            return float(bounds.min())

        for wall in np.argsort(bounds, kind="stable").tolist():
            if bounds[wall] >= min(cutoff, known.cost * (1 - PRUNING_GAP)):
                continue
            if is_tabulated:
                self._subsets.to_go[: len(self._to_go[wall])] = self._to_go[wall]
            for _ in search_floor(self._run, self._set, known, cutoff, partial(advance_from, wall)):
                yield
                if not self._set.progress.ended:
                    yield from self._bound_by_subsets(known, cutoff)
        known.raise_bound(float(bounds.min()))

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        return self._clearance_stars(floor, self._clearances.legs, self._clearances.least)

    def to_elevators(self, orders: Orders) -> Floats:
        x, y = self.tables.fixed_x.copy(), self.tables.fixed_y.copy()
        for number, order in enumerate(orders):
            find_centroids(self._floor, number, np.array(order, dtype=np.int64), x, y)
        charge(self._set.progress, _WORK_PER_CALL_MADE * (len(orders) + 2))
        return elevator_legs(self.tables, x, y)

    def call_search(self, task: FloorTask, name: str) -> None:
        self._most_tabulated = {"tree": self._most_tabulated, "large sets": 0}[name]
        super().call_search(task, name)
        self.to_elevators([[FIRST_WALL]])

    def _load(self, known: FloorCost, task: FloorTask) -> Floats:
        """Load a task's set. Returns its hint, as a copy, since a parent task may share the old."""
        floor_set.load_task(self._set, task)
        charge(self._set.progress, 2 * _WORK_PER_CALL_MADE)
        bound = first_bound(self._floor)
        if not self._set.counts[MEMBERS]:
            known.cost, known.order = bound, [FIRST_WALL]
        known.raise_bound(bound)
        hint = np.zeros(len(WALLS)) if known.hint is None else known.hint
        known.hint = np.maximum(hint, known.bound)
        return known.hint

    def _tabulate(self, task: FloorTask, bounds: Floats, cutoff: float) -> Iterator[None]:
        """Load the tables by subset, and the cost to go from each wall that is under the cutoff.

        A wall that only repeats another's layouts is ruled out. That needs a set with no flow to an
        elevator, so no task with restrictions inherits it.
        """
        floor, subsets, count = self._floor, self._subsets, 1 << int(self._set.counts[MEMBERS])
        if (key := (task.floor, task.is_on_floor.tobytes(), task.restrictions)) != self._tabulated:
            self._tabulated, self._to_go = key, {}  # passes return to the same task
            self._is_symmetric = load_subsets(floor, subsets)
        if self._is_symmetric:
            bounds[[RIGHT, BOTTOM] + [TOP] * transposes(self._run.instance, task.floor)] = np.inf
        for wall in np.flatnonzero(bounds < cutoff).tolist():
            if wall not in self._to_go:
                floor.current_view[0], subset = len(WALLS) * task.floor + wall, count
                fill = partial(tree.fill_cost_to_go, floor, subsets)
                while (subset := floor.progress.resume(self._run, fill, subset)) >= 0:
                    yield
                charge(floor.progress, _WORK_PER_CALL_MADE)
                self._to_go[wall] = subsets.to_go[:count].copy()
            bounds[wall] = max(bounds[wall], self._set.constant[0] + self._to_go[wall][0])

    def _bound_by_subsets(self, known: FloorCost, cutoff: float) -> Iterator[None]:
        """With no obstacle, rooms in bays are free rectangles. Small sets have better bounds."""
        counts = self._set.counts
        is_plain = not self._run.instance.free_spaces[counts[FLOOR]].obstacles
        if counts[MEMBERS] > MOST_TABULATED and is_plain and is_rectilinear(self.tables):
            last_work = self.work + _SUBSET_SHARE * WORK_PER_CALL
            while self.work < last_work and known.bound < min(cutoff, known.cost):
                self._subset_bound.raise_bound(known, (), float(self._set.constant[0]))
                yield
