"""Lagged edges: how well they are found, how often where there is none, and how quickly.

python -m benchmarks.lagged [simulated nulls outside cost peer constants] [--quick]

The baseline is a full vector autoregression of the same order by least squares, with Benjamini and
Hochberg's rule on its t tests. `peer` needs tigramite, which is no requirement of mtp2.
"""

import sys
from collections.abc import Callable, Iterator
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.signal import butter, lfilter, sosfiltfilt
from scipy.stats import false_discovery_control, norm, zscore

import mtp2
from mtp2.datasets import make_series

from .data import data_file
from .measure import fastest, heading, row, run_parts, sized, timed

Rng = np.random.Generator
DRAWS = sized(10, 1)


def _drifting(rng: Rng, shape: tuple[int, ...], memory: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(shape), axis=0)


def _band_passed(rng: Rng) -> np.ndarray:
    band = butter(4, [0.01, 0.08], "band", fs=0.5, output="sos")
    return sosfiltfilt(band, rng.standard_normal((800, 20)), axis=0)[100:-100]


TROUBLES: dict[str, Callable[[np.ndarray, Rng], np.ndarray]] = {
    "Clean": lambda X, rng: X,
    "300 rows": lambda X, rng: X[:300],
    "Skewed": lambda X, rng: np.exp(X),
    "Ratings from 1 to 5": lambda X, rng: np.digitize(X, [-1.2, -0.2, 0.7, 1.6]).astype(float),
    "Outliers": lambda X, rng: (
        X + 30 * rng.standard_normal(X.shape) * (rng.random(X.shape) < 0.005)
    ),
    "10% missing": lambda X, rng: np.where(rng.random(X.shape) < 0.1, np.nan, X),
    "Noisy sensors": lambda X, rng: X + 0.5 * rng.standard_normal(X.shape),
    "An autocorrelated market": lambda X, rng: X + _drifting(rng, (len(X), 1), 0.7),
}
NULLS: dict[str, Callable[[Rng], np.ndarray]] = {
    "White noise": lambda rng: rng.standard_normal((200, 20)),
    "Autocorrelation of 0.98": lambda rng: _drifting(rng, (500, 20), 0.98),
    "Band-passed": _band_passed,
    "Shared volatility": lambda rng: (
        _drifting(rng, (500, 20), 0.3) * np.exp(0.6 * _drifting(rng, (500, 1), 0.95))
    ),
    "A shared season": lambda rng: (
        rng.standard_normal((800, 20))
        + 2 * np.sin(np.arange(800)[:, None] * 2 * np.pi / 52 + rng.uniform(0, 6, 20))
    ),
    "A shared trend": lambda rng: (
        rng.standard_normal((500, 20)) + np.linspace(0, 1, 500)[:, None] * rng.normal(0, 3, 20)
    ),
}
OUTSIDE = {
    "var3": "A vector autoregression of order 3",
    "lorenz96": "Lorenz's system of 1996",
    "finance_lagged": "Simulated portfolios with factors",
    "danube_daily": "Danube gauges, daily",
    "rivers_flood": "Elbe gauges in a flood",
}
CONSTANTS = {
    "search.DECAY": (0.5, 0.95),
    "search.STANDS_OUT": (1.0, 3.0),
    "components.STRONG_SHARE": (0.025, 0.1),
    "components.LEAST_WIN": (0.0, 30.0),
}


def _arrows(table: pd.DataFrame, size: int) -> np.ndarray:
    found = np.zeros((size, size), bool)
    found[table["source"].astype(int), table["target"].astype(int)] = True
    return found & ~np.eye(size, dtype=bool)


def _both(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs with a lagged edge, by `learn` and by the baseline."""
    graph, (n, p) = mtp2.learn(X, lags="auto"), X.shape
    lags, Z = graph.summary["lags"], np.nan_to_num(zscore(X, nan_policy="omit"))
    past = np.hstack([Z[lags - k : n - k] for k in range(1, lags + 1)])
    inverse = np.linalg.pinv(past.T @ past)
    slopes = inverse @ past.T @ Z[lags:]
    variances = np.square(Z[lags:] - past @ slopes).sum(axis=0) / max(len(past) - lags * p, 1)
    z = (slopes / np.sqrt(np.outer(inverse.diagonal(), variances))).reshape(lags, p, p)
    passes, others = np.zeros(z.shape, bool), ~np.eye(p, dtype=bool)
    p_values = 2 * norm.sf(np.abs(z[:, others]))
    passes[:, others] = false_discovery_control(p_values, axis=None).reshape(lags, -1) <= 0.05
    return _arrows(graph.lagged(), p), passes.any(axis=0)


def _scores(found: np.ndarray, true: np.ndarray) -> tuple[float, float]:
    """The F-score, and the share of false edges."""
    hits = (found & true).sum()
    return 2 * hits / (found.sum() + true.sum()), (found.sum() - hits) / max(found.sum(), 1)


def _on_troubles(draws: int) -> Iterator[tuple[str, np.ndarray]]:
    for name, trouble in list(TROUBLES.items())[: sized(None, 1)]:
        figures = []
        for seed in range(draws):
            X, _, effects = make_series(25, 1500, lags=2, random_state=seed)
            both = _both(trouble(X, np.random.default_rng([1, seed])))
            figures.append([_scores(found, _arrows(effects, 25)) for found in both])
        yield name, np.mean(figures, axis=0)


def _cells(figures: np.ndarray) -> list[str]:
    return [text for f, false in figures for text in (f"{f:.2f}", f"{false:.0%}")]


def simulated() -> None:
    heading("Data", "`learn`: F", "False edges", "Least squares: F", "False edges")
    for name, figures in _on_troubles(DRAWS):
        row(name, *_cells(figures))


def nulls() -> None:
    heading("Unrelated series", "Tables with a lagged edge: `learn`", "Least squares")
    for name, make in list(NULLS.items())[: sized(None, 1)]:
        found = [_both(make(np.random.default_rng(seed))) for seed in range(4 * DRAWS)]
        row(name, *(f"{k} of {len(found)}" for k in np.any(found, axis=(2, 3)).sum(axis=0)))


def _outside(names: list[str]) -> Iterator[tuple[str, tuple[int, ...], np.ndarray]]:
    for name in names:
        if file := data_file(f"outside/{name}.npz"):
            X, true = (np.load(file)[key] for key in ("X", "truth"))
            X, true = X.astype(float)[-4000:], true > 0
            if (true == true.T).all():  # water runs to the gauge with more of it
                true &= np.nanmean(X, axis=0)[:, None] < np.nanmean(X, axis=0)
            yield OUTSIDE[name], X.shape, np.array([_scores(found, true) for found in _both(X)])


def outside() -> None:
    heading(
        "Data", "Rows × columns", "`learn`: F", "False edges", "Least squares: F", "False edges"
    )
    for title, shape, figures in _outside(list(OUTSIDE)[: sized(None, 1)]):
        row(title, "{:,} × {:,}".format(*shape), *_cells(figures))


def cost() -> None:
    heading("Series of 1,000 rows", "`learn(lags=3)`", "In runs of plain `learn`")
    for size in sized((100, 900, 2500), (9,)):
        X = make_series(size, 1000, lags=3, random_state=0)[0]
        lagged, plain = (fastest(lambda k=k, X=X: mtp2.learn(X, lags=k), 3) for k in (3, None))
        row(f"{size:,}", f"{lagged:.2f} s", f"{lagged / plain:.1f}")


def peer() -> None:
    try:
        from tigramite.data_processing import DataFrame
        from tigramite.independence_tests.parcorr import ParCorr
        from tigramite.pcmci import PCMCI
    except ImportError:
        print("Skipping the race with PCMCI+: pip install tigramite", file=sys.stderr)
        return
    size = sized(25, 4)
    X, precision, effects = make_series(size, 1500, lags=3, random_state=0)
    others = ~np.eye(size, dtype=bool)
    true = _arrows(effects, size), (precision.toarray() != 0) & others
    graph, ours = mtp2.learn(X, lags=3), fastest(lambda: mtp2.learn(X, lags=3), 5)
    found = _arrows(graph.lagged(), size), (graph.precision.toarray() != 0) & others
    search = PCMCI(DataFrame(X), ParCorr())
    theirs, result = timed(lambda: search.run_pcmciplus(tau_max=3, pc_alpha=0.01))
    links = (result["graph"] != "") & others[:, :, None]
    heading("Method", "Seconds", "Times as long", "Lagged edges: F", "Same moment: F")
    for name, seconds, edges in (
        ("`learn(lags=3)`", ours, found),
        ("PCMCI+", theirs, (links[:, :, 1:].any(axis=2), links[:, :, 0])),
    ):
        scores = (f"{_scores(*pair)[0]:.2f}" for pair in zip(edges, true, strict=True))
        row(name, f"{seconds:.3g}", f"{seconds / ours:.0f}", *scores)


def constants() -> None:
    heading("Change", "Simulated: F", "False edges", "Outside: F")

    def measure(title: str) -> None:
        own = np.mean([figures[0] for _, figures in _on_troubles(sized(2, 1))], axis=0)
        others = [figures[0, 0] for *_, figures in _outside(list(OUTSIDE)[: sized(3, 0)])]
        row(title, f"{own[0]:.3f}", f"{own[1]:.1%}", f"{np.mean(others or np.nan):.3f}")

    measure("None")
    for name, values in list(CONSTANTS.items())[: sized(None, 1)]:
        for value in values:
            with patch(f"mtp2.learning.lagged.{name}", value):
                measure(f"`{name.partition('.')[2]}` {value:g}")


if __name__ == "__main__":
    run_parts([simulated, nulls, outside, cost, peer], on_request=[constants])
