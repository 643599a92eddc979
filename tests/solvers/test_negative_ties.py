"""`negative_alpha`, against CVXPY, scikit-learn's graphical lasso and glassoFast's optima."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import correlation, cvxpy_signed_optimum, dense, random_problem, signed_kkt
from sklearn.covariance import graphical_lasso

import mtp2

SOLVERS = ["auto", "sweep", "newton"]


def mixed(p, n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((n, 3)) @ rng.normal(0.2, 0.6, (3, p)) + rng.standard_normal((n, p))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(3))
def test_matrices_of_penalties_and_forbidden_pairs_match_cvxpy(solver, seed):
    S, (_, alpha, forbidden) = correlation(mixed(12, 30, seed)), random_problem(12, seed)
    _, nu, never_negative = random_problem(12, seed + 9)
    nu = np.where(never_negative, np.inf, nu)
    result = mtp2.solve(S, alpha, negative_alpha=nu, forbidden=forbidden, solver=solver)
    alpha, nu = (np.where(forbidden, np.inf, price) for price in (alpha, nu))
    assert result.status == "converged"
    assert np.triu(dense(result), 1).max() > 0
    assert signed_kkt(result, S, alpha, nu) < 1.1e-8
    assert result.objective == pytest.approx(cvxpy_signed_optimum(S, alpha, nu), abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_equal_penalties_give_the_graphical_lasso_in_the_callers_units(solver):
    S = np.cov((mixed(25, 80) * np.linspace(0.5, 2, 25)).T)
    theirs = graphical_lasso(S, 0.15, tol=1e-10, enet_tol=1e-12, max_iter=100)[1]
    assert dense(mtp2.solve(S, 0.15, negative_alpha=0.15, solver=solver)) == pytest.approx(
        theirs, abs=1e-6
    )


def test_the_two_ends_are_the_m_matrix_and_the_inverse():
    S = correlation(mixed(15, 200))
    plain = dense(mtp2.solve(S))
    assert np.array_equal(dense(mtp2.solve(S, negative_alpha=np.inf)), plain)
    assert dense(mtp2.solve(S, negative_alpha=2.0)) == pytest.approx(plain, abs=1e-6)
    assert dense(mtp2.solve(S, negative_alpha=0)) == pytest.approx(np.linalg.inv(S), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "alpha", "counts", "objective"),
    [
        ("sp500_prices", 0.3, (2449, 0), 165.406189793),
        ("sp500_prices", 0.1, (2572, 84), 102.222586191),
        ("sp500_prices", 0.02, (4745, 2673), 60.152775509),
        ("concepts", 0.2, (11229, 586), 336.761687851),
    ],
)
def test_the_optima_of_glassofast(data_dir, name, alpha, counts, objective):
    table = pd.read_csv(data_dir / f"{name}.csv", index_col=0).to_numpy(float)
    rows = np.diff(np.log(table), axis=0) if name == "sp500_prices" else table
    result = mtp2.solve(correlation(rows), alpha, negative_alpha=alpha)
    pairs = sp.triu(result.precision, 1).data
    assert ((pairs < 0).sum(), (pairs > 0).sum()) == counts
    assert result.objective == pytest.approx(objective, abs=2e-9)


@settings(max_examples=80)
@given(
    p=st.integers(2, 25),
    n=st.integers(3, 60),
    alpha=st.sampled_from([0, 0.02, 0.3]),
    nu=st.sampled_from([0.02, 0.3]),
    allowed=st.sampled_from([1, 0.5, 0.1]),
    solver=st.sampled_from(SOLVERS),
    seed=st.integers(0, 1000),
)
def test_any_positive_price_gives_a_certified_optimum(p, n, alpha, nu, allowed, solver, seed):
    S = correlation(mixed(p, n + 3, seed))
    mask = np.triu(np.random.default_rng(seed).random((p, p)) < allowed, 1)
    mask |= mask.T
    result = mtp2.solve(S, alpha, negative_alpha=nu, allowed=mask, solver=solver)
    assert result.converged
    prices = (np.where(mask, price, np.inf) for price in (alpha, nu))
    assert signed_kkt(result, S, *prices) < 2e-8


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("steps", [0, 1, 2, 4, 8])
def test_the_gap_of_an_unfinished_run_bounds_its_error(solver, steps):
    S = correlation(mixed(30, 25))
    best = mtp2.solve(S, 0.05, negative_alpha=0.1).objective
    with pytest.warns(mtp2.ConvergenceWarning):
        early = mtp2.solve(S, 0.05, negative_alpha=0.1, solver=solver, max_iter=steps)
    assert 0 < early.objective - best <= early.gap


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_warm_start_is_used_and_repaired(solver):
    S = correlation(mixed(30, 100))
    cold = mtp2.solve(S, 0.05, negative_alpha=0.05, solver=solver)
    warm = mtp2.solve(S, 0.05, negative_alpha=0.05, solver=solver, init=cold)
    assert warm.n_iter < cold.n_iter / 2
    assert mtp2.solve(S, 0.05, solver=solver, init=cold).converged


def test_streamed_pairs_on_a_sparse_factor_give_the_same_optimum(monkeypatch):
    rows = mtp2.datasets.make_grid(400, 300, random_state=0)[0]
    S = correlation(rows * np.random.default_rng(0).choice([1, -1], 400))
    listed = mtp2.solve(S, 0.25, negative_alpha=0.2)
    monkeypatch.setattr("mtp2.problem.signed.bounds._MOST_LISTED", 10)
    streamed = mtp2.solve(S, 0.25, negative_alpha=0.2, solver="newton")
    assert streamed.converged
    assert abs(streamed.precision - listed.precision).max() < 1e-6


INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("S", "nu", "cause"),
    [
        (correlation(mixed(12, 6)), 0.0, "no optimum"),
        (correlation(mixed(120, 60)), 0.0, "no optimum"),
        (INDEFINITE, 0.05, "no optimum"),
        (np.array([[1.0, -1.0], [-1.0, 1.0]]), 0.0, "perfectly correlated"),
    ],
)
def test_a_problem_without_an_optimum_is_refused(solver, S, nu, cause):
    with pytest.raises(mtp2.InputError, match=cause):
        mtp2.solve(S, negative_alpha=nu, solver=solver)


def test_singular_matrices_are_refused_however_rounding_falls():
    for seed in range(25):
        with pytest.raises(mtp2.InputError, match="no optimum"):
            mtp2.solve(correlation(mixed(12, 6, seed)), negative_alpha=0.0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "fpn"}, "'fpn' cannot fit negative ties.*auto, sweep, newton"),
        ({"model": "laplacian"}, "Laplacian cannot have negative ties"),
        ({"negative_alpha": -1}, "negative_alpha is -1"),
        ({"negative_alpha": np.ones((3, 3))}, "negative_alpha"),
    ],
)
def test_what_cannot_have_negative_ties_says_so(options, cause):
    rows = mixed(4, 50)
    for call, data in ((mtp2.solve, correlation(rows)), (mtp2.fit, rows)):
        with pytest.raises(mtp2.InputError, match=cause):
            call(data, **{"negative_alpha": 0.1} | options)


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_fits_paths_and_resamples_take_it_too():
    rows = mixed(12, 300)
    options, S = {"penalty": "l1", "negative_alpha": 0.05}, correlation(rows)
    wanted = dense(mtp2.solve(S, 0.1, negative_alpha=0.05))
    assert dense(mtp2.fit(rows, 0.1, **options)) == pytest.approx(wanted, abs=1e-6)
    on_path = mtp2.path(rows / rows.std(axis=0), [0.3, 0.1], **options).results[1]
    assert dense(on_path) == pytest.approx(wanted, abs=1e-6)
    refitted = dense(mtp2.MTP2Covariance(0.1, refit=True, **options).fit(rows).graph_)
    assert np.abs(np.linalg.inv(refitted) - S)[refitted != 0].max() < 1e-7
    assert (refitted * wanted >= 0).all()
    assert (mtp2.MTP2CovarianceCV(negative_alpha=0.05).fit(rows).to_frame()["weight"] < 0).any()
    sure = mtp2.bootstrap(rows, 20, alpha=0.1, **options).query("weight < -0.2")
    assert len(sure)
    assert (sure["weight_high"] < 0).all()


def test_a_matrix_of_prices_is_matched_by_name_and_follows_dropped_columns():
    table = pd.DataFrame(mixed(6, 300), columns=list("abcdef")).assign(b=1.0)
    table["f"] = mixed(1, 300, 5)[:, 0] - table["a"] - table["c"]
    prices = pd.DataFrame(np.inf, index=list("fedcba"), columns=list("fedcba"))
    prices.loc["a", "f"] = prices.loc["f", "a"] = 0.0
    with pytest.warns(mtp2.DataWarning, match="constant"):
        edges = mtp2.fit(table, negative_alpha=prices).to_frame()
    assert edges.query("weight < 0")[["source", "target"]].to_numpy().tolist() == [["a", "f"]]


def test_a_slow_sparse_solve_is_not_checked_densely(monkeypatch):
    rows, truth = mtp2.datasets.make_grid(2500, 100, random_state=0)
    monkeypatch.setattr("mtp2.solvers.newton.signed._SUSPECT_STEPS", 1)
    monkeypatch.setattr("mtp2.solvers.newton.signed.require_optimum", pytest.fail)
    assert mtp2.fit(rows, allowed=truth != 0, negative_alpha=0.0).summary["converged"]


@pytest.mark.parametrize("seed", range(4))
def test_steps_with_the_whole_hessian_reach_the_optimum_of_cvxpy(seed, monkeypatch):
    monkeypatch.setattr("mtp2.solvers.auto._LOOKS_APART", 2)
    monkeypatch.setattr("mtp2.solvers.auto.cost_of", lambda unknowns: 0.0)
    S, alpha, nu = correlation(mixed(12, 20, seed)), 0.02, 0.06
    result = mtp2.solve(S, alpha, negative_alpha=nu)
    assert result.n_iter < 20
    assert signed_kkt(dense(result.precision), S, alpha, nu) < 1e-7
    assert result.objective == pytest.approx(cvxpy_signed_optimum(S, alpha, nu), abs=1e-5)


@pytest.mark.parametrize("excess", [1e-2, 1e-4, 1e-6])
def test_an_ill_conditioned_graph_is_found_in_few_steps(excess):
    """A ring with chords, whose signs no flips make alike, and one nearly exact relation."""
    rng, size = np.random.default_rng(0), 24
    ties = sum(
        np.diag(rng.choice([-1, 1, 1], size - k) * rng.uniform(0.5, 2, size - k), k) for k in (1, 5)
    )
    ties += ties.T
    K = (excess - np.linalg.eigvalsh(-ties)[0]) * np.eye(size) - ties
    C = np.linalg.inv(K)
    scale = np.sqrt(C.diagonal())
    result = mtp2.solve(
        C / scale / scale[:, None], 0, negative_alpha=0, allowed=ties != 0, max_iter=100
    )
    assert result.converged
    np.testing.assert_allclose(dense(result.precision), K * scale * scale[:, None], rtol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_columns_that_were_summed_twice_converge(seed):
    S = np.corrcoef(np.random.default_rng(seed).standard_normal((45, 40)).cumsum(1).cumsum(1).T)
    result = mtp2.solve(S, negative_alpha=0.01)
    assert result.converged
    excess = np.linalg.inv(result.precision.toarray()) - S
    assert -1e-6 < excess.min() <= excess.max() < 0.01 + 1e-6
