"""Level 2 for bays: it searches a set from each wall in turn."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from flpcompare.bnb import floor_set, floor_solver, subset_bound
from flpcompare.bnb.bays import large_sets, tree
from flpcompare.bnb.bays.bounds import fill_cost_to_go
from flpcompare.bnb.bays.floor import (
    BEST_FILLED,
    BYTES_PER_SUBSET,
    DEPTH,
    NODES,
    VIEW,
    WORK,
    find_centroids,
    first_bound,
    load_subsets,
    new_bay_floor,
    new_subsets,
)
from flpcompare.bnb.floor_set import FLOOR, MEMBERS, FloorTask
from flpcompare.bnb.floor_solver import FloorCache, FloorCost, SetCosts, StarCosts
from flpcompare.bnb.primitives import BEST, ENDED, NOT_BEGUN, WORK_PER_CALL, pruning_threshold
from flpcompare.bnb.subset_bound import SubsetBound
from flpcompare.problem import limits
from flpcompare.search.bays import BOTTOM, FIRST_WALL, RIGHT, TOP, WALLS, Clearances
from flpcompare.search.run import Run
from flpcompare.search.symmetry import transposes
from flpcompare.search.tables import Flags, Floats, Orders, Tables
from flpcompare.search.travel import elevator_legs, is_rectilinear

MOST_TABULATED = 20  # members, for the tables by subset

_QUICKLY_TABULATED = 9  # up to here, the cost to go takes only milliseconds
_SUBSET_SHARE = 10  # of the work on a large set, where that of its search is 1
_QUICKLY_SOLVED = 6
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


class BayFloorSolver:
    """A FloorSolver for bays. A task's hint has a lower bound for each wall."""

    rounds = 2

    def __init__(self, run: Run, clearances: Clearances, cache_bytes: int) -> None:
        tables = run.tables
        self._run, self._tables, self._clearances = run, tables, clearances
        self._set = floor_set.new_floor_set(tables)
        self._floor = new_bay_floor(run, self._set, clearances)
        self._most_tabulated = _most_tabulated(tables)
        self._subsets = new_subsets(self._most_tabulated)
        self._tree = tree.new_bay_tree(self._most_tabulated)
        self._large_tree = large_sets.new_large_tree(len(self._set.size))
        self._tabulated: object = None  # the task that the tables by subset are for
        self._is_symmetric, self._to_go = False, dict[int, Floats]()
        self._subset_bound = SubsetBound(run)
        entry_bytes = 1_100 + 60 * len(self._set.size)
        self.cache = FloorCache(tables.floor_kind.tolist(), cache_bytes // entry_bytes)

    @property
    def work(self) -> int:
        return int(self._floor.counters[WORK]) + self._subset_bound.work

    def refine(self, known: FloorCost, task: FloorTask) -> None:
        """First by the members' clearances, and then by the cost to go."""
        self._run.work["floor_bounds"] += 1
        bounds = self._load(known, task)
        known.rounds += 1
        most_members = min(_QUICKLY_TABULATED, self._most_tabulated)
        if known.rounds == self.rounds and 0 < self._set.counts[MEMBERS] <= most_members:
            for wall in self._tabulate(task, bounds):
                for _ in self._bound_wall(bounds, wall):
                    pass
            known.raise_bound(float(bounds.min()))

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        self._run.work["floor_searches"] += 1
        bounds = self._load(known, task)
        if known.solved:
            return
        is_tabulated = self._set.counts[MEMBERS] <= self._most_tabulated
        if is_tabulated:
            advance = partial(tree.advance, self._floor, self._subsets, self._tree)
            walls = self._tabulate(task, bounds)
        else:
            advance = partial(large_sets.advance, self._floor, self._large_tree)
            walls = list(range(len(WALLS)))
        for wall in walls if is_tabulated else ():
            if bounds[wall] < min(cutoff, known.cost):
                yield from self._bound_wall(bounds, wall)
        for wall in sorted(walls, key=bounds.__getitem__):
            if bounds[wall] < pruning_threshold(cutoff, known.cost):
                yield from self._bound_wall(bounds, wall) if is_tabulated else ()
                yield from self._search_wall(known, bounds, wall, cutoff, advance)
        known.raise_bound(float(bounds.min()))

    def cost_sets(
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats, *, quick: bool
    ) -> Generator[None, None, SetCosts]:
        most_members = _QUICKLY_SOLVED if quick else self._tables.movable
        return floor_solver.bound_sets(self, self._tables, floor, sets, cutoffs, most_members)

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        legs, least = self._clearances.legs, self._clearances.least
        self._floor.counters[WORK] += 2 * _WORK_PER_CALL_MADE
        return floor_solver.clearance_stars(self._tables, self._set, floor, legs, least)

    def to_elevators(self, orders: Orders) -> Floats:
        x, y = self._tables.fixed_x.copy(), self._tables.fixed_y.copy()
        for number, order in enumerate(orders):
            find_centroids(self._floor, number, np.array(order, dtype=np.int64), x, y)
        self._floor.counters[WORK] += _WORK_PER_CALL_MADE * (len(orders) + 2)
        return elevator_legs(self._tables, x, y)

    def call_search(self, task: FloorTask, name: str) -> None:
        self._most_tabulated = {"tree": self._most_tabulated, "large sets": 0}[name]
        list(self.solve(FloorCost(), task, math.inf))
        self.to_elevators([[FIRST_WALL]])

    def _load(self, known: FloorCost, task: FloorTask) -> Floats:
        """Load a task's set. Returns its hint, as a copy, since a parent task may share the old."""
        floor_set.load_task(self._tables, self._set, task)
        self._floor.counters[WORK] += 2 * _WORK_PER_CALL_MADE
        bound = first_bound(self._floor)
        if not self._set.counts[MEMBERS]:
            known.cost, known.order = bound, [FIRST_WALL]
        known.raise_bound(bound)
        hint = np.zeros(len(WALLS)) if known.hint is None else known.hint
        known.hint = np.maximum(hint, known.bound)
        return known.hint

    def _tabulate(self, task: FloorTask, bounds: Floats) -> list[int]:
        """Load the tables by subset, and return the walls that are worth searching.

        A wall that only repeats another's layouts is ruled out. That needs a set with no flow to an
        elevator, so no task with restrictions inherits it.
        """
        if (key := (task.floor, task.is_on_floor.tobytes(), task.restrictions)) != self._tabulated:
            self._tabulated, self._to_go = key, {}
            self._is_symmetric = load_subsets(self._floor, self._subsets)
        if self._is_symmetric:
            bounds[[RIGHT, BOTTOM] + [TOP] * transposes(self._run.instance, task.floor)] = np.inf
        return [wall for wall in range(len(WALLS)) if bounds[wall] < np.inf]

    def _bound_wall(self, bounds: Floats, wall: int) -> Iterator[None]:
        """Load the cost to go from a wall. It is kept until another set is tabulated."""
        floor, subset = self._floor, 1 << int(self._set.counts[MEMBERS])
        to_go = self._subsets.to_go[:subset]
        if wall not in self._to_go:
            floor.counters[VIEW] = len(WALLS) * self._set.counts[FLOOR] + wall
            fill = partial(fill_cost_to_go, floor, self._subsets)
            while (subset := fill(subset, WORK_PER_CALL)) >= 0:
                yield
            floor.counters[WORK] += _WORK_PER_CALL_MADE
            self._to_go[wall] = to_go.copy()
        to_go[:] = self._to_go[wall]
        bounds[wall] = max(bounds[wall], self._set.constant[0] + to_go[0])

    def _search_wall(
        self,
        known: FloorCost,
        bounds: Floats,
        wall: int,
        cutoff: float,
        advance: Callable[[float, int, int], float],
    ) -> Iterator[None]:
        run, floor = self._run, self._floor
        floor.counters[VIEW] = len(WALLS) * self._set.counts[FLOOR] + wall
        floor.counters[DEPTH], floor.costs[BEST] = NOT_BEGUN, known.cost
        while floor.counters[DEPTH] != ENDED and known.bound < min(cutoff, known.cost):
            bounds[wall] = max(bounds[wall], advance(cutoff, WORK_PER_CALL, run.nodes_left()))
            run.work["nodes"] += int(floor.counters[NODES])
            floor.counters[WORK] += _WORK_PER_CALL_MADE
            if (cost := float(floor.costs[BEST])) < known.cost:
                order = floor.best_order[: floor.counters[BEST_FILLED]]
                known.cost, known.order = cost, order.tolist()
            known.raise_bound(float(bounds.min()))
            yield
            if floor.counters[DEPTH] != ENDED:
                yield from self._bound_by_subsets(known, cutoff)

    def _bound_by_subsets(self, known: FloorCost, cutoff: float) -> Iterator[None]:
        """With no obstacle, rooms in bays are free rectangles. Small sets have better bounds."""
        counts, subsets = self._set.counts, self._subset_bound
        is_plain = not self._run.instance.free_spaces[counts[FLOOR]].obstacles
        if counts[MEMBERS] > MOST_TABULATED and is_plain and is_rectilinear(self._tables):
            last_work = subsets.work + _SUBSET_SHARE * WORK_PER_CALL
            while subsets.work < last_work and known.bound < min(cutoff, known.cost):
                subsets.raise_bound(known, self._set, (), float(self._set.constant[0]))
                yield
