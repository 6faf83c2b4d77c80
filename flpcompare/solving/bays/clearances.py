"""Bounds from how near a room's centroid can be to its sides (bound 13 of models/bnb-bays.md)."""

from typing import NamedTuple

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.solving.bays.tables import bay_tables, side_limits
from flpcompare.solving.distances import (
    least_between_floors,
    least_elevator_legs,
    lengths,
)
from flpcompare.solving.tables import Floats, Tables


class Clearances(NamedTuple):
    """Lower bounds on distances. They are infinite where a department may not be."""

    narrowest: Floats  # [floor, movable department]: of a side of its room's bounding box
    widest: Floats
    legs: Floats  # [department, floor, elevator]
    least: Floats  # [pair, floor of first, floor of second]


def clearances_of(instance: Instance, tables: Tables) -> Clearances:
    """A centroid is in a box, which is its floor less its clearance on every side."""
    narrowest, widest = (np.ascontiguousarray(each) for each in side_limits(instance))
    first, second, floors = tables.pairs.first, tables.pairs.second, len(instance.floors)
    legs = np.zeros((len(tables.size), floors, len(tables.elevator_x)))
    together, area = np.zeros((floors, len(first))), bay_tables(instance).area
    for number, floor in enumerate(instance.floors):
        clearance, sides = area / widest[number] / 2, np.array([[floor.width], [floor.depth]])
        low, high = np.array([[tables.fixed_x, tables.fixed_y]] * 2)
        low[:, : tables.movable] = clearance
        high[:, : tables.movable] = sides / tables.length_unit - clearance
        legs[:, number] = least_elevator_legs(tables, low, high)
        gaps = np.maximum(
            np.maximum(low[:, first] - high[:, second], low[:, second] - high[:, first]), 0
        )
        together[number] = lengths(tables, *gaps)
        # A room may wrap around a fixed department, but a line separates it from every other room.
        both = second < tables.movable
        together[number, both] = clearance[first[both]] + clearance[second[both]]
    legs[~tables.allowed] = np.inf
    may_meet = (tables.allowed[first] & tables.allowed[second]).T
    least, same = least_between_floors(tables, legs), np.arange(floors)
    least[:, same, same] = np.where(may_meet, np.maximum(together, tables.pairs.apart), np.inf).T
    return Clearances(narrowest, widest, legs, least)
