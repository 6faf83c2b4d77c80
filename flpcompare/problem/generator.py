"""Seeded random instances that are always feasible. Their output must never change.

A plain instance has a few sizes of department and random flows. A plant has untidy areas, a fixed
dock, a stair core, and flows that follow the routes of products. It may have corridors too.
"""

import heapq
import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, StrictBool, model_validator

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.family import FAMILIES
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.features import CORRIDOR_TRAVEL
from flpcompare.problem.instance import Instance
from flpcompare.problem.packing import UNPINNED, floor_sides
from flpcompare.problem.record import Count, NonNegative, Record, Seed
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName, Metric

_Draw = Callable[[], float]  # uniform in [0, 1)

# Of a plain instance:
_AREAS = (4, 8, 12, 16)
_AMOUNTS = range(50, 501, 50)
_HORIZONTAL_COST = 0.016
_FLOOR_HEIGHT = 16

# Of a plant:
_PLANT_CELL = 3  # metres
_PLANT_FLOOR_HEIGHT = 5
_DOCK_CELLS = 3  # along each side
_CORE_CELLS = 2
_SMALLEST_AREA = 40  # square metres
_LARGEST_AREA = 420
_LONG_ROUTE_SHARE = 0.8
_LEAST_SIDE = 7  # cells, so that the dock, the core and the shaft do not touch
_ROUTE_STOPS = range(4, 8)
_VOLUMES = range(4, 61)
_DOCK_AREA = (_DOCK_CELLS * _PLANT_CELL) ** 2

# Of a plant with corridors. At this depth, a room of any of its areas has a door and a valid shape.
_ROW_DEPTH = 13.5
_CORRIDOR_WIDTH = 3
_CORE_WIDTH = 3
_HALL_LAYOUT = {"family": "free", "max_aspect": 5, "wrap": False, "door": 2}


def generate(
    departments: int,
    *,
    floors: int = 3,
    density: float = 2.0,
    spare: float = 0.1,
    cost_ratio: float = 5.0,
    metric: Metric = "rectilinear",
    seed: int = 0,
    plant: bool = False,
    elevators: int = 1,
    layout: FamilyName = DEFAULT_FAMILY,
    corridors: bool = False,
) -> Instance:
    """Make a random instance that is always feasible.

    The same arguments give the same instance, in every release.

    Parameters
    ----------
    departments, floors
        How many of each.
    density
        Pairs of departments with a flow, per department. There are never more than all pairs.
    spare
        The least spare room, as a share of the departments' area.
    cost_ratio
        The vertical unit cost divided by the horizontal one. At 5, one floor costs as much as 80
        cells of horizontal travel, or 25 metres in a plant.
    metric
        "rectilinear" or "euclidean".
    seed
        The seed of the random numbers.
    plant
        If true, the instance is like a real plant. It has untidy areas on 3 m cells, a fixed dock,
        a stair core, and flows that follow product routes. Otherwise it has four sizes of
        department, on a coarse grid, with random flows.
    elevators
        How many. Those after the first are spread along the outer walls, and nothing else changes.
    layout
        The layout family. In bays and in free rectangles, a department gets a `max_aspect` above 4
        where no layout is known to keep that.
    corridors
        If true, it is a plant in free rectangles. Each floor has a corridor between two rows of
        rooms, and the elevators stand on it.

    Examples
    --------
    >>> flpcompare.generate(12, floors=2, seed=1)
    <Instance 'g12-f2-s1': 12 departments, 2 floors>
    >>> flpcompare.generate(20, plant=True, elevators=2)
    <Instance 'p20-e2-s0': 20 departments, 3 floors>
    """
    layout = "free" if corridors and layout == DEFAULT_FAMILY else layout
    return GeneratorSettings.from_dict(locals()).build()  # each argument is a setting


class GeneratorSettings(Record):
    """The settings from which `generate` makes an instance."""

    departments: Annotated[Count, Field(le=limits.DEPARTMENTS)]
    floors: Annotated[Count, Field(le=limits.FLOORS)] = 3
    density: NonNegative = 2.0
    spare: Annotated[NonNegative, Field(le=10)] = 0.1
    cost_ratio: NonNegative = 5.0
    metric: Metric = "rectilinear"
    seed: Seed = 0
    plant: StrictBool = False
    elevators: Annotated[Count, Field(le=limits.ELEVATORS)] = 1
    layout: FamilyName = DEFAULT_FAMILY
    corridors: StrictBool = False

    @model_validator(mode="before")
    @classmethod
    def _complete_corridors(cls, data: Any) -> Any:
        has_corridors = isinstance(data, dict) and data.get("corridors")
        return {"layout": "free"} | data | {"plant": True} if has_corridors else data

    @property
    def name(self) -> str:
        """The size and seed, and each other setting that is not at its default."""
        marks = {
            "floors": "f",
            "density": "d",
            "spare": "p",
            "cost_ratio": "r",
            "elevators": "e",
            "metric": "",
            "layout": "",
        }
        changed = self.model_dump(exclude_defaults=True)
        middle = [
            mark + str(changed[key]).removesuffix(".0")
            for key, mark in marks.items()
            if key in changed
        ]
        kind = "c" if self.corridors else "p" if self.plant else "g"
        return "-".join([f"{kind}{self.departments:02}", *middle, f"s{self.seed}"])

    def build(self) -> Instance:
        # Only random() is promised to give the same stream in every version of Python.
        draw = random.Random(self.seed).random
        count = self.departments
        pairs = round(min(self.density * count, count * (count - 1) / 2))
        limits.check(pairs, limits.FLOWS, "flows", "Lower the density.")
        keys = self._plant_keys(draw, pairs) if self.plant else self._plain_keys(draw, pairs)
        unit = 1 if self.plant else _HORIZONTAL_COST
        costs = {"horizontal": unit, "vertical": unit * self.cost_ratio, "metric": self.metric}
        instance = Instance.from_dict({"name": self.name, "costs": costs, **keys})
        return instance if self.corridors else FAMILIES[self.layout].from_generated(instance)

    def _plain_keys(self, draw: _Draw, count: int) -> dict[str, Any]:
        areas = [_one_of(_AREAS, draw) for _ in range(self.departments)]
        # A random tree comes first, so that the flow graph is connected if there are enough flows.
        tree = [(int(draw() * later), later) for later in range(1, len(areas))]
        pairs = set(tree[:count])
        while len(pairs) < count:
            first, second = sorted(int(draw() * len(areas)) for _ in range(2))
            if first != second:
                pairs.add((first, second))
        flows = [
            {"from": first + 1, "to": second + 1, "amount": _one_of(_AMOUNTS, draw)}
            for first, second in sorted(pairs)
        ]
        width, depth = floor_sides(areas, self.floors, self.spare, multiple=2)
        elevators = [(0, 0), *_wall_sites(width, depth, self.elevators - 1)]
        return {
            "departments": [{"name": n, "area": area} for n, area in enumerate(areas, 1)],
            "flows": flows,
            "building": {"floor_height": _FLOOR_HEIGHT, "elevators": elevators},
            "floors": [{"width": width, "depth": depth}] * self.floors,
        }

    def _plant_keys(self, draw: _Draw, pairs: int) -> dict[str, Any]:
        """Neither the corridors nor the number of elevators change the departments and flows."""
        names = ["Dock", *(f"D{number}" for number in range(1, self.departments))]
        # A product of two draws makes small rooms common and large halls rare.
        spread = _LARGEST_AREA - _SMALLEST_AREA
        areas = [round(_SMALLEST_AREA + spread * draw() * (1 + draw()) / 2, 1) for _ in names[1:]]
        amounts = _routed_flows(draw, self.departments, pairs)
        dock, building = self._hall(areas) if self.corridors else self._open_floors(draw, areas)
        rooms = [{"name": name, "area": area} for name, area in zip(names[1:], areas, strict=True)]
        return building | {
            "departments": [{"name": "Dock", "area": _DOCK_AREA, "floor": 1, "at": dock}, *rooms],
            "flows": [
                {"from": names[source], "to": names[target], "amount": amount}
                for (source, target), amount in sorted(amounts.items())
            ],
        }

    def _open_floors(self, draw: _Draw, areas: list[float]) -> tuple[list[float], dict[str, Any]]:
        """The dock's rectangle, and the keys of a building with no corridors."""
        cells = [math.ceil(area / _PLANT_CELL**2) for area in areas]
        columns, rows = _sides(cells, self.floors, self.spare)
        shaft = 1 + int(draw() * (columns - 2)), 1
        core = max(columns // 2 - 1, _DOCK_CELLS + 1), rows // 2, _CORE_CELLS, _CORE_CELLS
        sites = [(shaft[0] + 0.5, shaft[1] + 0.5), *_wall_sites(columns, rows, self.elevators - 1)]
        building = {"cell_size": _PLANT_CELL, "floor_height": _PLANT_FLOOR_HEIGHT}
        floor = {"width": columns * _PLANT_CELL, "depth": rows * _PLANT_CELL}
        return _metres((0, rows - _DOCK_CELLS, _DOCK_CELLS, _DOCK_CELLS)), {
            "building": building | {"elevators": list(map(_metres, sites))},
            "floors": [floor | {"blocked": [_metres(core), _metres((*shaft, 1, 1))]}] * self.floors,
        }

    def _hall(self, areas: list[float]) -> tuple[list[float], dict[str, Any]]:
        """The same with a corridor between two rows. The core ends one row, and the dock another.

        The largest rooms come first, and each takes the whole depth of the shortest row. That is a
        valid layout, and the floors are made wide enough for it.
        """
        if self.metric != "rectilinear" or not FAMILY_FACTS[self.layout].checks >= CORRIDOR_TRAVEL:
            raise InputError(
                "corridors need free rectangles and rectilinear distances. Leave out the layout "
                "family and the metric."
            )
        dock = [0, _ROW_DEPTH + _CORRIDOR_WIDTH, _DOCK_AREA / _ROW_DEPTH, _ROW_DEPTH]
        rows = sorted([dock[2], *[0] * (self.floors - 1), *[_CORE_WIDTH] * self.floors])
        with_spare = (sum(rows) + (1 + self.spare) * math.fsum(areas) / _ROW_DEPTH) / len(rows)
        for area in sorted(areas, reverse=True):
            heapq.heapreplace(rows, rows[0] + area / _ROW_DEPTH)
        width = math.ceil(max(*rows, with_spare))
        # The first two stand at a quarter and at three quarters of the corridor.
        along = [width * _van_der_corput(number) for number in range(2, self.elevators + 2)]
        elevators = [(x, _ROW_DEPTH + _CORRIDOR_WIDTH / 2) for x in along]
        floor = {
            "width": width,
            "depth": 2 * _ROW_DEPTH + _CORRIDOR_WIDTH,
            "blocked": [(width - _CORE_WIDTH, 0, _CORE_WIDTH, _ROW_DEPTH)],
            "corridors": [(0, _ROW_DEPTH, width, _CORRIDOR_WIDTH)],
        }
        building = {"floor_height": _PLANT_FLOOR_HEIGHT, "elevators": elevators}
        return dock, {"layout": _HALL_LAYOUT, "building": building, "floors": [floor] * self.floors}


def _sides(cells: list[int], floors: int, spare: float) -> tuple[int, int]:
    """Each floor has room for the core and the shaft, and the first for the dock too."""
    taken = [_CORE_CELLS**2 + 1] * floors
    taken[0] += _DOCK_CELLS**2
    pins = [*range(floors), *[UNPINNED] * len(cells)]
    columns, rows = floor_sides([*taken, *cells], floors, spare, pins=pins)
    return max(columns, _LEAST_SIDE), max(rows, _LEAST_SIDE)


def _routed_flows(draw: _Draw, departments: int, pairs: int) -> Counter[tuple[int, int]]:
    """Products go from the dock through some departments and back, until enough pairs have a flow.

    Departments are numbered in the order of the process. The first routes visit each one once.
    """
    amounts, linked = Counter[tuple[int, int]](), set[frozenset[int]]()
    unvisited = list(range(1, departments))
    while len(linked) < pairs:
        choices = unvisited or list(range(1, departments))
        count = min(_one_of(_ROUTE_STOPS, draw), len(choices))
        # The highest densities need short routes, which can link the two ends of the process.
        count = count if unvisited or draw() < _LONG_ROUTE_SHARE else min(count, 2)
        stops = sorted(choices.pop(int(draw() * len(choices))) for _ in range(count))
        volume = _one_of(_VOLUMES, draw)
        for step in pairwise([0, *stops, 0]):
            if frozenset(step) in linked or len(linked) < pairs:
                linked.add(frozenset(step))
                amounts[step] += volume
    return amounts


def _wall_sites(columns: int, rows: int, count: int) -> list[tuple[float, float]]:
    """Points on the outer walls, each in the middle of the longest stretch that has none yet.

    The stretches start at the top left corner, so the first point is the opposite corner.
    """
    sites = []
    for number in range(1, count + 1):
        is_far_half, along = divmod(2 * (columns + rows) * _van_der_corput(number), columns + rows)
        x, y = min(along, columns), max(along - columns, 0)
        sites.append((columns - x, rows - y) if is_far_half else (x, y))
    return sites


def _van_der_corput(number: int) -> float:
    """1/2, 1/4, 3/4, 1/8 and so on: each halves one of the longest stretches between 0 and 1."""
    digits = f"{number:b}"
    return int(digits[::-1], 2) / (1 << len(digits))


def _one_of(values: Sequence[int], draw: _Draw) -> int:
    return values[int(draw() * len(values))]


def _metres(cells: tuple[float, ...]) -> list[float]:
    return [_PLANT_CELL * length for length in cells]
