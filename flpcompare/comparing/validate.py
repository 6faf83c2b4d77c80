"""Validating a heuristic: its runs are compared with a proven optimum."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean, median, stdev
from typing import Any, Literal

import pandas as pd

from flpcompare.formats import wording
from flpcompare.formats.instance_file import InstanceLike, load_all
from flpcompare.formats.notebook import html_facts, html_table
from flpcompare.methods.method import Kind, Method
from flpcompare.methods.registry import MethodLike, find_method
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Count, NonNegative, Positive, Record
from flpcompare.problem.schema import DEFAULT_FAMILY, FamilyName, TravelName
from flpcompare.reporting import statistics
from flpcompare.reporting.fairness import at_its_limit, is_refuted
from flpcompare.runtime.options import Budget, TimeLimit
from flpcompare.runtime.result import Result, cost_between_floors

FORMAT = 1

_MORE_RUNS = "%s: to know the mean cost to within %g units of cost takes %s runs."
_MOST_MESSAGES = 10  # for one instance
_HEADERS = "instance", "layout family", "reference", "hits", "median gap", "worst gap", "verdict"
_AT_THE_LIMIT = "Such a run counts only with what it had at the limit."

_log = logging.getLogger("flpcompare")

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
    travel: TravelName = "straight"
    verdict: Verdict
    reason: str
    exact_method: str
    proved: bool
    outside_proof: bool = False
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


class Validation(Record):
    """How close a heuristic came to the optimum.

    Attributes
    ----------
    format
        The version of the JSON that `to_dict` gives.
    method, max_gap, threads
        What was asked for.
    passed
        Whether every instance passed. It is None if there was no `max_gap` and nothing failed.
    instances
        The evidence on each instance, which docs/results.md describes.
    table
        The same as a pandas frame, with one row for each instance. Its columns are:

        - `instance`, `departments`, `family`, `travel`, `verdict` and `reason`;
        - of the optimum: `exact_method`, `proved`, `outside_proof`, `tolerance`, `optimum`,
          `best_known` and `bound`;
        - of the runs: `runs`, `failed_runs`, `hits`, `hit_share` and `hit_interval`;
        - the gaps from the best known cost: `gap_percent_best`, `gap_percent_median`,
          `gap_percent_mean` and `gap_percent_worst`;
        - the gaps from the bound: `gap_percent_at_most_best`, `gap_percent_at_most_median`,
          `gap_percent_at_most_mean` and `gap_percent_at_most_worst`;
        - of the median gap: `median_interval_percent`, `median_confidence`, and its two parts,
          `two_stage_loss_percent` and `search_loss_percent`.
    """

    format: int = FORMAT
    method: str
    max_gap: float | None
    passed: bool | None
    instances: tuple[Check, ...]
    threads: int = 1

    @property
    def table(self) -> pd.DataFrame:
        """One row for each instance. The class's docstring lists the columns."""
        rows = [check.model_dump(exclude={"costs", "messages"}) for check in self.instances]
        return pd.json_normalize(rows, sep="_")

    def _repr_html_(self) -> str:
        title = f"{self.method} compared with the optimum"
        messages = dict.fromkeys(message for check in self.instances for message in check.messages)
        rows = map(_notebook_row, self.instances)
        return html_facts(title, {}, messages) + html_table(_HEADERS, rows)


def _notebook_row(check: Check) -> list[str]:
    known = "optimum" if check.proved else "best known, not proved"
    known += f"; the bound is a claim of {check.exact_method}" if check.outside_proof else ""
    reference = (
        "none" if check.best_known is None else f"{wording.cost(check.best_known)} ({known})"
    )
    gaps = check.describe_median(), check.describe_gap("worst")
    verdict = f"{check.verdict}: {check.reason}"
    return [check.instance, check.family, reference, check.describe_hits(), *gaps, verdict]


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
    layout: FamilyName | None = None,
    threads: int = 1,
    exact: MethodLike = "bnb",
) -> Validation:
    """Prove each instance's optimum, run a heuristic over many seeds, and measure its gaps.

    Parameters
    ----------
    instances
        One or more. Each is an Instance, a path, or the name of a bundled instance.
    method, time_limit, iterations, options, threads
        As for `solve`. The proofs get the threads too.
    runs, seed
        How many runs to make, and the seed of the first.
    max_gap
        The most that the median gap may be, in percent. An instance passes only if the median's
        whole interval is within it. With no proof, that is measured from the lower bound.
    precision
        The error allowed in the mean cost, at 95% confidence. The standard deviation of the first
        `runs` then decides how many more are made.
    exact, exact_time_limit
        The exact method that proves the optima, and its seconds for each proof.
    progress
        A function that is called with the runs done, the total, and what is being done.
    layout
        The layout family, in place of each instance's own.

    Examples
    --------
    >>> flpcompare.validate("n08a", "sa-joint", runs=3, iterations=50_000, max_gap=1).passed
    True
    """
    settings = _Settings.from_dict(
        {
            "runs": runs,
            "max_gap": max_gap,
            "precision": precision,
            "exact_time_limit": exact_time_limit,
        }
    )
    loaded = load_all(instances, layout)
    if not loaded:
        raise InputError("instances: there are none. Give at least one.")
    if precision and runs < 2:
        raise InputError("runs: a standard deviation needs at least 2 runs. Give more.")
    heuristic, prover = find_method(method, options), find_method(exact)
    if prover.kind != "exact":
        raise InputError(f"exact: {prover.name} is not an exact method. Use one, such as bnb.")
    budget = Budget.from_dict(
        {"time_limit": time_limit, "iterations": iterations, "threads": threads}
    )
    for_proof = Budget(time_limit=settings.exact_time_limit, threads=threads)
    all_options = heuristic.complete_options(options or {})
    tell = progress or (lambda *_: None)

    def sample(instance: Instance, first: int, total: int) -> list[Result]:
        limits.check(total, limits.STUDY_RUNS, "runs", "Ask for fewer, or for less precision.")
        results = []
        for number in range(first, total):
            tell(number, total, f"{heuristic.name} on {instance.name}")
            results.append(_run(heuristic, instance, budget, seed + number, all_options))
        return results

    checks = []
    for instance in loaded:
        tell(0, runs, f"proving {instance.name}")
        proof, two_stage = _prove(prover, instance, for_proof)
        has_no_layout = proof.status == "infeasible" and not proof.is_outside
        results = [] if has_no_layout else sample(instance, 0, runs)
        pilot = [result.cost for result in results if result.cost is not None]
        if settings.precision and len(pilot) > 1:
            needed = statistics.runs_for_precision(stdev(pilot), settings.precision)
            if needed > runs:
                _log.info(_MORE_RUNS, instance.name, settings.precision, f"{needed:,}")
            results += sample(instance, runs, needed)
        checks.append(judge(instance, proof, two_stage, results, settings.max_gap, heuristic.kind))
    verdicts = {check.verdict for check in checks}
    passed = None if verdicts == {"measured"} else verdicts == {"pass"}
    return Validation(
        method=heuristic.name,
        max_gap=max_gap,
        passed=passed,
        instances=tuple(checks),
        threads=threads,
    )


def _run(
    method: Method, instance: Instance, budget: Budget, seed: int, options: dict[str, Any]
) -> Result:
    result = method(instance, budget, seed, options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _prove(prover: Method, instance: Instance, budget: Budget) -> tuple[Result, float | None]:
    """The exact run, and the two-stage optimum if that is proved too."""
    exact = _run(prover, instance, budget, 0, {})
    if exact.status != "optimal" or not cost_between_floors(exact):  # with none, no layout has less
        return exact, exact.cost if exact.status == "optimal" else None
    staged = _run(find_method("bnb-two-stage"), instance, budget, 0, {})
    return exact, staged.cost if staged.details.get("two_stage_proved") else None


def judge(
    instance: Instance,
    exact: Result,
    two_stage: float | None,
    whole_runs: list[Result],
    max_gap: float | None,
    kind: Kind = "heuristic",
) -> Check:
    """Compare a heuristic's results with an exact run and the two-stage optimum, if known."""
    results = [at_its_limit(run, is_heuristic=kind == "heuristic") for run in whole_runs]
    costs = [math.inf if result.cost is None else result.cost for result in results]
    known = [*costs, two_stage, *(run.cost for run in (exact, *whole_runs))]  # late ones too
    best_known = min((cost for cost in known if cost is not None), default=math.inf)
    false_claims = [run for run in (exact, *whole_runs) if is_refuted(run, best_known)]
    contradicted = is_refuted(exact, best_known)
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
    lack = "with no proof of the optimum"
    if optimum is not None:
        lack = f"since the proof holds only to {100 * exact.tolerance:g}%"
    verdict, reason = _failure(exact, results) or _verdict(lowest, highest, max_gap, lack)
    for run in false_claims[:1]:
        verdict, reason = "fail", f"a layout costs less than the bound from {run.method}"
        if run.bound is None:
            reason = f"{run.method} says that no layout exists, but one does"
    split = search = None
    if optimum and two_stage and at_least.median is not None:
        split = 100 * statistics.gap(two_stage, optimum)
        search = 100 * statistics.further_loss(median(costs), two_stage, optimum)
    problems = [result.message for result in (exact, *results) if result.cost is None]
    overruns = [f"{text} {_AT_THE_LIMIT}" for result in results for text in result.overruns]
    return Check(
        instance=instance.name,
        departments=len(instance.departments),
        family=instance.layout.family,
        travel=instance.travel,
        verdict=verdict,
        reason=reason,
        exact_method=exact.method,
        proved=optimum is not None,
        outside_proof=exact.is_outside and (optimum is not None or bool(bound)),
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
        messages=tuple(dict.fromkeys(filter(None, problems + overruns)))[:_MOST_MESSAGES],
    )


def _sorted_gaps(costs: list[float], reference: float) -> list[float]:
    gaps = [
        100 * statistics.gap(cost, reference) if math.isfinite(cost) else cost for cost in costs
    ]
    return sorted(gaps) or [math.inf]


def _summary(gaps: list[float]) -> Gaps:
    figures = {"best": min(gaps), "median": median(gaps), "mean": fmean(gaps), "worst": max(gaps)}
    return Gaps(**{name: _finite(value) for name, value in figures.items()})


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _failure(exact: Result, results: list[Result]) -> tuple[Verdict, str] | None:
    if exact.status == "infeasible" and not exact.is_outside:
        return "fail", "the instance has no layout"
    if errors := sum(result.status == "error" for result in results):
        return "fail", f"{errors} of {len(results)} runs ended in an error"
    if sum(result.cost is None for result in results) * 2 >= len(results):
        return "fail", "the median run found no layout"
    return None


def _verdict(
    lowest: list[float], highest: list[float], limit: float | None, lack: str
) -> tuple[Verdict, str]:
    """Each run's true gap is between these two, and `lack` says why they differ."""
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
        return "undecided", f"{lack}, {doubt}"
    count = within if 2 * within > runs else perhaps
    needed = statistics.runs_to_place_median(count / runs)
    more = f"Try about {wording.rough(max(needed, 2 * runs))}" if needed else "Try many more"
    return "undecided", (
        f"{doubt}, since {count} of {runs} runs were within it. More runs are needed. {more}"
    )
