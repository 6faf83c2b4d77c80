"""What follows from a layout's rooms, whichever family made them."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np

from flpcompare.problem.floor_plan import FloorPlan, Region
from flpcompare.problem.geometry import Mesh, mesh_around
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Position, Positions, fixed_positions
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.room import Room, shape_limits
from flpcompare.problem.schema import Rectangle

OneFloor = TypeVar("OneFloor")


class PlacedRectangle(Record):
    """A department's rectangle. It may cover obstacles, and the department has what is free."""

    floor: int  # counted from 1
    x: float
    y: float
    width: float
    depth: float


class RoomFamily(ABC, Generic[OneFloor]):
    """The part of a LayoutFamily that needs only each department's room."""

    tolerance = 0.0  # the share of a floor's longer side within which two walls are the same

    def __init__(self, instance: Instance) -> None:
        self.instance, self.limits = instance, shape_limits(instance)
        self._fixed = instance.fixed_places

    @abstractmethod
    def rooms(self, floor: int, layout: OneFloor) -> dict[str, Room]:
        """The rooms of one floor's layout. Raises BrokenRuleError if they do not fit."""

    def positions(self, layout: tuple[OneFloor, ...]) -> Positions:
        return fixed_positions(self.instance) | {
            name: Position(floor, room.centroid)
            for floor, placed in enumerate(layout)
            for name, room in self.rooms(floor, placed).items()
        }

    def floor_plan(self, layout: tuple[OneFloor, ...]) -> FloorPlan:
        floors = self.instance.floors
        outlines = [list(floor.kept_clear) for floor in floors]
        for number, rectangle in self._rectangles(layout).values():
            outlines[number].append(rectangle)
        meshes = [
            mesh_around(
                floor.width, floor.depth, boxes, self.tolerance * max(floor.width, floor.depth)
            )
            for floor, boxes in zip(floors, outlines, strict=True)
        ]
        return self._plan_on(layout, meshes)

    def painted_plan(self, layout: tuple[OneFloor, ...]) -> FloorPlan:
        return self._plan_on(layout, [grid.mesh for grid in self.instance.grids])

    def result_keys(self, layout: tuple[OneFloor, ...]) -> dict[str, Any]:
        rectangles = {
            name: PlacedRectangle(floor=floor + 1, x=x, y=y, width=width, depth=depth)
            for name, (floor, (x, y, width, depth)) in self._rectangles(layout).items()
        }
        return {"rectangles": rectangles}

    def split_departments(self, layout: tuple[OneFloor, ...]) -> dict[str, str]:
        return {}  # a valid room is one piece

    def with_any_elevators(self) -> Instance:
        return self.instance

    def _rectangles(self, layout: tuple[OneFloor, ...]) -> dict[str, tuple[int, Rectangle]]:
        return {
            name: (floor, room.rectangle)
            for floor, placed in enumerate(layout)
            for name, room in self.rooms(floor, placed).items()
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
