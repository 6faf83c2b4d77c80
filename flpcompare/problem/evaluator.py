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
from flpcompare.problem.linear_program import Floats
from flpcompare.problem.routing import Ints, cheapest_routing, service_of
from flpcompare.problem.schema import Metric
from flpcompare.problem.walls import penalty_cost

AGREEMENT = 1e-6
"""Two costs are the same when they differ by at most this share, which a MIP solver can resolve."""

NO_ELEVATOR = -1

Points = NDArray[np.float64]


class FlowCost(NamedTuple):
    """What one flow costs in a layout."""

    source: str
    target: str
    amount: float
    horizontal_cost: float
    vertical_cost: float


class Score(NamedTuple):
    """The parts of a layout's cost. The first two are handling."""

    horizontal: float
    vertical: float
    penalty: float = 0.0

    @property
    def total(self) -> float:
        return self.horizontal + self.vertical + self.penalty


def score(instance: Instance, positions: Positions) -> Score:
    """The cost of departments at these positions, whatever produced them."""
    horizontal, vertical = _costs_by_flow(instance, positions)
    return Score(math.fsum(horizontal), math.fsum(vertical), penalty_cost(instance, positions))


def flow_costs(instance: Instance, positions: Positions) -> Iterator[FlowCost]:
    """What each flow costs."""
    costs = zip(instance.priced_flows, *_costs_by_flow(instance, positions), strict=True)
    for flow, horizontal, vertical in costs:
        yield FlowCost(flow.source, flow.target, flow.amount, horizontal, vertical)


def position_columns(instance: Instance, positions: Positions) -> tuple[NDArray[np.int64], Points]:
    """The floors and the centroids, in the order of the instance's departments."""
    floor, centroid, _ = zip(*(positions[each.name] for each in instance.departments), strict=True)
    return np.array(floor), np.array(centroid)


def _costs_by_flow(instance: Instance, positions: Positions) -> tuple[list[float], list[float]]:
    """The horizontal and the vertical cost of each flow."""
    flows, metric = instance.flow_columns, instance.costs.metric
    floor, centroid = position_columns(instance, positions)
    floors_apart = np.abs(floor[flows.source] - floor[flows.target])

    by_elevator = np.full(len(flows.amount), np.inf)
    routing = routing_of(instance, positions)
    for elevator, length in enumerate(lengths_by_elevator(instance, floor, centroid)):
        may_take = routing is None or (routing == elevator) | (routing == NO_ELEVATOR)
        np.minimum(by_elevator, length, out=by_elevator, where=may_take)
    direct = distance_between(centroid[flows.source], centroid[flows.target], metric)

    horizontal = flows.amount * flows.horizontal * np.where(floors_apart, by_elevator, direct)
    vertical = (
        flows.amount * flows.vertical * (floors_apart * (instance.building.floor_height or 0))
    )
    return horizontal.tolist(), vertical.tolist()


def lengths_by_elevator(instance: Instance, floor: Ints, centroid: Points) -> Iterator[Floats]:
    """For each elevator, each flow's way through it. It is infinite if a floor is not served."""
    flows, serves = instance.flow_columns, service_of(instance).serves
    for elevator, is_served in zip(instance.building.elevators, serves.T, strict=True):
        leg = distance_between(centroid, np.array(elevator), instance.costs.metric)
        leg[~is_served[floor]] = np.inf
        yield leg[flows.source] + leg[flows.target]


def routing_of(instance: Instance, positions: Positions) -> Ints | None:
    """The elevator of each flow, if there are capacities and some choice keeps them.

    All trips between two departments take the same one.
    """
    if not instance.building.has_capacities:
        return None
    flows, (floor, centroid) = instance.flow_columns, position_columns(instance, positions)
    rides = np.flatnonzero((floor[flows.source] != floor[flows.target]) & (flows.amount > 0))
    ends = np.sort([flows.source[rides], flows.target[rides]], axis=0)
    _, first, pair = np.unique(ends, axis=1, return_index=True, return_inverse=True)
    amounts, weights = (
        np.bincount(pair, each[rides], len(first)).astype(float)
        for each in (flows.amount, flows.amount * flows.horizontal)
    )
    ways = np.array([each[rides[first]] for each in lengths_by_elevator(instance, floor, centroid)])
    costs = np.multiply(ways, weights, out=ways, where=np.isfinite(ways)).T
    if (chosen := cheapest_routing(costs, amounts, service_of(instance).capacity)) is None:
        return None
    routing = np.full(len(flows.amount), NO_ELEVATOR)
    routing[rides] = chosen[pair]
    return routing


def distance_between(start: Points, end: Points, metric: Metric) -> Points:
    """The horizontal distances between points, whose last axis has x and y."""
    across, down = np.abs(start - end).T
    distance: Points = np.hypot(across, down) if metric == "euclidean" else across + down
    return distance
