"""Speed and memory at a few thousand variables or fewer, as ratios within one run.

python -m benchmarks.speed [auto fpn dense_fpn lasso gap memory path reading] [--quick]
"""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import graphical_lasso

import mtp2

from .data import data_file, problems, samples
from .measure import fastest, heading, row, run_parts, sized, timed
from .reference import inversion_seconds, plain_fpn, require_optimal

PLAIN_FPN_CAP = sized(20.0, 0.1)  # seconds
SPARSE = ("ba1-1000/adaptive", "ba2-1000/adaptive", "grid-1024/adaptive")
STOCKS = ("sp500/mle", "sp500/adaptive")
CASES = (*SPARSE, "ba2-1000/mle", *STOCKS, "concepts/mle", "concepts/adaptive")


def _goal(S: np.ndarray, penalty: np.ndarray) -> float:
    """An objective within 1e-8 of the optimum, once the default solver is seen to be right."""
    best = mtp2.solve(S, penalty)
    require_optimal(best.precision.toarray(), S - penalty)
    return best.objective + 1e-8 * abs(best.objective)


def _beside_plain_fpn(ours: float, T: np.ndarray, goal: float, cap: float) -> tuple[str, str]:
    theirs = plain_fpn(T, goal, cap)
    over = "" if theirs.reached else "over "
    return f"{over}{theirs.seconds:.1f}", f"{over}{theirs.seconds / ours:,.0f}"


def auto() -> None:
    heading("Case", "Seconds", "Inversions", "Plain FPN, seconds", "Times faster")
    for case, S, penalty in problems(CASES):
        goal, solve = _goal(S, penalty), partial(mtp2.solve, S, penalty)
        # In turns, as a shared machine's speed drifts.
        turns = [(fastest(solve, 5), inversion_seconds(len(S))) for _ in range(3)]
        ours, inversion = np.min(turns, axis=0)
        race = _beside_plain_fpn(ours, S - penalty, goal, PLAIN_FPN_CAP)
        row(case, f"{ours:.3f}", f"{ours / inversion:.2f}", *race)


def fpn() -> None:
    heading("Case", "`fpn`, seconds", "Plain FPN, seconds", "Times faster")
    for case, S, penalty in problems([*SPARSE, "sp500/adaptive"]):
        goal = _goal(S, penalty)
        run = partial(
            mtp2.solve, S, penalty, solver="fpn", callback=lambda p, goal=goal: p.objective <= goal
        )
        assert run().objective <= goal
        ours = fastest(run, 5 if case in SPARSE else 1)
        row(case, f"{ours:.3f}", *_beside_plain_fpn(ours, S - penalty, goal, 3 * PLAIN_FPN_CAP))


def dense_fpn() -> None:
    """Where the factor is dense both take minutes, so they race over the same first iterates."""
    heading("Case", "Iterations", "`fpn`, seconds", "Plain FPN, seconds")
    for case, S, penalty in problems(["ba2-1000/mle", "concepts/mle"]):
        theirs, iterations, _ = plain_fpn(S - penalty, -np.inf, PLAIN_FPN_CAP / 4)
        ours = fastest(partial(mtp2.solve, S, penalty, solver="fpn", max_iter=iterations), 1)
        row(case, iterations, f"{ours:.1f}", f"{theirs:.1f}")


def lasso() -> None:
    """scikit-learn at its default tolerance, with alpha bisected to the same edge count."""
    heading("Case", "Edges", "Seconds", "Graphical lasso: edges", "Seconds", "Times faster")
    for case, S, penalty in problems(STOCKS):
        edges = (mtp2.solve(S, penalty).precision.nnz - len(S)) // 2
        ours = fastest(partial(mtp2.solve, S, penalty), 5)
        low, high = 0.0, 1.0
        for _ in range(10):  # the same penalty under MTP2 is a quick first guess
            alpha = (low + high) / 2
            denser = mtp2.solve(S, alpha).precision.nnz > 2 * edges + len(S)
            low, high = (alpha, high) if denser else (low, alpha)
        low, high = alpha / 1.5, alpha * 1.5
        for _ in range(6):
            theirs, (_, precision) = timed(partial(graphical_lasso, S, alpha))
            found = np.count_nonzero(np.triu(precision, 1))
            if abs(found - edges) <= 0.03 * edges:
                break
            low, high = (alpha, high) if found > edges else (low, alpha)
            alpha = (low + high) / 2
        row(
            case, f"{edges:,}", f"{ours:.3f}", f"{found:,}", f"{theirs:.2f}", f"{theirs / ours:.0f}"
        )


def gap() -> None:
    """How many times the true error the gap of an early stop is."""
    heading("Case", "`auto`, 3 steps", "`fpn`, worst of 30 steps", "Laplacian, 3 steps")
    for case, S, penalty in problems(STOCKS):
        solve, cells = partial(mtp2.solve, S, penalty), []
        for solver, model, steps in (
            ("auto", "mtp2", [3]),
            ("fpn", "mtp2", range(1, 31)),
            ("auto", "laplacian", [3]),
        ):
            best = solve(model=model).objective
            stops = (solve(solver=solver, model=model, max_iter=step) for step in steps)
            cells.append(f"{max(stop.gap / (stop.objective - best) for stop in stops):.1f}")
        row(case, *cells)


def memory() -> None:
    rng, p = np.random.default_rng(0), sized(3000, 100)
    noise = mtp2.datasets.make_barabasi_albert(p, degree=2, random_state=0)[0]
    common = rng.normal(size=(len(noise), 1))
    heading(f"MLE at p = {p:,}", "Peak of the solve, in p × p arrays")
    for name, X in {"scale-free": noise, "all correlations positive": noise + common}.items():
        S = np.corrcoef(X, rowvar=False)
        mtp2.solve(S[:700, :700])
        tracemalloc.start()
        assert mtp2.solve(S).converged
        arrays = tracemalloc.get_traced_memory()[1] / S.nbytes
        tracemalloc.stop()
        row(name, f"{arrays:.1f}")


def path() -> None:
    cold_fits = "Cold fit, median alpha", "Cold fit, smallest alpha"
    heading("Data", "Penalty", "Path of 20", *cold_fits, "Path over the mean cold fit")
    for name in ("sp500", "ba2-1000"):
        X = samples(name)
        for penalty in ("adaptive", "l1") if X is not None else ():
            alphas = mtp2.path(X, penalty=penalty).alphas
            whole = fastest(partial(mtp2.path, X, penalty=penalty), 2)
            cold = [timed(partial(mtp2.MTP2Covariance(a, penalty).fit, X))[0] for a in alphas]
            seconds = f"{whole:.2f} s", f"{cold[len(cold) // 2]:.3f} s", f"{cold[-1]:.3f} s"
            row(name, penalty, *seconds, f"{whole / np.mean(cold):.1f}")


def reading() -> None:
    rng, prices = np.random.default_rng(0), data_file("sp500_prices.csv")
    heading("Clean CSV", "`read_table`", "`pandas.read_csv`", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        files = {"the stocks": prices} if prices else {}
        for n, p in sized([(200_000, 8), (5000, 500), (50, 20_000)], [(200, 8)]):
            dates = pd.date_range("2000-01-01", periods=n, freq="h", name="date")
            files[f"{n:,} × {p:,}"] = file = Path(folder) / f"{n}.csv"
            pd.DataFrame(rng.normal(size=(n, p)).round(6), dates).add_prefix("v").to_csv(file)
        for name, file in files.items():
            ours, theirs = (fastest(partial(f, file), 3) for f in (mtp2.read_table, pd.read_csv))
            row(name, f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    run_parts([auto, fpn, dense_fpn, lasso, gap, memory, path, reading])
