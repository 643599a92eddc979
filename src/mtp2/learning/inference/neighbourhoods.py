"""Each node with its partners among some pairs, and their small covariance matrices."""

from collections.abc import Iterator

import numpy as np

from ...linalg import Pattern
from ...parallel import in_threads
from ...samples.scatter import Scatter

MOST_PARTNERS = 128  # bounds a hub's block; its other pairs are seen from their far ends
_BLOCK_CELLS = 250_000  # of a batch, which then stays in the cache


class Neighbourhoods:
    """`node` and `slot` have a row for each pair and a column for each of its ends.

    A node is first in its own block, and its partners follow by priority. A partner that found no
    room has the slot 0.
    """

    def __init__(self, pattern: Pattern, priority: np.ndarray, most: int = MOST_PARTNERS) -> None:
        size, rows, cols = pattern
        node, partner = np.c_[rows, cols].ravel(), np.c_[cols, rows].ravel()
        order = np.argsort(node - np.repeat(priority / (2 * priority.max(initial=1)), 2))
        counts = np.bincount(node, minlength=size)
        self._first, self._partners = np.cumsum(counts) - counts, partner[order]
        slot = np.empty(len(node), np.int64)
        slot[order] = np.arange(len(node)) - self._first[node[order]] + 1
        slot[slot > most] = 0
        self.node, self.slot = node.reshape(-1, 2), slot.reshape(-1, 2)
        self.widths = np.minimum(counts, most) + 1

    def blocks(self, S: Scatter) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of nodes with equally many partners: their members, and S on those."""
        batches = []
        for width in np.unique(self.widths):
            alike = np.flatnonzero(self.widths == width)
            at_once = max(1, _BLOCK_CELLS // (width * (width + S.width)))
            for part in np.split(alike, np.arange(at_once, len(alike), at_once)):
                partners = self._partners[self._first[part, None] + np.arange(width - 1)]
                batches.append(np.column_stack([part, partners]))
        mapped = map if S.Y is None else in_threads  # a held matrix is only read
        return zip(batches, mapped(S.blocks, batches), strict=True)
