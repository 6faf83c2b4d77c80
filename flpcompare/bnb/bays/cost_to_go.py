"""The cost to go after each subset, by a dynamic program over bays (bound 16)."""

import math

from flpcompare.bnb.bays.bay_bounds import (
    SLACK,
    Bay,
    load_bay,
    mark_suitable,
    may_follow,
    order_bound,
    outline_bound,
    passing_cost,
    sliding_bound,
)
from flpcompare.bnb.bays.floor import VIEW, WORK, BayFloor, is_plain
from flpcompare.bnb.bays.subsets import Subsets
from flpcompare.bnb.floor_set import MEMBERS, has_linear_costs
from flpcompare.solving.bays.rooms import bay_end, bay_length, far_wall
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.tables import Tables

_LONGEST_ORDERED = 7  # members of a bay, up to which its orders are worth trying here


@kernel
def fill_cost_to_go(
    tables: Tables, floor: BayFloor, subsets: Subsets, placed: int, most_work: int
) -> int:
    """Fill `to_go` downward from a subset, and return the next one, or -1.

    The first call for a view gives a number above all subsets.
    """
    everyone, last_work = (1 << floor.own.counts[MEMBERS]) - 1, floor.counters[WORK] + most_work
    if placed > everyone:
        mark_suitable(floor, subsets)
        subsets.to_go[everyone], placed = 0.0, everyone - 1
    is_pulled = has_linear_costs(floor.own)
    while placed >= 0 and floor.counters[WORK] < last_work:
        subsets.to_go[placed] = math.inf
        if subsets.is_sorted[placed]:
            subsets.to_go[placed] = _least_after(tables, floor, subsets, placed, is_pulled)
        placed -= 1
    return placed


@inner
def _least_after(
    tables: Tables, floor: BayFloor, subsets: Subsets, placed: int, is_pulled: bool
) -> float:
    bays, view, everyone = floor.bays, floor.counters[VIEW], (1 << floor.own.counts[MEMBERS]) - 1
    rest, least = everyone ^ placed, math.inf
    # With aisles the start depends on the earlier bays, and is only known to lie between these.
    earliest = _earliest_start(floor, subsets, placed)
    latest = far_wall(bays, view) * SLACK - subsets.area[rest] / bay_length(bays, view)
    # Where the start does not matter, the bound that ignores it is as good, and quicker.
    is_sliding = (placed > 0 and bays.aisle > 0) or (is_plain(floor) and not is_pulled)
    members = rest if earliest <= latest else 0
    floor.counters[WORK] += 20 + (2 << int(subsets.size[members]))
    while members:
        if subsets.may_suit[members]:
            after = subsets.to_go[placed | members]
            if after < least and may_follow(subsets, placed, members, everyone):
                if is_sliding:
                    bay = Bay(placed, members, 0, earliest, latest)
                    bound = sliding_bound(tables, floor, subsets, bay, is_pulled)
                else:
                    bay = load_bay(floor, subsets, placed, members, 0, earliest)
                    bound = _bound_under(tables, floor, subsets, bay, is_pulled, least - after)
                least = min(least, bound + after)
        members = (members - 1) & rest
    return least


@inner
def _earliest_start(floor: BayFloor, subsets: Subsets, placed: int) -> float:
    """With aisles, each of the earlier bays may have been rounded down."""
    bays, view = floor.bays, floor.counters[VIEW]
    rounding = (SLACK - 1) * far_wall(bays, view) * bay_length(bays, view) if bays.aisle else 0.0
    area = subsets.area[placed] - rounding
    return bay_end(bays, view, 0.0, area, 0.0) + bays.aisle if placed else 0.0


@inner
def _bound_under(
    tables: Tables, floor: BayFloor, subsets: Subsets, bay: Bay, is_pulled: bool, cutoff: float
) -> float:
    """The slower bound is worked out only if the quick one is under the cutoff."""
    if bay.end == math.inf:
        return math.inf
    bound = outline_bound(tables, floor, subsets, bay, is_pulled)
    if bound >= cutoff or subsets.size[bay.members] > _LONGEST_ORDERED:
        return bound
    return order_bound(tables, floor, subsets, bay, False) + passing_cost(floor, subsets, bay)
