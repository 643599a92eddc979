"""What rounding to a few levels adds to a covariance. Without it the correlations are polychoric.

A level's score is a step function of a Gaussian. With a_k its Hermite coefficients, two scores have
the covariance sum of a_k b_k rho^k (Mehler). Only the first term is wanted; the others are noise.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.special import ndtri

from ...linalg import Symmetric
from .margins import COARSE

_ROOM_USED = 0.8  # of what would make the matrix singular
_TERMS = 8
_ALL_PAIRS_UP_TO = 300  # variables; beyond it only the variances are corrected


def rounding_noise(Z: np.ndarray, tie_loss: np.ndarray) -> np.ndarray:
    """How much of each variance to take off.

    With few rows all of it would leave the matrix indefinite, so it is scaled back to fit; the
    bias is then far below the sampling noise anyway.
    """
    p, n = Z.shape
    noise = np.where((tie_loss > COARSE) & (tie_loss < 1), tie_loss, 0.0)
    if not noise.any() or p >= n:
        return np.zeros(p)
    known = np.nan_to_num(Z)
    S = known @ known.T
    root = np.sqrt(S.diagonal())
    return noise * share_that_fits(S / root / root[:, None], np.diag(noise))


def rounding_covariance(Z: np.ndarray, noise: np.ndarray) -> Symmetric:
    """The noise of each variable and of each pair, as a part of the mean products of all rows."""
    p, n = Z.shape
    seen, known = (~np.isnan(Z)).astype(float), np.nan_to_num(Z)
    if p > _ALL_PAIRS_UP_TO:
        return Symmetric(Symmetric.identity(p).pattern, noise * seen.mean(axis=1))
    overlap = seen @ seen.T
    products = known @ known.T / np.maximum(overlap, 1)
    a = _hermite_coefficients(Z)
    linear = np.maximum(np.outer(a[0], a[0]), 1e-12)
    scaled_back = np.minimum(noise / np.maximum(1 - a[0] ** 2, 1e-12), 1) ** 0.5
    rest = np.zeros((p, p))
    for _ in range(4):
        rho = np.clip((products - rest) / linear, -1, 1)
        rest = np.zeros((p, p))
        for coefficients in a[:0:-1]:
            rest = (rest + np.outer(coefficients, coefficients)) * rho
        rest *= rho
    rest *= np.outer(scaled_back, scaled_back)
    np.fill_diagonal(rest, noise)
    return Symmetric.from_matrix(rest * overlap / n)


def share_that_fits(S: np.ndarray, noise: np.ndarray) -> float:
    """The share of the noise that can be taken off S with room to spare."""
    try:
        factor = cho_factor(S + 1e-9 * np.eye(len(S)), check_finite=False)
    except LinAlgError:
        return 0.0
    V = np.random.default_rng(0).standard_normal((len(S), min(len(S), 8)))
    for _ in range(12):
        V = np.linalg.qr(cho_solve(factor, noise @ V, check_finite=False))[0]
    largest = np.linalg.eigvals(np.linalg.solve(V.T @ S @ V + 1e-9 * V.T @ V, V.T @ noise @ V))
    return float(min(1.0, _ROOM_USED / max(largest.real.max(), 1e-12)))


def _hermite_coefficients(Z: np.ndarray) -> np.ndarray:
    """From the first on, as sums over each column's steps."""
    steps = np.nan_to_num(np.diff(np.sort(Z, axis=1), axis=1))
    column, below = np.nonzero(steps)
    cut = ndtri((below + 1) / (~np.isnan(Z)).sum(axis=1)[column])
    weight = steps[column, below] * np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi)
    a, earlier, hermite = np.empty((_TERMS, len(Z))), np.zeros(len(cut)), np.ones(len(cut))
    for k in range(_TERMS):
        a[k] = np.bincount(column, weight * hermite, len(Z)) / np.sqrt(k + 1)
        earlier, hermite = hermite, (cut * hermite - np.sqrt(k) * earlier) / np.sqrt(k + 1)
    return a
