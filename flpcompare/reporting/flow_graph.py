"""The flows as a graph."""

from __future__ import annotations

import networkx as nx

from flpcompare.problem.instance import Instance


def flow_graph(instance: Instance) -> nx.Graph[str]:
    """A node for each department, and an edge for each pair with a flow either way.

    An edge has the `amount` that moves between the two.
    """
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(department.name for department in instance.departments)
    for source, target, amount, _, _ in instance.priced_flows:
        if source == target or not amount:
            continue
        if not graph.has_edge(source, target):
            graph.add_edge(source, target, amount=0.0)
        graph.edges[source, target]["amount"] += amount
    return graph


def heaviest_first(graph: nx.Graph[str]) -> list[tuple[str, str, float]]:
    """Each pair, with the amount that moves between its two departments."""
    pairs = [(one, other, edge["amount"]) for one, other, edge in graph.edges(data=True)]
    return sorted(pairs, key=lambda pair: -pair[2])
