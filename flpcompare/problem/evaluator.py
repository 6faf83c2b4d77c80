"""The one definition of cost. Every figure that is reported comes from here.

It is plain on purpose, and shares no arithmetic with the solvers that it checks.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.routing import Ints, cheapest_routing, service_of
from flpcompare.problem.travel import Travel
from flpcompare.problem.walls import penalty_cost

NO_ELEVATOR = -1


class FlowCost(NamedTuple):
    source: str
    target: str
    amount: float
    horizontal_cost: float
    vertical_cost: float


class Score(NamedTuple):
    """The parts of a layout's cost."""

    horizontal: float
    vertical: float
    penalty: float = 0.0
    closeness: float = 0.0  # of the ratings that have a weight

    @property
    def handling(self) -> float:
        """The cost of moving material, which alone is money."""
        return self.horizontal + self.vertical

    @property
    def total(self) -> float:
        return self.handling + self.penalty + self.closeness


def score(instance: Instance, positions: Positions) -> Score:
    """The cost of departments at these positions, whatever produced them."""
    horizontal, vertical = _costs_by_flow(instance, positions)
    return Score(math.fsum(horizontal), math.fsum(vertical), penalty_cost(instance, positions))


def flow_costs(instance: Instance, positions: Positions) -> Iterator[FlowCost]:
    costs = zip(instance.priced_flows, *_costs_by_flow(instance, positions), strict=True)
    for flow, horizontal, vertical in costs:
        yield FlowCost(flow.source, flow.target, flow.amount, horizontal, vertical)


def _costs_by_flow(instance: Instance, positions: Positions) -> tuple[list[float], list[float]]:
    """The horizontal and the vertical cost of each flow."""
    flows, travel = instance.flow_columns, Travel(instance, positions)
    floors_apart = np.abs(travel.floor[flows.source] - travel.floor[flows.target])

    horizontal = (
        flows.amount * flows.horizontal * travel.flow_lengths(routing_of(instance, positions))
    )
    vertical = (
        flows.amount * flows.vertical * (floors_apart * (instance.building.floor_height or 0))
    )
    return horizontal.tolist(), vertical.tolist()


def routing_of(instance: Instance, positions: Positions) -> Ints | None:
    """The elevator of each flow, if there are capacities and some choice keeps them.

    All trips between two departments take the same one.
    """
    if not instance.building.has_capacities:
        return None
    flows, travel = instance.flow_columns, Travel(instance, positions)
    changes_floor = travel.floor[flows.source] != travel.floor[flows.target]
    rides = np.flatnonzero(changes_floor & (flows.amount > 0))
    ends = np.sort([flows.source[rides], flows.target[rides]], axis=0)
    _, first, pair = np.unique(ends, axis=1, return_index=True, return_inverse=True)
    amounts = np.bincount(pair, flows.amount[rides], len(first)).astype(float)
    weights = np.bincount(pair, (flows.amount * flows.horizontal)[rides], len(first))
    ways = np.array([length[rides[first]] for length in travel.flows_by_elevator()])
    costs = np.multiply(ways, weights, out=ways, where=np.isfinite(ways)).T
    if (chosen := cheapest_routing(costs, amounts, service_of(instance).capacity)) is None:
        return None
    routing = np.full(len(flows.amount), NO_ELEVATOR)
    routing[rides] = chosen[pair]
    return routing
