"""Numeric kernels of the supernodal factor.

With A the Schur complement when a supernode's turn comes, J its columns and R its rows, the panel
keeps inv(A_JJ) over Y = A_RJ inv(A_JJ). For an M-matrix every sum in these kernels but the pivots
has terms of one sign, so the explicit small inverses lose nothing, and all large work is `gemm`.
"""

import numpy as np

from ..compiled import kernel, pointer
from .elimination import Structure
from .panels import invert, mirror, multiply, subtract_products

#: Up to this many rows, a supernode's whole square is handled at once, not by segments.
WHOLE_UP_TO = 96


@kernel
def factorise(
    structure: Structure, values: np.ndarray, factor: np.ndarray, scratch: np.ndarray
) -> float:
    """Factor the matrix of `values`. Returns its log determinant, or -inf outside the cone."""
    first, offsets, row_starts, segment_starts, segments, indices, slots = structure
    for e in range(len(factor)):
        factor[e] = 0.0
    for e in range(len(slots)):
        factor[slots[e]] = values[e]
    below, update = pointer(scratch, 0), pointer(scratch, len(scratch) // 2)
    log_det = 0.0
    for s in range(len(first) - 1):
        k, r = first[s + 1] - first[s], row_starts[s + 1] - row_starts[s]
        panel, h = pointer(factor, offsets[s]), k + r
        Y = pointer(panel, k)
        if k == 1:
            if not 0 < panel[0] < np.inf:
                return -np.inf
            log_det += np.log(panel[0])
            scale = panel[0] = 1 / panel[0]
            for i in range(r):
                below[i], Y[i] = Y[i], Y[i] * scale
        else:
            log_det += invert(panel, k, h, update)
            if log_det == -np.inf:
                break
            for j in range(k):
                for i in range(r):
                    below[j * r + i] = Y[j * h + i]
            multiply(r, k, k, 1.0, below, r, panel, 1, h, False, Y, h)
        for g in range(segment_starts[s], segment_starts[s + 1]):
            a, b, height, shift = segments[g, 0], segments[g, 1], segments[g, 3], segments[g, 5]
            places = pointer(indices, segments[g, 4])
            target = pointer(factor, segments[g, 2] - shift * (height + 1))
            if k == 1:
                for j in range(a, b):
                    column, weight = pointer(target, places[j] * height), below[j]
                    for i in range(j, r):
                        column[places[i]] -= weight * Y[i]
                continue
            direct = places[r - 1] - places[a] == r - 1 - a and r - a > 16
            out = pointer(target, places[a] * (height + 1)) if direct else update
            stride = height if direct else (r - a + 7) // 8 * 8
            multiply(
                r - a,
                b - a,
                k,
                -1.0,
                pointer(Y, a),
                h,
                pointer(below, a),
                r,
                1,
                direct,
                out,
                stride,
            )
            for j in range(a, a if direct else b):
                column = pointer(target, places[j] * height)
                part = pointer(update, (j - a) * stride - a)
                for i in range(j, r):
                    column[places[i]] += part[i]
    return log_det


@kernel
def select_inverse(
    structure: Structure,
    values: np.ndarray,
    factor: np.ndarray,
    inverse: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """W on the factor's pattern, from the root down: W_RJ = -W_RR Y, W_JJ = inv(A_JJ) - Y'W_RJ."""
    first, offsets, row_starts, segment_starts, segments, indices, slots = structure
    square = pointer(scratch, 0)
    for s in range(len(first) - 2, -1, -1):
        k, r = first[s + 1] - first[s], row_starts[s + 1] - row_starts[s]
        panel, W, h = pointer(factor, offsets[s]), pointer(inverse, offsets[s]), k + r
        Y, below = pointer(panel, k), pointer(W, k)
        for j in range(k):
            for i in range(h):
                W[j * h + i] = panel[j * h + i] if i < k else 0.0
        for g in range(segment_starts[s], segment_starts[s + 1]):
            a, b, height, shift = segments[g, 0], segments[g, 1], segments[g, 3], segments[g, 5]
            places = pointer(indices, segments[g, 4])
            source = pointer(inverse, segments[g, 2] - shift * (height + 1))
            if k == 1:
                for j in range(a, b):
                    column, weight = pointer(source, places[j] * height), Y[j]
                    total = column[places[j]] * weight
                    for i in range(j + 1, r):
                        entry = column[places[i]]
                        below[i] -= entry * weight
                        total += entry * Y[i]
                    below[j] -= total
                continue
            if r <= WHOLE_UP_TO:
                for j in range(a, b):
                    column = pointer(source, places[j] * height)
                    for i in range(j, r):
                        square[j * r + i] = square[i * r + j] = column[places[i]]
                continue
            direct = places[r - 1] - places[a] == r - 1 - a
            block = pointer(source, places[a] * (height + 1)) if direct else square
            stride = height if direct else r - a
            for j in range(a, a if direct else b):
                column = pointer(source, places[j] * height)
                part = pointer(block, (j - a) * stride - a)
                for i in range(a, r):
                    part[i] = column[places[i]]
            out = pointer(below, a)
            multiply(r - a, k, b - a, -1.0, block, stride, pointer(Y, a), 1, h, True, out, h)
            subtract_products(
                b - a, k, r - b, pointer(block, b - a), stride, pointer(Y, b), h, out, h
            )
        if k > 1 and r <= WHOLE_UP_TO:
            multiply(r, k, r, -1.0, square, r, Y, 1, h, False, below, h)
        subtract_products(k, k, r, Y, h, below, h, W, h)
        mirror(W, k, h)
    for e in range(len(slots)):
        values[e] = inverse[slots[e]]


@kernel
def solve_vector(
    structure: Structure, factor: np.ndarray, x: np.ndarray, scratch: np.ndarray
) -> None:
    """Overwrite x, in elimination order, with W x."""
    first, offsets, row_starts, _, _, indices, _ = structure
    part = pointer(scratch, 0)
    for s in range(len(first) - 1):
        k, r = first[s + 1] - first[s], row_starts[s + 1] - row_starts[s]
        rows, own = pointer(indices, row_starts[s]), pointer(x, first[s])
        Y = pointer(factor, offsets[s] + k)
        if k > 1:
            multiply(r, 1, k, 1.0, Y, k + r, own, 1, k, False, part, r)
        change, weight = (part, 1.0) if k > 1 else (Y, own[0])
        for i in range(r):
            x[rows[i]] -= weight * change[i]
    for s in range(len(first) - 2, -1, -1):
        k, r = first[s + 1] - first[s], row_starts[s + 1] - row_starts[s]
        rows, own = pointer(indices, row_starts[s]), pointer(x, first[s])
        for i in range(k):
            part[i] = own[i]
        for i in range(r):
            part[k + i] = -x[rows[i]]
        for j in range(k):
            column = pointer(factor, offsets[s] + j * (k + r))
            total = 0.0
            for i in range(k + r):
                total += column[i] * part[i]
            own[j] = total


@kernel
def solve_block(
    structure: Structure,
    factor: np.ndarray,
    B: np.ndarray,
    nonzero: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Overwrite B, in elimination order, with W B. Its rows are whole lanes long.

    `nonzero` marks the rows that are not zero.
    """
    first, offsets, row_starts, _, _, indices, _ = structure
    n, part = B.shape[1], pointer(scratch, 0)
    for s in range(len(first) - 1):
        k, r = first[s + 1] - first[s], row_starts[s + 1] - row_starts[s]
        rows, own = pointer(indices, row_starts[s]), pointer(B, first[s] * n)
        reached = False
        for j in range(first[s], first[s + 1]):
            reached |= nonzero[j]
        if not reached or r == 0:
            continue
        direct = rows[r - 1] - rows[0] == r - 1
        multiply(
            n,
            r,
            k,
            -1.0,
            own,
            n,
            pointer(factor, offsets[s] + k),
            k + r,
            1,
            direct,
            pointer(B, rows[0] * n) if direct else part,
            n,
        )
        for i in range(r):
            nonzero[rows[i]] = True
            row, change = pointer(B, rows[i] * n), pointer(part, i * n)
            for j in range(0 if direct else n):
                row[j] += change[j]
    for s in range(len(first) - 2, -1, -1):
        k, r = first[s + 1] - first[s], row_starts[s + 1] - row_starts[s]
        rows, own = pointer(indices, row_starts[s]), pointer(B, first[s] * n)
        panel, h = pointer(factor, offsets[s]), k + r
        for j in range(k * n):
            part[j] = own[j]
        multiply(n, k, k, 1.0, part, n, panel, 1, h, False, own, n)
        if k <= 2:
            for j in range(k):
                out = pointer(own, j * n)
                for i in range(r):
                    row, weight = pointer(B, rows[i] * n), panel[j * h + k + i]
                    for c in range(n):
                        out[c] -= weight * row[c]
        elif r:
            direct = rows[r - 1] - rows[0] == r - 1
            for i in range(0 if direct else r):
                row, copy = pointer(B, rows[i] * n), pointer(part, i * n)
                for j in range(n):
                    copy[j] = row[j]
            multiply(
                n,
                k,
                r,
                -1.0,
                pointer(B, rows[0] * n) if direct else part,
                n,
                pointer(panel, k),
                1,
                h,
                True,
                own,
                n,
            )
