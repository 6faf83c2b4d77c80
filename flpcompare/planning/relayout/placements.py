"""Where a department could go, and lower bounds on what it would cost there.

A spot is a hole that can hold the department. Its centroid then lies in a smaller box.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.planning.relayout.plant import EASED, Placement, Plant
from flpcompare.problem.tolerances import CONTACT_TOLERANCE, UNITS_ON_A_SIDE
from flpcompare.search.tables import Floats, Ints
from flpcompare.search.travel import elevator_legs, least_elevator_legs, lengths, weighted


class Spots(NamedTuple):
    """Each array has a row for each spot."""

    department: Ints
    floor: Ints
    hole: Floats
    half: Floats  # [spot, axis]: half of the least that its side can be there
    legs: Floats  # [spot, elevator]: the least way, which is infinite if the floor is not served
    costs: Floats  # [spot, department]: the least cost with that one, if it stays


class Weights(NamedTuple):
    """The terms of all pairs, as symmetric matrices."""

    horizontal: Floats
    vertical: Floats
    apart: Floats
    penalty: Floats


def weights_of(plant: Plant) -> Weights:
    """Those of a plant."""
    pairs, walls, count = plant.tables.pairs, plant.free.walls, len(plant.tables.size)
    terms = np.zeros((4, count, count))
    terms[:3, pairs.first, pairs.second] = pairs.horizontal, pairs.vertical, pairs.apart
    np.add.at(terms[3], tuple(walls.ends.T), walls.penalty)
    return Weights(*(terms + terms.transpose(0, 2, 1)))


def pair_costs(plant: Plant, placement: Placement) -> tuple[Ints, Floats]:
    """The two ends and the cost of each pair and each penalty. Flows take their best elevators."""
    tables, walls, (floor_of, edges, centroid, _) = plant.tables, plant.free.walls, placement
    first, second = tables.pairs.first, tables.pairs.second
    legs = elevator_legs(tables, *centroid.T) + tables.limits.bar[floor_of]
    floors = np.abs(floor_of[first] - floor_of[second])
    direct = lengths(tables, *(centroid[first] - centroid[second]).T)
    ways = np.where(floors, (legs[first] + legs[second]).min(axis=1), direct)
    one, other = walls.ends.T
    overlaps = np.minimum(edges[one, 2:], edges[other, 2:]) - np.maximum(
        edges[one, :2], edges[other, :2]
    )
    slack = UNITS_ON_A_SIDE * CONTACT_TOLERANCE  # that of the evaluator
    share_a_wall = (overlaps.min(axis=1) > -slack) & (
        overlaps.max(axis=1) > plant.free.door - slack
    )
    is_paid = np.isfinite(walls.penalty) & ~(share_a_wall & (floor_of[one] == floor_of[other]))
    costs = tables.pairs.horizontal * ways + tables.pairs.vertical * floors
    return np.hstack([[first, second], walls.ends.T]), np.r_[
        costs, np.where(is_paid, walls.penalty, 0)
    ]


def cost_without(plant: Plant, placement: Placement, departments: Sequence[int]) -> float:
    """The cost among all the others."""
    (ends, costs), is_other = pair_costs(plant, placement), np.ones(len(placement.floor_of), bool)
    is_other[list(departments)] = False
    return float(costs[is_other[ends].all(axis=0)].sum())


def spots_among(
    plant: Plant, weights: Weights, department: int, floor: int, holes: Floats
) -> Spots:
    """Those of these holes that can hold a department, while the others stand as they do today."""
    free, tables, today = plant.free, plant.tables, plant.today
    sides = holes[:, 2:] - holes[:, :2]
    half = (
        np.maximum(plant.shortest[department], free.area[department] / sides[:, ::-1])
        * EASED**2
        / 2
    )
    fits = (2 * half <= sides).all(axis=1) & tables.allowed[department, floor]
    first, end = free.walls.corridor_start[floor : floor + 2]
    if first < end:
        fits &= _may_touch(plant, holes, free.walls.corridors[first:end]).any(axis=1)
    if free.outer_wall[department]:
        fits &= (np.abs(holes - [0, 0, *free.sides[floor]]) <= CONTACT_TOLERANCE).any(axis=1)
    holes, half = holes[fits], half[fits]
    low, high = holes[:, :2] + half, holes[:, 2:] - half
    legs = least_elevator_legs(tables, low.T, high.T) + tables.limits.bar[floor]
    their_legs = elevator_legs(tables, *today.centroid.T) + tables.limits.bar[today.floor_of]
    gaps = np.maximum(np.maximum(low[:, None] - today.centroid, today.centroid - high[:, None]), 0)
    direct = np.maximum(lengths(tables, gaps[..., 0], gaps[..., 1]), weights.apart[department])
    floors = np.abs(today.floor_of - floor)
    ways = np.where(floors, (legs[:, None] + their_legs).min(axis=2), direct)
    may_touch = _may_touch(plant, holes, today.edges) & (floors == 0)
    costs = weighted(weights.horizontal[department], ways) + weights.vertical[department] * floors
    costs += np.where(may_touch, 0.0, weights.penalty[department])
    return Spots(
        np.full(len(holes), department), np.full(len(holes), floor), holes, half, legs, costs
    )


def _may_touch(plant: Plant, holes: Floats, things: Floats) -> Floats:
    """[hole, thing]"""
    overlaps = np.minimum(holes[:, None, 2:], things[:, 2:]) - np.maximum(
        holes[:, None, :2], things[:, :2]
    )
    long_enough = overlaps.max(axis=2) >= plant.free.door * EASED - CONTACT_TOLERANCE
    return np.asarray((overlaps.min(axis=2) >= -CONTACT_TOLERANCE) & long_enough)


def costs_between(plant: Plant, weights: Weights, spots: Spots) -> Floats:
    """[spot, spot]: the least cost of two departments. It is infinite if they do not both fit."""
    tables, pair = plant.tables, np.ix_(spots.department, spots.department)
    low, high = spots.hole[:, :2] + spots.half, spots.hole[:, 2:] - spots.half
    ahead, both = low - high[:, None], spots.half + spots.half[:, None]
    gaps = np.maximum(np.maximum(ahead, ahead.transpose(1, 0, 2)), 0)
    # On the axis that separates two rooms, they are at least half of both sides apart.
    has_room = high - low[:, None] >= both - CONTACT_TOLERANCE
    along = np.where(has_room | has_room.transpose(1, 0, 2), np.maximum(both, gaps), np.inf)
    direct = np.minimum(
        lengths(tables, along[..., 0], gaps[..., 1]), lengths(tables, gaps[..., 0], along[..., 1])
    )
    floors = np.abs(spots.floor - spots.floor[:, None])
    by_elevator = (spots.legs + spots.legs[:, None]).min(axis=2)
    ways = np.where(floors, by_elevator, np.maximum(direct, weights.apart[pair]))
    others = np.where(floors, weights.vertical[pair] * floors + weights.penalty[pair], 0.0)
    return weighted(weights.horizontal[pair], ways) + others
