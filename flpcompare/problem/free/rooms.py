"""The rooms of free rectangles, and what can be wrong with them."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from flpcompare.problem.geometry import mesh_around, overlap, tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions, fixed_positions
from flpcompare.problem.rooms import family
from flpcompare.problem.rooms.family import Room, ShapeLimits
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.schema import Floor, Rectangle
from flpcompare.problem.tolerances import ASPECT_TOLERANCE, GEOMETRY_TOLERANCE, ROUNDING
from flpcompare.problem.walls import pair_fault, wall_faults, wall_pairs

_SIDE_SLACK = 1 + 1e-3  # so that the evaluator's tolerance never makes a room look impossible


class FreeRoom(NamedTuple):
    """A room, which is None if obstacles fill its rectangle."""

    room: Room | None
    covers_obstacle: bool

    @property
    def area(self) -> float:
        return sum(width * depth for _, _, width, depth in self.room.parts) if self.room else 0.0


def room_in(rectangle: Rectangle, space: FreeSpace, tolerance: float) -> FreeRoom:
    """The free part of a rectangle."""
    x, y, width, depth = rectangle
    covered = [box for box in space.obstacles if min(overlap(rectangle, box)) > tolerance]
    if not covered:
        sides = min(width, depth), max(width, depth)
        room = Room(rectangle, (x + width / 2, y + depth / 2), sides, 1, (rectangle,))
        return FreeRoom(room, False)
    within = [(left - x, top - y, across, down) for left, top, across, down in covered]
    mesh = mesh_around(width, depth, within, tolerance)
    if not (is_free := ~mesh.covered(within)).any():
        return FreeRoom(None, True)
    room, cells = family.room_between(mesh, is_free, (0, width), (0, depth)), np.argwhere(is_free)
    corners = mesh.points(cells)
    parts = np.hstack([corners + np.array([x, y]), mesh.points(cells + 1) - corners])
    room = room._replace(rectangle=rectangle, centroid=(x + room.centroid[0], y + room.centroid[1]))
    return FreeRoom(room._replace(parts=tuple(map(tuple, parts.tolist()))), True)


def placement_faults(floor: Floor, rectangles: Mapping[str, Rectangle]) -> Iterator[str]:
    """Rectangles that leave the floor, or overlap."""
    names, tolerance = list(rectangles), tolerance_on(floor)
    low, sides = np.reshape(list(rectangles.values()), (-1, 2, 2)).transpose(1, 0, 2)
    high = low + sides
    beyond = np.hstack([-low, high - (floor.width, floor.depth)]).max(axis=1)
    for room in np.flatnonzero(beyond > tolerance):
        yield (
            f"{names[room]!r} reaches {beyond[room]:.6g} outside the floor, which is "
            f"{floor.width:g} by {floor.depth:g}."
        )
    shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    for one, other in np.argwhere(np.triu(shared.min(axis=2) > tolerance, 1)):
        others = {names[other]: rectangles[names[other]]}
        yield from overlaps_with(floor, names[one], rectangles[names[one]], others)


def overlaps_with(
    floor: Floor, name: str, rectangle: Rectangle, others: Mapping[str, Rectangle]
) -> Iterator[str]:
    """A sentence on each of the others that a rectangle overlaps."""
    for other, its_rectangle in others.items():
        across, down = overlap(rectangle, its_rectangle)
        if min(across, down) > tolerance_on(floor):
            yield f"{name!r} and {other!r} overlap by {across:.6g} × {down:.6g}."


def room_fault(name: str, free: FreeRoom, limits: ShapeLimits, may_wrap: bool) -> str | None:
    """The first limit that a room breaks. Its shape is measured by its own area."""
    if free.room is None:
        return f"{name!r} has no room, because obstacles fill its rectangle."
    if free.covers_obstacle and (limits.size or not may_wrap):
        cause = "it has a size" if limits.size else "layout.wrap is false"
        return f"{name!r} covers an obstacle, and {cause}."
    if limits.size:
        if np.allclose(free.room.sides, limits.size, rtol=GEOMETRY_TOLERANCE, atol=0):
            return None
        show = "{:.7g} × {:.7g}".format
        return f"{name!r} is {show(*free.room.sides)}, and its size is {show(*limits.size)}."
    if free.area < limits.area * (1 - GEOMETRY_TOLERANCE):
        return f"{name!r} has an area of {free.area:.7g}, and needs {limits.area:.7g}."
    measured = limits._replace(area=free.area, tolerance=GEOMETRY_TOLERANCE)
    is_rectangle = math.isclose(free.area, math.prod(free.room.sides), rel_tol=ROUNDING)
    if (fault := family.shape_fault(name, free.room, measured)) or not is_rectangle:
        return fault
    aspect = free.room.sides[1] / free.room.sides[0]
    is_too_long = aspect > limits.max_aspect * (1 + ASPECT_TOLERANCE)
    return family.aspect_fault(name, aspect, limits) if is_too_long else None


def impossible_limit(instance: Instance) -> str | None:
    """A sentence on a department whose limits no floor can keep, if there is one."""
    limits, fixed = family.shape_limits(instance), fixed_positions(instance)
    for department in instance.departments:
        name = department.name
        floors = [floor for n, floor in enumerate(instance.floors, 1) if department.may_take(n)]
        if name in fixed:
            for fault in wall_faults(instance, department, fixed[name]):
                return f"the fixed department {fault} Move it, or remove outer_wall."
        elif not any(_could_hold(floor, limits[name]) for floor in floors):
            room = limits[name]
            limit = f"max_aspect of {room.max_aspect:g}"
            limit += f" and its min_side of {room.min_side:g}" * bool(room.min_side)
            limit = "size of {:g} × {:g}".format(*room.size) if room.size else limit
            return (
                f"no floor can give department {name!r}, whose area is {room.area:g}, a room "
                f"that keeps its {limit}. Relax that, or change the floors."
            )
    return next(_impossible_pairs(instance, fixed), None)


def _impossible_pairs(instance: Instance, fixed: Positions) -> Iterator[str]:
    departments, floors = instance.by_name, range(1, len(instance.floors) + 1)
    for pair in wall_pairs(instance):
        one, other = departments[pair.one], departments[pair.other]
        shared = [floor for floor in floors if one.may_take(floor) and other.may_take(floor)]
        if one.at and other.at:
            if pair_fault(instance, pair, fixed[pair.one], fixed[pair.other]):
                yield f"no layout keeps the rule {pair.rule}, because both are fixed. Move one."
        elif pair.penalty == math.inf and not shared:
            yield f"no layout keeps the rule {pair.rule}, because they may not share a floor."


def _could_hold(floor: Floor, room: ShapeLimits) -> bool:
    """A larger room, or one that wraps, needs a floor that is at least as wide."""
    short, long = (side * _SIDE_SLACK for side in sorted((floor.width, floor.depth)))
    least_short = max(room.min_side, math.sqrt(room.area / room.max_aspect), room.area / long)
    return least_short <= short and max(room.size, default=0) <= long
