"""A plant as the re-layout searches hold it, and the maximal empty rectangles of its floors.

A department that moves lies within one of those rectangles. Where rooms may wrap, some obstacles
are left out of them, so that a room can cover those.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.problem.features import WRAPPING
from flpcompare.problem.free import FreeFamily, Requirement, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import places_today
from flpcompare.problem.tolerances import CONTACT_TOLERANCE, EASING
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.families import build_tables
from flpcompare.search.free.geometry import box_at, gaps_between, put_box
from flpcompare.search.free.placing import NOWHERE, SMALL_OBSTACLE, Placed, Site
from flpcompare.search.free.tables import FreeTables, edges_of, free_tables, side_range
from flpcompare.search.tables import Box, Flags, Floats, Ints, Tables, numbered_names

EASED = 1 - EASING  # a factor on a room's limits, so that an exact fit is found


class LayoutArrays(NamedTuple):
    """A layout by department, with the fixed ones. A department that is new counts as moved."""

    floor_of: Ints
    edges: Floats  # left, top, right and bottom
    centroid: Floats
    is_moved: Flags

    def copy(self) -> "LayoutArrays":
        return LayoutArrays._make(map(np.copy, self))

    @property
    def placed(self) -> Placed:
        """It shares these arrays."""
        return Placed(self.floor_of, self.edges, self.centroid)

    def put_back(self, departments: Ints | Flags, today: "LayoutArrays") -> None:
        for array, former in zip(self, today, strict=True):
            array[departments] = former[departments]


class Plant(NamedTuple):
    """The building, the flows and the rules, and where everything stands today."""

    tables: Tables
    free: FreeTables
    today: LayoutArrays
    shortest: Floats  # by movable department: the least that a side can be
    move_cost: Floats  # by department; infinite if it is not known
    mends: Flags  # [requirement that is broken today, department]: whether moving it mends that
    is_solid: Flags  # by row of `kept_clear`, and then by department: whether empties avoid it

    @property
    def site(self) -> Site:
        return Site(self.tables, self.free)

    def with_moves(self, rooms: list[int], floors: Ints, edges: Floats) -> LayoutArrays:
        layout = self.today.copy()
        layout.floor_of[rooms], layout.is_moved[rooms] = floors, True
        self.site.move(layout.placed, rooms, edges)
        return layout


def plant_of(instance: Instance, requirements: Sequence[Requirement]) -> Plant:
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
    given = {department.name: department.move_cost for department in instance.departments}
    move_cost = np.array([math.inf if given[name] is None else given[name] for name in names])
    mends = [[name in movers for name in names] for _, movers in requirements if movers]
    is_solid = np.ones(len(free.kept_clear) + len(names), dtype=bool)
    if instance.features >= WRAPPING:
        areas = (free.kept_clear[:, 2:] - free.kept_clear[:, :2]).prod(axis=1)
        is_solid[: len(areas)] = areas >= SMALL_OBSTACLE * free.area.max()
    mends_by_department = np.array(mends, dtype=bool).reshape(-1, len(names))
    return Plant(tables, free, today, side_range(free)[0], move_cost, mends_by_department, is_solid)


def new_empties(plant: Plant) -> Floats:
    """[floor, empty rectangle, edge]. Around n boxes there can be about n², but seldom many."""
    boxes = len(plant.today.floor_of) + len(plant.free.kept_clear) + 2
    return np.zeros((len(plant.free.sides), 4 * min(boxes, 60) * boxes, 4))


def empties_without(plant: Plant, buffer: Floats, floor: int, gone: frozenset[int]) -> Floats:
    """The maximal empty rectangles of a floor, once these departments have left today's places."""
    others = plant.today._replace(floor_of=plant.today.floor_of.copy())
    others.floor_of[list(gone)] = NOWHERE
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
    put_box(empties, 0, (0.0, 0.0, plant.free.sides[floor, 0], plant.free.sides[floor, 1]))
    for obstacle in range(plant.free.clear_start[floor], plant.free.clear_start[floor + 1]):
        if plant.is_solid[obstacle]:
            count = _cut_out(empties, count, box_at(plant.free.kept_clear, obstacle), least)
    for department in range(len(layout.floor_of)):
        is_solid = plant.is_solid[len(plant.free.kept_clear) + department]
        if is_solid and layout.floor_of[department] == floor:
            count = _cut_out(empties, count, box_at(layout.edges, department), least)
    return count


@subroutine
def _cut_out(empties: Floats, count: int, box: Box, least: tuple[float, float]) -> int:
    """Replace each empty rectangle that meets a box by its four parts beyond that box's edges."""
    kept, end = 0, count
    for row in range(count):
        empty = box_at(empties, row)
        if max(gaps_between(empty, box)) > -CONTACT_TOLERANCE:
            put_box(empties, kept, empty)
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
                put_box(empties, end, part)
                end += 1
    for row in range(count, end):
        part = box_at(empties, row)
        if not (_is_within(part, empties, 0, kept) or _is_within(part, empties, row + 1, end)):
            put_box(empties, kept, part)
            kept += 1
    return kept


@inner
def _is_within(box: Box, empties: Floats, first: int, end: int) -> bool:
    for row in range(first, end):
        left, top, right, bottom = box_at(empties, row)
        if left <= box[0] and top <= box[1] and box[2] <= right and box[3] <= bottom:
            return True
    return False
