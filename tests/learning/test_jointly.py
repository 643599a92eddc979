"""The joint search over edges and loadings, on covariances that its model fits exactly."""

import numpy as np
import pytest

from mtp2.datasets import make_grid
from mtp2.learning.deciding.jointly import jointly_best
from mtp2.learning.latent.gaussian import Gaussian
from mtp2.learning.pairs import Permitted
from mtp2.linalg import Symmetric
from mtp2.samples.scatter import Scatter


@pytest.mark.parametrize("k", [1, 2])
def test_it_mends_wrong_edges_and_loadings(k):
    rng, X = np.random.default_rng(k), make_grid(16, 5, random_state=0)[1].toarray()
    B = rng.normal(0.5, 0.5, (16, k))
    S = Scatter.of_matrix(np.linalg.inv(X) + B @ B.T, 0.0)
    wrong = X + np.eye(16)
    wrong[0, 1] = wrong[1, 0] = 0.0
    wrong[0, 15] = wrong[15, 0] = -0.2
    blank = Gaussian.blank(16, k, rng)
    start = Gaussian(Symmetric.from_matrix(wrong), k, blank.directions, blank.strengths)
    pairs = Permitted.every(16).listed(16)
    best = jointly_best(start.with_best_factors(S, 5), S, 1e5, pairs, 15.0)
    assert np.array_equal(best.X.to_dense() != 0, X != 0)
    assert np.abs(best.X.to_dense() - X).max() < 0.01
    assert np.abs(best.B @ best.B.T - B @ B.T).max() < 0.01
