from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mtp2.datasets import make_grid


def edges(matrix):
    dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return {(int(i), int(j)) for i, j in np.argwhere(np.triu(dense, 1))}


def grid(size, seed=0):
    return make_grid(size, 1, random_state=seed)[1].toarray()


def without(precision, count, rng):
    thinned, pairs = precision.copy(), sorted(edges(precision))
    for e in rng.choice(len(pairs), count, replace=False):
        thinned[pairs[e]] = thinned[pairs[e][::-1]] = 0
    return thinned


def draw(precision, n, rng):
    noise = rng.standard_normal((len(precision), n))
    return np.linalg.solve(np.linalg.cholesky(precision).T, noise).T


def f_score(graph, precision):
    found, true = edges(graph.precision), edges(precision)
    return 2 * len(found & true) / (len(found) + len(true))


def assert_same(graphs, others):
    assert len(graphs) == len(others) > 0
    for one, other in zip(graphs, others, strict=True):
        assert edges(one.precision) == edges(other.precision)
        pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), rtol=1e-9)
        np.testing.assert_allclose(one.covariance(), other.covariance(), rtol=1e-9, atol=1e-12)
        assert one.summary["treatments"] == other.summary["treatments"]


@pytest.fixture(scope="session")
def sim():
    helpers = edges, grid, without, draw, f_score, assert_same
    return SimpleNamespace(**{helper.__name__: helper for helper in helpers})


@pytest.fixture(scope="session")
def market():
    """Dated returns with a factor, heavy tails, a few gaps and a column that starts late."""
    rng = np.random.default_rng(0)
    X = draw(grid(16), 300, rng) + 1.5 * rng.standard_normal((300, 1))
    X /= np.sqrt(rng.chisquare(4, (300, 1)) / 4)
    X[:150, 3] = X[rng.integers(300, size=5), rng.integers(16, size=5)] = np.nan
    return pd.DataFrame(X, pd.bdate_range("2020-01-02", periods=300)).add_prefix("s")
