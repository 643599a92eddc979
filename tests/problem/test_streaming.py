import tracemalloc

import numpy as np
import pytest
import reference

import mtp2
from mtp2.problem.streaming import Screener, Streamed
from mtp2.samples import moments


@pytest.fixture
def streamed(monkeypatch):
    """Make every fit stream its candidates, and return the number of strips served."""
    served, strip = [], Streamed.strip
    monkeypatch.setattr(moments, "Screener", lambda source, _, *rest: Screener(source, 10, *rest))
    monkeypatch.setattr(Streamed, "strip", lambda *span: served.append(1) or strip(*span))
    return served


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "newton"},
        {"solver": "newton", "n_jobs": 2, "forbidden": [(0, 1), (150, 290)]},
        {"solver": "newton", "alpha": 0.2, "penalty": "l1"},
        {"solver": "newton", "alpha": 1e-4},
        {"solver": "newton", "alpha": 0.3, "penalty": "mcp"},
    ],
)
def test_streaming_gives_the_listed_answer(options, request):
    X = reference.factor_samples(300, 40)
    listed = mtp2.MTP2Covariance(**options).fit(X)
    served = request.getfixturevalue("streamed")
    model = mtp2.MTP2Covariance(**options).fit(X)
    assert served
    assert model.result_.converged
    np.testing.assert_allclose(model.precision_, listed.precision_, atol=2e-3)
    assert model.result_.objective == pytest.approx(listed.result_.objective, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_the_streamed_certificate_covers_all_pairs(streamed):
    X = reference.factor_samples(300, 40)
    model = mtp2.MTP2Covariance(solver="newton", max_iter=12).fit(X)
    expected = reference.kkt(model.graph_.precision, reference.correlation(X))
    assert model.result_.kkt == pytest.approx(expected, abs=1e-10)


def test_a_large_fit_holds_no_square_array():
    p, rng = 7000, np.random.default_rng(0)
    X = rng.standard_normal((60, p))
    for j in range(1, p):
        X[:, j] = 0.95 * X[:, j - 1] + 0.3 * X[:, j]
    mtp2.MTP2Covariance(0.7, "l1", solver="newton").fit(X[:, :400])
    tracemalloc.start()
    model = mtp2.MTP2Covariance(0.7, "l1").fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.result_.converged
    assert (model.graph_.precision.diagonal(1) < 0).all()
    assert peak < 0.2 * 8 * p * p


@pytest.mark.parametrize("kind", ["pearson", "spearman"])
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_sifting_by_rough_products_misses_no_pair(monkeypatch, kind):
    X = mtp2.datasets.make_grid(900, 200, random_state=0)[0]
    fit = mtp2.MTP2Covariance(0.3, "l1", correlation=kind)
    R = np.corrcoef(X.T if kind == "pearson" else X.argsort(axis=0).argsort(axis=0).T)
    R = R if kind == "pearson" else 2 * np.sin(np.pi / 6 * R)
    # A pair that is above the penalty by far less than they can tell.
    fit.set_params(alpha=float(R[R > 0.5].min()) - 1e-11)
    levels, sifted = [], mtp2.samples.correlations.sifted
    plain = fit.fit(X).result_
    monkeypatch.setattr("mtp2.problem.streaming._SIFTED_FROM", 0)
    monkeypatch.setattr(moments, "_PAIRS_ALWAYS_LISTED", 0)
    monkeypatch.setattr(
        "mtp2.samples.correlations.sifted", lambda *a: levels.append(sifted(*a)) or levels[-1]
    )
    quick = fit.fit(X).result_
    sifted_keys = np.concatenate([pairs.keys() for pairs, _ in levels])
    assert set(np.flatnonzero(np.triu(fit.alpha < R, 1))) <= set(sifted_keys)
    assert abs(quick.precision - plain.precision).max() < 1e-9
