"""The search for the best elevators, within one time limit.

It anneals the most promising choices first. It then proves the cheapest, whose cost cuts the
proofs of the others short. If the proofs cannot end in time, annealing gets what is left.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product

import numpy as np

from flpcompare.methods.method import Prior
from flpcompare.methods.primal_annealing import moves_for_a_good_layout
from flpcompare.methods.registry import exact_method_for, find_method
from flpcompare.planning.elevators.sites import Choice, KnownLayouts, PricedLayout, Sites
from flpcompare.problem.elevator_loads import elevator_loads
from flpcompare.problem.evaluator import score
from flpcompare.problem.family import FamilyLayout
from flpcompare.problem.features import CLASSIC, ELEVATOR_LIMITS, FREE
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.rules import broken_rules
from flpcompare.problem.support import Takes
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Result
from flpcompare.search.run import SolverError

# Shares of the time that is left:
_ANNEALING_SHARE, _PROOF_SHARE, _SPREAD_SHARE = 0.35, 0.7, 0.4
_SPREAD_RUNS = 4
_MOST_SHARING = 60  # choices among which the time for annealing is divided
_MOST_EXCHANGES = 50  # of one choice, that wait to be annealed
_EFFORT, _LEAST_MOVES, _MOVES_PER_SECOND = 4, 20_000, 1_000_000
_LEADERS = (6, 3, 1)  # the choices that each last round of annealing takes
_FEWEST_TIMED, _HOPELESS = 5, 3  # proofs; and their expected time, over the time that is left
_SHORTEST = 1e-3  # seconds, in which a run still costs its start

# The search prices each layout under other elevators, so no feature may tie a layout to its own.
# Capacities do, but only for the instance's own elevators: every choice has a new one, with none.
ELEVATOR_SEARCH_TAKES: Takes = {
    "curve": CLASSIC | ELEVATOR_LIMITS,
    "bays": CLASSIC | ELEVATOR_LIMITS,
    "free": FREE | ELEVATOR_LIMITS,
}


@dataclass
class Outcome:
    """What is known of one choice: its best layout, and the highest bound of any run."""

    source: Result  # the run that found the layout, perhaps with other elevators
    cost: float
    loads: tuple[float, ...]
    is_optimal: bool = False
    bound: float | None = None

    def cannot_beat(self, cost: float) -> bool:
        return (self.cost if self.is_optimal else self.bound or 0.0) >= cost * (1 - ROUNDING)

    def overloads(self, capacity: float | None) -> bool:
        return capacity is not None and max(self.loads) > capacity * (1 + ROUNDING)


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
        self.spread: float | None = None  # of the costs of separate runs on one choice
        self.tolerance = 0.0  # of the proofs
        self._found: dict[FamilyLayout, tuple[Choice, Result]] = {}
        self.failures: dict[Choice, str | None] = {}  # why a choice's last run found no layout
        exact = exact_method_for(sites.instance)
        self._exact = None if exact.refusal(sites.instance) else exact
        (self._exact or find_method("sa-joint")).search_for(sites.instance)
        self.deadline = Deadline(time_limit)

    def ranked(self, count: int) -> list[Choice]:
        """The choices of this many sites that have been tried, cheapest first."""
        own = (each for each in self.outcomes if self._sites.count_of(each) == count)
        return sorted(own, key=lambda each: self.outcomes[each].cost)

    def run(self, counts: Sequence[int]) -> None:
        """Search the choices of each of these numbers of sites, and the current elevators."""
        self._find_first_layout(self._sites.current)
        if not self.outcomes and self._sites.instance.building.has_capacities:
            self._find_first_layout(next(self._sites.choices(counts[0])))
        if not self.outcomes:
            return
        self._explore(counts, _ANNEALING_SHARE)
        unproved = list(counts)
        while unproved and self._prove_all(unproved[0]):
            del unproved[0]
            if not all(self._prove(each, math.inf) for each in self._current):
                break
        if unproved or not all(self.outcomes[each].is_optimal for each in self._current):
            self._explore(unproved, _ANNEALING_SHARE)
            self._measure_spread(unproved)
            self._improve_leaders(unproved)

    @property
    def _current(self) -> list[Choice]:
        """The instance's own elevators, unless their capacities have left them with no layout."""
        return [each for each in [self._sites.current] if each in self.outcomes]

    def _find_first_layout(self, choice: Choice) -> None:
        self._anneal(choice, _ANNEALING_SHARE * self.deadline.remaining() / 10)
        if not self.outcomes and self._exact:
            self._prove(choice, math.inf)
        elif not self.outcomes:
            self._solve(
                choice,
                "sa-joint",
                Budget(time_limit=max(self.deadline.remaining() / 2, _SHORTEST)),
                {},
            )

    def cost_all_layouts(self, counts: Sequence[int]) -> None:
        """Give each choice the best of all layouts, so that luck in one search is no saving."""
        choices = [choice for choice, own in self.outcomes.items() if not own.is_optimal]
        least = np.array([self.outcomes[each].cost for each in choices]) * (1 - ROUNDING)
        width, best = max(map(len, choices), default=0), dict[int, Result]()
        points = np.array([np.resize(each, width) for each in choices], dtype=int)
        for choice, result in self._found.values() if choices else ():
            prices = self._layouts.priced(choice, result).prices(points)
            best.update(dict.fromkeys(np.flatnonzero(prices < least).tolist(), result))
            least = np.minimum(least, prices)
        for position, result in best.items():
            self._try_layout(choices[position], result)
        # The prices leave out light flows. So what is compared is costed in full, until it settles.
        while self._share_among_leaders(counts):
            pass

    def _share_among_leaders(self, counts: Sequence[int]) -> bool:
        """Each leader tries the others' layouts, and one more site. Returns whether any gained."""
        leaders = [choice for count in counts for choice in self.ranked(count)[:1]]
        sources = [self.outcomes[each].source for each in (*self._current, *leaders)]
        trials = list(product((self._sites.current, *leaders), sources))
        for choice in leaders:
            if (self._sites.count_of(choice) or 0) + 1 in counts:
                source = self.outcomes[choice].source
                added = self._layouts.priced(choice, source).additions(choice, self._sites)[0][1]
                trials.append((added, source))
        return sum(self._try_layout(*each) for each in trials) > 0

    def _try_layout(self, choice: Choice, source: Result) -> bool:
        """Cost a run's layout with the evaluator, and keep it if it is a choice's best."""
        instance, positions = self._sites.instance_with(choice), self._layouts.positions(source)
        cost, known = score(instance, positions).total, self.outcomes.get(choice)
        if (known and (known.is_optimal or cost >= known.cost)) or _overloads(instance, positions):
            return False
        bound = None if known is None or known.bound is None else min(known.bound, cost)
        loads = elevator_loads(instance, positions)
        self.outcomes[choice] = Outcome(source, cost, loads, bound=bound)
        return True

    def _measure_spread(self, counts: Sequence[int]) -> None:
        """Anneal one choice several times from nothing. A smaller saving may be only luck."""
        choice = self.ranked(counts[-1])[0] if counts else self._sites.current
        if (seconds := _SPREAD_SHARE * self.deadline.remaining() / _SPREAD_RUNS) > _SHORTEST:
            budget, runs = Budget(time_limit=seconds), range(_SPREAD_RUNS)
            results = [self._run(choice, "sa-joint", budget, {}, Prior()) for _ in runs]
            if len(costs := [each.cost for each in results if each.cost is not None]) > 1:
                self.spread = max(costs) - min(costs)

    def _explore(self, counts: Sequence[int], share: float) -> None:
        """Anneal choices, each time the one that the layouts so far make cheapest."""
        reserve = (1 - share) * self.deadline.remaining()
        for position, count in enumerate(counts):
            seconds = (self.deadline.remaining() - reserve) / (len(counts) - position)
            step = Deadline(seconds)
            effort = seconds / min(self._sites.count_choices(count), _MOST_SHARING)
            waiting = [(0.0, first := self._first_choice(count))]
            listed = {first}
            while waiting and (not step.must_stop() or first not in self.outcomes):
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
            outcome, began = self.outcomes[choice], min(began, self.deadline.elapsed())
            if outcome.is_optimal and not outcome.overloads(self._capacity):
                cutoff = min(cutoff, outcome.cost)
            done.add(choice)
            affordable = (
                _HOPELESS
                * self.deadline.remaining()
                * len(done)
                / max(self.deadline.elapsed() - began, 1e-9)
            )
            if _FEWEST_TIMED < len(done) < self._sites.count_choices(count) - int(affordable):
                return False
        return True

    def _prove(self, choice: Choice, cutoff: float) -> bool:
        """Returns whether the choice is now solved, or is known to cost the cutoff or more."""

        def is_settled() -> bool:
            outcome = self.outcomes.get(choice)
            return outcome is not None and (outcome.is_optimal or outcome.cannot_beat(cutoff))

        if self._exact and not is_settled() and self.deadline.remaining() > 0:
            budget = Budget(time_limit=max(_PROOF_SHARE * self.deadline.remaining(), _SHORTEST))
            # Under a cutoff, a better layout of this choice would seldom speed the proof up.
            known = self._exact.complete_options({})
            options = {"annealing": cutoff == math.inf} if "annealing" in known else {}
            self._solve(choice, self._exact.name, budget, options, cutoff)
        return is_settled()

    def _improve_leaders(self, counts: Sequence[int]) -> None:
        """The current elevators get as much time, so that the saving is not overstated."""
        for position, leaders in enumerate(_LEADERS):
            choices = [*self._current, *(c for n in counts for c in self.ranked(n)[:leaders])]
            choices = [each for each in choices if not self.outcomes[each].is_optimal]
            seconds = self.deadline.remaining() / (len(_LEADERS) - position) / max(len(choices), 1)
            for choice in (
                each for each in choices if min(seconds, self.deadline.remaining()) > _SHORTEST
            ):
                self._solve(
                    choice,
                    "sa-joint",
                    Budget(time_limit=min(seconds, self.deadline.remaining())),
                    {},
                )

    def _anneal(self, choice: Choice, seconds: float) -> None:
        """It cools by moves, so that a small instance gives the same answer every time."""
        moves = max(min(self._moves, int(seconds * _MOVES_PER_SECOND)), 1)
        limit = max(min(3 * seconds, self.deadline.remaining()), _SHORTEST)
        self._solve(choice, "sa-joint", Budget(time_limit=limit, iterations=moves), {})

    def _solve(
        self,
        choice: Choice,
        method: str,
        budget: Budget,
        options: dict[str, bool],
        cutoff: float = math.inf,
    ) -> None:
        known, best = self.outcomes.get(choice), self._layouts.best_for(choice)
        start = best.layout if best else None
        is_limited = choice == self._sites.current and self._sites.instance.building.has_capacities
        if known and best and (is_limited or known.cost <= best.price(choice)):
            start = self._layouts.layout_of(known.source)
        self._run(choice, method, budget, options, Prior(start, cutoff))

    def _run(
        self, choice: Choice, method: str, budget: Budget, options: dict[str, bool], prior: Prior
    ) -> Result:
        self._on_run("annealing" if method == "sa-joint" else "proving")
        instance, self._seed = self._sites.instance_with(choice), self._seed + 1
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
        self._layouts.add(choice, result)
        self.tolerance = max(self.tolerance, result.tolerance)
        self._found[self._layouts.layout_of(result)] = choice, result
        found = Outcome(result, result.cost, result.loads or (), result.status == "optimal")
        known = self.outcomes.setdefault(choice, found)
        if found.is_optimal or found.cost < known.cost:
            found.bound, found.is_optimal = known.bound, found.is_optimal or known.is_optimal
            known = self.outcomes[choice] = found
        if result.bound is not None:
            known.bound = min(max(result.bound, known.bound or 0.0), known.cost)


def _overloads(instance: Instance, positions: Positions) -> bool:
    return instance.building.has_capacities and any(broken_rules(instance, positions))
