"""The cheapest layout that a kernel has passed."""

from typing import NamedTuple

import numpy as np

from flpcompare.moves.positions import SearchState
from flpcompare.solving.compiled import inner
from flpcompare.solving.tables import Floats, Indices, Ints, Tables


class BestLayout(NamedTuple):
    """A copy of a search state's layout, with its cost."""

    order: Indices | Ints
    filled: Ints
    cost: Floats  # one number
    tolerance: float  # a smaller gain is rounding


def new_best_layout(tables: Tables, state: SearchState) -> BestLayout:
    """It has no layout yet."""
    tolerance = 1e-11 * tables.pairs.horizontal.sum() + 1e-14 * tables.pairs.vertical.sum()
    return BestLayout(state.order.copy(), state.filled.copy(), np.full(1, np.inf), float(tolerance))


@inner
def keep_if_best(state: SearchState, best: BestLayout, cost: float) -> bool:
    """Keep the state's layout if this cost is the least so far, and say whether it is."""
    if cost >= best.cost[0] - best.tolerance:
        return False
    best.cost[0] = cost
    for floor in range(len(state.filled)):
        best.filled[floor] = state.filled[floor]
        for position in range(state.filled[floor]):
            best.order[floor, position] = state.order[floor, position]
    return True
