"""The rules of free rectangles, as rows and as choices among rows. See models/bnb-free.md."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, combinations, permutations, product

import numpy as np

from flpcompare.problem.tolerances import CONTACT_TOLERANCE, EASING, GEOMETRY_TOLERANCE
from flpcompare.search.free import geometry, relaxation, tables, wrapping
from flpcompare.search.free.flows import Destination, Flows
from flpcompare.search.free.relaxation import TO_TARGET, Choice, Option, RectangleProblem
from flpcompare.search.free.simplex import ROW_LENGTH, Row, Term, row_of
from flpcompare.search.free.tables import FreeTables
from flpcompare.search.tables import Box, Floats

Neighbour = int | Box  # a room by its position in the problem, or a box that cannot move

_EASED = 1 - EASING
_DIRECTIONS = 16  # the sides of the polygon that stands for a circle
_LOW, _HIGH = -1, 1  # an edge, as its direction from the centre
_CACHE_SIZE = 10_000


class ProblemBuilder:
    """Collects the flows and the rules of some rooms. Each room has its floor already."""

    def __init__(
        self, free: FreeTables, departments: list[int], floors: list[int], is_rectilinear: bool
    ) -> None:
        free = wrapping.with_cores(free, departments, floors)
        self._free, self.departments, self._floors = free, departments, floors
        self._is_rectilinear, self._sides = is_rectilinear, free.sides[floors]
        self._shortest, self._longest = side_limits(free, departments, self._sides.max(axis=1))
        size = free.size[departments]
        self._is_rigid, self._margins = size[:, 0] > 0, np.zeros((len(departments), 4))
        self._obstacles: dict[tuple[int, Box], int] = {}  # their numbers, by floor and box
        self._gaps, self._wrapped = dict[tuple[int, int], float](), set[int]()
        self._rows, self._choices = list[Row](), list[Choice]()
        # A room that must touch something may need more than its area, to reach it.
        self._growing = set(np.flatnonzero(free.network.counts[floors]).tolist())
        self.constant, self._area = 0.0, free.area[departments] * _EASED
        self._is_core = free.may_wrap[departments] & (free.coverable[floors] > 0)
        self.flows = Flows(free, floors, self._shortest, self._is_core)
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
            if wrapping.can_cover(self._free, floor, box):
                self.let_cover(room, box)

    def obstacles(self) -> Floats:
        return np.array([box for _, box in self._obstacles]).reshape(-1, 4)

    def confine(self, room: int, edges: Floats) -> None:
        self._margins[room] = *edges[:2], *(self._sides[room] - edges[2:])

    def let_cover(self, room: int, box: Box) -> None:
        """The room ignores an obstacle, and its area includes any part that it covers."""
        self._gaps[room, self._obstacles[self._floors[room], box]] = -math.inf

    def follow(self, guide: Floats, doors: list[int], reach: float) -> None:
        """Flows take the ways that they have in these boxes. Call this before any flow or rule.

        Each room that covers an obstacle there is made linear around its box. Its edges may move
        by the reach, and its centroid keeps its offset from the centre.
        """
        self._guide = tables.boxes_in(guide)
        self.flows.follow(guide, doors)
        for room, edges in enumerate(guide):
            self._wrap(room, edges, reach)

    def _wrap(self, room: int, edges: Floats, reach: float) -> None:
        department = self.departments[room]
        wrapped = wrapping.wrapped_room(self._free, self._floors[room], department, edges)
        if not wrapped:
            return
        self._wrapped.add(room)
        self.flows.shifts[room] = tuple((wrapped.centroid - (edges[:2] + edges[2:]) / 2).tolist())
        for floor, box in self._obstacles:
            if floor == self._floors[room] and tables.overlaps(edges, np.array(box)).min() > 0:
                self.let_cover(room, box)
        low, high = np.maximum(wrapped.low, edges - reach), np.minimum(wrapped.high, edges + reach)
        for unit, least, most in zip(np.eye(4), low, high, strict=True):
            self._rows += [_row_on_edges(room, unit, least), _row_on_edges(room, -unit, -most)]
        constant = float(wrapped.slopes @ edges) - wrapped.area
        root = math.sqrt(self._free.max_aspect[department])
        rate = (root + 1 / root) / (2 * math.sqrt(wrapped.area))  # of the half perimeter allowed
        slopes = rate * wrapped.slopes - [-1, -1, 1, 1]
        self._rows += [
            _row_on_edges(room, wrapped.slopes, self._free.area[department] * _EASED + constant),
            _row_on_edges(room, slopes, rate * (constant - wrapped.area / _EASED)),
        ]
        self._growing.add(room)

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
            polygon = np.linspace(0, 2 * math.pi, _DIRECTIONS, endpoint=False)
            angles = np.append(polygon, math.atan2(present[1], present[0]))
            directions = zip(np.cos(angles).tolist(), np.sin(angles).tolist(), strict=True)
        least, options = distance * (1 + GEOMETRY_TOLERANCE - EASING), []
        there = self.flows.shifts[other] if isinstance(other, int) else other[:2]
        for direction in directions if distance < math.inf else ():
            terms = [(4 * room + axis, part) for axis, part in enumerate(direction)]
            if isinstance(other, int):
                terms += [(4 * other + axis, -part) for axis, part in enumerate(direction)]
            limit = least + np.dot(direction, np.subtract(there, self.flows.shifts[room]))
            options.append(Option((row_of(terms, limit),)))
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
        options, door = list[Option](), self._free.door * _EASED if door is None else door
        for other in neighbours:
            if room in self._wrapped and self._wraps_around(room, other):
                return  # the limits on its edges keep it there
            options += _contacts(room, other, door and door + self._blocked_length(room, other))
        if penalty < math.inf:
            options.append(Option((), penalty))
        self._choices.append((room, options))
        self._growing.update([room], (other for other in neighbours if isinstance(other, int)))

    def _wraps_around(self, room: int, other: Neighbour) -> bool:
        if isinstance(other, int):
            return False
        return max(geometry.gaps_between(self._guide[room], other)) < -CONTACT_TOLERANCE

    def _blocked_length(self, room: int, other: Neighbour) -> float:
        """How much of their common wall an obstacle takes in the guide, if one of them wraps."""
        if room not in self._wrapped and other not in self._wrapped:
            return 0.0
        is_room, here = isinstance(other, int), self._guide[room]
        there = self._guide[other] if isinstance(other, int) else other
        shared = geometry.contact(self._free, self._floors[room], here, there, is_room)
        return float(max(geometry.overlap_of(here, there)) - shared) if shared else 0.0

    def require_own_walls(self) -> None:
        """Rooms are on corridors, and at outer walls if they must be. Call this after the flows."""
        for room, floor in enumerate(self._floors):
            corridors = tables.corridors_on(self._free, floor)
            for corridor in sorted(self.flows.doors_used[room]):
                self.require_contact(room, [corridors[corridor]])
            if len(corridors) == 1 and not wrapping.can_cover(self._free, floor, corridors[0]):
                self._fit_beside(room, corridors[0])
            if corridors and not self.flows.doors_used[room]:
                self.require_contact(room, corridors)
            if self._free.outer_wall[self.departments[room]] and not self._is_core[room]:
                self._require_outer_wall(room, floor)

    def _fit_beside(self, room: int, wall_to_wall: Box) -> None:
        """The room is no larger than the larger of the two parts into which this cuts its floor."""
        widest = np.maximum(wall_to_wall[:2], self._sides[room] - wall_to_wall[2:])
        across = int(widest.argmax())  # along the corridor it is 0, but for rounding
        self._rows.append(row_of([(4 * room + 2 + across, -1.0)], -widest[across]))

    def _require_outer_wall(self, room: int, floor: int) -> None:
        door, sides = self._free.door * _EASED, tuple(self._sides[room].tolist())
        facades = tables.facades_on(self._free, floor)
        if room in self._wrapped and any(self._wraps_around(room, wall) for wall in facades):
            return
        # Only a room with a side under the door can need two walls to make it up.
        most = 1 if self._shortest[room] >= door else 4
        blocked = max(self._blocked_length(room, box) for box in outside_boxes(*sides))
        options = _on_border(room, sides, door + blocked, most).copy()
        for wall in facades:
            options += _contacts(room, wall, door + self._blocked_length(room, wall))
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
            for (room, other), flow in zip(self.flows.ends, self.flows.facts, strict=True)
            if other == TO_TARGET or not {room, other} & is_twin
        ]
        if pairs and not self._obstacles and all(other != TO_TARGET for *_, other in pairs):
            orders += [(*max(pairs)[1:], axis) for axis in range(2)]
        for room, other, axis in orders:
            self._rows.append(row_of([(4 * other + axis, 1.0), (4 * room + axis, -1.0)], 0.0))

    def problem(self) -> RectangleProblem:
        flows, longest, side = self.flows, self._longest.copy(), float(self._sides.max())
        rows, choices = self._rows + flows.rows, self._choices + flows.choices
        on_corridors = self._free.network.counts[self._floors] > 0
        is_diagonal = [not (self._is_rectilinear or on_corridors[room]) for room, _ in flows.ends]
        # No offset or length is larger: a way has up to three parts on an axis.
        reach = (side + flows.farthest) * (3 if on_corridors.any() or any(is_diagonal) else 1)
        for room in (room for room in sorted(self._growing) if not self._is_rigid[room]):
            longest[room] = side
            slope = _EASED / self._free.max_aspect[self.departments[room]]
            for one, other in permutations((4 * room + 2, 4 * room + 3)):
                rows.append(row_of([(one, 1.0), (other, -slope)], 0.0))
        options = [option for _, choice in choices for option in choice]
        first_row = np.cumsum([len(rows), *(len(option.rows) for option in options)])
        rows += chain.from_iterable(option.rows for option in options)
        floors = [*self._floors, *(floor for floor, _ in self._obstacles)]
        gaps = np.where(np.equal.outer(self._floors, floors), 0.0, -math.inf)
        for pair, gap in self._gaps.items():
            gaps[pair] = gap
        return RectangleProblem(
            sides=self._sides,
            margins=self._margins,
            shapes=np.column_stack([self._area, self._shortest, longest]),
            obstacles=relaxation.centres_and_sides(self.obstacles()),
            gaps=gaps,
            is_barred=np.zeros((*gaps.shape, relaxation.SEPARATIONS), dtype=bool),
            ends=np.array(flows.ends, dtype=np.int64).reshape(-1, 2),
            flows=np.array(flows.facts).reshape(-1, 6),
            diagonal=np.flatnonzero(is_diagonal),
            constant=float(self.constant + flows.constant),
            reach=reach,
            rows=np.array(rows).reshape(-1, ROW_LENGTH),
            first_option=np.cumsum([0, *(len(choice) for _, choice in choices)]),
            first_row=first_row,
            option_cost=np.array([option.cost for option in options]),
            choice_room=np.array([room for room, _ in choices], dtype=np.int64),
        )

    def _shrink_to_core(self, room: int) -> None:
        area, rows = wrapping.core_limits(self._free, self._floors[room], self.departments[room])
        self._growing.add(room)
        self._area[room] = area * _EASED
        for width, depth, limit in rows.tolist():
            self._rows.append(row_of(enumerate((width, depth), 4 * room + 2), limit * _EASED))

    def _require_size(self, room: int, short: float, long: float) -> None:
        """The sides are within the size already. So one is long enough, and the other short."""
        width, depth = 4 * room + 2, 4 * room + 3
        self._rows.append(row_of([(width, 1.0), (depth, 1.0)], (short + long) * _EASED))
        options = [
            Option((row_of([(one, 1.0)], long * _EASED), row_of([(other, -1.0)], -short / _EASED)))
            for one, other in ((width, depth), (depth, width))
        ]
        self._choices.append((room, options))


def side_limits(
    free: FreeTables, departments: Sequence[int], floor_side: Floats
) -> tuple[Floats, Floats]:
    """The shortest and the longest side of each room, if it need not grow."""
    shortest, longest = (side[departments] for side in tables.side_range(free))
    size = free.size[departments]
    shortest = np.maximum(shortest, free.area[departments] / floor_side)
    shortest, longest = np.where(size[:, 0] > 0, size.T, [shortest, longest])
    return shortest * _EASED, longest / _EASED


def outside_boxes(width: float, depth: float) -> list[Box]:
    """What lies beyond each wall of a floor."""
    corners = (-width, 0.0), (width, 0.0), (0.0, -depth), (0.0, depth)
    return [(x, y, x + width, y + depth) for x, y in corners]


def _row_on_edges(room: int, coefficients: Floats, limit: float) -> Row:
    """Its largest coefficient is 1, since the search's tolerance is a length."""
    low, high = coefficients[:2], coefficients[2:]
    terms = np.concatenate([low + high, (high - low) / 2])
    scale = np.abs(terms).max() or 1.0
    return row_of(enumerate((terms / scale).tolist(), 4 * room), limit / scale)


def _edge_row(
    axis: int, later: tuple[Neighbour, int], earlier: tuple[Neighbour, int], length: float
) -> Row:
    """One edge is at least this far beyond another. Each is given with the box that has it."""
    terms = list[Term]()
    for sign, (box, edge) in ((1.0, later), (-1.0, earlier)):
        if isinstance(box, int):
            terms += [(4 * box + axis, sign), (4 * box + axis + 2, sign * edge / 2)]
        else:
            length -= sign * box[axis + 2 * (edge == _HIGH)]
    return row_of(terms, length)


def _flush(axis: int, one: tuple[Neighbour, int], other: tuple[Neighbour, int]) -> Iterator[Row]:
    yield _edge_row(axis, one, other, 0.0)
    yield _edge_row(axis, other, one, 0.0)


@lru_cache(_CACHE_SIZE)
def _contacts(room: int, other: Neighbour, door: float) -> list[Option]:
    """On each side, two edges are flush, and each high edge along them is a door past each low."""
    options = []
    for axis, edge in product(range(2), (_LOW, _HIGH)):
        along = product((room, other), repeat=2)
        shared = (_edge_row(1 - axis, (one, _HIGH), (two, _LOW), door) for one, two in along)
        options.append(Option((*_flush(axis, (room, edge), (other, -edge)), *shared)))
    return options


@lru_cache(_CACHE_SIZE)
def _on_border(room: int, sides: tuple[float, ...], door: float, most: int) -> list[Option]:
    """The room's sides along all the floor's walls that it touches add up to a door."""
    floor: Box = 0.0, 0.0, sides[0], sides[1]
    walls, options = list(product(range(2), (_LOW, _HIGH))), []
    for touched in (some for count in range(most) for some in combinations(walls, count + 1)):
        flush = (one for axis, edge in touched for one in _flush(axis, (room, edge), (floor, edge)))
        lengths = [(4 * room + 3 - axis, 1.0) for axis, _ in touched]
        options.append(Option((*flush, row_of(lengths, door))))
    return options
