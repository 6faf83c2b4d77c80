"""A plant as the re-layout searches hold it, and the maximal empty rectangles of its floors.

A department that moves overlaps nothing, so it lies within one of those rectangles.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import places_today
from flpcompare.problem.tolerances import CONTACT_TOLERANCE, EASING, UNITS_ON_A_SIDE
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.families import build_tables
from flpcompare.search.free.geometry import box_at, gaps_between
from flpcompare.search.free.tables import Box, FreeTables, edges_of, free_tables, side_range
from flpcompare.search.tables import Flags, Floats, Ints, Tables, numbered_names
from flpcompare.search.travel import elevator_legs, lengths, ways_by_elevator

NOWHERE = -1  # the floor of a department that is new, or is being moved
EASED = 1 - EASING  # a factor on a room's limits, so that an exact fit is found


class LayoutArrays(NamedTuple):
    """A layout by department, with the fixed ones. A department that is new counts as moved."""

    floor_of: Ints
    edges: Floats  # left, top, right and bottom
    centroid: Floats
    is_moved: Flags

    def copy(self) -> "LayoutArrays":
        return LayoutArrays._make(map(np.copy, self))

    def move(self, department: int, floor: int, edges: Floats) -> None:
        self.floor_of[department], self.edges[department] = floor, edges
        self.centroid[department], self.is_moved[department] = (edges[:2] + edges[2:]) / 2, True

    def put_back(self, departments: Ints | Flags, today: "LayoutArrays") -> None:
        for array, former in zip(self, today, strict=True):
            array[departments] = former[departments]


class Plant(NamedTuple):
    """The building, the flows and the rules, and where everything stands today."""

    tables: Tables
    free: FreeTables
    today: LayoutArrays
    shortest: Floats  # by movable department: the least that a side can be
    obstacle_start: Ints  # floor k has the obstacles obstacle_start[k] to obstacle_start[k + 1]
    obstacles: Floats  # the edges of the blocked areas and the corridors


def plant_of(instance: Instance) -> Plant:
    tables, free, names = build_tables(instance), free_tables(instance), numbered_names(instance)
    unit, places = tables.length_unit, places_today(instance)
    positions = FreeFamily(instance).positions(as_layout(instance, places))
    today = LayoutArrays(
        np.array([positions[name].floor if name in positions else NOWHERE for name in names]),
        free.walls.fixed.copy(),
        np.zeros((len(names), 2)),
        np.array([name not in positions for name in names]),
    )
    for number, name in enumerate(names):
        if name in places:
            today.edges[number] = edges_of([places[name][1]], unit)[0]
        if name in positions:
            today.centroid[number] = np.divide(positions[name].centroid, unit)
    obstacle_start = np.cumsum([0, *(len(floor.kept_clear) for floor in instance.floors)])
    obstacles = edges_of([box for floor in instance.floors for box in floor.kept_clear], unit)
    return Plant(tables, free, today, side_range(free)[0], obstacle_start, obstacles)


def overlaps(one: Floats, other: Floats) -> Floats:
    """[..., axis]: how far two arrays of boxes overlap. A gap is negative."""
    return np.minimum(one[..., 2:], other[..., 2:]) - np.maximum(one[..., :2], other[..., :2])


def pair_costs(plant: Plant, layout: LayoutArrays) -> tuple[Ints, Floats]:
    """The two ends and the cost of each pair and each penalty. Flows take their best elevators."""
    tables, walls, (floor_of, edges, centroid, _) = plant.tables, plant.free.walls, layout
    first, second = tables.pairs.first, tables.pairs.second
    floors = np.abs(floor_of[first] - floor_of[second])
    direct = lengths(tables, *(centroid[first] - centroid[second]).T)
    by_elevator = ways_by_elevator(tables, floor_of, elevator_legs(tables, *centroid.T)).min(axis=1)
    ways = np.where(floors, by_elevator, direct)
    costs = tables.pairs.horizontal * ways + tables.pairs.vertical * floors

    one, other = walls.ends.T
    shared = overlaps(edges[one], edges[other])
    slack = UNITS_ON_A_SIDE * CONTACT_TOLERANCE  # that of the evaluator
    share_a_wall = (shared.min(axis=1) > -slack) & (shared.max(axis=1) > plant.free.door - slack)
    is_paid = np.isfinite(walls.penalty) & ~(share_a_wall & (floor_of[one] == floor_of[other]))
    penalties = np.where(is_paid, walls.penalty, 0)
    return np.hstack([[first, second], walls.ends.T]), np.r_[costs, penalties]


def new_empties(plant: Plant) -> Floats:
    """[floor, empty rectangle, edge]. Around n boxes there can be about n², but seldom many."""
    boxes = len(plant.today.floor_of) + len(plant.obstacles) + 2
    return np.zeros((len(plant.free.sides), 4 * min(boxes, 60) * boxes, 4))


def empties_without(plant: Plant, departments: list[int], floor: int, buffer: Floats) -> Floats:
    """The maximal empty rectangles of a floor, once these departments have left today's places."""
    others = plant.today._replace(floor_of=plant.today.floor_of.copy())
    others.floor_of[departments] = NOWHERE
    return buffer[: _list_empties(plant, others, floor, buffer)].copy()


@kernel
def _list_empties(plant: Plant, layout: LayoutArrays, floor: int, empties: Floats) -> int:
    return find_empties(plant, layout, floor, empties)


@subroutine
def find_empties(plant: Plant, layout: LayoutArrays, floor: int, empties: Floats) -> int:
    """Fill in the maximal empty rectangles that could hold some department, and count them."""
    least_side, least_area = np.inf, np.inf
    for department in range(len(plant.shortest)):
        least_side = min(least_side, plant.shortest[department] * EASED)
        least_area = min(least_area, plant.free.area[department] * EASED**2)
    least, count = (least_side, least_area), 1
    write_box(empties, 0, (0.0, 0.0, plant.free.sides[floor, 0], plant.free.sides[floor, 1]))
    for obstacle in range(plant.obstacle_start[floor], plant.obstacle_start[floor + 1]):
        count = _cut_out(empties, count, box_at(plant.obstacles, obstacle), least)
    for department in range(len(layout.floor_of)):
        if layout.floor_of[department] == floor:
            count = _cut_out(empties, count, box_at(layout.edges, department), least)
    return count


@subroutine
def _cut_out(empties: Floats, count: int, box: Box, least: tuple[float, float]) -> int:
    """Replace each empty rectangle that meets a box by its four parts beyond that box's edges."""
    kept, end = 0, count
    for row in range(count):
        empty = box_at(empties, row)
        if max(gaps_between(empty, box)) > -CONTACT_TOLERANCE:
            write_box(empties, kept, empty)
            kept += 1
            continue
        left, top, right, bottom = empty
        for part in (
            (left, top, box[0], bottom),
            (left, top, right, box[1]),
            (box[2], top, right, bottom),
            (left, box[3], right, bottom),
        ):
            width, depth = part[2] - part[0], part[3] - part[1]
            if min(width, depth) >= least[0] and width * depth >= least[1]:
                if end == len(empties):
                    raise MemoryError("a floor has too many empty rectangles")
                write_box(empties, end, part)
                end += 1
    for row in range(count, end):
        part = box_at(empties, row)
        if not (_is_within(part, empties, 0, kept) or _is_within(part, empties, row + 1, end)):
            write_box(empties, kept, part)
            kept += 1
    return kept


@inner
def _is_within(box: Box, empties: Floats, first: int, end: int) -> bool:
    for row in range(first, end):
        left, top, right, bottom = box_at(empties, row)
        if left <= box[0] and top <= box[1] and box[2] <= right and box[3] <= bottom:
            return True
    return False


@inner
def write_box(boxes: Floats, row: int, box: Box) -> None:
    boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3] = box
