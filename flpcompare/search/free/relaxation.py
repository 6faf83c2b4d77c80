"""A problem of the rectangle search, and the rows that hold in each of its layouts.

Those rows are not stored. One is written when the point of the linear program breaks it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.free import simplex
from flpcompare.search.primitives import non_negative
from flpcompare.search.tables import Flags, Floats, Ints

AREA, SHORTEST, LONGEST = range(3)  # of a room
WEIGHT, LEAST_LENGTH, TARGET = range(3)  # of a flow. The target takes four columns, for its edges.
TO_TARGET = -1  # in place of a flow's second room
SEPARATIONS = 4  # a room is left of a box, right of it, above it or below it

_LENGTH_ERROR = 1e-6  # the share by which a Euclidean length may be short


class Option(NamedTuple):
    rows: Sequence[simplex.Row]
    cost: float = 0.0


Choice = tuple[int, Sequence[Option]]  # a room that it moves, and its options


class RectangleProblem(NamedTuple):
    """Rooms, their flows, and the choices among rows that their rules need.

    Room r has the variables 4r to 4r + 3: its centre's x and y, its width and its depth. Then each
    flow has two, for its offsets in x and in y. Last, each Euclidean flow has one for its length.
    """

    sides: Floats  # [room, axis]: those of its floor
    margins: Floats  # [room, edge]: the least distance from the floor's wall
    shapes: Floats  # [room, AREA, SHORTEST or LONGEST]
    obstacles: Floats  # [obstacle, 4]: its centre and its sides, like a room's variables
    # [room, box]: the least, or minus infinity if they may overlap. The rooms come first.
    gaps: Floats
    is_barred: Flags  # [room, box, separation]
    ends: Ints  # [flow, 0 or 1]: its rooms
    # [flow, column]. Its offsets run from its first room, less its second, to the TARGET box.
    flows: Floats
    diagonal: Ints  # the flows whose lengths are Euclidean
    constant: float  # a part of every layout's cost
    reach: float  # no coordinate or offset is larger
    rows: Floats  # first those that always hold, and then those of each option
    first_option: Ints  # choice c has the options first_option[c] to first_option[c + 1]
    first_row: Ints  # and option o has the rows first_row[o] to first_row[o + 1]
    option_cost: Floats  # infinite if it is barred
    choice_room: Ints  # by choice: a room that it moves

    @property
    def variables(self) -> int:
        return 4 * len(self.shapes) + 2 * len(self.ends) + len(self.diagonal)


def centres_and_sides(edges: Floats) -> Floats:
    """[box, 4]: some boxes, in the form of a room's variables."""
    return np.hstack([(edges[:, :2] + edges[:, 2:]) / 2, edges[:, 2:] - edges[:, :2]])


# Each of these writes into `row` the most broken one of its kind, if that is worse than `worst`,
# and returns the worst violation so far.


@inner
def broken_flow_row(problem: RectangleProblem, point: Floats, row: Floats, worst: float) -> float:
    """An offset is at least the distance on its axis, and the two add up to the least length."""
    for flow in range(len(problem.ends)):
        facts, first = problem.flows[flow], 4 * len(problem.shapes) + 2 * flow
        room, partner = non_negative(problem.ends[flow, 0]), problem.ends[flow, 1]
        second, pull = (non_negative(partner), 1.0) if partner > TO_TARGET else (room, 0.0)
        for axis in range(2):
            offset, here, there = first + axis, 4 * room + axis, 4 * second + axis
            distance = point[here] - pull * point[there]
            end = min(max(distance, facts[TARGET + axis]), facts[TARGET + axis + 2])
            distance -= end
            if abs(distance) - point[offset] > worst:
                worst, sign = abs(distance) - point[offset], np.sign(distance)
                coefficients = 1.0, -sign, sign * pull, 0.0
                simplex.write_row(row, (offset, here, there, here), coefficients, -sign * end)
        short = facts[LEAST_LENGTH] - point[first] - point[first + 1]
        if short > worst:
            worst = short
            _write_sum(row, (first, first + 1), (1.0, 1.0), facts[LEAST_LENGTH])
    return worst


@inner
def broken_length_row(problem: RectangleProblem, point: Floats, row: Floats, worst: float) -> float:
    """A Euclidean length is at least its offset in any direction."""
    rooms, flows = len(problem.shapes), len(problem.ends)
    for number, flow in enumerate(problem.diagonal):
        first, length = 4 * rooms + 2 * flow, 4 * rooms + 2 * flows + number
        true = math.sqrt(point[first] ** 2 + point[first + 1] ** 2)
        short = true * (1 - _LENGTH_ERROR) - point[length]
        if short > worst and true:
            worst, coefficients = short, (1.0, -point[first] / true, -point[first + 1] / true, 0.0)
            simplex.write_row(row, (length, first, first + 1, first), coefficients, 0.0)
    return worst


@inner
def broken_wall_row(
    problem: RectangleProblem, margins: Floats, point: Floats, row: Floats, worst: float
) -> float:
    for room in range(len(problem.shapes)):
        for axis in range(2):
            centre, side = 4 * room + axis, 4 * room + axis + 2
            low, high = margins[room, axis], problem.sides[room, axis] - margins[room, axis + 2]
            short = low - point[centre] + point[side] / 2
            if short > worst:
                worst = short
                _write_sum(row, (centre, side), (1.0, -0.5), low)
            short = point[centre] + point[side] / 2 - high
            if short > worst:
                worst = short
                _write_sum(row, (centre, side), (-1.0, -0.5), -high)
    return worst


@inner
def broken_shape_row(
    problem: RectangleProblem, area_error: float, point: Floats, row: Floats, worst: float
) -> float:
    """The limits of each side, and the tangent of the area at the room's present shape."""
    for room in range(len(problem.shapes)):
        shape, first = problem.shapes[room], 4 * room + 2
        for side in range(first, first + 2):
            short = max(shape[SHORTEST] - point[side], point[side] - shape[LONGEST])
            if short > worst:
                worst, is_short = short, point[side] < shape[SHORTEST]
                sign, limit = (1.0, shape[SHORTEST]) if is_short else (-1.0, -shape[LONGEST])
                _write_sum(row, (side, side), (sign, 0.0), limit)
        width, depth = max(point[first], shape[SHORTEST]), max(point[first + 1], shape[SHORTEST])
        if width * depth < shape[AREA] * (1 - area_error):
            slopes = depth / (width + depth), width / (width + depth)
            limit = 2 * math.sqrt(shape[AREA] * slopes[0] * slopes[1])
            short = limit - slopes[0] * point[first] - slopes[1] * point[first + 1]
            if short > worst:
                worst = short
                _write_sum(row, (first, first + 1), slopes, limit)
    return worst


@inner
def _write_sum(
    row: Floats, variables: tuple[int, int], coefficients: tuple[float, float], limit: float
) -> None:
    one, other = variables
    first, second = coefficients
    simplex.write_row(row, (one, other, one, one), (first, second, 0.0, 0.0), limit)
