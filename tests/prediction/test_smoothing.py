"""The smoother against the dense covariances of an autoregression and of a random walk."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtp2.graph.prediction.law import Guess
from mtp2.graph.prediction.smoothing import smoothed

N = 12
GAPS = st.lists(st.booleans(), min_size=N, max_size=N).filter(lambda gaps: sum(gaps) < N - 1)
STEPS = np.arange(N)


def each_from_the_other_known(values, mean, C):
    for t in STEPS:
        others = ~np.isnan(values) & (t != STEPS)
        weights = np.linalg.solve(C[others][:, others], C[others, t])
        variance = C[t, t] - weights @ C[others, t]
        yield mean[t] + weights @ (values - mean)[others], np.sqrt(variance)


def guess(mean, std):
    return Guess(mean[:, None], np.broadcast_to(std, N)[:, None])


@given(GAPS, st.floats(0, 0.999), st.floats(1e-3, 1e3))
def test_it_is_the_conditional_law_of_an_autoregression(gaps, persistence, std):
    rng = np.random.default_rng(0)
    mean, values = rng.normal(size=(2, N))
    values[gaps] = np.nan
    change = guess(np.diff(mean, prepend=7.0), std * np.sqrt(2 * (1 - persistence)))
    found = smoothed(values[:, None], guess(mean, std), change, [STEPS])
    C = std**2 * persistence ** np.abs(STEPS - STEPS[:, None])
    expected = [*each_from_the_other_known(values, mean, C)]
    np.testing.assert_allclose(np.hstack(found), expected, rtol=1e-7, atol=1e-9)


@given(GAPS)
def test_without_a_guess_of_the_level_it_is_a_brownian_bridge(gaps):
    rng = np.random.default_rng(0)
    (drift, values), std = rng.normal(size=(2, N)), rng.uniform(0.5, 2, N)
    values[gaps] = np.nan
    found = smoothed(values[:, None], guess(np.zeros(N), np.inf), guess(drift, std), [STEPS])
    C = 1e7 + np.minimum.outer(*[np.cumsum(std**2)] * 2)  # a walk from anywhere
    expected = [*each_from_the_other_known(values, drift.cumsum(), C)]
    np.testing.assert_allclose(np.hstack(found), expected, atol=1e-4)


@pytest.mark.parametrize("level_std", [2.0, np.inf])
def test_runs_and_columns_do_not_reach_each_other(level_std):
    rng = np.random.default_rng(0)
    values, level, change = rng.normal(size=(3, 2 * N, 3))
    values[rng.random(values.shape) < 0.4] = np.nan
    stds = np.tile([level_std, 2.0, 2.0], (2 * N, 1)), np.tile([1.0, np.inf, 1.0], (2 * N, 1))
    runs = np.split(rng.permutation(2 * N), 2)
    found = np.array(smoothed(values, Guess(level, stds[0]), Guess(change, stds[1]), runs))
    for at in (np.ix_(run, [j]) for run in runs for j in range(3)):
        guesses = Guess(level[at], stds[0][at]), Guess(change[at], stds[1][at])
        alone = smoothed(values[at], *guesses, [STEPS])
        np.testing.assert_allclose(found[:, *at], alone, equal_nan=False)
