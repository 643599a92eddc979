"""Tests stay valid however the rows are autocorrelated, and a shared season costs few rows."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfiltfilt

import mtp2

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")


def band_passed(rng):
    return sosfiltfilt(butter(4, [0.03, 0.35], "band", output="sos"), rng.normal(size=(20, 240))).T


def drifting(rng):
    slow = lfilter([0.07], [1, -0.99], rng.standard_normal((900, 20)), axis=0)[400:]
    return slow + rng.standard_normal((500, 20))


def yearly(rng):
    return lfilter([1], [1, *[0] * 51, -0.7], rng.standard_normal((900, 20)), axis=0)[400:]


def moving_sums(rng):
    return lfilter(np.ones(20), [1], rng.standard_normal((420, 20)), axis=0)[20:]


@pytest.mark.parametrize("series", [band_passed, drifting, yearly, moving_sums])
def test_unrelated_series_have_no_edge(series):
    tables = [series(np.random.default_rng(seed)) for seed in range(20)]
    graphs = [mtp2.learn(rows) for rows in tables]
    assert sum(graph.summary["n_edges"] > 0 for graph in graphs) <= 3
    assert sum(graph.summary["mtp2_p_value"] < 0.05 for graph in graphs) <= 3
    assert not any("memory=" in text for graph in graphs for text in graph.summary["warnings"])
    assert sum(mtp2.learn(rows, memory="off").summary["n_edges"] > 0 for rows in tables[:6]) > 3


def test_short_autocorrelated_runs_have_no_edge():
    rng, who = np.random.default_rng(0), np.arange(600) // 5
    runs = lfilter([1], [1, -0.9], rng.standard_normal((20, 120, 45, 16)), axis=2)[:, :, 40:]
    graphs = [mtp2.learn(rows.reshape(600, 16), subject=who) for rows in runs]
    assert sum(graph.summary["n_edges"] > 0 for graph in graphs) <= 2


def test_a_shared_season_costs_few_rows(known):
    grid, rng = known(25, 364), np.random.default_rng(0)
    season = np.sin(2 * np.pi * np.arange(364) / 52)[:, None] * rng.uniform(1.5, 3, 25)
    graph = mtp2.learn(grid.rows + season)
    assert graph.summary["effective_samples"] > 280
    assert grid.score(graph)[0] > grid.score(mtp2.learn(grid.rows))[0] - 0.08


def test_a_slow_column_is_not_tied_to_the_slow_part_of_a_cluster():
    """The cluster's residuals are quick, but its variables enter the test whole."""
    cluster, false, found = np.r_[np.arange(18) // 3, np.arange(6, 24)], 0, 0
    for rng in map(np.random.default_rng, range(20)):
        slow = lfilter([0.28], [1, -0.99], rng.standard_normal((800, 24)), axis=0)[400:]
        rows = (slow + rng.standard_normal((400, 24)))[:, cluster]
        i, j = np.nonzero(
            np.triu(mtp2.learn(rows + 0.7 * rng.normal(size=rows.shape)).precision.toarray(), 1)
        )
        false, found = false + np.sum(cluster[i] != cluster[j]), found + len(i)
    assert found > 330
    assert false <= 0.05 * found


def test_a_drift_among_respondents_keeps_the_polychoric_correction(known):
    grid, rng = known(16, 600), np.random.default_rng(0)
    answers = np.digitize(grid.rows + 0.4 * np.repeat(rng.normal(size=(30, 16)), 20, 0), [0, 1])
    measured = [one["measurement"] for one in mtp2.learn(answers).summary["treatments"]]
    assert any("inflation" in figures for figures in measured)
    assert any("polychoric_share" in figures for figures in measured)
    assert not any("filtered_columns" in figures for figures in measured)
