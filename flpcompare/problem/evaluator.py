"""The one definition of cost. Every figure that is reported comes from here.

It is plain on purpose, and shares no arithmetic with the solvers that it checks.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.routing import Ints, cheapest_routing, service_of
from flpcompare.problem.travel import Travel
from flpcompare.problem.walls import penalty_cost

NO_ELEVATOR = -1


class Score(NamedTuple):
    """The parts of a layout's cost."""

    horizontal: float
    vertical: float
    penalty: float = 0.0
    closeness: float = 0.0  # of the ratings that have a weight
    closeness_vertical: float = 0.0  # the part of that which comes from changing floors

    @property
    def handling(self) -> float:
        """The cost of moving material, which alone is money."""
        return self.horizontal + self.vertical

    @property
    def between_floors(self) -> float:
        """The whole cost of changing floors. The solvers' tables call this the vertical cost."""
        return self.vertical + self.closeness_vertical

    @property
    def within_floors(self) -> float:
        """The rest of the total."""
        return self.horizontal + self.penalty + (self.closeness - self.closeness_vertical)

    @property
    def total(self) -> float:
        return self.handling + self.penalty + self.closeness


def score(instance: Instance, positions: Positions) -> Score:
    """The cost of departments at these positions, whatever produced them."""
    _, horizontal, vertical = costs_by_flow(instance, positions)
    flows = len(instance.priced_flows)  # the ratings come after them
    return Score(
        horizontal=math.fsum(horizontal[:flows]),
        vertical=math.fsum(vertical[:flows]),
        penalty=penalty_cost(instance, positions),
        closeness=math.fsum(horizontal[flows:] + vertical[flows:]),
        closeness_vertical=math.fsum(vertical[flows:]),
    )


def costs_by_flow(instance: Instance, positions: Positions) -> list[list[float]]:
    """The horizontal length, horizontal cost and vertical cost of each of the `flow_columns`."""
    flows, travel = instance.flow_columns, Travel(instance, positions)
    lengths = travel.flow_lengths(routing_of(instance, positions))
    floors_apart = np.abs(travel.floor[flows.source] - travel.floor[flows.target])
    heights = floors_apart * (instance.building.floor_height or 0)
    horizontal = flows.amount * flows.horizontal * lengths
    vertical = flows.amount * flows.vertical * heights
    return [lengths.tolist(), horizontal.tolist(), vertical.tolist()]


def routing_of(instance: Instance, positions: Positions) -> Ints | None:
    """The elevator of each flow, if there are capacities and some choice keeps them.

    All trips between two departments take the same one, and their rating is measured through it.
    A rated pair that has no trips needs no capacity, so it is given no elevator here.
    """
    if not instance.building.has_capacities:
        return None
    flows, travel = instance.flow_columns, Travel(instance, positions)
    changes_floor = travel.floor[flows.source] != travel.floor[flows.target]
    low, high = np.sort([flows.source, flows.target], axis=0)
    ends = low * len(instance.departments) + high
    has_trips = np.isin(ends, ends[flows.trips > 0])
    rides = np.flatnonzero(changes_floor & has_trips & (flows.amount > 0))
    _, first, pair = np.unique(ends[rides], return_index=True, return_inverse=True)
    amounts = np.bincount(pair, flows.trips[rides], len(first)).astype(float)
    weights = np.bincount(pair, (flows.amount * flows.horizontal)[rides], len(first))
    ways = np.array([length[rides[first]] for length in travel.flows_by_elevator()])
    costs = np.multiply(ways, weights, out=ways, where=np.isfinite(ways)).T
    if (chosen := cheapest_routing(costs, amounts, service_of(instance).capacity)) is None:
        return None
    routing = np.full(len(flows.amount), NO_ELEVATOR)
    routing[rides] = chosen[pair]
    return routing
