import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from reference import dense, f_score
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

import mtp2
from mtp2 import MTP2Covariance, MTP2CovarianceCV
from mtp2.graph import save

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
WEIGHTS = np.triu(mtp2.grid_pairs((4, 4)).toarray() * RNG.uniform(1, 3, (16, 16))) / 900
TRUTH = np.diag((WEIGHTS + WEIGHTS.T).sum(axis=1)) - WEIGHTS - WEIGHTS.T
SAMPLES = RNG.multivariate_normal(np.arange(16), np.linalg.pinv(TRUTH), 1500)
S = np.cov(SAMPLES.T, ddof=0)
GAMMA = cdist(*[(SAMPLES - SAMPLES.mean(axis=0)).T] * 2, "sqeuclidean") / 1500
UNITS = np.sqrt(np.outer(S.diagonal(), S.diagonal()))


def laplacian(*arguments, **options):
    return MTP2Covariance(*arguments, model="laplacian", **options)


def test_it_is_the_solve_in_the_units_of_the_data():
    pilot = np.abs(dense(mtp2.solve(S, model="laplacian"))) * UNITS
    for options, penalty in [
        ({}, 0.0),
        ({"alpha": 0.1, "penalty": "l1"}, 0.1),
        ({"alpha": 0.01}, 0.01 / (pilot + 1e-3)),
    ]:
        model = laplacian(forbidden=[(0, 15)], **options).fit(SAMPLES)
        expected = mtp2.solve(S, penalty * UNITS, forbidden=[(0, 15)], model="laplacian")
        np.testing.assert_allclose(model.precision_, dense(expected), atol=1e-8)
        for objective in (model.graph_.summary["objective"], model.result_.history[-1].objective):
            assert objective == pytest.approx(expected.objective) == model.result_.objective
        inverse = np.linalg.pinv(model.precision_, 1e-10)
        np.testing.assert_allclose(model.covariance_, inverse, atol=1e-7)


def test_the_score_is_the_likelihood_of_contrasts():
    model, rows = laplacian().fit(SAMPLES[:1000]), SAMPLES[1000:]
    contrasts = np.linalg.svd(np.ones((1, 16)))[2][1:]
    gaussian = multivariate_normal(
        contrasts @ model.location_, np.linalg.inv(contrasts @ model.precision_ @ contrasts.T)
    )
    levels = 1e3 * np.arange(500)[:, None]
    assert model.score(rows + levels) == pytest.approx(gaussian.logpdf(rows @ contrasts.T).mean())


@pytest.mark.parametrize("matrix", [S, GAMMA, -GAMMA / 2, sp.csr_array(GAMMA), pd.DataFrame(GAMMA)])
def test_ready_matrices_and_distances(matrix):
    expected = laplacian().fit(SAMPLES)
    model = laplacian(covariance="precomputed").fit(matrix)
    np.testing.assert_allclose(model.precision_, expected.precision_, atol=1e-8)
    assert model.result_.objective == pytest.approx(expected.result_.objective)
    chosen = mtp2.fit(matrix, "auto", covariance="precomputed", n_samples=1500, model="laplacian")
    assert f_score(chosen.precision.toarray(), sp.csr_array(TRUTH)) > 0.95


def test_absent_distances_are_unknown():
    path = sp.diags_array([[2.0, 4.0, 5.0]] * 2, offsets=[1, -1])
    L = laplacian(covariance="precomputed").fit(path).precision_
    np.testing.assert_allclose(-np.triu(L, 1), np.diag([0.5, 0.25, 0.2], 1))


@pytest.mark.parametrize(
    ("options", "least"),
    [({}, 0.95), ({"penalty": "mcp", "alphas": 6}, 0.95), ({"criterion": "cv", "alphas": 6}, 0.8)],
)
def test_choosing_alpha_finds_the_graph(options, least):
    model = MTP2CovarianceCV(model="laplacian", **options).fit(SAMPLES)
    assert f_score(model.precision_, sp.csr_array(TRUTH)) > least
    assert np.abs(model.precision_ - TRUTH).max() < 0.15 * TRUTH.max()


def test_the_folder_resumes_and_gives_the_covariance(tmp_path):
    graph = mtp2.fit(SAMPLES, model="laplacian", bootstrap=20, solver="newton")
    strong = graph.to_frame().head(10)
    assert (strong.weight_low < strong.weight).all()
    assert (strong.weight < strong.weight_high).all()
    save(graph, tmp_path, report=False)
    stored = mtp2.load(tmp_path)
    assert stored.summary["model"] == "laplacian"
    np.testing.assert_allclose(stored.covariance(), np.linalg.pinv(TRUTH), atol=0.1 * S.max())
    again = mtp2.fit(SAMPLES, model="laplacian", init=tmp_path, solver="newton")
    assert again.summary["n_iter"] <= 1 < graph.summary["n_iter"]


def test_streaming_gives_the_same(monkeypatch):
    X = mtp2.datasets.make_grid(400, 20, random_state=0)[0]
    listed = mtp2.fit(X, model="laplacian")
    monkeypatch.setattr("mtp2.fitting.models._PAIRS_ALWAYS_LISTED", 0)
    monkeypatch.delattr("mtp2.problem.laplacian.variogram.Variogram.everywhere")
    streamed = mtp2.fit(X, model="laplacian", solver="newton")
    assert streamed.summary["objective"] == pytest.approx(listed.summary["objective"], abs=1e-6)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (SAMPLES, {"allowed": [(0, 1), (2, 3)]}, "in 14 pieces"),
        (np.c_[SAMPLES, SAMPLES[:, 2] + 1], {}, "2 and 16 are identical"),
        (SAMPLES, {"forbid_below": 1.0}, "Lower forbid_below"),
        (SAMPLES, {"solver": "fpn"}, "auto, sweep, newton"),
        (SAMPLES * 1e200, {}, "Rescale"),
    ],
)
def test_bad_input_names_its_cause(X, options, message):
    with pytest.raises(mtp2.InputError, match=message):
        mtp2.fit(X, model="laplacian", **options)


def test_a_grid_search_does_not_pick_the_emptiest_graph():
    from sklearn.model_selection import GridSearchCV

    rows = mtp2.datasets.make_grid(16, 600, random_state=0)[0]
    model = mtp2.MTP2Covariance(model="laplacian")
    search = GridSearchCV(model, {"alpha": [0.001, 0.03, 1.0, 100.0]}).fit(rows)
    assert search.best_params_["alpha"] < 1
    assert search.cv_results_["rank_test_score"][-1] >= 3
