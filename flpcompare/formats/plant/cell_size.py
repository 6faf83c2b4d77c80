"""A cell size that suits a plant's areas and its floors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flpcompare.problem.cells import cells_needed
from flpcompare.problem.mesh import ROUNDING
from flpcompare.problem.packing import UNPINNED, pack
from flpcompare.problem.packing_with_rules import Packing, search_packing

_AREA_LOSS = 0.03  # the share of the areas that rounding up to whole cells may add
_FLOOR_LOSS = 0.05  # the share of a floor that rounding its sides down may take
_MOST_CELLS = 40_000  # in the building, since smaller cells slow the exact methods
_FINE_CELLS = 10**5  # in the building, where cells only stand for exact areas
_AREA_PER_CELL = 1 / 8  # of the smallest department, for painted grids
_FEW_CELLS = 5_000  # on a floor; up to here, exact walls are worth smaller cells
_ROUND_SIZES = (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.25, 1)


class Demand(NamedTuple):
    """What must fit in the building."""

    areas: Sequence[float]
    allowed: Sequence[Sequence[int]]  # the floors of each department, counted from 0
    floors: int
    sides: tuple[float, float] | None  # of each floor, if the user gave them
    conflicts: Sequence[tuple[int, int]] = ()  # pairs that must be on different floors

    @property
    def pins(self) -> list[int]:
        return [own[0] if len(own) == 1 < self.floors else UNPINNED for own in self.allowed]

    @property
    def whole_area(self) -> float:
        """That of the building, or if its sides are not given, that of the departments."""
        return self.floors * math.prod(self.sides) if self.sides else sum(self.areas)

    def cells(self, size: float) -> list[int]:
        return [cells_needed(area, size) for area in self.areas]

    def area_loss(self, size: float) -> float:
        """The share by which rounding up to whole cells enlarges the departments."""
        return max(sum(self.cells(size)) * size**2 / sum(self.areas) - 1, 0.0)

    def floor_shape(self, size: float) -> list[int]:
        """The whole columns and rows in the given floor."""
        return [math.floor(side / size * (1 + 1e-9)) for side in self.sides or ()]

    def floor_loss(self, size: float) -> float:
        """The share of the given floor that is not in a whole cell."""
        kept = math.prod(self.floor_shape(size)) * size**2
        loss = 1 - kept / math.prod(self.sides) if self.sides else 0.0
        return loss if loss > 1e-9 else 0.0

    def fits(self, size: float) -> bool:
        """Whether quick rules fit the departments on the given floors."""
        cells = self.cells(size)
        capacity = min(math.prod(self.floor_shape(size)), sum(cells))
        if not self.sides or sum(cells) > capacity * self.floors:
            return not self.sides
        return self.packing(cells, capacity) is not None

    def packing(self, cells: list[int], capacity: int) -> list[int] | None:
        """A floor for each of these sizes, if quick rules fit them on floors of this capacity."""
        capacities = [capacity] * self.floors
        if self.conflicts or any(1 < len(own) < self.floors for own in self.allowed):
            found = search_packing(Packing(cells, self.allowed, self.conflicts, capacities))
            return found if isinstance(found, list) else None
        return pack(cells, self.pins, capacities)


def choose_cell_size(demand: Demand) -> float:
    """The largest round size that loses little to rounding, and on which the departments fit."""
    sizes = _round_sizes(demand)
    sizes = [size for size in sizes if demand.fits(size)] or sizes
    good = [
        size
        for size in sizes
        if demand.area_loss(size) <= _AREA_LOSS and demand.floor_loss(size) <= _FLOOR_LOSS
    ]
    exact = [
        size
        for size in good
        if not demand.floor_loss(size) and math.prod(demand.floor_shape(size)) <= _FEW_CELLS
    ]
    if good:
        return max(exact or good)
    return min(sizes, key=lambda size: demand.area_loss(size) + demand.floor_loss(size))


def fine_cell_size(demand: Demand) -> float:
    """Cells so small that rounding to them hardly changes what fits."""
    return math.sqrt(demand.whole_area / _FINE_CELLS)


def grid_cell_size(demand: Demand) -> float:
    """The largest of 1, 2 and 5 times a power of ten at which the smallest room shows."""
    side = math.sqrt(max(_AREA_PER_CELL * min(demand.areas), demand.whole_area / _MOST_CELLS))
    sizes = (float(f"{digit}e{math.floor(math.log10(side))}") for digit in (1, 2, 5))
    return max(size for size in sizes if size <= side * (1 + ROUNDING))


def _round_sizes(demand: Demand) -> list[float]:
    """Round sizes, from the largest. There is always at least one."""
    whole = demand.whole_area
    top = math.floor(math.log10(math.sqrt(max(*demand.areas, 2 * whole / _MOST_CELLS))))
    sizes = [float(f"{digits}e{top - shift}") for shift in range(6) for digits in _ROUND_SIZES]
    return [size for size in sizes if whole / size**2 <= _MOST_CELLS]
