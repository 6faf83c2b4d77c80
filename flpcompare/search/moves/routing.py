"""What the elevators' capacities add to a layout's cost, compiled.

The cost of a pair takes its nearest elevator. Where that overloads one, a short search finds
detours. It is exact for a few pairs. For many, its cost may be too high, but never too low.
"""

import math
from typing import Annotated, NamedTuple

from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.rooms import LEAST_VIOLATION
from flpcompare.search.tables import Floats, Ints, Limits, Pairs, Tables, axes_of, zeroed

_LEAST_NODES = 40
_NODES_PER_RIDE = 3


class Routing(NamedTuple):
    """The arrays of the search. A ride is a pair on two floors."""

    tried: Annotated[Floats, 2]  # what `route` gave last
    kept: Annotated[Floats, 2]  # what it gave for a search state's layout
    load: Annotated[Floats, "elevator"]
    detour: Annotated[Floats, "ride", "elevator"]  # by pair: its cost above that of the nearest
    urgency: Annotated[Floats, "ride"]  # by pair: what its second choice costs, for each trip
    ride: Annotated[Ints, "ride"]  # by depth, as are the next three
    taken: Annotated[Ints, "ride"]
    cost_before: Annotated[Floats, "ride"]
    excess_before: Annotated[Floats, "ride"]


def new_routing(tables: Tables) -> Routing:
    pairs = len(tables.pairs.first) if tables.limits.has_capacities else 0
    return zeroed(Routing, axes_of(tables, ride=pairs + 1))


@inner
def keep_routing(routing: Routing) -> None:
    routing.kept[0], routing.kept[1] = routing.tried[0], routing.tried[1]


@subroutine
def route(
    pairs: Pairs, limits: Limits, floor_of: Ints, legs: Floats, routing: Routing
) -> tuple[float, float]:
    """The cost of the detours, and by how much the capacities are still broken."""
    rides, trips, cost, excess = _list_rides(pairs, limits, floor_of, legs, routing), 0.0, 0.0, 0.0
    is_overloaded = False
    for elevator in range(len(routing.load)):
        is_overloaded |= routing.load[elevator] > limits.capacity[elevator]
        trips, routing.load[elevator] = trips + routing.load[elevator], 0.0
    if is_overloaded:
        _most_urgent_first(routing, rides)
        cost, excess = _search(limits, routing, rides)
    violation = LEAST_VIOLATION + excess / trips if excess else 0.0
    routing.tried[0], routing.tried[1] = cost, violation
    return cost, violation


@inner
def _list_rides(
    pairs: Pairs, limits: Limits, floor_of: Ints, legs: Floats, routing: Routing
) -> int:
    """List the rides, load each onto its nearest elevator, and return how many there are."""
    rides, elevators = 0, len(routing.load)
    for elevator in range(elevators):
        routing.load[elevator] = 0.0
    for pair in range(len(pairs.first)):
        one, other = pairs.first[pair], pairs.second[pair]
        if floor_of[one] == floor_of[other] or not limits.amount[pair]:
            continue
        nearest, least, second = 0, math.inf, math.inf
        for elevator in range(elevators):
            way = routing.detour[pair, elevator] = legs[one, elevator] + legs[other, elevator]
            second = min(second, max(way, least))
            if way < least:
                nearest, least = elevator, way
        for elevator in range(elevators):
            if routing.detour[pair, elevator] < math.inf:
                longer = routing.detour[pair, elevator] - least
                routing.detour[pair, elevator] = pairs.horizontal[pair] * longer
        weight = pairs.horizontal[pair] / limits.amount[pair]
        routing.urgency[pair] = weight * (second - least) if second < math.inf else math.inf
        routing.load[nearest] += limits.amount[pair]
        routing.ride[rides], rides = pair, rides + 1
    return rides


@inner
def _most_urgent_first(routing: Routing, rides: int) -> None:
    for sorted_count in range(1, rides):
        pair, place = routing.ride[sorted_count], sorted_count
        while place and routing.urgency[routing.ride[place - 1]] < routing.urgency[pair]:
            routing.ride[place], place = routing.ride[place - 1], place - 1
        routing.ride[place] = pair


@inner
def _next_choice(routing: Routing, pair: int, last: int) -> int:
    """The elevator after `last`, in the order of their detours. Both may be -1, for none."""
    chosen, least = -1, math.inf
    before = routing.detour[pair, last] if last >= 0 else -1.0
    for elevator in range(len(routing.load)):
        detour = routing.detour[pair, elevator]
        if detour < least and (detour > before or (detour == before and elevator > last)):
            chosen, least = elevator, detour
    return chosen


@inner
def _search(limits: Limits, routing: Routing, rides: int) -> tuple[float, float]:
    """Depth first, for the least excess of trips, and then the least cost.

    A ride overloads an elevator only if none has room for it, so the first dive is the greedy one.
    """
    best_cost = best_excess = math.inf
    depth, nodes, routing.taken[0] = 0, _LEAST_NODES + _NODES_PER_RIDE * rides, -1
    while depth >= 0 and nodes:
        pair, last, nodes = routing.ride[depth], routing.taken[depth], nodes - 1
        amount, elevator = limits.amount[pair], _next_choice(routing, pair, last)
        if last >= 0:
            routing.load[last] -= amount
        first = elevator
        while elevator >= 0 and routing.load[elevator] + amount > limits.capacity[elevator]:
            elevator = _next_choice(routing, pair, elevator)
        excess = routing.excess_before[depth]
        if elevator < 0 and last < 0:
            elevator = first
            excess += min(routing.load[first] + amount - limits.capacity[first], amount)
        cost = routing.cost_before[depth] + routing.detour[pair, max(elevator, 0)]
        if elevator < 0 or (excess, cost) >= (best_excess, best_cost):
            depth -= 1
            continue
        routing.taken[depth] = elevator
        routing.load[elevator] += amount
        if depth + 1 == rides:
            best_cost, best_excess = cost, excess
        else:
            depth += 1
            routing.taken[depth] = -1
            routing.cost_before[depth], routing.excess_before[depth] = cost, excess
    return best_cost, best_excess
