"""Each room's sides, its area, and its place within the floor."""

import math

import numpy as np
import pyomo.environ as pyo

from flpcompare.mip.free.data import AXES, FreeModel
from flpcompare.mip.model import Rows

_TANGENTS = 4
# Around the range of shapes. A room that has only one shape would otherwise get rotations of about
# 1e-9, and with such coefficients HiGHS loses valid layouts.
_MARGIN = 0.01


def add_shapes(model: FreeModel) -> None:
    """Add the centres and the sides."""
    pyomo, limits = model.pyomo, model.free.rooms
    pyomo.centre = pyo.Var(model.rooms, AXES, domain=pyo.NonNegativeReals)
    pyomo.side = pyo.Var(model.rooms, AXES)
    for (room, axis), side in pyomo.side.items():
        side.bounds = (
            min(model.shortest(room, axis), model.longest(room, axis)),
            model.longest(room, axis),
        )
    pyomo.is_turned = pyo.Var(np.flatnonzero(limits.size[:, 0]).tolist(), domain=pyo.Binary)
    folds = [(room, level) for room in _flexible(model) for level in range(_levels(model, room))]
    pyomo.fold = pyo.Var(folds, domain=pyo.NonNegativeReals)
    for family in (within_floor, given_size, aspect_limit, area_tangents, folded_area):
        model.add(family)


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
    return min(-deepest, widest) - _MARGIN, widest + _MARGIN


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
