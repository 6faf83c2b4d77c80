"""A layout, and what a layout family makes of it: positions, and a floor plan in cells."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from flpcompare.problem.errors import InputError, listing, suggest
from flpcompare.problem.geometry import Cells, Mesh, label_pieces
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
    layout = tuple(
        tuple(unicodedata.normalize("NFC", str(name)) for name in _items(floor))
        for floor in _items(candidate)
    )
    if len(layout) != len(instance.floors):
        raise InputError(
            f"layout: it has {len(layout)} floors, and the building has {len(instance.floors)}. "
            "Give one list for each floor; an empty floor is []."
        )
    departments = instance.by_name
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


class Region(NamedTuple):
    """The cells of one department. All regions of a floor have one mesh."""

    floor: int  # counted from 0
    cells: Cells
    mesh: Mesh

    @property
    def area(self) -> float:
        sides = self.mesh.points(self.cells + 1) - self.mesh.points(self.cells)
        return float(sides.prod(axis=1).sum())


FloorPlan = Mapping[str, Region]
"""The region of every department, including the fixed ones."""


def pieces(cells: Cells) -> list[Cells]:
    """The connected parts of a region. Cells that meet only at a corner are not connected."""
    columns, rows = (cells - cells.min(axis=0)).T
    mask = np.zeros((columns.max() + 1, rows.max() + 1), dtype=bool)
    mask[columns, rows] = True
    labels, count = label_pieces(mask)
    return [cells[labels[columns, rows] == label] for label in range(1, count + 1)]


def shared_walls(plan: FloorPlan) -> list[tuple[str, str]]:
    """The pairs of departments that share at least one side of a cell, in the plan's order."""
    names, pairs = list(plan), set()
    for floor in {region.floor for region in plan.values()}:
        cells_of = {
            n: region.cells for n, region in enumerate(plan.values()) if region.floor == floor
        }
        owner = np.full(np.vstack(list(cells_of.values())).max(axis=0) + 1, -1)
        for number, cells in cells_of.items():
            owner[cells[:, 0], cells[:, 1]] = number
        for one, other in ((owner[1:], owner[:-1]), (owner[:, 1:], owner[:, :-1])):
            is_wall = (one != other) & (one >= 0) & (other >= 0)
            pairs |= set(map(tuple, np.sort([one[is_wall], other[is_wall]], axis=0).T.tolist()))
    return [(names[one], names[other]) for one, other in sorted(pairs)]


def split_departments(plan: FloorPlan) -> dict[str, str]:
    """Each department that is in several pieces, with a warning that says so."""
    return {
        name: f"Department {name!r} is in {count} pieces on floor {region.floor + 1}."
        for name, region in plan.items()
        if (count := len(pieces(region.cells))) > 1
    }


def positions_in(plan: FloorPlan, size: float, *, with_walls: bool = False) -> Positions:
    """The floor and the centroid of each region of a plan in square cells of this size."""
    positions = {}
    for name, (floor, cells, _) in plan.items():
        columns, rows = cells.sum(axis=0).tolist()
        centroid = (columns / len(cells) + 0.5) * size, (rows / len(cells) + 0.5) * size
        parts = tuple(_strips(cells, size)) if with_walls else ()
        positions[name] = Position(floor, centroid, parts)
    return positions


def _strips(cells: Cells, size: float) -> Iterator[Rectangle]:
    """Each run of cells in a row."""
    columns, rows = cells[np.lexsort(cells.T)].T
    starts = np.flatnonzero(np.r_[True, (np.diff(columns) != 1) | (np.diff(rows) != 0)])
    for first, end in pairwise([*starts.tolist(), len(cells)]):
        yield float(columns[first] * size), float(rows[first] * size), (end - first) * size, size


OneFloor = TypeVar("OneFloor")  # a floor's layout, in the form of its family


class LayoutFamily(Protocol[OneFloor]):
    """The layouts of one instance in one family. A bound or a gap holds within a family."""

    instance: Instance

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @staticmethod
    def from_generated(instance: Instance) -> Instance:
        """A generated instance in this family, with limits that some layout is known to keep."""
        return instance

    @staticmethod
    def recognises(saved: Saved) -> bool:
        """Whether a saved layout shows that it is of this family."""

    def read(self, saved: Saved) -> tuple[tuple[OneFloor, ...], tuple[str, ...]]:
        """A saved layout, checked, and a warning on each limit that it breaks as today's does.

        Raises InputError if the instance would make another plan of it than the saved one.
        """

    def check(self, candidate: object) -> tuple[OneFloor, ...]:
        """Return `candidate` as a valid layout, or raise InputError with the reason."""

    def positions(self, layout: tuple[OneFloor, ...]) -> Positions:
        """The floor and the centroid of each department, which the evaluator costs."""

    def floor_plan(self, layout: tuple[OneFloor, ...]) -> FloorPlan:
        """The exact shape of each department."""

    def painted_plan(self, layout: tuple[OneFloor, ...]) -> FloorPlan:
        """The shapes in the instance's square cells, as nearly as those allow."""

    def result_keys(self, layout: tuple[OneFloor, ...]) -> dict[str, Any]:
        """The keys with which a result records the layout."""

    def first_layout(self, floors: Layout) -> tuple[OneFloor, ...]:
        """A quick layout with these departments on each floor. It may be invalid."""

    def names(self, layout: tuple[OneFloor, ...]) -> Layout:
        """The departments of each floor."""

    def reordered(self, layout: tuple[OneFloor, ...], orders: Layout) -> tuple[OneFloor, ...]:
        """The layout with each floor's departments in another order. It may be invalid."""

    def with_any_elevators(self) -> Instance:
        """The instance, such that a layout is the same plan wherever the elevators stand."""
        return self.instance

    def split_departments(self, layout: tuple[OneFloor, ...]) -> dict[str, str]:
        """Each department of a valid layout that is in pieces, with a warning."""
        return {}  # a valid room is one piece

    def building_warnings(self) -> tuple[str, ...]:
        """What a planner should know before any search."""
        return ()

    def impossible_limit(self) -> str | None:
        """A sentence on a limit that no layout can keep, if that shows without a search."""
        return None
