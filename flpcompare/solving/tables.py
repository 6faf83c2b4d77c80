"""An instance as arrays, for the solvers.

Departments are numbered with the movable ones first. Lengths are in cells. Curves are cut into
slots: runs of as many cells as the greatest common divisor of the departments' cell counts.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout
from flpcompare.problem.packing import UNPINNED

Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that numba does not test each for being negative
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Orders = Sequence[Sequence[int]]  # a Layout in numbers


class Pairs(NamedTuple):
    """Pairs of departments, with their weights: the cost per cell of distance, and per floor."""

    first: Ints
    second: Ints
    horizontal: Floats
    vertical: Floats


class Links(NamedTuple):
    """The pairs as seen from each end. Department d has the links start[d] to start[d + 1]."""

    start: Indices
    other: Indices
    pair: Indices
    horizontal: Floats
    vertical: Floats


class Tables(NamedTuple):
    """The departments, floors, elevators and flows of an instance, as arrays."""

    movable: int
    size: Ints  # in slots; 0 for a fixed department
    pin: Ints  # the floor of a pinned or fixed department, or UNPINNED
    capacity: Ints  # in slots
    slot_cells: int
    sum_x: Floats  # [floor, slot]: the sum of x over all cells of earlier slots
    sum_y: Floats
    fixed_x: Floats
    fixed_y: Floats
    elevator_x: Floats
    elevator_y: Floats
    euclidean: bool
    pairs: Pairs
    links: Links


def numbered_names(instance: Instance) -> list[str]:
    """The departments' names, in the order of their numbers."""
    return [*instance.cells, *(name for grid in instance.grids for name in grid.fixed)]


def layout_of(instance: Instance, orders: Iterable[Iterable[int]]) -> Layout:
    """A layout with the departments' names in place of their numbers."""
    names = list(instance.cells)
    return tuple(tuple(names[department] for department in order) for order in orders)


def orders_of(instance: Instance, layout: Layout) -> Orders:
    """A layout with the departments' numbers in place of their names."""
    number = {name: index for index, name in enumerate(instance.cells)}
    return [[number[name] for name in order] for order in layout]


def orders_by_number(tables: Tables, floor_of: Ints) -> Orders:
    """The layout that puts each floor's departments in the order of their numbers."""
    movable = floor_of[: tables.movable]
    return [np.flatnonzero(movable == floor).tolist() for floor in range(len(tables.capacity))]


def vertical_cost(tables: Tables, floor_of: Ints) -> float:
    """The vertical cost of an assignment to floors."""
    pairs = tables.pairs
    return float((pairs.vertical * np.abs(floor_of[pairs.first] - floor_of[pairs.second])).sum())


def floors_separate(tables: Tables) -> bool:
    """Whether a floor's horizontal cost is the same whatever the order on the other floors."""
    return len(tables.elevator_x) == 1


def build_tables(instance: Instance) -> Tables:
    """The arrays of an instance."""
    names = numbered_names(instance)
    slot_cells = math.gcd(*instance.cells.values()) or 1
    size = np.array([instance.cells.get(name, 0) // slot_cells for name in names])
    capacity = np.minimum(np.array(instance.capacities) // slot_cells, size.sum())
    floor_of = {each.name: each.floor or int(bool(each.at)) for each in instance.departments}
    pin = np.array([floor_of[name] - 1 if floor_of[name] else UNPINNED for name in names])

    sums = np.zeros((2, len(capacity), capacity.max() + 1))
    fixed = np.zeros((2, len(names)))
    for floor, (grid, slots) in enumerate(zip(instance.grids, capacity, strict=True)):
        running = np.cumsum(grid.curve[: slots * slot_cells] + 0.5, axis=0)
        sums[:, floor, 1 : slots + 1] = running[slot_cells - 1 :: slot_cells].T
        for name, cells in grid.fixed.items():
            fixed[:, names.index(name)] = cells.mean(axis=0) + 0.5

    # A one-floor building gets one elevator, which nothing uses, so that it is no special case.
    points = sorted(set(instance.building.elevators)) if len(capacity) > 1 else [(0.0, 0.0)]
    elevators = np.array(points).T.copy() / instance.building.cell_size
    pairs = _pairs(instance, names)
    return Tables(
        movable=len(instance.cells),
        size=size,
        pin=pin,
        capacity=capacity,
        slot_cells=slot_cells,
        sum_x=sums[0],
        sum_y=sums[1],
        fixed_x=fixed[0],
        fixed_y=fixed[1],
        elevator_x=elevators[0],
        elevator_y=elevators[1],
        euclidean=instance.costs.metric == "euclidean",
        pairs=pairs,
        links=_links(pairs, len(names)),
    )


def _pairs(instance: Instance, names: list[str]) -> Pairs:
    number = {name: index for index, name in enumerate(names)}
    number_of = np.array([number[each.name] for each in instance.departments])
    flows, building = instance.flow_columns, instance.building
    height = (building.floor_height or 0.0) if len(instance.floors) > 1 else 0.0
    low, high = np.sort([number_of[flows.source], number_of[flows.target]], axis=0)
    codes, pair_of_flow = np.unique(low * len(names) + high, return_inverse=True)
    horizontal = np.bincount(pair_of_flow, flows.amount * flows.horizontal) * building.cell_size
    vertical = np.bincount(pair_of_flow, flows.amount * flows.vertical) * height
    first, second = np.divmod(codes, len(names))
    costly = (first != second) & ((horizontal > 0) | (vertical > 0))
    return Pairs(first[costly], second[costly], horizontal[costly], vertical[costly])


def _links(pairs: Pairs, departments: int) -> Links:
    owner = np.concatenate([pairs.first, pairs.second])
    other = np.concatenate([pairs.second, pairs.first])
    order = np.lexsort((other, owner))
    pair = np.tile(np.arange(len(pairs.first)), 2)[order]
    start = np.searchsorted(owner[order], np.arange(departments + 1))
    indices = [each.astype(np.uint32) for each in (start, other[order], pair)]
    return Links(indices[0], indices[1], indices[2], pairs.horizontal[pair], pairs.vertical[pair])
