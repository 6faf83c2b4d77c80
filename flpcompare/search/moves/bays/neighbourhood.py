"""The kinds of move on a layout in bays, and how one of each is drawn."""

import math
from collections.abc import Sequence

from numpy.random import Generator

from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.bays import BREAK, FIRST_WALL, WALLS, bay_length, bay_tables
from flpcompare.search.moves.bays.state import (
    AS_BAY,
    FLIP_EDIT,
    MIRROR_EDIT,
    REDEAL_EDIT,
    REVERSED,
    SPLIT_EDIT,
    BayState,
    Move,
    bay_around,
    edit_of,
    exchange_of,
    new_state,
    no_move,
    rebuild,
    share_along,
)
from flpcompare.search.moves.room_costs import RoomSpace, random_position
from flpcompare.search.primitives import non_negative, random_index, random_partner
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Orders, Tables

SWAP, SIMILAR_SWAP, SHIFT, INSERT, BESIDE_PARTNER, EQUAL_EXCHANGE, REVERSE = range(7)
SIDEWAYS, SIDEWAYS_SWAP, REGROUP, FLIP, BAY_ORDER, WALL = range(7, 13)
TRANSFER, EXCHANGE, JOIN, BAY_TRANSFER = range(13, 17)

_OTHER_NEIGHBOURS = 4  # of a department: a break after it, and three other walls
_SIMILAR = 4  # places in the list by area, each way
_LONGEST_RUN = 4


class BaySpace(RoomSpace):
    state: BayState
    rebuild = staticmethod(rebuild)
    kinds = BAY_TRANSFER + 1
    kinds_within_floor = TRANSFER
    moves_per_pair = 70
    # The limits refuse many of the moves that the temperature alone would take.
    temperature_factor = 2.0

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.state = new_state(run.tables, bay_tables(run.instance))

    def shuffled(self, orders: Orders) -> Orders:
        return [self._in_bays(floor, order) for floor, order in enumerate(orders)]

    def floor_costs(self) -> Floats:
        return self._penalised_floor_costs(self.state.overflow)

    def neighbours(self, department: int) -> int:
        return 2 * self._tables.movable + _OTHER_NEIGHBOURS - department - 1

    def _in_bays(self, floor: int, old_order: Sequence[int]) -> list[int]:
        """A random wall and order, in bays that make the first room of each about square."""
        bays, wall = self.state.bays, int(self._random.integers(len(WALLS)))
        order, length, lacking = [FIRST_WALL + wall], bay_length(bays, 4 * floor + wall), 0.0
        for department in self._permuted(old_order).tolist():
            if lacking <= bays.area[department] / 2:
                order += [BREAK] * (len(order) > 1)
                lacking = length * math.sqrt(bays.area[department])
            order.append(department)
            lacking -= bays.area[department]
        return order


@inner
def draw_move(tables: Tables, state: BayState, kind: int, random: Generator) -> Move:
    """A random move of one kind, around a random department."""
    department = random_index(tables.movable, random)
    if kind < SIDEWAYS:
        return _of_departments(tables, state, kind, department, random)
    if kind < TRANSFER:
        return _of_bays(state, kind, department, random)
    return _between_floors(tables, state, kind, department, random)


@inner
def neighbour(tables: Tables, state: BayState, department: int, index: int) -> Move:
    """One of a department's moves in a descent.

    By `index`, it goes before another department; or a break after it comes or goes; or its floor
    takes another wall; or it is exchanged with a later department.
    """
    floor, at, count = state.floor_of[department], state.position[department], tables.movable
    if index < count:
        return exchange_of(floor, at, 1, state.floor_of[index], state.position[index], 0, 0)
    if index == count:
        if at + 1 < state.filled[floor] and state.order[floor, at + 1] == BREAK:
            first, end = bay_around(state, floor, at)[0], bay_around(state, floor, at + 2)[1]
            return edit_of(REDEAL_EDIT, floor, first, end, 0)
        return edit_of(SPLIT_EDIT, floor, at + 1, at + 1, 0)
    if index < count + _OTHER_NEIGHBOURS:
        wall = (state.order[floor, 0] - FIRST_WALL + index - count) % 4
        return edit_of(MIRROR_EDIT, floor, 1, 1, FIRST_WALL + wall) if at == 1 else no_move()
    return _swap(state, department, department + 1 + index - count - _OTHER_NEIGHBOURS)


@inner
def _place_of(state: BayState, department: int) -> tuple[int, int]:
    return non_negative(state.floor_of[department]), non_negative(state.position[department])


@inner
def _swap(state: BayState, one: int, other: int) -> Move:
    floor, other_floor = state.floor_of[one], state.floor_of[other]
    return exchange_of(floor, state.position[one], 1, other_floor, state.position[other], 1, 0)


@inner
def _run_from(state: BayState, floor: int, at: int, random: Generator) -> int:
    """A random length, most often 1, for a run that stays within its bay."""
    length = 1 + int(random.random() ** 3 * _LONGEST_RUN)
    return min(length, bay_around(state, floor, at)[1] - at)


@inner
def _run_of_area(state: BayState, floor: int, at: int, area: float) -> int:
    """The length of the run in a bay from here whose area is nearest to this. It is at least 1."""
    end, length = bay_around(state, floor, at)[1], 1
    area -= state.bays.area[state.order[floor, at]]
    while at + length < end and 2 * area > state.bays.area[state.order[floor, at + length]]:
        area -= state.bays.area[state.order[floor, at + length]]
        length += 1
    return length


@inner
def _equal_exchange(
    state: BayState, floor: int, at: int, other_floor: int, random: Generator
) -> Move:
    """Two runs of about the same area, so that the bays hardly move."""
    length, area = _run_from(state, floor, at, random), 0.0
    for position in range(at, at + length):
        area += state.bays.area[state.order[floor, position]]
    other_at = random_position(state, other_floor, 1, random)
    other_length = _run_of_area(state, other_floor, other_at, area)
    manner = random_index(2, random)
    return exchange_of(floor, at, length, other_floor, other_at, other_length, manner)


@subroutine
def _of_departments(
    tables: Tables, state: BayState, kind: int, department: int, random: Generator
) -> Move:
    floor, at = _place_of(state, department)
    if kind == SWAP:
        return exchange_of(floor, at, 1, floor, random_position(state, floor, 1, random), 1, 0)
    if kind == SIMILAR_SWAP:
        rank = state.area_rank[department] + random_index(2 * _SIMILAR + 1, random) - _SIMILAR
        other = state.by_area[min(max(rank, 0), tables.movable - 1)]
        return _swap(state, department, other) if state.floor_of[other] == floor else no_move()
    if kind == EQUAL_EXCHANGE:
        return _equal_exchange(state, floor, at, floor, random)
    if kind == REVERSE:
        first, end = bay_around(state, floor, at)
        other = first + random_index(end - first, random)
        low, high = min(at, other), max(at, other) + 1
        if at == other:
            return no_move()
        return exchange_of(floor, low, high - low, floor, high, 0, REVERSED)
    length = _run_from(state, floor, at, random)
    target = 1 + random_index(state.filled[floor], random)
    if kind == SHIFT:
        first, end = bay_around(state, floor, at)
        target = first + random_index(end - first + 1, random)
    if kind == BESIDE_PARTNER:
        partner = random_partner(tables, department, random)
        if partner >= tables.movable or state.floor_of[partner] != floor:
            return no_move()
        target = state.position[partner] + random_index(2, random)
    if at <= target <= at + length:
        return no_move()
    return exchange_of(floor, at, length, floor, target, 0, random_index(2, random))


@subroutine
def _of_bays(state: BayState, kind: int, department: int, random: Generator) -> Move:
    floor, at = _place_of(state, department)
    first, end = bay_around(state, floor, at)
    wall = state.order[floor, 0]
    if kind == WALL:
        new_wall = (wall - FIRST_WALL) ^ (1 + random_index(3, random))
        # From the opposite wall, the bays keep their places but for the spare room.
        mirrored = state.filled[floor] if random.random() < 0.5 else 1
        return edit_of(MIRROR_EDIT, floor, 1, mirrored, FIRST_WALL + new_wall)
    if kind < FLIP:
        return _between_neighbours(state, kind, floor, at, random)
    other_first, other_end = bay_around(state, floor, random_position(state, floor, 1, random))
    low, high, choice = min(first, other_first), max(end, other_end), random_index(3, random)
    if kind == FLIP:
        return edit_of(FLIP_EDIT, floor, first if choice else low, end if choice else high, 0)
    if first == other_first:
        return no_move()
    if choice == 0:
        return edit_of(MIRROR_EDIT, floor, low, high, wall)
    manner = AS_BAY | random_index(2, random)
    target, coming = other_first, other_end - other_first
    if choice == 2:  # the bay only moves past the other one
        target, coming = other_first if other_first < first else other_end, 0
    return exchange_of(floor, first, end - first, floor, target, coming, manner)


@inner
def _between_neighbours(state: BayState, kind: int, floor: int, at: int, random: Generator) -> Move:
    """Departments change between two bays that touch, and keep their places along the wall."""
    first, end = bay_around(state, floor, at)
    beside = first - 2 if random.random() < 0.5 else end + 1
    if not 0 < beside < state.filled[floor] or (kind == REGROUP and random.random() < 0.4):
        if kind == SIDEWAYS_SWAP:
            return no_move()
        if kind == REGROUP and random.random() < 0.3:
            return edit_of(SPLIT_EDIT, floor, at, at, 0)
        bits = random_index(1 << 52, random) if kind == REGROUP else 1 << min(at - first, 62)
        return edit_of(REDEAL_EDIT, floor, first, end, ~bits if beside < first else bits)
    other_first, other_end = bay_around(state, floor, beside)
    low, high = min(first, other_first), max(end, other_end)
    if kind == REGROUP:
        bits = 0 if random.random() < 0.5 else random_index(1 << 52, random)
        return edit_of(REDEAL_EDIT, floor, low, high, bits)
    bits = (-1 << min(min(end, other_end) - low, 62)) ^ (1 << min(at - low, 62))
    if kind == SIDEWAYS_SWAP:
        along = share_along(state, state.order[floor, at])
        other = other_first
        while other + 1 < other_end and share_along(state, state.order[floor, other]) < along:
            other += 1
        other = max(other - random_index(2, random), other_first)
        bits ^= 1 << min(other - low, 62)
    return edit_of(REDEAL_EDIT, floor, low, high, bits)


@subroutine
def _between_floors(
    tables: Tables, state: BayState, kind: int, department: int, random: Generator
) -> Move:
    floor, at = _place_of(state, department)
    target = random_index(len(state.filled) - 1, random)
    target += target >= floor
    other_at = 1 + random_index(state.filled[target], random)
    if kind == JOIN:
        partner = random_partner(tables, department, random)
        target = state.floor_of[partner]
        if target == floor:
            return no_move()
        other_at = 1 + random_index(state.filled[target], random)
        if partner < tables.movable:
            other_at = state.position[partner] + random_index(2, random)
    is_used = state.filled[target] > 1
    if kind == EXCHANGE and is_used:
        return _equal_exchange(state, floor, at, target, random)
    if kind == BAY_TRANSFER:
        first, end = bay_around(state, floor, at)
        other_at, other_end = 1, 1
        if is_used:
            other_at = random_position(state, target, 1, random)
            other_at, other_end = bay_around(state, target, other_at)
        choice = random_index(4, random)
        if choice == 0:  # the whole floors are exchanged
            first, end, other_at, other_end = 1, state.filled[floor], 1, state.filled[target]
        elif choice == 1:  # no bay comes back
            other_at = other_end
        coming = other_end - other_at
        return exchange_of(floor, first, end - first, target, other_at, coming, AS_BAY)
    length = _run_from(state, floor, at, random)
    excess = state.load[target] - tables.capacity[target]
    for position in range(at, at + length):
        excess += tables.size[state.order[floor, position]]
    other_end = other_at  # enough departments come back to make room for the run
    while excess > 0 and other_end < state.filled[target]:
        item = state.order[target, other_end]
        excess -= tables.size[item] if item >= 0 else 0
        other_end += 1
    manner = random_index(2, random)
    return exchange_of(floor, at, length, target, other_at, other_end - other_at, manner)
