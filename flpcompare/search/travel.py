"""Distances between many points at once, in the instance's metric."""

import numpy as np

from flpcompare.problem.routing import cheapest_routing
from flpcompare.search.tables import Floats, Ints, Tables

_MOST_ELEVATOR_TERMS = 20_000_000  # above this, each end of a pair takes its own nearest elevator


def lengths(tables: Tables, across: Floats, down: Floats) -> Floats:
    """The lengths of offsets."""
    return np.hypot(across, down) if tables.euclidean else np.abs(across) + np.abs(down)


def elevator_legs(tables: Tables, x: Floats, y: Floats) -> Floats:
    """[point, elevator]: the distance from one to the other."""
    return lengths(tables, x[:, None] - tables.elevator_x, y[:, None] - tables.elevator_y)


def least_elevator_legs(tables: Tables, low: Floats, high: Floats) -> Floats:
    """[box, elevator]: the distance from the box. Its corners are given by axis and box."""
    points = np.array([tables.elevator_x, tables.elevator_y])[:, None]
    gaps = np.maximum(np.maximum(low[..., None] - points, points - high[..., None]), 0)
    return lengths(tables, *gaps)


def fixed_surcharges(tables: Tables) -> Floats:
    """[department, elevator]: how much farther it is from a fixed department than the nearest."""
    legs = elevator_legs(tables, tables.fixed_x, tables.fixed_y)
    return np.asarray(legs - legs.min(axis=1, keepdims=True))


def least_between_floors(tables: Tables, legs: Floats) -> Floats:
    """[pair, floor, floor]: both ends use one elevator. `legs` is by department, floor and that."""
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
