"""The free family, as a heuristic sees it."""

from collections.abc import Sequence

import numpy as np

from flpcompare.moves.effort import floor_effort
from flpcompare.moves.free.costing import rebuild
from flpcompare.moves.free.random_moves import (
    KINDS,
    KINDS_WITHIN_FLOOR,
    LEAST_SPARE,
    NEIGHBOURS_PER_PAIR,
    SHARES,
    TRADE,
    TRANSFER,
    TURN,
)
from flpcompare.moves.free.state import new_state
from flpcompare.moves.room_costs import penalised_floor_costs
from flpcompare.solving.free.tables import free_tables
from flpcompare.solving.free.tokens import WHOLE_WEIGHT, mark
from flpcompare.solving.orders import departments_in
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats, Ints, Orders

_MOVES_PER_PAIR = 150


class SlicingSpace:
    """A SearchSpace for free rectangles."""

    kinds, kinds_within_floor = KINDS, KINDS_WITHIN_FLOOR
    temperature_factor = 2.5
    # A margin or a turn often changes very little, and would make an anneal far too cold.
    sampling_shares: Sequence[float] = [
        share * (kind not in range(TURN, TRANSFER)) for kind, share in enumerate(SHARES)
    ]

    def __init__(self, run: Run) -> None:
        self._tables, self._random = run.tables, run.random
        self.state = new_state(run.tables, free_tables(run.instance))
        is_full = run.tables.size.sum() > (1 - LEAST_SPARE) * run.tables.capacity.sum()
        self.shares: Sequence[float] = [
            share * (not is_full or kind not in range(TRADE, TRANSFER))
            for kind, share in enumerate(SHARES)
        ]

    def load(self, orders: Orders) -> None:
        for floor, order in enumerate(orders):
            self.state.order[floor, : len(order)] = order
            self.state.filled[floor] = len(order)
        rebuild(self._tables, self.state)

    def shuffled(self, orders: Orders) -> Orders:
        trees = []
        for order, sides in zip(orders, self.state.free.sides, strict=True):
            members = self._random.permutation(np.array(departments_in(order), dtype=np.int64))
            margin = mark(int(self._random.integers(4)), WHOLE_WEIGHT)
            trees.append([*self._halved(members, sides), margin] if len(members) else [])
        return trees

    def floor_costs(self) -> Floats:
        state, floors = self.state, len(self.state.filled)
        floor_of_rule = state.floor_of[state.free.walls.ends[:, 0]]
        penalties, violations = (np.bincount(floor_of_rule, e, floors) for e in state.wall_costs.T)
        return np.asarray(
            penalties + penalised_floor_costs(self._tables, state, violations.astype(float))
        )

    def search_length(self, sizes: list[int]) -> int:
        return int(_MOVES_PER_PAIR * floor_effort(sizes) * (3 if len(sizes) > 1 else 1))

    def neighbours(self, department: int) -> int:
        return NEIGHBOURS_PER_PAIR * self._tables.movable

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
