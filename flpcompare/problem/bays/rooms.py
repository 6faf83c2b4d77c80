"""A layout in bays, and the rooms that it gives. docs/instance-format.md defines them."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.geometry import Lines, Mesh
from flpcompare.problem.record import Record
from flpcompare.problem.rooms.family import Room, ShapeLimits, Span, room_between
from flpcompare.problem.rooms.free_space import FreeSpace
from flpcompare.problem.schema import Name, Wall
from flpcompare.problem.tolerances import ROUNDING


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
