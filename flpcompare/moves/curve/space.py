"""The curve family, as a heuristic sees it."""

from collections.abc import Sequence

import numpy as np

from flpcompare.moves.curve.random_moves import KINDS, KINDS_WITHIN_FLOOR
from flpcompare.moves.curve.state import load_layout, new_state
from flpcompare.moves.effort import floor_effort
from flpcompare.moves.positions import horizontal_by_floor
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Floats, Orders, floors_separate

_MOVES_PER_PAIR = 60


class CurveSpace:
    """A SearchSpace for curves."""

    kinds, kinds_within_floor = KINDS, KINDS_WITHIN_FLOOR
    temperature_factor = 1.0
    shares: Sequence[float] = ()
    sampling_shares: Sequence[float] = ()

    def __init__(self, run: Run) -> None:
        self._tables, self._random = run.tables, run.random
        self.state = new_state(run.tables)

    def load(self, orders: Orders) -> None:
        load_layout(self._tables, self.state, orders)

    def shuffled(self, orders: Orders) -> Orders:
        return [self._random.permutation(np.array(order, dtype=int)).tolist() for order in orders]

    def floor_costs(self) -> Floats:
        return horizontal_by_floor(self._tables, self.state)

    def search_length(self, sizes: list[int]) -> int:
        # With several elevators the floors are one problem, which needs a longer search.
        return int(
            _MOVES_PER_PAIR * floor_effort(sizes if floors_separate(self._tables) else [sum(sizes)])
        )

    def neighbours(self, department: int) -> int:
        return self._tables.movable - department - 1
