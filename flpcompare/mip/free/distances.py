"""Rectilinear distances between centres, with the cuts that make their bounds useful."""

import math
from itertools import product

import pyomo.environ as pyo

from flpcompare.mip.floors import add_elevators, costed_choices, on_one_floor
from flpcompare.mip.free.geometry import AXES, FreeModel, has_triples, separated
from flpcompare.mip.model import Expression, Rows, ends
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE

_DIAGONALS = list(product((1, -1), repeat=2))


def add_distances(model: FreeModel) -> Expression:
    """Add the variables and constraints, and return the horizontal cost."""
    pyomo, pairs = model.pyomo, list(model.horizontal_pairs)
    pyomo.offset = pyo.Var(pairs, AXES, domain=pyo.NonNegativeReals)
    pyomo.on_diagonal = pyo.Var(list(_distance_rules(model)), range(4), domain=pyo.Binary)
    families = [offset_of_centres, half_of_both_sides, offset_against_order, room_between]
    families += [half_of_fixed_side, far_on_a_diagonal]
    distance = {pair: sum(pyomo.offset[*pair, axis] for axis in AXES) for pair in pairs}
    if len(model.tables.capacity) > 1:
        elevators = range(len(model.tables.elevator_x))
        linked = sorted({department for pair in pairs for department in pair})
        distance = pyomo.distance = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        pyomo.leg = pyo.Var(linked, elevators, AXES, domain=pyo.NonNegativeReals)
        add_elevators(model)
        families += [straight_way, leg_offset, way_by_elevator]
    for family in families:
        model.add(family)
    return pyo.quicksum(weight * distance[pair] for pair, weight in model.horizontal_pairs.items())


def offset_of_centres(model: FreeModel) -> Rows:
    """A pair's offset on an axis is at least the difference of their centres, either way."""
    for (one, other, axis), offset in model.pyomo.offset.items():
        for left, right in ends(one, other):
            yield (
                (left, right, axis),
                offset >= model.centre(left, axis) - model.centre(right, axis),
            )


def _of_rooms(model: FreeModel) -> list[tuple[int, int, int]]:
    return [index for index in model.pyomo.offset if index in model.pyomo.before]


def half_of_both_sides(model: FreeModel) -> Rows:
    """On the axis that separates two rooms, their offset is at least half of their two sides."""
    for one, other, axis in _of_rooms(model):
        offset, is_apart = model.pyomo.offset[one, other, axis], separated(model, one, other, axis)
        # Each side counts as its variable, or as the least that it can be.
        halves = [
            (
                model.shortest(room, axis) * is_apart,
                model.pyomo.side[room, axis] - model.longest(room, axis) * (1 - is_apart),
            )
            for room in (one, other)
        ]
        for number, (first, second) in enumerate(product(*halves)):
            yield (one, other, axis, number), 2 * offset >= first + second


def offset_against_order(model: FreeModel) -> Rows:
    """If one room is before the other, the offset exceeds the reverse difference by both sides."""
    for *pair, axis in _of_rooms(model):
        both = sum(model.shortest(room, axis) for room in pair)
        for one, other in ends(*pair):
            reverse = model.centre(one, axis) - model.centre(other, axis)
            least = reverse + both * model.before(one, other, axis)
            yield (one, other, axis), model.pyomo.offset[*pair, axis] >= least


def room_between(model: FreeModel) -> Rows:
    """A third room between two adds its side to their offset."""
    for *pair, axis in _of_rooms(model) if has_triples(model) else ():
        halves = sum(model.shortest(room, axis) for room in pair) / 2
        least = halves * separated(model, pair[0], pair[1], axis)
        for third, (one, other) in product(set(model.rooms).difference(pair), ends(*pair)):
            is_between = model.before(one, third, axis) + model.before(third, other, axis) - 1
            longer = least + model.shortest(third, axis) * is_between
            yield (one, other, third, axis), model.pyomo.offset[*pair, axis] >= longer


def half_of_fixed_side(model: FreeModel) -> Rows:
    """So it is for a room beside a fixed department."""
    for room, number, axis in (index for index in model.pyomo.beside if index[2] in AXES):
        _, edges, fixed, _ = model.free.obstacles[number]
        if (room, fixed, axis) in model.pyomo.offset:
            halves = (model.shortest(room, axis) + edges[axis + 2] - edges[axis]) / 2
            is_apart = sum(model.pyomo.beside[room, number, edge] for edge in (axis, axis + 2))
            yield (room, number, axis), model.pyomo.offset[room, fixed, axis] >= halves * is_apart


def straight_way(model: FreeModel) -> Rows:
    """No way is shorter than the straight one, with or without an elevator."""
    for pair, distance in model.pyomo.distance.items():
        yield pair, distance >= sum(model.pyomo.offset[*pair, axis] for axis in AXES)


def _elevator_at(model: FreeModel, elevator: int, axis: int) -> float:
    return float((model.tables.elevator_x, model.tables.elevator_y)[axis][elevator])


def leg_offset(model: FreeModel) -> Rows:
    """A department's leg on an axis is at least its offset from that elevator."""
    for (department, elevator, axis), leg in model.pyomo.leg.items():
        difference = model.centre(department, axis) - _elevator_at(model, elevator, axis)
        for sign in (1, -1):
            yield (department, elevator, axis, sign), leg >= sign * difference


def way_by_elevator(model: FreeModel) -> Rows:
    """A pair's distance covers both legs to the elevator that it takes."""
    pyomo = model.pyomo
    for one, other, elevator in costed_choices(model):
        takes = model.pyomo.takes[one, other, elevator]
        legs = sum(pyomo.leg[each, elevator, axis] for each in (one, other) for axis in AXES)
        places = [(_elevator_at(model, elevator, axis), model.span(axis)) for axis in AXES]
        longest = 2 * sum(max(place, span - place) for place, span in places)
        yield (one, other, elevator), pyomo.distance[one, other] >= legs - longest * (1 - takes)


def _distance_rules(model: FreeModel) -> dict[tuple[int, int], float]:
    return {pair: apart for pair, apart in model.apart_pairs.items() if apart < math.inf}


def far_on_a_diagonal(model: FreeModel) -> Rows:
    """A pair with a least distance that shares a floor is that far apart in one of four ways."""
    span = model.span(0) + model.span(1)
    for (one, other), apart in _distance_rules(model).items():
        chosen = [model.pyomo.on_diagonal[one, other, number] for number in range(4)]
        yield (one, other, -1), sum(chosen) == on_one_floor(model, one, other)
        for number, (signs, is_chosen) in enumerate(zip(_DIAGONALS, chosen, strict=True)):
            reach = sum(signs[a] * (model.centre(one, a) - model.centre(other, a)) for a in AXES)
            # This is between the rule's distance and `apart`, which the evaluator still accepts.
            least = min(apart * (1 + 0.9 * GEOMETRY_TOLERANCE * (one in model.rooms)), 2 * span)
            yield (one, other, number), reach >= least * is_chosen - span * (1 - is_chosen)
