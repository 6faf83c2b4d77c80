"""The bay family: its layouts, the rooms that they give, and the limits that rule out every one."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Annotated, Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from flpcompare.problem.errors import BrokenRuleError, InputError, listing, located
from flpcompare.problem.geometry import Lines, Mesh, label_pieces
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Layout, Saved, check_names
from flpcompare.problem.packing import UNPINNED, pack
from flpcompare.problem.record import Record
from flpcompare.problem.rooms import family
from flpcompare.problem.rooms.family import (
    PlacedRectangle,
    Room,
    RoomFamily,
    ShapeLimits,
    Span,
    room_between,
)
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.rules import check_rules
from flpcompare.problem.schema import Name, Wall
from flpcompare.problem.tolerances import AGREEMENT, ROUNDING


class FloorBays(Record):
    """One floor. The first bay lies along the wall, and each lists its departments in order."""

    wall: Wall
    bays: tuple[Annotated[tuple[Name, ...], Field(min_length=1)], ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for bay in self.bays for name in bay)


BayLayout = tuple[FloorBays, ...]


class _WallView(NamedTuple):
    """A floor as seen from one wall: `across` runs away from it, and `along` runs beside it."""

    across: Lines
    along: Lines
    is_free: NDArray[np.bool_]  # [across, along]


def view_from(space: FreeSpace, wall: Wall) -> _WallView:
    """A floor, turned so that this wall is on the left."""
    x, y = space.mesh
    across, along, is_free = (
        (x, y, space.is_free) if wall in ("left", "right") else (y, x, space.is_free.T)
    )
    if wall in ("right", "bottom"):
        return _WallView(across[-1] - across[::-1], along, is_free[::-1])
    return _WallView(across, along, is_free)


def rooms_of(
    space: FreeSpace, floor: FloorBays, limits: Mapping[str, ShapeLimits], aisle: float
) -> dict[str, Room]:
    """The room of each department. Raises BrokenRuleError if the bays do not fit."""
    view, rooms, start, placed_area = view_from(space, floor.wall), {}, 0.0, 0.0
    allowance = ROUNDING * view.across[-1] * view.along[-1]
    free_length = view.is_free @ np.diff(view.along)
    for number, bay in enumerate(floor.bays, 1):
        totals = np.cumsum([limits[name].area for name in bay])
        across = np.maximum(view.across, start)
        # With no aisles a bay's end is measured from the wall, so that roundings do not add up.
        lines, area = (across, totals[-1]) if aisle else (view.across, placed_area + totals[-1])
        if (missing := area - np.diff(lines) @ free_length) > allowance:
            raise BrokenRuleError(
                f"bay {number} does not fit: it lacks an area of {missing:.6g}. Move a department "
                f"to another floor{', or use fewer bays, or a narrower aisle' if aisle else ''}."
            )
        end = _reach(lines, free_length, area, allowance)
        free_width, top = np.diff(np.minimum(across, end)) @ view.is_free, 0.0
        for name, total in zip(bay, totals, strict=True):
            bottom = _reach(view.along, free_width, total, allowance)
            rooms[name] = _room(view, floor.wall, (start, end), (top, bottom))
            top = bottom
        start, placed_area = end + aisle, placed_area + totals[-1]
    return rooms


def _reach(lines: Lines, density: NDArray[np.float64], area: float, allowance: float) -> float:
    """The first place at which the free area since the first line reaches this much."""
    areas = np.cumsum(np.diff(lines) * density)
    cell = int(np.searchsorted(areas, min(area - allowance, areas[-1])))
    return float(lines[cell + 1] - max(areas[cell] - area, 0) / density[cell])


def _room(view: _WallView, wall: Wall, across: Span, along: Span) -> Room:
    """The room is measured in the view, and then turned back."""
    room = room_between(Mesh(view.across, view.along), view.is_free, across, along)
    centroid = room.centroid
    if wall in ("right", "bottom"):
        far = float(view.across[-1])
        across, centroid = (far - across[1], far - across[0]), (far - centroid[0], centroid[1])
    step = 1 if wall in ("left", "right") else -1
    (x, y), ((left, right), (top, bottom)) = centroid[::step], (across, along)[::step]
    return room._replace(rectangle=(left, top, right - left, bottom - top), centroid=(x, y))


_SLACK = 1 + 1e-6  # so that rounding never makes a possible shape look impossible
_ANY_ASPECT = 1e12
_MOST_ORDERS = 30  # that the generator tries on one floor


class BayFamily(RoomFamily[FloorBays]):
    """Layouts in which departments are rectangles, one after another in parallel bays."""

    @staticmethod
    def from_generated(instance: Instance) -> Instance:
        """A department gets a higher `max_aspect` if it may need one.

        What this produces is part of the generator's output, and must never change.
        """
        instance = instance.model_copy(update={"layout": {"family": "bays"}})
        limits, cells, needed = family.shape_limits(instance), instance.cells, {}
        floor_of = pack(list(cells.values()), [UNPINNED] * len(cells), instance.capacities)
        assert floor_of is not None
        draw = random.Random(0)
        for floor, space in enumerate(instance.free_spaces):
            by_area = sorted(compress(cells, np.equal(floor_of, floor)), key=limits.__getitem__)
            bays = simple_bays(space, _orders(by_area, draw), limits, 0)
            for name, room in rooms_of(space, bays, limits, 0).items():
                if sum(room.sides) > limits[name].half_perimeter:
                    needed[name] = math.ceil(limits[name].aspect_of(*room.sides))
        departments = [
            department.model_copy(update={"max_aspect": needed.get(department.name)})
            for department in instance.departments
        ]
        return instance.model_copy(update={"departments": departments})

    @staticmethod
    def recognises(saved: Saved) -> bool:
        return saved.get("bays") is not None or _is_in_bays(saved.get("layout"))

    def read(self, saved: Saved) -> tuple[BayLayout, tuple[str, ...]]:
        layout, names = self.check(saved.get("bays") or saved.get("layout")), saved.get("layout")
        # Someone who edits only the key `layout` of a result must not get the old cost.
        if saved.get("bays") and names and check_names(self.instance, names) != self.names(layout):
            raise InputError(
                'the keys "layout" and "bays" list the departments in different orders. Edit '
                '"bays", and remove "layout" and "rectangles".'
            )
        self._refuse_moved_rooms(layout, saved.get("rectangles"))
        return layout, ()

    def check(self, candidate: object) -> BayLayout:
        layout = _as_bays(candidate)
        check_names(self.instance, self.names(layout))
        for floor, bays in enumerate(layout):
            with located(f"layout, floor {floor + 1}"):
                rooms = self._rooms(floor, bays).items()
                faults = [family.shape_fault(name, room, self.limits[name]) for name, room in rooms]
                if any(faults):
                    raise BrokenRuleError(" ".join([fault for fault in faults if fault][:3]))
        check_rules(self.instance, lambda: self.positions(layout))
        return layout

    def names(self, layout: BayLayout) -> Layout:
        return tuple(floor.names for floor in layout)

    def reordered(self, layout: BayLayout, orders: Layout) -> BayLayout:
        return tuple(
            FloorBays(
                wall=floor.wall, bays=tuple(tuple(next(rest) for _ in bay) for bay in floor.bays)
            )
            for floor, rest in zip(layout, map(iter, orders), strict=True)
        )

    def result_keys(self, layout: BayLayout) -> dict[str, Any]:
        return {"bays": layout} | super().result_keys(layout)

    def first_layout(self, floors: Layout) -> BayLayout:
        """Departments of like areas suit the same width, so they share a bay."""
        limits, aisle = self.limits, self.instance.layout.aisle
        return tuple(
            simple_bays(space, [sorted(names, key=limits.__getitem__)], limits, aisle)
            for space, names in zip(self.instance.free_spaces, floors, strict=True)
        )

    def building_warnings(self) -> tuple[str, ...]:
        return tuple(
            f"Obstacles cut floor {number} into {pieces} parts. A room must be one piece, so "
            "few layouts in bays are valid there, or none. If a blocked strip is a corridor, "
            "remove it, and set layout.aisle to leave a corridor between the bays."
            for number, space in enumerate(self.instance.free_spaces, 1)
            if (pieces := label_pieces(space.is_free)[1]) > 1
        )

    def impossible_limit(self) -> str | None:
        movable = [department for department in self.instance.departments if not department.at]
        widths = {
            floor: _BayWidths(
                space, [self.limits[room.name] for room in movable if room.may_take(floor)]
            )
            for floor, space in enumerate(self.instance.free_spaces, 1)
        }
        for department in movable:
            limits = self.limits[department.name]
            floors = [bays for floor, bays in widths.items() if department.may_take(floor)]
            if advice := _limit_to_relax(limits, floors):
                return (
                    f"no bay can give department {department.name!r}, whose area is "
                    f"{limits.area:g}, a room that keeps its {advice}, or change the floors."
                )
        return None

    def _find_rooms(self, floor: int, layout: FloorBays) -> dict[str, Room]:
        space, aisle = self.instance.free_spaces[floor], self.instance.layout.aisle
        return rooms_of(space, layout, self.limits, aisle)

    def _refuse_moved_rooms(self, layout: BayLayout, saved: object) -> None:
        """The same bays give other rooms if an aisle, an area or a floor has changed."""
        if not isinstance(saved, Mapping):
            return
        noise = AGREEMENT * max(max(floor.width, floor.depth) for floor in self.instance.floors)
        moved = [
            name
            for name, room in self.result_keys(layout)["rectangles"].items()
            if name in saved and not _is_same_room(room, saved[name], noise)
        ]
        if moved:
            raise InputError(
                f"the rooms of {listing(map(repr, moved), most=3)} are not where the saved result "
                "has them, because the bays, the aisle, an area or a floor has changed. To lay its "
                'bays out on this instance, give its key "bays" alone.'
            )


class _Given(Record):
    bays: BayLayout


def _as_bays(candidate: object) -> BayLayout:
    if not isinstance(candidate, Iterable) or not _is_in_bays(floors := list(candidate)):
        raise InputError(
            "layout: in bays, the order of the names is not enough. Give a whole result, or its "
            '"bays". Each floor is like {"wall": "left", "bays": [["Saw", "Drill"], ["Paint"]]}.'
        )
    return _Given.from_dict({"bays": floors}).bays


def _is_in_bays(candidate: object) -> bool:
    """Whether a layout, which is not checked yet, has the form of one in bays."""
    floors = candidate if isinstance(candidate, list | tuple) else ()
    return any(isinstance(floor, Mapping | FloorBays) for floor in floors)


def _is_same_room(room: PlacedRectangle, saved: object, noise: float) -> bool:
    return isinstance(saved, Mapping) and all(
        isinstance(old := saved.get(key), int | float) and value - noise <= old <= value + noise
        for key, value in room.to_dict().items()
    )


def simple_bays(
    space: FreeSpace,
    orders: Iterable[Sequence[str]],
    limits: Mapping[str, ShapeLimits],
    aisle: float,
) -> FloorBays:
    """Cut each order into bays from each wall. Returns the first that is valid, or the nearest."""
    tried = []
    for order in orders:
        for wall in get_args(Wall):
            mean_length = space.area / view_from(space, wall).across[-1]
            floor = FloorBays(wall=wall, bays=_best_cut(order, limits, mean_length))
            if (excess := _excess(space, floor, limits, aisle)) <= 1:
                return floor
            tried.append((excess, floor))
    return min(tried, key=lambda attempt: attempt[0])[1]


def _best_cut(
    order: Sequence[str], limits: Mapping[str, ShapeLimits], length: float
) -> tuple[tuple[str, ...], ...]:
    """The bays in which the worst width is nearest to its limits, on a floor with no obstacles."""
    sides = [limits[name].sides(is_rectangle=True) for name in order]
    best = [(0.0, 0)]  # by the number placed: the worst ratio, and where the last bay begins
    for end in range(1, len(order) + 1):
        width, narrowest, widest, found = 0.0, 0.0, math.inf, (math.inf, 0)
        for begin in reversed(range(end)):
            width += limits[order[begin]].area / length
            narrowest, widest = max(narrowest, sides[begin][0]), min(widest, sides[begin][1])
            if width / widest > found[0]:
                break
            found = min(found, (max(best[begin][0], narrowest / width, width / widest), begin))
        best.append(found)
    bays, end = [], len(order)
    while end:
        bays.append(tuple(order[best[end][1] : end]))
        end = best[end][1]
    return tuple(reversed(bays))


def _excess(
    space: FreeSpace, floor: FloorBays, limits: Mapping[str, ShapeLimits], aisle: float
) -> float:
    """The worst ratio of a room's figure to its limit. It is at most 1 if the floor is valid."""
    try:
        rooms = rooms_of(space, floor, limits, aisle)
    except BrokenRuleError:
        return math.inf
    ratios = (
        max(sum(room.sides) / limits[name].half_perimeter, limits[name].least_side / room.sides[0])
        for name, room in rooms.items()
    )
    return math.inf if any(room.pieces != 1 for room in rooms.values()) else max([0.0, *ratios])


def _orders(by_area: list[str], draw: random.Random) -> Iterator[Sequence[str]]:
    yield by_area
    for _ in range(_MOST_ORDERS - 1):
        yield sorted(by_area, key=lambda _: draw.random())


class _BayWidths:
    """The widths that a bay of one floor could have, given who may be in it."""

    def __init__(self, space: FreeSpace, allowed: list[ShapeLimits]) -> None:
        self._is_plain = not space.obstacles
        self._views = [view_from(space, wall) for wall in ("left", "top")]
        self._area = np.array([room.area for room in allowed])
        sides = [room.sides(is_rectangle=self._is_plain) for room in allowed]
        self._narrowest, self._widest = np.reshape(sides, (-1, 2)).T
        self._limits = set(allowed)

    def could_hold(self, room: ShapeLimits) -> bool:
        """A bay is as wide as the room, and others that suit that width must fill its length."""
        narrowest, widest = room.sides(is_rectangle=self._is_plain)
        for across, along, is_free in self._views:
            least, most = max(narrowest, room.area / along[-1]), min(widest, across[-1])
            widths = np.array([least, *self._narrowest[self._narrowest > least]])
            length = (is_free @ np.diff(along)).min()
            for width in widths[widths <= most * _SLACK]:
                suits = (self._narrowest <= width * _SLACK) & (width <= self._widest * _SLACK)
                others = self._area[suits | (not self._is_plain)].sum()
                if (others + room.area * (room not in self._limits)) * _SLACK >= width * length:
                    return True
        return False


def _limit_to_relax(limits: ShapeLimits, floors: list[_BayWidths]) -> str | None:
    """The words for the limit that keeps a room out of every bay of these floors, if one does."""

    def fits(room: ShapeLimits) -> bool:
        return any(bays.could_hold(room) for bays in floors)

    side, aspect = f"min_side of {limits.min_side:g}", f"max_aspect of {limits.max_aspect:g}"
    if fits(limits):
        return None
    if not fits(limits._replace(max_aspect=_ANY_ASPECT)):
        return f"{side}. Lower it"
    if fits(limits._replace(min_side=0)):
        return f"{side} and its {aspect}. Relax one"
    return f"{aspect}. Raise it"
