"""The way of each trip on one floor: straight, or along the corridors. See models/free.md."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.floors import is_on, together
from flpcompare.mip.free.geometry import EDGES, CorridorWay, FreeModel
from flpcompare.mip.model import AXES, Expression, Rows, Trip
from flpcompare.search.corridors import Way, ways_between
from flpcompare.search.tables import numbered_names


def add_ways(model: FreeModel, legs: Sequence[Trip]) -> None:
    """Add the ways of these legs, and of each pair that may follow corridors."""
    for trip in (*model.horizontal_pairs, *legs):
        if (ways := list(_ways_of(model, trip))) or trip[1] < 0:
            model.ways[trip] = ways
    choices = [(*trip, number) for trip, ways in model.ways.items() for number in range(len(ways))]
    model.pyomo.follows = pyo.Var(choices, domain=pyo.Binary)
    model.pyomo.along = pyo.Var(list(model.ways), AXES, domain=pyo.NonNegativeReals)
    model.add(one_way, way_from_door, way_on_axis)


def _ways_of(model: FreeModel, trip: Trip) -> Iterator[CorridorWay]:
    """Every way along corridors that a trip could follow."""
    one, other = trip
    for floor in model.floors[one] if other < 0 else model.shared_floors(one, other):
        for first, last in product(_doors(model, one, floor), _doors(model, other, floor)):
            for way in ways_between(model.free.rooms.network, floor, first, last):
                yield CorridorWay(floor, (first, last), way)


def _doors(model: FreeModel, end: int, floor: int) -> Sequence[int]:
    """The corridors that one end of a trip may use. A room must touch them too."""
    instance, unit = model.free.instance, model.tables.length_unit
    if (network := instance.networks[floor]) is None or end in model.rooms:
        return range(model.free.rooms.network.counts[floor])
    x, y = (unit * model.centre(end, axis) for axis in AXES)
    parts = [instance.fixed_places[numbered_names(instance)[end]][1]] if end >= 0 else []
    return np.flatnonzero(np.isfinite(network.stops([(x, y)], [parts]).steps)).tolist()


def _choices(model: FreeModel, trip: Trip) -> Iterator[tuple[CorridorWay, Expression]]:
    for number, way in enumerate(model.ways[trip]):
        yield way, model.pyomo.follows[*trip, number]


def one_way(model: FreeModel) -> Rows:
    """A trip on a floor with corridors follows one of its ways there."""
    for (one, other), ways in model.ways.items():
        for floor in sorted({way.floor for way in ways}):
            choices = _choices(model, (one, other))
            chosen = sum(follows for way, follows in choices if way.floor == floor)
            is_here = is_on(model, one, floor) if other < 0 else together(model, one, other, floor)
            yield (one, other, floor), chosen == is_here


def way_from_door(model: FreeModel) -> Rows:
    """A way begins or ends at a room only on a corridor that the room touches."""
    for trip, end, (number, obstacle) in product(
        model.ways, (0, 1), enumerate(model.free.obstacles)
    ):
        chosen = [
            follows
            for way, follows in _choices(model, trip)
            if (way.floor, way.corridors[end]) == (obstacle.floor, obstacle.corridor)
        ]
        if chosen and trip[end] in model.rooms:
            has_door = sum(model.pyomo.touches[trip[end], ~number, edge] for edge in EDGES)
            yield (*trip, end, number), sum(chosen) <= has_door


def way_on_axis(model: FreeModel) -> Rows:
    """A trip's length on an axis is at least that of the way which it follows."""
    for trip, ways in model.ways.items():
        way = _followed(model, trip)
        for axis in AXES:
            terms = _terms(way, axis, *(model.centre(end, axis) for end in trip))
            for number, term in enumerate(terms if ways else terms[:2]):
                yield (*trip, axis, number), model.pyomo.along[*trip, axis] >= term


def _terms(way: Way, axis: int, start: Expression, end: Expression) -> list[Expression]:
    """A way's length on an axis is the largest: straight on, or to the way's box and back."""
    low, high, shifted = way[axis], way[axis + 2], end + (way.shift_x, way.shift_y)[axis]
    return [start - shifted, shifted - start, start + shifted - 2 * high, 2 * low - start - shifted]


def _straight(model: FreeModel) -> Way:
    """Its box has every centroid, so no trip makes a detour to it."""
    return Way(0.0, 0.0, model.span(0), model.span(1))


def _followed(model: FreeModel, trip: Trip) -> Way:
    """The way that a trip follows, or else the straight one. Its fields are linear expressions."""
    return Way._make(
        straight
        + sum((way.way[field] - straight) * follows for way, follows in _choices(model, trip))
        for field, straight in enumerate(_straight(model))
    )


def way_length(model: FreeModel, trip: Trip) -> Expression:
    return sum(model.pyomo.along[*trip, axis] for axis in AXES) + _followed(model, trip).surcharge


def elevator_leg(model: FreeModel, department: int, elevator: int) -> tuple[Expression, float]:
    """The way between the two, and an upper bound. It is convex, so a wall has its largest."""

    def on_axis(way: Way, axis: int) -> float:
        walls, place = (0.0, model.span(axis)), model.centre(~elevator, axis)
        return float(max(term for wall in walls for term in _terms(way, axis, wall, place)))

    ways = [_straight(model), *(way.way for way in model.ways[department, ~elevator])]
    longest = max(on_axis(way, 0) + on_axis(way, 1) + way.surcharge for way in ways)
    return way_length(model, (department, ~elevator)), longest
