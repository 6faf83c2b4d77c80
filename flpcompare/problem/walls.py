"""The rules about walls, and the penalties of pairs that share none."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from flpcompare.problem.facades import facades_of
from flpcompare.problem.geometry import beyond_border, contact, gap_between, tolerance_on
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Position, Positions
from flpcompare.problem.schema import Department, Rectangle


class WallPair(NamedTuple):
    """Two departments, with one rule on their walls."""

    one: str
    other: str
    gap: float  # the least, or 0
    penalty: float  # if they share no wall. It is infinite if they must share one.
    rule: str


def wall_pairs(instance: Instance) -> Iterator[WallPair]:
    """The pairs of `next_to`, and those of each `apart` rule that has a gap."""
    for number, wish in enumerate(instance.next_to, 1):
        penalty = math.inf if wish.penalty is None else wish.penalty
        yield WallPair(*wish.departments, 0.0, penalty, f"next_to[{number}] ({wish})")
    for number, rule in enumerate(instance.apart, 1):
        for one, other in combinations(rule.departments, 2) if rule.gap else ():
            yield WallPair(one, other, rule.gap or 0.0, 0.0, f"apart[{number}] ({rule})")


def share_a_wall(instance: Instance, one: Position, other: Position) -> bool:
    """Whether two departments have a contact that is long enough for a door."""
    return one.floor == other.floor and not _lack(instance, one, [other.parts])


def penalty_cost(instance: Instance, positions: Positions) -> float:
    """The penalties of the `next_to` pairs that share no wall."""
    return math.fsum(
        rule.penalty
        for rule in instance.next_to
        if rule.penalty and not share_a_wall(instance, *(positions[n] for n in rule.departments))
    )


def wall_faults(instance: Instance, department: Department, place: Position) -> Iterator[str]:
    """A sentence on each wall that a department needs for itself, and lacks."""
    floor = instance.floors[place.floor]
    outer_walls = [beyond_border(floor), *([wall] for wall in facades_of(floor))]
    if department.outer_wall and (lack := _lack(instance, place, outer_walls)):
        yield f"{department.name!r} needs an outer wall, and {lack}."
    corridors = [] if department.at else [[corridor] for corridor in floor.whole_corridors]
    if corridors and (lack := _lack(instance, place, corridors)):
        yield f"{department.name!r} needs a wall on a corridor, and {lack}."


def pair_fault(instance: Instance, pair: WallPair, one: Position, other: Position) -> str | None:
    """A sentence on the rule of a pair, if that is broken."""
    opening = f"The rule {pair.rule} is broken:"
    if one.floor != other.floor:
        floors = f"they are on floors {one.floor + 1} and {other.floor + 1}"
        return f"{opening} {floors}." if pair.penalty == math.inf else None
    if pair.penalty == math.inf and (lack := _lack(instance, one, [other.parts])):
        return f"{opening} {pair.one!r} {lack}."
    gap = max(gap_between(one.parts, other.parts), 0.0)
    if gap < pair.gap - tolerance_on(instance.floors[one.floor]):
        return f"{opening} the gap between {pair.one!r} and {pair.other!r} is {gap:.6g}."
    return None


def broken_wall_rules(
    instance: Instance, positions: Positions, of: Collection[str]
) -> Iterator[str]:
    """A sentence on each rule about walls that is broken, and is on one of these departments."""
    for department in instance.departments:
        if department.name in of:
            yield from wall_faults(instance, department, positions[department.name])
    for pair in (pair for pair in wall_pairs(instance) if pair.one in of or pair.other in of):
        if fault := pair_fault(instance, pair, positions[pair.one], positions[pair.other]):
            yield fault


def _lack(instance: Instance, place: Position, shapes: Sequence[Sequence[Rectangle]]) -> str:
    """The end of a sentence, unless the room shares a wall with one of these shapes."""
    door, tolerance = instance.layout.door, tolerance_on(instance.floors[place.floor])
    shared = max(contact(place.parts, shape, tolerance) for shape in shapes)
    if not shared:
        return "has no such wall"
    if shared < door - tolerance:
        return f"shares only {shared:.6g} of the {door:g} that a door needs"
    return ""
