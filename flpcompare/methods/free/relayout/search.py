"""A re-layout under one time limit: the exact search for few moves, and annealing for more."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from flpcompare.methods import warm_up
from flpcompare.methods.free.relayout.exact import ExactSearch
from flpcompare.methods.free.relayout.frontier import Found, Frontier
from flpcompare.methods.free.relayout.heuristic import Heuristic
from flpcompare.methods.free.relayout.holes import list_holes, new_holes
from flpcompare.methods.free.relayout.plant import new_ones, plant_of
from flpcompare.methods.registry import find_method
from flpcompare.problem.features import ELEVATOR_LIMITS, FREE
from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.support import Takes
from flpcompare.problem.today import places_today
from flpcompare.problem.walls import wall_pairs
from flpcompare.solving.free.tables import edges_of
from flpcompare.solving.interrupts import on_first_interrupt
from flpcompare.solving.result import Budget, Status
from flpcompare.solving.run import Run
from flpcompare.solving.tables import has_distance_rules

TAKES: Takes = {"free": FREE | ELEVATOR_LIMITS}
TOLERANCE = 1e-4  # of a proof, as a share of the cost
# Of the time that is left:
_FIRST_LOOK, _FOR_A_PROOF, _FOR_THE_LAST_PROOF, _FROM_NOTHING = 0.05, 0.3, 0.9, 0.2
_TRIAL = 0.1  # of a proof's time, after which it goes on only if it is likely to end
_MOST_MOVE = 0.75  # with this share of the departments, a plan from nothing can compete
_FEW_SETS = 500


class Outcome(NamedTuple):
    """For one number of moves."""

    status: Status
    found: Found | None


class RelayoutSearch:
    """`run` fills in the frontier, for 0 to `most` moves."""

    def __init__(self, instance: Instance, most: int, seconds: float, seed: int) -> None:
        warm_up.compile_likely_parts(["relayout"], instance)
        self.clock = Run(instance, Budget(time_limit=seconds), seed)
        self._instance, self._plant = instance, plant_of(instance)
        self._old = self._plant.tables.movable - len(new_ones(self._plant))
        self._frontier = Frontier(instance, self._plant, min(most, self._old))
        self._heuristic = Heuristic(self._frontier, seed)
        self._proved = -1  # the most moves for which every set is solved
        self._unsettled: list[float] = []  # by the number of moves, as in ExactSearch

    def run(self) -> None:
        most = self._frontier.most
        if self._old == self._plant.tables.movable:
            self._frontier.offer(self._plant.today)
        with on_first_interrupt(self.clock.interrupt):
            exact = ExactSearch(self._frontier, self.clock.must_stop)
            while self._proved < most and self._prove(exact, self._proved + 1):
                self._proved += 1
                self._unsettled.append(exact.least_unsettled)
            if counts := [e for e in range(most + 1) if not self._is_proved(e)]:
                if most + len(new_ones(self._plant)) >= _MOST_MOVE * self._plant.tables.movable:
                    self._plan_from_nothing()
                while not self.clock.must_stop():
                    self._heuristic.anneal(counts, self.clock.must_stop)

    def outcome(self, moves: int) -> Outcome:
        moves = min(moves, self._frontier.most)
        found, is_proved = self._frontier.best(moves), self._is_proved(moves)
        if found:
            return Outcome("optimal" if is_proved else "feasible", found)
        return Outcome("infeasible" if is_proved else "no_solution", None)

    def _is_proved(self, moves: int) -> bool:
        if not moves and self._old == self._plant.tables.movable:
            return True
        if moves > self._proved or not self._has_every_layout:
            return False
        return self._unsettled[moves] >= self._frontier.cutoff(moves) * (1 - TOLERANCE / 2)

    @cached_property
    def _has_every_layout(self) -> bool:
        """The exact search takes a room that stays as its rectangle, and a circle as a polygon."""
        instance, tables = self._instance, self._plant.tables
        ruled = {name for each in wall_pairs(instance) for name in (each.one, each.other)}
        family = FreeFamily(instance)
        floors = enumerate(as_layout(instance, places_today(instance)))
        rooms = (each for floor in floors for each in family.free_rooms(*floor).items())
        wraps = any(room.covers_obstacle for name, room in rooms if name in ruled)
        return not (wraps or (tables.euclidean and has_distance_rules(tables)))

    def _within(self, share: float) -> Callable[[], bool]:
        end = self.clock.elapsed() + share * self.clock.remaining()
        return lambda: self.clock.interrupted or self.clock.elapsed() > end

    def _prove(self, exact: ExactSearch, moves: int) -> bool:
        """Whether every set of this size was solved. A good layout first makes that quicker."""
        sets = math.comb(self._old, moves)
        if sets > _FEW_SETS or self._frontier.best(moves) is None:
            for _ in range(4):
                self._heuristic.anneal([moves], self._within(_FIRST_LOOK / 4))
        share = _FOR_THE_LAST_PROOF if moves == self._frontier.most else _FOR_A_PROOF
        began, seconds = self.clock.elapsed(), share * self.clock.remaining()
        exact.must_stop = must_stop = self._within(share)
        for done, _ in enumerate(exact.sets(moves), 1):
            taken = self.clock.elapsed() - began
            # The first sets are the slowest, since their departments have the most to save.
            if must_stop() or (taken > _TRIAL * seconds and taken * sets / done > 4 * seconds):
                return False
        return True

    def _plan_from_nothing(self) -> None:
        instance, placement = self._instance, self._plant.today.copy()
        plain = instance.model_copy(update={"layout": instance.layout.to_dict() | {"wrap": False}})
        if (seconds := _FROM_NOTHING * self.clock.remaining()) < 1e-3 or self.clock.interrupted:
            return
        result = find_method("sa-joint")(plain, Budget(time_limit=seconds), self.clock.seed, {})
        for number, name in enumerate(instance.cells if result.rectangles else ()):
            own = (result.rectangles or {})[name]
            edges = edges_of([(own.x, own.y, own.width, own.depth)], self._plant.tables.length_unit)
            placement.put(number, own.floor - 1, edges[0])
        if result.rectangles:
            self._frontier.offer(placement)


def call_kernels(run: Run) -> None:
    """Compile both searches, on an instance whose departments all count as new."""
    plant = plant_of(run.instance)
    Heuristic(Frontier(run.instance, plant, 0), run.seed).anneal([0], run.must_stop)
    list_holes(plant, plant.today, 0, new_holes(plant)[0])
