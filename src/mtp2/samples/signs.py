"""Which variables to flip, so that the strongest correlations are positive."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..linalg import Pattern
from ..problem.blocks import spanning_forest
from ..problem.target import Candidates

_MOST_PASSES = 50
_EXPLAINED = 0.75  # of the negative correlation, which flips must remove to be its cause


def reversed_variables(pattern: Pattern, r: np.ndarray) -> tuple[np.ndarray, bool]:
    """The best signs for these correlations, and whether they explain the negative ones."""
    signs = _best_signs(pattern, r)
    after = np.minimum(r * signs[pattern.rows] * signs[pattern.cols], 0).sum()
    return signs, bool(after > (1 - _EXPLAINED) * np.minimum(r, 0).sum())


def _best_signs(pattern: Pattern, r: np.ndarray) -> np.ndarray:
    """1 or -1 for each variable, with -1 for the fewer in each connected piece.

    The strongest spanning forest is made positive. Single flips follow while they raise the sum
    of the signed squares of r, which is the likelihood to first order.
    """
    size, rows, cols = pattern
    if not (r < 0).any():
        return np.ones(size)
    tree = spanning_forest(Candidates(pattern, np.abs(r))).pattern
    crossed = size * (Candidates(pattern, r).at(tree)[size:] < 0)
    # Each variable stands twice, as it is and flipped; a negative edge joins opposite copies.
    first = np.r_[tree.rows, tree.rows + size].astype(np.int32)
    second = np.r_[tree.cols + crossed, tree.cols + size - crossed].astype(np.int32)
    cover = sp.coo_array((np.ones(len(first)), (first, second)), shape=(2 * size, 2 * size))
    labels = connected_components(cover, directed=False)[1]
    own, other = labels[:size], labels[size:]
    signs, piece = np.where(own > other, -1.0, 1.0), np.minimum(own, other)
    for _ in range(_MOST_PASSES):
        support = pattern.node_sums(signs[rows] * signs[cols] * r * np.abs(r))
        flip = support < 0
        if not flip.any():
            break
        # Of two neighbours only the one with more to gain may flip in one pass.
        flip[np.where(support[rows] > support[cols], rows, cols)] = False
        signs[flip] *= -1
    return np.where(np.bincount(piece, signs)[piece] < 0, -signs, signs)
