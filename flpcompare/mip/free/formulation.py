"""The formulation for free rectangles, with its distances and their cuts. See models/free.md."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations, product

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from flpcompare.mip import common
from flpcompare.mip.common import is_on, together
from flpcompare.mip.free import geometry
from flpcompare.mip.free.geometry import EDGES, FINE_AREAS, CorridorWay, FreeData, FreeModel
from flpcompare.mip.model import AXES, Expression, Formulation, Rows, Trip, Wanted, ends
from flpcompare.problem.free import FreeLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import (
    GEOMETRY_TOLERANCE,
    PROOF_TOLERANCE,
    ROUGH_CONTACT_TOLERANCE,
)
from flpcompare.search.corridors import Way, ways_between
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.placing import Site
from flpcompare.search.free.polish import Polisher
from flpcompare.search.free.tables import free_tables
from flpcompare.search.rooms import least_distances
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Tables, numbered_names

_Floors = Sequence[Mapping[int, Floats]]  # the edges of each floor's rooms


@dataclass
class FreeFormulation(Formulation):
    """Its areas may be slightly too small."""

    data: FreeData
    name, tolerance = "free", PROOF_TOLERANCE

    def new_model(self, tables: Tables) -> FreeModel:
        return FreeModel(tables, free=self.data)

    def add_layout(self, model: FreeModel) -> Expression:
        geometry.add_shapes(model)
        geometry.add_relations(model)
        return geometry.add_walls(model) + _add_distances(model)

    def lengths(self, model: FreeModel, room: int) -> dict[str, Expression]:
        centre, side = model.pyomo.centre[room, :], model.pyomo.side[room, :]
        return dict(zip(("x", "y", "width", "depth"), (*centre, *side), strict=True))

    def read(self, model: FreeModel) -> Boxes:
        edges = [[model.edge(room, edge)() for edge in EDGES] for room in model.rooms]
        return Boxes(common.read_floors(model)[: len(edges)], np.reshape(edges, (-1, 4)))

    def encode(self, instance: Instance, layout: FreeLayout) -> _Floors:
        floor_of, edges = boxes_of(instance, layout)
        rooms = [np.flatnonzero(floor_of == floor).tolist() for floor in range(len(layout))]
        return [{room: edges[room] for room in on_floor} for on_floor in rooms]

    def write(self, model: FreeModel, floors: _Floors) -> list[Expression]:
        """The floors and the relations between rooms. HiGHS finds the rest."""
        pyomo = model.pyomo
        if self.data.has_images:
            floors = [_kept_image(model, floors[0])]
        for (department, floor), variable in pyomo.on_floor.items():
            variable.value = int(department in floors[floor] or department not in model.rooms)
        chosen = {relation for boxes in floors for relation in _relations(boxes)}
        for index, variable in pyomo.before.items():
            variable.value = int(index in chosen)
        for room, number, edge in pyomo.beside:
            floor, (left, top, right, bottom), *_ = self.data.obstacles[number]
            box = floors[floor].get(room)
            gaps = [] if box is None else [*((left, top) - box[2:]), *(box[:2] - (right, bottom))]
            pyomo.beside[room, number, edge].value = int(bool(gaps) and np.argmax(gaps) == edge)
        return [*pyomo.on_floor.values(), *pyomo.before.values(), *pyomo.beside.values()]

    def least_distances(self, run: Run) -> Floats:
        clearances = np.tile(self.data.shortest.min(axis=1) / 2, (len(run.instance.floors), 1))
        return least_distances(run.instance, run.tables, clearances)[1]

    def mended(self, run: Run, solution: Boxes) -> Boxes | None:
        """The same relations between the rooms, with their whole areas."""
        site = Site(run.tables, free_tables(run.instance))
        polished = Polisher(site, run).polish(site.placed(solution))
        return polished and site.boxes(polished)

    def refined(self, run: Run, solution: Boxes) -> "FreeFormulation | None":
        fine = FreeFormulation(self.data._replace(area_error=FINE_AREAS))
        return fine if self.data.area_error > FINE_AREAS else None

    def units(self, tables: Tables) -> str:
        return f"Floors count from 0. Axis 0 is x. A length of 1 is {tables.length_unit:g}."

    def nonzeros(self, tables: Tables) -> float:
        count, floors, pairs = tables.movable, len(tables.capacity), len(tables.pairs.first)
        few = min(count, 15)
        rooms = (
            80 * len(self.data.rooms.walls.gap)
            + (250 + 70 * len(self.data.obstacles)) * count
            + (14 + 6 * floors) * count**2
        )
        elevators = len(tables.elevator_x)
        ways = 16 * len(self.data.rooms.network.ways) * (pairs + 2 * elevators * len(tables.size))
        return rooms + ways + 8 * few**3 + (70 + 20 * few + 10 * elevators) * pairs


def free_formulation(instance: Instance, wanted: Wanted) -> FreeFormulation:
    return FreeFormulation(geometry.free_data(instance, wanted))


def _kept_image(model: FreeModel, boxes: Mapping[int, Floats]) -> dict[int, Floats]:
    images = {room: edges.copy() for room, edges in boxes.items()}
    for (one, other), axis in product(model.anchors, AXES):
        if boxes[one][axis::2].sum() > boxes[other][axis::2].sum():
            for edges in images.values():
                edges[axis::2] = model.span(axis) - edges[axis::2][::-1]
    return images


def _relations(boxes: Mapping[int, Floats]) -> set[tuple[int, int, int]]:
    """One relation for each two rooms, from a sequence pair that the layout has."""

    def is_before(one: int, other: int, axis: int) -> bool:
        return bool(boxes[one][axis + 2] <= boxes[other][axis] + ROUGH_CONTACT_TOLERANCE)

    def ranks(way: int) -> dict[int, int]:
        """From the top left, or for way -1, from the bottom left."""
        leads = {
            (one, other)
            for one, other in permutations(boxes, 2)
            if is_before(one, other, 0)
            or (is_before(one, other, 1) if way > 0 else is_before(other, one, 1))
        }
        forced: nx.DiGraph[int] = nx.DiGraph([pair for pair in leads if pair[::-1] not in leads])
        forced.add_nodes_from(boxes)
        return {room: rank for rank, room in enumerate(nx.topological_sort(forced))}

    down, up = ranks(1), ranks(-1)
    ordered = (pair for pair in permutations(boxes, 2) if down[pair[0]] < down[pair[1]])
    return {(one, other, int(up[one] > up[other])) for one, other in ordered}


def _add_distances(model: FreeModel) -> Expression:
    pyomo, pairs = model.pyomo, list(model.horizontal_pairs)
    pyomo.offset = pyo.Var(pairs, AXES, domain=pyo.NonNegativeReals)
    distance = {pair: sum(pyomo.offset[*pair, axis] for axis in AXES) for pair in pairs}
    has_elevators = len(model.tables.capacity) > 1
    elevators = [~elevator for elevator in model.elevators if has_elevators]
    _add_ways(model, legs=list(product(model.linked, elevators)))
    model.add(common.absolute_offset, half_of_both_sides, offset_against_order)
    model.add(room_between, half_of_fixed_side)

    def diamond(pair: Trip) -> list[tuple[common.Direction, float]]:
        """Its size is between `apart`, the least that the evaluator accepts, and the rule's."""
        reach = 1 + 0.9 * GEOMETRY_TOLERANCE * (pair[0] in model.rooms)
        return [(direction, reach) for direction in common.DIAGONALS]

    common.add_distance_rules(model, model.span(0) + model.span(1), diamond)
    if model.ways:
        distance = pyomo.distance = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        model.add(common.direct_distance, way_along_corridors)
    if has_elevators:
        common.add_elevators(model, partial(_elevator_leg, model))
    return model.horizontal_cost(distance)


def _of_rooms(model: FreeModel) -> list[tuple[int, int, int]]:
    return [index for index in model.pyomo.offset if index in model.pyomo.before]


def half_of_both_sides(model: FreeModel) -> Rows:
    """On the axis that separates two rooms, their offset is at least half of their two sides."""
    for one, other, axis in _of_rooms(model):
        offset, is_apart = model.pyomo.offset[one, other, axis], model.separated(one, other, axis)
        # Each side counts as its variable, or as the least that it can be.
        halves = [
            (
                model.shortest(room, axis) * is_apart,
                model.pyomo.side[room, axis] - model.longest(room, axis) * (1 - is_apart),
            )
            for room in (one, other)
        ]
        for number, (first, second) in enumerate(product(*halves)):
            yield (one, other, axis, number), 2 * offset >= first + second


def offset_against_order(model: FreeModel) -> Rows:
    """If one room is before the other, the offset exceeds the reverse difference by both sides."""
    for *pair, axis in _of_rooms(model):
        both = sum(model.shortest(room, axis) for room in pair)
        for one, other in ends(*pair):
            reverse = model.centre(one, axis) - model.centre(other, axis)
            least = reverse + both * model.before(one, other, axis)
            yield (one, other, axis), model.pyomo.offset[*pair, axis] >= least


def room_between(model: FreeModel) -> Rows:
    """A third room between two adds its side to their offset."""
    for *pair, axis in _of_rooms(model) if model.has_triples else ():
        halves = sum(model.shortest(room, axis) for room in pair) / 2
        least = halves * model.separated(pair[0], pair[1], axis)
        for third, (one, other) in product(set(model.rooms).difference(pair), ends(*pair)):
            is_between = model.before(one, third, axis) + model.before(third, other, axis) - 1
            longer = least + model.shortest(third, axis) * is_between
            yield (one, other, third, axis), model.pyomo.offset[*pair, axis] >= longer


def half_of_fixed_side(model: FreeModel) -> Rows:
    """A room beside a fixed department has an offset of at least half of their two sides."""
    for room, number, axis in (index for index in model.pyomo.beside if index[2] in AXES):
        _, edges, fixed, *_ = model.free.obstacles[number]
        if (room, fixed, axis) in model.pyomo.offset:
            halves = (model.shortest(room, axis) + edges[axis + 2] - edges[axis]) / 2
            is_apart = sum(model.pyomo.beside[room, number, edge] for edge in (axis, axis + 2))
            yield (room, number, axis), model.pyomo.offset[room, fixed, axis] >= halves * is_apart


def way_along_corridors(model: FreeModel) -> Rows:
    """A pair's distance covers the way that it follows."""
    for pair, distance in model.pyomo.distance.items():
        if pair in model.ways:
            yield pair, distance >= _way_length(model, pair)


# The way of each trip on one floor: straight, or along the corridors.


def _add_ways(model: FreeModel, legs: Sequence[Trip]) -> None:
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


def _way_length(model: FreeModel, trip: Trip) -> Expression:
    return sum(model.pyomo.along[*trip, axis] for axis in AXES) + _followed(model, trip).surcharge


def _elevator_leg(model: FreeModel, department: int, elevator: int) -> tuple[Expression, float]:
    """The way between the two, and the longest that it can be: it is convex, so at a wall."""

    def on_axis(way: Way, axis: int) -> float:
        walls, place = (0.0, model.span(axis)), model.centre(~elevator, axis)
        return float(max(term for wall in walls for term in _terms(way, axis, wall, place)))

    ways = [_straight(model), *(way.way for way in model.ways[department, ~elevator])]
    longest = max(on_axis(way, 0) + on_axis(way, 1) + way.surcharge for way in ways)
    return _way_length(model, (department, ~elevator)), longest
