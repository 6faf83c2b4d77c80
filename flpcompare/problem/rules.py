"""The rules that a layout must keep. Those about walls are in walls.py."""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import combinations
from typing import NamedTuple

from flpcompare.problem.elevator_loads import elevator_loads
from flpcompare.problem.errors import BrokenRuleError, listing
from flpcompare.problem.evaluator import routing_of
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.features import WALLS
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.schema import Department
from flpcompare.problem.travel import straight_distance
from flpcompare.problem.walls import broken_wall_rules


class ApartPair(NamedTuple):
    """Two departments of an `apart` rule."""

    rule: int  # its position in the instance's list
    one: str
    other: str
    least_distance: float  # on one floor; infinite if they may not share one


def apart_pairs(instance: Instance) -> Iterator[ApartPair]:
    """Each pair that some rule keeps on different floors, or at a distance."""
    shortfall = FAMILY_FACTS[instance.layout.family].shortfall
    for number, rule in enumerate(instance.apart):
        least_distance = (rule.distance or math.inf) * (1 - shortfall)
        for one, other in () if rule.gap else combinations(rule.departments, 2):
            yield ApartPair(number, one, other, least_distance)


def describe_apart(instance: Instance, rule: int) -> str:
    """An `apart` rule, with its place in the file."""
    return f"apart[{rule + 1}] ({instance.apart[rule]})"


def describe_allowed_floors(department: Department) -> str:
    return f"{department.name!r} may only be on floor {listing(department.floors or ())}"


def distance_on_floor(instance: Instance, positions: Positions, one: str, other: str) -> float:
    """The distance between two centroids, or infinity if they are on different floors."""
    (floor, here, _), (other_floor, there, _) = positions[one], positions[other]
    return float(straight_distance(instance, here, there)) if floor == other_floor else math.inf


def broken_rules(
    instance: Instance, positions: Positions, of: Collection[str] | None = None
) -> Iterator[str]:
    """A sentence on each rule that these positions break, or only on those `of` some names."""
    concerned = positions if of is None else of
    for department in instance.departments:
        is_limited = department.floors and department.name in concerned
        if is_limited and not department.may_take(floor := positions[department.name].floor + 1):
            yield f"Department {describe_allowed_floors(department)}, and it is on floor {floor}."
    for rule, one, other, least_distance in apart_pairs(instance):
        distance = distance_on_floor(instance, positions, one, other)
        if distance < least_distance and (one in concerned or other in concerned):
            yield (
                f"The rule {describe_apart(instance, rule)} is broken: {one!r} and {other!r} are "
                f"on floor {positions[one].floor + 1}, and {distance:.6g} apart."
            )
    if instance.features & WALLS:
        yield from broken_wall_rules(instance, positions, concerned)
    if concerned and instance.building.has_capacities and routing_of(instance, positions) is None:
        loads = elevator_loads(instance, positions)
        yield (
            f"No choice of elevators carries the {sum(loads):.10g} trips between floors within "
            f"{describe_capacities(instance)}."
        )


def describe_capacities(instance: Instance) -> str:
    """Such as "the capacities (30 for elevator 1)"."""
    capacities = (
        f"{shaft.capacity:.10g} for elevator {number}"
        for number, shaft in enumerate(instance.building.shafts, 1)
        if shaft.capacity is not None
    )
    return f"the capacities ({listing(capacities)})"


def check_rules(instance: Instance, positions: Callable[[], Positions]) -> None:
    """Raise BrokenRuleError if a layout breaks a rule. Only rules need the positions."""
    if instance.has_rules or instance.building.has_capacities:
        for broken in broken_rules(instance, positions()):
            raise BrokenRuleError(f"layout: {broken}")
