"""Bays that are built for their shapes alone, and shape limits under which they are valid."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import get_args

from flpcompare.problem.bays.rooms import FloorBays, rooms_of, view_from
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.instance import Instance
from flpcompare.problem.packing import UNPINNED, pack
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.rooms.room import ShapeLimits, shape_limits
from flpcompare.problem.schema import Wall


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


_MOST_ORDERS = 30  # for each floor


def in_feasible_bays(instance: Instance) -> Instance:
    """A generated instance in bays. A department gets a higher `max_aspect` if it may need one.

    What this produces is part of the generator's output, and must never change.
    """
    instance = instance.model_copy(update={"layout": {"family": "bays"}})
    limits, cells, needed = shape_limits(instance), instance.cells, {}
    floor_of = pack(list(cells.values()), [UNPINNED] * len(cells), instance.capacities)
    assert floor_of is not None
    draw = random.Random(0)
    for floor, space in enumerate(instance.free_spaces):
        names = [name for name, own in zip(cells, floor_of, strict=True) if own == floor]
        bays = simple_bays(space, _orders(sorted(names, key=limits.__getitem__), draw), limits, 0)
        for name, room in rooms_of(space, bays, limits, 0).items():
            if sum(room.sides) > limits[name].half_perimeter:
                needed[name] = math.ceil(limits[name].aspect_of(*room.sides))
    departments = [
        each.model_copy(update={"max_aspect": needed.get(each.name)})
        for each in instance.departments
    ]
    return instance.model_copy(update={"departments": departments})


def _orders(by_area: list[str], draw: random.Random) -> Iterator[Sequence[str]]:
    yield by_area
    for _ in range(_MOST_ORDERS - 1):
        yield sorted(by_area, key=lambda _: draw.random())
