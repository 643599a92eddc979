"""The pairs worth testing: the ties so far, and those that the model explains worst."""

import numpy as np

from ...inputs.pairs import Permitted
from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import pair_keys
from ...samples.scatter import Scatter
from .screening import Quota, best_partners

PER_NODE = 3  # candidates by each of two scores, in each round; `benchmarks.ablation` varies it
_ALL_UP_TO = 64  # pairs a node, up to which a list of allowed pairs is tested whole


def nearest_pairs(
    S: Scatter, permitted: Permitted, count: int | None = None, n_jobs: int | None = None
) -> Pattern:
    """Each variable's largest correlations, of either sign."""
    return candidates(S, Symmetric.identity(S.size), permitted, True, count or 2 * PER_NODE, n_jobs)


def candidates(
    left: Scatter,
    X: Symmetric,
    permitted: Permitted,
    either_sign: bool,
    count: int | None = None,
    n_jobs: int | None = None,
) -> Pattern:
    """Every round screens all pairs. Reusing an earlier screen would change borderline edges."""
    size = left.size
    if permitted.allowed is not None and permitted.count(size) <= _ALL_UP_TO * size:
        return permitted.listed(size)
    wanted = Quota(min(count or PER_NODE, size), either_sign)
    partners = best_partners(left, X, permitted, wanted, n_jobs)
    nodes, ranks = np.nonzero(partners >= 0)
    keys = pair_keys(size, nodes, partners[nodes, ranks])
    return Pattern.of_any_keys(size, keys).union(permitted.within(X.pattern))
