import pickle

import numpy as np
import pandas as pd
import pytest
import reference
from reference import correlation, dense, factor_samples
from scipy.stats import multivariate_normal

import mtp2
from mtp2 import MTP2Covariance
from mtp2.datasets import make_barabasi_albert
from mtp2.linalg import memory

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def table():
    samples = make_barabasi_albert(12, 300, degree=2, random_state=0)[0]
    return pd.DataFrame(samples * np.geomspace(1e-2, 1e2, 12) + 5, columns=list("abcdefghijkl"))


def test_penalties_are_on_the_correlation_scale(table):
    S, units = correlation(table), np.outer(table.std(ddof=0), table.std(ddof=0))
    pilot = dense(mtp2.solve(S))
    for options, penalty in [
        ({}, 0.0),
        ({"alpha": 0.1, "penalty": "l1"}, 0.1),
        ({"alpha": 0.01}, 0.01 / (np.abs(pilot) + 1e-3)),
    ]:
        model = MTP2Covariance(**options).fit(table)
        np.testing.assert_allclose(
            model.precision_ * units, dense(mtp2.solve(S, penalty)), atol=1e-6
        )
        np.testing.assert_allclose(model.covariance_ @ model.precision_, np.eye(12), atol=1e-9)
        expected = model.graph_.summary["objective"] + np.log(units.diagonal()).sum()
        assert model.result_.objective == pytest.approx(expected)
    np.testing.assert_allclose(model.location_, table.mean())
    assert list(model.feature_names_in_) == model.graph_.names == list(table.columns)


@pytest.mark.parametrize("penalty", ["scad", "mcp"])
def test_folded_penalties_end_at_a_stationary_point(table, penalty):
    X = dense(MTP2Covariance(0.1, penalty).fit(table).graph_.precision)
    scad, mcp = np.clip((0.37 - np.abs(X)) / 2.7, 0, 0.1), np.maximum(0.1 - np.abs(X) / 3, 0)
    slopes = (scad if penalty == "scad" else mcp) * (1 - np.eye(12))
    assert reference.kkt(X, correlation(table) - slopes) < 2e-5
    assert reference.kkt(X, correlation(table) - 0.1 * (1 - np.eye(12))) > 0.01


def test_refit_is_the_mle_on_the_selected_edges(table):
    selected = MTP2Covariance(0.3, "l1").fit(table).precision_ != 0
    X = MTP2Covariance(0.3, "l1", refit=True).fit(table).graph_.precision
    assert reference.kkt(X, correlation(table), ~selected) < 1.01e-8


def test_pairs_are_forbidden_by_name_or_by_their_mle_weight(table):
    edges = MTP2Covariance().fit(table).to_frame()
    pair = tuple(edges.iloc[0, :2])
    assert not MTP2Covariance(0.01, forbidden=[pair]).fit(table).to_networkx().has_edge(*pair)
    weak = np.abs(dense(mtp2.solve(correlation(table)))) < 0.15
    X = MTP2Covariance(forbid_below=0.15).fit(table).graph_.precision
    assert reference.kkt(X, correlation(table), weak) < 1.01e-8


def test_a_ready_matrix_gives_the_fit_of_its_samples(table):
    model = MTP2Covariance(0.01, covariance="precomputed", n_samples=300).fit(table.cov(ddof=0))
    np.testing.assert_allclose(model.precision_, MTP2Covariance(0.01).fit(table).precision_, 1e-5)
    with pytest.warns(mtp2.DataWarning, match="square and symmetric"):
        MTP2Covariance(0.9, "l1").fit(table.corr())


def test_score_and_distances_are_the_gaussians(table):
    model, rows = MTP2Covariance().fit(table[:200]), table[200:]
    expected = multivariate_normal(model.location_, model.covariance_).logpdf(rows).mean()
    assert model.score(rows) == pytest.approx(expected)
    centred = (rows - model.location_).to_numpy()
    np.testing.assert_allclose(
        model.mahalanobis(rows), (centred @ model.precision_ * centred).sum(1)
    )
    assert pickle.loads(pickle.dumps(model)).score(rows) == model.score(rows)
    with pytest.raises(mtp2.InputError, match="order"):
        model.score(rows.iloc[:, ::-1])


def test_gaps_are_dropped_or_paired(table):
    table.iloc[:140, 0] = table.iloc[150:, 1] = np.nan
    with pytest.warns(mtp2.DataWarning, match="1 pair.*fewer than 30 rows.*'a' and 'b'"):
        model = MTP2Covariance(missing="pairwise").fit(table)
    assert model.precision_[0, 1] == 0
    assert (
        reference.kkt(model.graph_.precision, table.corr(min_periods=30).fillna(0).to_numpy())
        < 2e-8
    )
    dropped = MTP2Covariance(missing="drop").fit(table)
    np.testing.assert_array_equal(
        dropped.precision_, MTP2Covariance().fit(table.dropna()).precision_
    )


def test_weights_repeat_rows(table):
    counts = np.arange(300) % 3
    weighted = MTP2Covariance().fit(table, sample_weight=counts)
    repeated = MTP2Covariance().fit(table.loc[table.index.repeat(counts)])
    np.testing.assert_allclose(weighted.covariance_, repeated.covariance_, rtol=1e-6)


def test_an_unfinished_pilot_makes_the_fit_unfinished():
    with pytest.warns(mtp2.ConvergenceWarning):
        model = MTP2Covariance(100.0, max_iter=1).fit(factor_samples(30, 40))
    assert model.result_.status == "max_iter"


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda t: t.assign(c=t.c.where(t.index != 7)), {}, r"NaN\) in column 'c'.*pairwise"),
        (lambda t: t.assign(c=np.inf), {}, "infinity in column 'c'"),
        (lambda t: t.assign(d="text"), {}, "Column 'd' holds 'text' in row 0"),
        (lambda t: t.assign(d=pd.Timedelta("1h")), {}, "Column 'd'"),
        (lambda t: t.assign(e=0.1), {}, "column 'e'.*Drop it"),
        (lambda t: t.assign(f=3 * t.b + 1e5), {}, "'b' and 'f' are perfectly"),
        (lambda t: t.assign(f=np.exp(t.b)), {"correlation": "spearman"}, "'b' and 'f'"),
        (lambda t: t.assign(f=np.exp(t.b)), {"correlation": "kendall"}, "'b' and 'f'"),
        (lambda t: t[:2], {}, "Too few rows"),
        (lambda t: t.a, {}, "Reshape"),
        (lambda t: t, {"alpha": -1}, "not negative"),
        (lambda t: t, {"penalty": "l2"}, "adaptive, l1, scad, mcp"),
        (lambda t: t, {"correlation": "x"}, "pearson, spearman, kendall"),
        (lambda t: t, {"missing": "fill"}, "raise, pairwise, drop"),
        (lambda t: t, {"forbidden": [("a", "zz")]}, "'zz'"),
        (lambda t: t, {"n_samples": 50}, "ready matrix"),
        (lambda t: t, {"covariance": "precomputed"}, "square"),
    ],
)
def test_bad_input_names_its_cause(table, spoil, options, message):
    with pytest.raises(mtp2.InputError, match=message):
        MTP2Covariance(**options).fit(spoil(table))


def test_a_dense_solver_is_refused_where_it_cannot_fit(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e9)
    with pytest.raises(
        mtp2.InputError, match=r"'sweep' on 20,000 variables needs about 12.8 GB.*auto"
    ):
        MTP2Covariance(solver="sweep").fit(np.random.default_rng(0).random((5, 20_000)))


@pytest.mark.parametrize("kind", ["pearson", "spearman"])
def test_reversed_variables_are_named(table, kind):
    table[["c", "h"]] *= -1
    with pytest.warns(mtp2.DataWarning, match="The sign of 'c', 'h' looks reversed"):
        MTP2Covariance(correlation=kind).fit(table)


def test_negative_dependence_that_no_sign_mends_is_reported():
    parts = np.random.default_rng(0).standard_normal((500, 4))
    with pytest.warns(mtp2.DataWarning, match="negative correlation.*dependence only.$"):
        MTP2Covariance().fit(parts - parts.mean(axis=1, keepdims=True))
    with pytest.warns(mtp2.DataWarning, match="negative partial correlation.*'0' and '1'"):
        MTP2Covariance().fit(np.c_[parts[:, :2], parts[:, :3].sum(axis=1)])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("n", [12, 60, 2000])
def test_data_from_the_model_gets_no_warning(n, seed):
    samples = make_barabasi_albert(50, n, random_state=seed)[0]
    assert MTP2Covariance().fit(samples).result_.converged
