"""Labels and masks of Python objects are honoured, by every face of the pipeline."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from sklearn.model_selection import PredefinedSplit

import mtp2
from mtp2 import MTP2Covariance, MTP2CovarianceCV

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
VALUES = mtp2.datasets.make_barabasi_albert(6, 240, degree=2, random_state=0)[0]
DAYS = pd.date_range("2020-01-01", periods=240)
TABLE = pd.DataFrame(VALUES, columns=list("abcdef"))


def precision(X, sample_weight=None, **options):
    return MTP2Covariance(**options).fit(X, sample_weight=sample_weight).precision_


@pytest.mark.parametrize(
    "table",
    [
        pl.from_pandas(TABLE.assign(day=DAYS.date)),
        pa.Table.from_pandas(TABLE),
        TABLE.assign(day=DAYS),
        TABLE.assign(day=DAYS.strftime("%Y-%m-%d")),
        TABLE.assign(day=DAYS.to_period()),
        TABLE.astype("Float64"),
        TABLE.reindex(range(-1, 240)),
    ],
)
def test_tables_of_any_make_give_the_same_fit(table):
    model = MTP2Covariance().fit(table)
    np.testing.assert_allclose(model.precision_, precision(VALUES), atol=1e-7)
    assert model.graph_.names == list(model.feature_names_in_) == list("abcdef")
    assert np.isfinite(model.score(table[1:]))
    assert mtp2.fit(table).names == list("abcdef")


def test_what_is_left_out_is_said():
    notes = mtp2.fit(TABLE.assign(day=DAYS).reindex(range(-1, 240))).summary["notes"]
    assert ["'day'" in notes[0], "1 empty row" in notes[1]] == [True, True]


def test_masked_means_missing():
    hidden = np.random.default_rng(0).random(VALUES.shape) < 0.1
    masked = np.ma.array(np.where(hidden, np.inf, VALUES), mask=hidden)
    expected = precision(np.where(hidden, np.nan, VALUES), missing="pairwise")
    np.testing.assert_array_equal(precision(masked, missing="pairwise"), expected)
    np.testing.assert_array_equal(precision(list(masked), missing="pairwise"), expected)
    with pytest.raises(mtp2.InputError, match="missing values"):
        precision(masked)
    with pytest.raises(mtp2.InputError, match="weight of row 0"):
        precision(VALUES, np.ma.array(np.ones(240), mask=np.arange(240) == 0))


def test_ordered_categories_count_in_their_own_order():
    codes, words = np.digitize(VALUES, [-0.5, 0.5]), ["low", "medium", "high"]
    table = pd.DataFrame({j: pd.Categorical.from_codes(codes[:, j], words, True) for j in range(6)})
    np.testing.assert_allclose(precision(table), precision(codes), atol=1e-9)
    with pytest.raises(mtp2.InputError, match="ordered categorical"):
        precision(table.apply(lambda column: column.cat.as_unordered()))


def test_weights_follow_their_labels():
    table, weights = TABLE.set_index(DAYS), pd.Series(np.linspace(0.1, 1, 240), DAYS)
    expected = precision(VALUES, weights.to_numpy())
    np.testing.assert_allclose(precision(table, weights[::-1]), expected, atol=1e-9)
    with pytest.raises(mtp2.InputError, match=r"lack the row label.*2020-01-01"):
        precision(table, weights.shift(1, freq="D"))


def test_groups_and_a_start_follow_their_labels():
    groups = pd.Series(list("xxxyyy"), list("abcdef"))
    first = mtp2.fit(TABLE, groups=groups[::-1])
    assert first.groups == list(groups)
    again = mtp2.fit(TABLE.iloc[:, ::-1], init=first, solver="fpn")
    assert again.history.objective[0] == pytest.approx(first.summary["objective"])
    with pytest.raises(mtp2.InputError, match="names no variable"):
        mtp2.fit(TABLE, groups={"z": "x"})


@pytest.mark.parametrize("kind", ["pearson", "spearman"])
def test_sparse_samples_give_the_dense_fit(kind):
    values, weights = np.where(np.abs(VALUES) > 0.8, VALUES, 0), np.linspace(0.2, 1, 240)
    dense = MTP2Covariance(0.01, correlation=kind).fit(values, sample_weight=weights)
    for table in (sp.csr_matrix(values), pd.DataFrame(values).astype(pd.SparseDtype(float, 0.0))):
        model = MTP2Covariance(0.01, correlation=kind).fit(table, sample_weight=weights)
        np.testing.assert_allclose(model.precision_, dense.precision_, atol=1e-7)
        assert model.score(table) == pytest.approx(dense.score(values))
    with pytest.raises(mtp2.InputError, match="perfectly"):
        precision(sp.csr_array(np.c_[values, 3 * values[:, 0]]), correlation=kind)


def test_sparse_samples_stay_sparse(monkeypatch):
    monkeypatch.setattr("mtp2.samples.rows._CELLS_AT_ONCE", 100_000)
    X = sp.random_array((40_000, 200), density=0.005, random_state=np.random.default_rng(0))
    MTP2Covariance().fit(X)
    tracemalloc.start()
    MTP2Covariance().fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * 8 * 40_000 * 200


@pytest.mark.parametrize("by_weight", [False, True])
def test_folds_refer_to_the_rows_passed_in(by_weight):
    fold, lost = np.arange(240) // 80, np.arange(240) < 50
    X = VALUES if by_weight else np.where(lost[:, None] & (np.arange(6) == 0), np.nan, VALUES)
    expected = MTP2CovarianceCV("cv", alphas=3, cv=PredefinedSplit(fold[50:])).fit(VALUES[50:])
    for cv in (PredefinedSplit(fold), list(PredefinedSplit(fold).split())):
        model = MTP2CovarianceCV("cv", alphas=3, cv=cv, missing="drop")
        model.fit(X, sample_weight=1.0 - lost if by_weight else None)
        np.testing.assert_allclose(model.scores_, expected.scores_)


def test_options_for_files_are_refused_for_tables_in_memory():
    with pytest.raises(mtp2.InputError, match=r"'prices'.*already in memory"):
        mtp2.fit(TABLE, prices=True)
