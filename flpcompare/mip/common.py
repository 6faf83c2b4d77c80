"""What all formulations share, and the whole models that they make. See models/common.md.

That is each department's floor, each pair's elevator, the strengthenings, and the rows on offsets.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.model import AXES, Expression, Formulation, Model, Rows, Trip, ends
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.packing import UNPINNED
from flpcompare.search.tables import Floats, Ints, Tables

Direction = tuple[float, float]
DIAGONALS: list[Direction] = [(1, 1), (1, -1), (-1, 1), (-1, -1)]

WEIGHT_RANGE = 1e8  # the widest ratio between two weights that HiGHS is trusted with
_ROW_SLACK = 1e-7  # eases a cut on costs that are scaled to 1: HiGHS drops coefficients below 1e-9
_FULL_LOAD = 1e3  # an elevator's capacity in its row, so that HiGHS's tolerance is the evaluator's


class ModelVariant(NamedTuple):
    """A formulation, and the strengthenings that go with it."""

    formulation: Formulation
    mirror: bool = False
    neighbour_cuts: bool = False
    least_vertical: float = 0.0
    splits: Sequence[Splits] = ()


def layout_model(tables: Tables, variant: ModelVariant) -> Model:
    """The whole problem. Its objective is the cost in the user's units."""
    model = variant.formulation.new_model(tables)
    _add_floors(model, variant.mirror, variant.neighbour_cuts)
    if variant.splits:
        _add_splits(model, variant.splits)
    horizontal = variant.formulation.add_layout(model)
    vertical = pyo.quicksum(weight * variable for weight, variable in _vertical_terms(model))
    if variant.least_vertical > 0:
        _add_least_vertical(model, variant.least_vertical)
    model.pyomo.cost = pyo.Objective(expr=horizontal + vertical)
    return model


def floors_model(tables: Tables, mirror: bool) -> tuple[Model, float]:
    """The assignment to floors at least vertical cost, and the least weight in its objective."""
    model = Model(tables)
    _add_floors(model, mirror, neighbour_cuts=True)
    terms = _vertical_terms(model)
    # Leaving out what HiGHS cannot resolve keeps its bound a lower bound.
    smallest = max((weight for weight, _ in terms), default=0.0) / WEIGHT_RANGE
    terms = [(weight, variable) for weight, variable in terms if weight >= smallest]
    vertical = pyo.quicksum(weight * variable for weight, variable in terms)
    model.pyomo.cost = pyo.Objective(expr=vertical)
    return model, min((weight for weight, _ in terms), default=1.0)


def _add_floors(model: Model, mirror: bool, neighbour_cuts: bool) -> None:
    """Add the assignment, and the two floors of each pair."""
    choices = [(room, floor) for room, floors in enumerate(model.floors) for floor in floors]
    model.pyomo.on_floor = pyo.Var(choices, domain=pyo.Binary)
    floor_pairs = [
        (one, other, *floors)
        for one, other in model.pairs
        for floors in product(model.floors[one], model.floors[other])
    ]
    model.pyomo.floor_pair = pyo.Var(floor_pairs, domain=pyo.NonNegativeReals)
    model.add(one_floor, floor_capacity, different_floors, floor_pair_margins)
    if neighbour_cuts:
        model.add(neighbour_capacity)
    if mirror:
        model.add(lower_half)


def is_on(model: Model, department: int, floor: int) -> Expression:
    """The variable `on_floor`, or 0 for a floor that the department may not take."""
    return model.pyomo.on_floor[department, floor] if floor in model.floors[department] else 0


def together(model: Model, one: int, other: int, floor: int) -> Expression:
    """1 when both departments of a pair are on this floor."""
    if floor not in model.floors[one] or floor not in model.floors[other]:
        return 0
    return model.pyomo.floor_pair[min(one, other), max(one, other), floor, floor]


def on_one_floor(model: Model, one: int, other: int) -> Expression:
    """1 when the departments of a pair share a floor."""
    return sum(together(model, one, other, floor) for floor in model.shared_floors(one, other))


def if_on_one_floor(model: Model, one: int, other: int, related: Expression) -> Rows:
    """Make this expression 1 if two departments share a floor, and else 0. They need be no pair."""
    for floor in model.floors[one]:
        here, there = is_on(model, one, floor), is_on(model, other, floor)
        yield (one, other, floor, 0), related >= here + there - 1
        yield (one, other, floor, 1), related <= 1 - here + there


def _vertical_terms(model: Model) -> list[tuple[float, Expression]]:
    """The vertical cost, as weights and the variables that they multiply."""
    weight = dict(zip(model.pairs, model.tables.pairs.vertical.tolist(), strict=True))
    return [
        (weight[one, other] * abs(floor - other_floor), variable)
        for (one, other, floor, other_floor), variable in model.pyomo.floor_pair.items()
        if floor != other_floor and weight[one, other]
    ]


def one_floor(model: Model) -> Rows:
    """Each department is on one floor."""
    for department, floors in enumerate(model.floors):
        yield (department,), sum(model.pyomo.on_floor[department, floor] for floor in floors) == 1


def floor_capacity(model: Model) -> Rows:
    """The departments on a floor fit on it."""
    for floor, capacity in enumerate(model.tables.capacity.tolist()):
        loads = [
            size * model.pyomo.on_floor[department, floor]
            for department, size in enumerate(model.tables.size.tolist())
            if size and floor in model.floors[department]
        ]
        if loads:
            yield (floor,), sum(loads) <= capacity


def different_floors(model: Model) -> Rows:
    """A pair that must be on different floors has at most one department on each."""
    on_floor = model.pyomo.on_floor
    for (one, other), apart in model.apart_pairs.items():
        for floor in model.shared_floors(one, other) if apart == np.inf else ():
            yield (one, other, floor), on_floor[one, floor] + on_floor[other, floor] <= 1


def floor_pair_margins(model: Model) -> Rows:
    """A pair's two floors are those of its departments."""
    on_floor, floor_pair = model.pyomo.on_floor, model.pyomo.floor_pair
    for one, other in model.pairs:
        for floor in model.floors[one]:
            row = sum(floor_pair[one, other, floor, second] for second in model.floors[other])
            yield (one, other, floor), row == on_floor[one, floor]
        for floor in model.floors[other]:
            column = sum(floor_pair[one, other, first, floor] for first in model.floors[one])
            yield (other, one, floor), column == on_floor[other, floor]


def read_floors(model: Model) -> Ints:
    """Each department's floor in the solution that the variables hold."""
    values = np.zeros(model.tables.allowed.shape)
    for index, variable in model.pyomo.on_floor.items():
        values[index] = variable.value
    return np.asarray(values.argmax(axis=1))


# The strengthenings.


def neighbour_capacity(model: Model) -> Rows:
    """The neighbours that share a department's floor fit in the room that it leaves."""
    size, links = model.tables.size.tolist(), model.tables.links
    for department, floor in model.pyomo.on_floor:
        others = links.other[links.start[department] : links.start[department + 1]].tolist()
        others = [other for other in others if floor in model.floors[other]]
        room = int(model.tables.capacity[floor]) - size[department]
        if sum(size[other] for other in others) > room:
            load = sum(size[other] * together(model, department, other, floor) for other in others)
            yield (department, floor), load <= room * model.pyomo.on_floor[department, floor]


def mirror_anchor(tables: Tables) -> int | None:
    """The department that is kept in the lower half of a building that is its own mirror image."""
    free = np.flatnonzero(tables.pin == UNPINNED)
    return int(free[np.argmax(tables.size[free])]) if len(free) else None


def lower_half(model: Model) -> Rows:
    """Of a layout and its mirror image, only the one with the anchor lower down is kept."""
    if (anchor := mirror_anchor(model.tables)) is not None:
        upper = [floor for floor in model.floors[anchor] if 2 * floor >= len(model.tables.capacity)]
        for floor in upper:
            yield (floor,), model.pyomo.on_floor[anchor, floor] == 0


def _add_least_vertical(model: Model, least: float) -> None:
    """No layout has less vertical cost than the best assignment to floors."""
    # One term that reaches the bound is enough, so larger weights are cut down to it.
    total = sum(min(weight / least, 1.0) * variable for weight, variable in _vertical_terms(model))
    model.pyomo.least_vertical = pyo.Constraint(expr=total >= 1 - _ROW_SLACK)


def _add_splits(model: Model, pool: Sequence[Splits]) -> None:
    """The plain relaxation spreads every department over the floors, and pays no vertical cost.

    A mixture of splits that each fit cannot, so its bound starts near the least vertical cost.
    """
    model.splits = pool
    counts = [len(splits.cost) for splits in pool]
    indices = [(boundary, n) for boundary, count in enumerate(counts) for n in range(count)]
    model.pyomo.split = pyo.Var(indices, domain=pyo.NonNegativeReals)
    model.add(one_split, split_sides, split_cost)


def one_split(model: Model) -> Rows:
    """The splits at a boundary mix to one."""
    for boundary, splits in enumerate(model.splits):
        yield (boundary,), _mixed(model, boundary, np.ones(len(splits.cost))) == 1


def split_sides(model: Model) -> Rows:
    """A department is below a boundary as much as the mixture has it there."""
    free = np.flatnonzero(model.tables.pin == UNPINNED).tolist()
    for boundary, splits in enumerate(model.splits):
        for bit, department in enumerate(free):
            floors = [floor for floor in model.floors[department] if floor > boundary]
            above = sum(model.pyomo.on_floor[department, floor] for floor in floors)
            below = _mixed(model, boundary, (splits.below >> bit & 1).astype(float))
            yield (boundary, department), below + above == 1


def split_cost(model: Model) -> Rows:
    """The pairs that cross a boundary cost at least as much as the mixture does."""
    for boundary, splits in enumerate(model.splits):
        if not (highest := float(splits.cost.max())):
            continue
        # The row is scaled by the most costly split. A larger weight would add nothing.
        weights = np.minimum(model.tables.pairs.vertical / highest, 1.0).tolist()
        weight = dict(zip(model.pairs, weights, strict=True))
        crossing = pyo.quicksum(
            weight[one, other] * variable
            for (one, other, *floors), variable in model.pyomo.floor_pair.items()
            if min(floors) <= boundary < max(floors)
        )
        yield (boundary,), crossing >= _mixed(model, boundary, splits.cost / highest) - _ROW_SLACK


def _mixed(model: Model, boundary: int, values: Floats) -> Expression:
    terms = enumerate(values.tolist())
    return pyo.quicksum(value * model.pyomo.split[boundary, n] for n, value in terms if value)


# The elevators.


def add_elevators(model: Model, leg: Callable[[int, int], tuple[Expression, float]]) -> None:
    """Add the choices. A pair with no horizontal cost needs one only if there are capacities.

    `leg` gives the way from a department to an elevator, and the longest that it can be.
    """

    def distance_by_elevator(model: Model) -> Rows:
        """A pair's distance covers both legs to the elevator that it takes."""
        for pair, elevator in product(model.horizontal_pairs, model.elevators):
            legs, longest = zip(*(leg(end, elevator) for end in pair), strict=True)
            slack = sum(longest) * (1 - model.pyomo.takes[*pair, elevator])
            yield (*pair, elevator), model.pyomo.distance[pair] >= sum(legs) - slack

    pairs = model.pairs if model.tables.limits.has_capacities else list(model.horizontal_pairs)
    model.pyomo.takes = pyo.Var(pairs, model.elevators, domain=pyo.Binary)
    model.add(one_elevator, distance_by_elevator)
    if model.tables.limits.has_any:
        model.add(served_floors, elevator_capacity)


def one_elevator(model: Model) -> Rows:
    """A pair either shares a floor or takes one elevator."""
    for one, other in dict.fromkeys(index[:2] for index in model.pyomo.takes):
        taken = sum(model.pyomo.takes[one, other, elevator] for elevator in model.elevators)
        yield (one, other), on_one_floor(model, one, other) + taken == 1


def served_floors(model: Model) -> Rows:
    """A pair takes an elevator only between two floors that it serves."""
    is_barred = model.tables.limits.bar > 0
    for (one, other, elevator), takes in model.pyomo.takes.items():
        if is_barred[:, elevator].any():
            served = sum(
                model.pyomo.floor_pair[one, other, floor, other_floor]
                for floor in model.floors[one]
                for other_floor in model.floors[other]
                if floor != other_floor and not is_barred[[floor, other_floor], elevator].any()
            )
            yield (one, other, elevator), takes <= served


def elevator_capacity(model: Model) -> Rows:
    """The trips of the pairs that take an elevator are within its capacity."""
    amounts, takes = model.tables.limits.amount.tolist(), model.pyomo.takes
    for elevator, capacity in enumerate(model.tables.limits.capacity.tolist()):
        if capacity < sum(amounts) < math.inf:
            load = sum(
                min(_FULL_LOAD * amount / (capacity or 1e-300), 2 * _FULL_LOAD)
                * takes[*pair, elevator]
                for pair, amount in zip(model.pairs, amounts, strict=True)
            )
            yield (elevator,), load <= _FULL_LOAD


# The offsets between centres.


def part_of_offset(model: Model, trip: Trip, direction: Direction) -> Expression:
    offset = (model.centre(trip[0], axis) - model.centre(trip[1], axis) for axis in AXES)
    return sum(share * length for share, length in zip(direction, offset, strict=True))


def absolute_offset(model: Model) -> Rows:
    """A pair's offset along an axis is at least the difference of their centres, either way."""
    for (one, other, axis), offset in model.pyomo.offset.items():
        for left, right in ends(one, other):
            difference = model.centre(left, axis) - model.centre(right, axis)
            yield (left, right, axis), offset >= difference


def direct_distance(model: Model) -> Rows:
    """No way is shorter than the direct one, through an elevator or along corridors."""
    for pair, distance in model.pyomo.distance.items():
        yield pair, distance >= sum(model.pyomo.offset[*pair, axis] for axis in AXES)


def add_distance_rules(
    model: Model, span: float, polygon: Callable[[Trip], Sequence[tuple[Direction, float]]]
) -> None:
    """Keep one end of each pair with a least distance outside a polygon around the other.

    `polygon` gives each side's direction, and its distance as a share of the rule's. No offset is
    longer than `span`.
    """

    def one_side(model: Model) -> Rows:
        """A pair that shares a floor is beyond one side of its polygon."""
        for pair in model.distance_rules:
            yield pair, sum(model.pyomo.beyond_side[*pair, :]) == on_one_floor(model, *pair)

    def beyond_the_side(model: Model) -> Rows:
        """The pair's offset is then that long, in that side's direction."""
        for pair, apart in model.distance_rules.items():
            for number, (direction, reach) in enumerate(polygon(pair)):
                chosen = model.pyomo.beyond_side[*pair, number]
                least = reach * min(apart, 2 * span) * chosen - span * (1 - chosen)
                yield (*pair, number), part_of_offset(model, pair, direction) >= least

    sides = [(*pair, n) for pair in model.distance_rules for n in range(len(polygon(pair)))]
    model.pyomo.beyond_side = pyo.Var(sides, domain=pyo.Binary)
    model.add(one_side, beyond_the_side)
