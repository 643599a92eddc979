"""Heavy tails and shared volatility: rows that are wild or calm in all columns at once."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from .record import Treatment, picture

FEWEST_ROWS = 20
# Student's degrees of freedom. Estimating them would let a few crashes among calm rows keep most
# of their weight, and with 4 Gaussian rows lose little.
_FREEDOM = 4.0
_LEAST_EXCESS = 0.05  # of the variance of a correlation, below which nothing is gained
_PASSES = 3
_GRID = np.linspace(0, 6, 121)

#: From scores to each row's squared Mahalanobis distance, and the number of cells behind it.
Distances = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def _typical(squares: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The distances, scaled so that the median row is a Gaussian's."""
    return squares / max(float(np.median(squares / chdtri(cells, 0.5))), 1e-300)


def is_uneven(squares: np.ndarray, cells: np.ndarray) -> bool:
    """Whether the rows differ in scale more than Gaussian rows do, overall or in a few."""
    ratio = squares / cells / np.mean(squares / cells)
    chance = float(np.mean(2 / cells))
    excess = (ratio.var() - chance) / (1 + chance)
    noise = chance * np.sqrt((2 + 6 * chance) / len(ratio))
    scaled = _typical(squares, cells)
    outlying = (scaled > 2.5 * cells) & (chdtrc(cells, scaled) < 1e-6 / len(ratio))
    return bool(excess > max(_LEAST_EXCESS, 4 * noise) or outlying.any())


def evened(Z: np.ndarray, distances: Distances, scored: bool) -> tuple[np.ndarray, np.ndarray]:
    """Z with each row of the table divided by its scale, and those scales.

    Normal scores have squeezed the wild rows. So they are first stretched to the quantiles that
    Gaussian rows of the present scales would have, and the scales measured again.
    """
    stretched = Z
    for done in range(_PASSES if scored else 1):
        squares, cells = distances(stretched)
        scales = np.sqrt((_FREEDOM + _typical(squares, cells)) / (_FREEDOM + cells))
        if scored and done < _PASSES - 1:
            stretched = _stretched(Z, scales)
    return stretched / scales, scales


def _stretched(Z: np.ndarray, scales: np.ndarray) -> np.ndarray:
    ordered = np.sort(scales)
    # The largest scales decide the tail, so only the others are thinned.
    picks = np.unique(len(ordered) - np.geomspace(1, len(ordered), 300).round().astype(int))
    shares = np.diff(picks, append=len(ordered)) / len(ordered)
    means = np.add.reduceat(ordered, picks) / (shares * len(ordered))
    sizes = np.r_[0, np.geomspace(0.01 * ordered[0], 7 * ordered[-1], 400)]
    tails = ndtr(-sizes[:, None] / means) @ shares
    quantiles = np.interp(-np.log(ndtr(-_GRID)), -np.log(tails), sizes)
    place = np.fmin(np.abs(Z) / _GRID[1], len(_GRID) - 1.001)
    below = place.astype(np.intp)
    return np.sign(Z) * (quantiles[below] + (place - below) * np.diff(quantiles)[below])


def row_scale_record(scales: np.ndarray) -> Treatment:
    low, high, top = np.quantile(scales / np.median(scales), [0.05, 0.95, 1.0])
    text = (
        f"Whole rows are calm or wild together: nine in ten have {low:.2f} to {high:.2f} times "
        f"the median scale, and the wildest {top:.1f} times. Divided each row by its own scale."
    )
    drawn = picture("Row", "Scale of the row", 1, scale=scales / np.median(scales))
    return Treatment("row_scale", text, {"low": low, "high": high, "largest": top}, drawn)
