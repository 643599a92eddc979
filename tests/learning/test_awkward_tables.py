"""Small awkward tables under legal options: a result or an InputError, and never anything else."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import mtp2

SWITCHES = ("memory", "volatility", "margins", "row_scale", "codes", "background")
FAULTS = {
    "gaps": lambda X, rng: np.where(rng.random(X.shape) < rng.choice([0.05, 0.4]), np.nan, X),
    "late start": lambda X, rng: np.c_[
        X, np.where(np.arange(len(X)) < len(X) - 4, np.nan, X[:, 0])
    ],
    "duplicate": lambda X, rng: np.c_[X, rng.choice([-2, 1]) * X[:, 0]],
    "near copies": lambda X, rng: X + rng.choice([1, 30, 1e4]) * rng.standard_normal((len(X), 1)),
    "constant": lambda X, rng: np.c_[X, np.full(len(X), 0.1)],
    "trend": lambda X, rng: np.c_[X, np.arange(len(X))],
    "total": lambda X, rng: np.c_[X, X.sum(axis=1)],
    "walks": lambda X, rng: np.nancumsum(X, axis=0) + rng.choice([0, 1e5]),
    "rounded": lambda X, rng: np.round(X),
    "binary": lambda X, rng: (X > 1).astype(float),
    "centred": lambda X, rng: X - X.mean(axis=1, keepdims=True),
    "units": lambda X, rng: X * 10.0 ** rng.integers(-9, 9, X.shape[1]),
    "reversed": lambda X, rng: X * rng.choice([-1, 1], X.shape[1]),
    "codes": lambda X, rng: np.where(rng.random(X.shape) < 0.05, -999, X),
}


def awkward_case(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([3, 5, 8, 14, 40, 150]), rng.choice([1, 2, 3, 5, 9, 20])
    X = rng.standard_normal((n, p + 1))
    X = X[:, 1:] + rng.choice([0, 1]) * X[:, :-1]
    for name in rng.choice(list(FAULTS), rng.integers(5), replace=False):
        X = FAULTS[name](X, rng)
    p = X.shape[1]
    choices = {name: ["on", "off"] for name in SWITCHES} | {
        "fdr": [1e-6, 0.5],
        "factors": [0, 1, 2],
        "signs": ["auto", [0]],
        "negative": ["keep", "ignore"],
        "model": ["laplacian"],
        "n_clusters": [1, 2],
        "given": [[0], [p - 1]],
        "subject": [np.arange(n) % 2, np.arange(n) // 4],
        "sides": [np.arange(p) % 2],
        "missing": ["drop"],
        "half_life": [0.5, 20],
        "sample_weight": [rng.random(n), 1e-3 ** np.arange(n), rng.integers(2, size=n)],
        "allowed": [[(0, p - 1)]],
    }
    chosen = rng.choice(list(choices), rng.integers(5), replace=False)
    return pd.DataFrame(X), {k: choices[k][rng.integers(len(choices[k]))] for k in chosen}


def is_learned(table, options):
    """It asserts what every result must hold."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        warnings.simplefilter("error", RuntimeWarning)
        try:
            graph = mtp2.learn(table, **options)
        except mtp2.InputError:
            return False
        filled, std = graph.impute(table, return_std=True)
        assert np.isfinite(graph.covariance()).all()
        assert np.isfinite(graph.sample(3, 0)).all(axis=None)
        ahead, spread = graph.forecast(table, 2, return_std=True)
        assert ((spread >= 0) | ahead[spread.columns].isna()).all(axis=None)
        assert not np.isinf(graph.residuals(table, "auto")).any(axis=None)
        with suppress(mtp2.InputError):  # too few rows for limits
            assert np.isfinite(graph.alarms(table * 1.5)["size"]).all()
        assert len(graph.modules()) == len(graph.names)
        assert not np.isinf(graph.score_samples(table)).any()
    assert (std >= 0).all(axis=None) or filled.isna().any(axis=None)
    assert graph.summary["converged"] == (graph.summary["status"] != "stalled")
    assert graph.pairs()["is_edge"].sum() == graph.summary["n_edges"]
    assert graph.to_frame().notna().all(axis=None)
    return True


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_any_small_table_gives_a_graph_or_a_clear_error(first):
    assert sum(is_learned(*awkward_case(seed)) for seed in range(first, first + 50)) > 25


def test_cases_that_once_gave_a_traceback():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 4))
    holed = np.where(rng.random(X.shape) < 0.1, np.nan, X)
    assert is_learned(pd.DataFrame(np.c_[holed, holed[:, 0], np.arange(60)]), {"margins": "on"})
    with pytest.raises(mtp2.InputError, match="weights"):
        mtp2.learn(X, sample_weight=1e-3 ** np.arange(60))
    with pytest.raises(mtp2.InputError, match="cluster"):
        mtp2.learn(np.c_[X[:, 0], X[:, 1] - X[:, 0]], n_clusters=1)
