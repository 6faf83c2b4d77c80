"""The costs that the search states of all families with rooms share.

A state may break limits and rules. Its violation says by how much, and a search puts a price on it.
"""

from typing import Annotated

import numpy as np
from numpy.random import Generator

from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.corridors import Network
from flpcompare.search.moves import positions
from flpcompare.search.moves.positions import SearchSpace, SearchState
from flpcompare.search.primitives import index_range, non_negative, random_index
from flpcompare.search.rooms import LEAST_VIOLATION
from flpcompare.search.tables import Floats, Ints, Tables
from flpcompare.search.travel import room_distance, travel_distance

BROKEN = 0  # the field of a room that has its violation. Each family adds its own.
DOORS = 1  # the field of its doors, in a family with a Network. The others pass None as that.


class RoomState(SearchState):
    order: Annotated[Ints, "floor", "position"]
    room: Annotated[Floats, "department", "field"]
    pair_violation: Annotated[Floats, "pair"]  # that of its rule
    # The move being tried, which changes one floor or two. Each is a side.
    trial: Annotated[Ints, 2, "trial_position"]
    trial_filled: Annotated[Ints, 2]
    old_room: Annotated[Floats, "department", "field"]  # by entry of `moved`


class RoomSpace(SearchSpace):
    state: RoomState
    moves_per_pair: int

    def search_length(self, sizes: list[int]) -> int:
        # Several floors must each settle, and so must the choice among them.
        effort = self.moves_per_pair * positions.floor_effort(sizes)
        return int(effort * (3 if len(sizes) > 1 else 1))

    def _penalised_floor_costs(self, family_violation: Floats) -> Floats:
        """The floors' horizontal costs, plus a penalty for each floor that is invalid."""
        tables, state, floors = self._tables, self.state, len(self.state.filled)
        violation = family_violation + np.bincount(state.floor_of, state.room[:, BROKEN], floors)
        violation += np.bincount(state.floor_of[tables.pairs.first], state.pair_violation, floors)
        return super().floor_costs() + tables.cost_limit * (1 + violation) * (violation > 0)


@inner
def random_position(state: RoomState, floor: int, first: int, random: Generator) -> int:
    """The position of a random department. The floor must have one at `first` or later."""
    while True:
        position = first + random_index(state.filled[floor] - first, random)
        if state.order[floor, position] >= 0:
            return position


@inner
def keep_order(tables: Tables, state: RoomState, floor: int, order: Ints) -> None:
    state.filled[floor], state.load[floor] = len(order), 0
    for position in range(len(order)):
        item = state.order[floor, position] = order[position]
        if item >= 0:
            state.position[item] = position
            state.load[floor] += tables.size[item]


@inner
def remember_room(state: RoomState, entry: int, department: int, fields: int) -> None:
    """Enter a department in `moved`, before its room changes. A constant `fields` is fast."""
    entry = non_negative(entry)
    positions.remember_position(state, entry, department)
    for field in range(fields):
        state.old_room[entry, field] = state.room[department, field]


@inner
def restore_rooms(state: RoomState, moved: int, fields: int) -> None:
    """Take back the move that was tried."""
    for entry in index_range(0, moved):
        positions.restore_position(state, entry)
        for field in range(fields):
            state.room[state.moved[entry], field] = state.old_room[entry, field]


@inner
def changes_of_moved(
    tables: Tables, state: RoomState, network: Network | None, moved: int, violation: float
) -> tuple[float, float]:
    """The change in horizontal cost, and that in violation, which is added to the given one."""
    links, horizontal = tables.links, 0.0
    for entry in index_range(0, moved):
        department = state.moved[entry]
        violation += state.room[department, BROKEN] - state.old_room[entry, BROKEN]
        for link in range(links.start[department], links.start[department + 1]):
            other, pair = links.other[link], links.pair[link]
            distance = _distance(tables, state, network, department, other)
            cost = links.horizontal[link] * distance
            horizontal += state.share[other] * (cost - state.pair_cost[pair])
            if links.apart[link]:
                broken = _rule_violation(tables, state, department, other, links.apart[link])
                violation += state.share[other] * (broken - state.pair_violation[pair])
    return horizontal, violation


@inner
def cost_all_pairs(
    tables: Tables, state: RoomState, network: Network | None, violation: float
) -> None:
    """Compute the state's cost from its rooms. `violation` is that of its floors."""
    for department in range(len(tables.size)):
        cost_pairs(tables, state, network, department)
        violation += state.room[department, BROKEN]
    for pair in range(len(state.pair_violation)):
        violation += state.pair_violation[pair]
    positions.add_up_cost(tables, state, violation)


@inner
def cost_pairs(tables: Tables, state: RoomState, network: Network | None, department: int) -> None:
    """Store the costs of the pairs of a department whose move is kept."""
    links, state.share[department] = tables.links, 1.0
    for link in range(links.start[department], links.start[department + 1]):
        other, pair = links.other[link], links.pair[link]
        distance, apart = _distance(tables, state, network, department, other), links.apart[link]
        state.pair_cost[pair] = links.horizontal[link] * distance
        if apart:
            state.pair_violation[pair] = _rule_violation(tables, state, department, other, apart)


@inner
def _distance(
    tables: Tables, state: RoomState, network: Network | None, one: int, other: int
) -> float:
    if network is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
        if len(network.ways) and state.floor_of[one] == state.floor_of[other]:
            return _along_corridors(tables, state, network, one, other)
    return positions.pair_distance(tables, state, one, other)


@subroutine
def _along_corridors(
    tables: Tables, state: RoomState, network: Network, one: int, other: int
) -> float:
    start = state.x[one], state.y[one], int(state.room[one, DOORS])
    end = state.x[other], state.y[other], int(state.room[other, DOORS])
    return room_distance(tables, network, state.floor_of[one], start, end)


@inner
def _rule_violation(tables: Tables, state: RoomState, one: int, other: int, apart: float) -> float:
    """By how much a pair is too near, in a straight line. It falls as the two move apart."""
    distance = travel_distance(tables, state.x[one] - state.x[other], state.y[one] - state.y[other])
    is_too_near = distance < apart and state.floor_of[one] == state.floor_of[other]
    return LEAST_VIOLATION + 1 - distance / apart if is_too_near else 0.0
