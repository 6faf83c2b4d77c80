"""What the compiled searches of both levels share.

A depth-first search keeps its path in arrays. So its kernel can return after WORK_PER_CALL, and go
on from the same node at the next call. A `Progress` has the depth, the limits and the counts.

Hot loops test `depth > ENDED` and `subset > 0` where `!=` would do. Like `non_negative`, that lets
the compiler drop numba's test of each index for counting from the end.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem.tolerances import PRUNING_GAP
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.search.primitives import row_argmin
from flpcompare.search.run import Run
from flpcompare.search.tables import Floats, Ints

WORK_PER_CALL = 10_000_000  # comparisons: about ten milliseconds

NOT_BEGUN = -2  # in place of the depth of a search
ENDED = -1
DEPTH, NODES, WORK, FOUND, _MOST_NODES, _LAST_WORK = range(6)
CUTOFF, BEST, LEAST_CLOSED = range(3)

ROOT = -1  # in place of a parent in a forest

Returned = TypeVar("Returned")


class Progress(NamedTuple):
    """How far a search is. Searches that run one after another may share it."""

    counters: Annotated[Ints, 6]  # NODES and FOUND are of the last call, and WORK is of all calls
    costs: Annotated[Floats, 3]  # the cutoff, the best found, and the least bound that was closed

    @property
    def work(self) -> int:
        return int(self.counters[WORK])

    @property
    def ended(self) -> bool:
        return bool(self.counters[DEPTH] == ENDED)

    def resume(self, run: Run, advance: Callable[..., Returned], *arguments: object) -> Returned:
        """Call a kernel, which works for as long as it `may_go_on`. The run gets its nodes."""
        counters = self.counters
        counters[NODES] = counters[FOUND] = 0
        counters[_MOST_NODES], counters[_LAST_WORK] = run.nodes_left(), self.work + WORK_PER_CALL
        returned = advance(*arguments)
        run.work["nodes"] += int(counters[NODES])
        return returned


@inner
def begin(progress: Progress, cutoff: float, best: float) -> None:
    progress.counters[DEPTH], costs = NOT_BEGUN, progress.costs
    costs[CUTOFF], costs[BEST], costs[LEAST_CLOSED] = cutoff, best, math.inf


@inner
def may_go_on(progress: Progress) -> bool:
    counters = progress.counters
    return bool(counters[WORK] < counters[_LAST_WORK] and counters[NODES] < counters[_MOST_NODES])


@inner
def charge(progress: Progress, work: int) -> None:
    progress.counters[WORK] += work


@inner
def count_node(progress: Progress, work: int) -> None:
    progress.counters[NODES] += 1
    charge(progress, work)


@inner
def pruning_threshold(progress: Progress) -> float:
    """A branch whose bound reaches this is closed."""
    return float(min(progress.costs[CUTOFF], progress.costs[BEST] * (1 - PRUNING_GAP)))


@inner
def stays_open(progress: Progress, bound: float) -> bool:
    if bound < pruning_threshold(progress):
        return True
    progress.costs[LEAST_CLOSED] = min(progress.costs[LEAST_CLOSED], bound)
    return False


@inner
def pause(progress: Progress, depth: int, open_bound: Floats, branches: int) -> float:
    """Returns the search's bound. `open_bound` has a row of branches for each depth."""
    progress.counters[DEPTH] = depth
    bound = min(progress.costs[BEST], progress.costs[LEAST_CLOSED])
    for level in range(depth + 1):
        bound = min(bound, open_bound[level, row_argmin(open_bound, level, branches)])
    return float(bound)


@inner
def fill(values: NDArray[Any], count: int, value: float) -> None:
    """Assigning to a slice does the same, but is slow to compile."""
    for index in range(count):
        values[index] = value


@inner
def copy(source: NDArray[Any], target: NDArray[Any], count: int) -> None:
    for index in range(count):
        target[index] = source[index]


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


@kernel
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
