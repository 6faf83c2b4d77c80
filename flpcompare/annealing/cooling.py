"""Temperatures, shares of the budget, and the loop that cools a kernel within its share."""

import math
from collections.abc import Callable, Iterator
from itertools import count, islice, takewhile
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.solving.compiled import inner
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats

# A kernel returns to Python after this many links, a few milliseconds, so that the clock is read.
WORK_PER_CALL = 1_000_000
_UNLIMITED = 2**62


class Schedule(NamedTuple):
    hot: float
    cold: float
    cycles: int


QUENCH = Schedule(0.0, 0.0, 1)
MELT = Schedule(math.inf, math.inf, 1)


class Leg(NamedTuple):
    """A stretch of an anneal, whose progress runs from 0 to 1."""

    schedule: Schedule
    progress: float
    step: float  # the progress that one move makes
    moves: int  # at most


@inner
def temperature(leg: Leg, move: int) -> tuple[float, int]:
    """The temperature at a move of this leg, and the move at which it next changes."""
    hot, cold, cycles = leg.schedule
    if cycles == 1 or hot == cold:
        return hot, leg.moves
    cycle = min(int((leg.progress + (move + 0.5) * leg.step) * cycles), cycles - 1)
    change = int(((cycle + 1) / cycles - leg.progress) / leg.step + 0.5)
    return hot * (cold / hot) ** (cycle / (cycles - 1)), min(max(change, move + 1), leg.moves)


@inner
def accepts(rise: float, heat: float, random: np.random.Generator) -> bool:
    """Metropolis's rule."""
    return rise <= 0 or (rise < 25 * heat and random.random() < math.exp(-rise / heat))


@inner
def below(limit: int, random: np.random.Generator) -> int:
    """A uniform whole number. In numba this is several times faster than `integers`."""
    return int(random.random() * limit)


def sample_size(departments: int) -> int:
    """How many moves to sample: the more there are, the rarer the cheapest, which set the end."""
    return min(100 + 3 * departments**2, 3_000)


def calibrate(rises: Floats, options: AnnealingOptions) -> Schedule:
    """The temperatures at which these cost rises pass with the options' probabilities."""
    if not len(rises):
        return QUENCH
    unit = float(np.median(rises))
    relative = rises / unit

    def solve(probability: float) -> float:
        def excess(log_heat: float) -> float:
            return math.log(
                np.exp(-relative / math.exp(log_heat)).sum() / (probability * len(rises)) + 1e-9
            )

        shift = math.log(-math.log(probability))
        low, high = math.log(relative.min()) - shift - 1, math.log(relative.max()) - shift + 1
        return unit * math.exp(brentq(excess, low, high, xtol=1e-3))

    return Schedule(solve(options.start_acceptance), solve(options.end_acceptance), options.cycles)


class Allowance:
    """A share of a run's budget: in moves if the budget has iterations, or else in seconds."""

    def __init__(self, run: Run, length: float | None = None) -> None:
        """By default it is all that the run has left."""
        self.run = run
        self._start = self._now()
        whole = run.budget.iterations or run.budget.time_limit or math.inf
        self._end = whole if length is None else self._start + length

    def part(self, share: float) -> "Allowance":
        """A share of what is left."""
        return Allowance(self.run, share * self.left())

    def left(self) -> float:
        return max(self._end - self._now(), 0.0)

    def spent(self) -> bool:
        return self.left() <= 0 or self.run.must_stop()

    def rounds(self, most: int | None) -> Iterator[int]:
        """Count from 0 while something is left."""
        return takewhile(lambda _: not self.spent(), islice(count(), most))

    def moves_left(self, rate: float) -> int:
        return math.ceil(min(self.left() * (1 if self._counts_moves else rate), _UNLIMITED))

    @property
    def _counts_moves(self) -> bool:
        return self.run.budget.iterations is not None

    def _now(self) -> float:
        return self.run.work["moves"] if self._counts_moves else self.run.elapsed()


class Cooler:
    """Drives a kernel, which makes the moves of a leg and returns how many it made."""

    def __init__(self, advance: Callable[[Leg], int]) -> None:
        self._advance = advance
        self._rate = 1e6  # moves a second, until measured

    def anneal(self, schedule: Schedule, moves: int, allowance: Allowance) -> Iterator[None]:
        """Cool over this many moves, or faster if the allowance would run out. Yields at pauses."""
        run, progress = allowance.run, 0.0
        while progress < 1 - 1e-12 and not allowance.spent():
            affordable = max(allowance.moves_left(self._rate), 1)
            length = max(min(round((1 - progress) * moves), affordable), 1)
            step = (1 - progress) / length
            began = run.elapsed()
            made = self._advance(Leg(schedule, progress, step, length))
            run.work["moves"] += made
            progress += made * step
            if made >= 100 or made < length:
                self._rate = made / max(run.elapsed() - began, 1e-6)
            yield

    def finish(self, schedule: Schedule, moves: int, allowance: Allowance) -> None:
        for _ in self.anneal(schedule, moves, allowance):
            pass
