"""The free family: a layout of rectangles, the rooms that it gives, and what can be wrong."""

import math
from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from flpcompare.problem.bays import BayFamily, rooms_of, simple_bays
from flpcompare.problem.errors import BrokenRuleError, InputError, listing, suggest
from flpcompare.problem.geometry import mesh_around, overlap, tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import (
    Layout,
    Position,
    Positions,
    Saved,
    check_names,
    fixed_positions,
)
from flpcompare.problem.record import Count, Finite, Positive, Record
from flpcompare.problem.rooms import family
from flpcompare.problem.rooms.family import PlacedRectangle, Room, RoomFamily, ShapeLimits
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.rules import broken_rules
from flpcompare.problem.schema import Floor, Name, Rectangle
from flpcompare.problem.today import Places, new_departments, places_today, staying
from flpcompare.problem.tolerances import (
    ASPECT_TOLERANCE,
    GEOMETRY_TOLERANCE,
    ROUNDING,
    SURVEY_TOLERANCE,
)
from flpcompare.problem.walls import pair_fault, wall_faults, wall_pairs

_MOST_FAULTS = 30  # in one message
_SIDE_SLACK = 1 + 1e-3  # so that the evaluator's tolerance never makes a room look impossible

_Coordinate = Annotated[Finite, Field(ge=-1e30, le=1e30)]


class FloorRectangles(tuple[tuple[str, Rectangle], ...]):
    """One floor's movable departments, each with its rectangle."""


FreeLayout = tuple[FloorRectangles, ...]


class FreeRoom(NamedTuple):
    """A room, which is None if obstacles fill its rectangle."""

    room: Room | None
    covers_obstacle: bool

    @property
    def area(self) -> float:
        return sum(width * depth for _, _, width, depth in self.room.parts) if self.room else 0.0


class _GivenRectangle(Record):
    floor: Count
    x: _Coordinate
    y: _Coordinate
    width: Positive
    depth: Positive


class _Given(Record):
    rectangles: dict[Name, _GivenRectangle]


def as_layout(instance: Instance, places: Places) -> FreeLayout:
    """An unchecked layout, in which each floor's departments come from left to right."""
    ordered = sorted(places.items(), key=lambda item: item[1])
    return tuple(
        FloorRectangles((name, at) for name, (floor, at) in ordered if floor == number)
        for number in range(len(instance.floors))
    )


class FreeFamily(RoomFamily[FloorRectangles]):
    """Layouts in which departments are rectangles that do not overlap."""

    tolerance = GEOMETRY_TOLERANCE

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.free_rooms = lru_cache(2 * len(instance.floors))(self._find_free_rooms)

    @staticmethod
    def from_generated(instance: Instance) -> Instance:
        """Every layout in bays is a free one too."""
        return BayFamily.from_generated(instance).model_copy(update={"layout": {"family": "free"}})

    @staticmethod
    def recognises(saved: Saved) -> bool:
        return saved.get("rectangles") is not None

    def read(self, saved: Saved) -> tuple[FreeLayout, tuple[str, ...]]:
        layout = self._as_layout(saved.get("rectangles") or saved.get("layout") or {})
        warnings = self.check_against_today(layout)
        try:
            listed = check_names(self.instance, saved.get("layout"))
        except InputError:  # the key is optional, and may hold the rectangles themselves
            listed = self.names(layout)
        if list(map(set, listed)) != list(map(set, self.names(layout))):
            raise InputError(
                'the keys "layout" and "rectangles" put the departments on different floors. Edit '
                '"rectangles", and remove "layout".'
            )
        return layout, tuple(warnings)

    def check(self, candidate: object) -> FreeLayout:
        layout = self._as_layout(candidate)
        check_names(self.instance, self.names(layout))
        self._refuse_faults(layout, set())
        return layout

    def check_against_today(self, layout: FreeLayout) -> list[str]:
        """As `check`, but a rule binds only if one of its departments has left today's place.

        Returns a warning on each limit that a department breaks where it stands today.
        """
        places = {
            name: (floor, at) for floor, rectangles in enumerate(layout) for name, at in rectangles
        }
        if not (stay := staying(self.instance, places)):
            self.check(layout)
            return []
        self._refuse_faults(layout, stay)
        return list(self._room_faults(layout, stay, stays=True))

    def names(self, layout: FreeLayout) -> Layout:
        return tuple(tuple(name for name, _ in floor) for floor in layout)

    def first_layout(self, floors: Layout) -> FreeLayout:
        by_area = (tuple(sorted(names, key=self.limits.__getitem__)) for names in floors)
        return self.reordered((), tuple(by_area))

    def reordered(self, layout: FreeLayout, orders: Layout) -> FreeLayout:
        """The rooms are those of simple bays. Where the areas do not quite fit, all shrink."""
        floors = []
        for space, names in zip(self.instance.free_spaces, orders, strict=True):
            needed = sum(self.limits[name].area for name in names)
            share = min(space.area / needed, 1) if names else 1
            limits = {n: self.limits[n]._replace(area=share * self.limits[n].area) for n in names}
            rectangles: dict[str, Rectangle] = dict.fromkeys(names, (0, 0, 1, 1))
            if share:
                in_bays = rooms_of(space, simple_bays(space, [names], limits, 0), limits, 0)
                rectangles |= {name: room.rectangle for name, room in in_bays.items()}
            floors.append(FloorRectangles(rectangles.items()))
        return tuple(floors)

    def impossible_limit(self) -> str | None:
        instance, fixed = self.instance, fixed_positions(self.instance)
        for department in instance.departments:
            name = department.name
            floors = [floor for n, floor in enumerate(instance.floors, 1) if department.may_take(n)]
            if name in fixed:
                for fault in wall_faults(instance, department, fixed[name]):
                    return f"the fixed department {fault} Move it, or remove outer_wall."
            elif not any(_could_hold(floor, self.limits[name]) for floor in floors):
                room = self.limits[name]
                limit = f"max_aspect of {room.max_aspect:g}"
                limit += f" and its min_side of {room.min_side:g}" * bool(room.min_side)
                limit = "size of {:g} × {:g}".format(*room.size) if room.size else limit
                return (
                    f"no floor can give department {name!r}, whose area is {room.area:g}, a room "
                    f"that keeps its {limit}. Relax that, or change the floors."
                )
        return next(_impossible_pairs(instance, fixed), None)

    def _find_rooms(self, floor: int, layout: FloorRectangles) -> dict[str, Room]:
        found = self.free_rooms(floor, layout)
        return {name: free.room for name, free in found.items() if free.room}

    def _find_free_rooms(self, floor: int, layout: FloorRectangles) -> dict[str, FreeRoom]:
        space = self.instance.free_spaces[floor]
        tolerance = tolerance_on(self.instance.floors[floor])
        return {name: room_in(rectangle, space, tolerance) for name, rectangle in layout}

    def _refuse_faults(self, layout: FreeLayout, stay: set[str]) -> None:
        moved = self.limits.keys() - stay
        found = [*self._overlaps(layout, stay), *self._room_faults(layout, moved)]
        if len(positions := self.positions(layout)) == len(self.instance.by_name):  # all have rooms
            rules = broken_rules(self.instance, positions, moved if stay else None)
            found += islice(rules, _MOST_FAULTS)
        if found:
            more = " There are more faults." * (len(found) > _MOST_FAULTS)
            raise BrokenRuleError(f"layout: {' '.join(found[:_MOST_FAULTS])}{more}")

    def _overlaps(self, layout: FreeLayout, stay: set[str]) -> Iterator[str]:
        """A room that stays may cover a fixed department only as a valid room that wraps."""
        for number, (floor, placed) in enumerate(zip(self.instance.floors, layout, strict=True)):
            found = [*islice(_placement_faults(floor, dict(placed)), _MOST_FAULTS + 1)]
            fixed = {name: at for name, (its, at) in self._fixed.items() if its == number}
            for name, rectangle in (item for item in placed if item[0] in stay):
                room = self.free_rooms(number, placed)[name]
                if room.covers_obstacle and (fault := self._room_fault(name, room, stays=True)):
                    covered = list(_overlaps_with(floor, name, rectangle, fixed))
                    found += covered or [fault] * (room.room is None)
            yield from (self._on_floor(number) + sentence for sentence in found)

    def _room_faults(
        self, layout: FreeLayout, names: Container[str], *, stays: bool = False
    ) -> Iterator[str]:
        for number, placed in enumerate(layout):
            for name, room in self.free_rooms(number, placed).items():
                if name not in names:
                    continue
                if fault := self._room_fault(name, room, stays=stays):
                    yield self._on_floor(number) + fault
                if (pin := self.instance.by_name[name].floor) not in (None, number + 1):
                    yield f"{name!r} is pinned to floor {pin}, and it is on floor {number + 1}."

    def _room_fault(self, name: str, room: FreeRoom, *, stays: bool) -> str | None:
        limits = self.limits[name]
        if stays and room.area >= limits.area * (1 - SURVEY_TOLERANCE):
            limits = limits._replace(area=min(limits.area, room.area))
        return _broken_limit(name, room, limits, self.instance.layout.wrap)

    def _on_floor(self, number: int) -> str:
        return f"On floor {number + 1}, " * (len(self.instance.floors) > 1)

    def _as_layout(self, candidate: object) -> FreeLayout:
        if isinstance(candidate, tuple) and all(
            isinstance(floor, FloorRectangles) for floor in candidate
        ):
            return candidate
        if not isinstance(candidate, Mapping):
            raise InputError(
                "layout: in free rectangles, the order of the names is not enough. Give a whole "
                'result, or its "rectangles". Each is like "Saw": {"floor": 1, "x": 0, "y": 0, '
                '"width": 6, "depth": 4}.'
            )
        plain = {
            name: box.to_dict() if isinstance(box, PlacedRectangle) else box
            for name, box in candidate.items()
        }
        given = _Given.from_dict({"rectangles": plain}).rectangles
        floors: list[list[tuple[str, Rectangle]]] = [[] for _ in self.instance.floors]
        for name, box in given.items():
            rectangle = box.x, box.y, box.width, box.depth
            self._check_place(name, box.floor, rectangle)
            if name not in self._fixed:
                floors[box.floor - 1].append((name, rectangle))
        if missing := [name for name in self.limits if name not in given]:
            raise InputError(
                f"rectangles: there is none for {listing(map(repr, missing))}. Add one."
            )
        return tuple(map(FloorRectangles, floors))

    def _check_place(self, name: str, floor: int, rectangle: Rectangle) -> None:
        floors = self.instance.floors
        if name not in self.instance.by_name:
            advice = suggest(name, self.instance.by_name)
            raise InputError(f"rectangles: unknown department {name!r}. {advice}")
        if floor > len(floors):
            raise InputError(
                f"rectangles.{name}.floor: there is no floor {floor}. Use 1 to {len(floors)}."
            )
        its_floor, fixed = self._fixed.get(name, (floor - 1, rectangle))
        shift = max(abs(one - other) for one, other in zip(fixed, rectangle, strict=True))
        if its_floor != floor - 1 or shift > tolerance_on(floors[its_floor]):
            raise InputError(
                f"rectangles: {name!r} is not where the instance fixes it. Leave it out, or change "
                "the instance."
            )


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


def _placement_faults(floor: Floor, rectangles: Mapping[str, Rectangle]) -> Iterator[str]:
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
        yield from _overlaps_with(floor, names[one], rectangles[names[one]], others)


def _overlaps_with(
    floor: Floor, name: str, rectangle: Rectangle, others: Mapping[str, Rectangle]
) -> Iterator[str]:
    """A sentence on each of the others that a rectangle overlaps."""
    for other, its_rectangle in others.items():
        across, down = overlap(rectangle, its_rectangle)
        if min(across, down) > tolerance_on(floor):
            yield f"{name!r} and {other!r} overlap by {across:.6g} × {down:.6g}."


def _broken_limit(name: str, free: FreeRoom, limits: ShapeLimits, may_wrap: bool) -> str | None:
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


class Requirement(NamedTuple):
    """It binds, and so is mended, as soon as one of its departments moves."""

    fault: str
    departments: frozenset[str]  # the movable ones. If there is none, no move can mend it.


def broken_today(instance: Instance) -> list[Requirement]:
    """Today's layout must have no overlap. A limit on a room's shape is no reason to move."""
    family, layout = FreeFamily(instance), as_layout(instance, places_today(instance))
    found = []
    for floor, placed in enumerate(layout):
        for name, room in family.free_rooms(floor, placed).items():
            faults, needed = [], family.limits[name].area
            if room.area < needed * (1 - SURVEY_TOLERANCE):
                faults.append(f"{name!r} has an area of {room.area:.7g}, and needs {needed:.7g}.")
            if (pin := instance.by_name[name].floor) not in (None, floor + 1):
                faults.append(f"{name!r} is pinned to floor {pin}, and it is on floor {floor + 1}.")
            found += [Requirement(fault, frozenset([name])) for fault in faults]
    return [*found, *_broken_rules(instance, family.positions(layout))]


def _broken_rules(instance: Instance, positions: Positions) -> Iterator[Requirement]:
    """A rule on a new department binds anyway, so that department may stand anywhere here."""
    new, old = new_departments(instance), list(places_today(instance))
    positions = {**positions, **dict.fromkeys(new, Position.in_rectangle(0, (0, 0, 1, 1)))}
    of_new = set(broken_rules(instance, positions, new))
    if faults := [fault for fault in broken_rules(instance, positions) if fault not in of_new]:
        by_name = {name: set(broken_rules(instance, positions, [name])) for name in old}
        for fault in faults:
            yield Requirement(fault, frozenset(name for name in old if fault in by_name[name]))
