"""The flows that change floors in a layout, and the trips that they give each elevator."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.evaluator import NO_ELEVATOR, routing_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.record import Record
from flpcompare.problem.schema import Elevator, Point
from flpcompare.problem.travel import Travel


class Crossings(NamedTuple):
    """Some flows whose ends are on different floors."""

    weight: NDArray[np.float64]  # the cost of one unit of horizontal length
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    travel: Travel

    def costs(self, elevator: Elevator) -> NDArray[np.float64]:
        """The horizontal cost of each flow through an elevator, or infinity if it cannot go so."""
        leg, ends = self.travel.to_point(elevator.at), np.array([self.source, self.target])
        is_served = np.array([elevator.serves(floor + 1) for floor in self.travel.floor.tolist()])
        return np.where(is_served[ends].all(axis=0), self.weight * leg[ends].sum(axis=0), np.inf)


def crossings_of(instance: Instance, positions: Positions, most: int | None = None) -> Crossings:
    """The flows that need an elevator, or the `most` that have the greatest weight."""
    flows, travel = instance.flow_columns, Travel(instance, positions)
    weight = flows.amount * flows.horizontal
    kept = np.flatnonzero(travel.floor[flows.source] != travel.floor[flows.target])
    kept = kept[np.argsort(-weight[kept], kind="stable")[:most]]
    return Crossings(weight[kept], flows.source[kept], flows.target[kept], travel)


class Ride(Record):
    """The elevator that all trips between two departments take. It is counted from 1."""

    departments: tuple[str, str]
    elevator: int
    amount: float


def rides_of(instance: Instance, positions: Positions) -> tuple[Ride, ...] | None:
    """A ride for each pair on two floors, or None unless capacities decide the elevators."""
    if (routing := routing_of(instance, positions)) is None:
        return None
    order = {department.name: position for position, department in enumerate(instance.departments)}
    amounts = defaultdict[tuple[str, str, int], float](float)
    for flow, elevator in zip(instance.priced_flows, routing.tolist(), strict=False):
        if elevator != NO_ELEVATOR:
            one, other = sorted((flow.source, flow.target), key=order.__getitem__)
            amounts[one, other, elevator] += flow.amount
    return tuple(
        Ride(departments=(one, other), elevator=elevator + 1, amount=amount)
        for (one, other, elevator), amount in amounts.items()
    )


def elevator_loads(instance: Instance, positions: Positions) -> tuple[float, ...]:
    """The amount that each elevator carries, up and down together."""
    by_elevator = Travel(instance, positions).trips_by_elevator(routing_of(instance, positions))
    return tuple(float(trips.sum()) for trips in by_elevator)


def elevator_between(instance: Instance, positions: Positions, one: str, other: str) -> Point:
    """An elevator that the trips between two departments on different floors take."""
    elevators = instance.building.elevators
    for ride in rides_of(instance, positions) or ():
        if set(ride.departments) == {one, other}:
            return elevators[ride.elevator - 1]
    ends = [n for n, room in enumerate(instance.departments) if room.name in (one, other)]
    lengths = [leg[ends].sum() for leg in Travel(instance, positions).to_elevators()]
    return elevators[int(np.argmin(lengths))]
