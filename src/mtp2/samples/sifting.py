"""Finding the few large products among unit vectors, in single precision and without a miss.

Rounding two unit vectors of length n to float32, and summing their products in any order, moves the
result by at most g = m u / (1 - m u), for m = n + 2 and u = 2^-24 (Higham, Accuracy and Stability
of Numerical Algorithms, section 3.1). So every product above a level is computed above level - g.
"""

import numpy as np

from ..linalg import Pattern

_WIDTH = 4096  # of a tile, which is then still in the cache when it is searched
_MOST_SHARE = 0.01  # of the pairs; computing more of them again would cost what was saved


def margin(n: int) -> float:
    """Twice the bound, which also covers underflow and the rounding of the level itself."""
    slack = (n + 2) * 2.0**-24
    return 2 * slack / (1 - slack) if slack < 0.5 else np.inf


def sifted(Z: np.ndarray, start: int, stop: int, level: float) -> tuple[Pattern, float] | None:
    """All pairs i < j with i in start:stop whose product may be above `level`, and about the lowest
    product. None if they are too many. Z is float32, one unit vector a row."""
    (size, n), height = Z.shape, stop - start
    level, room = level - margin(n), _MOST_SHARE * height * max(size - start, _WIDTH)
    keys, lowest, buffer = [np.empty(0, np.int64)], 0.0, np.empty(height * _WIDTH, np.float32)
    for first in range(start, size, _WIDTH):
        others = Z[first : first + _WIDTH]
        tile = buffer[: height * len(others)].reshape(height, -1)
        np.matmul(Z[start:stop], others.T, out=tile)
        lowest, hit = min(lowest, float(tile.min())), np.flatnonzero(tile.max(axis=1) > level)
        rows, cols = np.nonzero(tile[hit] > level)
        rows, cols = hit[rows] + start, cols + first
        keys.append((rows * size + cols)[rows < cols])
        if (room := room - len(keys[-1])) < 0:
            return None
    return Pattern.from_keys(size, np.sort(np.concatenate(keys))), lowest
