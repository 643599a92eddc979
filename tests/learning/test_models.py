"""`learn` with clusters, a Laplacian and two sides."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score

import mtp2
from mtp2.graph.folder.writing import save
from mtp2.learning.clusters import starts, ties

MODELS = ["mtp2", "laplacian"]


def market(seed, sizes, n=500):
    """Sectors with sub-industries, varied betas, weak stocks and heavy tails."""
    rng, sector = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    p = len(sector)
    industry = 2 * sector + rng.integers(2, size=p)
    returns = rng.standard_normal((n, 1)) * rng.uniform(0.3, 1.2, p)
    returns += rng.standard_normal((n, len(sizes)))[:, sector] * rng.uniform(0.2, 0.7, p)
    returns += rng.standard_normal((n, 2 * len(sizes)))[:, industry] * rng.uniform(0.1, 0.5, p)
    return returns + 0.8 * rng.standard_t(5, (n, p)), sector


def chains(lengths, n=400, seed=0):
    rng, piece = np.random.default_rng(seed), np.repeat(np.arange(len(lengths)), lengths)
    samples = rng.standard_normal((n, len(piece)))
    for j in np.flatnonzero(piece[1:] == piece[:-1]) + 1:
        samples[:, j] = 0.6 * samples[:, j - 1] + 0.8 * samples[:, j]
    return samples, piece


def edges_of(graph):
    return np.triu(graph.precision.toarray(), 1) < 0


def checked_clusters(graph, k):
    """The labels, once they are seen to be the graph's k components."""
    labels = graph.nodes()["cluster"].to_numpy()
    active = labels >= 0
    count, components = connected_components(edges_of(graph)[np.ix_(active, active)])
    sizes = np.bincount(labels[active])
    assert count == len(sizes) == graph.summary["n_clusters"] == k
    assert adjusted_rand_score(components, labels[active]) == 1
    assert sizes.min() >= 2
    assert (np.diff(sizes) <= 0).all()
    untested = (graph.to_frame()["q_value"] > graph.summary["fdr"]).sum()
    assert untested == graph.summary["n_connecting_edges"]
    assert graph.summary["converged"]
    return labels


@pytest.mark.parametrize("model", MODELS)
def test_unequal_sectors_are_found_better_than_by_spectral_clustering(model):
    returns, sector = market(0, [30, 26, 22, 18, 14, 12, 10, 9, 8, 5])
    labels = checked_clusters(mtp2.learn(returns, n_clusters=10, model=model), 10)
    rival = SpectralClustering(10, affinity="precomputed", random_state=0)
    theirs = adjusted_rand_score(sector, rival.fit_predict(np.corrcoef(returns.T).clip(0)))
    assert adjusted_rand_score(sector, labels) > max(theirs, 0.85)


def test_the_route_for_many_variables_finds_the_sectors_too(monkeypatch):
    monkeypatch.setattr(ties, "_ALL_PAIRS_UP_TO", 0)
    monkeypatch.setattr(starts, "_DENSE_UP_TO", 0)
    returns, sector = market(1, [35, 25, 12])
    labels = checked_clusters(mtp2.learn(returns, n_clusters=3, background="on"), 3)
    assert adjusted_rand_score(sector, labels) > 0.9


def test_sectors_are_found_when_factors_have_absorbed_them():
    returns, sector = market(2, [30, 20, 12])
    graph = mtp2.learn(returns, n_clusters=3, factors=4)
    assert adjusted_rand_score(sector, checked_clusters(graph, 3)) > 0.9
    assert graph.summary["n_connecting_edges"] > 20


def test_the_sectors_of_real_stocks(data_dir):
    prices = pd.read_csv(data_dir / "sp500_prices.csv", index_col=0)
    sectors = pd.read_csv(data_dir / "sp500_sectors.csv", index_col=0)["sector"]
    labels = checked_clusters(mtp2.learn(prices, n_clusters=5), 5)
    assert adjusted_rand_score(sectors[prices.columns], labels) >= 0.85


def test_independent_pieces_are_never_split_however_unequal():
    samples, piece = chains([40, 12, 4, 2])
    assert checked_clusters(mtp2.learn(samples, n_clusters=4), 4).tolist() == piece.tolist()
    labels = checked_clusters(mtp2.learn(samples, n_clusters=2), 2)
    assert all(len(set(labels[piece == one])) == 1 for one in range(4))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("k", [1, 3, 6, 7])
def test_every_count_is_met_even_on_noise(model, k):
    noise = np.random.default_rng(k).standard_normal((60, 14))
    graph = mtp2.learn(noise, n_clusters=k, model=model, fdr=0.001)
    checked_clusters(graph, k)
    assert graph.summary["n_connecting_edges"] == 14 - k


def test_a_connecting_edge_has_the_weight_of_a_bridge_and_the_q_value_of_its_test():
    samples, _ = chains([3, 3], n=300, seed=1)
    graph = mtp2.learn(samples, n_clusters=1)
    bridge = graph.to_frame().query("q_value > 0.05")
    r = np.corrcoef(samples.T)[:3, 3:].max()
    assert bridge["weight"].tolist() == pytest.approx([r / (1 - r * r)], rel=1e-4)
    assert bridge["q_value"].item() < 1


def test_clusters_respect_forbidden_and_allowed_pairs():
    samples, _ = chains([12])
    path = [(j, j + 1) for j in range(11)]
    graph = mtp2.learn(samples, n_clusters=6, allowed=path)
    assert checked_clusters(graph, 6).tolist() == np.repeat(range(6), 2).tolist()
    graph = mtp2.learn(samples, n_clusters=2, forbidden=path)
    checked_clusters(graph, 2)
    assert not np.diagonal(edges_of(graph), 1).any()


def test_one_permitted_pair_is_enough_to_connect_two_large_groups():
    returns, sector = market(3, [30, 30], n=200)
    forbidden = sector != sector[:, None]
    forbidden[0, 59] = forbidden[59, 0] = False
    graph = mtp2.learn(returns, n_clusters=1, forbidden=forbidden, model="laplacian")
    checked_clusters(graph, 1)
    assert np.argwhere(edges_of(graph)[:30, 30:]).tolist() == [[0, 29]]


def test_set_aside_columns_are_in_no_cluster_and_the_folder_keeps_the_clusters(tmp_path):
    samples, _ = chains([5, 3])
    samples[np.random.default_rng(0).random(samples.shape) < 0.05] = np.nan
    with pytest.warns(mtp2.DataWarning, match="Set aside"):
        graph = mtp2.learn(np.c_[np.ones(400), samples, samples[:, 0]], n_clusters=2)
    assert checked_clusters(graph, 2).tolist() == [-1, 0, 0, 0, 0, 0, 1, 1, 1, -1]
    save(graph, tmp_path / "graph")
    assert mtp2.load(tmp_path / "graph").nodes()["cluster"].equals(graph.nodes()["cluster"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_clusters": 4}, "only 6 variables. Use at most 3"),
        ({"n_clusters": 3, "given": [0]}, "only 5 .* Use at most 2"),
        ({"n_clusters": 2, "allowed": [(0, 1), (2, 3), (4, 5)]}, "leave 3 pieces"),
        ({"n_clusters": 2, "allowed": [(0, 1), (1, 2), (3, 4)]}, "'5' can have no edge"),
        ({"n_clusters": 2, "allowed": [(2, j) for j in (0, 1, 3, 4, 5)]}, "make only 1"),
        ({"n_clusters": 2, "signs": [5]}, "'5' can have no edge.*positively correlated"),
        ({"sides": ["stock"] * 6}, "other side is empty"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(options, cause):
    samples = pd.DataFrame(chains([6], n=2000)[0], columns=list("012345"))
    with pytest.raises(mtp2.InputError, match=cause):
        mtp2.learn(samples, **options)


def test_each_piece_of_a_tested_graph_has_its_own_laplacian():
    samples, piece = chains([6, 3, 1], n=2000)
    samples *= np.arange(1, 11)
    graph = mtp2.learn(samples, model="laplacian", fdr=0.001)
    L = graph.precision.toarray()
    weights = (piece[1:] == piece[:-1]) / (2 - 2 * np.diagonal(np.corrcoef(samples.T), 1))
    W = np.diag(weights, 1) + np.diag(weights, -1)
    np.testing.assert_allclose(L, np.diag(W.sum(axis=1)) - W, rtol=1e-6)
    assert graph.summary["converged"]
    expected = np.linalg.pinv(L, hermitian=True, rcond=1e-10) * np.outer(graph.std, graph.std)
    np.testing.assert_allclose(graph.covariance(), expected, atol=1e-6)


def test_a_laplacians_covariance_has_its_factor_put_back():
    samples, _ = chains([10] * 4, n=1000)
    samples += np.random.default_rng(1).standard_normal((1000, 1)) * np.linspace(0.5, 2, 40)
    graph = mtp2.learn(samples, model="laplacian", factors=1)
    i, j = np.nonzero(edges_of(graph))
    C = graph.covariance() / np.outer(graph.std, graph.std)
    b = graph.nodes()["factor_1"].to_numpy()
    left = (C - np.outer(b, b)) / np.sqrt(np.outer(1 - b * b, 1 - b * b))
    own = (np.corrcoef(samples.T) - np.outer(b, b)) / np.sqrt(np.outer(1 - b * b, 1 - b * b))
    np.testing.assert_allclose(left[i, i] + left[j, j] - 2 * left[i, j], 2 - 2 * own[i, j], 1e-3)


@pytest.mark.parametrize("network", [nx.cycle_graph(8), nx.grid_2d_graph(5, 5)])
def test_rows_that_sum_to_zero_give_their_laplacians_graph(network):
    L = nx.laplacian_matrix(network).toarray()
    noise = np.random.default_rng(0).standard_normal((1500, len(L)))
    samples = noise @ np.linalg.cholesky(np.linalg.inv(L + 1.0)).T
    graph = mtp2.learn(samples - samples.mean(axis=1, keepdims=True), model="laplacian", fdr=0.01)
    assert edges_of(graph)[np.triu(L, 1) < 0].all()
    assert edges_of(graph)[L == 0].sum() <= 1
    assert "model" in [treatment["name"] for treatment in graph.summary["treatments"]]
    np.testing.assert_allclose(graph.precision.sum(axis=1), 0, atol=1e-12)


def test_identical_variables_are_named_and_get_no_laplacian_row():
    samples, _ = chains([4])
    table = pd.DataFrame(np.c_[samples, samples[:, 1]], columns=list("abcde"))
    with pytest.raises(mtp2.InputError, match=r"duplicate.*'e'"):
        mtp2.learn(table, model="laplacian", strict=True)
    with pytest.warns(mtp2.DataWarning, match=r"duplicate.*'e'"):
        graph = mtp2.learn(table, model="laplacian")
    assert not graph.precision.toarray()[4].any()


@pytest.mark.parametrize("model", MODELS)
def test_each_stock_is_tied_most_to_the_index_of_its_sector(model):
    returns, sector = market(4, [25, 20, 15])
    indices = returns @ np.eye(3)[sector]
    sides = ["stock"] * 60 + ["index"] * 3
    graph = mtp2.learn(np.c_[returns, indices], sides=sides, model=model)
    weights = -graph.precision.toarray()[:60, 60:]
    assert (weights[np.arange(60), sector] > 0).all()
    assert np.mean(weights.argmax(axis=1) == sector) > 0.95
    assert graph.summary["n_edges"] == np.count_nonzero(weights)
    assert graph.summary["n_tested_pairs"] == 180
    assert graph.nodes()["side"].tolist() == sides


def test_a_factor_does_not_swallow_a_lone_index():
    rng = np.random.default_rng(0)
    index = rng.standard_normal((500, 1))
    samples, sides = (
        np.c_[index + rng.standard_normal((500, 40)), index],
        ["stock"] * 40 + ["index"],
    )
    for factors in ("auto", 1):
        graph = mtp2.learn(samples, sides=sides, factors=factors)
        assert graph.nodes()["degree"].tolist() == [1] * 40 + [40]
