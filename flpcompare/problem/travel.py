"""How far material travels on a floor. This is the one definition, which the evaluator uses.

The solvers have their own, in search/travel.py, and every run checks it against this one.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flpcompare.problem.corridors import CorridorNetwork, Stops
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.linear_program import Floats
from flpcompare.problem.routing import Ints, service_of
from flpcompare.problem.schema import Point
from flpcompare.problem.tolerances import ROUNDING


def straight_distance(instance: Instance, start: ArrayLike, end: ArrayLike) -> Floats:
    """In the instance's metric, between points whose last axis has x and y."""
    across, down = np.abs(np.subtract(start, end)).T
    is_euclidean = instance.costs.metric == "euclidean"
    return np.asarray(np.hypot(across, down) if is_euclidean else across + down)


class Travel:
    """The horizontal distances of one layout. Departments are numbered in the instance's order."""

    def __init__(self, instance: Instance, positions: Positions) -> None:
        self._instance = instance
        places = [positions[department.name] for department in instance.departments]
        self.floor = np.array([place.floor for place in places])
        self._centroid = np.array([place.centroid for place in places])
        self._row = np.zeros(len(places), dtype=np.int64)  # among the stops of its floor
        self._stops: dict[int, tuple[CorridorNetwork, Stops]] = {}
        for floor, network in enumerate(instance.networks):
            if network:
                here = np.flatnonzero(self.floor == floor)
                rooms = [places[department].parts for department in here]
                self._stops[floor] = network, network.stops(self._centroid[here].tolist(), rooms)
                self._row[here] = range(len(here))

    def between(self, sources: NDArray[np.int64], targets: NDArray[np.int64]) -> Floats:
        """From each source to its target. It has a meaning only where they share a floor."""
        ways = straight_distance(self._instance, self._centroid[sources], self._centroid[targets])
        for floor, (network, stops) in self._stops.items():
            here = (self.floor[sources] == floor) & (self.floor[targets] == floor)
            here &= sources != targets
            rows = self._row[sources[here]], self._row[targets[here]]
            ways[here] = network.distances(stops, *rows)
        return ways

    def to_point(self, point: Point) -> Floats:
        """From each department to a point on its own floor, such as an elevator."""
        ways = straight_distance(self._instance, self._centroid, point)
        for floor, (network, stops) in self._stops.items():
            goal = network.stops([point], [()])
            both = Stops(*map(np.concatenate, zip(stops, goal, strict=True)))
            rows = np.arange(len(stops.steps))
            ways[self.floor == floor] = network.distances(both, rows, np.full_like(rows, len(rows)))
        return ways

    def to_elevators(self) -> Iterator[Floats]:
        """The same for each elevator. It is infinite from a floor that the elevator skips."""
        serves = service_of(self._instance).serves
        for elevator, is_served in zip(self._instance.building.elevators, serves.T, strict=True):
            yield np.where(is_served[self.floor], self.to_point(elevator), np.inf)

    def flows_by_elevator(self) -> Iterator[Floats]:
        """For each elevator, the length of each flow's way through it."""
        flows = self._instance.flow_columns
        return (leg[flows.source] + leg[flows.target] for leg in self.to_elevators())

    def flow_lengths(self, routing: Ints | None) -> Floats:
        """The length of each flow's way. It takes its elevator in the routing, or else the best."""
        flows = self._instance.flow_columns
        by_elevator = np.full(len(flows.amount), np.inf)
        for elevator, length in enumerate(self.flows_by_elevator()):
            may_take = routing is None or (routing == elevator) | (routing < 0)
            np.minimum(by_elevator, length, out=by_elevator, where=may_take)
        changes_floor = self.floor[flows.source] != self.floor[flows.target]
        return np.where(changes_floor, by_elevator, self.between(flows.source, flows.target))

    def trips_by_elevator(self, routing: Ints | None) -> Iterator[Floats]:
        """For each elevator, how many trips of each flow it carries.

        With no routing, a flow with several shortest ways is shared equally, so the elevators'
        order does not matter.
        """
        flows, lengths = self._instance.flow_columns, self.flows_by_elevator
        if routing is not None:
            elevators = range(len(self._instance.building.elevators))
            return (flows.trips * (routing == elevator) for elevator in elevators)
        shortest = reduce(np.minimum, lengths(), np.full(len(flows.amount), np.inf))
        shortest *= 1 + ROUNDING
        shortest[self.floor[flows.source] == self.floor[flows.target]] = -1
        share = flows.trips / np.maximum(sum(length <= shortest for length in lengths()), 1)
        return (share * (length <= shortest) for length in lengths())
