"""The one definition of cost. Every figure that is reported comes from here.

It is plain on purpose, and shares no arithmetic with the solvers that it checks.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Plan
from flpcompare.problem.parts import Metric, Point

AGREEMENT = 1e-6
"""Two costs are the same when they differ by at most this share, which a MIP solver can resolve."""


class FlowCost(NamedTuple):
    source: str
    target: str
    amount: float
    horizontal_cost: float
    vertical_cost: float


class Score(NamedTuple):
    horizontal: float
    vertical: float

    @property
    def total(self) -> float:
        return self.horizontal + self.vertical


def score(instance: Instance, plan: Plan) -> Score:
    """The cost of a plan."""
    costs = list(flow_costs(instance, plan))
    return Score(
        math.fsum(flow.horizontal_cost for flow in costs),
        math.fsum(flow.vertical_cost for flow in costs),
    )


def flow_costs(instance: Instance, plan: Plan) -> Iterator[FlowCost]:
    """What each flow costs."""
    position = centroids(instance, plan)
    height = instance.building.floor_height or 0.0
    for source, target, amount, horizontal, vertical in instance.priced_flows:
        floors_apart = abs(plan[source].floor - plan[target].floor)
        start, end = position[source], position[target]
        if floors_apart:
            walk = _walk(start, best_elevator(instance, start, end), end, instance.costs.metric)
        else:
            walk = _distance(start, end, instance.costs.metric)
        rise = floors_apart * height
        yield FlowCost(source, target, amount, amount * horizontal * walk, amount * vertical * rise)


def centroids(instance: Instance, plan: Plan) -> dict[str, Point]:
    """Each department's position, in the instance's units."""
    size = instance.building.cell_size
    position = {}
    for name, (_, cells) in plan.items():
        columns, rows = cells.sum(axis=0).tolist()
        position[name] = ((columns / len(cells) + 0.5) * size, (rows / len(cells) + 0.5) * size)
    return position


def best_elevator(instance: Instance, start: Point, end: Point) -> Point:
    """The elevator that a flow between two floors takes."""
    metric = instance.costs.metric
    return min(instance.building.elevators, key=lambda via: _walk(start, via, end, metric))


def _walk(start: Point, via: Point, end: Point, metric: Metric) -> float:
    return _distance(start, via, metric) + _distance(via, end, metric)


def _distance(start: Point, end: Point, metric: Metric) -> float:
    if metric == "euclidean":
        return math.dist(start, end)
    return abs(start[0] - end[0]) + abs(start[1] - end[1])
