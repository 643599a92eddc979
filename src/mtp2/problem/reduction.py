"""From the arguments of `solve` to T."""

from typing import Any

import numpy as np

from .arguments import Matrix, penalty_number, square, symmetric, unit_scale
from .forbidden import allowed_pairs, forbidden_pairs
from .held import Held
from .penalty import Penalty
from .screening import Names
from .streaming import Screener
from .target import Target


def reduce(
    S: Any, alpha: Any, forbidden: Any, names: Names, allowed: Any = None
) -> tuple[Target, np.ndarray]:
    """T, and the factors 1 / sqrt(S_ii) that put S on the correlation scale."""
    S = square(S, "S")
    scale, size = unit_scale(S, names), S.shape[0]
    S = symmetric(S, scale, "S", names, signed=True)
    alpha = _checked_alpha(alpha, scale, names)
    mask, penalty = None, Penalty.flat(size, 0.0)
    if (only := allowed_pairs(allowed, size, names)) is not None:
        penalty = penalty.allowing_only(only)
    if type(forbidden) is np.ndarray and (forbidden.dtype, forbidden.shape) == (bool, S.shape):
        mask = forbidden
    else:
        penalty = penalty.forbidding(forbidden_pairs(forbidden, size, names))
    return Screener(Held(S, alpha, scale, mask), S.size, names, None).target(penalty), scale


def _checked_alpha(alpha: Any, scale: np.ndarray, names: Names) -> Matrix | float:
    if isinstance(alpha, list | tuple) or np.ndim(alpha) > 0:
        matrix = square(alpha, "alpha", len(scale), names)
        return symmetric(matrix, scale, "alpha", names, signed=False)
    return penalty_number(alpha)
