"""The conditional laws, against the textbook's formulas on the dense covariance."""

import numpy as np
import pytest
from scipy import stats

from mtp2.datasets import make_grid
from mtp2.gaussian.definite import Dense, Sparse
from mtp2.graph.prediction.student import Student, completed

X = make_grid(25, 5, random_state=0)[1]
KINDS = ("dense", "few gaps", "many gaps")


@pytest.fixture(params=[(kind, k) for kind in KINDS for k in (0, 2)], ids=str)
def law(request, monkeypatch):
    kind, n_factors = request.param
    if kind == "many gaps":
        monkeypatch.setattr("mtp2.gaussian.definite._SPARSE_OVERHEAD", 0)
    L = np.random.default_rng(1).standard_normal((25, n_factors))
    C = np.linalg.inv(X.toarray()) + L @ L.T
    return Dense(C) if kind == "dense" else Sparse(X, L), C


def rows_with_gaps():
    rng = np.random.default_rng(2)
    Z = np.where(rng.random((25, 7)) < [0, 0.1, 0.3, 0.3, 0.6, 0.9, 0], np.nan, rng.random((25, 7)))
    Z[:, 6] += Z[:, 2]  # the same gaps twice
    return Z


def test_each_cell_given_the_other_known_ones(law):
    (shape, C), Z = law, rows_with_gaps()
    found = completed(shape, Z, True)
    for t, j in np.ndindex(7, 25):
        rest = ~np.isnan(Z[:, t]) & (np.arange(25) != j)
        slopes = np.linalg.solve(C[rest][:, rest], C[rest, j])
        mean, variance = slopes @ Z[rest, t], C[j, j] - slopes @ C[rest, j]
        assert found.variances[j, t] == pytest.approx(variance)
        if np.isnan(Z[j, t]):
            assert found.Z[j, t] == pytest.approx(mean)
        else:
            assert found.pulled[j, t] * variance == pytest.approx(Z[j, t] - mean)


def test_the_density_is_students_on_the_known_cells(law):
    (shape, C), Z, student = law, rows_with_gaps(), Student(5.0, 0.7)
    found = completed(shape, Z, False)
    density = student.log_density(found.distances, found.cells)
    density += (shape.log_det() - found.gap_log_dets) / 2
    for z, value in zip(Z.T, density, strict=True):
        seen = ~np.isnan(z)
        expected = stats.multivariate_t(shape=0.7 * C[seen][:, seen], df=5).logpdf(z[seen])
        assert value == pytest.approx(expected)


def test_draws_have_the_covariance(law):
    shape, C = law
    np.testing.assert_allclose(shape.variances(), C.diagonal())
    root = np.linalg.inv(np.linalg.cholesky(C))
    white = root @ shape.draws(20_000, np.random.default_rng(0))
    assert np.abs(np.cov(white) - np.eye(25)).max() < 0.04
