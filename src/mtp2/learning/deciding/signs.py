"""Reversed variables: proposed by the strongest correlations, and judged by the fit."""

import math
from dataclasses import replace

import numpy as np

from ...linalg import Pattern, Symmetric
from ...samples.scatter import Scatter
from ...samples.signs import best_signs, mended_share
from ..tested.candidates import strongest
from ..tested.search import Found, Search
from .factors import advantage, best_fit

_MENDED_FOR_ADVICE = 0.5
_ADVICE_ROUNDS = 3
_CLEAR_AGREEMENT = 0.7  # from -1 to 1, over a variable's squared correlations
_MOST_RECONSIDERED, _MOST_PARTNERS = 200, 30  # they bound the cost


def with_best_signs(
    search: Search, found: Found, n_factors: int | None, rng: np.random.Generator
) -> tuple[Search, Found, np.ndarray]:
    """A factor with loadings of both signs hides or mimics reversals, so both views are tried."""
    signs, original = np.ones(found.S.size), found
    best, tried = (search, found, signs), [signs]
    for S in (original.S, original.S.less(original.model.B))[: 1 + bool(found.model.n_factors)]:
        signs = _proposal(search, S)[0]
        if any(np.array_equal(signs, earlier) for earlier in tried):
            continue
        tried.append(signs)
        flipped = _flipped(search, signs)
        rival = best_fit(flipped, n_factors, rng)
        if _pays(search, rival, best[1], signs * best[2], int((signs < 0).sum())):
            best = flipped, rival, signs
    return best


def advised_signs(search: Search, found: Found, rng: np.random.Generator) -> np.ndarray:
    """All 1, unless flipping is seen to help."""
    signs, mended = _proposal(search, found.S)
    if (count := int((signs < 0).sum())) and mended > _MENDED_FOR_ADVICE:
        flipped = _flipped(search, signs)
        for k in sorted({0, found.model.n_factors}):
            rival = flipped.run(flipped.begin(k, rng), _ADVICE_ROUNDS)
            if _pays(search, rival, found, signs, count):
                return signs
    return np.ones(len(signs))


def flipped_as_proposed(search: Search, found: Found) -> Search | None:
    signs = _proposal(search, found.S)[0]
    return _flipped(search, signs) if (signs < 0).any() else None


def _proposal(search: Search, S: Scatter) -> tuple[np.ndarray, float]:
    pattern = strongest(S, search.permitted)
    size, rows, cols = pattern
    values = S.at(pattern)
    r = values[size:] / np.sqrt(values[rows] * values[cols])
    rows_behind = np.maximum(search.observations.information(pattern).rows - 3, 0)
    clear = np.arctanh(np.minimum(np.abs(r), 1 - 1e-12)) * np.sqrt(rows_behind)
    keep = clear > search.rule.threshold(max(size // 10, 1))
    pattern, r = pattern.subset(keep), r[keep]
    signs = best_signs(pattern, r)
    if (signs < 0).any():
        signs = _reconsidered(S, pattern, r, signs)
    return signs, mended_share(pattern, r, signs)


def _reconsidered(S: Scatter, pattern: Pattern, r: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """A variable with ties of both signs gets the one under which its partners predict it better
    with positive weights. Correlations would count a block of like partners many times over."""
    from scipy.optimize import nnls

    size, rows, cols = pattern
    agreement = pattern.node_sums(signs[rows] * signs[cols] * r * np.abs(r))
    agreement /= np.maximum(pattern.node_sums(r * r), 1e-300)
    doubtful = np.flatnonzero((agreement < _CLEAR_AGREEMENT) & (pattern.degrees() > 0))
    signs, ties = signs.copy(), Symmetric(pattern, np.r_[np.full(size, 2.0), abs(r)]).to_sparse()
    for i in doubtful[np.argsort(agreement[doubtful])][:_MOST_RECONSIDERED]:
        span = slice(*ties.indptr[i : i + 2])
        members = ties.indices[span][np.argsort(-ties.data[span])][:_MOST_PARTNERS]
        values, vectors = np.linalg.eigh(S.blocks(members[None])[0])
        root = np.sqrt(np.maximum(values, 1e-9))[:, None] * vectors.T * signs[members]
        kept, flipped = (nnls(root[:, 1:], sign * root[:, 0])[1] for sign in (1, -1))
        signs[i] *= -1 if flipped < kept else 1
    return signs if signs.sum() >= 0 else -signs


def _flipped(search: Search, signs: np.ndarray) -> Search:
    return replace(search, observations=search.observations.flipped(signs))


def _pays(search: Search, rival: Found, found: Found, between: np.ndarray, flips: int) -> bool:
    """Each flip is charged for being picked out of all variables."""
    price = 2 * flips * math.log(math.e * len(between) / flips) + 10
    return advantage(search, rival, found, between) > price
