"""Which departments share a bay, their order, and their centroids. See models/bays.md."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations, groupby, permutations
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.floors import if_on_one_floor, read_floors
from flpcompare.mip.model import Expression, Model, Rows, Trip, ends
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.search.bays import (
    BOTTOM,
    BREAK,
    FIRST_WALL,
    LEFT,
    RIGHT,
    TOP,
    WALLS,
    bay_tables,
    order_of_bays,
    side_limits,
)
from flpcompare.search.rooms import length_unit
from flpcompare.search.symmetry import reflects, transposes
from flpcompare.search.tables import Floats, Orders

FIRST_DIRECTIONS = 16

_View = tuple[int, int, int]  # a department, a floor and a wall


class BayData(NamedTuple):
    """Lengths are in the unit of the tables."""

    area: Floats  # by department
    narrowest: Floats
    widest: Floats
    aisle: float
    sides: Floats  # [floor, axis]
    walls: tuple[int, ...]
    # With Euclidean distances, the angles in which each offset is measured beyond the first ones.
    angles: Mapping[Trip, tuple[float, ...]]

    def depth_and_length(self, floor: int, wall: int) -> tuple[float, float]:
        """How far a floor reaches from a wall, and how long that wall is."""
        width, depth = self.sides[floor].tolist()
        return (depth, width) if wall >= TOP else (width, depth)

    def angles_of(self, offset: Trip) -> list[float]:
        """Rising from 0, and below a full turn."""
        first = (math.tau * step / FIRST_DIRECTIONS for step in range(FIRST_DIRECTIONS))
        return sorted({*first, *self.angles.get(offset, ())})


@dataclass
class BayModel(Model):
    bays: BayData = field(kw_only=True)


def bay_data(instance: Instance, *, mirror: bool) -> BayData:
    """With `mirror`, a building of one floor needs only the walls that give different layouts."""
    tables, (narrowest, widest) = bay_tables(instance), side_limits(instance)
    sides = np.array([(floor.width, floor.depth) for floor in instance.floors])
    sides = sides / length_unit(instance)
    walls = tuple(range(len(WALLS)))
    if mirror and reflects(instance):
        walls = (LEFT,) if transposes(instance) else (LEFT, TOP)
    return BayData(tables.area, narrowest[0], widest[0], tables.aisle, sides, walls, {})


def add_relations(model: BayModel) -> None:
    """Add the binary variables of the bays, and the constraints that make them consistent."""
    pyomo, ordered = model.pyomo, list(permutations(range(model.tables.movable), 2))
    pyomo.wall = pyo.Var(range(len(model.tables.capacity)), model.bays.walls, domain=pyo.Binary)
    pyomo.nearer = pyo.Var(ordered, domain=pyo.Binary)
    pyomo.earlier = pyo.Var(ordered, domain=pyo.Binary)
    model.add(one_wall, one_relation, bays_in_order, no_cycle)


def same_bay(model: BayModel, one: int, other: int) -> Expression:
    """1 when two departments are in one bay."""
    return model.pyomo.earlier[one, other] + model.pyomo.earlier[other, one]


def other_bay(model: BayModel, one: int, other: int) -> Expression:
    """1 when two departments are in different bays of one floor."""
    return model.pyomo.nearer[one, other] + model.pyomo.nearer[other, one]


def one_wall(model: BayModel) -> Rows:
    """Each floor's bays start at one wall."""
    for floor in range(len(model.tables.capacity)):
        yield (floor,), sum(model.pyomo.wall[floor, wall] for wall in model.bays.walls) == 1


def one_relation(model: BayModel) -> Rows:
    """Two departments have one of the four relations if they share a floor, and else none."""
    for one, other in combinations(range(model.tables.movable), 2):
        related = same_bay(model, one, other) + other_bay(model, one, other)
        yield from if_on_one_floor(model, one, other, related)


def bays_in_order(model: BayModel) -> Rows:
    """A bay that is nearer than one department's is nearer than that bay, and than all later."""
    nearer = model.pyomo.nearer
    for one, other, third in permutations(range(model.tables.movable), 3):
        not_later = nearer[other, third] + same_bay(model, other, third)
        yield (one, other, third), nearer[one, other] + not_later - 1 <= nearer[one, third]


def no_cycle(model: BayModel) -> Rows:
    """No three departments each come before the next."""
    nearer, earlier = model.pyomo.nearer, model.pyomo.earlier
    for one, *others in combinations(range(model.tables.movable), 3):
        for other, third in ends(*others):
            steps = (one, other), (other, third), (third, one)
            yield (one, other, third), sum(nearer[step] + earlier[step] for step in steps) <= 2


def add_geometry(model: BayModel) -> None:
    """Add the widths, the lengths and the centroids."""
    pyomo, departments = model.pyomo, range(model.tables.movable)
    views = [view for department in departments for view in _views(model, department)]
    for name in ("in_view", "bay_area", "area_before", "along", "aisles"):
        pyomo.add_component(name, pyo.Var(views, domain=pyo.NonNegativeReals))
    pyomo.stretch = pyo.Var(departments, bounds=lambda _, room: _stretch_range(model, room))
    pyomo.stretch_if_earlier = pyo.Var(list(pyomo.earlier), domain=pyo.NonNegativeReals)
    pyomo.centre = pyo.Var(departments, (0, 1))
    model.add(one_view, view_of_wall, areas_of_bays, shape_limits, bays_fit)
    model.add(stretch_product, bay_is_filled, place_along, centre_of_room)
    if model.bays.aisle:
        pyomo.opens_bay = pyo.Var(departments, bounds=(0, 1))
        pyomo.aisle_before = pyo.Var(list(pyomo.nearer), domain=pyo.NonNegativeReals)
        model.add(first_in_bay, aisle_product, count_aisles)


def _stretch_range(model: BayModel, department: int) -> tuple[float, float]:
    """A stretch is the mean area over the area of the department's bay."""
    bays, lengths = model.bays, [_length(model, view) for view in _views(model, department)]
    largest = max(
        min(bays.widest[department] * max(lengths), bays.area.sum()), bays.area[department]
    )
    smallest = min(max(bays.narrowest[department] * min(lengths), bays.area[department]), largest)
    return float(bays.area.mean() / largest), float(bays.area.mean() / smallest)


def _views(model: BayModel, department: int) -> list[_View]:
    return [
        (department, floor, wall) for floor in model.floors[department] for wall in model.bays.walls
    ]


def _length(model: BayModel, view: _View) -> float:
    return model.bays.depth_and_length(*view[1:])[1]


def _total(model: BayModel, variables: Expression, department: int) -> Expression:
    return sum(variables[view] for view in _views(model, department))


def _with_others(model: BayModel) -> Iterator[tuple[int, list[int]]]:
    departments = range(model.tables.movable)
    return ((one, [other for other in departments if other != one]) for one in departments)


def one_view(model: BayModel) -> Rows:
    """A department is in one view of its floor."""
    for (department, floor), on_floor in model.pyomo.on_floor.items():
        views = (model.pyomo.in_view[department, floor, wall] for wall in model.bays.walls)
        yield (department, floor), sum(views) == on_floor


def view_of_wall(model: BayModel) -> Rows:
    """That view has the floor's wall. The department's place along its bay is 0 in the others."""
    for view, in_view in model.pyomo.in_view.items():
        yield (*view, 0), in_view <= model.pyomo.wall[view[1:]]
        yield (*view, 1), model.pyomo.along[view] <= in_view


def areas_of_bays(model: BayModel) -> Rows:
    """The area of a department's bay, and that of the bays before it."""
    pyomo, area = model.pyomo, model.bays.area.tolist()
    for one, others in _with_others(model):
        beside = sum(area[other] * same_bay(model, one, other) for other in others)
        yield (one, 0), _total(model, pyomo.bay_area, one) == area[one] + beside
        before = sum(area[other] * pyomo.nearer[other, one] for other in others)
        yield (one, 1), _total(model, pyomo.area_before, one) == before


def shape_limits(model: BayModel) -> Rows:
    """A bay's width suits each of its departments."""
    for view, in_view in model.pyomo.in_view.items():
        width = model.pyomo.bay_area[view] / _length(model, view)
        yield (*view, 0), width >= float(model.bays.narrowest[view[0]]) * in_view
        yield (*view, 1), width <= float(model.bays.widest[view[0]]) * in_view


def _across(model: BayModel, view: _View, share_of_bay: float) -> Expression:
    """The distance from the wall to a line in the department's bay."""
    pyomo = model.pyomo
    area = pyomo.area_before[view] + share_of_bay * pyomo.bay_area[view]
    return area / _length(model, view) + model.bays.aisle * pyomo.aisles[view]


def bays_fit(model: BayModel) -> Rows:
    """Each department's bay ends before the far wall."""
    for view, in_view in model.pyomo.in_view.items():
        depth = model.bays.depth_and_length(*view[1:])[0] * (1 + ROUNDING)
        yield view, _across(model, view, 1) <= depth * in_view


def stretch_product(model: BayModel) -> Rows:
    """For a pair in one bay, this variable is the stretch of both. Otherwise it is 0."""
    pyomo = model.pyomo
    ranges = [_stretch_range(model, room) for room in range(model.tables.movable)]
    for (one, other), product in pyomo.stretch_if_earlier.items():
        (low, high), (other_low, other_high) = ranges[one], ranges[other]
        earlier = pyomo.earlier[one, other]
        yield (one, other, 0), product <= min(high, other_high) * earlier
        yield (one, other, 1), product >= max(low, other_low) * earlier
        # Both orders of the pair together, as seen from `one`.
        both = product + pyomo.stretch_if_earlier[other, one]
        apart = 1 - same_bay(model, one, other)
        yield (one, other, 2), both <= pyomo.stretch[one] - low * apart
        yield (one, other, 3), both >= pyomo.stretch[one] - high * apart


def bay_is_filled(model: BayModel) -> Rows:
    """The shares of a bay's length add up to 1."""
    pyomo, weight = model.pyomo, (model.bays.area / model.bays.area.mean()).tolist()
    product = pyomo.stretch_if_earlier
    for one, others in _with_others(model):
        beside = sum(
            weight[other] * (product[one, other] + product[other, one]) for other in others
        )
        yield (one,), weight[one] * pyomo.stretch[one] + beside == 1


def place_along(model: BayModel) -> Rows:
    """A centroid follows the shares of the earlier departments, and half of its own."""
    pyomo, weight = model.pyomo, (model.bays.area / model.bays.area.mean()).tolist()
    for one, others in _with_others(model):
        before = sum(weight[other] * pyomo.stretch_if_earlier[other, one] for other in others)
        middle = before + weight[one] * pyomo.stretch[one] / 2
        yield (one,), _total(model, pyomo.along, one) == middle


def centre_of_room(model: BayModel) -> Rows:
    """Each view turns its places across and along the bays into x and y."""
    for department in range(model.tables.movable):
        points = []
        for view in _views(model, department):
            depth, length = model.bays.depth_and_length(*view[1:])
            across, along = _across(model, view, 0.5), length * model.pyomo.along[view]
            if view[2] in (RIGHT, BOTTOM):
                across = depth * model.pyomo.in_view[view] - across
            points.append((along, across) if view[2] >= TOP else (across, along))
        for axis, parts in enumerate(zip(*points, strict=True)):
            yield (department, axis), model.pyomo.centre[department, axis] == sum(parts)


def first_in_bay(model: BayModel) -> Rows:
    """A department opens its bay if none is earlier."""
    opens, earlier = model.pyomo.opens_bay, model.pyomo.earlier
    for one, others in _with_others(model):
        yield (one, one), opens[one] >= 1 - sum(earlier[other, one] for other in others)
        yield from (((one, other), opens[one] <= 1 - earlier[other, one]) for other in others)


def aisle_product(model: BayModel) -> Rows:
    """A department that opens a nearer bay puts one aisle before another."""
    for (one, other), aisle in model.pyomo.aisle_before.items():
        opens, nearer = model.pyomo.opens_bay[one], model.pyomo.nearer[one, other]
        yield (one, other, 0), aisle <= opens
        yield (one, other, 1), aisle <= nearer
        yield (one, other, 2), aisle >= opens + nearer - 1


def count_aisles(model: BayModel) -> Rows:
    """The aisles between the wall and a department's bay."""
    for one, others in _with_others(model):
        before = sum(model.pyomo.aisle_before[other, one] for other in others)
        yield (one,), _total(model, model.pyomo.aisles, one) == before


def read_orders(model: BayModel) -> Orders:
    """The layout that the variables hold."""
    pyomo, departments = model.pyomo, range(model.tables.movable)

    def place(department: int) -> tuple[int, int]:
        others = [(other, department) for other in departments if other != department]
        nearer = sum(round(pyomo.nearer[pair].value) for pair in others)
        return nearer, sum(round(pyomo.earlier[pair].value) for pair in others)

    orders, floor_of = [], read_floors(model)
    for floor in range(len(model.tables.capacity)):
        here = sorted((room for room in departments if floor_of[room] == floor), key=place)
        bays = [list(bay) for _, bay in groupby(here, lambda room: place(room)[0])]
        wall = max(model.bays.walls, key=lambda wall: pyomo.wall[floor, wall].value)
        orders.append(order_of_bays(wall, bays))
    return orders


def write_orders(model: BayModel, orders: Orders) -> list[Expression]:
    """Give the binary variables of the floors and the bays a layout's values, and return them."""
    pyomo, place = model.pyomo, {}
    for floor, order in enumerate(orders):
        for position, department in enumerate(order):
            place[department] = floor, list(order[:position]).count(BREAK), position
    for (floor, wall), variable in pyomo.wall.items():
        variable.value = int(orders[floor][0] == FIRST_WALL + wall)
    for (department, floor), variable in pyomo.on_floor.items():
        variable.value = int(place[department][0] == floor)
    for pair in pyomo.nearer:
        floor, bay, position = place[pair[0]]
        other_floor, its_bay, other_position = place[pair[1]]
        comes_first = floor == other_floor and position < other_position
        pyomo.nearer[pair].value = int(comes_first and bay != its_bay)
        pyomo.earlier[pair].value = int(comes_first and bay == its_bay)
    variables = pyomo.wall, pyomo.on_floor, pyomo.nearer, pyomo.earlier
    return [variable for group in variables for variable in group.values()]
