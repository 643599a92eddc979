import numpy as np
import pandas as pd
import pytest
import reference
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from reference import correlation, dense, factor_samples, kkt, random_problem
from threadpoolctl import threadpool_limits

import mtp2
from mtp2.datasets import make_barabasi_albert

SOLVERS = ["auto", "fpn", "sweep", "newton"]


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_cvxpy(seed):
    S, penalty, forbidden = random_problem(5 + seed, seed)
    X, value = reference.cvxpy_solution(S - penalty, forbidden)
    for solver in SOLVERS:
        result = mtp2.solve(S, penalty, forbidden=forbidden, solver=solver)
        assert result.status == "converged"
        assert result.objective == pytest.approx(value, abs=1e-5)
        np.testing.assert_allclose(dense(result), X, atol=5e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@given(p=st.integers(1, 25), seed=st.integers(0, 9999), level=st.sampled_from([0, 0.2, 0.4]))
def test_reaches_the_optimality_conditions(solver, p, seed, level):
    S, penalty, forbidden = random_problem(max(p, 2), seed)
    penalty += level * (1 - np.eye(len(S)))
    result = mtp2.solve(S, penalty, forbidden=forbidden, solver=solver)
    assert result.converged
    assert kkt(result, S - penalty, forbidden) <= 1.01e-8


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_inverse_of_an_m_matrix_gives_it_back(solver):
    truth = reference.m_matrix(30, 0.12)
    result = mtp2.solve(np.linalg.inv(truth), solver=solver)
    np.testing.assert_allclose(dense(result), truth, atol=1e-5)
    np.testing.assert_array_equal(dense(result) != 0, truth != 0)


OPTIMA = {
    "mathmark.mle": (9, 2.698695195),
    "carcass.mle": (7, 0.212889322),
    "personality.mle": (118, 19.638658055),
    "personality.adaptive": (72, 20.893653279),
    "sp500.mle": (2168, 56.767709323),
    "sp500.adaptive": (925, 75.640289568),
    "concepts.mle": (6958, -238.901700468),
    "concepts.adaptive": (4062, -166.094894461),
    "faces.mle": (2982, -2607.562136719),
}


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
@pytest.mark.parametrize("case", OPTIMA)
def test_known_optima(case, data_dir, stock_returns):
    name, kind = case.split(".")
    if name == "faces":
        samples = np.load(data_dir / "faces.npz")["X"][:, :1000]
    elif name == "sp500":
        samples = stock_returns
    else:
        table = pd.read_csv(data_dir / f"{name}.csv")
        samples = table.drop(columns=["LeanMeat", "question"], errors="ignore")
    for solver in ("auto", "newton"):
        model = mtp2.MTP2Covariance(0.008 * (kind == "adaptive"), solver=solver, tol=1e-10)
        summary = model.fit(samples).graph_.summary
        assert summary["n_edges"] == OPTIMA[case][0]
        assert summary["objective"] == pytest.approx(OPTIMA[case][1], rel=1e-9, abs=1e-9)


def hard_problem(name, seed):
    rng = np.random.default_rng(seed)
    if name == "near one":
        return correlation(rng.standard_normal((400, 1)) + 0.01 * rng.standard_normal((400, 120)))
    if name == "random walk":
        return correlation(rng.standard_normal((30, 400)).cumsum(axis=1))
    if name == "hub":
        parts = rng.standard_normal((500, 200))
        return correlation(np.c_[parts, parts.sum(axis=1)])
    if name == "twins":
        return correlation(
            np.repeat(factor_samples(40, 30, seed), 3, 1) + rng.random((30, 120)) / 300
        )
    S = np.triu(rng.uniform(-0.99, 0.99, (80, 80)), 1)
    return S + S.T + np.eye(80)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", ["near one", "random walk", "hub", "twins", "indefinite"])
def test_hard_problems_converge(name, seed, solver):
    S = hard_problem(name, seed)
    result = mtp2.solve(S, solver=solver)
    assert result.status == "converged"
    assert kkt(result, S) <= 2e-8


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6])
def test_three_samples_stop_at_the_rounding_floor(seed):
    S = correlation(np.random.default_rng(seed).standard_normal((3, 300)))
    i, j = divmod(np.triu(S, 1).argmax(), 300)
    with pytest.warns(mtp2.DataWarning, match=f"rounding floor.*{i} and {j}"):
        result = mtp2.solve(S, tol=1e-10)  # one seed's floor is too close to the default
    assert (result.converged, result.status) == (True, "rounding_floor")
    assert result.kkt <= 4 * np.finfo(float).eps * result.precision.max()
    assert result.gap < 1e-5 * abs(result.objective)


@pytest.mark.parametrize("solver", SOLVERS)
def test_closed_forms(solver):
    def X(S, **options):
        result = mtp2.solve(S, solver=solver, **options)
        assert result.status == "converged"
        return dense(result)

    np.testing.assert_allclose(X([[4.0]]), [[0.25]])
    np.testing.assert_allclose(X([[4, 1], [1, 1]], alpha=0.5), np.linalg.inv([[4, 0.5], [0.5, 1]]))
    np.testing.assert_array_equal(X(1.1 * np.eye(5) - 0.1), np.eye(5))
    np.testing.assert_array_equal(
        X((np.eye(5) + 1) / 2, forbidden=np.ones((5, 5), bool)), np.eye(5)
    )


def test_the_graph_ignores_units_order_and_threads():
    S = correlation(make_barabasi_albert(700, 300, degree=2, random_state=0)[0])
    rng = np.random.default_rng(0)
    units, order = 10 ** rng.uniform(-8, 8, 700), rng.permutation(700)
    expected = dense(mtp2.solve(S))
    with threadpool_limits(1):
        np.testing.assert_array_equal(dense(mtp2.solve(S)), expected)
    moved = mtp2.solve((S * np.outer(units, units))[np.ix_(order, order)])
    back = dense(moved)[np.ix_(np.argsort(order), np.argsort(order))] * np.outer(units, units)
    np.testing.assert_array_equal(back != 0, expected != 0)
    np.testing.assert_allclose(back, expected, atol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [0, -1, 1e-30, 1, 1e6, 1e200])
def test_any_start_is_repaired(solver, scale):
    S, penalty, forbidden = random_problem(12, 3)
    init = scale * np.random.default_rng(0).standard_normal((12, 12))
    result = mtp2.solve(S, penalty, forbidden=forbidden, solver=solver, init=init)
    assert kkt(result, S - penalty, forbidden) <= 1.01e-8


@pytest.mark.parametrize("solver", SOLVERS)
def test_starting_from_the_answer_saves_the_work(solver):
    S = (
        sp.block_diag(
            [sp.coo_array(correlation(factor_samples(40, 90, seed))) for seed in range(2)]
        )
        * 9
    )
    first = mtp2.solve(S, solver=solver, tol=1e-10)
    assert mtp2.solve(S, solver=solver, init=first).n_iter <= 2 < first.n_iter


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_iter": 2}, "max_iter"),
        ({"max_time": 0}, "max_time"),
        ({"callback": lambda progress: progress.iteration == 3}, "stopped"),
    ],
)
def test_limits_warn_and_return_a_certified_iterate(solver, limit, status):
    S = correlation(factor_samples(40, 90))
    with pytest.warns(mtp2.ConvergenceWarning, match="did not converge"):
        result = mtp2.solve(S, solver=solver, **limit)
    assert (result.status, result.converged) == (status, False)
    assert result.kkt == pytest.approx(kkt(result, S))


@pytest.mark.parametrize("solver", SOLVERS)
def test_history_ends_at_the_certificate(solver):
    seen = []
    S = 4 * sp.block_diag(
        [sp.coo_array(correlation(factor_samples(30, 90, seed))) for seed in range(3)]
    )
    result = mtp2.solve(S, solver=solver, callback=seen.append)
    history = pd.DataFrame(result.history)
    assert len(seen) == len(history) > 5
    assert history.seconds.is_monotonic_increasing
    assert result.history[-1][2:] == (result.objective, result.kkt)
    assert history.objective.min() >= result.objective - 1e-9


def test_blocks_in_parallel_give_the_same_matrix():
    S = sp.block_diag(
        [sp.coo_array(correlation(factor_samples(40, 90, seed))) for seed in range(4)]
    )
    np.testing.assert_array_equal(dense(mtp2.solve(S, n_jobs=2)), dense(mtp2.solve(S)))


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_short_run_is_never_worse_than_its_start(solver):
    S = hard_problem("random walk", 0)[:120, :120]
    start = mtp2.solve(S, solver="newton", max_iter=15)
    assert mtp2.solve(S, solver=solver, init=start, max_iter=1).objective <= start.objective + 1e-9
