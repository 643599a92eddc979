import numpy as np
import pytest
import scipy.sparse as sp
from reference import dense, kkt, random_problem

import mtp2
from mtp2.linalg import Pattern
from mtp2.linalg.sparse import elimination
from mtp2.linalg.sparse.factor import SparseFactor
from mtp2.problem.forbidden import allowed_pairs
from mtp2.problem.penalty import Penalty
from mtp2.problem.streaming import Screener
from mtp2.solvers.driver import Settings, minimise


@pytest.mark.parametrize("spelled", [np.asarray, np.triu, sp.coo_array, np.argwhere])
def test_allowed_pairs_are_the_rest_forbidden(spelled):
    S, penalty, forbidden = random_problem(15, 0)
    allowed = ~random_problem(15, 1)[2]
    result = mtp2.solve(S, penalty, allowed=spelled(allowed), forbidden=forbidden)
    assert kkt(result, S - penalty, forbidden | ~allowed) < 1.01e-8


def test_an_empty_list_allows_nothing():
    np.testing.assert_array_equal(dense(mtp2.solve(random_problem(5, 0)[0], allowed=[])), np.eye(5))


class Pixels:
    """A smooth field's correlations, which are only to be had for listed pairs."""

    def __init__(self, side):
        from scipy.ndimage import gaussian_filter

        noise = np.random.default_rng(0).standard_normal((side, side, 100))
        field = gaussian_filter(noise, (2, 2, 0)).reshape(side * side, -1)
        self.size, self._Z = len(field), field / np.linalg.norm(field, axis=1, keepdims=True)

    def at(self, pattern: Pattern):
        return (self._Z[pattern.rows] * self._Z[pattern.cols]).sum(axis=1)


def test_a_pixel_grid_is_ordered_once_and_never_looks_at_all_pairs(monkeypatch):
    side, orders, order = 90, [], elimination.elimination_order
    monkeypatch.setattr(elimination, "elimination_order", lambda *g: orders.append(1) or order(*g))
    monkeypatch.setattr(SparseFactor, "columns", None)
    line = sp.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(side, side))
    neighbours = allowed_pairs(sp.kron(line, line), side**2, None)
    penalty = Penalty.flat(side**2, 0.0).allowing_only(neighbours)
    outcome = minimise(Screener(Pixels(side), 0, None, None).target(penalty), Settings())
    assert (outcome.status, len(orders)) == ("converged", 1)
    assert outcome.n_iter < 60
