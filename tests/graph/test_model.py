import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from mtp2.errors import InputError


def test_edges_are_ranked_by_partial_correlation(make_graph):
    frame = make_graph([[0, 1, 0], [0, 0, 2], [0, 0, 0]], ["a", "b", "c"]).to_frame()
    assert frame[["source", "target", "weight"]].to_numpy().tolist() == [
        ["b", "c", 2],
        ["a", "b", 1],
    ]
    np.testing.assert_allclose(frame["partial_correlation"], [2 / 12**0.5, 1 / 8**0.5])


def test_bootstrap_values_follow_their_edges(full_graph):
    full_graph.bootstrap = full_graph.bootstrap[::-1]
    frame = full_graph.to_frame()
    assert len(frame) == 10
    assert frame["frequency"].tolist() == [
        (full_graph.names.index(s) + 1) / 10 for s in frame.source
    ]


def test_components_are_numbered_largest_first(make_graph):
    nodes = make_graph(np.diag([0.0, 1, 1], 1)).nodes()
    assert list(nodes)[:5] == ["name", "mean", "std", "degree", "component"]
    assert nodes["degree"].tolist() == [0, 1, 2, 1]
    assert nodes["component"].tolist() == [1, 0, 0, 0]


def test_modularity_is_that_of_the_unweighted_graph(make_sectors):
    graph = make_sectors()
    graph.groups[:7] = [None] * 7
    parts = {}
    for name, group in zip(graph.names, graph.groups, strict=True):
        parts.setdefault(group or name, set()).add(name)
    expected = nx.community.modularity(graph.to_networkx(), parts.values(), weight=None)
    assert graph.modularity() == pytest.approx(expected, rel=1e-12)


def test_modularity_needs_groups_and_edges(make_graph):
    assert make_graph(np.ones((2, 2))).modularity() is None
    assert make_graph(np.zeros((2, 2)), groups=["a", "b"]).modularity() is None


def test_networkx_keeps_names_and_isolated_nodes(full_graph):
    network = full_graph.to_networkx()
    assert list(network) == full_graph.names
    assert network.edges["007", "NA"]["weight"] == 10 / 3
    known = {"mean": 0, "degree": 1, "component": 0, "group": "=A"}
    assert network.nodes["007"].items() >= known.items()
    assert "std" not in network.nodes["007"]


def test_networkx_does_not_merge_repeated_names(make_graph):
    with pytest.raises(InputError, match="same name"):
        make_graph(np.ones((2, 2)), ["a", "a"]).to_networkx()


def test_pygsp_has_weights_and_names(full_graph):
    pytest.importorskip("pygsp")
    converted = full_graph.to_pygsp()
    assert converted.W[1, 0] == 10 / 3
    assert converted.signals["name"].tolist() == full_graph.names


def test_missing_pygsp_is_explained(full_graph, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygsp", None)
    with pytest.raises(ImportError, match="pip install pygsp"):
        full_graph.to_pygsp()


def test_parts_must_agree_in_size(full_graph):
    with pytest.raises(InputError, match="groups"):
        replace(full_graph, groups=["a"])
