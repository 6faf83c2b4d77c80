"""A department's share of a floor's cost, by its start (bound 9 of models/bnb-partition.md).

All departments would start near the elevator, so slots have Lagrange multipliers. The slots of one
bucket share theirs.
"""

import numpy as np

from flpcompare.bnb.floor_solver import StarCosts, member_shares
from flpcompare.search.curve.pair_bounds import PairBounds
from flpcompare.search.tables import Flags, Floats, Ints, Tables, link_owners
from flpcompare.search.travel import fixed_surcharges, least_elevator_legs, weighted

_MOST_STEPS = 150
_FIRST_STEP = 0.5  # a share of the mean spread of the costs, by bucket
_LAST_STEP = 0.01


def star_costs(
    tables: Tables, bounds: PairBounds, floor: int, empty_cost: float, examples: Flags
) -> StarCosts:
    """`empty_cost` is that of the floor with only its fixed departments."""
    links = tables.links
    to_elevator, weight = bounds.to_elevator[floor], links.horizontal[:, None]
    parted = weighted(weight, _legs(tables, bounds, floor))
    whole = weighted(weight, bounds.nearest[floor])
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
    owner, surcharges = link_owners(tables), fixed_surcharges(tables)
    legs = bounds.to_elevator[floor, owner]
    for link in np.flatnonzero((tables.links.other >= tables.movable) & (owner < tables.movable)):
        if boxes := bounds.boxes.get((owner[link], floor)):
            least = least_elevator_legs(tables, boxes.low, boxes.high)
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
