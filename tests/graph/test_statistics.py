"""What a paper reports of a graph, against regressions, true values and what was done."""

import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.datasets import make_grid
from mtp2.graph import communities, save
from mtp2.graph.references import REFERENCES


def explained(samples, graph):
    """The R^2 of each variable on its neighbours, by least squares."""
    X, shares = samples - samples.mean(axis=0), []
    for j, row in enumerate(graph.precision.toarray()):
        others = X[:, np.setdiff1d(np.flatnonzero(row), j)]
        shares.append((others @ np.linalg.lstsq(others, X[:, j], None)[0]).var() / X[:, j].var())
    return shares


@pytest.mark.parametrize("method", [mtp2.fit, mtp2.learn])
def test_strength_and_predictability(method):
    samples = make_grid(16, 4000, random_state=0)[0] * np.arange(1, 17)
    graph = method(samples)
    nodes, degrees = graph.nodes(), graph.to_networkx().degree(weight="partial_correlation")
    np.testing.assert_allclose(nodes["strength"], [degrees[name] for name in graph.names])
    np.testing.assert_allclose(nodes["predictability"], explained(samples, graph), atol=0.01)


def test_predictability_beside_a_factor_is_that_of_a_regression_on_all_others():
    samples = make_grid(36, 4000, random_state=0)[0]
    samples = samples + 2 * np.random.default_rng(1).standard_normal((4000, 1))
    expected = 1 - 1 / np.linalg.inv(np.corrcoef(samples.T)).diagonal()
    found = mtp2.learn(samples, factors=1).nodes()["predictability"]
    np.testing.assert_allclose(found, expected, atol=0.02)


def test_expected_influence_and_bridge_strength_by_their_formulas():
    samples = make_grid(9, 2000, random_state=0)[0] * np.r_[-1, np.ones(8)]
    groups = np.array([*"aaabbbccc"])
    graph = mtp2.learn(samples, negative="keep", groups=list(groups))
    X, nodes = graph.precision.toarray(), graph.nodes()
    R = np.eye(9) - X / np.sqrt(np.outer(X.diagonal(), X.diagonal()))
    assert nodes["expected_influence"][0] < 0
    np.testing.assert_allclose(nodes["expected_influence"], R.sum(axis=1))
    bridges = np.abs(R) * (groups[:, None] != groups)
    np.testing.assert_allclose(nodes["bridge_strength"], bridges.sum(axis=1))


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
@pytest.mark.parametrize("has_subjects", [False, True])
def test_global_strength_does_not_grow_with_the_rows_and_falls_with_noise(has_subjects):
    samples, truth = make_grid(16, 3000, random_state=0)
    X = truth.toarray()
    true = np.triu(-X / np.sqrt(np.outer(X.diagonal(), X.diagonal())), 1).sum()
    by = np.arange(3000) >= 2700
    options = {"by": by, "subject": np.arange(3000) // 30 if has_subjects else None}
    alike = mtp2.learn_each(samples, **options)
    np.testing.assert_allclose(alike.summary["global_strengths"], true, rtol=0.08)
    assert alike.summary["strength_p_value"] > 0.05
    noise = samples.std(axis=0) * np.random.default_rng(1).standard_normal(samples.shape)
    unlike = mtp2.learn_each(samples + by[:, None] * noise, **options)
    first, second = unlike.summary["global_strengths"]
    refitted = mtp2.fit((samples + noise)[by], allowed=truth != 0).nodes()["strength"].sum() / 2
    assert [first, second] == pytest.approx([true, refitted], rel=0.1)
    assert unlike.summary["strength_p_value"] < 0.001
    assert f"was {first:.3g} and {second:.3g}" in unlike.methods()


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
@pytest.mark.parametrize("method", [mtp2.fit, mtp2.learn])
def test_predictability_in_a_laplacian_is_that_of_the_neighbours_mean(method):
    L = nx.laplacian_matrix(nx.cycle_graph(12)).toarray()
    rng = np.random.default_rng(0)
    samples = 50 * rng.multivariate_normal(np.zeros(12), np.linalg.inv(L + 0.01), 4000)
    expected = 1 - (samples @ L / 2).var(axis=0) / samples.var(axis=0)
    found = method(samples, model="laplacian").nodes()["predictability"]
    np.testing.assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize("links", [communities._LINKS_IN_ALL_ROUNDS, 0], ids=["small", "large"])
def test_communities_are_planted_ones_largest_first(make_graph, monkeypatch, links):
    monkeypatch.setattr(communities, "_LINKS_IN_ALL_ROUNDS", links)
    part = np.repeat([3, 1, 0, 2, 4], [1, 20, 30, 10, 1])
    weights = 1.0 * (part[:, None] == part)
    weights[1, 25] = weights[30, 55] = 1
    assert make_graph(weights).nodes()["community"].tolist() == part.tolist()


def test_intervals_cover_the_true_partial_correlations():
    covered, widths = [], []
    for seed in range(6):
        samples, truth = make_grid(36, 1000, random_state=seed)
        edges, X = mtp2.learn(samples).to_frame(), truth.toarray()
        i, j = edges["source"].astype(int), edges["target"].astype(int)
        true = -X[i, j] / np.sqrt(X[i, i] * X[j, j])
        low, high = edges["partial_correlation_low"], edges["partial_correlation_high"]
        covered += [*((low <= true) & (true <= high))[true != 0]]
        widths += [*(high - low)]
    assert 0.92 < np.mean(covered) < 0.99
    assert np.mean(widths) < 2 * 1.96 / np.sqrt(1000)


def test_edges_that_only_connect_are_marked_and_pass_no_filter(tmp_path):
    graph = mtp2.learn(make_grid(36, 60, random_state=0)[0], n_clusters=2)
    save(graph, tmp_path, report=False)
    edges, pairs = (pd.read_csv(tmp_path / name).round(3) for name in ("edges.csv", "pairs.csv"))
    assert edges["only_connects"].sum() == graph.summary["n_connecting_edges"] > 0
    assert (edges["only_connects"] == (edges["q_value"] > 0.05)).all()
    cut = graph.summary["treatments"][-1]["measurement"]["cut_edges"]
    assert (pairs["q_value"] <= 0.05).sum() == (~edges["only_connects"]).sum() + cut
    pd.testing.assert_frame_equal(mtp2.load(tmp_path).to_frame(), graph.to_frame())


def cited(text):
    paragraph, references = text.split("\n\n")[:2]
    names = re.findall(r"[(;] ?([A-Z][^();]*, \d{4})", paragraph)
    assert references.split("\n")[1:] == [REFERENCES[name] for name in sorted(set(names))]
    return paragraph


def test_methods_tell_what_was_done_and_nothing_else(learned):
    samples = make_grid(9, 500, random_state=0)[0]
    plain, treated = cited(mtp2.learn(samples, fdr=0.01).methods()), cited(learned.methods())
    assert f"mtp2 {mtp2.__version__}" in plain
    assert "9 variables and 500 observations" in plain
    assert "among 36 permitted pairs" in plain
    assert "rate of 1%" in plain
    for words in ("normal scores", "1 latent factor", "EM algorithm", "own scale", "'v23' got no"):
        assert words in treated
        assert words not in plain
    penalised = cited(mtp2.fit(samples, "auto", bootstrap=3, block=5).methods())
    for words in ("extended BIC", "not tested", "3 bootstrap samples of blocks of 5"):
        assert words in penalised
    assert "false discovery" not in penalised
    assert "MTP2" not in cited(mtp2.learn(samples, negative="keep").methods())


@pytest.mark.filterwarnings("ignore:.*does not fit in full")
def test_methods_of_many_graphs_and_of_unfinished_ones(full_graph):
    table = pd.DataFrame(make_grid(9, 600, random_state=0)[0]).assign(arm=np.arange(600) % 2)
    groups = cited(mtp2.learn_each(table, by="arm", signs=[0]).methods())
    for words in ("2 groups of 'arm'", "The sign of '0' was reversed", "differ at all gave p ="):
        assert words in groups
    windows = mtp2.learn_each(table.drop(columns="arm"), window=300, step=150)
    assert "3 windows of 300 rows, 150 rows apart" in cited(windows.methods())
    assert "difference_p_value" not in windows.summary
    assert "DID NOT CONVERGE" in full_graph.methods()


@pytest.mark.parametrize("options", [{}, {"by": np.arange(200) % 2}], ids=["one", "groups"])
def test_warnings_are_kept_whatever_the_filters(options):
    table = pd.DataFrame(make_grid(9, 200, random_state=0)[0]).assign(flat=1.0)
    learn = mtp2.learn_each if options else mtp2.learn
    with pytest.warns(mtp2.DataWarning, match="Set aside") as shown:
        result = learn(table, **options)
    assert result.summary["warnings"] == [str(warning.message) for warning in shown]
    assert {warning.filename for warning in shown} == {__file__}
    with warnings.catch_warnings(record=True, action="ignore") as shown:
        assert learn(table, **options).summary["warnings"] == result.summary["warnings"]
    assert not shown
    with warnings.catch_warnings(action="error"), pytest.raises(mtp2.DataWarning):
        learn(table, **options)
    assert learn(table.drop(columns="flat"), **options).summary["warnings"] == []
    assert "Set aside" in (result[1] if options else result).summary["warnings"][0]


def test_a_fit_keeps_its_warnings():
    prices = make_grid(9, 300, random_state=0)[0].cumsum(axis=0)
    with pytest.warns(mtp2.DataWarning) as shown:
        graph = mtp2.fit(prices)
    assert graph.summary["warnings"] == [str(warning.message) for warning in shown]
    assert {warning.filename for warning in shown} == {__file__}


def test_a_warning_from_within_another_call_points_to_the_users_line():
    prices = make_grid(9, 300, random_state=0)[0].cumsum(axis=0)
    with pytest.warns(mtp2.DataWarning, match="wander like prices") as shown:
        mtp2.MTP2LearnedCovariance().fit(prices)
    assert {warning.filename for warning in shown} == {__file__}
