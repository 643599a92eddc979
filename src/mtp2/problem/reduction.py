"""From the arguments of `solve` to T."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..linalg import Symmetric
from .arguments import Matrix, common_scale, penalty_number, square, symmetric, unit_scale
from .forbidden import allowed_pairs, forbidden_pairs
from .held import Held
from .penalty import Penalty
from .screening import Names
from .signed.bounds import Side, signed_target
from .streaming import Screener
from .target import Target

_PAIRS_ALWAYS_LISTED = 2_000_000


def reduce(
    S: Any,
    alpha: Any,
    forbidden: Any,
    names: Names,
    allowed: Any = None,
    model: str = "mtp2",
    n_jobs: int | None = None,
    negative_alpha: Any = None,
) -> tuple[Target, np.ndarray]:
    """T, and the factors by which it scales the rows and columns of S.

    They are 1 / sqrt(S_ii), or for a Laplacian one power of two for all.
    """
    S = square(S, "S")
    size, laplacian = S.shape[0], model == "laplacian"
    scale = common_scale(S, names) if laplacian else unit_scale(S, names)
    # What counts as rounding in an entry follows its own two variances, where it has them.
    own = unit_scale(S, names) if laplacian and (S.diagonal() > 0).all() else scale
    S = symmetric(S, own, "S", names, signed=True)
    alpha = _checked_alpha(alpha, own, names)
    mask, penalty = None, Penalty.flat(size, 0.0)
    only = allowed_pairs(allowed, size, names)
    if laplacian and _holds_distances(S):
        if sp.issparse(S):  # an absent distance is unknown, not 0
            stored = Symmetric.from_matrix(S).pattern
            only = stored if only is None else only.subset(only.is_in(stored))
        S = S / -2
    if only is not None:
        penalty = penalty.allowing_only(only)
    if type(forbidden) is np.ndarray and (forbidden.dtype, forbidden.shape) == (bool, S.shape):
        mask = forbidden
    else:
        penalty = penalty.forbidding(forbidden_pairs(forbidden, size, names))
    if (nu := negative_penalty(negative_alpha, own, names)) is not None:
        below, above = (Held(S, alpha, scale, mask), Held(-S, nu, scale, mask))
        return signed_target(Side(below, penalty), Side(above, penalty), names), scale
    budget = max(S.size, _PAIRS_ALWAYS_LISTED)
    screener = Screener(Held(S, alpha, scale, mask), budget, names, n_jobs, model)
    return screener.target(penalty), scale


def _holds_distances(S: Matrix) -> bool:
    """Whether S is Gamma itself. Read as a covariance, it would make no Gamma positive."""
    return not S.diagonal().any() and S.min() >= 0


def _checked_alpha(alpha: Any, scale: np.ndarray, names: Names) -> Matrix | float:
    if isinstance(alpha, list | tuple) or np.ndim(alpha) > 0:
        matrix = square(alpha, "alpha", len(scale), names)
        return symmetric(matrix, scale, "alpha", names, signed=False)
    return penalty_number(alpha)


def negative_penalty(given: Any, scale: np.ndarray, names: Names) -> np.ndarray | float | None:
    """`negative_alpha`, checked. None if it rules out every negative tie, as infinity does."""
    if given is None or (isinstance(given, float) and given == np.inf):
        return None
    if not (isinstance(given, list | tuple) or np.ndim(given) > 0):
        return penalty_number(given, "negative_alpha")
    matrix = square(given, "negative_alpha", len(scale), names)
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    ruled_out = np.isposinf(matrix) | np.isposinf(matrix.T)
    finite = symmetric(np.where(ruled_out, 0.0, matrix), scale, "negative_alpha", names, False)
    if (ruled_out | np.eye(len(scale), dtype=bool)).all():
        return None
    return np.where(ruled_out, np.inf, finite)
