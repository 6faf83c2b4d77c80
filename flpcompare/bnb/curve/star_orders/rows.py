"""The stars of a set's members while some of them are placed (bound 19 of models/bnb-partition.md).

A row has one department's star, by the bucket of its start.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_solver import MOST_MOVABLE, StarCosts
from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.curve.buckets import bucket_count
from flpcompare.solving.curve.pair_bounds import PairBounds
from flpcompare.solving.primitives import length
from flpcompare.solving.tables import Flags, Floats, Ints, Tables

_CHOICE_BITS = 6  # a department keeps its rows for up to 2**6 choices of its partners
_LEFT, _TOP, _RIGHT, _BOTTOM = range(4)


class StarRows(NamedTuple):
    """First come the rows that are kept, each for one choice of partners, with none placed.

    Then each link has one: that of its own department, once the other end is placed.
    """

    floor: int
    stars: StarCosts
    half: Floats  # [link, bucket]: `stars.together`, where that is finite
    box: Floats  # [department, side, bucket]: around its centroids
    link_back: Ints  # by link: the same pair, seen from its other end
    bucket_width: int
    work: Ints  # one number
    first_row: Ints  # by department; the last is that of the links
    partners: Ints  # by kept row: as bits, or -1 if it is empty
    star: Floats  # [row, bucket]
    onward: Floats  # [row, bucket]: the least in this bucket or a later one
    row: Ints  # by department, as is the next
    is_waiting: Flags  # whether it is a member that is not placed
    row_before: Ints  # by link


def star_rows_bytes(tables: Tables) -> int:
    """About how much a StarRows takes."""
    if tables.movable > MOST_MOVABLE:
        return 0
    rows = int(_first_rows(tables)[-1]) + 2 * (len(tables.links.other) + tables.movable)
    return 16 * rows * bucket_count(tables)


def _first_rows(tables: Tables) -> Ints:
    partners = np.diff(tables.links.start[: tables.movable + 1]).astype(np.int64)
    return np.cumsum([0, *(1 << np.minimum(partners, _CHOICE_BITS))], dtype=np.int64)


def new_star_rows(tables: Tables, bounds: PairBounds, floor: int, stars: StarCosts) -> StarRows:
    """A kept row is filled when it is first needed."""
    links, first_row, buckets = len(tables.links.other), _first_rows(tables), bucket_count(tables)
    box = np.zeros((tables.movable, 4, buckets))
    for department, sides in enumerate(box):
        if own := bounds.boxes.get((department, floor)):
            sides[:, own.bucket] = np.concatenate([own.low, own.high])
    by_pair, link_back = np.argsort(tables.links.pair).reshape(-1, 2), np.zeros(links, np.int64)
    link_back[by_pair] = by_pair[:, ::-1]
    star, onward = np.zeros((2, first_row[-1] + links, buckets))
    return StarRows(
        floor=floor,
        stars=stars,
        half=np.where(np.isfinite(stars.together), stars.together, 0.0),
        box=box,
        link_back=link_back,
        bucket_width=bounds.bucket_width,
        work=np.zeros(1, dtype=np.int64),
        first_row=first_row,
        partners=np.full(first_row[-1], -1, dtype=np.int64),
        star=star,
        onward=onward,
        row=np.zeros(tables.movable, dtype=np.int64),
        is_waiting=np.zeros(len(tables.size), dtype=bool),
        row_before=np.zeros(links, dtype=np.int64),
    )


@inner
def choose_row(tables: Tables, rows: StarRows, department: int, is_on_floor: Flags) -> None:
    """Give a member its whole star. All members must be waiting."""
    links, partners, choice = tables.links, 0, 0
    for link in range(links.start[department], links.start[department + 1]):
        is_member = int(rows.is_waiting[links.other[link]])
        partners |= is_member << min(links.other[link], tables.movable)
        choice ^= is_member << (link - links.start[department]) % _CHOICE_BITS
    row = rows.row[department] = rows.first_row[department] + choice
    if rows.partners[row] != partners:
        rows.partners[row] = partners
        _fill_row(tables, rows, department, is_on_floor)


@subroutine
def _fill_row(tables: Tables, rows: StarRows, department: int, is_on_floor: Flags) -> None:
    links, stars, row, least = tables.links, rows.stars, rows.row[department], math.inf
    for bucket in range(rows.star.shape[1] - 1, -1, -1):
        star = stars.alone[department, bucket]
        for link in range(links.start[department], links.start[department + 1]):
            is_here = is_on_floor[links.other[link]]
            star += stars.together[link, bucket] if is_here else stars.parted[link, bucket]
        least = min(least, star)
        rows.star[row, bucket], rows.onward[row, bucket] = star, least
    rows.work[0] += rows.star.shape[1] * (links.start[department + 1] - links.start[department])


@inner
def place(
    tables: Tables,
    rows: StarRows,
    department: int,
    point: tuple[float, float],
    slots: tuple[int, int],
) -> float:
    """Each waiting partner takes over the whole pair. Returns the halves that this end gives up.

    `slots` has the start of the department, and the end of the set.
    """
    links, width, (start, load), halves = tables.links, rows.bucket_width, slots, 0.0
    rows.is_waiting[department] = False
    for link in range(links.start[department], links.start[department + 1]):
        other, back = links.other[link], rows.link_back[link]
        if rows.is_waiting[other]:
            halves += rows.half[link, start // width]
            rows.row_before[back], rows.row[other] = rows.row[other], rows.first_row[-1] + back
            first, last = start + tables.size[department], load - tables.size[other]
            _pull(tables, rows, other, back, point, (first // width, last // width))
    return halves


@inner
def unplace(tables: Tables, rows: StarRows, department: int) -> None:
    """Take back the last `place`."""
    links, rows.is_waiting[department] = tables.links, True
    for link in range(links.start[department], links.start[department + 1]):
        if rows.is_waiting[links.other[link]]:
            rows.row[links.other[link]] = rows.row_before[rows.link_back[link]]


@inner
def _pull(
    tables: Tables,
    rows: StarRows,
    department: int,
    link: int,
    point: tuple[float, float],
    buckets: tuple[int, int],
) -> None:
    """Write a link's row, for the buckets in which its department can still start."""
    (x, y), (first, last), box = point, buckets, rows.box[department]
    before, half = rows.star[rows.row_before[link]], rows.half[link]
    star, onward = rows.star[rows.row[department]], rows.onward[rows.row[department]]
    weight, least = tables.links.horizontal[link], math.inf
    for bucket in range(np.uint64(first), np.uint64(last + 1)):  # unsigned, so it is vectorised
        across = max(max(box[_LEFT, bucket] - x, x - box[_RIGHT, bucket]), 0.0)
        down = max(max(box[_TOP, bucket] - y, y - box[_BOTTOM, bucket]), 0.0)
        pair = weight * length(tables.euclidean, across, down)
        star[bucket] = before[bucket] - half[bucket] + pair
    for bucket in range(last, first - 1, -1):
        least = onward[np.uint64(bucket)] = min(least, star[np.uint64(bucket)])
    rows.work[0] += 2 * (last - first)
