"""Values that were never measured, running totals, and columns that are set aside."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mtp2
from mtp2 import DataWarning


@pytest.fixture(scope="module")
def small(known):
    return known(16, 2000)


def with_outages(rows, length=5):
    """Three loggers, each down for a fifth of the time."""
    is_down = np.repeat(np.random.default_rng(0).random((len(rows) // length, 3)) < 0.2, length, 0)
    is_down[[0, -1]] = False
    return pd.DataFrame(np.where(is_down[:, np.arange(rows.shape[1]) % 3], np.nan, rows))


def measurement(graph, name):
    return next((t["measurement"] for t in graph.summary["treatments"] if t["name"] == name), None)


@pytest.mark.parametrize(
    "fill",
    [
        lambda table: table.ffill(),
        lambda table: table.round(2).bfill(),
        lambda table: table.interpolate(),
        lambda table: table.interpolate().round(3),
        lambda table: table.interpolate().astype(np.float32),
        lambda table: table.fillna(table.mean()),
        lambda table: table.round(2).fillna(table.round(2).median()),
        lambda table: table.fillna(table.min() / 2),
    ],
)
@pytest.mark.filterwarnings("error")
def test_filled_values_become_the_gaps_that_they_were(small, fill):
    table = with_outages(20 * np.exp(0.2 * lfilter([0.6], [1, -0.8], small.rows, axis=0)))
    graph = mtp2.learn(fill(table))
    assert measurement(graph, "filled")["cells"] == pytest.approx(
        table.isna().sum().sum(), rel=0.08
    )
    assert small.score(graph)[0] > 0.95
    assert "filled in" in graph.methods()


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_the_switch_keeps_filled_values(small):
    table = with_outages(small.rows, 1)
    graph = mtp2.learn(table.fillna(table.median()), filled="off")
    assert measurement(graph, "filled") is None
    assert graph.edge_tests["n_rows"].min() > 1950


def test_zeros_may_be_real_so_they_get_a_warning_whose_switch_works(small):
    table = with_outages(np.exp(small.rows), 1)
    with pytest.warns(DataWarning, match="equal 0.*may be real.*filled='on'"):
        kept = mtp2.learn(table.fillna(0))
    graph = mtp2.learn(table.fillna(0), filled="on")
    assert measurement(kept, "filled") is None
    assert measurement(graph, "filled")["cells"] == table.isna().sum().sum()
    assert small.score(graph)[0] > 0.95 > small.score(kept)[0]


def test_values_under_a_limit_of_detection_are_low_and_not_missing(small):
    amounts = np.exp(small.rows)
    with pytest.warns(DataWarning, match="may be real"):
        graph = mtp2.learn(np.where(amounts < 0.4, 0.2, amounts))
    assert measurement(graph, "filled") is None
    assert small.score(graph)[0] > 0.95


@pytest.mark.parametrize(
    "measure",
    [
        lambda rows, rng: rng.poisson(np.exp(rows + 1)),
        lambda rows, rng: (10 * rows).round(),
        lambda rows, rng: lfilter([0.3], [1, -0.995], rows, axis=0).round(),
        lambda rows, rng: np.char.mod("%.2g", np.exp(lfilter([0.1], [1, -0.99], rows, axis=0))),
        lambda rows, rng: np.where(rng.random(rows.shape) < 0.3, (9 * rows).round(), 9 * rows),
        lambda rows, rng: lfilter([1], np.poly([0.9] * 3), rows, axis=0),
    ],
)
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_counts_rounding_and_smooth_signals_are_not_taken_for_filling(small, measure):
    graph = mtp2.learn(measure(small.rows, np.random.default_rng(0)).astype(float))
    assert measurement(graph, "filled") is None
    assert not any("filled" in text for text in graph.summary["warnings"])


@pytest.mark.parametrize("meters", [[5], [0, 2, 7, 8], range(16)])
@pytest.mark.parametrize("reset", [np.inf, 900])
@pytest.mark.filterwarnings("error")
def test_running_totals_are_levels(small, meters, reset):
    use, meters = np.exp(0.4 * small.rows), list(meters)
    table = use.copy()
    table[:, meters] = use[:, meters].cumsum(axis=0) % reset
    graph = mtp2.learn(table)
    assert measurement(graph, "memory")["level_columns"] == len(meters)
    assert small.score(graph)[0] > 0.95


def test_sums_and_means_of_very_alike_parts_are_totals(small):
    parts = 100 + small.rows + 8 * np.random.default_rng(0).standard_normal((2000, 1))
    with pytest.warns(DataWarning, match="2 total"):
        graph = mtp2.learn(np.c_[parts, parts[:, :2].sum(axis=1), parts[:, 4:8].mean(axis=1)])
    assert graph.summary["set_aside"] == ["16", "17"]


def shares(rows):
    return np.exp(rows) / np.exp(rows).sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("kind", "extra"),
    [
        (np.asarray, lambda X: X[:, :5].sum(axis=1)),
        (np.asarray, lambda X: np.exp(X[:, 3])),
        (shares, lambda X: 100 * X[:, 3]),
        (lambda rows: 100 + rows.cumsum(axis=0) / 10, lambda X: X[:, :3].sum(axis=1)),
        (lambda rows: lfilter([1], [1, -0.7], rows, axis=0), lambda X: np.arange(len(X))),
        (lambda rows: np.where(np.arange(600)[:, None] % 9, rows, np.nan), lambda X: np.ones(600)),
    ],
)
def test_a_column_that_is_set_aside_changes_nothing_for_the_others(small, kind, extra):
    rows = kind(small.rows[:600])
    alone = mtp2.learn(rows)
    with pytest.warns(DataWarning, match="Set aside 1"):
        graph = mtp2.learn(np.c_[rows, extra(rows)])
    assert graph.summary["treatments"] == alone.summary["treatments"]
    np.testing.assert_allclose(graph.precision.toarray()[:16, :16], alone.precision.toarray(), 1e-9)
    np.testing.assert_allclose(graph.covariance()[:16, :16], alone.covariance(), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_a_total_still_fills_its_parts_and_they_fill_it(small):
    table = np.c_[small.rows, small.rows[:, :4].sum(axis=1)]
    graph, later = mtp2.learn(table[:1500]), table[1500:]
    for column in (2, 16):
        filled = graph.impute(np.where(np.arange(17) == column, np.nan, later))
        np.testing.assert_allclose(filled, later, atol=0.01)
