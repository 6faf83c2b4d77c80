"""Can a heuristic be trusted? Its runs, held against a proof."""

import math
import statistics as plain
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from flpcompare.formats.instance_file import InstanceLike, load_all
from flpcompare.methods import MethodLike, find_method
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Count, NonNegative, Positive, Record
from flpcompare.reporting import statistics
from flpcompare.solving.method import Method
from flpcompare.solving.result import Budget, Result, TimeLimit

FORMAT = 1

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


class Validation(Record):
    format: int = FORMAT
    method: str
    max_gap: float | None
    passed: bool | None  # None if there was no max_gap, and nothing failed
    instances: tuple[Check, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each instance."""
        rows = [check.model_dump(exclude={"costs", "messages"}) for check in self.instances]
        return pd.json_normalize(rows, sep="_")


class _Settings(Record):
    runs: Count
    max_gap: NonNegative | None
    precision: Positive | None
    exact_time_limit: TimeLimit


def validate(
    instances: InstanceLike | Sequence[InstanceLike],
    method: MethodLike = "sa",
    *,
    runs: int = 20,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    max_gap: float | None = None,
    precision: float | None = None,
    exact_time_limit: float = 60.0,
    progress: Callable[[int, int, str], None] | None = None,
) -> Validation:
    """Prove each instance's optimum, run a heuristic over many seeds, and measure its gaps.

    Parameters
    ----------
    method, time_limit, iterations, options
        As for `solve`. The runs take the seeds from `seed` on.
    max_gap
        The most that the median gap may be, in percent. With no proof, a pass needs the gap from
        the lower bound to be within it.
    precision
        The error allowed in the mean cost, at 95% confidence. The first `runs` are then a pilot,
        whose deviation decides how many more are made.
    exact_time_limit
        Seconds for each proof.
    """
    settings = _Settings.from_dict(
        {
            "runs": runs,
            "max_gap": max_gap,
            "precision": precision,
            "exact_time_limit": exact_time_limit,
        }
    )
    loaded = load_all(instances)
    if not loaded:
        raise InputError("instances: there are none. Give at least one.")
    if precision and runs < 2:
        raise InputError("runs: a pilot needs at least 2, to have a deviation. Give more.")
    heuristic = find_method(method)
    budget = Budget.from_dict({"time_limit": time_limit, "iterations": iterations})
    settled = heuristic.settle_options(options or {})
    tell = progress or (lambda *_: None)

    def sample(instance: Instance, first: int, total: int) -> list[Result]:
        limits.check(total, limits.STUDY_RUNS, "runs", "Ask for fewer, or for less precision.")
        results = []
        for number in range(first, total):
            tell(number, total, f"{heuristic.name} on {instance.name}")
            results.append(_run(heuristic, instance, budget, seed + number, settled))
        return results

    checks = []
    for instance in loaded:
        tell(0, runs, f"proving {instance.name}")
        exact, two_stage = _prove(instance, Budget(time_limit=settings.exact_time_limit))
        results = sample(instance, 0, runs) if exact.status != "infeasible" else []
        pilot = [result.cost for result in results if result.cost is not None]
        if settings.precision and len(pilot) > 1:
            needed = statistics.runs_for_precision(plain.stdev(pilot), settings.precision)
            results += sample(instance, runs, needed)
        checks.append(_check(instance, exact, two_stage, results, settings.max_gap))
    verdicts = {check.verdict for check in checks}
    passed = None if verdicts == {"measured"} else verdicts == {"pass"}
    return Validation(
        method=heuristic.name, max_gap=max_gap, passed=passed, instances=tuple(checks)
    )


def _run(
    method: Method, instance: Instance, budget: Budget, seed: int, options: dict[str, Any]
) -> Result:
    result = method(instance, budget, seed, options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _prove(instance: Instance, budget: Budget) -> tuple[Result, float | None]:
    """The best exact run that applies, and the two-stage optimum if that is proved too."""
    exact = _run(find_method("bnb"), instance, budget, 0, {})
    if exact.status == "unsupported":
        return _run(find_method("mip-warm"), instance, budget, 0, {}), None
    if exact.status != "optimal" or not exact.vertical_cost:  # with none, no layout has less
        return exact, exact.cost if exact.status == "optimal" else None
    staged = _run(find_method("bnb-two-stage"), instance, budget, 0, {})
    return exact, staged.cost if staged.details.get("two_stage_proved") else None


def _check(
    instance: Instance,
    exact: Result,
    two_stage: float | None,
    results: list[Result],
    max_gap: float | None,
) -> Check:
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
        verdict, reason = "fail", f"a layout costs less than the bound from {exact.method}: a fault"
    split = search = None
    if optimum and two_stage and at_least.median is not None:
        split = 100 * statistics.gap(two_stage, optimum)
        search = 100 * statistics.gap(plain.median(costs), two_stage) * two_stage / optimum
    problems = [result.message for result in (exact, *results) if result.cost is None]
    overruns = [each for result in results for each in result.warnings if "time limit" in each]
    return Check(
        instance=instance.name,
        departments=len(instance.departments),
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
    gaps = [100 * statistics.gap(c, reference) if math.isfinite(c) else c for c in costs] or [
        math.inf
    ]
    best, median, mean, worst = (_finite(f(gaps)) for f in (min, plain.median, plain.fmean, max))
    return Gaps(best=best, median=median, mean=mean, worst=worst)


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
