"""A plant as the searches hold it, and the maximal empty rectangles of its floors.

Every empty rectangle lies within a hole.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import Places, places_today
from flpcompare.problem.tolerances import CONTACT_TOLERANCE, EASING
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.free.geometry import box_at, gaps_between
from flpcompare.search.free.tables import Box, FreeTables, edges_of, free_tables, side_range
from flpcompare.search.table_builder import build_tables
from flpcompare.search.tables import Flags, Floats, Ints, Tables, numbered_names

NOWHERE = -1  # the floor of a department that is new, or is being moved


class Placement(NamedTuple):
    """A layout by department, with the fixed ones. A department that is new counts as moved."""

    floor_of: Ints
    edges: Floats  # left, top, right and bottom
    centroid: Floats
    is_moved: Flags

    def copy(self) -> "Placement":
        return Placement(*(each.copy() for each in self))  # type: ignore[arg-type]

    def put(self, department: int, floor: int, edges: Floats) -> None:
        """Move a department to a plain rectangle."""
        self.floor_of[department], self.edges[department] = floor, edges
        self.centroid[department], self.is_moved[department] = (edges[:2] + edges[2:]) / 2, True

    def put_back(self, departments: Ints | Flags, today: "Placement") -> None:
        for own, former in zip(self, today, strict=True):
            own[departments] = former[departments]


class Plant(NamedTuple):
    """The building, the flows and the rules, and where everything stands today."""

    tables: Tables
    free: FreeTables
    today: Placement
    shortest: Floats  # by movable department: the least that a side can be
    obstacle_start: Ints  # floor k has the obstacles obstacle_start[k] to obstacle_start[k + 1]
    obstacles: Floats  # the edges of the blocked areas and the corridors


def plant_of(instance: Instance) -> Plant:
    """That of an instance of free rectangles."""
    tables, free, names = build_tables(instance), free_tables(instance), numbered_names(instance)
    count, unit, places = len(names), tables.length_unit, places_today(instance)
    positions = FreeFamily(instance).positions(as_layout(instance, places))
    today = Placement(
        np.array([positions[name].floor if name in positions else NOWHERE for name in names]),
        free.walls.fixed.copy(),
        np.zeros((count, 2)),
        np.array([name not in positions for name in names]),
    )
    for number, name in enumerate(names):
        if name in places:
            today.edges[number] = edges_of([places[name][1]], unit)[0]
        if name in positions:
            today.centroid[number] = np.divide(positions[name].centroid, unit)
    kept_clear = [floor.kept_clear for floor in instance.floors]
    return Plant(
        tables,
        free,
        today,
        side_range(free)[0],
        np.cumsum([0, *map(len, kept_clear)]),
        edges_of([each for own in kept_clear for each in own], unit),
    )


def new_ones(plant: Plant) -> Ints:
    """The departments that have no place today."""
    return np.flatnonzero(plant.today.is_moved)


def places_in(instance: Instance, plant: Plant, placement: Placement) -> Places:
    """Those that stay keep today's own numbers, with no rounding."""
    places = dict(places_today(instance))
    for number, name in enumerate(instance.cells):
        if placement.is_moved[number]:
            left, top, right, bottom = (placement.edges[number] * plant.tables.length_unit).tolist()
            left, top = max(0.0, left), max(0.0, top)
            places[name] = int(placement.floor_of[number]), (left, top, right - left, bottom - top)
    return places


EASED = 1 - EASING  # by which a room may miss its limits, so that an exact fit is found


def new_holes(plant: Plant) -> Floats:
    """[floor, hole, edge]. Around n things there can be about n² holes, but seldom many."""
    things = len(plant.today.floor_of) + len(plant.obstacles)
    return np.zeros((len(plant.free.sides), 4 * min(things + 2, 60) * (things + 2), 4))


@kernel
def list_holes(plant: Plant, placement: Placement, floor: int, holes: Floats) -> int:
    """`find_holes`, for Python."""
    return find_holes(plant, placement, floor, holes)


@subroutine
def find_holes(plant: Plant, placement: Placement, floor: int, holes: Floats) -> int:
    """Fill in those that could hold some department, and return how many they are."""
    least_side, least_area = np.inf, np.inf
    for department in range(len(plant.shortest)):
        least_side = min(least_side, plant.shortest[department] * EASED)
        least_area = min(least_area, plant.free.area[department] * EASED**2)
    least, count = (least_side, least_area), 1
    _write(holes, 0, (0.0, 0.0, plant.free.sides[floor, 0], plant.free.sides[floor, 1]))
    for obstacle in range(plant.obstacle_start[floor], plant.obstacle_start[floor + 1]):
        count = _cut_out(holes, count, box_at(plant.obstacles, obstacle), least)
    for department in range(len(placement.floor_of)):
        if placement.floor_of[department] == floor:
            count = _cut_out(holes, count, box_at(placement.edges, department), least)
    return count


@subroutine
def _cut_out(holes: Floats, count: int, thing: Box, least: tuple[float, float]) -> int:
    """Replace each hole that meets a thing by its four parts beyond that thing's edges."""
    kept, end = 0, count
    for hole in range(count):
        box = box_at(holes, hole)
        if max(gaps_between(box, thing)) > -CONTACT_TOLERANCE:
            _write(holes, kept, box)
            kept += 1
            continue
        left, top, right, bottom = box
        for part in (
            (left, top, thing[0], bottom),
            (left, top, right, thing[1]),
            (thing[2], top, right, bottom),
            (left, thing[3], right, bottom),
        ):
            width, depth = part[2] - part[0], part[3] - part[1]
            if min(width, depth) >= least[0] and width * depth >= least[1]:
                if end == len(holes):
                    raise MemoryError("a floor has too many holes")
                _write(holes, end, part)
                end += 1
    for candidate in range(count, end):
        box = box_at(holes, candidate)
        if not (_is_within(box, holes, 0, kept) or _is_within(box, holes, candidate + 1, end)):
            _write(holes, kept, box)
            kept += 1
    return kept


@inner
def _is_within(box: Box, holes: Floats, first: int, end: int) -> bool:
    for hole in range(first, end):
        left, top, right, bottom = box_at(holes, hole)
        if left <= box[0] and top <= box[1] and box[2] <= right and box[3] <= bottom:
            return True
    return False


@inner
def _write(holes: Floats, row: int, box: Box) -> None:
    holes[row, 0], holes[row, 1], holes[row, 2], holes[row, 3] = box
