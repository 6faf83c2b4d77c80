"""A plant as the searches hold it. Lengths are in the unit of the tables."""

from typing import NamedTuple

import numpy as np

from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.today import Places, places_today
from flpcompare.solving.free.tables import FreeTables, edges_of, free_tables, side_range
from flpcompare.solving.table_builder import build_tables
from flpcompare.solving.tables import Flags, Floats, Ints, Tables, numbered_names

NOWHERE = -1  # the floor of a department that is new, or is being moved


class Placement(NamedTuple):
    """A layout by department, with the fixed ones. A department that is new counts as moved."""

    floor_of: Ints
    edges: Floats  # left, top, right and bottom
    centroid: Floats
    is_moved: Flags

    def copy(self) -> "Placement":
        return Placement(*(each.copy() for each in self))  # type: ignore[arg-type]

    def put(self, department: int, floor: int, edges: Floats) -> None:
        """Move a department to a plain rectangle."""
        self.floor_of[department], self.edges[department] = floor, edges
        self.centroid[department], self.is_moved[department] = (edges[:2] + edges[2:]) / 2, True

    def put_back(self, departments: Ints | Flags, today: "Placement") -> None:
        for own, former in zip(self, today, strict=True):
            own[departments] = former[departments]


class Plant(NamedTuple):
    """The building, the flows and the rules, and where everything stands today."""

    tables: Tables
    free: FreeTables
    today: Placement
    shortest: Floats  # by movable department: the least that a side can be
    obstacle_start: Ints  # floor k has the obstacles obstacle_start[k] to obstacle_start[k + 1]
    obstacles: Floats  # the edges of the blocked areas and the corridors


def plant_of(instance: Instance) -> Plant:
    """That of an instance of free rectangles."""
    tables, free, names = build_tables(instance), free_tables(instance), numbered_names(instance)
    count, unit, places = len(names), tables.length_unit, places_today(instance)
    positions = FreeFamily(instance).positions(as_layout(instance, places))
    today = Placement(
        np.array([positions[name].floor if name in positions else NOWHERE for name in names]),
        free.walls.fixed.copy(),
        np.zeros((count, 2)),
        np.array([name not in positions for name in names]),
    )
    for number, name in enumerate(names):
        if name in places:
            today.edges[number] = edges_of([places[name][1]], unit)[0]
        if name in positions:
            today.centroid[number] = np.divide(positions[name].centroid, unit)
    kept_clear = [floor.kept_clear for floor in instance.floors]
    return Plant(
        tables,
        free,
        today,
        side_range(free)[0],
        np.cumsum([0, *map(len, kept_clear)]),
        edges_of([each for own in kept_clear for each in own], unit),
    )


def new_ones(plant: Plant) -> Ints:
    """The departments that have no place today."""
    return np.flatnonzero(plant.today.is_moved)


def places_in(instance: Instance, plant: Plant, placement: Placement) -> Places:
    """Those that stay keep today's own numbers, with no rounding."""
    places = dict(places_today(instance))
    for number, name in enumerate(instance.cells):
        if placement.is_moved[number]:
            left, top, right, bottom = (placement.edges[number] * plant.tables.length_unit).tolist()
            left, top = max(0.0, left), max(0.0, top)
            places[name] = int(placement.floor_of[number]), (left, top, right - left, bottom - top)
    return places
