"""The formulation for bays, with its distances and its symmetry cuts. See models/bays.md.

Four directions give rectilinear lengths exactly. Euclidean ones get more as the search needs them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.bays import geometry
from flpcompare.mip.bays.geometry import FIRST_DIRECTIONS, BayData, BayModel, bay_data, other_bay
from flpcompare.mip.distances import DIAGONALS, Direction, add_distance_rules, part_of_offset
from flpcompare.mip.floors import add_elevators
from flpcompare.mip.model import AXES, Expression, Formulation, Rows, Trip, Wanted
from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.instance import Instance
from flpcompare.search.bays import (
    FIRST_WALL,
    LEFT,
    TOP,
    WALLS,
    bays_in,
    clearances_of,
    encode_bays,
    order_of_bays,
)
from flpcompare.search.families import layout_of
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Orders, Tables, numbered_names
from flpcompare.search.travel import is_rectilinear

_NEAREST_ANGLES = 1e-5  # between two directions; a length between them is then right to 1e-10


@dataclass
class BayFormulation(Formulation):
    """It may count a length too short, or keep a limit only within tolerances."""

    data: BayData
    name = "bays"
    encode = staticmethod(encode_bays)
    read = staticmethod(geometry.read_orders)

    def new_model(self, tables: Tables) -> BayModel:
        return BayModel(tables, bays=self.data)

    def add_layout(self, model: BayModel) -> Expression:
        geometry.add_relations(model)
        geometry.add_geometry(model)
        if _has_images(model):
            model.add(one_image)
        return _add_distances(model)

    def write(self, model: BayModel, orders: Orders) -> list[Expression]:
        if _has_images(model):
            orders = [_kept_image(model, orders[0])]
        return geometry.write_orders(model, orders)

    def least_distances(self, run: Run) -> Floats:
        return clearances_of(run.instance, run.tables).least

    def refined(self, run: Run, orders: Orders) -> "BayFormulation | None":
        """With the directions of this layout's offsets, for Euclidean distances."""
        tables, data = run.tables, self.data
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
            known = [*data.angles_of((one, other)), math.tau]
            if min(abs(angle - direction) for direction in known) > _NEAREST_ANGLES:
                added[one, other] = (*data.angles.get((one, other), ()), angle)
        return BayFormulation(data._replace(angles={**data.angles, **added})) if added else None

    def units(self, tables: Tables) -> str:
        unit = tables.length_unit
        return f"Floors and walls ({', '.join(WALLS)}) count from 0. A length of 1 is {unit:g}."

    def nonzeros(self, tables: Tables) -> float:
        count, floors, elevators = tables.movable, len(tables.capacity), len(tables.elevator_x)
        directions = 4 if is_rectilinear(tables) else FIRST_DIRECTIONS
        lengths = len(tables.pairs.first) + count * elevators
        bays = 7 * count**3 + (40 + 6 * floors) * count**2
        return bays + (5 * directions + 4 * elevators) * lengths


def bay_formulation(instance: Instance, wanted: Wanted) -> BayFormulation:
    return BayFormulation(bay_data(instance, mirror=wanted.mirror))


def _add_distances(model: BayModel) -> Expression:
    pyomo = model.pyomo
    pyomo.distance = pyo.Var(list(model.horizontal_pairs), domain=pyo.NonNegativeReals)
    model.add(direct_length, least_length)
    add_distance_rules(model, float(model.bays.sides.max(axis=0).sum()), partial(_sides, model))
    if len(model.tables.capacity) > 1:
        pyomo.leg = pyo.Var(model.linked, model.elevators, domain=pyo.NonNegativeReals)
        model.add(leg_length)
        add_elevators(model, partial(_leg, model))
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
        yield (one, other), distance >= in_one_bay + widths * other_bay(model, one, other)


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


def _has_images(model: BayModel) -> bool:
    """Whether the model leaves mirror images out. It then has only one wall in each direction."""
    return len(model.bays.walls) <= 2


def one_image(model: BayModel) -> Rows:
    """The first of the heaviest pair is no further across the bays than the other, nor along."""
    pyomo = model.pyomo
    for one, other in model.anchors:
        yield (0,), pyomo.nearer[other, one] == 0
        yield (1,), sum(pyomo.along[one, :, :]) <= sum(pyomo.along[other, :, :])


def _kept_image(model: BayModel, order: Sequence[int]) -> list[int]:
    """The image of a floor's layout that the model has."""
    bays, area = bays_in(order), model.bays.area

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
