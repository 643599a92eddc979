"""A covariance matrix in a compact form, which is made dense only on request."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse


class CovarianceModel(NamedTuple):
    """inv(precision) + loadings loadings' + diag(own), on the variables that were modelled.

    Variable i of the graph is `scale[i]` times the modelled variable `source[i]`.
    """

    precision: sparse.csr_array
    loadings: np.ndarray
    own: np.ndarray
    source: np.ndarray
    scale: np.ndarray

    def dense(self, laplacian: bool) -> np.ndarray:
        matrix = inverse(self.precision, laplacian)
        matrix += self.loadings @ self.loadings.T
        matrix[np.diag_indices(len(matrix))] += self.own
        if not np.array_equal(self.source, np.arange(len(matrix))):
            matrix = matrix[np.ix_(self.source, self.source)]
        return scaled(matrix, self.scale)

    def write(self, file: Path) -> None:
        X, parts = self.precision, self._asdict()
        del parts["precision"]
        np.savez(file, data=X.data, indices=X.indices, indptr=X.indptr, **parts)

    @staticmethod
    def read(file: Path) -> "CovarianceModel":
        with np.load(file) as stored:
            parts = [stored[name] for name in CovarianceModel._fields[1:]]
            entries, size = (stored["data"], stored["indices"], stored["indptr"]), len(parts[1])
        precision = sparse.csr_array(entries, shape=(size, size))
        precision.check_format(full_check=True)
        return CovarianceModel(precision, *parts)


def inverse(precision: sparse.csr_array, laplacian: bool) -> np.ndarray:
    """Dense. For a Laplacian it is the pseudo-inverse."""
    # Opening a stored graph must not cost the import of the compiler.
    from mtp2.linalg import Symmetric
    from mtp2.linalg.dense import cholesky, invert
    from mtp2.linalg.laplacian import pseudo_inverse
    from mtp2.linalg.memory import require_dense

    X = Symmetric.from_matrix(precision)
    if laplacian:
        return pseudo_inverse(X)
    require_dense(X.pattern.size, 2, "A dense covariance", "Use the sparse precision matrix.")
    matrix = X.to_dense()
    cholesky(matrix)
    return invert(matrix)


def scaled(matrix: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """In place, and exactly symmetric if the matrix is."""
    for row, own in zip(matrix, scale, strict=True):
        row *= own * scale
    return matrix
