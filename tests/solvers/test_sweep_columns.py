import numpy as np
import pytest
from reference import correlation, factor_samples
from scipy.optimize import nnls

from mtp2.linalg import Symmetric
from mtp2.problem.target import Candidates
from mtp2.solvers.sweep.dual import Dual


def dual_of(T, **options):
    pairs = Symmetric.from_matrix(np.maximum(T, 0))
    return Dual(Candidates(pairs.pattern, pairs.pairs), **options)


def test_the_start_is_the_single_linkage_matrix():
    T = np.maximum(correlation(factor_samples(20, 15)), 0)
    widest = T
    for k in range(20):
        widest = np.maximum(widest, np.minimum(widest[:, [k]], widest[[k]]))
    np.testing.assert_array_equal(dual_of(T).W[:, :20], widest)


@pytest.mark.parametrize(("single", "accuracy"), [(False, 1e-11), (True, 1e-4)])
@pytest.mark.parametrize("p", [3, 9, 40])
def test_a_sweep_is_one_nonnegative_least_squares_a_column(p, single, accuracy):
    T = np.maximum(correlation(factor_samples(p, 200)), 0)
    dual = dual_of(T, single=single)
    W = dual.W[:, :p].astype(float)
    for _ in range(3):
        dual.sweep(1.0, 0.0)
        for i in range(p):
            rest = np.arange(p) != i
            L = np.linalg.cholesky(W[np.ix_(rest, rest)])
            b = nnls(L.T, np.linalg.solve(L, T[i, rest]))[0]
            W[i, rest] = W[rest, i] = L @ L.T @ b
    np.testing.assert_allclose(dual.W[:, :p], W, atol=accuracy)
