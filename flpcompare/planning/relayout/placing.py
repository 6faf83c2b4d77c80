"""The best rectangles for a few departments, each in an empty rectangle, while all others stay.

It is far quicker than a MIP solver on programs of a few rooms, most of which end at their root.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np

from flpcompare.planning.relayout.plant import EASED, LayoutArrays, Plant, pair_costs
from flpcompare.problem.linear_program import LinearProgram, Terms
from flpcompare.problem.tolerances import (
    CONTACT_TOLERANCE,
    EASING,
    GEOMETRY_TOLERANCE,
    LP_TOLERANCE,
    ROUGH_CONTACT_TOLERANCE,
)
from flpcompare.runtime.clock import Deadline
from flpcompare.search.free.geometry import gaps_between
from flpcompare.search.free.tables import Box
from flpcompare.search.tables import Floats
from flpcompare.search.travel import is_rectilinear, travel_distance

_CONSTANT = -1  # in place of a column
_EDGES = range(4)
_TANGENTS = 5  # of a room's area, before any is found to be missing
_DIRECTIONS = 16  # the sides of the polygon that stands for a circle

_Sum = Terms
"""A linear expression. As a row, it is at least 0."""

_Box = Sequence[_Sum]  # its four edges
_Point = tuple[_Sum, _Sum]


def _constant(value: float) -> _Sum:
    return {_CONSTANT: float(value)}


def _plus(*parts: tuple[float, _Sum], offset: float = 0.0) -> _Sum:
    """A sum of multiples of expressions."""
    total = {_CONSTANT: offset}
    for factor, part in parts:
        for column, value in part.items():
            total[column] = total.get(column, 0.0) + factor * value
    return total


class _Choice(NamedTuple):
    """Rows that must all hold, and a cost of taking them."""

    rows: Sequence[_Sum]
    cost: float = 0.0


class _Solution(NamedTuple):
    """Its last value is 1, for the constants."""

    cost: float
    values: list[float]

    def of(self, expression: _Sum) -> float:
        return sum(self.values[column] * value for column, value in expression.items())

    def shortfall(self, choice: _Choice) -> float:
        return max([0.0, *(-self.of(row) for row in choice.rows)])


class _DisjunctiveProgram:
    """Each disjunction needs one of its choices. `cuts` gives any convex rows that are missing."""

    def __init__(self, cuts: Callable[[_Solution], list[_Sum]], deadline: Deadline) -> None:
        self._program, self._cuts, self._deadline = LinearProgram(), cuts, deadline
        self._open: list[list[_Choice]] = []
        self._rows_of: dict[int, list[tuple[int, float]]] = {}
        self.columns, self.fixed_cost, self.is_undecided = 0, 0.0, False

    def column(self, low: float = 0.0, high: float = math.inf, cost: float = 0.0) -> _Sum:
        self.columns += 1
        return {self._program.column(low, high, cost): 1.0}

    def require(self, row: _Sum) -> tuple[int, float]:
        terms = {column: value for column, value in row.items() if column != _CONSTANT and value}
        low = -row.get(_CONSTANT, 0.0)
        return self._program.row(terms, low), low

    def require_one_of(self, choices: list[_Choice]) -> None:
        if len(choices) > 1:
            self._open.append(choices)
            return
        self.fixed_cost += choices[0].cost if choices else math.inf
        for row in (row for choice in choices for row in choice.rows):
            self.require(row)

    def follow(self, guide: _Solution) -> None:
        """Make every choice as a known solution does."""

        def misfit(choice: _Choice) -> tuple[float, ...]:
            shortfall = guide.shortfall(choice)
            return max(shortfall, ROUGH_CONTACT_TOLERANCE), choice.cost, shortfall

        for choices in self._open:
            self.require_one_of([min(choices, key=misfit)])
        self._open = []

    def solutions(self, cutoff: Callable[[], float]) -> Iterator[_Solution]:
        """Each best solution of a branch that is under the cutoff, which may fall meanwhile."""
        return self._branch(self._open, self.fixed_cost, cutoff)

    def _branch(
        self, undecided: list[list[_Choice]], cost: float, cutoff: Callable[[], float]
    ) -> Iterator[_Solution]:
        while (solution := self._solve(cost, cutoff())) is not None:
            shortfalls = [
                min((solution.shortfall(way) for way in choices if not way.cost), default=math.inf)
                for choices in undecided
            ]
            if (worst := max(shortfalls, default=0.0)) > LP_TOLERANCE:
                choices = undecided[shortfalls.index(worst)]
                others = [other for other in undecided if other is not choices]
                for choice in sorted(choices, key=lambda way: (way.cost, solution.shortfall(way))):
                    self._take(choice, is_taken=True)
                    yield from self._branch(others, cost + choice.cost, cutoff)
                    self._take(choice, is_taken=False)
                return
            if not (cuts := self._cuts(solution)):
                yield solution
                return
            for row in cuts:
                self.require(row)

    def _solve(self, cost: float, cutoff: float) -> _Solution | None:
        if cost >= cutoff:
            return None
        if self._deadline.must_stop():
            self.is_undecided = True
            return None
        if (solved := self._program.solve(self._deadline)) is None:
            self.is_undecided |= not self._program.is_infeasible()
            return None
        is_under = cost + solved[0] < cutoff
        return _Solution(cost + solved[0], [*solved[1].tolist(), 1.0]) if is_under else None

    def _take(self, choice: _Choice, *, is_taken: bool) -> None:
        if id(choice) not in self._rows_of:
            self._rows_of[id(choice)] = list(map(self.require, choice.rows))
            return
        for row, low in self._rows_of[id(choice)]:
            self._program.bound_row(row, low if is_taken else -math.inf)


class Placing:
    """`within` has a floor and an empty rectangle for each department that moves."""

    def __init__(
        self,
        plant: Plant,
        others: LayoutArrays,
        within: Mapping[int, tuple[int, Floats]],
        deadline: Deadline,
    ) -> None:
        self._plant, self._tables, self._free = plant, plant.tables, plant.free
        self._program = _DisjunctiveProgram(self._missing_cuts, deadline)
        self._layout = others.copy()
        self._unit = float(plant.tables.pairs.horizontal.max(initial=0.0)) or 1.0  # of cost
        self._empties = {room: empty.tolist() for room, (_, empty) in within.items()}
        self._boxes: dict[int, _Box] = {
            room: [self._program.column(empty[edge & 1], empty[2 + (edge & 1)]) for edge in _EDGES]
            for room, empty in self._empties.items()
        }
        self._offsets: list[tuple[_Sum, _Point]] = []  # each length, with what it measures
        self._legs: dict[tuple[int, int], _Sum] = {}
        for room, (floor, _) in within.items():
            self._layout.floor_of[room] = floor
        self._floor_of = self._layout.floor_of.tolist()
        ends, costs = pair_costs(plant, others)
        both_stay = ~np.isin(ends, list(within)).any(axis=0)
        self._program.fixed_cost = float(costs[both_stay].sum()) / self._unit
        for room in within:
            self._add_shape(room)
            self._add_corridor_and_outer_wall(room)
        for one, other in combinations(within, 2):
            if self._floor_of[one] == self._floor_of[other]:
                self._keep_gap(one, other, 0.0)
        self._add_wall_rules()
        self._add_pairs()

    @property
    def is_undecided(self) -> bool:
        """Whether HiGHS failed on some branch, or was stopped."""
        return self._program.is_undecided

    def layouts(self, cutoff: Callable[[], float]) -> Iterator[tuple[float, LayoutArrays]]:
        """Layouts under the cutoff, with their costs. The best that exists is among them."""
        for solution in self._program.solutions(lambda: cutoff() / self._unit):
            for room, box in self._boxes.items():
                edges = np.array(list(map(solution.of, box)))
                self._layout.move(room, self._floor_of[room], edges)
            yield solution.cost * self._unit, self._layout

    def follow(self, guide: LayoutArrays) -> None:
        """Keep the relations and the elevators of a layout, so that only its walls move."""
        values = [0.0] * self._program.columns + [1.0]
        for room, box in self._boxes.items():
            for (column,), value in zip(box, guide.edges[room].tolist(), strict=True):
                values[column] = value
        known = _Solution(0.0, values)
        for (column,), offset in self._offsets:
            values[column] = self._norm(*map(known.of, offset))
        self._program.follow(known)

    def _box(self, department: int) -> _Box:
        return self._boxes.get(department) or list(map(_constant, self._layout.edges[department]))

    def _reach(self, department: int) -> Box:
        left, top, right, bottom = self._empties.get(department, self._layout.edges[department])
        return left, top, right, bottom

    def _centroid(self, department: int) -> _Point:
        if box := self._boxes.get(department):
            return _plus((0.5, box[0]), (0.5, box[2])), _plus((0.5, box[1]), (0.5, box[3]))
        x, y = self._layout.centroid[department]
        return _constant(x), _constant(y)

    def _sides(self, room: int) -> _Point:
        box = self._boxes[room]
        return _plus((1, box[2]), (-1, box[0])), _plus((1, box[3]), (-1, box[1]))

    def _add_shape(self, room: int) -> None:
        free, sides, empty = self._free, self._sides(room), self._empties[room]
        if (size := free.size[room].tolist())[0]:
            shapes = (size, size[::-1])[: 1 + (size[0] < size[1])]
            self._program.require_one_of([_Choice(_exactly(sides, shape)) for shape in shapes])
            return
        area, aspect = free.area[room] * EASED**2, min(free.max_aspect[room] / EASED, 1e6)
        for side, other in (sides, sides[::-1]):
            self._program.require(_plus((1, side), offset=-self._plant.shortest[room] * EASED))
            self._program.require(_plus((aspect, other), (-1, side)))
        narrowest = max(self._plant.shortest[room], area / (empty[3] - empty[1]))
        widest = min(area / self._plant.shortest[room], empty[2] - empty[0])
        for step in range(_TANGENTS):
            width = narrowest * (widest / narrowest) ** (step / (_TANGENTS - 1))
            self._program.require(self._tangent(room, width / math.sqrt(area)))

    def _tangent(self, room: int, stretch: float) -> _Sum:
        """It touches the curve of the area where the width is `stretch` times a square's."""
        (width, depth), root = self._sides(room), math.sqrt(self._free.area[room]) * EASED
        return _plus((1 / stretch, width), (stretch, depth), offset=-2 * root)

    def _add_corridor_and_outer_wall(self, room: int) -> None:
        free, floor, empty = self._free, self._floor_of[room], self._empties[room]
        first, end = free.walls.corridor_start[floor : floor + 2]
        if first < end:
            corridors = free.walls.corridors[first:end].tolist()
            ways = (self._touching(room, [*map(_constant, edges)], edges) for edges in corridors)
            self._program.require_one_of(list(chain.from_iterable(ways)))
        if free.outer_wall[room]:
            walls = [0, 0, *free.sides[floor]]
            near = [edge for edge in _EDGES if abs(empty[edge] - walls[edge]) <= CONTACT_TOLERANCE]
            most = 1 if self._plant.shortest[room] >= free.door else 4  # short walls add up
            edge_sets = (edges for count in range(most) for edges in combinations(near, count + 1))
            self._program.require_one_of([self._on_border(room, edges) for edges in edge_sets])

    def _on_border(self, room: int, edges: Sequence[int]) -> _Choice:
        """These edges lie on those of the empty rectangle, and are together as long as a door."""
        box, sides, empty = self._boxes[room], self._sides(room), self._empties[room]
        rows = [
            _plus((1 if edge > 1 else -1, _plus((1, box[edge]), offset=-empty[edge])))
            for edge in edges
        ]
        walls = ((1, sides[1 - (edge & 1)]) for edge in edges)
        return _Choice([*rows, _plus(*walls, offset=-self._free.door * EASED)])

    def _touching(self, room: int, other: _Box, reach: Box) -> Iterator[_Choice]:
        """The ways in which a room can share a wall with a box that lies within `reach`."""
        box, gaps = self._boxes[room], gaps_between(self._reach(room), reach)
        for edge in _EDGES:
            axis, low = edge & 1, 1 - (edge & 1)
            if gaps[axis] <= CONTACT_TOLERANCE:
                gap = _gap(box, other, edge)
                overlaps = (
                    _plus((1, second[low + 2]), (-1, first[low]), offset=-self._free.door * EASED)
                    for first, second in product((box, other), repeat=2)
                )
                no_gap = (_plus((sign, gap), offset=CONTACT_TOLERANCE) for sign in (1, -1))
                yield _Choice([*no_gap, *overlaps])

    def _keep_gap(self, one: int, other: int, gap: float) -> None:
        if max(gaps_between(self._reach(one), self._reach(other))) < gap - CONTACT_TOLERANCE:
            gaps = (_gap(self._box(one), self._box(other), edge) for edge in _EDGES)
            choices = [_Choice([_plus((1, side), offset=-gap * EASED)]) for side in gaps]
            self._program.require_one_of(choices)

    def _add_wall_rules(self) -> None:
        walls = self._free.walls
        for ends, gap, penalty in zip(walls.ends.tolist(), walls.gap, walls.penalty, strict=True):
            room, other = sorted(ends, key=lambda end: end not in self._boxes)
            if room not in self._boxes:
                continue
            share_a_floor = self._floor_of[room] == self._floor_of[other]
            if gap and share_a_floor:
                self._keep_gap(room, other, gap)
            elif penalty:
                ways = self._touching(room, self._box(other), self._reach(other))
                paying = [_Choice([], penalty / self._unit)] * bool(penalty < math.inf)
                self._program.require_one_of([*(ways if share_a_floor else ()), *paying])

    def _add_pairs(self) -> None:
        pairs, links = self._tables.pairs, self._tables.links
        by_room = (links.pair[links.start[room] : links.start[room + 1]] for room in self._boxes)
        for pair in sorted({pair for linked in by_room for pair in linked.tolist()}):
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
            ends = (self._leg_range(end, elevator) for end in (one, other))
            ranges[elevator] = [first + second for first, second in zip(*ends, strict=True)]
        if ranges:
            least, at_most = map(min, zip(*ranges.values(), strict=True))
            way = self._program.column(least, cost=weight)
            rows = (
                _plus((1, way), (-1, self._leg(one, elevator)), (-1, self._leg(other, elevator)))
                for elevator, (low, _) in ranges.items()
                if low <= at_most
            )
            self._program.require_one_of([_Choice([row]) for row in rows])

    def _elevator(self, elevator: int) -> tuple[float, float]:
        return self._tables.elevator_x[elevator], self._tables.elevator_y[elevator]

    def _leg_range(self, department: int, elevator: int) -> tuple[float, float]:
        """The least and the most that its way to an elevator can be."""
        if empty := self._empties.get(department):
            half = self._plant.shortest[department] / 2 * EASED
            spans = [(empty[axis] + half, empty[axis + 2] - half) for axis in (0, 1)]
        else:
            spans = [(at, at) for at in self._layout.centroid[department].tolist()]
        places = list(zip(spans, self._elevator(elevator), strict=True))
        return (
            self._norm(*(max(low - at, at - high, 0) for (low, high), at in places)),
            self._norm(*(max(at - low, high - at) for (low, high), at in places)),
        )

    def _leg(self, department: int, elevator: int) -> _Sum:
        if department not in self._boxes:
            return _constant(self._leg_range(department, elevator)[0])
        if (department, elevator) not in self._legs:
            x, y = map(_constant, self._elevator(elevator))
            self._legs[department, elevator] = self._length(
                _offset(self._centroid(department), (x, y)), 0.0
            )
        return self._legs[department, elevator]

    def _norm(self, across: float, down: float) -> float:
        return travel_distance(self._tables, across, down)

    def _directions(self, count: int) -> list[tuple[float, float]]:
        """A length is at least its offset in these. Four are exact, unless it is Euclidean."""
        if is_rectilinear(self._tables):
            return [(across, down) for across in (1, -1) for down in (1, -1)]
        angles = (2 * math.pi * step / count for step in range(count))
        return [(round(math.cos(angle), 12), round(math.sin(angle), 12)) for angle in angles]

    def _length(self, offset: _Point, weight: float) -> _Sum:
        length = self._program.column(cost=weight)
        self._offsets.append((length, offset))
        for across, down in self._directions(_DIRECTIONS // 2):
            self._program.require(_plus((1, length), (-across, offset[0]), (-down, offset[1])))
        return length

    def _keep_apart(self, offset: _Point, apart: float) -> None:
        """With Euclidean distances, this leaves out some valid places near the limit."""
        if apart:
            least = apart * (1 + 0.5 * GEOMETRY_TOLERANCE)
            self._program.require_one_of(
                [
                    _Choice([_plus((across, offset[0]), (down, offset[1]), offset=-least)])
                    for across, down in (self._directions(_DIRECTIONS) if apart < math.inf else ())
                ]
            )

    def _missing_cuts(self, solution: _Solution) -> list[_Sum]:
        cuts = []
        for room in self._boxes:
            width, depth = map(solution.of, self._sides(room))
            if width * depth < self._free.area[room] * (EASED**2 - EASING):
                cuts.append(self._tangent(room, math.sqrt(width / depth)))
        for length, offset in () if is_rectilinear(self._tables) else self._offsets:
            true = math.hypot(across := solution.of(offset[0]), down := solution.of(offset[1]))
            if solution.of(length) < true * (1 - EASING) - CONTACT_TOLERANCE:
                cuts.append(
                    _plus((1, length), (-across / true, offset[0]), (-down / true, offset[1]))
                )
        return cuts


def _offset(one: _Point, other: _Point) -> _Point:
    return _plus((1, one[0]), (-1, other[0])), _plus((1, one[1]), (-1, other[1]))


def _gap(box: _Box, other: _Box, edge: int) -> _Sum:
    """How far a box is beyond one edge of another."""
    sign = 1 if edge >= 2 else -1
    return _plus((sign, box[edge ^ 2]), (-sign, other[edge]))


def _exactly(sides: _Point, lengths: Sequence[float]) -> list[_Sum]:
    return [
        _plus((sign, side), offset=-sign * length * EASED**sign)
        for side, length in zip(sides, lengths, strict=True)
        for sign in (1, -1)
    ]
