"""A re-layout under one time limit: the exact search for few moves, and annealing for more."""

import math
from contextlib import suppress
from functools import cached_property

from flpcompare.methods.method import Prior
from flpcompare.methods.registry import find_method
from flpcompare.methods.warm_up import CompilationUnit, compile_likely_units
from flpcompare.planning.relayout.exact import ExactSearch
from flpcompare.planning.relayout.frontier import LEAST_SAVING, Found, Frontier
from flpcompare.planning.relayout.plant import plant_of
from flpcompare.planning.relayout.ruin_and_recreate import Annealer
from flpcompare.problem.features import ELEVATOR_LIMITS, FREE
from flpcompare.problem.free.family import FreeFamily, as_layout
from flpcompare.problem.instance import Instance
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.problem.support import Takes
from flpcompare.problem.today import places_today
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.problem.walls import wall_pairs
from flpcompare.runtime.clock import Deadline, on_first_interrupt
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Status
from flpcompare.search.free.tables import edges_of
from flpcompare.search.run import Run
from flpcompare.search.tables import has_distance_rules
from flpcompare.search.travel import is_rectilinear

TAKES: Takes = {"free": FREE | ELEVATOR_LIMITS}
RELAYOUT_UNIT = CompilationUnit("relayout", "planning.relayout.search:call_kernels", ("free",))

# These four are shares of the time that is left.
_FIRST_ANNEALS_SHARE = 0.05
_PROOF_SHARE = 0.3
_LAST_PROOF_SHARE = 0.9
_NEW_PLAN_SHARE = 0.2
_TRIAL_SHARE = 0.1  # of a proof's time, after which it goes on only if it is likely to end
_MOVING_FOR_A_NEW_PLAN = 0.75  # with this share of the departments, a plan from nothing can compete
_FIRST_ANNEALS = 4  # before a proof
_FEW_SETS = 500  # so few are solved with no annealing first
_SHORTEST_RUN = 1e-3  # seconds


class RelayoutSearch:
    """`run` fills in the frontier, for 0 to `most` moves."""

    def __init__(self, instance: Instance, most: int, seconds: float, seed: int) -> None:
        compile_likely_units([RELAYOUT_UNIT], instance)
        self.deadline, self._seed = Deadline(seconds), seed
        self._instance, self._plant = instance, plant_of(instance)
        self._new_count = int(self._plant.today.is_moved.sum())
        self._old_count = self._plant.tables.movable - self._new_count
        self._frontier = Frontier(instance, self._plant, min(most, self._old_count))
        self._annealer = Annealer(self._frontier, seed)
        # For each number of moves whose sets are all solved: the `least_bound` of ExactSearch.
        self._bounds: list[float] = []

    def run(self) -> None:
        if not self._new_count:
            self._frontier.offer(self._plant.today)
        with (
            on_first_interrupt(self.deadline.interrupt),
            self.deadline.limiting_routings(),
            suppress(UndecidedRoutingError),
        ):
            self._search(self._frontier.most)

    def _search(self, most: int) -> None:
        exact = ExactSearch(self._frontier)
        for moves in range(most + 1):
            if not self._prove(exact, moves):
                break
            self._bounds.append(exact.least_bound)
        if unproved := [moves for moves in range(most + 1) if not self._is_proved(moves)]:
            if most + self._new_count >= _MOVING_FOR_A_NEW_PLAN * self._plant.tables.movable:
                self._plan_from_nothing()
            while not self.deadline.must_stop():
                self._annealer.anneal(unproved, self.deadline)

    def outcome(self, moves: int) -> tuple[Status, Found | None]:
        moves = min(moves, self._frontier.most)
        found, is_proved = self._frontier.best(moves), self._is_proved(moves)
        if found:
            return "optimal" if is_proved else "feasible", found
        return "infeasible" if is_proved else "no_solution", None

    def _is_proved(self, moves: int) -> bool:
        if not moves and not self._new_count:
            return True
        if moves >= len(self._bounds) or not self._has_every_layout:
            return False
        return self._bounds[moves] >= self._frontier.cutoff(moves) / (1 - LEAST_SAVING) * (
            1 - PROOF_TOLERANCE
        )

    @cached_property
    def _has_every_layout(self) -> bool:
        """The exact search takes a room that stays as its rectangle, and a circle as a polygon."""
        instance, tables = self._instance, self._plant.tables
        ruled = {name for pair in wall_pairs(instance) for name in (pair.one, pair.other)}
        family = FreeFamily(instance)
        floors = enumerate(as_layout(instance, places_today(instance)))
        rooms = (named for floor in floors for named in family.free_rooms(*floor).items())
        wraps = any(room.covers_obstacle for name, room in rooms if name in ruled)
        return not wraps and (is_rectilinear(tables) or not has_distance_rules(tables))

    def _prove(self, exact: ExactSearch, moves: int) -> bool:
        """Whether every set of this size was solved. A good layout first makes that quicker."""
        sets = math.comb(self._old_count, moves)
        if sets > _FEW_SETS or self._frontier.best(moves) is None:
            for _ in range(_FIRST_ANNEALS):
                share = _FIRST_ANNEALS_SHARE / _FIRST_ANNEALS
                self._annealer.anneal([moves], self.deadline.part(share))
        is_last = moves == self._frontier.most
        proof = self.deadline.part(_LAST_PROOF_SHARE if is_last else _PROOF_SHARE)
        seconds = proof.remaining()
        for done, _ in enumerate(exact.solve_sets(moves, proof), 1):
            taken = proof.elapsed()
            # The first sets are the slowest, since their departments have the most to save.
            is_hopeless = taken > _TRIAL_SHARE * seconds and taken * sets / done > 4 * seconds
            if is_hopeless or proof.must_stop():
                return False
        return True

    def _plan_from_nothing(self) -> None:
        instance, layout = self._instance, self._plant.today.copy()
        plain = instance.model_copy(update={"layout": instance.layout.to_dict() | {"wrap": False}})
        seconds = _NEW_PLAN_SHARE * self.deadline.remaining()
        if seconds < _SHORTEST_RUN or self.deadline.interrupted:
            return
        budget, prior = Budget(time_limit=seconds), Prior(within=self.deadline)
        result = find_method("sa-joint")(plain, budget, self._seed, {}, prior)
        if result.rectangles:
            for number, name in enumerate(instance.cells):
                room, unit = result.rectangles[name], self._plant.tables.length_unit
                edges = edges_of([(room.x, room.y, room.width, room.depth)], unit)
                layout.move(number, room.floor - 1, edges[0])
            self._frontier.offer(layout)


def call_kernels(run: Run) -> None:
    """Compile both searches, on an instance whose departments all count as new."""
    plant = plant_of(run.instance)
    frontier = Frontier(run.instance, plant, 0)
    Annealer(frontier, run.seed).anneal([0], Deadline())
    ExactSearch(frontier).call_kernels()
