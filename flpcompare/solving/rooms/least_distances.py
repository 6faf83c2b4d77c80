"""Bounds from how near a room's centroid can be to its sides (bound 13 of models/bnb-bays.md)."""

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.solving.distances import least_between_floors, least_elevator_legs, lengths
from flpcompare.solving.tables import Floats, Tables


def least_distances(
    instance: Instance, tables: Tables, clearances: Floats
) -> tuple[Floats, Floats]:
    """By department, floor and elevator; and by pair and its two floors.

    A centroid is in a box: its floor, less its clearance on every side. Those are given by floor.
    """
    first, second, floors = tables.pairs.first, tables.pairs.second, len(instance.floors)
    legs = np.zeros((len(tables.size), floors, len(tables.elevator_x)))
    together = np.zeros((floors, len(first)))
    for number, floor in enumerate(instance.floors):
        clearance, sides = clearances[number], np.array([[floor.width], [floor.depth]])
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
    return legs, least
