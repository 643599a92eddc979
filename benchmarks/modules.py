"""Modules against groups that are known apart from the data, and the tests that go with them.

python -m benchmarks.modules [known constants traits strength] [--quick]

The figure is the adjusted Rand index, in which a variable with no module is one of its own.
"""

from collections.abc import Iterator
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.signal import lfilter
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri
from sklearn.metrics import adjusted_rand_score

import mtp2
from mtp2.graph.fields import roots_in
from mtp2.modules import tree, walk

from .data import data_file, samples
from .measure import heading, row, run_parts, sized

DRAWS = sized(60, 1)
Case = tuple[str, np.ndarray, np.ndarray]


def planted(sizes: list[int], n: int, seed: int, domain: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The first size is that of the unrelated variables. Each `domain` modules share a cause."""
    rng, true = np.random.default_rng(seed), np.repeat(np.arange(-1, len(sizes) - 1), sizes)
    causes = rng.standard_normal((n, len(sizes)))
    if domain > 1:
        causes = (
            causes + rng.standard_normal(causes.shape)[:, np.arange(len(sizes)) // domain]
        ) / 2**0.5
    loadings = rng.uniform(0.4, 0.85, len(true)) * (true >= 0)
    noise = np.sqrt(1 - loadings**2) * rng.standard_normal((n, len(true)))
    return causes[:, true] * loadings + noise, true


def _answers() -> pd.DataFrame | None:
    if sized(False, True) or not (file := data_file("bfi.csv.gz")):
        return None
    answers = pd.read_csv(file)
    answers[["A1", "C4", "C5", "E1", "E2", "O2", "O5"]] *= -1
    return answers


def _cases() -> Iterator[Case]:
    yield (
        "Simulated genes, half of them unrelated",
        *planted(sized([600, 300, 150, 80, 50, 20], [10] * 4), 150, 0),
    )
    if (answers := _answers()) is None:
        return
    yield "Simulated items: 30 facets in 5 domains", *planted([0, *[4] * 30], 2000, 0, domain=6)
    yield "Personality items, 5 traits", answers.to_numpy(), answers.columns.str[0].to_numpy()
    if (prices := data_file("sp500_prices.csv")) and (file := data_file("sp500_sectors.csv")):
        tickers = pd.read_csv(prices, index_col=0, nrows=1).columns
        yield (
            "211 stocks, 5 sectors",
            samples("sp500"),
            pd.read_csv(file, index_col=0).loc[tickers, "sector"].to_numpy(),
        )
    if file := data_file("stocks_2003.npz"):
        yield "452 stocks, 10 sectors", samples("stocks_2003"), np.load(file)["sectors"]
    for title, name in (
        ("Markers of plants", "ril_multitrait"),
        ("Markers of mice", "f2_listeria"),
    ):
        if file := data_file(f"outside/{name}.npz"):
            stored = np.load(file)
            yield (
                f"{title}, by chromosome",
                stored["X"].astype(float),
                connected_components(stored["truth"], False)[1],
            )


@cache
def _learned() -> list[tuple[str, np.ndarray, np.ndarray, mtp2.Graph]]:
    return [(title, X, true, mtp2.learn(X)) for title, X, true in _cases()]


def _index(true: np.ndarray, labels: np.ndarray) -> float:
    own = (
        np.where(each == -1, -1 - np.arange(len(each)), each) for each in (true, np.asarray(labels))
    )
    return adjusted_rand_score(*(each.astype(str) for each in own))


def known() -> None:
    heading("Data", "Told the number", "Unaided", "Ward's tree, told", "`community`")
    for title, X, true, graph in _learned():
        count, table = len(set(true) - {-1}), pd.DataFrame(X)
        scores = np.nan_to_num(ndtri(table.rank() / (table.count() + 1)))
        ward = fcluster(linkage(scores.T, "ward"), len(set(true)), "maxclust")
        found = graph.modules(count), graph.modules(), ward, graph.nodes()["community"]
        row(title, *(f"{_index(true, labels):.2f}" for labels in found))


def constants() -> None:
    heading("Constant", "Value", "Mean, told the number", "Unaided")
    for owner, name in [
        (walk, "NEIGHBOURS"),
        (walk, "STEPS"),
        (walk, "LASSO"),
        (walk, "RIDGE"),
        (tree, "LOYALTY"),
    ]:
        own = getattr(owner, name)
        for value in (type(own)(own / 2), own, min(2 * own, 1) if name == "LOYALTY" else 2 * own):
            found = []
            for _, _, true, graph in _learned():
                with patch.object(owner, name, value):
                    modules = tree.Modules(roots_in(graph), graph.summary["effective_samples"])
                    found.append(
                        [
                            _index(true, modules.labels(k, None))
                            for k in (len(set(true) - {-1}), None)
                        ]
                    )
            row(name, value, *(f"{mean:.3f}" for mean in np.mean(found, axis=0)))


def traits() -> None:
    """Five traits that have nothing to do with the rows."""
    heading("Rows", "Tables with a finding")
    answers, found = _answers(), dict[str, list[bool]]()
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        slow = lfilter(
            [1],
            [1, -0.9],
            np.c_[planted([0, 6, 6, 6], 400, seed)[0], rng.standard_normal((400, 5))],
            axis=0,
        )
        cases = {"Autocorrelated, as the traits are": (slow[:, :-5], slow[:, -5:])}
        if answers is not None:
            cases["200 people's answers; skewed traits"] = (
                answers.sample(200, random_state=seed).to_numpy(),
                rng.lognormal(size=(200, 5)),
            )
        for title, (X, values) in cases.items():
            graph = mtp2.learn(X, modules=3, traits=pd.DataFrame(values).add_prefix("trait"))
            found.setdefault(title, []).append(graph.summary["module_traits"][0]["q_value"] <= 0.05)
    for title, draws in found.items():
        row(title, f"{sum(draws)} of {DRAWS}")


def strength() -> None:
    """The test of global strength at 5%, on 600 people who are dealt into groups at random."""
    heading("Groups", "Rejected", "Global strengths", "Sums of each graph's own edges")
    if (answers := _answers()) is None:
        return
    for title, size, noise in [
        ("300 and 300", 300, 0),
        ("530 and 70", 70, 0),
        ("300, and 300 with noise added", 300, 0.8),
    ]:
        found, by = [], np.arange(600) < size
        for seed in range(DRAWS):
            X = answers.sample(600, random_state=seed).to_numpy(float)
            X = X + noise * by[:, None] * np.random.default_rng(seed).standard_normal(X.shape)
            graphs = mtp2.learn_each(X, by=by)
            own = [graph.nodes()["strength"].sum() / 2 for graph in graphs]
            found.append(
                [
                    graphs.summary["strength_p_value"] < 0.05,
                    *graphs.summary["global_strengths"],
                    *own,
                ]
            )
        rate, *means = np.mean(found, axis=0)
        row(
            title,
            f"{rate * DRAWS:.0f} of {DRAWS}",
            *("{:.1f} and {:.1f}".format(*means[k : k + 2]) for k in (0, 2)),
        )


if __name__ == "__main__":
    run_parts([known, constants, traits, strength])
