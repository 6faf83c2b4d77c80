"""A planar graph, drawn with straight lines that do not cross."""

import math
from collections.abc import Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from flpcompare.planning.adjacency.search import graph_of
from flpcompare.plots.style import CENTRED, PALE, WIDTH, choose_fonts, figure_for_the_user, plain

_Points = NDArray[np.float64]
_MOST_ROUNDS = 2_000
_MOST_WORK = 60_000_000  # rounds times vertices times edges
_PUSH_RANGE = 1.2  # within which a line pushes a vertex away, in lengths of an edge at rest


def plot_graph(
    names: Sequence[str], edges: Sequence[tuple[str, str, float]], title: str, ax: Axes | None
) -> Axes:
    """An edge is two names and their weight."""
    width = max(WIDTH, 2.3 * math.sqrt(len(names)))
    ax = ax or figure_for_the_user((width, 0.75 * width)).add_axes((0, 0, 1, 0.93))
    weights = {(names.index(one), names.index(other)): weight for one, other, weight in edges}
    graph = graph_of(len(names), weights)
    places = nx.planar_layout(graph) if weights else nx.circular_layout(graph)
    points = np.array([places[vertex] for vertex in graph], dtype=float)
    if len(names) > 2 and weights:
        points = _relaxed(points, np.array(list(weights)))
    points = _fitted(points)
    heaviest = max(weights.values(), default=1.0)
    widths = [0.5 + 3.5 * math.sqrt(weight / heaviest) for weight in weights.values()]
    lines = [points[list(edge)] for edge in weights]
    ax.add_collection(LineCollection(lines, linewidths=widths, colors="#777777"))
    box = {"boxstyle": "round,pad=0.25", "fc": PALE[0], "lw": 0.5}
    for name, (x, y) in zip(names, points.tolist(), strict=True):
        label = "\n".join(plain(name, 24).rsplit(" ", 1))
        ax.text(x, y, label, fontsize=8 if len(names) <= 15 else 7, bbox=box, **CENTRED)
    ax.set(xlim=(-0.56, 0.56), ylim=(-0.55, 0.55))
    ax.set_axis_off()
    ax.set_title(title, fontsize=10)
    choose_fonts(ax)
    return ax


def _relaxed(points: _Points, edges: NDArray[np.int64]) -> _Points:
    """Springs even out the lengths, and vertices keep away from lines (Bertault's PrEd).

    No vertex or line moves more than a third of the way to another, so still no lines cross.
    """
    count, (tail, head) = len(points), edges.T
    points, is_end = points * count**0.5, (np.arange(count)[:, None, None] == edges).any(axis=2)
    rounds = min(_MOST_WORK // is_end.size, _MOST_ROUNDS)
    for longest_step in np.geomspace(0.5, 0.01, rounds):
        apart = points[:, None] - points
        squares = (apart**2).sum(axis=2, keepdims=True) + np.eye(count)[..., None]
        force = (apart / squares**1.5).sum(axis=1) - 0.03 * (points - points.mean(axis=0))
        along, from_tail = points[head] - points[tail], points[:, None] - points[tail]
        share = np.clip((from_tail * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
        away = from_tail - share[..., None] * along
        distance = np.where(is_end, np.inf, np.linalg.norm(away, axis=2))
        nearness = np.maximum(_PUSH_RANGE - distance, 0)
        push = away * (nearness**2 / distance**3)[..., None]
        force, reach = force + push.sum(axis=1), distance.min(axis=1)
        for end, end_share, pull in ((tail, 1 - share, along), (head, share, -along)):
            np.add.at(force, end, 0.25 * pull - (push * end_share[..., None]).sum(axis=0))
            np.minimum.at(reach, end, distance.min(axis=0))
        strength = np.linalg.norm(force, axis=1) + 1e-12
        step = np.minimum(np.minimum(0.1 * strength, longest_step), reach / 3)
        points = points + force * (step / strength)[:, None]
    return np.asarray(points)


def _fitted(points: _Points) -> _Points:
    """Turn the points so that the longer way runs across, and stretch them to fill the picture."""
    turned = (centred := points - points.mean(axis=0)) @ np.linalg.svd(centred)[2].T
    low, high = turned.min(axis=0), turned.max(axis=0)
    return np.asarray((turned - (low + high) / 2) / np.maximum(high - low, 1.0))
