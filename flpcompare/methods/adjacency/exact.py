"""The heaviest planar graph, by a MIP that gets Kuratowski cuts as it needs them.

models/adjacency.md states the model.
"""

import math
import random
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product

import networkx as nx
from networkx.algorithms.planarity import get_counterexample

from flpcompare.methods.adjacency.greedy import graph_of, greedy_graph
from flpcompare.methods.adjacency.weights import Edge, Weights
from flpcompare.problem.linear_program import LinearProgram

_CUTS_PER_ROUND, _MOST_SMALL = 6, 200
_SAME = 1e-9  # the share by which two weights may differ, and still be the same
_Cut = tuple[frozenset[Edge], int]  # at most this many of these edges


@dataclass
class Search:
    """The best planar graph so far, and a weight that none exceeds. Both are valid at any time."""

    count: int
    weights: Weights
    edges: list[Edge]
    bound: float = math.inf
    cuts: int = 0

    def __post_init__(self) -> None:
        self.bound = math.fsum(sorted(self.weights.values())[::-1][: _most_edges(self.count)])

    @property
    def weight(self) -> float:
        return math.fsum(map(self.weights.__getitem__, self.edges))

    @property
    def is_proved(self) -> bool:
        return self.bound <= self.weight * (1 + _SAME)

    def run(self, seconds_left: Callable[[], float], seed: int) -> None:
        """Solve, cut off what is not planar, and solve again."""
        program, draw, known = LinearProgram(), random.Random(seed), set[_Cut]()
        unit = max(self.weights.values(), default=1.0) / 1e4  # so that no tolerance hides an edge
        column = {e: program.column(0, 1, -weight / unit) for e, weight in self.weights.items()}
        program.make_integer()
        cuts = {(frozenset(column), _most_edges(self.count))}
        while not self.is_proved and seconds_left() > 0:
            for edges, most in sorted(cuts - known, key=lambda cut: sorted(cut[0])):
                program.row({column[each]: 1.0 for each in sorted(edges)}, -math.inf, most)
            known |= cuts
            if (solved := program.solve(seconds_left())) is None:
                return
            chosen = [edge for edge, own in column.items() if solved[1][own] > 0.5]
            self.bound = min(self.bound, math.fsum(map(self.weights.__getitem__, chosen)))
            self.cuts = len(known) - 1
            self._repair(chosen, lambda: seconds_left() <= 0)
            cuts = {
                cut
                for each in self._obstructions(chosen, draw, seconds_left)
                for cut in self._cuts(each)
            }

    def _repair(self, chosen: list[Edge], must_stop: Callable[[], bool]) -> None:
        order = sorted(self.weights, key=lambda edge: (edge not in chosen, -self.weights[edge]))
        edges = greedy_graph(self.count, (), order, must_stop)
        if math.fsum(map(self.weights.__getitem__, edges)) > self.weight:
            self.edges = edges

    def _obstructions(
        self, chosen: list[Edge], draw: random.Random, seconds_left: Callable[[], float]
    ) -> Iterator["nx.Graph[int]"]:
        """Subdivisions of K5 or K3,3 in a graph. Another order of its edges gives another one."""
        graph = graph_of(self.count, chosen)
        small = list(islice(_small_obstructions(graph), _MOST_SMALL))
        yield from small
        for _ in range(
            0 if len(small) >= _CUTS_PER_ROUND or nx.is_planar(graph) else _CUTS_PER_ROUND
        ):
            if seconds_left() > 0:
                yield get_counterexample(nx.Graph(draw.sample(chosen, len(chosen))))

    def _cuts(self, obstruction: "nx.Graph[int]") -> Iterator[_Cut]:
        own = frozenset((min(edge), max(edge)) for edge in obstruction.edges)
        yield own, len(own) - 1
        yield self._among(obstruction.nodes), _most_edges(len(obstruction))
        if nx.is_bipartite(obstruction):
            side = nx.bipartite.color(obstruction)
            across = (e for e in self._among(side) if side[e[0]] != side[e[1]])
            yield frozenset(across), 2 * len(side) - 4

    def _among(self, departments: Collection[int]) -> frozenset[Edge]:
        return frozenset(e for e in combinations(sorted(departments), 2) if e in self.weights)


def _small_obstructions(graph: "nx.Graph[int]") -> Iterator["nx.Graph[int]"]:
    """Each K5 and K3,3 itself. They give the strongest cuts, and are quick to list."""
    neighbours = {each: set(graph[each]) for each in graph}
    trios = {trio for own in neighbours.values() for trio in combinations(sorted(own), 3)}
    for trio in sorted(trios):
        common = sorted(set.intersection(*(neighbours[each] for each in trio)))
        for others in (each for each in combinations(common, 3) if each > trio):
            yield nx.Graph(product(trio, others))
        for pair in (each for each in combinations(common, 2) if each[0] > trio[2]):
            if all(graph.has_edge(*edge) for edge in (pair, *combinations(trio, 2))):
                yield nx.complete_graph((*trio, *pair))


def _most_edges(count: int) -> int:
    """Of a planar graph, by Euler's formula."""
    return max(3 * count - 6, count - 1)
