"""How a heuristic shares its budget: among its stages, and among its threads."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice, takewhile

from flpcompare.runtime.options import Restarts
from flpcompare.runtime.threads import at_once, even_shares
from flpcompare.search.run import UNLIMITED, Run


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
