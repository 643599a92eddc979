"""The sparse weighted graphs on which clusters are chosen and connected."""

from dataclasses import replace

import numpy as np

from ...inputs.pairs import Permitted
from ...linalg import Pattern, Symmetric
from ...linalg.laplacian import pieces
from ...linalg.symmetric import pair_keys
from ...problem.target import Candidates
from ...problem.top_k import TopK
from ...samples.scatter import Scatter
from ..inference.candidates import candidates
from ..inference.screening import Quota, best_partners
from ..inference.search import Search
from ..model.likelihood import OnPattern, Ties, certified_mle
from ..model.parameters import Parameters

_NEIGHBOURS = 20  # on stocks and simulated markets 10 does a little worse, and so does p / k
_ALL_PAIRS_UP_TO = 1000  # variables; beyond, the MLE is on the pairs that some rounds pick
_MLE_ROUNDS = 6  # each adds up to ten pairs a node; the MLE of stocks has twenty to thirty
_MLE_TOL = 1e-3
_LEAST_CORRELATION = 1e-6  # below this a solve may leave a pair at zero


def mle_ties(search: Search, S: Scatter) -> Candidates:
    """The partial correlations of the unpenalised MLE, with no factor to absorb a cluster."""
    settings = replace(search.settings, tol=_MLE_TOL, solver="auto", max_iter=None, n_jobs=None)
    X, pattern = Symmetric.identity(S.size), Symmetric.identity(S.size).pattern
    for _ in range(_MLE_ROUNDS):
        if S.size <= _ALL_PAIRS_UP_TO:
            wider = search.permitted.listed(S.size)
        else:
            wider = pattern.union(candidates(S, X, search.permitted, either_sign=False))
        if len(wider.rows) == len(pattern.rows):
            break
        outcome, scale = certified_mle(S, Ties.only_positive(pattern := wider), settings, X)
        X = outcome.X.scaled(scale)
    return Candidates(X.pattern, X.partial_correlations())


def market_free_ties(S: Scatter, permitted: Permitted) -> Candidates:
    """Each variable's largest correlations, once the first principal component is taken out."""
    first = Parameters.independent(S.size).with_factors(1, S, 7)
    # A trace of it stays, so that no variance falls to zero.
    rest = S.less(first.directions[:, :1] * np.sqrt(first.strengths[0] * (1 - 1e-3)))
    pattern, ends = _nearest(rest, permitted, _NEIGHBOURS)
    ties = Candidates(pattern, OnPattern(rest).at(pattern) * ends / 2)
    return ties.subset(ties.pairs > 0)


def links(left: Scatter, permitted: Permitted, kind: str, known: Pattern) -> Candidates:
    """Strong pairs that can carry an edge, with 1 + the correlation that the factors leave.

    They connect whatever all such pairs connect. An M-matrix needs a positive correlation.
    """
    floor = _LEAST_CORRELATION if kind == "mtp2" else -1.0
    pattern, source = known.union(_nearest(left, permitted, _NEIGHBOURS)[0]), OnPattern(left)
    before = left.size + 1
    while True:
        found = Candidates(pattern, 1 + source.at(pattern))
        found = found.subset(found.pairs > 1 + floor)
        count, labels = pieces(found.pattern)
        if count in (1, before):
            return found
        between = permitted._replace(parts=labels, across=True)
        pattern, before = pattern.union(_nearest(left, between, 1)[0]), count


def summed(*graphs: Candidates) -> Candidates:
    size = graphs[0].size
    keys, at = np.unique(np.concatenate([g.pattern.keys() for g in graphs]), return_inverse=True)
    weights = np.bincount(at, np.concatenate([g.pairs for g in graphs]), len(keys))
    return Candidates(Pattern.from_keys(size, keys), weights.astype(float))


def _nearest(S: Scatter, permitted: Permitted, count: int) -> tuple[Pattern, np.ndarray]:
    """Each node's most correlated permitted partners, and by how many ends each pair is chosen."""
    size, count = S.size, min(count, S.size - 1)
    if permitted.allowed is not None:
        top, pattern = TopK(size, count, -np.inf), permitted.listed(size)
        top.offer(pattern, OnPattern(S).at(pattern))
        partners = top.others
    else:
        partners = best_partners(
            S, Symmetric.identity(size), permitted, Quota(count, False, -np.inf)
        )
    nodes, ranks = np.nonzero(partners >= 0)
    chosen, ends = np.unique(pair_keys(size, nodes, partners[nodes, ranks]), return_counts=True)
    return Pattern.from_keys(size, chosen), ends
