"""The first assignment to floors, which is handed to a solver, or a proof that none fits."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from flpcompare.problem.errors import listing
from flpcompare.problem.packing import UNPINNED, Packing, pack, room_after_pins, search_packing
from flpcompare.problem.rules import apart_pairs, describe_allowed_floors, describe_apart
from flpcompare.runtime.clock import off_the_clock
from flpcompare.search.run import InfeasibleError, Run
from flpcompare.search.tables import (
    Flags,
    Ints,
    Pairs,
    Tables,
    assignment_of,
    numbered_names,
    without_rules,
)

_MOST_RULES_TRIED = 50


def heuristic_start(run: Run) -> Ints | None:
    """The assignment from which a heuristic starts, or None if it has nothing to search."""
    floor_of = feasible_floors(run)
    return floor_of if floor_of is not None and offer_first_layout(run, floor_of) else None


def offer_first_layout(run: Run, floor_of: Ints) -> bool:
    """Offer the run a layout with these floors. Returns whether a better one could exist."""
    run.offer_first_layout(floor_of)
    return run.tables.movable > 0 and run.cost > 0


def feasible_floors(run: Run) -> Ints | None:
    """A floor for each department, or None if time runs out. Raises InfeasibleError on a proof.

    It keeps all rules, except that its layouts may break a distance, or a limit of their bays.
    """
    if start := run.start_orders:
        return assignment_of(run.tables, start)
    floor_of = _fitting_floors(run)
    if cause := run.family.impossible_limit():
        raise InfeasibleError(" ".join([cause, *run.family.building_warnings()]))
    return _floors_with_rules(run) if run.tables.has_rules and floor_of is not None else floor_of


def _fitting_floors(run: Run) -> Ints | None:
    """This is bin packing. Greedy methods solve nearly every case, and a MIP solves the rest."""
    tables = run.tables
    if tables.has_rules:  # they come later, so that a message can name the one at fault
        tables = without_rules(run.instance, tables)
    sizes, pins, capacities = tables.size.tolist(), tables.pin.tolist(), tables.capacity.tolist()
    room = room_after_pins(sizes, pins, capacities)
    if min(room) < 0:
        raise InfeasibleError(
            f"the departments pinned to floor {room.index(min(room)) + 1} do not fit on it. "
            "Enlarge the floor, or unpin one."
        )
    for name, size, pin in zip(run.instance.cells, sizes, pins, strict=False):
        if pin == UNPINNED and size > max(room):
            raise InfeasibleError(
                f"no floor has room for department {name!r}. Enlarge a floor, or split it."
            )
    if (floors := pack(sizes, pins, capacities)) is not None:
        return np.array(floors)
    return _packing_by_mip(run, tables)


def _packing_by_mip(run: Run, tables: Tables) -> Ints | None:
    with off_the_clock():
        from flpcompare.mip.solver import exact_packing  # Pyomo is slow to import
    return exact_packing(run, tables)


class _Rule(NamedTuple):
    description: str
    conflicts: list[tuple[int, int]]
    allowed: dict[int, list[int]]


def _floors_with_rules(run: Run) -> Ints | None:
    """Floors that fit and keep the rules, or None if time runs out. The areas alone do fit.

    A pair with a distance is put on different floors too if that is easy, since any order of the
    floors is then valid.
    """
    pairs = run.tables.pairs
    rules = list(_rules(run))
    packing = _packing(run, rules)
    found = search_packing(packing._replace(conflicts=_pairs_where(pairs, pairs.apart > 0)))
    if isinstance(found, str):
        found = search_packing(packing)
    if isinstance(found, list):
        return np.array(found)
    if found == "unknown":
        with suppress(InfeasibleError):
            return _packing_by_mip(run, run.tables)
    raise InfeasibleError(_cause(run, rules))


def _rules(run: Run) -> Iterator[_Rule]:
    """The rules that limit the assignment. A distance does so if no floor is that large."""
    instance, pairs = run.instance, run.tables.pairs
    number = {name: index for index, name in enumerate(numbered_names(instance))}
    for department in (room for room in instance.departments if room.floors):
        index = number[department.name]
        floors = np.flatnonzero(run.tables.allowed[index]).tolist()
        yield _Rule(f"that {describe_allowed_floors(department)}", [], {index: floors})
    strictest = {
        (min(ends := (number[pair.one], number[pair.other])), max(ends)): pair.rule
        for pair in sorted(apart_pairs(instance), key=lambda pair: pair.least_distance)
    }
    conflicts: dict[int, list[tuple[int, int]]] = {}
    for ends in sorted(_pairs_where(pairs, np.isinf(pairs.apart))):
        conflicts.setdefault(strictest[ends], []).append(ends)
    for rule, its_pairs in sorted(conflicts.items()):
        yield _Rule(describe_apart(instance, rule), its_pairs, {})


def _packing(run: Run, rules: Iterable[_Rule]) -> Packing:
    """The problem with the areas, the pins and only these rules."""
    tables = without_rules(run.instance, run.tables)
    allowed = [np.flatnonzero(floors).tolist() for floors in tables.allowed]
    conflicts = []
    for rule in rules:
        conflicts += rule.conflicts
        for department, floors in rule.allowed.items():
            allowed[department] = floors
    return Packing(tables.size.tolist(), allowed, conflicts, tables.capacity.tolist())


def _cause(run: Run, rules: list[_Rule]) -> str:
    def in_time() -> Iterator[_Rule]:
        return (rule for rule in rules[:_MOST_RULES_TRIED] if not run.must_stop())

    for rule in in_time():
        if len(rules) == 1 or search_packing(_packing(run, [rule])) == "impossible":
            return f"no layout keeps the rule {rule.description}. Relax it, or change the floors."
    decisive = [
        rule.description
        for rule in in_time()
        if isinstance(search_packing(_packing(run, (r for r in rules if r is not rule))), list)
    ]
    advice = f"Relax one of these rules: {listing(decisive, 4)}." if decisive else "Relax several."
    return f"no layout keeps all the floors and apart rules together. {advice}"


def _pairs_where(pairs: Pairs, is_chosen: Flags) -> list[tuple[int, int]]:
    return list(zip(pairs.first[is_chosen].tolist(), pairs.second[is_chosen].tolist(), strict=True))
