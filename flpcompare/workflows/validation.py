"""Can a heuristic be trusted? Its runs, held against a proof."""

from collections.abc import Callable, Mapping, Sequence
from statistics import stdev
from typing import Any

import pandas as pd

from flpcompare.formats.instance_file import InstanceLike, load_all
from flpcompare.methods import MethodLike, find_method
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Count, NonNegative, Positive, Record
from flpcompare.reporting.statistics import runs_for_precision
from flpcompare.solving.method import Method
from flpcompare.solving.result import Budget, Result, TimeLimit
from flpcompare.workflows.verdicts import Check, judge

FORMAT = 1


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
            needed = runs_for_precision(stdev(pilot), settings.precision)
            results += sample(instance, runs, needed)
        checks.append(judge(instance, exact, two_stage, results, settings.max_gap))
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
