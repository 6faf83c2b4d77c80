"""Fitting departments on floors, where some floors are forbidden and some pairs may not meet."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

_MOST_STEPS = 200_000  # departments looked at, in all


class Packing(NamedTuple):
    """A bin packing problem with conflicts."""

    sizes: Sequence[int]
    allowed: Sequence[Sequence[int]]  # the floors of each department
    conflicts: Sequence[tuple[int, int]]  # pairs that must be on different floors
    capacities: Sequence[int]


def search_packing(packing: Packing) -> list[int] | Literal["impossible", "unknown"]:
    """A floor for each department, by a short depth-first search."""
    sizes, allowed, conflicts, capacities = packing
    rivals: list[list[int]] = [[] for _ in sizes]
    for one, other in conflicts:
        rivals[one].append(other)
        rivals[other].append(one)
    order = sorted(range(len(sizes)), key=lambda i: (len(allowed[i]), -len(rivals[i]), -sizes[i]))
    floor_of, room = [-1] * len(sizes), list(capacities)
    untried: list[list[int]] = []  # by depth; the emptiest floor is last, and is tried first

    for _ in range(_MOST_STEPS // len(capacities) + len(sizes) + 1):
        if len(untried) == len(sizes):
            return floor_of
        department = order[len(untried)]
        taken = {floor_of[rival] for rival in rivals[department]}
        floors = [k for k in allowed[department] if k not in taken and sizes[department] <= room[k]]
        untried.append(sorted(floors, key=room.__getitem__))
        while not untried[-1]:
            untried.pop()
            if not untried:
                return "impossible"
            department = order[len(untried) - 1]
            room[floor_of[department]] += sizes[department]
            floor_of[department] = -1
        floor_of[department] = untried[-1].pop()
        room[floor_of[department]] -= sizes[department]
    return "unknown"
