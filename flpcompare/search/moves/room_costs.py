"""The costs that the search states of all families with rooms share.

A state may break limits and rules. Its violation says by how much, and a search puts a price on it.
"""

from typing import Protocol

import numpy as np

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.moves.positions import (
    HORIZONTAL,
    VERTICAL,
    VIOLATION,
    SearchState,
    add_routing,
    change_floor,
    horizontal_by_floor,
    pair_distance,
    remember_position,
    restore_position,
)
from flpcompare.search.rooms import LEAST_VIOLATION
from flpcompare.search.tables import Floats, Ints, Tables

BROKEN = 0  # the field of a room that has its violation. Each family adds its own.


class RoomState(SearchState, Protocol):
    """A SearchState with rooms."""

    @property
    def load(self) -> Ints:
        """By floor: the slots that are used."""

    @property
    def room(self) -> Floats:
        """[department, field]"""

    @property
    def old_room(self) -> Floats:
        """[entry of `moved`, field]"""

    @property
    def pair_violation(self) -> Floats:
        """By pair: that of its rule."""


def penalised_floor_costs(tables: Tables, state: RoomState, overflow: Floats | float) -> Floats:
    """`horizontal_by_floor`, with the penalty of each floor that is invalid."""
    floors = len(state.filled)
    violation = overflow + np.bincount(state.floor_of, state.room[:, BROKEN], floors)
    violation += np.bincount(state.floor_of[tables.pairs.first], state.pair_violation, floors)
    return horizontal_by_floor(tables, state) + tables.cost_limit * (1 + violation) * (
        violation > 0
    )


@inner
def remember_room(state: RoomState, entry: int, department: int, fields: int) -> None:
    """Enter a department in `moved`, before its room changes. A constant `fields` is fast."""
    remember_position(state, entry, department)
    for field in range(fields):
        state.old_room[entry, field] = state.room[department, field]


@inner
def restore_rooms(state: RoomState, moved: int, fields: int) -> None:
    """Take back the move that was tried."""
    for entry in range(moved):
        restore_position(state, entry)
        for field in range(fields):
            state.room[state.moved[entry], field] = state.old_room[entry, field]


@inner
def exchange_floors(
    tables: Tables, state: RoomState, count: int, one: int, other: int
) -> tuple[bool, float]:
    """Whether the first `count` of `moved` fit on each other's floor, and the vertical change."""
    gain, is_allowed = 0, True
    for entry in range(count):
        department, source = state.moved[entry], state.floor_of[state.moved[entry]]
        gain += tables.size[department] * (-1 if source == one else 1)
        is_allowed &= tables.allowed[department, one + other - source]
    room, other_room = (
        tables.capacity[one] - state.load[one],
        tables.capacity[other] - state.load[other],
    )
    if not is_allowed or not -other_room <= gain <= room:
        return False, 0.0
    delta = 0.0
    for entry in range(count):
        member = state.moved[entry]
        delta += change_floor(tables, state, member, one + other - state.floor_of[member])
    for entry in range(count):
        state.floor_of[state.moved[entry]] = one + other - state.floor_of[state.moved[entry]]
    return True, delta


@inner
def changes_of_moved(
    tables: Tables, state: RoomState, moved: int, violation: float
) -> tuple[float, float]:
    """The change in horizontal cost, and that in violation, which is added to the given one."""
    links, horizontal = tables.links, 0.0
    for entry in range(moved):
        department = state.moved[entry]
        violation += state.room[department, BROKEN] - state.old_room[entry, BROKEN]
        for link in range(links.start[department], links.start[department + 1]):
            other, pair = links.other[link], links.pair[link]
            cost = links.horizontal[link] * pair_distance(tables, state, department, other)
            horizontal += state.share[other] * (cost - state.pair_cost[pair])
            if links.apart[link]:
                broken = _rule_violation(tables, state, department, other, links.apart[link])
                violation += state.share[other] * (broken - state.pair_violation[pair])
    return horizontal, violation


@inner
def cost_all_pairs(tables: Tables, state: RoomState, violation: float) -> None:
    """Compute the state's cost from its rooms. `violation` is that of its floors."""
    horizontal = vertical = 0.0
    for department in range(len(tables.size)):
        cost_pairs(tables, state, department)
        violation += state.room[department, BROKEN]
    pairs = tables.pairs
    for pair in range(len(pairs.first)):
        floors_apart = abs(state.floor_of[pairs.first[pair]] - state.floor_of[pairs.second[pair]])
        vertical += pairs.vertical[pair] * floors_apart
        horizontal += state.pair_cost[pair]
        violation += state.pair_violation[pair]
    state.cost[HORIZONTAL], state.cost[VERTICAL] = horizontal, vertical
    state.cost[VIOLATION] = violation
    add_routing(tables, state)


@inner
def cost_pairs(tables: Tables, state: RoomState, department: int) -> None:
    """Store the costs of the pairs of a department whose move is kept."""
    links, state.share[department] = tables.links, 1.0
    for link in range(links.start[department], links.start[department + 1]):
        other, pair = links.other[link], links.pair[link]
        state.pair_cost[pair] = links.horizontal[link] * pair_distance(
            tables, state, department, other
        )
        if links.apart[link]:
            state.pair_violation[pair] = _rule_violation(
                tables, state, department, other, links.apart[link]
            )


@inner
def _rule_violation(tables: Tables, state: RoomState, one: int, other: int, apart: float) -> float:
    """By how much a pair is too near. It falls as the two move apart."""
    if state.floor_of[one] != state.floor_of[other]:
        return 0.0
    distance = pair_distance(tables, state, one, other)
    return LEAST_VIOLATION + 1 - distance / apart if distance < apart else 0.0
