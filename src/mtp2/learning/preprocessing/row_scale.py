"""Heavy tails and shared volatility: rows that are wild or calm in all columns at once."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from ...detectors.margins import scores_alone
from ...graph.record import Treatment
from ...samples.correlations import standardised
from ...samples.rows import for_spans
from .pictures import picture
from .treated import Scored

_FEWEST_ROWS = 20
# Student's degrees of freedom. Estimating them would let a few crashes among calm rows keep most
# of their weight, and with 4 Gaussian rows lose little.
FREEDOM = 4.0
_STRETCHES = 2
_MOST_ROWS = 50_000  # that the law of the scales is measured on
_GRID = np.linspace(0, 6, 121)

#: From scores to each row's squared Mahalanobis distance in a rough model, and its known cells.
Distances = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def is_measurable(rows: Scored) -> bool:
    """Among columns of few levels a row's size says which levels it has, not how wild it is."""
    p, n = rows.Z.shape
    return bool(n >= _FEWEST_ROWS and p > 1 and rows.is_coarse.mean() < 0.5)


def _calibrated(squares: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distances, scaled so that the median row is a Gaussian's."""
    squares, cells = np.where(cells > 0, squares, 1.0), np.maximum(cells, 1)
    medians = chdtri(np.arange(1, cells.max() + 1), 0.5)[cells - 1]
    return squares / max(float(np.median(squares / medians)), 1e-300), cells


def is_uneven(Z: np.ndarray, pulled: np.ndarray, observed: np.ndarray) -> bool:
    """Whether the rows differ in scale more than Gaussian rows do, overall or in a few.

    A rough model lets Gaussian distances vary more. The products of far apart rows show how much.
    """
    own = np.einsum("ij,ij->j", Z, pulled)
    squares, cells = _calibrated(own, observed)
    half, ratio = len(cells) // 2, squares / cells / np.mean(squares / cells)
    across = np.einsum("ij,ij->j", Z[:, :half], pulled[:, half : 2 * half])
    misfit = max(
        len(Z) * float(across @ across) / max(own[:half] @ own[half : 2 * half], 1e-300), 1
    )
    chance = misfit * float(np.mean(2 / cells))
    noise = chance * np.sqrt((6 + 6 * chance) / len(ratio))
    far = squares > 2.5 * cells
    is_outlying = chdtrc(cells[far] / misfit, squares[far] / misfit) < 1e-6 / len(ratio)
    return bool((ratio.var() - chance) / (1 + chance) > 4 * noise or is_outlying.any())


def with_even_rows(rows: Scored, distances: Distances) -> tuple[Scored, Treatment]:
    """With each row divided by its scale. Coarse columns stay, since that would part their ties.

    Normal scores have squeezed the wild rows. So they are first stretched to the quantiles that
    Gaussian rows of the present scales would have, and the scales measured again.
    """
    Z = rows.Z.copy()
    is_stretched = rows.is_ranked & ~rows.is_coarse
    if is_stretched.any():
        some = stretched = Z[:, :: Z.shape[1] // _MOST_ROWS + 1]
        for _ in range(_STRETCHES):
            quantiles = _quantiles(_scales(stretched, distances))
            stretched = np.where(is_stretched[:, None], _stretched(some, quantiles), some)

        def stretch(span: slice) -> None:
            fine = is_stretched[span]
            Z[span][fine] = _stretched(Z[span][fine], quantiles)

        for_spans(Z.shape, stretch)
    scales = _scales(Z, distances)

    def divide(span: slice) -> None:
        even = Z[span] / scales
        if (fine := is_stretched[span]).any():
            even[fine] = scores_alone(even[fine])
        even[rows.is_coarse[span]] = rows.Z[span][rows.is_coarse[span]]
        Z[span] = standardised(even, rows.weights)[0]

    for_spans(Z.shape, divide)
    return rows._replace(Z=Z), _record(scales)


def _scales(Z: np.ndarray, distances: Distances) -> np.ndarray:
    squares, cells = _calibrated(*distances(Z))
    return np.sqrt((FREEDOM + squares) / (FREEDOM + cells))


def _quantiles(scales: np.ndarray) -> np.ndarray:
    """Of Gaussian rows with these scales, at the normal scores of `_GRID`."""
    ordered = np.sort(scales)
    # The largest scales decide the tail, so only the others are thinned.
    picks = np.unique(len(ordered) - np.geomspace(1, len(ordered), 300).round().astype(int))
    shares = np.diff(picks, append=len(ordered)) / len(ordered)
    means = np.add.reduceat(ordered, picks) / (shares * len(ordered))
    sizes = np.r_[0, np.geomspace(0.01 * ordered[0], 7 * ordered[-1], 400)]
    tails = ndtr(-sizes[:, None] / means) @ shares
    return np.interp(-np.log(ndtr(-_GRID)), -np.log(tails), sizes)


def _stretched(Z: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Gaps stay."""
    place = np.fmin(np.abs(Z) / _GRID[1], len(_GRID) - 1.001)
    below = place.astype(np.intp)
    place -= below
    place *= np.diff(quantiles).take(below)
    place += quantiles.take(below)
    return np.sign(Z) * place


def _record(scales: np.ndarray) -> Treatment:
    low, high, top = np.quantile(scales / np.median(scales), [0.05, 0.95, 1.0])
    text = (
        f"Whole rows are calm or wild together: nine in ten have {low:.2f} to {high:.2f} times "
        f"the median scale, and the wildest {top:.1f} times. Divided each row by its own scale."
    )
    drawn = picture("Row", "Scale of the row", scale=scales / np.median(scales))
    return Treatment("row_scale", text, {"low": low, "high": high, "largest": top}, drawn)
