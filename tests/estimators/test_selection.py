import numpy as np
import pandas as pd
import pytest
import reference

import mtp2
from mtp2 import MTP2Covariance, MTP2CovarianceCV
from mtp2.datasets import make_barabasi_albert

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES, TRUTH = make_barabasi_albert(40, 1500, random_state=0)


@pytest.mark.parametrize("penalty", ["adaptive", "l1", "mcp"])
def test_a_path_runs_from_the_empty_graph_through_the_cold_fits(penalty):
    path = mtp2.path(SAMPLES, 8, penalty=penalty)
    assert path.n_edges[0] == 0 < path.n_edges[1]
    assert len(MTP2Covariance(0.99 * path.alphas[0], penalty).fit(SAMPLES).to_frame()) > 0
    for alpha, result in zip(path.alphas, path.results, strict=True):
        cold = MTP2Covariance(alpha, penalty).fit(SAMPLES)
        np.testing.assert_allclose(reference.dense(result), cold.precision_, atol=1e-4)


def test_ebic_scores_the_refitted_model():
    model = MTP2CovarianceCV(alphas=[0.1, 0.005, 0.0003], gamma=0.5).fit(SAMPLES)
    support = model.precision_ != 0
    refit = mtp2.solve(reference.correlation(SAMPLES), forbidden=~support)
    price = np.log(1500) + 2 * np.log(40)
    assert model.alpha_ == 0.005
    assert model.scores_[1] == pytest.approx(1500 * refit.objective + price * len(model.to_frame()))


@pytest.mark.parametrize(("criterion", "least"), [("ebic", 0.97), ("cv", 0.6), ("stars", 0.8)])
def test_criteria_find_the_graph_whatever_the_workers(criterion, least):
    model = MTP2CovarianceCV(criterion, alphas=8).fit(SAMPLES)
    assert reference.f_score(model.precision_, TRUTH) >= least
    assert len(model.scores_) == len(model.alphas_) == len(model.graph_.path)
    spread = MTP2CovarianceCV(criterion, alphas=8, n_jobs=2).fit(SAMPLES)
    np.testing.assert_allclose(spread.scores_, model.scores_)


@pytest.mark.parametrize(("alphas", "end"), [([0.2, 0.1], "smallest"), ([1e-4, 1e-5], "largest")])
def test_the_end_of_the_grid_is_a_warning(alphas, end):
    with pytest.warns(mtp2.DataWarning, match=f"end of the grid: the {end}"):
        MTP2CovarianceCV(alphas=alphas).fit(SAMPLES)


def test_an_unfinished_path_is_no_converged_choice():
    with pytest.warns(mtp2.ConvergenceWarning):
        assert not MTP2CovarianceCV(max_iter=1).fit(SAMPLES).result_.converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "aic"}, "ebic, cv, stars"),
        ({"alphas": [-1]}, "from 0 up"),
        ({"gamma": -1}, "gamma"),
        ({"criterion": "cv", "cv": 1}, "cv is 1"),
        ({"covariance": "precomputed"}, "n_samples"),
        ({"covariance": "precomputed", "criterion": "cv"}, "needs the samples"),
    ],
)
def test_bad_choices_list_the_good_ones(options, message):
    table = reference.correlation(SAMPLES) if "covariance" in options else SAMPLES
    with pytest.raises(mtp2.InputError, match=message):
        MTP2CovarianceCV(**options).fit(table)


def test_the_bootstrap_is_the_spread_of_refits():
    X, rng = SAMPLES[:200, :8], np.random.default_rng(5)
    fits = [MTP2Covariance(0.01).fit(X[rng.integers(200, size=200)]) for _ in range(10)]
    table = mtp2.bootstrap(X, 10, alpha=0.01, confidence=0.8, random_state=5)
    i, j = table.source.astype(int), table.target.astype(int)
    weights = np.array([-fit.graph_.precision.toarray()[i, j] for fit in fits])
    np.testing.assert_allclose(table.frequency, (weights > 0).mean(axis=0))
    np.testing.assert_allclose(table.weight_high, np.quantile(weights, 0.9, axis=0), atol=0.003)
    finer = mtp2.bootstrap(X, 10, alpha=0.01, confidence=0.8, random_state=5, tol=1e-13)
    np.testing.assert_allclose(finer.weight_high, np.quantile(weights, 0.9, axis=0), atol=1e-7)
    spread = mtp2.bootstrap(X, 10, alpha=0.01, confidence=0.8, random_state=5, n_jobs=2)
    pd.testing.assert_frame_equal(spread, table)


def test_the_bootstrap_survives_constant_and_duplicated_columns():
    X = SAMPLES[:30, :5].copy()
    X[1:, 0], X[1:, 2] = 0, X[1:, 1]
    with pytest.warns(mtp2.DataWarning, match="a column was constant"):
        table = mtp2.bootstrap(X, 20)
    assert table.query("source == '1' and target == '2'").frequency.item() == 1
