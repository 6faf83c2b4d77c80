"""The cost of travel between centroids, and the rules on their distances, in a linear program."""

import math
from collections import defaultdict
from itertools import product

import numpy as np

from flpcompare.problem.contact import TOLERANCE
from flpcompare.problem.linear_program import LinearProgram
from flpcompare.solving.distances import elevator_legs, lengths, routing_by, ways_by_elevator
from flpcompare.solving.tables import Floats, Ints, Tables, vertical_cost


class Travel:
    """Each flow keeps its first best elevator. The points are departments, and then elevators."""

    def __init__(
        self, program: LinearProgram, tables: Tables, floor_of: Ints, centroids: Floats, x: Ints
    ) -> None:
        """`x` has the column of each room's centroid in x. That in y is the next."""
        self._program, self._tables, self._x, self._count = program, tables, x.tolist(), len(x)
        fixed = np.array([tables.fixed_x, tables.fixed_y]).T[self._count :]
        elevators = np.array([tables.elevator_x, tables.elevator_y]).T
        self._points = points = np.vstack([centroids, fixed, elevators])
        self._euclidean: list[tuple[int, int, int]] = []  # the columns of an offset and its length
        floor_of = np.concatenate([floor_of, tables.pin[self._count :]])
        legs, weights = elevator_legs(tables, *points.T), defaultdict[tuple[int, int], float](float)
        ways = ways_by_elevator(tables, floor_of, legs[: len(floor_of)])
        if (routing := routing_by(tables, floor_of, ways)) is None:
            routing = ways.argmin(axis=1)  # no walls can mend this, and the evaluator will say so
        columns = (each.tolist() for each in (*tables.pairs, len(floor_of) + routing))
        for one, other, weight, _, apart, elevator in zip(*columns, strict=True):
            is_direct = floor_of[one] == floor_of[other]
            for ends in [(one, other)] if is_direct else [(one, elevator), (other, elevator)]:
                weights[ends] += weight
            if is_direct and apart and one < self._count:
                self._keep_apart(one, other, apart)
        self._unit = float(tables.pairs.horizontal.max(initial=0.0)) or 1.0
        self._constant = vertical_cost(tables, floor_of)
        for (one, other), weight in weights.items():
            if one >= self._count:
                self._constant += weight * float(lengths(tables, *points[one] - points[other]))
            elif weight:
                self._add_length(one, other, weight / self._unit)

    def cost(self, objective: float) -> float:
        """The layout's cost, from the value of the program."""
        return self._constant + self._unit * objective

    def add_directions(self, values: Floats, precision: float) -> bool:
        """Add a row for each Euclidean length that is too short. Returns whether there was one."""
        is_added = False
        for columns in self._euclidean:
            across, down = (values[first] + values[first + 1] for first in columns[:2])
            if values[columns[2]] < math.hypot(across, down) * (1 - precision) - 1e-7:
                self._add_direction(columns, math.atan2(down, across))
                is_added = True
        return is_added

    def _offset(self, one: int, other: int, axis: int) -> tuple[dict[int, float], float]:
        """The terms of a room's centroid less another point, and the constant to subtract."""
        terms = {self._x[one] + axis: 1.0}
        if other < self._count:
            return terms | {self._x[other] + axis: -1.0}, 0.0
        return terms, float(self._points[other, axis])

    def _add_length(self, one: int, other: int, weight: float) -> None:
        program, is_euclidean = self._program, self._tables.euclidean
        first, *_ = [program.column(cost=0 if is_euclidean else weight) for _ in range(4)]
        for axis, forward in enumerate((first, first + 2)):
            terms, constant = self._offset(one, other, axis)
            program.row(terms | {forward: -1.0, forward + 1: 1.0}, constant, constant)
        if is_euclidean:
            self._euclidean.append((first, first + 2, program.column(cost=weight)))
            across, down = np.abs(self._points[one] - self._points[other])
            for angle in (0, math.pi / 4, math.pi / 2, math.atan2(down, across)):
                self._add_direction(self._euclidean[-1], angle)

    def _add_direction(self, columns: tuple[int, int, int], angle: float) -> None:
        parts = zip(columns, (math.cos(angle), math.sin(angle)), strict=False)
        terms = {first + way: -part for (first, part), way in product(parts, (0, 1))}
        self._program.row(terms | {columns[2]: 1.0}, 0.0)

    def _keep_apart(self, one: int, other: int, apart: float) -> None:
        """The pair stays that far apart, in the direction that it has now."""
        offset, is_euclidean = self._points[one] - self._points[other], self._tables.euclidean
        direction = offset / (np.hypot(*offset) or 1) if is_euclidean else np.copysign(1, offset)
        row, low = dict[int, float](), apart * (1 + TOLERANCE)
        for axis, part in enumerate(direction.tolist()):
            terms, constant = self._offset(one, other, axis)
            row |= {column: part * value for column, value in terms.items()}
            low += part * constant
        self._program.row(row, low)
