"""Keeping each node's few best pairs out of a stream of them."""

from typing import Any

import numpy as np

from ..linalg import Pattern, Symmetric
from ..linalg.compiled import kernel, pointer, step
from ..linalg.symmetric import pair_keys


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
