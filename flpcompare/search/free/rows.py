"""The rows of the rectangle search that say where a room's edges and offsets are."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from flpcompare.search.corridors import Way
from flpcompare.search.free.simplex import TERMS
from flpcompare.search.tables import Box, Floats

Row = tuple[float, ...]
Neighbour = int | Box  # a room by its position in the problem, or a box that cannot move
_Term = tuple[int, float]  # a variable, and its coefficient

_Sum = tuple[list[_Term], float]  # some terms, and a constant

_LOW, _HIGH = -1, 1  # an edge, as its direction from the centre
_CACHE_SIZE = 10_000


class Option(NamedTuple):
    rows: Sequence[Row]
    cost: float = 0.0


Choice = tuple[int, Sequence[Option]]  # a room that it moves, and its options


class End(NamedTuple):
    """One end of a flow: a room's centre plus this offset, or with no room, this point."""

    room: int | None
    x: float
    y: float
    # If the room is sure to line the way's corridor: the axis across that, and the corridor's step.
    across: int | None = None
    step: float = 0.0


def row(terms: Iterable[_Term], limit: float) -> Row:
    variables, coefficients = zip(*[*terms, *[(0, 0.0)] * TERMS][:TERMS], strict=True)
    return (*variables, *coefficients, limit)


def row_on_edges(room: int, coefficients: Floats, limit: float) -> Row:
    """Its largest coefficient is 1, since the search's tolerance is a length."""
    low, high = coefficients[:2], coefficients[2:]
    terms = np.concatenate([low + high, (high - low) / 2])
    scale = np.abs(terms).max() or 1.0
    return row(enumerate((terms / scale).tolist(), 4 * room), limit / scale)


def _edge_row(
    axis: int, later: tuple[Neighbour, int], earlier: tuple[Neighbour, int], length: float
) -> Row:
    """One edge is at least this far beyond another. Each is given with the box that has it."""
    terms = list[_Term]()
    for sign, (box, edge) in ((1.0, later), (-1.0, earlier)):
        if isinstance(box, int):
            terms += [(4 * box + axis, sign), (4 * box + axis + 2, sign * edge / 2)]
        else:
            length -= sign * box[axis + 2 * (edge == _HIGH)]
    return row(terms, length)


def _flush(axis: int, one: tuple[Neighbour, int], other: tuple[Neighbour, int]) -> Iterator[Row]:
    yield _edge_row(axis, one, other, 0.0)
    yield _edge_row(axis, other, one, 0.0)


@lru_cache(_CACHE_SIZE)
def contacts(room: int, other: Neighbour, door: float) -> list[Option]:
    """On each side, two edges are flush, and each high edge along them is a door past each low."""
    options = []
    for axis, edge in product(range(2), (_LOW, _HIGH)):
        along = product((room, other), repeat=2)
        shared = (_edge_row(1 - axis, (one, _HIGH), (two, _LOW), door) for one, two in along)
        options.append(Option((*_flush(axis, (room, edge), (other, -edge)), *shared)))
    return options


@lru_cache(_CACHE_SIZE)
def door_rows(room: int, corridor: Box, door: float, shortest: float) -> list[Row]:
    """A contact on any side: the overlaps in x and in y are at least 0, and add up to a door.

    One of them is 0, since the room does not cover the corridor. An overlap is the least of four
    lengths, and a length that is never under a door needs no row.
    """
    rows, lengths = [], []
    for axis in range(2):
        centre, side = 4 * room + axis, 4 * room + axis + 2
        low, high = corridor[axis], corridor[axis + 2]
        past_edges = [([(centre, 1.0), (side, 0.5)], -low), ([(centre, -1.0), (side, 0.5)], high)]
        rows += [row(terms, -constant) for terms, constant in past_edges]
        own_sides = [([(side, 1.0)], 0.0)] * (shortest < door)
        lengths.append(past_edges + own_sides + [([], high - low)] * (high - low < door))
    sums = product(*lengths)
    return rows + [row(in_x + in_y, door - x - y) for (in_x, x), (in_y, y) in sums]


@lru_cache(_CACHE_SIZE)
def on_border(room: int, sides: tuple[float, ...], door: float, most: int) -> list[Option]:
    """The room's sides along all the floor's walls that it touches add up to a door."""
    floor: Box = 0.0, 0.0, sides[0], sides[1]
    walls, options = list(product(range(2), (_LOW, _HIGH))), []
    for touched in (some for count in range(most) for some in combinations(walls, count + 1)):
        flush = (one for axis, edge in touched for one in _flush(axis, (room, edge), (floor, edge)))
        lengths = [(4 * room + 3 - axis, 1.0) for axis, _ in touched]
        options.append(Option((*flush, row(lengths, door))))
    return options


@lru_cache(_CACHE_SIZE)
def way_rows(first: int, start: End, end: End, way: Way, sides: tuple[float, ...]) -> list[Row]:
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
            rows.append(row([(first + axis, 1.0), *negated], constant + more + abs(shift)))
    return rows


def _to_box(end: End, axis: int, low: float, high: float) -> list[_Sum]:
    """An end's distance from a span is the largest of these, or 0."""
    if end.room is not None and end.across == axis:
        return [([(4 * end.room + 2 + axis, 0.5)], end.step)]
    return [_beyond(end, axis, 1, high), _beyond(end, axis, -1, low)]


def _beyond(end: End, axis: int, sign: int, place: float) -> _Sum:
    terms = [] if end.room is None else [(4 * end.room + axis, float(sign))]
    return terms, sign * ((end.x, end.y)[axis] - place)
