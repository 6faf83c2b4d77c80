"""The first assignment to floors for an instance that has rules, or the rule that forbids one."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from flpcompare.problem.errors import listing
from flpcompare.problem.packing_with_rules import Packing, search_packing
from flpcompare.problem.rules import apart_pairs, describe_allowed_floors, describe_apart
from flpcompare.solving.clock import off_the_clock
from flpcompare.solving.run import InfeasibleError, Run
from flpcompare.solving.tables import Ints, numbered_names, without_rules

_MOST_RULES_TRIED = 50


class _Rule(NamedTuple):
    description: str
    conflicts: list[tuple[int, int]]
    allowed: dict[int, list[int]]


def floors_with_rules(run: Run) -> Ints | None:
    """Floors that fit and keep the rules, or None if time runs out. The areas alone do fit.

    A pair with a distance is put on different floors too if that is easy, since any order of the
    floors is then valid.
    """
    pairs = run.tables.pairs
    rules = list(_rules(run))
    packing = _packing(run, rules)
    ruled = zip(
        pairs.first[pairs.apart > 0].tolist(), pairs.second[pairs.apart > 0].tolist(), strict=True
    )
    found = search_packing(packing._replace(conflicts=list(ruled)))
    if isinstance(found, str):
        found = search_packing(packing)
    if isinstance(found, list):
        return np.array(found)
    if found == "unknown":
        with off_the_clock():
            from flpcompare.mip.assignment import exact_packing  # Pyomo is slow to import
        try:
            return exact_packing(run, run.tables)
        except InfeasibleError:
            pass
    raise InfeasibleError(_cause(run, rules))


def _rules(run: Run) -> Iterator[_Rule]:
    """The rules that limit the assignment. A distance does so if no floor is that large."""
    instance, pairs = run.instance, run.tables.pairs
    number = {name: index for index, name in enumerate(numbered_names(instance))}
    for each in (each for each in instance.departments if each.floors):
        floors = np.flatnonzero(run.tables.allowed[number[each.name]]).tolist()
        yield _Rule(f"that {describe_allowed_floors(each)}", [], {number[each.name]: floors})
    never_meet = np.isinf(pairs.apart)
    hard = set(
        zip(pairs.first[never_meet].tolist(), pairs.second[never_meet].tolist(), strict=True)
    )
    strictest = {
        (min(ends := (number[pair.one], number[pair.other])), max(ends)): pair.rule
        for pair in sorted(apart_pairs(instance), key=lambda pair: pair.least_distance)
    }
    conflicts: dict[int, list[tuple[int, int]]] = {}
    for ends in sorted(hard):
        conflicts.setdefault(strictest[ends], []).append(ends)
    for rule, own in sorted(conflicts.items()):
        yield _Rule(describe_apart(instance, rule), own, {})


def _packing(run: Run, rules: Iterable[_Rule]) -> Packing:
    """The problem with the areas, the pins and only these rules."""
    tables = without_rules(run.instance, run.tables)
    allowed = [np.flatnonzero(own).tolist() for own in tables.allowed]
    conflicts = []
    for rule in rules:
        conflicts += rule.conflicts
        for department, own in rule.allowed.items():
            allowed[department] = own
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
