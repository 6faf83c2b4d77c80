"""A heavy planar graph: edges are taken greedily, and then exchanged within a triangulation."""

import math
import random
from collections.abc import Callable, Iterable
from itertools import combinations
from typing import cast

import networkx as nx
from networkx.algorithms.planar_drawing import triangulate_embedding

from flpcompare.methods.adjacency.weights import Edge, Weights

_MOVES_PER_PAIR, _MOST_MOVES = 300, 400_000
_HOT, _COLD = 0.3, 0.01  # times the mean weight of the first graph's edges
_EXCHANGES = 0.15  # the share of the moves that exchange two departments


def graph_of(count: int, edges: Iterable[Edge]) -> "nx.Graph[int]":
    """On this many departments."""
    graph: nx.Graph[int] = nx.empty_graph(count)
    graph.add_edges_from(edges)
    return graph


def greedy_graph(
    count: int, planar: Iterable[Edge], offered: Iterable[Edge], must_stop: Callable[[], bool]
) -> list[Edge]:
    """A planar graph, with each offered edge in turn if that keeps it planar."""
    graph = graph_of(count, planar)
    for edge in (each for each in offered if not graph.has_edge(*each)):
        if graph.number_of_edges() >= max(3 * count - 6, count - 1) or must_stop():
            break
        graph.add_edge(*edge)
        if min(graph.degree[end] for end in edge) > 1 and not nx.is_planar(graph):
            graph.remove_edge(*edge)
    return sorted((min(edge), max(edge)) for edge in graph.edges)


def _triangles_around(count: int, edges: Iterable[Edge]) -> list[tuple[int, int, int]]:
    """The faces of a planar graph that has these edges, and is as full as can be."""
    sparse = cast("nx.PlanarEmbedding[int]", nx.check_planarity(graph_of(count, edges))[1])
    embedding, _ = triangulate_embedding(sparse)
    faces = {tuple(sorted(embedding.traverse_face(*edge))) for edge in embedding.edges}
    return sorted((one, other, third) for one, other, third in faces)


def improved_graph(
    count: int, edges: list[Edge], weights: Weights, seed: int, must_stop: Callable[[], bool]
) -> list[Edge]:
    """Anneal a triangulation of the graph. A move flips an edge, or exchanges two departments."""
    if len(edges) == len(weights) or not edges:
        return edges
    draw, mesh = random.Random(seed), _Triangulation(count, edges, weights)
    moves = min(_MOVES_PER_PAIR * count * count, _MOST_MOVES)
    unit = math.fsum(weights[each] for each in edges) / len(edges)
    best, gain, best_gain = edges, 0.0, 1e-12 * unit
    for move in range(moves):
        if move % 1000 == 0 and must_stop():
            break
        temperature = unit * _HOT * (_COLD / _HOT) ** (move / moves)
        least = temperature * math.log(1 - draw.random())
        if draw.random() < _EXCHANGES:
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
        self._holder, self._neighbours = list(range(count)), [set[int]() for _ in range(count)]
        self._opposite: dict[Edge, set[int]] = {}  # the far corners of an edge's two triangles
        for face in _triangles_around(count, edges):
            for one, other in combinations(face, 2):
                self._opposite.setdefault((one, other), set()).add(sum(face) - one - other)
                self._neighbours[one].add(other)
                self._neighbours[other].add(one)
        self.edges = list(self._opposite)

    def weighted_edges(self) -> list[Edge]:
        held = (_edge(self._holder[one], self._holder[other]) for one, other in self.edges)
        return sorted((one, other) for one, other in held if self._weight[one][other])

    def flip(self, position: int, least: float) -> float:
        """Replace an edge by the other diagonal of its two triangles, if it gains this much."""
        one, other = old = self.edges[position]
        (left, right), holder = sorted(self._opposite[old]), self._holder
        gain = self._weight[holder[left]][holder[right]] - self._weight[holder[one]][holder[other]]
        if gain < least or right in self._neighbours[left]:
            return 0.0
        del self._opposite[old]
        self.edges[position], self._opposite[left, right] = (left, right), {one, other}
        for end, far in ((one, other), (other, one)):
            self._neighbours[end].remove(far)
            for corner, across in ((left, right), (right, left)):
                self._opposite[_edge(end, corner)] ^= {far, across}
                self._neighbours[corner].add(across)
        return gain

    def exchange(self, one: int, other: int, least: float) -> float:
        """Exchange the departments at two places, if it gains this much."""
        holder, gain = self._holder, 0.0
        for place, far in ((one, other), (other, one)):
            leaving, coming = self._weight[holder[place]], self._weight[holder[far]]
            others = (holder[each] for each in self._neighbours[place] if each != far)
            gain += sum(coming[each] - leaving[each] for each in others)
        if gain < least:
            return 0.0
        holder[one], holder[other] = holder[other], holder[one]
        return gain


def _edge(one: int, other: int) -> Edge:
    return (one, other) if one < other else (other, one)
