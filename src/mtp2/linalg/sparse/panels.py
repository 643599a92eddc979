"""Products and inverses of small column-major blocks, for which BLAS costs more than it saves.

They work on whole lanes, so every buffer needs `WIDTH` spare numbers at its end.
"""

from typing import Any

import numpy as np

from ..blas import PLAIN, TRANSPOSED, gemm
from ..compiled import pointer, step
from ..lanes import WIDTH, add_scaled, first_of, load, store, zeros

_LOOPS_UP_TO = 60_000  # multiplications


@step
def _update(c: Any, at: int, count: int, alpha: float, total: Any, keep: bool) -> None:
    old = load(c, at)
    store(c, at, first_of(count, add_scaled(old if keep else zeros(c), alpha, total), old))


@step
def multiply(
    m: int,
    n: int,
    k: int,
    alpha: float,
    a: Any,
    lda: int,
    b: Any,
    down: int,
    across: int,
    keep: bool,
    c: Any,
    ldc: int,
) -> None:
    """C = alpha A B, plus C if `keep`. B[q, j] is b[q * down + j * across]; one stride is 1."""
    if m * n * k > _LOOPS_UP_TO and min(n, k) > 4:
        form, ldb = (PLAIN, across) if down == 1 and across >= k else (TRANSPOSED, down)
        gemm(PLAIN, form, m, n, k, alpha, a, lda, b, ldb, 1.0 * keep, c, ldc)
        return
    for j in range(0, n - 3, 4):
        for i in range(0, m, WIDTH):
            s0 = s1 = s2 = s3 = zeros(c)
            for q in range(k):
                lanes, row = load(a, q * lda + i), pointer(b, q * down + j * across)
                s0, s1 = add_scaled(s0, row[0], lanes), add_scaled(s1, row[across], lanes)
                s2 = add_scaled(s2, row[2 * across], lanes)
                s3 = add_scaled(s3, row[3 * across], lanes)
            _update(c, j * ldc + i, m - i, alpha, s0, keep)
            _update(c, (j + 1) * ldc + i, m - i, alpha, s1, keep)
            _update(c, (j + 2) * ldc + i, m - i, alpha, s2, keep)
            _update(c, (j + 3) * ldc + i, m - i, alpha, s3, keep)
    for j in range(n - n % 4, n):
        for i in range(0, m, WIDTH):
            total = zeros(c)
            for q in range(k):
                total = add_scaled(total, b[q * down + j * across], load(a, q * lda + i))
            _update(c, j * ldc + i, m - i, alpha, total, keep)


@step
def subtract_products(
    m: int, n: int, k: int, a: Any, lda: int, b: Any, ldb: int, c: Any, ldc: int
) -> None:
    """C -= A'B."""
    if m * n * k > _LOOPS_UP_TO // 40 and min(m, n) > 2:
        gemm(TRANSPOSED, PLAIN, m, n, k, -1.0, a, lda, b, ldb, 1.0, c, ldc)
        return
    for j in range(n):
        for i in range(m):
            left, right, total = pointer(a, i * lda), pointer(b, j * ldb), 0.0
            for q in range(k):
                total += left[q] * right[q]
            c[j * ldc + i] -= total


@step
def mirror(block: Any, k: int, height: int) -> None:
    """Copy the lower triangle to the upper."""
    for j in range(k):
        for i in range(j):
            block[j * height + i] = block[i * height + j]


@step
def invert(block: Any, k: int, height: int, work: Any) -> float:
    """Gauss-Jordan inverse of a lower triangle. The log determinant, or -inf outside the cone."""
    stride, log_det = (k + WIDTH - 1) // WIDTH * WIDTH, 0.0
    for j in range(k):
        store(work, (j + 1) * stride - WIDTH, zeros(work))
        for i in range(k):
            work[j * stride + i] = block[min(i, j) * height + max(i, j)]
    for q in range(k):
        pivots, row = pointer(work, q * stride), pointer(work, k * stride)
        pivot = pivots[q]
        if not 0 < pivot < np.inf:
            return -np.inf
        log_det += np.log(pivot)
        for j in range(k):
            row[j] = work[j * stride + q] / pivot
        for i in range(0, k, WIDTH):
            lanes = load(pivots, i)
            for j in range(k):
                store(work, j * stride + i, add_scaled(load(work, j * stride + i), -row[j], lanes))
            store(pivots, i, add_scaled(zeros(work), -1 / pivot, lanes))
        row[q] = 1 / pivot
        for j in range(k):
            work[j * stride + q] = row[j]
    for j in range(k):
        for i in range(k):
            block[j * height + i] = work[j * stride + i]
    return log_det
