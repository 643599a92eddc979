"""Negative ties in `learn`: reported, kept or ignored, and the test that there is none."""

import numpy as np
import pytest

import mtp2
from mtp2.datasets import make_grid

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")


def signed_grid(size, n, share, seed=0):
    """The rows, and the sign of each tie above the diagonal."""
    rng, K = np.random.default_rng(seed), make_grid(size, 2, random_state=seed)[1].toarray()
    i, j = np.nonzero(np.triu(K, 1))
    i, j = np.array([i, j])[:, rng.permutation(len(i))[: round(share * len(i))]]
    K[i, j] = K[j, i] = -K[i, j]
    return rng.multivariate_normal(np.zeros(size), np.linalg.inv(K), n), -np.sign(np.triu(K, 1))


def signs_of(graph):
    return -np.sign(np.triu(graph.precision.toarray(), 1))


ROWS, SIGNS = signed_grid(49, 2000, 0.25)


def test_by_default_they_are_listed_and_the_strongest_is_named():
    with pytest.warns(mtp2.DataWarning, match="negative ties") as said:
        graph = mtp2.learn(ROWS)
    ties = graph.pairs().query("partial_correlation < 0 and q_value < 0.05")
    ends = ties[["source", "target"]].astype(int).to_numpy().T
    assert (SIGNS[*ends] < 0).sum() == (SIGNS < 0).sum() >= len(ties) - 2
    assert not ties["is_edge"].any()
    source, target = ties.loc[ties["partial_correlation"].idxmin()].iloc[:2]
    assert f"{source!r} and {target!r}" in str(said[-1].message)
    assert (signs_of(graph) != (SIGNS > 0)).sum() <= 3
    assert (signs_of(graph) >= 0).all()
    assert graph.summary["treatments"] == []


def test_kept_they_are_edges_of_a_certified_matrix():
    graph = mtp2.learn(ROWS, negative="keep")
    assert (signs_of(graph) != SIGNS).sum() <= 4
    X, edges = graph.precision.toarray(), graph.to_frame()
    np.testing.assert_allclose(np.linalg.inv(X)[X != 0], np.corrcoef(ROWS.T)[X != 0], atol=1e-6)
    assert graph.summary["kkt"] <= 1e-8
    assert edges["weight"].between(edges["weight_low"], edges["weight_high"]).all()
    assert (edges.query("weight < 0")[["weight_high", "partial_correlation"]] < 0).all(axis=None)
    assert edges["q_value"].max() <= 0.05


def test_a_negative_link_of_a_short_chain_is_not_taken_for_misfit():
    K = np.eye(5) + np.diag([-0.45, 0.4, -0.4, -0.35], 1) + np.diag([-0.45, 0.4, -0.4, -0.35], -1)
    for seed in range(20):
        rows = np.random.default_rng(seed).multivariate_normal(np.zeros(5), np.linalg.inv(K), 400)
        assert mtp2.learn(rows, negative="keep").precision[1, 2] > 0


def test_ignored_they_are_not_sought():
    graph = mtp2.learn(ROWS, negative="ignore")
    assert (graph.summary["n_negative_ties"], graph.summary["mtp2_p_value"]) == (0, None)


def test_a_flip_is_advised_first(grid):
    with pytest.warns(mtp2.DataWarning) as said:
        mtp2.learn(grid.rows * np.where(np.arange(49) == 10, -1, 1))
    assert "'10' looks reversed" in str(said[0].message)


@pytest.mark.parametrize("freedom", [3, 1e6])
def test_the_p_value_holds_its_level_and_has_power(freedom):
    def rejects(share, seed):
        scales = np.sqrt(np.random.default_rng(seed).chisquare(freedom, (1000, 1)))
        rows = signed_grid(25, 1000, share, seed)[0] / scales
        return mtp2.learn(rows).summary["mtp2_p_value"] < 0.05

    assert sum(rejects(0, seed) for seed in range(25)) <= 3
    assert sum(rejects(0.15, seed) for seed in range(10)) >= 9
