"""Sets of equal areas, as quadratic assignment problems.

The places on the curve are then fixed, and each member takes one. The search has the Gilmore-Lawler
bound (bound 8 of models/bnb-floor.md), which solves a linear assignment problem at each node.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from flpcompare.bnb import primitives
from flpcompare.bnb.curve.starts import Starts, load_starts
from flpcompare.bnb.floor_set import MEMBERS, SLOTS, FloorSet, has_rules
from flpcompare.bnb.primitives import BEST, CUTOFF, DEPTH, ENDED, LEAST_CLOSED, NOT_BEGUN
from flpcompare.runtime.jit.decorators import inner, kernel, subroutine
from flpcompare.search.primitives import non_negative, row_argmin
from flpcompare.search.run import Run
from flpcompare.search.symmetry import has_earlier_image
from flpcompare.search.tables import Floats, Indices, Ints, zeroed
from flpcompare.search.travel import lengths

_MOST_MEMBERS = 64
_LEAST_DENSITY = 2  # pairs for each member. With fewer, a forest has most of the flow.
_MOST_TWINS = 3  # pairs of them. This search tries each of their orders.

_FREE = -1  # in place of the row of a column, or the column of a row


def applies(floor_set: FloorSet) -> bool:
    """Whether the members have one size and dense flows."""
    members = int(floor_set.counts[MEMBERS])
    return bool(
        1 < members <= _MOST_MEMBERS
        and (floor_set.size[:members] == floor_set.size[0]).all()
        and np.count_nonzero(floor_set.weight[:members, :members]) >= 2 * _LEAST_DENSITY * members
        and np.count_nonzero(floor_set.twins[:members, :members]) <= 2 * _MOST_TWINS
        and not has_rules(floor_set)
    )


def new_search(run: Run, floor_set: FloorSet, starts: Starts) -> Callable[[], float]:
    """The kernel for the loaded set."""
    members = int(floor_set.counts[MEMBERS])
    load_starts(floor_set, starts)
    places = np.s_[:members, : floor_set.counts[SLOTS] : floor_set.size[0]]
    x, y, linear = (by_start[places].copy() for by_start in starts)
    points, weight = np.array([x[0], y[0]]), floor_set.weight[:members, :members]
    distance = lengths(run.tables, *(points[:, :, None] - points[:, None]))
    linear[weight.sum(axis=1).argmax(), has_earlier_image(run.instance, points, linear)] = np.inf
    search = new_quadratic_search(weight, distance, linear, floor_set.constant[0])
    return partial(advance, floor_set, search)


class _LinearAssignment(NamedTuple):
    """A square matrix of costs, which may be infinite, and the arrays of its solver.

    SciPy's solver cannot be called from a kernel, gives no dual values, and cannot stop at a
    cutoff.
    """

    cost: Annotated[Floats, "row", "column"]
    row_dual: Annotated[Floats, "row"]
    column_dual: Annotated[Floats, "column"]
    row_of: Annotated[Ints, "column"]
    column_of: Annotated[Ints, "row"]
    distance: Annotated[Floats, "column"]
    reached_from: Annotated[Indices, "column"]  # a row
    queue: Annotated[Indices, "column"]  # those whose distance is final come first


class _QuadraticSearch(NamedTuple):
    """The problem, and the path of its search. A node numbers its members and places afresh."""

    weight: Floats  # [member, member]
    distance: Floats  # [place, place]
    heaviest: Indices  # [member, rank]: its partners, by falling weight
    partners: Ints  # by member: how many
    nearest: Indices  # [place, rank]: the other places, by rising distance
    member: Indices  # [depth, row]: the unplaced members
    place: Indices  # [depth, column]: the free places
    placed_cost: Floats  # by depth
    # With the pairs to placed members, and infinite if ruled out:
    linear: Annotated[Floats, "depth", "row", "column"]
    column_dual: Annotated[Floats, "depth", "column"]
    branch: Annotated[Ints, "depth", "row", 2]  # each has a row and a column
    open_bound: Floats  # [depth, entry]: infinite once taken or ruled out
    order: Annotated[Ints, "column"]  # by place: its department, on the path
    # Scratch:
    is_unplaced: Annotated[Ints, "row"]  # by member
    is_free: Annotated[Indices, "column"]  # by place
    free_distance: Annotated[Floats, "row", "column"]  # with a row for each rank
    line_merit: Annotated[Floats, 2, "row"]  # of the rows, and of the columns
    assignment: _LinearAssignment


def new_quadratic_search(
    weight: Floats, distance: Floats, linear: Floats, constant: float
) -> _QuadraticSearch:
    """`linear` is by member and place."""
    size = len(weight)
    by_distance = np.argsort(distance - np.eye(size), axis=1, kind="stable")
    axes = dict.fromkeys(("depth", "row", "column"), size)
    search = zeroed(
        _QuadraticSearch,
        axes,
        weight=weight.copy(),
        distance=distance,
        heaviest=np.argsort(-weight, axis=1, kind="stable").astype(np.uint32),
        partners=np.count_nonzero(weight, axis=1).astype(np.int64),
        nearest=np.ascontiguousarray(by_distance[:, 1:], dtype=np.uint32),
        member=np.tile(np.arange(size, dtype=np.uint32), (size, 1)),
        place=np.tile(np.arange(size, dtype=np.uint32), (size, 1)),
        placed_cost=np.full(size, constant),
        open_bound=np.full((size, size), np.inf),
        assignment=zeroed(_LinearAssignment, axes),
    )
    search.linear[0] = linear
    return search


@kernel
def advance(floor_set: FloorSet, search: _QuadraticSearch) -> float:
    size, progress, costs = len(search.weight), floor_set.progress, floor_set.progress.costs
    depth = progress.counters[DEPTH]
    if depth == NOT_BEGUN:
        costs[LEAST_CLOSED] = costs[CUTOFF]  # no more is known of the entries that are ruled out
        depth = 0 if _expand(search, 0, primitives.pruning_threshold(progress)) else ENDED
    while depth > ENDED and primitives.may_go_on(progress):
        entry = row_argmin(search.open_bound, depth, size - depth)
        if not primitives.stays_open(progress, search.open_bound[depth, entry]):
            depth -= 1
            continue
        search.open_bound[depth, entry] = math.inf
        row, column = search.branch[depth, entry, 0], search.branch[depth, entry, 1]
        search.order[search.place[depth, column]] = floor_set.department[search.member[depth, row]]
        cost = search.placed_cost[depth] + search.linear[depth, row, column]
        primitives.count_node(progress, 30 * (size - depth) ** 2)
        if depth + 1 < size:
            search.placed_cost[depth + 1] = cost
            _place(search, depth, row, column)
            depth += _expand(search, depth + 1, primitives.pruning_threshold(progress))
        elif cost < costs[BEST]:
            costs[BEST] = cost
            primitives.copy(search.order, floor_set.best_order, size)
    return primitives.pause(progress, depth, search.open_bound, size)


@inner
def _place(search: _QuadraticSearch, depth: int, taken_row: int, taken_column: int) -> None:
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
def _expand(search: _QuadraticSearch, depth: int, threshold: float) -> bool:
    """Bound a node and list its branches. False if it is closed."""
    depth = non_negative(depth)
    count, assignment = len(search.weight) - depth, search.assignment
    _bound_each_entry(search, depth)
    primitives.copy(search.column_dual[depth], assignment.column_dual, count)
    room = threshold - search.placed_cost[depth]
    least = _assign(assignment, count, room)
    if least >= room:
        return False
    is_column, line = _rule_out_and_choose(search, depth, room - least)
    for entry in range(count):
        row, column = (entry, line) if is_column else (line, entry)
        search.branch[depth, entry, 0], search.branch[depth, entry, 1] = row, column
        bound = search.placed_cost[depth] + least + _reduced_cost(assignment, row, column)
        search.open_bound[depth, entry] = bound
        search.column_dual[depth, entry] = assignment.column_dual[entry]
    return True


@inner
def _bound_each_entry(search: _QuadraticSearch, depth: int) -> None:
    """A member's heaviest flows go at best to a place's nearest neighbours. Each end pays half."""
    size, cost = len(search.weight), search.assignment.cost
    count = size - depth
    for index in range(size):
        search.is_unplaced[index] = search.is_free[index] = 0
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
        primitives.copy(search.linear[depth, row], cost[row], count)
        for entry in range(search.partners[member]):
            other = search.heaviest[member, entry]
            if search.is_unplaced[other]:
                weight = search.weight[member, other]
                for column in range(count):
                    cost[row, column] += weight * search.free_distance[rank, column]
                rank += 1


@inner
def _rule_out_and_choose(search: _QuadraticSearch, depth: int, gap: float) -> tuple[bool, int]:
    """Rule out entries whose reduced cost fills the gap. Choose the line that leaves least open."""
    count, merit = len(search.weight) - depth, search.line_merit
    for line in range(count):
        merit[0, line] = merit[1, line] = 0.0
    for row in range(count):
        for column in range(count):
            reduced = _reduced_cost(search.assignment, row, column)
            if reduced >= gap:
                search.linear[depth, row, column] = math.inf
            else:
                left = 1 - reduced / gap
                merit[0, row] += left
                merit[1, column] += left
    row, column = row_argmin(merit, 0, count), row_argmin(merit, 1, count)
    return (True, column) if merit[1, column] < merit[0, row] else (False, row)


@subroutine
def _assign(problem: _LinearAssignment, size: int, cutoff: float) -> float:
    """The least cost of an assignment, or a lower bound on it that reaches the cutoff.

    The column duals must be finite, and are the starting point.
    """
    bound = _reduce(problem, size)
    for row in range(size):
        if bound >= cutoff:
            break
        if problem.column_of[row] == _FREE:
            limit = cutoff - bound
            length = _augment(problem, size, row, limit)
            if length >= limit:
                return max(bound + length, cutoff)
            bound += length
    return bound


@inner
def _reduced_cost(problem: _LinearAssignment, row: int, column: int) -> float:
    """By how much an assignment with this entry costs more than the best one, at least."""
    return float(problem.cost[row, column] - problem.row_dual[row] - problem.column_dual[column])


@inner
def _reduce(problem: _LinearAssignment, size: int) -> float:
    """Make the duals feasible, match what is easy, and return their sum."""
    bound = 0.0
    for row in range(size):
        least = math.inf
        for column in range(size):
            least = min(least, problem.cost[row, column] - problem.column_dual[column])
        problem.row_dual[row], problem.column_of[row] = least, _FREE
        bound += least
    if bound == math.inf:
        return bound
    for column in range(size):
        least, best = math.inf, 0
        for row in range(size):
            cost = problem.cost[row, column] - problem.row_dual[row]
            best = row if cost < least else best
            least = min(least, cost)
        problem.column_dual[column], problem.row_of[column] = least, _FREE
        bound += least
        if problem.column_of[best] == _FREE:
            problem.column_of[best], problem.row_of[column] = column, best
    return bound


@inner
def _augment(problem: _LinearAssignment, size: int, source: int, limit: float) -> float:
    """Match one more row by Dijkstra's algorithm, and return the path's length.

    It stops, and changes nothing, if the length reaches the limit.
    """
    distance, queue = problem.distance, problem.queue
    for column in range(size):
        distance[column], queue[column] = math.inf, column
    row, settled, reached = source, 0, 0.0
    while True:
        least, nearest = math.inf, settled
        for entry in range(settled, size):
            column = queue[entry]
            through = reached + _reduced_cost(problem, row, column)
            if through < distance[column]:
                distance[column], problem.reached_from[column] = through, row
            if distance[column] < least:
                least, nearest = distance[column], entry
        if least >= limit:
            return least
        column, reached = queue[nearest], least
        queue[nearest], queue[settled] = queue[settled], column
        row = problem.row_of[column]
        if row <= _FREE:
            break
        settled += 1
    problem.row_dual[source] += reached
    for entry in range(settled):
        passed = queue[entry]
        problem.column_dual[passed] -= reached - distance[passed]
        problem.row_dual[problem.row_of[passed]] += reached - distance[passed]
    while column != _FREE:
        row = problem.row_of[column] = problem.reached_from[column]
        problem.column_of[row], column = column, problem.column_of[row]
    return reached
