"""The bay family, and what rules out any layout in bays without a search."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from flpcompare.problem.bays.construction import in_feasible_bays, simple_bays
from flpcompare.problem.bays.rooms import BayLayout, FloorBays, rooms_of, view_from
from flpcompare.problem.errors import BrokenRuleError, InputError, listing, located
from flpcompare.problem.geometry import label_pieces
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Saved, check_names
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import PlacedRectangle, RoomFamily
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.rooms.room import Room, ShapeLimits, shape_fault, shape_limits
from flpcompare.problem.rules import check_rules
from flpcompare.problem.tolerances import AGREEMENT

_SLACK = 1 + 1e-6  # so that rounding never makes a possible shape look impossible


def cut_floor_warnings(instance: Instance) -> Iterator[str]:
    """A sentence on each floor whose free space is in several parts."""
    for number, space in enumerate(instance.free_spaces, 1):
        if (parts := label_pieces(space.is_free)[1]) > 1:
            yield (
                f"Obstacles cut floor {number} into {parts} parts. A room must be one piece, so "
                "few layouts in bays are valid there, or none. If a blocked strip is a corridor, "
                "remove it, and set layout.aisle to leave a corridor between the bays."
            )


def impossible_limit(instance: Instance) -> str | None:
    """A sentence on a department whose limits no bay can keep, if there is one."""
    limits = shape_limits(instance)
    departments = [each for each in instance.departments if not each.at]
    spaces = []
    for number, space in enumerate(instance.free_spaces, 1):
        allowed = [limits[each.name] for each in departments if each.may_take(number)]
        spaces.append((number, _Bays(space, allowed)))
    for department in departments:
        own, name = limits[department.name], department.name
        floors = [bays for number, bays in spaces if department.may_take(number)]
        if any(bays.could_hold(own) for bays in floors):
            continue
        side_alone = own._replace(max_aspect=1e12)
        if not any(bays.could_hold(side_alone) for bays in floors):
            advice = f"min_side of {own.min_side:g}. Lower it"
        elif any(bays.could_hold(own._replace(min_side=0)) for bays in floors):
            advice = (
                f"min_side of {own.min_side:g} and its max_aspect of {own.max_aspect:g}. Relax one"
            )
        else:
            advice = f"max_aspect of {own.max_aspect:g}. Raise it"
        return (
            f"no bay can give department {name!r}, whose area is {own.area:g}, a room that keeps "
            f"its {advice}, or change the floors."
        )
    return None


class _Bays:
    """The widths that a bay of one floor could have, given who may be in it."""

    def __init__(self, space: FreeSpace, allowed: list[ShapeLimits]) -> None:
        self._is_plain = not space.obstacles
        self._views = [view_from(space, wall) for wall in ("left", "top")]
        self._area = np.array([each.area for each in allowed])
        sides = [each.sides(is_rectangle=self._is_plain) for each in allowed]
        self._narrowest, self._widest = np.reshape(sides, (-1, 2)).T
        self._limits = set(allowed)

    def could_hold(self, own: ShapeLimits) -> bool:
        """A bay is as wide as the room, and others that suit that width must fill its length."""
        narrowest, widest = own.sides(is_rectangle=self._is_plain)
        for across, along, is_free in self._views:
            least, most = max(narrowest, own.area / along[-1]), min(widest, across[-1])
            widths = np.array([least, *self._narrowest[self._narrowest > least]])
            length = (is_free @ np.diff(along)).min()
            for width in widths[widths <= most * _SLACK]:
                suits = (self._narrowest <= width * _SLACK) & (width <= self._widest * _SLACK)
                others = self._area[suits | (not self._is_plain)].sum()
                if (others + own.area * (own not in self._limits)) * _SLACK >= width * length:
                    return True
        return False


class _Given(Record):
    bays: BayLayout


class BayFamily(RoomFamily[FloorBays]):
    """Layouts in which departments are rectangles, one after another in parallel bays."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        spaces, limits, aisle = instance.free_spaces, self.limits, instance.layout.aisle
        self._rooms = lru_cache(2 * len(spaces))(
            lambda floor, bays: rooms_of(spaces[floor], bays, limits, aisle)
        )

    @staticmethod
    def from_generated(instance: Instance) -> Instance:
        return in_feasible_bays(instance)

    @staticmethod
    def recognises(saved: Saved) -> bool:
        return saved.get("bays") is not None or _is_in_bays(saved.get("layout"))

    def read(self, saved: Saved) -> tuple[BayLayout, tuple[str, ...]]:
        layout, names = self.check(saved.get("bays") or saved.get("layout")), saved.get("layout")
        # Someone who edits only the key `layout` of a result must not get the old cost.
        if saved.get("bays") and names and check_names(self.instance, names) != self.names(layout):
            raise InputError(
                'the keys "layout" and "bays" list the departments in different orders. Edit '
                '"bays", and remove "layout".'
            )
        return layout, self._moved_room_warnings(layout, saved.get("rectangles"))

    def check(self, candidate: object) -> BayLayout:
        layout = _as_bays(candidate)
        check_names(self.instance, self.names(layout))
        for floor, own in enumerate(layout):
            with located(f"layout, floor {floor + 1}"):
                rooms = self.rooms(floor, own).items()
                faults = [shape_fault(name, room, self.limits[name]) for name, room in rooms]
                if any(faults):
                    raise BrokenRuleError(" ".join([each for each in faults if each][:3]))
        check_rules(self.instance, lambda: self.positions(layout))
        return layout

    def rooms(self, floor: int, layout: FloorBays) -> dict[str, Room]:
        return self._rooms(floor, layout)

    def names(self, layout: BayLayout) -> Layout:
        return tuple(each.names for each in layout)

    def reordered(self, layout: BayLayout, orders: Layout) -> BayLayout:
        return tuple(
            FloorBays(wall=own.wall, bays=tuple(tuple(next(rest) for _ in bay) for bay in own.bays))
            for own, rest in zip(layout, map(iter, orders), strict=True)
        )

    def result_keys(self, layout: BayLayout) -> dict[str, Any]:
        return {"layout": self.names(layout), "bays": layout} | super().result_keys(layout)

    def first_layout(self, floors: Layout) -> BayLayout:
        """Departments of like areas suit the same width, so they share a bay."""
        limits, aisle = self.limits, self.instance.layout.aisle
        return tuple(
            simple_bays(space, [sorted(names, key=limits.__getitem__)], limits, aisle)
            for space, names in zip(self.instance.free_spaces, floors, strict=True)
        )

    def building_warnings(self) -> tuple[str, ...]:
        return tuple(cut_floor_warnings(self.instance))

    def impossible_limit(self) -> str | None:
        return impossible_limit(self.instance)

    def _moved_room_warnings(self, layout: BayLayout, saved: object) -> tuple[str, ...]:
        """The same bays give other rooms if an aisle, an area or a floor has changed."""
        if not isinstance(saved, Mapping):
            return ()
        noise = AGREEMENT * max(max(floor.width, floor.depth) for floor in self.instance.floors)
        moved = [
            name
            for name, room in self.result_keys(layout)["rectangles"].items()
            if name in saved and not _is_same_room(room, saved[name], noise)
        ]
        if not moved:
            return ()
        return (
            f"The rooms of {listing(moved, most=3)} are not where the saved result has them, so "
            "this is the cost of another plan. The bays, the aisle, an area or a floor has "
            "changed.",
        )


def _is_same_room(room: PlacedRectangle, saved: object, noise: float) -> bool:
    return isinstance(saved, Mapping) and all(
        isinstance(old := saved.get(key), int | float) and value - noise <= old <= value + noise
        for key, value in room.to_dict().items()
    )


def _is_in_bays(candidate: object) -> bool:
    """Whether a layout, which is not checked yet, has the form of one in bays."""
    floors = candidate if isinstance(candidate, list | tuple) else ()
    return any(isinstance(floor, Mapping | FloorBays) for floor in floors)


def _as_bays(candidate: object) -> BayLayout:
    if not isinstance(candidate, Iterable) or not _is_in_bays(floors := list(candidate)):
        raise InputError(
            "layout: in bays, the order of the names is not enough. Give a whole result, or its "
            '"bays". Each floor is like {"wall": "left", "bays": [["Saw", "Drill"], ["Paint"]]}.'
        )
    return _Given.from_dict({"bays": floors}).bays
