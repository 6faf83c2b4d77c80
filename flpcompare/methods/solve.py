"""Running one method once."""

from collections.abc import Mapping
from typing import Any

from flpcompare.formats.instance_file import InstanceLike, load
from flpcompare.formats.layout_source import LayoutSource, read_start
from flpcompare.methods.registry import MethodLike, find_method
from flpcompare.problem.errors import located
from flpcompare.problem.parts import FamilyName
from flpcompare.solving.method import Prior
from flpcompare.solving.result import Budget, Result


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
) -> Result:
    """Run one method once on one instance.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance.
    method
        A name from `list_methods`, `"package.module:function"`, or a function of your own.
    time_limit
        Wall-clock seconds for building the model and solving it. Each method has a default. A
        heuristic that is given only `iterations` has no time limit.
    iterations
        Evaluations for a heuristic, and nodes for an exact method. With the same seed and
        iterations, a heuristic gives the same layout.
    seed
        The seed of the random numbers.
    options
        The method's own settings, which docs/methods.md lists.
    layout
        The layout family, "curve" or "bays", in place of the instance's own.
    start
        A layout to search from: a Result, a JSON file or lists, as for `evaluate`. The result is
        never worse than it.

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
    budget = Budget.from_dict({"time_limit": time_limit, "iterations": iterations})
    chosen, loaded = find_method(method), load(instance, layout=layout)
    with located("start"):
        prior = Prior(None if start is None else read_start(loaded, start))
    return chosen(loaded, budget, seed, options or {}, prior)
