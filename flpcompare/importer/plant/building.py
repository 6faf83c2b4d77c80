"""A building, a cell size and unit costs, for departments that come without them."""

import math
from collections.abc import Sequence
from itertools import count
from statistics import fmean
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from flpcompare.importer.tables.reading import Question, Reading
from flpcompare.problem import limits, packing
from flpcompare.problem.errors import InputError
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.features import AISLES, SIZES
from flpcompare.problem.geometry import cells_needed, nearest_corner
from flpcompare.problem.packing import UNPINNED, Packing
from flpcompare.problem.record import Count, NonNegative, Positive, Record
from flpcompare.problem.schema import Aspect, Elevator, FamilyName, LayoutSettings, Metric
from flpcompare.problem.tolerances import ROUNDING

_AREA_LOSS = 0.03  # the share of the areas that rounding up to whole cells may add
_FLOOR_LOSS = 0.05  # the share of a floor that rounding its sides down may take
_MOST_CELLS = 40_000  # in the building, since smaller cells slow the exact methods
_FINE_CELLS = 10**5  # in the building, where cells only stand for exact areas
_AREA_PER_CELL = 1 / 8  # of the smallest department, for painted grids
_FEW_CELLS = 5_000  # on a floor; up to here, exact walls are worth smaller cells
_ROUND_SIZES = (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.25, 1)

COST_RATIO = 5.0  # of vertical to horizontal unit cost, unless the user gives both

_SPARE = 0.1  # the share of a proposed building that stays empty
_HORIZONTAL_COST = 1.0
_TOP_LEFT = 0.0, 0.0
_LARGER_CELLS = "Give a larger --cell-size."
_FLOOR_HEIGHTS = {"m": 4, "cm": 400, "mm": 4000, "ft": 13, "in": 156}
# A department's side is rarely outside this range of multiples of the floor height.
_LEAST_PLAUSIBLE_SIDE = 0.1
_MOST_PLAUSIBLE_SIDE = 30.0

Keys = dict[str, Any]  # of an instance, or of a part of one


class BuildingOptions(Record):
    """What the user said about the building and the costs. The rest is proposed."""

    floors: Annotated[Count, Field(le=limits.FLOORS)]
    width: Positive | None
    depth: Positive | None
    cell_size: Positive | None
    floor_height: NonNegative | None
    elevators: tuple[Elevator, ...]
    horizontal_cost: NonNegative | None
    vertical_cost: NonNegative | None
    metric: Metric | None
    layout: FamilyName
    max_aspect: Aspect | None
    min_side: NonNegative | None
    aisle: NonNegative | None

    @model_validator(mode="after")
    def _check_flags(self) -> Self:
        if (self.width is None) != (self.depth is None):
            raise InputError("width and depth go together. Give both, or neither.")
        if self.aisle and not FAMILY_FACTS[self.layout].checks >= AISLES:
            raise InputError("--aisle is the width between two bays. Give --layout bays too.")
        return self

    @property
    def has_rooms(self) -> bool:
        return FAMILY_FACTS[self.layout].has_rooms

    @property
    def is_free(self) -> bool:
        return FAMILY_FACTS[self.layout].checks >= SIZES

    @property
    def sides(self) -> tuple[float, float] | None:
        return (self.width, self.depth) if self.width and self.depth else None


class Needs(NamedTuple):
    """What must fit in the building."""

    areas: Sequence[float]
    allowed: Sequence[Sequence[int]]  # the floors of each department, counted from 0
    floors: int
    sides: tuple[float, float] | None  # of each floor, if the user gave them
    sizes: Sequence[Sequence[float] | None]  # the sides that each room must keep
    conflicts: Sequence[tuple[int, int]] = ()  # pairs that must be on different floors

    @property
    def pins(self) -> list[int]:
        can_pin = self.floors > 1
        return [floors[0] if can_pin and len(floors) == 1 else UNPINNED for floors in self.allowed]

    @property
    def whole_area(self) -> float:
        """The building's area, or if its sides are not given, the departments'."""
        return self.floors * math.prod(self.sides) if self.sides else sum(self.areas)

    @property
    def typical_side(self) -> float:
        return math.sqrt(fmean(self.areas))

    @property
    def fine_cell_size(self) -> float:
        """Cells so small that rounding to them hardly changes what fits."""
        return math.sqrt(self.whole_area / _FINE_CELLS)

    def cells(self, size: float) -> list[int]:
        return [cells_needed(area, size) for area in self.areas]

    def area_loss(self, size: float) -> float:
        """The share by which rounding up to whole cells enlarges the departments."""
        return max(sum(self.cells(size)) * size**2 / sum(self.areas) - 1, 0.0)

    def floor_shape(self, size: float) -> list[int]:
        """The whole columns and rows in the given floor."""
        return [math.floor(side / size * (1 + ROUNDING)) for side in self.sides or ()]

    def floor_loss(self, size: float) -> float:
        """The share of the given floor that is not in a whole cell."""
        kept = math.prod(self.floor_shape(size)) * size**2
        loss = 1 - kept / math.prod(self.sides) if self.sides else 0.0
        return loss if loss > ROUNDING else 0.0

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
        if self.conflicts or any(1 < len(floors) < self.floors for floors in self.allowed):
            found = packing.search_packing(Packing(cells, self.allowed, self.conflicts, capacities))
            return found if isinstance(found, list) else None
        return packing.pack(cells, self.pins, capacities)


def propose_costs(options: BuildingOptions, has_own_costs: bool, reading: Reading) -> Keys:
    """The `costs` of an instance, with a note on each assumption."""
    if not has_own_costs:
        assumed = "Moving one unit of flow one unit of length costs 1, so savings are not in money"
        reading.note_default("--horizontal-cost", assumed)
    reading.note_default("--metric", "Distances are rectilinear")
    horizontal = reading.flags.get("--horizontal-cost", _HORIZONTAL_COST)
    costs = {"horizontal": horizontal, "metric": options.metric or "rectilinear"}
    if options.floors > 1:
        ratio = f"Moving up or down costs {COST_RATIO:g} times as much as moving along"
        reading.note_default("--vertical-cost", ratio)
        costs["vertical"] = reading.flags.get("--vertical-cost", COST_RATIO * horizontal)
    return costs


def propose_layout(options: BuildingOptions, has_own_limits: bool, reading: Reading) -> Keys:
    """The `layout` of an instance. Curves keep the keys of bays, and do not use them."""
    given = options.model_dump(include={"max_aspect", "min_side", "aisle"}, exclude_none=True)
    if options.has_rooms:
        room = "A room that has no limit of its own" if has_own_limits else "A room"
        aspect = f"{room} may be up to {LayoutSettings().max_aspect:g} times as long as it is wide"
        reading.note_default("--max-aspect", aspect)
        if not options.is_free:
            reading.note_default("--aisle", "There is no aisle between the bays")
    elif has_own_limits or given:
        reading.notes.append("Shape limits were stored, but curves do not use them.")
    return {"family": options.layout} | given


def propose_building(
    needs: Needs, unit: str | None, options: BuildingOptions, reading: Reading
) -> Keys:
    """The `building` and `floors` of an instance. `unit` is that of the areas, if it is known."""
    propose_floor = _floor_for_rooms if options.has_rooms else _floor_for_curves
    floor, size = propose_floor(needs, options, reading.notes)
    unit = unit if unit in _FLOOR_HEIGHTS else None  # an instance has no others, such as yards
    building: Keys = {"length_unit": unit, "cell_size": size}
    if options.floors > 1:
        building["floor_height"] = _floor_height(needs.typical_side, unit, reading)
        building["elevators"] = options.elevators or (_TOP_LEFT,)
        if not options.elevators:
            corner = "There is one elevator, at the top-left corner"
            reading.notes.append(f"{corner}; change that with --elevator X,Y.")
    return {"building": building, "floors": [dict(floor) for _ in range(options.floors)]}


def choose_cell_size(needs: Needs) -> float:
    """The largest round size that loses little to rounding, and on which the departments fit."""
    whole = needs.whole_area
    top = math.floor(math.log10(math.sqrt(max(*needs.areas, 2 * whole / _MOST_CELLS))))
    sizes = [float(f"{digits}e{top - shift}") for shift in range(6) for digits in _ROUND_SIZES]
    sizes = [size for size in sizes if whole / size**2 <= _MOST_CELLS]  # at least one is left
    sizes = list(filter(needs.fits, sizes)) or sizes
    good = [size for size in sizes if needs.area_loss(size) <= _AREA_LOSS]
    good = [size for size in good if needs.floor_loss(size) <= _FLOOR_LOSS]
    coarse = [size for size in good if math.prod(needs.floor_shape(size)) <= _FEW_CELLS]
    exact = [size for size in coarse if not needs.floor_loss(size)]
    if good:
        return max(exact or good)
    return min(sizes, key=lambda size: needs.area_loss(size) + needs.floor_loss(size))


def _grid_cell_size(needs: Needs) -> float:
    """The largest of 1, 2 and 5 times a power of ten at which the smallest room shows."""
    side = math.sqrt(max(_AREA_PER_CELL * min(needs.areas), needs.whole_area / _MOST_CELLS))
    sizes = (float(f"{digit}e{math.floor(math.log10(side))}") for digit in (1, 2, 5))
    return max(size for size in sizes if size <= side * (1 + ROUNDING))


def _floor_for_curves(
    needs: Needs, options: BuildingOptions, notes: list[str]
) -> tuple[Keys, float]:
    """A floor of whole cells, and their size."""
    size = options.cell_size or choose_cell_size(needs)
    cells = needs.cells(size)
    limits.check(sum(cells), limits.CELLS, "cells", _LARGER_CELLS)
    lost = needs.area_loss(size)
    notes.append(
        f"Cells are {size:g} on a side. Rounding areas up to whole cells adds an area of "
        f"{lost * sum(needs.areas):.4g}, or {lost:.1%}"
        + ("." if options.cell_size else "; change that with --cell-size.")
    )
    columns, rows = (_given_floor if needs.sides else _proposed_floor)(needs, size, notes)
    x, y = options.elevators[0].at if options.elevators and options.floors > 1 else _TOP_LEFT
    # With its start written down, a curve stays as it is when the elevators are edited.
    start = nearest_corner(columns, rows, (x / size, y / size))
    floor = {"width": _length_of(columns, size), "depth": _length_of(rows, size), "start": start}
    return floor, size


def _floor_for_rooms(
    needs: Needs, options: BuildingOptions, notes: list[str]
) -> tuple[Keys, float]:
    """A floor whose walls are exactly those that the user measured, and a painted grid's cell."""
    if needs.sides:
        width, depth = needs.sides
    else:  # the floor that curves would get, with an aisle after each bay of typical rooms
        size, widened = choose_cell_size(needs), 1 + (options.aisle or 0) / needs.typical_side
        wider = needs._replace(areas=[widened * area for area in needs.areas])
        width, depth = (_length_of(cells, size) for cells in _proposed_floor(wider, size, notes))
    if (needed := math.fsum(needs.areas)) > needs.floors * width * depth * (1 + ROUNDING):
        raise InputError(
            f"--width and --depth: the building has an area of {needs.floors * width * depth:g}, "
            f"and the departments need {needed:g}. Give larger floors or more --floors, all in the "
            "unit of the areas."
        )
    size = options.cell_size or _grid_cell_size(needs._replace(sides=(width, depth)))
    notes.append(
        f"{SCOPES[options.layout].capitalize()}, no area and no wall is rounded. Only a painted "
        "grid has cells, which are "
        f"{size:g} on a side" + ("." if options.cell_size else "; change that with --cell-size.")
    )
    return {"width": width, "depth": depth}, size


def _holds_sizes(needs: Needs, floor_of: list[int], width: float, depth: float) -> bool:
    """Whether each floor holds its rooms in rows. Rooms with a size leave gaps between them."""
    pairs = zip(needs.sizes, needs.areas, strict=True)
    shapes = [sorted(sides or [math.sqrt(area)] * 2) for sides, area in pairs]
    taken, left = [0.0] * needs.floors, [0.0] * needs.floors
    for (short, long), floor in sorted(zip(shapes, floor_of, strict=True), reverse=True):
        if long > left[floor]:
            taken[floor], left[floor] = taken[floor] + short, width
        left[floor] -= long
    return max(taken) <= depth and max(long for _, long in shapes) <= width


def _length_of(cells: int, size: float) -> float:
    """A length in cells, without the noise of multiplying by a size such as 0.1."""
    return float(f"{cells * size:.12g}")


def _proposed_floor(needs: Needs, size: float, notes: list[str]) -> tuple[int, int]:
    """The columns and rows of a small floor, such that the departments fit on all of them."""
    cells = needs.cells(size)
    for spare in count(_SPARE, _SPARE / 2):  # the rules may need more room than the areas do
        columns, rows = packing.floor_sides(cells, needs.floors, spare, pins=needs.pins)
        if (floor_of := needs.packing(cells, columns * rows)) or columns * rows >= sum(cells):
            break
    longest = max((max(sides) for sides in needs.sizes if sides), default=None)
    while longest and floor_of and not _holds_sizes(needs, floor_of, columns * size, rows * size):
        is_short = longest > columns * size
        columns, rows = (columns + 1, rows) if is_short or columns <= rows else (columns, rows + 1)
    limits.check(columns * rows, limits.CELLS_PER_FLOOR, "cells on a floor", _LARGER_CELLS)
    spare = 1 - sum(cells) / (needs.floors * columns * rows)
    notes.append(
        f"Each floor was made {columns * size:g} by {rows * size:g}, which leaves {spare:.0%} of "
        "the building spare; change that with --width and --depth."
    )
    return columns, rows


def _given_floor(needs: Needs, size: float, notes: list[str]) -> tuple[int, int]:
    columns, rows = needs.floor_shape(size)
    limits.check(columns * rows, limits.CELLS_PER_FLOOR, "cells on a floor", _LARGER_CELLS)
    limits.check(columns * rows * needs.floors, limits.CELLS, "cells", _LARGER_CELLS)
    cells, shape = needs.cells(size), f"{columns * size:g} by {rows * size:g}"
    room = packing.room_after_pins(cells, needs.pins, [columns * rows] * needs.floors)
    if sum(cells) > columns * rows * needs.floors:
        raise InputError(
            f"--width and --depth: in whole cells of {size:g}, a floor is {shape}. So the building "
            f"has an area of {columns * rows * needs.floors * size**2:g}, and the departments "
            f"need {sum(cells) * size**2:g}. Give larger floors, more --floors or a smaller "
            "--cell-size, all in the unit of the areas."
        )
    if min(room) < 0:
        raise InputError(
            f"--width and --depth: the departments that are pinned to floor "
            f"{room.index(min(room)) + 1} do not fit in {shape}. Give larger floors, or pin fewer."
        )
    if loss := needs.floor_loss(size):
        notes.append(
            f"Each floor was rounded down to whole cells, and is {shape}. That leaves out "
            f"{loss:.1%} of it; a smaller --cell-size leaves out less."
        )
    if not needs.fits(size):
        notes.append("The departments may not fit on these floors. The command solve will tell.")
    return columns, rows


def _floor_height(side: float, unit: str | None, reading: Reading) -> float:
    """`side` is that of a typical department."""
    height: float = reading.flags.get("--floor-height", _FLOOR_HEIGHTS[unit or "m"])
    assumed = f"Floors are {height:g} {unit} apart" if unit else f"Floors are {height:g} apart"
    reading.note_default("--floor-height", assumed)
    least, most = side / _MOST_PLAUSIBLE_SIDE, side / _LEAST_PLAUSIBLE_SIDE
    if height and not least <= height <= most:
        doubt = (
            f"a floor height of {height:g} is implausible beside departments that are about "
            f"{side:.4g} on a side. Give --floor-height in the same unit as the areas."
        )
        if "--floor-height" not in reading.flags:
            likely = [other for other in _FLOOR_HEIGHTS.values() if least <= other <= most]
            raise Question(doubt, [{"--floor-height": x} for x in (*likely, height)], False)
        reading.notes.append(f"Warning: {doubt}")
    return height
