"""Level 2 for free rectangles: it gives each set, with its rules, to the rectangle search."""

import math
from collections import OrderedDict
from collections.abc import Iterator, Sequence

import numpy as np

from flpcompare.bnb import floor_set, subset_bound
from flpcompare.bnb.floor_set import MEMBERS, FloorSet, FloorTask
from flpcompare.bnb.floor_solver import FloorCost, FloorSolver, StarCosts
from flpcompare.bnb.primitives import WORK_PER_CALL, charge
from flpcompare.bnb.subset_bound import WORK_PER_PROBLEM, SubsetBound
from flpcompare.problem.tolerances import SUM_ROUNDING
from flpcompare.search.corridors import has_many_ways, least_step, step_to
from flpcompare.search.free import rectangle_search
from flpcompare.search.free.encoding import Boxes
from flpcompare.search.free.placing import NOWHERE, Placed, Site
from flpcompare.search.free.rectangle_problem import side_limits
from flpcompare.search.free.rectangle_search import RectangleSearch
from flpcompare.search.free.relaxation import RectangleProblem
from flpcompare.search.free.tables import boxes_in, kept_clear_on
from flpcompare.search.free.wrapping import bounding_tables, with_cores
from flpcompare.search.rooms import least_distances
from flpcompare.search.run import Run
from flpcompare.search.tables import Box, Flags, Floats, Tables

# Level 1 needs bounds that reach a floor's cost or its cutoff exactly. So it is given bounds that
# are a little higher than what was proved, and the run's own bound is lowered by this share.
OVERSTATEMENT = 1.4 * rectangle_search.GAP
_OF_THE_FLOOR = 1.1 * rectangle_search.GAP
_OF_THE_WHOLE = 0.2 * rectangle_search.GAP  # for a floor whose own cost is next to nothing

_MEMORY_BYTES = 48_000_000  # for the bases of a search
_PROBLEM_BYTES = 64_000_000  # for the problems that were built last
_FLOOR_BYTES = 6_000  # of one of them, without its large arrays
_EVEN_SHARES = 13  # with this many members, the subset bound gets as much work as the search
_SHARE_PER_MEMBER = 4
_LARGEST_SHARE = 50

PlacedRooms = Sequence[tuple[int, Box]]  # one floor's layout: each department, with its edges


class RoomBounds:
    """What all floor solvers of a run share."""

    def __init__(self, run: Run) -> None:
        free, tables = bounding_tables(run.instance), run.tables
        self.site, rooms = Site(tables, free), range(tables.movable)
        by_floor = [
            with_cores(free, rooms, [floor] * len(rooms)) for floor in range(len(free.sides))
        ]
        limits = zip(by_floor, free.sides.max(axis=1), strict=True)
        clearances = np.array([side_limits(cores, rooms, side)[0] / 2 for cores, side in limits])
        steps = np.array([_least_steps(self.site, *floor) for floor in enumerate(clearances)])
        self.legs, self.least = least_distances(run.instance, tables, clearances, steps)
        floor_of = np.where(tables.size > 0, NOWHERE, tables.pin)
        self.fixed = Placed(
            floor_of, free.walls.fixed, np.column_stack([tables.fixed_x, tables.fixed_y])
        )


def _least_steps(site: Site, floor: int, clearances: Floats) -> Floats:
    """From each department, and then each elevator, to a centre line of this floor."""
    tables, network = site.tables, site.free.network
    xs, ys = np.r_[tables.fixed_x, tables.elevator_x], np.r_[tables.fixed_y, tables.elevator_y]
    lines, points = network.lines[floor, : network.counts[floor]], zip(xs, ys, strict=True)
    steps = np.array([min((step_to(line, x, y) for line in lines), default=0.0) for x, y in points])
    # A room that wraps around the end of a corridor can have its centroid on the centre line.
    is_beside = len(lines) and not site.free.coverable[floor]
    steps[: tables.movable] = clearances + least_step(network, floor) if is_beside else 0.0
    return steps


def free_bytes(tables: Tables) -> tuple[int, int]:
    """The memory of the shared bounds, and of each floor solver without its cache."""
    shared = 8 * len(tables.size) * len(tables.capacity) * (len(tables.elevator_x) + 2)
    searches = _MEMORY_BYTES + _PROBLEM_BYTES + subset_bound.MEMORY_BYTES
    return shared, searches + floor_set.floor_set_bytes(tables)


def as_boxes(floors: Sequence[PlacedRooms]) -> Boxes:
    placed = sorted((*room, floor) for floor, rooms in enumerate(floors) for room in rooms)
    edges = np.array([box for _, box, _ in placed]).reshape(-1, 4)
    return Boxes(np.array([floor for _, _, floor in placed], dtype=np.int64), edges)


class FreeFloorSolver(FloorSolver):
    """A floor's cost includes its share of the penalties."""

    rounds = 1

    def __init__(self, run: Run, bounds: RoomBounds, cache_bytes: int) -> None:
        entry_bytes = 1_000 + 250 * floor_set.largest_floor(run.tables)[0]
        super().__init__(run, cache_bytes // entry_bytes)
        self._bounds, self._memory = bounds, np.empty(_MEMORY_BYTES // 8)
        legs = bounds.site.distances(bounds.fixed).legs
        self._set.surcharge[: len(legs)] = legs - legs.min(axis=1, keepdims=True)
        self._floors = OrderedDict[int, tuple[FloorCost, _Floor]]()  # passes return to them often
        self._floor_bytes, self._subset_bound = 0, SubsetBound(run, self._set)
        weight_per_floor = float(run.tables.pairs.horizontal.sum()) / len(run.tables.capacity)
        self._rounding = SUM_ROUNDING * weight_per_floor

    def refine(self, known: FloorCost, task: FloorTask) -> None:
        """The bound of the root's children."""
        self._run.work["floor_bounds"] += 1
        known.rounds += 1
        floor = self._load(known, task)
        if not known.solved and floor.problem:
            search = RectangleSearch(floor.problem, self._memory, known.cost)
            self._advance(search, floor, known, math.inf, 1)

    def solve(self, known: FloorCost, task: FloorTask, cutoff: float) -> Iterator[None]:
        """A floor that the search cannot settle keeps its subset bound rising without end."""
        self._run.work["floor_searches"] += 1
        floor = self._load(known, task)
        search = floor.problem and RectangleSearch(floor.problem, self._memory, known.cost)
        share = min(_SHARE_PER_MEMBER ** (len(floor.members) - _EVEN_SHARES), _LARGEST_SHARE)
        credit = 0.0  # the work that the subset bound is owed
        while known.bound < min(cutoff, known.cost):
            before = self.work
            if search and not search.ended and credit < WORK_PER_CALL:
                self._advance(search, floor, known, cutoff, self._run.nodes_left())
                credit += share * (self.work - before)
            else:
                floor_set.load_task(self._set, task)
                self._subset_bound.raise_bound(known, floor.obstacles, floor.constant)
                known.raise_bound(self._overstated(search.bound) if search else 0.0)
                credit -= self.work - before
            yield

    def star_costs(self, floor: int, examples: Flags) -> StarCosts:
        return self._clearance_stars(floor, self._bounds.legs, self._bounds.least)

    def to_elevators(self, orders: Sequence[PlacedRooms]) -> Floats:
        layout, (floor_of, edges) = self._bounds.fixed.copy(), as_boxes(orders)
        layout.floor_of[: len(floor_of)] = floor_of
        _put(layout, range(len(floor_of)), edges)
        charge(self._set.progress, WORK_PER_PROBLEM)
        return self._bounds.site.distances(layout).legs

    def _load(self, known: FloorCost, task: FloorTask) -> "_Floor":
        charge(self._set.progress, WORK_PER_PROBLEM)
        if id(known) in self._floors:
            self._floors.move_to_end(id(known))
            return self._floors[id(known)][1]
        floor_set.load_task(self._set, task)
        floor = _Floor(self._bounds, self._set, task, self._memory)
        self._floors[id(known)], self._floor_bytes = (known, floor), self._floor_bytes + floor.bytes
        while self._floor_bytes > _PROBLEM_BYTES:
            self._floor_bytes -= self._floors.popitem(last=False)[1][1].bytes
        if not floor.members:
            known.cost = floor.constant
        known.raise_bound(floor.constant)
        return floor

    def _advance(
        self, search: RectangleSearch, floor: "_Floor", known: FloorCost, cutoff: float, nodes: int
    ) -> None:
        nodes, work = search.advance(cutoff, WORK_PER_CALL, nodes)
        self._run.work["nodes"] += nodes
        charge(self._set.progress, work)
        if (edges := search.take_layout()) is not None and (cost := floor.cost(edges)) < known.cost:
            known.cost, known.order = cost, list(zip(floor.members, boxes_in(edges), strict=True))
        known.raise_bound(self._overstated(search.bound))

    def _overstated(self, bound: float) -> float:
        whole = _OF_THE_WHOLE * (self._run.bound or 0.0) / len(self.tables.capacity)
        return bound / (1 - _OF_THE_FLOOR) + whole + self._rounding


def _put(layout: Placed, rooms: Sequence[int], edges: Floats) -> None:
    """The search's boxes are plain rooms or cores, so their centroids are their centres."""
    layout.edges[rooms], layout.centroid[rooms] = edges, (edges[:, :2] + edges[:, 2:]) / 2


class _Floor:
    """A set of departments on one floor, with its `problem` unless that is too large to search."""

    def __init__(
        self, bounds: RoomBounds, loaded: FloorSet, task: FloorTask, memory: Floats
    ) -> None:
        self._site = tables, free = bounds.site
        self.members: list[int] = loaded.department[: loaded.counts[MEMBERS]].tolist()
        self._layout, self._is_here = bounds.fixed.copy(), task.is_on_floor
        self._layout.floor_of[:] = np.where(task.is_on_floor, task.floor, NOWHERE)
        self._surcharges = floor_set.pair_surcharges(loaded)
        is_fixed = task.is_on_floor & (tables.size == 0)
        self.obstacles = kept_clear_on(free, task.floor) + boxes_in(free.walls.fixed[is_fixed])
        self._is_member = task.is_on_floor & ~is_fixed
        self._is_core = np.zeros_like(is_fixed)
        self._is_core[: tables.movable] = free.may_wrap & (free.coverable[task.floor] > 0)
        # The loaded constant is by straight travel. It is infinite if two fixed ones are too near.
        self.constant = float(loaded.constant[0])
        if self.constant < math.inf and (is_fixed.any() or len(free.walls.ends)):
            self.constant = self._cost(of_members=False)
        is_searched = 0 < len(self.members) <= rectangle_search.MOST_ROOMS
        is_searched &= not has_many_ways(free.network, task.floor)
        self.problem = self._problem(loaded, memory) if is_searched else None
        self.bytes = _FLOOR_BYTES + self._surcharges.nbytes + 60 * len(is_fixed)
        self.bytes += self.problem.rows.nbytes + 2 * self.problem.gaps.nbytes if self.problem else 0

    def _problem(self, loaded: FloorSet, memory: Floats) -> RectangleProblem | None:
        builder = self._site.builder(self._layout, self.members)
        builder.constant += self.constant
        self._site.add_flows_and_rules(builder, self._layout, self._surcharges)
        twins = np.argwhere(loaded.twins[: len(self.members), : len(self.members)]).tolist()
        builder.break_symmetry([(one, other) for one, other in twins if one < other])
        problem = builder.problem()
        fits = rectangle_search.fits_in(memory, len(self.members), problem.variables)
        return problem if fits else None

    def cost(self, edges: Floats) -> float:
        """The search's own may be higher: by a penalty that is not due, or a longer way."""
        _put(self._layout, self.members, edges)
        return self.constant + self._cost(of_members=True)

    def _cost(self, *, of_members: bool) -> float:
        """That of the pairs and rules that have a member, or else of all the others."""
        (tables, free), is_here = self._site, self._is_here
        first, second = tables.pairs.first, tables.pairs.second
        _, legs, direct = self._site.distances(self._layout)
        # The first end pays for the detour of a fixed second one, which goes to its nearest.
        surcharges = np.where(
            (is_here[second] & (second >= tables.movable))[:, None], 0.0, self._surcharges
        )
        leaving = (legs[first] + legs[second] + surcharges).min(axis=1)
        ways = np.where(is_here[first] & is_here[second], direct, leaving)
        has_member = self._is_member[first] | self._is_member[second]
        is_counted = (is_here[first] | is_here[second]) & (has_member == of_members)
        cost = float(tables.pairs.horizontal[is_counted] @ ways[is_counted])
        if not len(ends := free.walls.ends):
            return cost
        is_due = is_here[ends].all(axis=1) & ~self._is_core[ends].any(axis=1)
        is_due &= self._is_member[ends].any(axis=1) == of_members
        is_parted = (is_here[ends].sum(axis=1) == 1) & (not of_members)
        return cost + float(
            self._site.penalties(self._layout)[is_due].sum()
            + free.walls.penalty[is_parted].sum() / 2
        )
