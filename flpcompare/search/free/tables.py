"""The floors and the limits of free rectangles, as arrays. Lengths are in the `length_unit`.

A view is a floor whose columns run along one axis. Its number is 2 * floor + axis.

A floor's order is a Polish expression: a slicing tree in postfix order. Its symbols are
departments and marks. A mark is negative, and has a side: left, right, top or bottom.

A *cut* follows two subtrees, and gives the first of them that side of its box. It divides the free
area as they need it. With its flag, it moves to the nearest side of an obstacle.

A *margin* follows one subtree, and leaves a strip empty on that side. The margins of a floor share
its spare area, by their weights. With its flag, the area goes into the subtree's rooms instead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.problem.facades import facades_of
from flpcompare.problem.geometry import tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.rooms.family import shape_limits
from flpcompare.problem.schema import Rectangle
from flpcompare.problem.walls import wall_pairs
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.corridors import Network, network_of
from flpcompare.search.rooms import length_unit
from flpcompare.search.tables import Box, Flags, Floats, Ints, numbered_names

THINNEST = 0.1  # a room's strip beside an obstacle, as a share of the side of a square room

LEFT, RIGHT, TOP, BOTTOM = range(4)
# A mark is the complement of a code, which has these bits:
SIDE = 0b011
FLAG = 0b100
WEIGHT_SHIFT = 3  # a cut has a weight of 0
WHOLE_WEIGHT = 1 << 30  # of a floor's margins together, at first


class WallRules(NamedTuple):
    """The corridors, and the pairs that have a rule on their walls."""

    corridor_start: Ints  # floor k has the corridors corridor_start[k] to corridor_start[k + 1]
    corridors: Floats  # [corridor, edge]
    facade_start: Ints  # likewise, for the outer walls that are not on the floor's border
    facades: Floats  # [facade, edge]: a box with no thickness
    ends: Ints  # [rule, 0 or 1]: its departments, the lower number first
    gap: Floats  # by rule, as in a WallPair, and so is the next
    penalty: Floats
    rule_start: Ints  # department d has the entries rule_start[d] to rule_start[d + 1] of `rule`
    rule: Ints
    fixed: Floats  # [department, edge]: the box of a fixed one


class FreeTables(NamedTuple):
    """The limits of the movable departments, and a mesh for each view."""

    area: Floats  # by department, as are the next five
    max_aspect: Floats
    min_side: Floats
    size: Floats  # [department, shorter or longer side]; 0 if it has no size
    may_wrap: Flags
    outer_wall: Flags
    door: float
    walls: WallRules
    network: Network
    sides: Floats  # [floor, axis]
    free_area: Floats  # by floor
    clear_start: Ints  # floor k has the rows clear_start[k] to clear_start[k + 1] of `kept_clear`
    kept_clear: Floats  # [blocked area or corridor, edge]
    coverable: Floats  # by floor: the obstacles' area if rooms that wrap are only cores, or else 0
    columns: Ints  # by view
    lines: Floats  # [view, line]
    is_free: Flags  # [view, column, row]
    free_before: Floats  # [view, column, line between rows]: the column's free length up to there


def free_tables(instance: Instance) -> FreeTables:
    unit, limits, spaces = length_unit(instance), shape_limits(instance), instance.free_spaces
    views = []
    for space in spaces:
        views += [(*space.mesh, space.is_free), (*space.mesh[::-1], space.is_free.T)]
    columns = np.array([len(is_free) for _, _, is_free in views], dtype=np.int64)
    size = np.reshape([room.size or (0.0, 0.0) for room in limits.values()], (-1, 2))
    most, movable = int(columns.max()), [room for room in instance.departments if not room.at]
    tables = FreeTables(
        area=np.array([room.area for room in limits.values()]) / unit**2,
        max_aspect=np.array([room.max_aspect for room in limits.values()], dtype=float),
        min_side=np.array([room.min_side for room in limits.values()]) / unit,
        size=size / unit,
        may_wrap=(size[:, 0] == 0) & instance.layout.wrap,
        outer_wall=np.array([room.outer_wall for room in movable], bool),
        # To the evaluator, a contact within its tolerance is only a corner.
        door=max(instance.layout.door, 1.1 * max(map(tolerance_on, instance.floors))) / unit,
        walls=_wall_rules(instance, unit),
        network=network_of(instance, unit),
        sides=np.array([(floor.width, floor.depth) for floor in instance.floors]) / unit,
        free_area=np.array([space.area for space in spaces]) / unit**2,
        clear_start=np.cumsum([0, *(len(floor.kept_clear) for floor in instance.floors)]),
        kept_clear=edges_of([box for floor in instance.floors for box in floor.kept_clear], unit),
        coverable=np.zeros(len(spaces)),
        columns=columns,
        lines=np.zeros((len(views), most + 1)),
        is_free=np.zeros((len(views), most, most), dtype=bool),
        free_before=np.zeros((len(views), most, most + 1)),
    )
    for view, (across, along, is_free) in enumerate(views):
        count, rows = is_free.shape
        tables.lines[view, : count + 1] = across / unit
        tables.is_free[view, :count, :rows] = is_free
        free_lengths = is_free * np.diff(along) / unit
        tables.free_before[view, :count, 1 : rows + 1] = free_lengths.cumsum(axis=1)
    return tables


def edges_of(rectangles: Sequence[Rectangle], unit: float) -> Floats:
    """[rectangle, edge], in the solvers' unit."""
    edges: Floats = np.array(rectangles, dtype=float).reshape(-1, 4) / unit
    edges[:, 2:] += edges[:, :2]
    return edges


def _wall_rules(instance: Instance, unit: float) -> WallRules:
    names, pairs = numbered_names(instance), list(wall_pairs(instance))
    number = {name: index for index, name in enumerate(names)}
    ends = np.array([(number[pair.one], number[pair.other]) for pair in pairs], dtype=np.int64)
    ends = np.sort(ends.reshape(-1, 2), axis=1)
    by_end = np.argsort(ends.ravel(), kind="stable")
    facades = [facades_of(floor) for floor in instance.floors]
    corridors = [floor.whole_corridors for floor in instance.floors]
    return WallRules(
        facade_start=np.cumsum([0, *map(len, facades)]),
        facades=edges_of([wall for walls in facades for wall in walls], unit),
        corridor_start=np.cumsum([0, *map(len, corridors)]),
        corridors=edges_of([box for boxes in corridors for box in boxes], unit),
        ends=ends,
        gap=np.array([pair.gap / unit for pair in pairs], dtype=float),
        penalty=np.array([pair.penalty for pair in pairs], dtype=float),
        rule_start=np.searchsorted(ends.ravel()[by_end], np.arange(len(names) + 1)),
        rule=by_end // 2,
        fixed=edges_of([instance.by_name[name].at or (0, 0, 0, 0) for name in names], unit),
    )


def side_range(free: FreeTables) -> tuple[Floats, Floats]:
    """The shortest and the longest side of a plain room that is no larger than it must be."""
    shortest = np.maximum(np.sqrt(free.area / free.max_aspect), free.min_side)
    return shortest, np.maximum(free.area / shortest, shortest)


def boxes_in(edges: Floats) -> list[Box]:
    return [(left, top, right, bottom) for left, top, right, bottom in edges.tolist()]


def overlaps(one: Floats, other: Floats) -> Floats:
    """[..., axis]: how far two arrays of boxes overlap. A gap is negative."""
    return np.minimum(one[..., 2:], other[..., 2:]) - np.maximum(one[..., :2], other[..., :2])


def corridors_on(free: FreeTables, floor: int) -> list[Box]:
    return boxes_in(free.walls.corridors[slice(*free.walls.corridor_start[floor : floor + 2])])


def facades_on(free: FreeTables, floor: int) -> list[Box]:
    return boxes_in(free.walls.facades[slice(*free.walls.facade_start[floor : floor + 2])])


def kept_clear_on(free: FreeTables, floor: int) -> list[Box]:
    return boxes_in(free.kept_clear[slice(*free.clear_start[floor : floor + 2])])


@inner
def mark(side: int, weight: int) -> int:
    """The mark of a cut, or with a weight, of a margin. `side` may include the flag."""
    return ~(weight << WEIGHT_SHIFT | side)
