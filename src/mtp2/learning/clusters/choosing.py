"""Which variables share a cluster. The problem is not convex, and this search is a heuristic."""

import numpy as np

from ...linalg.laplacian import pieces
from ...problem.target import Candidates
from ..tested.procedure import Decided
from .partitions import connected, improved, likelihood, merged, without_singles
from .starts import matched, spectral_starts
from .ties import market_free_ties, summed

_FAINT = 1e-6  # lets groups merge along links that the MLE gives no weight
_MOST_ALONE = 0.1  # of the variables, for the rest to count as independent pieces


def best_clusters(
    decided: Decided, ties: Candidates, links: Candidates, k: int, rng: np.random.Generator
) -> np.ndarray | None:
    """The best of several starts, each merged to k groups and improved. None if none connects."""
    search, on_links = decided.search, weighted_links(ties, links)
    if k == 1:
        return connected(on_links, np.zeros(links.size, int), k)
    if (apart := _independent_pieces(decided, links, k)) is not None:
        return connected(on_links, merged(on_links, apart, k, smallest_first=False), k)
    graph = summed(ties, Candidates(links.pattern, _FAINT * links.pairs))
    free = market_free_ties(decided.found.S, search.permitted, rng)
    both = summed(*(Candidates(g.pattern, g.pairs / g.pairs.sum()) for g in (ties, free)))
    starts = [*spectral_starts(free, k, rng), *spectral_starts(both, k, rng)]
    rivals = []
    for start in starts or [matched(on_links, k)]:
        labels = improved(graph, merged(graph, start, k, smallest_first=False), rng)
        if (rival := connected(on_links, labels, k)) is not None:
            rivals.append(rival)
            if search.must_stop():
                break
    return max(rivals, key=lambda labels: likelihood(graph, labels), default=None)


def weighted_links(ties: Candidates, links: Candidates) -> Candidates:
    weights = ties.at(links.pattern)[links.size :]
    return Candidates(links.pattern, weights + _FAINT * links.pairs)


def _independent_pieces(decided: Decided, links: Candidates, k: int) -> np.ndarray | None:
    """If k or more groups share no correlation beyond chance and the factors, none is split."""
    search = decided.search
    if any(treatment.name == "background" for treatment in decided.treatments):
        return None
    rows = search.observations.information(links.pattern).rows
    z = np.arctanh(links.pairs - 1) * np.sqrt(np.maximum(rows - 3, 0))
    for margin in (0.0, 1.0):  # one pair may have passed by chance
        labels = pieces(links.pattern.subset(z > search.rule.threshold(1) + margin))[1]
        sizes = np.bincount(labels)
        if np.count_nonzero(sizes > 1) >= k and np.sum(sizes == 1) <= _MOST_ALONE * links.size:
            return without_singles(links, labels)
    return None
