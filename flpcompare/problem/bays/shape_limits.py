"""The limits on the shape of a department's room."""

import math
from typing import NamedTuple

from flpcompare.problem.instance import Instance
from flpcompare.problem.mesh import ROUNDING


class ShapeLimits(NamedTuple):
    """A department's area and limits. The derived figures include the allowance for rounding."""

    area: float
    max_aspect: float
    min_side: float

    @property
    def half_perimeter(self) -> float:
        """The most that the two sides of the room's bounding box may add up to."""
        root = math.sqrt(self.max_aspect)
        return math.sqrt(self.area) * (root + 1 / root) * (1 + ROUNDING)

    @property
    def least_side(self) -> float:
        return self.min_side * (1 - ROUNDING)

    def sides(self, *, is_rectangle: bool) -> tuple[float, float]:
        """The shortest and the longest that a side of the bounding box can be."""
        both = self.half_perimeter
        longest = (both + math.sqrt(both**2 - 4 * self.area)) / 2
        shortest = max(self.area / longest, self.least_side)
        return shortest, self.area / shortest if is_rectangle else min(both - shortest, longest)

    def aspect_of(self, width: float, depth: float) -> float:
        """The aspect of the rectangle that has the room's area and its bounding box's perimeter."""
        mean = (width + depth) / 2 / math.sqrt(self.area)
        return (mean + math.sqrt(max(mean**2 - 1, 0))) ** 2


def shape_limits(instance: Instance) -> dict[str, ShapeLimits]:
    """The limits of each department that is not fixed."""
    default = instance.layout
    return {
        each.name: ShapeLimits(
            each.area,
            each.max_aspect or default.max_aspect,
            (default.min_side if each.min_side is None else each.min_side) or 0.0,
        )
        for each in instance.departments
        if not each.at
    }
