"""The data of the model of free rectangles."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flpcompare.mip.model import Expression, Model, Wanted
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Position
from flpcompare.problem.walls import share_a_wall
from flpcompare.solving.free.tables import FreeTables, edges_of, free_tables, side_range
from flpcompare.solving.rooms.measures import length_unit
from flpcompare.solving.symmetry import reflects
from flpcompare.solving.tables import Floats, numbered_names

AXES = (0, 1)
# The shares by which an area may be too small. The evaluator accepts only the fine one.
FINE_AREAS, _ROUGH_AREAS = 2e-7, 4e-5
# Each limit on a room gives way by this share, which the evaluator allows. Where rooms fit exactly,
# the solutions would otherwise be no wider than HiGHS's tolerance, and it can then lose some.
_EASED = 1 + 2e-7


class Obstacle(NamedTuple):
    """A blocked area, a corridor, or a fixed department."""

    floor: int
    edges: tuple[float, ...]  # left, top, right and bottom
    department: int | None
    is_corridor: bool


class FreeData(NamedTuple):
    """Lengths are in the unit of the tables."""

    rooms: FreeTables
    shortest: Floats  # [department, axis]: of its side
    longest: Floats
    obstacles: list[Obstacle]
    fixed_neighbours: set[tuple[int, ...]]  # the `next_to` pairs that are fixed, and share a wall
    has_images: bool  # whether only one of a layout's mirror images is kept
    is_reduced: bool  # whether it leaves out any layout that another is as good as
    area_error: float


def free_data(instance: Instance, wanted: Wanted) -> FreeData:
    """A reduced model has no room that is larger than it needs to be."""
    is_reduced = wanted.is_reduced
    rooms, unit, names = free_tables(instance), length_unit(instance), numbered_names(instance)
    rooms = rooms._replace(
        area=rooms.area / _EASED**2,
        min_side=rooms.min_side / _EASED,
        max_aspect=rooms.max_aspect * _EASED,
        door=rooms.door / _EASED,
    )
    shortest, longest = side_range(rooms)
    # A larger room can reach a wall that a smaller one cannot.
    must_reach = rooms.outer_wall | any(floor.corridors for floor in instance.floors)
    neighbours = rooms.walls.ends[rooms.walls.penalty > 0]
    must_reach[neighbours[neighbours < len(must_reach)]] = True
    is_capped = (rooms.size[:, 0] > 0) | (is_reduced & ~must_reach)
    longest = np.minimum(np.where(is_capped, longest, np.inf)[:, None], rooms.sides.max(axis=0))
    shortest = np.maximum(shortest[:, None], rooms.area[:, None] / longest[:, ::-1])
    floors = list(enumerate(instance.floors))
    placed = [
        (n, own, None, own in floor.corridors) for n, floor in floors for own in floor.kept_clear
    ]
    fixed = [
        ((e.floor or 1) - 1, e.at, names.index(e.name), False) for e in instance.departments if e.at
    ]
    obstacles = [
        Obstacle(floor, tuple(edges_of([own], unit)[0].tolist()), department, is_corridor)
        for floor, own, department, is_corridor in (*placed, *fixed)
    ]
    has_images = wanted.mirror and is_reduced and reflects(instance)
    return FreeData(
        rooms,
        shortest / _EASED,
        longest * _EASED**2,
        obstacles,
        _fixed_neighbours(instance, names),
        has_images,
        is_reduced,
        _ROUGH_AREAS if wanted.is_rough else FINE_AREAS,
    )


def _fixed_neighbours(instance: Instance, names: list[str]) -> set[tuple[int, ...]]:
    fixed = {
        e.name: Position.in_rectangle((e.floor or 1) - 1, e.at)
        for e in instance.departments
        if e.at
    }
    return {
        tuple(sorted(map(names.index, (one, other))))
        for one, other in (each.departments for each in instance.next_to)
        if one in fixed and other in fixed and share_a_wall(instance, fixed[one], fixed[other])
    }


@dataclass
class FreeModel(Model):
    """A model of free rectangles."""

    free: FreeData = field(kw_only=True)

    @property
    def rooms(self) -> range:
        return range(self.tables.movable)

    @cached_property
    def neighbours(self) -> list[tuple[int, int]]:
        """The pairs of rooms that may share a floor."""
        return [pair for pair in combinations(self.rooms, 2) if self.shared_floors(*pair)]

    def span(self, axis: int) -> float:
        """The longest that any floor is on an axis."""
        return float(self.free.rooms.sides[:, axis].max())

    def shortest(self, room: int, axis: int) -> float:
        return float(self.free.shortest[room, axis])

    def longest(self, room: int, axis: int) -> float:
        return float(self.free.longest[room, axis])

    def centre(self, department: int, axis: int) -> Expression:
        """A variable, or for a fixed department a number."""
        if department in self.rooms:
            return self.pyomo.centre[department, axis]
        return float((self.tables.fixed_x, self.tables.fixed_y)[axis][department])

    def edge(self, room: int, edge: int) -> Expression:
        """Its left, top, right or bottom edge."""
        half = self.pyomo.side[room, edge & 1] / 2
        return self.pyomo.centre[room, edge & 1] + (half if edge >= 2 else -half)

    def far_wall(self, room: int, axis: int) -> Expression:
        """The width or the depth of the floor that a room is on."""
        sides, on_floor = self.free.rooms.sides[:, axis].tolist(), self.pyomo.on_floor
        return sum(sides[floor] * on_floor[room, floor] for floor in self.floors[room])

    def before(self, one: int, other: int, axis: int) -> Expression:
        """1 when the first of two rooms is left of the other, or on axis 1, above it."""
        return self.pyomo.before[one, other, axis] if self.shared_floors(one, other) else 0
