"""Large neighbourhood search: the rectangle search places a few rooms again, while the others stay.

Slicing trees suit rigid rooms, obstacles and rules on walls badly, and this search takes them all.
The rooms that it places cover no obstacle. See models/annealing.md.
"""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from flpcompare.problem.errors import BrokenRuleError
from flpcompare.problem.evaluator import score
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.search.budget import BudgetShare
from flpcompare.search.families import layout_of
from flpcompare.search.free import rectangle_search
from flpcompare.search.free.encoding import Boxes, boxes_of
from flpcompare.search.free.rectangle_problem import Destination, ProblemBuilder, boxes_in
from flpcompare.search.free.tables import edges_of, free_tables
from flpcompare.search.run import UNLIMITED, Run
from flpcompare.search.tables import Flags, Floats, Ints, numbered_names, vertical_cost
from flpcompare.search.travel import elevator_legs, lengths, ways_by_elevator

_MEMORY_BYTES = 16_000_000
_FEWEST_ROOMS = 3
_MOST_ROOMS = 7
# The number of rooms follows the searches, so that about one in six is cut short.
_GROWTH = 0.02
_SHRINKAGE = 0.1
_MOST_NODES = 200  # of one search
_FLOOR_CHANGES = 0.7  # the share of the steps, where floors may change
_DEVIATION = 0.12  # a change of floors is taken if it costs at most this much more than the best
_RETURNS = 0.02  # the share of the steps that go back to the best layout

# What its work counts for, in annealing's moves of about the same time:
_WORK_PER_MOVE = 2_000
_MOVES_PER_STEP = 30
_MOVES_PER_SEARCH = 200


class _Layout(NamedTuple):
    """All arrays are by department, with the fixed ones."""

    floor_of: Ints
    edges: Floats
    centres: Floats
    cost: float


class Reoptimiser:
    """It walks from the run's best layout, and offers the run each better one."""

    def __init__(self, run: Run) -> None:
        self._run, self._tables, self._free = run, run.tables, free_tables(run.instance)
        self._memory, self._tried = np.empty(_MEMORY_BYTES // 8), set[Hashable]()
        self._best: _Layout | None = None
        self._current: _Layout
        self._size = float(_FEWEST_ROOMS + 2)

    def improve(self, moves: float, budget: BudgetShare, *, between_floors: bool) -> bool:
        """Work as long as this many moves take. Returns whether the run has gained."""
        run, before = self._run, self._run.cost
        if run.layout and (self._best is None or run.cost < self._best.cost):
            self._best = self._current = self._measured(run.layout)
        last = run.work["evaluations"] + moves
        while (
            self._best and self._best.cost and run.work["evaluations"] < last and not budget.spent()
        ):
            run.work["evaluations"] += _MOVES_PER_STEP
            if run.random.random() < _RETURNS:
                self._current = self._best
            if found := self._step(self._best.cost, between_floors):
                self._current = found
                self._best = min(self._best, found, key=lambda layout: layout.cost)
        return run.cost < before * (1 - PROOF_TOLERANCE)

    def _step(self, best_cost: float, between_floors: bool) -> _Layout | None:
        tables, current, random = self._tables, self._current, self._run.random
        seed, floor_of = int(random.integers(tables.movable)), current.floor_of.copy()
        threshold = current.cost * (1 - PROOF_TOLERANCE)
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
        groups = sorted(((floor, self._near(floor_of, floor, seed)) for floor in floors), key=_size)
        is_loose = np.zeros(len(floor_of), dtype=bool)
        is_loose[[room for _, rooms in groups for room in rooms]] = True
        slack = threshold - vertical_cost(tables, floor_of) - self._cost_without(is_loose)
        stays = current.edges[~is_loose & np.isin(floor_of, list(floors))]
        key = (
            floor_of.tobytes(),
            is_loose.tobytes(),
            stays.tobytes(),
            round(threshold / best_cost, 2),
        )
        if slack <= 0 or key in self._tried:
            return None
        trial = _Layout(floor_of, current.edges.copy(), current.centres.copy(), math.inf)
        is_waiting = is_loose.copy()
        for floor, rooms in groups:
            slack -= self._place(trial, floor, rooms, (is_loose, is_waiting), slack)
            if slack < 0:
                self._tried.add(key)
                return None
            is_waiting[rooms] = False
        boxes = Boxes(floor_of[: tables.movable], trial.edges[: tables.movable])
        try:  # the search knows nothing of capacities, or of how the other rooms wrap
            found = self._measured(self._run.family.check(layout_of(self._run.instance, boxes)))
        except BrokenRuleError:
            return None
        return found if found.cost < threshold else None

    def _change_floors(self, floor_of: Ints, seed: int) -> None:
        """The seed goes to another floor, perhaps with a partner, and up to two rooms come back."""
        random, movable = self._run.random, floor_of[: self._tables.movable]
        source, target = floor_of[seed], random.integers(len(self._tables.capacity))
        coming = random.permutation(np.flatnonzero(movable == target))[: random.integers(3)]
        going = random.permutation(np.flatnonzero(movable == source))[: random.integers(2)]
        floor_of[[seed, *going]], floor_of[coming] = target, source

    def _near(self, floor_of: Ints, floor: int, seed: int) -> list[int]:
        """The rooms that come to this floor, and then those that are near the change."""
        current, random = self._current, self._run.random
        rooms = np.flatnonzero(floor_of[: self._tables.movable] == floor)
        leaving = np.flatnonzero((current.floor_of == floor) & (floor_of != floor))
        offsets = current.centres[rooms] - current.centres[leaving[0] if len(leaving) else seed]
        remoteness = lengths(self._tables, *offsets.T) * random.lognormal(0, 0.5, len(rooms))
        remoteness[current.floor_of[rooms] != floor] = -1
        return sorted(rooms[np.argsort(remoteness)[: round(self._size)]].tolist())

    def _cost_without(self, is_loose: Flags) -> float:
        """The horizontal cost of the pairs that do not change."""
        tables, pairs, (floor_of, _, centres, _) = self._tables, self._tables.pairs, self._current
        direct = lengths(tables, *(centres[pairs.first] - centres[pairs.second]).T)
        by_elevator = ways_by_elevator(tables, floor_of, elevator_legs(tables, *centres.T))
        rides = floor_of[pairs.first] != floor_of[pairs.second]
        ways = np.where(rides, by_elevator.min(axis=1), direct)
        return float(pairs.horizontal @ (ways * ~(is_loose[pairs.first] | is_loose[pairs.second])))

    def _place(
        self,
        trial: _Layout,
        floor: int,
        rooms: list[int],
        flags: tuple[Flags, Flags],
        cutoff: float,
    ) -> float:
        """Give the rooms their best places under the cutoff, and return their cost, or infinity."""
        if not rooms:
            return 0.0
        builder = self._problem(trial, floor, rooms, *flags)
        self._run.work["evaluations"] += _MOVES_PER_SEARCH
        problem = builder.problem()
        if not rectangle_search.fits_in(self._memory, len(rooms), len(problem.ends)):
            return math.inf
        search = rectangle_search.RectangleSearch(problem, self._memory)
        _, work = search.advance(cutoff, UNLIMITED, _MOST_NODES)
        self._run.work["evaluations"] += work // _WORK_PER_MOVE
        change = _GROWTH if search.ended else -_SHRINKAGE
        self._size = min(max(self._size + change, _FEWEST_ROOMS), _MOST_ROOMS)
        if (edges := search.take_layout()) is None:
            return math.inf
        trial.edges[rooms], trial.centres[rooms] = edges, (edges[:, :2] + edges[:, 2:]) / 2
        return search.cost

    def _problem(
        self, trial: _Layout, floor: int, rooms: list[int], is_loose: Flags, is_waiting: Flags
    ) -> ProblemBuilder:
        """A loose room on another floor pays for its own way to its nearest elevator."""
        tables, walls, links = self._tables, self._free.walls, self._tables.links
        is_here, boxes = trial.floor_of == floor, boxes_in(trial.edges)
        kept_clear = edges_of(self._run.instance.floors[floor].kept_clear, tables.length_unit)
        obstacles = boxes_in(kept_clear) + boxes_in(trial.edges[is_here & ~is_loose])
        builder = ProblemBuilder(self._free, floor, rooms, obstacles)
        builder.require_own_walls()
        legs = elevator_legs(tables, *trial.centres.T)
        legs[is_waiting] = 0.0
        legs += tables.limits.bar[trial.floor_of]
        legs[is_loose] -= legs[is_loose].min(axis=1, keepdims=True)
        elevators = np.array([tables.elevator_x, tables.elevator_y]).T.tolist()
        for member, room in enumerate(rooms):
            for link in range(*links.start[room : room + 2]):
                other, weight = int(links.other[link]), float(links.horizontal[link])
                end: int | list[Destination]
                if other in rooms:
                    if (end := rooms.index(other)) < member:
                        continue
                elif is_here[other]:
                    end = [Destination(*trial.centres[other].tolist())]
                else:
                    ways = zip(elevators, legs[other] + tables.limits.bar[floor], strict=True)
                    end = [Destination(x, y, more) for (x, y), more in ways if more < math.inf]
                if weight:
                    builder.add_flow(member, end, weight)
                if is_here[other] and links.apart[link]:
                    point = end if isinstance(end, int) else end[0]
                    builder.require_distance(member, point, links.apart[link])
        for rule in np.flatnonzero(np.isin(walls.ends, rooms).any(axis=1)).tolist():
            room, other = sorted(walls.ends[rule].tolist(), key=lambda end: end not in rooms)
            if is_here[other]:
                neighbour = rooms.index(other) if other in rooms else boxes[other]
                builder.require_gap(rooms.index(room), neighbour, walls.gap[rule])
                if walls.penalty[rule]:
                    builder.require_contact(rooms.index(room), [neighbour], walls.penalty[rule])
        return builder

    def _measured(self, layout: Any) -> _Layout:
        """A valid layout, with the evaluator's cost. The run gets it too, if it is the best."""
        run, movable = self._run, self._tables.movable
        run.work["evaluations"] += _MOVES_PER_SEARCH
        positions = run.family.positions(layout)
        if (cost := score(run.instance, positions).total) < run.cost:
            run.offer_layout(layout)
        places = [positions[name] for name in numbered_names(run.instance)]
        return _Layout(
            floor_of=np.array([place.floor for place in places]),
            edges=np.vstack(
                [boxes_of(run.instance, layout).edges, self._free.walls.fixed[movable:]]
            ),
            centres=np.array([place.centroid for place in places]) / self._tables.length_unit,
            cost=cost,
        )


def _size(group: tuple[int, list[int]]) -> int:
    return len(group[1])
