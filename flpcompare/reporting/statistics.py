"""The field's measures, on plain numbers. docs/measures.md defines each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, stats

from flpcompare.problem.tolerances import AGREEMENT

Numbers = NDArray[np.float64]
History = Sequence[tuple[float, float]]  # seconds, and the cost of the layout held from then on

SIGNIFICANCE = 0.05
FEWEST_FOR_INTERVAL = 5

_Z_95 = 1.96  # standard deviations that hold 95% of a normal distribution


class Growth(NamedTuple):
    """log(seconds) = intercept + slope * size."""

    intercept: float
    slope: float

    @property
    def doubling(self) -> float:
        """How many more departments double the time."""
        return math.log(2) / self.slope if self.slope > 0 else math.inf


def gap(cost: float, reference: float) -> float:
    """(cost - reference) / reference; exactly 0 for costs that agree."""
    if math.isclose(cost, reference, rel_tol=AGREEMENT):
        return 0.0
    return (cost - reference) / reference if reference else math.inf


def further_loss(cost: float, two_stage_optimum: float, optimum: float) -> float:
    """The part of a gap that the loss from two stages leaves, as a share of the optimum."""
    return gap(cost, two_stage_optimum) * two_stage_optimum / optimum


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    """exp(mean(log(value + shift))) - shift, which very small values do not dominate."""
    return float(np.exp(np.log(np.asarray(values, dtype=float) + shift).mean()) - shift)


def primal_gap(cost: float, reference: float) -> float:
    """A gap between 0 and 1, which is 1 where there is no layout."""
    if not math.isfinite(cost):
        return 1.0
    return abs(cost - reference) / max(cost, reference) if gap(cost, reference) else 0.0


def primal_integral(history: History, reference: float, horizon: float) -> float:
    """The primal gap of the best layout so far, integrated from 0 to the horizon."""
    total, since, best = 0.0, 0.0, math.inf
    for seconds, cost in history:
        until = min(seconds, horizon)
        total += (until - since) * primal_gap(best, reference)
        since, best = until, min(best, cost)
    return total + (horizon - since) * primal_gap(best, reference)


def time_to_target(history: History, reference: float, tolerance: float) -> float:
    """When the gap first fell to the tolerance; infinite if it never did."""
    return next(
        (seconds for seconds, cost in history if gap(cost, reference) <= tolerance), math.inf
    )


def expected_time_to_target(to_target: ArrayLike, run_seconds: ArrayLike) -> float:
    """All runs' time, each until it reached the target or ended, over the runs that reached it."""
    reached = int(np.isfinite(to_target).sum())
    spent = np.where(np.isfinite(to_target), to_target, run_seconds).sum()
    return float(spent / reached) if reached else math.inf


def performance_ratios(times: Numbers) -> Numbers:
    """[instance, method]: each time over the best on its instance; infinite where unsolved."""
    best = times.min(axis=1, keepdims=True)
    ratios = np.full(times.shape, np.inf)
    np.divide(times, best, out=ratios, where=np.isfinite(times))
    return ratios


def share_interval(successes: int, trials: int) -> tuple[float, float]:
    """The Clopper-Pearson 95% interval of a share."""
    interval = stats.binomtest(successes, trials).proportion_ci(0.95, method="exact")
    return float(interval.low), float(interval.high)


def median_ranks(count: int) -> tuple[int, float]:
    """An interval of a median, from sorted values: how many to drop at each end, and its level.

    The level is 95% or more. Under six values it is less, even though none is dropped.
    """
    dropped = max(int(stats.binom.ppf(SIGNIFICANCE / 2, count, 0.5)) - 1, 0)
    return dropped, float(1 - 2 * stats.binom.cdf(dropped, count, 0.5))


def runs_to_place_median(share_below: float) -> int | None:
    """About how many runs show on which side of a limit the median is, if this share is below."""
    return math.ceil((_Z_95 / (2 * share_below - 1)) ** 2) if share_below != 0.5 else None


def runs_for_precision(deviation: float, precision: float) -> int:
    """How many runs put the mean within `precision` of its true value, at 95% confidence."""
    return math.ceil((_Z_95 * deviation / precision) ** 2)


def signed_rank_test(one: Numbers, other: Numbers) -> tuple[float, int]:
    """Wilcoxon's two-sided p, and -1 if the same ranks find `one` lower, or 1 if higher.

    Ties carry no evidence, and are dropped.
    """
    if not len(differences := (one - other)[one != other]):
        return 1.0, 0
    ranks = np.sign(differences) @ stats.rankdata(np.abs(differences))
    return float(stats.wilcoxon(differences).pvalue), int(np.sign(ranks))


def friedman_p_value(values: Numbers) -> float:
    """Friedman's test on [block, treatment]. For two treatments it is the exact sign test."""
    informative = values[np.ptp(values, axis=1) > 0]
    if len(informative) < 2:
        return 1.0
    if values.shape[1] == 2:
        wins = int((informative[:, 0] < informative[:, 1]).sum())
        return sign_p_value(wins, len(informative) - wins)
    return float(stats.friedmanchisquare(*informative.T).pvalue)


def most_wins_p_value(wins: int, decided: int, treatments: int) -> float:
    """A bound on the chance that some one of equal treatments wins this many decided blocks."""
    return min(treatments * float(stats.binom.sf(wins - 1, decided, 1 / treatments)), 1.0)


def critical_difference(blocks: int, treatments: int) -> float:
    """Nemenyi's: two mean ranks differ at 5% if they are further apart than this."""
    quantile = stats.studentized_range.ppf(0.95, treatments, np.inf) / math.sqrt(2)
    return float(quantile * math.sqrt(treatments * (treatments + 1) / (6 * blocks)))


def mean_interval(values: Numbers, confidence: float) -> tuple[float, float]:
    """Student's interval of a mean. It is infinite for one value."""
    if len(values) < 2:
        return -math.inf, math.inf
    half = stats.t.ppf((1 + confidence) / 2, len(values) - 1) * stats.sem(values)
    return float(values.mean() - half), float(values.mean() + half)


def bootstrap_interval(values: Numbers) -> tuple[float, float]:
    """A 95% interval of a mean of skewed values. It is NaN for a few values, or equal ones."""
    if len(values) < FEWEST_FOR_INTERVAL or np.ptp(values) < AGREEMENT:
        return math.nan, math.nan
    found = stats.bootstrap((values,), np.mean, method="BCa", batch=1_000, rng=0)
    return float(found.confidence_interval.low), float(found.confidence_interval.high)


def bootstrap_mean(gaps: Numbers) -> dict[str, float]:
    """Of independent gaps. The mean is infinite with none, or with one from an optimum of 0."""
    mean = float(gaps.mean()) if len(gaps) else math.inf
    low, high = bootstrap_interval(gaps) if math.isfinite(mean) else (math.nan, math.nan)
    return {"mean": mean, "low": low, "high": high}


def sign_p_value(wins: int, losses: int) -> float:
    """The two-sided sign test."""
    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def holm(p_values: ArrayLike) -> Numbers:
    """Holm's correction for testing several hypotheses at once."""
    values = np.asarray(p_values, dtype=float)
    order = np.argsort(values)
    corrected = np.empty_like(values)
    corrected[order] = np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1))
    return corrected.clip(max=1.0)


def censored_growth(sizes: Numbers, seconds: Numbers, finished: NDArray[np.bool_]) -> Growth | None:
    """A Tobit fit, in which a time-out says only that the proof takes longer than that.

    None if fewer than three runs finished, or all at one size.
    """
    if finished.sum() < 3 or len(set(sizes[finished])) < 2:
        return None
    logs, centred = np.log(seconds), sizes - sizes.mean()

    def misfit(guess: Numbers) -> float:
        level, slope, log_spread = guess
        scores = (logs - level - slope * centred) / math.exp(log_spread)
        seen = stats.norm.logpdf(scores[finished]) - log_spread
        return -float(seen.sum() + stats.norm.logsf(scores[~finished]).sum())

    slope, level = np.polyfit(centred, logs, 1)
    bounds = [(None, None), (None, None), (-5, 5)]
    level, slope, _ = optimize.minimize(misfit, np.array([level, slope, 0.0]), bounds=bounds).x
    return Growth(float(level - slope * sizes.mean()), float(slope))
