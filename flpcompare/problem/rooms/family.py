"""Rooms and the limits on their shapes, and what follows from them in any family of rectangles."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.geometry import Mesh, label_pieces, mesh_around
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import (
    FloorPlan,
    LayoutFamily,
    OneFloor,
    Position,
    Positions,
    Region,
    fixed_positions,
)
from flpcompare.problem.record import Record
from flpcompare.problem.schema import Department, LayoutSettings, Point, Rectangle
from flpcompare.problem.tolerances import ROUNDING

Span = tuple[float, float]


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
        room.name: _limits(room, instance.layout) for room in instance.departments if not room.at
    }


def _limits(room: Department, default: LayoutSettings) -> ShapeLimits:
    if room.size:
        short, long = sorted(room.size)
        return ShapeLimits(room.room_area, long / short, short, (short, long))
    min_side = default.min_side if room.min_side is None else room.min_side
    return ShapeLimits(room.area, room.max_aspect or default.max_aspect, min_side or 0.0)


class Room(NamedTuple):
    """The free part of a department's rectangle."""

    rectangle: Rectangle
    centroid: Point
    sides: tuple[float, float]  # of its bounding box, the shorter first
    pieces: int
    parts: tuple[Rectangle, ...] = ()  # that make it up, where walls can matter


def room_between(mesh: Mesh, is_free: NDArray[np.bool_], across: Span, down: Span) -> Room:
    """The room in the rectangle that has these spans of x and of y. Some of it must be free."""
    lines = np.clip(mesh.x, *across), np.clip(mesh.y, *down)
    # A sliver comes from rounding, where a side of the rectangle lies on that of an obstacle.
    is_thick = np.diff(lines[0]) > ROUNDING * mesh.x[-1], np.diff(lines[1]) > ROUNDING * mesh.y[-1]
    is_inside = is_free & np.outer(*is_thick)
    areas = is_inside * np.outer(*map(np.diff, lines))
    centroid, sides = [], []
    for borders, by_cell in zip(lines, (areas.sum(axis=1), areas.sum(axis=0)), strict=True):
        centroid.append(float(by_cell @ (borders[1:] + borders[:-1]) / 2 / by_cell.sum()))
        first, last = np.flatnonzero(by_cell)[[0, -1]]
        sides.append(float(borders[last + 1] - borders[first]))
    rectangle = across[0], down[0], across[1] - across[0], down[1] - down[0]
    pieces = label_pieces(is_inside)[1]
    return Room(rectangle, (centroid[0], centroid[1]), (min(sides), max(sides)), pieces)


def shape_fault(name: str, room: Room, limits: ShapeLimits) -> str | None:
    """A sentence on the limit that a room breaks, if it breaks one."""
    if room.pieces > 1:
        return f"{name!r} is in {room.pieces} pieces, because an obstacle cuts through it."
    if room.sides[0] < limits.least_side:
        return (
            f"{name!r} has a side of {room.sides[0]:.6g}, and its min_side is {limits.min_side:g}."
        )
    if sum(room.sides) > limits.half_perimeter:
        return aspect_fault(name, limits.aspect_of(*room.sides), limits)
    return None


def aspect_fault(name: str, aspect: float, limits: ShapeLimits) -> str:
    return f"{name!r} has an aspect of {aspect:.6g}, and its max_aspect is {limits.max_aspect:g}."


class PlacedRectangle(Record):
    """A department's rectangle. It may cover obstacles, and the department has what is free."""

    floor: int  # counted from 1
    x: float
    y: float
    width: float
    depth: float


class RoomFamily(LayoutFamily[OneFloor]):
    """The part of a LayoutFamily that needs only each department's room."""

    tolerance = 0.0  # the share of a floor's longer side within which two walls are the same

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.limits, self._fixed = shape_limits(instance), instance.fixed_places
        self._rooms = lru_cache(2 * len(instance.floors))(self._find_rooms)

    @abstractmethod
    def _find_rooms(self, floor: int, layout: OneFloor) -> dict[str, Room]:
        """The rooms of one floor's layout. Raises BrokenRuleError if they do not fit."""

    def positions(self, layout: tuple[OneFloor, ...]) -> Positions:
        return fixed_positions(self.instance) | {
            name: Position(floor, room.centroid, room.parts)
            for floor, placed in enumerate(layout)
            for name, room in self._rooms(floor, placed).items()
        }

    def floor_plan(self, layout: tuple[OneFloor, ...]) -> FloorPlan:
        placed, meshes = self._rectangles(layout).values(), []
        for number, floor in enumerate(self.instance.floors):
            boxes = [*floor.kept_clear, *(box for its_floor, box in placed if its_floor == number)]
            gap = self.tolerance * max(floor.width, floor.depth)
            meshes.append(mesh_around(floor.width, floor.depth, boxes, gap))
        return self._plan_on(layout, meshes)

    def painted_plan(self, layout: tuple[OneFloor, ...]) -> FloorPlan:
        return self._plan_on(layout, [grid.mesh for grid in self.instance.grids])

    def result_keys(self, layout: tuple[OneFloor, ...]) -> dict[str, Any]:
        rectangles = {
            name: PlacedRectangle(floor=floor + 1, x=x, y=y, width=width, depth=depth)
            for name, (floor, (x, y, width, depth)) in self._rectangles(layout).items()
        }
        return {"layout": self.names(layout), "rectangles": rectangles}

    def _rectangles(self, layout: tuple[OneFloor, ...]) -> dict[str, tuple[int, Rectangle]]:
        return {
            name: (floor, room.rectangle)
            for floor, placed in enumerate(layout)
            for name, room in self._rooms(floor, placed).items()
        } | self._fixed

    def _plan_on(self, layout: tuple[OneFloor, ...], meshes: list[Mesh]) -> FloorPlan:
        spaces = zip(meshes, self.instance.free_spaces, strict=True)
        is_free = [~mesh.covered(space.obstacles) for mesh, space in spaces]
        plan = {}
        for name, (floor, rectangle) in self._rectangles(layout).items():
            columns, rows = meshes[floor].under(rectangle)
            inside = is_free[floor][columns, rows] | (name in self._fixed)
            cells = np.argwhere(inside) + np.array([columns.start, rows.start])
            plan[name] = Region(floor, cells, meshes[floor])
        return plan
