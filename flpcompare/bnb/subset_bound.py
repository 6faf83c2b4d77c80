"""A bound for a floor that is too large to prove (bound 21 of models/bnb-free.md).

The flows among any few rooms cost at least the optimum of those rooms alone. Each such subset
gives a row of a linear program, whose variables are the lengths of the flows.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flpcompare.bnb.floor_set import FLOOR, MEMBERS, NO_ROW, WEIGHT, FloorSet, X, Y
from flpcompare.bnb.floor_solver import FloorCost
from flpcompare.bnb.primitives import WORK_PER_CALL, charge
from flpcompare.problem.linear_program import LinearProgram
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.search.corridors import ANY_DOOR, has_many_ways
from flpcompare.search.free.flows import Destination
from flpcompare.search.free.rectangle_problem import ProblemBuilder
from flpcompare.search.free.rectangle_search import RectangleSearch, fits_in
from flpcompare.search.free.wrapping import bounding_tables
from flpcompare.search.run import Run
from flpcompare.search.tables import Box, Floats

MEMORY_BYTES = 16_000_000
WORK_PER_PROBLEM = 300_000  # what Python does around a search

# Bays limit a room's perimeter, to within ROUNDING. Near a square, that frees its aspect this much.
_ASPECT_SLACK = 1 + 3 * math.sqrt(ROUNDING)
_FIRST_SIZE = 3
_LARGEST_SIZE = 12
_SUBSETS_PER_ROUND = 20
_LEAST_GAIN = 1e-3  # of a round, as a share of the bound. With less, the subsets grow.
_MOST_CALLS = 40  # of one subset's search, after which its bound so far is taken
_WORK_PER_LINEAR_PROGRAM = 3_000_000


class _FloorFlow(NamedTuple):
    """From a member to another member, or to the best of some points."""

    member: int
    end: int | tuple[Destination, ...]
    weight: float


def _floor_flows(floor_set: FloorSet) -> list[_FloorFlow]:
    """The flows of a loaded set. Those with the same ends are one."""
    tables, members = floor_set.tables, int(floor_set.counts[MEMBERS])
    weight = np.triu(floor_set.weight[:members, :members])
    flows = [
        _FloorFlow(one, other, weight[one, other]) for one, other in np.argwhere(weight).tolist()
    ]
    elevators = list(zip(tables.elevator_x.tolist(), tables.elevator_y.tolist(), strict=True))
    for member in range(members):
        by_surcharges = defaultdict[tuple[float, ...], float](float)
        by_surcharges[(0.0,) * len(elevators)] = floor_set.leaving[member]
        for anchor in range(*floor_set.anchor_start[member : member + 2]):
            pull, row = floor_set.anchors[anchor].tolist(), floor_set.anchor_row[anchor]
            if row == NO_ROW:
                point = Destination(pull[X], pull[Y], doors=ANY_DOOR)
                flows.append(_FloorFlow(member, (point,), pull[WEIGHT]))
            else:
                by_surcharges[tuple(floor_set.surcharge[row].tolist())] += pull[WEIGHT]
        for surcharges, total in by_surcharges.items():
            ways = zip(elevators, surcharges, strict=True)
            ends = tuple(Destination(*at, more) for at, more in ways if more < math.inf)
            flows.append(_FloorFlow(member, ends, total))
    return [flow for flow in flows if flow.weight]


class SubsetBound:
    """For one floor solver. It keeps the last task's rows, since passes return to it often."""

    def __init__(self, run: Run, floor_set: FloorSet) -> None:
        self._run, self._set = run, floor_set
        self._known: FloorCost | None = None

    def raise_bound(self, known: FloorCost, obstacles: Sequence[Box], constant: float) -> None:
        """Work on the set that is loaded, until the next pause."""
        if known is not self._known:
            self._known, self._program = known, _SubsetProgram(self._run, self._set, obstacles)
            self._steps = self._program.steps()
        charge(self._set.progress, next(self._steps))
        known.raise_bound(constant + self._program.bound)


class _SubsetProgram:
    def __init__(self, run: Run, loaded: FloorSet, obstacles: Sequence[Box]) -> None:
        self._run, self._obstacles, free = run, obstacles, bounding_tables(run.instance)
        self._free = free._replace(max_aspect=free.max_aspect * _ASPECT_SLACK)
        self._floor = int(loaded.counts[FLOOR])
        if has_many_ways(network := free.network, self._floor):  # straight travel is never longer
            self._free = self._free._replace(network=network._replace(counts=0 * network.counts))
        self._departments: list[int] = loaded.department[: loaded.counts[MEMBERS]].tolist()
        self._flows = _floor_flows(loaded)
        self._weights = np.array([flow.weight for flow in self._flows])
        self._ends = np.array(
            [(member, end if isinstance(end, int) else member) for member, end, _ in self._flows]
        )
        self._random, self._memory = np.random.default_rng(run.seed), np.empty(MEMORY_BYTES // 8)
        self._program, self._rows = LinearProgram(), list[tuple[Floats, float]]()
        for weight in self._weights:
            self._program.column(cost=weight / self._weights.max())
        self._lengths = np.zeros(len(self._flows))
        self.bound = 0.0

    def steps(self) -> Iterator[int]:
        """Raise the bound without end, and yield the work at pauses."""
        size = _FIRST_SIZE
        for number in range(len(self._flows)):
            yield from self._add_row(np.eye(1, len(self._flows), number)[0])
        while True:
            before = self.bound
            self._solve_program()
            self._run.work["nodes"] += 1  # so that a budget of nodes ends, whatever the subsets do
            yield _WORK_PER_LINEAR_PROGRAM
            size += self.bound <= before * (1 + _LEAST_GAIN) and size < _LARGEST_SIZE
            for _ in range(_SUBSETS_PER_ROUND if self._flows else 0):
                yield from self._add_row(self._draw_weights(size))

    def _draw_weights(self, size: int) -> Floats:
        """By flow: those of a connected subset. It favours heavy flows that are still short."""
        lengths = self._lengths + self._lengths.mean() / 10 + ROUNDING
        appeal = np.sqrt(self._weights) / lengths
        is_in = np.zeros(len(self._departments), dtype=bool)
        is_in[self._ends[self._random.choice(len(appeal), p=appeal / appeal.sum())]] = True
        for _ in range(self._random.integers(size - 1, size + 1) - is_in.sum()):
            one, other = is_in[self._ends.T]
            outer = np.where(one, self._ends[:, 1], self._ends[:, 0])
            odds = np.bincount(outer, appeal * (one != other), len(is_in)) ** 2
            if not odds.any():
                break
            is_in[self._random.choice(len(odds), p=odds / odds.sum())] = True
        # Any weights give a valid row, and rows with other weights than the true ones add more.
        weights = self._weights ** self._random.random() / lengths ** self._random.random()
        return np.where(is_in[self._ends].all(axis=1), weights / weights.max(), 0.0)

    def _add_row(self, weights: Floats) -> Iterator[int]:
        """Bound the flows with these weights, unless the present lengths already cost that much."""
        numbers = np.flatnonzero(weights).tolist()
        members = np.unique(self._ends[numbers]).tolist()
        if not fits_in(self._memory, len(members), 4 * len(members) + 2 * len(numbers)):
            return
        departments = [self._departments[member] for member in members]
        builder = ProblemBuilder(self._free, departments, [self._floor] * len(members), True)
        builder.add_obstacles(self._floor, self._obstacles)
        for number in numbers:
            member, end, _ = self._flows[number]
            other = members.index(end) if isinstance(end, int) else end
            builder.flows.add(members.index(member), other, weights[number])
        builder.break_symmetry()
        search, present = RectangleSearch(builder.problem(), self._memory), weights @ self._lengths
        for _ in range(_MOST_CALLS):
            nodes, work = search.advance(math.inf, WORK_PER_CALL, self._run.nodes_left())
            self._run.work["nodes"] += nodes
            yield WORK_PER_PROBLEM + work
            if search.ended or search.cost <= present:
                break
        if present < search.bound < math.inf:
            self._rows.append((weights, search.bound))
            self._program.row({number: weights[number] for number in numbers}, search.bound)

    def _solve_program(self) -> None:
        """The bound is that of the multipliers, scaled until no flow gives more than its weight."""
        if self._rows and (solved := self._program.solve(self._run)):
            self._lengths, multipliers = solved[1], np.maximum(self._program.duals(), 0.0)
            weights, limits = (np.array(column) for column in zip(*self._rows, strict=True))
            if most := (multipliers @ weights / self._weights).max():
                self.bound = max(self.bound, multipliers @ limits / most * (1 - ROUNDING))
