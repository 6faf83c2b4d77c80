"""A floor's corridors as a network: their centre lines, their junctions, and the ways along them.

docs/instance-format.md defines travel along corridors. All lengths here are rectilinear.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, joined
from flpcompare.problem.geometry import contact, overlap, tolerance_on
from flpcompare.problem.linear_program import Floats
from flpcompare.problem.schema import Floor, Point, Rectangle

Segment = tuple[Point, Point]


class Stops(NamedTuple):
    """Some places where trips begin or end. Each array has a row for each."""

    feet: Floats  # [stop, corridor, axis]: the nearest point of the centre line
    steps: Floats  # [stop, corridor]: the length to that foot, or infinity if it has no door there


class Way(NamedTuple):
    """What a trip covers from the foot of one stop to that of another."""

    on_lines: list[Segment]  # in order. Each is on a centre line, and may have no length.
    at_junctions: list[Segment]  # between a junction and a centre line


class CorridorNetwork:
    """A junction has a *node* on each of its two corridors, at its foot there."""

    def __init__(self, floor: Floor, door: float) -> None:
        """Raises InputError unless the corridors all meet."""
        self.corridors, self._tolerance = floor.whole_corridors, tolerance_on(floor)
        advice = 'Join some of them, or set travel = "straight" under [costs].'
        limits.check(len(self.corridors), limits.CORRIDORS, "corridors", advice)
        self._door = door
        lines = np.array([centre_line(corridor) for corridor in self.corridors])
        self._low, self._high = lines[:, 0], lines[:, 1]
        junctions = junctions_of(floor)
        self.node_corridor = np.array(list(junctions), dtype=np.int64).ravel()
        self.junction_of_node = np.repeat(np.reshape([*junctions.values()], (-1, 2)), 2, axis=0)
        low, high = self._low[self.node_corridor], self._high[self.node_corridor]
        self.nodes = np.clip(self.junction_of_node, low, high)
        self.between_nodes = self._shortest_ways()
        self._refuse_pieces()

    def stops(self, points: Sequence[Point], rooms: Sequence[Sequence[Rectangle]]) -> Stops:
        """Each point comes with the parts of its room, which an elevator does not have."""
        at = np.reshape(points, (-1, 1, 2))
        feet = np.clip(at, self._low, self._high)
        steps = np.abs(at - feet).sum(axis=2)
        has_door = np.array([self._doors_of(parts) for parts in rooms]).reshape(steps.shape)
        is_nearest = steps <= steps.min(axis=1, keepdims=True) + self._tolerance
        is_used = np.where(has_door.any(axis=1, keepdims=True), has_door, is_nearest)
        return Stops(feet, np.where(is_used, steps, np.inf))

    def distances(
        self, stops: Stops, sources: NDArray[np.int64], targets: NDArray[np.int64]
    ) -> Floats:
        """The shortest way from each source to its target, which are rows of the stops."""
        feet, steps = stops
        along = np.abs(feet[sources] - feet[targets]).sum(axis=2)
        shortest: Floats = (steps[sources] + along + steps[targets]).min(axis=1)
        to_node = self.to_nodes(stops)
        for node, onward in enumerate(self.between_nodes):
            to_this = (to_node + onward).min(axis=1)
            shortest = np.minimum(shortest, to_this[sources] + to_node[targets, node])
        return shortest

    def to_nodes(self, stops: Stops) -> Floats:
        """[stop, node]: the way along the node's own corridor."""
        along = np.abs(stops.feet[:, self.node_corridor] - self.nodes).sum(axis=2)
        return np.asarray(stops.steps[:, self.node_corridor] + along)

    def way(self, source: Stops, target: Stops) -> Way:
        """A shortest way between two single stops. Of several, it is always the same one."""
        along = np.abs(source.feet - target.feet).sum(axis=2)
        direct = (source.steps + along + target.steps)[0]
        (leaving,), (arriving,) = self.to_nodes(source), self.to_nodes(target)
        firsts, lasts = np.flatnonzero(np.isfinite(leaving)), np.flatnonzero(np.isfinite(arriving))
        between = self.between_nodes[np.ix_(firsts, lasts)]
        by_nodes = leaving[firsts, None] + between + arriving[lasts]
        if direct.min() <= by_nodes.min(initial=np.inf):
            corridor = direct.argmin()
            return Way([_segment(source.feet[0, corridor], target.feet[0, corridor])], [])
        row, column = divmod(by_nodes.argmin(), len(lasts))
        first, last = firsts[row], lasts[column]
        nodes = [first]
        while nodes[-1] != last:
            nodes.append(self._next_node[last, nodes[-1]])
        way = Way([_segment(source.feet[0, self.node_corridor[first]], self.nodes[first])], [])
        for node, onward in pairwise(nodes):
            if onward == node ^ 1:
                junction = self.junction_of_node[node]
                way.at_junctions.extend(_segment(junction, self.nodes[n]) for n in (node, onward))
            else:
                way.on_lines.append(_segment(self.nodes[node], self.nodes[onward]))
        way.on_lines.append(_segment(self.nodes[last], target.feet[0, self.node_corridor[last]]))
        return way

    @cached_property
    def _next_node(self) -> NDArray[np.int32]:
        """[goal, node]: where a shortest way to the goal goes from the node."""
        from scipy.sparse import csgraph  # it is slow to import, and no cost needs it

        graph = csgraph.csgraph_from_dense(self._links(), null_value=np.inf)
        return np.asarray(csgraph.dijkstra(graph, return_predecessors=True)[1])

    def _doors_of(self, parts: Sequence[Rectangle]) -> list[bool]:
        return [has_door(parts, box, self._door, self._tolerance) for box in self.corridors]

    def _links(self) -> Floats:
        """[node, node]: along one corridor or through one junction, and otherwise infinite."""
        apart = np.abs(self.nodes[:, None] - self.nodes).sum(axis=2)
        links = np.where(self.node_corridor[:, None] == self.node_corridor, apart, np.inf)
        step = np.abs(self.nodes - self.junction_of_node).sum(axis=1)
        for node in range(len(links)):
            links[node, node ^ 1] = step[node] + step[node ^ 1]
        return links

    def _shortest_ways(self) -> Floats:
        """[node, node], by the method of Floyd and Warshall."""
        ways = self._links()
        for node in range(len(ways)):
            np.minimum(ways, ways[:, node, None] + ways[node], out=ways)
        return ways

    def _refuse_pieces(self) -> None:
        is_reached = np.isfinite(self.between_nodes[self.node_corridor == 0]).any(axis=0)
        reached = {0, *self.node_corridor[is_reached].tolist()}
        if len(reached) < len(self.corridors):
            shown = ["[{:g}, {:g}, {:g}, {:g}]".format(*box) for box in self.corridors]
            these = joined([shown[number] for number in sorted(reached)])
            those = joined([name for number, name in enumerate(shown) if number not in reached])
            raise InputError(
                f"no way leads from {these} to {those}, because they do not meet. Join them with "
                'another corridor, or set travel = "straight" under [costs].'
            )


def _segment(start: Floats, end: Floats) -> Segment:
    return tuple(start.tolist()), tuple(end.tolist())


def has_door(
    parts: Sequence[Rectangle], corridor: Rectangle, door: float, tolerance: float
) -> bool:
    """Whether a room shares enough wall with a corridor."""
    length = contact(parts, [corridor], tolerance)
    return bool(length) and length >= door - tolerance


def centre_line(corridor: Rectangle) -> Segment:
    """It runs the whole of the longer side, or along x in a square."""
    x, y, width, depth = corridor
    if width >= depth:
        return (x, y + depth / 2), (x + width, y + depth / 2)
    return (x + width / 2, y), (x + width / 2, y + depth)


def junctions_of(floor: Floor) -> dict[tuple[int, int], Point]:
    """For each two `whole_corridors` that meet, the centre of what they have in common."""
    junctions, tolerance = {}, tolerance_on(floor)
    for (first, one), (second, other) in combinations(enumerate(floor.whole_corridors), 2):
        across, down = overlap(one, other)
        if min(across, down) >= -tolerance and max(across, down) > tolerance:
            x, y = max(one[0], other[0]), max(one[1], other[1])
            junctions[first, second] = x + across / 2, y + down / 2
    return junctions
