"""A correlation matrix in a form that a folder can hold: a short row for each variable."""

import numpy as np

from ..samples.scatter import Scatter

_MOST_RANK, _MOST_CELLS, _LEAST_RANK = 300, 8_000_000, 32


def roots_of(S: Scatter, rows: float) -> np.ndarray:
    """Y, such that Y Y' is the correlation matrix of S, or its leading part. Half precision is far
    below sampling noise."""
    rank = min(int(min(rows + 1, _MOST_RANK)), max(_MOST_CELLS // max(S.size, 1), _LEAST_RANK))
    return (S.leading(rank) / np.sqrt(S.diagonal())[:, None]).astype(np.float16)


def leading(Y: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The largest singular values of Y, and their right vectors as rows."""
    is_wide = Y.shape[0] < Y.shape[1]
    values, vectors = np.linalg.eigh(Y @ Y.T if is_wide else Y.T @ Y)
    sizes, vectors = np.sqrt(np.maximum(values[::-1][:count], 1e-30)), vectors.T[::-1][:count]
    return sizes, vectors @ Y / sizes[:, None] if is_wide else vectors


def with_weaker_first_component(Y: np.ndarray) -> np.ndarray:
    """It is cut to the size of the second. A market would make its most exposed stocks everyone's
    nearest neighbours. The rows keep their lengths."""
    if min(Y.shape) < 3:
        return Y
    (first, second), (direction, _) = leading(Y, 2)
    weaker = Y - (1 - second / first) * np.outer(Y @ direction, direction)
    before, after = (np.linalg.norm(each, axis=1) for each in (Y, weaker))
    return weaker * (before / np.maximum(after, 1e-30))[:, None]
