"""The free family: reading a layout of rectangles, and checking it against today's."""

from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import Annotated, Any

from pydantic import Field

from flpcompare.problem.bays.family import in_feasible_bays, simple_bays
from flpcompare.problem.bays.rooms import rooms_of
from flpcompare.problem.errors import BrokenRuleError, InputError, listing, suggest
from flpcompare.problem.free import rooms
from flpcompare.problem.free.rooms import FreeRoom, room_in
from flpcompare.problem.geometry import tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Saved, check_names
from flpcompare.problem.record import Count, Positive, Record
from flpcompare.problem.rooms.family import PlacedRectangle, Room, RoomFamily
from flpcompare.problem.rules import broken_rules
from flpcompare.problem.schema import Name, Rectangle
from flpcompare.problem.today import Places, staying
from flpcompare.problem.tolerances import GEOMETRY_TOLERANCE, SURVEY_TOLERANCE

_MOST_FAULTS = 30  # in one message

_Coordinate = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e30, le=1e30)]


class FloorRectangles(tuple[tuple[str, Rectangle], ...]):
    """One floor's movable departments, each with its rectangle."""


FreeLayout = tuple[FloorRectangles, ...]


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
        self.free_rooms = lru_cache(2 * len(instance.floors))(self._find_rooms)

    @staticmethod
    def from_generated(instance: Instance) -> Instance:
        """Every layout in bays is a free one too."""
        return in_feasible_bays(instance).model_copy(update={"layout": {"family": "free"}})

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

    def rooms(self, floor: int, layout: FloorRectangles) -> dict[str, Room]:
        found = self.free_rooms(floor, layout)
        return {name: free.room for name, free in found.items() if free.room}

    def names(self, layout: FreeLayout) -> Layout:
        return tuple(tuple(name for name, _ in floor) for floor in layout)

    def result_keys(self, layout: FreeLayout) -> dict[str, Any]:
        return {"layout": self.names(layout)} | super().result_keys(layout)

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

    def building_warnings(self) -> tuple[str, ...]:
        return ()

    def impossible_limit(self) -> str | None:
        return rooms.impossible_limit(self.instance)

    def _find_rooms(self, floor: int, layout: FloorRectangles) -> dict[str, FreeRoom]:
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
            found = [*islice(rooms.placement_faults(floor, dict(placed)), _MOST_FAULTS + 1)]
            fixed = {name: at for name, (its, at) in self._fixed.items() if its == number}
            for name, rectangle in (item for item in placed if item[0] in stay):
                room = self.free_rooms(number, placed)[name]
                if room.covers_obstacle and (fault := self._room_fault(name, room, stays=True)):
                    covered = list(rooms.overlaps_with(floor, name, rectangle, fixed))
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
        return rooms.room_fault(name, room, limits, self.instance.layout.wrap)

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
