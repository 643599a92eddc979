"""The density of a Gaussian whose covariance is dense and may be singular, on rows with gaps."""

import math
from contextlib import suppress

import numpy as np
from scipy import linalg

_NULL_BELOW = 1e-11  # for an eigenvalue of the correlations


def whitening(C: np.ndarray) -> tuple[np.ndarray, float]:
    """W of full row rank with W'W the pseudo-inverse of C, and the log pseudo-determinant of C."""
    std = np.sqrt(C.diagonal())
    unit = np.where(std > 0, std, 1.0)
    R = C / unit / unit[:, None]  # the rank must not depend on the units
    with suppress(linalg.LinAlgError):
        root = linalg.cholesky(R, lower=True)
        if root.diagonal().min() ** 2 > _NULL_BELOW:
            W = linalg.solve_triangular(root, np.diag(1 / unit), lower=True)
            return W, 2 * float(np.log(root.diagonal() * unit).sum())
    values, vectors = linalg.eigh(R)
    kept = values > _NULL_BELOW
    Q, T = linalg.qr(std[:, None] * vectors[:, kept] * np.sqrt(values[kept]), mode="economic")
    return linalg.solve_triangular(T, Q.T), 2 * float(np.log(np.abs(T.diagonal())).sum())


def distances_of(centred: np.ndarray, C: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's squared distance, and the rest of -2 log density. NaN where nothing is seen."""
    distances, constants = np.full((2, len(centred)), np.nan)
    patterns, kind = np.unique(~np.isnan(centred) & (C.diagonal() > 0), axis=0, return_inverse=True)
    for k, seen in enumerate(patterns):
        if seen.any():
            W, log_det = whitening(C[np.ix_(seen, seen)])
            rows = kind.ravel() == k
            distances[rows] = np.square(centred[np.ix_(rows, seen)] @ W.T).sum(axis=1)
            constants[rows] = log_det + len(W) * math.log(2 * math.pi)
    return distances, constants
