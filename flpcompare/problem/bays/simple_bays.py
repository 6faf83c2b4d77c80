"""Bays for a given set of departments, chosen for their shapes and with no regard to cost."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import get_args

from flpcompare.problem.bays.layout import FloorBays
from flpcompare.problem.bays.rooms import rooms_of, view_from
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.parts import Wall
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.rooms.shape_limits import ShapeLimits


def simple_bays(
    space: FreeSpace,
    orders: Iterable[Sequence[str]],
    limits: Mapping[str, ShapeLimits],
    aisle: float,
) -> FloorBays:
    """Cut each order into bays from each wall. Returns the first that is valid, or the nearest."""
    tried = []
    for floor in _cuts(space, orders, limits):
        if (excess := _excess(space, floor, limits, aisle)) <= 1:
            return floor
        tried.append((excess, floor))
    return min(tried, key=lambda each: each[0])[1]


def _cuts(
    space: FreeSpace, orders: Iterable[Sequence[str]], limits: Mapping[str, ShapeLimits]
) -> Iterator[FloorBays]:
    for order in orders:
        for wall in get_args(Wall):
            mean_length = space.area / view_from(space, wall).across[-1]
            yield FloorBays(wall=wall, bays=_best_cut(order, limits, mean_length))


def _best_cut(
    order: Sequence[str], limits: Mapping[str, ShapeLimits], length: float
) -> tuple[tuple[str, ...], ...]:
    """The bays in which the worst width is nearest to its limits, on a floor with no obstacles."""
    sides = [limits[name].sides(is_rectangle=True) for name in order]
    best = [(0.0, 0)]  # by the number placed: the worst ratio, and where the last bay begins
    for end in range(1, len(order) + 1):
        width, narrowest, widest, found = 0.0, 0.0, math.inf, (math.inf, 0)
        for begin in reversed(range(end)):
            width += limits[order[begin]].area / length
            narrowest, widest = max(narrowest, sides[begin][0]), min(widest, sides[begin][1])
            if width / widest > found[0]:
                break
            found = min(found, (max(best[begin][0], narrowest / width, width / widest), begin))
        best.append(found)
    bays, end = [], len(order)
    while end:
        bays.append(tuple(order[best[end][1] : end]))
        end = best[end][1]
    return tuple(reversed(bays))


def _excess(
    space: FreeSpace, floor: FloorBays, limits: Mapping[str, ShapeLimits], aisle: float
) -> float:
    """The worst ratio of a room's figure to its limit. It is at most 1 if the floor is valid."""
    try:
        rooms = rooms_of(space, floor, limits, aisle)
    except BrokenRuleError:
        return math.inf
    ratios = (
        max(sum(sides) / limits[name].half_perimeter, limits[name].least_side / sides[0])
        if pieces == 1
        else math.inf
        for name, (_, _, sides, pieces) in rooms.items()
    )
    return max(ratios, default=0.0)
