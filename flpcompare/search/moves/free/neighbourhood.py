"""The kinds of move on slicing trees, and how one of each is drawn."""

import numpy as np
from numpy.random import Generator

from flpcompare.runtime.jit.decorators import inner, subroutine
from flpcompare.search.free.tables import FLAG, SIDE, WEIGHT_SHIFT, WHOLE_WEIGHT, free_tables, mark
from flpcompare.search.moves.free.state import (
    EXCHANGE_EDIT,
    GRAFT_EDIT,
    INSERT_EDIT,
    NO_SYMBOL,
    ORIENT_EDIT,
    REPLACE_EDIT,
    FreeState,
    Move,
    is_margin,
    is_within,
    new_state,
    no_move,
    parent_of,
    rebuild,
)
from flpcompare.search.moves.room_costs import RoomSpace, random_position
from flpcompare.search.primitives import random_index, random_partner
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints, Orders, Tables

SWAP, SIMILAR_SWAP, EXCHANGE, GRAFT, NEAR_GRAFT, BESIDE_PARTNER = range(6)
ORIENT, RECUT, SNAP = range(6, 9)
TRADE, NEW_MARGIN, SHIFT_MARGIN = range(9, 12)
TRANSFER, FLOOR_EXCHANGE, JOIN = range(12, 15)
_SHARES = 2, 2, 1, 1, 5, 6, 1, 1, 0.4, 1.2, 0.5, 0.7, 1, 1.5, 1  # of the draws, by kind

_NEIGHBOURS_PER_PAIR = 5  # four sides, and an exchange
_REACH = 5  # positions, each way
_LEAST_SPARE = 1e-3  # the share of a floor below which its margins are not worth a move


class SlicingSpace(RoomSpace):
    state: FreeState
    rebuild = staticmethod(rebuild)
    kinds = JOIN + 1
    kinds_within_floor = TRANSFER
    moves_per_pair = 150
    temperature_factor = 2.5
    price_range = 4.0

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.state = new_state(run.tables, free_tables(run.instance))
        is_full = run.tables.size.sum() > (1 - _LEAST_SPARE) * run.tables.capacity.sum()
        self.shares = _shares_without(range(TRADE, TRANSFER)) if is_full else _SHARES
        # A margin or an orientation often changes very little, and would make an anneal too cold.
        self.sampling_shares = _shares_without(range(ORIENT, TRANSFER))

    def shuffled(self, orders: Orders) -> Orders:
        trees = []
        for order, sides in zip(orders, self.state.free.sides, strict=True):
            members = self._permuted(order)
            margin = mark(int(self._random.integers(4)), WHOLE_WEIGHT)
            trees.append([*self._halved(members, sides), margin] if len(members) else [])
        return trees

    def floor_costs(self) -> Floats:
        state, floors = self.state, len(self.state.filled)
        floor_of_rule = state.floor_of[state.free.walls.ends[:, 0]]
        penalties, violations = (
            np.bincount(floor_of_rule, costs, floors).astype(float) for costs in state.wall_costs.T
        )
        return np.asarray(penalties + self._penalised_floor_costs(violations))

    def neighbours(self, department: int) -> int:
        return _NEIGHBOURS_PER_PAIR * self._tables.movable

    def _halved(self, members: Ints, sides: Floats) -> list[int]:
        """A tree that cuts each box across its longer side, which gives rooms of fair shapes."""
        if len(members) == 1:
            return [int(members[0])]
        areas, axis = np.cumsum(self.state.free.area[members]), int(sides.argmax())
        count = int(np.abs(areas[:-1] - areas[-1] / 2).argmin()) + 1
        first, second = sides.copy(), sides.copy()
        first[axis] *= areas[count - 1] / areas[-1]
        second[axis] -= first[axis]
        halves = self._halved(members[:count], first) + self._halved(members[count:], second)
        return [*halves, mark(2 * axis, 0)]


def _shares_without(kinds: range) -> list[float]:
    return [0 if kind in kinds else share for kind, share in enumerate(_SHARES)]


@inner
def draw_move(tables: Tables, state: FreeState, kind: int, random: Generator) -> Move:
    """A random move of one kind, around a random department."""
    department = random_index(tables.movable, random)
    floor = state.floor_of[department]
    if ORIENT <= kind < TRADE:
        return _of_one_node(state, kind, department, random)
    if kind < TRADE or kind >= TRANSFER:
        return _of_subtrees(tables, state, kind, department, random)
    if state.load[floor] > (1 - _LEAST_SPARE) * tables.capacity[floor]:
        return no_move()
    return _of_margins(state, kind, floor, random)


@inner
def neighbour(tables: Tables, state: FreeState, department: int, index: int) -> Move:
    """A department's move in a descent: beside another, to its place, or with a new cut."""
    other, side = divmod(index, _NEIGHBOURS_PER_PAIR)
    floor, node = state.floor_of[department], state.position[department]
    target, place = state.floor_of[other], state.position[other]
    if other == department:
        parent = parent_of(state, floor, node)
        if parent == state.filled[floor] or not side:
            return no_move()
        symbol = state.order[floor, parent] ^ side  # 1 to 3 change its side, and 4 its flag
        return Move(REPLACE_EDIT, floor, parent, floor, parent, symbol, symbol)
    if side == 4:
        return Move(EXCHANGE_EDIT, floor, node, target, place, 0, 0)
    node = _with_margins(state, floor, node)
    return Move(GRAFT_EDIT, floor, node, target, place, 0, mark(side, 0))


@inner
def _with_margins(state: FreeState, floor: int, node: int) -> int:
    """The last of the margins around a subtree, since it takes them along when it moves."""
    while node + 1 < state.filled[floor] and is_margin(state.order[floor, node + 1]):
        node += 1
    return node


@inner
def _above(state: FreeState, department: int, chance: float, random: Generator) -> int:
    """A department's leaf, or with this chance each time, the node above."""
    floor, node = state.floor_of[department], state.position[department]
    while node < state.filled[floor] - 1 and random.random() < chance:
        node = parent_of(state, floor, node)
    return int(node)


@inner
def _random_orientation(random: Generator) -> int:
    """Half of the draws leave a subtree as it is."""
    return max(random_index(14, random) - 6, 0)


@inner
def _similar(
    tables: Tables, state: FreeState, department: int, floor: int, random: Generator
) -> int:
    """Of three departments of a floor, the one that is nearest in area."""
    best, least = department, 1 << 62
    for _ in range(3):
        other = state.order[floor, random_position(state, floor, 0, random)]
        difference = abs(tables.size[other] - tables.size[department])
        if other != department and difference < least:
            best, least = other, difference
    return best


@subroutine
def _of_subtrees(
    tables: Tables, state: FreeState, kind: int, department: int, random: Generator
) -> Move:
    floor = target = state.floor_of[department]
    if kind >= TRANSFER:
        target = random_index(len(state.filled) - 1, random)
        target += target >= floor
    node = _above(state, department, 0.0 if kind < EXCHANGE else 0.4, random)
    other = random_index(state.filled[target], random)
    if kind in (BESIDE_PARTNER, JOIN):
        partner = random_partner(tables, department, random)
        target = state.floor_of[partner]
        if (target == floor) == (kind == JOIN):
            return no_move()
        is_fixed, anywhere = partner >= tables.movable, random_index(state.filled[target], random)
        other = anywhere if is_fixed else _above(state, partner, 0.4, random)
    elif kind == NEAR_GRAFT:
        step = 1 + random_index(_REACH, random)
        other = node + step if random.random() < 0.6 else state.begin[floor, node] - step
        other = min(max(other, 0), state.filled[floor] - 1)
    elif kind in (SWAP, EXCHANGE):
        partner = state.order[floor, random_position(state, floor, 0, random)]
        other = _above(state, partner, 0.5 * (kind > SWAP), random)
    elif kind in (SIMILAR_SWAP, FLOOR_EXCHANGE) and state.filled[target]:
        similar = _similar(tables, state, department, target, random)
        other = _above(state, similar, 0.4 * (kind == FLOOR_EXCHANGE), random)
    is_exchange = kind <= EXCHANGE or (kind == FLOOR_EXCHANGE and state.filled[target] > 0)
    node = node if is_exchange else _with_margins(state, floor, node)
    if target == floor and is_within(state, floor, other, node):
        return no_move()
    if is_exchange:
        if target == floor and is_within(state, floor, node, other):
            return no_move()
        first, second = _random_orientation(random), _random_orientation(random)
        return Move(EXCHANGE_EDIT, floor, node, target, other, first, second)
    cut = mark(random_index(4, random), 0)
    return Move(GRAFT_EDIT, floor, node, target, other, _random_orientation(random), cut)


@subroutine
def _of_one_node(state: FreeState, kind: int, department: int, random: Generator) -> Move:
    floor = state.floor_of[department]
    node = random_index(state.filled[floor], random)
    symbol = state.order[floor, node]
    if symbol >= 0:
        node = parent_of(state, floor, node)
        if node == state.filled[floor]:
            return no_move()
        symbol = state.order[floor, node]
    if kind == ORIENT:
        return Move(ORIENT_EDIT, floor, node, floor, node, 1 + random_index(7, random), 0)
    is_plain = state.free.columns[2 * floor] == state.free.columns[2 * floor + 1] == 1
    if kind == SNAP and is_plain and not is_margin(symbol):
        return no_move()
    symbol ^= FLAG if kind == SNAP else 1 + random_index(3, random)
    return Move(REPLACE_EDIT, floor, node, floor, node, symbol, symbol)


@inner
def _margins(state: FreeState, floor: int, random: Generator) -> tuple[int, int, int]:
    """How many margins a floor has, and two different ones. A missing one is -1."""
    count, margins = 0, state.trial[0]  # no move is being tried
    for position in range(state.filled[floor]):
        margins[count] = position
        count += is_margin(state.order[floor, position])
    first = random_index(count, random)
    second = margins[(first + 1 + random_index(count - 1, random)) % count] if count > 1 else -1
    return count, margins[first] if count else -1, second


@inner
def _lighter(symbol: int, weight: int) -> int:
    """A margin with this much less weight. With none left, it goes."""
    return NO_SYMBOL if ~symbol >> WEIGHT_SHIFT == weight else symbol + (weight << WEIGHT_SHIFT)


@subroutine
def _of_margins(state: FreeState, kind: int, floor: int, random: Generator) -> Move:
    count, one, other = _margins(state, floor, random)
    place = random_index(state.filled[floor], random)
    side = random_index(4, random) | FLAG * (random.random() < 0.15)
    if not count:
        return Move(INSERT_EDIT, floor, -1, floor, place, 0, mark(side, WHOLE_WEIGHT))
    symbol = state.order[floor, one]
    whole = ~symbol >> WEIGHT_SHIFT
    part = max(int(whole * 2 ** (-8 * random.random())), 1)
    if kind == TRADE:
        if other < 0:
            return Move(REPLACE_EDIT, floor, one, floor, one, NO_SYMBOL, NO_SYMBOL)
        part = whole if random.random() < 0.3 else part
        heavier = state.order[floor, other] - (part << WEIGHT_SHIFT)
        return Move(REPLACE_EDIT, floor, one, floor, other, _lighter(symbol, part), heavier)
    # With many margins, the spare room would be scattered.
    if kind == SHIFT_MARGIN or 6 * (count - 3) > state.filled[floor] - count:
        part = whole
    if kind == SHIFT_MARGIN:
        place = one + random_index(2 * _REACH + 1, random) - _REACH
        place = min(max(place, 0), state.filled[floor] - 1)
        side = ~symbol & (SIDE | FLAG) if random.random() < 0.5 else side
    return Move(INSERT_EDIT, floor, one, floor, place, _lighter(symbol, part), mark(side, part))
