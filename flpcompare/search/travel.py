"""How far material travels, as the solvers compute it. No other solver file knows the metric.

Kernels call the compiled functions, which come first. Bounds and models use the others, which take
many points at once. corridors.py has the ways along corridors.
The evaluator checks all of them against problem/travel.py.
"""

import math

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.problem.routing import cheapest_routing
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.corridors import Network, least_way, nearest_doors
from flpcompare.search.tables import Box, Floats, Ints, Tables

Stop = tuple[float, float, int]  # a centroid, and the doors of its room

_MOST_ELEVATOR_TERMS = 20_000_000  # above this, each end of a pair takes its own nearest elevator


@inner
def travel_distance(tables: Tables, across: float, down: float) -> float:
    """The distance between two points of one floor that have this offset."""
    if tables.euclidean:
        return math.sqrt(across * across + down * down)
    return abs(across) + abs(down)


@inner
def least_travel(tables: Tables, box: Box, x: float, y: float) -> float:
    """A lower bound on the distance to a point, from anywhere within a box's four edges."""
    left, top, right, bottom = box
    return travel_distance(tables, max(left - x, x - right, 0.0), max(top - y, y - bottom, 0.0))


@inner
def elevator_distance(tables: Tables, elevator: int, x: float, y: float) -> float:
    return travel_distance(tables, x - tables.elevator_x[elevator], y - tables.elevator_y[elevator])


@inner
def room_distance(tables: Tables, network: Network, floor: int, start: Stop, end: Stop) -> float:
    """Along the corridors if the floor has them, and otherwise straight."""
    (x, y, doors), (other_x, other_y, other_doors) = start, end
    if doors:
        here, there = (x, y, x, y), (other_x, other_y, other_x, other_y)
        return least_way(network, floor, doors, here, other_doors, there)
    return travel_distance(tables, x - other_x, y - other_y)


@inner
def room_leg(tables: Tables, network: Network, floor: int, start: Stop, elevator: int) -> float:
    """The `room_distance` to an elevator."""
    x, y = tables.elevator_x[elevator], tables.elevator_y[elevator]
    doors = nearest_doors(network, floor, x, y) if start[2] else 0
    return room_distance(tables, network, floor, start, (x, y, doors))


@inner
def is_rectilinear(tables: Tables) -> bool:
    """Whether a distance is a sum over the two axes, so that a linear model has it exactly."""
    return not tables.euclidean


def lengths(tables: Tables, across: Floats, down: Floats) -> Floats:
    """The `travel_distance` of many offsets."""
    return np.hypot(across, down) if tables.euclidean else np.abs(across) + np.abs(down)


def elevator_legs(tables: Tables, x: Floats, y: Floats) -> Floats:
    """[point, elevator]: the distance from one to the other."""
    return lengths(tables, x[:, None] - tables.elevator_x, y[:, None] - tables.elevator_y)


def least_lengths(
    tables: Tables, low: Floats, high: Floats, other_low: Floats, other_high: Floats
) -> Floats:
    """Lower bounds on the distances between boxes, whose corners have the axis first."""
    return lengths(tables, *np.maximum(np.maximum(low - other_high, other_low - high), 0))


def least_elevator_legs(tables: Tables, low: Floats, high: Floats) -> Floats:
    """[box, elevator]: the distance from the box. Its corners are given by axis and box."""
    points = np.array([tables.elevator_x, tables.elevator_y])[:, None]
    return least_lengths(tables, low[..., None], high[..., None], points, points)


def longest_travel(instance: Instance, elevators: Floats, unit: float) -> float:
    """An upper bound on any pair's horizontal distance. `elevators` is by axis, in this unit."""
    across = max(floor.width / unit + floor.depth / unit for floor in instance.floors)
    reach = np.abs(elevators).sum(axis=0)
    farthest = reach.max() if instance.building.elevator_limits else reach.min()
    if instance.travel == "corridors":  # a way follows each corridor once, with a step at each end
        farthest += 2 * across * (1 + max(len(floor.corridors) for floor in instance.floors))
    return float(2 * (across + farthest))


def fixed_surcharges(tables: Tables) -> Floats:
    """[department, elevator]: how much farther it is from a fixed department than the nearest."""
    legs = elevator_legs(tables, tables.fixed_x, tables.fixed_y)
    return np.asarray(legs - legs.min(axis=1, keepdims=True))


def least_between_floors(tables: Tables, legs: Floats) -> Floats:
    """[pair, floor, floor]: the least distance if both ends use the same elevator.

    `legs` is by department, floor and elevator.
    """
    first, second = tables.pairs.first, tables.pairs.second
    _, floors, elevators = legs.shape
    if len(first) * floors**2 * elevators > _MOST_ELEVATOR_TERMS:
        legs = legs.min(axis=2, keepdims=True)
    return np.asarray((legs[first, :, None] + legs[second, None, :]).min(axis=3))


def weighted(weights: Floats, distances: Floats) -> Floats:
    """The cost of bounds on distances. What is impossible stays so, even at a weight of 0."""
    possible = np.isfinite(distances)
    return np.where(possible, weights * np.where(possible, distances, 0.0), np.inf)


def ways_by_elevator(tables: Tables, floor_of: Ints, legs: Floats) -> Floats:
    """[pair, elevator]: the way through it, which is infinite unless it serves both floors."""
    served = legs + tables.limits.bar[floor_of]
    return np.asarray(served[tables.pairs.first] + served[tables.pairs.second])


def routing_by(tables: Tables, floor_of: Ints, ways: Floats) -> Ints | None:
    """By pair: its best elevator if it needs one, or None if the capacities allow no choice."""
    pairs, limits, chosen = tables.pairs, tables.limits, ways.argmin(axis=1)
    if limits.has_capacities:
        rides = np.flatnonzero(floor_of[pairs.first] != floor_of[pairs.second])
        costs = weighted(pairs.horizontal[rides, None], ways[rides])
        if (routing := cheapest_routing(costs, limits.amount[rides], limits.capacity)) is None:
            return None
        chosen[rides] = routing
    return np.asarray(chosen)
