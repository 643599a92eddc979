import numpy as np
import pytest

from mtp2.datasets import make_grid


class Known:
    """Clean rows of a grid, and the score of a graph against it."""

    def __init__(self, size, n, seed=0):
        self.rows, self.precision = make_grid(size, n, random_state=seed)
        self.edges = np.triu(self.precision.toarray(), 1) != 0

    def score(self, graph):
        """The F-score, and the share of false edges."""
        found = np.triu(graph.precision.toarray(), 1) != 0
        hits = (found & self.edges).sum()
        return 2 * hits / (found.sum() + self.edges.sum()), 1 - hits / max(found.sum(), 1)


@pytest.fixture(scope="session")
def known():
    return Known


@pytest.fixture(scope="session")
def grid():
    return Known(49, 1200)
