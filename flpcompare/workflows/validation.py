"""Validating a heuristic: its runs are compared with a proven optimum."""

import logging
from collections.abc import Callable, Mapping, Sequence
from statistics import stdev
from typing import Any

import pandas as pd

from flpcompare.formats.instance_file import InstanceLike, load_all
from flpcompare.formats.notebook import html_facts, html_table
from flpcompare.methods.registry import MethodLike, exact_method_for, find_method
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.parts import FamilyName
from flpcompare.problem.schema import Count, NonNegative, Positive, Record
from flpcompare.reporting import wording
from flpcompare.reporting.statistics import runs_for_precision
from flpcompare.solving.method import Method
from flpcompare.solving.result import Budget, Result, TimeLimit
from flpcompare.workflows.verdicts import Check, judge

FORMAT = 1

_MORE_RUNS = "%s: to know the mean cost to within %g units of cost takes %s runs."

_log = logging.getLogger("flpcompare")


class Validation(Record):
    """How close a heuristic came to the optimum. Its property `table` is a pandas frame.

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
    """

    format: int = FORMAT
    method: str
    max_gap: float | None
    passed: bool | None
    instances: tuple[Check, ...]
    threads: int = 1

    @property
    def table(self) -> pd.DataFrame:
        """One row for each instance."""
        rows = [check.model_dump(exclude={"costs", "messages"}) for check in self.instances]
        return pd.json_normalize(rows, sep="_")

    def _repr_html_(self) -> str:
        headers = [
            "instance",
            "layout family",
            "reference",
            "hits",
            "median gap",
            "worst gap",
            "verdict",
        ]
        title = f"{self.method} compared with the optimum"
        messages = dict.fromkeys(each for check in self.instances for each in check.messages)
        return html_facts(title, {}, messages) + html_table(headers, map(_row, self.instances))


def _row(check: Check) -> list[str]:
    known = "optimum" if check.proved else "best known, not proved"
    reference = (
        "none" if check.best_known is None else f"{wording.cost(check.best_known)} ({known})"
    )
    gaps = check.describe_median(), check.describe_gap("worst")
    verdict = f"{check.verdict}: {check.reason}"
    return [
        check.instance,
        check.family,
        reference,
        check.describe_hits(),
        *gaps,
        verdict,
    ]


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
    exact_time_limit
        Seconds for each proof.
    progress
        A function that is called with the runs done, the total, and what is being done.
    layout
        The layout family, in place of each instance's own.

    Returns
    -------
    Validation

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
    heuristic = find_method(method)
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
        exact, two_stage = _prove(instance, for_proof)
        results = sample(instance, 0, runs) if exact.status != "infeasible" else []
        pilot = [result.cost for result in results if result.cost is not None]
        if settings.precision and len(pilot) > 1:
            needed = runs_for_precision(stdev(pilot), settings.precision)
            if needed > runs:
                _log.info(_MORE_RUNS, instance.name, settings.precision, f"{needed:,}")
            results += sample(instance, runs, needed)
        checks.append(judge(instance, exact, two_stage, results, settings.max_gap))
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


def _prove(instance: Instance, budget: Budget) -> tuple[Result, float | None]:
    """The exact run, and the two-stage optimum if that is proved too."""
    exact = _run(exact_method_for(instance), instance, budget, 0, {})
    if exact.status != "optimal" or not exact.vertical_cost:  # with none, no layout has less
        return exact, exact.cost if exact.status == "optimal" else None
    staged = _run(find_method("bnb-two-stage"), instance, budget, 0, {})
    return exact, staged.cost if staged.details.get("two_stage_proved") else None
