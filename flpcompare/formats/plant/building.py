"""A building for departments that come without one."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from flpcompare.problem import limits
from flpcompare.problem.curve.grid import cells_needed
from flpcompare.problem.errors import InputError
from flpcompare.problem.packing import UNPINNED, floor_sides, pack
from flpcompare.problem.parts import Metric, Point
from flpcompare.problem.schema import Count, NonNegative, Positive, Record

_ROUNDING_LOSS = 0.03  # of the area; the largest cell that loses no more is chosen
_MOST_CELLS = 40_000  # unless the user asks, since smaller cells slow the exact methods
_ROUND_SIZES = (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.25, 1)
_SPARE, _FLOOR_HEIGHT, _HORIZONTAL_COST, _COST_RATIO = 0.1, 4.0, 1.0, 5.0


class BuildingOptions(Record):
    """What the user said of the building and the costs. The rest is proposed."""

    floors: Annotated[Count, Field(le=limits.FLOORS)]
    width: Positive | None
    depth: Positive | None
    cell_size: Positive | None
    floor_height: NonNegative | None
    elevators: tuple[Point, ...]
    horizontal_cost: NonNegative | None
    vertical_cost: NonNegative | None
    metric: Metric | None
    default_area: Positive | None

    @model_validator(mode="after")
    def _check_sides(self) -> Self:
        if (self.width is None) != (self.depth is None):
            raise InputError("width and depth go together. Give both, or neither.")
        return self


def propose(areas: list[float], options: BuildingOptions, notes: list[str]) -> dict[str, Any]:
    """The `building`, `costs` and `floors` of an instance, with a note on each assumption."""
    size = options.cell_size or _choose_cell_size(areas, options)
    cells = [cells_needed(area, size) for area in areas]
    limits.check(sum(cells), limits.CELLS, "cells", "Give a larger --cell-size.")
    lost = _loss(areas, size)
    notes.append(
        f"Cells are {size:g} on a side. Rounding areas up to whole cells takes "
        f"{lost * sum(areas):.4g} more room, or {lost:.1%}"
        + ("." if options.cell_size else "; change that with --cell-size.")
    )
    if options.width and options.depth:
        width, depth = options.width, options.depth
        if not _fits(areas, size, options):
            notes.append(
                "The departments may not fit on these floors. The command solve will tell you."
            )
    else:
        width, depth = (
            float(f"{side * size:.12g}") for side in floor_sides(cells, options.floors, _SPARE)
        )
        spare = 1 - sum(cells) * size**2 / (options.floors * width * depth)
        notes.append(
            f"Each floor was made {width:g} by {depth:g}, which leaves {spare:.0%} of the building "
            "spare; change that with --width and --depth."
        )

    def assume(given: Any, default: Any, what: str, flag: str) -> Any:
        if given is None or given == ():
            notes.append(f"{what}; change that with {flag}.")
            return default
        return given

    horizontal = assume(
        options.horizontal_cost,
        _HORIZONTAL_COST,
        "Moving one unit one length costs 1",
        "--horizontal-cost",
    )
    metric = assume(options.metric, "rectilinear", "Distances are rectilinear", "--metric")
    building, costs = {"cell_size": size}, {"horizontal": horizontal, "metric": metric}
    if options.floors > 1:
        ratio = f"Moving up or down costs {_COST_RATIO:g} times as much as moving along"
        costs["vertical"] = assume(
            options.vertical_cost, _COST_RATIO * horizontal, ratio, "--vertical-cost"
        )
        height = f"Floors are {_FLOOR_HEIGHT:g} apart"
        building["floor_height"] = assume(
            options.floor_height, _FLOOR_HEIGHT, height, "--floor-height"
        )
        corner = "There is one elevator, at the top-left corner"
        building["elevators"] = assume(options.elevators, [(0, 0)], corner, "--elevator X,Y")
    return {
        "building": building,
        "costs": costs,
        "floors": [{"width": width, "depth": depth}] * options.floors,
    }


def _choose_cell_size(areas: list[float], options: BuildingOptions) -> float:
    sizes = list(_cell_sizes(areas, options))
    if not sizes:
        raise InputError("no round cell size divides the width and the depth. Give --cell-size.")
    fitting = [size for size in sizes if _fits(areas, size, options)] or sizes
    tidy = [size for size in fitting if _loss(areas, size) <= _ROUNDING_LOSS]
    return max(tidy) if tidy else min(fitting, key=lambda size: _loss(areas, size))


def _cell_sizes(areas: list[float], options: BuildingOptions) -> Iterator[float]:
    """Round sizes, largest first, that divide any given floor."""
    top = math.floor(math.log10(math.sqrt(max(areas))))
    sides = [side for side in (options.width, options.depth) if side]
    whole = options.floors * math.prod(sides) if sides else sum(areas)
    found = False
    for size in (float(f"{digits}e{top - shift}") for shift in range(6) for digits in _ROUND_SIZES):
        if whole / size**2 > (_MOST_CELLS if found else limits.CELLS):
            return
        if all(math.isclose(round(side / size) * size, side) for side in sides):
            found = True
            yield size


def _loss(areas: list[float], size: float) -> float:
    return max(sum(cells_needed(area, size) for area in areas) * size**2 / sum(areas) - 1, 0.0)


def _fits(areas: list[float], size: float, options: BuildingOptions) -> bool:
    if not options.width or not options.depth:
        return True
    cells = [cells_needed(area, size) for area in areas]
    capacity = min(round(options.width * options.depth / size**2), sum(cells))
    if sum(cells) > capacity * options.floors:
        return False
    return pack(cells, [UNPINNED] * len(cells), [capacity] * options.floors) is not None
