"""`learn` on other shapes of graph, in situations that users report. Nothing is timed.

python -m benchmarks.situations [situations signs] [--quick]
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.signal import lfilter

import mtp2

from .measure import heading, row, run_parts, sized

Rng = np.random.Generator
SHAPES: dict[str, Callable[[int, int], nx.Graph]] = {
    "grid": lambda p, seed: nx.grid_2d_graph(*[round(p**0.5)] * 2),
    "tree": lambda p, seed: nx.random_labeled_tree(p, seed=seed),
    "band": lambda p, seed: nx.watts_strogatz_graph(p, 6, 0.0),
    "cliques": lambda p, seed: nx.caveman_graph(p // 5, 5),
    "hub tree": lambda p, seed: nx.barabasi_albert_graph(p, 1, seed=seed),
    "hubs": lambda p, seed: nx.barabasi_albert_graph(p, 2, seed=seed),
}


def _noisy(X: np.ndarray, rng: Rng) -> np.ndarray:
    return X + rng.normal(0, rng.uniform(0.3, 0.7, X.shape[1]), X.shape)


def _own_spells(X: np.ndarray, rng: Rng) -> np.ndarray:
    return X * np.exp(lfilter([0.15], [1, -0.975], rng.standard_normal(X.shape), axis=0))


def _student(X: np.ndarray, rng: Rng) -> np.ndarray:
    return X / np.sqrt(rng.chisquare(3, (len(X), 1)))


def _market(X: np.ndarray, rng: Rng) -> np.ndarray:
    return X + rng.standard_normal((len(X), 1)) * rng.uniform(0.6, 1.4, X.shape[1])


def _three_factors(X: np.ndarray, rng: Rng) -> np.ndarray:
    return X + rng.standard_normal((len(X), 3)) @ rng.normal(0.3, 0.6, (3, X.shape[1]))


class Situation(NamedTuple):
    shape: str
    p: int = 100
    n: int = 2000
    negative: float = 0.0  # the share of ties
    change: Callable[[np.ndarray, Rng], np.ndarray] = lambda X, rng: X
    excess: float = 0.05  # of the diagonal: the less, the stronger the correlations

    def draw(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows, and the signs of the ties."""
        rng = np.random.default_rng(seed)
        ties = np.triu(nx.to_numpy_array(SHAPES[self.shape](sized(self.p, 25), seed)))
        at = np.nonzero(ties)
        flipped = rng.permutation(len(at[0])) < round(self.negative * len(at[0]))
        ties[at] = rng.uniform(0.5, 2, len(flipped)) * np.where(flipped, -1, 1)
        ties += ties.T
        C = np.linalg.inv(np.diag(np.abs(ties).sum(axis=1) + self.excess) - ties)
        X = rng.multivariate_normal(np.zeros(len(C)), C, self.n, method="cholesky")
        return self.change(X / X.std(axis=0), rng), np.sign(ties)


SITUATIONS = {
    "A band of width 3": Situation("band"),
    "Cliques of 5": Situation("cliques"),
    "Cliques of 5, 200 rows": Situation("cliques", n=200),
    "A grid with noisy sensors": Situation("grid", change=_noisy),
    "A grid whose columns have their own volatility": Situation("grid", change=_own_spells),
    "A grid of 25 with three factors": Situation("grid", 25, change=_three_factors, excess=0.5),
    "A tree of hubs among 24 with a factor": Situation("hub tree", 24, change=_market, excess=0.5),
    "A tree of hubs among 16 with a factor": Situation("hub tree", 16, change=_market, excess=0.2),
    "Hubs among 16 with a factor": Situation("hubs", 16, change=_market, excess=0.5),
    "A grid, a quarter of its ties negative": Situation("grid", negative=0.25),
    "A tree, a quarter of its ties negative": Situation("tree", negative=0.25),
}


def scores(graph: mtp2.Graph, signs: np.ndarray) -> tuple[float, float]:
    """The F-score of the positive edges, and the share of them that are false."""
    found, true = np.triu(graph.precision.toarray() < 0), np.triu(signs > 0)
    hits = (found & true).sum()
    return 2 * hits / (found.sum() + true.sum()), 1 - hits / found.sum() if found.any() else 0.0


def situations() -> None:
    heading("Data", "`learn`: F", "False edges", '`fit(alpha="auto")`: F', "False edges")
    for name, situation in SITUATIONS.items():
        draws = [situation.draw(seed) for seed in range(sized(10, 1))]
        figures = [
            [scores(graph, signs) for graph in (mtp2.learn(X), mtp2.fit(X, alpha="auto"))]
            for X, signs in draws
        ]
        row(name, *(cell for f, bad in np.mean(figures, 0) for cell in (f"{f:.2f}", f"{bad:.0%}")))


def signs() -> None:
    """How often `mtp2_p_value` is under 0.05 and 0.01."""
    heading("Graph", "p", "n", "Rows", "Negative ties", "Rejected at 0.05", "At 0.01")
    plain: dict[str, Any] = {"p": 25, "n": 1000, "excess": 0.5}
    cases = [Situation("grid", **plain), Situation("hubs", 100, 200, excess=0.5)]
    cases += [Situation("cliques", 25, 300), Situation("grid", **plain, negative=0.15)]
    for case in cases:
        for name, tailed in {
            "Gaussian": case,
            "Student, 3": case._replace(change=_student),
        }.items():
            rows = (tailed.draw(seed)[0] for seed in range(sized(400, 2)))
            p_values = np.array([mtp2.learn(X).summary["mtp2_p_value"] for X in rows])
            rates = (f"{(p_values < level).mean():.1%}" for level in (0.05, 0.01))
            row(*case[:3], name, f"{case.negative:.0%}", *rates)


if __name__ == "__main__":
    run_parts([situations, signs])
