"""Finding the few large products among unit vectors, by rough products and without a miss."""

import numpy as np

from ..linalg import Pattern
from ..linalg.rough_products import RoughRows, error_bound
from ..parallel import in_threads

_TILE = 1536  # rows of a tile, which is then still in the cache when it is searched
_MOST_SHARE = 0.01  # of the pairs; computing more of them again would cost what was saved
_LEAST_WIDTH = 4096  # that share is of this many columns at least, so the last strips pass too


def sifted(Z: RoughRows, start: int, stop: int, level: float) -> tuple[Pattern, float] | None:
    """All pairs i < j with i in start:stop whose product may be above `level`, and about the lowest
    product. None if they are too many. Z has one unit vector a row."""
    (size, n), strip = Z.cells.shape, Z[start:stop]
    level = level - error_bound(n)
    room = _MOST_SHARE * (stop - start) * max(size - start, _LEAST_WIDTH)

    def search(first: int) -> tuple[np.ndarray, float]:
        tile = Z[first : first + _TILE].times(strip)
        hit = np.flatnonzero(tile.max(axis=1) > level)
        cols, rows = np.nonzero(tile[hit] > level)
        rows, cols = rows + start, hit[cols] + first
        return (rows * size + cols)[rows < cols], float(tile.min())

    keys, lowest = [], 0.0
    for found, least in in_threads(search, range(start, size, _TILE)):
        keys.append(found)
        if (room := room - len(found)) < 0:
            return None
        lowest = min(lowest, least)
    return Pattern.from_keys(size, np.sort(np.concatenate(keys))), lowest
