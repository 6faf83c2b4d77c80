"""The formulation for free rectangles, with its distances and their cuts. See models/free.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations, product

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.floors import add_elevators, costed_choices, on_one_floor, read_floors
from flpcompare.mip.free import geometry, walls
from flpcompare.mip.free.geometry import (
    FINE_AREAS,
    FreeData,
    FreeModel,
    free_data,
    has_triples,
    separated,
)
from flpcompare.mip.model import AXES, Expression, Rows, Wanted, ends
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.free.family import FreeLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import (
    GEOMETRY_TOLERANCE,
    PROOF_TOLERANCE,
    ROUGH_CONTACT_TOLERANCE,
)
from flpcompare.search.families import layout_of
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.polish import polish
from flpcompare.search.rooms import least_distances
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Tables

_DIAGONALS = list(product((1, -1), repeat=2))

_Floors = Sequence[Mapping[int, Floats]]  # the edges of each floor's rooms


@dataclass(frozen=True)
class FreeFormulation:
    """A Formulation whose areas may be slightly too small."""

    data: FreeData
    name, is_exact, tolerance = "free", False, PROOF_TOLERANCE

    def new_model(self, tables: Tables, splits: Sequence[Splits]) -> FreeModel:
        return FreeModel(tables, splits, free=self.data)

    def add_layout(self, model: FreeModel) -> Expression:
        geometry.add_shapes(model)
        geometry.add_relations(model)
        return walls.add_walls(model) + _add_distances(model)

    def lengths(self, model: FreeModel, room: int) -> dict[str, Expression]:
        centre, side = model.pyomo.centre[room, :], model.pyomo.side[room, :]
        return dict(zip(("x", "y", "width", "depth"), (*centre, *side), strict=True))

    def read(self, model: FreeModel) -> Boxes:
        edges = [[model.edge(room, edge)() for edge in range(4)] for room in model.rooms]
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
        return polish(run, layout_of(run.instance, solution), hope=0.0)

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
        return rooms + 8 * few**3 + (70 + 20 * few + 10 * len(tables.elevator_x)) * pairs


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
    pyomo.on_diagonal = pyo.Var(list(model.distance_rules), range(4), domain=pyo.Binary)
    families = [offset_of_centres, half_of_both_sides, offset_against_order, room_between]
    families += [half_of_fixed_side, far_on_a_diagonal]
    distance = {pair: sum(pyomo.offset[*pair, axis] for axis in AXES) for pair in pairs}
    if len(model.tables.capacity) > 1:
        distance = pyomo.distance = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        pyomo.leg = pyo.Var(model.linked, model.elevators, AXES, domain=pyo.NonNegativeReals)
        add_elevators(model)
        families += [straight_way, leg_offset, way_by_elevator]
    model.add(*families)
    return model.horizontal_cost(distance)


def offset_of_centres(model: FreeModel) -> Rows:
    """A pair's offset on an axis is at least the difference of their centres, either way."""
    for (one, other, axis), offset in model.pyomo.offset.items():
        for left, right in ends(one, other):
            difference = model.centre(left, axis) - model.centre(right, axis)
            yield (left, right, axis), offset >= difference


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
        _, edges, fixed, _ = model.free.obstacles[number]
        if (room, fixed, axis) in model.pyomo.offset:
            halves = (model.shortest(room, axis) + edges[axis + 2] - edges[axis]) / 2
            is_apart = sum(model.pyomo.beside[room, number, edge] for edge in (axis, axis + 2))
            yield (room, number, axis), model.pyomo.offset[room, fixed, axis] >= halves * is_apart


def straight_way(model: FreeModel) -> Rows:
    """No way is shorter than the straight one, with or without an elevator."""
    for pair, distance in model.pyomo.distance.items():
        yield pair, distance >= sum(model.pyomo.offset[*pair, axis] for axis in AXES)


def leg_offset(model: FreeModel) -> Rows:
    """A department's leg on an axis is at least its offset from that elevator."""
    for (department, elevator, axis), leg in model.pyomo.leg.items():
        difference = model.centre(department, axis) - model.elevator_at(elevator, axis)
        for sign in (1, -1):
            yield (department, elevator, axis, sign), leg >= sign * difference


def way_by_elevator(model: FreeModel) -> Rows:
    """A pair's distance covers both legs to the elevator that it takes."""
    pyomo = model.pyomo
    for one, other, elevator in costed_choices(model):
        takes = pyomo.takes[one, other, elevator]
        legs = sum(pyomo.leg[room, elevator, axis] for room in (one, other) for axis in AXES)
        places = [(model.elevator_at(elevator, axis), model.span(axis)) for axis in AXES]
        longest = 2 * sum(max(place, span - place) for place, span in places)
        yield (one, other, elevator), pyomo.distance[one, other] >= legs - longest * (1 - takes)


def far_on_a_diagonal(model: FreeModel) -> Rows:
    """A pair with a least distance that shares a floor is that far apart in one of four ways."""
    span = model.span(0) + model.span(1)
    for (one, other), apart in model.distance_rules.items():
        chosen = [model.pyomo.on_diagonal[one, other, number] for number in range(4)]
        yield (one, other, -1), sum(chosen) == on_one_floor(model, one, other)
        for number, (signs, is_chosen) in enumerate(zip(_DIAGONALS, chosen, strict=True)):
            reach = sum(signs[a] * (model.centre(one, a) - model.centre(other, a)) for a in AXES)
            # This is between the rule's distance and `apart`, which the evaluator still accepts.
            least = min(apart * (1 + 0.9 * GEOMETRY_TOLERANCE * (one in model.rooms)), 2 * span)
            yield (one, other, number), reach >= least * is_chosen - span * (1 - is_chosen)
