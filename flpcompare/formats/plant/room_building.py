"""A building for rooms. Its walls are exactly those that the user measured."""

import math
from typing import Any

from flpcompare.formats.plant.building import (
    BuildingOptions,
    given_or,
    length_of,
    propose_vertical_travel,
    proposed_floor,
)
from flpcompare.formats.plant.cell_size import Demand, choose_cell_size
from flpcompare.problem.errors import InputError
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.features import AISLES
from flpcompare.problem.mesh import ROUNDING
from flpcompare.problem.parts import LayoutSettings

_AREA_PER_CELL = 1 / 8  # of the smallest department, for painted grids
_MOST_CELLS = 40_000
_FINE_CELLS = 10**5  # in the building, where cells only stand for exact areas


def fine_cell_size(demand: Demand) -> float:
    """Cells so small that rounding to them hardly changes what fits."""
    whole = demand.floors * math.prod(demand.sides) if demand.sides else sum(demand.areas)
    return math.sqrt(whole / _FINE_CELLS)


def propose_room_building(
    demand: Demand, unit: str | None, options: BuildingOptions, notes: list[str]
) -> dict[str, Any]:
    """The `building` and `floors` of an instance. `unit` is that of the areas, if it is known."""
    width, depth = demand.sides or _proposed_sides(demand, options, notes)
    if (needed := math.fsum(demand.areas)) > demand.floors * width * depth * (1 + ROUNDING):
        raise InputError(
            f"--width and --depth: the building has an area of {demand.floors * width * depth:g}, "
            f"and the departments need {needed:g}. Give larger floors or more --floors, all in the "
            "unit of the areas."
        )
    size = options.cell_size or _grid_cell_size(demand, width * depth)
    notes.append(
        f"{SCOPES[options.layout].capitalize()}, no area and no wall is rounded. Only a painted "
        "grid has cells, which are "
        f"{size:g} on a side" + ("." if options.cell_size else "; change that with --cell-size.")
    )
    building = {"cell_size": size} | propose_vertical_travel(demand, unit, options, notes)
    return {"building": building, "floors": [{"width": width, "depth": depth}] * options.floors}


def propose_layout(
    options: BuildingOptions, has_own_limits: bool, notes: list[str]
) -> dict[str, Any]:
    """The `layout` of an instance. Curves keep the keys of bays, and do not use them."""
    keys = {
        "family": options.layout,
        "max_aspect": options.max_aspect,
        "min_side": options.min_side,
        "aisle": options.aisle,
    }
    if options.has_rooms:
        default, which = (
            LayoutSettings().max_aspect,
            " that has no limit of its own" * has_own_limits,
        )
        aspect = f"A room{which} may be up to {default:g} times as long as it is wide"
        given_or(options.max_aspect, default, aspect, "--max-aspect", notes)
        if not AISLES & FAMILY_FACTS[options.layout].ignores:
            given_or(options.aisle, 0.0, "There is no aisle between the bays", "--aisle", notes)
    elif has_own_limits or any(keys[key] is not None for key in list(keys)[1:]):
        notes.append("Shape limits and aisles were stored, but curves do not use them.")
    return {key: value for key, value in keys.items() if value is not None}


def _proposed_sides(
    demand: Demand, options: BuildingOptions, notes: list[str]
) -> tuple[float, float]:
    """The floor that curves would get, with room for an aisle after each bay of typical rooms."""
    size, aisle = choose_cell_size(demand), options.aisle or 0.0
    widened = 1 + aisle / math.sqrt(sum(demand.areas) / len(demand.areas))
    columns, rows = proposed_floor(
        demand._replace(areas=[widened * each for each in demand.areas]), size, notes
    )
    return length_of(columns, size), length_of(rows, size)


def _grid_cell_size(demand: Demand, floor_area: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten at which the smallest room shows."""
    side = math.sqrt(
        max(_AREA_PER_CELL * min(demand.areas), demand.floors * floor_area / _MOST_CELLS)
    )
    power = math.floor(math.log10(side))
    return max(
        size for digit in (1, 2, 5) if (size := float(f"{digit}e{power}")) <= side * (1 + ROUNDING)
    )
