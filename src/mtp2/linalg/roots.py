"""A sparse square root of an M-matrix, for drawing Gaussian vectors."""

import numpy as np
import scipy.sparse as sp

from .symmetric import Symmetric


def sparse_root(X: Symmetric, u: np.ndarray) -> sp.csr_array:
    """A sparse B with B B' = X, one column a node and one an edge, given that X u = 1.

    For an M-matrix u is positive, and diag(u) X diag(u) is a Laplacian plus diag(u).
    """
    size, rows, cols = X.pattern
    strength, edge = np.sqrt(-X.pairs * u[rows] * u[cols]), np.arange(len(rows))
    entries = np.concatenate([strength / u[rows], -strength / u[cols]])
    places = np.concatenate([rows, cols]), np.concatenate([edge, edge])
    incidence = sp.coo_array((entries, places), shape=(size, len(rows)))
    return sp.hstack([sp.diags_array(1 / np.sqrt(u)), incidence], format="csr")
