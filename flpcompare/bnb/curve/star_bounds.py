"""Bounds on a set by its stars (bounds 9 and 19 of models/bnb-partition.md).

A star is one department's share of its floor's cost, by the bucket of its start. All departments
would start near the elevator, so slots have Lagrange multipliers. Those of a bucket share theirs.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import FloorSet
from flpcompare.bnb.floor_solver import MOST_MOVABLE, StarCosts, member_shares
from flpcompare.bnb.primitives import ENDED, Progress, charge, may_go_on
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search import travel
from flpcompare.search.curve.pair_bounds import PairBounds
from flpcompare.search.curve.placements import bucket_count, centroid
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.tables import Flags, Floats, Indices, Ints, Tables, link_owners, zeroed

# Of the subgradient steps. A step is a share of the mean spread of the costs, by bucket.
_MOST_STEPS = 150
_FIRST_STEP = 0.5
_LAST_STEP = 0.01

_CHOICE_BITS = 6  # a department keeps its rows for up to 2**6 choices of its partners
_MOST_NODES_BITS = 14  # ruling out a set of m members may take 2**min(m, 14) nodes
_WORK_PER_TRY = 20
_WORK_PER_SET = 400

_LEFT, _TOP, _RIGHT, _BOTTOM = range(4)


def star_costs(
    tables: Tables, bounds: PairBounds, floor: int, empty_cost: float, examples: Flags
) -> StarCosts:
    """`empty_cost` is that of the floor with only its fixed departments."""
    links = tables.links
    to_elevator, weight = bounds.to_elevator[floor], links.horizontal[:, None]
    parted = travel.weighted(weight, _legs(tables, bounds, floor))
    whole = travel.weighted(weight, bounds.nearest[floor])
    together = member_shares(tables, floor, whole, to_elevator[:, 0])
    alone = np.where(np.isinf(to_elevator), np.inf, 0.0)

    def cost_by_bucket(is_on_floor: Flags, department: int) -> Floats:
        star = slice(links.start[department], links.start[department + 1])
        terms = np.where(is_on_floor[links.other[star], None], together[star], parted[star])
        return np.asarray(alone[department] + terms.sum(axis=0))

    example, department = np.nonzero(examples[:, : tables.movable])
    rows = list(map(cost_by_bucket, examples[example], department.tolist()))
    width, buckets = bounds.bucket_width, alone.shape[1]
    costs = np.reshape(rows, (len(rows), buckets))
    sizes, example_loads = tables.size[department] / width, examples @ tables.size / width
    multiplier = _fit_multipliers(costs, sizes, example_loads)
    covered = _least_covered(multiplier, width, tables.size)
    loads = np.arange(tables.capacity[floor] + 1)
    floor_term = empty_cost - _sum_before(multiplier, loads / width)
    return StarCosts(alone + covered, together, parted, floor_term)


def _legs(tables: Tables, bounds: PairBounds, floor: int) -> Floats:
    """[link, bucket]: the way to an elevator, with the detour of the other end if that is fixed."""
    owner, surcharges = link_owners(tables), travel.fixed_surcharges(tables)
    legs = bounds.to_elevator[floor, owner]
    for link in np.flatnonzero((tables.links.other >= tables.movable) & (owner < tables.movable)):
        if boxes := bounds.boxes.get((owner[link], floor)):
            least = travel.least_elevator_legs(tables, boxes.low, boxes.high)
            legs[link, boxes.bucket] = (least + surcharges[tables.links.other[link]]).min(axis=1)
    return np.asarray(legs)


def _sum_before(multiplier: Floats, place: Floats) -> Floats:
    """The multipliers up to a place, which is measured in buckets."""
    sums = np.concatenate([[0.0], np.cumsum(multiplier)])
    return np.asarray(np.interp(place, np.arange(len(sums)), sums))


def _least_covered(multiplier: Floats, width: int, size: Ints) -> Floats:
    """[department, bucket]: the least sum of the multipliers that it covers, starting there.

    Within a bucket that sum is linear in the start, but for one bend where the end enters a bucket.
    """
    first, size = np.arange(len(multiplier)) * width, size[:, None]
    covered = [
        _sum_before(multiplier, (start + size) / width) - _sum_before(multiplier, start / width)
        for start in (first, first + width - 1, first + -size % width)
    ]
    return np.asarray(np.min(covered, axis=0))


def _fit_multipliers(costs: Floats, sizes: Floats, loads: Floats) -> Floats:
    """Subgradient steps on the sum of the examples' bounds. Lengths are in buckets.

    `costs` and `sizes` have a row for each member of each example, and `loads` for each example.
    """
    buckets = np.arange(costs.shape[1], dtype=np.float64)
    multiplier = best = np.zeros(len(buckets))
    if not costs.size or np.isinf(costs).all(axis=1).any():
        return best
    finite = np.where(np.isfinite(costs), costs, np.nan)
    unit = (np.nanmax(finite, axis=1) - np.nanmin(finite, axis=1)).sum() / loads.sum()
    filled = np.clip(loads[:, None] - buckets, 0, 1).sum(axis=0)
    distinct, size_of = np.unique(sizes, return_inverse=True)
    highest, rows = -np.inf, np.arange(len(costs))
    for share in np.geomspace(_FIRST_STEP, _LAST_STEP, min(_MOST_STEPS, 3 * len(buckets))):
        before = _sum_before(multiplier, buckets)
        covered = _sum_before(multiplier, distinct[:, None] + buckets) - before
        priced = costs + covered[size_of]
        start = priced.argmin(axis=1)
        if (bound := priced[rows, start].sum() - multiplier @ filled) > highest:
            highest, best = bound, multiplier
        ends = np.minimum(np.rint(start + sizes).astype(np.int64), len(buckets))
        opened, closed = (np.bincount(edge, minlength=len(buckets) + 1) for edge in (start, ends))
        excess = np.cumsum((opened - closed)[:-1]) - filled
        step = share * unit * excess / max(np.abs(excess).max(), 1)
        multiplier = np.maximum(multiplier + step, 0)
    return best


class StarRows(NamedTuple):
    """For a short search of the orders of sets on one floor. A row has one department's star.

    First come the rows that are kept, each for one choice of partners, with none placed. Then each
    link has one: that of its own department, once the other end is placed.
    """

    tables: Tables
    progress: Progress
    floor: int
    stars: StarCosts
    half: Floats  # [link, bucket]: `stars.together`, where that is finite
    box: Floats  # [department, side, bucket]: around its centroids
    link_back: Indices  # by link: the same pair, seen from its other end
    bucket_of: Indices  # by slot
    first_row: Ints  # by department; the last is that of the links
    partners: Ints  # by kept row: as bits, or -1 if it is empty
    star: Annotated[Floats, "row", "bucket"]
    onward: Annotated[Floats, "row", "bucket"]  # the least in this bucket or a later one
    row: Annotated[Indices, "department"]
    is_waiting: Annotated[Flags, "department"]  # whether it is a member that is not placed
    row_before: Annotated[Indices, "link"]
    # The partial order at which the search is:
    order: Annotated[Indices, "depth"]  # the members that are placed, and then those that wait
    next_try: Annotated[Indices, "depth"]  # a position in `order`
    start: Annotated[Indices, "depth"]
    cost: Annotated[Floats, "depth"]  # the floor's term, and the stars of the members before it


def star_rows_bytes(tables: Tables) -> int:
    """About how much the search of one floor takes."""
    if tables.movable > MOST_MOVABLE:
        return 0
    rows = int(_first_rows(tables)[-1]) + 2 * (len(tables.links.other) + tables.movable)
    return 16 * rows * bucket_count(tables)


def _first_rows(tables: Tables) -> Ints:
    partners = np.diff(tables.links.start[: tables.movable + 1]).astype(np.int64)
    return np.cumsum([0, *(1 << np.minimum(partners, _CHOICE_BITS))], dtype=np.int64)


def new_star_rows(
    floor_set: FloorSet, bounds: PairBounds, floor: int, stars: StarCosts
) -> StarRows:
    """A kept row is filled when it is first needed."""
    tables = floor_set.tables
    links, first_row, buckets = len(tables.links.other), _first_rows(tables), bucket_count(tables)
    box = np.zeros((tables.movable, 4, buckets))
    for department, sides in enumerate(box):
        if boxes := bounds.boxes.get((department, floor)):
            sides[:, boxes.bucket] = np.concatenate([boxes.low, boxes.high])
    by_pair, link_back = np.argsort(tables.links.pair).reshape(-1, 2), np.zeros(links, np.uint32)
    link_back[by_pair] = by_pair[:, ::-1]
    lengths = {"row": first_row[-1] + links, "bucket": buckets, "link": links}
    return zeroed(
        StarRows,
        lengths | {"department": len(tables.size), "depth": tables.movable + 1},
        tables=tables,
        progress=floor_set.progress,
        floor=floor,
        stars=stars,
        half=np.where(np.isfinite(stars.together), stars.together, 0.0),
        box=box,
        link_back=link_back,
        bucket_of=np.arange(tables.capacity[floor] + 1, dtype=np.uint32) // bounds.bucket_width,
        first_row=first_row,
        partners=np.full(first_row[-1], -1, dtype=np.int64),
    )


@kernel
def rule_out_many(rows: StarRows, sets: Flags, cutoffs: Floats, bounds: Floats) -> int:
    """Try sets until a pause, and return how many. A bound reaches its cutoff, or is NaN.

    Most sets that a listing finds are only just under their cutoff, so a few nodes are enough.
    """
    for number in range(len(sets)):
        if not may_go_on(rows.progress):
            return number
        bounds[number] = _rule_out(rows, sets[number], cutoffs[number])
    return len(sets)


@subroutine
def _rule_out(rows: StarRows, is_on_floor: Flags, cutoff: float) -> float:
    """The least bound of the closed branches, or NaN at a whole order or the limit of nodes."""
    members, load = _open_root(rows, is_on_floor)
    bound = rows.cost[0] + _onward(rows, rows.order[:members], 0)
    if bound >= cutoff:
        return float(bound)
    depth, nodes_left, least_closed = 0, 1 << min(members, _MOST_NODES_BITS), math.inf
    while ENDED < depth < members and nodes_left > 0:
        if rows.next_try[depth] == members:
            depth = _back_from(rows, depth)
            continue
        _swap(rows, depth)
        department, start = rows.order[depth], rows.start[depth]
        waiting = rows.order[depth + 1 : members]
        end = start + non_negative(rows.tables.size[department])
        cost = rows.cost[depth] + rows.star[rows.row[department], rows.bucket_of[start]]
        bound = cost + _onward(rows, waiting, end)
        if bound < cutoff:
            nodes_left -= 1
            cost -= _place(rows, department, start, load)
            bound = cost + _onward(rows, waiting, end)
            if bound < cutoff:
                depth += 1
                rows.next_try[depth], rows.start[depth], rows.cost[depth] = depth, end, cost
                continue
            _unplace(rows, department)
        least_closed = min(least_closed, bound)
        _swap(rows, depth)
        rows.next_try[depth] += 1
        charge(rows.progress, _WORK_PER_TRY)
    return least_closed if depth == ENDED else math.nan


@inner
def _open_root(rows: StarRows, is_on_floor: Flags) -> tuple[int, int]:
    """Returns the number of the set's members, and the slots that they fill."""
    members = load = 0
    for department in range(rows.tables.movable):
        rows.is_waiting[department], rows.order[members] = is_on_floor[department], department
        members += is_on_floor[department]
    for department in rows.order[:members]:
        _choose_row(rows, department, is_on_floor)
        load += rows.tables.size[department]
    rows.next_try[0], rows.cost[0] = 0, rows.stars.floor_term[load]
    charge(rows.progress, _WORK_PER_SET)
    return members, load


@inner
def _back_from(rows: StarRows, depth: int) -> int:
    if depth:
        _unplace(rows, rows.order[depth - 1])
        _swap(rows, depth - 1)
        rows.next_try[depth - 1] += 1
    return depth - 1


@inner
def _swap(rows: StarRows, depth: int) -> None:
    """Bring the member that is tried next to this depth, or take it back."""
    order, position = rows.order, rows.next_try[depth]
    order[depth], order[position] = order[position], order[depth]


@inner
def _onward(rows: StarRows, waiting: Indices, start: int) -> float:
    """The stars of the members that wait, none of which starts before this slot."""
    total, bucket = 0.0, rows.bucket_of[start]
    for position in range(len(waiting)):
        total += rows.onward[rows.row[waiting[position]], bucket]
    return total


@inner
def _choose_row(rows: StarRows, department: int, is_on_floor: Flags) -> None:
    """Give a member its whole star. All members must be waiting."""
    links, partners, choice = rows.tables.links, 0, 0
    for link in range(links.start[department], links.start[department + 1]):
        is_member = int(rows.is_waiting[links.other[link]])
        partners |= is_member << min(links.other[link], rows.tables.movable)
        choice ^= is_member << (link - links.start[department]) % _CHOICE_BITS
    row = rows.row[department] = rows.first_row[department] + choice
    if rows.partners[row] != partners:
        rows.partners[row] = partners
        _fill_row(rows, department, is_on_floor)


@subroutine
def _fill_row(rows: StarRows, department: int, is_on_floor: Flags) -> None:
    links, stars, row, least = rows.tables.links, rows.stars, rows.row[department], math.inf
    for bucket in range(rows.star.shape[1] - 1, -1, -1):
        star = stars.alone[department, bucket]
        for link in range(links.start[department], links.start[department + 1]):
            is_here = is_on_floor[links.other[link]]
            star += stars.together[link, bucket] if is_here else stars.parted[link, bucket]
        least = min(least, star)
        rows.star[row, bucket], rows.onward[row, bucket] = star, least
    charge(
        rows.progress, rows.star.shape[1] * (links.start[department + 1] - links.start[department])
    )


@inner
def _place(rows: StarRows, department: int, start: int, load: int) -> float:
    """Each waiting partner takes over the whole pair. Returns the halves that this end gives up."""
    tables, links, bucket_of, halves = rows.tables, rows.tables.links, rows.bucket_of, 0.0
    x, y = centroid(tables, department, rows.floor, start)
    rows.is_waiting[department] = False
    for link in range(links.start[department], links.start[department + 1]):
        other, back = links.other[link], rows.link_back[link]
        if rows.is_waiting[other]:
            halves += rows.half[link, bucket_of[start]]
            rows.row_before[back], rows.row[other] = rows.row[other], rows.first_row[-1] + back
            first, last = start + tables.size[department], load - tables.size[other]
            _pull(rows, other, back, x, y, bucket_of[first], bucket_of[last])
    return halves


@inner
def _unplace(rows: StarRows, department: int) -> None:
    """Take back the last `_place`."""
    links, rows.is_waiting[department] = rows.tables.links, True
    for link in range(links.start[department], links.start[department + 1]):
        if rows.is_waiting[links.other[link]]:
            rows.row[links.other[link]] = rows.row_before[rows.link_back[link]]


@inner
def _pull(
    rows: StarRows, department: int, link: int, x: float, y: float, first: int, last: int
) -> None:
    """Write a link's row, for the buckets in which its department can still start."""
    box, before, half = rows.box[department], rows.star[rows.row_before[link]], rows.half[link]
    star, onward = rows.star[rows.row[department]], rows.onward[rows.row[department]]
    weight, least = rows.tables.links.horizontal[link], math.inf
    for bucket in index_range(first, last + 1):
        across = max(max(box[_LEFT, bucket] - x, x - box[_RIGHT, bucket]), 0.0)
        down = max(max(box[_TOP, bucket] - y, y - box[_BOTTOM, bucket]), 0.0)
        pair = weight * travel.travel_distance(rows.tables, across, down)
        star[bucket] = before[bucket] - half[bucket] + pair
    for step in range(last + 1 - first):
        bucket = non_negative(last - step)
        least = onward[bucket] = min(least, star[bucket])
    charge(rows.progress, 2 * (last - first))
