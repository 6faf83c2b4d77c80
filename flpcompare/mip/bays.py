"""The formulation for bays on floors without obstacles. See models/bays.md.

Four directions give rectilinear lengths exactly. Euclidean ones get more as the search needs them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations, groupby, pairwise, permutations, product

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip import common
from flpcompare.mip.common import DIAGONALS, Direction, part_of_offset
from flpcompare.mip.model import AXES, Expression, Formulation, Model, Rows, Trip, Wanted, ends
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.search import bays as encoding
from flpcompare.search.bays import BOTTOM, BREAK, FIRST_WALL, LEFT, RIGHT, TOP, WALLS, order_of_bays
from flpcompare.search.families import layout_of
from flpcompare.search.rooms import length_unit
from flpcompare.search.run import Run
from flpcompare.search.symmetry import reflects, transposes
from flpcompare.search.tables import Floats, Orders, Tables, numbered_names
from flpcompare.search.travel import is_rectilinear

_FIRST_DIRECTIONS = 16
_NEAREST_ANGLES = 1e-5  # between two directions; a length between them is then right to 1e-10

_View = tuple[int, int, int]  # a department, a floor and a wall


@dataclass
class BayModel(Model):
    bays: "BayFormulation" = field(kw_only=True)


@dataclass
class BayFormulation(Formulation):
    """It may count a length too short, or keep a limit only within tolerances."""

    area: Floats  # by department. Lengths are in the unit of the tables.
    narrowest: Floats
    widest: Floats
    aisle: float
    sides: Floats  # [floor, axis]
    walls: tuple[int, ...]
    # With Euclidean distances, the angles in which each offset is measured beyond the first ones.
    angles: Mapping[Trip, tuple[float, ...]]
    name = "bays"
    encode = staticmethod(encoding.encode_bays)

    @property
    def has_images(self) -> bool:
        """Whether it leaves mirror images out. It then has only one wall in each direction."""
        return len(self.walls) <= 2

    def depth_and_length(self, floor: int, wall: int) -> tuple[float, float]:
        """How far a floor reaches from a wall, and how long that wall is."""
        width, depth = self.sides[floor].tolist()
        return (depth, width) if wall >= TOP else (width, depth)

    def angles_of(self, offset: Trip) -> list[float]:
        """Rising from 0, and below a full turn."""
        first = (math.tau * step / _FIRST_DIRECTIONS for step in range(_FIRST_DIRECTIONS))
        return sorted({*first, *self.angles.get(offset, ())})

    def new_model(self, tables: Tables) -> BayModel:
        return BayModel(tables, bays=self)

    def add_layout(self, model: BayModel) -> Expression:
        _add_relations(model)
        _add_geometry(model)
        if self.has_images:
            model.add(one_image)
        return _add_distances(model)

    def read(self, model: BayModel) -> Orders:
        pyomo = model.pyomo

        def place(department: int) -> tuple[int, int]:
            others = [(other, department) for other in model.rooms if other != department]
            nearer = sum(round(pyomo.nearer[pair].value) for pair in others)
            return nearer, sum(round(pyomo.earlier[pair].value) for pair in others)

        orders, floor_of = [], common.read_floors(model)
        for floor in range(len(model.tables.capacity)):
            here = sorted((room for room in model.rooms if floor_of[room] == floor), key=place)
            bays = [list(bay) for _, bay in groupby(here, lambda room: place(room)[0])]
            wall = max(self.walls, key=lambda wall: pyomo.wall[floor, wall].value)
            orders.append(order_of_bays(wall, bays))
        return orders

    def write(self, model: BayModel, orders: Orders) -> list[Expression]:
        if self.has_images:
            orders = [_kept_image(model, orders[0])]
        pyomo, place = model.pyomo, {}
        for floor, order in enumerate(orders):
            for position, department in enumerate(order):
                place[department] = floor, list(order[:position]).count(BREAK), position
        for (floor, wall), variable in pyomo.wall.items():
            variable.value = int(orders[floor][0] == FIRST_WALL + wall)
        for (department, floor), variable in pyomo.on_floor.items():
            variable.value = int(place[department][0] == floor)
        for pair in pyomo.nearer:
            floor, bay, position = place[pair[0]]
            other_floor, its_bay, other_position = place[pair[1]]
            comes_first = floor == other_floor and position < other_position
            pyomo.nearer[pair].value = int(comes_first and bay != its_bay)
            pyomo.earlier[pair].value = int(comes_first and bay == its_bay)
        variables = pyomo.wall, pyomo.on_floor, pyomo.nearer, pyomo.earlier
        return [variable for group in variables for variable in group.values()]

    def least_distances(self, run: Run) -> Floats:
        return encoding.clearances_of(run.instance, run.tables).least

    def refined(self, run: Run, orders: Orders) -> "BayFormulation | None":
        """For Euclidean distances, add the directions of this layout's offsets."""
        tables = run.tables
        try:
            positions = run.family.positions(layout_of(run.instance, orders))
        except BrokenRuleError:
            return None
        centroids = [positions[name].centroid for name in numbered_names(run.instance)]
        elevators = np.array([tables.elevator_x, tables.elevator_y]).T[::-1]
        points = np.vstack([np.array(centroids) / tables.length_unit, elevators])
        offsets = list(self.new_model(tables).pairs)
        if len(tables.capacity) > 1:
            offsets += product(range(tables.movable), range(-1, -1 - len(elevators), -1))
        added = {}
        for one, other in () if is_rectilinear(tables) else offsets:
            across, down = points[one] - points[other]
            angle = math.atan2(down, across) % math.tau
            known = [*self.angles_of((one, other)), math.tau]
            if min(abs(angle - direction) for direction in known) > _NEAREST_ANGLES:
                added[one, other] = (*self.angles.get((one, other), ()), angle)
        return replace(self, angles={**self.angles, **added}) if added else None

    def units(self, tables: Tables) -> str:
        unit = tables.length_unit
        return f"Floors and walls ({', '.join(WALLS)}) count from 0. A length of 1 is {unit:g}."

    def nonzeros(self, tables: Tables) -> float:
        count, floors, elevators = tables.movable, len(tables.capacity), len(tables.elevator_x)
        directions = 4 if is_rectilinear(tables) else _FIRST_DIRECTIONS
        lengths = len(tables.pairs.first) + count * elevators
        bays = 7 * count**3 + (40 + 6 * floors) * count**2
        return bays + (5 * directions + 4 * elevators) * lengths


def bay_formulation(instance: Instance, wanted: Wanted) -> BayFormulation:
    """With `mirror`, a building of one floor needs only the walls that give different layouts."""
    tables, (narrowest, widest) = encoding.bay_tables(instance), encoding.side_limits(instance)
    sides = np.array([(floor.width, floor.depth) for floor in instance.floors])
    sides = sides / length_unit(instance)
    walls = tuple(range(len(WALLS)))
    if wanted.mirror and reflects(instance):
        walls = (LEFT,) if transposes(instance) else (LEFT, TOP)
    return BayFormulation(tables.area, narrowest[0], widest[0], tables.aisle, sides, walls, {})


# Which departments share a bay, and their order.


def _add_relations(model: BayModel) -> None:
    pyomo, ordered = model.pyomo, list(permutations(model.rooms, 2))
    pyomo.wall = pyo.Var(range(len(model.tables.capacity)), model.bays.walls, domain=pyo.Binary)
    pyomo.nearer = pyo.Var(ordered, domain=pyo.Binary)
    pyomo.earlier = pyo.Var(ordered, domain=pyo.Binary)
    model.add(one_wall, one_relation, bays_in_order, no_cycle)


def _same_bay(model: BayModel, one: int, other: int) -> Expression:
    """1 when two departments are in one bay."""
    return model.pyomo.earlier[one, other] + model.pyomo.earlier[other, one]


def _other_bay(model: BayModel, one: int, other: int) -> Expression:
    """1 when two departments are in different bays of one floor."""
    return model.pyomo.nearer[one, other] + model.pyomo.nearer[other, one]


def one_wall(model: BayModel) -> Rows:
    """Each floor's bays start at one wall."""
    for floor in range(len(model.tables.capacity)):
        yield (floor,), sum(model.pyomo.wall[floor, wall] for wall in model.bays.walls) == 1


def one_relation(model: BayModel) -> Rows:
    """Two departments have one of the four relations if they share a floor, and else none."""
    for one, other in combinations(model.rooms, 2):
        related = _same_bay(model, one, other) + _other_bay(model, one, other)
        yield from common.if_on_one_floor(model, one, other, related)


def bays_in_order(model: BayModel) -> Rows:
    """A bay that is nearer than one department's is nearer than that bay, and than all later."""
    nearer = model.pyomo.nearer
    for one, other, third in permutations(model.rooms, 3):
        not_later = nearer[other, third] + _same_bay(model, other, third)
        yield (one, other, third), nearer[one, other] + not_later - 1 <= nearer[one, third]


def no_cycle(model: BayModel) -> Rows:
    """No three departments each come before the next."""
    nearer, earlier = model.pyomo.nearer, model.pyomo.earlier
    for one, *others in combinations(model.rooms, 3):
        for other, third in ends(*others):
            steps = (one, other), (other, third), (third, one)
            yield (one, other, third), sum(nearer[step] + earlier[step] for step in steps) <= 2


# The geometry.


def _add_geometry(model: BayModel) -> None:
    pyomo = model.pyomo
    views = [view for department in model.rooms for view in _views(model, department)]
    for name in ("in_view", "bay_area", "area_before", "along", "aisles"):
        pyomo.add_component(name, pyo.Var(views, domain=pyo.NonNegativeReals))
    pyomo.stretch = pyo.Var(model.rooms, bounds=lambda _, room: _stretch_range(model, room))
    pyomo.stretch_if_earlier = pyo.Var(list(pyomo.earlier), domain=pyo.NonNegativeReals)
    pyomo.centre = pyo.Var(model.rooms, AXES)
    model.add(one_view, view_of_wall, areas_of_bays, shape_limits, bays_fit)
    model.add(stretch_product, bay_is_filled, place_along, centre_of_room)
    if model.bays.aisle:
        pyomo.opens_bay = pyo.Var(model.rooms, bounds=(0, 1))
        pyomo.aisle_before = pyo.Var(list(pyomo.nearer), domain=pyo.NonNegativeReals)
        model.add(first_in_bay, aisle_product, count_aisles)


def _stretch_range(model: BayModel, department: int) -> tuple[float, float]:
    """A stretch is the mean area over the area of the department's bay."""
    bays, lengths = model.bays, [_length(model, view) for view in _views(model, department)]
    largest = max(
        min(bays.widest[department] * max(lengths), bays.area.sum()), bays.area[department]
    )
    smallest = min(max(bays.narrowest[department] * min(lengths), bays.area[department]), largest)
    return float(bays.area.mean() / largest), float(bays.area.mean() / smallest)


def _views(model: BayModel, department: int) -> list[_View]:
    return [
        (department, floor, wall) for floor in model.floors[department] for wall in model.bays.walls
    ]


def _length(model: BayModel, view: _View) -> float:
    return model.bays.depth_and_length(*view[1:])[1]


def _total(model: BayModel, variables: Expression, department: int) -> Expression:
    return sum(variables[view] for view in _views(model, department))


def _with_others(model: BayModel) -> Iterator[tuple[int, list[int]]]:
    return ((one, [other for other in model.rooms if other != one]) for one in model.rooms)


def one_view(model: BayModel) -> Rows:
    """A department is in one view of its floor."""
    for (department, floor), on_floor in model.pyomo.on_floor.items():
        views = (model.pyomo.in_view[department, floor, wall] for wall in model.bays.walls)
        yield (department, floor), sum(views) == on_floor


def view_of_wall(model: BayModel) -> Rows:
    """That view has the floor's wall. The department's place along its bay is 0 in the others."""
    for view, in_view in model.pyomo.in_view.items():
        yield (*view, 0), in_view <= model.pyomo.wall[view[1:]]
        yield (*view, 1), model.pyomo.along[view] <= in_view


def areas_of_bays(model: BayModel) -> Rows:
    """The area of a department's bay, and that of the bays before it."""
    pyomo, area = model.pyomo, model.bays.area.tolist()
    for one, others in _with_others(model):
        beside = sum(area[other] * _same_bay(model, one, other) for other in others)
        yield (one, 0), _total(model, pyomo.bay_area, one) == area[one] + beside
        before = sum(area[other] * pyomo.nearer[other, one] for other in others)
        yield (one, 1), _total(model, pyomo.area_before, one) == before


def shape_limits(model: BayModel) -> Rows:
    """A bay's width suits each of its departments."""
    for view, in_view in model.pyomo.in_view.items():
        width = model.pyomo.bay_area[view] / _length(model, view)
        yield (*view, 0), width >= float(model.bays.narrowest[view[0]]) * in_view
        yield (*view, 1), width <= float(model.bays.widest[view[0]]) * in_view


def _across(model: BayModel, view: _View, share_of_bay: float) -> Expression:
    """The distance from the wall to a line in the department's bay."""
    pyomo = model.pyomo
    area = pyomo.area_before[view] + share_of_bay * pyomo.bay_area[view]
    return area / _length(model, view) + model.bays.aisle * pyomo.aisles[view]


def bays_fit(model: BayModel) -> Rows:
    """Each department's bay ends before the far wall."""
    for view, in_view in model.pyomo.in_view.items():
        depth = model.bays.depth_and_length(*view[1:])[0] * (1 + ROUNDING)
        yield view, _across(model, view, 1) <= depth * in_view


def stretch_product(model: BayModel) -> Rows:
    """For a pair in one bay, this variable is the stretch of both. Otherwise it is 0."""
    pyomo = model.pyomo
    ranges = [_stretch_range(model, room) for room in model.rooms]
    for (one, other), if_earlier in pyomo.stretch_if_earlier.items():
        (low, high), (other_low, other_high) = ranges[one], ranges[other]
        earlier = pyomo.earlier[one, other]
        yield (one, other, 0), if_earlier <= min(high, other_high) * earlier
        yield (one, other, 1), if_earlier >= max(low, other_low) * earlier
        # Both orders of the pair together, as seen from `one`.
        both = if_earlier + pyomo.stretch_if_earlier[other, one]
        apart = 1 - _same_bay(model, one, other)
        yield (one, other, 2), both <= pyomo.stretch[one] - low * apart
        yield (one, other, 3), both >= pyomo.stretch[one] - high * apart


def bay_is_filled(model: BayModel) -> Rows:
    """The shares of a bay's length add up to 1."""
    pyomo, weight = model.pyomo, (model.bays.area / model.bays.area.mean()).tolist()
    stretch = pyomo.stretch_if_earlier
    for one, others in _with_others(model):
        beside = sum(
            weight[other] * (stretch[one, other] + stretch[other, one]) for other in others
        )
        yield (one,), weight[one] * pyomo.stretch[one] + beside == 1


def place_along(model: BayModel) -> Rows:
    """A centroid follows the shares of the earlier departments, and half of its own."""
    pyomo, weight = model.pyomo, (model.bays.area / model.bays.area.mean()).tolist()
    for one, others in _with_others(model):
        before = sum(weight[other] * pyomo.stretch_if_earlier[other, one] for other in others)
        middle = before + weight[one] * pyomo.stretch[one] / 2
        yield (one,), _total(model, pyomo.along, one) == middle


def centre_of_room(model: BayModel) -> Rows:
    """Each view turns its places across and along the bays into x and y."""
    for department in model.rooms:
        points = []
        for view in _views(model, department):
            depth, length = model.bays.depth_and_length(*view[1:])
            across, along = _across(model, view, 0.5), length * model.pyomo.along[view]
            if view[2] in (RIGHT, BOTTOM):
                across = depth * model.pyomo.in_view[view] - across
            points.append((along, across) if view[2] >= TOP else (across, along))
        for axis, parts in enumerate(zip(*points, strict=True)):
            yield (department, axis), model.pyomo.centre[department, axis] == sum(parts)


def first_in_bay(model: BayModel) -> Rows:
    """A department opens its bay if none is earlier."""
    opens, earlier = model.pyomo.opens_bay, model.pyomo.earlier
    for one, others in _with_others(model):
        yield (one, one), opens[one] >= 1 - sum(earlier[other, one] for other in others)
        yield from (((one, other), opens[one] <= 1 - earlier[other, one]) for other in others)


def aisle_product(model: BayModel) -> Rows:
    """A department that opens a nearer bay puts one aisle before another."""
    for (one, other), aisle in model.pyomo.aisle_before.items():
        opens, nearer = model.pyomo.opens_bay[one], model.pyomo.nearer[one, other]
        yield (one, other, 0), aisle <= opens
        yield (one, other, 1), aisle <= nearer
        yield (one, other, 2), aisle >= opens + nearer - 1


def count_aisles(model: BayModel) -> Rows:
    """The aisles between the wall and a department's bay."""
    for one, others in _with_others(model):
        before = sum(model.pyomo.aisle_before[other, one] for other in others)
        yield (one,), _total(model, model.pyomo.aisles, one) == before


# The distances, and the symmetry cuts.


def _add_distances(model: BayModel) -> Expression:
    pyomo = model.pyomo
    pyomo.distance = pyo.Var(list(model.horizontal_pairs), domain=pyo.NonNegativeReals)
    model.add(direct_length, least_length)
    common.add_distance_rules(
        model, float(model.bays.sides.max(axis=0).sum()), partial(_sides, model)
    )
    if len(model.tables.capacity) > 1:
        pyomo.leg = pyo.Var(model.linked, model.elevators, domain=pyo.NonNegativeReals)
        model.add(leg_length)
        common.add_elevators(model, partial(_leg, model))
    return model.horizontal_cost(pyomo.distance)


def _directions(model: BayModel, offset: Trip) -> list[Direction]:
    if is_rectilinear(model.tables):
        return DIAGONALS
    return [(math.cos(angle), math.sin(angle)) for angle in model.bays.angles_of(offset)]


def direct_length(model: BayModel) -> Rows:
    """No path is shorter than the direct one, with or without an elevator."""
    for pair, distance in model.pyomo.distance.items():
        for number, direction in enumerate(_directions(model, pair)):
            yield (*pair, number), distance >= part_of_offset(model, pair, direction)


def least_length(model: BayModel) -> Rows:
    """A pair is half of its two lengths apart in one bay, and half of its two widths otherwise."""
    bays, stretch = model.bays, model.pyomo.stretch_if_earlier
    for (one, other), distance in model.pyomo.distance.items():
        lengths = float(bays.sides.min() * bays.area[[one, other]].mean() / bays.area.mean())
        widths = float(bays.narrowest[[one, other]].mean()) + bays.aisle
        in_one_bay = lengths * (stretch[one, other] + stretch[other, one])
        yield (one, other), distance >= in_one_bay + widths * _other_bay(model, one, other)


def leg_length(model: BayModel) -> Rows:
    """A department's elevator leg is at least its distance to that elevator."""
    for (department, elevator), leg in model.pyomo.leg.items():
        for number, direction in enumerate(_directions(model, offset := (department, ~elevator))):
            yield (department, elevator, number), leg >= part_of_offset(model, offset, direction)


def _leg(model: BayModel, department: int, elevator: int) -> tuple[Expression, float]:
    width, depth = model.bays.sides.max(axis=0).tolist()
    x, y = (model.centre(~elevator, axis) for axis in AXES)
    return model.pyomo.leg[department, elevator], max(x, width - x) + max(y, depth - y)


def _sides(model: BayModel, pair: Trip) -> list[tuple[Direction, float]]:
    """The sides of a polygon within the unit circle: each one's direction and distance."""
    if is_rectilinear(model.tables):
        return [(direction, 1.0) for direction in DIAGONALS]
    return [
        ((math.cos((low + high) / 2), math.sin((low + high) / 2)), math.cos((high - low) / 2))
        for low, high in pairwise([*model.bays.angles_of(pair), math.tau])
    ]


def one_image(model: BayModel) -> Rows:
    """The first of the heaviest pair is no further across the bays than the other, nor along."""
    pyomo = model.pyomo
    for one, other in model.anchors:
        yield (0,), pyomo.nearer[other, one] == 0
        yield (1,), sum(pyomo.along[one, :, :]) <= sum(pyomo.along[other, :, :])


def _kept_image(model: BayModel, order: Sequence[int]) -> list[int]:
    """The image of a floor's layout that the model has."""
    bays, area = encoding.bays_in(order), model.bays.area

    def place(department: int) -> tuple[int, float]:
        number, bay = next((n, bay) for n, bay in enumerate(bays) if department in bay)
        before = area[bay[: bay.index(department)]].sum()
        return number, (before + area[department] / 2) / area[bay].sum()

    for pair in model.anchors:
        (number, along), (other_number, other_along) = map(place, pair)
        if number > other_number:
            bays = bays[::-1]
        if along > other_along:
            bays = [bay[::-1] for bay in bays]
    wall = TOP if order[0] - FIRST_WALL >= TOP and TOP in model.bays.walls else LEFT
    return order_of_bays(wall, bays)
