"""Travel along corridors, as the solvers compute it. See models/travel.md.

Each two corridors of a floor have a few *ways* between them. A way is a box that the trip passes,
a shift of its far end, and a surcharge, so its length is convex in both ends. The *doors* of a
room are the corridors that it may use, as bits. They are 0 on a floor where travel is straight.
"""

import math
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from flpcompare.problem import limits
from flpcompare.problem.geometry import tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.schema import Floor, Rectangle
from flpcompare.problem.tolerances import SLIVER
from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.primitives import index_range, non_negative
from flpcompare.search.tables import Box, Floats, Ints

ANY_DOOR = -1  # all bits
_MANY_WAYS = 100  # on one floor; a grid of three corridors by three has 60


class Way(NamedTuple):
    """From p to q, it is as long as the best path from p through the box to q plus the shift.

    Within one corridor, the box is its centre line. Otherwise it is the point at which the way
    leaves the first corridor, and the shift leads there from the point at which it enters the last.
    """

    left: float
    top: float
    right: float
    bottom: float
    shift_x: float = 0.0
    shift_y: float = 0.0
    surcharge: float = 0.0


_SHIFT = Way._fields.index("shift_x")
_SURCHARGE = Way._fields.index("surcharge")


class Network(NamedTuple):
    """The corridors that trips follow, in the order of each floor's `whole_corridors`."""

    door: float
    counts: Ints  # by floor
    tolerance: Floats  # by floor: that of the evaluator
    # [floor, corridor]: the length from a plain room's door to the centre line. It is 0 if a room
    # can stand at an end of the corridor, and otherwise half of the corridor's width.
    step: Floats
    lines: Floats  # [floor, corridor, edge]: the centre line, as a box
    way_start: Ints  # [floor, corridor, other corridor]: its first way; the next entry is its end
    ways: Floats  # [way, field of Way]


def network_of(instance: Instance, unit: float) -> Network:
    by_floor = zip(instance.floors, instance.networks, strict=True)
    counts = np.array([len(floor.whole_corridors) if network else 0 for floor, network in by_floor])
    most, ways = int(counts.max()), list[Way]()
    lines, step = np.zeros((len(counts), most, 4)), np.zeros((len(counts), most))
    way_start = np.zeros((len(counts), most, most + 1), dtype=np.int64)
    tolerance = np.array([tolerance_on(floor) / unit for floor in instance.floors])
    for number in np.flatnonzero(counts):
        floor, space, count = instance.floors[number], instance.free_spaces[number], counts[number]
        step[number, :count] = [_step(space, box) / unit for box in floor.whole_corridors]
        lines[number, :count], between = _ways_on(floor, unit, tolerance[number])
        for (one, other), found in between.items():
            way_start[number, one, other : other + 2] = len(ways), len(ways) + len(found)
            ways += found
    table = np.array(ways).reshape(-1, len(Way._fields))
    return Network(instance.layout.door / unit, counts, tolerance, step, lines, way_start, table)


def _step(space: FreeSpace, corridor: Rectangle) -> float:
    axis, spans = int(corridor[2] < corridor[3]), space.mesh.under(corridor)
    along, is_free = spans[axis], np.moveaxis(space.is_free, axis, 0)[:, spans[1 - axis]]
    beyond_ends = is_free[max(along.start - 1, 0) : along.stop + 1]
    return 0.0 if beyond_ends.any() else min(corridor[2:]) / 2


@lru_cache(limits.FLOORS)
def _ways_on(
    floor: Floor, unit: float, tolerance: float
) -> tuple[Floats, dict[tuple[int, int], list[Way]]]:
    """The centre lines, and for each two corridors the ways that no other is always as short as."""
    corners, sides = np.hsplit(np.array(floor.whole_corridors) / unit, 2)
    along = np.where((sides[:, 0] >= sides[:, 1])[:, None], [1, 0], [0, 1]) * sides
    starts = corners + (sides - along) / 2
    lines = np.hstack([starts, starts + along])
    owner, ports, lengths = _ports(corners, corners + sides, lines, tolerance)
    on = [np.flatnonzero(owner == corridor) for corridor in range(len(lines))]
    # A way need not leave a corridor at one port, if it then follows that corridor to another.
    goes_on = np.zeros_like(lengths, dtype=bool)
    for here in on:
        apart = np.abs(ports[here, None] - ports[here]).sum(axis=2)
        is_ahead = (apart > SLIVER) | np.tri(len(here), k=-1, dtype=bool)
        by_other = np.where(is_ahead, apart, np.inf)[..., None] + lengths[here]
        goes_on[here] = (by_other <= lengths[here, None] + SLIVER).any(axis=1)
    between = {(one, other): list[Way]() for one, other in product(range(len(lines)), repeat=2)}
    for corridor, line in enumerate(lines.tolist()):
        between[corridor, corridor].append(Way(*line))
    for start, end in np.argwhere(~goes_on & ~goes_on.T & (owner[:, None] != owner)).tolist():
        fields = np.r_[ports[start], ports[start], ports[start] - ports[end], lengths[start, end]]
        between[owner[start], owner[end]].append(Way(*fields.tolist()))
    return lines, between


def _ports(
    low: Floats, high: Floats, lines: Floats, tolerance: float
) -> tuple[Ints, Floats, Floats]:
    """The points at which trips leave a centre line: their corridors, places and distances."""
    from scipy.sparse import csgraph  # it is slow to import

    owners, centres = [], []
    for one, other in combinations(range(len(lines)), 2):
        start, end = np.maximum(low[one], low[other]), np.minimum(high[one], high[other])
        if (end - start).min() >= -tolerance and (end - start).max() > tolerance:
            owners += [one, other]
            centres += [(start + end) / 2] * 2
    owner, centre = np.array(owners, dtype=np.int64), np.reshape(centres, (-1, 2))
    ports, junction = centre.clip(lines[owner, :2], lines[owner, 2:]), np.arange(len(owner)) // 2
    step = np.abs(ports - centre).sum(axis=1)
    edges = np.where(junction[:, None] == junction, step[:, None] + step, np.inf)
    edges = np.where(owner[:, None] == owner, np.abs(ports[:, None] - ports).sum(axis=2), edges)
    graph = csgraph.csgraph_from_dense(edges, null_value=np.inf)
    return owner, ports, csgraph.dijkstra(graph) if len(owner) else edges


def ways_between(network: Network, floor: int, one: int, other: int) -> list[Way]:
    first, end = network.way_start[floor, one, other : other + 2]
    return list(map(Way._make, network.ways[first:end].tolist()))


def has_many_ways(network: Network, floor: int) -> bool:
    """Whether the rectangle search cannot afford an option for each way of each flow."""
    starts = network.way_start[floor, : network.counts[floor], : network.counts[floor] + 1]
    return bool(np.diff(starts).sum() > _MANY_WAYS)


def least_step(network: Network, floor: int) -> float:
    return float(min(network.step[floor, : network.counts[floor]], default=0.0))


def corridors_in(network: Network, floor: int, doors: int) -> list[int]:
    return [corridor for corridor in range(network.counts[floor]) if doors >> corridor & 1]


@inner
def nearest_doors(network: Network, floor: int, x: float, y: float) -> int:
    """The doors of an elevator, or of a room that has no wall on a corridor."""
    count, least, doors = network.counts[floor], math.inf, 0
    if count <= 1:
        return int(count)
    for corridor in range(count):
        least = min(least, step_to(network.lines[floor, corridor], x, y))
    for corridor in range(count):
        step = step_to(network.lines[floor, corridor], x, y)
        doors |= int(step <= least + network.tolerance[floor]) << corridor
    return doors


@inner
def step_to(line: Floats, x: float, y: float) -> float:
    """From a point to its foot on a centre line."""
    return _gap(x, x, line[0], line[2]) + _gap(y, y, line[1], line[3])


@inner
def _gap(low: float, high: float, other_low: float, other_high: float) -> float:
    return max(low - other_high, other_low - high, 0.0)


@subroutine
def least_way(
    network: Network, floor: int, doors: int, box: Box, other_doors: int, other: Box
) -> float:
    """A lower bound on the way between points of two boxes. Between two points it is exact."""
    floor, least = non_negative(floor), math.inf
    for one in range(network.counts[floor]):
        for two in range(network.counts[floor] if doors >> one & 1 else 0):
            if other_doors >> two & 1:
                starts = network.way_start[floor, one]
                for number in index_range(starts[two], starts[two + 1]):
                    way = network.ways[number]
                    length = _along(way, box, other, 0) + _along(way, box, other, 1)
                    least = min(least, length + way[_SURCHARGE])
    return least


@inner
def _along(way: Floats, box: Box, other: Box, axis: int) -> float:
    """One axis of a way: straight on, or to the way's box and back."""
    low, high = other[axis] + way[_SHIFT + axis], other[axis + 2] + way[_SHIFT + axis]
    there = _gap(box[axis], box[axis + 2], way[axis], way[axis + 2])
    back = _gap(low, high, way[axis], way[axis + 2])
    return max(_gap(box[axis], box[axis + 2], low, high), there + back)
