"""Level 2 for free rectangles: it gives each set, with its rules, to the rectangle search."""

import math
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from flpcompare.bnb import floor_set, subset_bound
from flpcompare.bnb.floor_set import MEMBERS, FloorSet, FloorTask
from flpcompare.bnb.floor_solver import (
    FloorCache,
    FloorCost,
    SetCosts,
    StarCosts,
    bound_sets,
    clearance_stars,
)
from flpcompare.bnb.primitives import WORK_PER_CALL
from flpcompare.bnb.subset_bound import WORK_PER_PROBLEM, SubsetBound
from flpcompare.problem.geometry import contact, tolerance_on
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.free import rectangle_search
from flpcompare.search.free.encoding import Boxes
from flpcompare.search.free.placing import NOWHERE, Placed, Site
from flpcompare.search.free.rectangle_problem import side_limits
from flpcompare.search.free.rectangle_search import RectangleSearch
from flpcompare.search.free.tables import FreeTables, boxes_in, kept_clear_on
from flpcompare.search.free.wrapping import bounding_tables
from flpcompare.search.rooms import least_distances
from flpcompare.search.run import Run
from flpcompare.search.tables import Box, Flags, Floats, Tables
from flpcompare.search.travel import elevator_legs, travel_distance

# Level 1 needs bounds that reach a floor's cost or its cutoff exactly. So it is given bounds that
# are a little higher than what was proved, and the run's own bound is lowered by this share.
OVERSTATEMENT = 1.4 * rectangle_search.GAP
_OF_THE_FLOOR = 1.1 * rectangle_search.GAP
_OF_THE_WHOLE = 0.2 * rectangle_search.GAP  # for a floor whose own cost is next to nothing

_MEMORY_BYTES = 48_000_000  # for the bases of a search
_QUICKLY_SOLVED = 4  # members
_EVEN_SHARES = 13  # with this many members, the subset bound gets as much work as the search
_SHARE_PER_MEMBER = 4
_LARGEST_SHARE = 50

PlacedRooms = Sequence[tuple[int, Box]]  # one floor's layout: each department, with its edges


class RoomBounds:
    """What all floor solvers of a run share."""

    def __init__(self, run: Run) -> None:
        self.free = free = bounding_tables(run.instance)
        rooms = range(run.tables.movable)
        clearances = np.array(
            [side_limits(free, rooms, sides.max())[0] / 2 for sides in free.sides]
        )
        self.legs, self.least = least_distances(run.instance, run.tables, clearances)


def free_bytes(tables: Tables) -> tuple[int, int]:
    """The memory of the shared bounds, and of each floor solver without its cache."""
    shared = 8 * len(tables.size) * len(tables.capacity) * (len(tables.elevator_x) + 2)
    return shared, _MEMORY_BYTES + subset_bound.MEMORY_BYTES + floor_set.floor_set_bytes(tables)


def as_boxes(floors: Sequence[PlacedRooms]) -> Boxes:
    placed = sorted((*room, floor) for floor, rooms in enumerate(floors) for room in rooms)
    edges = np.array([box for _, box, _ in placed]).reshape(-1, 4)
    return Boxes(np.array([floor for _, _, floor in placed], dtype=np.int64), edges)


class FreeFloorSolver:
    """A FloorSolver for free rectangles. A floor's cost includes its share of the penalties."""

    rounds = 1

    def __init__(self, run: Run, bounds: RoomBounds, cache_bytes: int) -> None:
        self._run, self._tables, self._bounds, self._free = run, run.tables, bounds, bounds.free
        self._set, self._memory = floor_set.new_floor_set(run.tables), np.empty(_MEMORY_BYTES // 8)
        self._subset_bound, self._work = SubsetBound(run), 0
        weight_per_floor = float(run.tables.pairs.horizontal.sum()) / len(run.tables.capacity)
        self._rounding = SUM_ROUNDING * weight_per_floor
        entry_bytes = 1_000 + 250 * len(self._set.size)
        self.cache = FloorCache(run.tables.floor_kind.tolist(), cache_bytes // entry_bytes)

    @property
    def work(self) -> int:
        return self._work + self._subset_bound.work

    def refine(self, known: FloorCost, task: FloorTask) -> None:
        """The bound of the root's children."""
        self._run.work["floor_bounds"] += 1
        known.rounds += 1
        floor = self._load(known, task)
        if not known.solved and (search := floor.search(self._memory, known.cost)):
            self._advance(search, floor, known, math.inf, 1)

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        """A floor that the search cannot settle keeps its subset bound rising without end."""
        self._run.work["floor_searches"] += 1
        floor = self._load(known, task)
        search = None if known.solved else floor.search(self._memory, known.cost)
        share = min(_SHARE_PER_MEMBER ** (len(floor.members) - _EVEN_SHARES), _LARGEST_SHARE)
        credit = 0.0  # the work that the subset bound is owed
        while known.bound < min(cutoff, known.cost):
            before = self.work
            if search and not search.ended and credit < WORK_PER_CALL:
                self._advance(search, floor, known, cutoff, self._run.nodes_left())
                credit += share * (self.work - before)
            else:
                self._subset_bound.raise_bound(known, self._set, floor.obstacles, floor.constant)
                known.raise_bound(self._overstated(search.bound) if search else 0.0)
                credit -= self.work - before
            yield

    def cost_sets(
        self, floor: int, stars: StarCosts, sets: Flags, cutoffs: Floats, *, quick: bool
    ) -> Generator[None, None, SetCosts]:
        most_members = _QUICKLY_SOLVED if quick else self._tables.movable
        return bound_sets(self, self._tables, floor, sets, cutoffs, most_members)

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        return clearance_stars(
            self._tables, self._set, floor, self._bounds.legs, self._bounds.least
        )

    def to_elevators(self, orders: Sequence[PlacedRooms]) -> Floats:
        centres = np.array([self._tables.fixed_x, self._tables.fixed_y])
        edges = as_boxes(orders).edges.T
        centres[:, : self._tables.movable] = (edges[:2] + edges[2:]) / 2
        self._work += WORK_PER_PROBLEM
        return elevator_legs(self._tables, *centres)

    def call_search(self, task: FloorTask, name: str) -> None:
        list(self.solve(FloorCost(), task, math.inf))

    def _load(self, known: FloorCost, task: FloorTask) -> "_Floor":
        floor_set.load_task(self._tables, self._set, task)
        self._work += WORK_PER_PROBLEM
        floor = _Floor(self._run, self._free, self._set, task)
        if not floor.members:
            known.cost = floor.constant
        known.raise_bound(floor.constant)
        return floor

    def _advance(
        self, search: RectangleSearch, floor: "_Floor", known: FloorCost, cutoff: float, nodes: int
    ) -> None:
        nodes, work = search.advance(cutoff, WORK_PER_CALL, nodes)
        self._run.work["nodes"] += nodes
        self._work += work
        if (edges := search.take_layout()) is not None and (cost := floor.cost(edges)) < known.cost:
            known.cost, known.order = cost, list(zip(floor.members, boxes_in(edges), strict=True))
        known.raise_bound(self._overstated(search.bound))

    def _overstated(self, bound: float) -> float:
        whole = _OF_THE_WHOLE * (self._run.bound or 0.0) / len(self._tables.capacity)
        return bound / (1 - _OF_THE_FLOOR) + whole + self._rounding


class _Floor:
    """The set that is loaded, with the rules that bind it. It is valid until the next is loaded."""

    def __init__(self, run: Run, free: FreeTables, loaded: FloorSet, task: FloorTask) -> None:
        self._tables, self._free, self._set, self.number = run.tables, free, loaded, task.floor
        self.members: list[int] = loaded.department[: loaded.counts[MEMBERS]].tolist()
        self._is_on_floor = task.is_on_floor
        plan, unit = run.instance.floors[task.floor], run.tables.length_unit
        fixed = free.walls.fixed[run.tables.movable :][task.is_on_floor[run.tables.movable :]]
        self.obstacles = kept_clear_on(free, task.floor) + boxes_in(fixed)
        self._tolerance, self._door = tolerance_on(plan) / unit, run.instance.layout.door / unit
        self.constant, self._pairs = float(loaded.constant[0]), list[int]()
        for rule, ends in enumerate(task.is_on_floor[free.walls.ends].tolist()):
            self._add_rule(rule, *ends)

    def _add_rule(self, rule: int, has_first: bool, has_second: bool) -> None:
        """The first end is the movable one, if there is only one. Each end pays half if parted."""
        walls = self._free.walls
        if has_first != has_second:
            self.constant += walls.penalty[rule] / 2
        elif has_first and len(
            movable := [end for end in walls.ends[rule] if end < self._tables.movable]
        ):
            has_core = self._free.coverable[self.number] and self._free.may_wrap[movable].any()
            self._pairs += [] if has_core else [rule]
        elif has_first:
            self.constant += self._penalty(rule, walls.fixed)

    def search(self, memory: Floats, best_cost: float) -> RectangleSearch | None:
        """None if the set is too large for the memory."""
        if len(self.members) > rectangle_search.MOST_ROOMS:
            return None
        tables, site = self._tables, Site(self._tables, self._free)
        floor_of = np.where(self._is_on_floor, self.number, NOWHERE)
        layout = Placed(
            floor_of, site.free.walls.fixed, np.array([tables.fixed_x, tables.fixed_y]).T
        )
        builder = site.builder(layout, self.members)
        builder.constant += self.constant
        site.add_flows_and_rules(builder, layout, floor_set.pair_surcharges(tables, self._set))
        twins = np.argwhere(self._set.twins[: len(self.members), : len(self.members)]).tolist()
        builder.break_symmetry([(one, other) for one, other in twins if one < other])
        problem = builder.problem()
        fits = rectangle_search.fits_in(memory, len(self.members), problem.variables)
        return RectangleSearch(problem, memory, best_cost) if fits else None

    def cost(self, edges: Floats) -> float:
        """The search's own may be higher: by a penalty that is not due, or a farther elevator."""
        boxes = self._free.walls.fixed.copy()
        boxes[self.members] = edges
        penalties = sum(self._penalty(rule, boxes) for rule in self._pairs)
        centres = (edges[:, :2] + edges[:, 2:]) / 2
        return self.constant + _travel_cost(self._tables, self._set, centres) + penalties

    def _penalty(self, rule: int, boxes: Floats) -> float:
        walls = self._free.walls
        one, other = (
            [(left, top, right - left, bottom - top)]
            for left, top, right, bottom in boxes[walls.ends[rule]].tolist()
        )
        shared = contact(one, other, self._tolerance)
        return 0.0 if shared and shared >= self._door - self._tolerance else walls.penalty[rule]


@kernel
def _travel_cost(tables: Tables, loaded: FloorSet, centres: Floats) -> float:
    cost = 0.0
    for member in range(len(centres)):
        x, y = centres[member, 0], centres[member, 1]
        cost += floor_set.linear_cost(tables, loaded, member, x, y)
        for other in range(member):
            distance = travel_distance(tables, x - centres[other, 0], y - centres[other, 1])
            cost += loaded.weight[member, other] * distance
    return cost
