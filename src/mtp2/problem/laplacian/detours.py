"""Screening by the triangle inequality.

Effective resistance is a distance. So where other candidates join i to j by a path whose Gammas add
up to less than Gamma_ij, that pair is never an edge, and its R / Gamma is under that of some pair
on the path. Leaving it out changes neither the minimiser nor the KKT residual. The paths tried here
go through one central node, which is often enough for the large penalties of an adaptive fit.
"""

import numpy as np
import scipy.sparse as sp

from .conductances import LEADERS, Conductances, conductances_on

_WORTH_IT_FROM = 500  # variables; with fewer, a look at all pairs costs no more than the search
_LEAST_RANGE = 4  # of Gamma over its strong values, as a detour is a few of those long


def depths(paths: Conductances) -> np.ndarray:
    """Each node's distance from the best connected one, rounded up; inf if there is no path."""
    from scipy.sparse.csgraph import dijkstra

    size, rows, cols = paths.pattern
    lengths = sp.csr_array((1 / paths.pairs, (rows, cols)), shape=(size, size))
    centre = paths.pattern.node_sums(paths.pairs).argmax()
    return dijkstra(lengths, directed=False, indices=centre) * (1 + 1e-9)


def without_detours(everything: Conductances) -> Conductances:
    size, rows, cols = everything.pattern
    if size < _WORTH_IT_FROM or not len(rows):
        return everything
    strong = conductances_on(everything, everything.strongest(LEADERS))
    if _LEAST_RANGE * everything.pairs.min() > np.median(strong.pairs):
        return everything
    depth = depths(strong)
    keep = (depth.take(rows) + depth.take(cols)) * everything.pairs >= 1
    return everything.subset(keep) if 2 * np.count_nonzero(keep) < len(keep) else everything
