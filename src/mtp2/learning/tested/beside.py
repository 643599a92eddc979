"""Each pair's partial correlation beside all other candidates, which needs no sparse truth."""

import numpy as np

from ...linalg import Pattern, Plan, Symmetric
from ...samples.scatter import Scatter
from ...solvers.driver import Settings
from ..latent.gaussian import Gaussian

# Flops of one factorisation. Candidates join distant variables by chance, so their factor is dense.
_COSTLIEST = 1e9
_MOST_PARTNERS = 40


def partial_correlations(
    left: Scatter, pattern: Pattern, model: Gaussian, settings: Settings
) -> tuple[Pattern, np.ndarray]:
    """The positive ones: of the MLE on all the pairs or, if that is costly, of its regressions."""
    if Plan(pattern).cost > _COSTLIEST:
        return _by_regressions(left, pattern, model)
    X = model.with_edges(left, pattern, settings).X
    return X.pattern, -X.pairs / np.sqrt(X.diagonal[X.pattern.rows] * X.diagonal[X.pattern.cols])


def _by_regressions(left: Scatter, pattern: Pattern, model: Gaussian) -> tuple[Pattern, np.ndarray]:
    """Each variable on its partners with nonnegative slopes; a pair's two slopes multiply to the
    square of its partial correlation."""
    from scipy.optimize import nnls

    size, values = pattern.size, left.at(pattern)
    r = values[size:] / np.sqrt(values[pattern.rows] * values[pattern.cols])
    priority = 2 + r + 2 * (model.X.on(pattern)[size:] < 0)
    slopes = Symmetric(pattern, np.r_[np.full(size, 9.0), priority]).to_sparse()
    for i in range(size):
        span = slice(*slopes.indptr[i : i + 2])
        order = np.argsort(-slopes.data[span])[: _MOST_PARTNERS + 1]  # the variable itself first
        variances, turn = np.linalg.eigh(left.blocks(slopes.indices[span][order][None])[0])
        root = np.sqrt(np.maximum(variances, 1e-12))[:, None] * turn.T
        slopes.data[span] = 0.0
        if len(order) > 1:
            slopes.data[span][order[1:]] = nnls(root[:, 1:], root[:, 0], maxiter=1000)[0]
    squares = Symmetric.from_matrix(slopes.multiply(slopes.T)).support()
    return squares.pattern, np.sqrt(squares.pairs)
