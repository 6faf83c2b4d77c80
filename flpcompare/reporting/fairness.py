"""What a run counts with in a comparison: only what it had at its limit, and no false claim."""

import math

from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.reporting.statistics import gap
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Result, passed_limits

_PARTS_OF_A_LAYOUT = (
    *("layout", "bays", "rectangles", "horizontal_cost", "penalty_cost"),
    *("closeness_cost", "closeness_vertical_cost"),
)


def limits_overrun(result: Result, *, is_heuristic: bool) -> Budget:
    spent = result.seconds.total, result.work.get("evaluations", 0)
    return passed_limits(result.budget, *spent, is_heuristic=is_heuristic)


def at_its_limit(result: Result, *, is_heuristic: bool) -> Result:
    """A run that has overrun, with the cost and the bound of its trace at the limit.

    The result itself is returned if it has kept its budget, or has nothing to lose.
    """
    passed = limits_overrun(result, is_heuristic=is_heuristic)
    seconds, evaluations = passed.time_limit or math.inf, passed.iterations or math.inf
    if min(seconds, evaluations) == math.inf or result.status in ("error", "unsupported"):
        return result
    trace = [
        p for p in result.trace if p.seconds <= seconds and (p.evaluations or 0) <= evaluations
    ]
    held = min((p for p in trace if p.cost is not None), key=lambda p: p.cost or 0.0, default=None)
    cost = held.cost if held else None
    if result.status == "feasible" and cost is not None and cost <= (result.cost or 0.0):
        return result.model_copy(update={"trace": trace, "bound": trace[-1].bound})
    changes = {
        "status": "feasible" if held else "no_solution",
        "message": "the run overran its budget, and counts with what it had at the limit.",
        "cost": cost,
        "vertical_cost": held and held.vertical_cost,
        "bound": trace[-1].bound if trace else None,
        "trace": trace,
        "details": result.details | {"two_stage_proved": None},
    }
    return result.model_copy(update=changes | dict.fromkeys(_PARTS_OF_A_LAYOUT))


def is_refuted(result: Result, cost: float) -> bool:
    """Whether a valid layout of this cost shows that the run's bound, or its verdict, is false."""
    slack = PROOF_TOLERANCE if result.is_outside else 0  # another solver's tolerances are not known
    is_too_high = bool(result.bound) and gap(cost, (result.bound or 0.0) * (1 - slack)) < 0
    return cost < math.inf and (is_too_high or result.status == "infeasible")


def without_claims(result: Result) -> Result:
    """A refuted run keeps its layout, since the evaluator has checked that."""
    changes = {
        "status": "error" if result.cost is None else "feasible",
        "message": "its claim is false, since a known layout contradicts it.",
        "bound": None,
        "trace": [point.model_copy(update={"bound": None}) for point in result.trace],
    }
    return result.model_copy(update=changes)
