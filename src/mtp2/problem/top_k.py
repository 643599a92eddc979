"""Keeping each node's few best pairs out of a stream of them."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..linalg import Pattern, Symmetric
from ..linalg.compiled import kernel, like, pointer, step
from ..linalg.symmetric import pair_keys

_RUN = 32  # scores that are compared with their bars at once


class TopK:
    """The `count` pairs of each node with the highest scores above `threshold`."""

    def __init__(self, size: int, count: int, threshold: float = 0.0) -> None:
        self.scores = np.full((size, count), threshold)
        self.others = np.full((size, count), -1, np.int32)
        self._bar = np.full(size, threshold)

    def offer(self, pattern: Pattern, scores: np.ndarray) -> None:
        _offer(pattern.rows, pattern.cols, scores, self._bar, self.scores, self.others)

    def pairs(self) -> tuple[Pattern, np.ndarray]:
        """The pairs that lead at either end, with their scores."""
        size = len(self.scores)
        nodes, ranks = np.nonzero(self.others >= 0)
        if not len(nodes):
            return Symmetric.identity(size).pattern, np.empty(0)
        keys = pair_keys(size, nodes, self.others[nodes, ranks])
        order = np.argsort(keys)
        order = order[np.diff(keys[order], prepend=-1) != 0]
        return Pattern.from_keys(size, keys[order]), self.scores[nodes, ranks][order]


def top_rows(
    M: sp.csr_array,
    columns: np.ndarray,
    ruled_out: np.ndarray,
    count: int,
    either_sign: bool,
    threshold: float,
) -> np.ndarray:
    """For each column of M @ columns, the rows of its largest entries above the threshold, or -1.

    The product is never held. `ruled_out` has a row for each of its columns. M has no empty row.
    """
    width = columns.shape[1]
    top, lines = TopK(width, count, threshold), np.zeros((2, width + _RUN), columns.dtype)
    lines[1, :width] = threshold
    matrix = M.indptr.astype(np.int64), M.indices.astype(np.int32, copy=False), M.data
    _top_rows(matrix, columns, ruled_out, either_sign, lines, top.scores, top.others)
    return top.others


@step
def _insert(scores: Any, others: Any, count: int, score: float, other: int) -> float:
    rank = count - 1
    while rank > 0 and scores[rank - 1] < score:
        scores[rank], others[rank] = scores[rank - 1], others[rank - 1]
        rank -= 1
    scores[rank], others[rank] = score, other
    return scores[count - 1]


@kernel
def _offer(
    rows: np.ndarray,
    cols: np.ndarray,
    offered: np.ndarray,
    bar: np.ndarray,
    scores: np.ndarray,
    others: np.ndarray,
) -> None:
    count, lowest = scores.shape[1], pointer(bar, 0)
    for e in range(len(rows)):
        i, j, score = rows[e], cols[e], offered[e]
        if score > lowest[i]:
            at = i * count
            lowest[i] = _insert(pointer(scores, at), pointer(others, at), count, score, j)
        if score > lowest[j]:
            at = j * count
            lowest[j] = _insert(pointer(scores, at), pointer(others, at), count, score, i)


@kernel
def _top_rows(
    M: tuple[np.ndarray, np.ndarray, np.ndarray],
    columns: np.ndarray,
    ruled_out: np.ndarray,
    either_sign: bool,
    lines: np.ndarray,
    scores: np.ndarray,
    others: np.ndarray,
) -> None:
    (starts, indices, weights), (width, count) = M, scores.shape
    line, bar, run = pointer(lines, 0), pointer(lines, lines.shape[1]), lines.shape[1] - width
    zero, mirror = like(line, 0), like(line, -1 if either_sign else 1)
    for j in range(len(starts) - 1):
        for a in range(starts[j], starts[j + 1]):
            source, weight = pointer(columns, indices[a] * width), weights[a]
            is_first = a == starts[j]
            for c in range(width):
                line[c] = weight * source[c] + (zero if is_first else line[c])
        for first in range(0, width, run):  # a constant length would be unrolled, not vectorised
            entries, bars, passes = pointer(line, first), pointer(bar, first), False
            for c in range(run):
                passes |= (entries[c] > bars[c]) | (mirror * entries[c] > bars[c])
            for c in range(first, first + run * passes):
                score = max(line[c], mirror * line[c])
                if score > bar[c] and not ruled_out[c, j]:
                    at = pointer(scores, c * count), pointer(others, c * count)
                    bar[c] = _insert(*at, count, score, j)
