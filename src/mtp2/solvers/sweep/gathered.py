"""Solving a small system gathered from W: the innermost loop of a sweep.

It is LDL' on four columns at a time, padded with the identity. The right-hand side rides along as
a last row, which saves the forward substitution. LAPACK takes several times as long at these sizes.
"""

from typing import Any

import numpy as np

from ...linalg.compiled import like, pointer, step
from ...linalg.lanes import WIDTH, add_scaled, load, store


def system_size(capacity: int) -> int:
    """The scratch that `solve_support` needs for this many variables."""
    return (capacity + 2 * WIDTH) * (capacity + 6)


@step
def solve_support(
    W: Any, stride: int, t: Any, rows: Any, k: int, system: Any, b: Any, affine: bool
) -> bool:
    """Solve W[rows, rows] b = t[rows]. False if the matrix is not positive definite.

    If `affine`, W has a zero diagonal, b sums to 1, and the equations hold up to a constant. The
    first variable is then taken out of all others, which leaves a definite system on the rest.
    """
    rows, b, k = pointer(rows, np.int64(affine)), pointer(b, np.int64(affine)), k - affine
    last = (k + 3) // 4 * 4
    height = (last + WIDTH) // WIDTH * WIDTH
    scales = pointer(system, last * height)
    for j in range(0, k, 4):
        _gather(W, stride, t, rows, k, j, last, pointer(system, j * height), height)
    if affine:
        for j in range(k):
            b[j] = W[rows[-1] * stride + rows[j]]
        for j in range(k):
            column, own = pointer(system, j * height), b[j]
            for i in range(j, k):
                column[i] -= b[i] + own
            column[last] -= own + t[rows[-1]]
    for j in range(0, k, 4):
        if not _eliminate(system, height, j, scales):
            return False
    y = pointer(scales, last)
    for j in range(last):
        y[j] = system[j * height + last]
    for j in range(last - 4, -1, -4):
        block = pointer(system, j * height + j)
        b3 = -y[j + 3] * scales[j + 3]
        b2 = (block[2 * height + 3] * b3 - y[j + 2]) * scales[j + 2]
        b1 = (block[height + 3] * b3 + block[height + 2] * b2 - y[j + 1]) * scales[j + 1]
        b0 = (block[3] * b3 + block[2] * b2 + block[1] * b1 - y[j]) * scales[j]
        y[j], y[j + 1], y[j + 2], y[j + 3] = b0, b1, b2, b3
        for i in range(j):
            part = pointer(system, i * height + j)
            y[i] -= part[0] * b0 + part[1] * b1 + part[2] * b2 + part[3] * b3
    for j in range(k):
        b[j] = y[j]
    if affine:
        rest = 1.0
        for j in range(k):
            rest -= y[j]
        b[-1] = rest
    return True


@step
def _gather(
    W: Any, stride: int, t: Any, rows: Any, k: int, j: int, last: int, out: Any, height: int
) -> None:
    """Columns j:j + 4 of the system, from the diagonal down."""
    n0, n1 = rows[j], rows[min(j + 1, k - 1)]
    n2, n3 = rows[min(j + 2, k - 1)], rows[min(j + 3, k - 1)]
    c1, c2, c3 = pointer(out, height), pointer(out, 2 * height), pointer(out, 3 * height)
    for i in range(j, k):
        row = pointer(W, rows[i])
        out[i], c1[i] = row[n0 * stride], row[n1 * stride]
        c2[i], c3[i] = row[n2 * stride], row[n3 * stride]
    for i in range(k, last):
        out[i] = c1[i] = c2[i] = c3[i] = 0.0
    out[last], c1[last], c2[last], c3[last] = t[n0], t[n1], t[n2], t[n3]
    for i in range(k, j + 4):
        out[(i - j) * height + i], out[(i - j) * height + last] = 1.0, 0.0


@step
def _eliminate(system: Any, height: int, j: int, scales: Any) -> bool:
    """Finish columns j:j + 4 as L times D, and set their scales to -1 / D."""
    c0, c1 = pointer(system, j * height), pointer(system, (j + 1) * height)
    c2, c3 = pointer(system, (j + 2) * height), pointer(system, (j + 3) * height)
    top = j // WIDTH * WIDTH
    for i in range(top, height, WIDTH):
        v0, v1, v2, v3 = load(c0, i), load(c1, i), load(c2, i), load(c3, i)
        for q in range(j):
            lanes, earlier = load(system, q * height + i), pointer(system, q * height + j)
            v0 = add_scaled(v0, earlier[0] * scales[q], lanes)
            v1 = add_scaled(v1, earlier[1] * scales[q], lanes)
            v2 = add_scaled(v2, earlier[2] * scales[q], lanes)
            v3 = add_scaled(v3, earlier[3] * scales[q], lanes)
        store(c0, i, v0)
        store(c1, i, v1)
        store(c2, i, v2)
        store(c3, i, v3)
    minus_one = like(system, -1)
    s0 = minus_one / c0[j]
    l10, l20, l30 = c0[j + 1] * s0, c0[j + 2] * s0, c0[j + 3] * s0
    s1 = minus_one / (c1[j + 1] + l10 * c0[j + 1])
    a21, a31 = c1[j + 2] + l10 * c0[j + 2], c1[j + 3] + l10 * c0[j + 3]
    l21, l31 = a21 * s1, a31 * s1
    s2 = minus_one / (c2[j + 2] + l20 * c0[j + 2] + l21 * a21)
    a32 = c2[j + 3] + l20 * c0[j + 3] + l21 * a31
    l32 = a32 * s2
    s3 = minus_one / (c3[j + 3] + l30 * c0[j + 3] + l31 * a31 + l32 * a32)
    scales[j], scales[j + 1], scales[j + 2], scales[j + 3] = s0, s1, s2, s3
    for i in range(top, height, WIDTH):
        v0 = load(c0, i)
        v1 = add_scaled(load(c1, i), l10, v0)
        v2 = add_scaled(add_scaled(load(c2, i), l20, v0), l21, v1)
        store(c3, i, add_scaled(add_scaled(add_scaled(load(c3, i), l30, v0), l31, v1), l32, v2))
        store(c1, i, v1)
        store(c2, i, v2)
    return (s0 < 0) & (s1 < 0) & (s2 < 0) & (s3 < 0) & (s0 + s1 + s2 + s3 > -1e30)
