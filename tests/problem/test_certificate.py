import tracemalloc

import numpy as np
import pytest
import reference
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import mtp2
from mtp2.linalg import Symmetric
from mtp2.problem.certificate.conditions import _Check, certify
from mtp2.problem.reduction import reduce

pytestmark = pytest.mark.filterwarnings("ignore:.*did not converge")


@given(
    p=st.integers(3, 40),
    seed=st.integers(0, 999),
    solver=st.sampled_from(["auto", "fpn", "sweep", "newton"]),
    steps=st.integers(0, 25),
)
def test_an_interrupted_run_is_certified_truthfully(p, seed, solver, steps):
    S, penalty, forbidden = reference.random_problem(p, seed)
    best = mtp2.solve(S, penalty, forbidden=forbidden, tol=1e-11)
    result = mtp2.solve(S, penalty, forbidden=forbidden, solver=solver, max_iter=steps)
    assert result.objective == pytest.approx(reference.objective(result, S - penalty), abs=1e-10)
    assert result.kkt == pytest.approx(reference.kkt(result, S - penalty, forbidden), abs=1e-12)
    assert np.inf > result.gap >= max(result.objective - best.objective, 0)
    assert result.n_iter <= steps
    assert result.converged == (result.kkt <= 1e-8)


@pytest.mark.parametrize("rescaled", [False, True])
def test_the_distance_is_the_trace_of_its_definition(rescaled):
    S = reference.correlation(reference.factor_samples(8, 40))
    X = reference.dense(mtp2.solve(S, 0.05))
    target, matrix = reduce(S, 0, None, None)[0], Symmetric.from_matrix(X)
    factor = mtp2.linalg.Plan(matrix.pattern).factor()
    factor.factorise(matrix.values)
    u, W = np.linspace(-0.01, 0.01, 8) * rescaled, np.linalg.inv(X)
    shift = (u + u[:, None]) * W
    rest = S - W - shift
    D = shift + np.where(X != 0, rest, np.maximum(rest, 0))
    distance = _Check(target, matrix, factor, None).run(u)[1]
    assert distance**2 == pytest.approx(np.trace(X @ D @ X @ D))


def test_the_gap_covers_violations_too_many_to_list():
    S = np.eye(60) + 1e-3 * (1 - np.eye(60))
    certificate = certify(reduce(S, 0, None, None)[0], Symmetric.identity(60), 1e-8)
    assert certificate.kkt == pytest.approx(1e-3)
    assert -np.linalg.slogdet(S)[1] <= certificate.gap < 0.1


@pytest.mark.parametrize("X", [[[1, 0.1], [0.1, 1]], [[1, -2], [-2, 1]]])
def test_an_infeasible_matrix_gets_no_certificate(X):
    target = reduce([[1, 0.5], [0.5, 1]], 0, None, None)[0]
    assert certify(target, Symmetric.from_matrix(np.array(X)), 1e-8) == (np.inf,) * 3


@pytest.mark.parametrize("solver", ["auto", "fpn"])
def test_the_gap_after_three_steps_is_near_the_error(solver, stock_returns):
    S = reference.correlation(stock_returns)
    result = mtp2.solve(S, solver=solver, max_iter=3)
    assert 1 <= result.gap / (result.objective - mtp2.solve(S).objective) <= 30


@pytest.mark.parametrize("steps", [0, 2, 6])
def test_a_large_sparse_run_gets_a_finite_gap_without_a_square_array(steps):
    p = 6000
    S = sp.diags_array([0.3, 0.45, 1, 0.45, 0.3], offsets=range(-2, 3), shape=(p, p))
    best = mtp2.solve(S)
    tracemalloc.start()
    result = mtp2.solve(S, solver="fpn", max_iter=steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < result.objective - best.objective <= result.gap < p
    assert peak < 0.1 * 8 * p * p


def test_many_small_violations_are_bounded_by_their_largest_eigenvalue():
    p, r = 4000, 0.02
    S = sp.diags_array([r, 1, r], offsets=[-1, 0, 1], shape=(p, p))
    error = -(p - 1) * np.log1p(-r * r)
    assert error < certify(reduce(S, 0, None, None)[0], Symmetric.identity(p), 1e-8).gap < 2 * error
