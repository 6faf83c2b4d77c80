"""Rectilinear distances as absolute values of linear centroids. See models/compact.md."""

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.curve.starts import CurveModel, at_placement
from flpcompare.mip.floors import add_elevators, costed_choices, together
from flpcompare.mip.model import Expression, Rows, ends
from flpcompare.search.curve.placements import distances, elevator_distances

_AXES = (0, 1)


def add_distances(model: CurveModel) -> Expression:
    """Add the variables and constraints, and return the horizontal cost."""
    pyomo, pairs = model.pyomo, list(model.horizontal_pairs)
    linked = sorted({department for pair in pairs for department in pair})
    elevators = range(len(model.tables.elevator_x))
    pyomo.centre = pyo.Var(linked, _AXES)
    pyomo.offset = pyo.Var(pairs, _AXES, domain=pyo.NonNegativeReals)
    pyomo.distance = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    families = [centroid, absolute_offset, direct_distance]
    if len(model.tables.capacity) > 1:
        add_legs(model)
        families += [elevator_leg]
    if len(model.tables.capacity) > 1 and len(elevators) == 1:
        pyomo.leg_walked = pyo.Var(
            [
                (*end, floor)
                for pair in pairs
                for end in ends(*pair)
                for floor in model.floors[end[0]]
            ],
            domain=pyo.NonNegativeReals,
        )
        families += [leg_when_apart, shortest_leg, distance_by_floors]
    else:
        families += [least_distance]
    for family in families:
        model.add(family)
    if len(elevators) > 1 or model.tables.limits.has_capacities:
        add_elevators(model)
        model.add(distance_by_elevator)
    return pyo.quicksum(
        weight * pyomo.distance[pair] for pair, weight in model.horizontal_pairs.items()
    )


def add_legs(model: CurveModel) -> None:
    """Add the variables that `elevator_leg` defines."""
    linked = {department for pair in model.horizontal_pairs for department in pair}
    places = [each for each in model.placements if each[0] in linked]
    legs = [
        (*each, elevator) for each in places for elevator in range(len(model.tables.elevator_x))
    ]
    model.pyomo.leg = pyo.Var(legs, domain=pyo.NonNegativeReals)


def centroid(model: CurveModel) -> Rows:
    """A department's centre is that of its placement."""
    for (department, axis), centre in model.pyomo.centre.items():
        parts = []
        for floor in model.floors[department]:
            placements = model.placements[department, floor]
            parts.append(at_placement(model, department, floor, (placements.x, placements.y)[axis]))
        yield (department, axis), centre == sum(parts)


def absolute_offset(model: CurveModel) -> Rows:
    """A pair's offset along an axis is at least the difference of their centres, either way."""
    centre = model.pyomo.centre
    for (one, other, axis), offset in model.pyomo.offset.items():
        for left, right in ends(one, other):
            yield (left, right, axis), offset >= centre[left, axis] - centre[right, axis]


def direct_distance(model: CurveModel) -> Rows:
    """No path is shorter than the direct one, with or without an elevator."""
    for pair, distance in model.pyomo.distance.items():
        yield pair, distance >= sum(model.pyomo.offset[(*pair, axis)] for axis in _AXES)


def least_distance(model: CurveModel) -> Rows:
    """Two departments on one floor are at least as far apart as their closest placements."""
    for pair, distance in model.pyomo.distance.items():
        yield pair, distance >= _closest_when_together(model, *pair)


def elevator_leg(model: CurveModel) -> Rows:
    """A department's elevator leg: its distance to an elevator, or 0 on another floor."""
    for (department, floor, elevator), leg in model.pyomo.leg.items():
        to_elevator = elevator_distances(model.tables, model.placements[department, floor])[
            :, elevator
        ]
        yield (
            (department, floor, elevator),
            leg == at_placement(model, department, floor, to_elevator),
        )


def leg_when_apart(model: CurveModel) -> Rows:
    """An elevator leg counts unless the other department is on the same floor."""
    for (one, other, floor), counted in model.pyomo.leg_walked.items():
        longest = float(elevator_distances(model.tables, model.placements[one, floor]).max())
        big_m = longest * together(model, one, other, floor)
        yield (one, other, floor), counted >= model.pyomo.leg[one, floor, 0] - big_m


def shortest_leg(model: CurveModel) -> Rows:
    """An elevator leg that counts is at least the shortest one on its floor."""
    for (one, other, floor), counted in model.pyomo.leg_walked.items():
        shortest = float(elevator_distances(model.tables, model.placements[one, floor]).min())
        apart = model.pyomo.on_floor[one, floor] - together(model, one, other, floor)
        yield (one, other, floor), counted >= shortest * apart


def distance_by_floors(model: CurveModel) -> Rows:
    """A pair on two floors has both elevator legs. On one floor it has its least distance."""
    for pair, distance in model.pyomo.distance.items():
        counted = sum(
            model.pyomo.leg_walked[one, other, floor]
            for one, other in ends(*pair)
            for floor in model.floors[one]
        )
        yield pair, distance >= counted + _closest_when_together(model, *pair)


def distance_by_elevator(model: CurveModel) -> Rows:
    """A pair's distance covers both legs to the elevator that it takes."""
    for one, other, elevator in costed_choices(model):
        takes = model.pyomo.takes[one, other, elevator]
        both_legs, longest = 0, 0.0
        for department in (one, other):
            floors = model.floors[department]
            both_legs += sum(model.pyomo.leg[department, floor, elevator] for floor in floors)
            longest += max(
                float(
                    elevator_distances(model.tables, model.placements[department, floor])[
                        :, elevator
                    ].max()
                )
                for floor in floors
            )
        distance = model.pyomo.distance[one, other]
        yield (one, other, elevator), distance >= both_legs - longest * (1 - takes)


def _closest_when_together(model: CurveModel, one: int, other: int) -> Expression:
    total = 0
    for floor in model.shared_floors(one, other):
        places = model.placements[one, floor], model.placements[other, floor]
        if np.isfinite(closest := distances(model.tables, *places).min()):
            total += float(closest) * together(model, one, other, floor)
    return total
