"""Large problems, from samples to a certified result, each in a process of its own.

python -m benchmarks.scale [faces genes ba2 crop grid laplacian field markov learn tall filling]
python -m benchmarks.scale [million all_pairs] [--quick]
"""

import functools
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dgemm
from scipy.sparse.linalg import splu

import mtp2

from .data import markov_field, samples, smooth_field
from .measure import heading, in_new_process, peak_gigabytes, row, run_parts, sized, timed
from .reference import inversion_seconds

COLUMNS = ("Problem", "p", "n", "Edges", "Status, KKT", "Seconds", "Time", "GB")
LARGEST_INVERSION = 10_000

#: The seconds of a piece of work to compare with, from the samples and the fitted precision.
Unit = Callable[[np.ndarray, sp.csr_array], float]


def _fit(file: Path, parameters: dict[str, Any]) -> tuple[float, float, mtp2.Graph]:
    warnings.simplefilter("ignore", mtp2.DataWarning)
    X, model = np.load(file), parameters.get("model", "mtp2")
    few = min(X.shape[1], 700)
    listed = {"allowed": parameters["allowed"][:few, :few]} if "allowed" in parameters else {}
    for solver in ("auto", "newton"):  # compile or load the kernels
        mtp2.MTP2Covariance(solver=solver, model=model, **listed).fit(X[:, :few])
    seconds, fitted = timed(lambda: mtp2.MTP2Covariance(**parameters).fit(X))
    return seconds, peak_gigabytes(), fitted.graph_


def _learn(file: Path, parameters: dict[str, Any]) -> tuple[float, float, mtp2.Graph]:
    warnings.simplefilter("ignore", mtp2.DataWarning)
    X = np.load(file)
    mtp2.learn(X[:2000, :700])
    seconds, graph = timed(lambda: mtp2.learn(X, **parameters))
    graph.covariance_model = None  # it would take the rows along to the parent process
    return seconds, peak_gigabytes(), graph


def measure(
    name: str, X: np.ndarray | None, unit: Unit, work: Any = _fit, **parameters: Any
) -> mtp2.Graph | None:
    if X is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder) / "X.npy", X)
        seconds, peak, graph = in_new_process(work, file, parameters)
    summary, ratio = graph.summary, seconds / unit(X, graph.precision)
    sizes = (f"{count:,}" for count in (X.shape[1], len(X), summary["n_edges"]))
    status = f"{summary['status']}, {summary['kkt']:.0e}"
    row(name, *sizes, status, f"{seconds:.1f}", f"{ratio:.1f} {unit.__name__}", f"{peak:.2f}")
    return graph


_inversion_seconds = functools.cache(inversion_seconds)


def inversions(X: np.ndarray, _: sp.csr_array) -> float:
    measured = min(X.shape[1], LARGEST_INVERSION)
    return _inversion_seconds(measured) * (X.shape[1] / measured) ** 3


def passes(X: np.ndarray, _: sp.csr_array) -> float:
    """The matrix products for the upper triangle of the correlations, and nothing else."""
    Z = np.asfortranarray(X)

    def products() -> None:
        for start in range(0, Z.shape[1], 512):
            dgemm(1.0, Z[:, start:], Z[:, start : start + 512], trans_a=True)

    return timed(products)[0]


def factorisations(_: np.ndarray, precision: sp.csr_array) -> float:
    """SciPy's `splu` of the result, at its defaults."""
    matrix = sp.csc_matrix(precision)
    return timed(lambda: splu(matrix))[0]


def argsorts(X: np.ndarray, _: sp.csr_array) -> float:
    return timed(lambda: np.argsort(X, axis=0))[0]


def faces() -> None:
    measure("faces, MLE", samples("faces"), inversions)


def crop() -> None:
    measure("crop, MLE", samples("crop"), inversions)


def genes() -> None:
    measure("genes, MLE", samples("genes"), inversions)


def ba2() -> None:
    measure("ba2, adaptive 0.003", samples("ba2-5000"), inversions, alpha=0.003)


def grid() -> None:
    for side in sized((32, 100, 317), (8,)):
        X = mtp2.datasets.make_grid(side**2, 500, random_state=0)[0]
        measure("grid, l1 0.25", X, passes, alpha=0.25, penalty="l1")


def laplacian() -> None:
    """A smooth field under both models: over its 8 neighbours, and over all pairs."""
    side = sized(317, 10)
    X, allowed = smooth_field(side, 200), mtp2.grid_pairs((side, side), 8)
    for model in ("mtp2", "laplacian"):
        measure(f"field, 8 neighbours, {model}", X, passes, model=model, allowed=allowed)
    smaller = smooth_field(sized(141, 10), 200)  # all pairs take time quadratic in p
    measure("field, all pairs, laplacian", smaller, passes, model="laplacian")


def field(side: int = sized(500, 10)) -> None:
    allowed = mtp2.grid_pairs((side, side), 8)
    measure("field, 8 neighbours, MLE", smooth_field(side, 200), factorisations, allowed=allowed)


def markov() -> None:
    side = sized(500, 10)
    X, allowed = markov_field(side, 200), mtp2.grid_pairs((side, side), 8)
    measure("Markov field, 8 neighbours, MLE", X, factorisations, allowed=allowed)


def learn() -> None:
    measure("faces, `learn`", samples("faces"), passes, _learn)
    for side in sized((200, 317), (8,)):
        X = mtp2.datasets.make_grid(side**2, 500, random_state=0)[0]
        measure("grid, `learn`", X, passes, _learn)


def tall() -> None:
    X = mtp2.datasets.make_grid(49, sized(1_000_000, 500), random_state=0)[0]
    X /= np.sqrt(np.random.default_rng(0).chisquare(4, (len(X), 1)))
    measure("grid with heavy tails, `learn`", X, argsorts, _learn)


def filling() -> None:
    """Of 1% of the cells of a field with known neighbours, in times its fit."""
    side = sized(500, 10)
    X, allowed = smooth_field(side, 200), mtp2.grid_pairs((side, side), 8)
    fitting, graph = timed(lambda: mtp2.fit(X, allowed=allowed))
    X[np.random.default_rng(0).random(X.shape) < 0.01] = np.nan
    seconds = timed(lambda: graph.impute(X))[0]
    cells = f"{seconds:.1f}", f"{seconds / fitting:.2f} fits", ""
    row("field, `impute`", f"{side**2:,}", len(X), "", "", *cells)


def all_pairs() -> None:
    """Alpha is 6.3 standard errors: false edges lie far apart, and thousands would fill the factor.
    With half the rows, most true edges would be under it."""
    X, truth = mtp2.datasets.make_grid(sized(1_000_000, 64), 600, random_state=0)

    def passes_scaled(X: np.ndarray, precision: sp.csr_array) -> float:
        some = min(X.shape[1], 50_000)
        return passes(X[:, :some], precision) * (X.shape[1] / some) ** 2

    if graph := measure("grid, l1 0.25", X, passes_scaled, alpha=0.25, penalty="l1"):
        found, true = (sp.triu(matrix, 1) != 0 for matrix in (graph.precision, truth))
        both = found.multiply(true).nnz
        print(f"\nIt has {both / true.nnz:.1%} of the edges, and {both / found.nnz:.1%} are true.")


def million() -> None:
    field(sized(1000, 12))


if __name__ == "__main__":
    heading(*COLUMNS)
    usual = [faces, genes, ba2, crop, grid, laplacian, field, markov, learn, tall, filling]
    run_parts(usual, on_request=[million, all_pairs])
