"""Cooling schedules, and the loop that runs an annealing kernel within a share of the budget."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from flpcompare.annealing.options import AnnealingOptions
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.run import BudgetShare
from flpcompare.search.tables import Floats

_PROGRESS_ROUNDING = 1e-12
_Hook = Callable[[], None]


class Schedule(NamedTuple):
    """Temperatures that fall geometrically from `hot` to `cold`, in this many cycles."""

    hot: float
    cold: float
    cycles: int

    def reheated(self, heat: float) -> "Schedule":
        """It starts at the last temperature with a heat of 0, and at the first with 1."""
        return self._replace(hot=float(self.cold ** (1 - heat) * self.hot**heat))


QUENCH = Schedule(0.0, 0.0, 1)


class Segment(NamedTuple):
    """The part of an anneal that one call of a kernel makes. Progress runs from 0 to 1."""

    schedule: Schedule
    progress: float
    step: float  # the progress that one move makes
    moves: int  # at most


@inner
def temperature_at(segment: Segment, move: int) -> tuple[float, int]:
    """The temperature at a move of this segment, and the move at which it next changes."""
    hot, cold, cycles = segment.schedule
    if cycles == 1 or hot == cold:
        return hot, segment.moves
    cycle = min(int((segment.progress + (move + 0.5) * segment.step) * cycles), cycles - 1)
    change = int(((cycle + 1) / cycles - segment.progress) / segment.step + 0.5)
    return hot * (cold / hot) ** (cycle / (cycles - 1)), min(max(change, move + 1), segment.moves)


@inner
def accepts(delta: float, temperature: float, random: np.random.Generator) -> bool:
    """The Metropolis criterion."""
    return delta <= 0 or (
        delta < 25 * temperature and random.random() < math.exp(-delta / temperature)
    )


def new_sample(departments: int, budget: BudgetShare) -> Floats:
    """Room for the deltas of sampled moves, which count as evaluations.

    They are many, because the last temperature depends on the rare, smallest ones.
    """
    size = min(100 + 3 * departments**2, 3_000, budget.evaluations_left() // 5)
    budget.run.work["evaluations"] += size
    return np.zeros(size)


def calibrate(deltas: Floats, options: AnnealingOptions) -> Schedule:
    """The temperatures that accept these positive deltas with the options' probabilities."""
    if not len(deltas):
        return QUENCH
    unit = float(np.median(deltas))
    relative = deltas / unit

    def solve(probability: float) -> float:
        probability = min(probability, 1 - 1e-6)  # nearer to 1, rounding would hide the root

        def excess(log_temperature: float) -> float:
            accepted = np.exp(-relative / math.exp(log_temperature)).mean()
            return math.log(accepted / probability + 1e-9)

        shift = math.log(-math.log(probability))
        low, high = math.log(relative.min()) - shift - 1, math.log(relative.max()) - shift + 1
        return unit * math.exp(brentq(excess, low, high, xtol=1e-3))

    return Schedule(solve(options.start_acceptance), solve(options.end_acceptance), options.cycles)


class Annealer:
    """Runs a kernel, which makes the moves of a segment and returns how many it made."""

    def __init__(self, advance: Callable[[Segment], int]) -> None:
        self._advance = advance
        self._rate = 1e6  # moves a second, until measured

    def anneal(
        self, schedule: Schedule, moves: int, budget: BudgetShare, at_pause: _Hook = lambda: None
    ) -> None:
        """Cool over this many moves, or faster if the budget would run out."""
        run, progress = budget.run, 0.0
        while progress < 1 - _PROGRESS_ROUNDING and not budget.spent():
            affordable = max(budget.evaluations_left(self._rate), 1)
            length = max(min(round((1 - progress) * moves), affordable), 1)
            step = (1 - progress) / length
            began = run.elapsed()
            made = self._advance(Segment(schedule, progress, step, length))
            run.work["evaluations"] += made
            progress += made * step
            if made >= 100 or made < length:
                self._rate = made / max(run.elapsed() - began, 1e-6)
            at_pause()
