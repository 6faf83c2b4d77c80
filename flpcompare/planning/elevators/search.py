"""The search for the best elevators, within one time limit.

With today's layout, it costs the most promising choices first, and then all the others.

Otherwise it anneals the most promising choices first. It then proves the cheapest, whose cost cuts
the proofs of the others short. If the proofs cannot end in time, annealing gets what is left.
"""

import heapq
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product

import numpy as np

from flpcompare.methods.heuristics import moves_for_a_good_layout
from flpcompare.methods.method import Prior
from flpcompare.methods.registry import find_method
from flpcompare.planning.elevators.sites import Choice, KnownLayouts, Sites
from flpcompare.problem.elevator_loads import elevator_loads
from flpcompare.problem.evaluator import routing_of, score
from flpcompare.problem.family import FamilyLayout, todays_warnings
from flpcompare.problem.features import BAYS, CLASSIC, ELEVATOR_LIMITS, FREE, WRAPPING
from flpcompare.problem.record import Count, Positive, Record, Seed
from flpcompare.problem.routing import UndecidedRoutingError
from flpcompare.problem.rules import describe_capacities
from flpcompare.problem.schema import Point
from flpcompare.problem.support import Takes
from flpcompare.problem.today import todays_record
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.options import Budget, TimeLimit
from flpcompare.runtime.result import Result, layout_in
from flpcompare.search.run import SolverError

# These three are shares of the time that is left.
_ANNEALING_SHARE = 0.35
_PROOF_SHARE = 0.7
_SPREAD_SHARE = 0.4
_SPREAD_RUNS = 4
_MOST_SHARING = 60  # choices among which the time for annealing is divided
_MOST_EXCHANGES = 50  # of one choice, that wait to be annealed
_EFFORT = 4  # times the moves that a good layout takes
_LEAST_MOVES = 20_000
_MOVES_PER_SECOND = 1_000_000
_LEADERS = (6, 3, 1)  # the choices that each last round of annealing takes
_FEWEST_TIMED = 5  # proofs, before the time for the others is estimated
_HOPELESS = 3  # the proofs stop if they would need this many times the time that is left
_SHORTEST_RUN = 1e-3  # seconds, in which a run still costs its start

# The search prices each layout under other elevators, so no feature may tie a layout to its own.
# Capacities do, but only for the instance's own elevators: every choice has a new one, with none.
TAKES: Takes = {
    "curve": CLASSIC | ELEVATOR_LIMITS,
    "bays": BAYS | ELEVATOR_LIMITS,
    "free": FREE | ELEVATOR_LIMITS,
}

Progress = Callable[[int, int, str], None]


class Settings(Record):
    count: Count | None
    sites: tuple[Point, ...] | None
    capacity: Positive | None
    time_limit: TimeLimit
    seed: Seed


@dataclass
class _Outcome:
    """What is known of one choice: its best layout, and the highest bound of any run."""

    layout: FamilyLayout
    cost: float
    handling: float
    loads: tuple[float, ...]
    is_optimal: bool = False  # among the layouts that are searched, which may be only today's
    bound: float | None = None

    def cannot_beat(self, cost: float) -> bool:
        return (self.cost if self.is_optimal else self.bound or 0.0) >= cost * (1 - ROUNDING)

    def overloads(self, capacity: float | None) -> bool:
        return capacity is not None and max(self.loads) > capacity * (1 + ROUNDING)


class ChoiceSearch(ABC):
    """The order in which choices are tried. `outcomes` is always valid, so Ctrl-C loses nothing."""

    def __init__(self, sites: Sites, settings: Settings, progress: Progress | None) -> None:
        self.sites, self.capacity, self._seed = sites, settings.capacity, settings.seed
        self._time_limit, self._progress = settings.time_limit, progress
        self.layouts = KnownLayouts(sites)
        self.outcomes: dict[Choice, _Outcome] = {}
        self.spread: float | None = None  # of the costs of separate runs on one choice
        self.tolerance = 0.0  # of the proofs
        self.failures: dict[Choice, str | None] = {}  # why a choice's last run found no layout
        self._routings_are_slow = False
        self._prepare()
        self.deadline = Deadline(settings.time_limit)

    @abstractmethod
    def _prepare(self) -> None:
        """The start-up, which the time limit does not count."""

    @abstractmethod
    def run(self, counts: Sequence[int]) -> None:
        """Search the choices of each of these numbers of sites, and the current elevators."""

    @abstractmethod
    def _try(self, choice: Choice, seconds: float) -> object:
        """Give a choice its first cost, in about this time."""

    @abstractmethod
    def _prove(self, choice: Choice, cutoff: float) -> bool:
        """Returns whether the choice is now solved, or is known to cost the cutoff or more."""

    def ranked(self, count: int) -> list[Choice]:
        """The choices of this many sites that have been tried, cheapest first."""
        tried = (choice for choice in self.outcomes if self.sites.count_of(choice) == count)
        return sorted(tried, key=lambda choice: self.outcomes[choice].cost)

    def _tell(self, doing: str) -> None:
        if self._progress:
            used = min(self.deadline.elapsed(), self._time_limit)
            self._progress(int(used), max(int(self._time_limit), 1), doing)

    def _explore(self, counts: Sequence[int]) -> None:
        """Try choices, each time the one that the layouts so far make cheapest."""
        exploring = self.deadline.part(_ANNEALING_SHARE)
        for position, count in enumerate(counts):
            step = exploring.part(1 / (len(counts) - position))
            seconds = step.remaining() / min(self.sites.count_choices(count), _MOST_SHARING)
            waiting = [(0.0, first := self._first_choice(count))]
            listed = {first}
            while waiting:
                choice = heapq.heappop(waiting)[1]
                if choice not in self.outcomes:
                    self._try(choice, seconds)
                if step.must_stop():
                    break
                exchanges = sorted(self.layouts.best_for(choice).exchanges(choice, self.sites))
                unlisted = (entry for entry in exchanges if entry[1] not in listed)
                for entry in islice(unlisted, _MOST_EXCHANGES):
                    heapq.heappush(waiting, entry)
                    listed.add(entry[1])

    def _first_choice(self, count: int) -> Choice:
        """The best choice of one site fewer, or else the kept ones, with sites added greedily."""
        choice = next(iter(self.ranked(count - 1)), self.sites.kept)
        layout = self.layouts.best_for(choice or self.sites.current)
        while len(choice) < len(self.sites.kept) + count:
            choice = layout.additions(choice, self.sites)[0][1]
        return choice

    def _prove_all(self, count: int) -> bool:
        """Solve each choice, or show that it costs no less than a solved one within capacity."""
        cutoff, done = math.inf, set[Choice]()
        for choice in chain(self.ranked(count), self.sites.choices(count)):
            if choice in done:
                continue
            if not self._prove(choice, cutoff):
                return False
            if not done:  # the first proof has no cutoff, so its time says little about the others
                since_first = Deadline()
            outcome = self.outcomes[choice]
            if outcome.is_optimal and not outcome.overloads(self.capacity):
                cutoff = min(cutoff, outcome.cost)
            done.add(choice)
            seconds_per_proof = max(since_first.elapsed(), 1e-9) / len(done)
            affordable = _HOPELESS * self.deadline.remaining() / seconds_per_proof
            if _FEWEST_TIMED < len(done) < self.sites.count_choices(count) - int(affordable):
                return False
        return True

    def _try_layout(self, choice: Choice, layout: FamilyLayout) -> bool:
        """Cost a layout with the evaluator, and keep it if it is a choice's best."""
        instance = self.sites.instance_with(choice)
        positions = self.layouts.family.positions(layout)
        is_limited = instance.building.has_capacities
        if is_limited and self._routings_are_slow:
            return False
        try:
            with self.deadline.limiting_routings():
                costs = score(instance, positions)
        except UndecidedRoutingError:
            self._routings_are_slow = True
            return False
        cost, known = costs.total, self.outcomes.get(choice)
        if known and (known.is_optimal or cost >= known.cost):
            return False
        if is_limited and routing_of(instance, positions) is None:
            return False
        bound = None if known is None or known.bound is None else min(known.bound, cost)
        loads = elevator_loads(instance, positions)
        self.outcomes[choice] = _Outcome(layout, cost, costs.handling, loads, bound=bound)
        return True


class TodaysSearch(ChoiceSearch):
    """Today's layout stays, so one evaluation solves a choice."""

    def _prepare(self) -> None:
        # With a new elevator, since the search reports on the capacities itself.
        for warning in todays_warnings(self.sites.instance_with(self.sites.candidates[:1])):
            logging.getLogger("flpcompare").warning("in today's layout: %s", warning)
        self._today = self.layouts.family.read(todays_record(self.sites.instance))[0]

    def run(self, counts: Sequence[int]) -> None:
        for choice in (self.sites.current, next(self.sites.choices(counts[0]))):
            self._try(choice)
        if self.outcomes:
            self._explore(counts)
            for count in counts:
                self._prove_all(count)

    def _try(self, choice: Choice, seconds: float = 0.0) -> bool:
        self._tell("costing")
        if choice not in self.outcomes and self._try_layout(choice, self._today):
            self.outcomes[choice].is_optimal = True
            self.layouts.add(choice, self._today, self.outcomes[choice].cost)
        elif choice not in self.outcomes:
            self.failures[choice] = (
                UndecidedRoutingError().explained("the time limit ended")
                if self._routings_are_slow
                else "they cannot carry the trips of today's layout within "
                f"{describe_capacities(self.sites.instance)}."
            )
        return choice in self.outcomes

    def _prove(self, choice: Choice, cutoff: float) -> bool:
        return choice in self.outcomes or (not self.deadline.must_stop() and self._try(choice))


class ElevatorSearch(ChoiceSearch):
    """The layout is planned again for each choice."""

    def _prepare(self) -> None:
        exact, instance = find_method("bnb"), self.sites.instance
        self._can_prove = not (exact.refusal(instance) or instance.features >= WRAPPING)
        (exact if self._can_prove else find_method("sa-joint")).search_for(instance)
        self._moves = _EFFORT * moves_for_a_good_layout(instance) + _LEAST_MOVES
        self._found: dict[FamilyLayout, tuple[Choice, float]] = {}

    def run(self, counts: Sequence[int]) -> None:
        self._find_first_layout(self.sites.current)
        if not self.outcomes and self.sites.instance.building.has_capacities:
            self._find_first_layout(next(self.sites.choices(counts[0])))
        if not self.outcomes:
            return
        self._explore(counts)
        unproved = list(counts)
        while unproved and self._prove_all(unproved[0]):
            del unproved[0]
            if not all(self._prove(choice, math.inf) for choice in self._current):
                break
        if unproved or not all(self.outcomes[choice].is_optimal for choice in self._current):
            self._explore(unproved)
            self._measure_spread(unproved)
            self._improve_leaders(unproved)

    @property
    def _current(self) -> list[Choice]:
        """The instance's own elevators, unless their capacities have left them with no layout."""
        return [self.sites.current] if self.sites.current in self.outcomes else []

    def _find_first_layout(self, choice: Choice) -> None:
        self._try(choice, _ANNEALING_SHARE * self.deadline.remaining() / 10)
        if not self.outcomes and self._can_prove:
            self._prove(choice, math.inf)
        elif not self.outcomes:
            self._anneal_for(choice, max(self.deadline.remaining() / 2, _SHORTEST_RUN))

    def cost_all_layouts(self, counts: Sequence[int]) -> None:
        """Give each choice the best of all layouts, so that luck in one search is no saving."""
        choices = [choice for choice, known in self.outcomes.items() if not known.is_optimal]
        least = np.array([self.outcomes[choice].cost for choice in choices]) * (1 - ROUNDING)
        width, best = max(map(len, choices), default=0), dict[int, FamilyLayout]()
        points = np.array([np.resize(choice, width) for choice in choices], dtype=int)
        for layout, (choice, cost) in self._found.items() if choices else ():
            prices = self.layouts.priced(choice, layout, cost).prices(points)
            best.update(dict.fromkeys(np.flatnonzero(prices < least).tolist(), layout))
            least = np.minimum(least, prices)
        for position, layout in best.items():
            self._try_layout(choices[position], layout)
        # The prices leave out light flows. So what is compared is costed in full, until it settles.
        while self._share_among_leaders(counts):
            pass

    def _share_among_leaders(self, counts: Sequence[int]) -> bool:
        """Each leader tries the others' layouts, and one more site. Returns whether any gained."""
        leaders = [choice for count in counts for choice in self.ranked(count)[:1]]
        layouts = [self.outcomes[choice].layout for choice in (*self._current, *leaders)]
        trials = list(product((self.sites.current, *leaders), layouts))
        for choice in leaders:
            if (self.sites.count_of(choice) or 0) + 1 in counts:
                known = self.outcomes[choice]
                priced = self.layouts.priced(choice, known.layout, known.cost)
                trials.append((priced.additions(choice, self.sites)[0][1], known.layout))
        return sum(self._try_layout(*trial) for trial in trials) > 0

    def _measure_spread(self, counts: Sequence[int]) -> None:
        """Anneal one choice several times from nothing. A smaller saving may be only luck."""
        choice = next(iter(self.ranked(counts[-1]) if counts else ()), self.sites.current)
        if (seconds := _SPREAD_SHARE * self.deadline.remaining() / _SPREAD_RUNS) > _SHORTEST_RUN:
            budget, runs = Budget(time_limit=seconds), range(_SPREAD_RUNS)
            results = [self._run(choice, "sa-joint", budget, Prior()) for _ in runs]
            if len(costs := [result.cost for result in results if result.cost is not None]) > 1:
                self.spread = max(costs) - min(costs)

    def _prove(self, choice: Choice, cutoff: float) -> bool:
        def is_settled() -> bool:
            outcome = self.outcomes.get(choice)
            return outcome is not None and (outcome.is_optimal or outcome.cannot_beat(cutoff))

        if self._can_prove and not is_settled() and self.deadline.remaining() > 0:
            budget = Budget(time_limit=max(_PROOF_SHARE * self.deadline.remaining(), _SHORTEST_RUN))
            prior = self._prior(choice, cutoff)
            # Under a cutoff, a better layout of this choice would seldom speed the proof up.
            self._run(choice, "bnb", budget, prior, annealing=cutoff == math.inf)
        return is_settled()

    def _improve_leaders(self, counts: Sequence[int]) -> None:
        """The current elevators get as much time, so that the saving is not overstated."""
        for position, leaders in enumerate(_LEADERS):
            leading = (choice for count in counts for choice in self.ranked(count)[:leaders])
            choices = [*self._current, *leading]
            choices = [choice for choice in choices if not self.outcomes[choice].is_optimal]
            share = self.deadline.remaining() / (len(_LEADERS) - position) / max(len(choices), 1)
            for choice in choices:
                if (seconds := min(share, self.deadline.remaining())) > _SHORTEST_RUN:
                    self._anneal_for(choice, seconds)

    def _try(self, choice: Choice, seconds: float) -> None:
        """The anneal cools by moves, so that a small instance always gives the same answer."""
        moves = max(min(self._moves, int(seconds * _MOVES_PER_SECOND)), 1)
        limit = max(min(3 * seconds, self.deadline.remaining()), _SHORTEST_RUN)
        self._anneal_for(choice, limit, moves)

    def _anneal_for(self, choice: Choice, seconds: float, moves: int | None = None) -> None:
        budget = Budget(time_limit=seconds, iterations=moves)
        self._run(choice, "sa-joint", budget, self._prior(choice))

    def _prior(self, choice: Choice, cutoff: float = math.inf) -> Prior:
        """A run starts from the known layout that is cheapest with its choice."""
        if not self.outcomes:
            return Prior(cutoff=cutoff)
        known, best = self.outcomes.get(choice), self.layouts.best_for(choice)
        is_limited = choice == self.sites.current and self.sites.instance.building.has_capacities
        if known and (is_limited or known.cost <= best.price(choice)):
            return Prior(known.layout, cutoff)
        return Prior(best.layout, cutoff)

    def _run(
        self, choice: Choice, method: str, budget: Budget, prior: Prior, **options: bool
    ) -> Result:
        self._tell("annealing" if method == "sa-joint" else "proving")
        instance, self._seed = self.sites.instance_with(choice), self._seed + 1
        result = find_method(method)(instance, budget, self._seed, options, prior)
        self._record(choice, result)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def _record(self, choice: Choice, result: Result) -> None:
        if result.status == "error":
            raise SolverError(result.message)
        if result.cost is None:
            self.failures[choice] = result.message
            return
        layout = layout_in(result)
        layout = layout if isinstance(layout, tuple) else self.layouts.family.check(layout)
        self.layouts.add(choice, layout, result.cost)
        self.tolerance = max(self.tolerance, result.tolerance)
        self._found[layout] = choice, result.cost
        handling = (result.horizontal_cost or 0.0) + (result.vertical_cost or 0.0)
        is_optimal = result.status == "optimal"
        found = _Outcome(layout, result.cost, handling, result.loads or (), is_optimal)
        known = self.outcomes.setdefault(choice, found)
        if found.is_optimal or found.cost < known.cost:
            found.bound, found.is_optimal = known.bound, found.is_optimal or known.is_optimal
            known = self.outcomes[choice] = found
        if result.bound is not None:
            known.bound = min(max(result.bound, known.bound or 0.0), known.cost)
