"""A re-layout under one time limit: the exact search for few moves, and annealing for more."""

import math
from contextlib import suppress
from functools import cached_property
from itertools import takewhile

from flpcompare.methods.method import Prior
from flpcompare.methods.registry import find_method
from flpcompare.methods.warm_up import CompilationUnit, compile_likely_units
from flpcompare.planning.relayout.annealer import Annealer
from flpcompare.planning.relayout.exact import ExactSearch
from flpcompare.planning.relayout.frontier import Found, Frontier, Terms
from flpcompare.problem.features import ELEVATOR_LIMITS, FREE, WRAPPING
from flpcompare.problem.free import FreeFamily, as_layout, broken_today
from flpcompare.problem.instance import Instance
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.problem.support import Takes
from flpcompare.problem.today import places_today
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.problem.walls import wall_pairs
from flpcompare.runtime.clock import Deadline, on_first_interrupt
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Status
from flpcompare.search.free.encoding import boxes_of
from flpcompare.search.run import Run
from flpcompare.search.tables import has_distance_rules
from flpcompare.search.travel import is_rectilinear

TAKES: Takes = {"free": FREE | ELEVATOR_LIMITS}
RELAYOUT_UNIT = CompilationUnit("relayout", "planning.relayout.search:call_kernels", ("free",))

# These five are shares of the time that is left.
_FIRST_ANNEALS_SHARE = 0.05
_PROOF_SHARE = 0.3
_LAST_PROOF_SHARE = 0.9
_NEW_PLAN_SHARE = 0.2
_WIDE_SHARE = 0.3  # for the frontier, if some option is still to be annealed
_TRIAL_SHARE = 0.1  # of a proof's time, after which it goes on only if it is likely to end
_MOVING_FOR_A_NEW_PLAN = 0.75  # with this share of the departments, a plan from nothing can compete
_FIRST_ANNEALS = 4  # before a proof
_FEW_SETS = 500  # so few are solved with no annealing first
_SHORTEST_RUN = 1e-3  # seconds


class RelayoutSearch:
    """`run` finds the options for 0 to `most` moves, and then the rest of the frontier.

    With a budget or a horizon, each department that stands today must have a moving cost.
    """

    def __init__(
        self,
        instance: Instance,
        most: int,
        seconds: float,
        seed: int,
        budget: float | None = None,
        horizon: float | None = None,
    ) -> None:
        compile_likely_units([RELAYOUT_UNIT], instance)
        self.deadline, self._seed = Deadline(seconds), seed
        with self.deadline.limiting_routings():
            self.requirements = broken_today(instance)
        self._instance, self._old_count = instance, len(places_today(instance))
        self._new_count = len(instance.cells) - self._old_count
        self._most = min(most, self._old_count)
        terms = Terms(self._most, math.inf if budget is None else budget, horizon)
        self._frontier = Frontier(instance, self.requirements, terms, self.deadline)
        self._plant = self._frontier.plant
        self._annealer = Annealer(self._frontier, seed, wraps=instance.features >= WRAPPING)
        self._exact = {wide: ExactSearch(self._frontier, wide=wide) for wide in (False, True)}
        # All sets with fewer moves than these are solved:
        self._solved_for_options = self._solved_for_frontier = 0

    def run(self) -> None:
        if not self._new_count:
            self._frontier.offer(self._plant.today)
        with (
            on_first_interrupt(self.deadline.interrupt),
            self.deadline.limiting_routings(),
            suppress(UndecidedRoutingError),
        ):
            self._search()

    def _search(self) -> None:
        counts = range(self._most + 1)
        self._solved_for_options = sum(1 for _ in takewhile(self._solve_option, counts))
        unproved = [moves for moves in counts if not self._is_proved(moves)]
        part = self.deadline.part(_WIDE_SHARE if unproved else 1.0)
        for moves in range(self._solved_for_options):
            if not self._solve_sets(moves, part, wide=True):
                break
            self._solved_for_frontier += 1
        if unproved := [moves for moves in counts if not self._is_proved(moves)]:
            if self._most + self._new_count >= _MOVING_FOR_A_NEW_PLAN * self._plant.tables.movable:
                self._plan_from_nothing()
            while not self.deadline.must_stop():
                self._annealer.anneal(unproved, self.deadline)

    def outcome(self, moves: int) -> tuple[Status, Found | None]:
        moves = min(moves, self._most)
        found, is_proved = self._frontier.best(moves), self._is_proved(moves)
        if found:
            return "optimal" if is_proved else "feasible", found
        return "infeasible" if is_proved else "no_solution", None

    def frontier(self) -> list[Found]:
        """The layouts with the least cost or handling for their bills, cheapest move first."""
        return sorted(self._frontier.kept, key=lambda found: (found.moving_cost, found.cost))

    @property
    def frontier_is_complete(self) -> bool:
        return self._solved_for_frontier > self._most and self._is_settled(None)

    def _is_proved(self, moves: int) -> bool:
        if not moves and not self._new_count:
            return True
        return moves < self._solved_for_options and self._is_settled(moves)

    def _is_settled(self, moves: int | None) -> bool:
        """For the option with this many moves, or with None for the frontier."""
        return self._has_every_layout and all(
            bound >= self._frontier.cost_to_beat(bill, moves) * (1 - PROOF_TOLERANCE)
            for bill, bound in self._exact[moves is None].unsettled
            if moves is None or bill.moves <= moves
        )

    @cached_property
    def _has_every_layout(self) -> bool:
        """The exact search takes each room as its rectangle, and a circle as a polygon."""
        instance, tables = self._instance, self._plant.tables
        if instance.features >= WRAPPING:
            return False
        ruled = {name for pair in wall_pairs(instance) for name in (pair.one, pair.other)}
        family = FreeFamily(instance)
        floors = enumerate(as_layout(instance, places_today(instance)))
        rooms = (named for floor in floors for named in family.free_rooms(*floor).items())
        wraps = any(room.covers_obstacle for name, room in rooms if name in ruled)
        return not wraps and (is_rectilinear(tables) or not has_distance_rules(tables))

    def _solve_option(self, moves: int) -> bool:
        """A good layout first makes the exact search quicker."""
        if math.comb(self._old_count, moves) > _FEW_SETS or self._frontier.best(moves) is None:
            for _ in range(_FIRST_ANNEALS):
                share = _FIRST_ANNEALS_SHARE / _FIRST_ANNEALS
                self._annealer.anneal([moves], self.deadline.part(share))
        is_last = moves == self._most and self._has_every_layout
        proof = self.deadline.part(_LAST_PROOF_SHARE if is_last else _PROOF_SHARE)
        return self._solve_sets(moves, proof, wide=False)

    def _solve_sets(self, moves: int, proof: Deadline, *, wide: bool) -> bool:
        """Whether every set of this size was solved."""
        sets, began = math.comb(self._old_count, moves), proof.elapsed()
        seconds = proof.remaining()
        for done, _ in enumerate(self._exact[wide].solve_sets(moves, proof), 1):
            taken = proof.elapsed() - began
            # The first sets are the slowest, since their departments have the most to save.
            is_hopeless = taken > _TRIAL_SHARE * seconds and taken * sets / done > 4 * seconds
            if is_hopeless or proof.must_stop():
                return False
        return True

    def _plan_from_nothing(self) -> None:
        instance = self._instance
        seconds = _NEW_PLAN_SHARE * self.deadline.remaining()
        if seconds < _SHORTEST_RUN or self.deadline.interrupted:
            return
        budget, prior = Budget(time_limit=seconds), Prior(within=self.deadline)
        result = find_method("sa-joint")(instance, budget, self._seed, {}, prior)
        if result.rectangles:
            floor_of, edges = boxes_of(instance, FreeFamily(instance).check(result.rectangles))
            self._frontier.offer(self._plant.with_moves([*range(len(edges))], floor_of, edges))


def call_kernels(run: Run) -> None:
    """Compile both searches, on an instance whose departments all count as new."""
    frontier = Frontier(run.instance, [], Terms(0), run)
    Annealer(frontier, run.seed, wraps=False).anneal([0], Deadline())
    ExactSearch(frontier, wide=False).call_kernels()
