"""What a Laplacian and clusters cost beside the plain model, and how well clusters find sectors.

python -m benchmarks.models [laplacian clusters sectors] [--quick]
"""

from functools import partial

import numpy as np
from scipy.stats import rankdata
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score

import mtp2

from .data import markets, problems
from .measure import fastest, heading, row, run_parts, sized

LAPLACIAN_CASES = ("ba1-1000/mle", "ba2-1000/mle", "grid-1024/mle", "sp500/mle", "concepts/mle")
SEEDS = 5


def laplacian() -> None:
    heading("Case", "M-matrix: edges", "Seconds", "Laplacian: edges", "Seconds", "Ratio")
    for case, S, _ in problems(LAPLACIAN_CASES):
        cells, seconds = [], []
        for model in ("mtp2", "laplacian"):
            result = mtp2.solve(S, model=model)
            assert result.converged
            seconds.append(fastest(partial(mtp2.solve, S, model=model), 7))
            cells += [f"{(result.precision.nnz - len(S)) // 2:,}", f"{seconds[-1]:.3f}"]
        row(case, *cells, f"{seconds[1] / seconds[0]:.2f}")


def clusters() -> None:
    heading("Stocks", "p", "k", "Plain `learn`, seconds", "With clusters", "Ratio")
    for name, returns, sector in markets():
        k = len(set(sector))
        mtp2.learn(returns, n_clusters=k)  # compile or load the kernels
        plain, ours = (fastest(partial(mtp2.learn, returns, n_clusters=c), 3) for c in (None, k))
        row(name, len(sector), k, f"{plain:.2f}", f"{ours:.2f}", f"{ours / plain:.1f}")


def sectors() -> None:
    heading("Stocks", "p", "k", "`learn`, five seeds", "Spectral, Pearson", "Spectral, Spearman")
    for name, returns, sector in markets():
        k, score = len(set(sector)), partial(adjusted_rand_score, sector)
        graphs = (mtp2.learn(returns, n_clusters=k, random_state=s) for s in range(sized(SEEDS, 1)))
        ours = [score(graph.nodes()["cluster"]) for graph in graphs]
        spectral = SpectralClustering(k, affinity="precomputed", random_state=0)
        affinities = (np.corrcoef(X.T).clip(0) for X in (returns, rankdata(returns, axis=0)))
        theirs = (f"{score(spectral.fit_predict(affinity)):.2f}" for affinity in affinities)
        row(name, len(sector), k, f"{min(ours):.2f} to {max(ours):.2f}", *theirs)


if __name__ == "__main__":
    run_parts([laplacian, clusters, sectors])
