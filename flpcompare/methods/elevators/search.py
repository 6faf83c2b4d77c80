"""The search for the best elevators, within one time limit.

It anneals the most promising choices first. It then proves the cheapest, whose cost cuts the
proofs of the others short. If the proofs cannot end in time, annealing gets what is left.
"""

import heapq
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from flpcompare.methods.elevators.known_layouts import KnownLayouts, PricedLayout
from flpcompare.methods.elevators.sites import Choice, Sites
from flpcompare.methods.primal_annealing import moves_for_a_good_layout
from flpcompare.methods.registry import find_method
from flpcompare.solving.method import Prior
from flpcompare.solving.result import Budget, Result
from flpcompare.solving.run import SolverError

# Shares of the time that is left:
_ANNEALING_SHARE, _PROOF_SHARE = 0.35, 0.7
_MOST_SHARING = 60  # choices among which the time for annealing is divided
_MOST_EXCHANGES = 50  # of one choice, that wait to be annealed
_EFFORT, _LEAST_MOVES, _MOVES_PER_SECOND = 4, 20_000, 1_000_000
_LEADERS = (6, 3, 1)  # the choices that each last round of annealing takes
_FEWEST_TIMED, _HOPELESS = 5, 3  # proofs; and their expected time, over the time that is left
_SHORTEST = 1e-3  # seconds, in which a run still costs its start
_ROUNDING = 1e-9


@dataclass
class Outcome:
    """What is known of one choice: its best run, and the highest bound of any."""

    result: Result
    cost: float
    bound: float | None = None

    @property
    def is_optimal(self) -> bool:
        return self.result.status == "optimal"

    def cannot_beat(self, cost: float) -> bool:
        return (self.bound or 0.0) >= cost * (1 - _ROUNDING)

    def overloads(self, capacity: float | None) -> bool:
        return capacity is not None and max(self.result.loads or (0,)) > capacity * (1 + _ROUNDING)


class ElevatorSearch:
    """Its `outcomes` are valid at any time, so Ctrl-C loses nothing."""

    def __init__(
        self,
        sites: Sites,
        time_limit: float,
        seed: int,
        capacity: float | None,
        on_run: Callable[[str], None],
    ) -> None:
        self._sites, self._seed, self._capacity, self._on_run = sites, seed, capacity, on_run
        self._layouts = KnownLayouts(sites)
        self._moves = _EFFORT * moves_for_a_good_layout(sites.instance) + _LEAST_MOVES
        self.outcomes: dict[Choice, Outcome] = {}
        self.failure: Result | None = None  # the last run that found no layout
        find_method("bnb").prepare(sites.instance.layout.family)
        self._began, self._time_limit = time.perf_counter(), time_limit

    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def ranked(self, count: int) -> list[Choice]:
        """The choices of this many sites that have been tried, cheapest first."""
        own = (each for each in self.outcomes if self._sites.count_of(each) == count)
        return sorted(own, key=lambda each: self.outcomes[each].cost)

    def run(self, counts: Sequence[int]) -> None:
        """Search the choices of each of these numbers of sites, and the current elevators."""
        current = self._sites.current
        self._anneal(current, _ANNEALING_SHARE * self._left() / 10)
        if not self.outcomes:
            self._prove(current, math.inf)
        if not self.outcomes:
            return  # and since elevators do not decide what is valid, no choice has a layout
        self._explore(counts, _ANNEALING_SHARE)
        unproved = list(counts)
        while unproved and self._prove_all(unproved[0]):
            del unproved[0]
            if not self._prove(current, math.inf):
                break
        if unproved or not self.outcomes[current].is_optimal:
            self._explore(unproved, _ANNEALING_SHARE)
            self._improve_leaders(unproved)

    def _left(self) -> float:
        return self._time_limit - self.elapsed()

    def _explore(self, counts: Sequence[int], share: float) -> None:
        """Anneal choices, each time the one that the layouts so far make cheapest."""
        reserve = (1 - share) * self._left()
        for position, count in enumerate(counts):
            seconds = (self._left() - reserve) / (len(counts) - position)
            end = self.elapsed() + seconds
            effort = seconds / min(self._sites.count_choices(count), _MOST_SHARING)
            waiting = [(0.0, first := self._first_choice(count))]
            listed = {first}
            while waiting and (self.elapsed() < end or first not in self.outcomes):
                choice = heapq.heappop(waiting)[1]
                if choice not in self.outcomes:
                    self._anneal(choice, effort)
                exchanges = sorted(self._best_known(choice).exchanges(choice, self._sites))
                for entry in islice((e for e in exchanges if e[1] not in listed), _MOST_EXCHANGES):
                    heapq.heappush(waiting, entry)
                    listed.add(entry[1])

    def _first_choice(self, count: int) -> Choice:
        """The best choice of one site fewer, or else the kept ones, with sites added greedily."""
        choice = next(iter(self.ranked(count - 1)), self._sites.kept)
        layout = self._best_known(choice or self._sites.current)
        while len(choice) < len(self._sites.kept) + count:
            choice = layout.additions(choice, self._sites)[0][1]
        return choice

    def _best_known(self, choice: Choice) -> PricedLayout:
        priced = self._layouts.best_for(choice)
        assert priced
        return priced

    def _prove_all(self, count: int) -> bool:
        """Solve each choice, or show that it costs no less than a solved one within capacity."""
        cutoff, done, began = math.inf, set[Choice](), math.inf
        for choice in chain(self.ranked(count), self._sites.choices(count)):
            if choice in done:
                continue
            if not self._prove(choice, cutoff):
                return False
            outcome, began = self.outcomes[choice], min(began, self.elapsed())
            if outcome.is_optimal and not outcome.overloads(self._capacity):
                cutoff = min(cutoff, outcome.cost)
            done.add(choice)
            affordable = _HOPELESS * self._left() * len(done) / max(self.elapsed() - began, 1e-9)
            if _FEWEST_TIMED < len(done) < self._sites.count_choices(count) - int(affordable):
                return False
        return True

    def _prove(self, choice: Choice, cutoff: float) -> bool:
        """Returns whether the choice is now solved, or is known to cost the cutoff or more."""

        def is_settled() -> bool:
            outcome = self.outcomes.get(choice)
            return outcome is not None and (outcome.is_optimal or outcome.cannot_beat(cutoff))

        if not is_settled() and self._left() > 0:
            budget = Budget(time_limit=max(_PROOF_SHARE * self._left(), _SHORTEST))
            # Under a cutoff, a better layout of this choice would seldom speed the proof up.
            self._solve(choice, "bnb", budget, {"annealing": cutoff == math.inf}, cutoff)
        return is_settled()

    def _improve_leaders(self, counts: Sequence[int]) -> None:
        """The current elevators get as much time, so that the saving is not overstated."""
        for position, leaders in enumerate(_LEADERS):
            choices = [self._sites.current, *(c for n in counts for c in self.ranked(n)[:leaders])]
            choices = [each for each in choices if not self.outcomes[each].is_optimal]
            seconds = self._left() / (len(_LEADERS) - position) / max(len(choices), 1)
            for choice in (each for each in choices if min(seconds, self._left()) > _SHORTEST):
                self._solve(choice, "sa-joint", Budget(time_limit=min(seconds, self._left())), {})

    def _anneal(self, choice: Choice, seconds: float) -> None:
        """It cools by moves, so that a small instance gives the same answer every time."""
        moves = max(min(self._moves, int(seconds * _MOVES_PER_SECOND)), 1)
        limit = max(min(3 * seconds, self._left()), _SHORTEST)
        self._solve(choice, "sa-joint", Budget(time_limit=limit, iterations=moves), {})

    def _solve(
        self,
        choice: Choice,
        method: str,
        budget: Budget,
        options: dict[str, bool],
        cutoff: float = math.inf,
    ) -> None:
        self._on_run("proving" if method == "bnb" else "annealing")
        known, best = self.outcomes.get(choice), self._layouts.best_for(choice)
        start = best.layout if best else None
        if known and best and known.cost <= best.price(choice):
            start = known.result.bays or known.result.layout
        instance, self._seed = self._sites.instance_with(choice), self._seed + 1
        result = find_method(method)(instance, budget, self._seed, options, Prior(start, cutoff))
        self._record(choice, result)
        if result.interrupted:
            raise KeyboardInterrupt

    def _record(self, choice: Choice, result: Result) -> None:
        if result.status == "error":
            raise SolverError(result.message)
        if result.cost is None or (layout := result.bays or result.layout) is None:
            self.failure = result
            return
        self._layouts.add(choice, layout, result.cost)
        known = self.outcomes.setdefault(choice, Outcome(result, result.cost))
        if result.status == "optimal" or result.cost < known.cost:
            known.result, known.cost = result, result.cost
        if result.bound is not None:
            known.bound = min(max(result.bound, known.bound or 0.0), known.cost)
