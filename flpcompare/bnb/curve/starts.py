"""Each member's centroid and linear cost at each start, and the cost of an order from them."""

from typing import Annotated, NamedTuple

from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet, linear_cost, pair_cost
from flpcompare.bnb.primitives import BEST
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.curve.placements import centroid
from flpcompare.search.tables import Floats, Ints
from flpcompare.search.travel import travel_distance


class Starts(NamedTuple):
    x: Annotated[Floats, "member", "start"]
    y: Annotated[Floats, "member", "start"]
    linear_cost: Annotated[Floats, "member", "start"]


@kernel
def load_starts(floor_set: FloorSet, starts: Starts) -> None:
    """Only the starts that keep a member within the slots that the set fills."""
    tables, counts = floor_set.tables, floor_set.counts
    for member in range(counts[MEMBERS]):
        for start in range(counts[SLOTS] - floor_set.size[member] + 1):
            x, y = centroid(tables, floor_set.department[member], counts[FLOOR], start)
            starts.x[member, start], starts.y[member, start] = x, y
            starts.linear_cost[member, start] = linear_cost(floor_set, member, (x, y))


@inner
def cost_among(floor_set: FloorSet, starts: Starts, start: Ints) -> float:
    """The cost of the members that have a start, and of the pairs among them."""
    cost = floor_set.constant[0]
    for member in range(floor_set.counts[MEMBERS]):
        if start[member] < 0:
            continue
        x, y = starts.x[member, start[member]], starts.y[member, start[member]]
        cost += starts.linear_cost[member, start[member]]
        for other in range(member):
            weight, apart = floor_set.weight[member, other], floor_set.apart[member, other]
            if start[other] >= 0 and weight + apart > 0:
                across, down = x - starts.x[other, start[other]], y - starts.y[other, start[other]]
                cost += pair_cost(weight, apart, travel_distance(floor_set.tables, across, down))
    return float(cost)


@inner
def keep_if_better(floor_set: FloorSet, starts: Starts, start: Ints) -> None:
    """Cost a complete order, given as each member's start, and keep it if it is the best."""
    cost, members = cost_among(floor_set, starts, start), floor_set.counts[MEMBERS]
    if cost < floor_set.progress.costs[BEST]:
        floor_set.progress.costs[BEST] = cost
        for member in range(members):
            position = 0
            for other in range(members):
                position += start[other] < start[member]
            floor_set.best_order[position] = floor_set.department[member]
