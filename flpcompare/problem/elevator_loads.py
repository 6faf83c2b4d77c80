"""The flows that change floors in a layout, and the trips that they give each elevator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.evaluator import Points, distance_between, position_columns
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.mesh import ROUNDING
from flpcompare.problem.parts import Metric, Point


class Crossings(NamedTuple):
    """Some flows whose ends are on different floors."""

    amount: NDArray[np.float64]
    weight: NDArray[np.float64]  # the cost of one unit of horizontal length
    start: Points
    end: Points
    metric: Metric

    def lengths(self, elevator: Point) -> NDArray[np.float64]:
        """The horizontal length of each flow, if it takes this elevator."""
        point = np.array(elevator)
        return distance_between(self.start, point, self.metric) + distance_between(
            self.end, point, self.metric
        )


def crossings_of(instance: Instance, positions: Positions, most: int | None = None) -> Crossings:
    """The flows that need an elevator, or the `most` that have the greatest weight."""
    flows, (floor, centroid) = instance.flow_columns, position_columns(instance, positions)
    weight = flows.amount * flows.horizontal
    kept = np.flatnonzero(floor[flows.source] != floor[flows.target])
    kept = kept[np.argsort(-weight[kept], kind="stable")[:most]]
    ends = centroid[flows.source[kept]], centroid[flows.target[kept]]
    return Crossings(flows.amount[kept], weight[kept], *ends, instance.costs.metric)


def elevator_loads(instance: Instance, positions: Positions) -> tuple[float, ...]:
    """The amount that each elevator carries, up and down together.

    A flow with several shortest ways is shared equally, so the elevators' order does not matter.
    """
    crossings, elevators = crossings_of(instance, positions), instance.building.elevators
    shortest = np.full(len(crossings.amount), np.inf)
    for elevator in elevators:
        np.minimum(shortest, crossings.lengths(elevator), out=shortest)
    shortest *= 1 + ROUNDING
    ways = sum(crossings.lengths(elevator) <= shortest for elevator in elevators)
    share = crossings.amount / np.maximum(ways, 1)
    return tuple(float(share[crossings.lengths(each) <= shortest].sum()) for each in elevators)


def best_elevator(instance: Instance, start: Point, end: Point) -> Point:
    """An elevator on the shortest way between two points on different floors."""
    elevators: Sequence[Point] = instance.building.elevators
    points, metric = np.array(elevators), instance.costs.metric
    lengths = sum(distance_between(np.array(each), points, metric) for each in (start, end))
    return elevators[int(np.argmin(lengths))]
