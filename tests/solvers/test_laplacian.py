import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from reference import correlation, dense, factor_samples, m_matrix, random_problem

import mtp2
from mtp2.linalg import Symmetric
from mtp2.linalg.laplacian import pseudo_inverse, pseudo_log_det
from mtp2.problem.forbidden import allowed_pairs
from mtp2.problem.laplacian.variogram import StreamedConductances
from mtp2.problem.models import model_of
from mtp2.problem.penalty import Penalty
from mtp2.problem.reduction import reduce
from mtp2.problem.starts import feasible_part
from mtp2.problem.streaming import Screener
from mtp2.solvers import FOR_EVERY_MODEL
from mtp2.solvers.driver import Settings, minimise

every_solver = pytest.mark.parametrize("solver", FOR_EVERY_MODEL)


def solve(S, *alpha, **options):
    return mtp2.solve(S, *alpha, model="laplacian", **options)


def variogram(S):
    return np.diag(S) + np.diag(S)[:, None] - 2 * S


def off_diagonal(penalty, p):
    return penalty * (1 - np.eye(p))


def objective(L, T):
    L = dense(L)
    return (L * T).sum() - np.linalg.slogdet(L + 1 / len(L))[1]


def kkt(L, T, forbidden=False):
    L = dense(L)
    assert (L == L.T).all()
    assert (L > 0).sum() == len(L)
    assert not (L * forbidden).any()
    np.testing.assert_allclose(L.sum(axis=1) / np.diag(L), 0, atol=1e-14)
    eye = np.eye(len(L))
    excess = (variogram(np.linalg.inv(L + np.median(np.diag(L)) / len(L))) + eye) / (
        variogram(T) + eye
    ) - 1
    return np.where(forbidden, 0, np.where(L != 0, np.abs(excess), excess)).max()


def connected_problem(p, seed):
    S, penalty, forbidden = random_problem(p, seed)
    units = np.outer(*[np.random.default_rng(seed).uniform(0.5, 2, p)] * 2)
    return S * units, penalty, forbidden & (abs(np.subtract.outer(range(p), range(p))) > 1)


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_cvxpy(seed):
    import cvxpy

    p = 6 + seed
    S, penalty, forbidden = connected_problem(p, seed)
    L = cvxpy.Variable((p, p), symmetric=True)
    rules = [cvxpy.multiply(1 - np.eye(p), L) <= 0, cvxpy.multiply(forbidden * 1.0, L) == 0]
    cost = cvxpy.trace(L @ S) + cvxpy.sum(cvxpy.multiply(penalty, cvxpy.abs(L)))
    problem = cvxpy.Problem(
        cvxpy.Minimize(cost - cvxpy.log_det(L + 1 / p)), [*rules, cvxpy.sum(L, axis=0) == 0]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve(solver="CLARABEL")
    for solver in FOR_EVERY_MODEL:
        result = solve(S, penalty, forbidden=forbidden, solver=solver)
        assert result.objective == pytest.approx(problem.value, abs=1e-5)
        np.testing.assert_allclose(dense(result), L.value, atol=2e-3)


@pytest.mark.parametrize("p", [2, 3, 30])
def test_on_a_tree_each_weight_is_one_over_gamma(p):
    S, tree = connected_problem(p, 0)[0], nx.random_labeled_tree(p, seed=1)
    weights = nx.to_numpy_array(tree, range(p)) / (variogram(S) + 0.2)
    result = solve(S, 0.1, allowed=list(tree.edges))
    np.testing.assert_allclose(dense(result), np.diag(weights.sum(axis=1)) - weights)
    assert result.status == "converged"


@every_solver
def test_closed_forms(solver):
    np.testing.assert_allclose(dense(solve(np.eye(9), solver=solver)), np.eye(9) - 1 / 9, atol=1e-7)
    assert dense(solve([[3.0]], solver=solver)).tolist() == [[0.0]]
    truth = np.minimum(m_matrix(30, 0.2), 0)
    truth -= np.diag(truth.sum(axis=1))
    result = solve(np.linalg.pinv(truth, hermitian=True, rtol=1e-10), solver=solver)
    np.testing.assert_allclose(dense(result), truth, atol=1e-5)
    np.testing.assert_array_equal(dense(result) != 0, truth != 0)


@every_solver
@given(p=st.integers(2, 30), seed=st.integers(0, 9999), share=st.sampled_from([0.03, 0.2, 1]))
def test_reaches_the_optimality_conditions(solver, p, seed, share):
    S, penalty, forbidden = connected_problem(p, seed)
    forbidden |= np.triu(np.random.default_rng(seed).random((p, p)) > share, 2)
    result = solve(S, penalty, forbidden=forbidden, solver=solver)
    assert result.status == "converged"
    assert kkt(result, S - penalty, forbidden | forbidden.T) <= 1.01e-8


@pytest.mark.filterwarnings("ignore:.*did not converge")
@given(
    p=st.integers(3, 40),
    seed=st.integers(0, 999),
    solver=st.sampled_from(FOR_EVERY_MODEL),
    steps=st.integers(0, 15),
)
def test_an_interrupted_run_is_certified_truthfully(p, seed, solver, steps):
    S, penalty, forbidden = connected_problem(p, seed)
    best = solve(S, penalty, forbidden=forbidden, tol=1e-11)
    result = solve(S, penalty, forbidden=forbidden, solver=solver, max_iter=steps)
    assert result.objective == pytest.approx(objective(result, S - penalty), abs=1e-10)
    assert result.kkt == pytest.approx(kkt(result, S - penalty, forbidden), abs=1e-11)
    assert np.inf > result.gap >= max(result.objective - best.objective, 0)


def test_the_known_optimum_of_the_stocks(stock_returns):
    result = solve(correlation(stock_returns))
    assert (result.precision.nnz - 211) // 2 == 2292
    assert result.objective == pytest.approx(53.0818413246, abs=1e-9)


def test_only_gamma_matters_and_units_scale_the_answer():
    S = connected_problem(12, 1)[0]
    expected, shift = solve(S), np.arange(12.0)
    for same in (variogram(S), -variogram(S) / 2, S - shift - shift[:, None], sp.csr_array(S)):
        result = solve(same)
        np.testing.assert_allclose(dense(result), dense(expected), atol=1e-7)
        assert result.objective == pytest.approx(expected.objective)
    for unit in (1e-200, 1e200):
        result = solve(S * unit)
        np.testing.assert_allclose(dense(result) * unit, dense(expected), atol=1e-7)
        assert result.objective == pytest.approx(expected.objective + 11 * np.log(unit))


def test_an_absent_distance_is_no_pair():
    S, _, forbidden = connected_problem(12, 1)
    result = solve(sp.csr_array(variogram(S) * ~forbidden))
    assert kkt(result, S, forbidden) <= 1.01e-8


def hard_problem(name):
    rng = np.random.default_rng(0)
    if name == "near one":
        return correlation(rng.standard_normal((400, 1)) + 0.01 * rng.standard_normal((400, 120)))
    if name == "twins":
        return correlation(np.repeat(factor_samples(40, 30), 3, 1) + rng.random((30, 120)) / 30)
    if name == "units":
        return np.cov(factor_samples(120, 200) * np.geomspace(0.03, 30, 120), rowvar=False)
    points = rng.random((150, 2)) + 5 * rng.integers(3, size=(150, 1))  # far clusters
    return points @ points.T


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("name", ["near one", "twins", "units", "points"])
def test_hard_problems_converge(name, solver):
    S = hard_problem(name)
    result = solve(S, solver=solver)
    assert result.status == "converged"
    assert kkt(result, S) <= 5e-8


@every_solver
@pytest.mark.parametrize("scale", [0, -1, 1e-30, 1e200])
def test_any_start_is_repaired(solver, scale):
    S, penalty, forbidden = connected_problem(12, 3)
    init = scale * np.random.default_rng(0).standard_normal((12, 12)) * (random_problem(12, 5)[2])
    result = solve(S, penalty, forbidden=forbidden, solver=solver, init=init)
    assert kkt(result, S - penalty, forbidden) <= 1.01e-8


@every_solver
def test_blocks_resume_and_keep_one_history(solver):
    S, allowed = 9 * correlation(factor_samples(61, 90)), np.eye(61, k=1, dtype=bool)
    allowed[:28, :28] = allowed[27:55, 27:55] = allowed[57:, 57:] = True
    first = solve(S, allowed=allowed, solver=solver, tol=1e-10)
    assert solve(S, allowed=allowed, solver=solver, init=first).n_iter <= 2 < first.n_iter
    seen = []
    solve(S, allowed=allowed, solver="newton", callback=seen.append)
    assert seen[-1].objective == pytest.approx(first.objective)


class Given:
    def __init__(self, R):
        self.size, self._R = len(R), R - np.eye(len(R))

    def block(self, start, stop):
        return self._R[start:stop, start:].copy()

    def at(self, pattern):
        return self._R[pattern.rows, pattern.cols]


@pytest.mark.parametrize(("budget", "n_jobs"), [(10**6, None), (10, None), (10, 2)])
def test_samples_are_listed_or_streamed_in_their_units(budget, n_jobs):
    p, rng = 300, np.random.default_rng(0)
    groups = np.repeat(rng.standard_normal((12, 3)), 100, axis=1)  # no leader leaves its group
    R, std = correlation(groups + 0.3 * rng.standard_normal((12, p))), rng.uniform(1, 1.2, p)
    forbidden = random_problem(p, 0)[2]
    screener = Screener(Given(R), budget, None, n_jobs, "laplacian", 1 / std)
    start = None
    for alpha in (0.002, 0.001):
        penalty = Penalty.flat(p, alpha).forbidding(allowed_pairs(forbidden, p, None))
        target = screener.target(penalty)
        assert isinstance(target, StreamedConductances) == (budget == 10)
        settings = Settings("newton", n_jobs=n_jobs)
        start = minimise(target, settings, start and feasible_part(start, target)).X
        T = (R - off_diagonal(alpha, p)) * np.outer(std, std)
        assert kkt(start.to_dense(), T, forbidden) <= 1.01e-8


@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_pairs_longer_than_a_detour_are_dropped_and_still_certified():
    p = 500
    R = correlation(factor_samples(p, 20))
    cheap = (np.argsort(np.argsort(-R)) < 5) | (np.arange(p) == 0)
    penalty = np.where(cheap | cheap.T, 0.01, 9.0) * (1 - np.eye(p))
    listed = allowed_pairs(cheap, p, None)
    own = Penalty(9.0, listed, np.full(len(listed.rows), 0.01))
    held = reduce(R, penalty, None, None, model="laplacian")[0]
    for target in (held, Screener(Given(R), 0, None, None, "laplacian").target(own)):
        assert len(target.pairs) <= len(listed.rows)
        for steps in (3, None):
            X, certificate, *_ = minimise(target, Settings(max_iter=steps))
            assert certificate.kkt == pytest.approx(kkt(X.to_dense(), R - penalty), abs=1e-11)
        assert certificate.kkt <= 1e-8


@every_solver
def test_pieces_get_a_laplacian_each(solver):
    labels = np.random.default_rng(0).permutation(np.repeat(range(6), [30, 5, 4, 2, 1, 1]))
    R, same = correlation(factor_samples(43, 60)), labels == labels[:, None]
    penalty = Penalty.flat(43, 0.0).allowing_only(allowed_pairs(same, 43, None))
    target = Screener(Given(R), 0, None, None, "laplacian").target(penalty, in_pieces=True)
    outcome = minimise(target, Settings(solver))
    own = [np.ix_(labels == k, labels == k) for k in range(6)]
    alone, L = [solve(R[part]) for part in own], outcome.X.to_dense()
    assert outcome.status == "converged"
    assert outcome.certificate.objective == pytest.approx(sum(one.objective for one in alone))
    for part, one in zip(own, alone, strict=True):
        np.testing.assert_allclose(L[part], dense(one), atol=1e-6)
    assert minimise(target, Settings(solver), feasible_part(outcome.X, target)).n_iter <= 8
    pinv = np.linalg.pinv(L, hermitian=True, rtol=1e-10)
    np.testing.assert_allclose(pseudo_inverse(outcome.X), pinv, atol=1e-12)
    assert pseudo_log_det(outcome.X) == pytest.approx(np.log(np.linalg.eigvalsh(L)[6:]).sum())


@pytest.mark.parametrize(
    "L",
    [[[1, -1, 0], [-1, 1, 0], [0, 0, 0]], [[2, -1, 0], [-1, 2, -1], [0, -1, 1]], np.eye(3) - 1],
)
def test_what_is_no_connected_laplacian_gets_no_certificate(L):
    target = Screener(Given(np.eye(3)), 9, None, None, "laplacian").target(Penalty.flat(3, 0.0))
    certificate, _ = model_of(target).certify(target, Symmetric.from_matrix(np.array(L)), 1e-8, 1)
    assert certificate == (np.inf,) * 3


TABLE = pd.DataFrame(factor_samples(4, 30), columns=list("abcd"))
COPIED = TABLE.assign(d=TABLE.b + 5).cov()


@pytest.mark.parametrize(
    ("S", "options", "message"),
    [
        (COPIED, {}, "'b' and 'd' are identical.*Drop"),
        (COPIED, {"allowed": ["ab", "bd"]}, "list of pairs"),
        (COPIED, {"allowed": [("a", "b"), ("b", "d"), ("c", "d")]}, "'b' and 'd' are identical"),
        (TABLE.cov(), {"allowed": [("a", "b"), ("b", "d")]}, "2 pieces.*smallest piece is 'c'"),
        (TABLE.cov(), {"forbidden": [(0, 1), (0, 2), (0, 3)]}, "2 pieces.*is 'a'"),
        (TABLE.cov(), {"solver": "fpn"}, "'fpn' cannot fit.*auto, sweep, newton"),
        ([[1, 2], [2, 1]], {}, "0 and 1 has a negative variance"),
        ([[0, 0, 1], [0, 0, 1], [1, 1, 0]], {}, "0 and 1 are identical"),
        ([[0, np.nan], [np.nan, 0]], {}, "nan for columns 0 and 1"),
        ([[np.inf, 0], [0, 1]], {}, "inf on the diagonal"),
    ],
)
def test_bad_input_names_its_cause(S, options, message):
    with pytest.raises(mtp2.InputError, match=message):
        solve(S, **options)


def test_identical_columns_are_fine_once_penalised_or_forbidden():
    assert solve(COPIED, 0.1).converged
    assert solve(COPIED, forbidden=[("b", "d")]).converged
