"""Which stage of a method found a layout. Several methods are more than their names say."""

from collections.abc import Callable

import pandas as pd

from flpcompare.runtime.result import ANNEALING, FLOORS_FIRST, Result, credit_for

_HELPERS = {ANNEALING: "annealing", FLOORS_FIRST: "floors first"}  # with their short names


def stage_that_found(result: Result, is_wanted: Callable[[float], bool]) -> str | None:
    """The stage in which the run first held a layout of such a cost."""
    points = (each for each in result.trace if each.cost is not None and is_wanted(each.cost))
    return next((credit_for(point.stage, result.stages) for point in points), None)


def stage_counts(stages: pd.Series) -> str:
    """Such as "annealing: 17", with a line for each stage."""
    return "\n".join(f"{stage!s}: {count:,}" for stage, count in stages.value_counts().items())


def credited_label(label: str, runs: pd.DataFrame) -> str:
    """The label of an exact method, with the helper that reached the target in most runs."""
    stages = runs.loc[(runs["method"] == label) & (runs["kind"] != "heuristic"), "target_by"]
    helper = main_helper(stages)
    return f"{label} (by {_HELPERS[helper]})" if helper else label


def main_helper(stages: pd.Series) -> str | None:
    """The helper of an exact method that is more than half of these stages, if one is."""
    return next((each for each in _HELPERS if 2 * (stages == each).sum() > stages.count()), None)
