"""From a floor's Polish expression, which tables.py defines, to a cell for each department."""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free import geometry
from flpcompare.search.free.rooms import Scratch, room_in_cell
from flpcompare.search.free.tables import FLAG, SIDE, WEIGHT_SHIFT, FreeTables
from flpcompare.search.primitives import non_negative
from flpcompare.search.tables import Box, Floats, Ints

# The first four fields are a node's box.
_NEED, _WEIGHT, _AREA, _SPARE = range(4, 8)
_AREA_ROUNDING = 1e-12  # a box whose free area is within this share of its area has no obstacle


class Nodes(NamedTuple):
    """The nodes of the tree that was sliced last, by their positions."""

    begin: Ints  # the first position of its subtree
    # Its box; the area that its departments _NEED; the _WEIGHT of its margins; the free _AREA of
    # its box; and the _SPARE part of that, which goes to its margins.
    figures: Floats


def new_nodes(positions: int) -> Nodes:
    return Nodes(np.zeros(positions, dtype=np.int64), np.zeros((positions, 8)))


@inner
def _add_up(free: FreeTables, nodes: Nodes, order: Ints) -> None:
    begin, figures = nodes.begin, nodes.figures
    for node in range(len(order)):
        symbol = order[node]
        if symbol >= 0:
            begin[node], figures[node, _NEED], figures[node, _WEIGHT] = node, free.area[symbol], 0.0
            continue
        first = non_negative(node - 1)
        need, weight = figures[first, _NEED], figures[first, _WEIGHT] + (~symbol >> WEIGHT_SHIFT)
        if not ~symbol >> WEIGHT_SHIFT:
            first = non_negative(begin[first] - 1)
            need, weight = need + figures[first, _NEED], weight + figures[first, _WEIGHT]
        begin[node], figures[node, _NEED], figures[node, _WEIGHT] = begin[first], need, weight


@inner
def _give(figures: Floats, node: int, box: Box, area: float, spare: float) -> None:
    geometry.put_box(figures, node, box)
    figures[node, _AREA], figures[node, _SPARE] = area, spare


@inner
def _spare_in(figures: Floats, node: int, area: float) -> float:
    return max(area - figures[node, _NEED], 0.0) if figures[node, _WEIGHT] else 0.0


@subroutine
def slice_floor(free: FreeTables, nodes: Nodes, floor: int, order: Ints) -> None:
    """Give each node its box."""
    floor, filled = non_negative(floor), len(order)
    _add_up(free, nodes, order)
    figures, area = nodes.figures, free.free_area[floor]
    if filled:
        whole = 0.0, 0.0, free.sides[floor, 0], free.sides[floor, 1]
        _give(figures, filled - 1, whole, area, _spare_in(figures, filled - 1, area))
    for step in range(filled - 1):  # from the root, which is last
        second = non_negative(filled - 2 - step)
        node = second + 1
        if order[node] >= 0:
            continue
        code, box = ~order[node], geometry.box_at(figures, node)
        area, spare, weight = figures[node, _AREA], figures[node, _SPARE], code >> WEIGHT_SHIFT
        per_weight = spare / max(figures[node, _WEIGHT], 1.0)
        first = non_negative(nodes.begin[second] - 1)  # it matters only for a cut
        if weight and code & FLAG:
            _give(figures, second, box, area, spare - per_weight * weight)
            continue
        part_spare = per_weight * (weight if weight else figures[first, _WEIGHT])
        needed = 0.0 if weight else (area - spare) * figures[first, _NEED] / figures[node, _NEED]
        taken, rest_spare = part_spare + needed, spare - part_spare
        side, part, rest, found = code & SIDE, box, box, math.nan
        if geometry.has_corridors(free, floor):
            if not weight:
                part, rest, found = geometry.zones_of(free, floor, box, side & 1, area, taken)
            side = geometry.steered(free, floor, box, side, weight > 0)
        if math.isnan(found):
            if geometry.area_of(box) <= area * (1 + _AREA_ROUNDING):
                place, found = geometry.plain_cut(box, side, taken / area), taken
            else:
                place, found = geometry.cut_at_area(free, floor, box, side, taken, code & FLAG > 0)
            part, rest = geometry.split_box(box, side, place)
        if found != taken:
            taken, part_spare = found, _spare_in(figures, first, found)
            rest_spare = _spare_in(figures, second, area - found)
        _give(figures, second, rest, area - taken, rest_spare)
        if not weight:
            _give(figures, first, part, taken, part_spare)


@kernel
def slice_rooms(
    free: FreeTables, scratch: Scratch, nodes: Nodes, floor: int, order: Ints, boxes: Floats
) -> None:
    """Fill in the box of each department that is on a floor."""
    slice_floor(free, nodes, floor, order)
    for node, department in enumerate(order):
        if department >= 0:
            cell = geometry.box_at(nodes.figures, node)
            room = room_in_cell(free, scratch, floor, department, cell)
            geometry.put_box(boxes, department, room.box)
