"""The rules of free rectangles, as rows and as choices among rows. See models/bnb-free.md."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from flpcompare.problem.tolerances import EASING, GEOMETRY_TOLERANCE
from flpcompare.search.free.rectangle_search import TO_TARGET, RectangleProblem
from flpcompare.search.free.simplex import ROW_LENGTH, TERMS
from flpcompare.search.free.tables import Box, FreeTables, side_range
from flpcompare.search.tables import Floats

_Row = tuple[float, ...]
_Term = tuple[int, float]  # a variable, and its coefficient

Neighbour = int | Box  # a room by its position in the problem, or a box that cannot move

_EASED = 1 - EASING
_LOW, _HIGH = -1, 1  # an edge, as its direction from the centre


class _Option(NamedTuple):
    rows: tuple[_Row, ...]
    cost: float = 0.0


class Destination(NamedTuple):
    """A point where a flow may end, and a length that the flow then has to go besides."""

    x: float
    y: float
    surcharge: float = 0.0


class ProblemBuilder:
    """Collects the flows and the rules of some rooms on one floor. A room covers no obstacle."""

    def __init__(
        self, free: FreeTables, floor: int, departments: Sequence[int], obstacles: Sequence[Box]
    ) -> None:
        self._free, self._floor, self._obstacles = free, floor, list(obstacles)
        self._departments, self._sides = departments, free.sides[floor]
        self._shortest, self._longest = (side[departments] for side in side_limits(free, floor))
        size = free.size[departments]
        self._is_rigid = size[:, 0] > 0
        self._gaps = np.zeros((len(departments), len(departments) + len(obstacles)))
        self._ends, self._flows = list[tuple[int, int]](), list[tuple[float, ...]]()
        self._rows, self._choices = list[_Row](), list[tuple[int, Sequence[_Option]]]()
        self._growing, self._reach = set[int](), float(self._sides.max())
        self.constant = 0.0
        for room in np.flatnonzero(self._is_rigid).tolist():
            self._require_size(room, *size[room].tolist())

    def add_flow(self, room: int, end: int | Sequence[Destination], weight: float) -> None:
        """It goes to another room, or to the best of some destinations."""
        if isinstance(end, int):
            least_length = (self._shortest[room] + self._shortest[end]) / 2
            self._ends.append((room, end))
            self._flows.append((weight, least_length, 0.0, 0.0, 0.0, 0.0))
        else:
            self._add_flow_to(room, end, weight)

    def _add_flow_to(self, room: int, destinations: Sequence[Destination], weight: float) -> None:
        """Until one is chosen, the flow goes to the box around them all."""
        xs, ys, surcharges = zip(*destinations, strict=True)
        first, least = 4 * len(self._departments) + 2 * len(self._flows), min(surcharges)
        self._ends.append((room, TO_TARGET))
        self._flows.append((weight, 0.0, min(xs), min(ys), max(xs), max(ys)))
        self._reach = max(self._reach, float(self._sides.max()) + max(map(abs, xs + ys)))
        self.constant += weight * least
        if len(destinations) > 1:
            options = [
                _Option(_offset_rows(first, room, x, y), weight * (surcharge - least))
                for x, y, surcharge in destinations
            ]
            self._choices.append((room, options))

    def require_gap(self, room: int, other: Neighbour, gap: float) -> None:
        box = other if isinstance(other, int) else len(self._gaps) + self._obstacles.index(other)
        pair = min(room, box), max(room, box)
        self._gaps[pair] = max(self._gaps[pair], gap * _EASED)

    def require_distance(self, room: int, other: int | Destination, distance: float) -> None:
        """Between two centres. The distance is the least that the evaluator accepts."""
        least, options = distance * (1 + GEOMETRY_TOLERANCE - EASING), []
        for signs in product((-1.0, 1.0), repeat=2):
            terms, limit = [(4 * room + axis, sign) for axis, sign in enumerate(signs)], least
            if isinstance(other, int):
                terms += [(4 * other + axis, -sign) for axis, sign in enumerate(signs)]
            else:
                limit += signs[0] * other.x + signs[1] * other.y
            options.append(_Option((_row(terms, limit),)))
        self._choices.append((room, options))

    def require_contact(
        self, room: int, neighbours: Sequence[Neighbour], penalty: float = math.inf
    ) -> None:
        """The room shares a wall with one of them, or else the layout costs the penalty."""
        door = self._free.door * _EASED
        options = [option for other in neighbours for option in _contacts(room, other, door)]
        if penalty < math.inf:
            options.append(_Option((), penalty))
        self._choices.append((room, options))
        self._growing.update([room], (other for other in neighbours if isinstance(other, int)))

    def require_own_walls(self) -> None:
        """Each room is on a corridor if the floor has any, and at an outer wall if it must be."""
        walls, door = self._free.walls, self._free.door * _EASED
        first, end = walls.corridor_start[self._floor : self._floor + 2]
        corridors = [tuple(box) for box in walls.corridors[first:end].tolist()]
        for room, department in enumerate(self._departments):
            if corridors:
                self.require_contact(room, corridors)
            if self._free.outer_wall[department]:
                # Only a room with a side under the door can need two walls to make it up.
                most = 1 if self._shortest[room] >= door else 4
                options = _outer_walls(room, tuple(self._sides.tolist()), door, most)
                self._choices.append((room, options))
                self._growing.add(room)

    def break_symmetry(self, twins: Sequence[tuple[int, int]] = ()) -> None:
        """Call this last. Twins go from left to right, and so does the heaviest other pair.

        With no obstacle and no flow to a point, every rule holds in a mirror image too.
        """
        orders, is_twin = [(*pair, 0) for pair in twins], {room for pair in twins for room in pair}
        area = self._free.area[self._departments]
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
            slope = _EASED / self._free.max_aspect[self._departments[room]]
            sides = 4 * room + 2, 4 * room + 3
            rows += [
                _row([(one, 1.0), (other, -slope)], 0.0) for one, other in (sides, sides[::-1])
            ]
        options = [option for _, choice in self._choices for option in choice]
        first_row = np.cumsum([len(rows), *(len(option.rows) for option in options)])
        rows += [row for option in options for row in option.rows]
        low, high = np.hsplit(np.array(self._obstacles).reshape(-1, 4), 2)
        area = self._free.area[self._departments] * _EASED
        return RectangleProblem(
            sides=self._sides,
            shapes=np.column_stack([area, self._shortest, longest]),
            obstacles=np.hstack([(low + high) / 2, high - low]),
            gaps=self._gaps,
            ends=np.array(self._ends, dtype=np.int64).reshape(-1, 2),
            flows=np.array(self._flows).reshape(-1, 6),
            constant=float(self.constant),
            reach=self._reach,
            rows=np.array(rows).reshape(-1, ROW_LENGTH),
            first_option=np.cumsum([0, *(len(choice) for _, choice in self._choices)]),
            first_row=first_row,
            option_cost=np.array([option.cost for option in options]),
            choice_room=np.array([room for room, _ in self._choices], dtype=np.int64),
        )

    def _require_size(self, room: int, short: float, long: float) -> None:
        """The sides are within the size already. So one is long enough, and the other short."""
        width, depth = 4 * room + 2, 4 * room + 3
        self._rows.append(_row([(width, 1.0), (depth, 1.0)], (short + long) * _EASED))
        options = [
            _Option((_row([(one, 1.0)], long * _EASED), _row([(other, -1.0)], -short / _EASED)))
            for one, other in ((width, depth), (depth, width))
        ]
        self._choices.append((room, options))


def side_limits(free: FreeTables, floor: int) -> tuple[Floats, Floats]:
    """By department: the shortest and the longest side of a room that need not grow."""
    shortest, longest = side_range(free)
    shortest, is_rigid = (
        np.maximum(shortest, free.area / free.sides[floor].max()),
        free.size[:, 0] > 0,
    )
    shortest, longest = np.where(is_rigid, free.size.T, [shortest, longest])
    return shortest * _EASED, longest / _EASED


def boxes_in(edges: Floats) -> list[Box]:
    return [(left, top, right, bottom) for left, top, right, bottom in edges.tolist()]


def _row(terms: Iterable[_Term], limit: float) -> _Row:
    variables, coefficients = zip(*[*terms, *[(0, 0.0)] * TERMS][:TERMS], strict=True)
    return (*variables, *coefficients, limit)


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
