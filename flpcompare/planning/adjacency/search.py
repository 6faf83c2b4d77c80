"""The heaviest planar graph: greedily, and by a MIP that gets Kuratowski cuts as it needs them.

models/adjacency.md states the model.
"""

import math
import random
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, islice, product
from statistics import fmean
from typing import cast

import networkx as nx
from networkx.algorithms.planar_drawing import triangulate_embedding
from networkx.algorithms.planarity import get_counterexample

from flpcompare.importer.tables.closeness import complete_scale
from flpcompare.problem.errors import InputError
from flpcompare.problem.instance import Instance
from flpcompare.problem.linear_program import LinearProgram
from flpcompare.problem.tolerances import ROUNDING
from flpcompare.runtime.clock import Deadline

Edge = tuple[int, int]  # two positions in the list of departments, the lower one first
Weights = dict[Edge, float]  # all above 0

_BETWEEN_RATINGS = re.compile(r"(?<=.)(?<![\d.]E)\+")  # not the sign in +2 or in 1E+06


def pair_weights(instance: Instance, scale: Mapping[str, float]) -> Weights:
    """From the closeness ratings, or if there are none, the amounts of the flows both ways."""
    number = {each.name: position for position, each in enumerate(instance.departments)}
    letters = complete_scale(scale) | {"X": 0.0}
    given = [(*each.departments, _score(each.rating, letters)) for each in instance.closeness]
    weights = defaultdict[Edge, float](float)
    for one, other, weight in given or [each[:3] for each in instance.priced_flows]:
        first, second = sorted((number[one], number[other]))
        weights[first, second] += weight
    return {edge: weight for edge, weight in weights.items() if weight > 0 and edge[0] != edge[1]}


def _score(rating: str, letters: Mapping[str, float]) -> float:
    """The importer writes two ratings of one pair as A+E."""
    try:
        texts = _BETWEEN_RATINGS.split(rating.upper().strip())
        parts = [letters[each] if each in letters else float(each) for each in texts]
    except ValueError:
        parts = []
    if not parts or not all(abs(each) < 1e30 for each in parts):
        raise InputError(
            f"closeness: {rating!r} is not a rating. Use A, E, I, O, U, X or a number."
        )
    return fmean(parts)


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


_CUTS_PER_ROUND, _MOST_SMALL = 6, 200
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
        return self.bound <= self.weight * (1 + ROUNDING)

    def run(self, deadline: Deadline, seed: int) -> None:
        """Solve, cut off what is not planar, and solve again."""
        program, draw, known = LinearProgram(), random.Random(seed), set[_Cut]()
        unit = max(self.weights.values(), default=1.0) / 1e4  # so that no tolerance hides an edge
        column = {e: program.column(0, 1, -weight / unit) for e, weight in self.weights.items()}
        program.make_integer()
        cuts = {(frozenset(column), _most_edges(self.count))}
        while not (self.is_proved or deadline.must_stop()):
            for edges, most in sorted(cuts - known, key=lambda cut: sorted(cut[0])):
                program.row({column[each]: 1.0 for each in sorted(edges)}, -math.inf, most)
            known |= cuts
            if (solved := program.solve(deadline.remaining())) is None:
                return
            chosen = [edge for edge, own in column.items() if solved[1][own] > 0.5]
            self.bound = min(self.bound, math.fsum(map(self.weights.__getitem__, chosen)))
            self.cuts = len(known) - 1
            self._repair(chosen, deadline.must_stop)
            cuts = {
                cut
                for each in self._obstructions(chosen, draw, deadline)
                for cut in self._cuts(each)
            }

    def _repair(self, chosen: list[Edge], must_stop: Callable[[], bool]) -> None:
        order = sorted(self.weights, key=lambda edge: (edge not in chosen, -self.weights[edge]))
        edges = greedy_graph(self.count, (), order, must_stop)
        if math.fsum(map(self.weights.__getitem__, edges)) > self.weight:
            self.edges = edges

    def _obstructions(
        self, chosen: list[Edge], draw: random.Random, deadline: Deadline
    ) -> Iterator["nx.Graph[int]"]:
        """Subdivisions of K5 or K3,3 in a graph. Another order of its edges gives another one."""
        graph = graph_of(self.count, chosen)
        small = list(islice(_small_obstructions(graph), _MOST_SMALL))
        yield from small
        for _ in range(
            0 if len(small) >= _CUTS_PER_ROUND or nx.is_planar(graph) else _CUTS_PER_ROUND
        ):
            if not deadline.must_stop():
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
