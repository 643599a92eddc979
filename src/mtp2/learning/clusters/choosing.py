"""Which variables share a cluster. The problem is not convex, and this search is a heuristic."""

from itertools import chain

import numpy as np

from ...linalg.laplacian import pieces
from ...problem.blocks import spanning_forest
from ...problem.target import Candidates
from ..inference.evidence import Evidence
from ..inference.search import Search
from .partitions import connected, improved, inside, likelihood, merged, without_singles
from .starts import consensus, spectral_starts
from .ties import market_free_ties, summed

_FAINT = 1e-6  # lets groups merge along links that the MLE gives no weight
# Partitions this close to the best likelihood vote. On two sets of stocks and their subsets, what
# they agree on matches the sectors better than the best one does.
_CLOSE = 0.02
_MOST_ALONE = 0.1  # of the variables, for the rest to count as independent pieces


def best_clusters(
    search: Search,
    evidence: Evidence,
    ties: Candidates,
    links: Candidates,
    k: int,
    rng: np.random.Generator,
) -> np.ndarray | None:
    """The consensus of many starts, each merged to k groups. None if no start can be connected."""
    on_links = weighted_links(ties, links)
    if k == 1:
        return connected(on_links, np.zeros(links.size, int), k)
    if (apart := _independent_pieces(search, evidence, links, k)) is not None:
        return connected(on_links, merged(on_links, apart, k, smallest_first=False), k)
    graph = summed(ties, Candidates(links.pattern, _FAINT * links.pairs))
    free = market_free_ties(evidence.S, search.permitted)
    both = summed(*(Candidates(g.pattern, g.pairs / g.pairs.sum()) for g in (ties, free)))
    rivals = []
    for start in chain(spectral_starts(free, k, rng), spectral_starts(both, k, rng)):
        rivals.append(improved(graph, merged(graph, start, k, smallest_first=False), rng))
        if search.settings.must_stop():
            break
    rivals = [labels for labels in rivals if labels.max() + 1 == k]
    scores = np.array([likelihood(graph, labels) for labels in rivals])
    rivals = [rivals[i] for i in np.argsort(-scores)]
    if (close := np.count_nonzero(scores >= (1 - _CLOSE) * scores.max(initial=0))) > 2:
        rivals.insert(0, improved(both, consensus(rivals[:close], k, rng), rng))
    usable = (connected(on_links, labels, k) for labels in rivals)
    return next((labels for labels in usable if labels is not None), None)


def weighted_links(ties: Candidates, links: Candidates) -> Candidates:
    weights = ties.at(links.pattern)[links.size :]
    return Candidates(links.pattern, weights + _FAINT * links.pairs)


def _independent_pieces(
    search: Search, evidence: Evidence, links: Candidates, k: int
) -> np.ndarray | None:
    """If k or more groups share no correlation beyond chance and the factors, none is split."""
    if evidence.spread > 1:
        return None
    rows = search.observations.information(links.pattern).rows
    z = np.arctanh(links.pairs - 1) * np.sqrt(np.maximum(rows - 3, 0))
    for margin in (0.0, 1.0):  # one pair may have passed by chance
        labels = pieces(links.pattern.subset(z > search.rule.threshold(1) + margin))[1]
        sizes = np.bincount(labels)
        if np.count_nonzero(sizes > 1) >= k and np.sum(sizes == 1) <= _MOST_ALONE * links.size:
            labels = without_singles(links, labels)
            # Several factors can hold the ties within a cluster, which then do not show in z.
            return labels if evidence.model.n_factors > 1 else _rejoined(labels, links, z, k)
    return None


def _rejoined(labels: np.ndarray, links: Candidates, z: np.ndarray, k: int) -> np.ndarray:
    """Single linkage down to k groups. It finds the weak edges that just missed the threshold."""
    forest = spanning_forest(
        Candidates(links.pattern, z + np.where(inside(links.pattern, labels), np.inf, 0))
    )
    strongest = np.argsort(-forest.pairs)[: links.size - k]
    return pieces(forest.pattern.subset(strongest))[1]
