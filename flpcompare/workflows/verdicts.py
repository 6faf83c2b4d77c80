"""What a heuristic's runs on one instance show, and the verdict on them."""

import math
from statistics import fmean, median
from typing import Literal

from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import FamilyName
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
    family: FamilyName = "curve"
    verdict: Verdict
    reason: str
    exact_method: str
    proved: bool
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
    two_stage_loss_percent: float | None
    search_loss_percent: float | None
    costs: tuple[float | None, ...]
    messages: tuple[str, ...]

    def describe_gap(self, name: str) -> str:
        """The best, median, mean or worst gap. With no proof it is a range."""
        ends = (getattr(gaps, name) for gaps in (self.gap_percent, self.gap_percent_at_most))
        low, high = map(wording.from_percent, ends)
        return low if self.proved else f"{low} to {high}"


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
    reference = best_known if optimum is None else optimum
    bound = None if contradicted else exact.bound
    at_least, at_most = _gaps(costs, reference), _gaps(costs, bound or 0.0)
    hits = sum(statistics.gap(cost, reference) == 0 for cost in costs if math.isfinite(cost))
    verdict, reason = _verdict(exact, results, at_least, at_most, max_gap)
    if contradicted:
        verdict, reason = "fail", f"a layout costs less than the bound from {exact.method}"
    split = search = None
    if optimum and two_stage and at_least.median is not None:
        split = 100 * statistics.gap(two_stage, optimum)
        search = 100 * statistics.further_loss(median(costs), two_stage, optimum)
    problems = [result.message for result in (exact, *results) if result.cost is None]
    overruns = [each for result in results for each in result.warnings if " overran " in each]
    return Check(
        instance=instance.name,
        departments=len(instance.departments),
        family=instance.layout.family,
        verdict=verdict,
        reason=reason,
        exact_method=exact.method,
        proved=optimum is not None,
        optimum=optimum,
        best_known=_finite(reference),
        bound=bound,
        runs=len(results),
        failed_runs=costs.count(math.inf),
        hits=hits,
        hit_share=hits / len(results) if results else None,
        hit_interval=statistics.share_interval(hits, len(results)) if results else None,
        gap_percent=at_least,
        gap_percent_at_most=at_most,
        two_stage_loss_percent=split,
        search_loss_percent=search,
        costs=tuple(result.cost for result in results),
        messages=tuple(dict.fromkeys(filter(None, problems + overruns)))[:10],
    )


def _gaps(costs: list[float], reference: float) -> Gaps:
    gaps = [100 * statistics.gap(c, reference) if math.isfinite(c) else c for c in costs]
    gaps = gaps or [math.inf]
    figures = {"best": min(gaps), "median": median(gaps), "mean": fmean(gaps), "worst": max(gaps)}
    return Gaps(**{name: _finite(value) for name, value in figures.items()})


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _verdict(
    exact: Result, results: list[Result], at_least: Gaps, at_most: Gaps, max_gap: float | None
) -> tuple[Verdict, str]:
    if exact.status == "infeasible":
        return "fail", "the instance has no layout"
    if errors := sum(result.status == "error" for result in results):
        return "fail", f"{errors} of {len(results)} runs ended in an error"
    if sum(result.cost is None for result in results) * 2 >= len(results):
        return "fail", "the median run found no layout"
    if max_gap is None:
        return "measured", "no largest gap was set"
    if at_most.median is not None and at_most.median <= max_gap:
        return "pass", f"the median gap is proved to be within {max_gap:g}%"
    if at_least.median is None or at_least.median > max_gap:
        return "fail", f"the median gap is above {max_gap:g}%"
    return "undecided", f"with no proof, the median gap may be above or below {max_gap:g}%"
