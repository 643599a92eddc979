"""Matrix products on SciPy's BLAS, without the GIL."""

from typing import Any

import numpy as np

from .compiled import fortran, interruptible, kernel, pointer, step

PLAIN, TRANSPOSED, LOWER = (np.uint8(ord(letter)) for letter in "NTL")


@step
def gemm(
    form_a: Any,
    form_b: Any,
    m: int,
    n: int,
    k: int,
    alpha: float,
    a: Any,
    lda: int,
    b: Any,
    ldb: int,
    beta: float,
    c: Any,
    ldc: int,
) -> None:
    """C = alpha A B + beta C on column-major pointers."""
    fortran("dgemm", (form_a, form_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc))


@kernel
def _row_products(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    m, n, k = len(b), len(a), a.shape[1]
    gemm(
        TRANSPOSED, PLAIN, m, n, k, 1.0, pointer(b, 0), k, pointer(a, 0), k, 0.0, pointer(out, 0), m
    )


def row_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b.T for float64 matrices."""
    out = np.empty((len(a), len(b)))
    if out.size:
        flops = 2.0 * out.size * a.shape[1]
        interruptible(flops, _row_products, np.ascontiguousarray(a), np.ascontiguousarray(b), out)
    return out
