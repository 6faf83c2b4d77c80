"""The quadratic assignment problem, compiled: a search with the Gilmore-Lawler bound.

It puts each member in one place. This is bound 8 of models/bnb-floor.md.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_task import GAP
from flpcompare.bnb.linear_assignment import (
    LinearAssignment,
    assign,
    new_linear_assignment,
    reduced_cost,
)
from flpcompare.solving.compiled import inner, kernel, subroutine
from flpcompare.solving.primitives import row_argmin
from flpcompare.solving.tables import Floats, Indices, Ints

DEPTH, NODES, WORK = range(3)
NOT_BEGUN, ENDED = -2, -1


class QuadraticSearch(NamedTuple):
    """The problem, and the path of its search. A node numbers its members and places afresh."""

    weight: Floats  # [member, member]
    distance: Floats  # [place, place]
    heaviest: Indices  # [member, rank]: its partners, by falling weight
    partners: Ints  # by member: how many
    nearest: Indices  # [place, rank]: the other places, by rising distance
    counters: Ints  # by DEPTH, NODES and WORK
    best_cost: Floats  # one number
    best_place: Ints  # by member
    member: Indices  # [depth, row]: the unplaced members
    place: Indices  # [depth, column]: the free places
    placed_cost: Floats  # by depth
    linear: Floats  # [depth, row, column]: with the pairs to placed members; infinite if ruled out
    column_dual: Floats  # [depth, column]
    branch: Ints  # [depth, entry, 0 or 1]: a row and a column
    open_bound: Floats  # [depth, entry]: infinite once taken or ruled out
    place_of: Ints  # by member, on the path
    # Scratch:
    is_unplaced: Ints  # by member
    is_free: Ints  # by place
    free_distance: Floats  # [rank, column]
    line_merit: Floats  # [0 for rows or 1 for columns, line]
    assignment: LinearAssignment


def new_quadratic_search(
    weight: Floats, distance: Floats, linear: Floats, constant: float, best_cost: float
) -> QuadraticSearch:
    """A search for an assignment under `best_cost`. `linear` is by member and place."""
    size = len(weight)
    by_distance = np.argsort(distance - np.eye(size), axis=1, kind="stable")
    search = QuadraticSearch(
        weight=weight.copy(),
        distance=distance,
        heaviest=np.argsort(-weight, axis=1, kind="stable").astype(np.uint32),
        partners=np.count_nonzero(weight, axis=1).astype(np.int64),
        nearest=np.ascontiguousarray(by_distance[:, 1:], dtype=np.uint32),
        counters=np.array([NOT_BEGUN, 0, 0], dtype=np.int64),
        best_cost=np.array([best_cost]),
        best_place=np.zeros(size, dtype=np.int64),
        member=np.tile(np.arange(size, dtype=np.uint32), (size, 1)),
        place=np.tile(np.arange(size, dtype=np.uint32), (size, 1)),
        placed_cost=np.full(size, constant),
        linear=np.zeros((size, size, size)),
        column_dual=np.zeros((size, size)),
        branch=np.zeros((size, size, 2), dtype=np.int64),
        open_bound=np.full((size, size), np.inf),
        place_of=np.zeros(size, dtype=np.int64),
        is_unplaced=np.zeros(size, dtype=np.int64),
        is_free=np.zeros(size, dtype=np.int64),
        free_distance=np.zeros((size, size)),
        line_merit=np.zeros((2, size)),
        assignment=new_linear_assignment(size),
    )
    search.linear[0] = linear
    return search


def least_open_bound(search: QuadraticSearch) -> float:
    """The least bound of the branches that have not been searched yet."""
    return float(search.open_bound[: search.counters[DEPTH] + 1].min(initial=np.inf))


@kernel
def advance(search: QuadraticSearch, cutoff: float, most_work: int, most_nodes: int) -> None:
    """Search for assignments cheaper than the cutoff, until the tree or a limit ends."""
    size, depth, nodes, work = len(search.weight), search.counters[DEPTH], 0, 0
    if depth == NOT_BEGUN:
        depth = 0 if _expand(search, 0, min(cutoff, search.best_cost[0] * (1 - GAP))) else ENDED
    while depth != ENDED and work < most_work and nodes < most_nodes:
        threshold = min(cutoff, search.best_cost[0] * (1 - GAP))
        entry = row_argmin(search.open_bound, depth, size - depth)
        if search.open_bound[depth, entry] >= threshold:
            depth -= 1
            continue
        search.open_bound[depth, entry] = math.inf
        row, column = search.branch[depth, entry, 0], search.branch[depth, entry, 1]
        search.place_of[search.member[depth, row]] = search.place[depth, column]
        cost = search.placed_cost[depth] + search.linear[depth, row, column]
        nodes += 1
        work += 30 * (size - depth) ** 2
        if depth + 1 < size:
            search.placed_cost[depth + 1] = cost
            _place(search, depth, row, column)
            depth += _expand(search, depth + 1, threshold)
        elif cost < search.best_cost[0]:
            search.best_cost[0] = cost
            for member in range(size):
                search.best_place[member] = search.place_of[member]
    search.counters[DEPTH], search.counters[NODES], search.counters[WORK] = depth, nodes, work


@inner
def _place(search: QuadraticSearch, depth: int, taken_row: int, taken_column: int) -> None:
    """Derive the child that has this member in this place."""
    count, child = len(search.weight) - depth - 1, depth + 1
    member, place = search.member[depth, taken_row], search.place[depth, taken_column]
    for line in range(count):
        search.member[child, line] = search.member[depth, line + (line >= taken_row)]
        search.place[child, line] = search.place[depth, line + (line >= taken_column)]
        search.column_dual[child, line] = search.column_dual[depth, line + (line >= taken_column)]
    for row in range(count):
        weight, old_row = search.weight[member, search.member[child, row]], row + (row >= taken_row)
        for column in range(count):
            before = search.linear[depth, old_row, column + (column >= taken_column)]
            distance = search.distance[place, search.place[child, column]]
            search.linear[child, row, column] = before + weight * distance


@subroutine
def _expand(search: QuadraticSearch, depth: int, threshold: float) -> bool:
    """Bound a node and list its branches. False if it is closed."""
    count, assignment = len(search.weight) - depth, search.assignment
    _bound_each_entry(search, depth)
    for column in range(count):
        assignment.column_dual[column] = search.column_dual[depth, column]
    room = threshold - search.placed_cost[depth]
    least = assign(assignment, count, room)
    if least >= room:
        return False
    is_column, line = _rule_out_and_choose(search, depth, room - least)
    for entry in range(count):
        row, column = (entry, line) if is_column else (line, entry)
        search.branch[depth, entry, 0], search.branch[depth, entry, 1] = row, column
        bound = search.placed_cost[depth] + least + reduced_cost(assignment, row, column)
        search.open_bound[depth, entry] = bound
        search.column_dual[depth, entry] = assignment.column_dual[entry]
    return True


@inner
def _bound_each_entry(search: QuadraticSearch, depth: int) -> None:
    """A member's heaviest flows go at best to a place's nearest neighbours. Each end pays half."""
    size, cost = len(search.weight), search.assignment.cost
    count = size - depth
    for each in range(size):
        search.is_unplaced[each] = search.is_free[each] = 0
    for line in range(count):
        search.is_unplaced[search.member[depth, line]] = 1
        search.is_free[search.place[depth, line]] = 1
    for column in range(count):
        place, rank = search.place[depth, column], 0
        for entry in range(size - 1):
            other = search.nearest[place, entry]
            search.free_distance[rank, column] = search.distance[place, other] / 2
            rank += search.is_free[other]
    for row in range(count):
        member, rank = search.member[depth, row], 0
        for column in range(count):
            cost[row, column] = search.linear[depth, row, column]
        for entry in range(search.partners[member]):
            other = search.heaviest[member, entry]
            if search.is_unplaced[other]:
                weight = search.weight[member, other]
                for column in range(count):
                    cost[row, column] += weight * search.free_distance[rank, column]
                rank += 1


@inner
def _rule_out_and_choose(search: QuadraticSearch, depth: int, gap: float) -> tuple[bool, int]:
    """Rule out entries whose reduced cost fills the gap. Choose the line that leaves least open."""
    count, merit = len(search.weight) - depth, search.line_merit
    for line in range(count):
        merit[0, line] = merit[1, line] = 0.0
    for row in range(count):
        for column in range(count):
            reduced = reduced_cost(search.assignment, row, column)
            if reduced >= gap:
                search.linear[depth, row, column] = math.inf
            else:
                left = 1 - reduced / gap
                merit[0, row] += left
                merit[1, column] += left
    row, column = row_argmin(merit, 0, count), row_argmin(merit, 1, count)
    return (True, column) if merit[1, column] < merit[0, row] else (False, row)
