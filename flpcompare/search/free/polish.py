"""Moving the walls of a layout to their best places, by a linear program.

Rows are added only where a solution needs them: a tangent where an area is too small, a relation
where two boxes overlap, and a direction where a Euclidean length is too short.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from flpcompare.problem.free.family import FreeLayout
from flpcompare.problem.linear_program import LinearProgram
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE, HAIRLINE, LP_TOLERANCE
from flpcompare.search.free.contacts import Facing, all_boxes_of, gaps_by_relation, kept_rules
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.tables import THINNEST, FreeTables, free_tables
from flpcompare.search.run import Run
from flpcompare.search.tables import Flags, Floats, Ints, Tables, vertical_cost
from flpcompare.search.travel import (
    elevator_legs,
    is_rectilinear,
    lengths,
    routing_by,
    ways_by_elevator,
)

_SLIVER = 0.5  # a gap under this share of a room's shorter side
_NEAR = 1.0  # relations of boxes that are nearer than this are there from the start
_FIRST_TANGENTS = -0.6, -0.3, -0.1, -0.02, 0.0, 0.02, 0.1, 0.3, 0.6  # logarithms, around a shape
_MOST_ROUNDS = 40
_COLUMNS = 6  # of a room: its four edges, and the x and y of its centroid

_Pair = tuple[int, int]


class _Travel:
    """Each flow keeps its first best elevator. The points are departments, and then elevators."""

    def __init__(
        self, program: LinearProgram, tables: Tables, floor_of: Ints, centroids: Floats, x: Ints
    ) -> None:
        """`x` has the column of each room's centroid in x. That in y is the next."""
        self._program, self._tables, self._x, self._count = program, tables, x.tolist(), len(x)
        fixed = np.array([tables.fixed_x, tables.fixed_y]).T[self._count :]
        elevators = np.array([tables.elevator_x, tables.elevator_y]).T
        self._points = points = np.vstack([centroids, fixed, elevators])
        self._euclidean: list[tuple[int, int, int]] = []  # the columns of an offset and its length
        floor_of = np.concatenate([floor_of, tables.pin[self._count :]])
        legs, weights = elevator_legs(tables, *points.T), defaultdict[tuple[int, int], float](float)
        ways = ways_by_elevator(tables, floor_of, legs[: len(floor_of)])
        if (routing := routing_by(tables, floor_of, ways)) is None:
            routing = ways.argmin(axis=1)  # no walls can mend this, and the evaluator will say so
        columns = (column.tolist() for column in (*tables.pairs, len(floor_of) + routing))
        for one, other, weight, _, apart, elevator in zip(*columns, strict=True):
            is_direct = floor_of[one] == floor_of[other]
            for ends in [(one, other)] if is_direct else [(one, elevator), (other, elevator)]:
                weights[ends] += weight
            if is_direct and apart and one < self._count:
                self._keep_apart(one, other, apart)
        self._unit = float(tables.pairs.horizontal.max(initial=0.0)) or 1.0
        self._constant = vertical_cost(tables, floor_of)
        for (one, other), weight in weights.items():
            if one >= self._count:
                self._constant += weight * float(lengths(tables, *points[one] - points[other]))
            elif weight:
                self._add_length(one, other, weight / self._unit)

    def cost(self, objective: float) -> float:
        """The layout's cost, from the value of the program."""
        return self._constant + self._unit * objective

    def add_directions(self, values: Floats, precision: float) -> bool:
        """Add a row for each Euclidean length that is too short. Returns whether there was one."""
        is_added = False
        for columns in self._euclidean:
            across, down = (values[first] + values[first + 1] for first in columns[:2])
            if values[columns[2]] < math.hypot(across, down) * (1 - precision) - LP_TOLERANCE:
                self._add_direction(columns, math.atan2(down, across))
                is_added = True
        return is_added

    def _offset(self, one: int, other: int, axis: int) -> tuple[dict[int, float], float]:
        """The terms of a room's centroid less another point, and the constant to subtract."""
        terms = {self._x[one] + axis: 1.0}
        if other < self._count:
            return terms | {self._x[other] + axis: -1.0}, 0.0
        return terms, float(self._points[other, axis])

    def _add_length(self, one: int, other: int, weight: float) -> None:
        program, is_euclidean = self._program, not is_rectilinear(self._tables)
        first, *_ = [program.column(cost=0 if is_euclidean else weight) for _ in range(4)]
        for axis, forward in enumerate((first, first + 2)):
            terms, constant = self._offset(one, other, axis)
            program.row(terms | {forward: -1.0, forward + 1: 1.0}, constant, constant)
        if is_euclidean:
            self._euclidean.append((first, first + 2, program.column(cost=weight)))
            across, down = np.abs(self._points[one] - self._points[other])
            for angle in (0, math.pi / 4, math.pi / 2, math.atan2(down, across)):
                self._add_direction(self._euclidean[-1], angle)

    def _add_direction(self, columns: tuple[int, int, int], angle: float) -> None:
        parts = zip(columns, (math.cos(angle), math.sin(angle)), strict=False)
        terms = {first + way: -part for (first, part), way in product(parts, (0, 1))}
        self._program.row(terms | {columns[2]: 1.0}, 0.0)

    def _keep_apart(self, one: int, other: int, apart: float) -> None:
        """The pair stays that far apart, in the direction that it has now."""
        offset = self._points[one] - self._points[other]
        is_euclidean = not is_rectilinear(self._tables)
        direction = offset / (np.hypot(*offset) or 1) if is_euclidean else np.copysign(1, offset)
        row, low = dict[int, float](), apart * (1 + GEOMETRY_TOLERANCE)
        for axis, part in enumerate(direction.tolist()):
            terms, constant = self._offset(one, other, axis)
            row |= {column: part * value for column, value in terms.items()}
            low += part * constant
        self._program.row(row, low)


class _Wrapped(NamedTuple):
    """A room around an obstacle. Its slopes hold while each edge is between `low` and `high`."""

    figures: Floats  # its area, and the x and y of its centroid
    slopes: Floats  # [figure, edge]
    low: Floats  # by edge
    high: Floats


def _wrapped_room(free: FreeTables, floor: int, department: int, edges: Floats) -> _Wrapped | None:
    """None if the box covers no obstacle."""
    lines = [free.lines[view, : free.columns[view] + 1] for view in (2 * floor, 2 * floor + 1)]
    clipped = [np.clip(lines[axis], *edges[axis::2]) for axis in (0, 1)]
    inside = [np.flatnonzero(np.diff(places) > LP_TOLERANCE) for places in clipped]
    whole = free.is_free[2 * floor, : len(lines[0]) - 1, : len(lines[1]) - 1]
    if (is_free := whole[np.ix_(*inside)]).all() or not is_free.any():
        return None
    lengths = [np.diff(clipped[axis])[inside[axis]] for axis in (0, 1)]
    middles = [clipped[axis][inside[axis]] + lengths[axis] / 2 for axis in (0, 1)]
    areas = is_free * np.outer(*lengths)
    area = areas.sum()
    centroid = np.array([areas.sum(axis=1) @ middles[0], areas.sum(axis=0) @ middles[1]]) / area
    room = _Wrapped(np.array([area, *centroid]), np.zeros((3, 4)), np.zeros(4), np.zeros(4))
    thinnest = THINNEST * float(np.sqrt(free.area[department]))
    for edge in range(4):
        axis, end = edge & 1, -(edge >> 1)
        pattern = (whole.T if axis else whole)[:, inside[1 - axis]]
        strip = pattern[inside[axis][end]] * lengths[1 - axis]
        added = strip.sum() * (1 if end else -1)
        place = np.zeros(2)
        place[axis] = edges[edge]
        place[1 - axis] = strip @ middles[1 - axis] / max(strip.sum(), 1e-12)
        room.slopes[:, edge] = [added, *(added * (place - centroid) / area)]
        first, last = _like_columns(pattern, int(inside[axis][end]))
        low, high = lines[axis][first], lines[axis][last + 1]
        inward = first - 1 if end else last + 1
        is_inside = inside[axis][0] <= inward <= inside[axis][-1]
        if is_inside and (pattern[first] > pattern[inward]).any():
            low, high = (low + thinnest, high) if end else (low, high - thinnest)
        room.low[edge], room.high[edge] = min(low, edges[edge]), max(high, edges[edge])
    return room


def _like_columns(pattern: Flags, column: int) -> tuple[int, int]:
    """The first and the last of the columns around this one that are free in the same rows."""
    unlike = np.flatnonzero((pattern != pattern[column]).any(axis=1))
    before, after = unlike[unlike < column], unlike[unlike > column]
    return int(before.max(initial=-1)) + 1, int(after.min(initial=len(pattern))) - 1


class Compaction:
    """A linear program for the edges of a layout's rooms. It may mend one that is nearly valid."""

    def __init__(self, run: Run, free: FreeTables, boxes: Boxes, reach: float) -> None:
        """The edges of a room that wraps may move by `reach`, since it is only nearly linear."""
        self._run, self._free, self._floor_of = run, free, boxes.floor_of
        self._program, self._count = LinearProgram(), len(free.area)
        self._wrapped = {
            room: wrapped
            for room, (floor, edges) in enumerate(zip(*boxes, strict=True))
            if free.may_wrap[room] and (wrapped := _wrapped_room(free, floor, room, edges))
        }
        all_boxes = all_boxes_of(run.instance, boxes)
        self._edges, floors = all_boxes.edges, all_boxes.floor_of
        self._rules = kept_rules(run.instance, free, all_boxes)
        self._may_meet = np.triu(floors[: self._count, None] == floors, 1)
        for room in self._wrapped:  # its bounds keep it beside most obstacles
            self._may_meet[room, self._count :] &= (
                self._gaps()[:, room, self._count :].max(axis=0) > -LP_TOLERANCE
            )
        self._relation = self._gaps().argmax(axis=0)
        self._rows: dict[Facing, tuple[int, float]] = {}
        centroids = [self._add_room(room, edges, reach) for room, edges in enumerate(boxes.edges)]
        x = _COLUMNS * np.arange(self._count) + 4
        self._travel = _Travel(self._program, run.tables, boxes.floor_of, np.array(centroids), x)
        for one, other in np.argwhere(self._may_meet & (self._gaps().max(axis=0) < _NEAR)).tolist():
            self._separate(one, other)
        for facing, least in self._rules.contacts.items():
            self._keep_contact(facing, least)
        self.cost, self._penalty = math.inf, self._rules.penalty

    @property
    def wraps(self) -> bool:
        return bool(self._wrapped)

    @property
    def boxes(self) -> Boxes:
        return Boxes(self._floor_of, self._edges[: self._count].copy())

    def solve(self, precision: float, cutoff: float = math.inf) -> bool:
        """Whether it found boxes under the cutoff, whose areas are right to this share."""
        before = self._edges[: self._count].copy()
        for _ in range(_MOST_ROUNDS):
            if (solved := self._program.solve(self._run)) is None:
                break
            if (cost := self._travel.cost(solved[0]) + self._penalty) >= cutoff:
                break
            values = solved[1]
            by_room = values[: _COLUMNS * self._count].reshape(-1, _COLUMNS)
            self._edges[: self._count] = by_room[:, :4]
            if not self._add_missing_rows(values, precision):
                self.cost = cost
                return True
        self._edges[: self._count] = before
        return False

    def promising_changes(self) -> list[tuple[_Pair, int, float]]:
        """Pairs whose relation costs something, each with its next best. The likeliest is first."""
        duals, gaps, changes = self._program.duals(), self._gaps(), []
        for (one, other, relation), (row, _) in self._rows.items():
            is_free = (one, other, relation) not in self._rules.contacts
            is_costly = row < len(duals) and duals[row] > LP_TOLERANCE
            if is_free and is_costly and relation == self._relation[one, other]:
                crosswise = 1 - (relation & 1)
                best = crosswise + 2 * int(gaps[crosswise::2, one, other].argmax())
                changes.append(((one, other), best, max(-gaps[best, one, other], 0.0) / duals[row]))
        return sorted(changes, key=lambda change: change[2])

    def relate(self, pair: _Pair, relation: int) -> int:
        """Give a pair another relation, and return the one that it had."""
        before = int(self._relation[pair])
        if (*pair, before) in self._rows:
            self._program.bound_row(self._rows[*pair, before][0], -math.inf)
        self._relation[pair] = relation
        self._separate(*pair)
        return before

    def wishes(self) -> list[tuple[_Pair, float]]:
        """Each pair of plain rooms that pays a penalty, with that. The likeliest is first."""
        distances = self._gaps().clip(0).sum(axis=0)
        pairs = [((one, other), penalty) for one, other, penalty in self._rules.wishes]
        plain = [wish for wish in pairs if self._wrapped.keys().isdisjoint(wish[0])]
        return sorted(plain, key=lambda wish: distances[wish[0]] / wish[1])

    def join(self, pair: _Pair, penalty: float, precision: float) -> bool:
        """Give a pair a shared wall, if that costs less than its penalty."""
        before, unjoined = int(self._relation[pair]), self._penalty
        self._penalty -= penalty
        for relation in np.argsort(-self._gaps()[:, *pair], kind="stable")[:2].tolist():
            rows = self._keep_contact((*pair, relation), self._free.door)
            if self.solve(precision, self.cost):
                return True
            for row in rows:
                self.reopen(row)
        self._penalty = unjoined
        self.relate(pair, before)
        return False

    def slivers(self) -> list[Facing]:
        """The gaps between a room and what faces it that are too thin to use, thinnest first."""
        gaps, sides = self._gaps(), (self._edges[:, 2:] - self._edges[:, :2]).min(axis=1)
        sides[self._count :] = np.inf
        shares = gaps / np.minimum(sides[: self._count, None], sides)
        is_facing = np.maximum(gaps[:2], gaps[2:])[[1, 0, 1, 0]] < -HAIRLINE
        found = np.argwhere(self._may_meet & is_facing & (gaps > HAIRLINE) & (shares < _SLIVER))
        found = found[np.argsort(shares[*found.T], kind="stable")]
        return [(one, other, relation) for relation, one, other in found.tolist()]

    def close(self, facing: Facing) -> int:
        """Make two boxes touch. Returns the row, for `reopen`."""
        self.relate(facing[:2], facing[2])
        terms, low = self._gap_terms(*facing)
        return self._program.row({column: -value for column, value in terms.items()}, -low)

    def reopen(self, row: int) -> None:
        self._program.bound_row(row, -math.inf)

    def _keep_contact(self, facing: Facing, least: float) -> list[int]:
        """The two touch, and overlap by this much along that wall. Returns the rows."""
        rows = [self.close(facing)]
        ends, low = facing[:2], 1 - (facing[2] & 1)
        for first, second in product(ends, ends):
            terms, constant = dict[int, float](), least
            for box, edge, sign in ((first, low, -1.0), (second, low + 2, 1.0)):
                if box < self._count:
                    terms[_COLUMNS * box + edge] = sign
                else:
                    constant -= sign * self._edges[box, edge]
            if terms:
                rows.append(self._program.row(terms, constant))
        return rows

    def _gaps(self) -> Floats:
        """[relation, room, box]: the room is left of it, above it, right of it or below it."""
        rooms, boxes = self._edges[: self._count].T[:, :, None], self._edges.T[:, None]
        return gaps_by_relation(rooms, boxes) - self._rules.gaps

    def _separate(self, one: int, other: int) -> None:
        relation = int(self._relation[one, other])
        if known := self._rows.get((one, other, relation)):
            self._program.bound_row(*known)
        else:
            terms, low = self._gap_terms(one, other, relation)
            self._rows[one, other, relation] = self._program.row(terms, low), low

    def _gap_terms(self, one: int, other: int, relation: int) -> tuple[dict[int, float], float]:
        """The gap is these terms, less the constant."""
        sign, gap = 1.0 if relation < 2 else -1.0, float(self._rules.gaps[one, other])
        terms = {_COLUMNS * one + (relation ^ 2): -sign}
        if other < self._count:
            return terms | {_COLUMNS * other + relation: sign}, gap
        return terms, gap - sign * self._edges[other, relation]

    def _add_room(self, room: int, edges: Floats, reach: float) -> Floats:
        """Returns its centroid."""
        free, program, wrapped = self._free, self._program, self._wrapped.get(room)
        walls = np.array([0, 0, *free.sides[self._floor_of[room]]])
        low, high = np.zeros(4), np.tile(walls[2:], 2)
        if wrapped:
            low = np.maximum(wrapped.low, edges - reach)
            high = np.minimum(wrapped.high, edges + reach)
        sides = edges[2:] - edges[:2]
        least = np.full(2, free.min_side[room])
        if free.outer_wall[room]:
            is_at = np.abs(edges - walls) < np.abs(edges - walls).min() + LP_TOLERANCE
            wall = int((is_at * np.tile(sides[::-1], 2)).argmax())
            low[wall] = high[wall] = walls[wall]
            along = 1 - (wall & 1)
            blocked = sides[along] - abs(wrapped.slopes[0, wall]) if wrapped else 0.0
            least[along] = max(least[along], free.door + blocked)
        first, *_ = (program.column(*bounds) for bounds in zip(low, high, strict=True))
        centroid = [program.column(), program.column()]
        size = free.size[room, :: 1 if sides[0] <= sides[1] else -1]
        for axis in (0, 1):
            side = {first + axis: -1.0, first + axis + 2: 1.0}
            program.row(side, max(least[axis], size[axis]), size[axis] or math.inf)
            if not wrapped:
                program.row({first + axis: 0.5, first + axis + 2: 0.5, centroid[axis]: -1}, 0, 0)
        if wrapped:
            self._add_wrapped(room, edges, wrapped)
            return wrapped.figures[1:]
        if not size[0]:
            self._row_on_sides(room, free.max_aspect[room], -1.0, 0.0)
            self._row_on_sides(room, -1.0, free.max_aspect[room], 0.0)
            for step in _FIRST_TANGENTS:
                self._add_tangent(room, math.sqrt(sides[0] / sides[1]) * math.exp(step))
        return (edges[:2] + edges[2:]) / 2

    def _row_on_sides(self, room: int, width: float, depth: float, low: float) -> None:
        first = _COLUMNS * room
        self._program.row(
            {first: -width, first + 1: -depth, first + 2: width, first + 3: depth}, low
        )

    def _add_tangent(self, room: int, stretch: float) -> None:
        """It touches the curve of the area where the width is `stretch` times a square's."""
        self._row_on_sides(room, 1 / stretch, stretch, 2 * math.sqrt(self._free.area[room]))

    def _add_wrapped(self, room: int, edges: Floats, wrapped: _Wrapped) -> None:
        def on_edges(slopes: Floats) -> dict[int, float]:
            return dict(enumerate(slopes.tolist(), _COLUMNS * room))

        constants, area = wrapped.slopes @ edges - wrapped.figures, wrapped.figures[0]
        self._program.row(on_edges(wrapped.slopes[0]), self._free.area[room] + constants[0])
        for figure in (1, 2):
            terms = on_edges(wrapped.slopes[figure]) | {_COLUMNS * room + 3 + figure: -1.0}
            self._program.row(terms, constants[figure], constants[figure])
        root = math.sqrt(self._free.max_aspect[room])
        rate = (root + 1 / root) / (2 * math.sqrt(area))  # of the half perimeter allowed, by area
        slopes = rate * wrapped.slopes[0] - np.array([-1, -1, 1, 1])
        self._program.row(on_edges(slopes), rate * (constants[0] - area))

    def _add_missing_rows(self, values: Floats, precision: float) -> bool:
        width, depth = (self._edges[: self._count, 2:] - self._edges[: self._count, :2]).T
        is_small = width * depth < self._free.area * (1 - precision)
        small = [room for room in np.flatnonzero(is_small).tolist() if room not in self._wrapped]
        for room in small:
            self._add_tangent(room, math.sqrt(max(width[room], 1e-9) / max(depth[room], 1e-9)))
        meeting = np.argwhere(self._may_meet & (self._gaps().max(axis=0) < -LP_TOLERANCE)).tolist()
        for one, other in meeting:
            self._separate(one, other)
        return self._travel.add_directions(values, precision) or bool(small or meeting)


# The shares by which an area may be too small:
_ROUGH = 1e-4
_FINE = 1e-7
_LEAST_GAIN = 1e-5  # the share of the cost that a new relation must save
_REACHES = 1.5, 0.7, 0.25, 0.05, 0.005, 2e-4  # lengths, in the solvers' unit
_MOST_FAILURES = 12  # changes of relation in a row, or pairs that did not meet
_CHANGES_PER_ROOM = 3
_MOST_ROOMS = 400


def polish(run: Run, layout: FreeLayout, hope: float = math.inf) -> Boxes | None:
    """Cheaper boxes for a layout's rooms, or None. They must still be checked.

    Rooms may also pass each other, or meet to save a penalty, if that could cost under `hope`.
    """
    if not (first := _first_compaction(run, layout, _REACHES[0])):
        return None
    free, compaction = first
    is_gaining, tries = compaction.cost < hope, _CHANGES_PER_ROOM * run.tables.movable
    while is_gaining and tries > 0 and not run.must_stop():
        is_gaining = False
        for pair, relation, _ in compaction.promising_changes()[:_MOST_FAILURES]:
            before, tries = compaction.relate(pair, relation), tries - 1
            if is_gaining := compaction.solve(_ROUGH, compaction.cost * (1 - _LEAST_GAIN)):
                break
            compaction.relate(pair, before)
    if hope:
        _save_penalties(run, compaction, hope)
    return _settled(run, free, compaction, _REACHES[1:], [])


def _save_penalties(run: Run, compaction: Compaction, hope: float) -> None:
    wishes, failures = compaction.wishes(), 0
    most_saved = sum(penalty for _, penalty in wishes)
    for pair, penalty in wishes:
        if failures == _MOST_FAILURES or compaction.cost - most_saved >= hope or run.must_stop():
            return
        failures += not compaction.join(pair, penalty, _ROUGH)
        most_saved -= penalty


def tidy(run: Run, layout: FreeLayout, most_cost: float) -> Boxes | None:
    """The layout with its slivers of spare room closed, as far as this cost allows."""
    if not (first := _first_compaction(run, layout, _REACHES[1])):
        return None
    (free, compaction), closed, tried = first, list[Facing](), set[Facing]()
    while untried := [facing for facing in compaction.slivers() if facing not in tried]:
        tried.add(untried[0])
        row = compaction.close(untried[0])
        if compaction.solve(_ROUGH if compaction.wraps else _FINE, most_cost):
            closed.append(untried[0])
        else:
            compaction.reopen(row)
        if run.must_stop():
            break
    return _settled(run, free, compaction, _REACHES[2:], closed) if closed else None


def _first_compaction(
    run: Run, layout: FreeLayout, reach: float
) -> tuple[FreeTables, Compaction] | None:
    if not 0 < run.tables.movable <= _MOST_ROOMS or run.must_stop():
        return None
    free, boxes = free_tables(run.instance), boxes_of(run.instance, layout)
    if (boxes.edges[:, 2:] <= boxes.edges[:, :2]).any():
        return None
    compaction = Compaction(run, free, boxes, reach)
    return (free, compaction) if compaction.solve(_ROUGH) else None


def _settled(
    run: Run, free: FreeTables, last: Compaction, reaches: Sequence[float], closed: list[Facing]
) -> Boxes | None:
    """Rooms that wrap are only nearly linear, so they take steps that get ever shorter."""
    if not last.wraps:
        return last.boxes if last.solve(_FINE) else None
    for reach in reaches:
        last = Compaction(run, free, last.boxes, reach)
        for facing in closed:
            last.close(facing)
        if not last.solve(min(max(reach**2 / 100, _FINE), _ROUGH)):
            return None
    return last.boxes
