"""Distances between centroids in bays. A length is at least its part in each of some directions.

Four directions give rectilinear lengths exactly. Euclidean ones get more as the search needs them.
"""

import math
from itertools import pairwise

import pyomo.environ as pyo

from flpcompare.mip.bays.data import BayModel, Offset
from flpcompare.mip.bays.relations import other_bay
from flpcompare.mip.elevators import add_elevators, costed_choices
from flpcompare.mip.floors import on_one_floor
from flpcompare.mip.model import Expression, Rows

_Direction = tuple[float, float]
_DIAGONALS: list[_Direction] = [(1, 1), (1, -1), (-1, 1), (-1, -1)]


def add_distances(model: BayModel) -> Expression:
    """Add the variables and constraints, and return the horizontal cost."""
    pyomo, pairs = model.pyomo, list(model.horizontal_pairs)
    pyomo.distance = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    sides = [(*pair, n) for pair in _distance_rules(model) for n in range(len(_sides(model, pair)))]
    pyomo.beyond_side = pyo.Var(sides, domain=pyo.Binary)
    families = [direct_length, least_length, one_side, beyond_the_side]
    if len(model.tables.capacity) > 1:
        elevators, linked = (
            range(len(model.tables.elevator_x)),
            sorted({e for pair in pairs for e in pair}),
        )
        pyomo.leg = pyo.Var(linked, elevators, domain=pyo.NonNegativeReals)
        families += [leg_length]
    for family in families:
        model.add(family)
    if len(model.tables.capacity) > 1:
        add_elevators(model)
        model.add(length_by_elevator)
    return pyo.quicksum(
        weight * pyomo.distance[pair] for pair, weight in model.horizontal_pairs.items()
    )


def _directions(model: BayModel, offset: Offset) -> list[_Direction]:
    if not model.tables.euclidean:
        return _DIAGONALS
    return [(math.cos(angle), math.sin(angle)) for angle in model.bays.angles_of(offset)]


def _part(model: BayModel, offset: Offset, direction: _Direction) -> Expression:
    """The part of an offset in one direction."""
    centre, (one, other) = model.pyomo.centre, offset
    elevator = model.tables.elevator_x, model.tables.elevator_y
    there = [
        centre[other, axis] if other >= 0 else float(elevator[axis][-1 - other]) for axis in (0, 1)
    ]
    return sum(direction[axis] * (centre[one, axis] - there[axis]) for axis in (0, 1))


def direct_length(model: BayModel) -> Rows:
    """No path is shorter than the direct one, with or without an elevator."""
    for pair, distance in model.pyomo.distance.items():
        for number, direction in enumerate(_directions(model, pair)):
            yield (*pair, number), distance >= _part(model, pair, direction)


def least_length(model: BayModel) -> Rows:
    """A pair is half of its two lengths apart in one bay, and half of its two widths otherwise."""
    bays, stretch = model.bays, model.pyomo.stretch_if_earlier
    for (one, other), distance in model.pyomo.distance.items():
        lengths = float(bays.sides.min() * bays.area[[one, other]].mean() / bays.area.mean())
        widths = float(bays.narrowest[[one, other]].mean()) + bays.aisle
        in_one_bay = lengths * (stretch[one, other] + stretch[other, one])
        yield (one, other), distance >= in_one_bay + widths * other_bay(model, one, other)


def leg_length(model: BayModel) -> Rows:
    """A department's elevator leg is at least its distance to that elevator."""
    for (department, elevator), leg in model.pyomo.leg.items():
        offset = department, -1 - elevator
        for number, direction in enumerate(_directions(model, offset)):
            yield (department, elevator, number), leg >= _part(model, offset, direction)


def length_by_elevator(model: BayModel) -> Rows:
    """A pair's distance covers both legs to the elevator that it takes."""
    leg, (width, depth) = model.pyomo.leg, model.bays.sides.max(axis=0).tolist()
    for one, other, elevator in costed_choices(model):
        takes = model.pyomo.takes[one, other, elevator]
        x, y = float(model.tables.elevator_x[elevator]), float(model.tables.elevator_y[elevator])
        longest = 2 * (max(x, width - x) + max(y, depth - y))
        both_legs = leg[one, elevator] + leg[other, elevator]
        yield (
            (one, other, elevator),
            model.pyomo.distance[one, other] >= both_legs - longest * (1 - takes),
        )


def _distance_rules(model: BayModel) -> dict[tuple[int, int], float]:
    return {pair: apart for pair, apart in model.apart_pairs.items() if apart < math.inf}


def _sides(model: BayModel, pair: Offset) -> list[tuple[_Direction, float]]:
    """The sides of a polygon within the unit circle: each one's direction and distance."""
    if not model.tables.euclidean:
        return [(direction, 1.0) for direction in _DIAGONALS]
    return [
        ((math.cos((low + high) / 2), math.sin((low + high) / 2)), math.cos((high - low) / 2))
        for low, high in pairwise([*model.bays.angles_of(pair), math.tau])
    ]


def one_side(model: BayModel) -> Rows:
    """A pair with a least distance that shares a floor is beyond one side of its polygon."""
    for pair in _distance_rules(model):
        shared = on_one_floor(model, *pair)
        sides = range(len(_sides(model, pair)))
        yield pair, sum(model.pyomo.beyond_side[(*pair, side)] for side in sides) == shared


def beyond_the_side(model: BayModel) -> Rows:
    """The pair's offset is then that long, in that side's direction."""
    span = float(model.bays.sides.max(axis=0).sum())
    for pair, apart in _distance_rules(model).items():
        for number, (direction, reach) in enumerate(_sides(model, pair)):
            chosen = model.pyomo.beyond_side[(*pair, number)]
            least = reach * min(apart, 2 * span) * chosen - span * (1 - chosen)
            yield (*pair, number), _part(model, pair, direction) >= least
