"""Tiny instances whose elevators have limits, and their costs by trying every routing."""

import itertools
import math
import random
from collections import defaultdict
from functools import cache

from flpcompare import InputError, Instance
from flpcompare.problem.family import family_of
from tests.support.bays import all_positions_in_bays, tiny_bays
from tests.support.tiny import all_layouts, keeps_rules, tiny_instance


@cache
def tiny_with_limits(seed, family="curve", for_mip=False):
    """A third have only stops, a third only capacities, and the others both."""
    draw = random.Random(seed)
    while True:
        own = draw.randrange(10**6)
        if family == "curve":
            metric = "rectilinear" if for_mip else None
            data = tiny_instance(own, 3, (3, 4), metric, rules=own % 4 == 0).to_dict()
        else:
            data = tiny_bays(own, (2, 3), obstacles=not for_mip).to_dict()
        floors, trips = len(data["floors"]), [e["amount"] for e in data.get("flows", ())]
        if floors == 1 or not any(trips):
            continue
        elevators = [{"at": each} for each in data["building"]["elevators"]]
        for each in elevators:
            if seed % 3 != 1 and draw.random() < 0.6:
                each["floors"] = draw.sample(range(1, floors + 1), draw.randint(2, floors))
            if seed % 3 != 0 and draw.random() < 0.85:
                each["capacity"] = sum(draw.sample(trips, draw.randint(0, min(len(trips), 2))))
        data["building"]["elevators"] = elevators
        # Vertical travel is cheap, so that a good layout does use the elevators.
        data["costs"] = data.get("costs", {}) | {"vertical": draw.choice([0, 0.01])}
        try:
            instance = Instance.from_dict(data)
        except InputError:  # two floors share no elevator
            continue
        if instance.building.elevator_limits:
            return instance


def routed_cost(instance, positions):
    """It is infinite if no routing keeps the capacities. This shares no code with the evaluator."""
    power, building = 2 if instance.costs.metric == "euclidean" else 1, instance.building

    def distance(start, end):
        return sum(abs(a - b) ** power for a, b in zip(start, end, strict=True)) ** (1 / power)

    cost, rides = 0.0, defaultdict(lambda: [0.0, 0.0])
    for flow in instance.priced_flows:
        one, other = positions[flow.source], positions[flow.target]
        if one.floor == other.floor:
            cost += flow.amount * flow.horizontal * distance(one.centroid, other.centroid)
        else:
            height = building.floor_height * abs(one.floor - other.floor)
            cost += flow.amount * flow.vertical * height
            ride = rides[frozenset((flow.source, flow.target))]
            ride[0], ride[1] = ride[0] + flow.amount, ride[1] + flow.amount * flow.horizontal
    choices = [
        [
            (number, amount, weight * sum(distance(positions[e].centroid, at) for e in pair))
            for number, (at, limits) in enumerate(
                zip(building.elevators, building.elevator_limits, strict=True)
            )
            if all(positions[e].floor + 1 in (limits.floors or range(99)) for e in pair)
        ]
        for pair, (amount, weight) in rides.items()
    ]
    rooms = tuple(math.inf if e.capacity is None else e.capacity for e in building.elevator_limits)
    least = {rooms: cost}  # by the room that each elevator has left
    for options in choices:
        before, least = least, defaultdict(lambda: math.inf)
        for (left, so_far), (number, amount, way) in itertools.product(before.items(), options):
            if amount <= left[number]:
                after = (*left[:number], left[number] - amount, *left[number + 1 :])
                least[after] = min(least[after], so_far + way)
    return min(least.values(), default=math.inf)


@cache
def optimum_with_limits(instance):
    """None if no layout exists."""
    if instance.layout.family == "curve":
        every = map(family_of(instance).positions, all_layouts(instance))
    else:
        every = all_positions_in_bays(instance)
    costs = (routed_cost(instance, each) for each in every if keeps_rules(instance, each))
    return best if (best := min(costs, default=math.inf)) < math.inf else None
