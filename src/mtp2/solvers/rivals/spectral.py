"""The proximal map of -log det and its derivative, through an eigendecomposition."""

import numpy as np
from llvmlite import binding
from numba.extending import get_cython_function_address

from ...linalg.blas import LOWER, row_products
from ...linalg.compiled import fortran, interruptible, kernel, pointer

_WITH_VECTORS = np.uint8(ord("V"))

# Called from a kernel, LAPACK runs without the GIL, so Ctrl-C is heard meanwhile.
binding.add_symbol(
    "mtp2_dsyevd", get_cython_function_address("scipy.linalg.cython_lapack", "dsyevd")
)


class LogDetProx:
    """The X that minimises -sigma log det X + |X - A|^2 / 2. It overwrites A."""

    def __init__(self, A: np.ndarray, sigma: float) -> None:
        size = len(A)
        d, failed = np.empty(size), np.zeros(1, np.int32)
        work, indices = np.empty(1 + 70 * size + 2 * size**2), np.empty(3 + 5 * size, np.int32)
        interruptible(10.0 * size**3, _eigh, A, d, work, indices, failed)
        del work
        self.rows = A  # the eigenvectors
        self.roots = np.sqrt(d * d + 4 * sigma)
        larger = (np.abs(d) + self.roots) / 2
        self.values = np.where(d > 0, larger, sigma / larger)  # (d + root) / 2 would cancel
        self.log_det = np.nan if failed[0] else float(np.log(self.values).sum())
        half = np.ascontiguousarray(A.T) * np.sqrt(self.values)
        self.X = row_products(half, half)


class ProxDerivative:
    """The derivative of X by A, which scales each entry in the basis of eigenvectors."""

    def __init__(self, prox: LogDetProx) -> None:
        self._rows, self._columns = prox.rows, np.ascontiguousarray(prox.rows.T)
        self._weights = np.add.outer(prox.values, prox.values)
        self._weights /= np.add.outer(prox.roots, prox.roots)

    def times(self, H: np.ndarray) -> np.ndarray:
        rotated = _congruence(self._rows, H)
        rotated *= self._weights
        return _congruence(self._columns, rotated)

    def diagonal(self) -> np.ndarray:
        return _congruence(self._columns**2, self._weights)


def _congruence(V: np.ndarray, H: np.ndarray) -> np.ndarray:
    """V H V' for a symmetric H, exactly symmetric."""
    product = row_products(row_products(V, H), V)
    product += product.T
    product *= 0.5
    return product


@kernel
def _eigh(
    A: np.ndarray, values: np.ndarray, work: np.ndarray, indices: np.ndarray, failed: np.ndarray
) -> None:
    size = len(A)
    fortran(
        "dsyevd",
        (
            _WITH_VECTORS,
            LOWER,
            size,
            pointer(A, 0),
            size,
            pointer(values, 0),
            pointer(work, 0),
            len(work),
            pointer(indices, 0),
            len(indices),
            pointer(failed, 0),
        ),
    )
