"""Totals and near copies join a model of rows afterwards, so that they change nothing in it."""

import numpy as np
import scipy.sparse as sp

from ...linalg import Symmetric
from .predictive import Mixture

_LEAST_NOISE = 1e-4  # of the variance: a total in new rows may be rounded, and X must stay sound


def regression(Z: np.ndarray, sources: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
    """The slopes of y on these of the variables Z, and the variance that is left."""
    is_complete = ~np.isnan(Z[sources].sum(axis=0) + y)
    A, y = Z[sources][:, is_complete].T, y[is_complete]
    if len(y) <= len(sources) + 1:
        return np.zeros(len(sources)), 1.0
    A, y = A - A.mean(axis=0), y - y.mean()
    slopes = np.linalg.lstsq(A, y)[0]
    return slopes, max(float(np.square(y - A @ slopes).mean()), _LEAST_NOISE)


def with_regression(mixture: Mixture, Z: np.ndarray, sources: np.ndarray, y: np.ndarray) -> Mixture:
    """With one more variable y, as its regression on these of the variables Z, plus noise."""
    slopes, noise = regression(Z, sources, y)
    (X, L), size = mixture, len(mixture.L)
    places = np.zeros(len(sources) + 1, int), np.r_[sources, size]
    residual = sp.csr_array((np.r_[-slopes, 1.0], places), shape=(1, size + 1))
    precision = sp.block_diag([X.to_sparse(), sp.csr_array((1, 1))]) + residual.T @ residual / noise
    return Mixture(Symmetric.from_matrix(sp.csr_array(precision)), np.r_[L, [slopes @ L[sources]]])
