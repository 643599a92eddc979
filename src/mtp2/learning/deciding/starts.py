"""Further starts for a search among few variables, where a factor can settle on a hub."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ...linalg import Pattern, Symmetric
from ...samples.scatter import Scatter
from ..latent.gaussian import Gaussian
from ..tested.search import Found, Search

STARTS_UP_TO = 40  # variables; no simulated graph that is larger needed them
_EM_STEPS = 30


def other_starts(search: Search, start: Gaussian, fewer: Found | None) -> Iterator[Gaussian]:
    """`start` is factor analysis with no edges, and `fewer` a graph with fewer factors."""
    if search.observations.size > STARTS_UP_TO:
        return
    start, S = search.observations.e_step(start)
    if fewer is not None:
        tree = _spanning_tree(fewer)
        strong = fewer.edges.subset(fewer.z >= np.median(fewer.z)) if len(fewer.z) else tree
        for edges in (tree, tree.union(strong)):
            yield search.settled(start, S, edges, _EM_STEPS, 0.1)[0]
        if start.n_factors == 1 and (level := _lowest_level(start, S)):
            yield search.refit(level, S, fewer.edges)


def _lowest_level(start: Gaussian, S: Scatter) -> Gaussian | None:
    """Edges only add to correlations, so a factor common to all is about the lowest of them."""
    R = S.blocks(np.arange(S.size)[None])[0]
    most = 0.9 / np.linalg.solve(R, np.ones(S.size)).sum()  # what keeps the rest definite
    if (level := min(np.quantile(R, 0.1), most)) <= 0:
        return None
    directions, strengths = start.directions.copy(), start.strengths.copy()
    directions[:, 0], strengths[0] = np.sqrt(level), 2.0
    return Gaussian(start.X, 1, directions, strengths)


def _spanning_tree(found: Found) -> Pattern:
    size, rows, cols = found.edges
    lengths = sp.csr_array((1 / np.maximum(found.z, 1e-9), (rows, cols)), shape=(size, size))
    return Symmetric.from_matrix(minimum_spanning_tree(lengths)).pattern
