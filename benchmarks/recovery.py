"""How well `learn` finds a known graph, and whether its error rates hold. Nothing is timed.

python -m benchmarks.recovery [troubles calibration intervals stocks portfolios] [--quick]
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_barabasi_albert, make_grid

from .data import markets, samples
from .measure import heading, row, run_parts, sized

DRAWS = sized(10, 1)
Trouble = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def _student(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return X * np.sqrt(3 / rng.chisquare(3, (len(X), 1)))


def _crashes(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return X - 15 * (rng.permutation(len(X)) < 3)[:, None]


def _factor(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return X + np.outer(rng.standard_normal(len(X)), rng.uniform(0.6, 1.4, X.shape[1]))


def _memory(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.column_stack([lfilter([1], [1, -rng.uniform(0.6, 0.9)], column) for column in X.T])


def _counts(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    depth = rng.lognormal(4, 0.7, (len(X), 1))
    return rng.poisson(depth * np.exp(0.7 * X)).astype(float)


def _ratings(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.digitize(X + rng.normal(0, 0.7, X.shape[1]), [-1, -0.3, 0.3, 1]) + 1.0


def _holes(share: float) -> Trouble:
    return lambda X, rng: np.where(rng.random(X.shape) < share, np.nan, X)


def _returns(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    n, p = X.shape
    X = _factor(X, rng) * np.exp(lfilter([0.12], [1, -0.98], rng.standard_normal(n)))[:, None]
    X[rng.random(X.shape) < 0.001] -= 40 * X.std()
    for j in np.flatnonzero(rng.random(p) < 0.3):
        X[: rng.integers(3 * n // 10, 8 * n // 10), j] = np.nan
    return X


TROUBLES: dict[str, Trouble] = {
    "Clean": lambda X, rng: X,
    "Heavy tails": _student,
    "Three crash days": _crashes,
    "A market factor": _factor,
    "Autocorrelated": _memory,
    "Sequencing counts": _counts,
    "Ratings from 1 to 5": _ratings,
    "30% missing": _holes(0.3),
    "50% missing": _holes(0.5),
    "Daily returns: a factor, volatility, wild cells, late listings": _returns,
}


def _draw(graph: str, p: int, n: int, seed: int) -> tuple[np.ndarray, sp.csr_array]:
    p = sized(p, 16)
    if graph == "grid":
        return make_grid(p, n, random_state=seed)
    return make_barabasi_albert(p, n, degree=int(graph[2:]), random_state=seed)


def _scores(graph: mtp2.Graph, truth: sp.csr_array) -> tuple[float, float, float]:
    """The F-score, the share of the edges found that are false, and of the true ones found."""
    found, true = (sp.triu(X != 0, 1) for X in (graph.precision, truth))
    hits = found.multiply(true).nnz
    false = (found.nnz - hits) / max(found.nnz, 1)
    return 2 * hits / (found.nnz + true.nnz), false, hits / true.nnz


def troubles() -> None:
    heading("Data", "`learn`: F", "False edges", "`MTP2CovarianceCV`: F", "False edges")
    for name, trouble in TROUBLES.items():
        scores = []
        for seed in range(DRAWS):
            X, truth = _draw("ba2", 100, 2000, seed)
            X = trouble(X, np.random.default_rng([1, seed]))
            untreated = mtp2.MTP2CovarianceCV(missing="pairwise").fit(X).graph_
            scores.append([_scores(graph, truth)[:2] for graph in (mtp2.learn(X), untreated)])
        row(name, *(cell for f, bad in np.mean(scores, 0) for cell in (f"{f:.2f}", f"{bad:.0%}")))


def calibration() -> None:
    levels = (0.01, 0.05, 0.2)
    heading("Graph", "p", "n", "Rows", *(f"False at {q}" for q in levels), "Found at 0.05")
    clean = [("grid", 9, 200), ("grid", 100, 1000), ("ba2", 100, 2000), ("ba2", 100, 300)]
    clean += [("grid", 400, 150), ("grid", 900, 100), ("ba1", 400, 150)]
    cases = [(*case, "Clean") for case in clean]
    cases += [("ba2", 100, 2000, name) for name in ("Ratings from 1 to 5", "30% missing")]
    cases += [("ba2", 100, 500, "30% missing"), ("ba2", 100, 2000, "50% missing")]
    for *case, name in sized(cases, cases[:1]):
        scores = []
        for seed in range(DRAWS * (10 if case[1] < 20 else 1)):
            X, truth = _draw(*case, seed)
            X = TROUBLES[name](X, np.random.default_rng([1, seed]))
            scores.append([_scores(mtp2.learn(X, fdr=level), truth) for level in levels])
        _, false, found = np.mean(scores, axis=0).T
        row(*case, name, *(f"{share:.3f}" for share in false), f"{found[1]:.0%}")


def intervals() -> None:
    heading("Graph", "p", "n", "True edges whose 95% interval holds their weight")
    for case in [("grid", 100, 1000), ("ba2", 100, 2000), ("grid", 400, 150)]:
        held = []
        for seed in range(DRAWS):
            X, truth = _draw(*case, seed)
            tests = mtp2.learn(X).edge_tests
            true = -truth.toarray()[tests["i"], tests["j"]]
            held += list(((tests["weight_low"] <= true) & (true <= tests["weight_high"]))[true > 0])
        row(*case, f"{np.mean(held):.0%}")


def stocks() -> None:
    heading("Stocks", "p", "Edges", "Modularity of the sectors", "F of odd days against even")
    for name, X, sectors in markets():
        graph, odd, even = mtp2.learn(X, groups=sectors), mtp2.learn(X[1::2]), mtp2.learn(X[::2])
        figures = f"{graph.modularity():.2f}", f"{_scores(odd, even.precision)[0]:.2f}"
        row(name, X.shape[1], graph.summary["n_edges"], *figures)


def portfolios() -> None:
    """The annual risk of a minimum-variance portfolio that is held for 21 days at a time, and
    that risk over the one predicted."""
    from skfolio.moments import DenoiseCovariance, GerberCovariance

    if (X := samples("sp500")) is None:
        return
    X = np.expm1(X)
    rivals = [mtp2.MTP2LearnedCovariance, mtp2.MTP2Covariance, DenoiseCovariance, GerberCovariance]
    heading("Window", *(f"`{rival.__name__}`" for rival in rivals))
    for window in (252, 63):
        risks = []
        for rival in rivals:
            held, predicted = [], []
            for day in range(252, sized(len(X) - 20, 253), 21):
                C = rival().fit(X[day - window : day]).covariance_
                weights = np.linalg.solve(C, np.ones(len(C)))
                held.append(X[day : day + 21] @ weights / weights.sum())
                predicted.append(1 / weights.sum())
            risk = np.concatenate(held).std()
            risks.append(f"{risk * np.sqrt(252):.1%} ({risk / np.sqrt(np.mean(predicted)):.1f})")
        row(window, *risks)


if __name__ == "__main__":
    run_parts([troubles, calibration, intervals, stocks, portfolios])
