"""What must hold among the parts of an instance. Each function raises InputError."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located, suggest
from flpcompare.problem.parts import Apart, Building, Closeness, Department, Flow, NextTo, Route


def check_building(building: Building, floors: int) -> None:
    """Each two floors have an elevator that serves both."""
    elevators = range(len(building.elevators))
    with located("building.elevators"):
        limits.check(len(elevators), limits.ELEVATORS, "elevators", "List fewer.")
        if floors > 1 and not elevators:
            raise InputError("several floors need an elevator. Add elevators = [[x, y]].")
    if floors > 1 and building.floor_height is None:
        raise InputError("building.floor_height: several floors need a height. Add one.")
    for number, own in enumerate(building.elevator_limits, 1):
        _check_floor(max(own.floors or [1]), floors, f"building.elevators[{number}].floors")
    levels = range(1, floors + 1) if building.elevator_limits and floors > 1 else ()
    served_by = {floor: {e for e in elevators if building.serves(e, floor)} for floor in levels}
    for floor in (floor for floor in levels if not served_by[floor]):
        raise InputError(
            f"building.elevators: no elevator serves floor {floor}. Add it to the floors of one."
        )
    for one, other in combinations(levels, 2):
        if not served_by[one] & served_by[other]:
            raise InputError(
                f"building.elevators: no elevator serves both floor {one} and floor {other}, and a "
                "flow does not change elevators. Let one serve both."
            )


def check_departments(departments: Sequence[Department], floors: int) -> None:
    """Their names differ, and their floors exist."""
    seen = set()
    for number, each in enumerate(departments, 1):
        place = f"departments[{number}] ({each.name!r})"
        if each.name in seen:
            raise InputError(f"{place}.name: the name is repeated. Rename one of the two.")
        seen.add(each.name)
        if each.at and each.floor is None and floors > 1:
            raise InputError(f"{place}.floor: a fixed department needs its floor. Add it.")
        key = "floors" if each.floors else "floor"
        _check_floor(max(each.floors or [each.floor or 1]), floors, f"{place}.{key}")
        if each.today and each.today.floor is None and floors > 1:
            raise InputError(f"{place}.today.floor: the building has several floors. Add it.")
        _check_floor((each.today and each.today.floor) or 1, floors, f"{place}.today.floor")


def check_references(
    departments: Sequence[Department], flows: Sequence[Flow], routes: Sequence[Route]
) -> None:
    """Flows and routes name departments."""
    names = dict.fromkeys(each.name for each in departments)
    for number, flow in enumerate(flows, 1):
        if flow.source not in names or flow.target not in names:
            _check_names([flow.source], names, f"flows[{number}].from")
            _check_names([flow.target], names, f"flows[{number}].to")
    for number, route in enumerate(routes, 1):
        _check_names(route.path, names, f"routes[{number}].path")
        legs = len(route.path) - 1
        if isinstance(route.unit_load, tuple) and len(route.unit_load) != legs:
            raise InputError(
                f"routes[{number}].unit_load: {len(route.unit_load)} numbers for {legs} legs. "
                "Give one number, or one for each leg."
            )


def check_pairs(
    departments: Sequence[Department],
    apart: Sequence[Apart],
    next_to: Sequence[NextTo],
    closeness: Sequence[Closeness],
) -> None:
    """Rules and ratings name departments, and no two rules on a pair contradict each other."""
    names = dict.fromkeys(each.name for each in departments)
    groups: dict[str, Sequence[Apart | NextTo | Closeness]] = {"apart": apart, "next_to": next_to}
    for key, items in (groups | {"closeness": closeness}).items():
        for number, item in enumerate(items, 1):
            _check_names(item.departments, names, f"{key}[{number}].departments")
    with located("apart"):
        pairs = sum(math.comb(len(rule.departments), 2) for rule in apart)
        limits.check(pairs, limits.APART_PAIRS, "pairs", "Keep fewer departments apart.")
    parted_by = {
        frozenset(pair): number
        for number, rule in enumerate(apart if next_to else (), 1)
        for pair in combinations(rule.departments, 2)
    }
    for number, rule in enumerate(next_to, 1):
        if other := parted_by.get(frozenset(rule.departments)):
            one, another = rule.departments
            raise InputError(
                f"next_to[{number}]: {one!r} and {another!r} are to be next to each other, and "
                f"apart[{other}] keeps them apart. Remove one of the two rules."
            )


def _check_floor(floor: int, floors: int, place: str) -> None:
    if floor > floors:
        raise InputError(f"{place}: there is no floor {floor}. Use 1 to {floors}.")


def _check_names(given: Iterable[str], names: dict[str, None], place: str) -> None:
    for name in (each for each in given if each not in names):
        raise InputError(f"{place}: unknown department {name!r}. {suggest(name, names)}")
