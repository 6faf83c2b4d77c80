"""The one definition of cost. Every figure that is reported comes from here.

It is plain on purpose, and shares no arithmetic with the solvers that it checks.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.parts import Metric, Point

AGREEMENT = 1e-6
"""Two costs are the same when they differ by at most this share, which a MIP solver can resolve."""


class FlowCost(NamedTuple):
    """What one flow costs in a layout."""

    source: str
    target: str
    amount: float
    horizontal_cost: float
    vertical_cost: float


class Score(NamedTuple):
    """The two parts of a layout's cost."""

    horizontal: float
    vertical: float

    @property
    def total(self) -> float:
        return self.horizontal + self.vertical


def score(instance: Instance, positions: Positions) -> Score:
    """The cost of departments at these positions, whatever produced them."""
    costs = list(flow_costs(instance, positions))
    return Score(
        math.fsum(flow.horizontal_cost for flow in costs),
        math.fsum(flow.vertical_cost for flow in costs),
    )


def flow_costs(instance: Instance, positions: Positions) -> Iterator[FlowCost]:
    """What each flow costs."""
    metric, height = instance.costs.metric, instance.building.floor_height or 0.0
    for source, target, amount, horizontal, vertical in instance.priced_flows:
        (floor, start), (target_floor, end) = positions[source], positions[target]
        if floor == target_floor:
            distance = _distance(start, end, metric)
        else:
            distance = _distance_via(start, best_elevator(instance, start, end), end, metric)
        climb = abs(floor - target_floor) * height
        costs = amount * horizontal * distance, amount * vertical * climb
        yield FlowCost(source, target, amount, *costs)


def best_elevator(instance: Instance, start: Point, end: Point) -> Point:
    """The elevator that a flow between two floors takes."""
    metric = instance.costs.metric
    return min(instance.building.elevators, key=lambda via: _distance_via(start, via, end, metric))


def _distance_via(start: Point, via: Point, end: Point, metric: Metric) -> float:
    return _distance(start, via, metric) + _distance(via, end, metric)


def _distance(start: Point, end: Point, metric: Metric) -> float:
    if metric == "euclidean":
        return math.dist(start, end)
    return abs(start[0] - end[0]) + abs(start[1] - end[1])
