"""The data of the bay model, and the directions that stand for its metric."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flpcompare.mip.model import Model
from flpcompare.problem.instance import Instance
from flpcompare.solving.bays.tables import LEFT, TOP, WALLS, bay_tables, side_limits
from flpcompare.solving.rooms.measures import length_unit
from flpcompare.solving.symmetry import reflects, transposes
from flpcompare.solving.tables import Floats

Offset = tuple[int, int]
"""Two departments; or a department and, as -1 less its number, an elevator."""

FIRST_DIRECTIONS = 16


class BayData(NamedTuple):
    """Lengths are in the unit of the tables."""

    area: Floats  # by department
    narrowest: Floats
    widest: Floats
    aisle: float
    sides: Floats  # [floor, axis]
    walls: tuple[int, ...]
    # With Euclidean distances, the angles in which each offset is measured beyond the first ones.
    angles: Mapping[Offset, tuple[float, ...]]

    def depth_and_length(self, floor: int, wall: int) -> tuple[float, float]:
        """How far a floor reaches from a wall, and how long that wall is."""
        width, depth = self.sides[floor].tolist()
        return (depth, width) if wall >= TOP else (width, depth)

    def angles_of(self, offset: Offset) -> list[float]:
        """Rising from 0, and below a full turn."""
        first = (math.tau * step / FIRST_DIRECTIONS for step in range(FIRST_DIRECTIONS))
        return sorted({*first, *self.angles.get(offset, ())})


@dataclass
class BayModel(Model):
    """A model of bays."""

    bays: BayData = field(kw_only=True)


def bay_data(instance: Instance, *, mirror: bool) -> BayData:
    """With `mirror`, a building of one floor needs only the walls that give different layouts."""
    tables, (narrowest, widest) = bay_tables(instance), side_limits(instance)
    sides = np.array([(each.width, each.depth) for each in instance.floors]) / length_unit(instance)
    walls = tuple(range(len(WALLS)))
    if mirror and reflects(instance):
        walls = (LEFT,) if transposes(instance) else (LEFT, TOP)
    return BayData(tables.area, narrowest[0], widest[0], tables.aisle, sides, walls, {})
