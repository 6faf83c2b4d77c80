"""One floor's share of the problem: given its departments, order them at least horizontal cost.

A flow that leaves the floor travels to the elevator. The arrays are sized once,
for the largest floor, and filled for each set of departments.
"""

from typing import NamedTuple

import numpy as np

from flpcompare.solving.compiled import inner, kernel
from flpcompare.solving.curve.centroids import centroid
from flpcompare.solving.primitives import elevator_distance, length
from flpcompare.solving.tables import Flags, Floats, Ints, Tables

MEMBERS, SLOTS = range(2)


class OrderProblem(NamedTuple):
    """One set of departments on one floor. Its movable departments are called members."""

    counts: Ints  # by MEMBERS and SLOTS
    constant: Floats  # one number: the cost that no order changes
    department: Ints  # by member
    size: Ints
    x: Floats  # [member, start]
    y: Floats
    linear_cost: Floats  # [member, start]: the cost toward the elevator and fixed departments
    weight: Floats  # [member, member]
    twins: Flags  # [member, member]: whether the two are interchangeable
    member_of: Ints  # by department
    euclidean: bool


def largest_floor(tables: Tables) -> tuple[int, int]:
    """The most members, and the most slots, that any floor can have."""
    slots = int(tables.capacity.max())
    smallest_first = np.cumsum(np.sort(tables.size[: tables.movable]))
    return int(np.searchsorted(smallest_first, slots, "right")), slots


def new_order_problem(tables: Tables) -> OrderProblem:
    """The arrays for an instance's largest floor. `load_floor` fills them."""
    members, slots = largest_floor(tables)
    return OrderProblem(
        counts=np.zeros(2, dtype=np.int64),
        constant=np.zeros(1),
        department=np.zeros(members, dtype=np.int64),
        size=np.zeros(members, dtype=np.int64),
        x=np.zeros((members, slots)),
        y=np.zeros((members, slots)),
        linear_cost=np.zeros((members, slots)),
        weight=np.zeros((members, members)),
        twins=np.zeros((members, members), dtype=bool),
        member_of=np.zeros(len(tables.size), dtype=np.int64),
        euclidean=tables.euclidean,
    )


@kernel
def load_floor(tables: Tables, problem: OrderProblem, floor_of: Ints, floor: int) -> None:
    """Fill the arrays for the departments that an assignment puts on this floor."""
    members = slots = 0
    for department in range(tables.movable):
        if floor_of[department] == floor:
            problem.department[members], problem.member_of[department] = department, members
            problem.size[members] = tables.size[department]
            members += 1
            slots += tables.size[department]
    problem.counts[MEMBERS], problem.counts[SLOTS] = members, slots
    for member in range(members):
        _load_member(tables, problem, floor_of, member)
    for member in range(members):
        for other in range(member + 1):
            are_twins = other < member and _are_twins(problem, member, other)
            problem.twins[member, other] = problem.twins[other, member] = are_twins
    problem.constant[0] = _constant_cost(tables, floor_of, floor)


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
            if start[other] >= 0 and problem.weight[member, other] > 0:
                across, down = (
                    x - problem.x[other, start[other]],
                    y - problem.y[other, start[other]],
                )
                cost += problem.weight[member, other] * length(problem.euclidean, across, down)
    return float(cost)


@inner
def _load_member(tables: Tables, problem: OrderProblem, floor_of: Ints, member: int) -> None:
    department, links = problem.department[member], tables.links
    floor, leaving = floor_of[department], 0.0
    for other in range(problem.counts[MEMBERS]):
        problem.weight[member, other] = 0.0
    for link in range(links.start[department], links.start[department + 1]):
        other = links.other[link]
        if floor_of[other] != floor:
            leaving += links.horizontal[link]
        elif other < tables.movable:
            problem.weight[member, problem.member_of[other]] = links.horizontal[link]
    for start in range(starts_of(problem, member)):
        x, y = centroid(tables, department, floor, start)
        linear_cost = leaving * elevator_distance(tables, 0, x, y)
        for link in range(links.start[department], links.start[department + 1]):
            other = links.other[link]
            if other >= tables.movable and floor_of[other] == floor:
                across, down = x - tables.fixed_x[other], y - tables.fixed_y[other]
                linear_cost += links.horizontal[link] * length(tables.euclidean, across, down)
        problem.x[member, start], problem.y[member, start] = x, y
        problem.linear_cost[member, start] = linear_cost


@inner
def _constant_cost(tables: Tables, floor_of: Ints, floor: int) -> float:
    """The travel of this floor's fixed departments to the elevator, and the pairs among them."""
    links, cost = tables.links, 0.0
    for department in range(tables.movable, len(floor_of)):
        if floor_of[department] != floor:
            continue
        x, y = tables.fixed_x[department], tables.fixed_y[department]
        for link in range(links.start[department], links.start[department + 1]):
            other = links.other[link]
            if floor_of[other] != floor:
                cost += links.horizontal[link] * elevator_distance(tables, 0, x, y)
            elif other > department:
                across, down = x - tables.fixed_x[other], y - tables.fixed_y[other]
                cost += links.horizontal[link] * length(tables.euclidean, across, down)
    return cost


@inner
def _are_twins(problem: OrderProblem, one: int, other: int) -> bool:
    if problem.size[one] != problem.size[other]:
        return False
    for third in range(problem.counts[MEMBERS]):
        if third not in (one, other) and problem.weight[one, third] != problem.weight[other, third]:
            return False
    for start in range(starts_of(problem, one)):
        if problem.linear_cost[one, start] != problem.linear_cost[other, start]:
            return False
    return True
