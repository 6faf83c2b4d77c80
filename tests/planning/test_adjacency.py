"""The heaviest planar graph."""

import itertools
import json
import random
import signal

import networkx as nx
import numpy as np
import pytest
import shapely

import flpcompare
from tests.support import instance_of, workshop


def graph_instance(count, weights, **keys):
    return instance_of(
        {
            "departments": [{"name": f"d{n}", "area": 1} for n in range(count)],
            "flows": [
                {"from": f"d{a}", "to": f"d{b}", "amount": w} for (a, b), w in weights.items()
            ],
            "floors": [{"width": count, "depth": 1}],
        }
        | keys
    )


def heaviest_by_enumeration(count, weights):
    """Some optimum is in a full planar graph, so leave out the lightest edges that give one."""
    pairs = list(itertools.combinations(range(count), 2))
    left_out = itertools.combinations(pairs, len(pairs) - (3 * count - 6))
    by_loss = sorted(left_out, key=lambda edges: sum(weights.get(pair, 0) for pair in edges))
    graphs = ([pair for pair in pairs if pair not in edges] for edges in by_loss)
    kept = next(graph for graph in graphs if nx.is_planar(nx.Graph(graph)))
    return sum(weights.get(pair, 0) for pair in kept)


@pytest.mark.parametrize("seed", range(12))
def test_it_equals_enumeration(seed):
    draw, count = random.Random(seed), (4, 5, 6, 7, 7, 7)[seed % 6]
    amounts = draw.choice([range(1, 100), range(5), [1e-6, 1e-5, 2e-6]])
    weights = {pair: draw.choice(amounts) for pair in itertools.combinations(range(count), 2)}
    graphs = flpcompare.adjacency(graph_instance(count, weights), seed=seed)
    assert graphs.status == "optimal"
    assert (
        graphs.exact.weight
        == graphs.bound
        == pytest.approx(heaviest_by_enumeration(count, weights))
    )
    assert graphs.heuristic.weight <= graphs.bound
    for graph in (graphs.heuristic, graphs.exact):
        assert nx.is_planar(nx.Graph(edge[:2] for edge in graph.edges))


def test_the_exact_search_mends_a_poor_start(monkeypatch):
    monkeypatch.setattr(
        "flpcompare.planning.adjacency.search.improved_graph", lambda _, edges, *rest: edges
    )
    gaps = []
    for seed in range(6):
        draw = random.Random(seed)
        weights = {pair: draw.randint(50, 99) for pair in itertools.combinations(range(7), 2)}
        graphs = flpcompare.adjacency(graph_instance(7, weights))
        assert (graphs.status, graphs.exact.weight) == (
            "optimal",
            heaviest_by_enumeration(7, weights),
        )
        gaps.append(graphs.gap)
    assert max(gaps) > 0


def test_a_graph_with_few_edges_may_still_not_be_planar():
    weights = {(a, b): 10 + a + b for a in range(3) for b in range(3, 6)}
    graphs = flpcompare.adjacency(graph_instance(6, weights))
    assert (graphs.status, graphs.exact.weight) == ("optimal", sum(weights.values()) - 13)


def test_ratings_come_before_flows(cli, tmp_path):
    rated = [(["Saw", "Pack"], "A"), (["Saw", "Paint"], "O"), (["Drill", "Pack"], "X")]
    data = workshop(closeness=[{"departments": pair, "rating": rating} for pair, rating in rated])
    (tmp_path / "rated.json").write_text(json.dumps(data))
    answer = json.loads(cli("adjacency", "rated.json", "--json", "--plot", "graph.svg").stdout)
    assert (answer["weights"], answer["bound"], answer["gap"]) == ("ratings", 5, 0)
    assert answer["exact"]["edges"] == [["Saw", "Pack", 4], ["Saw", "Paint", 1]]
    assert "not yet a plan" in cli("adjacency", "rated.json").stdout


@pytest.mark.parametrize(
    ("rating", "weight"), [("1e+06", 1e6), ("+2", 2), ("E+A", 3.5), ("1+2", 1.5)]
)
def test_a_plus_is_a_sign_or_joins_two_ratings(rating, weight):
    instance = graph_instance(2, {}, closeness=[{"departments": ["d0", "d1"], "rating": rating}])
    assert flpcompare.adjacency(instance).total == weight


def test_the_seed_may_come_from_numpy():
    weights = dict.fromkeys(itertools.combinations(range(5), 2), 1)
    assert flpcompare.adjacency(graph_instance(5, weights), seed=np.int64(3)).bound == 9


@pytest.mark.parametrize("during", ["_Triangulation.flip", "CuttingPlanes._repair"])
def test_ctrl_c_keeps_the_graph_so_far(during, monkeypatch):
    def interrupt_once(*_):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return 0.0

    monkeypatch.setattr(f"flpcompare.planning.adjacency.search.{during}", interrupt_once)
    weights = {(a, b): 99 - a - b for a, b in itertools.combinations(range(8), 2)}
    graphs = flpcompare.adjacency(graph_instance(8, weights))
    assert (graphs.interrupted, graphs.status, len(graphs.exact.edges)) == (True, "feasible", 18)


def test_with_no_time_for_a_proof_it_claims_none():
    draw = random.Random(1)
    weights = {pair: draw.randint(1, 99) for pair in itertools.combinations(range(25), 2)}
    graphs = flpcompare.adjacency(graph_instance(25, weights), time_limit=0.3)
    assert (graphs.status, graphs.bound > graphs.exact.weight) == ("feasible", True)
    assert "not proved" in graphs.findings[0]


@pytest.mark.parametrize("name", ["n06a", "plant12a", "features-a"])
def test_no_lines_cross_in_the_drawing(name):
    lines = flpcompare.adjacency(name).plot().collections[0].get_segments()
    assert not any(
        a.crosses(b) for a, b in itertools.combinations(map(shapely.LineString, lines), 2)
    )
    assert len(np.unique(np.vstack(lines), axis=0)) == len(flpcompare.load(name).departments)
