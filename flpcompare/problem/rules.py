"""The rules that a layout must keep: allowed floors, and departments that are apart."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

from flpcompare.problem.errors import BrokenRuleError, listing
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.parts import Department

_ROUNDING = 1e-9  # the share by which a distance may fall short of its rule


class ApartPair(NamedTuple):
    """Two departments of an `apart` rule."""

    rule: int  # its position in the instance's list
    one: str
    other: str
    least_distance: float  # on one floor; infinite if they may not share one


def apart_pairs(instance: Instance) -> Iterator[ApartPair]:
    """Each pair that some rule keeps apart."""
    for number, rule in enumerate(instance.apart):
        least_distance = (rule.distance or math.inf) * (1 - _ROUNDING)
        for one, other in combinations(rule.departments, 2):
            yield ApartPair(number, one, other, least_distance)


def describe_apart(instance: Instance, rule: int) -> str:
    """An `apart` rule, with its place in the file."""
    return f"apart[{rule + 1}] ({instance.apart[rule]})"


def describe_allowed_floors(department: Department) -> str:
    """A department's `floors` rule."""
    return f"{department.name!r} may only be on floor {listing(department.floors or ())}"


def distance_on_floor(instance: Instance, positions: Positions, one: str, other: str) -> float:
    """The distance between two centroids, or infinity if they are on different floors."""
    (floor, here), (other_floor, there) = positions[one], positions[other]
    offsets = [abs(start - end) for start, end in zip(here, there, strict=True)]
    distance = math.hypot(*offsets) if instance.costs.metric == "euclidean" else sum(offsets)
    return distance if floor == other_floor else math.inf


def broken_rules(instance: Instance, positions: Positions) -> Iterator[str]:
    """A sentence on each `floors` and `apart` rule that these positions break."""
    for department in (each for each in instance.departments if each.floors):
        if not department.may_take(floor := positions[department.name].floor + 1):
            yield f"Department {describe_allowed_floors(department)}, and it is on floor {floor}."
    for rule, one, other, least_distance in apart_pairs(instance):
        if (distance := distance_on_floor(instance, positions, one, other)) < least_distance:
            yield (
                f"The rule {describe_apart(instance, rule)} is broken: {one!r} and {other!r} are "
                f"on floor {positions[one].floor + 1}, and {distance:.6g} apart."
            )


def check_rules(instance: Instance, positions: Callable[[], Positions]) -> None:
    """Raise BrokenRuleError if a layout breaks a rule. Only rules need the positions."""
    for broken in broken_rules(instance, positions()) if instance.has_rules else ():
        raise BrokenRuleError(f"layout: {broken}")
