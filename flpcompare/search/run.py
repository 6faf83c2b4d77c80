"""A run in progress: its clock and budget, its best layout and bound, and the checks on both.

Solvers only report to a Run. It costs each layout with the evaluator and decides the status. So
every cost and every proof in a Result has been checked.
"""

import copy
import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import count, islice, takewhile

import numpy as np

from flpcompare.problem.errors import BrokenRuleError, InputError
from flpcompare.problem.evaluator import Score, score
from flpcompare.problem.family import FamilyLayout, family_of
from flpcompare.problem.instance import Instance
from flpcompare.problem.tolerances import AGREEMENT, SUM_ROUNDING
from flpcompare.runtime.clock import Deadline
from flpcompare.runtime.options import Budget, Restarts
from flpcompare.runtime.result import Scalar, Seconds, TracePoint
from flpcompare.runtime.threads import at_once, even_shares
from flpcompare.search.families import build_tables, encoding_of, layout_of, orders_of
from flpcompare.search.tables import Ints, Orders, Solution, Tables, names_of, orders_by_number

# A trace keeps one point for each step of this ratio in time, so long runs stay small on disk.
_TRACE_RATIO = 1.1
UNLIMITED = 2**62  # nodes or evaluations; a kernel can still add to it


class UnsupportedError(Exception):
    """The method does not apply to the instance. The message says why, and what does."""


class InfeasibleError(Exception):
    """It is proved that no layout exists."""


class SolverError(Exception):
    """A solver failed, or disagreed with the evaluator."""


class Run(Deadline):
    """One method at work on one instance. It has the budget, and collects what the method finds."""

    def __init__(
        self, instance: Instance, budget: Budget, seed: int, within: Deadline | None = None
    ) -> None:
        super().__init__(budget.time_limit or math.inf, within)
        self.instance = instance
        self.family = family_of(instance)
        self.budget = budget
        self.seed = seed
        self.random = np.random.default_rng(seed)
        self.stage = "start"
        self.layout: FamilyLayout | None = None
        self.start: FamilyLayout | None = None  # the user's; the run never ends with a worse one
        self.cutoff = math.inf  # a proof that no layout costs less than this is enough
        self.nearest_miss: str | None = None  # what is wrong with the best invalid layout
        self.score: Score | None = None
        self.bound: float | None = None
        self.proved = False
        self.message: str | None = None
        self.warnings: list[str] = []
        self.overruns: list[str] = []
        self.work: Counter[str] = Counter()
        self.details: dict[str, Scalar] = {}
        self.trace: list[TracePoint] = []
        self.build_seconds = 0.0
        self._start_cost = math.inf
        self._parent = within if isinstance(within, Run) else None  # it gets our layouts too

    @cached_property
    def tables(self) -> Tables:
        with self.building():
            return encoding_of(self.instance).tighten(build_tables(self.instance))

    @property
    def cost(self) -> float:
        return self.score.total if self.score else math.inf

    def nodes_left(self) -> int:
        return min(self.budget.iterations or UNLIMITED, UNLIMITED) - self.work["nodes"]

    def out_of_nodes_or_time(self) -> bool:
        return self.must_stop() or self.nodes_left() <= 0

    def seconds(self) -> Seconds:
        total = round(self.elapsed(), 6)
        build = min(round(self.build_seconds, 6), total)
        return Seconds(build=build, solve=round(total - build, 6), total=total)

    @contextmanager
    def building(self) -> Iterator[None]:
        began = self.elapsed()
        try:
            yield
        finally:
            self.build_seconds += self.elapsed() - began

    @contextmanager
    def subrun(self, stage: str, budget: Budget) -> Iterator["Run"]:
        """A run within this one, on the same clock. Its layouts are offered to this run too."""
        subrun = Run(self.instance, budget, self.seed, self)
        subrun.tables, subrun.random = self.tables, self.random
        previous, self.stage = self.stage, stage
        if self.start:
            subrun.begin_from(self.start)
        yield subrun
        self.stage = previous
        self.work["evaluations"] += subrun.work["evaluations"]
        self.nearest_miss = subrun.nearest_miss or self.nearest_miss

    def branch(self, iterations: int | None) -> "Run":
        """A copy for another thread. It stops with this run, but reports nothing to it."""
        _ = self.tables
        branch = copy.copy(self)
        branch.budget = Budget(time_limit=self.budget.time_limit, iterations=iterations)
        branch.work, branch._within, branch._parent = Counter(), self, None
        branch.details, branch.trace = dict(self.details), list(self.trace)
        branch.warnings, branch.overruns = list(self.warnings), list(self.overruns)
        return branch

    def adopt(self, best: "Run", branches: list["Run"]) -> None:
        """Take over the outcome of the best branch, and the work of all."""
        self.layout, self.score, self.nearest_miss = best.layout, best.score, best.nearest_miss
        self.stage, self.message, self.details = best.stage, best.message, best.details
        self.warnings, self.overruns = best.warnings, best.overruns
        self.build_seconds, before = best.build_seconds, self.work["evaluations"]
        for branch in branches:
            self.work.update(branch.work)
        # The others are taken to have kept pace with it.
        pace = (self.work["evaluations"] - before) / max(best.work["evaluations"], 1)
        self.trace = [
            point
            if point in self.trace or not point.evaluations
            else point.model_copy(update={"evaluations": before + int(pace * point.evaluations)})
            for point in best.trace
        ]
        if self._parent and self.layout and self.score:
            self._parent._consider(self.layout, self.score)

    def begin_from(self, layout: FamilyLayout) -> None:
        self.start, self._start_cost = layout, self.offer_layout(layout)

    @property
    def start_orders(self) -> Orders | None:
        return None if self.start is None else orders_of(self.instance, self.start)

    def offer(
        self, solution: Solution, claimed: float | None = None, *, replace: bool = False
    ) -> float:
        """Keep a layout if it is the best so far, and return its cost.

        With `replace`, it need only be as good as the start, if there is one.
        `claimed` is the solver's own cost for it, which must match the evaluator's.
        """
        try:
            cost = self.offer_layout(layout_of(self.instance, solution), replace=replace)
        except InputError as error:
            raise SolverError(f"the solver gave an invalid {error}") from None
        if claimed is not None:
            # A heuristic may miss the best choice of elevators, or a wall that is only just shared.
            building, has_doors = self.instance.building, self.instance.travel == "corridors"
            may_be_high = building.has_capacities or self.instance.next_to or has_doors
            self.check_claim(min(claimed, cost) if may_be_high else claimed, cost)
        return cost

    def offer_if_valid(self, solution: Solution, *, replace: bool = False) -> float:
        """Offer a layout that fits, but may break a rule. Its cost is then infinite."""
        try:
            return self.offer_layout(layout_of(self.instance, solution), replace=replace)
        except BrokenRuleError:
            return math.inf

    def offer_or_note(self, solution: Solution, penalised_cost: float) -> None:
        """Offer a heuristic's best layout if it is valid. Otherwise keep what is wrong with it."""
        if penalised_cost < min(self.cost, self.tables.cost_limit):
            self.offer(solution, penalised_cost)
        elif self.layout is None:
            self.note_miss(solution)

    def first_layout(self, floor_of: Ints) -> FamilyLayout:
        """A quick layout of an assignment to floors. It may be invalid."""
        floors = names_of(self.instance, orders_by_number(self.tables, floor_of))
        return self.family.first_layout(floors)

    def offer_first_layout(self, floor_of: Ints, *, replace: bool = False) -> None:
        with suppress(BrokenRuleError):
            self.offer_layout(self.first_layout(floor_of), replace=replace)

    def first_orders(self, floor_of: Ints) -> Orders:
        return orders_of(self.instance, self.first_layout(floor_of))

    def note_miss(self, solution: Solution) -> None:
        """Keep what is wrong with a layout, to explain a run that finds no valid one."""
        try:
            self.family.check(layout_of(self.instance, solution))
        except BrokenRuleError as error:
            self.nearest_miss = str(error).removeprefix("layout").lstrip(",: ")

    def check_claim(self, claimed: float, cost: float) -> None:
        if self.exceeds(cost, claimed) or self.exceeds(claimed, cost):
            raise SolverError(
                f"the solver costs a layout at {claimed!r}, the evaluator at {cost!r}"
            )

    def offer_layout(self, candidate: object, *, replace: bool = False) -> float:
        layout = self.family.check(candidate)
        found = score(self.instance, self.family.positions(layout))
        self._consider(layout, found, replace=replace)
        return found.total

    def raise_bound(self, bound: float) -> None:
        """Record a lower bound on the optimum of the whole problem."""
        if math.isfinite(bound) and bound > (self.bound or 0.0):
            self.bound = float(bound)
            self._record()

    def prove(self, bound: float, tolerance: float = 0.0) -> None:
        """Record that an exact search of the whole problem ended, at this bound.

        With a tolerance, the bound may be that share below the cost, and the result keeps it.
        """
        self.raise_bound(bound)
        if self.exceeds(self.cost * (1 - tolerance), bound):
            raise SolverError(f"the search ended at {bound!r}, but its layout costs {self.cost!r}")
        self.proved, self.bound = True, (self.bound or 0.0) if tolerance else self.cost
        self.details |= {"tolerance": tolerance} if tolerance else {}
        self._record()

    def exceeds(self, cost: float, other: float) -> bool:
        """Whether `cost` is above `other` by more than rounding explains."""
        return cost - other > AGREEMENT * abs(other) and cost - other > self._noise

    @cached_property
    def _noise(self) -> float:
        # Two centroids that coincide may differ in their last bits, which matters at a cost of 0.
        penalties = sum(rule.penalty or 0.0 for rule in self.instance.next_to)
        return SUM_ROUNDING * (float(self.tables.pairs.horizontal.sum()) + penalties)

    def _consider(self, layout: FamilyLayout, found: Score, *, replace: bool = False) -> None:
        if found.total < self.cost or (replace and found.total <= self._start_cost):
            self.layout, self.score = layout, found
            self._record()
        if self._parent:
            self._parent._consider(layout, found)

    def _record(self) -> None:
        if self.bound is not None and self.bound > self.cost:
            if self.exceeds(self.bound, self.cost):
                raise SolverError(f"a layout costs {self.cost!r}, below the bound {self.bound!r}")
            self.bound = self.cost
        point = TracePoint(
            seconds=round(self.elapsed(), 6),
            stage=self.stage,
            cost=self.score and self.score.total,
            vertical_cost=self.score and self.score.vertical,
            bound=self.bound,
            evaluations=self.work.get("evaluations"),
        )
        if len(self.trace) > 1 and _adds_little(self.trace[-2], self.trace[-1], point, self.budget):
            self.trace.pop()
        self.trace.append(point)


def _adds_little(before: TracePoint, middle: TracePoint, after: TracePoint, budget: Budget) -> bool:
    """Whether to drop the middle point.

    The moment at which the final cost came always stays, and so does the last one within a limit.
    """
    return (
        before.stage == middle.stage == after.stage
        and after.seconds < before.seconds * _TRACE_RATIO
        and (middle.cost == before.cost or middle.cost != after.cost)
        and not middle.seconds <= (budget.time_limit or math.inf) < after.seconds
        and not (middle.evaluations or 0) <= (budget.iterations or -1) < (after.evaluations or 0)
    )


class BudgetShare:
    """A share of a run's budget: in evaluations if that has iterations, or else in seconds."""

    def __init__(self, run: Run, length: float | None = None) -> None:
        """With no `length`, the share is all that the run has left."""
        self.run, self._counts_evaluations = run, run.budget.iterations is not None
        self._start = self._now()
        whole = run.budget.iterations or run.budget.time_limit or math.inf
        self._end = whole if length is None else self._start + length

    def part(self, share: float) -> "BudgetShare":
        """A share of what is left."""
        return BudgetShare(self.run, share * self.left())

    def left(self) -> float:
        return max(self._end - self._now(), 0.0)

    def spent(self) -> bool:
        return self.left() <= 0 or self.run.must_stop()

    def rounds(self, most: Restarts | None) -> Iterator[int]:
        """Count from 0, up to `most`, until the share is spent."""
        numbers = islice(count(), None if most == "unlimited" else most)
        return takewhile(lambda _: not self.spent(), numbers)

    def evaluations_left(self, rate: float = math.inf) -> int:
        """`rate` is how many fit in a second, for a budget of time."""
        if not (left := self.left()):
            return 0
        return math.ceil(min(left if self._counts_evaluations else left * rate, UNLIMITED))

    def _now(self) -> float:
        return self.run.work["evaluations"] if self._counts_evaluations else self.run.elapsed()


def cheapest(runs: list[Run]) -> Run:
    return min(runs, key=lambda run: run.cost)


def best_of_threads(
    run: Run, search: Callable[[Run], None], best: Callable[[list[Run]], Run] = cheapest
) -> None:
    """Run a heuristic once on each thread, and keep the best outcome.

    The threads share the iterations and nothing else, so the outcome does not depend on timing.
    """
    iterations = run.budget.iterations
    left = iterations and max(iterations - run.work["evaluations"], 1)
    if (threads := min(run.budget.threads, left or run.budget.threads)) == 1:
        search(run)
        return
    shares = even_shares(left, threads) if left else [None] * threads
    branches = [run.branch(share) for share in shares]
    for branch, random in zip(branches, run.random.spawn(threads), strict=True):
        branch.random = random

    def stop_all() -> None:
        for branch in branches:
            branch.interrupt()

    try:
        at_once([partial(search, branch) for branch in branches], stop_all)
    finally:  # an undecided routing ends the search, but what was found stays
        run.adopt(best(branches), branches)
