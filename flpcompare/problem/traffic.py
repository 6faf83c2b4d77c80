"""Where the trips of a layout go: each flow's distance, and the trips on each piece of corridor."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from flpcompare.problem.corridors import Segment
from flpcompare.problem.evaluator import costs_by_flow, routing_of
from flpcompare.problem.geometry import tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Position, Positions
from flpcompare.problem.schema import Point
from flpcompare.problem.travel import Travel


class FlowTotal(NamedTuple):
    """All flows and legs of routes that go from one department to another."""

    source: str
    target: str
    amount: float
    horizontal_cost: float
    vertical_cost: float
    cost: float
    distance: float  # horizontal, of one trip


class Stretch(NamedTuple):
    """A straight line on a floor, and the trips that go the whole of it, in either direction."""

    floor: int  # counted from 1
    start: Point
    end: Point
    length: float
    trips: float


class Traffic(NamedTuple):
    """Together, these are all the travel on the floors where trips follow corridors."""

    stretches: list[Stretch]  # on centre lines, the busiest first
    steps: list[Stretch]  # to a centre line, from a centroid, an elevator or a junction


def flow_totals(instance: Instance, positions: Positions) -> list[FlowTotal]:
    """The most costly comes first."""
    by_flow = zip(instance.priced_flows, *costs_by_flow(instance, positions), strict=False)
    totals: dict[tuple[str, str], FlowTotal] = {}
    for flow, length, horizontal, vertical in by_flow:
        ends = flow.source, flow.target
        before = totals.get(ends, FlowTotal(*ends, 0.0, 0.0, 0.0, 0.0, 0.0))
        totals[ends] = before._replace(
            amount=before.amount + flow.amount,
            horizontal_cost=before.horizontal_cost + horizontal,
            vertical_cost=before.vertical_cost + vertical,
            cost=before.cost + (horizontal + vertical),
            distance=max(before.distance, length),  # no capacity diverts a flow that has no trips
        )
    return sorted(totals.values(), key=lambda total: -total.cost)


def traffic_of(
    instance: Instance, positions: Positions, pairs: Collection[frozenset[str]] | None = None
) -> Traffic:
    """That of all flows, or only of those between these pairs of departments."""
    traffic = Traffic([], [])
    legs = _legs(instance, positions, pairs) if any(instance.networks) else {}
    for floor, network in enumerate(instance.networks):
        if not network:
            continue
        places = {place for leg in legs[floor] for place in leg}
        stops = {place: network.stops([place.centroid], [place.parts]) for place in places}
        on_lines, steps = defaultdict[Segment, float](float), defaultdict[Segment, float](float)
        for (one, other), trips in legs[floor].items():
            way = network.way(stops[one], stops[other])
            for segment in way.on_lines:
                on_lines[segment] += trips
            doors = *_step(one, way.on_lines[0][0]), *_step(other, way.on_lines[-1][1])
            for segment in (*doors, *way.at_junctions):
                steps[segment] += trips
        tolerance = tolerance_on(instance.floors[floor])
        traffic.stretches.extend(_added_up(on_lines, floor + 1, tolerance))
        traffic.steps.extend(_added_up(steps, floor + 1, tolerance))
    traffic.stretches.sort(key=lambda stretch: -stretch.trips)
    return traffic


def _legs(
    instance: Instance, positions: Positions, pairs: Collection[frozenset[str]] | None
) -> dict[int, dict[tuple[Position, Position], float]]:
    """By floor: the trips between two departments, or between one and an elevator."""
    flows, travel = instance.priced_flows, Travel(instance, positions)
    is_counted = np.zeros(len(instance.flow_columns.trips), dtype=bool)  # no rating is
    is_counted[: len(flows)] = [pairs is None or frozenset(flow[:2]) in pairs for flow in flows]
    legs = defaultdict[int, dict[tuple[Position, Position], float]](lambda: defaultdict(float))
    for number in np.flatnonzero(is_counted * instance.flow_columns.trips):
        # In one order, so that a tie is decided alike for both directions.
        one, other = sorted((positions[flows[number].source], positions[flows[number].target]))
        if one.floor == other.floor and flows[number].source != flows[number].target:
            legs[one.floor][one, other] += flows[number].amount
    by_elevator = travel.trips_by_elevator(routing_of(instance, positions))
    for elevator, trips in zip(instance.building.elevators, by_elevator, strict=True):
        for number in np.flatnonzero(is_counted * trips):
            for room in (positions[flows[number].source], positions[flows[number].target]):
                legs[room.floor][room, Position(room.floor, elevator)] += float(trips[number])
    return legs


def _step(place: Position, foot: Point) -> tuple[Segment, Segment]:
    """Beyond the end of a corridor, a step turns a corner. It does so inside the room if it can."""

    def clearance(point: Point) -> float:
        x, y = point
        by_part = (
            min(x - left, left + width - x, y - top, top + depth - y)
            for left, top, width, depth in place.parts
        )
        return max(by_part, default=0.0)

    corner = max((foot[0], place.centroid[1]), (place.centroid[0], foot[1]), key=clearance)
    return (place.centroid, corner), (corner, foot)


def _added_up(segments: Mapping[Segment, float], floor: int, tolerance: float) -> Iterator[Stretch]:
    """Add the trips of segments that are in line. A stretch ends where that sum changes."""
    lines = defaultdict[tuple[int, float], list[tuple[float, float, float]]](list)
    for (start, end), trips in segments.items():
        axis = int(abs(end[1] - start[1]) > abs(end[0] - start[0]))
        low, high = sorted((start[axis], end[axis]))
        if high > low:
            lines[axis, start[1 - axis]].append((low, high, trips))
    for (axis, across), spans in sorted(lines.items()):
        lows, highs, amounts = np.transpose(spans)
        pieces = (
            (float(amounts[(lows <= low) & (high <= highs)].sum()), low, high)
            for low, high in pairwise(np.union1d(lows, highs).tolist())
        )
        for trips, alike in groupby(pieces, key=lambda piece: piece[0]):
            _, starts, ends = zip(*alike, strict=True)
            if trips and (length := ends[-1] - starts[0]) > tolerance:
                start, end = ((across, x) if axis else (x, across) for x in (starts[0], ends[-1]))
                yield Stretch(floor, start, end, length, trips)
