"""The exact search: for each set of departments that move, a branch and bound on their placements.

A placement is a maximal empty rectangle that can hold a department. The department's centroid then
lies in a smaller box, which bounds its costs. models/relayout.md states the bounds.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flpcompare.planning.relayout.frontier import Bill, Frontier
from flpcompare.planning.relayout.plant import (
    EASED,
    LayoutArrays,
    Plant,
    empties_without,
    new_empties,
)
from flpcompare.problem.tolerances import CONTACT_TOLERANCE
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.jit.decorators import kernel
from flpcompare.search.corridors import least_way, nearest_doors
from flpcompare.search.free.geometry import box_at
from flpcompare.search.free.polish import Polisher
from flpcompare.search.free.rectangle_search import GAP, RectangleSearch, fits_in
from flpcompare.search.free.tables import corridors_on, facades_on, overlaps
from flpcompare.search.run import UNLIMITED
from flpcompare.search.tables import Floats, Ints
from flpcompare.search.travel import least_lengths, lengths, weighted

_MEMORY_BYTES = 48_000_000
_WORK_PER_CALL = 2_000_000
_MOST_PLACEMENTS = 1_000  # of one set, since each two of them get a bound
_CACHE_SIZE = 5_000  # lists of empty rectangles, and lists of placements


_Regions = tuple[Ints, Floats, Ints]  # the floor, the box and the doors of each


class _Placements(NamedTuple):
    """Each array has a row for each placement."""

    department: Ints
    floor: Ints
    empty: Floats  # [placement, edge]: the empty rectangle
    half: Floats  # [placement, axis]: half of the least that the department's side can be there
    doors: Ints  # the corridors that the empty rectangle touches
    legs: Floats  # [placement, elevator]: the least way; infinite if the floor is not served
    costs: Floats  # [placement, department]: the least cost with that one, if it stays


class _Weights(NamedTuple):
    """Symmetric matrices of flow weights, separations and penalties."""

    horizontal: Floats
    vertical: Floats
    apart: Floats
    penalty: Floats


class ExactSearch:
    """`unsettled` has a bound on each branch that it could neither solve nor rule out."""

    def __init__(self, frontier: Frontier, *, wide: bool) -> None:
        plant = frontier.handling_plant if wide else frontier.plant
        is_new = plant.today.is_moved
        self._frontier, self._plant, self._weights = frontier, plant, _weights_of(plant)
        self.unsettled: list[tuple[Bill, float]] = []
        self._is_wide, self._deadline = wide, Deadline()
        self._bill: Bill  # of the set that is being solved, as is the next
        self._least_useless = math.inf
        self._empties = lru_cache(_CACHE_SIZE)(
            partial(empties_without, plant, new_empties(plant)[0])
        )
        self._placements = lru_cache(_CACHE_SIZE)(self._find_placements)
        self._memory = np.empty(_MEMORY_BYTES // 8)
        doors, self._legs_today, _ = plant.site.distances(plant.today.placed)
        self._points = [_points_on(plant, floor, doors) for floor in range(len(plant.free.sides))]
        self._pair_cost = _costs_today(plant)
        self._department_cost = self._pair_cost.sum(axis=1)
        self._new = np.flatnonzero(is_new).tolist()
        old = np.flatnonzero(~is_new[: plant.tables.movable]).tolist()
        self._old = sorted(old, key=lambda department: -self._department_cost[department])

    def solve_sets(self, moves: int, deadline: Deadline) -> Iterator[None]:
        """Solve each set of exactly this many departments, and yield after each."""
        self._deadline = deadline
        for chosen in combinations(self._old, moves):
            if moving := [*chosen, *self._new]:
                is_moved = np.zeros_like(self._plant.today.is_moved)
                is_moved[moving] = True
                self._bill = self._frontier.bill_of(is_moved)
                self._least_useless = self._frontier.cutoff(self._bill, wide=self._is_wide)
                self._solve(moving)
            yield

    def call_kernels(self) -> None:
        self._find_placements(0, 0, frozenset())

    def _cutoff(self) -> float:
        """A stop ends every branch. The caller then knows that the set was not finished."""
        return -math.inf if self._deadline.must_stop() else self._least_useless

    def _solve(self, moving: list[int]) -> None:
        among = self._pair_cost[np.ix_(moving, moving)].sum()
        bound = (self._department_cost.sum() + among) / 2 - self._department_cost[moving].sum()
        if bound >= (cutoff := self._cutoff()):
            return
        floors, floor_of = range(len(self._plant.free.sides)), self._plant.today.floor_of
        gone = [frozenset(room for room in moving if floor_of[room] == floor) for floor in floors]
        lists = [self._placements(room, floor, gone[floor]) for room in moving for floor in floors]
        placements = _Placements(*map(np.concatenate, zip(*lists, strict=True)))
        placements.costs[:, moving] = 0.0
        costs = placements.costs.sum(axis=1)
        belongs = placements.department == np.array(moving)[:, None]
        least = np.where(belongs, costs, np.inf).min(axis=1, initial=np.inf)
        if bound + least.sum() >= cutoff:
            return
        is_kept = costs - least @ belongs + bound + least.sum() < cutoff
        if is_kept.sum() > _MOST_PLACEMENTS:
            self.unsettled.append((self._bill, bound + least.sum()))
            return
        placements = _Placements(*(array[is_kept] for array in placements))
        between = _costs_between(self._plant, self._weights, placements)
        domains = sorted(map(np.flatnonzero, belongs[:, is_kept]), key=len)
        for chosen in self._choices(domains, costs[is_kept], between, bound, []):
            if self._have_room(placements, chosen):
                self._place(placements, chosen)

    def _choices(
        self, domains: list[Ints], costs: Floats, between: Floats, bound: float, chosen: list[int]
    ) -> Iterator[list[int]]:
        """One placement from each domain. `costs` includes the costs with those already chosen."""
        if not domains:
            yield chosen
            return
        first, *later = domains
        rest = bound + sum(costs[domain].min() for domain in later)
        for row in first[np.argsort(costs[first])].tolist():
            if rest + costs[row] >= self._cutoff():
                return
            raised = costs + between[row]
            yield from self._choices(later, raised, between, bound + costs[row], [*chosen, row])

    def _have_room(self, placements: _Placements, chosen: Sequence[int]) -> bool:
        """Whether each empty rectangle has the area for all the departments that lie within it."""
        empties, floor = placements.empty[chosen], placements.floor[chosen]
        signed = empties * [-1, -1, 1, 1]
        is_within = (signed <= signed[:, None]).all(axis=2) & (floor == floor[:, None])
        needed = is_within @ self._plant.free.area[placements.department[chosen]] * EASED**3
        return bool((needed <= (empties[:, 2:] - empties[:, :2]).prod(axis=1)).all())

    def _place(self, placements: _Placements, chosen: Sequence[int]) -> None:
        """The rectangle search places each department within its empty rectangle."""
        site, rooms = self._plant.site, placements.department[chosen].tolist()
        layout = self._plant.with_moves(rooms, placements.floor[chosen], np.zeros((len(rooms), 4)))
        builder = site.builder(layout.placed, rooms)
        if not self._plant.is_solid.all():
            site.cover_small_obstacles(builder, layout.placed)
        builder.constant += site.cost_besides(layout.placed, layout.is_moved)
        builder.flows.doors = placements.doors[chosen].tolist()
        for member, empty in enumerate(placements.empty[chosen]):
            builder.confine(member, empty)
        site.add_flows_and_rules(builder, layout.placed, site.ways_beyond(layout.placed, rooms))
        if not fits_in(self._memory, len(rooms), (problem := builder.problem()).variables):
            self.unsettled.append((self._bill, 0.0))
            return
        search = RectangleSearch(problem, self._memory)
        while not (search.ended or self._deadline.must_stop()):
            search.advance(self._least_useless, _WORK_PER_CALL, UNLIMITED)
            if (edges := search.take_layout()) is not None:
                site.move(layout.placed, rooms, edges)
                self._offer(layout, rooms)
        # With capacities, the true cost can be above that by the nearest elevators.
        if search.bound < self._least_useless * (1 - GAP):
            self.unsettled.append((self._bill, search.bound))

    def _offer(self, layout: LayoutArrays, rooms: list[int]) -> None:
        site, placed = self._plant.site, layout.placed
        if not site.wraps(placed, rooms):
            self._frontier.offer(layout)
        elif polished := Polisher(site, self._deadline).polish(placed, rooms=rooms):
            self._frontier.offer(LayoutArrays(*polished, layout.is_moved))
        cutoff = self._frontier.cutoff(self._bill, wide=self._is_wide)
        self._least_useless = min(self._least_useless, cutoff)

    def _find_placements(self, room: int, floor: int, gone: frozenset[int]) -> _Placements:
        """Where a room fits on a floor, if all but the `gone` stand as they do today."""
        plant, weights, empties = self._plant, self._weights, self._empties(floor, gone)
        free, tables, today = plant.free, plant.tables, plant.today
        sides = empties[:, 2:] - empties[:, :2]
        half = np.maximum(plant.shortest[room], free.area[room] / sides[:, ::-1]) * EASED**2 / 2
        fits = (2 * half <= sides).all(axis=1) & tables.allowed[room, floor]
        on_corridor = _may_touch(plant, empties, np.reshape(corridors_on(free, floor), (-1, 4)))
        fits &= on_corridor.any(axis=1) | (not on_corridor.shape[1])
        if free.outer_wall[room]:
            on_border = np.abs(empties - [0, 0, *free.sides[floor]]) <= CONTACT_TOLERANCE
            on_facade = _may_touch(plant, empties, np.reshape(facades_on(free, floor), (-1, 4)))
            fits &= on_border.any(axis=1) | on_facade.any(axis=1)
        empties, half, count = empties[fits], half[fits], fits.sum()
        corridors = free.network.counts[floor]
        doors = on_corridor[fits, :corridors] @ 2 ** np.arange(corridors)

        boxes = np.hstack([empties[:, :2] + half, empties[:, 2:] - half])
        to_points = _least_ways(plant, (np.full(count, floor), boxes, doors), self._points[floor])
        direct, legs = np.hsplit(to_points, [len(today.floor_of)])
        direct, legs = np.maximum(direct, weights.apart[room]), legs + tables.limits.bar[floor]
        their_legs = self._legs_today + tables.limits.bar[today.floor_of]
        floors = np.abs(today.floor_of - floor)
        ways = np.where(floors, (legs[:, None] + their_legs).min(axis=2), direct)
        may_touch = _may_touch(plant, empties, today.edges) & (floors == 0)
        costs = weighted(weights.horizontal[room], ways) + weights.vertical[room] * floors
        costs += np.where(may_touch, 0.0, weights.penalty[room])
        return _Placements(
            np.full(count, room), np.full(count, floor), empties, half, doors, legs, costs
        )


def _points_on(plant: Plant, floor: int, doors: Ints) -> _Regions:
    """Today's centroids, which have these doors, and then the elevators on this floor."""
    elevators = np.column_stack([plant.tables.elevator_x, plant.tables.elevator_y])
    their_doors = [nearest_doors(plant.free.network, floor, x, y) for x, y in elevators.tolist()]
    points = np.vstack([plant.today.centroid, elevators])
    floors = np.r_[plant.today.floor_of, [floor] * len(elevators)]
    return floors, np.hstack([points, points]), np.r_[doors, their_doors]


def _least_ways(plant: Plant, starts: _Regions, ends: _Regions) -> Floats:
    """[start, end]: a lower bound on the distance, where the two are on one floor."""
    low, high = np.split(starts[1].T[..., None], 2)
    ways = least_lengths(plant.tables, low, high, *np.split(ends[1].T[:, None], 2))
    _follow_corridors(plant, starts, ends, ways := np.ascontiguousarray(ways))
    return ways


@kernel
def _follow_corridors(plant: Plant, starts: _Regions, ends: _Regions, ways: Floats) -> None:
    (floors, boxes, doors), (end_floors, end_boxes, end_doors) = starts, ends
    for start, floor in enumerate(floors):
        for end in range(len(end_floors) if doors[start] else 0):
            if end_floors[end] == floor:
                here, there = box_at(boxes, start), box_at(end_boxes, end)
                ways[start, end] = least_way(
                    plant.free.network, floor, doors[start], here, end_doors[end], there
                )


def _costs_today(plant: Plant) -> Floats:
    """[department, department]: the cost of their flows and rules. It is 0 if one is new."""
    pairs, today, is_new = plant.tables.pairs, plant.today.placed, plant.today.is_moved
    floors = np.abs(today.floor_of[pairs.first] - today.floor_of[pairs.second])
    costs = np.zeros((len(is_new), len(is_new)))
    costs[pairs.first, pairs.second] = plant.site.horizontal_costs(today) + pairs.vertical * floors
    np.add.at(costs, tuple(plant.free.walls.ends.T), plant.site.penalties(today))
    return np.where(is_new | is_new[:, None], 0.0, costs + costs.T)


def _weights_of(plant: Plant) -> _Weights:
    pairs, walls, count = plant.tables.pairs, plant.free.walls, len(plant.tables.size)
    terms = np.zeros((4, count, count))
    terms[:3, pairs.first, pairs.second] = pairs.horizontal, pairs.vertical, pairs.apart
    np.add.at(terms[3], tuple(walls.ends.T), walls.penalty)
    return _Weights(*(terms + terms.transpose(0, 2, 1)))


def _may_touch(plant: Plant, empties: Floats, boxes: Floats) -> Floats:
    """[empty rectangle, box]: whether a room in the one could have a door to the other."""
    shared = overlaps(empties[:, None], boxes)
    long_enough = shared.max(axis=2) >= plant.free.door * EASED - CONTACT_TOLERANCE
    return np.asarray((shared.min(axis=2) >= -CONTACT_TOLERANCE) & long_enough)


def _costs_between(plant: Plant, weights: _Weights, placements: _Placements) -> Floats:
    """[placement, placement]: the least cost of the pair. Infinite if they do not both fit."""
    department, floor, empty, half, doors, legs, _ = placements
    tables, pair = plant.tables, np.ix_(department, department)
    low, high = empty[:, :2] + half, empty[:, 2:] - half
    ahead, both = low - high[:, None], half + half[:, None]
    gaps = np.maximum(np.maximum(ahead, ahead.transpose(1, 0, 2)), 0)
    # On the axis that separates two rooms, they are at least half of both sides apart.
    has_room = high - low[:, None] >= both - CONTACT_TOLERANCE
    along = np.where(has_room | has_room.transpose(1, 0, 2), np.maximum(both, gaps), np.inf)
    direct = np.minimum(
        lengths(tables, along[..., 0], gaps[..., 1]), lengths(tables, gaps[..., 0], along[..., 1])
    )
    if doors.any():
        regions = floor, np.hstack([low, high]), doors
        direct = np.maximum(direct, _least_ways(plant, regions, regions))
    floors = np.abs(floor - floor[:, None])
    by_elevator = (legs + legs[:, None]).min(axis=2)
    ways = np.where(floors, by_elevator, np.maximum(direct, weights.apart[pair]))
    others = np.where(floors, weights.vertical[pair] * floors + weights.penalty[pair], 0.0)
    return weighted(weights.horizontal[pair], ways) + others
