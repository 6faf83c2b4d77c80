"""The limits on the sides of rooms in bays, and the bounds on distances that follow."""

from typing import NamedTuple

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.solving.bays.tables import bay_tables, side_limits
from flpcompare.solving.rooms.least_distances import least_distances
from flpcompare.solving.tables import Floats, Tables


class Clearances(NamedTuple):
    """Lower bounds on distances. They are infinite where a department may not be."""

    narrowest: Floats  # [floor, movable department]: of a side of its room's bounding box
    widest: Floats
    legs: Floats  # [department, floor, elevator]
    least: Floats  # [pair, floor of first, floor of second]


def clearances_of(instance: Instance, tables: Tables) -> Clearances:
    """The bounds of an instance in bays."""
    narrowest, widest = (np.ascontiguousarray(each) for each in side_limits(instance))
    legs, least = least_distances(instance, tables, bay_tables(instance).area / widest / 2)
    return Clearances(narrowest, widest, legs, least)
