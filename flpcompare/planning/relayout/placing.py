"""The best rectangles for a few departments, each within a given hole, while all others stay.

It is far quicker than a MIP solver on programs of a few rooms, most of which end at their root.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from flpcompare.planning.relayout.placements import cost_without
from flpcompare.planning.relayout.plant import EASED, Placement, Plant
from flpcompare.problem.linear_program import LinearProgram, Terms
from flpcompare.problem.tolerances import (
    CONTACT_TOLERANCE,
    EASING,
    GEOMETRY_TOLERANCE,
    LP_TOLERANCE,
    ROUGH_CONTACT_TOLERANCE,
)
from flpcompare.search.tables import Floats
from flpcompare.search.travel import is_rectilinear, travel_distance

_CONSTANT = -1  # in place of a column

Sum = Terms
"""A linear expression. As a row, it is at least 0."""


def constant(value: float) -> Sum:
    """An expression with no variable."""
    return {_CONSTANT: float(value)}


def plus(*parts: tuple[float, Sum], offset: float = 0.0) -> Sum:
    """A sum of multiples of expressions."""
    total = {_CONSTANT: offset}
    for factor, part in parts:
        for column, value in part.items():
            total[column] = total.get(column, 0.0) + factor * value
    return total


class Choice(NamedTuple):
    """Rows that must all hold, and a cost of taking them."""

    rows: Sequence[Sum]
    cost: float = 0.0


class Solution(NamedTuple):
    """Its last value is 1, for the constants."""

    cost: float
    values: list[float]

    def of(self, expression: Sum) -> float:
        return sum(self.values[column] * value for column, value in expression.items())

    def shortfall(self, choice: Choice) -> float:
        return max([0.0, *(-self.of(row) for row in choice.rows)])


class DisjunctiveProgram:
    """Each disjunction needs one of its choices. `cuts` gives any convex rows that are missing."""

    def __init__(self, cuts: Callable[[Solution], list[Sum]]) -> None:
        self._program, self._cuts = LinearProgram(), cuts
        self._open: list[list[Choice]] = []
        self._rows_of: dict[int, list[tuple[int, float]]] = {}
        self.columns, self.fixed_cost, self.is_undecided = 0, 0.0, False

    def column(self, low: float = 0.0, high: float = math.inf, cost: float = 0.0) -> Sum:
        self.columns += 1
        return {self._program.column(low, high, cost): 1.0}

    def require(self, row: Sum) -> tuple[int, float]:
        terms = {column: value for column, value in row.items() if column != _CONSTANT and value}
        low = -row.get(_CONSTANT, 0.0)
        return self._program.row(terms, low), low

    def require_one_of(self, choices: list[Choice]) -> None:
        if len(choices) > 1:
            self._open.append(choices)
            return
        self.fixed_cost += choices[0].cost if choices else math.inf
        for row in (row for each in choices for row in each.rows):
            self.require(row)

    def follow(self, guide: Solution) -> None:
        """Make every choice as a known solution does."""

        def misfit(choice: Choice) -> tuple[float, ...]:
            shortfall = guide.shortfall(choice)
            return max(shortfall, ROUGH_CONTACT_TOLERANCE), choice.cost, shortfall

        for choices in self._open:
            self.require_one_of([min(choices, key=misfit)])
        self._open = []

    def solutions(self, cutoff: Callable[[], float]) -> Iterator[Solution]:
        """Each best solution of a branch that is under the cutoff, which may fall meanwhile."""
        return self._branch(self._open, self.fixed_cost, cutoff)

    def _branch(
        self, undecided: list[list[Choice]], cost: float, cutoff: Callable[[], float]
    ) -> Iterator[Solution]:
        while (solution := self._solve(cost, cutoff())) is not None:
            shortfalls = [
                min((solution.shortfall(e) for e in choices if not e.cost), default=math.inf)
                for choices in undecided
            ]
            if (worst := max(shortfalls, default=0.0)) > LP_TOLERANCE:
                choices = undecided[shortfalls.index(worst)]
                others = [each for each in undecided if each is not choices]
                for choice in sorted(choices, key=lambda e: (e.cost, solution.shortfall(e))):
                    self._take(choice, is_taken=True)
                    yield from self._branch(others, cost + choice.cost, cutoff)
                    self._take(choice, is_taken=False)
                return
            if not (cuts := self._cuts(solution)):
                yield solution
                return
            for row in cuts:
                self.require(row)

    def _solve(self, cost: float, cutoff: float) -> Solution | None:
        if cost >= cutoff:
            return None
        if (solved := self._program.solve(math.inf)) is None:
            self.is_undecided |= not self._program.is_infeasible()
            return None
        is_under = cost + solved[0] < cutoff
        return Solution(cost + solved[0], [*solved[1].tolist(), 1.0]) if is_under else None

    def _take(self, choice: Choice, *, is_taken: bool) -> None:
        if id(choice) not in self._rows_of:
            self._rows_of[id(choice)] = list(map(self.require, choice.rows))
            return
        for row, low in self._rows_of[id(choice)]:
            self._program.bound_row(row, low if is_taken else -math.inf)


_EDGES = range(4)
_TANGENTS, _DIRECTIONS = 5, 16

_Box = Sequence[Sum]  # its four edges
_Point = tuple[Sum, Sum]


class Placing:
    """`holes` has a floor and a box for each department that moves."""

    def __init__(
        self, plant: Plant, others: Placement, holes: Mapping[int, tuple[int, Floats]]
    ) -> None:
        self._plant, self._tables, self._free = plant, plant.tables, plant.free
        self._program, self._placement = DisjunctiveProgram(self._missing_cuts), others.copy()
        self._unit = float(plant.tables.pairs.horizontal.max(initial=0.0)) or 1.0  # of cost
        self._holes = {each: hole.tolist() for each, (_, hole) in holes.items()}
        self._boxes: dict[int, _Box] = {
            each: [self._program.column(hole[e & 1], hole[2 + (e & 1)]) for e in _EDGES]
            for each, hole in self._holes.items()
        }
        self._offsets: list[tuple[Sum, _Point]] = []  # each length, with what it measures
        self._legs: dict[tuple[int, int], Sum] = {}
        for each, (floor, _) in holes.items():
            self._placement.floor_of[each] = floor
        self._floor_of = self._placement.floor_of.tolist()
        self._program.fixed_cost = cost_without(plant, others, list(holes)) / self._unit
        for each in holes:
            self._add_shape(each)
            self._add_own_walls(each)
        for one, other in combinations(holes, 2):
            if self._floor_of[one] == self._floor_of[other]:
                self._keep_gap(one, other, 0.0)
        self._add_wall_rules()
        self._add_pairs()

    @property
    def is_undecided(self) -> bool:
        """Whether HiGHS failed on some branch."""
        return self._program.is_undecided

    def layouts(self, cutoff: Callable[[], float]) -> Iterator[tuple[float, Placement]]:
        """Layouts under the cutoff, with their costs. The best that exists is among them."""
        for solution in self._program.solutions(lambda: cutoff() / self._unit):
            for each, box in self._boxes.items():
                edges = np.array(list(map(solution.of, box)))
                self._placement.put(each, self._floor_of[each], edges)
            yield solution.cost * self._unit, self._placement

    def follow(self, guide: Placement) -> None:
        """Keep the relations and the elevators of a layout, so that only its walls move."""
        values = [0.0] * self._program.columns + [1.0]
        for each, box in self._boxes.items():
            for (column,), value in zip(box, guide.edges[each].tolist(), strict=True):
                values[column] = value
        known = Solution(0.0, values)
        for (column,), offset in self._offsets:
            values[column] = self._norm(*map(known.of, offset))
        self._program.follow(known)

    def _box(self, department: int) -> _Box:
        return self._boxes.get(department) or list(map(constant, self._placement.edges[department]))

    def _reach(self, department: int) -> Sequence[float]:
        return list(self._holes.get(department, self._placement.edges[department]))

    def _centroid(self, department: int) -> _Point:
        if box := self._boxes.get(department):
            return plus((0.5, box[0]), (0.5, box[2])), plus((0.5, box[1]), (0.5, box[3]))
        x, y = self._placement.centroid[department]
        return constant(x), constant(y)

    def _sides(self, room: int) -> _Point:
        box = self._boxes[room]
        return plus((1, box[2]), (-1, box[0])), plus((1, box[3]), (-1, box[1]))

    def _add_shape(self, room: int) -> None:
        free, sides, hole = self._free, self._sides(room), self._holes[room]
        if (size := free.size[room].tolist())[0]:
            ways = (size, size[::-1])[: 1 + (size[0] < size[1])]
            self._program.require_one_of([Choice(_exactly(sides, each)) for each in ways])
            return
        area, aspect = free.area[room] * EASED**2, min(free.max_aspect[room] / EASED, 1e6)
        for side, other in (sides, sides[::-1]):
            self._program.require(plus((1, side), offset=-self._plant.shortest[room] * EASED))
            self._program.require(plus((aspect, other), (-1, side)))
        narrowest = max(self._plant.shortest[room], area / (hole[3] - hole[1]))
        widest = min(area / self._plant.shortest[room], hole[2] - hole[0])
        for step in range(_TANGENTS):
            width = narrowest * (widest / narrowest) ** (step / (_TANGENTS - 1))
            self._program.require(self._tangent(room, width / math.sqrt(area)))

    def _tangent(self, room: int, stretch: float) -> Sum:
        """It touches the curve of the area where the width is `stretch` times a square's."""
        (width, depth), root = self._sides(room), math.sqrt(self._free.area[room]) * EASED
        return plus((1 / stretch, width), (stretch, depth), offset=-2 * root)

    def _add_own_walls(self, room: int) -> None:
        free, floor, hole = self._free, self._floor_of[room], self._holes[room]
        first, end = free.walls.corridor_start[floor : floor + 2]
        if first < end:
            corridors = free.walls.corridors[first:end].tolist()
            self._program.require_one_of(
                [e for own in corridors for e in self._touching(room, [*map(constant, own)], own)]
            )
        if free.outer_wall[room]:
            walls, box, sides = [0, 0, *free.sides[floor]], self._boxes[room], self._sides(room)
            near = [edge for edge in _EDGES if abs(hole[edge] - walls[edge]) <= CONTACT_TOLERANCE]
            most = 1 if self._plant.shortest[room] >= free.door else 4  # short walls add up
            self._program.require_one_of(
                [
                    Choice(
                        [
                            *(
                                plus((1 if e > 1 else -1, plus((1, box[e]), offset=-hole[e])))
                                for e in own
                            ),
                            plus(
                                *((1, sides[1 - (e & 1)]) for e in own), offset=-free.door * EASED
                            ),
                        ]
                    )
                    for count in range(most)
                    for own in combinations(near, count + 1)
                ]
            )

    def _touching(self, room: int, thing: _Box, reach: Sequence[float]) -> Iterator[Choice]:
        """The ways in which a room can share a wall with a thing that lies within `reach`."""
        box, hole = self._boxes[room], self._holes[room]
        for edge in _EDGES:
            axis, low = edge & 1, 1 - (edge & 1)
            if max(hole[axis] - reach[axis + 2], reach[axis] - hole[axis + 2]) <= CONTACT_TOLERANCE:
                gap = _gap(box, thing, edge)
                overlaps = (
                    plus((1, second[low + 2]), (-1, first[low]), offset=-self._free.door * EASED)
                    for first, second in product((box, thing), repeat=2)
                )
                yield Choice(
                    [
                        plus((1, gap), offset=CONTACT_TOLERANCE),
                        plus((-1, gap), offset=CONTACT_TOLERANCE),
                        *overlaps,
                    ]
                )

    def _keep_gap(self, one: int, other: int, gap: float) -> None:
        own, theirs = self._reach(one), self._reach(other)
        if (
            max(own[e] - theirs[e + 2] for e in (0, 1))
            < gap - CONTACT_TOLERANCE
            > max(theirs[e] - own[e + 2] for e in (0, 1))
        ):
            rows = (_gap(self._box(one), self._box(other), edge) for edge in _EDGES)
            self._program.require_one_of(
                [Choice([plus((1, e), offset=-gap * EASED)]) for e in rows]
            )

    def _add_wall_rules(self) -> None:
        walls = self._free.walls
        for ends, gap, penalty in zip(walls.ends.tolist(), walls.gap, walls.penalty, strict=True):
            room, other = sorted(ends, key=lambda each: each not in self._boxes)
            if room not in self._boxes:
                continue
            share_a_floor = self._floor_of[room] == self._floor_of[other]
            if gap and share_a_floor:
                self._keep_gap(room, other, gap)
            elif penalty:
                ways = self._touching(room, self._box(other), self._reach(other))
                paying = [Choice([], penalty / self._unit)] * bool(penalty < math.inf)
                self._program.require_one_of([*(ways if share_a_floor else ()), *paying])

    def _add_pairs(self) -> None:
        pairs, links = self._tables.pairs, self._tables.links
        own = {
            p for e in self._boxes for p in links.pair[links.start[e] : links.start[e + 1]].tolist()
        }
        for pair in sorted(own):
            one, other = int(pairs.first[pair]), int(pairs.second[pair])
            weight = pairs.horizontal[pair] / self._unit
            if floors := abs(self._floor_of[one] - self._floor_of[other]):
                self._program.fixed_cost += floors * pairs.vertical[pair] / self._unit
                self._add_ride(one, other, weight)
            else:
                offset = _offset(self._centroid(one), self._centroid(other))
                self._length(offset, weight)
                self._keep_apart(offset, pairs.apart[pair])

    def _add_ride(self, one: int, other: int, weight: float) -> None:
        """The pair takes one of the elevators that can be its best."""
        tables, ranges = self._tables, {}
        bar = tables.limits.bar[[self._floor_of[one], self._floor_of[other]]].sum(axis=0)
        for elevator in np.flatnonzero(bar == 0).tolist() if weight else ():
            ends = (self._leg_range(each, elevator) for each in (one, other))
            ranges[elevator] = [first + second for first, second in zip(*ends, strict=True)]
        if ranges:
            least, at_most = (min(each) for each in zip(*ranges.values(), strict=True))
            way = self._program.column(least, cost=weight)
            self._program.require_one_of(
                [
                    Choice(
                        [plus((1, way), (-1, self._leg(one, each)), (-1, self._leg(other, each)))]
                    )
                    for each, (low, _) in ranges.items()
                    if low <= at_most
                ]
            )

    def _elevator(self, elevator: int) -> tuple[float, float]:
        return self._tables.elevator_x[elevator], self._tables.elevator_y[elevator]

    def _leg_range(self, department: int, elevator: int) -> tuple[float, float]:
        """The least and the most that its way to an elevator can be."""
        if hole := self._holes.get(department):
            half = self._plant.shortest[department] / 2 * EASED
            spans = [(hole[axis] + half, hole[axis + 2] - half) for axis in (0, 1)]
        else:
            spans = [(each, each) for each in self._placement.centroid[department].tolist()]
        places = list(zip(spans, self._elevator(elevator), strict=True))
        return (
            self._norm(*(max(low - at, at - high, 0) for (low, high), at in places)),
            self._norm(*(max(at - low, high - at) for (low, high), at in places)),
        )

    def _leg(self, department: int, elevator: int) -> Sum:
        if department not in self._boxes:
            return constant(self._leg_range(department, elevator)[0])
        if (department, elevator) not in self._legs:
            x, y = map(constant, self._elevator(elevator))
            self._legs[department, elevator] = self._length(
                _offset(self._centroid(department), (x, y)), 0.0
            )
        return self._legs[department, elevator]

    def _norm(self, across: float, down: float) -> float:
        return travel_distance(self._tables, across, down)

    def _directions(self, count: int) -> list[tuple[float, float]]:
        """A length is at least its offset along each. Four are exact, unless it is Euclidean."""
        if is_rectilinear(self._tables):
            return [(across, down) for across in (1, -1) for down in (1, -1)]
        angles = (2 * math.pi * step / count for step in range(count))
        return [(round(math.cos(each), 12), round(math.sin(each), 12)) for each in angles]

    def _length(self, offset: _Point, weight: float) -> Sum:
        length = self._program.column(cost=weight)
        self._offsets.append((length, offset))
        for across, down in self._directions(_DIRECTIONS // 2):
            self._program.require(plus((1, length), (-across, offset[0]), (-down, offset[1])))
        return length

    def _keep_apart(self, offset: _Point, apart: float) -> None:
        """With Euclidean distances, this leaves out some valid places near the limit."""
        if apart:
            least = apart * (1 + 0.5 * GEOMETRY_TOLERANCE)
            self._program.require_one_of(
                [
                    Choice([plus((across, offset[0]), (down, offset[1]), offset=-least)])
                    for across, down in (self._directions(_DIRECTIONS) if apart < math.inf else ())
                ]
            )

    def _missing_cuts(self, solution: Solution) -> list[Sum]:
        cuts = []
        for room in self._boxes:
            width, depth = map(solution.of, self._sides(room))
            if width * depth < self._free.area[room] * (EASED**2 - EASING):
                cuts.append(self._tangent(room, math.sqrt(width / depth)))
        for length, offset in () if is_rectilinear(self._tables) else self._offsets:
            true = math.hypot(across := solution.of(offset[0]), down := solution.of(offset[1]))
            if solution.of(length) < true * (1 - EASING) - CONTACT_TOLERANCE:
                cuts.append(
                    plus((1, length), (-across / true, offset[0]), (-down / true, offset[1]))
                )
        return cuts


def _offset(one: _Point, other: _Point) -> _Point:
    return plus((1, one[0]), (-1, other[0])), plus((1, one[1]), (-1, other[1]))


def _gap(box: _Box, thing: _Box, edge: int) -> Sum:
    """How far a box is beyond one edge of a thing."""
    sign = 1 if edge >= 2 else -1
    return plus((sign, box[edge ^ 2]), (-sign, thing[edge]))


def _exactly(sides: _Point, lengths: Sequence[float]) -> list[Sum]:
    return [
        plus((sign, side), offset=-sign * length * EASED**sign)
        for side, length in zip(sides, lengths, strict=True)
        for sign in (1, -1)
    ]
