"""The flow graph, with each department coloured by its floor."""

from __future__ import annotations

import math

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flpcompare.plots.style import CENTRED, PALE, WIDTH, plain
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import FloorPlan

MOST_DEPARTMENTS = 100  # with more, nobody can read the picture
_SAME_FLOOR_COLOUR = "#AAAAAA"
_CROSSING_COLOUR = "#222222"

Pairs = list[tuple[str, str, float]]


def flow_graph(instance: Instance) -> nx.Graph[str]:
    """A node for each department, and an edge for each pair with a flow either way.

    An edge has the `amount` that moves between the two.
    """
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(department.name for department in instance.departments)
    for source, target, amount, _, _ in instance.priced_flows:
        if source != target and amount:
            before = graph.get_edge_data(source, target, {}).get("amount", 0.0)
            graph.add_edge(source, target, amount=before + amount)
    return graph


def heaviest_first(graph: nx.Graph[str]) -> Pairs:
    """Each pair, with the amount that moves between its two departments."""
    return sorted(graph.edges(data="amount"), key=lambda pair: -pair[2])


def flow_picture(instance: Instance, plan: FloorPlan) -> Figure:
    """The departments as nodes, and their flows as lines."""
    graph = flow_graph(instance)
    longest = min(max(map(len, graph)), 12)
    position = _positions(graph, label_width=0.03 + 0.011 * longest)
    figure = Figure(figsize=(WIDTH, 6 if len(graph) > 12 else 4), layout="constrained")
    ax = figure.add_subplot()
    edges = heaviest_first(graph)
    lines = [(position[one], position[other]) for one, other, _ in edges]
    widths = [0.4 + 4 * math.sqrt(amount / edges[0][2]) for _, _, amount in edges]
    crossing = (plan[one].floor != plan[other].floor for one, other, _ in edges)
    colours = [_CROSSING_COLOUR if crosses else _SAME_FLOOR_COLOUR for crosses in crossing]
    ax.add_collection(LineCollection(lines, linewidths=widths, colors=colours))
    for name, (x, y) in position.items():
        box = {"boxstyle": "round,pad=0.3", "fc": PALE[plan[name].floor % len(PALE)], "lw": 0.5}
        ax.text(x, y, plain(name, 12), fontsize=8, bbox=box, **CENTRED)
    ax.set(xlim=(-0.08, 1.08), ylim=(-0.05, 1.05))
    ax.set_axis_off()
    floors = sorted({region.floor for region in plan.values()})[: len(PALE)]
    keys = [Patch(color=PALE[floor % len(PALE)], label=f"floor {floor + 1}") for floor in floors]
    line_keys = [Line2D([], [], color=_SAME_FLOOR_COLOUR, label="on one floor")]
    if len(floors) > 1:
        line_keys.append(Line2D([], [], color=_CROSSING_COLOUR, label="between floors"))
    figure.legend(handles=[*keys, *line_keys], loc="outside lower center", ncols=5, frameon=False)
    return figure


def _positions(graph: nx.Graph[str], label_width: float) -> dict[str, tuple[float, float]]:
    """Points in the unit square, pushed apart until their labels do not overlap."""
    steps = dict(nx.all_pairs_shortest_path_length(graph))
    far = 1 + max(max(row.values()) for row in steps.values()) / 2
    apart = {one: {other: steps[one].get(other, far) for other in graph} for one in graph}
    points = np.array(list(nx.kamada_kawai_layout(graph, dist=apart).values()))
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    points += np.random.default_rng(0).normal(scale=1e-3, size=points.shape)
    label = np.array([label_width, 0.065])
    for _ in range(200):
        offset = (points[:, None] - points) / label
        crowding = np.maximum(1 - np.abs(offset).max(axis=2, keepdims=True), 0)
        points = np.clip(points + 0.3 * label * (np.sign(offset) * crowding).sum(axis=1), 0, 1)
    return {name: (x, y) for name, (x, y) in zip(graph, points.tolist(), strict=True)}
