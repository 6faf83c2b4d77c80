"""Running one method once."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.importer.layouts import LayoutSource, read_start
from flpcompare.methods.method import Prior
from flpcompare.methods.registry import MethodLike, find_method
from flpcompare.problem import limits
from flpcompare.problem.errors import located
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Record, Whole
from flpcompare.problem.schema import FamilyName
from flpcompare.runtime.clock import Deadline, checking_within
from flpcompare.runtime.options import Budget
from flpcompare.runtime.payback import from_today
from flpcompare.runtime.result import Result

_FOR_ALTERNATIVES = 1 / 3  # of a time limit
_SECONDS_FOR_TODAY = 1.0  # to choose the elevators of its trips, where they have capacities


class _Wanted(Record):
    alternatives: Annotated[Whole, Field(ge=0, le=limits.ALTERNATIVES)]


def solve(
    instance: InstanceLike,
    method: MethodLike = "sa-joint",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    layout: FamilyName | None = None,
    start: LayoutSource | None = None,
    alternatives: int = 0,
    threads: int = 1,
) -> Result:
    """Run one method once on one instance.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    method
        A name from `list_methods`, `"package.module:function"`, or a function of your own.
        A MIP method may name its solver, as in "mip@scip".
    time_limit
        Wall-clock seconds for building the model and solving it. Each method has a default. A
        heuristic that is given only `iterations` has no time limit.
    iterations
        Evaluations for a heuristic, and nodes for an exact method. With the same seed, iterations
        and threads, a heuristic gives the same layout.
    seed
        The seed of the random numbers.
    options
        The method's own settings, which docs/methods.md lists.
    layout
        The layout family, in place of the instance's own.
    start
        A layout to search from: a Result, a JSON file or lists, as for `evaluate`. The result is
        never worse than it.
    alternatives
        Also look for this many good layouts that really differ. They get a third of a time limit.
    threads
        How many threads the search may use. They share the iterations.

    Returns
    -------
    Result
        The status, and the best layout and bound. After Ctrl-C it has what was found until then,
        and `interrupted` is true.

    Examples
    --------
    >>> result = flpcompare.solve("n10a", "bnb")
    >>> result.status, len(result.layout)
    ('optimal', 3)
    """
    budget = Budget.from_dict(
        {"time_limit": time_limit, "iterations": iterations, "threads": threads}
    )
    chosen, loaded = find_method(method, options), load(instance, layout=layout)
    with located("start"), checking_within(chosen.complete_budget(budget).time_limit):
        prior = Prior(None if start is None else read_start(loaded, start))
    if not (count := _Wanted.from_dict({"alternatives": alternatives}).alternatives):
        return _against_today(loaded, chosen(loaded, budget, seed, options or {}, prior))
    from flpcompare.methods.alternatives import with_alternatives  # numba is slow to import

    limit = budget.time_limit
    budget = budget.model_copy(update={"time_limit": limit and limit * (1 - _FOR_ALTERNATIVES)})
    best = chosen(loaded, budget, seed, options or {}, prior)
    if best.layout is None or best.interrupted:
        return _against_today(loaded, best.model_copy(update={"alternatives": ()}))
    seconds = limit and min(limit - best.seconds.total, limit * _FOR_ALTERNATIVES)
    return _against_today(loaded, with_alternatives(loaded, best, count, seconds))


def _against_today(instance: Instance, result: Result) -> Result:
    """The result and its alternatives, each with the key `from_today` if the plant exists."""
    if result.horizontal_cost is None or result.vertical_cost is None:
        return result
    with Deadline(_SECONDS_FOR_TODAY).limiting_routings():
        handling = result.horizontal_cost + result.vertical_cost
        if (change := from_today(instance, result.rectangles, handling)) is None:
            return result
    others = result.alternatives and [
        _against_today(instance, other) for other in result.alternatives
    ]
    return result.model_copy(update={"from_today": change, "alternatives": others})
