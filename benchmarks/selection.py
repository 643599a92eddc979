"""How well the default choice of alpha recovers a known graph: mean edge F-scores of five draws.

python -m benchmarks.selection [recovery gamma] [--quick]
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.covariance import GraphicalLassoCV

import mtp2
from mtp2.datasets import make_barabasi_albert, make_grid

from .measure import heading, row, run_parts, sized

DRAWS = sized(5, 1)
CASES = sized([("ba1", 300, 3000), ("ba2", 300, 3000), ("grid", 324, 300)], [("grid", 16, 100)])
OTHERS = [
    *((graph, p, n) for graph in ("ba1", "ba2") for p, n in ((50, 200), (100, 1000), (300, 500))),
    ("ba3", 200, 5000),
    ("grid", 100, 100),
    ("grid", 144, 2000),
    ("grid", 625, 200),
]
GAMMAS = (0.0, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5)


def draws(graph: str, p: int, n: int) -> Iterator[tuple[np.ndarray, sp.csr_array]]:
    for seed in range(DRAWS):
        if graph == "grid":
            yield make_grid(p, n, random_state=seed)
        else:
            yield make_barabasi_albert(p, n, degree=int(graph[2:]), random_state=seed)


def f_score(precision: Any, truth: sp.csr_array) -> float:
    found, true = (sp.triu(sp.csr_array(X) != 0, 1) for X in (precision, truth))
    return float(2 * found.multiply(true).nnz / (found.nnz + true.nnz))


def hindsight(X: np.ndarray, truth: sp.csr_array) -> float:
    path = mtp2.path(X, np.geomspace(100, 1, 50) / len(X) / 2)
    return max(f_score(result.precision, truth) for result in path.results)


def recovery() -> None:
    heading(
        "Graph", "p", "n", "Default", "Best alpha in hindsight", "`GraphicalLassoCV`, first draw"
    )
    for case in CASES:
        data = list(draws(*case))
        ours = np.mean([f_score(mtp2.MTP2CovarianceCV().fit(X).precision_, T) for X, T in data])
        best = np.mean([hindsight(X, T) for X, T in data])
        lasso = f_score(GraphicalLassoCV(n_jobs=-1).fit(data[0][0]).precision_, data[0][1])
        row(*case, f"{ours:.3f}", f"{best:.3f}", f"{lasso:.3f}")


def gamma() -> None:
    """The shortfall from the best alpha in hindsight, for each gamma."""
    heading("Graph", "p", "n", "Hindsight", *(f"gamma {value}" for value in GAMMAS))
    shortfalls = []
    for case in [*CASES, *sized(OTHERS, [])]:
        scores = np.mean([_scores_by_gamma(X, T) for X, T in draws(*case)], axis=0)
        shortfalls.append(scores[0] - scores[1:])
        row(*case, *(f"{value:.3f}" for value in (scores[0], *shortfalls[-1])))
    row("mean", "", "", "", *(f"{value:.3f}" for value in np.mean(shortfalls, axis=0)))


def _scores_by_gamma(X: np.ndarray, truth: sp.csr_array) -> list[float]:
    """One fine path serves all gammas, since gamma only sets the price of an edge."""
    alphas = np.geomspace(100, 1, 30) / len(X) / 2
    model = mtp2.MTP2CovarianceCV(alphas=alphas, gamma=0.0).fit(X)
    scores = [f_score(result.precision, truth) for result in mtp2.path(X, alphas).results]
    prices = 4 * np.log(X.shape[1]) * model.cv_results_["n_edges"]
    return [max(scores), *(scores[np.argmin(model.scores_ + value * prices)] for value in GAMMAS)]


if __name__ == "__main__":
    run_parts([recovery, gamma])
