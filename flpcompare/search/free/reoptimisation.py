"""Large neighbourhood search: the rectangle search places a few rooms again, while the others stay.

Slicing trees suit rigid rooms, obstacles and rules on walls badly, and this search takes them all.
The rooms that it places cover only small obstacles. See models/annealing.md.
"""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import score
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.search.corridors import has_many_ways
from flpcompare.search.families import layout_of
from flpcompare.search.free import rectangle_search
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.placing import Placed, Site
from flpcompare.search.free.polish import Polisher
from flpcompare.search.free.relaxation import RectangleProblem
from flpcompare.search.run import UNLIMITED, BudgetShare, Run
from flpcompare.search.tables import Flags, Ints, orders_by_number
from flpcompare.search.travel import lengths, ways_by_elevator

_MEMORY_BYTES = 16_000_000
_FEWEST_ROOMS = 3
MOST_ROOMS = 7
# The number of rooms follows the searches, so that about one in six is cut short.
_GROWTH = 0.02
_SHRINKAGE = 0.1
_MOST_NODES = 200  # of one search
_MOST_NODES_OF_FLOOR = 2_000
_MOST_REPEATS = 10  # of steps in a row that were all tried before
_FLOOR_CHANGES = 0.7  # the share of the steps, where floors may change
_DEVIATION = 0.12  # a change of floors is taken if it costs at most this much more than the best
_RETURNS = 0.02  # the share of the steps that go back to the best layout

# What its work counts for, in annealing's moves of about the same time:
_WORK_PER_MOVE = 2_000
_MOVES_PER_STEP = 50
_MOVES_PER_SEARCH = 400
_MOVES_PER_POLISH = 2_000


class _Layout(NamedTuple):
    placed: Placed
    cost: float


def can_afford_a_step(budget: BudgetShare) -> bool:
    return not budget.spent() and budget.evaluations_left() > _MOVES_PER_POLISH


class Reoptimiser:
    """It walks from the run's best layout, and offers the run each better one."""

    def __init__(self, run: Run, site: Site, polisher: Polisher) -> None:
        self._run, self._tables, self._site, self._polisher = run, run.tables, site, polisher
        self._memory, self._tried = np.empty(_MEMORY_BYTES // 8), set[Hashable]()
        self._best: _Layout | None = None
        self._current: _Layout
        self._size, self._repeats = float(_FEWEST_ROOMS + 2), 0
        self._floor_bounds: dict[tuple[int, bytes], float] = {}  # on a whole floor, by its rooms

    def improve(self, moves: float, budget: BudgetShare, *, between_floors: bool) -> None:
        """Work as long as this many moves take."""
        run = self._run
        is_new = self._best is None or run.cost < self._best.cost
        if run.layout and is_new and can_afford_a_step(budget):
            self._best = self._current = self._measured(run.layout)
        last, self._repeats = run.work["evaluations"] + moves, 0
        while self._best and self._best.cost and run.work["evaluations"] < last:
            if self._repeats > _MOST_REPEATS or not can_afford_a_step(budget):
                return
            run.work["evaluations"] += _MOVES_PER_STEP
            if run.random.random() < _RETURNS:
                self._current = self._best
            if found := self._step(self._best.cost, between_floors):
                self._current = found
                self._best = min(self._best, found, key=lambda layout: layout.cost)

    def try_floors(self, floor_of: Ints) -> None:
        """Place all the rooms of an assignment, if its floors are small. It needs no start."""
        run, site, movable = self._run, self._site, self._tables.movable
        run.work["evaluations"] += _MOVES_PER_STEP
        orders = orders_by_number(self._tables, floor_of)
        floors = sorted(range(len(orders)), key=lambda floor: len(orders[floor]))
        groups = [list(orders[floor]) for floor in floors]
        if len(groups[-1]) > MOST_ROOMS or floor_of.tobytes() in self._tried:
            return
        self._tried.add(floor_of.tobytes())
        trial = site.placed(Boxes(floor_of[:movable], np.zeros((movable, 4))))
        is_loose = self._tables.size > 0
        is_waiting, threshold = is_loose.copy(), run.cost * (1 - PROOF_TOLERANCE)
        keys = [(floor, (floor_of == floor).tobytes()) for floor in floors]
        known = [self._floor_bounds.get(key, 0.0) for key in keys]
        slack = threshold - site.cost_besides(trial, is_loose)
        for place, rooms in enumerate(groups):
            if not (cutoff := slack - sum(known[place + 1 :])) > known[place]:
                return
            cost = self._place(trial, rooms, (is_loose, is_waiting), cutoff, _MOST_NODES_OF_FLOOR)
            self._floor_bounds[keys[place]] = min(cost, cutoff)
            slack, is_waiting[rooms] = slack - cost, False
        if slack > 0:
            self._checked(trial, groups)

    def _step(self, best_cost: float, between_floors: bool) -> _Layout | None:
        tables, (current, cost), random = self._tables, self._current, self._run.random
        seed, floor_of = int(random.integers(tables.movable)), current.floor_of.copy()
        threshold = cost * (1 - PROOF_TOLERANCE)
        if between_floors and random.random() < _FLOOR_CHANGES:
            self._change_floors(floor_of, seed)
            if (floor_of != current.floor_of).any():
                threshold = best_cost * (1 + _DEVIATION * random.random())
        loads = np.bincount(floor_of, tables.size, len(tables.capacity))
        is_allowed = tables.allowed[np.arange(len(floor_of)), floor_of].all()
        pairs = tables.pairs
        meet = floor_of[pairs.first] == floor_of[pairs.second]
        if not is_allowed or np.isinf(pairs.apart[meet]).any() or (loads > tables.capacity).any():
            return None
        floors = {int(floor_of[seed]), int(current.floor_of[seed])}
        groups = sorted((self._near(floor_of, floor, seed) for floor in floors), key=len)
        is_loose = np.zeros(len(floor_of), dtype=bool)
        is_loose[[room for rooms in groups for room in rooms]] = True
        stays = current.edges[~is_loose & np.isin(floor_of, list(floors))]
        level = round(threshold / best_cost, 2)
        key = floor_of.tobytes(), is_loose.tobytes(), stays.tobytes(), level
        self._repeats = self._repeats + 1 if key in self._tried else 0
        if self._repeats:
            return None
        self._run.work["evaluations"] += _MOVES_PER_STEP
        trial = current.copy()._replace(floor_of=floor_of)
        if (slack := threshold - self._site.cost_besides(trial, is_loose)) <= 0:
            return None
        is_waiting = is_loose.copy()
        for rooms in groups:
            slack -= self._place(trial, rooms, (is_loose, is_waiting), slack, _MOST_NODES)
            if slack < 0:
                self._tried.add(key)
                return None
            is_waiting[rooms] = False
        found = self._checked(trial, groups)
        return found if found and found.cost < threshold else None

    def _checked(self, trial: Placed, groups: list[list[int]]) -> _Layout | None:
        """The rooms of these floors were placed. Those that cover an obstacle get its area back."""
        for rooms in groups:
            if self._site.wraps(trial, rooms):
                self._run.work["evaluations"] += _MOVES_PER_POLISH
                if not (polished := self._polisher.polish(trial, rooms=rooms)):
                    return None
                trial = polished
        boxes = self._site.boxes(trial)
        try:  # the search knows nothing of capacities, or of how the other rooms wrap
            return self._measured(self._run.family.check(layout_of(self._run.instance, boxes)))
        except BrokenRuleError:
            return None

    def _change_floors(self, floor_of: Ints, seed: int) -> None:
        """The seed goes to another floor, perhaps with a partner, and up to two rooms come back."""
        random, movable = self._run.random, floor_of[: self._tables.movable]
        source, target = floor_of[seed], random.integers(len(self._tables.capacity))
        coming = random.permutation(np.flatnonzero(movable == target))[: random.integers(3)]
        going = random.permutation(np.flatnonzero(movable == source))[: random.integers(2)]
        floor_of[[seed, *going]], floor_of[coming] = target, source

    def _near(self, floor_of: Ints, floor: int, seed: int) -> list[int]:
        """The rooms that come to this floor, and then those that are near the change."""
        current, random = self._current.placed, self._run.random
        rooms = np.flatnonzero(floor_of[: self._tables.movable] == floor)
        leaving = np.flatnonzero((current.floor_of == floor) & (floor_of != floor))
        offsets = current.centroid[rooms] - current.centroid[leaving[0] if len(leaving) else seed]
        remoteness = lengths(self._tables, *offsets.T) * random.lognormal(0, 0.5, len(rooms))
        remoteness[current.floor_of[rooms] != floor] = -1
        return sorted(rooms[np.argsort(remoteness)[: round(self._size)]].tolist())

    def _place(
        self,
        trial: Placed,
        rooms: list[int],
        flags: tuple[Flags, Flags],
        cutoff: float,
        most_nodes: int,
    ) -> float:
        """Give the rooms their best places under the cutoff, and return their cost, or infinity."""
        if not rooms:
            return 0.0
        problem = self._problem(trial, rooms, *flags)
        self._run.work["evaluations"] += _MOVES_PER_SEARCH
        if not rectangle_search.fits_in(self._memory, len(rooms), problem.variables):
            return math.inf
        search = rectangle_search.RectangleSearch(problem, self._memory)
        _, work = search.advance(cutoff, UNLIMITED, most_nodes)
        self._run.work["evaluations"] += work // _WORK_PER_MOVE
        change = _GROWTH if search.ended else -_SHRINKAGE
        self._size = min(max(self._size + change, _FEWEST_ROOMS), MOST_ROOMS)
        if (edges := search.take_layout()) is None:
            return math.inf
        self._site.move(trial, rooms, edges)
        return search.cost

    def _problem(
        self, trial: Placed, rooms: list[int], is_loose: Flags, is_waiting: Flags
    ) -> RectangleProblem:
        """A loose room on another floor pays for its own way to its nearest elevator."""
        site, (doors, legs, _) = self._site, self._site.distances(trial)
        legs[is_waiting] = 0.0
        legs += self._tables.limits.bar[trial.floor_of]
        legs[is_loose] -= legs[is_loose].min(axis=1, keepdims=True)
        builder = site.builder(trial, rooms)
        site.cover_small_obstacles(builder, trial)
        if has_many_ways(site.free.network, trial.floor_of[rooms[0]]):
            builder.flows.doors = [int(np.bitwise_or.reduce(doors[rooms]))] * len(rooms)
        beyond = ways_by_elevator(self._tables, trial.floor_of, legs)
        site.add_flows_and_rules(builder, trial, beyond)
        return builder.problem()

    def _measured(self, layout: Any) -> _Layout:
        """A valid layout, with the evaluator's cost. The run gets it too, if it is the best."""
        run = self._run
        run.work["evaluations"] += _MOVES_PER_SEARCH
        if (cost := score(run.instance, run.family.positions(layout)).total) < run.cost:
            run.offer_layout(layout)
        return _Layout(self._site.placed(boxes_of(run.instance, layout)), cost)
