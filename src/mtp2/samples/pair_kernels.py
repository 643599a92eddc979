"""Weighted correlations one pair at a time, on the rows where both variables are observed.

Variables are rows here. A rank kernel takes each variable's `order` (its observed rows by value,
then the others) and `codes` (the number of smaller distinct values, or -1 where missing),
and `work` for 2n + 2 numbers.
"""

from typing import Any

import numpy as np

from ..linalg.compiled import kernel, pointer, step


@kernel
def of_unit_vectors(Z: np.ndarray, rows: np.ndarray, cols: np.ndarray, out: np.ndarray) -> None:
    """1 - |a - b|^2 / 2, which unlike a'b keeps its accuracy next to 1."""
    n = Z.shape[1]
    for e in range(len(rows)):
        a, b, total = pointer(Z, rows[e] * n), pointer(Z, cols[e] * n), 0.0
        for k in range(n):
            total += (a[k] - b[k]) * (a[k] - b[k])
        out[e] = 1 - total / 2


@step
def _pearson(a: Any, b: Any, weights: Any, n: int, fewest: int) -> float:
    count, total, mean_a, mean_b = 0, 0.0, 0.0, 0.0
    for k in range(n):
        both = (a[k] == a[k]) & (b[k] == b[k])
        count += both
        total += weights[k] if both else 0.0
        mean_a += weights[k] * a[k] if both else 0.0
        mean_b += weights[k] * b[k] if both else 0.0
    if count < fewest:
        return 0.0
    mean_a, mean_b = mean_a / total, mean_b / total
    aa = bb = ab = 0.0
    for k in range(n):
        both = (a[k] == a[k]) & (b[k] == b[k])
        x, y = (a[k] - mean_a if both else 0.0), (b[k] - mean_b if both else 0.0)
        aa, bb, ab = aa + weights[k] * x * x, bb + weights[k] * y * y, ab + weights[k] * x * y
    varies = aa > 1e-24 * total * mean_a * mean_a and bb > 1e-24 * total * mean_b * mean_b
    return min(ab / np.sqrt(aa * bb), 1.0) if varies else 0.0


@kernel
def pearson(
    values: np.ndarray,
    weights: np.ndarray,
    fewest: int,
    rows: np.ndarray,
    cols: np.ndarray,
    out: np.ndarray,
) -> None:
    n = values.shape[1]
    for e in range(len(rows)):
        a, b = pointer(values, rows[e] * n), pointer(values, cols[e] * n)
        out[e] = _pearson(a, b, pointer(weights, 0), n, fewest)


@step
def _midranks(order: Any, codes: Any, partner: Any, weights: Any, n: int, ranks: Any) -> None:
    for k in range(n):
        ranks[k] = np.nan
    below, start = 0.0, 0
    while start < n and codes[order[start]] >= 0:
        end, tied = start, 0.0
        while end < n and codes[order[end]] == codes[order[start]]:
            tied += weights[order[end]] if partner[order[end]] >= 0 else 0.0
            end += 1
        for k in range(start, end):
            ranks[order[k]] = below + tied / 2
        below, start = below + tied, end


@kernel
def spearman(
    order: np.ndarray,
    codes: np.ndarray,
    weights: np.ndarray,
    fewest: int,
    work: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    out: np.ndarray,
) -> None:
    """Ranks are taken afresh on each pair's common rows."""
    n, w = codes.shape[1], pointer(weights, 0)
    first, second = pointer(work, 0), pointer(work, n)
    for e in range(len(rows)):
        i, j = rows[e] * n, cols[e] * n
        _midranks(pointer(order, i), pointer(codes, i), pointer(codes, j), w, n, first)
        _midranks(pointer(order, j), pointer(codes, j), pointer(codes, i), w, n, second)
        out[e] = _pearson(first, second, w, n, fewest)


@kernel
def kendall(
    order: np.ndarray,
    codes: np.ndarray,
    weights: np.ndarray,
    fewest: int,
    work: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    out: np.ndarray,
) -> None:
    """Tau-b in O(n log n): walk up one variable, with the other's weights in a Fenwick tree."""
    n = codes.shape[1]
    tree, level = pointer(work, 0), pointer(work, n + 1)
    for e in range(len(rows)):
        by_a, a = pointer(order, rows[e] * n), pointer(codes, rows[e] * n)
        b = pointer(codes, cols[e] * n)
        for k in range(n + 1):
            tree[k] = level[k] = 0.0
        seen = score = untied_a = untied_b = 0.0
        start = count = 0
        while start < n and a[by_a[start]] >= 0:
            end = start
            while end < n and a[by_a[end]] == a[by_a[start]]:
                row = by_a[end]
                end += 1
                if b[row] >= 0:
                    lower, node = 0.0, np.int64(b[row])
                    while node > 0:
                        lower += tree[node]
                        node &= node - 1
                    score += weights[row] * (2 * lower + level[b[row]] - seen)
                    untied_a += weights[row] * seen
            for k in range(start, end):
                row = by_a[k]
                if b[row] >= 0:
                    untied_b += weights[row] * (seen - level[b[row]])
                    seen, count, node = seen + weights[row], count + 1, b[row] + 1
                    level[b[row]] += weights[row]
                    while node <= n:
                        tree[node] += weights[row]
                        node += node & -node
            start = end
        usable = count >= fewest and min(untied_a, untied_b) > 1e-13 * seen * seen
        out[e] = min(score / np.sqrt(untied_a * untied_b), 1.0) if usable else 0.0
