"""The part of a run's budget that one stage of a heuristic may use."""

import math
from collections.abc import Iterator
from itertools import count, islice, takewhile

from flpcompare.solving.cooling_options import Restarts
from flpcompare.solving.run import Run

_UNLIMITED = 2**62


class BudgetShare:
    """A share of a run's budget: in evaluations if that has iterations, or else in seconds."""

    def __init__(self, run: Run, length: float | None = None) -> None:
        """With no `length`, the share is all that the run has left."""
        self.run = run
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
        left = self.left()
        return (
            math.ceil(min(left * (1 if self._counts_evaluations else rate), _UNLIMITED))
            if left
            else 0
        )

    @property
    def _counts_evaluations(self) -> bool:
        return self.run.budget.iterations is not None

    def _now(self) -> float:
        return self.run.work["evaluations"] if self._counts_evaluations else self.run.elapsed()
