"""The rows on the offsets between centres, which several formulations have."""

from collections.abc import Callable, Sequence

import pyomo.environ as pyo

from flpcompare.mip.floors import on_one_floor
from flpcompare.mip.model import AXES, Expression, Model, Rows, Trip, ends

Direction = tuple[float, float]
DIAGONALS: list[Direction] = [(1, 1), (1, -1), (-1, 1), (-1, -1)]


def part_of_offset(model: Model, trip: Trip, direction: Direction) -> Expression:
    offset = (model.centre(trip[0], axis) - model.centre(trip[1], axis) for axis in AXES)
    return sum(share * length for share, length in zip(direction, offset, strict=True))


def absolute_offset(model: Model) -> Rows:
    """A pair's offset along an axis is at least the difference of their centres, either way."""
    for (one, other, axis), offset in model.pyomo.offset.items():
        for left, right in ends(one, other):
            difference = model.centre(left, axis) - model.centre(right, axis)
            yield (left, right, axis), offset >= difference


def direct_distance(model: Model) -> Rows:
    """No way is shorter than the direct one, through an elevator or along corridors."""
    for pair, distance in model.pyomo.distance.items():
        yield pair, distance >= sum(model.pyomo.offset[*pair, axis] for axis in AXES)


def add_distance_rules(
    model: Model, span: float, polygon: Callable[[Trip], Sequence[tuple[Direction, float]]]
) -> None:
    """Keep one end of each pair with a least distance outside a polygon around the other.

    `polygon` gives each side's direction, and its distance as a share of the rule's. No offset is
    longer than `span`.
    """

    def one_side(model: Model) -> Rows:
        """A pair that shares a floor is beyond one side of its polygon."""
        for pair in model.distance_rules:
            yield pair, sum(model.pyomo.beyond_side[*pair, :]) == on_one_floor(model, *pair)

    def beyond_the_side(model: Model) -> Rows:
        """The pair's offset is then that long, in that side's direction."""
        for pair, apart in model.distance_rules.items():
            for number, (direction, reach) in enumerate(polygon(pair)):
                chosen = model.pyomo.beyond_side[*pair, number]
                least = reach * min(apart, 2 * span) * chosen - span * (1 - chosen)
                yield (*pair, number), part_of_offset(model, pair, direction) >= least

    sides = [(*pair, n) for pair in model.distance_rules for n in range(len(polygon(pair)))]
    model.pyomo.beyond_side = pyo.Var(sides, domain=pyo.Binary)
    model.add(one_side, beyond_the_side)
