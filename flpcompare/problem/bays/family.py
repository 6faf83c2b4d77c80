"""The bay family, as the rest of the package sees it."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from flpcompare.problem.bays.layout import BayLayout, FloorBays, PlacedRectangle
from flpcompare.problem.bays.obstructions import cut_floor_warnings, impossible_limit
from flpcompare.problem.bays.rooms import Room, rooms_of, shape_fault
from flpcompare.problem.bays.shape_limits import shape_limits
from flpcompare.problem.bays.simple_bays import simple_bays
from flpcompare.problem.errors import BrokenRuleError, InputError, located
from flpcompare.problem.floor_plan import FloorPlan, Region
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Position, Positions, check_names
from flpcompare.problem.mesh import Mesh, mesh_around
from flpcompare.problem.parts import Rectangle
from flpcompare.problem.rules import check_rules
from flpcompare.problem.schema import Record


class _Given(Record):
    bays: BayLayout


class BayFamily:
    """Layouts in which departments are rectangles, one after another in parallel bays."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self._limits = instance, shape_limits(instance)
        self._fixed = {e.name: ((e.floor or 1) - 1, e.at) for e in instance.departments if e.at}
        self._rooms = lru_cache(2 * len(instance.floors))(self._find_rooms)

    def check(self, candidate: object) -> BayLayout:
        layout = _as_bays(candidate)
        check_names(self.instance, [each.names for each in layout])
        for floor, bays in enumerate(layout):
            with located(f"layout, floor {floor + 1}"):
                rooms = self._rooms(floor, bays).items()
                faults = [shape_fault(name, room, self._limits[name]) for name, room in rooms]
                if any(faults):
                    raise BrokenRuleError(" ".join([each for each in faults if each][:3]))
        check_rules(self.instance, lambda: self.positions(layout))
        return layout

    def positions(self, layout: BayLayout) -> Positions:
        fixed = {
            name: Position(floor, (x + width / 2, y + depth / 2))
            for name, (floor, (x, y, width, depth)) in self._fixed.items()
        }
        return fixed | {
            name: Position(floor, room.centroid)
            for floor, bays in enumerate(layout)
            for name, room in self._rooms(floor, bays).items()
        }

    def floor_plan(self, layout: BayLayout) -> FloorPlan:
        floors = self.instance.floors
        outlines = [list(floor.blocked) for floor in floors]
        for floor, rectangle in self._rectangles(layout).values():
            outlines[floor].append(rectangle)
        meshes = [
            mesh_around(e.width, e.depth, own) for e, own in zip(floors, outlines, strict=True)
        ]
        return self._plan_on(layout, meshes)

    def painted_plan(self, layout: BayLayout) -> FloorPlan:
        return self._plan_on(layout, [grid.mesh for grid in self.instance.grids])

    def result_keys(self, layout: BayLayout) -> dict[str, Any]:
        rectangles = {
            name: PlacedRectangle(floor=floor + 1, x=x, y=y, width=width, depth=depth)
            for name, (floor, (x, y, width, depth)) in self._rectangles(layout).items()
        }
        names = tuple(each.names for each in layout)
        return {"layout": names, "bays": layout, "rectangles": rectangles}

    def first_layout(self, floors: Layout) -> BayLayout:
        """Departments of like areas suit the same width, so they share a bay."""
        limits, aisle = self._limits, self.instance.layout.aisle
        return tuple(
            simple_bays(space, [sorted(names, key=limits.__getitem__)], limits, aisle)
            for space, names in zip(self.instance.free_spaces, floors, strict=True)
        )

    def warnings(self, layout: BayLayout) -> tuple[str, ...]:
        return ()

    def building_warnings(self) -> tuple[str, ...]:
        return tuple(cut_floor_warnings(self.instance))

    def impossible_limit(self) -> str | None:
        return impossible_limit(self.instance)

    def _find_rooms(self, floor: int, bays: FloorBays) -> dict[str, Room]:
        space = self.instance.free_spaces[floor]
        return rooms_of(space, bays, self._limits, self.instance.layout.aisle)

    def _rectangles(self, layout: BayLayout) -> dict[str, tuple[int, Rectangle]]:
        """Each department's floor and rectangle."""
        return {
            name: (floor, room.rectangle)
            for floor, bays in enumerate(layout)
            for name, room in self._rooms(floor, bays).items()
        } | self._fixed

    def _plan_on(self, layout: BayLayout, meshes: list[Mesh]) -> FloorPlan:
        spaces = zip(meshes, self.instance.free_spaces, strict=True)
        is_free = [~mesh.covered(space.obstacles) for mesh, space in spaces]
        plan = {}
        for name, (floor, rectangle) in self._rectangles(layout).items():
            columns, rows = meshes[floor].under(rectangle)
            inside = is_free[floor][columns, rows] | (name in self._fixed)
            cells = np.argwhere(inside) + np.array([columns.start, rows.start])
            plan[name] = Region(floor, cells, meshes[floor])
        return plan


def is_in_bays(candidate: object) -> bool:
    """Whether a layout, which is not checked yet, has the form of one in bays."""
    floors = candidate if isinstance(candidate, list | tuple) else ()
    return any(isinstance(floor, Mapping | FloorBays) for floor in floors)


def _as_bays(candidate: object) -> BayLayout:
    if not isinstance(candidate, Iterable) or not is_in_bays(floors := list(candidate)):
        raise InputError(
            "layout: in bays, the order of the names is not enough. Give a whole result, or its "
            '"bays". Each floor is like {"wall": "left", "bays": [["Saw", "Drill"], ["Paint"]]}.'
        )
    return _Given.from_dict({"bays": floors}).bays
