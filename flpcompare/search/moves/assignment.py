"""Moves on an assignment of departments to floors, and their changes in vertical cost.

They hold in every layout family. A move may overfill a floor or break a rule, as `overflow` shows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flpcompare.problem.packing import UNPINNED
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.primitives import random_index
from flpcompare.search.tables import Ints, Tables

_LARGEST_CLUSTER = 12


class AssignmentState(NamedTuple):
    """A floor for each department, and what is needed to undo the last move."""

    free: Ints  # the departments that are not pinned
    floor_of: Ints
    load: Ints  # by floor
    broken: Ints  # one number: the slots that stand for the broken rules
    moved: Ints  # the departments of the last move
    came_from: Ints


def new_assignment_state(tables: Tables) -> AssignmentState:
    """The arrays for an instance. `load_assignment` fills them."""
    departments = len(tables.size)
    return AssignmentState(
        free=np.flatnonzero(tables.pin == UNPINNED),
        floor_of=np.zeros(departments, dtype=np.int64),
        load=np.zeros_like(tables.capacity),
        broken=np.zeros(1, dtype=np.int64),
        moved=np.zeros(departments + 2, dtype=np.int64),
        came_from=np.zeros(departments + 2, dtype=np.int64),
    )


def load_assignment(tables: Tables, state: AssignmentState, floor_of: Ints) -> None:
    """Make the state hold this assignment."""
    state.floor_of[:] = floor_of
    state.load[:] = np.bincount(floor_of, tables.size, len(state.load))
    pairs, size = tables.pairs, tables.size
    meet = np.isinf(pairs.apart) & (floor_of[pairs.first] == floor_of[pairs.second])
    misplaced = ~tables.allowed[np.arange(len(size)), floor_of]
    state.broken[0] = size[misplaced].sum() + (size[pairs.first] + size[pairs.second])[meet].sum()


@inner
def make_random_move(
    tables: Tables, state: AssignmentState, random: Generator
) -> tuple[int, float]:
    """Make a random move. Returns how many departments moved, and the change in cost."""
    department = state.free[random_index(len(state.free), random)]
    source = state.floor_of[department]
    target = random_index(len(state.load) - 1, random)
    target += target >= source
    kind = random.random()
    if kind < 0.002:
        return _exchange_floors(tables, state, source, target)
    if kind < 0.1:
        return _move_cluster(tables, state, department, target, random)
    if kind < 0.4:
        partner = state.free[random_index(len(state.free), random)]
        if state.floor_of[partner] != source:
            delta = _shift(tables, state, 0, department, state.floor_of[partner])
            return 2, delta + _shift(tables, state, 1, partner, source)
    return 1, _shift(tables, state, 0, department, target)


@inner
def _exchange_floors(
    tables: Tables, state: AssignmentState, one: int, other: int
) -> tuple[int, float]:
    count, delta = 0, 0.0
    for department in state.free:
        floor = state.floor_of[department]
        if floor in (one, other):
            delta += _shift(tables, state, count, department, one + other - floor)
            count += 1
    return count, delta


@inner
def _move_cluster(
    tables: Tables, state: AssignmentState, seed: int, target: int, random: Generator
) -> tuple[int, float]:
    """Move a department together with the neighbours whose weight is at least a random one."""
    links, source = tables.links, state.floor_of[seed]
    degree = links.start[seed + 1] - links.start[seed]
    least_weight = (
        links.vertical[links.start[seed] + random_index(degree, random)] if degree else 0.0
    )
    largest = 2 + random_index(_LARGEST_CLUSTER - 1, random)
    count, delta, reached = 1, _shift(tables, state, 0, seed, target), 0
    while reached < count < largest:
        member = state.moved[reached]
        reached += 1
        for link in range(links.start[member], links.start[member + 1]):
            other = links.other[link]
            is_linked = links.vertical[link] >= least_weight and state.floor_of[other] == source
            if is_linked and tables.pin[other] == UNPINNED and count < largest:
                delta += _shift(tables, state, count, other, target)
                count += 1
    return count, delta


@inner
def _shift(
    tables: Tables, state: AssignmentState, entry: int, department: int, target: int
) -> float:
    links, source = tables.links, state.floor_of[department]
    delta = 0.0
    for link in range(links.start[department], links.start[department + 1]):
        floor = state.floor_of[links.other[link]]
        delta += links.vertical[link] * (abs(target - floor) - abs(source - floor))
    state.moved[entry], state.came_from[entry] = department, source
    _put(tables, state, department, target)
    return delta


@inner
def _put(tables: Tables, state: AssignmentState, department: int, floor: int) -> None:
    if tables.has_rules:
        before = _broken_at(tables, state, department, state.floor_of[department])
        state.broken[0] += _broken_at(tables, state, department, floor) - before
    state.load[state.floor_of[department]] -= tables.size[department]
    state.load[floor] += tables.size[department]
    state.floor_of[department] = floor


@inner
def _broken_at(tables: Tables, state: AssignmentState, department: int, floor: int) -> int:
    """A broken rule counts as much as if its departments did not fit."""
    links, size = tables.links, tables.size[department]
    broken = 0 if tables.allowed[department, floor] else size
    for link in range(links.start[department], links.start[department + 1]):
        if links.apart[link] == math.inf and state.floor_of[links.other[link]] == floor:
            broken += size + tables.size[links.other[link]]
    return int(broken)


@inner
def undo_move(tables: Tables, state: AssignmentState, count: int) -> None:
    """Take back the last move, which moved this many departments."""
    for entry in range(count):
        _put(tables, state, state.moved[entry], state.came_from[entry])


@inner
def overflow(tables: Tables, state: AssignmentState) -> int:
    """By how many slots the floors are overfilled, plus those that stand for broken rules."""
    total = int(state.broken[0])
    for floor in range(len(state.load)):
        total += max(state.load[floor] - tables.capacity[floor], 0)
    return total
