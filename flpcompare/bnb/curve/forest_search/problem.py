"""A set of departments on one floor, with each member's centroid and cost at every start."""

from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import FLOOR, MEMBERS, SLOTS, FloorSet, linear_cost, pair_cost
from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.primitives import length
from flpcompare.solving.tables import Flags, Floats, Ints, Tables


class OrderProblem(NamedTuple):
    """The first six arrays are those of a FloorSet."""

    counts: Ints
    constant: Floats
    size: Ints
    weight: Floats
    apart: Floats
    twins: Flags
    x: Floats  # [member, start]
    y: Floats
    linear_cost: Floats  # [member, start]: the cost toward elevators and fixed departments
    euclidean: bool


def new_order_problem(tables: Tables, own: FloorSet) -> OrderProblem:
    """The arrays for an instance's largest floor. `load_starts` fills them."""
    x, y, costs = np.zeros((3, len(own.size), int(tables.capacity.max())))
    shared = own.counts, own.constant, own.size, own.weight, own.apart, own.twins
    return OrderProblem(*shared, x, y, costs, tables.euclidean)


@kernel
def load_starts(tables: Tables, own: FloorSet, problem: OrderProblem) -> None:
    """Fill the arrays for the set that is loaded."""
    for member in range(own.counts[MEMBERS]):
        for start in range(starts_of(problem, member)):
            x, y = centroid(tables, own.department[member], own.counts[FLOOR], start)
            problem.x[member, start], problem.y[member, start] = x, y
            problem.linear_cost[member, start] = linear_cost(tables, own, member, x, y)


@inner
def starts_of(problem: OrderProblem, member: int) -> int:
    """How many starts keep a member within the slots that the set fills."""
    return int(problem.counts[SLOTS] - problem.size[member] + 1)


@inner
def cost_among(problem: OrderProblem, start: Ints) -> float:
    """The cost of the members that have a start, and of the pairs among them."""
    cost = problem.constant[0]
    for member in range(problem.counts[MEMBERS]):
        if start[member] < 0:
            continue
        x, y = problem.x[member, start[member]], problem.y[member, start[member]]
        cost += problem.linear_cost[member, start[member]]
        for other in range(member):
            weight, apart = problem.weight[member, other], problem.apart[member, other]
            if start[other] >= 0 and weight + apart > 0:
                across = x - problem.x[other, start[other]]
                down = y - problem.y[other, start[other]]
                cost += pair_cost(weight, apart, length(problem.euclidean, across, down))
    return float(cost)
