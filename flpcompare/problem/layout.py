"""What all layout families share: a layout as lists of names, and the positions that it gives."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from flpcompare.problem.errors import InputError, listing, suggest
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Point, Rectangle

Layout = tuple[tuple[str, ...], ...]
"""For each floor, the names of its departments, along the floor's curve or bay by bay.

Fixed departments are left out. For example, `(("Saw", "Drill"), ("Paint",))` has two floors.
"""

LayoutLike = Iterable[Iterable[Any]]
"""For each floor, its names; or in bays, its `wall` and `bays`."""

Saved = Mapping[str, Any]
"""The keys of a saved result, or of any other record of a layout. They are not checked yet."""


class Position(NamedTuple):
    """Where a department is. This is all that the cost and the rules depend on."""

    floor: int  # counted from 0
    centroid: Point  # in the instance's units
    parts: tuple[Rectangle, ...] = ()  # that make up its room, where walls can matter

    @classmethod
    def in_rectangle(cls, floor: int, rectangle: Rectangle) -> "Position":
        x, y, width, depth = rectangle
        return cls(floor, (x + width / 2, y + depth / 2), (rectangle,))


Positions = Mapping[str, Position]
"""The position of every department, including the fixed ones."""


def fixed_positions(instance: Instance) -> dict[str, Position]:
    return {name: Position.in_rectangle(*place) for name, place in instance.fixed_places.items()}


def check_names(instance: Instance, candidate: object) -> Layout:
    """Return `candidate` as a Layout if it lists each department once, on a floor that it may use.

    Raises InputError otherwise. Whether the departments fit is for the layout family to check.
    """
    layout = tuple(tuple(map(str, _items(floor))) for floor in _items(candidate))
    if len(layout) != len(instance.floors):
        raise InputError(
            f"layout: it has {len(layout)} floors, and the building has {len(instance.floors)}. "
            "Give one list for each floor; an empty floor is []."
        )
    departments = {department.name: department for department in instance.departments}
    unplaced = {name: department for name, department in departments.items() if not department.at}
    for number, order in enumerate(layout, 1):
        place = f"layout, floor {number}"
        for name in order:
            if name not in departments:
                raise InputError(f"{place}: unknown department {name!r}. {suggest(name, unplaced)}")
            if departments[name].at:
                raise InputError(f"{place}: {name!r} is fixed. Leave it out of the layout.")
            if unplaced.pop(name, None) is None:
                raise InputError(f"{place}: {name!r} is repeated. List it once.")
            if (pin := departments[name].floor) not in (None, number):
                raise InputError(f"{place}: {name!r} is pinned to floor {pin}. Move it there.")
    if unplaced:
        raise InputError(f"layout: it leaves out {listing(map(repr, unplaced))}. Place them all.")
    return layout


def _items(value: object) -> Iterable[object]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(
            f"layout: found {repr(value)[:40]} where a list belongs. Give a list of names for each "
            'floor, such as [["Saw"], ["Paint"]].'
        )
    return value
