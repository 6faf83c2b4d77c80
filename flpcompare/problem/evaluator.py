"""The one definition of cost. Every figure that is reported comes from here.

It is plain on purpose, and shares no arithmetic with the solvers that it checks.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.parts import Metric, Point

AGREEMENT = 1e-6
"""Two costs are the same when they differ by at most this share, which a MIP solver can resolve."""

_Points = NDArray[np.float64]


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
    horizontal, vertical = _costs_by_flow(instance, positions)
    return Score(math.fsum(horizontal), math.fsum(vertical))


def flow_costs(instance: Instance, positions: Positions) -> Iterator[FlowCost]:
    """What each flow costs."""
    costs = zip(instance.priced_flows, *_costs_by_flow(instance, positions), strict=True)
    for flow, horizontal, vertical in costs:
        yield FlowCost(flow.source, flow.target, flow.amount, horizontal, vertical)


def best_elevator(instance: Instance, start: Point, end: Point) -> Point:
    """The elevator that a flow between two floors takes."""
    elevators, metric = np.array(instance.building.elevators), instance.costs.metric
    distances = sum(_distance(np.array(point), elevators, metric) for point in (start, end))
    return instance.building.elevators[int(np.argmin(distances))]


def _costs_by_flow(instance: Instance, positions: Positions) -> tuple[list[float], list[float]]:
    """The horizontal and the vertical cost of each flow."""
    flows, metric = instance.flow_columns, instance.costs.metric
    floor = np.array([positions[each.name].floor for each in instance.departments])
    centroid = np.array([positions[each.name].centroid for each in instance.departments])
    floors_apart = np.abs(floor[flows.source] - floor[flows.target])

    by_elevator = np.full(len(flows.amount), np.inf)
    for elevator in instance.building.elevators:
        to_elevator = _distance(centroid, np.array(elevator), metric)
        by_elevator = np.minimum(by_elevator, to_elevator[flows.source] + to_elevator[flows.target])
    direct = _distance(centroid[flows.source], centroid[flows.target], metric)

    horizontal = flows.amount * flows.horizontal * np.where(floors_apart, by_elevator, direct)
    vertical = (
        flows.amount * flows.vertical * (floors_apart * (instance.building.floor_height or 0))
    )
    return horizontal.tolist(), vertical.tolist()


def _distance(start: _Points, end: _Points, metric: Metric) -> _Points:
    across, down = np.abs(start - end).T
    distance: _Points = np.hypot(across, down) if metric == "euclidean" else across + down
    return distance
