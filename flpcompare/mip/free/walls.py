"""The rules about walls, and the penalties of the pairs that share none."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.floors import on_one_floor
from flpcompare.mip.free.geometry import FreeModel
from flpcompare.mip.model import Expression, Rows

_EDGES = range(4)


def add_walls(model: FreeModel) -> Expression:
    """Add the variables and constraints, and return the penalties.

    A box is a department, or for a number n below 0, the obstacle ~n.
    """
    pyomo, outer = model.pyomo, np.flatnonzero(model.free.rooms.outer_wall).tolist()
    pyomo.at_wall = pyo.Var(outer, _EDGES, domain=pyo.Binary)
    pyomo.wall_contact = pyo.Var(outer, _EDGES, domain=pyo.NonNegativeReals)
    rules = [rule for rule in _rules(model) if model.shared_floors(*rule[:2])]
    neighbours = [(one, other) for one, other, _, penalty in rules if penalty]
    neighbours += [
        (room, ~number)
        for number, obstacle in enumerate(model.free.obstacles)
        for room in model.rooms
        if obstacle.is_corridor and obstacle.floor in model.floors[room]
    ]
    pyomo.touches = pyo.Var(list(dict.fromkeys(neighbours)), _EDGES, domain=pyo.Binary)
    gaps = dict.fromkeys((one, other) for one, other, gap, _ in rules if gap)
    pyomo.has_gap = pyo.Var(list(gaps), _EDGES, domain=pyo.Binary)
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
        return int((one, other) in model.free.fixed_neighbours)
    return sum(model.pyomo.touches[one, other, :]) if model.shared_floors(one, other) else 0


def outer_wall(model: FreeModel) -> Rows:
    """The sides that lie on the floor's border add up to a door."""
    pyomo = model.pyomo
    for (room, edge), at_wall in pyomo.at_wall.items():
        axis, contact = edge & 1, pyomo.wall_contact[room, edge]
        place = model.edge(room, edge)
        gap = model.far_wall(room, axis) - place if edge >= 2 else place
        yield (room, edge, 0), gap <= model.span(axis) * (1 - at_wall)
        yield (room, edge, 1), contact <= pyomo.side[room, 1 - axis]
        yield (room, edge, 2), contact <= model.free.rooms.door * at_wall
        if not edge:
            yield (room, edge, 3), sum(pyomo.wall_contact[room, :]) >= model.free.rooms.door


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
    """A room on a floor with corridors touches one of them."""
    corridors = {~n: box.floor for n, box in enumerate(model.free.obstacles) if box.is_corridor}
    for (room, floor), on_floor in model.pyomo.on_floor.items():
        here = [corridor for corridor, its_floor in corridors.items() if its_floor == floor]
        if here and room in model.rooms:
            touched = sum(model.pyomo.touches[room, box, edge] for box in here for edge in _EDGES)
            yield (room, floor), touched == on_floor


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
            chosen = [model.pyomo.has_gap[one, other, edge] for edge in _EDGES]
            yield (rule, -1), sum(chosen) == on_one_floor(model, one, other)
            for edge, has_gap in enumerate(chosen):
                span = model.span(edge & 1)
                least = min(gap, 2 * span) * has_gap - span * (1 - has_gap)
                yield (rule, edge), _gap(model, one, other, edge) >= least
