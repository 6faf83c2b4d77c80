"""The parts of a random instance that is like a real plant. Lengths are in metres.

It has untidy areas, a fixed dock, a stair core, and flows that follow the routes of products.
"""

import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from flpcompare.problem.packing import UNPINNED, floor_sides

Draw = Callable[[], float]  # uniform in [0, 1)

_CELL, _FLOOR_HEIGHT = 3, 5
_DOCK_CELLS, _CORE_CELLS = 3, 2  # along each side
_LEAST_SIDE = 7  # cells, so that the dock, the core and the shaft do not touch
_SMALLEST, _LARGEST = 40, 420  # square metres
_ROUTE_STOPS = range(4, 8)
_VOLUMES = range(4, 61)


def plant_parts(
    draw: Draw, departments: int, pairs: int, floors: int, spare: float, elevators: int
) -> dict[str, Any]:
    """The departments, flows, building and floors. The number of elevators changes nothing else."""
    names = ["Dock", *(f"D{number}" for number in range(1, departments))]
    # A product of two draws makes small rooms common and large halls rare.
    areas = [
        round(_SMALLEST + (_LARGEST - _SMALLEST) * draw() * (1 + draw()) / 2, 1) for _ in names[1:]
    ]
    amounts = _routed_flows(draw, departments, pairs)
    columns, rows = _sides([math.ceil(area / _CELL**2) for area in areas], floors, spare)
    shaft = 1 + int(draw() * (columns - 2)), 1
    dock = 0, rows - _DOCK_CELLS, _DOCK_CELLS, _DOCK_CELLS
    core = max(columns // 2 - 1, _DOCK_CELLS + 1), rows // 2, _CORE_CELLS, _CORE_CELLS
    others = wall_sites(columns, rows, elevators - 1)
    return {
        "departments": [
            {"name": "Dock", "area": (_DOCK_CELLS * _CELL) ** 2, "floor": 1, "at": _metres(dock)},
            *({"name": name, "area": area} for name, area in zip(names[1:], areas, strict=True)),
        ],
        "flows": [
            {"from": names[source], "to": names[target], "amount": amount}
            for (source, target), amount in sorted(amounts.items())
        ],
        "building": {
            "cell_size": _CELL,
            "floor_height": _FLOOR_HEIGHT,
            "elevators": [_metres(site) for site in [(shaft[0] + 0.5, shaft[1] + 0.5), *others]],
        },
        "floors": [
            {
                "width": columns * _CELL,
                "depth": rows * _CELL,
                "blocked": [_metres(core), _metres((*shaft, 1, 1))],
            }
        ]
        * floors,
    }


def wall_sites(columns: int, rows: int, count: int) -> list[tuple[float, float]]:
    """Points on the outer walls, each in the middle of the longest stretch that has none yet.

    The stretches start at the top left corner, so the first point is the opposite corner.
    """
    sites = []
    for number in range(1, count + 1):
        digits = f"{number:b}"
        along = 2 * (columns + rows) * int(digits[::-1], 2) / 2 ** len(digits)
        is_far_half, along = divmod(along, columns + rows)
        x, y = min(along, columns), max(along - columns, 0)
        sites.append((columns - x, rows - y) if is_far_half else (x, y))
    return sites


def _metres(cells: tuple[float, ...]) -> list[float]:
    return [_CELL * each for each in cells]


def _sides(cells: list[int], floors: int, spare: float) -> tuple[int, int]:
    """Each floor has room for the core and the shaft, and the first for the dock too."""
    taken = [_CORE_CELLS**2 + 1] * floors
    taken[0] += _DOCK_CELLS**2
    pins = [*range(floors), *[UNPINNED] * len(cells)]
    columns, rows = floor_sides([*taken, *cells], floors, spare, pins=pins)
    return max(columns, _LEAST_SIDE), max(rows, _LEAST_SIDE)


def _routed_flows(draw: Draw, departments: int, pairs: int) -> Counter[tuple[int, int]]:
    """Products go from the dock through some departments and back, until enough pairs have a flow.

    Departments are numbered in the order of the process. The first routes visit each one once.
    """
    amounts, linked = Counter[tuple[int, int]](), set[frozenset[int]]()
    unvisited = list(range(1, departments))
    while len(linked) < pairs:
        choices = unvisited or list(range(1, departments))
        count = min(_ROUTE_STOPS[int(draw() * len(_ROUTE_STOPS))], len(choices))
        # Long routes alone never link the two ends of the process, which the highest densities
        # need.
        count = count if unvisited or draw() < 0.8 else min(count, 2)
        stops = sorted(choices.pop(int(draw() * len(choices))) for _ in range(count))
        volume = _VOLUMES[int(draw() * len(_VOLUMES))]
        for step in pairwise([0, *stops, 0]):
            if frozenset(step) in linked or len(linked) < pairs:
                linked.add(frozenset(step))
                amounts[step] += volume
    return amounts
