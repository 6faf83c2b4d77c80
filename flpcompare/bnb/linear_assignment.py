"""The linear assignment problem by shortest augmenting paths, compiled.

SciPy's solver cannot be called from a kernel, gives no dual values, and cannot stop at a cutoff.
"""

import math
from typing import NamedTuple

import numpy as np

from flpcompare.solving.compiled import inner, subroutine
from flpcompare.solving.tables import Floats, Ints

_FREE = -1


class LinearAssignment(NamedTuple):
    """A square matrix of costs, which may be infinite, and the arrays of its solver."""

    cost: Floats  # [row, column]
    row_dual: Floats
    column_dual: Floats
    row_of: Ints  # by column
    column_of: Ints  # by row
    distance: Floats  # by column
    reached_from: Ints  # by column: a row
    queue: Ints  # the columns; those whose distance is final come first


def new_linear_assignment(size: int) -> LinearAssignment:
    """The arrays for a problem of up to this many rows."""
    row_dual, column_dual, distance = np.zeros((3, size))
    row_of, column_of, reached_from, queue = np.zeros((4, size), dtype=np.int64)
    cost = np.zeros((size, size))
    return LinearAssignment(
        cost, row_dual, column_dual, row_of, column_of, distance, reached_from, queue
    )


@subroutine
def assign(problem: LinearAssignment, size: int, cutoff: float) -> float:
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
def reduced_cost(problem: LinearAssignment, row: int, column: int) -> float:
    """By how much an assignment with this entry costs more than the best one, at least."""
    return float(problem.cost[row, column] - problem.row_dual[row] - problem.column_dual[column])


@inner
def _reduce(problem: LinearAssignment, size: int) -> float:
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
def _augment(problem: LinearAssignment, size: int, source: int, limit: float) -> float:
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
            through = reached + reduced_cost(problem, row, column)
            if through < distance[column]:
                distance[column], problem.reached_from[column] = through, row
            if distance[column] < least:
                least, nearest = distance[column], entry
        if least >= limit:
            return least
        column, reached = queue[nearest], least
        queue[nearest], queue[settled] = queue[settled], column
        row = problem.row_of[column]
        if row == _FREE:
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
