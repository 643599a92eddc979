"""Lower bounds on the optimum that hold however far X is from it.

Any positive definite V with V_ii <= 1 and V_ij >= T_ij is feasible for the dual, and shows that
f* >= p + log det V.
"""

import math

import numpy as np

from ...linalg import Factor, Pattern
from ...linalg.dense import cholesky
from ...linalg.memory import fits
from ..target import Target, strips
from ..top_k import TopK
from .distance import EPS

_ALWAYS_DENSE_UP_TO = 1500  # four arrays of 18 MB
_MIXES = (0.0, 1 / 16, 1 / 4, 1 / 2)  # each costs a factorisation


def lower_bound(target: Target, factor: Factor, support: Pattern) -> float:
    """`factor` holds a feasible X with this support."""
    size, nearest = target.size, _nearest(target)
    log_det = _log_det_of_anchor(nearest)
    if (size <= _ALWAYS_DENSE_UP_TO or not factor.cost_of_columns) and fits(48.0 * size**2):
        T, (block, row_of) = _upper_triangle(target), factor.columns(0, size)
        for shifted, tight in ((False, None), (False, support), (True, support)):
            V = _with_unit_diagonal(block[row_of, :size], shifted)
            log_det = max(log_det, _best_mix(V, nearest, T, tight))
    return size + log_det - 8 * EPS * (size + abs(log_det))


def _nearest(target: Target) -> np.ndarray:
    """Each node's largest T."""
    top = TopK(target.size, 1)
    for span in strips(target.size):
        strip = target.strip(*span)
        top.offer(strip.pattern, strip.pairs)
    return top.scores[:, 0]


def _log_det_of_anchor(nearest: np.ndarray) -> float:
    """The anchor has a unit diagonal, and sqrt(m_i m_j) >= T_ij for m = `nearest` elsewhere."""
    return float(np.log1p(-nearest).sum()) + math.log1p(float((nearest / (1 - nearest)).sum()))


def _upper_triangle(target: Target) -> np.ndarray:
    T = np.zeros((target.size, target.size))
    for span in strips(target.size):
        strip = target.strip(*span)
        T[strip.pattern.rows, strip.pattern.cols] = strip.pairs
    return T


def _with_unit_diagonal(W: np.ndarray, shifted: bool) -> np.ndarray:
    """In place, by scaling or by a shift.

    A shift keeps the variance of every difference, which suits strongly correlated variables.
    """
    diagonal = W.diagonal().copy()
    for part in (diagonal, diagonal[:, None]):
        if shifted:
            W += (1 - part) / 2
        else:
            W /= np.sqrt(part)
    return W


def _best_mix(V: np.ndarray, nearest: np.ndarray, T: np.ndarray, tight: Pattern | None) -> float:
    """The best of V's mixes with the anchor, each raised to T and equal to it on tight pairs."""
    size, root, best = len(V), np.sqrt(nearest), -np.inf
    mix = np.empty_like(V)
    for share in _MIXES:
        np.multiply.outer(share / (1 - share) * root, root, out=mix)
        mix += V
        mix *= 1 - share
        np.maximum(mix, T, out=mix)
        if tight:
            mix[tight.rows, tight.cols] = T[tight.rows, tight.cols]
        # Rounding in the factor moves no eigenvalue by more than this.
        np.fill_diagonal(mix, 1 - (size + 1) * size * EPS)
        log_det = cholesky(mix)
        if log_det < best:
            break
        best = log_det
    return best
