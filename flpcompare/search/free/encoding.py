"""Between a layout of free rectangles, boxes in the solvers' unit, and slicing trees."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.problem.free import FloorRectangles, FreeLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import HAIRLINE
from flpcompare.search.free import tables
from flpcompare.search.free.rooms import new_scratch
from flpcompare.search.free.tables import FLAG, WHOLE_WEIGHT, FreeTables
from flpcompare.search.rooms import length_unit
from flpcompare.search.tables import Floats, Ints, Orders


class Boxes(NamedTuple):
    """A layout in the solvers' unit, by movable department."""

    floor_of: Ints
    edges: Floats  # left, top, right and bottom


def boxes_of(instance: Instance, layout: FreeLayout) -> Boxes:
    placed = {name: (floor, box) for floor, rooms in enumerate(layout) for name, box in rooms}
    edges = tables.edges_of([placed[name][1] for name in instance.cells], length_unit(instance))
    return Boxes(np.array([placed[name][0] for name in instance.cells], dtype=np.int64), edges)


def decode_free(instance: Instance, solution: Boxes | Orders) -> FreeLayout:
    """The rectangles of some boxes, or of slicing trees. Each floor's come from left to right."""
    floor_of, edges = solution if isinstance(solution, Boxes) else _sliced(instance, solution)
    corners = np.maximum(edges[:, :2], 0.0)
    rectangles = np.hstack([corners, edges[:, 2:] - corners]) * length_unit(instance)
    placed = sorted(zip(map(tuple, rectangles.tolist()), instance.cells, floor_of, strict=True))
    return tuple(
        FloorRectangles((name, box) for box, name, its_floor in placed if its_floor == floor)
        for floor in range(len(instance.floors))
    )


def _sliced(instance: Instance, orders: Orders) -> Boxes:
    from flpcompare.search.free.slicing import new_nodes, slice_rooms  # numba is slow to import

    free, nodes = tables.free_tables(instance), new_nodes(max(map(len, orders)))
    boxes = Boxes(np.zeros(len(free.area), dtype=np.int64), np.zeros((len(free.area), 4)))
    for floor, order in enumerate(np.array(symbols, dtype=np.int64) for symbols in orders):
        slice_rooms(free, new_scratch(free), nodes, floor, order, boxes.edges)
        boxes.floor_of[order[order >= 0]] = floor
    return boxes


def encode_free(instance: Instance, layout: FreeLayout) -> Orders:
    """Slicing trees that give this layout, or one like it where no line runs between its rooms."""
    free, (floor_of, edges) = tables.free_tables(instance), boxes_of(instance, layout)
    orders = []
    for floor, sides in enumerate(free.sides):
        members = np.flatnonzero(floor_of == floor)
        tree = _TreeFinder(free, floor, edges)
        orders.append(tree.of(members, np.array([0, 0, *sides])) if len(members) else [])
    return orders


class _TreeFinder:
    def __init__(self, free: FreeTables, floor: int, edges: Floats) -> None:
        self._free, self._floor, self._edges = free, floor, edges

    def of(self, members: Ints, box: Floats) -> list[int]:
        """The tree of some departments in a box."""
        edges, box, margins = self._edges[members], box.copy(), list[int]()
        for side, edge in enumerate((0, 2, 1, 3)):
            strip, reached = box.copy(), edges[:, edge].max() if side & 1 else edges[:, edge].min()
            strip[edge ^ 2] = box[edge] = np.clip(reached, *box[edge & 1 :: 2])
            margins[:0] = self._margin(side, self._free_area(strip))
        if len(members) == 1:
            unused = self._free_area(box) - self._free.area[members[0]]
            return [int(members[0]), *self._margin(FLAG, unused), *margins]
        _, _, axis, place, first, second = min(self._cuts(members), key=lambda cut: cut[:2])
        low, high = box.copy(), box.copy()
        low[axis + 2] = high[axis] = place
        return [*self.of(first, low), *self.of(second, high), tables.mark(2 * axis, 0), *margins]

    def _cuts(self, members: Ints) -> Sequence[tuple[float, float, int, float, Ints, Ints]]:
        """On each axis, the most even of the cuts that pass least through the rooms."""
        cuts = []
        for axis in (0, 1):
            order = members[np.argsort(self._edges[members, axis::2].sum(axis=1), kind="stable")]
            ends = np.maximum.accumulate(self._edges[order, axis + 2])[:-1]
            starts = np.minimum.accumulate(self._edges[order[::-1], axis])[::-1][1:]
            crossing = np.maximum(ends - starts, HAIRLINE)
            uneven = np.abs(np.arange(1, len(order)) - len(order) / 2)
            at = int(np.lexsort((uneven, crossing))[0])
            place = min(ends[at], (ends[at] + starts[at]) / 2)
            cuts.append((crossing[at], uneven[at], axis, place, order[: at + 1], order[at + 1 :]))
        return cuts

    def _margin(self, side: int, area: float) -> list[int]:
        weight = int(WHOLE_WEIGHT * min(area / self._free.sides[self._floor].prod(), 1))
        return [tables.mark(side, weight)] if area > HAIRLINE and weight else []

    def _free_area(self, box: Floats) -> float:
        free, view = self._free, 2 * self._floor
        lines = [free.lines[view + axis, : free.columns[view + axis] + 1] for axis in (0, 1)]
        across, down = (np.diff(np.clip(lines[axis], *box[axis::2])) for axis in (0, 1))
        return float(across @ free.is_free[view, : len(across), : len(down)] @ down)
