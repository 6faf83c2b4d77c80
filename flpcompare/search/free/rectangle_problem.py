"""The rules of free rectangles, as rows and as choices among rows. See models/bnb-free.md."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from flpcompare.problem.tolerances import CONTACT_TOLERANCE, EASING, GEOMETRY_TOLERANCE
from flpcompare.search.free import geometry
from flpcompare.search.free.rectangle_search import SEPARATIONS, TO_TARGET, RectangleProblem
from flpcompare.search.free.simplex import ROW_LENGTH, TERMS
from flpcompare.search.free.tables import FreeTables, boxes_in, corridors_on, overlaps, side_range
from flpcompare.search.free.wrapping import WrappedRoom, can_cover, core_limits, wrapped_room
from flpcompare.search.tables import Box, Floats

_Row = tuple[float, ...]
_Term = tuple[int, float]  # a variable, and its coefficient

Neighbour = int | Box  # a room by its position in the problem, or a box that cannot move

_EASED = 1 - EASING
_DIRECTIONS = 16  # the sides of the polygon that stands for a circle
_LOW, _HIGH = -1, 1  # an edge, as its direction from the centre


class _Option(NamedTuple):
    rows: Sequence[_Row]
    cost: float = 0.0


class Destination(NamedTuple):
    """A point where a flow may end, and a length that the flow then has to go besides."""

    x: float
    y: float
    surcharge: float = 0.0


class ProblemBuilder:
    """Collects the flows and the rules of some rooms. Each room has its floor already."""

    def __init__(
        self, free: FreeTables, departments: list[int], floors: list[int], is_rectilinear: bool
    ) -> None:
        self._free, self.departments, self._floors = free, departments, floors
        self._is_rectilinear, self._sides = is_rectilinear, free.sides[floors]
        self._shortest, self._longest = side_limits(free, departments, self._sides.max(axis=1))
        size = free.size[departments]
        self._is_rigid, self._margins = size[:, 0] > 0, np.zeros((len(departments), 4))
        self._obstacles: dict[tuple[int, Box], int] = {}  # their numbers, by floor and box
        self._gaps, self._wrapped = dict[tuple[int, int], float](), dict[int, WrappedRoom]()
        self._shifts = [(0.0, 0.0)] * len(departments)  # from a room's centre to its centroid
        self._ends, self._flows = list[tuple[int, int]](), list[tuple[float, ...]]()
        self._rows, self._choices = list[_Row](), list[tuple[int, Sequence[_Option]]]()
        self._growing, self._reach = set[int](), float(self._sides.max())
        self.constant, self._area = 0.0, free.area[departments] * _EASED
        self._is_core = free.may_wrap[departments] & (free.coverable[floors] > 0)
        for room in np.flatnonzero(self._is_core).tolist():
            self._shrink_to_core(room)
        for room in np.flatnonzero(self._is_rigid).tolist():
            self._require_size(room, *size[room].tolist())

    def add_obstacles(self, floor: int, boxes: Sequence[Box], *, are_rooms: bool = False) -> None:
        """A core ignores each obstacle that its room can cover."""
        for box in boxes:
            self._obstacles.setdefault((floor, box), len(self.departments) + len(self._obstacles))
        is_covering = self._is_core & np.equal(self._floors, floor) & (not are_rooms)
        for room, box in product(np.flatnonzero(is_covering).tolist(), boxes):
            if can_cover(self._free, floor, box):
                self.let_cover(room, box)

    def obstacles(self) -> Floats:
        return np.array([box for _, box in self._obstacles]).reshape(-1, 4)

    def confine(self, room: int, edges: Floats) -> None:
        self._margins[room] = *edges[:2], *(self._sides[room] - edges[2:])

    def let_cover(self, room: int, box: Box) -> None:
        """The room ignores an obstacle, and its area includes any part that it covers."""
        self._gaps[room, self._obstacles[self._floors[room], box]] = -math.inf

    def wrap_as_in(self, guide: Floats, reach: float) -> None:
        """Each room that covers an obstacle in these boxes is made linear around its box.

        Its edges may move by the reach, and its centroid keeps its offset from the centre. Call
        this before any flow or rule is added.
        """
        self._guide = boxes_in(guide)
        for room, edges in enumerate(guide):
            if wrapped := wrapped_room(
                self._free, self._floors[room], self.departments[room], edges
            ):
                self._wrap(room, edges, wrapped, reach)

    def _wrap(self, room: int, edges: Floats, wrapped: WrappedRoom, reach: float) -> None:
        department = self.departments[room]
        self._wrapped[room] = wrapped
        self._shifts[room] = tuple((wrapped.centroid - (edges[:2] + edges[2:]) / 2).tolist())
        for floor, box in self._obstacles:
            if floor == self._floors[room] and overlaps(edges, np.array(box)).min() > 0:
                self.let_cover(room, box)
        low, high = np.maximum(wrapped.low, edges - reach), np.minimum(wrapped.high, edges + reach)
        for unit, least, most in zip(np.eye(4), low, high, strict=True):
            self._rows += [_row_on_edges(room, unit, least), _row_on_edges(room, -unit, -most)]
        constant, root = (
            wrapped.slopes @ edges - wrapped.area,
            self._free.max_aspect[department] ** 0.5,
        )
        rate = (root + 1 / root) / (2 * math.sqrt(wrapped.area))  # of the half perimeter allowed
        slopes = rate * wrapped.slopes - [-1, -1, 1, 1]
        self._rows += [
            _row_on_edges(room, wrapped.slopes, self._free.area[department] * _EASED + constant),
            _row_on_edges(room, slopes, rate * (constant - wrapped.area / _EASED)),
        ]
        self._growing.add(room)

    def add_flow(self, room: int, end: int | Sequence[Destination], weight: float) -> None:
        """It goes to another room on its floor, or to the best of some destinations."""
        if weight and isinstance(end, int):
            least_length = (self._shortest[room] + self._shortest[end]) / 2
            shift = np.subtract(self._shifts[end], self._shifts[room]).tolist()
            self._ends.append((room, end))
            self._flows.append((weight, least_length, *shift, *shift))
        elif weight and not isinstance(end, int):
            self._add_legs([room], end, weight)

    def add_ride(
        self, room: int, other: int, elevators: Sequence[Destination], weight: float
    ) -> None:
        """Two rooms on different floors take the same elevator."""
        if weight:
            self._add_legs([room, other], elevators, weight)

    def _add_legs(self, rooms: list[int], ends: Sequence[Destination], weight: float) -> None:
        """Until a destination is chosen, each room's leg goes to the box around them all."""
        least, rows = min(end.surcharge for end in ends), [list[_Row]() for _ in ends]
        for room in rooms:
            (across, down), first = self._shifts[room], self._next_offset()
            xs, ys = [end.x - across for end in ends], [end.y - down for end in ends]
            self._ends.append((room, TO_TARGET))
            self._flows.append((weight, 0.0, min(xs), min(ys), max(xs), max(ys)))
            self._reach = max(self._reach, float(self._sides.max()) + max(map(abs, xs + ys)))
            for option, x, y in zip(rows, xs, ys, strict=True) if len(ends) > 1 else ():
                option += _offset_rows(first, room, x, y)
        self.constant += weight * least
        if len(ends) > 1:
            costs = (weight * (end.surcharge - least) for end in ends)
            self._choices.append((rooms[0], list(map(_Option, rows, costs))))

    def _next_offset(self) -> int:
        return 4 * len(self.departments) + 2 * len(self._flows)

    def require_gap(self, room: int, other: Neighbour, gap: float) -> None:
        box = other if isinstance(other, int) else self._obstacles[self._floors[room], other]
        pair = min(room, box), max(room, box)
        self._gaps[pair] = max(self._gaps.get(pair, 0.0), gap * _EASED)

    def require_distance(
        self, room: int, other: int | Destination, distance: float, present: Floats
    ) -> None:
        """Between two centroids. The distance is the least that the evaluator accepts.

        A Euclidean one is kept in the `present` direction, or in one of a few others. That leaves
        out some valid places.
        """
        directions: Iterable[tuple[float, ...]] = product((-1.0, 1.0), repeat=2)
        if not self._is_rectilinear:
            angles = [
                *np.arange(_DIRECTIONS) * 2 * math.pi / _DIRECTIONS,
                math.atan2(*present[::-1]),
            ]
            directions = zip(np.cos(angles).tolist(), np.sin(angles).tolist(), strict=True)
        least, options = distance * (1 + GEOMETRY_TOLERANCE - EASING), []
        there = self._shifts[other] if isinstance(other, int) else other[:2]
        for direction in directions if distance < math.inf else ():
            terms = [(4 * room + axis, part) for axis, part in enumerate(direction)]
            if isinstance(other, int):
                terms += [(4 * other + axis, -part) for axis, part in enumerate(direction)]
            limit = least + np.dot(direction, np.subtract(there, self._shifts[room]))
            options.append(_Option((_row(terms, limit),)))
        self._choices.append((room, options))

    def require_contact(
        self,
        room: int,
        neighbours: Sequence[Neighbour],
        penalty: float = math.inf,
        door: float | None = None,
    ) -> None:
        """The room shares a wall with one of them, or else the layout costs the penalty."""
        if self._is_core[[room, *(other for other in neighbours if isinstance(other, int))]].any():
            return  # a core need not reach its room's walls
        options, door = list[_Option](), self._free.door * _EASED if door is None else door
        for other in neighbours:
            if room in self._wrapped and self._wraps_around(room, other):
                return  # the limits on its edges keep it there
            options += _contacts(room, other, door and door + self._blocked_length(room, other))
        if penalty < math.inf:
            options.append(_Option((), penalty))
        self._choices.append((room, options))
        self._growing.update([room], (other for other in neighbours if isinstance(other, int)))

    def _wraps_around(self, room: int, other: Neighbour) -> bool:
        if isinstance(other, int):
            return False
        return bool(
            overlaps(np.array(self._guide[room]), np.array(other)).min() > CONTACT_TOLERANCE
        )

    def _blocked_length(self, room: int, other: Neighbour) -> float:
        """How much of their common wall an obstacle takes in the guide, if one of them wraps."""
        if room not in self._wrapped and other not in self._wrapped:
            return 0.0
        is_room, here = isinstance(other, int), self._guide[room]
        there = self._guide[other] if isinstance(other, int) else other
        shared = geometry.contact(self._free, self._floors[room], here, there, is_room)
        return float(overlaps(np.array(here), np.array(there)).max() - shared) if shared else 0.0

    def require_own_walls(self) -> None:
        """Each room is on a corridor if its floor has any, and at an outer wall if it must be."""
        door = self._free.door * _EASED
        for room, (department, floor) in enumerate(
            zip(self.departments, self._floors, strict=True)
        ):
            if corridors := corridors_on(self._free, floor):
                self.require_contact(room, corridors)
            if self._free.outer_wall[department] and not self._is_core[room]:
                # Only a room with a side under the door can need two walls to make it up.
                most = 1 if self._shortest[room] >= door else 4
                sides = tuple(self._sides[room].tolist())
                blocked = max(self._blocked_length(room, box) for box in outside_boxes(*sides))
                options = _outer_walls(room, sides, door + blocked, most)
                self._choices.append((room, options))
                self._growing.add(room)

    def break_symmetry(self, twins: Sequence[tuple[int, int]] = ()) -> None:
        """Call this last. Twins go from left to right, and so does the heaviest other pair.

        With no obstacle and no flow to a point, every rule holds in a mirror image too.
        """
        orders, is_twin = [(*pair, 0) for pair in twins], {room for pair in twins for room in pair}
        area = self._free.area[self.departments]
        pairs = [
            (flow[0] * math.sqrt(area[room] * area[other]), room, other)
            for (room, other), flow in zip(self._ends, self._flows, strict=True)
            if other == TO_TARGET or not {room, other} & is_twin
        ]
        if pairs and not self._obstacles and all(other != TO_TARGET for *_, other in pairs):
            orders += [(*max(pairs)[1:], axis) for axis in range(2)]
        for room, other, axis in orders:
            self._rows.append(_row([(4 * other + axis, 1.0), (4 * room + axis, -1.0)], 0.0))

    def problem(self) -> RectangleProblem:
        rows, longest = self._rows.copy(), self._longest.copy()
        # A room that must touch something may need more than its area, to reach it.
        for room in (room for room in sorted(self._growing) if not self._is_rigid[room]):
            longest[room] = self._reach
            slope = _EASED / self._free.max_aspect[self.departments[room]]
            sides = 4 * room + 2, 4 * room + 3
            rows += [
                _row([(one, 1.0), (other, -slope)], 0.0) for one, other in (sides, sides[::-1])
            ]
        options = [option for _, choice in self._choices for option in choice]
        first_row = np.cumsum([len(rows), *(len(option.rows) for option in options)])
        rows += [row for option in options for row in option.rows]
        low, high = np.hsplit(self.obstacles(), 2)
        floors = [*self._floors, *(floor for floor, _ in self._obstacles)]
        gaps = np.where(np.equal.outer(self._floors, floors), 0.0, -math.inf)
        for pair, gap in self._gaps.items():
            gaps[pair] = gap
        return RectangleProblem(
            sides=self._sides,
            margins=self._margins,
            shapes=np.column_stack([self._area, self._shortest, longest]),
            obstacles=np.hstack([(low + high) / 2, high - low]),
            gaps=gaps,
            is_barred=np.zeros((*gaps.shape, SEPARATIONS), dtype=bool),
            ends=np.array(self._ends, dtype=np.int64).reshape(-1, 2),
            flows=np.array(self._flows).reshape(-1, 6),
            diagonal=np.arange(0 if self._is_rectilinear else len(self._flows)),
            constant=float(self.constant),
            reach=self._reach * (1 if self._is_rectilinear else 2),
            rows=np.array(rows).reshape(-1, ROW_LENGTH),
            first_option=np.cumsum([0, *(len(choice) for _, choice in self._choices)]),
            first_row=first_row,
            option_cost=np.array([option.cost for option in options]),
            choice_room=np.array([room for room, _ in self._choices], dtype=np.int64),
        )

    def _shrink_to_core(self, room: int) -> None:
        area, rows = core_limits(self._free, self._floors[room], self.departments[room])
        self._area[room] = area * _EASED
        for width, depth, limit in rows.tolist():
            self._rows.append(_row([(4 * room + 2, width), (4 * room + 3, depth)], limit * _EASED))

    def _require_size(self, room: int, short: float, long: float) -> None:
        """The sides are within the size already. So one is long enough, and the other short."""
        width, depth = 4 * room + 2, 4 * room + 3
        self._rows.append(_row([(width, 1.0), (depth, 1.0)], (short + long) * _EASED))
        options = [
            _Option((_row([(one, 1.0)], long * _EASED), _row([(other, -1.0)], -short / _EASED)))
            for one, other in ((width, depth), (depth, width))
        ]
        self._choices.append((room, options))


def side_limits(
    free: FreeTables, departments: Sequence[int], floor_side: Floats
) -> tuple[Floats, Floats]:
    """The shortest and the longest side of each room, if it need not grow."""
    (shortest, longest), size = (
        (side[departments] for side in side_range(free)),
        free.size[departments],
    )
    shortest = np.maximum(shortest, free.area[departments] / floor_side)
    shortest, longest = np.where(size[:, 0] > 0, size.T, [shortest, longest])
    return shortest * _EASED, longest / _EASED


def outside_boxes(width: float, depth: float) -> list[Box]:
    """What lies beyond each wall of a floor."""
    corners = (-width, 0.0), (width, 0.0), (0.0, -depth), (0.0, depth)
    return [(x, y, x + width, y + depth) for x, y in corners]


def _row(terms: Iterable[_Term], limit: float) -> _Row:
    variables, coefficients = zip(*[*terms, *[(0, 0.0)] * TERMS][:TERMS], strict=True)
    return (*variables, *coefficients, limit)


def _row_on_edges(room: int, coefficients: Floats, limit: float) -> _Row:
    """Its largest coefficient is 1, since the search's tolerance is a length."""
    low, high = coefficients[:2], coefficients[2:]
    terms = np.concatenate([low + high, (high - low) / 2])
    scale = np.abs(terms).max() or 1.0
    return _row(enumerate((terms / scale).tolist(), 4 * room), limit / scale)


def _edge_row(
    axis: int, later: tuple[Neighbour, int], earlier: tuple[Neighbour, int], length: float
) -> _Row:
    """One edge is at least this far beyond another. Each is given with the box that has it."""
    terms = list[_Term]()
    for sign, (box, edge) in ((1.0, later), (-1.0, earlier)):
        if isinstance(box, int):
            terms += [(4 * box + axis, sign), (4 * box + axis + 2, sign * edge / 2)]
        else:
            length -= sign * box[axis + 2 * (edge == _HIGH)]
    return _row(terms, length)


def _flush(axis: int, one: tuple[Neighbour, int], other: tuple[Neighbour, int]) -> Iterator[_Row]:
    yield _edge_row(axis, one, other, 0.0)
    yield _edge_row(axis, other, one, 0.0)


@lru_cache(4096)
def _offset_rows(first: int, room: int, x: float, y: float) -> tuple[_Row, ...]:
    return tuple(
        _row([(first + axis, 1.0), (4 * room + axis, -sign)], -sign * end)
        for axis, end in enumerate((x, y))
        for sign in (-1.0, 1.0)
    )


@lru_cache(4096)
def _contacts(room: int, other: Neighbour, door: float) -> list[_Option]:
    """On each side, two edges are flush, and each high edge along them is a door past each low."""
    options = []
    for axis, edge in product(range(2), (_LOW, _HIGH)):
        along = product((room, other), repeat=2)
        shared = (_edge_row(1 - axis, (one, _HIGH), (two, _LOW), door) for one, two in along)
        options.append(_Option((*_flush(axis, (room, edge), (other, -edge)), *shared)))
    return options


@lru_cache(4096)
def _outer_walls(room: int, sides: tuple[float, ...], door: float, most: int) -> list[_Option]:
    """The room's sides along all the walls that it touches add up to a door."""
    floor: Box = 0.0, 0.0, sides[0], sides[1]
    walls, options = list(product(range(2), (_LOW, _HIGH))), []
    for touched in (some for count in range(most) for some in combinations(walls, count + 1)):
        flush = (row for axis, edge in touched for row in _flush(axis, (room, edge), (floor, edge)))
        lengths = [(4 * room + 3 - axis, 1.0) for axis, _ in touched]
        options.append(_Option((*flush, _row(lengths, door))))
    return options
