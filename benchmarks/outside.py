"""`learn` on other people's data, beside simple baselines. Nothing is timed.

python -m benchmarks.outside [--quick]

The sets with a known graph are $MTP2_DATA/outside/NAME.npz; `benchmarks.sources` says how to make
them.
"""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.stats import zscore
from sklearn.covariance import LedoitWolf
from sklearn.metrics import average_precision_score

import mtp2

from .data import data_file
from .measure import heading, row, run_parts, sized

TITLES = {
    "danube_events": "Danube gauges, summer peaks",
    "danube_daily": "Danube gauges, daily",
    "grid8": "Voltages on a feeder",
    "ril_multitrait": "Markers of Arabidopsis",
    "f2_listeria": "Markers of mice",
    "netsim2": "fMRI, NetSim 2",
    "netsim8": "fMRI, NetSim 8",
    "feedback4": "fMRI with feedback",
    "sachs": "Proteins (Sachs)",
    "irish_wind": "Irish wind",
    "molene_temp": "Temperatures in Brittany",
}
#: Sets in which ties of either sign are true edges.
SIGNED_TITLES = {
    "chamber_light": "Sensors of a light tunnel",
    "rivers_flood": "Elbe gauges in a flood",
    "petshop": "Latencies of services",
    "chickenpox": "Chickenpox by county",
    "ubiquitin": "Residues of a protein",
    "mocap_walk": "Joints of a walker",
    "assembly": "A production line",
    "beeline_gsd": "Genes in simulated cells",
    "ecoli70": "Genes of E. coli, simulated",
    "magic_niab": "Traits of wheat, simulated",
}
_KINDS = {
    "rivers": ("danube_events", "danube_daily", "rivers_flood"),
    "markers": ("ril_multitrait", "f2_listeria"),
    "fMRI": ("netsim2", "netsim8", "feedback4"),
    "weather": ("irish_wind", "molene_temp"),
    "Gaussian networks": ("ecoli70", "magic_niab"),
}
_ALSO_ALONE = ("netsim2", "netsim8", "feedback4")
_SUBJECTS = 10


class Known(NamedTuple):
    title: str
    tables: list[np.ndarray]
    truth: np.ndarray
    kind: str = ""
    options: Mapping[str, Any] = {}  # that its user would pass to `learn`

    def learned(self, X: np.ndarray, **more: Any) -> mtp2.Graph:
        return mtp2.learn(X, **{**self.options, **more})

    def precision_of(self, scores: np.ndarray) -> float:
        """The average precision of the pairs, in the order of these scores."""
        upper, true = np.triu_indices(len(scores), 1), self.truth != 0
        return average_precision_score((true | true.T)[upper], np.maximum(scores, scores.T)[upper])

    def f_score(self, found: np.ndarray) -> float:
        found, true = (np.triu((M != 0) | (M != 0).T, 1) for M in (found, self.truth))
        return 2 * (found & true).sum() / (found.sum() + true.sum())


def known_sets() -> Iterator[Known]:
    """All rows as one table, and for fMRI also each of the first subjects alone."""
    for name, title in list((TITLES | SIGNED_TITLES).items())[: sized(None, 1)]:
        if file := data_file(f"outside/{name}.npz"):
            stored = np.load(file)
            X, truth = stored["X"].astype(float), stored["truth"]
            kind = next((kind for kind, names in _KINDS.items() if name in names), name)
            signed = {"negative": "keep", "subject": stored.get("subject")}
            yield Known(title, [X], truth, kind, signed if name in SIGNED_TITLES else {})
            if name in _ALSO_ALONE:
                who = stored["subject"]
                tables = [X[who == one] for one in pd.unique(who)[:_SUBJECTS]]
                yield Known(f"{title}, one subject", tables, truth, kind)


def _spanning_tree(X: np.ndarray) -> np.ndarray:
    strengths = pd.DataFrame(X).corr().fillna(0).abs().to_numpy()
    return minimum_spanning_tree(np.triu(2 - strengths, 1)).toarray()


def _penalised(X: np.ndarray) -> np.ndarray:
    """On all columns, though `fit` leaves out duplicates."""
    edges, found = mtp2.fit(X, alpha="auto").to_frame(), np.zeros((X.shape[1],) * 2)
    found[edges["source"].astype(int), edges["target"].astype(int)] = 1
    return found


def _ranks(graph: mtp2.Graph) -> np.ndarray:
    pairs, ranks = graph.pair_tests, np.zeros(graph.precision.shape)
    ranks[pairs["i"], pairs["j"]] = np.arange(len(pairs), 0, -1)
    return ranks


def _shrunk_partials(X: np.ndarray) -> np.ndarray:
    K = LedoitWolf().fit(np.nan_to_num(zscore(X, nan_policy="omit"))).precision_
    return np.abs(K) / np.sqrt(np.outer(K.diagonal(), K.diagonal()))


def edges() -> None:
    """F-scores, and then the average precision of two rankings of the pairs."""
    baselines = '`fit(alpha="auto")`', "Spanning tree", "Ranking: `pairs()`", "Ledoit-Wolf"
    heading("Data", "Rows × columns", "F: `learn`", *baselines)

    def figures(known: Known, X: np.ndarray) -> list[float]:
        graph = known.learned(X)
        found = graph.precision.toarray(), _penalised(X), _spanning_tree(X)
        rankings = _ranks(graph), _shrunk_partials(X)
        return [*map(known.f_score, found), *map(known.precision_of, rankings)]

    for is_signed, sets in groupby(known_sets(), lambda known: bool(known.options)):
        table = []
        for known in sets:
            table.append(np.mean([figures(known, X) for X in known.tables], axis=0))
            shape = "{:,} × {:,}".format(*known.tables[0].shape)
            row(known.title, shape, *(f"{f:.2f}" for f in table[-1]))
        title = 'Mean, with `negative="keep"`' if is_signed else "Mean, with no options"
        row(f"**{title}**", "", *(f"**{f:.2f}**" for f in np.mean(table, axis=0)))


if __name__ == "__main__":
    run_parts([edges])
