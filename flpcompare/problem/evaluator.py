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
from flpcompare.problem.parts import Metric

AGREEMENT = 1e-6
"""Two costs are the same when they differ by at most this share, which a MIP solver can resolve."""

Points = NDArray[np.float64]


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


def position_columns(instance: Instance, positions: Positions) -> tuple[NDArray[np.int64], Points]:
    """The floors and the centroids, in the order of the instance's departments."""
    floor, centroid = zip(*(positions[each.name] for each in instance.departments), strict=True)
    return np.array(floor), np.array(centroid)


def _costs_by_flow(instance: Instance, positions: Positions) -> tuple[list[float], list[float]]:
    """The horizontal and the vertical cost of each flow."""
    flows, metric = instance.flow_columns, instance.costs.metric
    floor, centroid = position_columns(instance, positions)
    floors_apart = np.abs(floor[flows.source] - floor[flows.target])

    by_elevator = np.full(len(flows.amount), np.inf)
    for elevator in instance.building.elevators:
        to_elevator = distance_between(centroid, np.array(elevator), metric)
        by_elevator = np.minimum(by_elevator, to_elevator[flows.source] + to_elevator[flows.target])
    direct = distance_between(centroid[flows.source], centroid[flows.target], metric)

    horizontal = flows.amount * flows.horizontal * np.where(floors_apart, by_elevator, direct)
    vertical = (
        flows.amount * flows.vertical * (floors_apart * (instance.building.floor_height or 0))
    )
    return horizontal.tolist(), vertical.tolist()


def distance_between(start: Points, end: Points, metric: Metric) -> Points:
    """The horizontal distances between points, whose last axis has x and y."""
    across, down = np.abs(start - end).T
    distance: Points = np.hypot(across, down) if metric == "euclidean" else across + down
    return distance
