"""What a plant would save by moving from a painted grid to the best layout."""

import math

from flpcompare.methods.registry import exact_method_for
from flpcompare.methods.solve import solve
from flpcompare.problem.evaluator import AGREEMENT
from flpcompare.problem.family_facts import FAMILY_FACTS, SCOPES
from flpcompare.problem.instance import Instance
from flpcompare.reporting import wording
from flpcompare.solving.result import Result
from flpcompare.workflows.evaluation import Evaluation


def best_found(instance: Instance, seconds: float) -> Result:
    """The best layout that this much time gives: proved optimal, if that comes quickly."""
    exact = solve(instance, exact_method_for(instance).name, time_limit=seconds / 2)
    if exact.status in ("optimal", "infeasible") or exact.interrupted:
        return exact
    annealed = solve(instance, "sa-joint", time_limit=seconds / 2)
    return min(exact, annealed, key=lambda result: math.inf if result.cost is None else result.cost)


def describe_saving(painted: Evaluation, best: Result) -> str:
    """Compare a painted grid with the best layout of a family, in a sentence or two."""
    scope = SCOPES[best.family]
    if best.cost is None:
        return f"There is no layout {scope} to compare it with: {best.message}"
    ours = "the proven optimum" if best.status == "optimal" else "the best layout found"
    ours += f" {scope}, {wording.cost(best.cost)}"
    if math.isclose(painted.cost, best.cost, rel_tol=AGREEMENT):
        return f"This grid costs the same as {ours}."
    if painted.cost > best.cost:
        return f"Moving to {ours}, would save {wording.percent(1 - best.cost / painted.cost)}."
    freedom = FAMILY_FACTS[best.family].demands
    return (
        f"This grid is {wording.percent(1 - painted.cost / best.cost)} cheaper than {ours}. "
        f"That is possible because a painted grid may have any shapes, and need not {freedom}."
    )
