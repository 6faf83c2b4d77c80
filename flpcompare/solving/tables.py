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
from flpcompare.problem.rules import apart_pairs

Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that numba does not test each for being negative
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Orders = Sequence[Sequence[int]]  # a Layout in numbers


class Pairs(NamedTuple):
    """Pairs that have a flow or a rule. Their weights are the cost per cell, and per floor."""

    first: Ints
    second: Ints
    horizontal: Floats
    vertical: Floats
    apart: Floats  # the least distance on one floor: 0 with no rule, infinite if they may not meet


class Links(NamedTuple):
    """The pairs as seen from each end. Department d has the links start[d] to start[d + 1]."""

    start: Indices
    other: Indices
    pair: Indices
    horizontal: Floats
    vertical: Floats
    apart: Floats


class Tables(NamedTuple):
    """The departments, floors, elevators and flows of an instance, as arrays."""

    movable: int
    size: Ints  # in slots; 0 for a fixed department
    allowed: Flags  # [department, floor]
    pin: Ints  # the floor of a department that is allowed on only one, or UNPINNED
    capacity: Ints  # in slots
    floor_shape: Ints  # by floor: the first floor on which every set of departments costs the same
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
    has_rules: bool
    cost_limit: float  # above the cost of every layout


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


def allowed_floors(tables: Tables, department: int) -> list[int]:
    """The floors that a department may take, and that are large enough for it."""
    fitting = tables.allowed[department] & (tables.size[department] <= tables.capacity)
    return list(np.flatnonzero(fitting).tolist())


def is_mirrored(tables: Tables) -> bool:
    """Whether turning any layout upside down gives a layout of the same cost."""
    return len(tables.capacity) > 1 and (
        np.array_equal(tables.allowed, tables.allowed[:, ::-1])
        and np.array_equal(tables.floor_shape, tables.floor_shape[::-1])
    )


def link_owners(tables: Tables) -> Ints:
    """For each link, the department from which it is seen."""
    return np.repeat(np.arange(len(tables.size)), np.diff(tables.links.start))


def floors_separate(tables: Tables) -> bool:
    """Whether a floor's horizontal cost is the same whatever the order on the other floors."""
    return len(tables.elevator_x) == 1


def has_distance_rules(tables: Tables) -> bool:
    """Whether an assignment that fits, and keeps the other rules, may still have no valid order."""
    return bool(np.any((tables.pairs.apart > 0) & np.isfinite(tables.pairs.apart)))


def pinned_to(tables: Tables, floor_of: Ints) -> Tables:
    """The same instance, with each department allowed only on this floor."""
    allowed = floor_of[:, None] == np.arange(len(tables.capacity))
    return tables._replace(pin=floor_of, allowed=allowed)


def without_rules(instance: Instance, tables: Tables) -> Tables:
    """The same instance, with no `floors` and `apart` rules. Pins stay."""
    limited = {each.name for each in instance.departments if each.floors}
    is_freed = np.array([name in limited for name in numbered_names(instance)])
    return with_apart(tables, np.zeros_like(tables.pairs.apart))._replace(
        allowed=tables.allowed | is_freed[:, None],
        pin=np.where(is_freed, UNPINNED, tables.pin),
        has_rules=False,
    )


def with_apart(tables: Tables, apart: Floats) -> Tables:
    """The same instance, with these least distances for its pairs."""
    pairs, links = tables.pairs._replace(apart=apart), tables.links
    return tables._replace(pairs=pairs, links=links._replace(apart=apart[links.pair]))


def build_tables(instance: Instance) -> Tables:
    """The arrays of an instance."""
    names = numbered_names(instance)
    slot_cells = math.gcd(*instance.cells.values()) or 1
    size = np.array([instance.cells.get(name, 0) // slot_cells for name in names])
    capacity = np.minimum(np.array(instance.capacities) // slot_cells, size.sum())
    departments = {each.name: each for each in instance.departments}
    floors = range(1, len(capacity) + 1)
    allowed = np.array([[departments[name].may_take(floor) for floor in floors] for name in names])
    is_limited = [
        any((each.floor, each.floors, each.at)) for each in map(departments.__getitem__, names)
    ]
    pin = np.where((allowed.sum(axis=1) == 1) & is_limited, allowed.argmax(axis=1), UNPINNED)

    sums = np.zeros((2, len(capacity), capacity.max() + 1))
    fixed = np.zeros((2, len(names)))
    for floor, (grid, slots) in enumerate(zip(instance.grids, capacity, strict=True)):
        running = np.cumsum(grid.curve[: slots * slot_cells] + 0.5, axis=0)
        sums[:, floor, 1 : slots + 1] = running[slot_cells - 1 :: slot_cells].T
        for name, cells in grid.fixed.items():
            fixed[:, names.index(name)] = cells.mean(axis=0) + 0.5

    curves = [sums[:, floor].tobytes() for floor in range(len(capacity))]

    # A one-floor building gets one elevator, which nothing uses, so that it is no special case.
    points = sorted(set(instance.building.elevators)) if len(capacity) > 1 else [(0.0, 0.0)]
    elevators = np.array(points).T.copy() / instance.building.cell_size
    pairs = _pairs(instance, names)
    return Tables(
        movable=len(instance.cells),
        size=size,
        allowed=allowed,
        pin=pin,
        capacity=capacity,
        floor_shape=np.array([curves.index(each) for each in curves]),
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
        has_rules=instance.has_rules,
        cost_limit=_cost_limit(instance, pairs, elevators),
    )


def _pairs(instance: Instance, names: list[str]) -> Pairs:
    number = {name: index for index, name in enumerate(names)}
    number_of = np.array([number[each.name] for each in instance.departments])
    flows, building = instance.flow_columns, instance.building
    height = (building.floor_height or 0.0) if len(instance.floors) > 1 else 0.0
    rules = list(apart_pairs(instance))
    ruled = np.array([[number[each.one], number[each.other]] for each in rules], dtype=np.int64)
    ends = np.hstack([[number_of[flows.source], number_of[flows.target]], ruled.reshape(-1, 2).T])
    codes, pair_of = np.unique(
        ends.min(axis=0) * len(names) + ends.max(axis=0), return_inverse=True
    )
    of_flow, of_rule = np.split(pair_of, [len(flows.amount)])

    def total(unit_costs: Floats, length: float) -> Floats:
        return np.asarray(
            np.bincount(of_flow, flows.amount * unit_costs, len(codes)) * length, float
        )

    horizontal, vertical = (
        total(flows.horizontal, building.cell_size),
        total(flows.vertical, height),
    )
    apart = np.zeros(len(codes))
    np.maximum.at(apart, of_rule, [each.least_distance / building.cell_size for each in rules])
    first, second = np.divmod(codes, len(names))
    kept = (first != second) & (horizontal + vertical + apart > 0)
    return Pairs(first[kept], second[kept], horizontal[kept], vertical[kept], apart[kept])


def _cost_limit(instance: Instance, pairs: Pairs, elevators: Floats) -> float:
    across = max(grid.columns + grid.rows for grid in instance.grids)
    farthest = 2 * (across + np.abs(elevators).sum(axis=0).min())  # there, and back from it
    floors = len(instance.floors)
    return float(2 * (farthest * pairs.horizontal.sum() + floors * pairs.vertical.sum())) or 1.0


def _links(pairs: Pairs, departments: int) -> Links:
    owner = np.concatenate([pairs.first, pairs.second])
    other = np.concatenate([pairs.second, pairs.first])
    order = np.lexsort((other, owner))
    pair = np.tile(np.arange(len(pairs.first)), 2)[order]
    start = np.searchsorted(owner[order], np.arange(departments + 1))
    indices = [each.astype(np.uint32) for each in (start, other[order], pair)]
    values = pairs.horizontal[pair], pairs.vertical[pair], pairs.apart[pair]
    return Links(indices[0], indices[1], indices[2], *values)
