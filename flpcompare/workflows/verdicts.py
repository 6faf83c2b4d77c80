"""What a heuristic's runs on one instance show, and the verdict on them."""

import math
from statistics import fmean, median
from typing import Literal

from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import DEFAULT_FAMILY, FamilyName
from flpcompare.problem.schema import Record
from flpcompare.reporting import statistics, wording
from flpcompare.solving.result import Result

Verdict = Literal["pass", "fail", "undecided", "measured"]


class Gaps(Record):
    """Percentages. A figure is None where runs with no layout make it infinite."""

    best: float | None
    median: float | None
    mean: float | None
    worst: float | None


class Check(Record):
    """The evidence on one instance. docs/results.md describes each field."""

    instance: str
    departments: int
    family: FamilyName = DEFAULT_FAMILY
    verdict: Verdict
    reason: str
    exact_method: str
    proved: bool
    tolerance: float = 0.0
    optimum: float | None
    best_known: float | None
    bound: float | None
    runs: int
    failed_runs: int
    hits: int
    hit_share: float | None
    hit_interval: tuple[float, float] | None
    gap_percent: Gaps
    gap_percent_at_most: Gaps
    median_interval_percent: tuple[float | None, float | None] = (None, None)
    median_confidence: float | None = None
    two_stage_loss_percent: float | None
    search_loss_percent: float | None
    costs: tuple[float | None, ...]
    messages: tuple[str, ...]

    def describe_gap(self, name: str) -> str:
        """The best, median, mean or worst gap. With no proof it is a range."""
        ends = (getattr(gaps, name) for gaps in (self.gap_percent, self.gap_percent_at_most))
        low, high = map(wording.from_percent, ends)
        return low if self.proved else f"{low} to {high}"

    def describe_median(self) -> str:
        """The median gap, with its interval."""
        if not self.median_confidence:
            return self.describe_gap("median")
        interval = " to ".join(map(wording.from_percent, self.median_interval_percent))
        level = min(math.floor(100 * self.median_confidence), 95)
        return f"{self.describe_gap('median')} ({level}% interval {interval})"

    def describe_hits(self) -> str:
        """How many runs reached the best cost known, if that says anything."""
        if self.hit_interval is None:
            return "not counted, since no other method reached the best cost known"
        target = "the optimum" if self.proved else "the best known"
        interval = "{:.0%} to {:.0%}".format(*self.hit_interval)
        return f"{self.hits} of {self.runs} reached {target} (95% interval {interval})"


def judge(
    instance: Instance,
    exact: Result,
    two_stage: float | None,
    results: list[Result],
    max_gap: float | None,
) -> Check:
    """Compare a heuristic's results with an exact run and the two-stage optimum, if known."""
    costs = [math.inf if result.cost is None else result.cost for result in results]
    best_known = min([*costs, math.inf if exact.cost is None else exact.cost])
    contradicted = bool(exact.bound) and statistics.gap(best_known, exact.bound or 0.0) < 0
    optimum = exact.cost if exact.status == "optimal" and not contradicted else None
    if optimum and statistics.gap(optimum, best_known):  # within the tolerance of the proof
        optimum = best_known
    reference = best_known if optimum is None else optimum
    bound = None if contradicted else exact.bound
    lowest, highest = _sorted_gaps(costs, reference), _sorted_gaps(costs, bound or 0.0)
    at_least, at_most = _summary(lowest), _summary(highest)
    dropped, confidence = statistics.median_ranks(len(lowest))
    interval = lowest[dropped], highest[-1 - dropped]
    # A method always reaches its own best run, so that is no hit.
    is_reached = exact.cost is not None and not statistics.gap(exact.cost, reference)
    has_rival = is_reached or optimum is not None
    hits = lowest.count(0) if has_rival else 0
    is_counted = has_rival and bool(results)
    verdict, reason = _failure(exact, results) or _verdict(lowest, highest, max_gap)
    if contradicted:
        verdict, reason = "fail", f"a layout costs less than the bound from {exact.method}"
    split = search = None
    if optimum and two_stage and at_least.median is not None:
        split = 100 * statistics.gap(two_stage, optimum)
        search = 100 * statistics.further_loss(median(costs), two_stage, optimum)
    problems = [result.message for result in (exact, *results) if result.cost is None]
    overruns = [each for result in results for each in result.overruns]
    return Check(
        instance=instance.name,
        departments=len(instance.departments),
        family=instance.layout.family,
        verdict=verdict,
        reason=reason,
        exact_method=exact.method,
        proved=optimum is not None,
        tolerance=exact.tolerance,
        optimum=optimum,
        best_known=_finite(reference),
        bound=bound,
        runs=len(results),
        failed_runs=costs.count(math.inf),
        hits=hits,
        hit_share=hits / len(results) if is_counted else None,
        hit_interval=statistics.share_interval(hits, len(results)) if is_counted else None,
        gap_percent=at_least,
        gap_percent_at_most=at_most,
        median_interval_percent=(_finite(interval[0]), _finite(interval[1])),
        median_confidence=confidence if results else None,
        two_stage_loss_percent=split,
        search_loss_percent=search,
        costs=tuple(result.cost for result in results),
        messages=tuple(dict.fromkeys(filter(None, problems + overruns)))[:10],
    )


def _sorted_gaps(costs: list[float], reference: float) -> list[float]:
    gaps = [100 * statistics.gap(c, reference) if math.isfinite(c) else c for c in costs]
    return sorted(gaps) or [math.inf]


def _summary(gaps: list[float]) -> Gaps:
    figures = {"best": min(gaps), "median": median(gaps), "mean": fmean(gaps), "worst": max(gaps)}
    return Gaps(**{name: _finite(value) for name, value in figures.items()})


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _failure(exact: Result, results: list[Result]) -> tuple[Verdict, str] | None:
    if exact.status == "infeasible":
        return "fail", "the instance has no layout"
    if errors := sum(result.status == "error" for result in results):
        return "fail", f"{errors} of {len(results)} runs ended in an error"
    if sum(result.cost is None for result in results) * 2 >= len(results):
        return "fail", "the median run found no layout"
    return None


def _verdict(lowest: list[float], highest: list[float], limit: float | None) -> tuple[Verdict, str]:
    """The true gap of each run is between these two. The median's interval decides."""
    if limit is None:
        return "measured", "no largest gap was set"
    runs, (dropped, confidence) = len(lowest), statistics.median_ranks(len(lowest))
    few = f". With {wording.counted(runs, 'run')} that may be chance, and 6 or more would tell"
    caution = few if confidence < 1 - statistics.SIGNIFICANCE else ", with 95% confidence"
    if highest[-1 - dropped] <= limit:
        return "pass", f"the median gap is within {limit:g}%{caution}"
    if lowest[dropped] > limit:
        return "fail", f"the median gap is above {limit:g}%{caution}"
    doubt = f"the median gap may be above or below {limit:g}%"
    within, perhaps = (sum(gap <= limit for gap in gaps) for gaps in (highest, lowest))
    if within < perhaps and 2 * within <= runs <= 2 * perhaps:
        return "undecided", f"with no proof of the optimum, {doubt}"
    count = within if 2 * within > runs else perhaps
    needed = statistics.runs_to_place_median(count / runs)
    more = f"Try about {wording.rough(max(needed, 2 * runs))}" if needed else "Try many more"
    return "undecided", (
        f"{doubt}, since {count} of {runs} runs were within it. More runs are needed. {more}"
    )
