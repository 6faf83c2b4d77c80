"""What the compiled searches of both levels share.

A depth-first search keeps its path in arrays. So its kernel can return after WORK_PER_CALL, and go
on from the same node at the next call.

Hot loops test `depth > ENDED` and `subset > 0` where `!=` would do. Like `non_negative`, that lets
the compiler drop numba's test of each index for counting from the end.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.tolerances import PRUNING_GAP
from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.tables import Floats, Ints
from flpcompare.search.tables import zeroed as zeroed

WORK_PER_CALL = 10_000_000  # comparisons: about ten milliseconds

NOT_BEGUN = -2  # in place of the depth of a search
ENDED = -1
BEST, LEAST_CLOSED = range(2)  # a search's best cost, and the least bound of its closed branches

ROOT = -1  # in place of a parent in a forest


@inner
def pruning_threshold(cutoff: float, best_cost: float) -> float:
    """A branch whose bound reaches this is closed."""
    return min(cutoff, best_cost * (1 - PRUNING_GAP))


def least_open_bound(open_bound: Floats, depth: int) -> float:
    """The least bound of the branches that are not searched yet. Each depth has a row of them."""
    return float(open_bound[: depth + 1].min(initial=np.inf))


def lowest_bits(members: int) -> NDArray[np.uint8]:
    """By subset of this many members: its lowest member."""
    lowest = np.zeros(1 << members, dtype=np.uint8)
    for bit in range(members):
        lowest[1 << bit :: 2 << bit] = bit
    return lowest


class Forest(NamedTuple):
    """A rooted forest, in the order in which dynamic programming visits it."""

    sequence: Annotated[Ints, "vertex"]  # each after its parent
    parent: Annotated[Ints, "vertex"]  # ROOT for a root
    edge_weight: Annotated[Floats, "vertex"]  # of the edge to its parent


@inner
def grow_forest(forest: Forest, count: int, weight: Floats) -> None:
    """A maximum spanning forest of the sequence's first `count` vertices, by Prim's algorithm."""
    sequence, parent, edge_weight = forest.sequence, forest.parent, forest.edge_weight
    for entry in range(count):
        parent[sequence[entry]], edge_weight[sequence[entry]] = ROOT, 0.0
    for grown in range(count - 1):
        newest, strongest = sequence[grown], grown + 1
        for entry in range(grown + 1, count):
            vertex = sequence[entry]
            if weight[newest, vertex] > edge_weight[vertex]:
                parent[vertex], edge_weight[vertex] = newest, weight[newest, vertex]
            if edge_weight[vertex] > edge_weight[sequence[strongest]]:
                strongest = entry
        sequence[grown + 1], sequence[strongest] = sequence[strongest], sequence[grown + 1]
