"""The bay family, as the rest of the package sees it."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from flpcompare.problem.bays.feasible_limits import in_feasible_bays
from flpcompare.problem.bays.layout import BayLayout, FloorBays
from flpcompare.problem.bays.obstructions import cut_floor_warnings, impossible_limit
from flpcompare.problem.bays.rooms import rooms_of
from flpcompare.problem.bays.simple_bays import simple_bays
from flpcompare.problem.errors import BrokenRuleError, InputError, listing, located
from flpcompare.problem.evaluator import AGREEMENT
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Saved, check_names
from flpcompare.problem.rooms.family import PlacedRectangle, RoomFamily
from flpcompare.problem.rooms.room import Room, shape_fault
from flpcompare.problem.rules import check_rules
from flpcompare.problem.schema import Record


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
