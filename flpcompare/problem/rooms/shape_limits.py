"""The limits on the shape of a department's room."""

import math
from typing import NamedTuple

from flpcompare.problem.instance import Instance
from flpcompare.problem.mesh import ROUNDING
from flpcompare.problem.parts import Department, LayoutSettings


class ShapeLimits(NamedTuple):
    """A department's area and limits. The derived figures include the allowance for rounding."""

    area: float
    max_aspect: float
    min_side: float
    size: tuple[float, ...] = ()  # the two sides that it must have, the shorter first
    tolerance: float = ROUNDING

    @property
    def half_perimeter(self) -> float:
        """The most that the two sides of the room's bounding box may add up to."""
        root = math.sqrt(self.max_aspect)
        return math.sqrt(self.area) * (root + 1 / root) * (1 + self.tolerance)

    @property
    def least_side(self) -> float:
        return self.min_side * (1 - self.tolerance)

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
    return {
        each.name: _limits(each, instance.layout) for each in instance.departments if not each.at
    }


def _limits(own: Department, default: LayoutSettings) -> ShapeLimits:
    if own.size:
        short, long = sorted(own.size)
        return ShapeLimits(own.room_area, long / short, short, (short, long))
    min_side = default.min_side if own.min_side is None else own.min_side
    return ShapeLimits(own.area, own.max_aspect or default.max_aspect, min_side or 0.0)
