"""The flows of a rectangle problem, and their choices of elevator and of way along corridors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from flpcompare.problem.tolerances import EASING
from flpcompare.search import corridors
from flpcompare.search.corridors import ANY_DOOR, Way
from flpcompare.search.free.relaxation import TO_TARGET, Choice, Option, centres_and_sides
from flpcompare.search.free.simplex import Row, Term, row_of
from flpcompare.search.free.tables import FreeTables, corridors_on
from flpcompare.search.tables import Box, Flags, Floats

_STRAIGHT = Way(0.0, 0.0, np.inf, np.inf)
_CACHE_SIZE = 10_000

_Sum = tuple[list[Term], float]  # some terms, and a constant


class Destination(NamedTuple):
    """A point where a flow may end, and a length that the flow then has to go besides."""

    x: float
    y: float
    surcharge: float = 0.0
    doors: int = 0  # by default, the nearest corridors


class _End(NamedTuple):
    """One end of a flow: a room's centre plus this offset, or with no room, this point."""

    room: int | None
    x: float
    y: float
    # If the room is sure to line the way's corridor: the axis across that, and the corridor's step.
    across: int | None = None
    step: float = 0.0


class _Leg(NamedTuple):
    """A way for a flow, or for the part of it that is on one floor."""

    rows: Sequence[Row]
    detour: float  # its length beyond what its rows give
    doors: tuple[tuple[int, int], ...] = ()  # each room that it uses a corridor of, with that


class Flows:
    """Set the rooms' `shifts` and `doors` before any flow is added."""

    def __init__(
        self, free: FreeTables, floors: list[int], shortest: Floats, is_core: Flags
    ) -> None:
        self._free, self._floors, self._shortest, self._is_core = free, floors, shortest, is_core
        self.shifts = [(0.0, 0.0)] * len(floors)  # from a room's centre to its centroid
        self.doors = [ANY_DOOR] * len(floors)  # those that it may use
        self.ends, self.facts = list[tuple[int, int]](), list[tuple[float, ...]]()
        self.rows, self.choices = list[Row](), list[Choice]()
        self.constant = 0.0
        self.farthest = 0.0  # the largest coordinate of a destination
        self._guide: list[float] = []  # the variables of its rooms
        self.doors_used = defaultdict[int, set[int]](set)  # by room, if there is a guide

    def follow(self, guide: Floats, doors: list[int]) -> None:
        """Each flow takes the way that is the best between these boxes, which have these doors."""
        self._guide, self.doors = centres_and_sides(guide).ravel().tolist(), doors

    def add(self, room: int, end: int | Sequence[Destination], weight: float) -> None:
        """It goes to another room on its floor, or to the best of some destinations."""
        if not isinstance(end, int):
            self.add_ride([room], end, weight)
        elif weight:
            first, floor = self._next_offset(), self._floors[room]
            least = (self._shortest[room] + self._shortest[end]) / 2
            are_plain = not (self._guide or self._is_core[room] or self._is_core[end])
            step = corridors.least_step(self._free.network, floor) if are_plain else 0.0
            shift = np.subtract(self.shifts[end], self.shifts[room]).tolist()
            self.ends.append((room, end))
            self.facts.append((weight, least + step + step, *shift, *shift))
            if self._free.network.counts[floor]:
                legs = self._legs(first, room, _End(end, *self.shifts[end]), self.doors[end])
                self._choose(room, list(legs), weight)

    def add_ride(self, rooms: list[int], ends: Sequence[Destination], weight: float) -> None:
        """Each room has a leg to the same destination. Until that is chosen, it is to their box."""
        if not weight:
            return
        xs, ys, firsts = [end.x for end in ends], [end.y for end in ends], []
        self.farthest = max(self.farthest, *map(abs, xs + ys))
        for room in rooms:
            across, down = self.shifts[room]
            box = min(xs) - across, min(ys) - down, max(xs) - across, max(ys) - down
            firsts.append(self._next_offset())
            self.ends.append((room, TO_TARGET))
            self.facts.append((weight, 0.0, *box))
        if len(ends) == 1 and not any(self._free.network.counts[self._floors[r]] for r in rooms):
            self.constant += weight * ends[0].surcharge
            return
        ways = []
        for end in ends:
            by_room = (self._legs_to(*leg, end) for leg in zip(firsts, rooms, strict=True))
            for legs in product(*by_room):
                leg_rows, detours, doors = zip(*legs, strict=True)
                ways.append(_Leg([*chain(*leg_rows)], end.surcharge + sum(detours), sum(doors, ())))
        self._choose(rooms[0], ways, weight)

    def _next_offset(self) -> int:
        return 4 * len(self._floors) + 2 * len(self.ends)

    def _lining(self, end: _End, corridor: int) -> _End:
        """A plain room's distance from a centre line follows from its side, on either hand."""
        if end.room is None or self._guide or self._is_core[end.room]:
            return end
        network, floor = self._free.network, self._floors[end.room]
        step, (left, _, right, _) = network.step[floor, corridor], network.lines[floor, corridor]
        return end._replace(across=int(left < right), step=float(step)) if step else end

    def _legs_to(self, first: int, room: int, end: Destination) -> list[_Leg]:
        floor, point = self._floors[room], _End(None, end.x, end.y)
        if self._free.network.counts[floor]:
            doors = end.doors or corridors.nearest_doors(self._free.network, floor, end.x, end.y)
            return list(self._legs(first, room, point, doors))
        start = _End(room, *self.shifts[room])
        return [_Leg(_way_rows(first, start, point, _STRAIGHT, (0, 0)), 0.0)]

    def _legs(self, first: int, room: int, end: _End, end_doors: int) -> Iterator[_Leg]:
        floor, start = self._floors[room], _End(room, *self.shifts[room])
        sides = tuple(self._free.sides[floor].tolist())
        listed = partial(corridors.corridors_in, self._free.network, floor)
        for one, other in product(listed(self.doors[room]), listed(end_doors)):
            doors = ((room, one),) if end.room is None else ((room, one), (end.room, other))
            ends = self._lining(start, one), self._lining(end, other)
            for way in corridors.ways_between(self._free.network, floor, one, other):
                detour = max(way.surcharge - abs(way.shift_x) - abs(way.shift_y), 0.0)
                yield _Leg(_way_rows(first, *ends, way, sides), detour, doors)

    def _choose(self, room: int, ways: list[_Leg], weight: float) -> None:
        if self._guide:
            ways = [min(ways, key=self._length_in_guide)]
            for user, corridor in ways[0].doors:
                self.doors_used[user].add(corridor)
        least = min(way.detour for way in ways)
        self.constant += weight * least
        if len(ways) == 1:
            self.rows += ways[0].rows
            return
        options = [
            Option([*way.rows, *self._doors_of(way)], weight * (way.detour - least)) for way in ways
        ]
        self.choices.append((room, options))

    def _doors_of(self, way: _Leg) -> Iterator[Row]:
        """A room has a door on its floor's only corridor anyway, and a core need not reach one."""
        for room, corridor in way.doors:
            floor, door = self._floors[room], self._free.door * (1 - EASING)
            if self._free.network.counts[floor] > 1 and not self._is_core[room]:
                box = corridors_on(self._free, floor)[corridor]
                yield from _door_rows(room, box, door, float(self._shortest[room]))

    def _length_in_guide(self, way: _Leg) -> float:
        point, offsets = self._guide, defaultdict[float, float](float)
        for offset, one, other, _, _, on_one, on_other, _, limit in way.rows:
            needed = limit - on_one * point[int(one)] - on_other * point[int(other)]
            offsets[offset] = max(offsets[offset], needed)
        return way.detour + sum(offsets.values())


@lru_cache(_CACHE_SIZE)
def _door_rows(room: int, corridor: Box, door: float, shortest: float) -> list[Row]:
    """A contact on any side: the overlaps in x and in y are at least 0, and add up to a door.

    One of them is 0, since the room does not cover the corridor. An overlap is the least of four
    lengths, and a length that is never under a door needs no row.
    """
    rows, lengths = [], []
    for axis in range(2):
        centre, side = 4 * room + axis, 4 * room + axis + 2
        low, high = corridor[axis], corridor[axis + 2]
        past_edges = [([(centre, 1.0), (side, 0.5)], -low), ([(centre, -1.0), (side, 0.5)], high)]
        rows += [row_of(terms, -constant) for terms, constant in past_edges]
        own_sides = [([(side, 1.0)], 0.0)] * (shortest < door)
        lengths.append(past_edges + own_sides + [([], high - low)] * (high - low < door))
    sums = product(*lengths)
    return rows + [row_of(in_x + in_y, door - x - y) for (in_x, x), (in_y, y) in sums]


@lru_cache(_CACHE_SIZE)
def _way_rows(first: int, start: _End, end: _End, way: Way, sides: tuple[float, ...]) -> list[Row]:
    """A flow's two offsets, which begin at this variable, are at least those of a way.

    They include the way's shift, so that they are never under the straight offsets.
    """
    rows = []
    for axis in range(2):
        low, high, shift = way[axis], way[axis + 2], way[4 + axis]
        to_box = _to_box(start, axis, low, high), _to_box(end, axis, low - shift, high - shift)
        is_bounded = low > 0 or high < sides[axis]
        lengths = [*product(*to_box)] if low == high else [*zip(*to_box, strict=True)] * is_bounded
        for sign in (1, -1) if low < high else ():  # or straight on
            lengths.append((_beyond(start, axis, sign, 0.0), _beyond(end, axis, -sign, 0.0)))
        for (terms, constant), (more_terms, more) in lengths:
            negated = [(variable, -value) for variable, value in terms + more_terms]
            rows.append(row_of([(first + axis, 1.0), *negated], constant + more + abs(shift)))
    return rows


def _to_box(end: _End, axis: int, low: float, high: float) -> list[_Sum]:
    """An end's distance from a span is the largest of these, or 0."""
    if end.room is not None and end.across == axis:
        return [([(4 * end.room + 2 + axis, 0.5)], end.step)]
    return [_beyond(end, axis, 1, high), _beyond(end, axis, -1, low)]


def _beyond(end: _End, axis: int, sign: int, place: float) -> _Sum:
    terms = [] if end.room is None else [(4 * end.room + axis, float(sign))]
    return terms, sign * ((end.x, end.y)[axis] - place)
