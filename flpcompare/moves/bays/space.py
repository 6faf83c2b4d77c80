"""The bay family, as a heuristic sees it."""

import math
from collections.abc import Sequence

import numpy as np

from flpcompare.moves.bays.costing import rebuild
from flpcompare.moves.bays.random_moves import KINDS, KINDS_WITHIN_FLOOR, OTHER_NEIGHBOURS
from flpcompare.moves.bays.state import new_state
from flpcompare.moves.effort import floor_effort
from flpcompare.moves.room_costs import penalised_floor_costs
from flpcompare.solving.bays.orders import BREAK, FIRST_WALL
from flpcompare.solving.bays.tables import WALLS, bay_tables
from flpcompare.solving.orders import departments_in
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats, Orders

_MOVES_PER_PAIR = 70


class BaySpace:
    """A SearchSpace for bays."""

    kinds, kinds_within_floor = KINDS, KINDS_WITHIN_FLOOR
    # The limits refuse many of the moves that the temperature alone would take.
    temperature_factor = 2.0
    shares: Sequence[float] = ()
    sampling_shares: Sequence[float] = ()

    def __init__(self, run: Run) -> None:
        self._tables, self._random = run.tables, run.random
        self.state = new_state(run.tables, bay_tables(run.instance))

    def load(self, orders: Orders) -> None:
        for floor, order in enumerate(orders):
            self.state.order[floor, : len(order)] = order
            self.state.filled[floor] = len(order)
        rebuild(self._tables, self.state)

    def shuffled(self, orders: Orders) -> Orders:
        return [self._in_bays(floor, departments_in(order)) for floor, order in enumerate(orders)]

    def floor_costs(self) -> Floats:
        return penalised_floor_costs(self._tables, self.state, self.state.overflow)

    def search_length(self, sizes: list[int]) -> int:
        # Several floors must each settle, and so must the choice among them.
        return int(_MOVES_PER_PAIR * floor_effort(sizes) * (3 if len(sizes) > 1 else 1))

    def neighbours(self, department: int) -> int:
        return 2 * self._tables.movable + OTHER_NEIGHBOURS - department - 1

    def _in_bays(self, floor: int, departments: Sequence[int]) -> list[int]:
        """A random wall and order, in bays that make the first room of each about square."""
        bays, wall = self.state.bays, int(self._random.integers(len(WALLS)))
        view = len(WALLS) * floor + wall
        order, length, lacking = [FIRST_WALL + wall], bays.along[view, bays.rows[view]], 0.0
        for department in self._random.permutation(np.array(departments, dtype=int)).tolist():
            if lacking <= bays.area[department] / 2:
                order += [BREAK] * (len(order) > 1)
                lacking = length * math.sqrt(bays.area[department])
            order.append(department)
            lacking -= bays.area[department]
        return order
