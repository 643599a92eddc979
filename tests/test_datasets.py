import tracemalloc
from functools import partial

import networkx
import numpy as np
import pytest
import scipy.sparse as sp

import mtp2
from mtp2.datasets import make_barabasi_albert, make_grid

MAKERS = {
    "tree": make_barabasi_albert,
    "degree 2": partial(make_barabasi_albert, degree=2),
    "grid": make_grid,
}
each_maker = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def graph_of(precision):
    return networkx.from_scipy_sparse_array(sp.triu(precision, 1))


@each_maker
@pytest.mark.parametrize("size", [4, 400])
def test_the_precision_is_the_papers_m_matrix(make, size):
    samples, precision = make(size, random_state=0)
    assert samples.shape == (size // 2, size)
    assert isinstance(precision, sp.csr_array)
    X = precision.toarray()
    assert (X == X.T).all()
    assert (X > 0).sum() == size
    np.testing.assert_allclose(np.diag(np.linalg.inv(X)), 1, rtol=1e-10)
    partial_correlations = np.eye(size) - X / np.sqrt(np.outer(np.diag(X), np.diag(X)))
    assert np.linalg.eigvalsh(partial_correlations)[-1] == pytest.approx(1 / 1.05)
    weights = partial_correlations[X < 0]
    assert weights.max() / weights.min() <= 5 / 2


@each_maker
@pytest.mark.parametrize("size", [9, 100])
def test_the_samples_follow_the_precision(make, size):
    samples, precision = make(size, 10_000, random_state=1)
    white = samples @ np.linalg.cholesky(precision.toarray())
    assert np.abs(white.T @ white / len(white) - np.eye(size)).max() < 0.06


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_each_new_node_brings_its_edges(degree):
    graph = graph_of(make_barabasi_albert(200, 1, degree=degree, random_state=0)[1])
    assert networkx.is_connected(graph)
    assert graph.number_of_edges() == degree * (200 - degree)


def test_the_grid_is_numbered_row_by_row():
    expected = networkx.relabel_nodes(networkx.grid_2d_graph(5, 5), lambda at: 5 * at[0] + at[1])
    assert not networkx.symmetric_difference(graph_of(make_grid(25)[1]), expected).edges


@each_maker
@pytest.mark.parametrize("seeded", [int, np.random.default_rng, np.random.RandomState])
def test_the_seed_decides_the_data(make, seeded):
    first, again, other = (make(64, random_state=seeded(seed)) for seed in (3, 3, 4))
    assert np.array_equal(first[0], again[0])
    assert (first[1] != again[1]).nnz == 0
    assert not np.array_equal(first[0], other[0])


def test_the_smallest_graph_is_one_edge():
    samples, precision = make_barabasi_albert(2, random_state=0)
    assert samples.shape == (1, 2)
    np.testing.assert_allclose(np.linalg.inv(precision.toarray()), [[1, 1 / 1.05], [1 / 1.05, 1]])


def test_memory_stays_far_below_a_dense_matrix():
    make_grid(400, 1)
    tracemalloc.start()
    make_grid(10_000, 5, random_state=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000**2 / 10


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (make_grid, {"n_variables": 10}, "Use 9 or 16"),
        (make_grid, {"n_variables": 1}, "n_variables"),
        (make_grid, {"n_variables": 9.0}, "whole number"),
        (make_grid, {"n_variables": 9, "n_samples": 0}, "n_samples"),
        (make_grid, {"n_variables": 9, "n_samples": 10**15}, "Lower n_samples"),
        (make_grid, {"n_variables": 9, "random_state": -1}, "random_state"),
        (make_grid, {"n_variables": 9, "random_state": "seed"}, "random_state"),
        (make_barabasi_albert, {"n_variables": 9, "degree": 0}, "degree"),
        (make_barabasi_albert, {"n_variables": 9, "degree": True}, "degree"),
        (make_barabasi_albert, {"n_variables": 3, "degree": 3}, "from 4 up"),
    ],
)
def test_bad_arguments_are_named(make, arguments, message):
    with pytest.raises(mtp2.InputError, match=message):
        make(**arguments)


def test_the_market_has_what_it_promises():
    returns, precision, sectors = mtp2.datasets.make_market(40, 4000, random_state=0)
    assert list(returns.columns) == list(sectors.index)
    assert returns.equals(mtp2.datasets.make_market(40, 4000, random_state=0)[0])
    i, j = sp.triu(precision, 1).nonzero()
    assert (sectors.to_numpy()[i] != sectors.to_numpy()[j]).sum() == sectors.nunique() - 1 == 5
    assert (returns.iloc[0].isna().sum(), returns.iloc[-1].isna().sum()) == (8, 0)
    assert returns.kurt().median() > 3
    assert returns.corr("spearman").min(axis=None) > 0.15
