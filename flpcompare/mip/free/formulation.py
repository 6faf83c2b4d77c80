"""The formulation for free rectangles, as the solver sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import networkx as nx
import numpy as np

from flpcompare.mip.floors import read_floors
from flpcompare.mip.free import distances, geometry, walls
from flpcompare.mip.free.geometry import AXES, FINE_AREAS, FreeData, FreeModel, free_data
from flpcompare.mip.model import Expression, Wanted
from flpcompare.mip.split_pool import Splits
from flpcompare.problem.free.family import FreeLayout
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import PROOF_TOLERANCE, ROUGH_CONTACT_TOLERANCE
from flpcompare.search.families import layout_of
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.polish import polish
from flpcompare.search.rooms import least_distances
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Tables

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
        return walls.add_walls(model) + distances.add_distances(model)

    def lengths(self, model: FreeModel, room: int) -> dict[str, Expression]:
        centre, side = model.pyomo.centre[room, :], model.pyomo.side[room, :]
        return dict(zip(("x", "y", "width", "depth"), (*centre, *side), strict=True))

    def read(self, model: FreeModel) -> Boxes:
        edges = [[model.edge(room, edge)() for edge in range(4)] for room in model.rooms]
        return Boxes(read_floors(model)[: len(edges)], np.reshape(edges, (-1, 4)))

    def encode(self, instance: Instance, layout: FreeLayout) -> _Floors:
        floor_of, edges = boxes_of(instance, layout)
        rooms = [np.flatnonzero(floor_of == floor).tolist() for floor in range(len(layout))]
        return [{room: edges[room] for room in own} for own in rooms]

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


def _kept_image(model: FreeModel, boxes: Mapping[int, Floats]) -> dict[int, Floats]:
    images = {room: edges.copy() for room, edges in boxes.items()}
    for (one, other), axis in (
        (pair, axis) for pair in geometry.anchor_pair(model) for axis in AXES
    ):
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


def free_formulation(instance: Instance, wanted: Wanted) -> FreeFormulation:
    """Montreuil's model."""
    return FreeFormulation(free_data(instance, wanted))
