"""What rounding to a few levels adds to a covariance. Without it the correlations are polychoric.

A level's score is a step function of a Gaussian. With a_k its Hermite coefficients, two scores have
the covariance sum of a_k b_k rho^k (Mehler). Only the first term is wanted; the others are noise.
With few rows all of it would leave the matrix indefinite, so only the share that fits is taken off;
the bias is then far below the sampling noise anyway. With no more rows than variables that is none.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.special import ndtri

from .fingerprints import waves

_ROOM_USED = 0.8  # of what would make the matrix singular
_TERMS = 8


class Rounding(NamedTuple):
    variances: np.ndarray  # the share of each variable's that is taken off
    covariance: np.ndarray  # as a part of the mean products of all rows

    def taken_from(self, S: np.ndarray) -> np.ndarray:
        return S - share_that_fits(S, self.covariance) * self.covariance


def rounding_of(Z: np.ndarray, tie_loss: np.ndarray) -> Rounding | None:
    p, n = Z.shape
    if not tie_loss.any() or p >= n:
        return None
    seen, known = (~np.isnan(Z)).astype(np.float32), np.nan_to_num(Z)
    overlap = 1.0 if seen.all() else (seen @ seen.T).astype(float) / n
    return rounding_in(known @ known.T / n, overlap, hermite_coefficients(Z), tie_loss)


def rounding_in(
    S: np.ndarray, overlap: np.ndarray | float, a: np.ndarray, tie_loss: np.ndarray
) -> Rounding:
    """`S` has the gaps at zero, and `overlap` is the share of the rows that each pair has."""
    root = np.sqrt(S.diagonal())
    noise = tie_loss * share_that_fits(S / root / root[:, None], np.diag(tie_loss))
    products, linear = S / np.maximum(overlap, 1e-12), np.maximum(np.outer(a[0], a[0]), 1e-12)
    rest = np.zeros(S.shape)
    for _ in range(4):
        rho = np.clip((products - rest) / linear, -1, 1)
        rest = np.zeros(S.shape)
        for coefficients in a[:0:-1]:
            rest = (rest + np.outer(coefficients, coefficients)) * rho
        rest *= rho
    scaled_back = np.minimum(noise / np.maximum(1 - a[0] ** 2, 1e-12), 1) ** 0.5
    rest *= np.outer(scaled_back, scaled_back)
    np.fill_diagonal(rest, noise)
    return Rounding(noise, rest * overlap)


def share_that_fits(S: np.ndarray, noise: np.ndarray) -> float:
    """The share of the noise that can be taken off S with room to spare."""
    try:
        factor = cho_factor(S + 1e-9 * np.eye(len(S)), check_finite=False)
    except LinAlgError:
        return 0.0
    V = waves(S.sum(axis=1), 8)
    for _ in range(12):
        V = np.linalg.qr(cho_solve(factor, noise @ V, check_finite=False))[0]
    largest = np.linalg.eigvals(np.linalg.solve(V.T @ S @ V + 1e-9 * V.T @ V, V.T @ noise @ V))
    return float(min(1.0, _ROOM_USED / max(largest.real.max(), 1e-12)))


def hermite_coefficients(Z: np.ndarray) -> np.ndarray:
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
