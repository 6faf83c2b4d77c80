"""The formulation for free rectangles, with its distances and their cuts. See models/free.md."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations, product

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from flpcompare.mip import distances
from flpcompare.mip.floors import add_elevators, on_one_floor, read_floors
from flpcompare.mip.free import geometry
from flpcompare.mip.free.geometry import (
    EDGES,
    FINE_AREAS,
    FreeData,
    FreeModel,
    free_data,
    has_triples,
    separated,
)
from flpcompare.mip.free.ways import add_ways, elevator_leg, way_length
from flpcompare.mip.model import AXES, Expression, Formulation, Rows, Trip, Wanted, ends
from flpcompare.problem.free.family import FreeLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import fixed_positions
from flpcompare.problem.tolerances import (
    GEOMETRY_TOLERANCE,
    PROOF_TOLERANCE,
    ROUGH_CONTACT_TOLERANCE,
)
from flpcompare.problem.walls import share_a_wall
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.placing import Site
from flpcompare.search.free.polish import Polisher
from flpcompare.search.free.tables import free_tables
from flpcompare.search.rooms import least_distances
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Tables, numbered_names


def add_walls(model: FreeModel) -> Expression:
    """Add the variables and constraints, and return the penalties.

    A box is a department, or for a number n below 0, the obstacle ~n.
    """
    pyomo, outer = model.pyomo, np.flatnonzero(model.free.rooms.outer_wall).tolist()
    pyomo.at_wall = pyo.Var(outer, EDGES, domain=pyo.Binary)
    pyomo.wall_contact = pyo.Var(outer, EDGES, domain=pyo.NonNegativeReals)
    rules = [rule for rule in _rules(model) if model.shared_floors(*rule[:2])]
    neighbours = [(one, other) for one, other, _, penalty in rules if penalty]
    for room, number, _ in pyomo.beside:
        obstacle = model.free.obstacles[number]
        if obstacle.corridor is not None or obstacle.is_facade:
            neighbours.append((room, ~number))
    pyomo.touches = pyo.Var(list(dict.fromkeys(neighbours)), EDGES, domain=pyo.Binary)
    gaps = dict.fromkeys((one, other) for one, other, gap, _ in rules if gap)
    pyomo.has_gap = pyo.Var(list(gaps), EDGES, domain=pyo.Binary)
    model.add(outer_wall, shared_wall, on_a_corridor, next_to, least_gap)
    return pyo.quicksum(
        penalty * (1 - _shares_a_wall(model, one, other))
        for one, other, _, penalty in _rules(model, with_fixed=True)
        if 0 < penalty < math.inf
    )


def _rules(
    model: FreeModel, *, with_fixed: bool = False
) -> Iterator[tuple[int, int, float, float]]:
    """Each pair with its gap and its penalty. Two fixed departments leave nothing to decide."""
    walls = model.free.rooms.walls
    columns = (column.tolist() for column in (*walls.ends.T, walls.gap, walls.penalty))
    return (rule for rule in zip(*columns, strict=True) if with_fixed or rule[0] in model.rooms)


def _edge(model: FreeModel, box: int, edge: int) -> Expression:
    if box in model.rooms:
        return model.edge(box, edge)
    edges = model.free.obstacles[~box].edges if box < 0 else model.free.rooms.walls.fixed[box]
    return float(edges[edge])


def _gap(model: FreeModel, room: int, box: int, edge: int) -> Expression:
    """How far a room is beyond one edge of a box."""
    difference = _edge(model, room, edge ^ 2) - _edge(model, box, edge)
    return difference if edge >= 2 else -difference


def _is_beyond(model: FreeModel, room: int, box: int, edge: int) -> Expression:
    if box in model.rooms:
        return model.before(*((box, room) if edge >= 2 else (room, box)), edge & 1)
    numbers = (n for n, other in enumerate(model.free.obstacles) if other.department == box)
    return model.pyomo.beside[room, next(numbers, ~box), edge]


def _shares_a_wall(model: FreeModel, one: int, other: int) -> Expression:
    if one not in model.rooms:
        instance = model.free.instance
        fixed, names = fixed_positions(instance), numbered_names(instance)
        return int(share_a_wall(instance, fixed[names[one]], fixed[names[other]]))
    return sum(model.pyomo.touches[one, other, :]) if model.shared_floors(one, other) else 0


def outer_wall(model: FreeModel) -> Rows:
    """The sides that lie on the floor's border add up to a door, or one lies on a facade."""
    pyomo, door = model.pyomo, model.free.rooms.door
    facades = [~number for number, box in enumerate(model.free.obstacles) if box.is_facade]
    for (room, edge), at_wall in pyomo.at_wall.items():
        axis, contact = edge & 1, pyomo.wall_contact[room, edge]
        place = model.edge(room, edge)
        gap = model.far_wall(room, axis) - place if edge >= 2 else place
        yield (room, edge, 0), gap <= model.span(axis) * (1 - at_wall)
        yield (room, edge, 1), contact <= pyomo.side[room, 1 - axis]
        yield (room, edge, 2), contact <= door * at_wall
        if not edge:
            on_facade = sum(sum(pyomo.touches[room, facade, :]) for facade in facades)
            yield (room, edge, 3), sum(pyomo.wall_contact[room, :]) >= door * (1 - on_facade)


def shared_wall(model: FreeModel) -> Rows:
    """A room that touches an edge of a box has no gap to it, and overlaps it by a door."""
    for (room, box, edge), touches in model.pyomo.touches.items():
        index, low = (room, box, edge), 1 - (edge & 1)
        yield (*index, 0), touches <= _is_beyond(model, room, box, edge)
        yield (*index, 1), _gap(model, room, box, edge) <= model.span(edge & 1) * (1 - touches)
        for number, (first, second) in enumerate(product((room, box), repeat=2), 2):
            overlap = _edge(model, second, low + 2) - _edge(model, first, low)
            slack = model.span(low) * (first != second) * (1 - touches)
            yield (*index, number), overlap + slack >= model.free.rooms.door * touches


def on_a_corridor(model: FreeModel) -> Rows:
    """A room on a floor with corridors touches at least one of them."""
    obstacles = enumerate(model.free.obstacles)
    corridors = {~number: box.floor for number, box in obstacles if box.corridor is not None}
    for (room, floor), on_floor in model.pyomo.on_floor.items():
        here = [corridor for corridor, its_floor in corridors.items() if its_floor == floor]
        if here and room in model.rooms:
            touched = sum(model.pyomo.touches[room, box, edge] for box in here for edge in EDGES)
            yield (room, floor), touched >= on_floor


def next_to(model: FreeModel) -> Rows:
    """A pair that has no penalty must touch."""
    for one, other, _, penalty in _rules(model):
        if penalty == math.inf and model.shared_floors(one, other):
            yield (one, other), _shares_a_wall(model, one, other) == 1
        elif penalty == math.inf:  # no floor is large enough for both, so this row cannot hold
            yield (one, other), model.edge(one, 0) <= -1


def least_gap(model: FreeModel) -> Rows:
    """A pair with a gap that shares a floor has that gap beyond one edge."""
    for rule, (one, other, gap, _) in enumerate(_rules(model)):
        if gap and model.shared_floors(one, other):
            chosen = [model.pyomo.has_gap[one, other, edge] for edge in EDGES]
            yield (rule, -1), sum(chosen) == on_one_floor(model, one, other)
            for edge, has_gap in enumerate(chosen):
                span = model.span(edge & 1)
                least = min(gap, 2 * span) * has_gap - span * (1 - has_gap)
                yield (rule, edge), _gap(model, one, other, edge) >= least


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
        return add_walls(model) + _add_distances(model)

    def lengths(self, model: FreeModel, room: int) -> dict[str, Expression]:
        centre, side = model.pyomo.centre[room, :], model.pyomo.side[room, :]
        return dict(zip(("x", "y", "width", "depth"), (*centre, *side), strict=True))

    def read(self, model: FreeModel) -> Boxes:
        edges = [[model.edge(room, edge)() for edge in EDGES] for room in model.rooms]
        return Boxes(read_floors(model)[: len(edges)], np.reshape(edges, (-1, 4)))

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
    return FreeFormulation(free_data(instance, wanted))


def _kept_image(model: FreeModel, boxes: Mapping[int, Floats]) -> dict[int, Floats]:
    images = {room: edges.copy() for room, edges in boxes.items()}
    for (one, other), axis in product(geometry.anchor_pair(model), AXES):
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
    add_ways(model, legs=list(product(model.linked, elevators)))
    model.add(distances.absolute_offset, half_of_both_sides, offset_against_order)
    model.add(room_between, half_of_fixed_side)

    def diamond(pair: Trip) -> list[tuple[distances.Direction, float]]:
        """It is between the rule's distance and `apart`, which the evaluator still accepts."""
        reach = 1 + 0.9 * GEOMETRY_TOLERANCE * (pair[0] in model.rooms)
        return [(direction, reach) for direction in distances.DIAGONALS]

    distances.add_distance_rules(model, model.span(0) + model.span(1), diamond)
    if model.ways:
        distance = pyomo.distance = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        model.add(distances.direct_distance, way_along_corridors)
    if has_elevators:
        add_elevators(model, partial(elevator_leg, model))
    return model.horizontal_cost(distance)


def _of_rooms(model: FreeModel) -> list[tuple[int, int, int]]:
    return [index for index in model.pyomo.offset if index in model.pyomo.before]


def half_of_both_sides(model: FreeModel) -> Rows:
    """On the axis that separates two rooms, their offset is at least half of their two sides."""
    for one, other, axis in _of_rooms(model):
        offset, is_apart = model.pyomo.offset[one, other, axis], separated(model, one, other, axis)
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
    for *pair, axis in _of_rooms(model) if has_triples(model) else ():
        halves = sum(model.shortest(room, axis) for room in pair) / 2
        least = halves * separated(model, pair[0], pair[1], axis)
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
            yield pair, distance >= way_length(model, pair)
