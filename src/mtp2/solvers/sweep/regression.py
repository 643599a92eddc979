"""Kernels for one column's problem: minimise b'Wb / 2 - b't over b >= 0.

Rows of W are padded to a multiple of `ROW_MULTIPLE`.
"""

from typing import Any

import numpy as np

from ...linalg.compiled import like, step
from ...linalg.lanes import WIDTH, add_scaled, load, store, zeros
from .gathered import solve_support

ROW_MULTIPLE = 4 * WIDTH


@step
def combine_rows(W: Any, stride: int, length: int, rows: Any, b: Any, k: int, out: Any) -> None:
    """out = the sum of b[q] W[rows[q]]."""
    for first in range(0, max(k, 1), 12):  # no more streams than the prefetcher follows
        for j in range(0, length, ROW_MULTIPLE):
            s0 = s1 = s2 = s3 = zeros(W)
            if first:
                s0, s1 = load(out, j), load(out, j + WIDTH)
                s2, s3 = load(out, j + 2 * WIDTH), load(out, j + 3 * WIDTH)
            for q in range(first, min(first + 12, k)):
                at, weight = rows[q] * stride + j, b[q]
                s0 = add_scaled(s0, weight, load(W, at))
                s1 = add_scaled(s1, weight, load(W, at + WIDTH))
                s2 = add_scaled(s2, weight, load(W, at + 2 * WIDTH))
                s3 = add_scaled(s3, weight, load(W, at + 3 * WIDTH))
            store(out, j, s0)
            store(out, j + WIDTH, s1)
            store(out, j + 2 * WIDTH, s2)
            store(out, j + 3 * WIDTH, s3)


@step
def settle_support(
    W: Any,
    stride: int,
    t: Any,
    rows: Any,
    b: Any,
    k: int,
    careful: bool,
    system: Any,
    trial: Any,
    affine: bool,
) -> int:
    """Drop variables until the solution on the rest is positive. Returns their count, or -1.

    Dropping all negative ones at once is quick but may cycle; a careful step from b never does.
    """
    while True:
        if not solve_support(W, stride, t, rows, k, system, trial, affine):
            return -1
        reach = np.inf
        for q in range(k):
            if trial[q] <= 0:
                reach = min(reach, b[q] / (b[q] - trial[q] + 1e-300))
        if reach == np.inf:
            for q in range(k):
                b[q] = trial[q]
            return k
        kept = 0
        for q in range(k):
            if trial[q] > 0 or (careful and b[q] / (b[q] - trial[q] + 1e-300) > reach):
                rows[kept], b[kept] = rows[q], max(b[q] + reach * (trial[q] - b[q]), 0.0)
                kept += 1
        k = kept


@step
def admit_violators(
    t: Any, w: Any, size: int, own: int, least: float, rows: Any, b: Any, k: int, most: int
) -> int:
    """Append up to `most` of the variables with the largest t - w above `least`."""
    found = 0
    for j in range(size):
        excess = t[j] - w[j]
        if excess > least and j != own:
            rank = min(found, most - 1)
            while rank > 0 and b[k + rank - 1] < excess:
                rows[k + rank], b[k + rank] = rows[k + rank - 1], b[k + rank - 1]
                rank -= 1
            rows[k + rank], b[k + rank] = j, excess
            found = min(found + 1, most)
            if found == most:
                least = b[k + most - 1]
    for q in range(k, k + found):
        b[q] = 0.0
    return k + found


FAILED, FULL = -1, -2
NO_BOUND = -1e30  # an affine problem's t for a pair that is ruled out


@step
def padded(size: int) -> int:
    return (size + ROW_MULTIPLE - 1) // ROW_MULTIPLE * ROW_MULTIPLE


@step
def regress(
    W: Any,
    stride: int,
    size: int,
    own: int,
    t: Any,
    weights: Any,
    slack: float,
    rows: Any,
    b: Any,
    k: int,
    capacity: int,
    system: Any,
    trial: Any,
    w: Any,
    settled: bool = False,
    affine: bool = False,
) -> int:
    """Solve the problem of column `own` from the support rows[:k], and set w = W b.

    If `settled`, b is the solution on that support already, and w is set. It stops once the
    weighted squares of what is still violated are under slack (1 - b't). Returns the size of the
    support, FAILED if W is not definite, or FULL if it needs more room.

    If `affine`, b also sums to 1, and w gains the constant that it leaves in trial[0].
    """
    noise = 1e-15 if like(W, 1 + 1e-10) > 1 else 5e-7
    for attempt in range(10 * capacity):
        if attempt or not settled:
            k = settle_support(W, stride, t, rows, b, k, attempt > 3, system, trial, affine)
            if k < 0:
                return FAILED
            combine_rows(W, stride, padded(size), rows, b, k, w)
        variance, least = t[own], noise
        if affine:
            shift = trial[0] = t[rows[0]] - w[rows[0]]
            for j in range(size):
                w[j] += shift
            variance, least = variance - shift, -4 * noise * t[rows[0]]
        for q in range(k):
            variance -= b[q] * t[rows[q]]
            w[rows[q]] = t[rows[q]]
        w[own] = t[own]
        mass = zero = like(W, 0)
        for j in range(size):
            excess = t[j] - w[j] if t[j] > w[j] else zero
            mass += weights[j] * excess * excess
        if not variance > 0:
            return FAILED
        if mass <= slack * variance:
            return k
        if k == capacity:
            return FULL
        grown = admit_violators(t, w, size, own, least, rows, b, k, min(8 + k, capacity - k))
        if grown == k:
            return k
        k = grown
    return FAILED
