"""Each trouble gets its own warning and no other, and clean rows get none."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_barabasi_albert, make_grid

ROWS = make_barabasi_albert(80, 800, random_state=0)[0]


def heard(X, *arguments, fit=None, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (fit or mtp2.fit)(X, *arguments, tol=1e-4, **options)
    return [str(warning.message) for warning in caught]


def moved(rows, columns, by):
    X = ROWS.copy()
    X[rows, columns] += by
    return X


TROUBLES = {
    "heavy tails": lambda rng: ROWS / np.sqrt(rng.chisquare(3, (800, 1))),
    "1 wild cell(s) distort the correlations of their columns: '41' in row 7 ": lambda _: moved(
        7, 41, 30
    ),
    "2 row(s) are wild": lambda _: moved([5, 600], slice(None), -15),
    "not independent": lambda _: lfilter([1], [1, 0, -0.6], ROWS, axis=0),
    "random walks": lambda rng: rng.standard_normal((300, 25)).cumsum(axis=0),
    "common factor": lambda rng: ROWS + rng.standard_normal((800, 1)) * rng.uniform(0.5, 1.5, 80),
    "50 rows are too few": lambda rng: rng.standard_normal((50, 300)),
}


@pytest.mark.parametrize("cause", TROUBLES)
def test_a_trouble_is_named_once(cause):
    (message,) = heard(TROUBLES[cause](np.random.default_rng(0)))
    assert cause in message
    assert "mtp2.learn" in message
    assert "reversed" not in message


@pytest.mark.parametrize("n", [15, 20, 40, 500])
def test_independent_walks_get_no_advice_to_flip(n):
    for walks in np.random.default_rng(n).standard_normal((5, n, 25)).cumsum(axis=1):
        assert not any("reversed" in message for message in heard(walks))


def test_clean_rows_are_quiet():
    for seed, n in enumerate([5, 12, 30, 120, 400, 3000]):
        for X, _ in (
            make_grid(4, n, random_state=seed),
            make_grid(36, n, random_state=seed),
            make_barabasi_albert(30, n, degree=3, random_state=seed),
        ):
            assert heard(X) == []
    assert heard(ROWS, "auto") == heard(ROWS[np.argsort(ROWS[:, 41])]) == []
    assert heard(np.where(np.random.default_rng(0).random(ROWS.shape) < 0.3, np.nan, ROWS)) == []


def test_a_smooth_field_is_no_factor():
    A = mtp2.grid_pairs((20, 20)).toarray()
    root = np.linalg.cholesky(np.linalg.inv(np.diag(A.sum(axis=1) + 0.002) - A))
    X = np.random.default_rng(0).standard_normal((400, 400)) @ root.T
    assert np.linalg.eigvalsh(np.corrcoef(X.T))[-1] > 200
    assert heard(X) == heard(X, allowed=A) == []


def test_what_the_caller_has_dealt_with_is_quiet():
    X, weights = moved(7, 41, 30), np.where(np.arange(800) == 7, 1e-6, 1)
    assert heard(X, correlation="spearman") == heard(X, sample_weight=weights) == []


def test_folds_do_not_repeat_a_warning():
    def fit(X, **options):
        mtp2.MTP2CovarianceCV("cv", alphas=4, **options).fit(X)

    messages = heard(TROUBLES["heavy tails"](np.random.default_rng(0))[:, :20], fit=fit)
    assert sum("heavy tails" in message for message in messages) == 1


def test_sparse_samples_are_checked_too():
    X = sp.csr_array(np.where(ROWS > 0.5, np.exp(2 * ROWS), 0))
    assert any("heavy tails" in message for message in heard(X))


def test_blocks_give_a_time_series_the_spread_of_new_samples():
    rng = np.random.default_rng(0)
    shocks = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (200, 1500))
    series = lfilter([1], [1, -0.8], shocks, axis=1)
    r = np.array([np.corrcoef(one.T)[0, 1] for one in series])
    true_width = np.diff(np.quantile(r / (1 - r**2), [0.1, 0.9]))[0]
    widths = {}
    for block in (None, 50):
        with pytest.warns(mtp2.DataWarning, match="not independent"):
            table = mtp2.bootstrap(series[0], 100, block=block, confidence=0.8)
        widths[block] = (table.weight_high - table.weight_low).item() / true_width
    assert widths[None] < 0.6 < 0.7 < widths[50] < 1.4
    with pytest.raises(mtp2.InputError, match="under two such blocks"):
        mtp2.bootstrap(series[0], block=751)
