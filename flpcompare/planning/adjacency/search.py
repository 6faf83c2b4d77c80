"""The heaviest planar graph: greedily, and by a MIP that gets Kuratowski cuts as it needs them.

models/adjacency.md states the model.
"""

import math
import random
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import combinations
from statistics import fmean
from typing import cast

import networkx as nx
from networkx.algorithms.planar_drawing import triangulate_embedding

from flpcompare.importer.tables.closeness import complete_scale
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.linear_program import LinearProgram
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.runtime.clock import Deadline

Edge = tuple[int, int]  # two positions in the list of departments, the lower one first
Weights = dict[Edge, float]  # all above 0
_Cut = tuple[frozenset[Edge], int]  # at most this many of these edges

_BETWEEN_RATINGS = re.compile(r"(?<=.)(?<![\d.]E)\+")  # not the sign in +2 or in 1E+06
_MOVES_PER_PAIR = 300
_MOST_MOVES = 400_000
_START_TEMPERATURE = 0.3  # times the mean weight of the first graph's edges, as is the next
_END_TEMPERATURE = 0.01
_EXCHANGE_SHARE = 0.15  # of the moves; the others are flips
_OBSTRUCTIONS_PER_ROUND = 6


def pair_weights(instance: Instance, scale: Mapping[str, float]) -> Weights:
    """A pair weighs as its closeness rating, or if there are none, as its flows both ways."""
    number = {room.name: position for position, room in enumerate(instance.departments)}
    letters = complete_scale(scale) | {"X": 0.0}
    given = [(*pair.departments, _score(pair.rating, letters)) for pair in instance.closeness]
    weights = defaultdict[Edge, float](float)
    for one, other, weight in given or [flow[:3] for flow in instance.priced_flows]:
        weights[_edge(number[one], number[other])] += weight
    return {edge: weight for edge, weight in weights.items() if weight > 0 and edge[0] != edge[1]}


def _score(rating: str, letters: Mapping[str, float]) -> float:
    """The importer writes two ratings of one pair as A+E."""
    try:
        texts = _BETWEEN_RATINGS.split(rating.upper().strip())
        scores = [letters[text] if text in letters else float(text) for text in texts]
    except ValueError:
        scores = []
    if not scores or not all(abs(score) < 1e30 for score in scores):
        raise InputError(
            f"closeness: {rating!r} is not a rating. Use A, E, I, O, U, X or a number."
        )
    return fmean(scores)


def weight_of(edges: Iterable[Edge], weights: Weights) -> float:
    return math.fsum(weights[edge] for edge in edges)


def graph_of(count: int, edges: Iterable[Edge]) -> "nx.Graph[int]":
    graph: nx.Graph[int] = nx.empty_graph(count)
    graph.add_edges_from(edges)
    return graph


def heuristic_graph(count: int, weights: Weights, seed: int, deadline: Deadline) -> list[Edge]:
    by_weight = sorted(weights, key=lambda edge: -weights[edge])
    edges = greedy_graph(count, (), by_weight, deadline)
    edges = improved_graph(count, edges, weights, seed, deadline)
    return greedy_graph(count, edges, by_weight, deadline)


def greedy_graph(
    count: int, planar: Iterable[Edge], offered: Iterable[Edge], deadline: Deadline
) -> list[Edge]:
    """A planar graph, with each offered edge in turn if that keeps it planar."""
    graph = graph_of(count, planar)
    for edge in (edge for edge in offered if not graph.has_edge(*edge)):
        if graph.number_of_edges() >= _most_edges(count) or deadline.must_stop():
            break
        graph.add_edge(*edge)
        if min(graph.degree[end] for end in edge) > 1 and not nx.is_planar(graph):
            graph.remove_edge(*edge)
    return sorted(_edge(*edge) for edge in graph.edges)


def improved_graph(
    count: int, edges: list[Edge], weights: Weights, seed: int, deadline: Deadline
) -> list[Edge]:
    """Anneal a triangulation of the graph. A move flips an edge, or exchanges two departments."""
    if len(edges) == len(weights) or not edges:
        return edges
    draw, mesh = random.Random(seed), _Triangulation(count, edges, weights)
    moves = min(_MOVES_PER_PAIR * count * count, _MOST_MOVES)
    unit = weight_of(edges, weights) / len(edges)
    best, gain, best_gain = edges, 0.0, 1e-12 * unit
    for move in range(moves):
        if move % 1000 == 0 and deadline.must_stop():
            break
        cooling = (_END_TEMPERATURE / _START_TEMPERATURE) ** (move / moves)
        temperature = unit * _START_TEMPERATURE * cooling
        least = temperature * math.log(1 - draw.random())
        if draw.random() < _EXCHANGE_SHARE:
            gain += mesh.exchange(draw.randrange(count), draw.randrange(count), least)
        else:
            gain += mesh.flip(draw.randrange(len(mesh.edges)), least)
        if gain > best_gain:
            best, best_gain = mesh.weighted_edges(), gain + 1e-12 * unit
    return best


class _Triangulation:
    """Its vertices are places, each of which holds a department. A move returns its gain."""

    def __init__(self, count: int, edges: list[Edge], weights: Weights) -> None:
        self._weight = [[0.0] * count for _ in range(count)]
        for (one, other), weight in weights.items():
            self._weight[one][other] = self._weight[other][one] = weight
        sparse = cast("nx.PlanarEmbedding[int]", nx.check_planarity(graph_of(count, edges))[1])
        full, self._holder = triangulate_embedding(sparse)[0], list(range(count))
        # [place][neighbour]: the next neighbour clockwise, which makes a triangle with the two.
        self._next = [{near: int(full[at][near]["cw"]) for near in full[at]} for at in range(count)]
        faces = sorted(sorted((at, near, self._next[at][near])) for at, near in full.edges)
        self.edges = list(dict.fromkeys(edge for face in faces for edge in combinations(face, 2)))

    def weighted_edges(self) -> list[Edge]:
        held = (_edge(self._holder[one], self._holder[other]) for one, other in self.edges)
        return sorted((one, other) for one, other in held if self._weight[one][other])

    def flip(self, position: int, least: float) -> float:
        """Replace an edge by the other diagonal of its two triangles, if it gains this much."""
        (one, other), holder, after = self.edges[position], self._holder, self._next
        left, right = after[one][other], after[other][one]
        gain = self._weight[holder[left]][holder[right]] - self._weight[holder[one]][holder[other]]
        if gain < least or right in after[left]:
            return 0.0
        del after[one][other], after[other][one]
        self.edges[position] = _edge(left, right)
        for end, start, stop in ((one, right, left), (other, left, right)):
            after[end][start], after[start][stop], after[stop][end] = stop, end, start
        return gain

    def exchange(self, one: int, other: int, least: float) -> float:
        """Exchange the departments at two places, if it gains this much."""
        holder, gain = self._holder, 0.0
        for place, far in ((one, other), (other, one)):
            leaving, coming = self._weight[holder[place]], self._weight[holder[far]]
            others = (holder[near] for near in self._next[place] if near != far)
            gain += sum(coming[room] - leaving[room] for room in others)
        if gain < least:
            return 0.0
        holder[one], holder[other] = holder[other], holder[one]
        return gain


def _edge(one: int, other: int) -> Edge:
    return (one, other) if one < other else (other, one)


class CuttingPlanes:
    """The best planar graph so far, and a weight that none exceeds. Both are valid at any time."""

    def __init__(self, count: int, weights: Weights, edges: list[Edge]) -> None:
        self.count, self.weights, self.edges, self.cuts = count, weights, edges, 0
        self.bound = math.fsum(sorted(weights.values(), reverse=True)[: _most_edges(count)])

    @property
    def weight(self) -> float:
        return weight_of(self.edges, self.weights)

    @property
    def is_proved(self) -> bool:
        return self.bound <= self.weight * (1 + ROUNDING)

    def run(self, deadline: Deadline, seed: int) -> None:
        """Solve, cut off what is not planar, and solve again."""
        program, draw, known = LinearProgram(), random.Random(seed), set[_Cut]()
        unit = max(self.weights.values(), default=1.0) / 1e4  # so that no tolerance hides an edge
        column = {edge: program.column(0, 1, -self.weights[edge] / unit) for edge in self.weights}
        program.make_integer()
        cuts = {(frozenset(column), _most_edges(self.count))}
        while not (self.is_proved or deadline.must_stop()):
            for edges, most in sorted(cuts - known, key=lambda cut: sorted(cut[0])):
                program.row({column[edge]: 1.0 for edge in sorted(edges)}, -math.inf, most)
            known |= cuts
            if (solved := program.solve(deadline)) is None:
                return
            chosen = [edge for edge in column if solved[1][column[edge]] > 0.5]
            self.bound = min(self.bound, weight_of(chosen, self.weights))
            self.cuts = len(known) - 1
            self._repair(chosen, deadline)
            if nx.is_planar(nx.Graph(chosen)):
                return
            orders = (draw.sample(chosen, len(chosen)) for _ in range(_OBSTRUCTIONS_PER_ROUND))
            obstructions = (_obstruction(order, deadline) for order in orders)
            cuts = {cut for obstruction in obstructions for cut in self._cuts(obstruction)}

    def _repair(self, chosen: list[Edge], deadline: Deadline) -> None:
        order = sorted(self.weights, key=lambda edge: (edge not in chosen, -self.weights[edge]))
        edges = greedy_graph(self.count, (), order, deadline)
        if weight_of(edges, self.weights) > self.weight:
            self.edges = edges

    def _cuts(self, obstruction: "nx.Graph[int]") -> Iterator[_Cut]:
        edges = frozenset(_edge(*edge) for edge in obstruction.edges)
        yield edges, len(edges) - 1
        yield self._among(obstruction.nodes), _most_edges(len(obstruction))
        if nx.is_bipartite(obstruction):
            side = nx.bipartite.color(obstruction)
            across = (edge for edge in self._among(side) if side[edge[0]] != side[edge[1]])
            yield frozenset(across), 2 * len(side) - 4

    def _among(self, departments: Collection[int]) -> frozenset[Edge]:
        return frozenset(self.weights.keys() & combinations(sorted(departments), 2))


def _obstruction(edges: list[Edge], deadline: Deadline) -> "nx.Graph[int]":
    """A subdivision of K5 or K3,3 in a graph that is not planar. It depends on the edges' order.

    networkx's own search for one cannot be stopped, and takes many seconds on a large graph.
    """
    graph: nx.Graph[int] = nx.Graph(edges)
    for edge in list(graph.edges):
        graph.remove_edge(*edge)
        if deadline.must_stop() or nx.is_planar(graph):
            graph.add_edge(*edge)
    return graph.edge_subgraph(graph.edges)


def _most_edges(count: int) -> int:
    """Euler's formula limits the edges of a planar graph."""
    return max(3 * count - 6, count - 1)
