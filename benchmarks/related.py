"""What sharing gains, how often changes are found, what a window costs, and what intervals cover.

python -m benchmarks.related [sharing changes windows difference splits intervals] [--quick]
"""

import time
from collections.abc import Iterable

import numpy as np
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_grid

from .data import data_file
from .measure import heading, row, run_parts, sized

SEEDS = sized(5, 1)
NULL_SEEDS = sized(20, 1)
DRAWS = sized(100, 2)  # for the level of a test
WINDOW, STEP, N_WINDOWS = 252, 21, sized(36, 6)


def grid(size: int, seed: int) -> np.ndarray:
    return np.asarray(make_grid(size, 1, random_state=seed)[1].toarray())


def edges(precision: np.ndarray) -> set[tuple[int, int]]:
    return {(int(i), int(j)) for i, j in np.argwhere(np.triu(precision, 1))}


def without(precision: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    thinned, pairs = precision.copy(), sorted(edges(precision))
    for e in rng.choice(len(pairs), count, replace=False):
        thinned[pairs[e]] = thinned[pairs[e][::-1]] = 0
    return thinned


def draw(precision: np.ndarray, n: int, kind: str, rng: np.random.Generator) -> np.ndarray:
    size = len(precision)
    X = np.linalg.solve(np.linalg.cholesky(precision).T, rng.standard_normal((size, n))).T
    if kind == "a factor":
        X += rng.standard_normal((n, 1)) * np.linspace(0.5, 1.2, size)
    if kind == "heavy tails":
        X /= np.sqrt(rng.chisquare(4, (n, 1)) / 4)
    if kind == "memory":
        X = lfilter([1], [1, -0.6], X, axis=0)
    if kind == "20% gaps":
        X[rng.random(X.shape) < 0.2] = np.nan
    return np.digitize(X, [-1.2, -0.4, 0.4, 1.2]) if kind == "ratings" else X


def scores(graph: mtp2.Graph, truth: np.ndarray) -> tuple[float, float]:
    """The F-score and the share of false edges."""
    found, true = edges(graph.precision.toarray()), edges(truth)
    return 2 * len(found & true) / (len(found) + len(true)), len(found - true) / max(len(found), 1)


def groups(
    truths: list[np.ndarray], sizes: list[int], kind: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    parts = [draw(truth, n, kind, rng) for truth, n in zip(truths, sizes, strict=True)]
    return np.vstack(parts), np.repeat(range(len(sizes)), sizes)


def sharing() -> None:
    heading("Groups", "Rows", "F alone", "F shared", "False alone", "False shared")
    kinds = ("lack 10 edges", "lack 90 edges", "unrelated", "heavy tails", "a factor", "20% gaps")
    cases = [(kind, [150] * 4) for kind in kinds]
    for kind, sizes in [*cases, (kinds[0], [60, 100, 150, 1000]), (kinds[0], [150] * 2)]:
        results = []
        for seed in range(SEEDS):
            rng, lacking = np.random.default_rng(seed), 90 if kind == "lack 90 edges" else 10
            truths = [without(grid(100, seed), lacking, rng) for _ in sizes]
            if kind == "unrelated":
                truths = [X[np.ix_(*[rng.permutation(100)] * 2)] for X in truths]
            X, by = groups(truths, sizes, kind, rng)
            both = (mtp2.learn_each(X, by=by, share=share) for share in (False, True))
            results.append([np.mean(list(map(scores, graphs, truths)), axis=0) for graphs in both])
        row(kind, sizes, *(f"{value:.3f}" for value in np.mean(results, axis=0).T.ravel()))


def changes() -> None:
    heading("Data", "Rows", "Removed edges found, of 10", "False changes")
    for kind, n in (("plain", 3000), ("a factor", 3000), ("heavy tails", 3000), ("plain", 500)):
        right, wrong = [], []
        for seed in range(SEEDS):
            rng, full = np.random.default_rng(seed), grid(100, seed)
            thinned = without(full, 10, rng)
            X, by = groups([full, thinned], [n, n], kind, rng)
            ends = mtp2.learn_each(X, by=by).changes()[["source", "target"]].to_numpy(int)
            found, removed = set(map(tuple, ends.tolist())), edges(full) - edges(thinned)
            right.append(len(found & removed))
            wrong.append(len(found - removed))
        row(kind, n, right, wrong)
    heading("Samples of one graph", "Rows", f"Empty lists, of {NULL_SEEDS}")
    cases = [("plain", sizes) for sizes in ([3000] * 2, [150] * 2, [100, 3000], [150] * 4)]
    others = ("a factor", "heavy tails", "20% gaps", "ratings")
    for kind, sizes in cases + [(kind, [500] * 2) for kind in others]:
        empty = 0
        for seed in range(NULL_SEEDS):
            truths, rng = [grid(100, seed)] * len(sizes), np.random.default_rng(seed)
            X, by = groups(truths, sizes, kind, rng)
            empty += mtp2.learn_each(X, by=by).changes().empty
        row(kind, sizes, empty)


def windows() -> None:
    """The cost is processor time, with the cold windows and the tests of changes counted in."""
    heading("Data", "Variables", "Cost of a window / cold", "F windows", "F cold", "Changes")
    for kind in ("plain", "a factor", "heavy tails", "20% gaps"):
        for size in sized((100, 484), (36,)):
            truth = grid(size, 0)
            X = draw(truth, WINDOW + STEP * (N_WINDOWS - 1), kind, np.random.default_rng(0))
            mtp2.learn_each(X[: WINDOW + STEP], window=WINDOW, step=STEP)  # loads the kernels
            began = time.process_time()
            graphs = mtp2.learn_each(X, window=WINDOW, step=STEP)
            between, sampled = time.process_time(), range(2, N_WINDOWS, 3)
            cold = [mtp2.learn(X[STEP * k : STEP * k + WINDOW]) for k in sampled]
            cost = (between - began) / len(graphs) / ((time.process_time() - between) / len(cold))
            F = (
                np.mean([scores(graph, truth)[0] for graph in some])
                for some in ([graphs[k] for k in sampled], cold)
            )
            row(kind, size, f"{cost:.2f}", *(f"{f:.3f}" for f in F), len(graphs.changes()))


def rejections(results: Iterable[mtp2.Graphs]) -> list[str]:
    """How often the test of any difference rejects at 5%, and how often a change is listed."""
    found = [(g.summary["difference_p_value"] <= 0.05, len(g.changes()) > 0) for g in results]
    return [f"{count} of {len(found)}" for count in np.sum(found, axis=0)]


def two_grids(kind: str, sizes: list[int], change: str, seed: int) -> mtp2.Graphs:
    rng, first = np.random.default_rng(seed), grid(25, seed)
    second = without(first, int(change == "one edge is lost"), rng)
    if change == "weights move by 30%":
        moves = np.triu(first, 1) * rng.choice([-0.3, 0.3], first.shape)
        second = first + moves + moves.T - np.diag((moves + moves.T).sum(axis=1))
    X, by = groups([first] * (len(sizes) - 1) + [second], sizes, kind, rng)
    if kind == "gaps in one group":
        X[(rng.random(X.shape) < 0.2) & (by == 0)[:, None]] = np.nan
    return mtp2.learn_each(X, by=by)


def difference() -> None:
    heading("Data", "Rows", "Change", "Rejected", "With a listed change")
    kinds = ("plain", "heavy tails", "a factor", "ratings", "memory", "gaps in one group")
    cases = [(kind, [300] * 2, "none") for kind in kinds]
    cases += [("plain", sizes, "none") for sizes in ([60, 1000], [100] * 4)]
    for change in ("one edge is lost", "weights move by 30%"):
        cases += [(kind, [n] * 2, change) for kind, n in (("plain", 300), ("plain", 1000))]
    for case in cases:
        draws = DRAWS if case[2] == "none" else DRAWS // 2
        row(*case, *rejections(two_grids(*case, seed) for seed in range(draws)))


def splits() -> None:
    """Random halves of real rows, with up to 40 columns."""
    heading("Data", "Rejected", "With a listed change")
    for name in ("bfi.csv.gz", "sp500_prices.csv"):
        if not (file := data_file(name)):
            continue
        table = mtp2.read_table(file, prices="prices" in name).iloc[:, :40]
        seeds = range(DRAWS // 2)
        halves = (np.random.default_rng(seed).permutation(len(table)) % 2 for seed in seeds)
        row(name, *rejections(mtp2.learn_each(table, by=by, signs="auto") for by in halves))


def intervals() -> None:
    """The share of true values inside the 95% intervals, among true edges and among all nodes."""
    heading("Data", "Rows", "Partial correlations", "Strengths")
    kinds = ("heavy tails", "20% gaps", "ratings", "memory", "a factor")
    for kind, n in (("plain", 1000), ("plain", 150), *((kind, 1000) for kind in kinds)):
        of_edges, of_nodes = [], []
        for seed in range(SEEDS):
            truth, rng = grid(36, seed), np.random.default_rng(seed)
            graph = mtp2.learn(draw(truth, n, kind, rng), bootstrap=sized(60, 2))
            true = np.eye(36) - truth / np.sqrt(np.outer(*[truth.diagonal()] * 2))
            found = graph.to_frame()
            found["true"] = true[found["source"].astype(int), found["target"].astype(int)]
            inside = "partial_correlation_low <= true <= partial_correlation_high"
            of_edges += [*found.query("true > 0").eval(inside)]
            nodes = graph.nodes().assign(true=true.sum(axis=1))
            of_nodes += [*nodes.eval("strength_low <= true <= strength_high")]
        row(kind, n, f"{np.mean(of_edges):.0%}", f"{np.mean(of_nodes):.0%}")


if __name__ == "__main__":
    run_parts([sharing, changes, windows, difference, splits, intervals])
