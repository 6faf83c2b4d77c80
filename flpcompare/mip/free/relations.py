"""What keeps rooms from overlapping each other, and from covering obstacles."""

from itertools import combinations, permutations

import pyomo.environ as pyo

from flpcompare.mip.floors import on_one_floor
from flpcompare.mip.free.data import AXES, FreeModel
from flpcompare.mip.model import Expression, Rows, ends

_MOST_FOR_TRIPLES = 15  # rooms. With more, rows on each three of them would only slow HiGHS down.


def add_relations(model: FreeModel) -> None:
    """Add the binary variables, and the constraints that give them their meaning."""
    pyomo = model.pyomo
    ordered = [(*pair, axis) for both in model.neighbours for pair in ends(*both) for axis in AXES]
    pyomo.before = pyo.Var(ordered, domain=pyo.Binary)
    places = [
        (room, number, edge)
        for room in model.rooms
        for number, obstacle in enumerate(model.free.obstacles)
        if obstacle.floor in model.floors[room]
        for edge in range(4)
    ]
    pyomo.beside = pyo.Var(places, domain=pyo.Binary)
    for family in (one_of_four, no_overlap, one_side_of_obstacle, clear_of_obstacle, row_fits):
        model.add(family)
    if model.free.is_reduced:
        model.add(sequence_pair)
    if model.free.has_images:
        model.add(one_reflection)


def separated(model: FreeModel, one: int, other: int, axis: int) -> Expression:
    """1 when this axis is the one on which two rooms of a floor are kept apart."""
    return model.before(one, other, axis) + model.before(other, one, axis)


def has_triples(model: FreeModel) -> bool:
    """Whether the model is small enough for rows on each three rooms."""
    return len(model.rooms) <= _MOST_FOR_TRIPLES


def one_of_four(model: FreeModel) -> Rows:
    """Two rooms have one of the four relations if they share a floor, and else none."""
    on_floor, linked = model.pyomo.on_floor, set(model.pairs)
    for one, other in model.neighbours:
        related = sum(separated(model, one, other, axis) for axis in AXES)
        if (one, other) in linked:
            yield (one, other, -1, 0), related == on_one_floor(model, one, other)
            continue
        for floor in model.floors[one]:
            there = on_floor[other, floor] if floor in model.floors[other] else 0
            yield (one, other, floor, 0), related >= on_floor[one, floor] + there - 1
            yield (one, other, floor, 1), related <= 1 - on_floor[one, floor] + there


def no_overlap(model: FreeModel) -> Rows:
    """A room that is before another ends where that begins, or sooner."""
    for (one, other, axis), before in model.pyomo.before.items():
        overlap = model.edge(one, axis + 2) - model.edge(other, axis)
        yield (one, other, axis), overlap <= model.span(axis) * (1 - before)


def row_fits(model: FreeModel) -> Rows:
    """Three rooms are not in a row that is longer than every floor."""
    for row in permutations(model.rooms, 3) if has_triples(model) else ():
        for axis in AXES:
            steps = [(*row[:2], axis), (*row[1:], axis)]
            is_long = sum(model.shortest(each, axis) for each in row) > model.span(axis)
            if is_long and all(step in model.pyomo.before for step in steps):
                yield (*row, axis), sum(model.pyomo.before[step] for step in steps) <= 1


def sequence_pair(model: FreeModel) -> Rows:
    """The relations follow from two orders of the rooms. Every layout has such a pair of orders."""
    for first, *others in combinations(model.rooms, 3) if has_triples(model) else ():
        for second, third in ends(*others):
            steps = (first, second), (second, third), (third, first)
            if all(model.shared_floors(*step) for step in steps):
                across = sum(model.before(*step, 0) for step in steps)
                down = sum(model.before(one, other, 1) for one, other in steps)
                up = sum(model.before(other, one, 1) for one, other in steps)
                yield (first, second, third, 1), across + down <= 2
                yield (first, second, third, -1), across + up <= 2


def one_side_of_obstacle(model: FreeModel) -> Rows:
    """A room is beyond one edge of each obstacle on its floor."""
    for room, number, edge in model.pyomo.beside:
        if not edge:
            sides = sum(model.pyomo.beside[room, number, each] for each in range(4))
            yield (
                (room, number),
                sides == model.pyomo.on_floor[room, model.free.obstacles[number].floor],
            )


def clear_of_obstacle(model: FreeModel) -> Rows:
    """The room then ends before that edge, or begins after it."""
    for (room, number, edge), beside in model.pyomo.beside.items():
        line, span = model.free.obstacles[number].edges[edge], model.span(edge & 1)
        place = model.edge(room, edge ^ 2)
        row = place >= line * beside if edge >= 2 else place <= span - (span - line) * beside
        yield (room, number, edge), row


def anchor_pair(model: FreeModel) -> list[tuple[int, int]]:
    """The heaviest pair, if there is one. Of equal pairs, that with the largest rooms."""
    weights, area = model.horizontal_pairs, model.free.rooms.area
    return sorted(weights, key=lambda pair: (weights[pair], area[list(pair)].sum()))[-1:]


def one_reflection(model: FreeModel) -> Rows:
    """Of four mirror images, that one is kept whose anchor pair runs to the right and down."""
    for one, other in anchor_pair(model):
        for axis in AXES:
            yield (axis, 0), model.centre(one, axis) <= model.centre(other, axis)
            yield (axis, 1), model.before(other, one, axis) == 0
