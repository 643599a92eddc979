from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from mtp2.graph.drawing import forces, scene
from mtp2.graph.drawing.names import short_names
from mtp2.graph.edges import edges_of


def scene_of(graph):
    return scene.scene_of(edges_of(graph.precision), len(graph.names))


def test_sectors_cluster_and_are_found(make_sectors):
    graph = make_sectors()
    drawn, groups = scene_of(graph), np.array(graph.groups)
    nearest = KDTree(drawn.points).query(drawn.points, k=4)[1]
    assert np.mean(groups[nearest] == groups[:, None]) > 0.97
    assert len(set(zip(drawn.community, groups, strict=True))) == len(set(drawn.community)) == 4
    np.testing.assert_array_equal(drawn.points, scene_of(graph).points)


@pytest.mark.parametrize("shape", [(10, 14), (30, 30)])
def test_grids_unfold(make_grid, shape):
    points = scene_of(make_grid(*shape)).points
    truth = np.argwhere(np.ones(shape))
    assert np.corrcoef(pdist(points), pdist(truth))[0, 1] > 0.97


def test_components_do_not_overlap(make_graph):
    sizes = [40, 9, 9, 5, 3, 3, 3, 2, 2] + [1] * 30
    graph = make_graph(sparse.block_diag([np.ones((size, size)) for size in sizes]))
    points = scene_of(graph).points
    parts = np.split(points, np.cumsum(sizes)[:-1])
    for part in parts:
        inside = np.all((points >= part.min(axis=0) - 1) & (points <= part.max(axis=0) + 1), axis=1)
        assert inside.sum() == len(part)
    assert pdist(points).min() > 0.8
    assert 0.8 < np.divide(*np.ptp(points, axis=0)) < 3


def test_a_weakly_attached_part_stays_near(make_graph):
    weights = sparse.block_diag([np.eye(300, k=1) + np.eye(300, k=17), np.ones((4, 4))]).tolil()
    weights[0, 300] = 1e-9
    points = scene_of(make_graph(weights)).points
    radius = np.linalg.norm(points - points.mean(axis=0), axis=1)
    assert radius.max() < 3 * np.median(radius)


def test_communities_are_about_as_good_as_networkx(make_graph):
    network = nx.connected_watts_strogatz_graph(600, 6, 0.1, seed=0)
    labels = scene.communities(nx.to_scipy_sparse_array(network, dtype=float))
    ours = [set(np.flatnonzero(labels == k)) for k in range(labels.max() + 1)]
    theirs = nx.community.louvain_communities(network, seed=0)
    assert nx.community.modularity(network, ours) > nx.community.modularity(network, theirs) - 0.02


def test_long_names_become_short_and_stay_distinct():
    stem = "How often in the last two weeks has your"
    parts = product(
        [stem, "x" * 60], ["mother", "father"], ["been out of the house at night"], range(8, 12)
    )
    names = [" ".join(map(str, words)) for words in parts]
    names += [stem, "Age", "Another long name that has nothing in common"]
    short = short_names(names)
    assert len(set(short)) == len(names)
    assert max(map(len, short)) <= 36
    assert short[2] == "How often…your mother…10"
    assert short[-2:] == ["Age", "Another long name that has …"]


def test_repulsion_follows_its_formula():
    z = np.random.default_rng(0).uniform(0, 100, (1, 500, 2)) @ [1, 1j]
    apart = z.T - z
    expected = (apart / (np.abs(apart) ** 2 + 0.01)).mean(axis=1)
    np.testing.assert_allclose(forces._exact_repulsion(z)[0], expected, atol=1e-5)
    error = np.abs(forces._mesh_repulsion(500)(z)[0] - expected)
    assert np.median(error / np.abs(expected)) < 0.05


def test_a_graph_over_the_limits_is_cut_to_one_connected_piece(make_grid, monkeypatch):
    monkeypatch.setattr(scene, "MAX_NODES", 100)
    monkeypatch.setattr(scene, "MAX_EDGES", 120)
    graph = make_grid(20, 20)
    drawn = scene_of(graph)
    assert (len(drawn.nodes), len(drawn.edges.i)) == (100, 120)
    assert connected_components(drawn.edges.adjacency(100))[0] == 1
    kept = edges_of(graph.precision).take(drawn.edge_ranks)
    np.testing.assert_array_equal(drawn.nodes[[drawn.edges.i, drawn.edges.j]], [kept.i, kept.j])
