"""Each room's sides and place, and which rooms it is beside or touches. See models/free.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.common import if_on_one_floor, on_one_floor
from flpcompare.mip.model import AXES, Expression, Model, Rows, Trip, Wanted, ends
from flpcompare.problem.facades import facades_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import fixed_positions
from flpcompare.problem.schema import Rectangle
from flpcompare.problem.tolerances import EASING
from flpcompare.problem.walls import share_a_wall
from flpcompare.search.corridors import Way
from flpcompare.search.free.tables import FreeTables, edges_of, free_tables, side_range
from flpcompare.search.rooms import length_unit
from flpcompare.search.symmetry import reflects
from flpcompare.search.tables import Floats, numbered_names

# The shares by which an area may be too small. The evaluator accepts only the fine one.
FINE_AREAS = EASING
_ROUGH_AREAS = 4e-5
# Each limit on a room gives way by this share, which the evaluator allows. Where rooms fit exactly,
# the solutions would otherwise be no wider than HiGHS's tolerance, and it can then lose some.
_EASED = 1 + EASING

_TANGENTS = 4  # plain ones for each room, beside the folds
# Around the range of shapes. A room that has only one shape would otherwise get rotations of about
# 1e-9, and with such coefficients HiGHS loses valid layouts.
_SHAPE_MARGIN = 0.01
_MOST_FOR_TRIPLES = 15  # rooms. With more, rows on each three of them would only slow HiGHS down.

EDGES = range(4)  # left, top, right and bottom


class CorridorWay(NamedTuple):
    floor: int
    corridors: tuple[int, int]  # on which it begins and ends
    way: Way


class Obstacle(NamedTuple):
    """A blocked or an outside area, a fixed department, a corridor, or a facade."""

    floor: int
    edges: tuple[float, ...]
    department: int | None = None
    corridor: int | None = None  # its number on its floor
    is_facade: bool = False


class FreeData(NamedTuple):
    """Lengths are in the unit of the tables."""

    instance: Instance
    rooms: FreeTables
    shortest: Floats  # [department, axis]: of its side
    longest: Floats
    obstacles: list[Obstacle]
    has_images: bool  # whether only one of a layout's mirror images is kept
    is_reduced: bool  # whether it leaves out any layout that another is as good as
    area_error: float


def free_data(instance: Instance, wanted: Wanted) -> FreeData:
    """A reduced model has no room that is larger than it needs to be."""
    rooms, is_reduced = free_tables(instance), wanted.is_reduced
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
    has_images = wanted.mirror and is_reduced and reflects(instance)
    return FreeData(
        instance,
        rooms,
        shortest / _EASED,
        longest * _EASED**2,
        _obstacles(instance),
        has_images,
        is_reduced,
        _ROUGH_AREAS if wanted.is_rough else FINE_AREAS,
    )


def _obstacles(instance: Instance) -> list[Obstacle]:
    def edges(box: Rectangle) -> tuple[float, ...]:
        return tuple(edges_of([box], length_unit(instance))[0].tolist())

    obstacles = []
    for number, floor in enumerate(instance.floors):
        obstacles += [Obstacle(number, edges(box)) for box in floor.blocked + floor.outside]
        corridors = enumerate(floor.whole_corridors)
        obstacles += [Obstacle(number, edges(box), corridor=n) for n, box in corridors]
        obstacles += [Obstacle(number, edges(wall), is_facade=True) for wall in facades_of(floor)]
    return obstacles + [
        Obstacle(floor, edges(box), numbered_names(instance).index(name))
        for name, (floor, box) in instance.fixed_places.items()
    ]


@dataclass
class FreeModel(Model):
    free: FreeData = field(kw_only=True)
    ways: dict[Trip, list[CorridorWay]] = field(default_factory=dict)  # added with the distances

    @property
    def has_triples(self) -> bool:
        """Whether it is small enough for rows on each three rooms."""
        return len(self.rooms) <= _MOST_FOR_TRIPLES

    @cached_property
    def anchors(self) -> list[tuple[int, int]]:
        """The heaviest pair, if there is one. Of equal pairs, that with the largest rooms."""
        weights, area = self.horizontal_pairs, self.free.rooms.area
        return sorted(weights, key=lambda pair: (weights[pair], area[list(pair)].sum()))[-1:]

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

    def separated(self, one: int, other: int, axis: int) -> Expression:
        """1 when this axis is the one on which two rooms of a floor are kept apart."""
        return self.before(one, other, axis) + self.before(other, one, axis)


def add_shapes(model: FreeModel) -> None:
    """Add the centres and the sides."""
    pyomo, limits = model.pyomo, model.free.rooms
    pyomo.centre = pyo.Var(model.rooms, AXES, domain=pyo.NonNegativeReals)
    pyomo.side = pyo.Var(model.rooms, AXES)
    for (room, axis), side in pyomo.side.items():
        longest = model.longest(room, axis)
        side.bounds = min(model.shortest(room, axis), longest), longest
    pyomo.is_turned = pyo.Var(np.flatnonzero(limits.size[:, 0]).tolist(), domain=pyo.Binary)
    folds = [(room, level) for room in _flexible(model) for level in range(_levels(model, room))]
    pyomo.fold = pyo.Var(folds, domain=pyo.NonNegativeReals)
    model.add(within_floor, given_size, aspect_limit, area_tangents, folded_area)


def _flexible(model: FreeModel) -> list[int]:
    return [room for room in model.rooms if not model.free.rooms.size[room, 0]]


def within_floor(model: FreeModel) -> Rows:
    """A room is within the walls of its floor."""
    for room, axis in model.pyomo.side:
        yield (room, axis, 0), model.edge(room, axis) >= 0
        yield (room, axis, 1), model.edge(room, axis + 2) <= model.far_wall(room, axis)


def given_size(model: FreeModel) -> Rows:
    """A department with a size has those sides, one way round or the other."""
    for room, is_turned in model.pyomo.is_turned.items():
        short, long = model.free.rooms.size[room].tolist()
        yield (room, 0), model.pyomo.side[room, 0] == short + (long - short) * is_turned
        yield (room, 1), model.pyomo.side[room, 1] == long - (long - short) * is_turned


def aspect_limit(model: FreeModel) -> Rows:
    """Neither side is more than the limit times the other."""
    side = model.pyomo.side
    for room in _flexible(model):
        limit = min(float(model.free.rooms.max_aspect[room]), 1e9)
        for axis in AXES:
            if model.longest(room, axis) > limit * model.shortest(room, 1 - axis) * (1 + 1e-8):
                yield (room, axis), side[room, axis] <= limit * side[room, 1 - axis]


def _stretch_range(model: FreeModel, room: int) -> tuple[float, float]:
    """The least and the most that half the logarithm of width over depth can be."""
    limit = float(model.free.rooms.max_aspect[room])
    widest, deepest = (
        math.log(min(model.longest(room, axis) / model.shortest(room, 1 - axis), limit)) / 2
        for axis in AXES
    )
    return min(-deepest, widest) - _SHAPE_MARGIN, widest + _SHAPE_MARGIN


def _levels(model: FreeModel, room: int) -> int:
    """Between two tangents that are an angle t apart, an area may lack t * t / 4."""
    low, high = _stretch_range(model, room)
    return math.ceil(math.log2(max((high - low) / 2 / math.sqrt(model.free.area_error), 2)))


def area_tangents(model: FreeModel) -> Rows:
    """A few tangents of the area's curve. They add nothing to the folds, but HiGHS can use them."""
    side = model.pyomo.side
    for room in _flexible(model):
        root = math.sqrt(model.free.rooms.area[room])
        stretches = np.exp(np.linspace(*_stretch_range(model, room), _TANGENTS)).tolist()
        for number, stretch in enumerate(stretches):
            yield (room, number), side[room, 0] / stretch + side[room, 1] * stretch >= 2 * root


def folded_area(model: FreeModel) -> Rows:
    """Thousands of tangents in a few rows. Each level halves the range of shapes that is left."""
    side = model.pyomo.side
    for room in _flexible(model):
        root, (low, high) = math.sqrt(model.free.rooms.area[room]), _stretch_range(model, room)
        mean, skew = ((side[room, 0] + sign * side[room, 1]) / (2 * root) for sign in (1, -1))
        angle, left = (low + high) / 2, high - low
        for level in range(_levels(model, room)):
            cosh, sinh, fold = math.cosh(angle), math.sinh(angle), model.pyomo.fold[room, level]
            mean, skew = cosh * mean - sinh * skew, cosh * skew - sinh * mean
            yield (room, level, 0), fold >= skew
            yield (room, level, 1), fold >= -skew
            skew, left = fold, left / 2
            angle = left / 2
        yield (room, -1, 0), mean >= 1
        yield (room, -1, 1), math.cosh(left) * mean - math.sinh(left) * skew >= 1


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
        and (model.free.rooms.outer_wall[room] or not obstacle.is_facade)
        for edge in EDGES
    ]
    pyomo.beside = pyo.Var(places, domain=pyo.Binary)
    model.add(one_of_four, no_overlap, one_side_of_obstacle, clear_of_obstacle, row_fits)
    if model.free.is_reduced:
        model.add(sequence_pair)
    if model.free.has_images:
        model.add(one_reflection)


def one_of_four(model: FreeModel) -> Rows:
    """Two rooms have one of the four relations if they share a floor, and else none."""
    linked = set(model.pairs)
    for one, other in model.neighbours:
        related = sum(model.separated(one, other, axis) for axis in AXES)
        if (one, other) in linked:
            yield (one, other, -1, 0), related == on_one_floor(model, one, other)
        else:
            yield from if_on_one_floor(model, one, other, related)


def no_overlap(model: FreeModel) -> Rows:
    """A room that is before another ends where that begins, or sooner."""
    for (one, other, axis), before in model.pyomo.before.items():
        overlap = model.edge(one, axis + 2) - model.edge(other, axis)
        yield (one, other, axis), overlap <= model.span(axis) * (1 - before)


def row_fits(model: FreeModel) -> Rows:
    """Three rooms are not in a row that is longer than every floor."""
    for row in permutations(model.rooms, 3) if model.has_triples else ():
        for axis in AXES:
            steps = [(*row[:2], axis), (*row[1:], axis)]
            is_long = sum(model.shortest(room, axis) for room in row) > model.span(axis)
            if is_long and all(step in model.pyomo.before for step in steps):
                yield (*row, axis), sum(model.pyomo.before[step] for step in steps) <= 1


def sequence_pair(model: FreeModel) -> Rows:
    """The relations follow from two orders of the rooms. Every layout has such a pair of orders."""
    for first, *others in combinations(model.rooms, 3) if model.has_triples else ():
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
            sides = sum(model.pyomo.beside[room, number, side] for side in EDGES)
            floor = model.free.obstacles[number].floor
            yield (room, number), sides == model.pyomo.on_floor[room, floor]


def clear_of_obstacle(model: FreeModel) -> Rows:
    """The room then ends before that edge, or begins after it."""
    for (room, number, edge), beside in model.pyomo.beside.items():
        line, span = model.free.obstacles[number].edges[edge], model.span(edge & 1)
        place = model.edge(room, edge ^ 2)
        row = place >= line * beside if edge >= 2 else place <= span - (span - line) * beside
        yield (room, number, edge), row


def one_reflection(model: FreeModel) -> Rows:
    """Of four mirror images, keep the one whose heaviest pair runs to the right and down."""
    for one, other in model.anchors:
        for axis in AXES:
            yield (axis, 0), model.centre(one, axis) <= model.centre(other, axis)
            yield (axis, 1), model.before(other, one, axis) == 0


def add_walls(model: FreeModel) -> Expression:
    """Add the rules on walls, doors and gaps, and return the penalties.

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
    """The two departments of a rule that has no penalty must touch."""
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
