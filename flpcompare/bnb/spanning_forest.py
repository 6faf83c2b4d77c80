"""Maximum spanning forests, over which both levels solve their relaxations exactly."""

from typing import NamedTuple

import numpy as np

from flpcompare.runtime.jit.decorators import inner
from flpcompare.search.tables import Floats, Ints

ROOT = -1


class Forest(NamedTuple):
    """A rooted forest, in the order in which dynamic programming visits it."""

    sequence: Ints  # the vertices, each after its parent
    parent: Ints  # by vertex; ROOT for a root
    edge_weight: Floats  # by vertex: the weight of the edge to its parent


def new_forest(vertices: int) -> Forest:
    """The arrays for a forest. `grow_forest` fills them."""
    return Forest(np.zeros(vertices, np.int64), np.zeros(vertices, np.int64), np.zeros(vertices))


@inner
def grow_forest(forest: Forest, count: int, weight: Floats) -> None:
    """Prim's algorithm on the first `count` vertices of the sequence. The first is a root."""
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
