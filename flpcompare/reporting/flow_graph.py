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
        if source != target and amount:
            before = graph.get_edge_data(source, target, {}).get("amount", 0.0)
            graph.add_edge(source, target, amount=before + amount)
    return graph


def heaviest_first(graph: nx.Graph[str]) -> list[tuple[str, str, float]]:
    """Each pair, with the amount that moves between its two departments."""
    return sorted(graph.edges(data="amount"), key=lambda pair: -pair[2])
