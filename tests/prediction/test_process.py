"""The model in time against dense Gaussian conditioning, and against known autoregressions."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_grid
from mtp2.graph.covariance import CovarianceModel, Dynamics, Effects, Margins
from mtp2.graph.prediction import law, process
from mtp2.graph.prediction.law import Guess, RowLaw
from mtp2.graph.prediction.process import OrderedRows, Process
from mtp2.graph.prediction.student import Student

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning", "error::RuntimeWarning")
SHOCKS = make_grid(9, 2000, random_state=0)[0]


def known_process(rng, size=4):
    """Two lags, a factor, and a last column of levels. With the shocks' precision."""
    X, L = make_grid(size, 1, random_state=0)[1], rng.standard_normal((size, 1))
    margins = Margins.gaussian(np.zeros(size), size, np.array(Student(1e12)))
    model = CovarianceModel(
        sp.csr_array(X), L, np.zeros(size), np.arange(size), np.ones(size), margins
    )
    A = 0.3 * rng.standard_normal((size, 2 * size)) * (rng.random((size, 2 * size)) < 0.6)
    effects = Effects(sp.csr_array(A), np.empty((size, 0)), np.empty((0, 2 * size)))
    found = Process(
        RowLaw(model, margins),
        np.arange(size) == size - 1,
        Dynamics(effects, np.ones(2), model, None),
    )
    return found, A, np.linalg.inv(np.linalg.inv(X.toarray()) + L @ L.T)


def joint_precision(A, K, n):
    """Of rows that follow three known ones."""
    size, back = len(K), np.eye(n, k=-1)
    changes = np.eye(n * size) - np.kron(back, np.diag(np.arange(size) == size - 1))
    shocks = np.eye(n * size) - np.kron(back, A[:, :size]) - np.kron(back @ back, A[:, size:])
    B = (shocks @ changes)[3 * size :]
    return B.T @ np.kron(np.eye(n - 3), K) @ B


def series_of(rows):
    alone = Guess(np.zeros(rows.shape), np.ones(rows.shape))
    return OrderedRows(rows, np.arange(len(rows)), alone, np.zeros(rows.shape[1]))


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_fills_and_residuals_are_the_conditional_ones(monkeypatch, is_sparse, seed):
    if is_sparse:
        monkeypatch.setattr(law, "DENSE_UP_TO", 0)
        monkeypatch.setattr("mtp2.graph.covariance.DENSE_UP_TO", 0)
    rng = np.random.default_rng(seed)
    (found, A, K), rows = known_process(rng), rng.standard_normal((14, 4))
    Q, hidden = joint_precision(A, K, 14), rng.random(rows.shape) < 0.35
    hidden[:3], hidden[8] = False, True
    guess, gaps, x = (
        found.guess(series_of(np.where(hidden, np.nan, rows))),
        hidden.ravel(),
        rows.ravel(),
    )
    inverse = np.linalg.inv(Q[gaps][:, gaps])
    np.testing.assert_allclose(
        guess.mean[hidden], -inverse @ Q[gaps][:, ~gaps] @ x[~gaps], atol=1e-8
    )
    np.testing.assert_allclose(guess.std[hidden], np.sqrt(inverse.diagonal()), rtol=1e-5)
    each = found.guess(series_of(rows))
    expected = (Q @ x / np.sqrt(Q.diagonal() + 1e-300)).reshape(rows.shape)
    np.testing.assert_allclose(((rows - each.mean) / each.std)[3:], expected[3:], rtol=1e-5)


def test_a_forecast_is_the_fill_of_the_rows_to_come(monkeypatch):
    monkeypatch.setattr(Process, "_volatility", lambda *_: 1.0)
    rng = np.random.default_rng(0)
    found, rows = known_process(rng)[0], rng.standard_normal((9, 4))
    filled = found.guess(series_of(np.r_[rows, np.full((5, 4), np.nan)]))
    np.testing.assert_allclose(
        found.forecast(series_of(rows), 5), np.array(filled)[:, 9:], atol=1e-5
    )


def test_long_series_are_filled_in_pieces_alike(monkeypatch):
    prices = np.exp((0.01 * SHOCKS + 0.003).cumsum(axis=0))
    graph = mtp2.learn(prices[:1000])
    rows = np.where(np.random.default_rng(0).random((1000, 9)) < 0.2, np.nan, prices[1000:])
    whole = graph.impute(rows, return_std=True)
    monkeypatch.setattr(process, "_MOST_PAIRS", 3000)
    np.testing.assert_allclose(graph.impute(rows, return_std=True), whole, rtol=1e-3)


def test_forecasts_come_near_the_true_process_and_their_intervals_hold():
    A = 0.5 * np.eye(9) + 0.35 * np.roll(np.eye(9), 1, axis=1) * np.resize([1, -1], 9)
    rows = SHOCKS.copy()
    for t in range(1, len(rows)):
        rows[t] += A @ rows[t - 1]
    graph, ends = mtp2.learn(rows[:1000] + 50), np.arange(1030, 1990, 8)
    mean, std = np.stack([graph.forecast(rows[t - 30 : t] + 50, 3, True) for t in ends], axis=1)
    for step in range(3):
        errors = mean[:, step] - 50 - rows[ends + step]
        best = rows[ends - 1] @ np.linalg.matrix_power(A, step + 1).T - rows[ends + step]
        assert errors.std() < 1.04 * best.std() < 1.02 * (rows[ends + step] - rows[ends - 1]).std()
        assert 0.92 < np.mean(np.abs(errors) < 1.96 * std[:, step]) < 0.975


def test_prices_go_on_from_their_last_known_value_on_their_calendar():
    days = pd.bdate_range("2020-01-01", periods=2000, name="day")
    prices = pd.DataFrame(50 * np.exp(0.01 * SHOCKS.cumsum(axis=0)), days).add_prefix("s")
    graph, recent = mtp2.learn(prices[:1000]), prices[1900:1990].drop(days[1980])
    recent.iloc[-4:, 2] = np.nan
    mean, std = graph.forecast(recent[::-1], 9, return_std=True)
    assert mean.index.equals(days[1990:1999])
    np.testing.assert_allclose(mean.iloc[0], prices.iloc[1989], rtol=0.06)
    relative = std / mean / graph.std
    np.testing.assert_allclose(relative.iloc[[0, 8]].median(axis=1), [1, 3], rtol=0.2)
    assert relative["s2"].iloc[0] > 1.3


def test_rows_with_no_memory_are_forecast_by_their_means():
    for graph in (mtp2.learn(SHOCKS + 7), mtp2.fit(SHOCKS + 7)):
        mean, std = graph.forecast(SHOCKS[0] + 7, 2, return_std=True)
        np.testing.assert_allclose(mean, [graph.mean] * 2)
        np.testing.assert_allclose(std, [graph.std] * 2, rtol=1e-3)
    for arguments, message in [((SHOCKS, 0), "steps is 0"), ((SHOCKS[:0],), "no rows")]:
        with pytest.raises(mtp2.InputError, match=message):
            graph.forecast(*arguments)


def test_each_subject_is_forecast_around_its_own_means_and_no_night_is_bridged():
    who, levels = np.arange(2000) // 100, np.random.default_rng(0).normal(0, 20, (20, 9))
    table = pd.DataFrame(lfilter([1], [1, -0.6], SHOCKS, axis=0) + levels[who]).add_prefix("s")
    table = table.assign(id=who, day=np.arange(2000) // 10, prompt=np.arange(2000) % 10)
    graph = mtp2.learn(table[:1500], subject="id", time=["day", "prompt"], lags=1)
    ahead = graph.forecast(table[1500:], 20)
    assert ahead["id"].tolist() == np.repeat(range(15, 20), 20).tolist()
    np.testing.assert_allclose(ahead.groupby("id").last(), levels[15:], atol=2)
    rows = table[1500:1600].copy()
    rows.loc[1520, "s3"] = np.nan
    moved = rows.assign(s3=rows["s3"] + 5.0 * ((rows.index == 1519) * 1 - (rows.index == 1549)))
    fills = [
        graph.impute(each.sample(frac=1, random_state=0), memory="on")["s3"][1520]
        for each in (rows, moved)
    ]
    assert fills[0] == pytest.approx(fills[1], abs=0.02)
