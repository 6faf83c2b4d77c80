"""An instance as arrays, for the solvers.

Departments are numbered with the movable ones first. Each family chooses a unit of length, and
a unit of area that is called a slot. Departments that fit on a floor also fit in whole slots.

A search holds a layout as `Orders`, with one sequence for each floor. That has the floor's
departments, and any marks that the family needs. Marks are negative.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout
from flpcompare.problem.packing import UNPINNED

Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that numba does not test each for being negative
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Box = tuple[float, float, float, float]  # left, top, right and bottom
Orders = Sequence[Sequence[int]]
Solution = Sequence[Any]  # Orders, or any other form that the family can decode

Group = TypeVar("Group")
_ITEM_TYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int64, Indices: np.uint32, Flags: bool}


class Pairs(NamedTuple):
    """Pairs that have a flow, a weighted rating or a rule.

    A weight is a cost per unit of length, or per floor. It is that of flows and ratings together.
    """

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


class Limits(NamedTuple):
    """Which floors each elevator serves, and how many trips it can carry."""

    has_any: bool
    has_capacities: bool
    bar: Floats  # [floor, elevator]: 0 if it serves the floor, and else infinite
    capacity: Floats  # by elevator: infinite if it has none
    amount: Floats  # by pair: its trips, both ways


class Tables(NamedTuple):
    movable: int
    length_unit: float  # in the instance's units
    size: Ints  # in slots; 0 for a fixed department
    kind: Ints  # by department: equal for those that differ only in their pairs and floors
    allowed: Flags  # [department, floor]
    pin: Ints  # the floor of a department that is allowed on only one, or UNPINNED
    capacity: Ints  # in slots
    floor_kind: Ints  # by floor: the first floor on which every set of departments costs the same
    fixed_x: Floats
    fixed_y: Floats
    elevator_x: Floats
    elevator_y: Floats
    limits: Limits
    euclidean: bool
    pairs: Pairs
    links: Links
    has_rules: bool
    has_shape_limits: bool
    cost_limit: float  # above the cost of every layout
    # The curves. In other families these are empty.
    slot_cells: int
    sum_x: Floats  # [floor, slot]: the sum of x over all cells of earlier slots
    sum_y: Floats


class Measures(NamedTuple):
    """The part of the tables that a layout family decides. The fields are as in Tables."""

    length_unit: float
    size: Ints
    shapes: Sequence[Hashable]  # by department: all that the family takes from its area and limits
    capacity: Ints
    outlines: Sequence[Hashable]  # by floor: all that it takes from its sides, obstacles and curve
    fixed: Floats  # [axis, department]
    slot_cells: int
    sums: Floats  # [axis, floor, slot]


def zeroed(group: type[Group], lengths: Mapping[str, int], **given: Any) -> Group:
    """A named tuple with the given fields, and zeros in the others.

    Those are annotated with their axes. An axis is a length, or the name of one in `lengths`.
    """
    for field, annotation in group.__annotations__.items():
        if field not in given:
            kind, *axes = get_args(annotation)
            given[field] = np.zeros([lengths.get(axis, axis) for axis in axes], _ITEM_TYPES[kind])
    return group(**given)


def axes_of(tables: Tables, **others: int) -> dict[str, int]:
    """The lengths of the usual axes, for `zeroed`."""
    building = {"floor": len(tables.capacity), "elevator": len(tables.elevator_x)}
    return building | {"department": len(tables.size), "pair": len(tables.pairs.first)} | others


def numbered_names(instance: Instance) -> list[str]:
    """The departments' names, in the order of their numbers."""
    fixed = instance.fixed_places
    return [*instance.cells, *sorted(fixed, key=lambda name: fixed[name][0])]


def orders_by_number(tables: Tables, floor_of: Ints) -> Orders:
    """Each floor's departments, in the order of their numbers. On curves that is a layout."""
    movable = floor_of[: tables.movable]
    return [np.flatnonzero(movable == floor).tolist() for floor in range(len(tables.capacity))]


def departments_in(order: Sequence[int]) -> list[int]:
    """One floor's departments, without the marks."""
    return [item for item in order if item >= 0]


def assignment_of(tables: Tables, orders: Orders) -> Ints:
    floor_of = tables.pin.copy()
    for floor, order in enumerate(orders):
        floor_of[departments_in(order)] = floor
    return floor_of


def names_of(instance: Instance, orders: Orders) -> Layout:
    names = list(instance.cells)
    return tuple(tuple(names[number] for number in departments_in(order)) for order in orders)


def numbers_of(instance: Instance, layout: Iterable[Iterable[str]]) -> Orders:
    number = {name: index for index, name in enumerate(instance.cells)}
    return [[number[name] for name in names] for names in layout]


def vertical_cost(tables: Tables, floor_of: Ints) -> float:
    pairs = tables.pairs
    return float((pairs.vertical * np.abs(floor_of[pairs.first] - floor_of[pairs.second])).sum())


def allowed_floors(tables: Tables, department: int) -> list[int]:
    """The floors that a department may take, and that are large enough for it."""
    fitting = tables.allowed[department] & (tables.size[department] <= tables.capacity)
    return list(np.flatnonzero(fitting).tolist())


def link_owners(tables: Tables) -> Ints:
    """For each link, the department from which it is seen."""
    return np.repeat(np.arange(len(tables.size)), np.diff(tables.links.start))


def floors_separate(tables: Tables) -> bool:
    """Whether a floor's horizontal cost is the same whatever the order on the other floors."""
    return len(tables.elevator_x) == 1


def has_distance_rules(tables: Tables) -> bool:
    """Whether some pair may share a floor only at a distance."""
    return bool(np.any((tables.pairs.apart > 0) & np.isfinite(tables.pairs.apart)))


def orders_may_fail(tables: Tables) -> bool:
    """Whether an assignment that fits, and keeps the other rules, may have no valid layout."""
    return tables.has_shape_limits or has_distance_rules(tables) or tables.limits.has_capacities


def pinned_to(tables: Tables, floor_of: Ints) -> Tables:
    """The same instance, with each department allowed only on this floor."""
    allowed = floor_of[:, None] == np.arange(len(tables.capacity))
    return tables._replace(pin=floor_of, allowed=allowed)


def without_rules(instance: Instance, tables: Tables) -> Tables:
    """The same instance, with no `floors` and `apart` rules. Pins stay."""
    is_freed = np.array([bool(instance.by_name[name].floors) for name in numbered_names(instance)])
    return with_apart(tables, np.zeros_like(tables.pairs.apart))._replace(
        allowed=tables.allowed | is_freed[:, None],
        pin=np.where(is_freed, UNPINNED, tables.pin),
        has_rules=False,
    )


def with_apart(tables: Tables, apart: Floats) -> Tables:
    """The same instance, with these least distances for its pairs."""
    pairs, links = tables.pairs._replace(apart=apart), tables.links
    return tables._replace(pairs=pairs, links=links._replace(apart=apart[links.pair]))
